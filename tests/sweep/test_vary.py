# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps over fields of the link."""

import csv
import json
import pickle
import warnings

import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._design import coupled_scope
from gr_kerr._sweep import defaults, schedule, tasks
from gr_kerr._sweep.plan import Plan
from helpers import refusal, succeeds

PAPER = kerr.Link(sps=8, power_dbm=-5)
COHERENT = kerr.Link.preset("long-haul", interferers=2, sps=2, spans=1, power_dbm=-14)
FEW = {"symbols": 6000, "errors": 0, "training_symbols": 2000}
CHOICES = {
    "noise_figure_db": [4, 7.5],
    "spans": [1, 2],
    "interferers": [0, 3],
    "symbol_rate": [20e9, 40e9],
    "polarizations": [1, 2],
    "entropy_bits": [3.2, 3.9],
    "osnr_db": [14, 16],
    "transceiver_snr_db": [12, 20],
    "dispersion_ps_nm_km": [8, 20],
    "linewidth_hz": [0, 1e5],
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(5))
def test_each_point_is_the_sweep_of_its_link_alone(seed):
    """Between them the seeds take every field."""
    names = np.random.default_rng(0).permutation([*CHOICES])[2 * seed : 2 * seed + 2].tolist()
    vary = {name: CHOICES[name] for name in names}
    results = kerr.sweep(COHERENT, vary=vary, seed=seed, **FEW)
    assert results.complete
    assert len(results.rows) == 4
    for row in results.rows:
        link = COHERENT.replace(**{name: getattr(row, name) for name in vary})
        settings = {"receivers": row.receiver, "channel": "coupled", **FEW}
        (alone,) = kerr.sweep(link, -14, seed=seed, **settings).rows
        assert row == alone


@pytest.mark.filterwarnings("ignore:powers_dbm")
def test_importance_sampling_beside_counts():
    settings = {"receivers": "mfs-md,mfs-pr", "method": "importance", "symbols": 50_000}
    rows = kerr.sweep(PAPER, [-2, 0], vary={"span_km": [100, 150]}, **settings).rows
    alone = [kerr.sweep(PAPER.replace(span_km=km), [-2, 0], **settings).rows for km in (100, 150)]
    assert rows == alone[0] + alone[1]
    assert [row.method for row in rows] == ["importance", "count"] * 4


def test_it_resumes_to_the_unbroken_counts(tmp_path, monkeypatch):
    def stopping(plan, points, workers, advance=schedule.advance):
        for _ in advance(plan, points, workers):
            if len(points) >= 2:
                raise KeyboardInterrupt
            yield

    vary = {"noise_figure_db": [5, 6, 7], "interferers": [0, 2]}
    settings = {"vary": vary, "receivers": "mfs-pr", "symbols": 70_000, "errors": 0}
    with monkeypatch.context() as patch:
        patch.setattr(schedule, "advance", stopping)
        with pytest.raises(KeyboardInterrupt):
            kerr.sweep(PAPER, **settings, out=tmp_path)
    assert "unfinished" in repr(kerr.SweepResults.load(tmp_path))
    with pytest.raises(ValueError, match="differs in vary"):
        kerr.sweep(PAPER, **settings | {"vary": {"spans": [1, 2]}}, out=tmp_path, resume=True)
    resumed = kerr.sweep(PAPER, **settings, out=tmp_path, resume=True)
    assert resumed == kerr.sweep(PAPER, **settings, jobs=1) == kerr.SweepResults.load(tmp_path)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"pulse": ["rrc"]}, "'pulse' is no numeric field.*spans"),
        ({"spans": []}, "spans needs numbers"),
        ({"osnr_db": [10, None]}, "osnr_db needs numbers"),
        ({"spans": [1, 1.5]}, "spans"),
        ({"spans": "1:4"}, "spans"),
        ({"span_km": [80, np.nan]}, "span_km"),
        ({"own_channel": [0, 3]}, r"own_channel.*\(at own_channel=3\)"),
        ({"osnr_db": [10, 60]}, r"osnr_db.*\(at osnr_db=60\)"),
        ({"spacing_hz": [50e9, 10e9]}, r"\(at spacing_hz=10000000000\)"),
        ({"span_km": range(200), "spans": range(200)}, "40,000 points"),
        (["spans"], "vary: must map"),
    ],
)
def test_a_bad_point_is_refused_before_any_work(tmp_path, monkeypatch, vary, message):
    monkeypatch.setattr(tasks, "tune", None)
    with pytest.raises((ValueError, TypeError), match=message):
        kerr.sweep(COHERENT, vary=vary, channel="coupled", out=tmp_path / "out", **FEW)
    assert not (tmp_path / "out").exists()


