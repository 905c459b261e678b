# SPDX-License-Identifier: GPL-3.0-or-later
"""Decoding a capture with a code."""

import json

import decoding
import numpy as np
import oracle
import pytest
from gnuradio import kerr
from gr_kerr._scoring.row import FEC_COLUMNS
from helpers import ROOT

LINK = kerr.Link.preset("long-haul", spans=0, interferers=0, sps=2)
SHORT, NET_GBPS = "dvb-s2-short:2/3", 2 * 32 * 4 * 2 / 3
CAPTURES = ROOT.parent / "shared" / "capture"


def captured(sent, snr_db):
    field = kerr.modulator(LINK).process(sent)
    variance = LINK.sps * np.mean(abs(field) ** 2) * 10 ** (-snr_db / 10)
    noise = oracle.noise(np.random.default_rng(0), field.size, variance).reshape(field.shape)
    return (field + noise).astype(np.complex64)


@pytest.mark.parametrize(("periods", "is_corrected"), [(3000, True), (16_000, False)])
def test_a_dropout_is_erasures(periods, is_corrected):
    """The code can fill in under a third of its bits."""
    sent = kerr.symbol_source(LINK).process(80_000)
    samples = captured(sent, 18)
    samples[30_000:][: 2 * periods] = 0
    with pytest.warns(UserWarning, match="lost"):
        (row,) = kerr.decode(samples, LINK, sent=sent, training_symbols=4096, fec=SHORT).rows
    assert row.lost > 1.9 * periods
    assert row.code_words == row.symbols * 4 // 16_200
    assert row.code_word_errors == (0 if is_corrected else row.code_words)
    assert row.net_gbps == (pytest.approx(NET_GBPS * 31 / 32) if is_corrected else None)


@pytest.mark.parametrize(("snr_db", "failed"), [(7.5, 4), (10.5, 0)])
def test_points_of_a_short_pattern_meet_the_codes_threshold(snr_db, failed):
    """16-QAM's GMI is 8/3 bits at 8 dB, and a short word needs about 1 dB more."""
    rng = np.random.default_rng(1)
    pattern = rng.integers(0, 16, 254, np.uint8)
    points = LINK.points[np.resize(pattern, 18_000)]
    points = (points + oracle.noise(rng, 18_000, 10 ** (-snr_db / 10))).reshape(-1, 2)
    (row,) = kerr.decode(points, LINK, sps=1, sent=pattern, period=254, fec=SHORT).rows
    assert (row.code_words, row.code_word_errors) == (4, failed)
    assert row.net_gbps == (None if failed else pytest.approx(NET_GBPS))


def test_the_papers_receivers_on_a_recording_with_pilots(tmp_path, capsys):
    name, out = tmp_path / "capture", tmp_path / "out"
    decoding.run("record", name, "--sps", 8, "--power-dbm", -8, "--symbols", 16_640, "--pilots")
    receivers = ["--receivers", "ss-map,mfs-map,ss-map-pr,trained,mfs-pr"]
    flags = [*receivers, "--training-symbols", 8000, "--out", out, "--fec", SHORT]
    (said,) = decoding.run("decode", name, *flags)
    assert said.startswith("--fec: mfs-pr gives hard decisions alone")
    document = json.loads((out / "ser.json").read_text())
    *soft, hard = document["results"]
    assert [row["code_words"] for row in soft] == [4, 4, 4, 2]
    for row in soft:
        assert row["bit_errors"] > 100
        assert row["net_gbps"] == pytest.approx(10 * 4 * 2 / 3 * 1280 / 1344)
    assert [hard[column] for column in FEC_COLUMNS] == [None] * 6
    assert document["fec"]["information_bits"] == 10_800
    assert (out / "ser.csv").read_text().splitlines()[0].endswith(",".join(FEC_COLUMNS))
    assert f"After {SHORT}:" in capsys.readouterr().out


def test_what_cannot_be_decoded_is_refused_or_explained():
    sent = kerr.symbol_source(LINK).process(12_000)
    samples, few = captured(sent, 18), {"sent": sent, "training_symbols": 1024}
    with pytest.raises(ValueError, match=r"--fec: .* cannot run blind"):
        kerr.decode(samples, LINK, fec=SHORT)
    with pytest.raises(ValueError, match="--fec: mfs-md gives hard decisions alone"):
        kerr.decode(samples, LINK, sent=sent, receivers="mfs-md", fec=SHORT)
    with pytest.warns(UserWarning, match="fill no code word of dvb-s2:3/4, which takes 16,200"):
        results = kerr.decode(samples, LINK, receivers="edc", fec="dvb-s2:3/4", **few)
    assert (results.rows[0].code_words, results.rows[0].net_gbps) == (0, None)
    assert results.table().keys() >= {*FEC_COLUMNS}
    assert kerr.decode(samples, LINK, receivers="edc", **few).table().keys().isdisjoint(FEC_COLUMNS)
    points = LINK.points[sent] + oracle.noise(np.random.default_rng(2), len(sent), 0.02)
    with pytest.warns(UserWarning, match="net_gbps is for a nominal 10 GBd"):
        kerr.decode(points, sps=1, sent=sent, fec=SHORT)


@pytest.mark.skipif(not CAPTURES.is_dir(), reason="the measured captures are absent")
def test_a_measured_capture_is_corrected():
    signal = {"pulse": "rrc", "symbol_rate": 50e9, "sps": 2, "polarizations": 2, "spans": 0}
    (row,) = kerr.decode(
        CAPTURES / "rx_trace_16QAM50G.mat",
        sent=CAPTURES / "sent.npy",
        variable="X_payload,Y_payload",
        interferers=0,
        fec="dvb-s2:9/10",
        **signal,
    ).rows
    assert row.bit_errors > 0
    assert (row.code_words, row.code_word_errors) == (row.symbols // 16_200, 0)
    assert row.net_gbps == pytest.approx(360 * 31 / 32)
