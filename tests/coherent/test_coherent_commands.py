# SPDX-License-Identifier: GPL-3.0-or-later
"""The coherent receiver in sweeps, and on files."""

import json

import lab
import numpy as np
import pytest
import scipy.io
from gnuradio import kerr
from helpers import ROOT, gr_kerr, refusal, succeeds

CAPTURE = ROOT.parent / "shared" / "capture"
LONG_HAUL = kerr.Link.preset("long-haul")
FAULTS = {"linewidth_hz": 1e5, "frequency_offset_hz": 1e9, "pmd_ps_sqrt_km": 0.1}
SHAPED = np.exp(-0.9 * abs(kerr.Link(constellation="64qam").points) ** 2)
LINK = kerr.Link(polarizations=2, pulse="rrc", rolloff=0.2, symbol_rate=28e9, constellation="qpsk")
FLAGS = ["--receivers", "coherent", "--polarizations", 2, "--pulse", "rrc", "--rolloff", 0.2]
FLAGS += ["--symbol-rate", "28e9", "--constellation", "qpsk"]


@pytest.mark.parametrize(("name", "priors"), [("qpsk", None), ("16qam", None), ("64qam", SHAPED)])
def test_on_the_long_haul_link_it_comes_near_edc_on_the_clean_one(name, priors):
    link = LONG_HAUL.replace(constellation=name, priors=priors)
    settings = {"symbols": 32_768, "steps": 50}  # both receivers get the same fibre
    (clean,) = kerr.sweep(link, [-1], receivers="edc", training_symbols=2048, **settings).rows
    (row,) = kerr.sweep(link.replace(**FAULTS), [-1], **settings).rows
    assert row.receiver == "coherent"
    assert abs(row.snr_db - clean.snr_db) < 0.5
    assert row.gmi == pytest.approx(clean.gmi, abs=0.15)
    assert 0.7 < row.symbols / clean.symbols < 0.75  # the rest trained it


def test_counts_do_not_depend_on_the_jobs_and_survive_their_file(tmp_path):
    link = LONG_HAUL.replace(interferers=0, sps=4, spans=2, **FAULTS)
    settings = {"symbols": 70_000, "errors": 0}
    results = kerr.sweep(link, [-14], jobs=1, out=tmp_path, **settings)
    assert results.rows[0].errors > 100
    assert (
        kerr.sweep(link, [-14], jobs=2, **settings) == results == kerr.SweepResults.load(tmp_path)
    )


def test_a_sweep_that_cannot_lock_counts_its_errors():
    (row,) = kerr.sweep(
        LONG_HAUL.replace(interferers=0, sps=4), [-45], receivers="coherent", symbols=8192
    ).rows
    assert row.ser > 0.9


def results_in(folder):
    document = json.loads((folder / "ser.json").read_text())
    return document["results"][0], document["coherent"]


@pytest.mark.skipif(not CAPTURE.exists(), reason="the measured capture is not part of the project")
def test_the_measured_capture(tmp_path):
    flags = "--receivers coherent --polarizations 2 --pulse rrc --rolloff 0.1 "
    flags += "--symbol-rate 50e9 --sps 2"
    files = CAPTURE / "rx_trace_16QAM50G.mat", "--sent", CAPTURE / "sent.npy", "--out", tmp_path
    result = gr_kerr("decode", *files, *flags.split())
    row, found = results_in(tmp_path)
    assert (result.returncode, result.stderr, found["swapped"]) == (0, "", True)
    assert row["snr_db"] >= 16.6
    assert row["ser"] <= 4e-3
    assert row["symbols"] >= 40_000


@pytest.fixture(scope="module")
def scope(tmp_path_factory):
    """80 GS/s, in four real channels."""
    folder = tmp_path_factory.mktemp("scope")
    sent, samples = lab.capture(LINK, snr_db=10, sps=80 / 28, ppm=40, offset=-0.05, linewidth=1e-5)
    np.save(folder / "sent.npy", sent)
    np.save(folder / "bare.npy", samples[999:].view(float))
    scipy.io.savemat(folder / "scope.mat", {"data": samples[999:].view(float), "fs": 80e9})
    return folder


@pytest.mark.parametrize("given", [["scope.mat"], ["bare.npy", "--sample-rate", "80e9"]])
def test_any_rate_is_resampled(scope, tmp_path, given):
    succeeds("decode", *given, "--sent", "sent.npy", "--out", tmp_path, *FLAGS, cwd=scope)
    row, found = results_in(tmp_path)
    assert row["snr_db"] == pytest.approx(9.9, abs=0.25)
    assert row["ser"] == pytest.approx(1.8e-3, rel=0.7)  # 2 Q(sqrt(SNR)), to 4.5 deviations
    assert found["frequency_offset_hz"] == pytest.approx(-1.4e9, rel=0.05)
    assert (tmp_path / "coherent.u8").stat().st_size == row["decided"] > 39_000
    assert (tmp_path / "coherent.png").read_bytes()[:4] == b"\x89PNG"


def test_blind(scope, tmp_path):
    assert "SNR about" in succeeds("decode", "scope.mat", "--out", tmp_path, *FLAGS, cwd=scope)
    row, found = results_in(tmp_path)
    assert row["ser"] is None
    assert found["estimated_snr_db"] == pytest.approx(10, abs=0.7)  # of the last 512 periods


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["scope.mat", "--seed", 1], "found the symbol clock, but the search for the sent symbols"),
        (["bare.npy"], "states no sample rate"),
        (["bare.npy", "--sample-rate", "30e9"], "cannot hold a signal"),
        (["scope.mat", "--sps", 2], "its sample rate is 8e+10"),
    ],
)
def test_what_cannot_work_is_named(scope, tmp_path, flags, message):
    assert message in refusal("decode", *flags, "--out", tmp_path, *FLAGS, cwd=scope)
    assert not list(tmp_path.iterdir())


def test_a_recording_of_a_drifting_link(tmp_path):
    link = "--preset long-haul --interferers 0 --sps 4 --spans 3 --power-dbm -8 --linewidth-hz 1e5"
    front = "--pmd-ps-sqrt-km 0.3 --no-compensate --output-sps 2 --symbols 40000"
    succeeds("record", "r", *link.split(), *front.split(), cwd=tmp_path)
    succeeds("decode", "r", "--out", tmp_path, cwd=tmp_path)
    (swept,) = kerr.sweep(
        LONG_HAUL.replace(interferers=0, sps=4, spans=3), [-8], symbols=40_000
    ).rows
    assert -0.1 < swept.snr_db - results_in(tmp_path)[0]["snr_db"] < 0.4
