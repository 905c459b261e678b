# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr import-gnpy, against GNPy's own figures. `./run test` installs GNPy."""

import re
import subprocess

import gnpy_networks
import gr_kerr as kerr
import numpy as np
import pytest
from gnpy_networks import EXAMPLES, write_line
from gr_kerr._gnpy import comparison, conversion, process
from gr_kerr._gnpy.process import Request
from gr_kerr._model import gaussian_noise
from gr_kerr._model.link import budget_of
from helpers import succeeds

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SWEDEN, SHORT = "Sweden, OpenROADM 5", "mesh, .xls"
TRACED = [name for name in EXAMPLES if name not in (SWEDEN, "mesh")]  # its spectra cover that
MATCHING = [*(name for name in TRACED if name != SHORT), *map(str, range(5))]
ROADM = {"type": "Roadm"}
SPAN = {
    "type": "Fiber",
    "type_variety": "SSMF",
    "params": {"length": 80, "length_units": "km", "loss_coef": 0.2},
}


def pumped(direction):
    pump = {"power": 0.25, "frequency": 205e12, "propagation_direction": direction}
    stated = {"length": 80, "length_units": "km", "loss_coef": 0.2, "con_in": 0, "con_out": 0}
    fiber = {"type": "RamanFiber", "type_variety": "SSMF", "params": stated}
    fiber["operational"] = {"temperature": 300, "raman_pumps": [pump]}
    return [fiber, {"type": "Edfa", "type_variety": "std_low_gain", "operational": {"delta_p": 0}}]


@pytest.fixture(scope="module")
def traces(tmp_path_factory):
    """A worker of xdist that has any of the tests traces them all, so they are few tests."""
    folder, edfa = tmp_path_factory.mktemp("gnpy"), EXAMPLES["edfa"]
    (folder / "cut.json").write_text('{"elements": [')
    (raman := folder / "raman.json").write_text(
        '{"raman_params": {"flag": true, "result_spatial_resolution": 1000,'
        ' "solver_spatial_resolution": 200}}'
    )
    requests = {
        **{name: EXAMPLES[name] for name in TRACED},
        **{str(seed): gnpy_networks.random_request(seed, folder) for seed in range(5)},
        **{
            way: write_line(folder / f"{way}.json", pumped(way))._replace(sim_params=str(raman))
            for way in ("coprop", "counterprop")
        },
        "hot": write_line(folder / "hot.json", [ROADM, SPAN, ROADM])._replace(power_dbm=10),
        "no parameters": Request("raman_edfa_example_network.json", edfa.ends),
        "no name": edfa._replace(ends=("Site_A", "Site_Q")),
        "no path": edfa._replace(ends=("Site_B", "Site_A")),
        "no file": edfa._replace(spectrum="none.json"),
        "cut": edfa._replace(network=str(folder / "cut.json")),
    }
    return gnpy_networks.traces(requests)


def said(trace):
    link = conversion.link_of(trace)
    return " ".join(comparison.doubts(link, trace, comparison.differences(link, trace)))


def check_every_channel(trace):
    found = comparison.differences(link := conversion.link_of(trace), trace)
    assert abs(found.osnr_db).max() < 0.1
    assert abs(found.gsnr_db).max() < 0.2
    last = link.replace(own_channel=link.interferers)
    assert budget_of(last).osnr_db == pytest.approx(trace["osnr_db"][-1], abs=0.1)
    assert kerr.gn_snr_db(last) == pytest.approx(trace["gsnr_db"][-1], abs=0.2)


def test_paths_through_networks(traces, monkeypatch):
    for name in MATCHING:
        print(name)
        check_every_channel(traces[name])
        assert "is not within" not in said(traces[name])
    assert (
        "fails GNPy's schema" in said(traces["fused"])
        or "no libyang" in traces["fused"]["notes"][0]
    )
    assert any("lumped losses" in said(traces[name]) for name in MATCHING)

    assert re.search("GNPy says: .* a power reduction of", said(traces["hot"]))

    backward = traces["counterprop"]
    assert abs(comparison.differences(conversion.link_of(backward), backward).osnr_db).max() < 0.1
    with pytest.raises(ValueError, match="RamanFiber 0: has a forward Raman pump"):
        conversion.link_of(traces["coprop"])

    for name, message in {
        "no parameters": "Span1: a RamanFiber needs --sim-params",
        "no name": "'Site_Q' is in the name of no transceiver.*Site_B",
        "no path": "has no path from Site_B to Site_A",
        "no file": "none.json: No such file",
        "cut": "cut.json.*JSONDecodeError",
    }.items():
        assert re.search(message, traces[name]["error"])

    # A fibre of 20 km at full power is the whole of this difference: it goes with GNPy's formula.
    assert re.search("is not within.*under 7 dB: fiber .*Corlay", said(traces[SHORT]))
    monkeypatch.setattr(gaussian_noise, "_decay_km", lambda fiber: 1 / fiber.alpha_per_km)
    check_every_channel(traces[SHORT])


def test_the_command_against_the_table_that_gnpys_own_prints(tmp_path):
    network, ends, (equipment,), *_ = EXAMPLES[SWEDEN]
    flags = network, *ends, "--equipment", equipment
    succeeds("import-gnpy", *flags, "--pmd-and-pdl", "--out", tmp_path / "link.toml")
    # The tracer runs first, for a machine with no libyang.
    script = (
        f"import os, runpy; runpy.run_path({str(process.TRACER)!r}); "
        "from gnpy.tools import cli_examples as c; os.chdir(c._examples_dir); "
        "c.transmission_main_example()"
    )
    command = [*process.python_command(), "-c", script, *flags, "--show-channels"]
    printed = subprocess.check_output(command, text=True)
    table = np.loadtxt(printed.partition("GSNR (signal bw, dB)\n")[2].splitlines()[:96])
    link = kerr.Link.load(tmp_path / "link.toml")
    for k, (*_, ase_db, _, gsnr_db) in enumerate(table):
        one = link.replace(own_channel=k)
        assert budget_of(one).linear_snr_db == pytest.approx(ase_db, abs=0.1)
        assert kerr.gn_snr_db(one) == pytest.approx(gsnr_db, abs=0.2)
    assert not any(isinstance(value, tuple) for entry in link.route for value in entry.values())

    def last(label):
        return float(re.findall(rf"{label}\s+([\d.]+)", printed)[-1])

    km = sum(entry.get("span_km", 0) for entry in link.route)
    assert link.pmd_ps_sqrt_km * km**0.5 == pytest.approx(last(r"PMD \(ps\):"), abs=0.01)
    pdl_db = np.linalg.norm([entry.get("pdl_db", 0) for entry in link.route])
    assert pdl_db == pytest.approx(last(r"PDL \(dB\):"), abs=0.01)


@pytest.mark.parametrize("python", ["", "/no/such/python"])
def test_without_gnpy_it_says_how_to_get_it(monkeypatch, python):
    monkeypatch.setenv(process.PYTHON_VARIABLE, python)
    with pytest.raises(ImportError, match="pip install 'gnpy"):
        process.traced(EXAMPLES["edfa"])
