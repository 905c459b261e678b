# SPDX-License-Identifier: GPL-3.0-or-later
"""How often each impairment of a random capture is stated, and how often it is then right."""

import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import random_faults


def pass_rate(is_blind: bool, count: int, first: int) -> Iterator[str]:
    mode = "blind" if is_blind else "data-aided"
    yield f"Impairments, {mode}, seeds {first} to {first + count - 1}:\n"
    tallies: dict[str, list[float | None]] = defaultdict(list)
    covered: Counter[str] = Counter()
    for seed in range(first, first + count):
        capture = random_faults.draw(seed)
        try:
            found = random_faults.measured(capture, is_blind)
        except ValueError:
            yield f"- Seed {seed}: no lock"
            continue
        misses = random_faults.misses(capture.drawn, found)
        in_margins = random_faults.misses(capture.drawn, found, in_margins=True)
        for name in random_faults.truths(capture.drawn):
            figure = re.sub("_[xy]_", "_", name)
            covered[figure] += in_margins.get(name, 2) <= 1
            if not re.search("one polarisation|is real", found["unmeasured"].get(name, "")):
                tallies[figure].append(misses.get(name))
            if misses.get(name, 0) > 1:
                yield f"- Seed {seed}: {name} is off by {misses[name]:.2f} tolerances"
    yield "\n| Figure | Cases | Stated | Wrong | Worst, in tolerances | Within the margin |"
    yield "|---|--:|--:|--:|--:|--:|"
    for name, cases in tallies.items():
        stated = [miss for miss in cases if miss is not None]
        wrong, worst = sum(miss > 1 for miss in stated), max(stated, default=0)
        counts = f"{len(cases)} | {len(stated)} | {wrong} | {worst:.2f} | {covered[name]}"
        yield f"| `{name}` | {counts} |"
