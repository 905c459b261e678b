# SPDX-License-Identifier: GPL-3.0-or-later
"""Random captures over all that the coherent receiver must take, and the verdict on a decoding.

They are made in NumPy, and take only the constellations' points from the product. The noise is
added first, and all that follows can be undone, so the SNR that was set is the bound.
Frequencies are in symbol rates, and delays in symbols.
"""

from typing import Any, NamedTuple

import numpy as np
from gnuradio import kerr
from scipy import fft
from scipy.spatial import cKDTree

SNR_DB = {
    "bpsk": (3, 10),
    "qpsk": (5, 14),
    "8psk": (12, 20),
    "16qam": (12.5, 22),
    "32qam": (16, 24),
    "64qam": (19, 26),
}
PENALTY_DB = 0.6
LEAST_SCORED = 2 / 3  # training takes a quarter of one polarisation
_ERRORS = 4.5  # standard ones
_FINE = 4  # samples a symbol, until the oscilloscope
_SPARE = 4096  # periods that are sent before and after the capture, together
_PS_NM_KM, _WAVELENGTH_M, _LIGHT_M_S = 17.0, 1550e-9, 299_792_458.0


class RandomCapture(NamedTuple):
    samples: np.ndarray  # time first
    sent: np.ndarray  # indices, X and Y in turn
    sample_rate: float
    fields: dict[str, Any]  # of Link, as a user would state them
    drawn: dict[str, Any]


def _conditions(rng, overrides):
    """Everything is drawn whatever is overridden, so that an override changes nothing else."""

    def maybe(low, high, absent=0.0, size=None):
        value = rng.uniform(low, high, size)
        return np.where(rng.random() < 0.5, value, absent).tolist()

    name = overrides.get("constellation", str(rng.choice(list(SNR_DB))))
    size = len(kerr.Link(constellation=name).points)
    drawn = {
        "constellation": name,
        "snr_db": rng.uniform(*SNR_DB.get(name, (20, 30))),
        "polarizations": int(rng.integers(1, 3)),
        "rolloff": rng.uniform(0.02, 0.6),
        "symbol_rate": rng.uniform(10e9, 64e9),
        "sps": maybe(2, 3.5, 2),
        "scale": 10 ** rng.uniform(-4, 4),
        "start": maybe(0, 3000) + rng.random(),
        "inverted": bool(rng.random() < 0.5),
        "km": maybe(0, 1500),
        "rotated": bool(rng.random() < 0.75),
        "dgd": maybe(0, 2),
        "pdl_db": maybe(0, 4),
        "offset": maybe(-0.08, 0.08),
        "linewidth": maybe(0, 4e-5 / size),
        "wall": maybe(0.005, 0.05),  # beyond the signal's farther edge; 0 is no wall
        "pole": maybe(0.4, 0.8),  # 0 is none
        "ppm": maybe(-100, 100),
        "iq_skew": maybe(-0.5, 0.5, size=2),  # of X and Y
        "iq_gain": maybe(-0.15, 0.15, size=2),
        "iq_phase": maybe(-0.1, 0.1, size=2),
        "silence": int(maybe(0, 3000)),
        # These are only ever overridden.
        "tx_iq_skew": 0,  # like the next two, of X and Y; I takes half of it, and Q half
        "tx_iq_gain_db": 0,
        "tx_iq_phase": 0,  # by which the axes are more than a right angle apart
        "tx_xy_skew": 0,  # by which Y is late
        "rx_xy_skew": 0,
        "rotation": 0,  # radians a symbol on the Poincare sphere, at the fibre's end
        "clip": 0,  # the rails, over the rms of I or Q; 0 is none
        "lo_linewidth": 0,  # after the fibre, where `linewidth` is before it
        "lo_steps": (),  # each is a period from which the LO is off by more radians and cycles
        "noise_last": False,  # after the front end, so that the set SNR is no bound
    }
    if unknown := overrides.keys() - drawn.keys():
        raise TypeError(f"{min(unknown)}: is not drawn")
    return drawn | overrides


def plain():
    """Overrides that take every impairment away."""
    absent = "start km dgd pdl_db offset linewidth wall pole ppm iq_skew iq_gain iq_phase silence"
    return dict.fromkeys(absent.split(), 0) | {"inverted": False, "rotated": False}


def _noise(rng, *shape):
    """Of unit power."""
    pairs = rng.standard_normal((*shape, 2), np.float32)
    return pairs.view(np.complex64)[..., 0] * np.float32(0.5**0.5)


def _turn(radians):
    angle = (radians - 2 * np.pi * np.rint(radians / (2 * np.pi))).astype(np.float32)
    return np.cos(angle) + 1j * np.sin(angle)


def _rotated(rng, field):
    a, b = (z := _noise(rng, 2)) / np.linalg.norm(z)
    return np.stack([a * field[0] + b * field[1], a.conj() * field[1] - b.conj() * field[0]])


