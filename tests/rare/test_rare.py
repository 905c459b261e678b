# SPDX-License-Identifier: GPL-3.0-or-later
"""Importance sampling, against references, closed forms and counting."""

import csv
import json
import os
import re
import shutil

import distributed
import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._rare import sampler
from gr_kerr._sweep import sampling
from helpers import ROOT, SIGMAS, SIX, gr_kerr, quiet_link, reference_counts, refusal, succeeds
from scipy.special import erfc
from scipy.stats import binom

FIVE = [name for name in SIX if name != "mfs-pr"]
LINEAR = kerr.Link(gamma_per_w_km=0, sps=8)


def sampled(link, powers, receivers=FIVE, **settings):
    return kerr.sweep(link, powers, receivers=receivers, method="importance", **settings).rows


def ser_error(row):
    return (row.ci_high - row.ci_low) / 3.92


def ber_error(row):
    return (row.ber_ci_high - row.ber_ci_low) / 3.92


def noise_variance(link, power_dbm):
    return link.n0 * link.symbol_rate / (1e-3 * 10 ** (power_dbm / 10))


def linear_16qam_ser(power_dbm):
    on_an_axis = 0.75 * erfc(np.sqrt(0.1 / noise_variance(LINEAR, power_dbm)))
    return on_an_axis * (2 - on_an_axis)


def assert_agrees_with_counting(link, power, receivers, symbols, least_errors=20, **settings):
    rows = sampled(link, power, receivers, precision=0.05, **settings)
    counted = kerr.sweep(link, power, receivers=receivers, symbols=symbols, errors=0, **settings)
    for row, count in zip(rows, counted.rows, strict=True):
        assert (row.method, count.method, row.eta_scale) == ("importance", "count", count.eta_scale)
        assert count.errors >= least_errors
        spread = np.sqrt(row.ser / symbols)
        assert abs(row.ser - count.ser) < SIGMAS * np.hypot(ser_error(row), spread)
        assert abs(row.ber - count.ber) < SIGMAS * np.hypot(ber_error(row), spread)


def test_the_rare_references():
    rows = sampled(kerr.Link(), [8, 10, 12, 14, 15, 16], FIVE[2:], precision=0.03)
    with (ROOT / "tests" / "reference" / "rare.csv").open() as file:
        for row, known in zip(rows, csv.DictReader(file), strict=True):
            assert row[:2] == (float(known["power_dbm"]), known["receiver"])
            spread = np.hypot(ser_error(row), float(known["standard_error"]))
            assert abs(row.ser - float(known["ser"])) < SIGMAS * spread
            assert row.ci_high - row.ci_low <= 2 * 0.03 * row.ser
            assert row.ber_ci_high - row.ber_ci_low <= 2 * 0.03 * row.ber


def test_the_papers_counts():
    known = reference_counts("memoryless")
    for row in sampled(kerr.Link(), range(-10, 13, 2)):
        errors, symbols = known[row[:2]]
        spread = np.hypot(ser_error(row), np.sqrt(max(row.ser, 1 / symbols) / symbols))
        assert abs(row.ser - errors / symbols) < SIGMAS * spread


def test_the_closed_form_without_nonlinearity(simd):
    rows = sampled(LINEAR, [0, 6, 10, 15], FIVE[:4])
    assert rows[8].ser < 1e-30
    assert 1e-105 < rows[-1].ser < 1e-95
    for row in rows:
        assert abs(row.ser - linear_16qam_ser(row.power_dbm)) < SIGMAS * ser_error(row)
        # In a Gray code, an error to a neighbour costs one bit of four.
        assert abs(row.ber - linear_16qam_ser(row.power_dbm) / 4) < SIGMAS * ber_error(row)


