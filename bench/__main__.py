# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs each piece of work beside its peer, checks that the answers agree, and prints Markdown."""

import argparse
import os
import secrets
from collections.abc import Callable, Iterator
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads

import after_fec
import against_gnpy
import captures
import coherent
import coupled_error
import error_bars
import fibers
import figures
import flowgraphs
import formats_named
import impairments
import kernels
import ldpc
import modem
import modem_window
import optical_fiber
import power_profile
import real_lines_speed
import speed_table
import sweeps
import two_polarizations
import wide_band
import xpm
from comparison import Peers
from gr_kerr import _native
from timing import on_cores

COMPARISONS: dict[str, speed_table.Measure] = {
    "receivers": kernels.receivers,
    "two-polarizations": two_polarizations.beside_numpy,
    "channel": kernels.channel,
    "detectors": kernels.detectors,
    "decoder": flowgraphs.decoder,
    "fiber": fibers.scalar,
    "optics": optical_fiber.speed,
    "optics-ofdm": partial(optical_fiber.speed, only="OFDM"),
    "manakov": fibers.manakov,
    "spans": fibers.spans,
    "dbp": fibers.back_propagation,
    "cores": fibers.cores,
    "coupled-5": partial(wide_band.beside_split_step, 4, 16, 32_768, 600),
    "coupled": partial(wide_band.beside_split_step, 20, 48, 12_288, 2000),
    "coupled-numpy": wide_band.beside_numpy,
    "equalizer": coherent.equalizer,
    "coherent": coherent.receiver,
    "xpm": xpm.beside_numpy,
    "profile-numpy": power_profile.beside_numpy,
    "flowgraph": flowgraphs.link,
    "sweep": sweeps.sweep,
    "ldpc-rates": ldpc.rates,
    "ldpc-speed": ldpc.speed,
    "modem-receiver": modem.receiver,
    "commands": sweeps.commands,
}
TABLES: dict[str, Callable[[], Iterator[str]]] = {
    "two-polarizations-speeds": two_polarizations.speeds,
    "links": sweeps.other_links,
    "long": sweeps.long_runs,
    "figures": figures.drawing,
    "c-band": wide_band.c_band,
    "coupled-growth": wide_band.growth,
    "elements": real_lines_speed.beside_plain_spans,
    "modem": modem.speed,
    "modem-memory": modem.memory,
    "modem-window": modem_window.cliffs,
    "profile-speed": power_profile.speed,
    "gnpy": against_gnpy.examples,
    "interleaver": after_fec.interleaving,
    "ldpc-curve": ldpc.reference_curve,
    "ldpc-gap": ldpc.gap_to_sum_product,
    "ldpc-floor": ldpc.floors,
    "ldpc-threshold": ldpc.thresholds,
}
# Each with its usual number of seeds.
PASS_RATES: dict[str, tuple[Callable[[int, int], Iterator[str]], int]] = {
    "captures": (partial(captures.pass_rate, False), 500),
    "auto": (partial(captures.pass_rate, True), 500),
    "formats": (formats_named.pass_rate, 300),
    "rotation": (partial(captures.pass_rate, False, polarizations=2, rotation=1e-5), 100),
    "impairments": (partial(impairments.pass_rate, False), 200),
    "impairments-blind": (partial(impairments.pass_rate, True), 80),
    "optics-accuracy": (optical_fiber.pass_rate, 40),
    "error-bars": (error_bars.coverage, 100),
    "coupled-error": (partial(coupled_error.pass_rate, "any"), 200),
    "coupled-pair": (partial(coupled_error.pass_rate, "pair"), 200),
    "coupled-pmd": (partial(coupled_error.pass_rate, "pmd"), 40),
    "coupled-xpm": (partial(coupled_error.pass_rate, "xpm"), 60),
    "coupled-lines": (coupled_error.on_lines, 100),
    "modem-outages": (modem.through_outages, 200),
    "modem-threshold": (modem.near_threshold, 50),
    "profile": (power_profile.usual_line, 50),
    "profile-places": (power_profile.loss_anywhere, 100),
    "profile-lines": (power_profile.random_lines, 100),
    "gnpy-random": (against_gnpy.pass_rate, 60),
}
NAMES = [*COMPARISONS, *TABLES, *PASS_RATES]


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument(
        "names", nargs="*", help=f"any of {', '.join(NAMES)}; ldpc is all of its kind"
    )
    parser.add_argument("--peer-python", required=True, help="a Python that has OptiCommPy")
    parser.add_argument(
        "--table",
        action="store_true",
        help="measure the table of docs/speed.md, and write it there; with names, only print those",
    )
    parser.add_argument("--sionna", action="store_true", help="also install and time Sionna (GBs)")
    parser.add_argument("--simd", default="", choices=["", *_native.simd_targets()])
    parser.add_argument("--rounds", type=int, default=1, help="keep the median ratio of this many")
    parser.add_argument(
        "--seeds", type=int, help="how many for a pass rate; each has its own default"
    )
    parser.add_argument("--first-seed", type=int, help="of a pass rate; fresh by default")
    arguments = parser.parse_args()
    names = arguments.names or NAMES
    if "ldpc" in names:
        names = [name for name in NAMES if name.startswith("ldpc-")] + names
        names = [name for name in names if name != "ldpc"]
    if unknown := set(names) - {*NAMES}:
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    if arguments.seeds is not None and arguments.seeds < 1:
        parser.error("--seeds: must be at least 1")
    _native.use_simd_target(arguments.simd)

    peers = Peers(arguments.peer_python, arguments.sionna)
    if arguments.table:
        chosen = arguments.names or speed_table.NAMES
        if others := [name for name in chosen if name not in COMPARISONS]:
            parser.error(f"--table: has no rows of {', '.join(others)}")
        measures = {name: COMPARISONS[name] for name in chosen}
        with on_cores(1):
            return speed_table.run(measures, peers, arguments.rounds, not arguments.names)
    print(speed_table.machine(peers), end="\n\n")
    if COMPARISONS.keys() & names:
        print(speed_table.HEADER)
    with on_cores(1):
        for name in filter(names.__contains__, COMPARISONS):
            rounds = [list(COMPARISONS[name](peers)) for _ in range(arguments.rounds)]
            print(*speed_table.lines_of(rounds), sep="\n", flush=True)
        for name in filter(names.__contains__, TABLES):
            print()
            for line in TABLES[name]():
                print(line, flush=True)
        for name in filter(names.__contains__, PASS_RATES):
            print()
            measure, seeds = PASS_RATES[name]
            # With no first seed they are fresh ones, which nothing can have been tuned on.
            first = (
                secrets.randbelow(10**9) if arguments.first_seed is None else arguments.first_seed
            )
            for line in measure(arguments.seeds or seeds, first):
                print(line, flush=True)


main()
