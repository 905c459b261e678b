# SPDX-License-Identifier: GPL-3.0-or-later
"""The diagnostics of a sweep's counts."""

from collections.abc import Iterator

from .._model.link import budget_of
from .._receivers import table
from .._receivers.entry import Changed
from .._scoring import linear_limit
from .._scoring.fec import without_llrs
from .plan import Place
from .results import SweepResults


def losses(results: SweepResults) -> Iterator[str]:
    """A warning for each receiver and point that has lost symbols."""
    for place, point in sorted(results._points.items()):
        for name, tally in zip(results._plan.cases[place.case].counted, point.tallies, strict=True):
            if tally.lost:
                yield f"{name} at {results._plan.in_words(place)} {tally.loss_in_words()}"


def undecoded(results: SweepResults) -> Iterator[str]:
    """Why receivers have no BER after FEC."""
    if not results._fec:
        return
    rows = results.rows
    if hard := dict.fromkeys(row.receiver for row in rows if row.code_words is None):
        yield f"fec: {without_llrs(hard)}; so the columns of FEC are empty there"
    if short := dict.fromkeys(row.receiver for row in rows if row.code_words == 0):
        yield (
            f"symbols: after training and pilots, too few are left to {', '.join(short)} for one "
            f"code word of {results._fec.name}; raise symbols, or use a shorter code"
        )


def excesses(results: SweepResults) -> Iterator[str]:
    """A warning for each receiver whose SNR passes the linear limit, with its worst point."""
    found: dict[str, list[tuple[float, Place, str, str]]] = {}
    for place, point in results._points.items():
        settings = results._plan.cases[place.case]
        limit_db = budget_of(settings.link).at_power(place.power_dbm).linear_snr_db
        for name, tally in zip(settings.counted, point.tallies, strict=True):
            snr_db = tally.snr_db
            if snr_db is not None and linear_limit.is_above(snr_db, tally.decided, limit_db):
                excess = linear_limit.excess_in_words(snr_db, limit_db)
                cause = linear_limit.likely_cause(settings.link, snr_db, tally.decided, limit_db)
                found.setdefault(name, []).append((snr_db - limit_db, place, excess, cause))
    for name, points in sorted(found.items()):
        _, place, excess, cause = max(points)
        more = f", and is above it at {len(points) - 1} more of the points" * (len(points) > 1)
        yield f"{name} at {results._plan.in_words(place)} {excess}{more}. {cause}"


def flattered_snrs(results: SweepResults) -> Iterator[str]:
    """A warning for each receiver whose finished points keep an SNR by the rule of formats 2 and 3.

    Those are the points with no BER's interval, so they are known after any number of saves.
    """
    found: dict[str, list[Place]] = {}
    for place in sorted(results._points):
        link = results._plan.cases[place.case].link
        for name, (row, _) in results._counted_at(place):
            is_earlier = row.snr_db is not None and row.ber_ci_high is None
            if is_earlier and table.named(name).recovery.changed_in_format_4(link) == Changed.SNR:
                found.setdefault(name, []).append(place)
    for name, (first, *others) in found.items():
        more = f" and {len(others)} more of the points" * bool(others)
        yield (
            f"resume: {name}'s SNR is too high at {results._plan.in_words(first)}{more}, as an "
            "earlier version let each symbol help to choose its own phase. The error counts are "
            "right; for the SNR, start again with --overwrite"
        )
