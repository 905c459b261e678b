# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's function as an element, and as the compensator ahead of coherent."""

import contextlib
import copy
import json
import pickle
from pathlib import Path

import gr_kerr as kerr
import numpy as np
import pytest
from dask_cluster import Cluster
from gr_kerr._captures.datatypes import Datatype
from gr_kerr._recordings.record import Take, record
from gr_kerr._simulation.channel_models import SplitStep
from gr_kerr._sweep.folder import Folder
from helpers import error_db
from transceivers import BACK_TO_BACK, FIBRE, echo, element, sent_and_field

MINE = """
import numpy as np
import gr_kerr as kerr

def echo(samples, link, sps):
    assert (link.transmitter, link.front_end, link.sps, sps) == (None, None, 2, 2)
    return samples + 0.2j * np.roll(samples, 37, axis=0)

def louder(samples, link, sps):
    return 50 * samples

def edc(samples, link, sps):
    return kerr.dispersion_compensator(link).process(samples)

def decide(samples, link, sps):
    assert link.transmitter is link.front_end is None
    return kerr.mfs_demod(link).process(edc(samples, link, sps))

def indices(samples, link, sps):
    return kerr.md_detector(link).process(decide(samples, link, sps))

def sliced(samples, link, sps):
    return 3 * link.points[indices(samples, link, sps)]

def fails(samples, link, sps):
    return 1 / 0
"""
SETTINGS = {"powers_dbm": [0], "symbols": 8192, "training_symbols": 2048}


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Folder, "draw", lambda *_: None)  # figures would take half of the time
    (file := tmp_path / "mine.py").write_text(MINE)
    return file


def with_function(function, end="transmitter"):
    return BACK_TO_BACK.replace(osnr_db=30, **{end: [element(function)]})


@pytest.mark.parametrize("end", ["transmitter", "front_end"])
def test_a_file_and_a_callable_give_the_echos_snr(end):
    """8,192 symbols and a gain from 2,048 know an SNR to 0.07 dB."""
    first, second = (kerr.sweep(with_function(f, end), **SETTINGS) for f in ("mine.py:echo", echo))
    assert first.rows == second.rows
    assert first.rows[0].snr_db == pytest.approx(-10 * np.log10(0.04 + 1.04 * 2.56e-3), abs=0.3)


def test_changed_code_is_not_resumed_and_results_open_without_it(mine):
    link = with_function("mine.py:echo")
    results = kerr.sweep(link, **SETTINGS, out="out")
    assert kerr.sweep(link, **SETTINGS, out="out", resume=True).rows == results.rows
    mine.write_text(MINE.replace("0.2j", "0.1j"))
    with pytest.raises(
        ValueError, match=r"code of transmitter: element 1: mine\.py:echo, which has"
    ):
        kerr.sweep(link, **SETTINGS, out="out", resume=True)
    assert kerr.sweep(results.link, **SETTINGS).rows[0].snr_db > results.rows[0].snr_db + 4
    mine.unlink()
    assert kerr.SweepResults.load("out").rows == results.rows
    stored = json.loads(Path("out/ser.json").read_text())
    assert stored["link"]["transmitter"] == [{"element": "mine.py:echo"}]


def test_a_callable_stays_with_copies_of_its_link_and_tells_them_apart():
    one, other = (with_function(lambda x, *_, k=k: x + k * x.conj()) for k in (0.1, 0.2))
    assert one != other
    copies = copy.deepcopy(one), one.replace(transmitter=[dict(one.transmitter[0])])
    for link in copies:
        assert np.array_equal(sent_and_field(link, 100)[1], sent_and_field(one, 100)[1])
    with pytest.raises(
        ValueError, match=r"element 1: lambda\(\) is only a name; give the function"
    ):
        kerr.modulator(pickle.loads(pickle.dumps(one)))


