# SPDX-License-Identifier: GPL-3.0-or-later
"""The links, powers and receivers that the coupled channel is right for."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from .._model.link import Link, budget_of, grid_of, line_of
from .._model.power_map import power_map
from .._model.pulses import RRC
from . import coupled_span
from .coupled_bound import Bound, Cause, Removal, bound

EDC, BEST = Removal(spm=False, slow_phase=False), Removal(spm=True, slow_phase=True)
_MOST_RATE_RATIO = 128  # a faster neighbour costs as its square, and a slower one needs long frames
_STATED = 1.15  # times the bound, which some measured links come within 6 % of
_LEAST_KERR_SHARE = 0.01  # of the noise. With less, even five times as much costs under 0.2 dB
_CAUSES = {
    Cause.MIXING: "the coupled channel leaves out four-wave mixing among channels",
    Cause.SPREADING: "the coupled channel aliases the edges of the spectrum that SPM spreads",
    Cause.PMD: "pmd_ps_sqrt_km: the coupled channel has PMD only in the channel under test",
    Cause.CROSSTALK: "spacing_hz, symbol_rate, rolloff: the channels overlap, and the coupled "
    "channel leaves their crosstalk out",
}
_RECEIVERS = {
    EDC: "EDC",
    Removal(spm=True, slow_phase=False): "back-propagation",
    Removal(spm=False, slow_phase=True): "carrier recovery",
    BEST: "back-propagation and carrier recovery",
    Removal(spm=False, slow_phase=True, xpm=True): "XPM cancellation",
    BEST._replace(xpm=True): "back-propagation and XPM cancellation",
}


def for_any_receiver(compensate: bool) -> Removal:
    """Where the receiver is not known. One that gets the dispersion can back-propagate."""
    return EDC if compensate else BEST


def harmless_db(link: Link) -> float:
    """The bound up to which it is silent."""
    return 0.2 if line_of(link).is_plain and not link.channels else 0.15


def obstacle(link: Link) -> str | None:
    if link.pulse != RRC:
        return "pulse: the coupled channel needs a Nyquist link, with pulse rrc; use split-step"
    grid = grid_of(link)
    least_hz = (grid.symbol_rates[1:] + link.symbol_rate) / 2
    if any(abs(grid.offsets_hz[1:] - grid.offset_hz) < least_hz * (1 - 1e-12)):
        return (
            f"{'channels' if link.channels else 'spacing_hz'}, symbol_rate: the channels lie on "
            "one another, and the coupled channel has no crosstalk; use split-step"
        )
    if max(abs(np.log(grid.symbol_rates / link.symbol_rate))) > math.log(_MOST_RATE_RATIO):
        return (
            f"channels, symbol_rate: the coupled channel takes rates within {_MOST_RATE_RATIO} "
            "times the channel under test's; the unit is Bd"
        )
    return None


def _bounds(
    link: Link, powers_dbm: Sequence[float], removals: Sequence[Removal], noise: bool
) -> list[Bound]:
    """Beside neighbours of a fixed power, the worst need not be at the highest."""
    budgets = map(budget_of(link).at_power, sorted(powers_dbm, reverse=True))
    return [bound(each, removal, noise) for each in budgets for removal in dict.fromkeys(removals)]


def worst(link: Link, powers_dbm: Sequence[float], removals: Sequence[Removal]) -> Bound:
    return max(_bounds(link, powers_dbm, removals, True), key=lambda each: each.db)


def is_valid_for(link: Link, powers_dbm: Sequence[float], removals: Sequence[Removal]) -> bool:
    return not obstacle(link) and worst(link, powers_dbm, removals).db <= harmless_db(link)


def in_words(found: Bound) -> str:
    """What follows "its SNR". The only figure in dB is the bound."""
    point = f"with power_dbm={found.power_dbm:g}, after {_RECEIVERS[found.removal]}"
    if math.isinf(found.db):
        return f"could be off by any amount {point}"
    return f"could be off by up to {math.ceil(10 * _STATED * found.db) / 10:.1f} dB {point}"


def warn_of_error(
    link: Link,
    powers_dbm: Sequence[float],
    removals: Sequence[Removal],
    noise: bool = True,
    steps: int | None = None,
) -> None:
    """Warns once if the SNR may be off, at the power and receiver with the largest bound."""
    bounds = _bounds(link, powers_dbm, removals, noise)
    found, highest = max(bounds, key=lambda each: each.db), grid_of(link).at_power(max(powers_dbm))
    spans = power_map(highest, line_of(link)).span_counts
    needed = max(map(coupled_span.steps_for, spans), default=0)
    if steps and steps < needed and max(each.kerr_share for each in bounds) > _LEAST_KERR_SHARE:
        warnings.warn(
            f"steps: the coupled channel needs {needed} per span on this link, and with {steps} "
            "its SNR could be off by any amount",
            stacklevel=2,
        )
    if found.db > harmless_db(link):
        warnings.warn(
            f"{_CAUSES[found.cause]}, so its SNR {in_words(found)}; use split-step", stacklevel=2
        )
