# SPDX-License-Identifier: GPL-3.0-or-later
"""Points at one sample a symbol, which are aligned and scored."""

import json
import warnings

import numpy as np
import pytest
from decoding import run, write_sigmf
from gnuradio import kerr

POINTS = kerr.Link().points
SENT = np.random.default_rng(1).integers(0, 16, (6000, 2))


def noisy(points, snr_db=15):
    noise = np.random.default_rng(2).normal(size=(*points.shape, 2)) @ [1, 1j]
    return points + noise * np.sqrt(10 ** (-snr_db / 10) / 2)


def errors_in(points, sent):
    return np.sum(abs(points[..., None] - POINTS).argmin(axis=-1) != sent)


@pytest.mark.parametrize(
    "stated",
    [
        {"sps": 1},
        {"sps": 1, "pulse": "rrc", "receivers": "coherent"},
        {"sample_rate": 5e9, "symbol_rate": 5e9},
    ],
)
def test_each_polarisation_has_its_own_place_gain_and_conjugation(stated):
    sent = np.c_[SENT[700:5700, 0], SENT[703:5703, 1]]
    x, y = (clean := noisy(POINTS[sent])).T
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        results = kerr.decode(
            np.c_[30j * y.conj(), -0.01 * x], sent=SENT, polarizations=2, **stated
        )
    (row,) = results.rows
    assert (row.symbols, row.lost) == (10_000, 0)
    assert row.errors == pytest.approx(errors_in(clean, sent), rel=0.05)
    assert row.snr_db == pytest.approx(15, abs=0.2)
    np.testing.assert_allclose(results.points["coherent"], clean.ravel(), atol=0.02)


def test_the_command_says_what_it_found(tmp_path, capsys):
    np.save(tmp_path / "x.npy", np.r_[noisy(np.zeros(40)), 2j * POINTS[SENT[:, 0]]])
    np.save(tmp_path / "sent.npy", SENT[:, 0])
    assert (
        run(
            "decode",
            tmp_path / "x.npy",
            "--sps=1",
            "--sent",
            tmp_path / "sent.npy",
            "--out",
            tmp_path,
        )
        == []
    )
    assert "sent period -40, with a gain of 2 at 90.0 degrees" in capsys.readouterr().out
    (row,) = json.loads((tmp_path / "ser.json").read_text())["results"]
    assert (row["decided"], row["symbols"], row["errors"]) == (6040, 6000, 0)


@pytest.mark.parametrize("turn", [1j, -1])
def test_a_cycle_slip_costs_its_errors_and_is_named(turn):
    points = POINTS[SENT[:, 0]] * np.where(np.arange(6000) < 3072, 1, turn)
    with pytest.warns(UserWarning, match="first near 3,072, as after a cycle slip"):
        (row,) = kerr.decode(points, sent=SENT[:, 0], sps=1).rows
    assert (row.symbols, row.errors) == (6000, 2928)


def test_unrelated_points_and_one_polarisation_twice_get_no_score():
    x = noisy(POINTS[SENT[:, 0]])
    with pytest.raises(ValueError, match="match the sent symbols at no delay"):
        kerr.decode(x, sent=SENT[:, 1], sps=1)
    with pytest.raises(ValueError, match="X and Y are separated"):
        kerr.decode(np.c_[x, x], sent=SENT, sps=1, polarizations=2)


def test_a_looped_pattern_needs_its_period():
    pattern = SENT[:1000, 0]
    points = POINTS[np.tile(pattern, 80)[123:]]
    (row,) = kerr.decode(points, sent=pattern, period=1000, sps=1).rows
    assert (row.symbols, row.errors) == (79_877, 0)
    with pytest.warns(UserWarning, match="give --period"):
        kerr.decode(points, sent=pattern, sps=1)


def test_each_segment_is_placed_afresh_and_one_that_matches_nothing_is_lost(tmp_path):
    sent = np.r_[SENT[:1000, 0], SENT[3000:4000, 0], SENT[:1000, 1]]
    marks = [{"sample_start": 1000 * k, "global_index": 1100 * k} for k in range(3)]
    path = write_sigmf(tmp_path / "x", POINTS[sent].astype("c8"), marks)
    with pytest.warns(UserWarning, match="lost 1,000 of 3,000"):
        (row,) = kerr.decode(path, sent=SENT[:, 0], sps=1).rows
    assert (row.symbols, row.errors) == (3000, 1000)


def test_a_rate_that_contradicts_one_sps_is_refused():
    with pytest.raises(ValueError, match="not 1 sps"):
        kerr.decode(POINTS[SENT[:, 0]], sps=1, sample_rate=2e9, symbol_rate=1e9)


def test_the_printed_table_has_the_evm():
    rng = np.random.default_rng(0)
    indices = rng.integers(0, 16, 5000)
    noise = rng.normal(0, 0.05 / np.sqrt(2), (5000, 2)) @ [1, 1j]
    results = kerr.decode(kerr.Link().points[indices] + noise, sent=indices, sps=1)
    header, row = repr(results).splitlines()[1:]
    assert float(row[: header.index("EVM, %") + len("EVM, %")].split()[-1]) == pytest.approx(
        5, abs=0.2
    )


@pytest.mark.parametrize("name", ["4pam", "16qam"])
@pytest.mark.parametrize(
    ("offset", "is_warned"), [(0, False), (0.005, False), (0.05, True), (1.4, True)]
)
def test_a_dc_offset_is_warned_of_where_it_costs(name, offset, is_warned):
    """At 20 dB, 0.015 costs 0.1 dB."""
    link = kerr.Link(constellation=name)
    for seed in range(5):
        rng = np.random.default_rng(seed)
        sent = rng.integers(len(link.points), size=5000)
        points = link.points[sent] + offset + rng.normal(0, 0.07, (5000, 2)) @ [1, 1j]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            kerr.decode(3 * (points.real if name == "4pam" else points), link, sent=sent, sps=1)
        assert any("DC offset of" in str(each.message) for each in caught) == is_warned
