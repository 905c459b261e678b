# SPDX-License-Identifier: GPL-3.0-or-later
"""How often the coupled channel is within 0.2 dB of the split-step channel, or says how far off."""

import math
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import random_links
import real_lines
from random_links import FIBRES, QUIET_DB, Outcome


def _with_xpm(seed: int) -> tuple[Any, list[str]]:
    link, receivers = random_links.draw(seed)
    return link, [f"{name}+xpm" for name in receivers]


_KINDS = {
    "xpm": (_with_xpm, "edc+xpm and dbp:N+xpm"),
    "any": (random_links.draw, "edc and dbp:N"),
    "pair": (partial(random_links.draw, is_pair=True), "two channels, edc and dbp:N"),
    "pmd": (random_links.draw_with_pmd, "PMD, coherent and dbp:N+coherent"),
}

_HEADER = (
    "| Dispersion | Quiet runs | Their worst error, dB | Warned | Of them, within 0.1 dB | "
    "With no figure | Figure over error: least, median, most |",
    "|---|--:|--:|--:|--:|--:|---|",
)


def _row(fibre: str, outcomes: list[Outcome]) -> str:
    quiet = [abs(each.error_db) for each in outcomes if each.stated_db is None]
    warned = [(each.stated_db, abs(each.error_db)) for each in outcomes if each.stated_db]
    ratios = [stated / db for stated, db in warned if db > QUIET_DB and stated < math.inf]
    cells = [
        fibre,
        len(quiet),
        f"{max(quiet, default=0):.2f}",
        len(warned),
        sum(db < QUIET_DB / 2 for _, db in warned),
        sum(stated == math.inf for stated, _ in warned),
        "{:.1f}, {:.1f}, {:.1f}".format(*np.quantile(ratios, [0, 0.5, 1])) if ratios else "",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def _miss(seed: int, receiver: str, outcome: Outcome) -> str:
    said = f"a bound of {outcome.stated_db} dB" if outcome.stated_db else "no warning"
    return f"- Seed {seed}, {receiver}: off by {outcome.error_db:.2f} dB, with {said}"


def pass_rate(kind: str, count: int, first: int) -> Iterator[str]:
    draw, runs = _KINDS[kind]
    yield f"The coupled channel with {runs}, seeds {first} to {first + count - 1}:\n"
    by_fibre: dict[str, list[Outcome]] = {fibre: [] for fibre in FIBRES}
    passed = 0
    for seed in range(first, first + count):
        link, receivers = draw(seed)
        outcomes = random_links.compared(link, receivers)
        by_fibre[FIBRES[seed % len(FIBRES)]] += outcomes
        passed += all(each.holds for each in outcomes)
        for name, each in zip(receivers, outcomes, strict=True):
            if not each.holds:
                yield _miss(seed, name, each)
    yield f"- **{passed} of {count} pass** ({100 * passed / count:.1f} %)\n"
    yield from _HEADER
    for fibre, outcomes in by_fibre.items():
        yield _row(fibre, outcomes)


def on_lines(count: int, first: int) -> Iterator[str]:
    """The same on routes of elements, half of them with a channel plan."""
    quiet_db = real_lines.QUIET_DB
    yield f"The coupled channel on lines of elements, seeds {first} to {first + count - 1}:\n"
    outcomes, passed = list[Outcome](), 0
    for seed in range(first, first + count):
        link, receivers = real_lines.draw(seed)
        found = random_links.compared(link, receivers)
        misses = {
            n: o
            for n, o in zip(receivers, found, strict=True)
            if abs(o.error_db) > (o.stated_db or quiet_db)
        }
        outcomes, passed = outcomes + found, passed + (not misses)
        for name, each in misses.items():
            yield _miss(seed, name, each)
    yield f"- **{passed} of {count}** are within {quiet_db} dB, or the bound that they state\n"
    yield from _HEADER
    yield _row("Any", outcomes)
