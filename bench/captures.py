# SPDX-License-Identifier: GPL-3.0-or-later
"""How many random captures the coherent receiver passes: with the link stated, and with --auto."""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gnuradio import kerr

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import random_captures


def _failure(seed: int, auto: bool, overrides: dict[str, Any]) -> str | None:
    capture = random_captures.draw(seed, **overrides)
    given = {"auto": True} if auto else capture.fields
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            results = kerr.decode(
                capture.samples, sent=capture.sent, sample_rate=capture.sample_rate, **given
            )
    except ValueError as refusal:
        return str(refusal)
    return random_captures.verdict(capture, results.rows[0])


def pass_rate(auto: bool, count: int, first: int, **overrides: Any) -> Iterator[str]:
    given = "only the sample rate and the sent symbols" if auto else "the link stated"
    given += "".join(f", {name} {value}" for name, value in overrides.items())
    yield f"Random captures with {given}, seeds {first} to {first + count - 1}:\n"
    passed = count
    for seed in range(first, first + count):
        if failure := _failure(seed, auto, overrides):
            passed -= 1
            yield f"- Seed {seed}: {failure}"
    yield f"- **{passed} of {count} pass** ({100 * passed / count:.1f} %)"
