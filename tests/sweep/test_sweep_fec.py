# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps with a code."""

import csv
import json
import pickle
import threading

import decoding
import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._scoring.row import FEC_COLUMNS
from gr_kerr._sweep import tasks
from gr_kerr._sweep.settings import Settings
from gr_kerr._sweep.trial import Trial
from gr_kerr._sweep.workers import LocalWorkers
from helpers import quiet_link
from small_code import write_gallager_code

PAPER = quiet_link(sps=8)
BACK_TO_BACK = kerr.Link.preset("long-haul", spans=0, interferers=0, sps=2)
SHORT = "dvb-s2-short:8/9"
pytestmark = pytest.mark.filterwarnings("ignore:sps")


def points(samples, link, sps):
    return kerr.mfs_demod(link).process(samples)


def indices(samples, link, sps):
    return kerr.md_detector(link).process(points(samples, link, sps))


@pytest.mark.parametrize(
    ("link", "receivers"),
    [
        (PAPER.replace(power_dbm=-8), ["mfs-map", "ss-map", "ss-map-pr", "trained"]),
        (
            BACK_TO_BACK.replace(spans=1, osnr_db=17, constellation="64qam", entropy_bits=5),
            ["edc", "dbp:1", "coherent"],
        ),
        (BACK_TO_BACK.replace(osnr_db=10, constellation=1j ** (np.arange(6) / 1.5)), [points]),
    ],
)
def test_the_llrs_are_those_of_the_gmi(link, receivers):
    settings = Settings(
        link=link, powers_dbm=(link.power_dbm,), receivers=receivers, training_symbols=4096
    )
    tuned, seen = tasks.tune(settings, link.power_dbm), set()

    def check(number, decisions):
        if (is_known := decisions.sent >= 0).any():
            seen.add(number)
            llrs = decisions.llrs().reshape(-1, link.bits_per_symbol)[is_known].astype(float)
            bits = decisions.sent[is_known, None] >> np.arange(link.bits_per_symbol)[::-1] & 1
            logs = -np.logaddexp(0, np.where(bits, -llrs, llrs)).sum(axis=1)
            assert np.allclose(logs, decisions.log_posteriors[is_known, 1], rtol=1e-4, atol=1e-4)

    trial = Trial(link, settings.channel_model, 0, 16_384, tuned, codes=settings.user_code)
    trial.count(0, 16_384, check)
    assert len(seen) == len(receivers)


def test_it_lies_on_the_published_curve_and_leaves_the_other_columns_alone():
    """aff3ct's has 0.665 of the words wrong at an Eb/N0 of 3.6 dB after 10 iterations, and 3.9e-4
    at 4. Capacity is at 3.03."""
    osnrs_db = np.array([3, 4]) + 10 * np.log10(2 * 8 / 9 * 32 / 12.5)
    link = BACK_TO_BACK.replace(constellation="qpsk")
    sweep = {"vary": {"osnr_db": osnrs_db}, "symbols": 100_000, "errors": 0}
    below, above = rows = kerr.sweep(link, **sweep, fec=SHORT).rows
    assert (below.code_words, below.code_word_errors, below.net_gbps) == (12, 12, None)
    assert below.post_fec_ber_ci_low < below.post_fec_ber < below.post_fec_ber_ci_high < 0.1
    assert (above.code_word_errors, above.post_fec_ber, above.post_fec_ber_ci_low) == (0, 0, 0)
    assert above.net_gbps == pytest.approx(2 * 32 * 2 * 8 / 9)
    plain = kerr.sweep(link, **sweep)
    assert [row._replace(**dict.fromkeys(FEC_COLUMNS)) for row in rows] == plain.rows
    assert plain.table().keys().isdisjoint(FEC_COLUMNS)
    quick = kerr.sweep(link, **sweep, fec=SHORT, information_rates=False).rows
    assert [row[-6:] for row in quick] == [row[-6:] for row in rows]


