# SPDX-License-Identifier: GPL-3.0-or-later
"""A line of elements beside plain spans."""

import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial

from gnuradio import kerr
from timing import on_cores

_ROUNDS = 3
_ELEMENTS = [
    {"element": "fiber"},
    {"element": "attenuator", "loss_db": 1},
    {"element": "amplifier", "gain_db": 17, "tilt_db": 0.1},
    {"element": "pdl", "pdl_db": 0.1},
    {"element": "filter", "bandwidth_hz": 50e9, "loss_db": 5},
    {"element": "amplifier"},
]
_PUMPED = [{"element": "fiber", "raman_gain_db": 10}, {"element": "amplifier"}]


def _in_turn(*works: Callable[[], object]) -> list[float]:
    """The median seconds of each. The machine's drift falls on all alike."""
    seconds: list[list[float]] = [[] for _ in works]
    with on_cores(2):
        for _ in range(_ROUNDS):
            for work, times in zip(works, seconds, strict=True):
                started = time.perf_counter()
                work()
                times.append(time.perf_counter() - started)
    return [*map(statistics.median, seconds)]


def beside_plain_spans() -> Iterator[str]:
    def point(link: kerr.Link, channel: str) -> None:
        warnings.filterwarnings("ignore", "route: edc has no equaliser")
        kerr.sweep(link, 0, receivers="edc", channel=channel, symbols=65_536, errors=0)

    yield "| One point, 10 x 80 km | Plain spans, s | Six elements a span | Raman pumps |"
    yield "|---|--:|--:|--:|"
    for preset, channel in (
        ("long-haul", "split-step"),
        ("long-haul", "coupled"),
        ("c-band", "coupled"),
    ):
        links = (kerr.Link.preset(preset, route=r and 10 * r) for r in (None, _ELEMENTS, _PUMPED))
        plain, *others = _in_turn(*(partial(point, link, channel) for link in links))
        ratios = " | ".join(f"{seconds / plain:.2f} times" for seconds in others)
        yield f"| `{preset}`, {channel} | {plain:.1f} | {ratios} |"
