# SPDX-License-Identifier: GPL-3.0-or-later
"""How often the 95 % intervals hold the mean over seeds, and how wide they are."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio import kerr

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import coverage_of

_SYMBOLS = 65_536  # as in the presets' sweeps
_CASES = {
    "`c-band` at 1 dBm, `edc`": (kerr.Link.preset("c-band"), 1, "edc"),
    "`long-haul` at 3 dBm, `edc`": (kerr.Link.preset("long-haul"), 3, "edc"),
    "The paper's link at 2 dBm, `mfs-pr`": (kerr.Link(), 2, "mfs-pr"),
    "Plain noise: 20 dB of OSNR, `edc`": (
        kerr.Link.preset("long-haul", spans=0, osnr_db=20),
        0,
        "edc",
    ),
}


def coverage(count: int, first: int) -> Iterator[str]:
    yield f"Intervals that hold the mean, of seeds {first} to {first + count - 1}:\n"
    yield "| Link | SER | BER | SNR | GMI | Binomial SER | SER's width over that one's |"
    yield "|---|--:|--:|--:|--:|--:|--:|"
    for name, (link, power_dbm, receiver) in _CASES.items():
        rows = [
            kerr.sweep(
                link, [power_dbm], receivers=receiver, symbols=_SYMBOLS, errors=0, seed=seed
            ).rows[0]
            for seed in range(first, first + count)
        ]
        held, widths = coverage_of.held(rows), coverage_of.widths_over_binomial(rows)
        cells = [
            *(str(held.get(column, "")) for column in ("ser", "ber", "snr_db", "gmi")),
            str(coverage_of.held_by_binomial(rows)),
            f"{np.mean(widths):.2f}, at most {max(widths):.2f}",
        ]
        yield f"| {name} | {' | '.join(cells)} |"
