# SPDX-License-Identifier: GPL-3.0-or-later
"""The coherent receiver on random captures, bursts, shaped symbols and real signals."""

import warnings

import lab
import numpy as np
import oracle
import pytest
import random_captures
import scipy.signal
from gnuradio import analog, blocks, digital, gr, kerr
from gnuradio.filter import firdes
from helpers import ROOT

CAPTURE = ROOT.parent / "shared" / "capture"
LINK = kerr.Link(pulse="rrc", sps=2, symbol_rate=32e9, interferers=0)
QPSK = LINK.replace(constellation="qpsk")
measured = pytest.mark.skipif(
    not CAPTURE.exists(), reason="measured captures are not in the project"
)
pytestmark = pytest.mark.filterwarnings("error")


def decoded(capture, **changes):
    settings = {"sent": capture.sent, "sample_rate": capture.sample_rate, **capture.fields}
    return kerr.decode(capture.samples, **settings | changes)


@pytest.mark.parametrize("seed", range(36))
def test_random_captures(seed):
    results = decoded(capture := random_captures.draw(seed))
    assert random_captures.verdict(capture, results.rows[0]) is None
    assert results.estimates["locks"] == 1
    assert results.estimates["estimated_snr_db"] == pytest.approx(results.rows[0].snr_db, abs=0.3)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "hard",
    [
        {"ppm": 5000, "rolloff": 0.2},
        {"ppm": -5000, "rolloff": 0.1, "iq_skew": 0.5, "km": 0},
        {"constellation": "bpsk", "offset": 0, "km": 0, "iq_skew": (0.5, -0.4), "snr_db": 10},
        {"constellation": "qpsk", "snr_db": 5, "rolloff": 0.02, "wall": 0.005, "ppm": 100},
    ],
    ids=str,
)
def test_the_ranges_ends(hard, seed):
    capture = random_captures.draw(seed, **hard)
    assert random_captures.verdict(capture, decoded(capture).rows[0]) is None


@pytest.mark.parametrize("seed", range(2))
def test_it_follows_a_rotating_polarisation(seed):
    capture = random_captures.draw(seed, polarizations=2, rotation=1e-5)
    assert random_captures.verdict(capture, decoded(capture).rows[0]) is None


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_blind", [False, True])
def test_i_and_q_swapped_on_one_polarisation(is_blind, seed):
    capture = random_captures.draw(seed, 32_768, polarizations=2, iq_skew=0, constellation="16qam")
    capture.samples[:, seed % 2] = capture.samples[:, seed % 2].conj()
    found = decoded(capture, **{"sent": None} if is_blind else {}).estimates
    assert found["estimated_snr_db"] == pytest.approx(capture.drawn["bound_db"] - 0.2, abs=0.4)


@pytest.mark.parametrize("offset", [-0.3, 0.15, 1.2])
def test_a_stated_offset_is_used(offset):
    drawn = {"sps": 4, "rolloff": 0.2, "wall": 0, "pole": 0, "iq_skew": 0, "inverted": False}
    capture = random_captures.draw(1, offset=offset, km=0, **drawn)
    stated_hz = 0.97 * offset * capture.fields["symbol_rate"]
    results = decoded(capture, frequency_offset_hz=stated_hz)
    assert random_captures.verdict(capture, results.rows[0]) is None
    assert results.estimates["frequency_offset_hz"] == pytest.approx(stated_hz / 0.97, rel=1e-3)


def test_the_separate_frequency_recovery_stays_put_in_noise():
    _, samples = lab.capture(QPSK, 0, 100_000, snr_db=4, offset=0.02)
    turned = kerr.frequency_recovery(QPSK).process(samples)
    turns = np.angle((turned * samples.conj())[1:] * (turned * samples.conj())[:-1].conj()) / np.pi
    assert (np.ptp(turns), turns[0]) == (pytest.approx(0, abs=1e-4), pytest.approx(-0.02, abs=0.01))


@pytest.mark.parametrize("polarizations", [1, 2])
def test_shaped_symbols_come_within_a_tenth_of_map(polarizations):
    points = kerr.Link(constellation="64qam").points
    link = LINK.replace(
        constellation="64qam", priors=np.exp(-1.6 * abs(points) ** 2), polarizations=polarizations
    )
    sent, samples = lab.capture(link, 0, 80_000, snr_db=17, offset=0.02, ppm=30)
    results = kerr.decode(samples, link, sent=sent)
    y = link.points[sent] + oracle.noise(np.random.default_rng(1), len(sent), 10**-1.7)
    best = (np.log(link.probabilities) - abs(y[:, None] - link.points) ** 2 * 10**1.7).argmax(
        axis=1
    )
    assert results.rows[0].ser == pytest.approx(np.mean(best != sent), rel=0.1)
    assert np.mean(abs(results.points["coherent"][1000:-1000]) ** 2) == pytest.approx(
        1.02, abs=0.02
    )
    assert results.estimates["estimated_snr_db"] == pytest.approx(16.9, abs=0.3)


