# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay, the gain and the noise of points that another receiver has recovered."""

from typing import NamedTuple

import numpy as np

from .._estimation import sequence_sync
from .._model.link import Link, signal_of
from .._model.sent import UNKNOWN, Sent
from .data_aided import variance_to_assume

_PROBE_PERIODS = 4096  # tried first, as a cycle slip can cancel a longer sum
_MOST_PLACES = 2**25
_RUN_PERIODS = 128


class Alignment(NamedTuple):
    """Of one sent polarisation. Period k of its column carries sent period k + `delay`."""

    column: int
    delay: int
    conjugated: bool
    gain: complex
    variance: float  # of the points about the sent ones
    assumed_variance: float = 1.0  # by the detector

    def applied(self, values: np.ndarray) -> np.ndarray:
        own = values[:, self.column]
        return (own.conj() if self.conjugated else own) / np.complex128(self.gain)


def symbols(link: Link, sent: Sent, pol: int, first: int, periods: int) -> np.ndarray:
    pols = link.polarizations
    return sent(first * pols, periods * pols)[pol::pols]


def _gain(y: np.ndarray, x: np.ndarray) -> tuple[complex, np.ndarray]:
    """Least squares, on the runs at the commonest quarter turn, so that a slip does not bend it.
    Also the errors that it leaves in them."""
    starts = np.arange(0, len(y), _RUN_PERIODS)
    sums, energies = np.add.reduceat(y * x.conj(), starts), np.add.reduceat(abs(x) ** 2, starts)
    axis = np.angle(np.sum(abs(sums) * np.exp(4j * np.angle(sums)))) / 4
    turns = np.rint((np.angle(sums) - axis) / (np.pi / 2)).astype(int) % 4
    is_kept = turns == np.bincount(turns, abs(sums)).argmax()
    is_kept &= (
        abs(sums) / (energies + 1e-300) > abs(sums[is_kept].sum()) / energies[is_kept].sum() / 4
    )
    gain = complex(sums[is_kept].sum() / energies[is_kept].sum())
    kept = np.repeat(is_kept, _RUN_PERIODS)[: len(y)]
    return gain, y[kept] / gain - x[kept]


def find(
    link: Link, sent: Sent, values: np.ndarray, first: int, delay: int
) -> list[Alignment] | None:
    """`values` has a column a polarisation, from period `first` on. `delay` is the expected one."""
    signal = signal_of(link)
    for probe in (values[:_PROBE_PERIODS], values)[: 1 + (len(values) > _PROBE_PERIODS)]:
        places = sequence_sync.everywhere(signal, sent, first + delay, len(probe), _MOST_PLACES)
        if found := sequence_sync.align(signal, sent, probe, [places] * link.polarizations):
            break
    else:
        return None
    alignments = []
    for pol, (column, lag, is_conjugated, *_) in enumerate(found):
        own = Alignment(column, lag - first, is_conjugated, 1, 1)
        known = symbols(link, sent, pol, lag, len(values))
        is_known = known != UNKNOWN
        gain, errors = _gain(own.applied(values)[is_known], link.points[known[is_known]])
        variance, assumed = float(np.mean(abs(errors) ** 2)), variance_to_assume(link, errors)
        alignments.append(own._replace(gain=gain, variance=variance, assumed_variance=assumed))
    return alignments
