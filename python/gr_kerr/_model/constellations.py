# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations and their priors. A point's index is its bit label."""

from typing import Any

import numpy as np

from .. import _checks

MAX_POINTS = 256
Constellation = str | tuple[complex, ...]


def _gray_positions(count: int) -> np.ndarray:
    """The position, along a line or a circle, of each Gray label."""
    position = np.arange(count)
    return np.argsort(position ^ (position >> 1))


def _pam(count: int) -> np.ndarray:
    return 2.0 * _gray_positions(count) - (count - 1) + 0j


def _qam(columns: int, rows: int) -> np.ndarray:
    return (_pam(columns)[:, None] + 1j * _pam(rows)).ravel()


def _cross_32() -> np.ndarray:
    """No Gray code exists here. This folds the outer columns of a Gray 8 x 4 grid into caps."""
    points = _qam(8, 4)
    folded = np.sign(points.real) * (4 - abs(points.imag)) + 5j * np.sign(points.imag)
    return np.where(abs(points.real) == 7, folded, points)


def _cross_128() -> np.ndarray:
    """The same for a Gray 16 x 8 grid, whose two outer columns on each side become the caps."""
    points = _qam(16, 8)
    i, q = abs(points.real), abs(points.imag)
    across, up = np.where(q > 4, (i - 8, 16 - q), (16 - i, q + 8))
    return np.where(i > 12, np.sign(points.real) * across + 1j * np.sign(points.imag) * up, points)


def _star_8() -> np.ndarray:
    """A square, with an equilateral triangle on each side. The labels are Gray by angle."""
    place = _gray_positions(8)
    return np.where(place % 2, np.sqrt(2), 1 + np.sqrt(3)) * np.exp(2j * np.pi * place / 8)


NAMED = {
    "bpsk": _pam(2),
    "qpsk": _qam(2, 2),
    "8psk": np.exp(2j * np.pi * _gray_positions(8) / 8),
    "8qam": _star_8(),
    "4pam": _pam(4),
    "16qam": _qam(4, 4),
    "32qam": _cross_32(),
    "64qam": _qam(8, 8),
    "128qam": _cross_128(),
    "256qam": _qam(16, 16),
}


def checked_constellation(name: str, value: Any) -> Constellation:
    if isinstance(value, str):
        return _checks.choice(name, value, NAMED)
    if hasattr(value, "dimensionality"):  # a digital.constellation
        if value.dimensionality() != 1:
            raise ValueError(f"{name}: must have one complex dimension a symbol")
        value = value.points()
    points = _checks.vector(name, value, complex)
    if not 2 <= len(points) <= MAX_POINTS:
        raise ValueError(f"{name}: must have from 2 to {MAX_POINTS} points, not {len(points)}")
    scaled = points / (abs(points).max() or 1)
    twins = np.argwhere(np.triu(abs(scaled[:, None] - scaled) < 1e-6, 1))
    if len(twins):
        raise ValueError(f"{name}: points {twins[0, 0]} and {twins[0, 1]} are duplicates")
    return tuple(points.tolist())


def symbol_map(value: Any) -> list[int] | None:
    """The label of each point of a digital.constellation, if that is not its position."""
    if not hasattr(value, "apply_pre_diff_code") or not value.apply_pre_diff_code():
        return None
    labels = list(value.pre_diff_code())
    return None if labels == list(range(len(labels))) else labels


def in_label_order(name: str, values: tuple[Any, ...], labels: list[int]) -> tuple[Any, ...]:
    if len(values) != len(labels):
        raise ValueError(f"{name}: has {len(values)} entries for {len(labels)} points")
    if sorted(labels) != list(range(len(labels))):
        raise ValueError(
            f"{name}: its symbol map {labels} must hold each of 0 to {len(labels) - 1} once"
        )
    return tuple(values[position] for position in np.argsort(labels))


def checked_priors(name: str, value: Any) -> tuple[float, ...]:
    priors = _checks.vector(name, value, float)
    if (priors < 0).any() or not priors.any():
        raise ValueError(f"{name}: must not be negative, nor all zero")
    return tuple(priors.tolist())


def alphabet(
    constellation: Constellation, priors: tuple[float, ...] | None, priors_name: str
) -> tuple[np.ndarray, np.ndarray]:
    """The points at unit mean energy, and probabilities that sum to 1."""
    points = NAMED[constellation] if isinstance(constellation, str) else np.array(constellation)
    weights = np.ones(len(points)) if priors is None else np.array(priors) / max(priors)
    if len(weights) != len(points):
        raise ValueError(f"{priors_name}: has {len(weights)} entries for {len(points)} points")
    probabilities = weights / weights.sum()
    points = points / abs(points).max()
    energy = probabilities @ abs(points) ** 2
    if energy < 1e-9:
        raise ValueError(f"{priors_name}: all the weight is on a point at 0, which has no power")
    return points / np.sqrt(energy), probabilities


def lie_on_a_line(points: np.ndarray) -> bool:
    """Through 0, so that one gain takes real numbers to them."""
    return bool(np.isclose(abs(np.sum(points**2)), np.sum(abs(points) ** 2)))


def line_axis(points: np.ndarray) -> complex:
    """Of unit length, along the line on which they lie."""
    return complex(np.exp(0.5j * np.angle(np.sum(points**2))))


def symmetry_rad(points: np.ndarray) -> float:
    """The least turn that maps the points onto themselves."""
    on_outer_ring = int(np.sum(abs(points) > abs(points).max() - 1e-4))
    for folds in (n for n in range(on_outer_ring, 1, -1) if on_outer_ring % n == 0):
        turned = points[:, None] * np.exp(2j * np.pi / folds)
        if abs(turned - points).min(axis=1).max() < 1e-4:
            return 2 * np.pi / folds
    return 2 * np.pi
