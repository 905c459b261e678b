# SPDX-License-Identifier: GPL-3.0-or-later
"""The encoder and the decoder on arrays, in flowgraphs and in GRC."""

import pickle
from pathlib import Path

import ldpc_twin as twin
import numpy as np
import pytest
from canvas import BareCanvas
from gnuradio import blocks, gr, kerr
from gr_kerr._design.ldpc import code_named
from helpers import finish, messages, source, through, wait_until

ALIST = Path(gr.prefix(), "share/gnuradio/fec/ldpc/n_0300_k_0152_gap_03.alist")
SHORT = "dvb-s2-short:8/9"


def sent_and_received(name, words):
    code, rng = code_named(name), np.random.default_rng(0)
    bits = rng.integers(0, 2, words * code.information_bits, np.uint8)
    return bits, twin.bpsk_llrs(code, kerr.ldpc_encoder(name).process(bits), 6, rng)


@pytest.mark.parametrize("name", [SHORT, "dvb-s2:1/4", ALIST], ids=["short", "long", "alist"])
@pytest.mark.parametrize("max_items", [97, 100_000_000])
def test_a_flowgraph_equals_the_arrays(name, max_items):
    encoder, decoder = kerr.ldpc_encoder(name), kerr.ldpc_decoder(name)
    bits, llrs = sent_and_received(name, 3)
    words = through(encoder, bits, dtype=np.uint8, max_items=max_items)
    np.testing.assert_array_equal(words, code_named(name).encode(bits.reshape(3, -1)).ravel())
    llrs[decoder.word_bits : 2 * decoder.word_bits] = np.nan
    results = through(decoder, llrs, dtype=np.uint8, outputs=2, max_items=max_items)
    np.testing.assert_array_equal(results, decoder.process(llrs, all_outputs=True))
    np.testing.assert_array_equal(results[1], np.repeat([1, 0, 1], decoder.information_bits))
    np.testing.assert_array_equal(results[0][results[1] == 1], bits[results[1] == 1])


def test_the_status_counts_words_and_a_tag_goes_to_its_words_start():
    _, llrs = sent_and_received(ALIST, 5)
    llrs[:600] = 0
    top, decoder = gr.top_block(), kerr.ldpc_decoder(ALIST)
    sink, status = blocks.vector_sink_b(), blocks.message_debug()
    top.connect(source(llrs, tags=[300, 1000]), decoder, sink)
    top.msg_connect(decoder, "status", status, "store")
    finish(top)
    assert messages(status)[-1].items() >= {"code_words": 5, "failed_words": 2}.items()
    assert [tag.offset for tag in sink.tags() if str(tag.key) == "mark"] == [152, 456]


@pytest.mark.parametrize("name", ["ldpc_encoder", "ldpc_decoder"])
def test_a_restart_draws_one_warning_unless_the_input_had_ended(name, capfd):
    bits, llrs = sent_and_received(ALIST, 3)
    block, items = getattr(kerr, name)(ALIST), bits if name == "ldpc_encoder" else llrs
    top, start, sink = gr.top_block(), source(items), blocks.vector_sink_b()
    top.connect(start, blocks.throttle(items.itemsize, 1e6), block, sink)
    for _ in range(2):
        start.rewind()
        finish(top)
    assert capfd.readouterr() == ("", "")
    start.rewind()
    start.set_repeat(True)
    for _ in range(3):
        sink.reset()
        top.start()
        wait_until(sink.data)
        top.stop()
        top.wait()
    assert "".join(capfd.readouterr()).count("restarted in mid-stream") == 1


def test_an_alists_decoder_has_a_buffer_of_many_words():
    class Room(gr.sync_block):
        def work(self, _, outputs):
            self.items = len(outputs[0])  # half of the buffer
            return -1

    top, start = gr.top_block(), Room("room", None, [np.float32])
    top.connect(start, kerr.ldpc_decoder(ALIST), blocks.null_sink(1))
    finish(top)
    assert 2 * start.items >= 512 * 300


