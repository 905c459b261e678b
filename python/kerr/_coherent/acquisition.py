# SPDX-License-Identifier: GPL-3.0-or-later
"""The equaliser's kernel, and what it asks of Python each time that it needs a lock."""

import dataclasses
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import _checks, _native
from .._design import receive
from .._learning.known import Sent
from .._model.link import Link
from . import blind, least_squares, placing, repeats
from .least_squares import Fit
from .stages import at_two_sps

PILOT_SPACING = 32  # periods
LEAST_PERIODS, MOST_PERIODS = 256, 2**15
_BLOCK = 64  # periods over which a stretch is judged
_HARMLESS_DB = 0.1
_WORST_ERROR = 0.6  # of a lock on known symbols


class Lock(NamedTuple):
    """See `equalizer::lock`."""

    skipped_periods: int
    conjugates: bool
    weights: np.ndarray  # by polarisation, filter, tap and input polarisation
    biases: np.ndarray
    phases_rad: np.ndarray
    rad_per_period: float
    input_power: float
    error_variance: float
    pilots: Callable[[int, int], np.ndarray] | None
    news: dict[str, float]


@dataclasses.dataclass(frozen=True)
class Settings:
    sent: Sent | None = None
    taps: int = 31
    training_symbols: int = 16_384
    correct_iq: bool = True
    adaptation: float = 0.01
    report_periods: int = 2**14
    on_lock: Callable[[Lock], None] | None = None

    def for_length(self, link: Link, periods: int) -> "Settings":
        """A short input must not go wholly to training."""
        most = max(periods // (2 if self.sent else 1), LEAST_PERIODS) * link.polarizations
        return dataclasses.replace(self, training_symbols=min(self.training_symbols, most))


@lru_cache(maxsize=8)
def _unlocked_error(points: tuple[complex, ...], priors: tuple[float, ...]) -> float:
    """Just under the mean squared distance to the nearest point, for noise or a spinning signal."""
    x, turns = np.array(points), np.exp(2j * np.pi * 0.6180339887 * np.arange(1024))
    noise = np.sqrt(-np.log((np.arange(1024) + 0.5) / 1024)) * turns
    spun = x[:, None] * turns + 0.1 * np.roll(noise, 300)[::-1]

    def misses(z: np.ndarray) -> np.ndarray:
        return abs(z - x[_native.nearest_detector(x).run([z.ravel()])[0]].reshape(z.shape)) ** 2

    gains = np.linspace(0.6, 1, 9)  # least squares shrinks an output that it cannot make fit
    return 0.9 * min(
        min(misses(g * noise).mean(), misses(g * spun).mean(axis=1) @ priors) for g in gains
    )


def unlocked_error(link: Link) -> float:
    return _unlocked_error(tuple(link.points), tuple(link.probabilities))


def _is_proper(link: Link) -> bool:
    """If not, as with BPSK, a conjugate would cancel the noise in Q, and flatter the SNR."""
    return bool(abs(link.probabilities @ link.points**2) < 0.5)


def _first_sound_period(fits: list[Fit]) -> int:
    """After the last block that fits far worse than most, as where the signal had not yet begun."""
    errors = np.mean([fit.errors for fit in fits], axis=0)
    blocks = errors[: len(errors) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    known = np.isfinite(blocks).sum(axis=1)
    means = np.nansum(blocks, axis=1) / np.maximum(known, 1)
    is_bad = means > 2.5 * np.median(means[known > 0]) + 0.1
    is_bad[: np.argmax(known == _BLOCK)] = True
    return _BLOCK * (1 + int(np.flatnonzero(is_bad).max(initial=-1)))


class _Acquirer:
    def __init__(self, link: Link, settings: Settings) -> None:
        self._link, self._settings = link, settings

    def __call__(
        self, inputs: list[np.ndarray], first: int, last_news: dict[str, float]
    ) -> Lock | None:
        link, sent, taps = self._link, self._settings.sent, self._settings.taps
        power = float(np.mean(abs(inputs[0].astype(complex)) ** 2))
        if not power > 0:
            return None
        inputs = [samples / np.sqrt(power) for samples in inputs]
        periods, place = (len(inputs[0]) - taps) // 2 + 1, None
        if sent:
            expected = first + int(last_news.get("place_x", 0))
            place = placing.find(link, sent, inputs[0][taps // 2 :], expected)
            is_past_the_end = (
                bool(last_news)
                and (sent.length or np.inf) < (expected + periods) * link.polarizations
            )
            if place is None and not is_past_the_end:
                return None
        conjugates = bool(place and place.is_inverted)
        rows, *image = (least_squares.windows(u.conj() if conjugates else u, taps) for u in inputs)

        def fitted(points: np.ndarray, start: int = 0) -> list[Fit]:
            rest = image[0][start:] if image and _is_proper(link) else None
            settings = link.polarizations, self._settings.correct_iq and _is_proper(link)
            return [least_squares.fit(rows[start:], rest, x[start:], *settings) for x in points.T]

        if sent and place:
            columns = (
                placing.known_points(link, sent, at, periods)[:, p]
                for p, at in enumerate(place.periods)
            )
            points, worst = np.stack([*columns], axis=1), _WORST_ERROR
            if np.isfinite(points).all(axis=1).sum() < max(LEAST_PERIODS, periods // 4):
                return None
            fits = fitted(points)
        else:
            if (decided := blind.points_in(link, rows)) is None:
                return None
            points, worst = decided, unlocked_error(link)
            for _ in range(3):
                fits = fitted(points)
                outputs = (fit.outputs * (1 + np.mean(fit.errors)) for fit in fits)
                points = np.stack([blind.nearest(link, y) for y in outputs], axis=1)
        if (skipped := _first_sound_period(fits)) > min(0.75 * periods, periods - LEAST_PERIODS):
            return None
        if skipped:
            fits = fitted(points, skipped)
        if not max(np.nanmean(fit.errors) for fit in fits) < worst:
            return None
        lock = self._lock(
            fits, skipped, conjugates, power, place and [at - first for at in place.periods]
        )
        if place:
            lock.news["trained_until"] = first + periods
            # The matched filter's tails carry a symbol a little beyond the last tap.
            snr = max(1 / lock.error_variance - 1, 1e-3)
            repeat = repeats.strongest(points[skipped:], taps // 4 + 1, snr, _is_proper(link))
            if repeat.gain_db > _HARMLESS_DB:
                lock.news.update({f"repeat_{k}": float(v) for k, v in repeat._asdict().items()})
        if self._settings.on_lock:
            self._settings.on_lock(lock)
        return lock

    def _lock(
        self,
        fits: list[Fit],
        skipped: int,
        conjugates: bool,
        power: float,
        places: list[int] | None,
    ) -> Lock:
        pols, sent = self._link.polarizations, self._settings.sent
        weights = np.array([fit.weights for fit in fits]).reshape(pols, 3, -1, pols)
        phases = fits[0].phases_rad[np.isfinite(fits[0].errors)]
        error = float(np.mean([np.nanmean(fit.errors) for fit in fits]))
        news = {"is_new": 1.0, "error_variance": error, "conjugates": float(conjugates)}

        def pilots(first: int, count: int) -> np.ndarray:
            assert sent
            assert places
            stretches = (sent((first + at) * pols, count * PILOT_SPACING * pols) for at in places)
            return np.stack(
                [own[p :: PILOT_SPACING * pols] for p, own in enumerate(stretches)], axis=1
            )

        if places:
            energies = np.sum(abs(weights[0, 0]) ** 2, axis=0)
            news |= {"place_x": places[0], "place_y": places[-1]}
            news["swapped"] = float(energies[-1] > energies[0])
        return Lock(
            skipped,
            conjugates,
            weights / np.sqrt(power),
            np.array([fit.bias for fit in fits]),
            np.array([fit.phases_rad[0] for fit in fits]),
            float(np.polyfit(np.arange(len(phases)), phases, 1)[0]),
            power,
            error,
            pilots if places else None,
            news,
        )


def equalizer(link: Link, settings: Settings, branches: int) -> _native.kernel:
    link, pols = at_two_sps(link), link.polarizations
    if _checks.integer("taps", settings.taps, 5, 255) % 2 == 0:
        raise ValueError(f"taps: must be odd, so that they have a centre, not {settings.taps}")
    symbols = _checks.integer(
        "training_symbols", settings.training_symbols, LEAST_PERIODS * pols, 2**24
    )
    return _native.equalizer(
        pols,
        branches,
        settings.taps,
        settings.correct_iq and _is_proper(link),
        link.points,
        receive.symmetry_rad(link.points),
        unlocked_error(link),
        _checks.real("adaptation", settings.adaptation, 0, 0.25),
        min(symbols // pols, MOST_PERIODS),
        PILOT_SPACING,
        settings.report_periods,
        _Acquirer(link, settings),
    )
