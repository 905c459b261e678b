# SPDX-License-Identifier: GPL-3.0-or-later
"""One receiver's failure leaves the others' results as they would be alone."""

import itertools
import json
import sys

import numpy as np
import pytest
from gnuradio import kerr
from helpers import gr_kerr

LINK = kerr.Link.preset("long-haul", spans=0, sps=2, interferers=0, transceiver_snr_db=15)


def signal(symbols, link=LINK):
    sent = kerr.symbol_source(link).process(symbols)
    return kerr.coupled_channel(link).process(kerr.modulator(link).process(sent)), sent


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.fixture(scope="module")
def long_signal():
    samples, sent = signal(220_000)  # three calls of a user's function
    return samples, sent, kerr.decode(samples, LINK, sent=sent, receivers="edc")


@pytest.mark.parametrize(
    ("good_calls", "rubbish", "cause"),
    [
        (0, lambda y: 1 / 0, "raised ZeroDivisionError"),
        (0, np.zeros_like, "finds no signal"),
        (1, lambda y: sys.exit(), "raised SystemExit"),
        (1, lambda y: y[1:], "wrong length"),
        (2, lambda y: y * np.nan, "NaNs"),
        (2, lambda y: np.zeros(len(y), int), "points for one stretch, and indices for another"),
    ],
)
def test_a_users_receiver_fails_at_any_point(long_signal, tmp_path, good_calls, rubbish, cause):
    (samples, sent, alone), calls = long_signal, itertools.count()

    def bad(samples, link, sps):
        points = kerr.mfs_demod(link).process(samples)
        return points if next(calls) < good_calls else rubbish(points)

    with pytest.warns(UserWarning, match=rf"^bad\(\) failed, .*{cause}") as said:
        results = kerr.decode(samples, LINK, sent=sent, receivers=[bad, "edc"], out=tmp_path)
    assert (results.rows, len(said), [*results.points]) == (alone.rows, 1, ["edc"])
    assert names_in(tmp_path) == ["edc.u8", "ser.csv", "ser.json"]
    assert np.array_equal(np.fromfile(tmp_path / "edc.u8", np.uint8), alone.decisions["edc"])
    stored = json.loads((tmp_path / "ser.json").read_text())
    assert stored["failures"] == results.failures
    assert cause in results.failures["bad()"]


def test_no_lock_and_the_files_of_an_earlier_run(tmp_path):
    flags = {"receivers": "coherent,edc", "out": tmp_path, "overwrite": True}
    samples, sent = signal(20_000)
    assert kerr.decode(samples, LINK, sent=sent, **flags).failures == {}
    assert "coherent.png" in names_in(tmp_path)
    faint = LINK.replace(transceiver_snr_db=-12)
    with pytest.warns(UserWarning, match="^coherent failed, .*found no lock"):
        results = kerr.decode(signal(20_000, faint)[0], faint, sent=sent, **flags)
    assert results.rows[0].snr_db == pytest.approx(-12, abs=1.2)  # 4.5 standard errors
    assert names_in(tmp_path) == ["edc.u8", "ser.csv", "ser.json"]


def test_too_few_known_symbols_for_one():
    samples, sent = signal(500)
    with pytest.warns(UserWarning, match="^edc failed, .*edc needs 512"):
        results = kerr.decode(samples, LINK, sent=sent, receivers="edc,mfs-md")
    assert [row.receiver for row in results.rows] == ["mfs-md"]


def test_it_is_an_error_if_all_fail_and_earlier_results_stay(tmp_path):
    samples, sent = signal(4000)
    kerr.decode(samples, LINK, sent=sent, receivers="edc", out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    flags = {"receivers": "edc,coherent", "out": tmp_path, "overwrite": True}
    with pytest.raises(ValueError, match=r"edc needs 512.*coherent found no lock"):
        kerr.decode(samples[:200], LINK, sent=sent, **flags)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_commands_exit_status(tmp_path):
    np.save(tmp_path / "a.npy", signal(4000)[0])
    (tmp_path / "bad.py").write_text("def f(samples, link, sps): return None")
    flags = ["decode", tmp_path / "a.npy", "--preset", "long-haul", "--spans", 0, "--sps", 2]
    flags += ["--seed", 0, "--out", tmp_path / "out", "--overwrite", "--receivers"]
    bad = f"{tmp_path}/bad.py:f"
    assert gr_kerr(*flags, bad).returncode == 1
    done = gr_kerr(*flags, f"{bad},edc")
    assert done.returncode == 3
    assert "bad.py:f failed" in done.stderr
    assert "Saved in" in done.stdout
