# SPDX-License-Identifier: GPL-3.0-or-later
"""Lines with a known power at every kilometre, propagated in NumPy, with no product code."""

from typing import NamedTuple

import gr_kerr as kerr
import numpy as np
import oracle
from scipy import fft

_FIBRES = (0.2, -21.7, 1.3), (0.17, -26.5, 0.9), (0.19, -20.0, 1.5)  # loss, beta2 and gamma


class Piece(NamedTuple):
    """A length of fibre, with the power at its input."""

    km: float
    dbm: float
    loss_db_km: float = 0.2
    beta2_ps2_km: float = -21.7
    gamma_per_w_km: float = 1.3


def nyquist_link(**fields):
    """The line of docs/profile.md, unless the fields say otherwise."""
    line = {"spans": 4, "span_km": 60} if "route" not in fields else {}
    usual = {"pulse": "rrc", "rolloff": 0.1, "polarizations": 2, "symbol_rate": 64e9, "sps": 2}
    fibre = {"loss_db_km": 0.2, "beta2_ps2_km": -21.7, "gamma_per_w_km": 1.3}
    return kerr.Link(**usual | line | fibre | {"interferers": 0, "power_dbm": 6} | fields)


def pieces_of(link, losses=()):
    """A uniform link's, with lumped losses of (km, dB) that the next amplifier makes up."""
    pieces = []
    for start in link.span_km * np.arange(link.spans):
        own = sorted((km - start, db) for km, db in losses if 0 <= km - start < link.span_km)
        at, dbm = 0.0, link.power_dbm
        for end, db in [*own, (link.span_km, 0)]:
            if end > at:
                fibre = link.loss_db_km, link.beta2_ps2_km, link.gamma_per_w_km
                pieces.append(Piece(end - at, dbm, *fibre))
            at, dbm = end, dbm - link.loss_db_km * (end - at) - db
    return pieces


def true_dbm(pieces, steps):
    """The mean power over each of so many equal steps."""
    ends = np.cumsum([0, *(piece.km for piece in pieces)])
    km = (np.arange(200 * steps) + 0.5) * ends[-1] / (200 * steps)
    which = np.searchsorted(ends, km) - 1
    dbm, loss = (np.array([piece[k] for piece in pieces])[which] for k in (1, 2))
    milliwatts = 10 ** ((dbm - loss * (km - ends[which])) / 10)
    return 10 * np.log10(milliwatts.reshape(steps, -1).mean(axis=1))


def propagated(link, pieces, periods, rng, step_km=1.0, sps=2):
    """The sent symbols, and one period of the field at the end, of power 1 a polarisation."""
    pols = link.polarizations
    sent = rng.choice(len(link.points), (periods, pols), p=link.probabilities)
    field = oracle.rrc_waveform(link.points[sent], sps, link.rolloff).T.astype(np.complex64)
    omega = 2 * np.pi * np.fft.fftfreq(periods * sps, 1 / (sps * link.symbol_rate))
    spectrum = fft.fft(field)
    for piece in pieces:
        h = piece.km / (steps := int(np.ceil(piece.km / step_km)))
        half = np.exp(0.25j * piece.beta2_ps2_km * 1e-24 * omega**2 * h).astype(np.complex64)
        for dbm in piece.dbm - piece.loss_db_km * h * (np.arange(steps) + 0.5):
            rad = piece.gamma_per_w_km * (8 / 9 if pols == 2 else 1) * h * 10 ** (dbm / 10 - 3)
            a = fft.ifft(spectrum * half)
            phase = np.float32(rad / pols) * (a.real**2 + a.imag**2).sum(axis=0)
            spectrum = half * fft.fft(a * (np.cos(phase) + 1j * np.sin(phase)))
    return sent, fft.ifft(spectrum).T


