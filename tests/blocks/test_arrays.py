# SPDX-License-Identifier: GPL-3.0-or-later
"""block.process(), against the same block in a flowgraph."""

import signal
import threading
import tracemalloc

import numpy as np
import pytest
from gnuradio import blocks, gr, kerr
from gr_kerr._blocks import arrays
from gr_kerr._blocks.link_block import LinkBlock
from helpers import SIX, quiet_link, through, wait_until

PAPER = kerr.Link(sps=16, power_dbm=2)
NYQUIST = quiet_link(
    sps=8, pulse="rrc", polarizations=2, symbol_rate=32e9, spacing_hz=37.5e9, interferers=2,
    span_km=80, spans=3, loss_db_km=0.2, beta2_ps2_km=-21.7,
)  # fmt: skip
SYMBOLS = 5002


def sent(link, channel=0):
    return np.random.default_rng(channel).integers(16, size=SYMBOLS, dtype=np.uint8)


def launched(link):
    channels = range(1 + link.interferers)
    return [kerr.modulator(link, channel=k).process(sent(link, k)) for k in channels]


def waveform(link):
    own = launched(link)[0]
    noise = np.random.default_rng(9).normal(size=(*own.shape, 2)) @ [1, 1j]
    return [(own + 0.1 * own.std() * noise).astype(np.complex64)]


def dispersed(link):
    return [kerr.dispersion_compensator(link).process(*waveform(link))]


def symbols(link):
    return [sent(link)]


def points(link):
    return [kerr.mfs_demod(link).process(*waveform(link))]


def statistics(link):
    return [kerr.ss_demod(link).process(*waveform(link))]


def framed(link):
    wave = kerr.modulator(link).process(kerr.framer(link).process(sent(link)))
    return [np.concatenate([np.zeros(37, np.complex64), wave])]


def training(link):
    return waveform(link) + symbols(link)


def at_two_sps(link):
    return [kerr.resampler(link).process(*waveform(link))]


def with_image(link):
    return list(kerr.resampler(link).process(*waveform(link), all_outputs=True))


def on_the_clock(link):
    return [kerr.clock_recovery(link).process(*at_two_sps(link))]


FLAT = (NYQUIST.replace(beta2_ps2_km=0),)
KNOWN = {"known": sent(NYQUIST), "training_symbols": 2000}
BOTH, ONE = (PAPER, NYQUIST), (PAPER,)
DUAL = (PAPER.replace(polarizations=2, interferers=0),)
# block, its arguments, its inputs, and the links that it takes
TABLE = [
    ("symbol_source", {"seed": 3, "channel": 1}, None, BOTH),
    ("modulator", {}, symbols, BOTH),
    ("pulse_shaper", {}, points, BOTH),
    ("framer", {}, symbols, ONE),
    ("synchronizer", {}, framed, ONE),
    ("memoryless_channel", {"seed": 3}, launched, BOTH),
    ("memoryless_channel", {"make_neighbours": True}, waveform, ONE),
    ("fiber", {"seed": 3, "steps": 3}, waveform, BOTH),
    ("back_propagation", {"steps": 2}, waveform, BOTH),
    ("dispersion_compensator", {}, waveform, BOTH),
    ("dispersion_estimator", {"periods": 2000}, dispersed, (NYQUIST,)),
    ("wdm_mux", {}, launched, BOTH),
    ("wdm_mux", {"make_neighbours": True}, waveform, BOTH),
    ("wdm_demux", {}, waveform, BOTH),
    ("wdm_demux", {"output_sps": 2}, waveform, (NYQUIST,)),
    ("split_step_channel", {"steps": 3}, launched, BOTH),
    ("split_step_channel", {"steps": 3, "make_neighbours": True}, waveform, BOTH),
    ("coupled_channel", {"seed": 3}, waveform, (NYQUIST,)),
    ("mfs_demod", {}, waveform, BOTH),
    ("resampler", {"input_sps": 7.3}, waveform, FLAT),
    ("frequency_recovery", {"with_image": True}, with_image, FLAT),
    ("clock_recovery", {"with_image": True}, with_image, FLAT),
    ("equalizer", KNOWN, on_the_clock, FLAT),
    ("phase_smoother", {}, points, BOTH),
    ("xpm_canceller", {}, points, BOTH),
    ("soft_detector", {}, points, BOTH),
    ("coherent_receiver", KNOWN, waveform, FLAT),
    ("ss_demod", {}, waveform, ONE + DUAL),
    ("ss_demod", {"real_statistics": True}, waveform, ONE + DUAL),
    ("mxm_demod", {}, waveform, ONE + DUAL),
    ("phase_recovery", {"unwrap": True}, points, ONE),
    (
        "snr_probe",
        {"outputs": ["points", "snr_db"]},
        lambda link: symbols(link) + points(link),
        BOTH,
    ),
    (
        "snr_probe",
        {"outputs": ["points", "snr_db"], "sent_points": True},
        lambda link: [link.points[sent(link)].astype(np.complex64), *points(link)],
        BOTH,
    ),
    ("md_detector", {}, points, BOTH),
    ("ts_detector", {"pairs": True}, points, ONE + DUAL),
    ("mfs_map_detector", {"soft": True}, points, ONE + DUAL),
    ("ss_map_detector", {}, statistics, ONE + DUAL),
    *[("receiver", {"name": name}, waveform, ONE) for name in SIX],
    ("trained_receiver", {"training_symbols": 4096, "soft": True}, training, ONE),
]
CASES = [
    pytest.param(name, options, feed, link, id=f"{name}-{'-'.join(options)}-{link.polarizations}")
    for name, options, feed, links in TABLE
    for link in links
]


