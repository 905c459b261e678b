# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs in apps/: compiled by grcc, run, and held to the reference counts."""

import json
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from gnuradio.kerr._figure_text import rate_text
from gr_kerr._cli.demos import DEMOS
from gr_kerr._model.presets import PRESETS
from helpers import (
    NO_DISPLAY,
    ROOT,
    SIGMAS,
    assert_fits_a_hall,
    free_port,
    gr_kerr,
    gr_kerr_command,
    reference_counts,
    refusal,
    succeeds,
    z_score,
)

DRIVER = ROOT / "tests/flowgraphs/drive_demo.py"
HAND_WIRED = {"mfs": "mfs-map", "ss": "ss-map", "mxm": "mxm-ts", "probe": "mfs-md"}


def reported(output):
    return tuple(map(int, re.search(r"(\d+) errors in (\d+) symbols", output).groups()))


@pytest.fixture
def driven(platform, display, tmp_path):
    def drive(flowgraph, powers, symbols):
        graph = platform.make_flow_graph(str(flowgraph))
        graph.rewrite()
        graph.validate()
        assert graph.get_error_messages() == []
        platform.Generator(graph, str(tmp_path)).write()
        script = tmp_path / f"{flowgraph.stem}.py"
        driver = [sys.executable, DRIVER, script, str(powers), str(symbols)]
        environment = {**NO_DISPLAY, "DISPLAY": display, "HOME": str(tmp_path)}
        result = subprocess.run(
            driver, env=environment, capture_output=True, text=True, timeout=120
        )
        assert (result.returncode, "Traceback" in result.stderr) == (0, False), result.stderr
        assert "where the link's signal" not in result.stdout + result.stderr
        shown = json.loads(result.stdout.splitlines()[-1])
        if flowgraph.parent.name == "apps":
            assert_fits_a_hall(**shown["window"])
        return shown

    return drive


def test_the_demos_are_the_flowgraphs():
    assert {path.stem for path in ROOT.glob("apps/*.grc")} == set(DEMOS)


def test_minimal():
    output = succeeds("demo", "minimal", env=NO_DISPLAY)
    counts = reported(output)
    assert f"SER {rate_text(counts[0] / counts[1])} (" in output  # as the readout writes it
    assert counts[1] == 10**6
    assert abs(z_score(*counts, *reference_counts("memoryless")[2, "ss-map"])) < SIGMAS


@pytest.mark.parametrize(
    ("name", "table", "powers", "symbols"),
    [
        ("six_receivers", "memoryless", [-2, 6], 100_000),
        ("demodulators", "memoryless", [-2, 6], 100_000),
        ("split_step", "low-dispersion", [-2, 6], 30_000),
        ("stock_blocks", "memoryless", [-2, 2], 50_000),
    ],
)
def test_a_demo_with_windows(driven, name, table, powers, symbols):
    shown = driven(ROOT / "apps" / f"{name}.grc", powers, symbols)
    reference = reference_counts(table)
    for power, probes in zip(powers, shown["counts"], strict=True):
        for probe, counts in probes.items():
            receiver = probe.removesuffix("_probe").replace("_", "-")
            receiver = HAND_WIRED.get(receiver, receiver)
            correlated = receiver == "mfs-pr" or name == "split_step"
            assert abs(z_score(*counts, *reference[power, receiver])) < SIGMAS * (1 + correlated), (
                probe
            )
    for curve in shown["points"]:
        assert set(powers) <= set(map(float, curve))


def test_the_switch_of_six_receivers_keeps_the_sliders(platform, display, tmp_path):
    graph = platform.make_flow_graph(str(ROOT / "apps/six_receivers.grc"))
    graph.rewrite()
    platform.Generator(graph, str(tmp_path)).write()
    driver = [sys.executable, DRIVER.with_name("drive_switch.py"), tmp_path / "six_receivers.py"]
    environment = {**NO_DISPLAY, "DISPLAY": display, "HOME": str(tmp_path)}
    result = subprocess.run(driver, env=environment, capture_output=True, text=True, timeout=120)
    assert (result.returncode, "Traceback" in result.stderr) == (0, False), result.stderr
    windows = json.loads(result.stdout.splitlines()[-1])
    assert [window[:2] for window in windows] == [[1, 12], [2, 12]] * 2
    assert all(ss_map < 1e-3 and mfs_md > 0.5 for *_, ss_map, mfs_md in windows)


def test_the_long_haul_demo(driven):
    """Its window of 16,384 symbols gives an SNR to about 0.06 dB."""
    shown = driven(ROOT / "apps" / "long_haul.grc", [2, -2], 16_384)
    table = np.loadtxt(ROOT / "tests/reference/long-haul.csv", delimiter=",", skiprows=1)
    for figures, row in zip(shown["counts"], table[[3, 1]], strict=True):
        assert [figures["edc_probe"], figures["dbp_probe"]] == pytest.approx(row[1:3], abs=0.3)


