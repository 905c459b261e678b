# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps over constellations, seeds and elements' keys, and what a sweep prints."""

import csv
import warnings

import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._sweep import schedule
from gr_kerr._sweep.folder import Folder
from gr_kerr._sweep.plan import Plan
from helpers import refusal, succeeds
from scipy.optimize import brentq

LINK = kerr.Link.preset("long-haul", spans=0, interferers=0, sps=2, osnr_db=14)
FEW = {"symbols": 2048, "errors": 0, "training_symbols": 1024}
FLAGS = ["--preset=long-haul", "--spans=0", "--receivers=edc", "--symbols=4096"]


def test_each_is_the_sweep_of_that_alone_and_resumes(tmp_path, monkeypatch):
    def stopping(plan, points, workers, advance=schedule.advance):
        for _ in advance(plan, points, workers):
            if points:
                raise KeyboardInterrupt
            yield

    (file := tmp_path / "mine.csv").write_text("re,im,prior\n1,0,3\n-1,0,2\n0,2,1\n")
    settings = {"vary": {"constellation": [file, "QPSK"], "seed": [2**64 - 1, 3]}, **FEW}
    monkeypatch.setattr(Folder, "draw", lambda *_: None)
    with monkeypatch.context() as patch:
        patch.setattr(schedule, "advance", stopping)
        with pytest.raises(KeyboardInterrupt):
            kerr.sweep(LINK, **settings, out=tmp_path, jobs=1)
    results = kerr.sweep(LINK, **settings, out=tmp_path, resume=True)
    links = (
        LINK.replace(constellation=[1, -1, 2j], priors=[3, 2, 1]),
        LINK.replace(constellation="qpsk"),
    )
    alone = [kerr.sweep(link, 0, seed=seed, **FEW) for link in links for seed in (2**64 - 1, 3)]
    assert results.rows == [each.rows[0] for each in alone]
    stored = [
        (r["constellation"], r["seed"]) for r in csv.DictReader((tmp_path / "ser.csv").open())
    ]
    assert stored == [(name, str(seed)) for name in (str(file), "qpsk") for seed in (2**64 - 1, 3)]
    file.write_text("re,im,prior\n1,0,3\n-1,0,2\n0,3,1\n")
    with pytest.raises(ValueError, match="differs in constellation"):
        kerr.sweep(LINK, **settings, out=tmp_path, resume=True)
    file.unlink()
    loaded = kerr.SweepResults.load(tmp_path)
    assert loaded == results
    line = loaded.plot(kind="ngmi").axes[0].lines[0]
    assert (line.get_linestyle(), line.get_ydata().tolist()) == (
        "None",
        results.table()["ngmi"][::2],
    )
    gmis = results.table()["gmi"][2:]
    assert f"qpsk: {np.mean(gmis):.3f} +- {np.std(gmis, ddof=1):.3f} bits" in repr(results)
    with pytest.raises(ValueError, match="nothing lies between two values of constellation"):
        results.crossings(1e-2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"vary": {"constellation": ["qpsk", "17qam"]}}, "17qam.*at constellation=17qam"),
        ({"vary": {"constellation": [[1, -1]]}}, "takes names and files"),
        ({"vary": {"seed": [1.5]}}, "seed: must be a whole number"),
        ({"vary": {"seed": [1, 2]}, "seed": 3}, "give one of them"),
        ({"threshold": 0.9, "information_rates": False}, "is an NGMI, which needs"),
        ({"size": 89}, "size: the width in inches"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(ValueError, match=message):
        kerr.sweep(LINK, 0, **settings)


def test_the_required_osnr_at_an_ngmi(tmp_path):
    """QPSK's NGMI is the capacity of BPSK in AWGN. The range is of 95 %, so 2.3 times it is 4.5
    standard errors."""
    z, weights = np.polynomial.hermite_e.hermegauss(80)

    def ngmi(osnr_db):
        snr = 10 ** (osnr_db / 10) * 12.5 / 32
        return 1 - weights @ np.log2(1 + np.exp(-2 * snr - 2 * z * snr**0.5)) / weights.sum()

    vary = ["--vary=constellation=qpsk,16qam", "--vary=osnr_db=6:10"]
    said = succeeds("sweep", *FLAGS, *vary, "--threshold=0.8", "--out", tmp_path)
    (found,) = (results := kerr.SweepResults.load(tmp_path)).crossings(0.8)
    assert (found.others, found.is_rising) == ({"constellation": "qpsk"}, True)
    required_db = brentq(lambda db: ngmi(db) - 0.8, 0, 20)
    assert abs(found.value - required_db) < 2.3 * (found.ci_high - found.ci_low) / 2 < 0.8
    assert f"qpsk: rises above it at osnr_db = {found.value:.4g}" in said
    assert "16qam: stays below it" in said
    assert all(f"{row.ngmi:.4f}" in said and f"{row.gmi:.3f}" in said for row in results.rows)
    assert (tmp_path / "ngmi.png").exists()
    assert results.crossings(0.4, kind="ngmi")[0].others == {"constellation": "16qam"}
    assert "give one of them" in refusal("sweep", "--seed=0", "--vary=seed=1:3", cwd=tmp_path)


def test_shaping_prints_its_gain():
    link = LINK.replace(constellation="64qam", osnr_db=18)
    results = kerr.sweep(link, vary={"entropy_bits": [4, 5.5, 6]}, **FEW)
    _, best, uniform = results.table()["gmi"]
    assert f"{best:.3f} bits, at entropy_bits=5.5, which is {best - uniform:.3f} above" in repr(
        results
    )


FIBRE, EDFA = {"element": "fiber", "name": "smf"}, {"element": "amplifier", "name": "edfa"}
PAD = {"element": "attenuator", "name": "pad", "loss_db": 2}
PLAN = [{"offset_hz": 0, "symbol_rate": 32e9}, {"offset_hz": 1e11}]


def test_a_whole_key_stays_whole():
    link = LINK.replace(
        route=[PAD], transmitter=[{"element": "converter", "name": "dac", "bits": 3}]
    )
    plan = Plan.of(link, {"dac.bits": (3.0, 4), "pad.loss_db": (1, 2)}, powers_dbm=[0])
    for each in (plan, Plan.from_json(plan.to_json())):
        assert repr(each.vary) == "{'dac.bits': (3, 4), 'pad.loss_db': (1.0, 2.0)}"


@pytest.mark.parametrize(
    ("fields", "vary", "words"),
    [
        ({"route": [FIBRE, EDFA, PAD]}, {"span_km": (9, 20)}, None),
        ({"route": [FIBRE | {"span_km": 9}, EDFA, PAD]}, {"span_km": (9, 20)}, "every span"),
        (
            {"route": [FIBRE, EDFA | {"noise_figure_db": 4}]},
            {"noise_figure_db": (4, 5)},
            "every amp",
        ),
        ({"route": [FIBRE, PAD]}, {"noise_figure_db": (4, 5)}, "has no amplifier"),
        ({"route": [PAD, EDFA]}, {"noise_figure_db": (4, 5)}, None),
        ({"route": [PAD, EDFA]}, {"loss_db_km": (0.2, 0.3)}, "there are no spans"),
        ({"route": [PAD, EDFA]}, {"spans": (1, 2)}, "the route has 0"),
        ({"route": [FIBRE, PAD, EDFA]}, {"pad.loss_db": (1, 2)}, None),
        ({"route": [FIBRE, EDFA, PAD]}, {"pad.loss_db": (1, 2)}, "signal and the noise alike"),
        ({"route": [FIBRE, EDFA]}, {"smf.pump_loss_db_km": (0, 0.3)}, "no Raman gain"),
        ({"channels": PLAN}, {"spacing_hz": (5e10, 6e10)}, "channels gives the carriers"),
        ({"channels": PLAN}, {"interferers": (1, 2)}, "channels gives the carriers"),
        ({"channels": PLAN}, {"symbol_rate": (3e10, 4e10)}, "not the channel under test"),
        ({"channels": PLAN[:1]}, {"symbol_rate": (3e10, 4e10)}, "no effect, as channels sets it"),
        ({"channels": PLAN}, {"constellation": ("qpsk", "8qam")}, None),
    ],
)
def test_a_field_that_a_line_or_a_plan_leaves_no_effect_is_warned_of(fields, vary, words):
    link = LINK.replace(**{"spans": 1, "osnr_db": None, **fields})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Plan.of(link, vary, powers_dbm=[-5], channel="coupled").check_runnable()
    said = [str(each.message) for each in caught if str(each.message).startswith("vary:")]
    assert [words in each for each in said] == [True] * bool(words)