def same(actual, expected):
    assert (actual.dtype, actual.shape) == (expected.dtype, expected.shape)
    assert actual.tobytes() == expected.tobytes()


def test_the_table_has_every_block_that_takes_a_link():
    public = {name: getattr(kerr, name) for name in kerr.__all__}
    takers = {n for n, it in public.items() if isinstance(it, type) and issubclass(it, LinkBlock)}
    in_packets = {"modem_transmitter", "modem_receiver"}  # see test_modem_flowgraphs.py
    without_streams = {"profile_probe"}  # see test_profile_probe.py
    assert {row[0] for row in TABLE} == takers - in_packets - without_streams


@pytest.mark.parametrize(("name", "options", "feed", "link"), CASES)
def test_it_equals_the_flowgraph_before_and_after_one(name, options, feed, link, monkeypatch):
    block = getattr(kerr, name)(link, **options)
    inputs = feed(link) if feed else [SYMBOLS]
    results = block.process(*inputs, all_outputs=True)
    kinds = tuple(result.dtype.type for result in results)
    if feed:
        expected = through(block, *inputs, dtype=kinds)
    else:
        expected = through([block, blocks.head(1, SYMBOLS)], dtype=kinds)
    expected = expected if len(kinds) > 1 else [expected]
    assert len(results) == block.output_signature().max_streams()
    assert len(results[0]) >= SYMBOLS - 2
    for result, wanted in zip(results, expected, strict=True):
        same(result, wanted)
    monkeypatch.setattr(arrays, "_PIECE_BYTES", 3001)
    same(block.process(*inputs), expected[0])
    same(block.process(*([[]] * len(inputs) if feed else [0])), expected[0][:0])


def test_it_ignores_a_running_flowgraph_and_follows_the_link():
    block, inputs = kerr.memoryless_channel(PAPER, 1, make_neighbours=True), waveform(PAPER)
    expected = block.process(*inputs)
    top = gr.top_block()
    top.connect(blocks.null_source(8), block, blocks.null_sink(8))
    top.start()
    try:
        wait_until(lambda: block.nitems_written(0) > 0)
        same(block.process(*inputs), expected)
        block.set_link(louder := PAPER.replace(power_dbm=9))
        anew = kerr.memoryless_channel(louder, 1, make_neighbours=True)
        same(block.process(*inputs), anew.process(*inputs))
    finally:
        top.stop()
        top.wait()


def test_training_is_anew_each_time_and_needs_only_its_own_symbols(tmp_path):
    block = kerr.trained_receiver(PAPER, 4096, save_to=tmp_path / "model.npz")
    wave, known = training(PAPER)
    decided = block.process(wave, known[:4096])
    assert np.mean(decided != known) < 0.01
    same(block.process(1j * wave, known), through(block, 1j * wave, known, dtype=np.uint8))
    same(block.process(wave, known), decided)
    same(kerr.trained_receiver(PAPER, model=tmp_path / "model.npz").process(wave), decided)
    other = kerr.trained_receiver(PAPER, 4096)
    other.process(wave, known)
    same(kerr.trained_receiver(PAPER, model=other.model).process(wave), decided)
    with pytest.raises(ValueError, match="input 1: has 4095 known symbols"):
        block.process(wave, known[:4095])
    with pytest.raises(ValueError, match=r"training_symbols: .* ended after 100"):
        block.process(wave[:1600], known)


@pytest.mark.parametrize("kind", ["i1", ">i2", "u8", ">f2", "f8", "g", ">c8", "c16", "G"])
def test_any_type_order_and_stride_gives_the_same(kind):
    values = np.random.default_rng(1).integers(16, size=(400, 2))
    block = kerr.mfs_demod(NYQUIST)
    expected, given = block.process(values.astype(np.complex64)), values.astype(kind)
    unaligned = np.frombuffer(b"." + given.tobytes(), kind, offset=1).reshape(-1, 2)
    backwards, spread = given[::-1].copy()[::-1], given.repeat(3, axis=0)[::3]
    for form in (given, np.asfortranarray(given), backwards, spread, unaligned, given.tolist()):
        same(block.process(form), expected)
    if given.dtype.kind in "iu":
        block = kerr.modulator(PAPER)
        expected = block.process(values[:, 0].astype(np.uint8))
        for form in (given[:, 0], given[:, :1], given[:, 0].tolist()):
            same(block.process(form), expected)


