# SPDX-License-Identifier: GPL-3.0-or-later
"""`agreement`'s warning where SS-MAP cannot judge: how the matched filter follows the symbols.

The measure is the share of its output's variance that one complex gain explains, so neither the
scale nor the mean Kerr phase matters.
"""

import numpy as np

from .. import _native
from .._design.wiring import in_series, run_whole
from .._model.line import Line
from .._model.link import Link, symbol_noise_variance
from .._model.pulses import RRC
from .._model.sent import UNKNOWN
from .._receivers import table
from .._receivers.entry import Tuning
from . import interference
from .agreement import CAUSES, CHANCE, LEAST_SHARE, LOST_END, OTHER_LABELS, ends

_WINDOW_PERIODS = 4096
_MOST_TURN_RAD = 0.2


def matched_front(link: Link, line: Line) -> _native.kernel:
    return in_series(table.named("edc").undoing(line).front(link, Tuning()), link.sps)


def _centred(values: np.ndarray) -> np.ndarray:
    values = np.where(np.isfinite(values), values, 0).astype(complex)
    return values - values.mean(axis=0)


def _correlations(link: Link, points: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """The correlation coefficient of the received and sent points, for each polarisation."""
    y, x = _centred(points), _centred(link.points[sent])
    energies = np.sum(abs(y) ** 2, axis=0) * np.sum(abs(x) ** 2, axis=0)
    return np.sum(y * x.conj(), axis=0) / np.sqrt(np.maximum(energies, 1e-300))


def _share_by_symbol(points: np.ndarray, sent: np.ndarray) -> float:
    """What a free point for each symbol explains, beyond chance."""
    y, counts = _centred(points), np.bincount(sent)
    sums = np.bincount(sent, y.real) + 1j * np.bincount(sent, y.imag)
    share = np.sum(abs(sums) ** 2 / np.maximum(counts, 1)) / max(np.sum(abs(y) ** 2), 1e-300)
    return float(share - (np.count_nonzero(counts) + CHANCE) / len(sent))


def is_of(link: Link, line: Line, waveform: np.ndarray, sent: np.ndarray) -> bool:
    """Whether an aligned waveform, with the line's dispersion in it, clearly carries these."""
    points = run_whole(matched_front(link, line), waveform).reshape(-1, link.polarizations)
    sent = sent.reshape(points.shape)
    if not (known := (sent != UNKNOWN).all(axis=1)).any():
        return False
    return bool(
        max(abs(_correlations(link, points[known], sent[known]))) ** 2 * known.sum() > CHANCE
    )


class Correlation:
    """The line's dispersion is that which is still in the signal."""

    def __init__(self, link: Link, line: Line) -> None:
        self._link = link
        self._stream = matched_front(link, line).open()
        self._awaited = np.zeros(0, np.int16)
        self._points = np.zeros((0, link.polarizations), np.complex64)  # the first and the last
        self._sent = np.zeros((0, link.polarizations), np.int16)
        self._allowed_share = 1 / (1 + symbol_noise_variance(link))

    def push(self, waveform: np.ndarray, sent: np.ndarray) -> None:
        self._awaited = np.concatenate([self._awaited, sent])
        self._keep(self._stream.push([waveform])[0])

    def diagnose(self, least_ser: float) -> str | None:
        """`least_ser` is that of the best receiver that ran."""
        self._keep(self._stream.finish()[0])
        link, points, sent = self._link, self._points, self._sent
        if not len(sent):
            return None
        whole, commonest = _correlations(link, points, sent), link.probabilities.max()
        by_symbol = np.array([*map(_share_by_symbol, points.T, sent.T)])
        is_decoded = 1 - least_ser > (2 + commonest) / 3
        if not is_decoded and max(by_symbol - abs(whole) ** 2) > 0.1:
            return OTHER_LABELS
        for end, part, other in ends(len(sent)):
            here, there = (_correlations(link, points[s], sent[s]) for s in (part, other))
            count = len(sent[part])
            if min(abs(there)) ** 2 < self._allowed_share / 2:
                continue
            if self._is_unrelated(here, count):
                return LOST_END.format(end=end) + "; a wrong --period"
            spread_rad = np.sqrt((1 / max(min(abs(here)) ** 2, 1e-9) - 1 + 1e-6) / count)
            turn_rad = max(abs(np.angle(here * there.conj())))
            if count >= 256 and turn_rad > _MOST_TURN_RAD + 6 * spread_rad:
                return (
                    f"the carrier phase rotates by {turn_rad:.2f} rad between its start and its "
                    "end, and edc, dbp and mfs-md have no carrier phase recovery; likely causes: a "
                    "frequency offset, or phase noise"
                )
        if is_decoded or not self._is_unrelated(whole, len(sent)):
            return self._interference()
        return (
            f"the decisions are unrelated to the sent symbols; likely causes: {CAUSES}"
            + "; X and Y swapped or mixed" * (link.polarizations == 2)
            + "; another dispersion in the signal than the receivers undo (see --beta2-ps2-km); "
            "a capture that starts late or has a frequency offset; a power at which the fibre "
            "defeats every receiver"
        )

    def _interference(self) -> str | None:
        link = self._link
        if link.pulse != RRC:  # a band's filter gives the others some ISI by design
            return None
        loss_db = interference.loss_db(_centred(self._points), _centred(link.points[self._sent]))
        if loss_db is None:
            return None
        return (
            f"linear ISI{' or crosstalk' * (link.polarizations == 2)} costs at least {loss_db:.1f} "
            "dB of SNR, and edc, dbp and mfs-md have no equaliser, so use coherent; likely causes: "
            "a timing offset (they take symbol k to peak at sample (k + 1/2) sps - 1/2); another "
            "dispersion or roll-off" + "; X and Y mixed" * (link.polarizations == 2)
        )

    def _is_unrelated(self, correlations: np.ndarray, count: int) -> bool:
        """In either polarisation, where the link's own noise would have left no doubt."""
        can_tell = self._allowed_share * count > 3 * CHANCE
        return bool(can_tell and min(abs(correlations)) ** 2 < LEAST_SHARE * self._allowed_share)

    def _keep(self, values: np.ndarray) -> None:
        sent, self._awaited = np.split(self._awaited, [len(values)])
        points, sent = (array.reshape(-1, self._link.polarizations) for array in (values, sent))
        known, middle = (sent != UNKNOWN).all(axis=1), slice(_WINDOW_PERIODS, -_WINDOW_PERIODS)
        self._points = np.delete(np.concatenate([self._points, points[known]]), middle, axis=0)
        self._sent = np.delete(np.concatenate([self._sent, sent[known]]), middle, axis=0)
