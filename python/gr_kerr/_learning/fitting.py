# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits a Gaussian mixture to each point's principal components, by expectation-maximisation (EM):
Dempster, Laird and Rubin, J. R. Stat. Soc. B 39(1), 1977.

The Kerr effect does not care about a symbol's own phase. So each training symbol is turned back by
that phase, all the points of a ring train one mixture, and each point gets it turned forward again.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft

from .._model.link import Link, signal_of

CENTRE_COLUMNS = 5
NEIGHBOUR_COLUMNS = 3
COMPONENTS = 3  # a point; on 16-QAM they settle on the interferer's three rings
_SYMBOLS_PER_COMPONENT = 60
_SYMBOLS_PER_RING_FOR_NEIGHBOURS = 2000
_PRIOR_SYMBOLS = 20  # weight of the wider covariance towards which each one is shrunk
_ITERATIONS = 25
_MOST_MODES = 256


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
    """Among the cosine modes that rise above the noise; the rest would only blur weak ones."""
    spectra = scipy.fft.dct(waveforms, norm="ortho")
    energies = np.mean(abs(spectra) ** 2, axis=0, dtype=float)
    noise = np.quantile(energies, 0.25) * (1 + 4 / np.sqrt(len(spectra)))
    modes = np.argsort(-energies)[: np.clip(np.sum(energies > noise), CENTRE_COLUMNS, _MOST_MODES)]
    kept = spectra[:, modes].astype(complex)
    leading = np.linalg.eigh(kept.T @ kept.conj())[1][:, ::-1][:, :CENTRE_COLUMNS]
    components = np.zeros((leading.shape[1], waveforms.shape[1]), complex)
    components[:, modes] = leading.T
    return scipy.fft.idct(components, norm="ortho")


def _evaluate(
    x: np.ndarray, mixture: Mixture, part: slice = slice(None)
) -> tuple[np.ndarray, float]:
    """Each component's share of each symbol, and the log-likelihood, on part of the features."""
    whitening = np.linalg.inv(np.linalg.cholesky(mixture.covariances[:, part, part]))
    white = (x[:, part] - mixture.means[:, None, part]) @ whitening.transpose(0, 2, 1)
    log_scales = np.log(mixture.weights) + np.log(np.einsum("kii->ki", whitening)).sum(axis=1)
    logs = log_scales[:, None] - np.einsum("kni,kni->kn", white, white) / 2
    totals = np.logaddexp.reduce(logs)
    return np.exp(logs - totals), float(totals.sum())


def _expectation_maximisation(x: np.ndarray, overall: np.ndarray, floor: float) -> Mixture:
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
        shares, _ = _evaluate(x, mixture)
    return mixture


def _fit_rings(by_ring: dict[int, np.ndarray]) -> dict[int, Mixture]:
    centred = np.concatenate([x - x.mean(axis=0) for x in by_ring.values()])
    overall = centred.T @ centred / len(centred)
    floor = 1e-7 * max(np.mean(x[:, :2] ** 2) for x in by_ring.values())
    return {ring: _expectation_maximisation(x, overall, floor) for ring, x in by_ring.items()}


def _choose_mixtures(by_ring: dict[int, np.ndarray], centre: int) -> dict[int, Mixture]:
    """Keeps the neighbours' features if, by Akaike's criterion, they help predict the symbol's."""
    alone = _fit_rings({ring: x[:, :centre] for ring, x in by_ring.items()})
    if sum(map(len, by_ring.values())) < _SYMBOLS_PER_RING_FOR_NEIGHBOURS * len(by_ring):
        return alone
    joint, gain = _fit_rings(by_ring), 0.0
    for ring, x in by_ring.items():
        given = _evaluate(x, joint[ring])[1] - _evaluate(x, joint[ring], slice(centre, None))[1]
        extra_parameters = len(joint[ring].weights) * centre * (x.shape[1] - centre)
        gain += given - _evaluate(x[:, :centre], alone[ring])[1] - extra_parameters
    return joint if gain > 0 else alone


def _point_offset(x: np.ndarray, mixture: Mixture) -> np.ndarray:
    """How far one point's symbols lie from their ring's mixture, where that is more than chance.

    A transmitter's DC offset or IQ imbalance breaks the symmetry, and this takes up most of it.
    """
    if len(x) < 32:
        return np.zeros(x.shape[1])
    offsets = x - _evaluate(x, mixture)[0].T @ mixture.means
    mean = offsets.mean(axis=0)
    return np.where(abs(mean) > 4 * offsets.std(axis=0) / np.sqrt(len(x)), mean, 0)


def usable_symbols(link: Link, waveforms: np.ndarray, known: np.ndarray) -> np.ndarray:
    usable = (abs(waveforms) < 1e12).all(axis=1) & np.isin(
        known, np.flatnonzero(link.probabilities)
    )
    if usable.sum() < least_training_symbols(link):
        raise ValueError(
            f"training_symbols: {usable.sum()} of {len(known)} are finite and in the alphabet, and "
            f"this link needs at least {least_training_symbols(link)}"
        )
    rings = signal_of(link).rings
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
    usable = usable_symbols(link, waveforms, known)
    waveforms = np.where(usable[:, None], waveforms, 0)
    templates = _principal_components(waveforms[usable]) * np.sqrt(link.sps)
    centre = (waveforms @ templates.conj().T.astype(np.complex64)).astype(complex) / link.sps

    neighbour_columns = min(NEIGHBOUR_COLUMNS, len(templates))
    padded = np.pad(centre[:, :neighbour_columns], ((1, 1), (0, 0)))
    features, known = np.hstack([centre, padded[:-2], padded[2:]])[usable], known[usable]
    phasors = np.exp(1j * np.angle(link.points))
    x = np.ascontiguousarray(features * phasors[known, None].conj()).view(float)

    ring_of = signal_of(link).rings.members
    by_ring = {ring: x[ring_of[known] == ring] for ring in np.unique(ring_of[known])}
    mixtures = _choose_mixtures(by_ring, 2 * len(templates))
    x = x[:, : next(iter(mixtures.values())).means.shape[1]]

    symbols, parts = [], []
    for symbol in np.flatnonzero(np.isin(ring_of, list(mixtures)) & (link.probabilities > 0)):
        weights, means, covariances = ring = mixtures[ring_of[symbol]]
        means = means + _point_offset(x[known == symbol], ring)
        c, s = phasors[symbol].real, phasors[symbol].imag
        turn = np.kron(np.eye(x.shape[1] // 2), [[c, -s], [s, c]])
        symbols += [symbol] * len(weights)
        prior = link.probabilities[symbol]
        parts.append((prior * weights, means @ turn.T, turn @ covariances @ turn.T))
    mixture = Mixture(*(np.concatenate(tables) for tables in zip(*parts, strict=True)))
    return Fit(templates, (x.shape[1] // 2 - len(templates)) // 2, np.array(symbols), mixture)
