# SPDX-License-Identifier: GPL-3.0-or-later
"""The distribution matcher, and the shaping that the modem builds on it."""

import math
from contextlib import nullcontext
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr import _native
from gr_kerr._design import ldpc
from gr_kerr._modem import ends
from random_outages import plain_link, with_noise


def sequences(counts):
    return math.factorial(sum(counts)) // math.prod(map(math.factorial, counts))


def exactly_matched(counts, data):
    """Arithmetic decoding in rationals."""
    counts, place, letters = (
        list(counts),
        Fraction(int.from_bytes(data, "big"), 256 ** len(data)),
        [],
    )
    while left := sum(counts):
        edges = np.cumsum([0, *counts]).tolist()
        letter = next(k for k in range(len(counts)) if place * left < edges[k + 1])
        place = (place * left - edges[letter]) / counts[letter]
        counts[letter] -= 1
        letters.append(letter)
    return letters


@pytest.mark.parametrize("seed", range(20))
def test_any_bytes_come_back_from_letters_of_the_composition(seed):
    rng = np.random.default_rng(seed)
    counts = rng.multinomial(10 ** rng.uniform(0, 3.7), rng.dirichlet([0.5] * rng.integers(1, 17)))
    matcher = _native.matcher(counts)
    most = math.log2(sequences(counts.tolist()))
    assert most - 8.01 < 8 * matcher.bytes <= most
    size = matcher.bytes
    patterns = [bytes(size), b"\xff" * size, (b"\x80" + bytes(size))[:size], rng.bytes(size)]
    for data in (np.frombuffer(each, np.uint8) for each in patterns):
        letters = matcher.match(data)
        assert np.bincount(letters, minlength=len(counts)).tolist() == counts.tolist()
        np.testing.assert_array_equal(matcher.dematch(letters), data)
    wrong = rng.integers(256, size=counts.sum(), dtype=np.uint8)
    assert len(matcher.dematch(wrong)) == size


def test_it_is_arithmetic_decoding():
    counts, rng = [13, 7, 0, 3, 2], np.random.default_rng(0)
    matcher = _native.matcher(counts)
    for data in (rng.bytes(matcher.bytes) for _ in range(50)):
        assert matcher.match(np.frombuffer(data, np.uint8)).tolist() == exactly_matched(
            counts, data
        )


SHAPED = [
    ("16qam", 3.2, "dvb-s2:1/2", 1),
    ("32qam", 4.4, "dvb-s2-short:2/3", 2),
    ("64qam", 5.0, "dvb-s2:3/4", 2),
    ("64qam", 2.6, "dvb-s2:5/6", 1),
    ("128qam", 6.3, "dvb-s2:3/4", 1),
    ("256qam", 7.3, "dvb-s2:3/4", 1),
    ("256qam", 6.0, None, 2),
]


@pytest.mark.parametrize(("name", "entropy_bits", "code", "polarizations"), SHAPED)
def test_shaping_has_the_priors_and_nearly_their_entropy(name, entropy_bits, code, polarizations):
    link = plain_link(constellation=name, entropy_bits=entropy_bits, polarizations=polarizations)
    sender, chosen = kerr.modem_transmitter(link, code), code and ldpc.code_named(code)
    packets = [bytes(sender.frame_bytes - 1000), np.random.default_rng(0).bytes(1500)]
    symbols = ends.finite_symbols(link, chosen, packets)
    expected = len(symbols) * link.probabilities
    counts = np.bincount(symbols, minlength=len(expected))
    assert (abs(counts - expected) < 4.5 * np.sqrt(expected) + 2).all()

    # The data's symbols are 31 in 32 after the header, but for under 31 periods of filling.
    data_symbols = (sender.frame_periods - 256) * 31 / 32 * polarizations
    parity_bits = (
        link.bits_per_symbol * (1 - chosen.information_bits / chosen.length) if code else 0
    )
    carried_bits = 8 * (sender.frame_bytes + 34) / data_symbols
    assert 0 < entropy_bits - parity_bits - carried_bits < 0.02

    samples = with_noise(np.random.default_rng(1), sender.process(packets), 25 if code else 40)
    assert kerr.modem_receiver(link, code).process(samples) == packets


def test_shaping_carries_the_same_rate_through_more_noise():
    """Both carry 4 bits a symbol, for which Shannon needs 11.8 dB."""
    rng = np.random.default_rng(0)
    packets, received = [rng.bytes(1500) for _ in range(20)], []
    for entropy_bits, code in ((None, "dvb-s2:2/3"), (5.2, "dvb-s2:4/5")):
        link = plain_link(constellation="64qam", entropy_bits=entropy_bits)
        samples = with_noise(rng, kerr.modem_transmitter(link, code).process(packets), 13.3)
        receiver = kerr.modem_receiver(link, code)
        with pytest.warns(match="no frame has passed") if not entropy_bits else nullcontext():
            received.append(receiver.process(samples))
    assert received == [[], packets]