@pytest.mark.parametrize("power_dbm", [12, 14, 16])
def test_the_union_bound_where_it_is_tight(power_dbm):
    link = kerr.Link(power_dbm=power_dbm)
    x, other = (grid.ravel() for grid in np.meshgrid(link.points, link.points))
    level = np.round(abs(x) ** 2 + 2 * abs(other) ** 2, 9)
    pairs, counts = np.unique([x, level], axis=1, return_counts=True)
    (x, level), priors, g = pairs, counts / counts.sum(), link.pulse_samples
    waves = x[:, None] * g * np.exp(1j * link.eta * link.power_w * np.outer(level, g**2))
    sent, rival = np.nonzero(x[:, None] != x)
    d = np.sqrt(np.mean(abs(waves[sent] - waves[rival]) ** 2, 1) / noise_variance(link, power_dbm))
    bound = priors[sent] @ erfc(d / 2 + np.log(priors[sent] / priors[rival]) / (2 * d)) / 2
    (row,) = sampled(link, power_dbm, "ss-map", precision=0.03)
    assert abs(row.ser - bound) < SIGMAS * ser_error(row)


def test_a_corner_needs_few_draws_and_agrees_with_counting():
    """The counts are of `sweep --power 9 --noise-figure-db 0.5 --symbols 1e9 --errors 0`."""
    rows = sampled(kerr.Link(noise_figure_db=0.5), 9, "mxm-md,mxm-ts")
    for row, errors in zip(rows, (97, 51), strict=True):
        assert row.symbols <= 50_000
        assert abs(row.ser - errors / 1e9) < SIGMAS * np.hypot(ser_error(row), errors**0.5 / 1e9)


@pytest.mark.parametrize(
    ("fields", "power", "receivers", "settings"),
    [
        ({"priors": [0, *range(1, 16)], "pulse": "triangular"}, 1, FIVE, {}),
        ({"interferers": 2, "interferer_power_dbm": -3}, 1, FIVE, {"eta_scale": 0.8}),
        ({"constellation": "qpsk", "interferer_constellation": "16qam"}, -7, FIVE, {}),
        ({"constellation": "64qam", "gamma_per_w_km": 0.1}, 6, FIVE, {}),
        ({"constellation": [0, 1, 2j, -1 - 1j, 3], "interferers": 0}, -2, FIVE, {}),
        ({"pulse": "rectangular"}, 1, FIVE[:3], {}),
        ({}, 0, FIVE, {"eta_scale": 0}),
        ({}, 2, FIVE[1:], {"eta_scale": "best"}),
    ],
)
def test_other_links_agree_with_counting(fields, power, receivers, settings):
    assert_agrees_with_counting(kerr.Link(sps=8, **fields), power, receivers, 10**6, **settings)


def test_random_links_agree_with_counting():
    random = np.random.default_rng(0)
    for _ in range(8):
        size = random.integers(3, 7)
        link = quiet_link(
            constellation=random.normal(size=(size, 2)) @ [1, 1j],
            priors=random.dirichlet(np.full(size, 2)),
            pulse=random.uniform(0.1, 1, 6),
            sps=6,
            gamma_per_w_km=random.uniform(0, 1),
        )
        scale = random.uniform(0.9, 1.1)
        assert_agrees_with_counting(link, random.uniform(-2, 4), FIVE, 500_000, 0, eta_scale=scale)


def test_about_95_in_100_intervals_hold_the_truth():
    powers = np.linspace(1, 12, 100)  # each has draws of its own
    rows = sampled(LINEAR.replace(interferers=0), powers, "mfs-md,ss-map")
    truths = [linear_16qam_ser(row.power_dbm) for row in rows]
    held = sum(row.ci_low <= ser <= row.ci_high for row, ser in zip(rows, truths, strict=True))
    assert binom.ppf(1e-4, 200, 0.95) <= held < 200  # all 200 hold with probability 4e-5


def test_below_the_floor_there_is_a_bound():
    for row in sampled(LINEAR, [17, 60], FIVE[:4]):
        assert linear_16qam_ser(row.power_dbm) < 1e-100
        assert (row.ser, row.ci_low, row.ci_high, row.ber_ci_high) == (0, 0, 1e-100, 1e-100)


