# SPDX-License-Identifier: GPL-3.0-or-later
"""Error bars are judged by how often they hold the mean over seeds.

A 95 % interval misses more than 24 times in 200 with a chance of 3e-5, so 176 must hold it: the
88 in 100 that `./run bench error-bars` looks for on the presets.
"""

import json
import pickle

import coverage_of
import numpy as np
import oracle
import pytest
from gnuradio import kerr
from gr_kerr._design import receive
from gr_kerr._model.link import signal_of
from gr_kerr._receivers.reception import Decisions, Detector, LockStatus
from gr_kerr._scoring.row import counted_row
from gr_kerr._scoring.scorer import Scorer
from helpers import through
from scipy import signal, stats

LINK = kerr.Link.preset("long-haul", spans=0, interferers=0, sps=2)
RUNS, LEAST_HELD = 200, 176


def drawn(rng, periods, variance, phase_rad=0, memory=1):
    """A phase that both polarisations share has that rms, and forgets in `memory` periods."""
    sent, pole = rng.integers(0, 16, (periods, 2), dtype=np.uint8), np.exp(-1 / memory)
    steps = rng.normal(size=periods) * np.sqrt(1 - pole**2)
    phase = phase_rad * signal.lfilter([1], [1, -pole], steps, zi=[pole * rng.normal()])[0]
    noise = oracle.noise(rng, sent.size, variance).reshape(-1, 2)
    return sent, LINK.points[sent] * np.exp(1j * phase)[:, None] + noise


def scored(*stream):
    scorer = Scorer(LINK)
    scorer.add(stream)
    return counted_row(LINK, 0, "", scorer.finish())


def received(seed, variance, gain_periods=0, **phase):
    rng, gains = np.random.default_rng(seed), 1
    if gain_periods:
        known, y = drawn(rng, gain_periods, variance, **phase)
        x = LINK.points[known]
        gains = np.sum(y * x.conj(), axis=0) / np.sum(abs(x) ** 2, axis=0)
    sent, y = drawn(rng, 4096, variance, **phase)
    detector = Detector.scoring(
        lambda output: receive.gaussian_detector(signal_of(LINK), 1.1 * variance, output)
    )
    decisions = detector.decide((y / gains).ravel().astype(np.complex64), sent.ravel(), True)
    return decisions._replace(gain_symbols=2 * gain_periods)


@pytest.mark.parametrize("variance", [0.3, 0.03, 0.018, 0.012])  # from 4,000 errors to none
def test_in_plain_noise_they_hold_and_are_little_wider_than_the_exact_ones(variance):
    rows = [scored(received(seed, variance)) for seed in range(RUNS)]
    assert min(coverage_of.held(rows).values()) >= LEAST_HELD
    widths = coverage_of.widths_over_binomial(rows)
    assert widths.min() > 1 - 1e-6
    assert widths.mean() < 1.25
    assert np.sum(widths > 1.5) <= 4  # at 4 false alarms in 1,000, more have a chance of 1e-3
    exact_db = 1.96 * 10 / np.log(10) * np.sqrt((1 + 2 * variance) / 8192)  # the gain adds the 2
    assert exact_db < np.mean([row.snr_margin_db for row in rows]) < 1.25 * exact_db


@pytest.mark.parametrize(("memory", "gain_periods"), [(50, 0), (150, 0), (150, 1024), (60, 256)])
def test_they_hold_under_a_slow_phase_and_a_gain_from_other_symbols(memory, gain_periods):
    slow = {"phase_rad": 0.06, "memory": memory, "gain_periods": gain_periods}
    rows = [scored(received(seed, 0.018, **slow)) for seed in range(RUNS)]
    assert min(coverage_of.held(rows).values()) >= LEAST_HELD
    assert coverage_of.held_by_binomial(rows) < LEAST_HELD
    # Nor is that by being useless: the width of a normal interval is 3.9 deviations.
    scatter = np.std([row.ser for row in rows])
    assert np.median([row.ci_high - row.ci_low for row in rows]) < 2 * 3.9 * scatter


def test_they_hold_for_the_bursts_of_mfs_pr():
    link, settings = kerr.Link(sps=8, power_dbm=-4), {"symbols": 4096, "errors": 0, "jobs": 1}
    rows = [
        kerr.sweep(link, [-4], receivers="mfs-pr", seed=seed, **settings).rows[0]
        for seed in range(RUNS)
    ]
    assert min(coverage_of.held(rows).values()) >= LEAST_HELD
    assert coverage_of.held_by_binomial(rows) < LEAST_HELD


def test_the_gain_of_a_sweep_counts_where_it_is_fitted_on_few_symbols():
    """256 symbols leave a gain's error that adds 0.8 % to the noise, and 3 % to these errors,
    which are counted to 1.4 %. More than 5 misses in 20 have a chance of 3e-4."""
    link, settings = LINK.replace(osnr_db=19), {"symbols": 2**20, "errors": 0, "jobs": 1}
    settings |= {"training_symbols": 256, "information_rates": False}
    rows = [kerr.sweep(link, [0], seed=seed, **settings).rows[0] for seed in range(20)]
    best = 1 - (1 - 1.5 * stats.norm.sf(np.sqrt(0.2 / (32 / 12.5 * 10**-1.9)))) ** 2
    assert sum(row.ci_low < best < row.ci_high for row in rows) >= 15
    assert coverage_of.held(rows)["ser"] >= 15
    assert np.median([row.ci_high / row.ci_low for row in rows]) < 1.1