def test_each_receiver_has_its_net_rate_or_its_reason():
    link = BACK_TO_BACK.replace(osnr_db=22, constellation="64qam", entropy_bits=5)
    receivers = ["edc", "coherent", points, indices, "mfs-md"]
    with pytest.warns(UserWarning, match=r"fec: indices\(\), mfs-md give hard decisions alone"):
        rows = kerr.sweep(link, 0, receivers=receivers, symbols=20_000, fec=SHORT).rows
    net_gbps = 2 * 32 * (5 - 6 / 9)
    expected = [net_gbps, net_gbps * 31 / 32, net_gbps, None, None]
    assert [row.net_gbps for row in rows] == pytest.approx(expected)
    assert [row.code_words for row in rows] == [7, rows[1].symbols // 2700, 7, None, None]


@pytest.mark.filterwarnings("ignore:coherent at")
def test_a_receiver_with_no_lock_fails_every_word():
    link = BACK_TO_BACK.replace(osnr_db=-15)
    (row,) = kerr.sweep(link, 0, receivers="coherent", symbols=16_384, fec=SHORT).rows
    assert row.lost == row.symbols
    assert row.code_word_errors == row.code_words == 2
    assert row.post_fec_ber == pytest.approx(0.5, abs=4.5 * 0.5 / np.sqrt(2 * 14_400))


def test_a_point_goes_on_until_words_fail_whatever_the_jobs_or_an_interruption(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(kerr.SweepResults, "plot", lambda *_, **__: None)
    alist, out = write_gallager_code(tmp_path / "code.alist", 1200, 12), tmp_path / "out"
    sweep = {"vary": {"osnr_db": [14, 16]}, "symbols": 400_000, "fec": alist}
    whole = kerr.sweep(BACK_TO_BACK, **sweep, jobs=2)
    assert [row.symbols for row in whole.rows] == [2**17, 400_000]
    assert whole.rows[1].code_word_errors > 0
    assert whole.rows[1].code_words == 2 * (2**19 // 1200) + (4 * 400_000 - 2**20) // 1200

    def first_only(*arguments, count=tasks.count_round):
        if arguments[-1]:
            raise KeyboardInterrupt
        return count(*pickle.loads(pickle.dumps(arguments)))

    with monkeypatch.context() as patched:
        patched.setattr(tasks, "count_round", first_only)
        with pytest.raises(KeyboardInterrupt):
            kerr.sweep(BACK_TO_BACK, **sweep, jobs=1, out=out)
    assert not kerr.SweepResults.load(out).complete
    for other in (SHORT, None):
        with pytest.raises(ValueError, match="differs in fec"):
            kerr.sweep(BACK_TO_BACK, **sweep | {"fec": other}, out=out, resume=True)
    moved = alist.rename(tmp_path / "moved.alist")
    write_gallager_code(alist, 1200, 12, seed=1)
    with pytest.raises(ValueError, match=r"the code in \S+code.alist, which has changed"):
        kerr.sweep(BACK_TO_BACK, **sweep, out=out, resume=True)
    kerr.sweep(BACK_TO_BACK, **sweep | {"fec": moved}, jobs=1, out=out, resume=True)
    moved.unlink()
    assert kerr.SweepResults.load(out).rows == whole.rows

    document = json.loads((out / "ser.json").read_text())
    document["results"][0]["word_sums"]["words"] = 1
    (out / "ser.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match="word_sums"):
        kerr.SweepResults.load(out)


def test_an_interruption_waits_for_a_batch_and_not_a_round(monkeypatch):
    settings = Settings(link=BACK_TO_BACK, powers_dbm=(0,), fec=SHORT)
    workers, began, starts = LocalWorkers(1), threading.Event(), []

    def count(trial, start, *_, **__):
        starts.append(start)
        began.set()
        assert workers._closed.wait(60)
        return []

    monkeypatch.setattr(Trial, "count", count)
    workers.submit(tasks.count_round, settings, 0, tasks.tune(settings, 0), 0)
    assert began.wait(60)
    workers.close()
    assert starts == [0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "importance"}, "method: importance .* fec needs whole code words"),
        ({"receivers": "mfs-md,mxm-ts"}, "fec: mfs-md, mxm-ts give hard decisions alone"),
        ({"symbols": 4049}, "symbols: 4,049 fill no code word of dvb-s2-short:8/9, .* 4,050"),
        ({"fec": "dvb-s2:7/8"}, "fec: 'dvb-s2:7/8'"),
        ({"fec": 0.75}, "fec: must be"),
    ],
)
def test_what_cannot_be_decoded_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        kerr.sweep(PAPER, 0, **{"fec": SHORT} | settings)


def test_an_empty_column_is_explained():
    link = BACK_TO_BACK.replace(osnr_db=25)
    with pytest.warns(UserWarning, match="too few are left to coherent for one code word"):
        (row,) = kerr.sweep(link, 0, receivers="coherent", symbols=16_384, fec="dvb-s2:3/4").rows
    assert (row.code_words, row.post_fec_ber, row.net_gbps) == (0, None, None)
    shaped = link.replace(constellation="64qam", entropy_bits=4)
    with pytest.warns(UserWarning, match="net_gbps is empty, .* 0.444; use one from 0.667"):
        (row,) = kerr.sweep(shaped, 0, symbols=4096, fec="dvb-s2-short:1/2").rows
    assert (row.post_fec_ber, row.net_gbps) == (0, None)


def test_the_command(tmp_path, capsys, monkeypatch):
    drawn = set()
    monkeypatch.setattr(kerr.SweepResults, "plot", lambda _, path, *a, **k: drawn.add(path.name))
    link = ["--preset", "long-haul", "--spans", 0, "--interferers", 0, "--sps", 2]
    flags = [*link, "--receivers", "edc", "--vary", "osnr_db=15,20", "--out", tmp_path]
    assert decoding.run("sweep", *flags, "--fec", "dvb-s2:9/10") == []
    said = capsys.readouterr().out
    assert "(16/16)" in said
    assert "0 (0/16)" in said
    with (tmp_path / "ser.csv").open() as file:
        failed, clean = csv.DictReader(file)
    assert tuple(clean)[-6:] == FEC_COLUMNS
    assert (failed["net_gbps"], float(clean["net_gbps"])) == ("", pytest.approx(230.4))
    assert {"post-fec.png", "net.png"} <= drawn
    with pytest.raises(ValueError, match="differs in symbols, fec"):
        decoding.run("sweep", *flags, "--resume")