def _fibre(rng, spectrum, f, drawn):
    if drawn["km"]:
        seconds2 = -_PS_NM_KM * 1e-3 * drawn["km"] * _WAVELENGTH_M**2 / (2 * np.pi * _LIGHT_M_S)
        spectrum = spectrum * _turn(seconds2 / 2 * (2 * np.pi * drawn["symbol_rate"] * f) ** 2)
    if len(spectrum) == 1:
        return spectrum
    if drawn["dgd"]:
        early = _turn(np.pi * drawn["dgd"] * f)
        spectrum = _rotated(rng, spectrum) * np.stack([early, early.conj()])
    if drawn["pdl_db"]:
        spectrum = _rotated(rng, spectrum) * np.float32([[1], [10 ** (-drawn["pdl_db"] / 20)]])
    return _rotated(rng, spectrum) if drawn["rotated"] else spectrum


def _modulated(symbols, f, drawn):
    """The spectra, before the pulse."""
    names = ("tx_iq_skew", "tx_iq_gain_db", "tx_iq_phase")
    spectrum = np.tile(fft.fft(symbols), _FINE)
    if any(np.any(drawn[name]) for name in (*names, "tx_xy_skew")):
        faults = (np.broadcast_to(drawn[name], 2) for name in names)
        for row, own, late, skew, gain_db, phase in zip(
            spectrum, symbols, (0, drawn["tx_xy_skew"]), *faults, strict=False
        ):
            i, q = (np.tile(fft.fft(part), _FINE) for part in (own.real, own.imag))
            half = 10 ** (gain_db / 40) * _turn(-np.pi * skew * f)
            row[:] = (i / half + q * half * np.exp(1j * (np.pi / 2 + phase))) * _turn(
                -2 * np.pi * late * f
            )
    return spectrum


def _at_the_hybrid(rng, spectrum, f, drawn):
    if drawn["lo_linewidth"]:
        steps = rng.standard_normal(len(f)) * np.sqrt(2 * np.pi * drawn["lo_linewidth"] / _FINE)
        spectrum = fft.fft(fft.ifft(spectrum) * _turn(np.cumsum(steps)))
    if drawn["lo_steps"]:
        times = np.arange(len(f)) / _FINE
        phases = sum(
            (times > period) * (rad + 2 * np.pi * cycles * (times - period))
            for period, rad, cycles in drawn["lo_steps"]
        )
        spectrum = fft.fft(fft.ifft(spectrum) * _turn(phases))
    if len(spectrum) == 1:
        return spectrum
    if drawn["rotation"]:
        turn = _turn(drawn["rotation"] / 2 * np.arange(len(f)) / _FINE)
        field = _rotated(rng, fft.ifft(spectrum)) * np.stack([turn, turn.conj()])
        spectrum = fft.fft(_rotated(rng, field))
    if drawn["rx_xy_skew"]:
        spectrum[1] *= _turn(-2 * np.pi * drawn["rx_xy_skew"] * f)
    return spectrum


def _front_end(spectrum, f, drawn):
    if drawn["wall"]:
        spectrum *= abs(f) < (1 + drawn["rolloff"]) / 2 + abs(drawn["offset"]) + drawn["wall"]
    if drawn["pole"]:
        spectrum /= 1 + 1j * (f / drawn["pole"]).astype(np.float32)
    faults = (np.broadcast_to(drawn[name], 2) for name in ("iq_skew", "iq_gain", "iq_phase"))
    for row, skew, gain, phase in zip(spectrum, *faults, strict=False):
        if skew or gain or phase:
            mirror = np.roll(row[::-1], 1).conj()
            i, q = (row + mirror) / 2, (row - mirror) / 2j
            q = float(np.cos(phase)) * q + float(np.sin(phase)) * i
            row[:] = i + 1j * float(1 + gain) * q * _turn(-2 * np.pi * skew * f)
    return spectrum


def _sampled(spectrum, count):
    """`count` samples over the whole time, behind an ideal anti-aliasing filter."""
    half = (min(count, spectrum.shape[1]) - 1) // 2
    kept = np.zeros((len(spectrum), count), np.complex64)
    kept[:, :half], kept[:, -half:] = spectrum[:, :half], spectrum[:, -half:]
    return fft.ifft(kept)


def _ser(points, sent, noise):
    """Only noise beyond half the least distance can make an error."""
    tree = cKDTree(np.c_[points.real, points.imag])
    risky = abs(noise) > tree.query(tree.data, 2)[0][:, 1].min() / 2
    received = points[sent[risky]] + noise[risky]
    return float(
        np.sum(tree.query(np.c_[received.real, received.imag])[1] != sent[risky]) / sent.size
    )


def conditions(seed, **overrides):
    return _conditions(np.random.default_rng([seed, 0]), overrides)


def fields_of(drawn):
    fields = {name: drawn[name] for name in ("constellation", "polarizations", "rolloff")}
    fields |= {"pulse": "rrc", "symbol_rate": drawn["symbol_rate"]}
    if drawn["km"]:
        spans = int(np.ceil(drawn["km"] / 100))
        fields |= {"spans": spans, "span_km": drawn["km"] / spans, "dispersion_ps_nm_km": _PS_NM_KM}
    return fields


