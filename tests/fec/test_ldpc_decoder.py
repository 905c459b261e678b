# SPDX-License-Identifier: GPL-3.0-or-later
"""The decoder against its NumPy twin, sum-product and a published curve."""

import functools
from pathlib import Path

import ldpc_twin as twin
import numpy as np
import pytest
from gnuradio import gr
from gr_kerr._design.dvb_s2_tables import ADDRESSES
from gr_kerr._design.ldpc import code_named

ALIST = str(Path(gr.prefix(), "share/gnuradio/fec/ldpc/n_0100_k_0042_gap_02.alist"))
SHORT = "dvb-s2-short:8/9"
# Codes, and an Eb/N0 at which they need some iterations. 5/6 has one group four times in a layer.
CASES = {SHORT: 4.2, "dvb-s2-short:1/2": 2.5, "dvb-s2:5/6": 3.8, ALIST: 3}


def received(name, words, eb_n0_db, seed=0):
    code, rng = code_named(name), np.random.default_rng(seed)
    sent = twin.random_words(code, words, rng)
    return code, sent, twin.bpsk_llrs(code, sent, eb_n0_db, rng)


def assert_same(actual, expected):
    for one, other in zip(actual, expected, strict=True):
        np.testing.assert_array_equal(one, other)


def assert_decodes(code, llrs, sent, iterations=25):
    decoded = code.decode(llrs, iterations)
    assert decoded.is_code_word.all()
    assert (decoded.words == sent).all()


@functools.cache
def twins_case(name):
    """More words than lanes for the alist, so that lanes are used again."""
    code, sent, llrs = received(name, 150 if name == ALIST else 5, CASES[name])
    rng = np.random.default_rng(1)
    llrs[1::5] += 3 * rng.standard_normal(llrs[1::5].shape)  # these fail
    llrs[2::5] *= 1e4
    odd = rng.random(llrs[3::5].shape) < 0.004
    llrs[3::5][odd] = rng.choice([0, np.nan, np.inf, -np.inf, 1e-44, -3e38], odd.sum())
    llrs[4] = 2.0 * sent[4] - 1
    return code, llrs, twin.decode(code, llrs, 8)


@pytest.mark.parametrize("name", CASES, ids=lambda name: name[-12:])
def test_it_equals_its_twin(name, simd):
    code, llrs, expected = twins_case(name)
    assert {0, 8} < set(expected[2])
    assert_same(code.decode(llrs, 8), expected)
    assert_same(code.decode(llrs[2:3], 8), [part[2:3] for part in expected])


@pytest.mark.parametrize("name", ADDRESSES)
def test_every_code_works_near_capacity(name):
    rate = code_named(name).information_bits / code_named(name).length
    # This fits BPSK's capacity to 0.2 dB, and the long codes work about 0.7 dB above that.
    capacity_db = -1.1 + 5.2 * rate**2
    code, sent, llrs = received(name, 2, capacity_db + (2 if "short" in name else 1.4))
    assert_decodes(code, llrs, sent, 50)


def test_it_is_within_0_05_db_of_the_published_curve():
    """At 10 iterations that has 7.2 % of words wrong at 3.8 dB. Allow 3 standard errors."""
    code, sent, llrs = received(SHORT, 1000, 3.85)
    wrong = (code.decode(llrs, 10).words != sent)[:, : code.information_bits].any(axis=1)
    assert wrong.sum() < 72 + 3 * np.sqrt(72)


def test_it_is_within_0_2_db_of_sum_product():
    """With the same noise, at the rate where the gap is widest."""
    code = code_named("dvb-s2-short:3/5")
    channel = twin.GrayQam(4, code.length, np.random.default_rng(2))
    drawn = channel.draw(8)
    found = twin.sum_product_finds_zeros(code, channel.llrs(drawn, 1.95), 50)
    assert 0 < found.sum() < 8
    assert code.decode(channel.llrs(drawn, 2.15), 50).is_code_word[found].all()


@pytest.mark.parametrize("name", CASES, ids=lambda name: name[-12:])
def test_it_treats_every_code_word_alike(name):
    code, sent, llrs = received(name, 6, CASES[name] - 1)
    llrs[:3] *= np.where(np.arange(code.length) % 3, 1, 30)  # beliefs saturate
    one, other = code.decode(llrs, 12), code.decode(llrs * (1 - 2 * np.float32(sent)), 12)
    assert_same(one, (other.words ^ sent, *other[1:]))


@pytest.mark.parametrize("scale", [1e-42, 1e-30, 1e-3, 0.3, 7, 1e30])
def test_the_scale_does_not_matter(scale, simd):
    code, sent, llrs = received("dvb-s2-short:1/2", 2, 1.3)
    assert_decodes(code, np.float32(llrs.astype(float) * scale), sent)


