# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that finds a waveform's dispersion, and undoes it."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _checks, _native
from .._design import rates, wdm
from .._estimation import dispersion
from .._model.line import Line
from .._model.link import Link, line_at_carrier, signal_of
from .._model.pulses import RRC
from .._model.signal import Signal
from .arrays import Job, run
from .link_block import LinkBlock

_MOST_WINDOW = 2**22  # samples


def _kernel(
    signal: Signal, line: Line, periods: int, on_found: Callable[[float], Any]
) -> _native.kernel:
    if signal.pulse != RRC:
        raise ValueError("link: the dispersion estimator needs a Nyquist link, with pulse rrc")
    periods = _checks.integer("periods", periods, 2000, max(_MOST_WINDOW // signal.sps, 2000))

    wavelength_nm = line.wavelength_nm

    def estimate(samples: np.ndarray) -> tuple[float, _native.map] | None:
        found = dispersion.estimate(samples, signal, dispersion.streamed_range(wavelength_nm))
        if found is None:
            return None
        on_found(ps_nm := found.ps_nm(wavelength_nm))
        return ps_nm, wdm.dispersion_filter(found, signal)

    basis = signal.symbol_rate, signal.rolloff, wavelength_nm, line.dispersion_ps_nm
    return _native.dispersion_estimator(signal.polarizations, periods * signal.sps, basis, estimate)


class dispersion_estimator(LinkBlock):
    """Blind CD estimation and compensation, up to 40,000 ps/nm.

    It passes its input on unchanged until it finds a signal. It keeps that estimate until the
    link's symbol rate, roll-off, wavelength or dispersion changes.

    In: complex64, of shape (samples,), or (samples, 2) with two polarisations, at any scale.
    Out: the same, with the CD undone.

    Args:
        link: Gives the symbol rate, the roll-off and the wavelength. Its pulse must be rrc.
        periods: Symbol periods in each attempt.
        input_sps: Samples per symbol at the input. None is the link's.

    Attributes:
        dispersion_ps_nm: After `process`, the accumulated CD in ps/nm, or None if it found none. In
            a flowgraph the `status` port has it, under that key.
    """

    def __init__(self, link: Link, *, periods: int = 32_768, input_sps: int | None = None) -> None:
        def design(link: Link, on_found: Callable[[float], Any] = float) -> _native.kernel:
            return _kernel(
                signal_of(rates.at_rate(link, input_sps)), line_at_carrier(link), periods, on_found
            )

        super().__init__(link, design)
        self._design = design
        self.dispersion_ps_nm: float | None = None

    def _run_on(self, arrays: Sequence[Any], all_outputs: bool, progress: bool) -> list[np.ndarray]:
        found: list[float] = []
        name, job = type(self).__name__, Job(self._design(self.link, found.append), 0)
        outputs = run(name, job, arrays, all_outputs, progress)
        self.dispersion_ps_nm = found[0] if found else None
        if len(outputs[0]) and not found:
            warnings.warn(
                f"{name}: found no symbol clock at the link's rate, and left the waveform as it "
                "was; check sps, or raise periods",
                stacklevel=3,
            )
        return outputs
