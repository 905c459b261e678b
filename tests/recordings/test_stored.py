# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that released versions wrote must keep opening. Never regenerate those in stored/."""

import json
import shutil

import numpy as np
import pytest
from gnuradio import kerr
from helpers import ROOT, succeeds

V1 = ROOT / "tests" / "stored" / "v1"
V2, V3 = V1.with_name("v2"), V1.with_name("v3")


def test_sweep_results(tmp_path):
    stored = json.loads((V1 / "ser.json").read_text())["results"]
    results = kerr.SweepResults.load(V1 / "ser.json")
    assert [row[:4] for row in results.rows] == [tuple(row.values())[:4] for row in stored]
    np.testing.assert_allclose([row.gmi for row in results.rows], [row["gmi"] for row in stored])
    shutil.copy(V1 / "ser.json", tmp_path)
    settings = {"receivers": "mfs-map,ss-map", "symbols": 2000}
    assert kerr.sweep(kerr.Link(sps=4), [-6, 0], out=tmp_path, resume=True, **settings) == results


def test_a_recording_and_a_model(tmp_path):
    """The recording relies on the random sequence and the pilots staying as they are."""
    succeeds("decode", V1 / "recording", "--model", V1 / "model.json", "--out", tmp_path)
    for row in json.loads((tmp_path / "ser.json").read_text())["results"]:
        assert row["symbols"] == 1400
        assert row["ser"] < 0.05


@pytest.mark.filterwarnings("ignore:sps")
@pytest.mark.parametrize("by_command", [False, True])
@pytest.mark.parametrize(
    ("channel", "sps", "powers", "symbols"),
    [("memoryless", 8, [-6, 0], 70_000), ("split-step", 16, [-4, 0], 40_000)],
)
def test_an_unfinished_sweep_resumes(tmp_path, by_command, channel, sps, powers, symbols):
    shutil.copy(V1 / f"unfinished-{channel}.json", tmp_path / "ser.json")
    assert not kerr.SweepResults.load(tmp_path).complete
    has_fiber = channel == "split-step"
    settings = {"channel": channel, "receivers": "mfs-pr,ss-map", "symbols": symbols}
    settings |= {"errors": 0, "seed": 5, "out": tmp_path}
    if by_command:
        flags = [f"--{name}={value}" for name, value in settings.items()]
        flags += ["--sps", sps, "--power={},{}".format(*powers), *["--fiber=standard"] * has_fiber]
        succeeds("sweep", *flags, "--resume")
    else:
        link = kerr.Link(sps=sps, beta2_ps2_km=-21.7 * has_fiber)
        kerr.sweep(link, powers, resume=True, **settings)
    rows = kerr.SweepResults.load(tmp_path).rows
    released = kerr.SweepResults.load(V1 / f"finished-{channel}.json").rows
    assert [(*row[:4], row.bit_errors) for row in rows] == [
        (*row[:4], row.bit_errors) for row in released
    ]
    assert rows[1].gmi == pytest.approx(released[1].gmi, abs=1e-4)
    # The first power was begun without the sums behind the SNR.
    assert [row.snr_db is None for row in rows] == [True, True, False, True]


def test_format_2(tmp_path):
    stored = json.loads((V2 / "ser.json").read_text())["results"]
    results = kerr.SweepResults.load(V2)
    for row, fields in zip(results.rows, stored, strict=True):
        assert row[:13] == pytest.approx(tuple(fields.values())[:13])
    shutil.copy(V2 / "ser.json", tmp_path)
    flags = ["--spans=1", "--power=0,4", "--symbols=2048", "--receivers=edc,dbp:2"]
    succeeds("sweep", "--preset=long-haul", *flags, "--out", tmp_path, "--resume")
    assert kerr.SweepResults.load(tmp_path) == results


