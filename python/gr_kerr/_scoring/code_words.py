# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts errors after FEC, for sent bits that are no code words.

Decoding to their syndrome is the same as scrambling: take a pseudo-random code word, and invert
each LLR where that differs from the sent bit. With the all-zero word, erasures would look right.
"""

import functools
import math
import operator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaincinv

from .. import _checks
from .._design.ldpc import Code
from .._model.fixed_random import permutation, random_bytes

# The interleaver's window: 8 of DVB-S2's long words. Changing it would change stored counts.
WINDOW_BITS = 2**19
ENOUGH_WORD_ERRORS = 20  # to know their rate within a factor of 1.6
_RARE = 0.025  # each tail of the interval


class WordTally(NamedTuple):
    """Errors are of information bits. The windows' sums give their scatter about any mean."""

    words: int = 0
    word_errors: int = 0
    bit_errors: int = 0
    squared_bit_errors: int = 0  # word by word
    window_errors_squared: int = 0
    window_errors_by_words: int = 0
    window_words_squared: int = 0
    worst_word: int = 0  # the most bits that one had wrong, before or after decoding

    def plus(self, other: "WordTally") -> "WordTally":
        sums = map(operator.add, self[:-1], other[:-1])
        return WordTally._make([*sums, max(self.worst_word, other.worst_word)])

    @classmethod
    def from_json(cls, stored: Any, information_bits: int) -> "WordTally":
        tally = cls._make(_checks.integer(name, stored[name], 0, 2**99) for name in cls._fields)
        words, failed, wrong = tally[:3]
        if not (failed <= words and failed <= wrong <= failed * information_bits):
            raise ValueError("word_sums: are not those of any code words")
        return tally

    def interval(self, information_bits: int) -> tuple[float, float]:
        """The BER's, at 95 %. Errors come by the word, so their total is a weighted count, and this
        is the gamma interval for one: Fay and Feuer, Statistics in Medicine 16(7), 1997. Its upper
        end allows for one more failure, as bad as the worst word."""
        wrong, mean = self.bit_errors, self.bit_errors / (self.words + 1)  # one more may succeed
        by_words = self.squared_bit_errors - wrong * mean
        # Words of one window share its luck, and fail together if that is a fade.
        by_windows = (
            self.window_errors_squared
            - 2 * mean * self.window_errors_by_words
            + mean**2 * self.window_words_squared
        )
        variance, worst = max(by_words, by_windows), max(self.worst_word, 1)
        low = _gamma_quantile(wrong, variance, _RARE) if wrong and variance > 0 else 0.0
        high = _gamma_quantile(wrong + worst, max(variance, 0) + worst**2, 1 - _RARE)
        bits = self.words * information_bits
        return low / bits, min(high / bits, 1.0)


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    return float(gammaincinv(mean**2 / variance, probability)) * variance / mean


class WordCounter:
    """Takes a run's scored bits in order. What it counts does not depend on how they are cut up."""

    def __init__(self, code: Code) -> None:
        self._code, self._window_bits = code, _words_a_window(code) * code.length
        self._held: list[np.ndarray] = []  # LLRs, signed so that positive is right
        self._held_bits = 0
        self._tally: WordTally | None = WordTally()

    def add(self, llrs: np.ndarray, sent: np.ndarray) -> None:
        """`llrs` has a row for each sent symbol."""
        self._hold((llrs * _signs(llrs.shape[1]).take(sent, axis=0)).ravel())

    def erase(self, bits: int) -> None:
        for first in range(0, bits, self._window_bits):
            self._hold(np.zeros(min(self._window_bits, bits - first), np.float32))

    def abandon(self) -> None:
        """The receiver has turned out to give no LLRs."""
        self._tally, self._held, self._held_bits = None, [], 0

    def finish(self) -> WordTally | None:
        if self._held_bits >= self._code.length:
            self._count(np.concatenate(self._held))
        self._held, self._held_bits = [], 0
        return self._tally

    def _hold(self, llrs: np.ndarray) -> None:
        if self._tally is None:
            return
        self._held.append(llrs)
        self._held_bits += len(llrs)
        if self._held_bits >= 2 * self._window_bits:  # so that the last window is never a scrap
            rest = np.concatenate(self._held)
            while len(rest) >= 2 * self._window_bits:
                window, rest = np.split(rest, [self._window_bits])
                self._count(window)
            self._held, self._held_bits = [rest], len(rest)

    def _count(self, window: np.ndarray) -> None:
        """The bits that fill no whole word are left out from all over it, not from its end."""
        assert self._tally is not None
        code, words = self._code, len(window) // self._code.length
        order = _interleaver(len(window))[: words * code.length]
        llrs, (sent, signs) = window.take(order).reshape(words, -1), _scrambler(code)
        llrs *= signs[:words]
        places, sent = code.information_positions, sent[:words]
        arrived = np.count_nonzero(((llrs > 0) != sent).take(places, axis=1), axis=1)
        wrong = np.count_nonzero((code.decode(llrs).words != sent).take(places, axis=1), axis=1)
        total, worst = int(wrong.sum()), int(max(arrived.max(), wrong.max()))
        counts = words, int(np.count_nonzero(wrong)), total, int(wrong @ wrong)
        more = WordTally(*counts, total**2, total * words, words**2, worst)
        self._tally = self._tally.plus(more)


def _words_a_window(code: Code) -> int:
    return max(1, WINDOW_BITS // code.length)


@functools.cache
def _signs(bits: int) -> np.ndarray:
    """For each label, 1 where its bit is 1 and otherwise -1."""
    ones = np.arange(2**bits)[:, None] >> np.arange(bits)[::-1] & 1
    return (2 * ones - 1).astype(np.float32)


@functools.lru_cache(maxsize=2)
def _shuffled(count: int) -> np.ndarray:
    return permutation("interleaver", count)


@functools.lru_cache(maxsize=4)
def _interleaver(count: int) -> np.ndarray:
    """A pseudo-random permutation. Part of a longer one is as good, and saves a sort."""
    order = _shuffled(2 ** math.ceil(math.log2(count)))
    return order[order < count].astype(np.intp)


@functools.lru_cache(maxsize=2)
def _scrambler(code: Code) -> tuple[np.ndarray, np.ndarray]:
    """Code words for the longest window, and the same as signs."""
    shape = 2 * _words_a_window(code), code.information_bits
    draws = np.frombuffer(random_bytes("code words", math.prod(shape)), np.uint8)
    words = code.encode((draws & 1).reshape(shape))
    return words, 2 * words.astype(np.float32) - 1