def matched(link, pieces, field, sps=2):
    """The points of an ideal receiver, with a column for each polarisation."""
    f = np.fft.fftfreq(len(field), 1 / sps)[:, None]
    beta2_s2 = 1e-24 * sum(piece.km * piece.beta2_ps2_km for piece in pieces)
    pulse = np.fft.fft(oracle.rrc_waveform(np.eye(len(field) // sps, 1), sps, link.rolloff), axis=0)
    undone = np.exp(-0.5j * beta2_s2 * (2 * np.pi * f * link.symbol_rate) ** 2)
    return np.fft.ifft(np.fft.fft(field, axis=0) * undone * pulse.conj() / sps, axis=0)[::sps]


def noisy(values, snr_db, rng, sps=1):
    noise = oracle.noise(rng, values.size, sps * 10 ** (-snr_db / 10)).reshape(values.shape)
    return (values + noise).astype(np.complex64)


def impaired(link, field, rng, linewidth_hz=200e3):
    """Behind a receiver with its own laser, and a turning state of polarisation."""
    n, rate = np.arange(len(field)), 2 * link.symbol_rate
    walk = np.cumsum(rng.normal(0, np.sqrt(2 * np.pi * linewidth_hz / rate), len(n)))
    field = field * np.exp(1j * (walk + 2 * np.pi * rng.uniform(-5e-3, 5e-3) * n))[:, None]
    if link.polarizations == 2:
        angle, (x, y) = rng.uniform(0, np.pi) + 1e5 * n / rate, field.T
        cos, sin = np.cos(angle), np.sin(angle) * np.exp(2j * np.pi * rng.random())
        field = np.stack([cos * x + sin * y, cos * y - sin.conj() * x], axis=1)
    return field.astype(np.complex64)


def random_line(rng, lossy, power_dbm=(3, 7)):
    """A link, its true pieces, and their lumped losses. The spans' lengths and fibres differ, and
    the link's launch power and loss are a little wrong."""
    pols, rate = int(rng.integers(1, 3)), rng.choice([48e9, 64e9, 96e9])
    dbm, route, pieces = rng.uniform(*power_dbm) - 3 * (pols == 1), [], []
    for _ in range(rng.integers(2, 5)):
        km, (loss, beta2, gamma) = rng.uniform(50, 90), _FIBRES[rng.integers(len(_FIBRES))]
        route.append(
            {"span_km": km, "loss_db_km": loss, "beta2_ps2_km": beta2, "gamma_per_w_km": gamma}
        )
        pieces.append(Piece(km, dbm, loss + 0.01 + rng.normal(0, 0.003), beta2, gamma))
    losses = []
    if lossy:
        span, at, db = rng.integers(len(pieces)), rng.uniform(8, 25), rng.uniform(1.5, 4)
        whole = pieces[span]
        rest = whole._replace(km=whole.km - at, dbm=dbm - whole.loss_db_km * at - db)
        losses.append((sum(piece.km for piece in pieces[:span]) + at, db))
        pieces[span : span + 1] = whole._replace(km=at), rest
    signal = {"polarizations": pols, "symbol_rate": rate, "rolloff": rng.choice([0.02, 0.1, 0.3])}
    constellation = rng.choice(["qpsk", "16qam", "64qam"])
    stated_dbm = dbm + rng.uniform(-2, 2)
    link = nyquist_link(
        route=route, constellation=str(constellation), power_dbm=stated_dbm, **signal
    )
    return link, pieces, losses


def gram_in_numpy(link, x, y, km, kerr_rad=None, transforms=np.fft, kept=slice(None)):
    """Of the Kerr terms at `km`, evenly spaced, and then the residual, on one period of a uniform
    link. A row of x and y is a polarisation.

    With `kerr_rad` it is the product's method, without its echoes. With None it is the plain one:
    first order, with only each polarisation's own gain taken out of each 8 periods.
    """
    (pols, periods), kind = x.shape, x.dtype
    f = np.fft.fftfreq(2 * periods, 0.5)
    pulse = np.cos(np.pi / 2 * np.clip((abs(f) - 0.5) / link.rolloff + 0.5, 0, 1)).astype(kind)
    rad_km = 0.5e-24 * link.beta2_ps2_km * (2 * np.pi * f * link.symbol_rate) ** 2
    response, onward = (np.exp(1j * rad_km * z).astype(kind) for z in (km[0], km[1] - km[0]))
    spectrum, expected = 2 * pulse * np.tile(transforms.fft(x), 2), x[:, kept].copy()
    blocks = expected.reshape(pols, -1, 8)
    if kerr_rad is None:
        axes = [blocks / np.linalg.norm(blocks, axis=2, keepdims=True)]
    else:
        axes = np.linalg.qr(blocks.transpose(1, 2, 0))[0].transpose(2, 0, 1).copy()
    duals = np.conj(axes)

    def projected(values):
        values = values.reshape(blocks.shape)
        for axis, dual in zip(axes, duals, strict=True):
            values = values - axis * np.einsum("...j,...j", values, dual)[..., None]
        return values.ravel()

    columns = np.empty((len(km) + 1, expected.size), kind)
    for node, column in enumerate(columns[:-1]):
        u = transforms.ifft(spectrum * response)
        excess = ((u.real**2 + u.imag**2).sum(axis=0) - pols - 1) / pols
        rad = 0.0 if kerr_rad is None else float(kerr_rad[node])
        factor = 1j * excess / (1 - 0.5j * rad * excess) if rad else 1j * excess
        term = transforms.fft(u * factor) * response.conj()
        if rad:
            spectrum += rad * term
        term *= pulse
        term = transforms.ifft(term[:, :periods] + term[:, periods:])[:, kept] / 2
        if rad:
            expected += rad * term
        column[:], response = projected(term), response * onward
    y, expected = y[:, kept].reshape(-1, 256), expected.reshape(-1, 256)
    gains = (y * expected.conj()).sum(axis=1) / (abs(expected) ** 2).sum(axis=1)
    columns[-1] = projected(y / gains[:, None] - expected)
    reals = columns.view(x.real.dtype)
    return (reals @ reals.T).astype(float)
