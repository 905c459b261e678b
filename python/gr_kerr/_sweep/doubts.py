# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep's user must be told of its counts."""

from collections.abc import Iterator

from .._model.gaussian_noise import linear_snr_db
from .._model.link import quietly_replaced
from .._scoring import linear_limit
from .plan import Place
from .results import SweepResults


def losses(results: SweepResults) -> Iterator[str]:
    """A warning for each receiver and point that has lost symbols."""
    for place, point in sorted(results._points.items()):
        for name, tally in zip(results._plan.cases[place.case].counted, point.tallies, strict=True):
            if tally.lost:
                yield f"{name} at {results._plan.in_words(place)} {tally.loss_in_words()}"


def excesses(results: SweepResults) -> Iterator[str]:
    """A warning for each receiver whose SNR passes the linear limit, with its worst point."""
    found: dict[str, list[tuple[float, Place, float, float]]] = {}
    for place, point in results._points.items():
        settings = results._plan.cases[place.case]
        limit_db = linear_snr_db(quietly_replaced(settings.link, power_dbm=place.power_dbm))
        for name, tally in zip(settings.counted, point.tallies, strict=True):
            snr_db = tally.snr_db
            if snr_db is not None and linear_limit.is_above(snr_db, tally.decided, limit_db):
                found.setdefault(name, []).append((snr_db - limit_db, place, snr_db, limit_db))
    for name, points in sorted(found.items()):
        _, place, snr_db, limit_db = max(points)
        more = f", and is above it at {len(points) - 1} more of the points" * (len(points) > 1)
        yield (
            f"{name} at {results._plan.in_words(place)} "
            f"{linear_limit.excess_in_words(snr_db, limit_db)}{more}. {linear_limit.CAUSES}"
        )
