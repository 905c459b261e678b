# SPDX-License-Identifier: GPL-3.0-or-later
"""Data that repeat either gain nothing on the matched filter, or draw a warning with the gain."""

import re
import warnings

import numpy as np
import pytest
from gnuradio import kerr
from numpy.fft import fft, fftfreq, ifft

PERIODS, TRAINING = 2**14, 2**12
SNRS_DB = {"bpsk": (3, 10), "qpsk": (5, 14), "16qam": (13, 25), "64qam": (19, 26)}


def gain_and_warning(seed, kind, beyond=range(-1, 6)):
    """The gain on the same noise behind a matched filter, and that which is warned of, in dB.
    A copy lies `beyond` the last tap by that many periods."""
    rng = np.random.default_rng([seed, len(kind)])
    name = str(rng.choice(list(SNRS_DB)))
    snr_db, rolloff = rng.uniform(*SNRS_DB[name]), 10 ** rng.uniform(-1.7, -0.3)
    taps, pols = int(rng.choice([7, 15, 31, 61])), 2 - (kind == "loop") * int(rng.integers(2))
    sent = x = rng.choice(kerr.Link(constellation=name).points, (PERIODS, pols))
    copy = np.roll(x[:, 0], rng.choice([-1, 1]) * (taps // 4 + rng.choice(beyond)))
    if kind == "loop":
        sent = x[: int(2 ** rng.uniform(4.5, 10))]
        x = np.resize(sent, x.shape)
    elif kind != "random":
        turned = copy * (-1 if name == "bpsk" else 1j)
        x[:, 1] = {"copy": copy, "conjugate": copy.conj(), "rotated": turned}[kind]
    f = fftfreq(2 * PERIODS, 0.5)[:, None]
    pulse = np.cos(np.pi / 2 * np.clip((abs(f) - 0.5) / rolloff + 0.5, 0, 1))
    noise = fft(rng.standard_normal((2 * PERIODS, pols, 2)) @ [1, 1j], axis=0) / 10 ** (snr_db / 20)
    bound_db = -10 * np.log10(np.mean(abs(ifft(noise * pulse, axis=0)[2 * TRAINING :: 2]) ** 2))
    delays = np.exp(-2j * np.pi * f * rng.uniform(-0.7, 0.7, pols))
    samples = ifft((2 * np.tile(fft(x, axis=0), (2, 1)) * pulse + noise) * delays, axis=0)
    samples = samples @ np.linalg.qr(rng.standard_normal((pols, pols, 2)) @ [1, 1j])[0]
    signal = {"constellation": name, "rolloff": rolloff, "polarizations": pols}
    link = kerr.Link(pulse="rrc", sps=2, symbol_rate=32e9, interferers=0, **signal)
    flags = {"period": sent.size * (kind == "loop"), "training_symbols": TRAINING * pols}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = kerr.decode(samples, link, sent=sent, taps=taps, **flags)
    said = re.search(r"about ([\d.]+) dB too high", " ".join(results.warnings))
    return results.rows[0].snr_db - bound_db, said and float(said[1])


@pytest.mark.parametrize("kind", ["copy", "conjugate", "rotated", "loop"])
def test_a_gain_is_warned_of(kind):
    found = [gain_and_warning(seed, kind) for seed in range(5)]
    assert all(said or gain_db < 0.1 for gain_db, said in found), found
    # The receiver's own loss, and the rounding, are within 0.3 dB.
    misses_db = [abs(said - gain_db) for gain_db, said in found if said]
    assert np.median(misses_db) < 0.3, found


@pytest.mark.parametrize("kind", ["random", "copy"])
def test_random_data_and_distant_copies_draw_no_warning(kind):
    found = [gain_and_warning(seed, kind, range(13, 40)) for seed in range(4)]
    assert all(said is None and gain_db < 0.1 for gain_db, said in found), found