def test_a_warning_is_given_once_and_names_its_links():
    with pytest.warns(UserWarning, match="is not tracked") as caught:
        kerr.sweep(PAPER, vary={"linewidth_hz": [0, 1e3, 1e4]}, receivers="mfs-md", symbols=100)
    (doubt,) = caught
    assert str(doubt.message).endswith("(at linewidth_hz=1000, and 1 more of the 3 links)")


def test_of_several_bounds_the_largest_is_given():
    link, vary = COHERENT.replace(beta2_ps2_km=0), {"spans": (2, 6, 4)}
    plan = Plan.of(link, vary, powers_dbm=[-5], channel="coupled")
    with pytest.warns(UserWarning, match=r"up to .* \(at spans=6, and 2 more of the 3 links\)"):
        plan.check_runnable()


def test_a_best_power_at_the_end_of_the_range_is_only_a_bound():
    with pytest.warns(UserWarning, match="mfs-pr is best at an end of them for spans = 1, 2"):
        kerr.sweep(PAPER, [-12, -10], vary={"spans": [1, 2]}, receivers="mfs-pr", symbols=5000)


def test_varying_the_power_is_giving_it():
    settings = {"receivers": "mfs-md", "symbols": 500}
    assert kerr.sweep(PAPER, vary={"power_dbm": [0, 1]}, **settings) == kerr.sweep(
        PAPER, [0, 1], **settings
    )
    with pytest.raises(ValueError, match="give one of them"):
        kerr.sweep(PAPER, 0, vary={"power_dbm": [0, 1]})


def test_the_columns(tmp_path):
    vary = {"spans": np.array([1, 2]), "osnr_db": [9.5]}
    results = kerr.sweep(COHERENT, vary=vary, out=tmp_path, **FEW)
    table, rows = results.table(), [*csv.DictReader((tmp_path / "ser.csv").open())]
    assert [*table] == [*rows[0]]
    assert [*table][:4] == ["spans", "osnr_db", "power_dbm", "receiver"]
    assert (table["spans"], table["osnr_db"]) == ([1, 2], [9.5, 9.5])
    assert table["ber"] == [float(row["ber"]) for row in rows]
    assert table["ber_ci_low"] == [float(row["ber_ci_low"]) for row in rows]
    assert [row.spans for row in pickle.loads(pickle.dumps(results.rows))] == [1, 2]
    assert repr(results.rows[1]).startswith("Row(spans=2, osnr_db=9.5, power_dbm=-14.0,")
    assert "spans osnr_db    dBm     symbols       edc" in repr(results)


def test_overwriting_leaves_no_figure_of_the_old_sweep(tmp_path):
    settings = {"receivers": "mfs-md", "symbols": 100, "out": tmp_path}
    kerr.sweep(PAPER, vary={"spans": [1, 2]}, **settings)
    assert (tmp_path / "ber.png").exists()
    kerr.sweep(PAPER, 0, overwrite=True, **settings)
    assert not (tmp_path / "ber.png").exists()


