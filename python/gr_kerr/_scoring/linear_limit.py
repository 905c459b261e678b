# SPDX-License-Identifier: GPL-3.0-or-later
"""The matched filter's SNR with no Kerr effect, which no receiver's points can honestly pass."""

import math

from scipy.special import gammaincinv, ndtri

from .._estimation.chance import FALSE_ALARM
from .._model.gaussian_noise import linear_snr_db
from .._model.link import Link
from .row import Row

# A pulse that is cut short or coarsely sampled has an energy within about 0.2 % of its formula's.
_SAMPLING_DB = 0.01
CAUSES = (
    "Its points then depend on their own symbol's decision, as posterior means do, or on copies of "
    "that symbol, so its SNR and EVM mean nothing"
)


def stated_limit_db(link: Link) -> float:
    """For samples that may be anyone's, of which the link's amplifiers say nothing."""
    if link.osnr_db is not None:
        return linear_snr_db(link)
    return math.inf if link.transceiver_snr_db is None else link.transceiver_snr_db


def is_above(row: Row, limit_db: float) -> bool:
    """By more than chance allows. The noise of n symbols is a sum of n exponentials, less the two
    that the gains fit; and those gains scatter, which counts for more below -3 dB."""
    if row.snr_db is None or row.snr_db <= limit_db:
        return False
    count, variance = row.symbols - row.lost, 10 ** (-max(limit_db, -300) / 10)
    noise_luck_db = -10 * math.log10(gammaincinv(count - 2, FALSE_ALARM) / count)
    gain_luck_db = 20 * math.log10(1 - ndtri(FALSE_ALARM) * math.sqrt(variance / (2 * count)))
    return row.snr_db > limit_db + math.hypot(noise_luck_db, gain_luck_db) + _SAMPLING_DB


def excess_in_words(row: Row, limit_db: float) -> str:
    """It follows the receiver's name."""
    assert row.snr_db is not None
    return (
        f"has an SNR of {row.snr_db:.2f} dB, which is {row.snr_db - limit_db:.2f} dB above the "
        "linear limit that the link's noise sets"
    )


def doubt_of_capture(row: Row, limit_db: float) -> str | None:
    """It follows the receiver's name."""
    if not is_above(row, limit_db):
        return None
    return f"{excess_in_words(row, limit_db)}. {CAUSES}; or the samples have less noise than that"