def test_a_figure_shows_rates_that_are_all_below_its_usual_floor():
    results = kerr.sweep(None, [15, 16], receivers="ss-map", method="importance")
    assert results.plot().axes[0].get_ylim()[0] < results.rows[-1].ser


def test_too_few_draws_are_named():
    with pytest.warns(UserWarning, match="degenerate for ss-map at 15 dBm"):
        results = kerr.sweep(None, 15, receivers="ss-map", method="importance", symbols=300)
    assert results.rows[0].ci_high == results.rows[0].ber_ci_high == 1
    assert "Degenerate" in results.plot().axes[0].get_legend().get_texts()[-1].get_text()
    with pytest.warns(UserWarning, match="precision: 0.01 was not reached"):
        (row,) = sampled(None, 15, "ss-map", symbols=20_000, precision=0.01)
    assert row.symbols == 20_000
    assert row.ci_high < 1.2 * row.ser


def test_a_badly_aimed_mixture_gives_no_narrow_interval(monkeypatch):
    search = sampler.likeliest_errors

    def overshooting(explore):
        errors = search(explore)
        return errors._replace(shifts=1.5 * errors.shifts)

    monkeypatch.setattr(sampler, "likeliest_errors", overshooting)
    monkeypatch.setattr(sampling, "_sampler", sampler.Sampler)
    with pytest.warns(UserWarning, match="degenerate"):
        (row,) = sampled(LINEAR, 10, "ss-map", symbols=100_000)
    assert row.errors > 10_000
    assert row.ci_low < linear_16qam_ser(10) < row.ci_high


def test_single_precision_is_named_at_a_very_high_snr():
    link = LINEAR.replace(constellation=[1, 1.01, -1], interferers=0)
    with pytest.warns(UserWarning, match="passes 60 dB for ss-map at 44 dBm"):
        sampled(link, 44, "ss-map")


@pytest.mark.parametrize(
    ("fields", "name", "reason"),
    [({"pulse": "rectangular"}, "mxm-md", "flat pulse"), ({"pulse": "rrc"}, "mfs-md", "memory")],
)
def test_what_does_not_fit_is_counted(fields, name, reason):
    link, settings = kerr.Link(sps=4, **fields), {"symbols": 5000, "channel": "memoryless"}
    with pytest.warns(UserWarning, match=f"{name} is counted, as .*{reason}"):
        rows = sampled(link, 0, name, **settings)
    assert rows == kerr.sweep(link, 0, receivers=name, **settings).rows


def test_results_depend_on_the_seed_alone():
    link, settings = kerr.Link(sps=32), {"precision": 0.03}
    rows = sampled(link, [3, 12], SIX, jobs=1, **settings)
    assert rows == sampled(link, [3, 12], SIX, jobs=4, **settings)
    assert rows[-1:] == sampled(link, 12, "mxm-ts", **settings)
    assert rows[-1:] != sampled(link, 12, "mxm-ts", seed=1, **settings)
    assert rows[1::6] == kerr.sweep(link, [3, 12], receivers="mfs-pr").rows
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 2}
    with distributed.LocalCluster(n_workers=1, **local) as cluster:
        assert rows == sampled(link, [3, 12], SIX, scheduler=cluster.scheduler_address, **settings)


