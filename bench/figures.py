# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep's figures cost, once Matplotlib is imported."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio import kerr

_BACK_TO_BACK = kerr.Link.preset("long-haul", spans=0, osnr_db=24)
_ANY_POINTS = np.random.default_rng(0).normal(size=(256, 2)) @ [1, 1j]
_SWEEPS = {
    "One power of `c-band`": (kerr.Link.preset("c-band"), {}),
    "Shaped 256-QAM against its entropy": (
        _BACK_TO_BACK.replace(constellation="256qam"),
        {"entropy_bits": [6, 7, 8]},
    ),
    "256 random points against the OSNR": (
        _BACK_TO_BACK.replace(constellation=_ANY_POINTS),
        {"osnr_db": [18, 24, 30]},
    ),
}


def drawing() -> Iterator[str]:
    """Each is drawn once, as a second drawing would find the closed forms remembered."""
    yield "| Sweep | Four figures, CPU seconds |"
    yield "|---|--:|"
    for name, (link, vary) in _SWEEPS.items():
        results = kerr.sweep(link, 0, vary=vary, symbols=2048, training_symbols=1024)
        results.plot(kind="evm")
        with tempfile.TemporaryDirectory() as folder:
            started = time.process_time()
            for kind in ("ser", "ber", "snr", "rates"):
                results.plot(Path(folder, f"{kind}.png"), kind)
            yield f"| {name} | {time.process_time() - started:.2f} |"
