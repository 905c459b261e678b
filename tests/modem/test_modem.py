# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem on arrays."""

import re

import numpy as np
import pytest
import random_captures
import random_outages
from gnuradio import kerr
from gr_kerr._design import ldpc
from gr_kerr._modem import ends
from helpers import ROOT
from random_outages import CODE, THRESHOLDS_DB, plain_link, with_noise
from scipy import special

ALIST = "/usr/share/gnuradio/fec/ldpc/n_0100_k_0042_gap_02.alist"
LINK = plain_link()
FORMATS = [
    ("bpsk", "dvb-s2-short:1/4", 1),
    ("qpsk", "dvb-s2:9/10", 2),
    ("8psk", None, 1),
    ("8qam", "dvb-s2-short:8/9", 2),
    ("4pam", ALIST, 2),
    ("16qam", CODE, 1),
    ("32qam", "dvb-s2:1/2", 1),
    ("64qam", CODE, 2),
    ("128qam", "dvb-s2-short:3/4", 1),
    ("256qam", None, 2),
]


def some_packets(seed, frames, link=LINK, code=CODE):
    rng, room = np.random.default_rng(seed), kerr.modem_transmitter(link, code).frame_bytes
    return [rng.bytes(500) for _ in range(int(frames * room / 502))]


def sent(packets, link=LINK, code=CODE):
    return kerr.modem_transmitter(link, code).process(packets)


def received(samples, link=LINK, code=CODE):
    receiver = kerr.modem_receiver(link, code)
    return receiver.process(samples), receiver.status


@pytest.mark.parametrize(("name", "code", "polarizations"), FORMATS)
def test_every_format_carries_packets_for_under_6_percent(name, code, polarizations):
    link = plain_link(constellation=name, polarizations=polarizations, power_dbm=3)
    packets = some_packets(0, 1.5, link, code)
    samples = sent(packets, link, code)
    assert np.sum(abs(samples) ** 2) / len(samples) == pytest.approx(link.power_w, rel=0.02)
    assert received(with_noise(np.random.default_rng(0), samples, 38), link, code)[0] == packets

    chosen, room = code and ldpc.code_named(code), kerr.modem_transmitter(link, code).frame_bytes
    rate = chosen.information_bits / chosen.length if code else 1
    few, many = (
        len(ends.finite_symbols(link, chosen, [bytes(1500)] * int(frames * room / 1502)))
        for frames in (2, 32)
    )
    assert 1 < (many - few) * link.bits_per_symbol * rate / (30 * room * 8 * 1500 / 1502) < 1.06


def test_packets_of_any_size_and_content():
    room = kerr.modem_transmitter(LINK, CODE).frame_bytes
    sizes = [0, room - 2, room, 0, room - 1, 1, room + 1, 0, 0, 40_000, *range(100)]
    packets = [bytes([255 * (k % 2)]) * size for k, size in enumerate(sizes)]
    got, status = received(
        sent([bytearray(packets[0]), np.frombuffer(packets[1], "u1"), *packets[2:]])
    )
    assert got == packets
    assert (status["locked"], status["packets"], status["packets_lost"]) == (True, len(packets), 0)
    link = plain_link(constellation="256qam", polarizations=2)  # whose frame outgrows a fragment
    packets = [np.random.default_rng(0).bytes(size) for size in (32_766, 32_767, 70_000)]
    assert received(sent(packets, link, None), link, None)[0] == packets


def test_no_packets_give_an_idle_frame():
    got, status = received(sent([]))
    assert (got, status["frames"], status["packets_lost"]) == ([], 1, 0)
    assert kerr.modem_receiver(LINK).process([]) == []


