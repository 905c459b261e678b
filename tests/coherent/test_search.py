# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver does while it has no lock: its budget of tries, and what it tells of."""

import re
import warnings

import lab
import numpy as np
import oracle
import pytest
from gnuradio import blocks, gr, kerr
from gr_kerr._coherent import acquisition
from gr_kerr._coherent.failures import Stage
from helpers import ROOT, finish, messages, source

LINK = kerr.Link(pulse="rrc", sps=2, symbol_rate=32e9, interferers=0, constellation="qpsk")
TRAINING = 2048


def spoilt(fault, start, stop, periods, seed=0):
    sent, samples = lab.capture(LINK, seed, periods, snr_db=12, sps=4, offset=0.02)
    part, count = slice(4 * start, 4 * stop), 4 * (stop - start)
    if fault == "noise":
        samples[part] = samples.std() * oracle.noise(np.random.default_rng(seed), count, 1.8)
    elif fault == "8psk":
        other = lab.capture(
            LINK.replace(constellation="8psk"), seed + 1, stop - start + 1, snr_db=25, sps=4
        )[1]
        samples[part] = other[:count] / other.std() * samples.std()
    else:
        samples[part] *= np.exp(2j * np.pi * fault / 4 * np.arange(count))
    return sent, samples


def received(samples, known=None):
    receiver = kerr.coherent_receiver(LINK, known, input_sps=4, training_symbols=TRAINING)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        points = receiver.process(samples, all_outputs=True)[1]
    return receiver, points != 0, " ".join(str(warning.message) for warning in said)


@pytest.mark.parametrize("is_blind", [False, True])
@pytest.mark.parametrize(("fault", "most_tries"), [(0.5, 0), (-0.7, 0), ("noise", 0), ("8psk", 5)])
def test_it_tries_seldom_and_locks_soon_after_the_signal_returns(
    fault, most_tries, is_blind, monkeypatch
):
    tries, best_lock = [], acquisition._best_lock
    monkeypatch.setattr(
        acquisition, "_best_lock", lambda *given: tries.append(1) or best_lock(*given)
    )
    stop = 60_000 + 500 * most_tries + 777 * is_blind
    sent, samples = spoilt(fault, 5000, stop, stop + 8000)
    _, is_locked, _ = received(samples, None if is_blind else sent)
    assert not is_locked[6000 : stop - 200].any()
    assert is_locked[stop + 2 * TRAINING : -100].all()
    # The first lock; and up to three at each end of the outage, where a stretch holds both.
    assert len(tries) <= 7 + most_tries


@pytest.mark.parametrize("name", ["qpsk", "16qam"])
def test_it_sees_the_signal_return_though_the_spectrum_stays(name):
    """From other data, by the known symbols; and from another format, blind."""
    sent, samples = lab.capture(LINK, 0, 40_000, snr_db=14, sps=4)
    other = lab.capture(LINK.replace(constellation=name), 1, 40_000, snr_db=14, sps=4)[1]
    samples[20_000:125_000] = other[20_000:125_000] / other.std() * samples.std()
    receiver, is_locked, _ = received(samples, sent if name == "qpsk" else None)
    assert is_locked[31_250 + 2 * TRAINING : -100].all()
    assert name != "qpsk" or receiver.score.lost < 26_250 + 3 * TRAINING


def test_short_bursts_in_quick_succession_each_get_a_try():
    samples = lab.capture(LINK, 0, 9600, snr_db=14, sps=4)[1]
    is_sent = np.arange(len(samples)) // 4 % 1200 < 1000
    receiver, is_locked, _ = received(samples * np.where(is_sent, 1, 0.02))
    assert (receiver.status["locks"], is_locked.sum()) == (8, pytest.approx(8000, abs=200))


def test_a_place_that_jumps_is_told_of():
    sent, samples = lab.capture(LINK, 0, 12_000, snr_db=14, sps=4)
    looped = lab.capture(LINK, sent=np.r_[sent[:6000], sent[2000:]], snr_db=14, sps=4)[1]
    assert ("jump 1 time(s)" in received(looped, sent)[2], received(samples, sent)[2]) == (True, "")


def test_locks_that_are_soon_lost_spend_the_budget_too():
    """Symbols that only resemble the known ones give a lock, which the pilots soon end."""
    sent, _ = lab.capture(LINK, 0, 30_000)
    near = 2 * np.array([0, 1, 3, 2])[sent] + np.random.default_rng(0).integers(2, size=len(sent))
    link = LINK.replace(constellation=np.exp(2j * np.pi * np.arange(8) / 8))
    assert (
        1
        <= received(lab.capture(link, sent=near, snr_db=25, sps=4)[1], sent)[0].status["locks"]
        <= 5
    )


def test_it_locks_again_on_a_carrier_that_has_jumped_within_its_reach():
    receiver, is_locked, _ = received(spoilt(0.28, 5000, 11_990, 12_000)[1][:-40])
    assert is_locked[5000 + TRAINING : -100].all()
    assert receiver.status["frequency_offset_hz"] == pytest.approx(0.3 * 32e9, rel=0.01)


@pytest.mark.parametrize(("start", "stop"), [(0, 3000), (20_000, 21_500), (37_000, 39_990)])
def test_signal_with_no_lock_is_counted_and_told_of_wherever_it_lies(start, stop):
    receiver, is_locked, said = received(spoilt(0.6, start, stop, 40_000)[1])
    count = receiver.status["unlocked_periods"]
    assert stop - start - 100 < count <= np.sum(~is_locked)
    assert f"no lock on {count:,} symbol periods of signal" in said


def test_signal_before_the_first_lock_is_told_of_when_scored_but_noise_is_not():
    assert "no lock on the first" in received(*spoilt(0.6, 0, 3000, 12_000)[::-1])[2]
    for known in (True, False):
        sent, samples = spoilt("noise", 0, 2 * TRAINING, 12_000)
        receiver, _, said = received(samples, sent if known else None)
        assert (said, receiver.status["unlocked_periods"] < 128) == ("", True)


def test_a_mistuned_signal_is_named_so_in_words_and_on_the_status_port():
    _, samples = spoilt(0.5, 0, 5990, 6000)
    assert re.search(r"the strongest band is centred \+0\.(49|5)", received(samples)[2])
    top, status = gr.top_block(), blocks.message_debug()
    receiver = kerr.coherent_receiver(LINK, input_sps=4, training_symbols=TRAINING)
    top.connect(source(samples.astype(np.complex64)), receiver, blocks.null_sink(1))
    top.msg_connect(receiver, "status", status, "store")
    finish(top)
    first = messages(status)[0]
    assert (first["failed_stage"], first["failure"]) == (12, "a band whose centre is too far off")


def test_the_manual_has_each_stage():
    manual = (ROOT / "docs" / "coherent.md").read_text()
    assert [
        s
        for s in Stage
        if f"| {s.value} | {s.summary.capitalize()[:20]}".lower() not in manual.lower()
    ] == []