def bursts(link, seed, lengths, snr_db):
    """Each has its own phase and carrier. Returns all the sent symbols, the samples and the
    starts."""
    rng, parts, sent, starts = np.random.default_rng(seed), [], [], []
    for k, length in enumerate(lengths):
        parts.append(np.zeros((2 * int(rng.integers(500, 20_000)), link.polarizations)))
        starts.append(sum(map(len, parts)) // 2)
        own, clean = lab.capture(
            link, 10 * seed + k, length, snr_db=90, offset=rng.uniform(-0.05, 0.05)
        )
        parts.append(clean.reshape(len(clean), -1) / clean.std() * np.exp(6j * rng.random()))
        sent.append(own)
    samples = np.vstack([*parts, np.zeros((6000, link.polarizations))])
    samples += oracle.noise(rng, samples.shape, 2 * 10 ** (-snr_db / 10))
    return np.concatenate(sent), np.squeeze(samples), starts


@pytest.mark.parametrize("seed", range(6))
def test_each_burst_is_decoded_from_its_start(seed):
    link = LINK.replace(
        constellation=("qpsk", "16qam", "bpsk")[seed % 3], polarizations=1 + seed // 3
    )
    lengths, pols, snr_db = (2000, 6000, 2000, 20_000), link.polarizations, (12, 19, 9)[seed % 3]
    sent, samples, starts = bursts(link, seed, lengths, snr_db)
    blind = kerr.decode(samples, link)
    is_decided = blind.points["coherent"][::pols] != 0
    edges = np.flatnonzero(np.diff(is_decided.astype(int))) + 1
    np.testing.assert_allclose(edges, np.c_[starts, np.add(starts, lengths)].ravel(), atol=16)
    (row,) = kerr.decode(samples, link, sent=sent).rows
    assert (row.lost, row.ser < 2e-3) == (0, True)
    assert row.symbols > 0.93 * len(sent)
    assert row.snr_db == pytest.approx(snr_db - 0.2, abs=0.4)


def test_silence_after_a_loop_is_not_lost_but_is_told_of():
    sent, samples, _ = bursts(QPSK, 0, [8000], 12)
    with pytest.warns(UserWarning, match="finds no signal from symbol period"):
        (row,) = kerr.decode(samples, QPSK, sent=sent, period=8000).rows
    assert (row.lost, row.symbols > 5000) == (0, True)


@pytest.mark.parametrize("seed", range(4))
def test_blind_4_pam_does_not_lock_falsely(seed):
    capture = random_captures.draw(seed, 20_000, constellation="4pam", snr_db=17, iq_skew=0)
    results = decoded(capture, sent=None)
    assert results.estimates["estimated_snr_db"] == pytest.approx(16.8, abs=0.5)


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "16qam"])
def test_neither_noise_nor_another_constellation_locks(name):
    link, rng = LINK.replace(constellation=name), np.random.default_rng(0)
    others = [oracle.noise(rng, size, 1) for size in (1200, 4000, 4000, 30_000)]
    others.append(lab.capture(LINK.replace(constellation="8psk"), snr_db=25)[1])
    for samples in others:
        with pytest.raises(ValueError, match="found no lock"):
            kerr.decode(samples, link)


def test_a_failure_names_its_stage_and_its_likely_cause():
    sent, samples = lab.capture(LINK, 0, 12_000)
    loop = lab.capture(LINK, sent=np.tile(sent[:1000], 12))[1]
    bits = np.unpackbits(sent[:, None], axis=1)[:, 4:].ravel()
    for given, known, words in (
        (0 * samples, sent, "the samples are all 0"),
        (samples[:300], sent, "needs 256 symbol periods"),
        (
            samples,
            sent[::-1],
            r"found the symbol clock, but the search .* no match \(a log-likelihood ratio of \d+",
        ),
        (loop, sent[:1000], "loops them; give --period 1000"),
    ):
        with pytest.raises(ValueError, match=words):
            kerr.decode(given, LINK, sent=known)
    with pytest.warns(UserWarning, match="they look like bits"):
        kerr.coherent_receiver(LINK, bits).process(samples)
    long_loop = lab.capture(LINK, sent=np.tile(sent, 3))[1]
    with pytest.warns(UserWarning, match="goes on to repeat its 12000 symbols.*--period 12000"):
        kerr.decode(long_loop, LINK, sent=sent)


@pytest.mark.parametrize("seed", range(3))
def test_the_receiver_can_estimate_the_dispersion(seed):
    capture = random_captures.draw(seed, 40_000, km=400 * (1 + seed), rolloff=0.2)
    fields = {
        k: v
        for k, v in capture.fields.items()
        if k not in ("spans", "span_km", "dispersion_ps_nm_km")
    }
    sps = capture.sample_rate / fields["symbol_rate"]
    receiver = kerr.coherent_receiver(
        kerr.Link(sps=2, **fields), capture.sent, input_sps=sps, estimate_dispersion=True
    )
    receiver.process(capture.samples)
    assert receiver.score.snr_db > capture.drawn["bound_db"] - 0.6
    assert receiver.status["dispersion_ps_nm"] == pytest.approx(capture.drawn["ps_nm"], rel=0.1)


