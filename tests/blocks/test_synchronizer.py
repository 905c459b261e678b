# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import oracle
import pmt
import pytest
from gnuradio import blocks, gr, kerr
from gr_kerr._design import pilots, transmit
from gr_kerr._model.link import grid_of
from helpers import finish, messages, source, through
from radio import FRAME_SAMPLES, FRAMING, LINK, decide, framed, impair, whole


@pytest.fixture(scope="module")
def long_run():
    sent, waveform, is_payload = framed(400_000)
    return sent, waveform, np.sum(decide(waveform)[is_payload] != sent)


@pytest.mark.parametrize(
    ("delay", "gain", "offset", "ppm"),
    [(0.5, 1e-3j, 1e-3, 20), (12345.27, -1e3, -1e-3, -20), (7.9, np.exp(2j), 3e-3, 300)],
)
def test_the_ser_stays_within_twice_the_aligned_one(long_run, delay, gain, offset, ppm):
    sent, waveform, aligned_errors = long_run
    assert FRAMING.pilot_symbols / (FRAMING.pilot_symbols + FRAMING.payload_symbols) <= 0.05
    impaired = impair(np.pad(waveform, (0, 3000)), delay, gain, offset, ppm)
    aligned, reports = whole(pilots.synchronizer(LINK, FRAMING), impaired)
    assert len(aligned) == len(sent) * 16
    assert np.sum(decide(aligned) != sent) <= 2 * aligned_errors
    locked = [report for report in reports if report["locked"]]
    assert len(locked) == 313
    assert locked[0]["position_samples"] == pytest.approx(delay * (1 + ppm * 1e-6), abs=0.25)
    assert locked[-1]["gain"] == pytest.approx(abs(gain), rel=0.03)
    assert locked[-1]["frequency_cycles_per_symbol"] == pytest.approx(offset, abs=1e-5)
    assert locked[-1]["drift_ppm"] == pytest.approx(ppm, abs=2)


@pytest.mark.parametrize("seed", range(20))
def test_it_locks_again_within_two_frames_of_a_drop(seed):
    rng = np.random.default_rng(seed)
    sent, waveform, _ = framed(12 * 1280)
    impaired = impair(waveform, rng.uniform(0, 99), np.exp(7j * rng.random()), 1e-3, 20)
    at, dropped = (
        rng.integers(FRAME_SAMPLES // 2, 5 * FRAME_SAMPLES),
        int(10 ** rng.uniform(0, 4.7)),
    )
    aligned, _ = whole(
        pilots.synchronizer(LINK, FRAMING), np.delete(impaired, slice(at, at + dropped))
    )
    clean = 1280 * (12 - int(np.ceil((at + dropped) / FRAME_SAMPLES)) - 1)
    assert len(aligned) % (1280 * 16) == 0
    assert np.mean(decide(aligned)[-clean:] != sent[-clean:]) < 2e-3


@pytest.mark.parametrize("symbols", [1, 100, 1279, 1280, 1281, 4000])
def test_a_finite_stream_comes_out_whole(symbols):
    link = LINK.replace(power_dbm=8, interferers=0)
    sent = np.random.default_rng(0).integers(0, 16, symbols, dtype=np.uint8)
    waveform = through(
        [kerr.framer(link), kerr.modulator(link), kerr.memoryless_channel(link)], sent
    )
    for received in (waveform, impair(waveform, 33.4, 5j, 1e-3, 20, link)):
        series = [kerr.synchronizer(link), kerr.receiver(link, "ss-map")]
        np.testing.assert_array_equal(
            through(series, received, dtype=np.uint8, max_items=500), sent
        )


@pytest.mark.parametrize("kind", ["noise", "zeros", "tone", "nan", "unframed"])
def test_it_does_not_lock_on(kind):
    rng, count = np.random.default_rng(0), 2**22
    samples = {
        "noise": lambda: oracle.noise(rng, count, 1),
        "zeros": lambda: np.zeros(count),
        "tone": lambda: np.exp(1e-3j * np.arange(count)),
        "nan": lambda: np.full(count, np.nan),
        "unframed": lambda: oracle.memoryless(LINK, count // 16, rng)[1],
    }[kind]()
    aligned, reports = whole(pilots.synchronizer(LINK, FRAMING), samples)
    assert len(aligned) == 0
    assert {report["locked"] for report in reports} == {0}


@pytest.mark.parametrize(
    "fields",
    [
        {"constellation": "bpsk"},
        {"constellation": "64qam", "power_dbm": 6, "gamma_per_w_km": 0.1},
        {"sps": 100, "power_dbm": -5},
        {"sps": 9, "pulse": "rectangular"},
        {"sps": 32, "power_dbm": 7},
    ],
)
def test_other_links(fields):
    link = LINK.replace(**fields)
    sent, waveform, is_payload = framed(10_000, link)
    aligned, _ = whole(
        pilots.synchronizer(link, FRAMING), impair(waveform, 51.3, 2j, 1e-3, 20, link)
    )
    aligned_errors = np.sum(decide(waveform, link)[is_payload] != sent)
    assert np.sum(decide(aligned, link) != sent) <= 2 * aligned_errors + 10


@pytest.mark.parametrize("power_dbm", [7, 9, 10, 11, 13, 15, 18])
def test_high_powers_where_xpm_swamps_the_pilots_phase(power_dbm):
    link = kerr.Link(power_dbm=power_dbm, sps=100)
    sent, waveform, _ = framed(6000, link)
    impaired = impair(waveform, 37.4, 2j, 5e-4, 20, link)
    aligned, _ = whole(pilots.synchronizer(link, FRAMING), impaired)
    assert np.sum(decide(aligned, link) != sent) <= 2  # the aligned SER is at most 4e-5


def test_a_long_payload_needs_more_pilots():
    with pytest.raises(ValueError, match=r"pilot_symbols: .* at least 224"):
        kerr.framer(LINK, payload_symbols=10_000)


def test_status_tags_and_bad_samples():
    sent, waveform, _ = framed(4000)
    waveform = np.pad(waveform, (1000, 0))
    waveform[[1100, 9000]] = np.nan, np.inf
    block, sink, log, top = (
        kerr.synchronizer(LINK),
        blocks.vector_sink_c(),
        blocks.message_debug(),
        gr.top_block(),
    )
    top.connect(source(waveform, [5, 1000 + FRAME_SAMPLES + 64 * 16 + 40]), block, sink)
    top.msg_connect(block, "status", log, "store")
    finish(top)
    assert np.mean(decide(np.array(sink.data())) != sent) < 2e-3
    assert [tag.offset for tag in sink.tags() if pmt.is_integer(tag.value)] == [0, 1280 * 16 + 40]
    assert [m["locked"] for m in messages(log)] == [1, 1, 1, 1, 0]


@pytest.mark.parametrize("gain", [1, 0.3, 7j, 1e-3])
def test_it_holds_its_lock_on_a_signal_with_no_noise(gain):
    link = LINK.replace(gamma_per_w_km=0)
    symbols, _ = whole(pilots.framer(link, FRAMING), np.zeros(8 * 1280, np.uint8))
    (waveform,) = transmit.modulator(grid_of(link)).run([symbols])
    _, reports = whole(pilots.synchronizer(link, FRAMING), gain * waveform)
    assert [report["locked"] for report in reports] == [1] * 8 + [0]