@pytest.mark.parametrize(
    ("name", "link", "inputs", "cause"),
    [
        ("modulator", PAPER, [[1.0]], "input 0: must hold symbols.* not float64"),
        ("modulator", PAPER, [[0, 16]], "item 1 is 16, not a symbol from 0 to 15"),
        ("modulator", PAPER, [[0] * 3000 + [256]], "item 3000 is 256"),
        ("framer", PAPER, [[-1]], "item 0 is -1"),
        ("modulator", NYQUIST, [[1, 2, 3]], "length of 3 is not a whole number of symbol"),
        ("modulator", NYQUIST, [np.ones((4, 2), int)], "X and Y in turn"),
        ("modulator", PAPER, [3], r"shape \(n,\) on this link, not \(\)"),
        ("mfs_demod", PAPER, [np.ones(17)], "length of 17 .* 16 items each"),
        ("mfs_demod", PAPER, [np.ones((16, 2))], "polarizations=2"),
        ("mfs_demod", NYQUIST, [np.ones(16)], r"shape \(n, 2\) on this link, not \(16,\)"),
        ("mfs_demod", NYQUIST, [np.ones((2, 16))], "transpose"),
        ("ss_map_detector", PAPER, [np.ones((5, 2))], rf"shape \(n, {len(PAPER.levels)}\)"),
        ("md_detector", PAPER, [[1, 1e300]], r"item 1 is 1e\+300, not finite"),
        ("mfs_demod", NYQUIST, [[[0, 0]] * 7 + [[0, 1e99]]], "item 7 .* not finite"),
        ("md_detector", PAPER, [["1"]], "must hold numbers"),
        ("md_detector", PAPER, [None], "must hold numbers"),
        ("md_detector", PAPER, [[[1], [1, 2]]], "input 0: .* numbers"),
        ("md_detector", PAPER, [np.ma.masked_equal([1, 2], 2)], "masked"),
        ("md_detector", PAPER, [], "takes 1 array, .* not 0"),
        ("memoryless_channel", PAPER, [np.ones(16)], "takes 2 arrays, .* not 1"),
        ("memoryless_channel", PAPER, [np.ones(16), np.ones(32)], "input 1: .* 32 .* 16"),
        ("symbol_source", PAPER, [], "count: .* one number"),
        ("symbol_source", PAPER, [[1, 2]], "count: .* one number"),
        ("symbol_source", PAPER, [-1], "count: must be a whole number"),
    ],
)
def test_bad_input_is_refused_by_name(name, link, inputs, cause):
    with pytest.raises(ValueError, match=cause):
        getattr(kerr, name)(link).process(*inputs)


def test_a_synchronizer_that_finds_nothing_says_so():
    with pytest.warns(UserWarning, match="found no frame"):
        assert len(kerr.synchronizer(PAPER).process(*waveform(PAPER))) == 0


def test_a_flowgraph_refuses_the_wrong_vector_length():
    with pytest.raises(ValueError, match=r"itemsize mismatch: modulator.* 8, fiber.* 16"):
        gr.top_block().connect(kerr.modulator(PAPER), kerr.fiber(NYQUIST))


def test_the_input_is_never_converted_whole():
    block, wave = kerr.mfs_demod(PAPER), np.broadcast_to(np.float64(1), 1 << 23)
    tracemalloc.start()
    result = block.process(wave)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < result.nbytes + 8e6  # of 67e6


def test_progress_is_shown_only_when_asked_for(capsys):
    kerr.framer(PAPER).process(sent(PAPER))
    assert capsys.readouterr().err == ""
    kerr.framer(PAPER).process(sent(PAPER), progress=True)
    assert "framer: 100%" in capsys.readouterr().err


def test_another_thread_can_interrupt_a_fibre_as_it_drains():
    """All the work is in one native call, and a handler runs during it only if that polls."""
    block = kerr.fiber(NYQUIST.replace(spans=100), steps=400)
    main, done, handled = threading.get_ident(), threading.Event(), []

    def pester():
        while not done.wait(0.02):
            signal.pthread_kill(main, signal.SIGINT)

    def handle(number, frame):
        handled.append((frame.f_code.co_name, frame.f_lasti))
        if handled[-1][0] == "_results" and handled.count(handled[-1]) == 3:
            raise KeyboardInterrupt

    before, thread = signal.signal(signal.SIGINT, handle), threading.Thread(target=pester)
    thread.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            block.process(np.ones((64, 2)) * 0.01)
    finally:
        done.set()
        thread.join()
        signal.signal(signal.SIGINT, before)