@pytest.mark.parametrize(("points", "es_n0_db"), [(64, 16.3), (256, 21.3), (256, 45)])
def test_the_mixed_sizes_of_a_large_constellation(points, es_n0_db):
    """The first two are within a decibel of where the code starts to work."""
    code = code_named("dvb-s2:3/4")
    channel = twin.GrayQam(points, code.length, np.random.default_rng(3))
    assert_decodes(code, channel.llrs(channel.draw(4), es_n0_db), 0)


@pytest.mark.parametrize("erasure", [0, np.nan, 1e-9])
def test_erasures_among_noise(erasure):
    code, sent, llrs = received("dvb-s2:1/2", 2, 5.5)
    llrs[np.random.default_rng(4).random(llrs.shape) < 0.35] = erasure
    assert_decodes(code, llrs, sent, 50)


@pytest.mark.parametrize("certainty", [np.inf, 1e30, 500])
@pytest.mark.parametrize("known_bits", [4000, 8000, 8400, 9700, 14_000])
def test_known_bits_do_not_drown_the_others(certainty, known_bits):
    code, sent, llrs = received("dvb-s2-short:3/5", 2, 2.5)
    llrs[:, :known_bits] = certainty * (2.0 * sent[:, :known_bits] - 1)
    assert_decodes(code, llrs, sent)


@pytest.mark.parametrize("name", ["dvb-s2:2/3", "dvb-s2:9/10"])
def test_trapped_bits_do_not_spread_through_saturated_ones(name):
    """An information bit is surely wrong, and so are four parity bits after each of its checks."""
    code, sent, llrs = received(name, 2, 4.2)
    bit = code.information_bits - 1000
    runs = code.information_bits + code.checks.checks[code.checks.bits == bit, None] + np.arange(4)
    trapped = [bit, *runs.ravel()]
    llrs[:, trapped] = 20 * (1 - 2.0 * sent[:, trapped])
    decoded = code.decode(llrs, 200)
    assert not decoded.is_code_word.all()
    assert np.sum(decoded.words != sent) < 100


def test_a_few_infinite_llrs_may_be_wrong():
    code, sent, llrs = received("dvb-s2-short:1/2", 2, 3)
    llrs[:, 5::800] = np.inf * (1 - 2.0 * sent[:, 5::800])
    assert_decodes(code, llrs, sent)


@pytest.mark.parametrize("finite_share", [0, 0.01])
def test_hard_decisions_may_be_infinite(finite_share):
    """The channel carries 0.71 bits, and the code needs 0.5."""
    code, rng = code_named("dvb-s2:1/2"), np.random.default_rng(5)
    sent = twin.random_words(code, 2, rng)
    signs = 2 * np.float32(sent ^ (rng.random(sent.shape) < 0.05)) - 1
    sizes = np.float32(np.where(rng.random(sent.shape) < finite_share, 5, np.inf))
    assert_decodes(code, signs * sizes, sent)


@pytest.mark.parametrize("certainty", [1e6, 30])
def test_large_known_bits_do_as_well_as_infinite_ones(certainty):
    code, sent, llrs = received("dvb-s2-short:1/4", 40, -4)
    signs = 2.0 * sent[:, :2916] - 1
    llrs[:, :2916] = np.inf * signs
    passed = code.decode(llrs, 50).is_code_word
    assert passed.sum() > 20
    llrs[:, :2916] = certainty * signs
    assert_decodes(code, llrs[passed], sent[passed], 50)


def test_further_tries_equal_the_twins_in_any_batch():
    """More words are tried again than are gathered at once."""
    code, sent, llrs = received(ALIST, 900, 0)
    llrs *= 4
    llrs[::3, :20] = 1e6 * (2.0 * sent[::3, :20] - 1)
    llrs[1::3] = np.where(abs(llrs[1::3]) > 5, np.copysign(np.inf, llrs[1::3]), llrs[1::3])
    expected = twin.decode(code, llrs, 4)
    assert 256 < np.sum(~expected[1]) < 850
    assert_same(code.decode(llrs, 4), expected)


@pytest.mark.parametrize("name", [SHORT, ALIST], ids=["dvb-s2", "alist"])
@pytest.mark.parametrize("nothing", [0, -0.0, np.nan])
def test_an_erased_word_fails_and_favours_no_bit(name, nothing):
    code = code_named(name)
    decoded = code.decode(np.full((1, code.length), nothing, np.float32))
    assert not decoded.is_code_word[0]
    assert 0.45 < decoded.words.mean() < 0.55


def test_an_alist_of_dvbs_form_is_decoded_in_its_layers(tmp_path):
    code, _, llrs = received(SHORT, 3, 3.7)
    (path := tmp_path / "dvb.alist").write_text(twin.alist_text(*code.checks[1:]))
    assert code_named(path).digest == code.digest
    assert_same(code_named(path).decode(llrs, 6), code.decode(llrs, 6))
    # With one edge less it is not of that form, and must not be taken for it.
    path.write_text(twin.alist_text(*(np.delete(part, 30_000) for part in code.checks[1:])))
    code, sent, llrs = received(path, 8, 4.5)
    assert_decodes(code, llrs, sent)
