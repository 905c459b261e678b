# SPDX-License-Identifier: GPL-3.0-or-later
"""No score may flatter: an ideal receiver on the same samples is the bound."""

import csv
import json
import warnings

import numpy as np
import pytest
from decoding import run
from gnuradio import kerr
from numpy.fft import fft, fftfreq, ifft

LINK = kerr.Link(pulse="rrc", sps=2, symbol_rate=32e9, interferers=0)
PERIODS, SIGMAS = 24_000, 4.5
SHAPE = np.cos(np.pi / 2 * np.clip((abs(fftfreq(2 * PERIODS, 0.5)) - 0.45) / 0.1, 0, 1))[:, None]


def drawn(link, rng, periods=PERIODS):
    return rng.integers(0, len(link.points), (periods, link.polarizations))


def sampled(link, sent, snr_db, rng, gains=1):
    """The samples, and the points of a receiver that is told the complex gain of each."""
    clean = ifft(np.tile(fft(link.points[sent], axis=0), (2, 1)) * 2 * SHAPE, axis=0)
    gains = np.broadcast_to(gains, len(clean))[:, None]
    samples = clean * gains + rng.standard_normal((*clean.shape, 2)) @ [1, 1j] / 10 ** (snr_db / 20)
    steady = samples * np.exp(-1j * np.angle(gains))
    ideal = ifft(fft(steady, axis=0) * SHAPE, axis=0)[::2] / np.maximum(abs(gains[::2]), 1e-3)
    return np.squeeze(samples), ideal


def decoded(samples, link, sent, **flags):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = kerr.decode(samples, link, sent=sent, **{"training_symbols": 4096, **flags})
    assert [str(warning.message) for warning in caught] == results.warnings
    return results


