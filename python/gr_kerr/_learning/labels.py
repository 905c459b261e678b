# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds known symbols that do not belong to their waveform.

Noise, dispersion and the Kerr effect all treat the points of a ring alike. So with the right
labels, the mean of each point's features is its ring's mean, turned by the point's own phase.
"""

from typing import NamedTuple

import numpy as np

from .._model.link import Link, line_of, signal_of, symbol_noise_variance
from .._model.sampling import highest_level_w

MOST_SYMBOLS = 2**15  # more would only take longer
_CHANCE = 30  # a squared error of this many variances has a probability under 1e-7
_FAR = 0.35  # of the points' spacing; two swapped neighbours are off by 0.5 or more
_MOST_IMAGE = 0.25  # a mirror image up to this size is taken for IQ imbalance
_MOST_SHIFT = 8


class _Groups(NamedTuple):
    """The features, by known symbol."""

    symbols: np.ndarray
    counts: np.ndarray
    means: np.ndarray
    scatter: np.ndarray  # about the means


def _grouped(features: np.ndarray, known: np.ndarray) -> _Groups:
    symbols, group, counts = np.unique(known[known >= 0], return_inverse=True, return_counts=True)
    columns = features[known >= 0].T
    sums = [np.bincount(group, x.real) + 1j * np.bincount(group, x.imag) for x in columns]
    means = np.transpose(sums) / counts[:, None]
    scatter = [np.bincount(group, abs(x) ** 2) for x in columns - means[group].T]
    return _Groups(symbols, counts, means, np.transpose(scatter))


def _repeats(known: np.ndarray) -> float:
    """How often a pattern recurs. Its interference recurs with it, and does not average out."""
    hashes = np.convolve(known.astype(np.uint64), 257 ** np.arange(32, dtype=np.uint64), "valid")
    return len(hashes) / len(np.unique(hashes))


def _relation(groups: _Groups, repeats: float) -> float:
    """How much the features depend on the symbols. Chance stays below 1."""
    _, counts, means, scatter = groups
    between = counts @ abs(means - counts @ means / counts.sum()) ** 2
    total = between + scatter.sum(axis=0)
    share = np.max(between / (total + 1e-9 * total.max() + 1e-300))
    return float(share * counts.sum() / repeats / (2 * len(counts) + _CHANCE))


def _shift(features: np.ndarray, known: np.ndarray, repeats: float) -> int:
    """By how many symbols the known ones are early, if that fits clearly better than none."""
    relations = {
        shift: _relation(_grouped(features, np.roll(known, shift)), repeats)
        for shift in range(-_MOST_SHIFT, _MOST_SHIFT + 1)
    }
    best = max(relations, key=relations.__getitem__)
    return best if relations[best] > max(1, 2 * relations[0]) else 0


def _misplaced(link: Link, groups: _Groups, repeats: float) -> tuple[int, bool]:
    """How many points lie far from their place, and whether a mirror explains most of that."""
    symbols, counts, means, scatter = groups
    points, ring = link.points[symbols], signal_of(link).rings.members[symbols]
    on_ring = ring[:, None] == np.unique(ring)
    weights = np.sqrt(counts / counts.sum())[:, None]

    def unexplained(values: np.ndarray, *shapes: np.ndarray) -> np.ndarray:
        basis = np.column_stack([np.ones(len(points)), *shapes])  # the first is a DC offset
        return values - basis @ np.linalg.lstsq(weights * basis, weights * values, rcond=1e-6)[0]

    def size(values: np.ndarray) -> float:
        return float(np.linalg.norm(weights * values))

    gain = size(unexplained(means)) / size(unexplained(points[:, None]))
    rings = on_ring * points[:, None]
    offsets = unexplained(means, rings)
    image = offsets - unexplained(means, rings, points.conj())
    is_mirrored = size(image) > 0.8 * size(unexplained(means))
    if size(image) < _MOST_IMAGE * gain:
        offsets = offsets - image

    spread, freedom = scatter.sum(axis=1), counts - 1
    of_ring = on_ring @ (spread @ on_ring / np.maximum(freedom @ on_ring, 1))
    variances = np.maximum(of_ring, spread.sum() / freedom.sum()) * repeats / counts
    spacing = np.median(np.sort(abs(link.points[:, None] - link.points))[:, 1])
    limits = np.maximum(_CHANCE * variances, (_FAR * spacing * gain) ** 2)
    return int(np.sum(np.sum(abs(offsets) ** 2, axis=1) > limits)), is_mirrored


def _may_bury_its_symbols(link: Link) -> bool:
    is_chaotic = link.eta * highest_level_w(link) > (
        np.pi if line_of(link).is_dispersive else 6 * np.pi
    )
    return is_chaotic or symbol_noise_variance(link) > 1


def diagnose(link: Link, features: np.ndarray, known: np.ndarray, ser: float) -> str | None:
    """What is wrong with `known`, in which -1 is no symbol. `ser` is the model's on them."""
    groups, repeats = _grouped(features, known), _repeats(known)
    if len(groups.symbols) < 2:
        return None
    errs = f"the model errs on {ser:.0%} of its own training"
    if shift := _shift(features, known, repeats):
        return (
            f"the known symbols are not aligned with the waveform, but {abs(shift)} "
            f"{'ahead of' if shift > 0 else 'behind'} it, and {errs}"
        )
    count, is_mirrored = _misplaced(link, groups, repeats)
    if count:
        cause = (
            "the signal is their mirror image; are I and Q swapped, or is it conjugated?"
            if is_mirrored
            else "do they have another labelling than the link's constellation, such as natural "
            "order for Gray, or a symbol map? Give the link its points in the transmitter's order"
        )
        return (
            f"{count} of the {len(link.points)} points arrive far from where the known symbols "
            f"put them, and {errs}: {cause}"
        )
    is_guessing = ser > 0.5 * (1 - link.probabilities.max()) and _relation(groups, repeats) < 1
    if is_guessing and not _may_bury_its_symbols(link):
        return f"{errs}; are the known symbols those that were sent, and aligned with the waveform?"
    return None
