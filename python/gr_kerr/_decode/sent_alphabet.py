# SPDX-License-Identifier: GPL-3.0-or-later
"""The constellation and the priors that a user's sent symbols show."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._captures import capture, layout
from .._captures.containers import open_container, raw
from .._estimation.chance import threshold
from .._model.constellations import MAX_POINTS, NAMED
from .._model.link import Link
from .._model.sent import UNKNOWN, Sent
from . import reference

_MOST_SYMBOLS = 2**20
_MOST_ROWS = 2**16


def read(link: Link, given: Any, variable: str | None) -> Sent:
    with warnings.catch_warnings():  # the job reads them again, and gives them then
        warnings.simplefilter("ignore")
        return reference.from_user(link, given, 0, variable, link.polarizations)


def are_bits(given: Any, variable: str | None, polarizations: int) -> bool:
    """Or a PRBS's name. Those do not tell the constellation."""
    try:
        link = Link(constellation="256qam", polarizations=polarizations)
        sent = None if reference.prbs_name(given) else read(link, given, variable)
    except ValueError:
        return bool(reference.prbs_name(given))
    return sent is None or reference.are_bits(sent)


def _distinct_points(given: Any, variable: str | None, polarizations: int) -> np.ndarray | None:
    """In the order of their real and then imaginary parts; None if they are indices, or noisy."""
    if not isinstance(given, str | os.PathLike):
        container = capture.from_array("sent", given)
    elif found := open_container(path := Path(given)):
        container = found
    elif datatype := raw.datatype_in_name(path):
        container = raw.read(path, datatype)
    else:
        return None
    arrays = layout.choose(container, variable, polarizations, False, "--sent-variable")
    parts = np.hstack(next(layout.blocks_of(container, arrays, _MOST_ROWS))).astype(float)
    is_complex = arrays[0].is_complex or parts.shape[1] == 2 * polarizations
    if not np.isfinite(parts).all() or not parts.any():
        return None
    if not is_complex and ((parts >= 0) & (parts == np.rint(parts))).all():
        return None
    values = (parts / abs(parts).max()).ravel()
    points: list[complex] = []
    left = np.unique(values.view(complex) if is_complex else values)
    while len(left) and len(points) <= MAX_POINTS:
        points.append(complex(left[0]))
        left = left[abs(left - left[0]) > 5e-3]
    return np.round(points, 5) + 0 if 2 <= len(points) <= MAX_POINTS else None


def _counts(sent: Sent, link: Link) -> np.ndarray:
    """In one round of a pattern, whose chance unevenness would otherwise pass for shaping."""
    symbols = sent(0, _MOST_SYMBOLS)
    symbols = symbols[symbols != UNKNOWN].astype(np.uint8)
    period = symbols.tobytes().find(symbols[:256].tobytes(), 1)
    if period > 0 and np.array_equal(symbols[period:], symbols[:-period]):
        symbols = symbols[:period]
    return np.bincount(symbols, minlength=len(link.points))


def constellation(given: Any, variable: str | None, polarizations: int, is_real: bool) -> Any:
    """The smallest named one that holds them, or else their own points.

    Indices tell only the size, and `is_real` chooses between two of a size.
    """
    names = sorted(NAMED, key=lambda n: (len(NAMED[n]), NAMED[n].imag.any() == is_real))
    named, refusal = None, None
    for name in names:
        link = Link(constellation=name, polarizations=polarizations)
        try:
            counts = _counts(read(link, given, variable), link)
        except ValueError as cause:
            refusal = cause
            continue
        # Half of a named one is another, such as QPSK on the axes.
        if 2 * np.count_nonzero(counts) > len(counts) or counts.sum() < 8 * len(counts):
            return name
        named = name
        break
    try:
        points = _distinct_points(given, variable, polarizations)
    except ValueError:
        points = None
    if points is not None:
        return tuple(points.tolist())
    if named:
        return named
    assert refusal
    raise refusal


def _weights(counts: np.ndarray, points: np.ndarray) -> np.ndarray | None:
    """Weights for points that were sent so often; None if they may all be equally likely."""

    def fit(expected: np.ndarray) -> bool:
        return ((counts - expected) ** 2 / expected).sum() / 2 <= threshold(len(counts) / 2, 1)

    if fit(np.full(len(counts), counts.mean())):
        return None
    weights = counts + 0.5  # one that was not seen is still possible
    rings = np.unique(abs(points).round(6), return_inverse=True)[1]
    by_ring = (np.bincount(rings, weights) / np.bincount(rings))[rings]
    weights = by_ring if fit(by_ring) else weights
    return weights / weights.max()


def priors(link: Link, given: Any, variable: str | None) -> tuple[float, ...] | None:
    weights = _weights(_counts(read(link, given, variable), link), link.points)
    return None if weights is None else tuple(float(f"{weight:.3g}") for weight in weights)
