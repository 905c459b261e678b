# SPDX-License-Identifier: GPL-3.0-or-later
"""A tally's 95 % intervals: by batch means, and widened for a gain fitted on other symbols."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, log_ndtr, ndtri

from .. import _native
from .._model.link import Link
from .._model.shaping import entropy_bits
from .blocks import COUNTS, ERRORS, LOG_BIT_POSTERIORS, LOST, MOMENTS, SYMBOLS
from .tally import ErrorBars, Tally

_Z = float(ndtri(0.975))
# A run with no errors may have missed 3.69 of them. In Gaussian noise at a high SNR, each bit error
# costs pi / ln 2 bits of GMI, with the near misses that go with it.
_UNSEEN_LOSS_BITS = -math.log(0.025) * math.pi / math.log(2)


class _GainLuck(NamedTuple):
    """One draw of a gain's error holds for the whole run, so the blocks cannot show what it did.

    To second order an error d is noise of |d|^2, and the squared Q factor follows the SNR. These
    are the run's error variance over what it would be with the best gain, and with a typical one.
    """

    over_best: float = 1.0
    over_typical: float = 1.0

    def widened(self, low: float, high: float, bers: tuple[float, float]) -> tuple[float, float]:
        """The ends of something that goes as the BER does. `bers` are the BER's own."""
        return (
            low * min(1.0, _ber_ratio(bers[0], self.over_best)),
            high * max(1.0, _ber_ratio(bers[1], self.over_typical)),
        )


def _ber_ratio(ber: float, snr_ratio: float) -> float:
    if not 0 < ber < 0.5:
        return 1.0
    minus_q = ndtri(ber)
    return math.exp(log_ndtr(minus_q * math.sqrt(snr_ratio)) - log_ndtr(minus_q))


def _gain_luck(tally: Tally, moments: np.ndarray) -> _GainLuck:
    if not (tally.gain_symbols and tally.moments and tally.snr_db is not None):
        return _GainLuck()
    best, gains = 10 ** (-tally.snr_db / 10), np.array(_native.gains(tally.moments))
    had = best + float(np.mean(abs(1 / gains - 1) ** 2))
    # The fitted gain and the run's own both scatter as the blocks' do, each by its length.
    one_symbol = np.nan_to_num(_native.gain_variance(moments)) * moments[:, ::5].sum()
    typical = best + one_symbol * (1 / tally.gain_symbols + 1 / tally.decided)
    return _GainLuck(had / best, had / typical)


def _loss_interval(losses: np.ndarray, symbols: np.ndarray, is_slow: bool) -> np.ndarray:
    """As ratios to the mean. Rare large terms skew it, as they do a count that scatters alike."""
    margin = _native.margin_of_mean(losses, symbols, is_slow) * symbols.sum()
    if not (margin > 0 and losses.sum() > 0):
        return np.ones(2)
    events = (_Z * losses.sum() / margin) ** 2
    return gammaincinv([events, events + 1], [0.025, 0.975]) / events


def error_bars_of(link: Link, tally: Tally) -> ErrorBars:
    if tally.error_bars:
        return tally.error_bars
    if not tally.blocks:
        return ErrorBars(*_native.confidence_interval(tally.errors, tally.symbols))
    sums, moments = tally.blocks.sums, tally.blocks.sums[:, MOMENTS]
    is_slow, luck = _native.is_phase_slow(moments), _gain_luck(tally, moments)
    sers, bers = _native.error_intervals(tally[:3], sums[:, COUNTS], link.bits_per_symbol, is_slow)
    ends = (min(end, 1.0) for interval in (sers, bers) for end in luck.widened(*interval, bers))

    is_slow = is_slow or _native.are_errors_correlated(sums[:, ERRORS], sums[:, SYMBOLS])
    # The blocks of a sweep that an earlier format began cover only the rest.
    shrinking = math.sqrt(sums[:, SYMBOLS].sum() / tally.symbols)
    snr_margin_db = gmi_margin = None
    if tally.snr_db is not None:
        margin = _native.snr_margin_db(moments, False, is_slow)
        snr_margin_db = margin * shrinking if math.isfinite(margin) else None
    if (gmi := tally.rates(link)[1]) is not None:
        entropy = entropy_bits(link.probabilities)
        losses = entropy * sums[:, LOST] - sums[:, LOG_BIT_POSTERIORS] / math.log(2)
        ratios = 1 + (_loss_interval(losses, sums[:, SYMBOLS], is_slow) - 1) * shrinking
        low, high = luck.widened(ratios[0], ratios[1], bers)
        margin = max((entropy - gmi) * max(high - 1, 1 - low), _UNSEEN_LOSS_BITS / tally.symbols)
        gmi_margin = float(min(margin, entropy))
    return ErrorBars._make([*ends, snr_margin_db, gmi_margin])


def settled(link: Link, tally: Tally) -> Tally:
    """Nothing will be added to it, so it keeps its error bars and not the blocks behind them."""
    return tally._replace(error_bars=error_bars_of(link, tally), blocks=None, gain_symbols=0)
