# SPDX-License-Identifier: GPL-3.0-or-later
"""Which channel model a link gets, where none is named."""

from collections.abc import Callable, Iterable, Sequence

from .._design import coupled_scope, memoryless
from .._design.coupled_bound import Removal
from .._model.link import Link, line_of
from .._receivers import user_code
from .._receivers.entry import Receiver, View
from .._receivers.table import is_the_papers
from .channel import check_powers
from .channel_models import Coupled, Memoryless, SplitStep, is_too_wide


def removals_of(receivers: Iterable[Receiver]) -> list[Removal]:
    """A user's receiver may do all that one of a single channel can, and some that are given the
    compensated channel follow its phase."""
    return [
        Removal(
            spm=entry.compensator.steps is not None or user_code.is_users(entry.name),
            slow_phase=bool(entry.recovery.tracks)
            or entry.recovery.cancels_xpm
            or entry.view == View.COMPENSATED,
            xpm=entry.recovery.cancels_xpm,
        )
        for entry in receivers
    ]


def default_kind(
    link: Link,
    powers_dbm: Sequence[float],
    removals: Sequence[Removal],
    needs_dispersion: bool,
    is_modelled: bool = False,
) -> str:
    """On fibre it is split-step, unless sps could not hold the band and there is no need to.
    `is_modelled` says that a receiver assumes the memoryless channel."""
    is_asked_for = is_modelled and not line_of(link).is_dispersive
    if is_the_papers(link, is_asked_for) and not (needs_dispersion or memoryless.obstacle(link)):
        return Memoryless.kind
    if not is_too_wide(link):
        return SplitStep.kind
    check_powers(link, powers_dbm)
    return (Coupled if coupled_scope.is_valid_for(link, powers_dbm, removals) else SplitStep).kind


def common_kinds(kinds: list[str], all_suit_coupled: Callable[[], bool]) -> list[str]:
    """For links that are compared, from each one's default. They get the same, unless the coupled
    channel would warn on some, and sps cannot hold the band of others. Those others keep it, as it
    is within 0.2 dB of split-step on them."""
    if len({*kinds}) == 1:
        return kinds
    if Coupled.kind in kinds and all_suit_coupled():
        return [Coupled.kind] * len(kinds)
    return [kind if kind == Coupled.kind else SplitStep.kind for kind in kinds]
