# SPDX-License-Identifier: GPL-3.0-or-later
"""The BER after FEC that an NGMI predicts: that of the same symbols and code in Gaussian noise, at
the SNR that gives that NGMI. Alvarado et al., J. Lightwave Technol. 33(20), 2015."""

import functools
from collections.abc import Sequence

import numpy as np

from .. import _native
from .._design import receive
from .._design.ldpc import Code
from .._model.awgn_theory import ngmi_at
from .._model.signal import Signal
from .code_words import ENOUGH_WORD_ERRORS, WINDOW_BITS, WordCounter, WordTally

_MOST_WINDOWS = 8
_SNRS_DB = -20.0, 44.0
_HALVINGS = 14  # which leave 0.002 dB


def predicted_bers(signal: Signal, code: Code, ngmis: Sequence[float]) -> list[float]:
    """Above an NGMI at which no word fails, it takes it that none would."""
    bers: dict[float, float] = {}
    for ngmi in sorted(set(ngmis)):
        tally = _in_noise(signal, code, round(ngmi, 4))
        bers[ngmi] = tally.bit_errors / (tally.words * code.information_bits)
        if not tally.word_errors:
            break
    return [bers.get(ngmi, 0.0) for ngmi in ngmis]


def _variance_for(signal: Signal, ngmi: float) -> float:
    low_db, high_db = _SNRS_DB
    for _ in range(_HALVINGS):
        middle_db = (low_db + high_db) / 2
        is_short = ngmi_at(signal, 10 ** (-middle_db / 10)) < ngmi
        low_db, high_db = (middle_db, high_db) if is_short else (low_db, middle_db)
    return 10 ** (-(low_db + high_db) / 20)


@functools.lru_cache(maxsize=256)
def _in_noise(signal: Signal, code: Code, ngmi: float) -> WordTally:
    variance, rng, tally = _variance_for(signal, ngmi), np.random.default_rng(0), WordTally()
    detector = receive.gaussian_detector(signal, variance, _native.detector_output.llrs)
    symbols = -(-max(WINDOW_BITS, code.length) // signal.bits_per_symbol)
    for _ in range(_MOST_WINDOWS):
        sent = rng.choice(len(signal.points), symbols, p=signal.probabilities)
        noise = rng.standard_normal(2 * symbols, np.float32).view(np.complex64)
        points = (signal.points[sent] + np.sqrt(variance / 2) * noise).astype(np.complex64)
        counter = WordCounter(code)
        counter.add(detector.run([points])[0].reshape(symbols, -1), sent)
        tally = tally.plus(counter.finish() or WordTally())
        if tally.word_errors >= ENOUGH_WORD_ERRORS:
            break
    return tally
