# SPDX-License-Identifier: GPL-3.0-or-later
"""The BER of the MAP detector in AWGN, and the mutual information, MI = H + E log2 P(x | y). The
generalised MI (GMI) sums log2 P(bit | y) over the bits in its place."""

import numpy as np

from .awgn_symbols import Symbols, independent_parts
from .link import Link, signal_of, symbol_noise_variance
from .shaping import entropy_bits
from .signal import Signal

_RAYS = np.exp(2j * np.pi * (np.arange(180) + 0.5) / 180)
_NODES, _WEIGHTS = np.polynomial.hermite.hermgauss(24)
_NEGLIGIBLE = 1e-9  # of the errors summed so far
_REACH = 22  # in rms of the noise: at every node, a point beyond has under e^-110 of the likelihood
_ONES = np.array([label.bit_count() for label in range(256)])


def awgn_ber(link: Link) -> float:
    return ber_at(signal_of(link), symbol_noise_variance(link))


def awgn_rates(link: Link) -> tuple[float, float, float]:
    return rates_at(signal_of(link), symbol_noise_variance(link))


def ber_at(signal: Signal, variance: float) -> float:
    """Exact for any constellation and priors, up to a quadrature over angle."""
    wrong = sum(_wrong_bits(part, variance) for part in independent_parts(signal))
    return wrong / signal.bits_per_symbol


def _wrong_bits(symbols: Symbols, variance: float) -> float:
    """A ray from the sent point crosses one decision region after another, and the noise radius
    falls in each with a probability known in closed form. All the rays go on together."""
    points, priors, labels = symbols
    rivals = symbols.rivals(variance)
    # At a radius r the detector takes the point with the least cost - slope r.
    costs = abs(points[:, None] - points) ** 2 - variance * np.log(priors)
    slopes = 2 * (_RAYS[:, None].conj() * points).real
    dearer = costs[:, rivals] - costs[:, :, None]  # by the sent point, the region and its rival
    gains = slopes[:, rivals] - slopes[:, :, None]  # by the ray, the region and its rival
    sent, ray = np.divmod(np.arange(len(points) * len(_RAYS)), len(_RAYS))
    region, beyond, wrong = costs.argmin(axis=1)[sent], np.ones(len(sent)), 0.0
    while len(sent):
        gain = gains[ray, region]
        radii = np.full(gain.shape, np.inf)
        np.divide(dearer[sent, region], gain, out=radii, where=gain > 1e-12)  # not along a border
        first = radii.argmin(axis=1)
        further = np.exp(-(radii[np.arange(len(sent)), first] ** 2) / variance)
        bits = _ONES[labels[sent] ^ labels[region]]
        wrong += float(np.sum(priors[sent] * (beyond - further) * bits)) / len(_RAYS)
        on = further > _NEGLIGIBLE * wrong
        sent, ray, region, beyond = sent[on], ray[on], rivals[region, first][on], further[on]
    return wrong


def rates_at(signal: Signal, variance: float) -> tuple[float, float, float]:
    """The entropy, the MI and the GMI in bits a symbol, by Gauss-Hermite quadrature."""
    entropy = entropy_bits(signal.probabilities)
    mi, gmi = entropy + np.sum([_log_posteriors(p, variance) for p in independent_parts(signal)], 0)
    return entropy, float(mi), max(float(gmi), 0.0)


def ngmi_at(signal: Signal, variance: float) -> float:
    entropy, _, gmi = rates_at(signal, variance)
    return 1 - (entropy - gmi) / signal.bits_per_symbol


def _log_posteriors(symbols: Symbols, variance: float) -> np.ndarray:
    """The means of log2 P(x | y), and of the sum of log2 P(bit | y). A likelihood is one factor in
    I and one in Q, so its sums over the points are products of matrices."""
    points, priors, labels = symbols
    bits = labels >> np.arange(int(labels.max()).bit_length())[:, None] & 1
    weights, means = np.outer(_WEIGHTS, _WEIGHTS) / np.pi, np.zeros(2)
    for sent in np.flatnonzero(priors > 1e-30):  # the others add nothing, and could underflow
        apart = (points[sent] - points) / np.sqrt(variance)
        near = np.flatnonzero(abs(apart) < _REACH)
        i, q = (np.exp(-((_NODES[:, None] + z[near]) ** 2)) for z in (apart.real, apart.imag))
        shares = np.r_[[near == sent, near >= 0], (bits == bits[:, [sent]])[:, near]] * priors[near]
        sums = (shares[:, None] * i).reshape(-1, len(near)) @ q.T
        own, total, *of_bits = np.log2(sums).reshape(len(shares), -1) @ weights.ravel()
        means += priors[sent] * np.array([own - total, sum(of_bits) - len(of_bits) * total])
    return means
