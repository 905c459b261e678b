# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings that follow the link if they are not given. All of a sweep's cases get the same, so
that a curve compares links and nothing else."""

import dataclasses
from collections.abc import Collection, Sequence
from typing import Any

from .._receivers import table
from .._receivers.entry import View
from .._simulation.channel_choice import common_kinds
from .._simulation.channel_models import is_too_wide
from .settings import Settings

NAMES = ("receivers", "channel", "accuracy_db")


def shared(cases: Sequence[Settings], names: Collection[str]) -> list[Settings]:
    """Each case comes with its own link's defaults for `names`."""
    if "receivers" in names:
        receivers = max((case.receivers for case in cases), key=_generality)
        again = {"channel": None} if "channel" in names else {}
        cases = [
            case if case.receivers == receivers else _with(case, receivers=receivers, **again)
            for case in cases
        ]
    if "channel" in names:
        each = [case.channel for case in cases]
        kinds = common_kinds(each, lambda: all(case.suits_coupled for case in cases))
        cases = [_with(case, channel=kind) for case, kind in zip(cases, kinds, strict=True)]
    if "accuracy_db" in names:
        accuracy_db = min(filter(None, (case.accuracy_db for case in cases)), default=None)
        cases = [_with(case, accuracy_db=accuracy_db) for case in cases]
    return list(cases)


def as_begun(case: Settings, earlier: Settings, names: Collection[str]) -> Settings:
    """With the earlier case's settings, where a release may have chosen them so. Some chose for
    each case alone, and took the coupled channel for links that are now known not to suit it."""
    if case.link != earlier.link:
        return case
    alone = _with(case, **dict.fromkeys(names))
    taken = {name: was for name in names if (was := getattr(earlier, name)) == getattr(alone, name)}
    if "channel" in names and is_too_wide(case.link) and earlier.channel_model.disperses:
        taken["channel"] = earlier.channel
    return _with(case, **taken)


def _with(case: Settings, **changes: Any) -> Settings:
    is_same = all(getattr(case, name) == value for name, value in changes.items())
    return case if is_same else dataclasses.replace(case, **changes)


def _generality(receivers: tuple[str, ...]) -> tuple[int, bool]:
    """Of the default sets, one that tracks more, or undoes the fibre, fits the others' links."""
    first = table.named(receivers[0])
    return len(first.recovery.tracks), first.view != View.COMPENSATED