@pytest.mark.parametrize(
    ("version", "swept"),
    [
        (2, {"powers_dbm": [-18, -17]}),
        (3, {"vary": {"transceiver_snr_db": [15, 20], "entropy_bits": 3.5}, "channel": "coupled"}),
        (4, {"powers_dbm": [-18, -17]}),
    ],
)
def test_an_unfinished_coherent_sweep_resumes(tmp_path, version, swept):
    """Another processor's rounding may move a symbol or two over a boundary."""
    folder = V1.with_name(f"v{version}")
    shutil.copy(folder / "unfinished.json", tmp_path / "ser.json")
    assert not kerr.SweepResults.load(tmp_path).complete
    fibre = {"interferers": 0, "span_km": 80, "beta2_ps2_km": -21.7, "power_dbm": -18}
    link = kerr.Link(polarizations=2, pulse="rrc", sps=4, symbol_rate=32e9, **fibre)
    settings = {"symbols": 70_000, "errors": 0, "seed": 5, "training_symbols": 2048}
    rows = kerr.sweep(link, **swept, **settings, out=tmp_path, resume=True).rows
    for row, stored in zip(
        rows, kerr.SweepResults.load(folder / "finished.json").rows, strict=True
    ):
        assert (row.symbols, row.errors) == (70_000, pytest.approx(stored.errors, abs=2))
        assert (row.snr_db, row.gmi) == pytest.approx((stored.snr_db, stored.gmi), abs=1e-4)
        if version >= 4:
            bars = ("ci_low", "ci_high", "ber_ci_low", "ber_ci_high", "snr_margin_db", "gmi_margin")
            for name in bars:
                assert getattr(row, name) == pytest.approx(getattr(stored, name), rel=0.02)


def test_a_resumed_mfs_pr_does_not_add_its_flattered_snr_to_the_honest_one(tmp_path):
    shutil.copy(V3 / "unfinished-mfs-pr.json", tmp_path / "ser.json")
    assert kerr.SweepResults.load(tmp_path).rows[1].snr_db  # it opens as it was stored
    settings = {"receivers": "mfs-md,mfs-pr", "symbols": 70_000, "errors": 0, "seed": 5}
    rows = kerr.sweep(kerr.Link(sps=4), [-6, 0], out=tmp_path, resume=True, **settings).rows
    unbroken = kerr.sweep(kerr.Link(sps=4), [-6, 0], **settings).rows
    assert [row[:4] for row in rows] == [row[:4] for row in unbroken]
    assert rows[1].snr_db is None
    assert [rows[k].snr_db for k in (0, 2, 3)] == pytest.approx(
        [unbroken[k].snr_db for k in (0, 2, 3)]
    )


def test_a_resumed_mfs_pr_names_the_finished_points_whose_snr_is_flattered(tmp_path):
    shutil.copy(V3 / "half-finished-mfs-pr.json", tmp_path / "ser.json")
    settings = {"receivers": "mfs-md,mfs-pr", "symbols": 4000, "errors": 0, "seed": 5}
    unbroken = kerr.sweep(kerr.Link(sps=4), [0, 2], **settings).rows
    for _ in range(2):  # by the second time it is stored in the present format
        with pytest.warns(UserWarning, match="^resume: mfs-pr's SNR is too high at 0 dBm, as"):
            rows = kerr.sweep(kerr.Link(sps=4), [0, 2], out=tmp_path, resume=True, **settings).rows
        assert rows[1].snr_db > unbroken[1].snr_db + 0.3
        assert rows[2:] == unbroken[2:]


@pytest.mark.parametrize("name", ["unfinished-priors.json", "finished-priors.json"])
def test_decisions_that_ignored_the_priors_are_counted_again(tmp_path, name):
    stored = shutil.copy(V3 / name, tmp_path / "ser.json").read_text()
    link = kerr.SweepResults.load(tmp_path).link
    settings = {"receivers": "edc", "symbols": 70_000, "errors": 0, "seed": 5}
    with pytest.warns(UserWarning, match=r"^resume: edc .* counted again.*ser\.format-3\.json"):
        resumed = kerr.sweep(link, [0], out=tmp_path, resume=True, **settings)
    assert resumed == kerr.sweep(link, [0], **settings)
    assert (tmp_path / "ser.format-3.json").read_text() == stored
    assert resumed.rows[0].ci_high < json.loads(stored)["results"][0]["ci_low"]
