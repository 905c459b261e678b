# SPDX-License-Identifier: GPL-3.0-or-later
"""The demos of the optical parts: each is driven, and what it measures is held to its theory."""

import json
import math
import os
import subprocess
import sys

import pytest
from helpers import ROOT, SIGMAS


@pytest.fixture
def drive(platform, display, tmp_path):
    def run(name, *visits):
        """For each visit, each figure's measured value and its theory."""
        graph = platform.make_flow_graph(str(ROOT / f"apps/{name}.grc"))
        graph.rewrite()
        graph.validate()
        assert list(graph.iter_error_messages()) == []
        platform.Generator(graph, str(tmp_path)).write()
        driver = ROOT / "tests/instruments/drive_bench.py"
        folders = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR"), str(tmp_path))
        result = subprocess.run(
            [sys.executable, driver, tmp_path / f"{name}.py", json.dumps(visits)],
            env={**os.environ, **folders, "DISPLAY": display, "QT_QPA_PLATFORM": "xcb"},
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert result.returncode == 0, result.stderr
        printed = (result.stdout + result.stderr).lower()
        assert not any(word in printed for word in ("warn", "error", "traceback")), printed
        shown = [json.loads(line) for line in result.stdout.splitlines() if line.startswith("{")]
        assert [each["window"] for each in shown] == [[1340, 690, False]] * len(visits)
        return shown

    return run


def test_soliton(drive):
    t0_ps = 20 / 1.7627
    fundamental_w = 21.7 / (1.3 * t0_ps**2)
    shown = drive(
        "soliton",
        {},
        {"order": 2, "length_km": 4.66},  # half of the soliton period
        {"order": 3, "length_km": 7},
        {"effects": "spm", "length_km": 10},
        {"effects": "dispersion"},
        {"length_km": 0},
    )
    for each in shown:
        for name in ("scope.peak", "pulse_view.peak_w", "spectrum_view.rms_bandwidth_hz"):
            # An error of -45 dB in the field is 1.1 % in the power.
            assert each[name][0] == pytest.approx(each[name][1], rel=0.02), name
    assert shown[0]["scope.fwhm_s"][0] / 20e-12 == pytest.approx(1, rel=0.01)
    peaks = [each["scope.peak"][1] / fundamental_w for each in shown]
    assert [peaks[k] for k in (0, 1, 3, 5)] == pytest.approx([1, 16, 9, 9], rel=1e-3)


def test_mixing(drive):
    shown = drive(
        "mixing",
        {},
        {"probe_dbm": -10, "dispersion": 0},
        {"pump_dbm": 26, "dispersion": 2, "spacing_ghz": 100},
        {"dispersion": -6, "spacing_ghz": 20},
        {"probe_dbm": 0, "dispersion": 1, "spacing_ghz": 150},
    )
    for each in shown[:-1]:
        for name in ("analyser.Probe", "analyser.Idler"):
            assert each[name][0] == pytest.approx(each[name][1], abs=0.5), name
    kerr_rad = 1.3 * 5 * 10**-0.4  # and 100 GHz is near the peak of the instability's gain
    gain_db = 20 * math.log10(math.cosh(kerr_rad))
    assert shown[2]["analyser.Probe"][0] == pytest.approx(-10 + gain_db, abs=0.5)


def test_direct_detection(drive):
    nrz, spread, compensated, faint = drive(
        "direct_detection",
        {},
        {"levels": 4, "received_dbm": -10, "length_km": 30},
        {"compensated": True},
        {"levels": 2, "received_dbm": -20},
    )
    assert spread["eye.q"][0] == "eye closed"
    for each in (nrz, compensated, faint):
        assert each["eye.q"][0] == pytest.approx(each["eye.q"][1], rel=SIGMAS / math.sqrt(4096))
        assert each["meter.power_dbm"][0] == pytest.approx(each["meter.power_dbm"][1], abs=0.3)


def test_any_signal(drive):
    shown = drive("any_signal", {}, {"power_dbm": 10}, {"power_dbm": -30, "length_km": 120})
    clean, nonlinear, noisy = (each["arrived"] for each in shown)
    assert (clean, noisy) == (50, 0)
    assert nonlinear < 10  # a packet with no high peak may get through
    for each in shown:
        assert each["meter.power_dbm"][0] == pytest.approx(each["meter.power_dbm"][1], abs=0.3)
    # The marker averages 65,536 / 320 independent values, less what the taper wastes.
    noise, theory = shown[-1]["analyser.Noise"]
    assert noise == pytest.approx(theory, abs=SIGMAS * 4.34 * math.sqrt(1.4 * 320 / 65536))