def test_the_encoder_fills_a_partial_word_and_says_so():
    encoder, bits = kerr.ldpc_encoder(ALIST), np.ones(160, np.uint8)
    with pytest.warns(UserWarning, match="ended after 8 of a word's 152 information bits"):
        words = encoder.process(bits)
    np.testing.assert_array_equal(words, encoder.process(np.pad(bits, (0, 144))))
    np.testing.assert_array_equal(through(encoder, bits, dtype=np.uint8), words)


@pytest.mark.parametrize(("missing", "words", "fate"), [(9, 2, "erasures"), (250, 1, "left out")])
def test_the_decoder_gives_a_partial_word_only_if_it_passes(missing, words, fate):
    bits, llrs = sent_and_received(ALIST, 2)
    decoder, expected = kerr.ldpc_decoder(ALIST), bits[: 152 * words]
    with pytest.warns(UserWarning, match=f"after {300 - missing} of a word's 300 LLRs.*{fate}"):
        np.testing.assert_array_equal(decoder.process(llrs[:-missing]), expected)
    np.testing.assert_array_equal(through(decoder, llrs[:-missing], dtype=np.uint8), expected)


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_doubles_beyond_single_precision(scale):
    bits, llrs = sent_and_received(SHORT, 1)
    llrs = llrs.astype(float) * scale
    llrs[:9000] = 1e308 * (2.0 * bits[:9000] - 1) if scale == 1 else llrs[:9000]
    np.testing.assert_array_equal(kerr.ldpc_decoder(SHORT).process(llrs), bits)
    np.testing.assert_array_equal(kerr.ldpc_decoder(SHORT).process(llrs.tolist()), bits)


def test_the_iterations_limit_the_work_and_survive_a_pickle():
    bits, llrs = sent_and_received(SHORT, 1)
    decoder = pickle.loads(pickle.dumps(kerr.ldpc_decoder(SHORT, 0)))
    assert repr(decoder) == "ldpc_decoder('dvb-s2-short:8/9', iterations=0)"
    np.testing.assert_array_equal(decoder.process(llrs), llrs[: len(bits)] > 0)
    assert (decoder.process(llrs) != bits).any()
    assert decoder.process([]).shape == (0,)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: kerr.ldpc_decoder(SHORT, -1), "iterations: must be a whole number from 0"),
        (lambda: kerr.ldpc_encoder(SHORT).process([0, 1, 65]), "item 2 is 65, not a bit"),
        (lambda: kerr.ldpc_encoder(SHORT).process([0.5]), "must hold bits"),
        (lambda: kerr.ldpc_encoder(SHORT).process([[0, 1]]), "must be flat"),
        (lambda: kerr.ldpc_decoder(SHORT).process([[0], [0, 1]]), "not an array of numbers"),
        (lambda: kerr.ldpc_decoder(SHORT).process(np.ones(9, np.uint8)), "signs, not uint8"),
        (lambda: kerr.ldpc_decoder(SHORT).process(np.ones((2, 16_200))), "must be flat"),
        (lambda: kerr.ldpc_decoder(SHORT).process(np.ones(9, complex)), "must hold real numbers"),
    ],
)
def test_bad_input(attempt, cause):
    with pytest.raises(ValueError, match=cause):
        attempt()


def test_the_encoders_stream_warns_once_of_packed_bytes():
    stream = kerr.ldpc_encoder(ALIST)._kernel.open(1)
    for _ in range(2):
        stream.push([np.arange(152, dtype=np.uint8)])
    (report,) = stream.take_reports()
    assert any("Unpack the bytes" in key for key in report)


@pytest.mark.parametrize("key", ["kerr_ldpc_encoder", "kerr_ldpc_decoder"])
def test_in_grc_a_file_serves_and_a_wrong_name_turns_red(platform, tmp_path, key):
    canvas = BareCanvas(platform)
    block = canvas.add_wired(key, code=ALIST)
    assert getattr(canvas.instance(tmp_path), block.name).word_bits == 300
    block.params["code"].set_value("dvb-s2:7/8")
    assert any("Set Code to" in text for _, text in canvas.errors())
