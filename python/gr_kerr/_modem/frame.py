# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame's layout: a header, pilots, and the code words that fill the rest.

Both ends must agree on all of it, in every release, so `tests/stored` holds a sample.
"""

import itertools
import warnings
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import _native
from .._coherent import stages
from .._coherent.acquisition import PILOT_SPACING
from .._coherent.chain import PHASE_WINDOW
from .._design import ldpc
from .._estimation.header import HEADER_PERIODS, SIGNS
from .._model.fixed_random import permutation
from .._model.sent import UNKNOWN
from .._model.shaping import entropy_bits
from .._model.signal import Signal, read_only
from . import pas

_FORMAT = "modem 1"
_UNCODED_SYMBOLS = 248  # by which a frame with no code grows: the data of 8 blocks of pilots
# With packets of an Ethernet frame's size. The rest of 6 % is for the idle end of a finite signal.
_MOST_OVERHEAD, _USUAL_PACKET_BYTES = 0.057, 1500
_MOST_PERIODS = 2**20
_MOST_RATE_LOSS_BITS = 0.02


class Frame(NamedTuple):
    known: np.ndarray  # by period and polarisation, UNKNOWN where data go
    codec: _native.frame_codec

    @property
    def periods(self) -> int:
        return len(self.known)

    @property
    def payload_bytes(self) -> int:
        """Of one long packet."""
        return self.codec.bytes - _native.frame_overhead_bytes - _native.length_bytes


def _shuffle(use: str, count: int) -> np.ndarray:
    return permutation(f"{_FORMAT} {use}", count)


def _like_data(signal: Signal, use: str, count: int) -> np.ndarray:
    """Symbols in the priors' proportions, so that their power and their errors are the data's."""
    order = _shuffle(f"{use} points", len(signal.points))
    edges = np.round(np.cumsum(signal.probabilities[order]), 9)  # alike on every machine
    return order[np.searchsorted(edges, (_shuffle(use, count) + 0.5) / count)]


def _periods(signal: Signal, data_symbols: int) -> int:
    blocks = -(-data_symbols // ((PILOT_SPACING - 1) * signal.polarizations))
    return HEADER_PERIODS + blocks * PILOT_SPACING


def _known(signal: Signal, data_symbols: int) -> np.ndarray:
    periods, pols = _periods(signal, data_symbols), signal.polarizations
    known = np.full((periods, pols), UNKNOWN, np.int16)
    # From each point's opposite. Of equals the larger is taken, as a point at 0 repeats nothing.
    distances = np.round(abs(signal.points[:, None] + signal.points), 6)
    distances -= 1e-7 * np.round(abs(signal.points), 1)
    for p in range(pols):
        half = _like_data(signal, f"header {p}", len(SIGNS))
        opposite = distances.argmin(axis=1)[half]
        known[:HEADER_PERIODS, p] = np.append(half, np.where(SIGNS > 0, half, opposite))
        pilots = known[HEADER_PERIODS::PILOT_SPACING, p]
        pilots[:] = _like_data(signal, f"pilots {p}", len(pilots))
    spare = np.flatnonzero(known == UNKNOWN)[data_symbols:]
    known.flat[spare] = _like_data(signal, "filling", len(spare))
    return known


def _code_words(signal: Signal, length: int, information_bits: int) -> int:
    """The fewest that keep the overhead down."""
    bits, amplitudes = signal.bits_per_symbol, pas.amplitudes_of(signal)
    shaped_bits = len(amplitudes.label_bits) if amplitudes else 0
    shaping_bits = bits - entropy_bits(signal.probabilities)
    for words in itertools.count(1):
        symbols = -(-words * length // bits)
        periods = _periods(signal, symbols)
        offered = (words * information_bits - symbols * shaping_bits) / 8
        if periods > _MOST_PERIODS:
            break
        if symbols * shaped_bits > words * information_bits:  # by a last symbol that is not full
            continue
        carried = offered - _native.frame_overhead_bytes - _native.length_bytes
        carried /= 1 + _native.length_bytes / _USUAL_PACKET_BYTES
        spent = offered * periods * signal.polarizations * bits / (words * length)
        if 0 < spent <= (1 + _MOST_OVERHEAD) * carried:
            return words
    raise ValueError(
        f"code, entropy_bits: a frame would take over {_MOST_PERIODS} symbol periods; the code is "
        "too long, or the symbols carry too little"
    )


def _places(
    signal: Signal, symbols: int, information: np.ndarray, coded_bits: int
) -> tuple[np.ndarray, np.ndarray]:
    """See `frame_codec::tables`. The interleaver is random, over all of the frame's words."""
    amplitudes = pas.amplitudes_of(signal)
    labels = np.arange(symbols * signal.bits_per_symbol, dtype=np.uint32).reshape(symbols, -1)
    shaped = labels[:, list(amplitudes.label_bits if amplitudes else ())].ravel()
    if amplitudes:
        information = information[_shuffle("amplitudes", len(information))]
    is_free, is_left = np.ones(labels.size, bool), np.ones(coded_bits, bool)
    is_free[shaped] = is_left[information[: len(shaped)]] = False
    free = np.flatnonzero(is_free)
    places = np.empty(coded_bits, np.uint32)
    places[information[: len(shaped)]] = shaped
    places[is_left] = free[_shuffle("interleaver", len(free))][: coded_bits - len(shaped)]
    return information, places