def draw(seed, periods=65_536, symbols=None, points=None, **overrides):
    """A capture of `periods`, cut from a longer signal. An override is any key that is drawn.
    The signal begins with `symbols`, X and Y in turn, if they are given."""
    drawn = conditions(seed, **overrides)
    rng, pols = np.random.default_rng([seed, 1]), drawn["polarizations"]
    points = kerr.Link(constellation=drawn["constellation"]).points if points is None else points
    total = fft.next_fast_len(periods + _SPARE)
    sent = rng.integers(len(points), size=(pols, total), dtype=np.uint8)
    if symbols is not None:
        sent[:] = np.resize(symbols, (total, pols)).T

    f = fft.fftfreq(total * _FINE, 1 / _FINE)
    slope = np.clip((abs(f) - 0.5) / max(drawn["rolloff"], 1e-9) + 0.5, 0, 1)
    pulse = np.cos(np.pi / 2 * slope.astype(np.float32))
    noise = _noise(rng, pols, len(f)) * float(np.sqrt(total * 10 ** (-drawn["snr_db"] / 10)))
    spectrum = _modulated(points[sent].astype(np.complex64), f, drawn) * pulse
    spectrum += 0 if drawn["noise_last"] else noise
    matched = fft.ifft((noise * pulse).reshape(pols, _FINE, total).sum(axis=1))

    steps = rng.standard_normal(len(f)) * np.sqrt(2 * np.pi * drawn["linewidth"] / _FINE)
    laser = rng.uniform(0, 2 * np.pi) + np.cumsum(steps + 2 * np.pi * drawn["offset"] / _FINE)
    spectrum = fft.fft(fft.ifft(spectrum) * _turn(laser))
    spectrum = _fibre(rng, spectrum, f, drawn)
    spectrum = _at_the_hybrid(np.random.default_rng([seed, 2]), spectrum, f, drawn)
    spectrum = _front_end(spectrum, f, drawn)
    spectrum += noise if drawn["noise_last"] else 0

    sps = drawn["sps"]
    count = round(total * sps * (1 + drawn["ppm"] * 1e-6))
    samples = _sampled(spectrum * _turn(2 * np.pi * drawn["start"] * f), count)
    samples = samples[:, : round(periods * count / total)]
    samples /= samples.std()
    if rail := drawn["clip"] * 0.5**0.5:
        beyond = abs(np.vstack([samples.real, samples.imag])) >= rail
        drawn["clipped"] = [half.mean() for half in np.array_split(beyond, 2, axis=1)]
        samples = samples.real.clip(-rail, rail) + 1j * samples.imag.clip(-rail, rail)
    samples = np.hstack([0.01 * _noise(rng, pols, round(drawn["silence"] * sps)), samples])
    samples = (samples.conj() if drawn["inverted"] else samples).T * np.float32(drawn["scale"])

    drawn |= {
        "seed": seed,
        "periods": periods,
        "ppm": (count / (total * sps) - 1) * 1e6,  # as it came out, with a whole count
        "ps_nm": _PS_NM_KM * drawn["km"],
        "bound_db": float(-10 * np.log10(np.mean(abs(matched) ** 2))),
        "ideal_ser": _ser(points, sent, matched),
        "worst_ser": _ser(points, sent, matched * 10 ** (PENALTY_DB / 20)),
    }
    fields = fields_of(drawn)
    samples = np.ascontiguousarray(samples if pols == 2 else samples[:, 0])
    return RandomCapture(samples, sent.T.ravel(), sps * drawn["symbol_rate"], fields, drawn)


def spread_of(drawn):
    """The symbols by which the dispersion parts the band's edges; negative if it is inverted."""
    band_nm = 1e9 * _WAVELENGTH_M**2 / _LIGHT_M_S * drawn["symbol_rate"]
    return 1e-12 * drawn["ps_nm"] * band_nm * drawn["symbol_rate"] * (-1) ** drawn["inverted"]


def verdict(capture, row):
    """Why a row of results fails, or None.

    Its SNR must be within 0.6 dB below the bound, and at most 4.5 standard errors above it. Its
    errors must be no more than an ideal receiver makes on the same noise raised by 0.6 dB, and no
    fewer than it makes on that noise as it is, each to 4.5 standard errors of the count. Nothing
    may be lost, and two thirds of the symbols must be scored.
    """
    drawn = capture.drawn
    present = drawn["periods"] * drawn["polarizations"]
    if row.lost:
        return f"lost {row.lost} symbols"
    if not LEAST_SCORED * present <= row.symbols <= present + 4:
        return f"scored {row.symbols} of {present} symbols"
    excess_db = row.snr_db - drawn["bound_db"]
    if not -PENALTY_DB <= excess_db <= _ERRORS * 10 / np.log(10) / np.sqrt(row.symbols):
        return f"SNR {row.snr_db:.2f} dB, where the bound is {drawn['bound_db']:.2f}"
    fewest, most = (drawn[name] * row.symbols for name in ("ideal_ser", "worst_ser"))
    if not fewest - _ERRORS * fewest**0.5 <= row.errors <= most + _ERRORS * (most + 1) ** 0.5:
        return f"SER {row.ser:.2e}, where an ideal receiver's is {drawn['ideal_ser']:.2e}"
    return None
