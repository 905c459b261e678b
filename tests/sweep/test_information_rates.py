# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps that leave out MI and GMI."""

import pytest
from gnuradio import kerr
from helpers import refusal, succeeds

NYQUIST = kerr.Link.preset("long-haul", spans=0, osnr_db=17, interferers=0, sps=2)


@pytest.mark.parametrize(
    ("link", "receivers"),
    [
        (kerr.Link(sps=16), "mfs-md,mfs-map,ss-map,ss-map-pr,mxm-ts,trained"),
        (kerr.Link(sps=32, constellation="256qam"), "mfs-map,ss-map"),
        (NYQUIST, "edc,coherent"),
    ],
    ids=["paper", "256qam", "nyquist"],
)
def test_nothing_else_changes(link, receivers):
    settings = {"receivers": receivers, "symbols": 12_000, "errors": 0, "training_symbols": 3000}
    whole = kerr.sweep(link, [-6], **settings).rows
    assert all(row.errors for row in whole)
    assert sum(row.gmi is not None for row in whole) >= 2
    expected = [row._replace(mi=None, gmi=None, ngmi=None, gmi_margin=None) for row in whole]
    assert list(kerr.sweep(link, [-6], information_rates=False, **settings).rows) == expected


def test_the_choice_is_stored_and_cannot_change_on_resuming(tmp_path):
    flags = ["sweep", "--sps", 16, "--power", 0, "--symbols", 2000, "--out", tmp_path]
    succeeds(*flags, "--no-information-rates")
    assert sorted(path.name for path in tmp_path.glob("*.png")) == ["ser.png"]
    assert "information_rates" in refusal(*flags, "--resume")
    with pytest.raises(ValueError, match="information rates"):
        kerr.SweepResults.load(tmp_path).plot(kind="rates")


def test_only_a_truth_value_is_taken():
    with pytest.raises(ValueError, match="information_rates: must be True or False"):
        kerr.sweep(information_rates="no")