def test_an_outage_widens_them():
    whole = received(0, 0.02)
    lost = Decisions(whole.symbols[:400], whole.sent[:400], status=LockStatus.RELOCKING)
    row = scored(whole, lost, whole)
    # One outage is one event, of which a run may have 0.03 or 5.6 times as many.
    assert row.ci_low < row.ser / 5 < 3 * row.ser < row.ci_high
    assert row.gmi_margin > 2 * 4 * row.lost / row.symbols
    assert row.snr_margin_db < 0.2


@pytest.mark.parametrize("seed", range(40))
def test_any_run_has_sane_bars_however_it_is_cut_up(seed):
    rng = np.random.default_rng(seed)
    whole = received(seed, 10 ** rng.uniform(-3, 1), phase_rad=rng.uniform(0, 0.3), memory=300)
    count = 2 * int(2 ** rng.uniform(0, 12))
    cuts = np.unique([0, *2 * rng.integers(0, count // 2, 6), count])

    def part(start, stop):
        return Decisions(*(each[start:stop] for each in whole[:4]), gain_symbols=seed % 2 * 512)

    row = scored(part(0, count))
    assert scored(*map(part, cuts[:-1], cuts[1:])) == pytest.approx(row, rel=1e-7)
    assert 0 <= row.ci_low <= row.ser <= row.ci_high <= 1
    assert 0 <= row.ber_ci_low <= row.ber <= row.ber_ci_high <= 1
    assert 0 < row.gmi_margin <= 4
    assert row.snr_db is None or row.snr_margin_db > 0


@pytest.mark.parametrize("count", [3, 129, 5000, 8192])
def test_the_probes_give_the_scorers(count):
    whole = received(count, 0.02, phase_rad=0.08, memory=3)
    symbols, sent = whole.symbols[:count], whole.sent[:count]
    row, probe = scored(Decisions(symbols, sent)), kerr.ser_probe(period=777, outputs="ber_ci_high")
    highs = through(probe, sent, symbols, dtype=np.float32, max_items=101)
    assert probe.interval() == (row.ci_low, row.ci_high)
    assert probe.ber_interval() == (row.ber_ci_low, row.ber_ci_high)
    assert highs[-1] == np.float32(row.ber_ci_high)


@pytest.mark.filterwarnings("ignore:snr_probe")
@pytest.mark.parametrize("sent_points", [False, True])
def test_the_snr_probes_margin_holds_on_arrays_and_in_a_stream(sent_points):
    figures = []
    for seed in range(RUNS):
        sent, y = drawn(np.random.default_rng(seed), 8192, 0.01, phase_rad=0.06, memory=200)
        inputs = [(3 * LINK.points[sent]).astype(np.complex64) if sent_points else sent, y]
        inputs = [inputs[0].ravel(), y.ravel().astype(np.complex64)]
        probe = kerr.snr_probe(LINK, sent_points=sent_points)
        probe.process(*inputs)
        figures.append([probe.snr_db(), probe.snr_margin_db()])
        probe._state.current()[1].open().push(inputs)  # as a flowgraph does
        figures[-1].append(probe.snr_margin_db())
    snr_db, *margins_db = np.transpose(figures)
    for margin_db in margins_db:
        assert np.sum(abs(snr_db - snr_db.mean()) < margin_db) >= LEAST_HELD
        assert np.median(margin_db) < 2 * 1.96 * snr_db.std()


def interrupted(folder, monkeypatch, **settings):
    from gr_kerr._sweep import tasks

    def first_only(*arguments, count=tasks.count_batch):
        if arguments[3]:
            raise KeyboardInterrupt
        return count(*arguments)

    with monkeypatch.context() as patched:
        patched.setattr(tasks, "count_batch", first_only)
        with pytest.raises(KeyboardInterrupt):
            kerr.sweep(**settings, out=folder, jobs=1)


def test_they_do_not_depend_on_jobs_or_an_interruption(tmp_path, monkeypatch):
    settings = {"link": LINK.replace(osnr_db=19), "powers_dbm": [0], "errors": 0}
    settings |= {"receivers": "edc,coherent", "symbols": 100_000}
    unbroken = kerr.sweep(**settings, jobs=3)
    interrupted(tmp_path, monkeypatch, **settings)
    unfinished = kerr.SweepResults.load(tmp_path)
    assert pickle.loads(pickle.dumps(unfinished)) == unfinished != unbroken
    document = json.loads((tmp_path / "ser.json").read_text())
    assert kerr.sweep(**settings, out=tmp_path, resume=True).rows == unbroken.rows
    assert kerr.SweepResults.load(tmp_path).rows == unbroken.rows
    assert "blocks" not in (tmp_path / "ser.json").read_text()

    for blocks in ("none", [], [[1, 2]], [[1e9] * 15], [[1] * 15] * 65, [[None] * 15]):
        document["results"][0]["blocks"] = blocks
        (tmp_path / "ser.json").write_text(json.dumps(document))
        with pytest.raises(ValueError, match=r"ser\.json.*blocks: are not"):
            kerr.SweepResults.load(tmp_path)