def _axes(signal: Signal) -> list[int]:
    """See `demapper`: for each bit, 0 if it sets I alone and 1 if Q; or none."""
    bits = range(signal.bits_per_symbol)
    points, priors = (a.reshape([2] * len(bits)) for a in (signal.points, signal.probabilities))
    of_i, of_q = (
        tuple(b for b in bits if np.ptp(part, axis=b).max() > 1e-9)
        for part in (points.real, points.imag)
    )
    product = priors.sum(axis=of_i, keepdims=True) * priors.sum(axis=of_q, keepdims=True)
    is_separable = not set(of_i) & set(of_q) and abs(product - priors).max() < 1e-9
    return [int(b in of_q) for b in bits] if is_separable else []


def _check(signal: Signal) -> None:
    if len(signal.points) != 2**signal.bits_per_symbol:
        raise ValueError(
            f"constellation: the modem needs 2, 4, 8... points, not {len(signal.points)}"
        )
    if abs(signal.probabilities @ signal.points) > 1e-3:
        raise ValueError(
            "constellation, priors: the modem's coherent receiver needs points whose mean is 0"
        )


def _check_rate(signal: Signal, amplitudes: pas.Amplitudes, code: ldpc.Code) -> None:
    shaped, bits = len(amplitudes.label_bits), signal.bits_per_symbol
    if code.length * shaped > code.information_bits * bits:
        raise ValueError(
            f"code, entropy_bits: shaping sets {shaped} of each symbol's {bits} bits, which leaves "
            f"parity no room unless the code's rate is at least {shaped / bits:.3f}; that of "
            f"{code.name} is {code.information_bits / code.length:.3f}"
        )


def _matcher(signal: Signal, amplitudes: pas.Amplitudes, symbols: int) -> _native.matcher:
    shaped, bits = len(amplitudes.label_bits), signal.bits_per_symbol
    matcher = _native.matcher(amplitudes.counts(symbols))
    loss = entropy_bits(signal.probabilities) - (bits - shaped) - 8 * matcher.bytes / symbols
    if loss > _MOST_RATE_LOSS_BITS:
        warnings.warn(
            f"priors: the distribution matcher falls {loss:.3f} bit a symbol short of their "
            f"entropy, as it has {len(amplitudes.probabilities)} amplitudes to keep count of",
            stacklevel=2,
        )
    return matcher


def frame_of(signal: Signal, code: ldpc.Code | None) -> Frame:
    """It depends on neither the rates nor the pulse."""
    stages.at_two_sps(signal, "link: the modem")
    _check(signal)
    return _frame(signal.replace(symbol_rate=1.0, sps=2, rolloff=0.1), code)


@lru_cache(maxsize=4)
def _frame(signal: Signal, code: ldpc.Code | None) -> Frame:
    length = code.length if code else _UNCODED_SYMBOLS * signal.bits_per_symbol
    positions = code.information_positions if code else np.arange(length)
    amplitudes = pas.amplitudes_of(signal)
    if amplitudes and code:
        _check_rate(signal, amplitudes, code)
    words = _code_words(signal, length, len(positions))
    symbols = -(-words * length // signal.bits_per_symbol)
    information = (length * np.arange(words)[:, None] + positions).ravel()
    known = _known(signal, symbols)
    codec = _native.frame_codec(
        known,
        HEADER_PERIODS,
        code.native if code else None,
        ldpc.ITERATIONS,
        _matcher(signal, amplitudes, symbols) if amplitudes else None,
        amplitudes.letter_bits if amplitudes else 0,
        *_places(signal, symbols, information, words * length),
        stages.phase_smoother(signal, PHASE_WINDOW),
        stages.soft_detector(signal),
        _axes(signal),
    )
    return Frame(read_only(known), codec)
