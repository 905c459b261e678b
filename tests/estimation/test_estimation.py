# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimators, against the truth of the random captures."""

import tracemalloc

import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._coherent import identification
from gr_kerr._estimation import coarse, dispersion, excerpt
from gr_kerr._estimation.chance import NoSignal
from gr_kerr._model.link import signal_of
from gr_kerr._model.sent import from_array
from random_captures import draw, plain, spread_of


def estimated(samples):
    def pieces(size):
        return (samples[first : first + size] for first in range(0, len(samples), size))

    return coarse.of_capture(pieces, len(samples), [lambda rate: 1400 / rate])[1]


def check(capture):
    seen, drawn = estimated(capture.samples), capture.drawn
    assert seen.rate * drawn["sps"] * (1 + drawn["ppm"] * 1e-6) == pytest.approx(1, abs=20e-6)
    assert seen.spread == pytest.approx(spread_of(drawn), abs=1)
    assert seen.rolloff == pytest.approx(drawn["rolloff"], rel=0.2)
    offset = -drawn["offset"] if drawn["inverted"] else drawn["offset"]
    assert seen.carrier / seen.rate == pytest.approx(offset, abs=0.015)
    assert identification.constellation(seen) == drawn["constellation"]


@pytest.mark.parametrize("seed", range(6))
def test_a_random_capture_is_measured(seed):
    check(draw(seed))


HARD = {
    "skew that cancels the plain tone": {
        "iq_skew": [0.5, -0.5],
        "polarizations": 2,
        "offset": 0.05,
    },
    "tones beside a real one's": {"constellation": "bpsk", "iq_skew": 0.5, "offset": 0.03},
    "the most dispersion": {"km": 2350, "symbol_rate": 64e9},
    "a wall beside a narrow roll-off": {"rolloff": 0.02, "wall": 0.02, "pole": 0.4},
    "silence first": {"constellation": "qpsk", "snr_db": 7, "silence": 2000},
    "points on a line": {"constellation": "4pam", "polarizations": 2, "rotated": True},
    "few samples a symbol": {"sps": 1.3, "rolloff": 0.1},
}


@pytest.mark.parametrize("name", HARD)
def test_a_hard_capture_is_measured(name):
    usual = {"constellation": "16qam", "polarizations": 1}
    check(draw(0, 32_768, **plain() | usual | HARD[name]))


def test_the_sent_symbols_tell_what_a_weak_tone_cannot():
    hard = {"constellation": "qpsk", "snr_db": 5, "rolloff": 0.02, "polarizations": 1, "km": 300}
    for is_inverted in (False, True):
        capture = draw(0, **plain() | hard | {"inverted": is_inverted, "start": 2500})
        seen, sent = estimated(capture.samples), from_array(capture.sent)
        signal, squares = (
            signal_of(kerr.Link(**capture.fields)),
            np.fft.fftfreq(seen.waveform.shape[1], 0.5) ** 2,
        )
        off = np.fft.ifft(np.fft.fft(seen.waveform) * np.exp(-3j * np.pi * squares))  # by 3 symbols
        vague = seen._replace(waveform=off, spread=seen.spread - 3, spread_error=1.0)
        spread = dispersion.signed_spread(vague, signal, sent, 0)
        assert spread == pytest.approx(abs(spread_of(capture.drawn)), abs=0.3)
    assert dispersion.signed_spread(seen, signal, from_array(capture.sent[::-1]), 0) is None


TIME = np.arange(2**16)
NOISE = np.random.default_rng(0).standard_normal((len(TIME), 2)) @ [1, 1j]
BAND = np.fft.ifft(np.fft.fft(NOISE) * (abs(np.fft.fftfreq(len(TIME))) < 0.27))
NO_SIGNALS = {
    "noise": (NOISE, "flat"),
    "a band of noise": (BAND, "band about 0.5"),
    "the same on both": (np.c_[BAND, BAND], "band about 0.5"),
    "clicks": (BAND * (1 + 100 * (TIME % 9001 == 0)), "no symbol clock"),
    "tones": (np.exp(0.3j * TIME) + np.exp(-1.1j * TIME) + NOISE / 100, "in tones"),
    "a square wave": (np.sign(np.sin(TIME / 10)), "in tones"),
    "a chirp": (np.exp(8e-6j * TIME**2), "no symbol clock"),
    "a constant": (np.full(len(TIME), 3 + 1j), "silent"),
    "NaN": (np.full(len(TIME), np.nan + 0j), "silent"),
    "too few": (NOISE[:500], "500 samples"),
}


@pytest.mark.parametrize("name", NO_SIGNALS)
def test_what_is_no_signal_is_refused_with_a_reason(name):
    samples, reason = NO_SIGNALS[name]
    with pytest.raises(NoSignal, match=reason):
        estimated(samples)


def test_a_constellation_too_noisy_to_tell_is_not_guessed():
    capture = draw(0, **plain(), constellation="64qam", snr_db=8, polarizations=1)
    with pytest.raises(NoSignal, match="too blurred"):
        identification.constellation(estimated(capture.samples))


def test_a_burst_is_found_in_a_long_capture_in_bounded_memory():
    length, start, stop = 2**24, 9_000_000, 9_020_000

    def pieces(size):
        noise = np.resize(NOISE.astype(np.complex64), size)
        for first in range(0, length, size):
            places = np.arange(first, first + size)
            yield noise * (1 + (places >= start) * (places < stop))

    tracemalloc.start()
    place, samples = excerpt.strongest(pieces, length)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (place, place + samples.shape[1]) == pytest.approx((start, stop), abs=512)
    assert peak < 8 * length / 3
