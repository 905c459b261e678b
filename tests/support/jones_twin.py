# SPDX-License-Identifier: GPL-3.0-or-later
"""The memoryless channel with two polarisations, and its receivers by brute force.

It works on whole waveforms, in double precision, and tries every symbol of every channel.
"""

import numpy as np
from scipy.special import logsumexp


def coupled_equations(fields, eta, steps=200):
    """Runge-Kutta on da/dz = i (|a|^2 + sum (|b|^2 + b b^H)) a, for (channels, samples, 2)."""

    def slope(a):
        power = (abs(a) ** 2).sum(axis=(0, 2))[:, None]
        overlaps = np.einsum("knp,cnp->ckn", a.conj(), a) * (1 - np.eye(len(a)))[..., None]
        return 1j * eta / steps * (power * a + np.einsum("ckn,knp->cnp", overlaps, a))

    a = np.array(fields, complex)
    for _ in range(steps):
        first = slope(a)
        second = slope(a + first / 2)
        third = slope(a + second / 2)
        a = a + (first + 2 * second + 2 * third + slope(a + third)) / 6
    return a


def _pairs(points, priors):
    x, y = np.indices((len(points),) * 2).reshape(2, -1)
    return np.stack([points[x], points[y]], axis=1), priors[x] * priors[y]


class Twin:
    """`other` is a link with the interferers' points, priors and power."""

    def __init__(self, link, other):
        self.link, self.size, g = link, len(link.points), link.pulse_samples
        self.variance = link.n0 * link.symbol_rate / (link.power_w / 2)
        a, priors = _pairs(link.points, link.probabilities)
        b, b_priors = _pairs(other.points, other.probabilities)
        b, b_priors = b[b_priors > 0], b_priors[b_priors > 0]
        single = (abs(b) ** 2).sum(axis=1)[:, None, None] * np.eye(2)
        single = other.power_w / 2 * (single + b[:, :, None] * b.conj()[:, None])
        cross, chances = np.zeros((1, 2, 2)), np.ones(1)
        for _ in range(link.interferers):
            cross = (cross[:, None] + single).reshape(-1, 2, 2)
            chances = np.outer(chances, b_priors).ravel()
        own = link.power_w / 2 * a[:, :, None] * a.conj()[:, None]
        levels, axes = np.linalg.eigh(own[:, None] + cross)
        shares = np.einsum("abpk,ap->abk", axes.conj(), a)
        turns = g * np.exp(1j * link.eta * levels[..., None] * g**2)
        waveforms = np.einsum("abpk,abkn->abnp", axes * shares[:, :, None], turns)
        self.waveforms = waveforms.reshape(-1, link.sps, 2)
        self.priors = np.outer(priors, chances).ravel()
        # A level along which nothing is sent is as good as the other.
        levels, is_empty = levels.reshape(-1, 2), abs(shares).reshape(-1, 2) < 1e-6
        for side in (0, 1):
            levels[:, side] = np.where(is_empty[:, side], levels[:, 1 - side], levels[:, side])
        self.level_pairs = np.unique(levels[self.priors > 0].round(13), axis=0)

    def draw(self, rng, periods):
        """The symbols sent, X and Y in turn, and the field received."""
        picks = rng.choice(len(self.priors), periods, p=self.priors)
        noise = rng.normal(size=(periods, self.link.sps, 2, 2)) @ [1, 1j]
        y = self.waveforms[picks] + np.sqrt(self.variance * self.link.sps / 2) * noise
        sent = np.divmod(picks // (len(self.priors) // self.size**2), self.size)
        field = np.sqrt(self.link.power_w / 2) * y.reshape(-1, 2)
        return np.column_stack(sent).ravel().astype(np.uint8), field.astype(np.complex64)

    def _periods(self, field):
        return field.astype(complex).reshape(-1, self.link.sps, 2) / np.sqrt(self.link.power_w / 2)

    def log_posteriors(self, name, field):
        """A row for each symbol, X and Y in turn, and a column for each point."""
        y, x, g = self._periods(field), self.waveforms, self.link.pulse_samples
        if name == "mfs-map":
            y, x = (np.einsum("knp,n->kp", each, g) / len(g) for each in (y, x))
        else:
            y, x = (each.reshape(len(each), -1) / np.sqrt(len(g)) for each in (y, x))
        with np.errstate(divide="ignore"):
            biases = np.log(self.priors) - (abs(x) ** 2).sum(axis=1) / self.variance
            metrics = 2 / self.variance * y.view(float) @ x.view(float).T + biases
            pairs = logsumexp(metrics.reshape(len(y), self.size, self.size, -1), axis=3)
            each = np.stack([logsumexp(pairs, axis=2), logsumexp(pairs, axis=1)], axis=1)
        return (each - logsumexp(each, axis=2, keepdims=True)).reshape(-1, self.size)

    def matches(self, field):
        """MxM's candidates, of shape (periods, pairs of levels, 2)."""
        g = self.link.pulse_samples
        templates = g * np.exp(1j * self.link.eta * self.level_pairs[..., None] * g**2) / len(g)
        c, d = np.einsum("lsn,knp->sklp", templates.conj(), self._periods(field))
        gain = c[..., None] * c.conj()[..., None, :] - d[..., None] * d.conj()[..., None, :]
        axis = np.linalg.eigh(gain)[1][..., 1]
        return d + axis * (axis.conj() * (c - d)).sum(axis=-1, keepdims=True)