def test_zeros_are_as_white_as_any_data():
    symbols = ends.finite_symbols(LINK, None, [bytes(40_000)])
    spectrum = abs(np.fft.fft(LINK.points[symbols])) ** 2 / len(symbols)
    # Each bin is a unit exponential, to which the pilots of 5 frames add up to a quarter.
    assert spectrum.max() < 1.25 * np.log(len(symbols) / 1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_the_header_settles_the_swap_the_conjugation_and_the_turns(seed):
    """Each polarisation is inverted, or not, at the transmitter and at the receiver."""
    rng = np.random.default_rng(seed)
    link = plain_link(polarizations=2, beta2_ps2_km=-21.7, symbol_rate=32e9, gamma_per_w_km=0)
    packets = some_packets(seed, 1, link)
    samples = sent(packets, link)
    samples = np.where(rng.random(2) < 0.5, samples.conj(), samples) * 1j ** rng.integers(4, size=2)
    omega = 2 * np.pi * np.fft.fftfreq(len(samples), 1 / link.sample_rate)[:, None]
    phases = link.beta2_ps2_km * 1e-24 * link.span_km * link.spans / 2 * omega**2
    samples = np.fft.ifft(np.fft.fft(samples, axis=0) * np.exp(1j * phases), axis=0)
    samples = samples[:, ::-1] if seed % 2 else random_captures._rotated(rng, samples.T).T
    samples = np.where([seed & 2, seed & 4], samples.conj(), samples)
    assert received(with_noise(rng, samples, 14), link)[0] == packets


@pytest.mark.parametrize("polarizations", [1, 2])
@pytest.mark.parametrize("name", THRESHOLDS_DB)
def test_it_loses_nothing_1_db_above_the_threshold(name, polarizations):
    link, snr_db = (
        plain_link(constellation=name, polarizations=polarizations),
        THRESHOLDS_DB[name] + 1,
    )
    packets = some_packets(1, 4, link)
    got, status = received(with_noise(np.random.default_rng(2), sent(packets, link), snr_db), link)
    assert got == packets
    # Of 2,000 pilots or more the SNR is within 0.1 dB, and the receiver may cost 0.2.
    assert -0.65 < status["snr_db"] - snr_db < 0.45
    side = np.sqrt(len(link.points))
    ber = (
        (1 - 1 / side)
        / np.log2(side)
        * special.erfc(np.sqrt(1.5 * 10 ** (snr_db / 10) / (side**2 - 1)))
    )
    assert 0.97 * ber < status["pre_fec_ber"] < 1.1 * ber  # which 0.2 dB raise by 7 %
    assert (status["post_fec_ber"], status["frames_failed"]) == (0, 0)


def test_past_the_cliff_it_gives_nothing_and_says_why():
    samples = with_noise(np.random.default_rng(0), sent(some_packets(0, 12)), 8.5)
    with pytest.warns(match=r"no frame has passed its CRC.*pilots show 8\.\d dB"):
        got, status = received(samples)
    assert (got, status["frames"], status["frames_failed"]) == ([], 0, 12)
    assert status["pre_fec_ber"] == pytest.approx(0.088, abs=0.01)  # 16-QAM's, of 37,000 bits
    assert 0.03 < status["post_fec_ber"] < 0.14  # much the same, of 768


@pytest.mark.parametrize("seed", range(16))
def test_an_outage_costs_only_the_frames_that_it_touches(seed):
    """`./run bench modem-outages` runs 200 more."""
    run = random_outages.draw(seed, frames=4, outages=1, kinds=[random_outages.KINDS[seed % 8]])
    receiver = kerr.modem_receiver(run.link, run.code, input_sps=run.sps)
    got, status = receiver.process(run.samples), receiver.status
    assert random_outages.verdict(run, got) is None
    counted = status["packets"] + status["packets_lost"] + status["packets_before"]
    assert run.packets.index(got[-1]) < counted <= len(run.packets)


def test_the_verdict_can_fail():
    run = random_outages.draw(0, frames=1, outages=0, **random_captures.plain())
    packets, verdict = run.packets, random_outages.verdict
    assert verdict(run, packets) is None
    for wrong in (packets[1:], packets[::-1], packets + packets[-1:], [*packets, b"\1" * 2001]):
        assert verdict(run, wrong)


def test_a_lock_that_the_pilots_cannot_fault_ends_at_the_next_header():
    """A quarter of the symbol rate turns QAM onto itself, and each pilot by 8 whole cycles."""
    link = plain_link(constellation="qpsk", rolloff=1, sps=4)
    packets = some_packets(0, 3, link)
    samples, frame = sent(packets, link), kerr.modem_transmitter(link, CODE).frame_periods
    samples[2 * frame :] *= np.exp(2j * np.pi / 16 * np.arange(len(samples) - 2 * frame))
    assert (
        received(samples, link)[0][-len(packets) * 2 // 3 + 1 :] == packets[len(packets) // 3 + 1 :]
    )


def test_a_replay_gives_nothing_twice_and_a_new_transmitter_is_heard():
    first, second, third = (some_packets(seed, 2) for seed in range(3))
    one, cut_short = sent(first), sent(second)[:50_000]
    got, status = received(np.concatenate([one, one, cut_short, sent(third), one]))
    assert got == first + second[: len(second) // 2] + third
    assert status["packets_lost"] == 1  # which was under way when its transmitter went


def test_a_loop_that_is_joined_midway_draws_a_warning():
    packets = some_packets(0, 2)
    samples = sent(packets)
    with pytest.warns(match="as a waveform in a loop does"):
        got, status = received(np.append(samples[10_000:], samples))
    assert got == packets[status["packets_before"] :] != packets


def test_failed_frames_bring_a_new_lock():
    """The IQ skew raises the noise by under a half, and the first lock had no filter for it."""
    packets = some_packets(0, 8)
    samples = with_noise(np.random.default_rng(0), sent(packets), 11.5)
    late = np.exp(-1j * np.pi * 0.33 * 4 * np.fft.rfftfreq(len(samples)))
    skewed = samples.real + 1j * np.fft.irfft(np.fft.rfft(samples.imag) * late, len(samples))
    got, status = received(np.append(samples[:40_000], skewed[40_000:]))
    assert 1 <= status["frames_failed"] <= 3
    assert got[-len(packets) // 2 + 1 :] == packets[-len(packets) // 2 + 1 :]


def test_a_constellation_with_no_opposite_points():
    link = plain_link(constellation=[0, *np.exp(2j * np.pi * np.arange(3) / 3)])
    samples = with_noise(np.random.default_rng(0), sent([b"odd"], link), 12)
    assert received(samples, link)[0] == [b"odd"]


def test_a_late_receiver_counts_what_it_missed_apart():
    packets = some_packets(0, 4)
    samples, frame = sent(packets), 2 * kerr.modem_transmitter(LINK, CODE).frame_periods
    samples[frame * 5 // 2 :][:1000] = 0
    got, status = received(samples[frame // 2 :])
    assert status["packets_before"] == packets.index(got[0]) > 0
    assert status["packets_lost"] == len(packets) - len(got) - status["packets_before"] > 0


def test_without_a_code_a_wrong_bit_loses_its_frame_and_nothing_is_wrong():
    packets = some_packets(0, 30, code=None)
    samples = with_noise(np.random.default_rng(0), sent(packets, code=None), 19.6)
    got, status = received(samples, code=None)
    assert 3 < status["frames_failed"] < 27  # half of them, at a BER of 1e-5
    assert status["post_fec_ber"] > 0
    assert got == [packet for packet in packets if packet in set(got)]


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30, 1e12])
def test_wild_samples_cost_their_frame(value):
    packets = some_packets(0, 3)
    samples = sent(packets)
    samples[len(samples) // 2 :][:300] = value
    got = received(samples)[0]
    assert got[:10] + got[-10:] == packets[:10] + packets[-10:]


def test_it_crosses_nonlinear_fibre_with_real_transceivers():
    link = kerr.Link(
        polarizations=2, pulse="rrc", symbol_rate=32e9, sps=4, interferers=0, power_dbm=2, spans=3,
        span_km=80, loss_db_km=0.2, dispersion_ps_nm_km=17, linewidth_hz=100e3, pmd_ps_sqrt_km=0.1,
        frequency_offset_hz=6e9, transmitter=[{"element": "iq_imbalance", "gain_db": 1.5}],
    )  # fmt: skip
    packets = some_packets(0, 2, link)
    samples = kerr.split_step_channel(link, compensate=False).process(sent(packets, link))
    got, status = received(samples, link)
    assert got == packets
    assert status["snr_db"] > 20


@pytest.mark.parametrize("kind", ["noise", "zeros", "tone", "symbols"])
def test_what_is_no_modem_draws_a_warning(kind):
    samples = {
        "noise": random_captures._noise(np.random.default_rng(0), 100_000),
        "zeros": np.zeros(100_000),
        "tone": np.exp(0.1j * np.arange(100_000)),
        "symbols": kerr.modulator(LINK).process(
            kerr.symbol_source(LINK, period=128).process(50_000)
        ),
    }[kind]
    with pytest.warns(match="found no whole frame"):
        got, status = received(samples)
    assert (got, status["locked"]) == ([], False)
    assert status["failure"] == ("the samples are all 0" if kind == "zeros" else "no header")


@pytest.mark.parametrize("block", [kerr.modem_transmitter, kerr.modem_receiver])
@pytest.mark.parametrize(
    ("link", "code", "complaint"),
    [
        (kerr.Link(), None, "link: the modem needs a Nyquist link"),
        (LINK, "dvb-s2:7/8", "code: 'dvb-s2:7/8' is neither"),
        (
            plain_link(constellation=[1, 1j - 0.5, -1j - 0.5]),
            None,
            "needs 2, 4, 8... points, not 3",
        ),
        (plain_link(constellation=[0, 1]), None, "whose mean is 0"),
        (plain_link(constellation="64qam", entropy_bits=5), "dvb-s2:1/2", "at least 0.667"),
        (plain_link(entropy_bits=2), "dvb-s2:1/2", "the symbols carry too little"),
    ],
)
def test_refusals(block, link, code, complaint):
    with pytest.raises(ValueError, match=re.escape(complaint)):
        block(link, code)


@pytest.mark.parametrize(
    ("given", "complaint"),
    [(b"ab", "one list of bytes"), (3, "one list of bytes"), ([b"", "a"], "item 1 must be bytes")],
)
def test_packets_must_be_bytes(given, complaint):
    with pytest.raises(ValueError, match=f"packets: .*{complaint}"):
        sent(given)


STORED = {
    "coded": (LINK, CODE),
    "shaped": (
        plain_link(constellation="64qam", entropy_bits=5.2, polarizations=2),
        "dvb-s2-short:5/6",
    ),
    "uncoded": (plain_link(constellation="8psk"), None),
}
STORED_PACKETS = [b"", b"gr-kerr", bytes(range(256)) * 8]


@pytest.mark.parametrize("name", STORED)
def test_a_stored_signal_is_still_received_and_sent(name):
    (link, code), symbols = STORED[name], np.load(ROOT / "tests/stored/v4/modem.npz")[name]
    samples = kerr.modulator(link).process(symbols)
    assert received(samples, link, code)[0] == STORED_PACKETS
    np.testing.assert_array_equal(sent(STORED_PACKETS, link, code), samples)
