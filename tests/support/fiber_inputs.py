# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded random links, their own signals, and other signals of their power."""

import warnings

import numpy as np
from gnuradio import kerr

FORMATS = ("bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam")


def quietly(make, *arguments, **settings):
    """Without the warnings of a design, which are about the link."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return make(*arguments, **settings)


def heard(block, *inputs):
    """The output, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        output = block.process(*inputs)
    return output, [str(warning.message) for warning in caught]


def any_link(rng):
    pulse = str(rng.choice(["gaussian", "triangular", "rectangular", "rrc", "rrc", "rrc", "taps"]))
    interferers = int(rng.choice([0, 0, 1, 2, 4]))
    fields = {
        "symbol_rate": 10e9,
        "spacing_hz": 40e9,
        "sps": int(rng.integers(5, 9)) * (1 + interferers),
        "pulse": pulse,
        "interferers": interferers,
        "polarizations": int(rng.integers(1, 3)),
        "constellation": str(rng.choice(FORMATS)),
        "power_dbm": rng.uniform(-10, 3),
        "span_km": rng.uniform(40, 120),
        "loss_db_km": 0.2,
        "beta2_ps2_km": rng.choice([-21.7, -5, -1.27]),
        "linewidth_hz": rng.choice([0, 0, 1e5, 1e7]),
    }
    if pulse == "rrc":
        rolloff = rng.choice([0.01, 0.1, 0.35, 1])
        fields |= {"rolloff": rolloff, "symbol_rate": 32e9, "spacing_hz": 35e9 * (1 + rolloff)}
        fields["sps"] = int(rng.integers(3, 6)) * (1 + interferers)
    if pulse == "taps":
        fields["pulse"] = np.hanning(int(rng.integers(2, 5)) * fields["sps"])
    if fields["constellation"].endswith("qam") and rng.random() < 0.5:
        fields["entropy_bits"] = np.log2(int(fields["constellation"][:-3])) * rng.uniform(0.6, 1)
    elif rng.random() < 0.15:
        fields["constellation"] = [0, 1, 2, 3]  # unipolar, so it has a carrier
    if interferers and rng.random() < 0.4:
        fields["interferer_power_dbm"] = fields["power_dbm"] + rng.uniform(-8, 4)
        fields["interferer_constellation"] = str(rng.choice(FORMATS))
    return quietly(kerr.Link, **fields)


def channels(link, symbols, seed):
    sources = (kerr.symbol_source(link, seed, channel=k) for k in range(1 + link.interferers))
    return [
        kerr.modulator(link, channel=k).process(source.process(symbols * link.polarizations))
        for k, source in enumerate(sources)
    ]


def band(link, symbols, seed=0):
    return quietly(kerr.wdm_mux, link, seed=seed).process(*channels(link, symbols, seed))


def padded(field, before, after):
    return np.pad(field, [(before, after), *[(0, 0)] * (field.ndim - 1)])


def _tones(rng, own, count, in_phase):
    times, spacing = np.arange(len(own)), rng.uniform(0.1, 0.6) / count
    phases = np.zeros(count) if in_phase else rng.random(count)
    lines = np.outer(times, spacing * (np.arange(count) - (count - 1) / 2)) + phases
    return np.exp(2j * np.pi * lines).sum(axis=1)


def _pulses(rng, own):
    width = rng.uniform(2, 12)
    period = width * 10 ** rng.uniform(1, 2.5)
    return 1 / np.cosh(np.minimum(abs(np.arange(len(own)) % period - period / 2) / width, 80))


def _noise(rng, own):
    white = np.fft.fft(rng.normal(size=len(own)) + 1j * rng.normal(size=len(own)))
    return np.fft.ifft(white * (abs(np.fft.fftfreq(len(own))) < rng.uniform(0.05, 0.45)))


def _carrier(rng, own):
    return np.exp(2j * np.pi * rng.uniform(-0.3, 0.3) * np.arange(len(own)))


# Each takes the link's own signal, with one polarisation and unit power.
FOREIGN = {
    "tones": lambda rng, own: _tones(rng, own, int(rng.integers(2, 5)), False),
    "comb": lambda rng, own: _tones(rng, own, int(rng.integers(5, 60)), rng.random() < 0.5),
    "pump": lambda rng, own: own + 10 ** rng.uniform(-1, 1) * _carrier(rng, own),
    "pulses": _pulses,
    "noise": _noise,
    "shifted": lambda rng, own: own * _carrier(rng, own),
    "bursts": lambda rng, own: own * (np.arange(len(own)) % 4096 < 10 ** rng.uniform(2, 3.5)),
    "stronger": lambda rng, own: own,
}


def foreign(rng, kind, own):
    """With the power of `own`, unless it is to be stronger."""
    first = own.reshape(len(own), -1)[:, 0]
    field = FOREIGN[kind](rng, first / np.sqrt(np.mean(abs(first) ** 2)))
    gain_db = rng.uniform(0, 12) if kind == "stronger" else 0
    field = field * np.sqrt(np.sum(abs(own) ** 2) / np.sum(abs(field) ** 2)) * 10 ** (gain_db / 20)
    return field if own.ndim == 1 else np.outer(field, [0.6, 0.8j])
