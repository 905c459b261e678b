# SPDX-License-Identifier: GPL-3.0-or-later
"""The C band beside an earlier commit, and a line of elements beside plain spans."""

import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from os import environ
from pathlib import Path

from gnuradio import kerr
from timing import on_cores

_ROOT = Path(__file__).resolve().parents[1]
_ROUNDS = 3
_WORK = {
    "One power of `c-band`, `edc`": "--preset c-band --power 0 --receivers edc",
    "The whole `c-band` preset": "--preset c-band",
}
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


def _built(commit: str) -> Path:
    """Its packages, from a checkout under build/."""
    tree = _ROOT / "build" / f"commit-{commit}"
    if not (tree / "run").exists():
        archive = subprocess.check_output(["git", "-C", _ROOT, "archive", commit])
        tree.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
    subprocess.run([tree / "run", "python", "-c", ""], check=True)
    return tree / "build" / "run" / "stage"


def _sweep(stage: Path, flags: str) -> None:
    (packages,) = stage.glob("lib/python3*/dist-packages")
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            stage / "bin" / "gr_kerr",
            "sweep",
            *flags.split(),
            "--out",
            folder,
        ]
        subprocess.check_output([*map(str, command)], env={**environ, "PYTHONPATH": str(packages)})


def beside_commit(commit: str) -> Iterator[str]:
    stages = _built(commit), _ROOT / "build" / "run" / "stage"
    yield f"| On two cores, with start-up | {commit}, s | Now, s | Ratio |"
    yield "|---|--:|--:|--:|"
    for work, flags in _WORK.items():
        before, now = _in_turn(*(partial(_sweep, stage, flags) for stage in stages))
        yield f"| {work} | {before:.1f} | {now:.1f} | {now / before:.2f} |"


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
