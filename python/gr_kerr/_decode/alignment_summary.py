# SPDX-License-Identifier: GPL-3.0-or-later
"""How points at one sample a symbol were aligned, as `decode` stores and prints it."""

import cmath
import math
from typing import Any

from .._receivers.points import Aligned


def of(report: Aligned) -> list[dict[str, Any]]:
    return [
        {
            "column": found.column + 1,
            "first_sent_period": found.delay,
            "conjugated": found.conjugated,
            "gain": abs(found.gain),
            "phase_deg": math.degrees(cmath.phase(found.gain)),
        }
        for found in report.polarizations
    ]


def in_words(alignment: list[dict[str, Any]]) -> str:
    lines = ["One sample per symbol, so the points are aligned and scored, and not equalised."]
    for name, found in zip("XY", alignment, strict=False):
        subject = (
            f"{name} is column {found['column']}. It starts" if len(alignment) > 1 else "They start"
        )
        lines.append(
            f"{subject} at sent period {found['first_sent_period']:,}, with a gain of "
            f"{found['gain']:.4g} at {found['phase_deg']:.1f} degrees"
            + ", conjugated"
            * found["conjugated"]
        )
    return "\n".join(lines)
