# SPDX-License-Identifier: GPL-3.0-or-later
"""Counting after FEC: the scrambler, the interleaver, the interval and the net rate."""

import itertools

import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._design.ldpc import code_named
from gr_kerr._model.link import signal_of
from gr_kerr._scoring import code_words
from gr_kerr._scoring.code_words import WordCounter
from gr_kerr._scoring.fec import checked_fec
from helpers import z_score
from small_code import write_gallager_code

LINK = kerr.Link.preset("long-haul", spans=0, interferers=0, sps=2)


@pytest.fixture(scope="module")
def code(tmp_path_factory):
    return code_named(write_gallager_code(tmp_path_factory.mktemp("code") / "small.alist"))


def through_noise(rng, bits, deviation):
    noisy = 2.0 * bits - 1 + deviation * rng.normal(size=bits.shape)
    return (2 * noisy / deviation**2).astype(np.float32)


def counted(code, llrs, bits):
    counter = WordCounter(code)
    counter.add(llrs[:, None], bits)
    return counter.finish()


@pytest.mark.parametrize("ones", [0.5, 0.02])
def test_any_bits_fail_as_often_as_real_code_words(code, ones):
    rng, words = np.random.default_rng(1), 1500
    sent = code.encode(rng.integers(0, 2, (words, code.information_bits), np.uint8))
    wrong = (code.decode(through_noise(rng, sent, 0.83)).words != sent)[
        :, code.information_positions
    ]
    bits = (rng.random(sent.size) < ones).astype(np.uint8)
    tally = counted(code, through_noise(rng, bits, 0.83), bits)
    assert tally.words == words
    assert 200 < tally.word_errors < 1300
    assert abs(z_score(tally.word_errors, words, wrong.any(axis=1).sum(), words)) < 4.5
    assert abs(tally.bit_errors - wrong.sum()) < 4.5 * wrong.sum(axis=1).std() * np.sqrt(2 * words)


def test_the_counts_do_not_depend_on_the_pieces(code, monkeypatch):
    monkeypatch.setattr(code_words, "WINDOW_BITS", 2000)
    rng = np.random.default_rng(2)
    bits = rng.integers(0, 2, 20_001, np.uint8)
    llrs = through_noise(rng, bits, 0.8)
    llrs[7000:12_000] = 0
    counter, cuts = WordCounter(code), sorted([0, *rng.integers(0, 7000, 20), 7000])
    for start, stop in itertools.pairwise(cuts):
        counter.add(llrs[start:stop, None], bits[start:stop])
    counter.erase(5000)
    counter.add(llrs[12_000:, None], bits[12_000:])
    whole = counted(code, llrs, bits)
    assert counter.finish() == whole
    assert 0 < whole.word_errors < whole.words == 20_001 // 240


def test_erased_words_have_half_their_bits_wrong(code):
    counter = WordCounter(code)
    counter.erase(100 * code.length)
    tally, bits = counter.finish(), 100 * code.information_bits
    assert tally.word_errors == tally.words == 100
    assert abs(tally.bit_errors - bits / 2) < 4.5 * np.sqrt(bits) / 2


def test_a_gap_of_a_whole_word_and_a_dead_bit_of_the_label_are_spread_over_all():
    """They erase 23 % in all, and this code of rate 4/9 corrects over twice that."""
    code, rng = code_named("dvb-s2-short:1/2"), np.random.default_rng(3)
    sent = rng.integers(0, 256, 2025 * 8, np.uint8)
    llrs = 20 * np.unpackbits(sent[:, None], axis=1).astype(np.float32) - 10
    llrs[:, 3], llrs[4050:6075] = 0, 0
    counter = WordCounter(code)
    counter.add(llrs, sent)
    assert counter.finish()[:3] == (8, 0, 0)


@pytest.mark.parametrize(
    ("deviation", "fades"), [(0.66, 0), (0.72, 0), (0.8, 0), (1.2, 0), (0.66, 0.25)]
)
def test_the_interval_holds_the_mean(code, monkeypatch, deviation, fades):
    """From under one failed word in a run to all 64; and fades that each take a window of 4 words.
    At 95 %, fewer than 88 of 100 has a chance of 0.0015."""
    monkeypatch.setattr(code_words, "WINDOW_BITS", 4 * code.length)
    rng, tallies = np.random.default_rng(4), []
    for _ in range(100):
        bits = rng.integers(0, 2, 64 * code.length, np.uint8)
        is_heard = np.repeat(rng.random(16) >= fades, 4 * code.length)
        tallies.append(counted(code, through_noise(rng, bits, deviation) * is_heard, bits))
    bers = np.array([tally.bit_errors for tally in tallies]) / (64 * code.information_bits)
    low, high = np.transpose([tally.interval(code.information_bits) for tally in tallies])
    assert bers.mean() > 0
    assert ((low <= bers) & (bers <= high)).all()
    assert np.sum((low <= bers.mean()) & (bers.mean() <= high)) >= 88
    if deviation >= 0.8 or fades:  # with many failures it is under twice what the scatter needs
        assert np.mean(high - low) < 2 * 3.92 * bers.std()


SIX_POINTS = np.exp(2j * np.pi * np.arange(6) / 6)


@pytest.mark.parametrize(
    ("fields", "name", "bits"),
    [
        ({}, "dvb-s2:3/4", 3),
        ({}, "dvb-s2-short:3/4", 4 * 11_880 / 16_200),
        ({"constellation": "bpsk"}, "dvb-s2:1/4", 0.25),
        ({"constellation": "64qam", "entropy_bits": 5}, "dvb-s2:5/6", 4),
        ({"constellation": "64qam", "entropy_bits": 5}, "dvb-s2:2/3", 3),  # all signs are parity
        ({"constellation": "64qam", "entropy_bits": 5}, "dvb-s2:3/5", None),
        ({"constellation": "256qam", "entropy_bits": 2.5}, "dvb-s2:1/2", None),
        ({"constellation": "32qam", "entropy_bits": 4}, "dvb-s2:4/5", 3),
        ({"constellation": "4pam", "entropy_bits": 1.5}, "dvb-s2:1/2", 0.5),
        ({"constellation": "qpsk", "priors": [1, 2, 3, 5]}, "dvb-s2:9/10", None),
        ({"constellation": SIX_POINTS}, "dvb-s2:2/3", np.log2(6) - 1),
        ({"constellation": SIX_POINTS[:5]}, "dvb-s2:9/10", None),
    ],
)
def test_the_net_rate_is_what_amplitude_shaping_can_send(fields, name, bits):
    fec, signal = checked_fec(name), signal_of(LINK.replace(**fields))
    assert fec.net_gbps(signal, 0.5) == (bits and pytest.approx(2 * 32 * bits / 2))
    assert bool(fec.why_no_net_rate(signal)) == (bits is None)
