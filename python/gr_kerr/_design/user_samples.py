# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's function(samples, link, sps) that returns samples, and the kernel that calls it."""

from collections.abc import Callable

import numpy as np

from .. import _native
from .._files.user_function import Code
from .._model.link import Link, line_of, signal_of
from . import frames, rates

_SPARE_PERIODS = 64  # of a margin, for the function's own filters and averages
_FRAME_PERIODS = 4096  # a sweep simulates up to three of these more than it counts, at each start


def margin_periods(link: Link) -> int:
    return frames.edge_periods(signal_of(link), line_of(link)) + _SPARE_PERIODS


def called(code: Code, link: Link, samples: np.ndarray) -> tuple[np.ndarray, str]:
    """What it returns for a copy of them, and the name of that's type."""
    function = code.loaded()
    with code.blamed():
        returned = function(samples.copy(), link, link.sps)
    with code.blamed("returned no array, and NumPy raised"):
        return np.asarray(returned), type(returned).__name__


def not_finite(output: np.ndarray) -> str | None:
    bad = np.count_nonzero(~(abs(output) <= np.finfo(np.float32).max))
    return f"NaNs or infinities, in {bad} of {output.size} values" if bad else None


def refusal(code: Code, fault: str, samples: np.ndarray) -> ValueError:
    is_fed_nans = not np.isfinite(samples).all()
    return code.fault(f"returned {fault}" + "; its samples held NaNs" * is_fed_nans)


def fault_as_samples(output: np.ndarray, type_name: str, given: np.ndarray) -> str | None:
    if output.dtype.kind not in "fc" or not output.ndim:
        what = f"values of type {output.dtype}" if output.ndim else type_name
        return f"{what}, and not an array of complex samples"
    if output.shape not in (given.shape, given.reshape(len(given), -1).shape):
        return f"the wrong length or shape, {output.shape}; its samples have {given.shape}"
    return not_finite(output)


def as_many_samples(code: Code, link: Link, samples: np.ndarray) -> np.ndarray:
    output, type_name = called(code, link, samples)
    if fault := fault_as_samples(output, type_name, samples):
        raise refusal(code, fault, samples)
    return output.reshape(samples.shape).astype(np.complex64)


def kernel(
    link: Link, function: Callable[[np.ndarray], np.ndarray], periods: int = _FRAME_PERIODS
) -> _native.map:
    """`link` is the one that the user is given. A frame may lie far past a stream's ends. The
    function gets no more of that silence than a margin, as it may measure its input's power."""
    margin, sps = margin_periods(link), link.sps

    def on_frame(frame: np.ndarray) -> np.ndarray:
        frame = frame if link.polarizations > 1 else frame[:, 0]
        (heard,) = np.nonzero(frame.reshape(len(frame) // sps, -1).any(axis=1))
        if len(heard):
            part = slice(max(heard[0] - margin, 0) * sps, (heard[-1] + 1 + margin) * sps)
            frame[part] = function(frame[part])
        return frame

    port = rates.waveform_port(signal_of(link))
    return _native.frame_function(port, margin, max(periods, 2 * margin), on_frame)
