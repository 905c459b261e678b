# SPDX-License-Identifier: GPL-3.0-or-later
"""Our LLRs in the stock decoders, scaled as docs/blocks.md says."""

from pathlib import Path

import numpy as np
import yaml
from gnuradio import fec, gr, kerr
from gr_kerr._design import memoryless, transmit
from gr_kerr._model.link import grid_of
from helpers import ROOT, through

LINK = kerr.Link(power_dbm=-11, sps=16)
BITS = np.random.default_rng(0).integers(0, 2, 100 * 2048, dtype=np.uint8)
CONVOLUTIONAL = 2048, 7, 2, [79, 109], 0


def received_llrs(encoder, bits):
    coded = through(fec.extended_encoder(encoder, None, "11"), bits, dtype=np.uint8)
    own = (coded.reshape(-1, 4) @ [8, 4, 2, 1]).astype(np.uint8)
    (other,) = transmit.symbol_source(grid_of(LINK), 0, 1).run(steps=len(own))
    sent = [transmit.modulator(grid_of(LINK)).run([symbols])[0] for symbols in (own, other)]
    waveform = memoryless.channel(LINK, 0).run(sent)[0]
    return through(kerr.receiver(LINK, "ss-map", soft=True), waveform, dtype=np.float32)


def decoded(decoder, llrs):
    return through(fec.extended_decoder(decoder, None, None, "11"), llrs, dtype=np.uint8)


def test_the_demos_scale_keeps_what_the_convolutional_decoder_would_clip():
    def viterbi(llrs):
        return decoded(fec.cc_decoder.make(*CONVOLUTIONAL, -1, fec.CC_TERMINATED, False), llrs)

    demo = yaml.safe_load((ROOT / "apps" / "fec_file.grc").read_text())
    (scaler,) = (block for block in demo["blocks"] if block["name"] == "scale_llrs")
    scale = np.float32(scaler["parameters"]["const"])
    llrs = received_llrs(fec.cc_encoder_make(*CONVOLUTIONAL, fec.CC_TERMINATED, False), BITS)
    unscaled = viterbi(llrs)
    np.testing.assert_array_equal(viterbi(llrs.clip(-2.67, 2.65)), unscaled)
    assert np.sum(viterbi(scale * llrs) != BITS) < 0.75 * np.sum(unscaled != BITS)


def test_the_ldpc_decoder_is_error_free_at_the_right_scale():
    matrix = str(Path(gr.prefix(), "share/gnuradio/fec/ldpc/n_1100_k_0442_gap_24.alist"))
    bits = BITS[: 20 * 442]
    llrs = received_llrs(fec.ldpc_encoder_make(matrix), bits)
    has_sigma = "sigma" in fec.ldpc_decoder.make.__doc__.splitlines()[0]
    right = fec.ldpc_decoder.make(matrix, *([0.7071] if has_sigma else []))
    np.testing.assert_array_equal(decoded(right, llrs), bits)
    if has_sigma:
        assert np.mean(decoded(fec.ldpc_decoder.make(matrix), llrs) != bits) > 0.05
