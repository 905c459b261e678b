# SPDX-License-Identifier: GPL-3.0-or-later
"""The least-squares fit's sums, in memory that does not grow, and what they say of the nodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _native

# Of the strongest mode. Single precision, and the frames' cut tails, decide the weaker ones.
_LEAST_EIGENVALUE = 1e-5
_POOLED_MODES = 15


class Sums(NamedTuple):
    """Over a stretch of signal. The columns are the kernel's."""

    kerr_rad: np.ndarray  # the earlier estimate, which the last column has had taken off
    gram: np.ndarray
    scores: np.ndarray  # batch by column
    periods: np.ndarray  # in each batch

    def plus(self, later: "Sums") -> "Sums":
        """They must have the same earlier estimate."""
        scores, periods = (np.concatenate(each) for each in zip(self[2:], later[2:], strict=True))
        return Sums(self.kerr_rad, self.gram + later.gram, *_merged(scores, periods))


def _merged(scores: np.ndarray, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Into no more batches than the batch means take, of about equal length."""
    scores, periods = scores[periods > 0], periods[periods > 0]
    while len(periods) > _native.most_blocks:
        first = int(np.argmin(periods[1:] + periods[:-1]))
        starts = np.delete(np.arange(len(periods)), first + 1)
        scores, periods = np.add.reduceat(scores, starts), np.add.reduceat(periods, starts)
    return scores, periods


class Equations:
    """gram @ kerr_rad = target, for the nodes alone: the echoes have been fitted and taken out."""

    def __init__(self, stretches: Sequence[Sums], polarizations: int) -> None:
        nodes, whole = len(stretches[0].kerr_rad), sum(each.gram[:-1, :-1] for each in stretches)
        assert isinstance(whole, np.ndarray)
        earlier = [np.pad(each.kerr_rad, (0, len(whole) - nodes)) for each in stretches]
        pairs = [*zip(stretches, earlier, strict=True)]
        target = np.sum([each.gram[:-1] @ np.append(rad, 1) for each, rad in pairs], axis=0)
        of_echoes = np.linalg.pinv(whole[nodes:, nodes:], 1e-6, hermitian=True)
        reduced = np.hstack([np.eye(nodes), -whole[:nodes, nodes:] @ of_echoes])
        self.gram, self.target = reduced @ whole[:, :nodes], reduced @ target

        strengths, modes = np.linalg.eigh(self.gram)
        is_seen = strengths > max(_LEAST_EIGENVALUE * strengths[-1], 1e-6 * whole[-1, -1])
        self._strengths, self._modes = strengths[is_seen], modes[:, is_seen]
        self._amplitudes = self.target @ self._modes / self._strengths
        best = self._modes @ self._amplitudes
        best = np.append(best, of_echoes @ (target[nodes:] - whole[nodes:, :nodes] @ best))

        scores, error = [], 0.0
        for each, rad in pairs:
            left = each.gram @ (weights := np.append(rad - best, 1))
            shares = each.periods / max(each.periods.sum(), 1)
            scores.append(
                (each.scores + np.outer(shares, left - each.gram[-1]))[:, :-1] @ reduced.T
            )
            error += weights @ left
        # What the best fit leaves of each batch's part of the target.
        self._scores, self._periods = _merged(
            np.concatenate(scores), np.concatenate([each.periods for each in stretches])
        )
        self.batches, self.periods = len(self._periods), int(self._periods.sum())
        # The kernel's projection leaves 8 - polarizations complex numbers in 8.
        dimensions = self.periods * polarizations * (8 - polarizations) / 4
        self._variance = max(error / max(dimensions - len(best), 1), 1e-12)
        self._dimensions = max(dimensions, 1)

    @property
    def modes(self) -> int:
        return len(self._strengths)

    @property
    def evidence(self) -> float:
        """The Kerr term's energy over the noise's variance. In noise alone it is about `modes`."""
        return float(self._strengths @ self._amplitudes**2 / self._variance)

    @property
    def kerr_share(self) -> float:
        """The Kerr term's power over the signal's."""
        return 2 * max(self.evidence - self.modes, 0) * self._variance / self._dimensions

    def smoothed_rad(self) -> np.ndarray:
        """Wiener's estimate of the nodes' phases, as noise in weak modes would mix in the fibre."""
        if not self.modes:
            return np.zeros(len(self.gram))
        usual_rad2 = max(self.evidence - self.modes, 1e-9) * self._variance / self._strengths.sum()
        ridge = max(self._variance / usual_rad2, 1e-3 * self._strengths[-1])
        return self._modes @ (self._amplitudes * self._strengths / (self._strengths + ridge))

    def whitened(self, model_error: float) -> tuple[np.ndarray, np.ndarray]:
        """(a, b): a @ target is b @ kerr_rad plus independent errors of variance 1.

        Nonlinear noise is coloured, so each mode's variance comes from the batches, pooled with its
        neighbours'. `model_error` adds that share of the nodes' rms phase, which no length removes.
        It is an error of the waveform, and so, like noise, counts for more in the weaker modes.
        """
        shares = self._periods / self.periods
        found = (1 / (1 - shares)) @ (self._scores @ self._modes) ** 2 / self._strengths
        window = np.ones(min(_POOLED_MODES, self.modes))
        pooled = np.convolve(found, window, "same") / np.convolve(found * 0 + 1, window, "same")
        floor = model_error**2 * np.mean(self.smoothed_rad() ** 2)
        floor *= np.maximum(1, np.median(self._strengths) / self._strengths)
        deviations = np.sqrt(np.maximum(pooled, self._variance) / self._strengths + floor)
        rows = (self._modes / deviations).T
        return rows / self._strengths[:, None], rows

    def margins(self, rows: np.ndarray) -> np.ndarray:
        """Half the 95 % interval of each of rows @ target, by batch means."""
        return self.periods * np.array(
            [_native.margin_of_mean(each, self._periods, False) for each in rows @ self._scores.T]
        )
