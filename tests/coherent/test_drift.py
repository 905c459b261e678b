# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios and lasers that do not hold still: ramps, short bursts, wide pulses and phase noise."""

import warnings

import lab
import numpy as np
import oracle
import pytest
from gnuradio import kerr
from helpers import ROOT

CAPTURE = ROOT.parent / "shared" / "capture"
LINK = kerr.Link(pulse="rrc", sps=2, symbol_rate=32e9, interferers=0)
SNRS_DB = {"bpsk": (6, 20), "qpsk": (9, 20), "8psk": (14, 22), "16qam": (16, 24)}


def burst(link, seed, periods, ramp, snr_db, rolloff):
    """At 4 samples a symbol, amid noise. Returns the carrier at its end too, in symbol rates."""
    rng = np.random.default_rng(seed)
    sent, z = lab.capture(
        link.replace(rolloff=rolloff), seed, periods, snr_db=90, sps=4, ppm=rng.uniform(-2000, 2000)
    )
    k, offset = np.arange(len(z)) / 4 - periods / 2, rng.uniform(-0.05, 0.05)
    z = z.reshape(len(z), -1) / z.std() * np.exp(2j * np.pi * (ramp * k / 2 + offset) * k)[:, None]
    z = np.pad(z, [(4 * int(rng.integers(300, 3000)),) * 2, (0, 0)])
    z += oracle.noise(rng, z.shape, 4 * 10 ** (-snr_db / 10))
    return sent, np.squeeze(z), offset + ramp * periods / 2


@pytest.mark.parametrize("seed", range(16))
def test_a_drifting_burst_is_locked_from_its_start_to_its_end(seed):
    rng, name = np.random.default_rng([seed, 1]), list(SNRS_DB)[seed % 4]
    link = LINK.replace(
        constellation=name, rolloff=rng.uniform(0.2, 0.6), polarizations=1 + (seed % 5 == 0)
    )
    periods, snr_db = int(rng.choice([1000, 3000, 5000])), rng.uniform(*SNRS_DB[name])
    ramp = rng.choice([-1, 1]) * (1e-4 if seed % 3 else 10 ** rng.uniform(-6.5, -4))
    sent, samples, _ = burst(link, seed, periods, ramp, snr_db, rng.choice([link.rolloff, 1]))
    receiver = kerr.coherent_receiver(link, sent if seed >= 8 else None, input_sps=4)
    points = receiver.process(samples, all_outputs=True)[1]
    assert (receiver.status["locks"], np.count_nonzero(points) / link.polarizations) == (
        1,
        pytest.approx(periods, abs=80),
    )
    assert receiver.status["estimated_snr_db"] == pytest.approx(snr_db - 0.5, abs=1.2)
    assert seed < 8 or receiver.score.snr_db == pytest.approx(snr_db - 0.5, abs=1.2)


@pytest.mark.parametrize("is_inverted", [False, True])
def test_it_reports_the_carrier_where_the_ramp_has_taken_it(is_inverted):
    link = LINK.replace(constellation="qpsk", rolloff=0.35)
    sent, samples = lab.capture(link, 0, 4000, sps=4)
    samples = samples * np.exp(1j * np.pi * 5e-5 * (np.arange(len(samples)) / 4) ** 2)
    receiver = kerr.coherent_receiver(link, sent, input_sps=4)
    receiver.process(samples.conj() if is_inverted else samples)
    assert receiver.status["frequency_offset_hz"] / 32e9 == pytest.approx(
        0.2 * (-1) ** is_inverted, abs=0.005
    )


def ax25_frames(points):
    """The lengths of those whose CRC passes, behind NRZI and the G3RUH scrambler."""
    signs = (points.real > 0).astype(int)
    bits = 1 ^ signs[1:] ^ signs[:-1]
    for part in "".join(map(str, bits[17:] ^ bits[5:-12] ^ bits[:-17])).split("01111110"):
        frame, crc = part.replace("111110", "11111"), 0xFFFF
        for bit in frame:
            crc = (crc >> 1) ^ (0x8408 * ((crc ^ int(bit)) & 1))
        if len(frame) >= 136 and len(frame) % 8 == 0 and crc == 0xF0B8:
            yield len(frame) // 8


@pytest.mark.skipif(not CAPTURE.exists(), reason="measured captures are not in the project")
@pytest.mark.parametrize("is_auto", [False, True])
@pytest.mark.parametrize("name", ["kr01", "gr01"])
def test_a_satellites_frame_is_recovered(name, is_auto):
    fields = {
        "constellation": "bpsk",
        "pulse": "rrc",
        "rolloff": 0.35,
        "symbol_rate": 1200,
        "carrier_hz": 1500,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = kerr.decode(CAPTURE / f"{name}.wav", **{"auto": True} if is_auto else fields)
    assert len(list(ax25_frames(results.points["coherent"]))) == 1


@pytest.mark.parametrize("seed", range(3))
def test_with_wide_lasers_the_ser_falls_with_the_noise(seed):
    link, scores = LINK.replace(polarizations=2), []
    for snr_db in (14, 18, 22):
        sent, samples = lab.capture(
            link, seed, 12_000, snr_db=snr_db, linewidth=6e6 / 32e9, offset=0.02
        )
        (receiver := kerr.coherent_receiver(link, sent, training_symbols=4096)).process(samples)
        scores.append(receiver.score)
    assert scores[0].ser > 10 * scores[1].ser > 100 * scores[2].ser
    assert scores[2].snr_db > 20.5


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "rings", [((4, 1), (12, 2.57)), ((4, 1), (12, 3.15)), ((4, 1), (12, 2.84), (16, 5.27))], ids=str
)
def test_apsk_locks_blind(rings, seed):
    points = np.concatenate([r * np.exp(2j * np.pi * (np.arange(n) + 0.5) / n) for n, r in rings])
    link = LINK.replace(constellation=points, rolloff=0.25, polarizations=1 + seed)
    receiver = kerr.coherent_receiver(link)
    receiver.process(lab.capture(link, seed, 9000, snr_db=22, offset=0.03, linewidth=2e-6)[1])
    assert (receiver.status["locks"], receiver.status["unlocked_periods"]) == (1, 0)
    assert receiver.status["estimated_snr_db"] == pytest.approx(21.8, abs=0.4)
