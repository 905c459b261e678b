# SPDX-License-Identifier: GPL-3.0-or-later
"""Which receivers can be sampled, and on which links."""

import numpy as np

from .._model.link import Link, drifts, signal_of
from .._receivers.entry import Rule
from .._receivers.table import named

MAX_HYPOTHESES = 2**13
MAX_LEVELS = 2**8
MAX_STRONGEST_CASES = 2**17  # hypotheses times levels
_FLAT = 1e-3  # a spread of the pulse's power, below which rounding picks the strongest template


def rule_of(name: str) -> Rule | None:
    return named(name).recovery.rule


def obstacle(link: Link, name: str, assumes_kerr: bool) -> str:
    """Why one with a rule must be counted on this link; empty if it can be sampled."""
    if signal_of(link).pulse_reach:
        return "a long pulse gives the link memory"
    if rule_of(name) == Rule.STRONGEST and assumes_kerr and link.eta and len(link.levels) > 1:
        power = link.pulse_samples**2
        mean = np.average(power, weights=power)
        if np.average((power / mean - 1) ** 2, weights=power) < _FLAT**2:
            return "with a flat pulse all templates are equally strong, and rounding picks one"
    return ""


def check_one_polarization(link: Link) -> None:
    if link.polarizations > 1:
        raise ValueError(
            "method: importance needs polarizations=1, as it draws one symbol at a time and the "
            "Kerr effect ties X to Y; use count"
        )


def check_steady(link: Link) -> None:
    if fields := drifts(link):
        raise ValueError(
            f"method: importance needs steady lasers, as {' and '.join(fields)} would tie each "
            "symbol to those before it; use count"
        )


def check_size(link: Link, name: str) -> None:
    reachable = link.level_probabilities[signal_of(link).rings.members]
    hypotheses, levels = np.count_nonzero(reachable[link.probabilities > 0]), len(link.levels)
    sizes = [(hypotheses, MAX_HYPOTHESES, "pairs of point and level")]
    if rule_of(name) != Rule.MATCHED:
        sizes.append((levels, MAX_LEVELS, "levels"))
    if rule_of(name) == Rule.STRONGEST:
        sizes.append((hypotheses * levels, MAX_STRONGEST_CASES, "pairs times levels"))
    for size, limit, what in sizes:
        if size > limit:
            raise ValueError(
                f"method: importance takes at most {limit} {what} for {name}, and this link has "
                f"{size} at {link.power_dbm:g} dBm; use count, fewer interferers or fewer rings"
            )
