# SPDX-License-Identifier: GPL-3.0-or-later
"""The sweep beside plain NumPy, and how gr-kerr scales."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import start_up
from comparison import Comparison, Peers, check_agreement, in_pieces, received
from gnuradio import kerr
from gr_kerr import _native
from gr_kerr._design import memoryless
from gr_kerr._design.rings import ring_limits
from gr_kerr._model.link import signal_of, symbol_noise_variance
from gr_kerr._receivers import table
from timing import CORES, median_seconds, on_cores

LINK = kerr.Link(power_dbm=2)
_ONE_POINT = "--preset long-haul --power 0 --receivers edc --errors 0"
_COMMANDS = ("--method importance", "--preset long-haul --power 0", "--preset c-band")
_LONG_RUNS = (
    "--method importance",
    "",
    "--symbols 1e7 --errors 1e4",
    f"{_ONE_POINT} --symbols 65536",
    f"{_ONE_POINT} --symbols 655360",
    f"{_ONE_POINT} --symbols 65536 --spans 100",
    f"{_ONE_POINT} --symbols 8192 --training-symbols 2048 --spans 1",
    f"{_ONE_POINT} --symbols 8192 --training-symbols 2048 --spans 1 --interferers 49 --sps 128",
)


def _sweep(link: kerr.Link, symbols: int, jobs: int = 1, rates: bool = True) -> list[int]:
    rows = kerr.sweep(
        link, [link.power_dbm], symbols=symbols, errors=0, jobs=jobs, information_rates=rates
    ).rows
    return [row.errors for row in rows]


def sweep(peers: Peers) -> Iterator[Comparison]:
    rings, variance, symbols = signal_of(LINK).rings, symbol_noise_variance(LINK), 2**16
    with np.errstate(divide="ignore"):
        log_priors = np.log(LINK.level_probabilities[rings.members])
    peer = peers.run(
        "numpy.sweep",
        symbols=symbols,
        points=LINK.points,
        pulse=LINK.pulse_samples,
        levels=LINK.levels / LINK.power_w,
        log_priors=log_priors,
        ring_limits=ring_limits(LINK.rings, rings.probabilities, variance)[1],
        eta=LINK.eta * LINK.power_w,
        variance=variance,
    )
    expected = np.array(_sweep(LINK, 32 * symbols)) / 32
    check_agreement((abs(peer["answer"] - expected) < 8 * np.sqrt(expected)).all(), "sweep")
    peer_rate = symbols / peer["seconds"] / 1e6
    rate = 4 / median_seconds(partial(_sweep, LINK, 4_000_000, rates=False), 5)
    yield Comparison("Six-receiver sweep, errors alone", "Msym/s", rate, "NumPy", peer_rate)
    rate = 4 / median_seconds(partial(_sweep, LINK, 4_000_000), 5)
    note = "the peer has neither"
    yield Comparison(
        "Six-receiver sweep, with MI and GMI", "Msym/s", rate, "NumPy", peer_rate, note
    )
    if len(CORES) > 1:
        with on_cores(2):
            double = 8 / median_seconds(partial(_sweep, LINK, 8_000_000, 2), 5)
        yield Comparison("The same, two cores", "Msym/s", double, "one core", rate)


def other_links() -> Iterator[str]:
    yield "| Link, one core | SIMD | Channel, MS/s | SS-MAP, MS/s | MxM-TS, MS/s | Sweep, Msym/s |"
    yield "|---|---|--:|--:|--:|--:|"
    best, *others = _native.simd_targets()
    cases = [("The paper's", LINK, target) for target in (best, *others) if target != "portable"]
    cases += [(f"{sps} sps", LINK.replace(sps=sps), best) for sps in (16, 8)]
    cases += [(name, LINK.replace(constellation=name), best) for name in ("64qam", "256qam")]
    for label, link, target in cases:
        _native.use_simd_target(target)
        symbols = 2**21 // len(link.levels)
        y = received(link, symbols).ravel()
        works: list[Callable[[], object]] = [
            partial(in_pieces, memoryless.channel(link, 0), [y, y], 2**16)
        ]
        works += [partial(table.receiver(link, name).run, [y]) for name in ("ss-map", "mxm-ts")]
        rates = [f"{len(y) / median_seconds(work) / 1e6:.0f}" for work in works]
        rates.append(
            f"{2 * symbols / median_seconds(partial(_sweep, link, 2 * symbols), 3) / 1e6:.2g}"
        )
        yield f"| {label} | {target} | {' | '.join(rates)} |"
    _native.use_simd_target("")


def command_cost(*flags: str) -> tuple[float, float, float]:
    """Of `gr_kerr sweep` on two cores: its seconds, its CPU seconds and its peak memory in MB."""
    # The child reports its own peak: the figure that wait4 gives would include this process's.
    script = (
        "import atexit; atexit.register(lambda: print(open('/proc/self/status').read()));"
        "from gr_kerr._cli import main; main()"
    )
    with tempfile.TemporaryDirectory() as folder, on_cores(2):
        started = os.times()
        command = [sys.executable, "-c", script, "sweep", *flags, "--out", folder]
        status = subprocess.check_output(command, text=True, env=os.environ)
        ended = os.times()
    peak_mb = int(status.split("VmHWM:")[1].split()[0]) / 1000
    return ended.elapsed - started.elapsed, sum(ended[2:4]) - sum(started[2:4]), peak_mb


def commands(_: Peers) -> Iterator[Comparison]:
    for flags in _COMMANDS:
        seconds, _cpu_seconds, peak_mb = command_cost(*flags.split())
        work = f"`gr_kerr sweep {flags}`, two cores"
        yield Comparison(work, "s", seconds, note=f"{peak_mb:.0f} MB at most")
    for words in (["--help"], ["demo", "six_receivers"]):
        seconds = np.median([start_up.cpu_seconds(*words) for _ in range(start_up.REPEATS)])
        note = "CPU time" + ", until its window shows" * ("demo" in words)
        yield Comparison(f"`gr_kerr {' '.join(words)}`", "s", seconds, note=note)


def long_runs() -> Iterator[str]:
    yield "| `gr_kerr sweep`, two cores | CPU seconds | Peak memory, MB |"
    yield "|---|--:|--:|"
    for flags in _LONG_RUNS:
        _, seconds, peak_mb = command_cost(*flags.split())
        yield f"| {f'`{flags}`' if flags else 'The default'} | {seconds:.0f} | {peak_mb:.0f} |"
