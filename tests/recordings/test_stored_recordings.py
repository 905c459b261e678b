# SPDX-License-Identifier: GPL-3.0-or-later
"""Stored recordings still decode to their stored results. Never regenerate those in stored/."""

import json
import shutil

import pytest
from decoding import run
from helpers import ROOT


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_recording_decodes_as_it_did(tmp_path, version):
    """Over its old results. A search may end elsewhere on another processor, hence the margins."""
    folder = ROOT / "tests" / "stored" / f"v{version}"
    out = shutil.copytree(folder / "decoded", tmp_path / "out")
    stored, header = json.loads((out / "ser.json").read_text()), (out / "ser.csv").read_text()
    assert stored["format_version"] == version
    names = ",".join(row["receiver"] for row in stored["results"])
    recording = folder.with_name(f"v{min(version, 3)}") / "recording"  # its format is still 3
    run("decode", recording, "--receivers", names, "--out", out, "--overwrite")
    fresh = json.loads((out / "ser.json").read_text())
    assert (out / "ser.csv").read_text().startswith(header.splitlines()[0])
    assert fresh["link"] == stored["link"]
    for old, new in zip(stored["results"], fresh["results"], strict=True):
        if version < 4:  # whose intervals were binomial, and so too narrow
            assert new["ci_low"] - 1e-9 <= old.pop("ci_low")
            assert new["ci_high"] + 1e-9 >= old.pop("ci_high")
        for name, value in old.items():
            margin = 0.05 if name in ("snr_db", "mi", "gmi", "evm_percent", "ngmi") else 1e-9
            if "ci_" in name or "_margin" in name:  # from sums in single precision
                margin = 1e-3 * value
            assert new[name] == pytest.approx(value, abs=margin), name
