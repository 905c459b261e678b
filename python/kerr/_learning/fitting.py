# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits a Gaussian mixture to each point's principal components.

The Kerr effect does not care about a symbol's own phase. So each training symbol is turned back by
that phase, all the points of a ring train one mixture, and each point gets it turned forward again.
"""

from typing import NamedTuple

import numpy as np

from .._model.link import Link, transmitter

OWN_COLUMNS = 5
NEIGHBOUR_COLUMNS = 3
COMPONENTS = 3  # a point; on 16-QAM they settle on the interferer's three rings
_SYMBOLS_PER_COMPONENT = 60
_SYMBOLS_PER_RING_FOR_NEIGHBOURS = 2000
_PRIOR_SYMBOLS = 20  # weight of the wider covariance towards which each one is shrunk
_ITERATIONS = 25


class Mixture(NamedTuple):
    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray


class Fit(NamedTuple):
    templates: np.ndarray  # one row a principal component
    neighbour_columns: int
    symbols: np.ndarray  # the symbol of each component of the mixture
    mixture: Mixture


def least_training_symbols(link: Link) -> int:
    return max(256, 16 * len(link.points))


def _principal_components(waveforms: np.ndarray) -> np.ndarray:
    """By subspace iteration, which is exact up to 32 sps and needs no sps x sps matrix."""
    basis = np.linalg.qr(waveforms[:: max(1, len(waveforms) // 32)][:32].T)[0]
    for _ in range(4 if waveforms.shape[1] > 32 else 0):
        basis = np.linalg.qr(waveforms.T @ (waveforms @ basis.conj()).conj())[0]
    projected = (waveforms @ basis.conj()).astype(complex)
    vectors = np.linalg.eigh(projected.T @ projected.conj())[1]
    return (basis @ vectors[:, ::-1][:, :OWN_COLUMNS]).T


def _responsibilities(x: np.ndarray, mixture: Mixture) -> np.ndarray:
    whitening = np.linalg.inv(np.linalg.cholesky(mixture.covariances))
    white = (x - mixture.means[:, None]) @ whitening.transpose(0, 2, 1)
    log_scales = np.log(mixture.weights) + np.log(np.einsum("kii->ki", whitening)).sum(axis=1)
    logs = log_scales[:, None] - (white**2).sum(axis=2) / 2
    shares = np.exp(logs - logs.max(axis=0))
    return shares / shares.sum(axis=0)


def _expectation_maximisation(
    x: np.ndarray, overall: np.ndarray, floor: float
) -> tuple[Mixture, np.ndarray]:
    """Returns the mixture, and each symbol's offset from its component's mean."""
    count = int(np.clip(len(x) // _SYMBOLS_PER_COMPONENT, 1, COMPONENTS))
    # XPM spreads a point along its phase, so equal shares by phase are a good start.
    first = x[:, 0] + 1j * x[:, 1]
    ranks = np.argsort(np.argsort(np.angle(first * first.mean().conj())))
    shares = np.eye(count)[ranks * count // len(x)].T
    for _ in range(_ITERATIONS if count > 1 else 1):
        sizes = shares.sum(axis=1) + 1e-6
        means = shares @ x / sizes[:, None]
        offsets = x - means[:, None]
        scatter = (offsets * shares[:, :, None]).transpose(0, 2, 1) @ offsets
        wider = scatter.sum(axis=0) / len(x) if count > 1 else overall
        covariances = (scatter + _PRIOR_SYMBOLS * wider) / (sizes + _PRIOR_SYMBOLS)[:, None, None]
        mixture = Mixture(sizes / sizes.sum(), means, covariances + floor * np.eye(x.shape[1]))
        shares = _responsibilities(x, mixture)
    return mixture, x - shares.T @ means


def _usable(link: Link, waveforms: np.ndarray, known: np.ndarray) -> np.ndarray:
    usable = (abs(waveforms) < 1e12).all(axis=1) & np.isin(
        known, np.flatnonzero(link.probabilities)
    )
    if usable.sum() < least_training_symbols(link):
        raise ValueError(
            f"training_symbols: {usable.sum()} of {len(known)} are finite and in the alphabet, and "
            f"this link needs at least {least_training_symbols(link)}"
        )
    rings = transmitter(link).rings
    seen = np.bincount(rings.members[known[usable]], minlength=len(rings.values))
    if ((seen == 0) & (rings.probabilities * usable.sum() > 12)).any():
        raise ValueError(
            "training_symbols: the known symbols leave out a ring of the constellation"
        )
    if not waveforms[usable].any():
        raise ValueError("waveform: is silent throughout the training")
    return usable


def fit(link: Link, waveforms: np.ndarray, known: np.ndarray) -> Fit:
    """`waveforms` has one row a symbol, and is divided by sqrt(P)."""
    usable = _usable(link, waveforms, known)
    waveforms = np.where(usable[:, None], waveforms, 0)
    templates = _principal_components(waveforms[usable]) * np.sqrt(link.sps)
    own = (waveforms @ templates.conj().T.astype(np.complex64)).astype(complex) / link.sps

    ring_of = transmitter(link).rings.members
    enough = usable.sum() >= _SYMBOLS_PER_RING_FOR_NEIGHBOURS * len(link.rings)
    neighbour_columns = min(NEIGHBOUR_COLUMNS, len(templates)) if enough else 0
    padded = np.pad(own[:, :neighbour_columns], ((1, 1), (0, 0)))
    features, known = np.hstack([own, padded[:-2], padded[2:]])[usable], known[usable]
    phasors = np.exp(1j * np.angle(link.points))
    x = np.ascontiguousarray(features * phasors[known, None].conj()).view(float)

    by_ring = {ring: ring_of[known] == ring for ring in np.unique(ring_of[known])}
    centred = np.concatenate([x[rows] - x[rows].mean(axis=0) for rows in by_ring.values()])
    overall, floor = centred.T @ centred / len(x), 1e-7 * np.mean(x[:, :2] ** 2)
    mixtures, offsets = {}, np.zeros_like(x)
    for ring, rows in by_ring.items():
        mixtures[ring], offsets[rows] = _expectation_maximisation(x[rows], overall, floor)

    symbols, parts = [], []
    for symbol in np.flatnonzero(np.isin(ring_of, list(mixtures)) & (link.probabilities > 0)):
        weights, means, covariances = mixtures[ring_of[symbol]]
        # A transmitter's DC offset or IQ imbalance breaks the symmetry; this takes up the most.
        means = means + offsets[known == symbol].sum(axis=0) / (np.sum(known == symbol) + 100)
        c, s = phasors[symbol].real, phasors[symbol].imag
        turn = np.kron(np.eye(features.shape[1]), [[c, -s], [s, c]])
        symbols += [symbol] * len(weights)
        prior = link.probabilities[symbol]
        parts.append((prior * weights, means @ turn.T, turn @ covariances @ turn.T))
    mixture = Mixture(*(np.concatenate(tables) for tables in zip(*parts, strict=True)))
    return Fit(templates, neighbour_columns, np.array(symbols), mixture)