def test_rows_of_another_sweep_are_refused(tmp_path):
    kerr.sweep(PAPER, vary={"spans": [1, 2]}, receivers="mfs-md", symbols=100, out=tmp_path)
    document = json.loads((tmp_path / "ser.json").read_text())
    document["results"][0]["spans"] = 3
    (tmp_path / "ser.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=r"ser\.json.*do not match"):
        kerr.SweepResults.load(tmp_path)


def test_the_command(tmp_path):
    """The preset's own channel count cannot hold --own-channel, and its powers are not used."""
    flags = ["--preset=long-haul", "--channel=coupled", "--spans=1", "--own-channel=6"]
    flags += ["--vary", "interferers=6:8:2", "--vary", "wavelength-nm=1530,1560"]
    flags += ["--dispersion-ps-nm-km=17", "--receivers=edc", "--symbols=2048"]
    succeeds("sweep", *flags, "--out", tmp_path)
    rows = kerr.SweepResults.load(tmp_path).rows
    assert [(row.interferers, row.wavelength_nm, row.power_dbm) for row in rows] == [
        (count, nm, 0) for count in (6, 8) for nm in (1530, 1560)
    ]
    fields = {"spans": 1, "own_channel": 6, "interferers": 8, "dispersion_ps_nm_km": 17}
    link = kerr.Link.preset("long-haul", wavelength_nm=1560, **fields)
    assert rows[-1:] == kerr.sweep(link, 0, channel="coupled", symbols=2048, errors=0).rows
    assert {path.name for path in tmp_path.glob("*.png")} == {
        f"{kind}.png" for kind in ("ser", "ber", "snr", "rates")
    }


def test_a_users_receiver_on_each_link_once_it_is_mended(tmp_path):
    def spans_known(samples, link, sps):
        return kerr.mfs_demod(link).process(kerr.dispersion_compensator(link).process(samples))

    def broken(samples, link, sps):
        return 1 / 0

    settings = {"vary": {"spans": [1, 3]}, "out": tmp_path, **FEW}
    with pytest.raises(ValueError, match="ZeroDivisionError"):
        kerr.sweep(COHERENT, receivers=["edc", broken], **settings)
    snrs_db = kerr.sweep(COHERENT, receivers=["edc", spans_known], **settings).table()["snr_db"]
    assert snrs_db[1::2] == pytest.approx(snrs_db[::2], abs=0.01)


@pytest.mark.parametrize("osnr", [["--osnr-db=38"], ["--vary=osnr_db=38,39"]])
def test_an_osnr_need_only_be_possible_at_the_swept_powers(tmp_path, osnr):
    """One span leaves 37 dB at the preset's 0 dBm."""
    flags = ["--preset=long-haul", "--channel=coupled", "--spans=1", "--receivers=edc", *osnr]
    assert "osnr_db" in refusal("sweep", *flags, "--power=0,4", "--out", tmp_path)
    succeeds("sweep", *flags, "--power=4", "--symbols=1000", "--out", tmp_path)
    assert kerr.SweepResults.load(tmp_path).rows[0].osnr_db == 38


def test_a_recordings_osnr_is_known_to_decode(tmp_path):
    flags = ["--preset=long-haul", "--spans=0", "--osnr-db=5", "--symbols=8000"]
    succeeds("record", tmp_path / "noisy", *flags)
    results = kerr.decode(tmp_path / "noisy", receivers="edc")
    assert (results.table()["osnr_db"], results.warnings) == ([5], [])


@pytest.mark.parametrize(
    ("link", "vary", "receiver", "channel"),
    [
        (COHERENT, {"linewidth_hz": (0, 1e6)}, "coherent", "coupled"),
        (COHERENT, {"pmd_ps_sqrt_km": (0.1, 0)}, "coherent", "coupled"),
        (COHERENT, {"interferers": (0, 4)}, "edc", "coupled"),
        (COHERENT, {"sps": (16, 2)}, "edc", "coupled"),
        (COHERENT.replace(sps=16), {"interferers": (0, 4)}, "edc", "split-step"),
        (PAPER, {"polarizations": (1, 2)}, "edc", "split-step"),
        (PAPER.replace(pulse=[1, 2, 2, 1]), {"sps": (4, 2)}, "edc", "split-step"),
    ],
)
def test_the_defaults_are_the_same_along_a_curve(link, vary, receiver, channel):
    cases = Plan.of(link, vary, powers_dbm=[-14]).cases
    ((receivers, kind, _),) = {(c.receivers, c.channel, c.accuracy_db) for c in cases}
    assert (receivers, kind) == ((receiver,), channel)


def test_where_no_channel_suits_all_the_links_each_keeps_its_own():
    link = kerr.Link.preset("long-haul", sps=2, spans=2, power_dbm=7)
    settings = {"receivers": "dbp:2", **FEW}
    rows = kerr.sweep(link, vary={"interferers": (4, 0)}, **settings).rows
    for row, channel in zip(rows, ("coupled", "split-step"), strict=True):
        alone = kerr.sweep(
            link.replace(interferers=row.interferers), 7, channel=channel, **settings
        )
        assert row == alone.rows[0]


def test_a_refusal_names_the_link_that_no_channel_suits():
    with pytest.raises(ValueError, match=r"could be off.*\(at interferer_power_dbm=15\)"):
        kerr.sweep(COHERENT, vary={"interferer_power_dbm": (-14, 15)}, **FEW)


def test_a_crossing_from_no_linewidth_at_all():
    link = kerr.Link.preset("long-haul", spans=0, osnr_db=19)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the wide lasers make it slip
        results = kerr.sweep(link, vary={"linewidth_hz": [0, 3e6]}, symbols=16_384, errors=0)
    low, high = results.table()["ber"]
    (crossing,) = results.crossings(np.sqrt(low * high))
    assert crossing.receiver == "coherent"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("link", "vary"),
    [
        (COHERENT, {"linewidth_hz": [0, 1e5], "interferers": [0, 2]}),
        (COHERENT.replace(power_dbm=6), {"beta2_ps2_km": [-21.7, 0]}),
    ],
)
def test_a_sweep_resumes_with_the_defaults_that_it_began_with(tmp_path, monkeypatch, link, vary):
    """Releases chose them for each link alone, and took the coupled channel more readily."""

    def stopping(plan, points, workers, advance=schedule.advance):
        for _ in advance(plan, points, workers):
            if points:
                raise KeyboardInterrupt
            yield

    settings = {"vary": vary, "jobs": 1, **FEW}
    with monkeypatch.context() as patch:
        patch.setattr(defaults, "shared", lambda cases, _: cases)
        patch.setattr(coupled_scope, "is_valid_for", lambda *_: True)
        unbroken = kerr.sweep(link, **settings)
        patch.setattr(schedule, "advance", stopping)
        with pytest.raises(KeyboardInterrupt):
            kerr.sweep(link, **settings, out=tmp_path)
    assert not kerr.SweepResults.load(tmp_path).complete
    with pytest.raises(ValueError, match="differs in receivers"):
        kerr.sweep(
            link, **settings, receivers="dbp:1", channel="coupled", out=tmp_path, resume=True
        )
    assert kerr.sweep(link, **settings, out=tmp_path, resume=True) == unbroken