def stock_chain(samples, sps):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(
        blocks.vector_source_c(samples / samples.std()),
        analog.agc_cc(1e-3, 1, 1),
        digital.fll_band_edge_cc(sps, 0.35, 45, 0.002),
        digital.symbol_sync_cc(
            *(digital.TED_SIGNAL_TIMES_SLOPE_ML, sps, 0.01, 1.0, 0.5, 0.05, 1),
            *(digital.constellation_bpsk().base(), digital.IR_PFB_MF, 32),
            firdes.root_raised_cosine(32, 32 * sps, 1, 0.35, 11 * 32 * sps),
        ),
        digital.costas_loop_cc(0.02, 2),
        sink,
    )
    top.run()
    return np.array(sink.data())


def test_no_more_errors_than_a_chain_of_stock_blocks():
    """Behind a radio's audio filter. Differentially decoded, since neither knows the sign."""
    link = LINK.replace(constellation="bpsk", rolloff=0.35)
    sent, samples = lab.capture(
        link, 0, 60_000, snr_db=5, sps=5, ppm=200, offset=0.03, linewidth=2e-5
    )
    samples = scipy.signal.lfilter([0.4], [1, -0.6], samples)
    changes = np.diff(sent.astype(int))[20_000:55_000] != 0

    def errors(points):
        own = np.diff((points.real > 0).astype(int)) != 0
        return min(np.sum(own[20_000 + k :][: len(changes)] != changes) for k in range(-60, 60))

    ours = kerr.decode(samples, link.replace(sps=5)).points["coherent"]
    theirs = errors(stock_chain(samples, 5))
    assert errors(ours) <= theirs < 0.03 * len(changes)


@measured
def test_the_measured_qpsk_capture():
    link = QPSK.replace(symbol_rate=50e9)
    results = kerr.decode(CAPTURE / "rx_trace_QPSK50G_2.mat", link, sent=CAPTURE / "sent_qpsk.npy")
    assert (results.rows[0].snr_db > 18, results.estimates["locks"]) == (True, 1)


@measured
@pytest.mark.parametrize(
    ("name", "start_s", "snr_db"), [("by02", 2.1, 10.0), ("lilacsat1", 2.5, 11.1)]
)
def test_the_satellites(name, start_s, snr_db):
    fields = {"constellation": "bpsk", "pulse": "rrc", "rolloff": 0.35, "symbol_rate": 9600}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*its roll-off is about")
        results = kerr.decode(CAPTURE / f"{name}.wav", carrier_hz=12_000, **fields)
    assert (results.estimates["locks"], results.estimates["estimated_snr_db"] > snr_db - 0.5) == (
        1,
        True,
    )
    assert 2 < np.flatnonzero(results.points["coherent"])[0] / 9600 < start_s


def test_a_spike_costs_only_the_symbols_about_it():
    sent, samples = lab.capture(QPSK, 0, 40_000, snr_db=12, offset=0.02)
    clean = kerr.decode(samples, QPSK, sent=sent).rows[0]
    samples[5000::9001] = 3e4 * samples.std()
    row = kerr.decode(samples, QPSK, sent=sent).rows[0]
    assert row.symbols == clean.symbols
    assert row.errors <= clean.errors + 2 * len(samples[5000::9001])


def test_a_spike_too_wide_to_blank_does_not_spoil_the_next_lock():
    sent, samples = lab.capture(QPSK, 0, 12_000, snr_db=12, offset=0.02)
    samples[:100] *= 3e4
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        row = kerr.decode(samples, QPSK, sent=sent, training_symbols=2000).rows[0]
    assert row.symbols - row.errors > 9000


def test_bursts_of_the_same_symbols_are_all_scored_without_a_warning():
    sent, samples, _ = bursts(QPSK, 0, [6000], 12)
    row = kerr.decode(np.tile(samples, 3), QPSK, sent=sent).rows[0]
    assert (row.lost, row.symbols > 2.5 * len(sent)) == (0, True)


@pytest.mark.parametrize("dgd", [-1, 1])
def test_x_and_y_stay_together_when_it_locks_again(dgd):
    link = LINK.replace(polarizations=2)
    sent, samples = lab.capture(link, 0, 16_000, snr_db=20, offset=0.02)
    samples[:, 1] = np.roll(samples[:, 1], 2 * dgd)
    samples[16_000:] *= np.exp(0.7j)
    receiver = kerr.coherent_receiver(link, sent, training_symbols=8192)
    decided = receiver.process(samples)[24_000:25_000]
    assert (receiver.status["locks"], receiver.score.lost) == (2, 0)
    assert max(np.mean(decided == sent[24_000 + lag :][:1000]) for lag in range(-32, 33, 2)) > 0.99