def test_dask_workers_get_the_code_without_its_file(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    link = with_function("mine.py:echo").replace(front_end=[element(lambda x, *_: x + x.real)])
    settings = {**SETTINGS, "symbols": 16_384, "receivers": "edc,mine.py:edc+coherent"}
    with contextlib.closing(Cluster(tmp_path / "elsewhere")) as cluster:
        cluster.connect()
        cluster.add_workers(1)
        remote = kerr.sweep(link, **settings, scheduler=cluster.address)
    assert remote.rows == kerr.sweep(link, **settings).rows


@pytest.mark.parametrize(
    ("function", "said"),
    [
        ("mine.py:fails", r"raised ZeroDivisionError in .*mine\.py, line 26"),
        ("mine.py:absent", "has no function absent"),
        ("absent.py:f", "cannot read"),
        (lambda x: x, r"must take \(samples, link, sps\)"),
        (lambda x, *_: x[1:], "returned the wrong length or shape"),
        (lambda x, *_: x.T, "returned the wrong length or shape"),
        (lambda x, *_: None, "returned NoneType"),
        (lambda x, *_: x * np.nan, "returned NaNs"),
        (lambda x, *_: 0 * x, "a power of 0 W"),
    ],
)
def test_a_faulty_function_is_named_before_any_work(function, said):
    with pytest.raises(ValueError, match=f"^front_end: element 1: .*{said}"):
        kerr.sweep(with_function(function, "front_end"), **SETTINGS, out="out")
    assert not Path("out").exists()


def test_a_function_takes_no_keys():
    with pytest.raises(ValueError, match=r"mine\.py:echo is a function, and takes no keys such as"):
        BACK_TO_BACK.replace(transmitter=[element("mine.py:echo", bits=3)])


def recorded(link, symbols, datatype="cf32_le", sps=2):
    take = Take(link, SplitStep(), 1, symbols, None, False, sps)
    return record(take, Path("take"), Datatype.named(datatype), True, False)


def test_a_recording_has_the_blocks_samples_and_decodes_without_the_code(mine):
    """The front end's gain of 50 must not overrun the file's 16 bits."""
    link = FIBRE.replace(sps=4, osnr_db=30, noise_figure_db=-100)
    link = link.replace(
        transmitter=[element("mine.py:echo")], front_end=[element("mine.py:louder")]
    )
    path = recorded(link, 8192, "ci16_le")
    block = kerr.split_step_channel(link, 1, compensate=False, output_sps=2)
    expected = block.process(sent_and_field(link, 4096, 1)[1])
    assert error_db(kerr.read_capture(path).samples[500:-500], expected[500:-500]) < -60
    mine.rename("other.py")
    for row in kerr.decode(path, receivers="edc,other.py:decide").rows:
        assert row.snr_db == pytest.approx(-10 * np.log10(0.04 + 1.04 * 2.56e-3), abs=0.4)


DRIFTING = FIBRE.replace(sps=4, osnr_db=22, linewidth_hz=1e5, pmd_ps_sqrt_km=0.1)
JOINED = ["coherent", "mine.py:edc+coherent", "mine.py:decide+coherent"]


def test_samples_or_symbols_ahead_of_coherent_match_its_own_compensator():
    """All see the same noise, and each fits its own taps, which moves it by about 0.05 dB."""

    def compensated(samples, link, sps):
        return kerr.dispersion_compensator(link).process(samples)

    receivers = [*JOINED, (compensated, "coherent")]
    rows = kerr.sweep(DRIFTING, [0], receivers=receivers, symbols=16_384, out="out").rows
    assert [row.receiver for row in rows] == [*JOINED, "compensated()+coherent"]
    assert [row.snr_db for row in rows] == pytest.approx([rows[0].snr_db] * 4, abs=0.2)
    assert rows[0].snr_db > 17
    assert kerr.SweepResults.load("out").rows == rows
    decoded = kerr.decode(recorded(DRIFTING, 40_000, sps=4), receivers=JOINED).rows
    assert [row.snr_db for row in decoded] == pytest.approx([decoded[0].snr_db] * 3, abs=0.2)


def test_a_capture_at_any_rate_takes_a_function_of_samples_only():
    sent, field = sent_and_field(DRIFTING.replace(sps=5), 16_000)
    samples = kerr.split_step_channel(DRIFTING.replace(sps=5), compensate=False).process(field)[::2]
    with pytest.warns(UserWarning, match="their instants are unknown; return samples"):
        decoded = kerr.decode(samples, DRIFTING, sent=sent, sample_rate=80e9, receivers=JOINED)
    assert decoded.rows[1].snr_db == pytest.approx(decoded.rows[0].snr_db, abs=0.2)


@pytest.mark.parametrize("name", ["indices", "sliced"])
def test_decisions_ahead_of_coherent_are_refused(name):
    with pytest.raises(ValueError, match=rf"mine\.py:{name} returned decisions, which leave"):
        kerr.sweep(FIBRE, [0], receivers=f"mine.py:{name}+coherent", symbols=16_384)


def test_symbols_behind_an_offset_draw_a_warning_and_samples_do_not(recwarn):
    link = FIBRE.replace(frequency_offset_hz=5e8)
    kerr.sweep(link, [0], receivers=JOINED[1:], symbols=16_384)
    (said,) = (str(each.message) for each in recwarn if "timing" in str(each.message))
    assert "delays the signal by 0.35 symbols, and mine.py:decide returns" in said
