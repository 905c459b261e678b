# SPDX-License-Identifier: GPL-3.0-or-later
"""The column of real multiplications, against a count of its own, and the figure of it."""

import csv
import functools
import json
import math
import shutil

import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._model.link import line_of
from gr_kerr._receivers import table
from gr_kerr._receivers.entry import Tuning
from helpers import ROOT, refusal, succeeds

COLUMN = "multiplications_per_symbol"
LINK = kerr.Link.preset("long-haul", interferers=0, sps=4, spans=2, noise_figure_db=15)
FEW = {"symbols": 8192, "training_symbols": 1024, "errors": 0}
pytestmark = pytest.mark.filterwarnings("ignore:spacing_hz|sps")


@functools.cache
def transform_products(length):
    """Two transforms of half the length, and a complex twiddle for each butterfly."""
    return 0 if length == 1 else 2 * transform_products(length // 2) + 4 * (length // 2)


def filter_products(link, km, sps=2, band_hz=None):
    """A sample's, trying every frame."""
    band_hz = band_hz or (1 + link.rolloff) * link.symbol_rate
    seconds = 2 * math.pi * abs(link.beta2_ps2_km) * 1e-24 * km * band_hz
    overlap = math.ceil(seconds * sps * link.symbol_rate)
    frames = [2**k for k in range(30) if 2**k > overlap]
    return min((2 * transform_products(n) + 4 * n) / (n - overlap) for n in frames) * bool(overlap)


def dbp_products(link, steps, power_taps=1, sps=2, band_hz=None):
    """Walks along the line, for one symbol period of all polarisations."""
    count, pols = round(steps * link.spans), link.polarizations
    linear = pols * filter_products(link, link.spans * link.span_km / count, sps, band_hz)
    total = linear
    for _ in range(count):
        total += 2 * pols + power_taps + 4 * pols  # the power, its phase, and the rotation
        total += linear
    return sps * total / pols


def cost(name, link, filter_hz=None):
    entry = table.named(name).undoing(line_of(link))
    return entry.multiplications(link, Tuning(steps=entry.compensator.steps, filter_hz=filter_hz))


def test_the_manuals_example_by_hand():
    """800 km spread 35.2 GHz over 246 samples, and the best frame is 2,048."""
    link = kerr.Link.preset("long-haul", rolloff=0.1)
    assert cost("edc", link) == round(2 * 4 * 2048 * 12 / (2048 - 246), 1)


@pytest.mark.parametrize("seed", range(20))
def test_on_random_links(seed):
    rng = np.random.default_rng(seed)
    link = LINK.replace(
        polarizations=int(rng.integers(1, 3)),
        sps=int(rng.choice([2, 4, 8])),
        symbol_rate=rng.uniform(5e9, 100e9),
        rolloff=rng.uniform(0.02, 1),
        spans=2 * int(rng.integers(1, 20)),
        span_km=rng.uniform(30, 120),
        beta2_ps2_km=rng.uniform(-28, 10),
    )
    steps, equalizer = rng.choice([0.5, 1, 4, 30]), 31 * link.polarizations * (4 + 4)
    edc, dbp = 2 * filter_products(link, link.spans * link.span_km), dbp_products(link, steps)
    expected = {"edc": edc, "coherent": edc + equalizer, "edc+coherent": edc + equalizer}
    expected |= {f"dbp:{steps}": dbp, f"dbp:{steps}+coherent": dbp + equalizer}
    assert {name: cost(name, link) for name in expected} == pytest.approx(expected, abs=0.051)
    filtered = dbp_products(link, steps, power_taps=1 + 11)
    assert cost(f"dbp:{steps}", link, link.symbol_rate / 10.5) == pytest.approx(filtered, abs=0.051)


def test_what_is_not_there_costs_nothing():
    assert cost("edc", LINK.replace(spans=0)) == cost("dbp:4", LINK.replace(spans=0)) == 0
    assert cost("dbp:4", LINK.replace(gamma_per_w_km=0)) == cost("edc", LINK)
    assert cost("dbp:4", LINK.replace(beta2_ps2_km=0)) == 2 * 8 * 6.5


def mine(samples, link, sps):
    return samples[::sps].ravel()


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    out = tmp_path_factory.mktemp("cost")
    receivers = "edc,dbp:1/2,dbp:4,coherent,dbp:4+coherent"
    kerr.sweep(LINK, [0, 7, 16], receivers=receivers, out=out, **FEW)
    return out


def test_a_sweeps_files_have_it_with_the_filter_that_each_power_chose(swept):
    rows = json.loads((swept / "ser.json").read_text())["results"]
    with (swept / "ser.csv").open() as file:
        assert [float(row[COLUMN]) for row in csv.DictReader(file)] == [r[COLUMN] for r in rows]
    assert [row[COLUMN] for row in rows] == kerr.SweepResults.load(swept).table()[COLUMN]
    assert any(row["filter_hz"] for row in rows)
    for row in rows:
        assert row[COLUMN] == cost(row["receiver"], LINK, row["filter_hz"])


def test_the_whole_band_is_counted_at_its_own_rate_and_steps():
    link = LINK.replace(interferers=2, sps=8)
    (row,) = kerr.sweep(link, 0, receivers="dbp-full", steps=20, **FEW).rows
    band_hz = 2 * link.spacing_hz + (1 + link.rolloff) * link.symbol_rate
    assert getattr(row, COLUMN) == pytest.approx(dbp_products(link, 20, 1, 8, band_hz), abs=0.051)


def test_it_is_empty_without_a_compensator_of_ours():
    rows = kerr.sweep(LINK.replace(spans=0, osnr_db=30), receivers=[mine], **FEW).rows
    results = kerr.sweep(kerr.Link(sps=4), 0, symbols=1000)
    assert {getattr(row, COLUMN) for row in rows + results.rows} == {None}
    with pytest.raises(ValueError, match=r"^kind: cost needs edc and dbp:N"):
        results.plot(kind="cost")


def test_decode_has_it_with_the_users_taps(tmp_path):
    flags = "--preset long-haul --interferers 0 --sps 4 --spans 2 --power-dbm 9 --symbols 16384"
    succeeds("record", *flags.split(), "--no-compensate", tmp_path / "capture")
    results = kerr.decode(tmp_path / "capture", receivers="edc,dbp:1,coherent", taps=15)
    edc, dbp, coherent = results.table()[COLUMN]
    assert edc == pytest.approx(2 * filter_products(LINK, 160), abs=0.051)
    assert coherent == pytest.approx(edc + 15 * 2 * 8)
    taps = 1 + (dbp - dbp_products(LINK, 1)) / 2  # at two steps, the tuned filter's
    assert taps == pytest.approx(round(taps), abs=0.03)
    assert round(taps) >= 5


@pytest.mark.parametrize("version", [2, 3, 4])
def test_a_stored_sweep_gains_it(version):
    results = kerr.SweepResults.load(ROOT / f"tests/stored/v{version}/finished.json")
    expected = 2 * filter_products(results.link, 80)
    assert getattr(results.rows[0], COLUMN) == pytest.approx(expected, abs=0.051)


def test_the_figure_has_each_at_its_best_power(swept):
    results = kerr.SweepResults.load(swept)
    best = {row.receiver: row for row in sorted(results.rows, key=lambda row: row.snr_db)}
    assert {row.power_dbm for row in best.values()} == {7}
    lines = results.plot(kind="cost").axes[0].lines
    assert [line.get_label() for line in lines] == ["Compensator alone", "Then coherent"]
    for line, names in zip(lines, ["edc dbp:0.5 dbp:4", "coherent dbp:4+coherent"], strict=True):
        rows = [best[name] for name in names.split()]
        expected = [[getattr(row, COLUMN), row.snr_db - best["edc"].snr_db] for row in rows]
        assert line.get_xydata().tolist() == expected


def test_a_best_power_at_an_end_is_warned_of():
    with pytest.warns(UserWarning, match="highest at an end of them for edc, so"):
        kerr.sweep(LINK, [-9, -6], receivers="edc", **FEW).plot(kind="cost")


def test_each_varied_value_is_held_to_its_own_edc():
    results = kerr.sweep(LINK, 6, vary={"spans": [1, 2]}, receivers="edc,dbp:1", **FEW)
    lines = results.plot(kind="cost").axes[0].lines
    snrs_db = np.reshape(results.table()["snr_db"], (2, 2))
    assert [[*line.get_ydata()] for line in lines] == (snrs_db - snrs_db[:, :1]).tolist()
    with pytest.raises(ValueError, match=r"^x: the kind cost"):
        results.plot(kind="cost", x="spans")


def test_the_command_draws_it_and_needs_edc(swept, tmp_path):
    shutil.copy(swept / "ser.json", tmp_path)
    succeeds("plot", tmp_path, "--kind", "cost", "--size", 3.5)
    assert (tmp_path / "cost.png").exists()
    document = json.loads((swept / "ser.json").read_text())
    document["receivers"].remove("edc")
    document["results"] = [row for row in document["results"] if row["receiver"] != "edc"]
    (tmp_path / "ser.json").write_text(json.dumps(document))
    assert "gain over edc, and the results lack it" in refusal("plot", tmp_path, "--kind", "cost")