@pytest.mark.parametrize("tasks_done", [1, 3])
def test_resuming_gives_the_unbroken_estimates(tmp_path, monkeypatch, tasks_done):
    settings = {"link": LINEAR, "powers": [1, 8], "receivers": "mfs-pr,ss-map", "precision": 0.012}
    unbroken, advance = sampled(**settings), sampling.advance

    def interrupted(*arguments):
        yield from zip(range(tasks_done), advance(*arguments), strict=False)
        raise KeyboardInterrupt

    monkeypatch.setattr(sampling, "advance", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sampled(**settings, out=tmp_path, jobs=1)
    monkeypatch.undo()
    part = kerr.SweepResults.load(tmp_path)
    assert part.rows
    assert part.rows[-1] not in unbroken
    assert not part.complete
    with pytest.raises(ValueError, match="--resume"):
        sampled(**settings, out=tmp_path)
    assert sampled(**settings, out=tmp_path, resume=True) == unbroken


def test_the_command_and_its_files(tmp_path):
    result = gr_kerr("sweep", "--method", "importance", "--power", "6,15,20", "--out", tmp_path)
    assert result.stderr == ""
    assert "e-43" in result.stdout
    assert "<1.0e-100" in result.stdout
    with (tmp_path / "ser.csv").open() as file:
        table = list(csv.DictReader(file))
    assert list(table[0])[11:] == [
        "eta_scale",
        "method",
        "ber_ci_low",
        "ber_ci_high",
        "snr_db",
        "lost",
        "osnr_db",
        "evm_percent",
        "q_db",
        "ngmi",
        "snr_margin_db",
        "gmi_margin",
        "multiplications_per_symbol",
    ]
    assert [row["method"] for row in table[:3]] == ["importance", "count", "importance"]
    results = kerr.SweepResults.load(tmp_path)
    assert results.complete
    assert results.rows == sampled(None, [6, 15, 20], SIX)
    assert results.plot().axes[0].get_ylim()[0] == 1e-15
    assert results.plot(kind="ber", floor=1e-60).axes[0].get_ylim()[0] == 1e-60
    succeeds("plot", tmp_path, "--floor", "1e-110", "--out", tmp_path / "deep.svg")
    assert re.search(r"10⁻(⁹|¹⁰)[⁰¹²³⁴-⁹]", (tmp_path / "deep.svg").read_text())  # a tick's label
    document = json.loads((tmp_path / "ser.json").read_text())
    document["results"][0]["weights"] = -1
    (tmp_path / "ser.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=r"ser\.json: weights"):
        kerr.SweepResults.load(tmp_path)


def test_a_counted_folder_is_not_mixed_with_estimates(tmp_path):
    shutil.copy(ROOT / "tests" / "stored" / "v1" / "ser.json", tmp_path)
    assert {row.method for row in kerr.SweepResults.load(tmp_path).rows} == {"count"}
    with pytest.raises(ValueError, match="differs in method;"):
        sampled(kerr.Link(sps=4), [-6, 0], FIVE[1:3], symbols=2000, out=tmp_path, resume=True)


@pytest.mark.parametrize(
    ("fields", "settings", "message"),
    [
        ({}, {"channel": "split-step"}, "method: .* memoryless channel"),
        ({"polarizations": 2}, {}, "method: .* memoryless channel"),
        ({"linewidth_hz": 1e5}, {}, "method: .* linewidth_hz"),
        ({"frequency_offset_hz": 1e5}, {}, "method: .* frequency_offset_hz"),
        ({"constellation": "256qam"}, {}, "at most 131072 pairs times levels for mxm-md"),
        ({"constellation": "256qam", "interferers": 2}, {}, "at most 8192 pairs"),
        ({}, {"precision": 10}, "precision"),
        ({}, {"floor": 0}, "floor"),
        ({}, {"method": "guess"}, "method: 'guess' is not one of count, importance"),
    ],
)
def test_refusals_leave_nothing(tmp_path, fields, settings, message):
    with pytest.raises(ValueError, match=message):
        kerr.sweep(kerr.Link(**fields), out=tmp_path, **{"method": "importance", **settings})
    assert not os.listdir(tmp_path)


def test_the_command_refuses_in_one_line(tmp_path):
    arguments = "sweep", "--method", "importance", "--fiber", "standard"
    assert "memoryless channel" in refusal(*arguments, cwd=tmp_path)
