# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep of format 1 to 3, made fit to go on: sums by two rules must not be added."""

from .._receivers import table
from .._receivers.entry import Changed
from .results import SweepResults

LAST_OLD_FORMAT = 3


def brought_forward(earlier: SweepResults) -> tuple[SweepResults, list[str]]:
    """Also the receivers whose decisions have changed. Their links are counted again."""
    points, recounted = {}, list[str]()
    for place, point in earlier._points.items():
        settings = earlier._plan.cases[place.case]
        changes = {
            name: table.named(name).recovery.changed_in_format_4(settings.link)
            for name in settings.counted
        }
        if names := [name for name, what in changes.items() if what == Changed.DECISIONS]:
            recounted += names
        elif point.is_final(settings):
            points[place] = point
        else:
            tallies = (
                tally._replace(moments=None) if what == Changed.SNR else tally
                for tally, what in zip(point.tallies, changes.values(), strict=True)
            )
            points[place] = point._replace(tallies=tuple(tallies))
    return SweepResults(earlier._plan, points, earlier._estimates), [*dict.fromkeys(recounted)]
