# SPDX-License-Identifier: GPL-3.0-or-later
"""Imported links against GNPy's own figures, and the time that their budget takes."""

import itertools
import resource
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import gr_kerr as kerr
import numpy as np
from gr_kerr._gnpy import comparison, conversion
from gr_kerr._gnpy.process import Request, Trace, python_command
from gr_kerr._model import gaussian_noise

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from gnpy_networks import EXAMPLES, MESH, random_request, traces

_GLOBAL, _NO_GNPY = "CORONET_Global_Topology.json", "GNPy is not installed."
_MORE = {
    "CORONET Global, short": Request(_GLOBAL, ("London", "New_York")),
    "CORONET Global, long": Request(_GLOBAL, ("London", "Sydney")),
    "Juniper": Request("juniperTopologyExampleV2J.xls", ("Lannion", "Lorient")),
    "Raman": Request(
        "raman_edfa_example_network.json", ("Site_A", "Site_B"), sim_params="sim_params.json"
    ),
}


def _worst_db(trace: Trace) -> tuple[float, ...]:
    return comparison.differences(conversion.link_of(trace), trace).worst_db


def _summary(found: dict[str, Trace]) -> Iterator[str]:
    worst = {name: np.abs(_worst_db(trace)) for name, trace in found.items()}
    limits = comparison.OSNR_LIMIT_DB, comparison.GSNR_LIMIT_DB
    missed = [name for name, each in worst.items() if (each > limits).any()]
    yield from ("- {}: off by {:.2f} and {:.2f} dB".format(name, *worst[name]) for name in missed)
    yield "- **{} of {} pass**; the worst OSNR is off by {:.2f} dB, and GSNR by {:.2f}".format(
        len(worst) - len(missed), len(worst), *np.max([*worst.values()], axis=0)
    )


def _short_fiber(link: kerr.Link) -> str:
    """Nine channels, with points spread as a Gaussian's, and no ASE."""
    k = np.arange(256)
    points = np.sqrt(-np.log1p(-(k + 0.5) / 256)) * np.exp(1j * np.pi * (3 - 5**0.5) * k)
    quiet = {"amplifier": {"noise_figure_db": -100}, "noise": {"osnr_db": 200}}
    route = [{**entry, **quiet.get(entry["element"], {})} for entry in link.route]
    link = link.replace(route=route, interferers=8, sps=32, constellation=points)
    swept = kerr.sweep(link, receivers="edc", symbols=16_384, errors=0, powers_dbm=[link.power_dbm])
    with mock.patch.object(gaussian_noise, "_decay_km", lambda fiber: 1 / fiber.alpha_per_km):
        theirs_db = gaussian_noise.snr_db(link)
    return (
        f"With a fibre of 20 km first, the nonlinear SNR is {swept.rows[0].snr_db:.1f} dB on "
        f"split-step, {gaussian_noise.snr_db(link):.1f} by gn_snr_db and {theirs_db:.1f} by GNPy's "
        "formula."
    )


def _budget_seconds(link: kerr.Link) -> float:
    with tempfile.TemporaryDirectory() as folder:
        link.save(Path(folder, "link.toml"))
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        command = [sys.executable, "-m", "gr_kerr", "budget", "--link", "link.toml"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])


def examples() -> Iterator[str]:
    if not python_command():
        yield _NO_GNPY
        return
    yield "| Network | Path | km | Least GSNR, dB | OSNR, dB | GSNR, dB | `budget`, s of CPU |"
    yield "|---|---|--:|--:|--:|--:|--:|"
    found = traces(requests := EXAMPLES | _MORE)
    for name, trace in found.items():
        km = sum(fiber["km"] for fiber in conversion.fibers_of(trace))
        cells = [
            name,
            " to ".join(requests[name].ends),
            f"{km:.0f}",
            f"{min(trace['gsnr_db']):.1f}",
        ]
        cells += [f"{db:+.2f}" for db in _worst_db(trace)]
        yield f"| {' | '.join(cells)} | {_budget_seconds(conversion.link_of(trace)):.1f} |"
    yield f"\n`budget` of c-band takes {_budget_seconds(kerr.Link.preset('c-band')):.1f} s of CPU."
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield _short_fiber(conversion.link_of(found["mesh, .xls"]))
    yield "\nEvery path through the mesh:\n"
    pairs = itertools.permutations(("Brest", "Lannion", "Lorient", "Rennes", "Vannes"), 2)
    yield from _summary(traces({" to ".join(ends): Request(MESH, ends) for ends in pairs}))


def pass_rate(count: int, first: int) -> Iterator[str]:
    if not python_command():
        yield _NO_GNPY
        return
    yield f"Random networks against GNPy, seeds {first} to {first + count - 1}:\n"
    with tempfile.TemporaryDirectory() as folder:
        seeds = range(first, first + count)
        yield from _summary(traces({f"Seed {k}": random_request(k, Path(folder)) for k in seeds}))