def test_a_receiver_that_was_given_is_no_default_to_resume_with(tmp_path):
    kerr.sweep(COHERENT, -14, receivers="dbp:1", out=tmp_path, **FEW)
    with pytest.raises(ValueError, match="differs in receivers"):
        kerr.sweep(COHERENT, -14, out=tmp_path, resume=True, **FEW)


ROUTED = {"route": [{"span_km": 60, "dispersion_ps_nm_km": 4}, {"beta2_ps2_km": -9, "span_km": 70}]}
VALUES = {
    "span_km": [50, 90],
    "spans": [1, 2],
    "loss_db_km": [0.2, 0.3],
    "dispersion_ps_nm_km": [8, 17],
    "gamma_per_w_km": [1, 2],
    "noise_figure_db": [4, 6],
    "wavelength_nm": [1300, 1550],
    "raman_per_w_km_thz": [0.02, 3],
    "interferers": [1, 2],
    "interferer_power_dbm": [0, 3],
    "spacing_hz": [40e9, 50e9],
    "sps": [6, 8],
}


@pytest.mark.parametrize(
    ("link", "channel"),
    [
        (COHERENT.replace(**ROUTED), "coupled"),
        (COHERENT.replace(interferers=0), "coupled"),
        (COHERENT.replace(spans=0, osnr_db=20), "coupled"),
        (COHERENT.replace(spans=0, osnr_db=20, sps=6), "split-step"),
        (COHERENT.replace(gamma_per_w_km=0), "coupled"),
        (COHERENT.replace(span_km=0, sps=6), "split-step"),
        (PAPER, "memoryless"),
    ],
)
def test_a_curve_is_flat_if_and_only_if_a_warning_says_so(link, channel):
    settings = {"receivers": "mfs-md", "channel": channel, "symbols": 256, "jobs": 1}
    for name, values in VALUES.items():
        if channel == "memoryless" and name == "raman_per_w_km_thz":
            continue  # which it refuses
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            first, second = kerr.sweep(link, 0, vary={name: values}, **settings).table()["snr_db"]
        said = " ".join(str(doubt.message) for doubt in caught)
        if f"vary: {name} has no effect" in said:
            assert first == pytest.approx(second, abs=0.01), name
        else:
            assert first != second or "ignored" in said, name


def test_a_field_that_another_overrides_in_most_of_the_link_is_warned_of():
    def check(link, **vary):
        Plan.of(link, vary, powers_dbm=[-14], channel="coupled").check_runnable()

    with pytest.warns(UserWarning, match="noise_figure_db has no effect, as osnr_db"):
        check(COHERENT.replace(osnr_db=15), noise_figure_db=(4, 6))
    with pytest.warns(UserWarning, match="span_km changes only 1 of the 3 spans"):
        check(COHERENT.replace(route=[*ROUTED["route"], {}]), span_km=(50, 90))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check(COHERENT.replace(route=[{}, {"span_km": 10}]), span_km=(50, 90))
