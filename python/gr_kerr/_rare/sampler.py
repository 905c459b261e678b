# SPDX-License-Identifier: GPL-3.0-or-later
"""Importance sampling by mean translation: noise is drawn from a mixture q centred on the likeliest
errors, and each real error counts p / q. Unshifted draws make it a defensive mixture, as in
Hesterberg, Technometrics 37(2), 1995."""

import functools
import hashlib

import numpy as np
from scipy.special import ndtri

from .._model.link import Link
from .._receivers.entry import Rule
from . import competing_hypotheses, plane
from .estimate import Sums
from .outputs import Outputs
from .search import Errors, likeliest_errors

BATCH_DRAWS = 2**14  # changing it would change stored estimates
_PILOT = -1  # in place of a batch's number
_COMMON_ERRORS = 64  # with this many in the pilot, unshifted noise is the cheaper way
_PLAIN_SHARE = 0.05  # of unshifted draws, so that no weight passes its inverse
_BROAD_SHARE = 0.25  # spread by the root of the probability, in case the search misjudged it
_MOST_SHIFTS = 512  # for one hypothesis
_BITS_SET = np.array([byte.bit_count() for byte in range(256)])


class Sampler:
    """One receiver on one link. Any thread may draw any batch."""

    def __init__(self, link: Link, name: str, eta_scale: float, seed: int) -> None:
        self._outputs = outputs = Outputs(link, name, eta_scale)
        self._key = f"{seed} {link.power_dbm.hex()} {name}"
        self._hypotheses = np.arange(len(outputs.means))
        self._shifts = np.zeros((len(outputs.means), outputs.root.shape[1]), complex)
        self._shares = np.exp(outputs.log_priors)
        self._is_shifted, self.is_below_floor = False, False
        if self.draw(_PILOT, BATCH_DRAWS).errors >= _COMMON_ERRORS:
            return
        explore = competing_hypotheses.explore if outputs.rule == Rule.LIKELIEST else plane.explore
        if errors := likeliest_errors(functools.partial(explore, outputs)):
            self._aim_at(errors)
        else:
            self.is_below_floor = True

    def draw(self, batch: int, count: int) -> Sums:
        outputs = self._outputs
        uniforms = self._uniforms(batch, count * (1 + 2 * outputs.root.shape[1]))
        limits = np.cumsum(self._shares)
        chosen = np.searchsorted(limits[:-1], np.sort(uniforms[:count]) * limits[-1])
        noise = (ndtri(uniforms[count:]) * np.sqrt(0.5)).view(complex).reshape(-1, count)
        noise = np.add(noise.T, self._shifts[chosen], order="C")
        hypotheses = self._hypotheses[chosen]
        decided = outputs.decide(outputs.means[hypotheses] + noise @ outputs.root.T)
        bits = _BITS_SET[decided ^ outputs.symbols[hypotheses]]
        wrong = np.flatnonzero(bits)
        weights = np.ones(len(wrong))
        if self._is_shifted and len(wrong):
            weights = self._weights(hypotheses[wrong], noise[wrong])
        return Sums.of(count, weights, bits[wrong])

    def _uniforms(self, batch: int, count: int) -> np.ndarray:
        """NumPy promises a bit generator's raw words, but not its distributions."""
        digest = hashlib.sha256(f"{self._key} {batch}".encode()).digest()
        words = np.random.PCG64(int.from_bytes(digest, "little")).random_raw(count)
        return ((words >> np.uint64(12)) + 0.5) * 2.0**-52

    def _aim_at(self, errors: Errors) -> None:
        likelihoods = np.exp(errors.costs.min() - errors.costs)
        shares = (1 - _PLAIN_SHARE - _BROAD_SHARE) * likelihoods / likelihoods.sum()
        shares += _BROAD_SHARE * np.sqrt(likelihoods) / np.sqrt(likelihoods).sum()
        order = np.argsort(errors.hypotheses, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(errors.hypotheses[order])) + 1):
            shares[group] = _thinned(shares[group])
        kept = np.flatnonzero(shares)
        hypotheses = np.concatenate([self._hypotheses, errors.hypotheses[kept]])
        order = np.argsort(hypotheses, kind="stable")
        self._hypotheses, self._is_shifted = hypotheses[order], True
        self._shifts = np.concatenate([self._shifts, errors.shifts[kept]])[order]
        self._shares = np.concatenate([_PLAIN_SHARE * self._shares, shares[kept]])[order]

    def _weights(self, hypotheses: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """The true density over the mixture's. `hypotheses` are in rising order."""
        log_weights = self._outputs.log_priors[hypotheses] + np.log(self._shares.sum())
        present, starts = np.unique(hypotheses, return_index=True)
        firsts, lasts = np.searchsorted(self._hypotheses, [present, present + 1])
        stops = [*starts[1:], len(noise)]
        for start, stop, first, last in zip(starts, stops, firsts, lasts, strict=True):
            shifts = self._shifts[first:last].view(float)
            terms = np.einsum("ik,jk->ij", noise[start:stop].view(float), 2 * shifts)
            terms += np.log(self._shares[first:last]) - (shifts**2).sum(axis=1)
            peaks = terms.max(axis=1)
            terms -= peaks[:, None]
            log_weights[start:stop] -= peaks + np.log(np.exp(terms, out=terms).sum(axis=1))
        return np.exp(log_weights)


def _thinned(shares: np.ndarray) -> np.ndarray:
    """Merges runs of small shares into one of their members, which leaves the others 0."""
    if len(shares) <= _MOST_SHIFTS:
        return shares
    chances = np.sqrt(shares) * (_MOST_SHIFTS / np.sqrt(shares).sum())
    is_kept = np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0) > 0
    return is_kept * shares / np.minimum(chances, 1)
