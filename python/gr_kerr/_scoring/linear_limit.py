# SPDX-License-Identifier: GPL-3.0-or-later
"""The matched filter's SNR with no Kerr effect, which no receiver's points can honestly pass."""

import math

from scipy.special import gammaincinv, ndtri

from .._estimation.chance import FALSE_ALARM
from .._model.constellations import lie_on_a_line
from .._model.link import Link, budget_of
from .._model.transceiver_entries import is_linear
from .row import Row

# A pulse that is cut short or coarsely sampled has an energy within about 0.2 % of its formula's.
_SAMPLING_DB = 0.01
_FLATTERED = (
    "Its points then depend on their own symbol's decision, as posterior means do, or on copies of "
    "that symbol, so its SNR and EVM mean nothing"
)
_REAL = (
    "Real points gain up to 3 dB with the same decisions, as they leave out the noise in Q. If its "
    "points are not real, its SNR and EVM mean nothing"
)
_LIMITED = (
    "The link's front_end is not linear, and may press the noise towards the points, as a limiter "
    "does. That raises the SNR and mends no error, so go by the BER"
)


def stated_limit_db(link: Link) -> float:
    """For samples that may be anyone's, of which the link's amplifiers say nothing."""
    if link.osnr_db is not None:
        return budget_of(link).linear_snr_db
    return math.inf if link.transceiver_snr_db is None else link.transceiver_snr_db


def is_above(snr_db: float, count: int, limit_db: float) -> bool:
    """By more than chance allows. The noise of `count` symbols is a sum of as many exponentials,
    less the two that the gains fit; and those gains scatter, which counts for more below -3 dB."""
    if not snr_db > limit_db:
        return False
    variance = 10 ** (-max(limit_db, -300) / 10)
    noise_luck_db = -10 * math.log10(gammaincinv(count - 2, FALSE_ALARM) / count)
    gain_luck_db = 20 * math.log10(1 - ndtri(FALSE_ALARM) * math.sqrt(variance / (2 * count)))
    return snr_db > limit_db + math.hypot(noise_luck_db, gain_luck_db) + _SAMPLING_DB


def likely_cause(link: Link, snr_db: float, count: int, limit_db: float) -> str:
    """Of an excess. Real points have half the noise, and half its degrees of freedom."""
    if not is_linear(link.front_end):
        return _LIMITED
    is_above_real = is_above(snr_db, max(count // 2, 3), limit_db + 10 * math.log10(2))
    return _REAL if lie_on_a_line(link.points) and not is_above_real else _FLATTERED


def excess_in_words(snr_db: float, limit_db: float) -> str:
    """It follows the receiver's name, as the diagnostics below do."""
    return (
        f"has an SNR of {snr_db:.2f} dB, which is {snr_db - limit_db:.2f} dB above the "
        "linear limit that the link's noise sets"
    )


def diagnose_snr(link: Link, snr_db: float, count: int, limit_db: float) -> str | None:
    """A warning if the SNR passes the limit, for samples whose noise may not be the link's."""
    if not is_above(snr_db, count, limit_db):
        return None
    excess, cause = excess_in_words(snr_db, limit_db), likely_cause(link, snr_db, count, limit_db)
    return f"{excess}. {cause}; or the samples have less noise than that"


def diagnose_capture(link: Link, row: Row, limit_db: float) -> str | None:
    if row.snr_db is None:
        return None
    return diagnose_snr(link, row.snr_db, row.symbols - row.lost, limit_db)
