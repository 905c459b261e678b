# SPDX-License-Identifier: GPL-3.0-or-later
"""The BER of the MAP detector in AWGN, and the mutual information, MI = H + E log2 P(x | y). The
generalised MI (GMI) sums log2 P(bit | y) over the bits in its place."""

import numpy as np

from .link import Link, symbol_noise_variance
from .shaping import entropy_bits

_RAYS = np.exp(2j * np.pi * (np.arange(180) + 0.5) / 180)
_NODES, _WEIGHTS = np.polynomial.hermite.hermgauss(24)
_NEGLIGIBLE = 1e-9  # of the errors summed so far


def awgn_ber(link: Link) -> float:
    """Exact for any constellation and priors, up to a quadrature over angle.

    A ray from the sent point crosses one decision region after another, and the noise radius
    falls in each with a probability known in closed form.
    """
    variance = symbol_noise_variance(link)
    labels = np.flatnonzero(link.probabilities)
    points, priors = link.points[labels], link.probabilities[labels]
    ones = np.array([label.bit_count() for label in range(2**link.bits_per_symbol)])
    rays, total = np.arange(len(_RAYS)), 0.0
    for label, point, prior in zip(labels, points, priors, strict=True):
        # At a radius r the detector takes the point with the least cost - slope r.
        costs = abs(points - point) ** 2 - variance * np.log(priors)
        slopes = 2 * (_RAYS[:, None].conj() * (points - point)).real
        region, beyond, wrong = np.full(len(rays), costs.argmin()), np.ones(len(rays)), 0.0
        while beyond.max() > _NEGLIGIBLE * wrong:
            gains = slopes - slopes[rays, region][:, None]
            with np.errstate(divide="ignore", invalid="ignore"):
                radii = np.where(gains > 0, (costs - costs[region][:, None]) / gains, np.inf)
            further = np.exp(-(radii.min(axis=1) ** 2) / variance)
            wrong += np.mean((beyond - further) * ones[label ^ labels[region]])
            region, beyond = np.where(further > 0, radii.argmin(axis=1), region), further
        total += prior * wrong
    return total / link.bits_per_symbol


def awgn_rates(link: Link) -> tuple[float, float, float]:
    """The entropy, the MI and the GMI in bits a symbol, by Gauss-Hermite quadrature."""
    variance = symbol_noise_variance(link)
    labels = np.flatnonzero(link.probabilities)
    points, priors = link.points[labels], link.probabilities[labels]
    bits = labels[:, None] >> np.arange(link.bits_per_symbol) & 1
    noise = np.sqrt(variance) * (_NODES[:, None] + 1j * _NODES).ravel()
    weights = np.outer(_WEIGHTS, _WEIGHTS).ravel() / np.pi
    entropy = mi = gmi = entropy_bits(priors)
    for sent, (point, prior) in enumerate(zip(points, priors, strict=True)):
        logs = np.log(priors) - abs(point + noise[:, None] - points) ** 2 / variance
        posteriors = np.exp(logs - logs.max(axis=1, keepdims=True))
        posteriors /= posteriors.sum(axis=1, keepdims=True)
        mi += prior * weights @ np.log2(posteriors[:, sent])
        gmi += prior * weights @ np.log2(posteriors @ (bits == bits[sent])).sum(axis=1)
    return entropy, mi, max(gmi, 0.0)
