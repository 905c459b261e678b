# SPDX-License-Identifier: GPL-3.0-or-later
"""How often blind --auto names the right constellation, refuses, and names a wrong one."""

import sys
from collections.abc import Iterator
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import formats
from random_captures import SNR_DB


def pass_rate(count: int, first: int) -> Iterator[str]:
    yield f"Named and unnamed formats from 5 to 30 dB, seeds {first} to {first + count - 1}:\n"
    right = wrong = named = 0
    for seed in range(first, first + count):
        sent, snr_db, found = formats.named_blind(seed)
        named += sent in formats.NAMED
        right += found == sent
        wrong += found not in (sent, None)
        # A refusal is listed where the receiver's table of tolerances says that it decodes.
        if found != sent and (found or snr_db > SNR_DB.get(sent, (99,))[0]):
            yield f"- Seed {seed}: {sent} at {snr_db:.1f} dB is called {found or 'nothing'}"
    yield f"- **{wrong} of {count} are named wrongly.** Of the {named} with a name, {right} get it"