@pytest.mark.parametrize("seed", range(24))
def test_no_fault_brings_a_score_above_the_ideal_receivers(seed):
    rng, fault = np.random.default_rng(seed), ("fade", "dropout", "jump", "loop")[seed % 4]
    name, snr_db = (("qpsk", 8), ("16qam", 15), ("16qam", 20))[rng.integers(3)]
    link = LINK.replace(constellation=name, polarizations=int(rng.integers(1, 3)))
    sent, gains, period = drawn(link, rng), np.ones(2 * PERIODS, complex), 0
    start = int(rng.integers(12_000, 40_000))
    stretch = slice(start, start + int(rng.integers(200, 8000)))
    if fault == "jump":
        gains[start:] = np.exp(
            1j * (rng.uniform(0, 7) + rng.uniform(-0.2, 0.2) * np.arange(2 * PERIODS - start))
        )
    else:
        gains[stretch] = 0 if fault == "dropout" else 10 ** (-rng.uniform(3, 20) / 20)
    if fault == "loop":
        period = int(rng.choice([300, 1000, 4000]))
        sent = np.tile(sent[:period], (PERIODS // period, 1))
    samples, ideal = sampled(link, sent, snr_db, rng, gains)
    results = decoded(samples, link, sent[: period or None], period=period * link.polarizations)
    (row,), trained = results.rows, 4096 // link.polarizations
    wrong = (abs(ideal[..., None] - link.points).argmin(axis=2) != sent)[trained:]
    assert row.symbols > 0.95 * wrong.size  # all but the pilots and the end
    assert row.ser > wrong.mean() - SIGMAS * np.sqrt(wrong.mean() / wrong.size)
    assert row.snr_db < snr_db + SIGMAS * 4.34 / np.sqrt(row.symbols - row.lost)
    assert row.errors >= row.lost
    assert row.bit_errors >= row.lost * link.bits_per_symbol / 2
    assert row.mi <= link.bits_per_symbol * (1 - row.lost / row.symbols)
    assert bool(row.lost) == any("lost" in warning for warning in results.warnings)


@pytest.fixture(scope="module")
def dropout():
    rng = np.random.default_rng(0)
    sent = drawn(LINK, rng)
    return sampled(LINK, sent, 20, rng, abs(np.arange(2 * PERIODS) - 27_000) > 3000)[0], sent


def test_the_command_and_process_say_where_and_agree(dropout, tmp_path):
    np.save(tmp_path / "x.npy", dropout[0])
    np.save(tmp_path / "sent.npy", dropout[1])
    flags = "--receivers coherent --pulse rrc --sps 2 --training-symbols 4096"
    files = tmp_path / "x.npy", "--sent", tmp_path / "sent.npy", "--out", tmp_path
    (said,) = run("decode", *files, *flags.split())
    (row,) = json.loads((tmp_path / "ser.json").read_text())["results"]
    ((start, stop),) = row["lost_stretches"]
    assert (start, stop >= 15_000) == (pytest.approx(12_000, abs=400), True)
    assert (
        f"lost {row['lost']:,} of {row['symbols']:,} symbols, in symbol periods {start:,}" in said
    )
    assert row["lost"] == pytest.approx((stop - start) * 31 / 32, abs=2)
    assert next(csv.DictReader((tmp_path / "ser.csv").open()))["lost"] == str(row["lost"])
    receiver = kerr.coherent_receiver(
        LINK.replace(symbol_rate=10e9), dropout[1], training_symbols=4096
    )
    with pytest.warns(UserWarning, match=f"lost {row['lost']:,} of"):
        decisions = receiver.process(dropout[0])
    assert receiver.score[2:4] == (row["symbols"], row["errors"])
    scored = receiver.reference >= 0
    assert np.mean(decisions[scored] != receiver.reference[scored]) > 0.9 * 3000 / PERIODS


def test_the_report_shades_what_was_lost(dropout):
    figure = decoded(dropout[0], LINK, dropout[1]).plot()
    shaded = [axes for axes in figure.axes if axes.collections]
    assert "Lost" in shaded[-1].get_legend().texts[0].get_text()
    assert len(shaded) == 3


def test_samples_that_the_file_lacks_are_not_lost():
    rng = np.random.default_rng(1)
    sent = drawn(LINK, rng)
    samples = np.delete(sampled(LINK, sent, 20, rng)[0], slice(14_000, 34_000))
    (row,) = decoded(samples, LINK, sent, training_symbols=1024).rows
    assert row.lost < 2500
    assert row.symbols == pytest.approx((14_000 - 1024) * 31 / 32, abs=100)


def test_a_sweep_counts_and_stores_what_it_loses(tmp_path):
    link = kerr.Link.preset("long-haul", interferers=0, sps=4, spans=2)
    with pytest.warns(UserWarning, match=r"coherent at -60 dBm lost [\d,]+ of .* periods") as said:
        results = kerr.sweep(link, [-60, 0], receivers="coherent", symbols=8192, out=tmp_path)
    silent, clear = results.rows
    assert (silent.lost, silent.ser, silent.ber, silent.mi) == (silent.symbols, 1, 0.5, 0)
    assert (clear.lost, silent.snr_db, len(said)) == (0, None, 1)
    assert kerr.SweepResults.load(tmp_path) == results


@pytest.mark.parametrize(
    ("delay", "is_near"), [(1, True), (-5, True), (9, True), (20, False), (300, False)]
)
def test_one_polarisation_a_copy_of_the_other(delay, is_near):
    rng, link = np.random.default_rng(abs(delay)), LINK.replace(polarizations=2)
    sent = drawn(link, rng)
    sent[:, 1] = np.roll(sent[:, 0], delay)
    results = decoded(sampled(link, sent, 18, rng)[0], link, sent, training_symbols=16_384)
    if is_near:
        assert f"a copy of the other, delayed by {abs(delay)} symbol" in results.warnings[0]
    else:
        assert (results.warnings, results.rows[0].snr_db) == ([], pytest.approx(17.9, abs=0.2))


@pytest.mark.parametrize("period", [3, 8, 15, 30, 60, 500])
def test_a_short_loop_is_warned_of_if_it_flatters(period):
    rng, link = np.random.default_rng(period), LINK.replace(constellation="qpsk")
    pattern = drawn(link, rng, period)
    samples, _ = sampled(link, np.tile(pattern, (PERIODS // period, 1)), 9, rng)
    try:
        results = decoded(samples, link, pattern, period=period)
    except ValueError as refusal:
        assert period < 30, refusal  # noqa: PT017 (a few spectral lines may give no lock)
    else:
        is_warned = any("repeat" in warning for warning in results.warnings)
        assert is_warned or results.rows[0].snr_db < 9.1 + SIGMAS * 4.34 / np.sqrt(PERIODS)
        assert not is_warned or period < 500


def test_a_loop_is_scored_wherever_it_is_joined():
    """Its place may then be negative."""
    rng = np.random.default_rng(2)
    pattern = drawn(LINK, rng, 12_000)
    samples, _ = sampled(LINK, np.tile(pattern, (2, 1)), 20, rng)
    for late in (0, 2, 11_000):
        (row,) = decoded(np.roll(samples, 2 * late), LINK, pattern, period=12_000).rows
        assert (row.errors <= 3, row.symbols > 19_000) == (True, True)


def test_a_short_input_trains_on_half_and_nothing_scored_is_said(dropout):
    samples, sent = dropout[0][:16_000], dropout[1]
    receiver = kerr.coherent_receiver(LINK, sent)
    receiver.process(samples)
    assert receiver.score.symbols == np.sum(receiver.reference >= 0) > 3700
    with pytest.warns(UserWarning, match="scored nothing|no lock"):
        receiver.process(samples[:560])
    short = decoded(samples[:80], LINK, sent, receivers="mfs-md")
    assert (short.rows[0].ser, len(short.warnings)) == (None, 1)


def test_frames_that_the_synchroniser_misses_are_lost(tmp_path):
    link = kerr.Link(sps=8, power_dbm=-2, interferers=0)
    flags = ["--sps", 8, "--power-dbm", -2, "--interferers", 0, "--payload-symbols", 500]
    run("record", tmp_path / "x", *flags, "--symbols", 10_000)
    samples = kerr.read_capture(tmp_path / "x").samples
    frame = len(samples) // 20
    settings = {"seed": 0, "payload_symbols": 500, "receivers": "ss-map,mfs-pr"}
    gone, silent = np.delete(samples, slice(5 * frame, 9 * frame)), samples.copy()
    silent[5 * frame : 9 * frame] = 0
    paused = np.insert(samples, 5 * frame, np.zeros(4 * frame))
    rows = [decoded(x, link, None, **settings).rows for x in (gone, silent, paused)]
    assert [[row.lost for row in pair] for pair in rows] == [[0, 0], [2000, 2000], [0, 0]]
    assert rows[1][0].symbols == 10_000