def test_the_c_band_demo(driven):
    shown = driven(ROOT / "apps" / "c_band.grc", [1, -1], 16_384)
    table = np.loadtxt(ROOT / "tests/reference/c-band.csv", delimiter=",", skiprows=1)
    assert [own["edc_probe"] for own in shown["counts"]] == pytest.approx(table[[4, 1], 2], abs=0.3)
    loud, quiet = (own["xpm_probe"] - own["dbp_probe"] for own in shown["counts"])
    assert loud > quiet > 0.5  # half of what a sweep gains at -1 dBm


@pytest.mark.parametrize(
    ("demo", "preset", "own"),
    [
        ("long_haul", "long-haul", ()),
        ("c_band", "c-band", ()),
        ("coherent", "long-haul", ("sps", "interferers")),
    ],
)
def test_a_demo_takes_every_field_of_its_preset(platform, demo, preset, own):
    graph = platform.make_flow_graph(str(ROOT / f"apps/{demo}.grc"))
    graph.rewrite()
    fields, link = PRESETS[preset].link, graph.namespace["link"]
    assert {name for name in fields if getattr(link, name) != fields[name]} == set(own)


def test_a_flowgraph_saved_by_the_release(driven):
    shown = driven(ROOT / "tests/stored/v1/split_step.grc", [2], 30_000)
    reference = reference_counts("low-dispersion")[2, "mfs-md"]
    assert abs(z_score(*shown["counts"][0]["mfs_md_probe"], *reference)) < 2 * SIGMAS


def test_the_coherent_demo(driven):
    """One channel's SNR is 13 dB at -10 dBm, which makes an SER of 0.07, and 21 dB at -2."""
    shown = driven(ROOT / "apps" / "coherent.grc", [-2, -10], 200_000)
    good, poor = (np.divide(*counts["probe"]) for counts in shown["counts"])
    assert good < 0.01
    assert 0.04 < poor < 0.15


def test_the_demo_command_opens_a_window_and_closes_cleanly(display, tmp_path):
    environment = {**NO_DISPLAY, "DISPLAY": display, "HOME": str(tmp_path)}
    with subprocess.Popen(gr_kerr_command("demo"), env=environment) as demo:
        while demo.poll() is None:  # until its blocks' threads run and it handles the signal
            status = open(f"/proc/{demo.pid}/status").read()  # noqa: SIM115
            if int(re.search(r"SigCgt:\s*(\w+)", status)[1], 16) >> signal.SIGTERM - 1 & 1:
                assert int(re.search(r"Threads:\s*(\d+)", status)[1]) > 20
                demo.terminate()
                break
            time.sleep(0.05)
        assert demo.wait(60) == 0


def test_without_a_display_it_says_so():
    assert "needs a display" in refusal("demo", env=NO_DISPLAY)
    assert "needs a display" in refusal("grc", env=NO_DISPLAY)
    assert "six_receivers" in refusal("demo", "seven")


def test_a_demo_warns_without_a_source_path():
    said = gr_kerr("demo", "minimal", "--power-dbm", 30, env=NO_DISPLAY).stderr
    assert re.search("^gr_kerr: warning: sps: .* undersampled", said, re.MULTILINE)
    assert ".py" not in said


def test_a_flowgraphs_own_error_is_one_line(tmp_path):
    assert "power_dbm: must be" in refusal("demo", "minimal", "--power-dbm", 100)
    assert "No such file" in refusal("demo", "fec_file", "--input-file", "none", cwd=tmp_path)


@pytest.mark.parametrize("size", [1, 100_003])
def test_a_file_crosses_the_channel_bit_for_bit(tmp_path, size):
    data = np.random.default_rng(0).bytes(size)
    (tmp_path / "in").write_bytes(data)
    output = succeeds(
        "demo", "fec_file", "--input-file", "in", "--output-file", "out", cwd=tmp_path
    )
    assert (tmp_path / "out").read_bytes() == data
    if size > 1:
        errors, symbols = reported(output)
        assert errors / symbols == pytest.approx(2 / 3, abs=0.02)
    assert gr_kerr(
        "demo", "fec_file", "--input-file", "in", "--output-file", "in", cwd=tmp_path
    ).returncode
    assert (tmp_path / "in").read_bytes() == data


def test_the_testbed_as_two_processes():
    address = ["--address", f"tcp://127.0.0.1:{free_port()}"]
    with subprocess.Popen(gr_kerr_command("demo", "testbed_tx", *address)) as transmitter:
        try:
            errors, symbols = reported(succeeds("demo", "testbed_rx", *address))
            transmitter.terminate()
            assert transmitter.wait(30) == 0
        finally:
            transmitter.kill()
    assert symbols > 490_000
    assert 0 < errors / symbols < 1.2e-3  # the limit for all of a radio's faults together
