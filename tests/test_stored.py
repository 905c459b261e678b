# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that released versions wrote must keep opening. Never regenerate those in stored/."""

import json
import shutil

import numpy as np
from gnuradio import kerr
from helpers import ROOT, succeeds

V1 = ROOT / "tests" / "stored" / "v1"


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
