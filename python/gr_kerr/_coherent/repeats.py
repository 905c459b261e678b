# SPDX-License-Identifier: GPL-3.0-or-later
"""How far an equaliser has beaten the matched filter, by averaging data that repeat.

Its reach does not follow from its taps. They are half a symbol apart on a band-limited signal, so
they extrapolate beyond their ends, and DGD moves their centre. So the gain is measured: outputs
that have shared their copies have shared their noise, and their errors correlate as the data do.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
import scipy.fft

from .._estimation.chance import threshold
from .._model.sent import UNKNOWN
from .._model.signal import Signal

_KEPT_PERIODS = 2**14  # at each end of the output. They measure the gain to about 0.01 dB
# Periods beyond the last tap, where even a roll-off of 0.02 gains under 0.1 dB. Further off, errors
# that correlate were copied with the data, as a transmitter's noise is, and flatter nothing.
_FRINGE_PERIODS = 12
_HARMLESS_DB = 0.08  # two standard errors short of 0.1 dB


class Repeat(NamedTuple):
    gain_db: float
    lag: int | None  # symbol periods; None if no one copy stands out
    is_across: bool  # from one polarisation to the other

    def in_words(self) -> str:
        if self.is_across and self.lag == 0:
            return (
                f"may report an SNR about {self.gain_db:.1f} dB too high, or score one "
                "polarisation twice: in the sent symbols, one is a copy of the other with no "
                "delay. If the transmitter delays it, give the sent symbols with that delay"
            )
        if self.lag is None:
            cause = "the sent symbols resemble their neighbours, as in a short repeating pattern"
        elif self.is_across:
            cause = (
                f"one polarisation is a copy of the other, delayed by {self.lag} symbol period(s)"
            )
        else:
            cause = f"the sent symbols repeat after {self.lag} symbol period(s)"
        return (
            f"may report an SNR about {self.gain_db:.1f} dB too high, and too few errors: {cause}, "
            "so its equaliser averages the copies. Send random data, with any copy further off "
            f"than a quarter of its taps and {_FRINGE_PERIODS} periods more"
        )


def correlations(columns: np.ndarray, reach: int, has_conjugates: bool) -> np.ndarray:
    """By lag, column and other column; but 0 for a value with itself."""
    pols = columns.shape[1]
    columns = columns / np.sqrt(np.sum(abs(columns) ** 2, axis=0) + 1e-30)
    others = np.hstack([columns, columns.conj()]) if has_conjugates else columns
    length = scipy.fft.next_fast_len(len(columns) + reach)
    spectra = scipy.fft.fft(others.T.astype(np.complex64), length)
    sums = scipy.fft.ifft(spectra[:pols, None] * spectra.conj())[..., np.arange(-reach, reach + 1)]
    for pol in range(pols):
        sums[pol, pol::pols, reach] = 0
    return np.moveaxis(sums, 2, 0)


class RepeatWatch:
    """It keeps the first and the last of the scored output."""

    def __init__(self, signal: Signal, taps: int) -> None:
        self._signal, self._reach = signal, taps // 4 + _FRINGE_PERIODS
        self._most = _KEPT_PERIODS * signal.polarizations
        self._first: list[tuple[np.ndarray, np.ndarray]] = []
        self._last: deque[tuple[np.ndarray, np.ndarray]] = deque()
        self._first_count = self._last_count = 0

    def add(self, points: np.ndarray, sent: np.ndarray) -> None:
        """Whole periods, X and Y in turn."""
        if sent.max(initial=UNKNOWN) == UNKNOWN:
            return
        if room := min(self._most - self._first_count, len(sent)):
            self._first.append((points[:room].copy(), sent[:room].copy()))
            self._first_count += room
        if room < len(sent):
            self._last.append((points[room:][-self._most :], sent[room:][-self._most :]))
            self._last_count += len(self._last[-1][1])
            while self._last_count - len(self._last[0][1]) >= self._most:
                self._last_count -= len(self._last.popleft()[1])

    def harmful(self) -> Repeat | None:
        if not self._first:
            return None
        signal, reach, pols = self._signal, self._reach, self._signal.polarizations
        points, sent = (
            np.concatenate(parts).reshape(-1, pols)
            for parts in zip(*self._first, *self._last, strict=True)
        )
        is_known = (sent != UNKNOWN).all(axis=1, keepdims=True) & np.isfinite(points)
        x, y = np.where(is_known, signal.points[sent], 0), np.where(is_known, points, 0)
        if (count := int(is_known.all(axis=1).sum())) <= 2 * reach:
            return None
        varying = x - is_known * (signal.probabilities @ signal.points)
        data = correlations(varying, reach, signal.is_proper)
        # Of random data, count |r|^2 is a unit exponential, and each r comes twice.
        if count * np.sum(abs(data) ** 2) / 2 <= 2 * threshold(data.size / 4, 1):
            return None
        gains = np.sum(y * x.conj(), axis=0) / (np.sum(abs(x) ** 2, axis=0) + 1e-30)
        errors = y / np.where(gains == 0, 1, gains) - x
        shared = np.vdot(data, correlations(errors, reach, signal.is_proper)).real / pols
        # With a share a of each output taken from its copy, the errors correlate by 2 a, and the
        # gain is 1 / (1 - a). With n whole copies, the correlations sum to n - 1.
        gain = 1 + shared if shared > 1 else 1 / (1 - shared / 2)
        # The equaliser's bias learns the data's mean, which takes no noise with it.
        mean_share = (
            np.mean(abs(varying.sum(axis=0)) ** 2) / count / np.sum(abs(varying) ** 2) * pols
        )
        gain *= 1 + np.sum(abs(errors) ** 2) / (count * pols) * mean_share / (1.001 - mean_share)
        if not (gain_db := float(10 * np.log10(gain))) > _HARMLESS_DB:
            return None
        near_first = 1 - 1e-3 * abs(np.arange(-reach, reach + 1))[:, None, None]
        lag, one, other = np.unravel_index(np.argmax(abs(data) * near_first), data.shape)
        is_copy = abs(data[lag, one, other]) > 0.45  # a half, if only I or Q is copied
        return Repeat(gain_db, abs(int(lag) - reach) if is_copy else None, one != other % pols)
