# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC decoder in plain NumPy, sum-product in floating point, and inputs for them."""

import math

import numpy as np
from scipy.special import entr, expit, logsumexp

UNITS_PER_NAT, MOST_INPUT, MOST_MESSAGE, MOST_BELIEF = 4, 40, 42, 127


def rows_of(code):
    return np.split(code.checks.bits, np.flatnonzero(np.diff(code.checks.checks)) + 1)


def layers_of(code):
    """The bits that each layer reads, as [place in the check, check]. Bit n is a certain 0."""
    rows, k, n = rows_of(code), code.information_bits, code.length
    if not code.name.startswith("dvb-s2"):
        return [row[:, None] for row in rows]
    lanes, count = np.arange(360), len(rows) // 360
    layers = []
    for j, row in enumerate(rows[:count]):
        first, own = row[row < k, None], k + j + count * lanes
        before = np.where(own > k, own - 1, n)
        layers.append(np.vstack([first - first % 360 + (first + lanes) % 360, own, before]))
    return layers


def satisfies(code, words):
    starts = np.flatnonzero(np.diff(code.checks.checks, prepend=-1))
    return ~np.bitwise_xor.reduceat(words[:, code.checks.bits], starts, axis=1).any(axis=1)


def _sample(code, llrs):
    n = code.length
    stride = next(s for s in range(n * 618 // 1000, 2 * n) if math.gcd(s, n) == 1)
    return abs(llrs[np.arange(min(n, np.clip(n // 8, 2048, 8192))) * stride % n]).astype(float)


def scale_of(code, llrs):
    """The least power of 2^(1/16) at which a sample claims no more doubt than the code resolves."""
    n, rate, bit = code.length, code.information_bits / code.length, 2**14
    sample = _sample(code, llrs)
    others = sample[np.isfinite(sample) & (sample > 0)]
    if not len(others):
        return 1
    fractions, exponents = np.frexp(others)
    sizes = 16 * (exponents - 1) + np.round(16 * np.log2((np.floor(16 * fractions) + 0.5) / 8))
    sizes, counts = np.unique(sizes.astype(int), return_counts=True)
    margin = math.sqrt(rate * (1 - rate)) * (0.03 + 4 / math.sqrt(n))
    each = round(bit * (1 - rate) * math.exp(-margin / (1 - rate)))
    whole, erased = each * len(sample), np.sum(~(sample > 0))
    allowed = min(max(whole - bit * erased, whole // 16), len(others) * max(each, 0.75 * bit))
    wrong = expit(-(2 ** (np.arange(-96, 81) / 16)))
    doubt = np.round(bit * (entr(wrong) + entr(1 - wrong)) / math.log(2))
    shifts = np.arange(-96 - sizes[-1], 81 - sizes[0])
    claims = doubt[np.clip(shifts[:, None] + sizes, -96, 80) + 96] @ counts
    return 2 ** (shifts[np.argmax(claims <= allowed)] / 16)


def box_plus(x, y):
    def correction(z):
        return np.round(UNITS_PER_NAT * np.log1p(np.exp(-z / UNITS_PER_NAT))).astype(int)

    return np.maximum(np.minimum(x, y) - correction(abs(x - y)) + correction(x + y), 0)


def _replies(inputs):
    spare = np.full((2, *inputs.shape[1:]), MOST_BELIEF)
    first, second, third = np.sort(np.concatenate([abs(inputs), spare]), axis=0)[:3]
    rest = box_plus(second, third)
    sizes = np.where(abs(inputs) == first, rest, box_plus(first, rest))
    signs = np.where(inputs < 0, -1, 1)
    return np.minimum(sizes, MOST_MESSAGE) * signs * signs.prod(axis=0)


def _try(code, llrs, scales, iterations):
    def limited(values):
        return np.clip(values, -MOST_BELIEF, MOST_BELIEF)

    with np.errstate(over="ignore"):
        scaled = np.where(np.isnan(llrs), 0, llrs).T * np.float32(-UNITS_PER_NAT * scales)
    beliefs = np.round(np.clip(scaled, -MOST_INPUT, MOST_INPUT)).astype(int)
    beliefs = np.vstack([beliefs, np.full(len(llrs), MOST_BELIEF)])
    layers = layers_of(code)
    messages = [np.zeros((*layer.shape, len(llrs)), int) for layer in layers]
    coins = (np.arange(code.length) * 0x9E3779B9 >> 31) % 2
    ties = np.where(abs(llrs) > 0, llrs > 0, coins)
    words, passed = np.zeros(llrs.shape, np.uint8), np.zeros(len(llrs), bool)
    counts = np.zeros(len(llrs), int)
    for iteration in range(iterations + 1):
        now = beliefs[:-1].T
        words[~passed], counts[~passed] = np.where(now, now < 0, ties)[~passed], iteration
        passed |= satisfies(code, words) & now.all(axis=1)
        if passed.all() or iteration == iterations:
            break
        for layer, kept in zip(layers, messages, strict=True):
            replies = _replies(limited(beliefs[layer] - kept))
            for bits, message, reply in zip(layer, kept, replies, strict=True):
                others = limited(beliefs[bits] - message)
                beliefs[bits] = limited(others + reply)
                message[:] = (beliefs[bits] - others) * (bits < code.length)[:, None]
            beliefs[-1] = MOST_BELIEF
    return words, passed, counts


def _rereadings(code, llrs):
    """The LLRs and the scale of each further try that a failed word gets."""
    sample = _sample(code, llrs)
    top = sample[np.isfinite(sample)].max(initial=0)
    rest = sample[(sample > 0) & (sample <= top / 2)]
    if len(rest) and rest.max() <= top / 4:
        known = np.where(abs(llrs) > top / 2, np.copysign(np.inf, llrs), llrs)
        yield known, scale_of(code, known)
    if scale_of(code, llrs) <= 0.5:
        yield llrs, 1
    if np.isinf(sample).any():
        finite = np.where(np.isinf(llrs), np.copysign(np.float32(top or 1), llrs), llrs)
        yield finite, scale_of(code, finite)


def decode(code, llrs, iterations):
    """What `Code.decode` gives, bit for bit."""
    results = _try(code, llrs, np.array([scale_of(code, word) for word in llrs]), iterations)
    tries = [(k, *one) for k in np.flatnonzero(~results[1]) for one in _rereadings(code, llrs[k])]
    if tries:
        words, new_llrs, scales = map(np.array, zip(*tries, strict=True))
        again = _try(code, new_llrs, scales, iterations)
        for n in np.flatnonzero(again[1])[::-1]:  # a word's first success stands
            for result, other in zip(results, again, strict=True):
                result[words[n]] = other[n]
    return results


def sum_product_finds_zeros(code, llrs, iterations):
    """Whether layered sum-product in double precision reaches the word of zeros, for each row."""
    beliefs = np.vstack([-llrs.T.astype(float), np.full(len(llrs), np.inf)])
    layers = layers_of(code)
    messages = [np.zeros((*layer.shape, len(llrs))) for layer in layers]
    found = np.zeros(len(llrs), bool)
    for _ in range(iterations):
        for layer, kept in zip(layers, messages, strict=True):
            soft = 2 / (1 + np.exp(np.clip(kept - beliefs[layer], -30, 30))) - 1  # tanh of half
            soft[soft == 0] = 1e-12
            others = soft.prod(axis=0) / soft
            replies = np.log((1 + others) / (1 - others))
            for bits, change in zip(layer, replies - kept, strict=True):
                beliefs[bits] += change
            kept[:] = replies
        found |= (beliefs > 0).all(axis=0)
        if found.all():
            break
    return found


class GrayQam:
    """Exact LLRs of a square QAM in Gaussian noise, behind a random bit interleaver.

    Each has the sign that it would have if its bit were 0, so they are those of the word of zeros.
    """

    def __init__(self, points, length, rng):
        self._bits, self._length, self._rng = round(math.log2(points)) // 2, length, rng
        self._order = rng.permutation(length)

    def draw(self, words):
        """The levels and the unit noise, on each axis of each symbol."""
        shape = words, -(-self._length // self._bits)
        levels = self._rng.integers(0, 2**self._bits, shape, np.int32)
        return levels, self._rng.standard_normal(shape, np.float32)

    def llrs(self, drawn, es_n0_db):
        # They are tabulated against the noise, in steps of 1/256 of its deviation.
        levels, noise = drawn
        index = np.arange(2**self._bits)
        amplitudes = 2.0 * index - index[-1]
        amplitudes *= math.sqrt(10 ** (es_n0_db / 10) / np.mean(amplitudes**2))
        labels = (index ^ index >> 1)[:, None] >> np.arange(self._bits) & 1
        received = amplitudes[:, None] + (np.arange(4096) - 2047.5) / 256
        logs = -((received[..., None] - amplitudes) ** 2) / 2
        table = [
            logsumexp(logs[..., b == 1], -1) - logsumexp(logs[..., b == 0], -1) for b in labels.T
        ]
        table = np.float32(np.stack(table, -1) * (1 - 2 * labels[:, None])).reshape(-1, self._bits)
        places = levels * 4096 + (noise * 256 + 2048).astype(np.int32)
        return table.take(places, axis=0).reshape(len(levels), -1).take(self._order, axis=1)


def bpsk_llrs(code, words, eb_n0_db, rng):
    mean = 4 * code.information_bits / code.length * 10 ** (eb_n0_db / 10)
    noise = rng.standard_normal(words.shape, np.float32)
    return np.float32(mean) * (2 * np.float32(words) - 1) + np.float32(math.sqrt(2 * mean)) * noise


def random_words(code, count, rng):
    return code.encode(rng.integers(0, 2, (count, code.information_bits), np.uint8))


def alist_text(checks, bits, is_padded=True):
    """The matrix that has ones at those rows and columns."""

    def lists(keys, values):
        ordered = values[np.lexsort((values, keys))] + 1
        return [part.tolist() for part in np.split(ordered, np.cumsum(np.bincount(keys))[:-1])]

    halves = lists(bits, checks), lists(checks, bits)
    widths = [max(map(len, half)) for half in halves]
    lines = [map(len, halves), widths, *(map(len, half) for half in halves)]
    for half, width in zip(halves, widths, strict=True):
        lines += [ones + [0] * (width - len(ones)) * is_padded for ones in half]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def random_checks(length, rows, degrees, rng):
    """Gallager's ensemble, as (checks, bits). An edge that is drawn twice counts once."""
    bits = np.repeat(np.arange(length), np.resize(degrees, length))
    return np.divmod(np.unique(rng.permutation(len(bits)) % rows * length + bits), length)
