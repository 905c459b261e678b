# SPDX-License-Identifier: GPL-3.0-or-later
"""The block, and the function that the receiver's option calls."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, kerr
from gr_kerr._estimation.dispersion import estimate, streamed_range
from gr_kerr._model.link import signal_of
from random_captures import draw, plain, spread_of

FIBRE = plain() | {"sps": 2, "symbol_rate": 32e9, "rolloff": 0.2, "constellation": "qpsk"}
LINK = kerr.Link(pulse="rrc", sps=2, symbol_rate=32e9, rolloff=0.2, interferers=0)
SYMBOL_PS_NM = 122  # that spread a pulse by one symbol


def waveform(km):
    return draw(0, 16_384, **FIBRE | {"km": km, "polarizations": 1, "scale": 1}).samples


@pytest.mark.parametrize(("seed", "periods"), enumerate([2000, 2000, 8192, 32_768]))
def test_the_function_takes_short_captures_far_off_centre(seed, periods):
    capture = draw(seed, periods, sps=2, silence=0, km=700, offset=0.12 * (-1) ** seed)
    drawn, signal = capture.drawn, signal_of(kerr.Link(sps=2, **capture.fields))
    found = estimate(capture.samples, signal, streamed_range(1550)).ps_nm(1550)
    assert found / drawn["ps_nm"] * abs(spread_of(drawn)) == pytest.approx(spread_of(drawn), abs=1)


def test_it_gives_back_the_waveform_without_its_dispersion():
    block, clean = kerr.dispersion_estimator(LINK, periods=8192), waveform(0)
    undone = block.process(waveform(1000))
    assert block.dispersion_ps_nm == pytest.approx(17_000, abs=SYMBOL_PS_NM / 4)
    assert len(undone) == len(clean)
    assert np.std((undone - clean)[500:-500]) < 0.1


def test_it_leaves_noise_alone_and_says_so():
    block = kerr.dispersion_estimator(LINK, periods=4096)
    noise = np.random.default_rng(0).standard_normal(40_000, np.float32).view(np.complex64)
    block.process(waveform(100))
    with pytest.warns(UserWarning, match="found no symbol clock"):
        assert np.array_equal(block.process(noise), noise)
    assert block.dispersion_ps_nm is None


def test_a_flowgraph_waits_for_the_signal_and_reports_once():
    samples = np.r_[np.zeros(10_000, np.complex64), waveform(500).conj()]
    block, top = kerr.dispersion_estimator(LINK, periods=4096), gr.top_block()
    sink, status = blocks.vector_sink_c(), blocks.message_debug()
    top.connect(blocks.vector_source_c(samples), block, sink)
    top.msg_connect(block, "status", status, "store")
    top.run()
    assert status.num_messages() == 1
    found = pmt.to_python(status.get_message(0))["dispersion_ps_nm"]
    assert found == pytest.approx(-8500, abs=SYMBOL_PS_NM)
    assert np.array_equal(sink.data(), block.process(samples))


def test_refusals():
    with pytest.raises(ValueError, match="needs a Nyquist link"):
        kerr.dispersion_estimator(kerr.Link())
    with pytest.raises(ValueError, match=r"^periods"):
        kerr.dispersion_estimator(LINK, periods=100)
