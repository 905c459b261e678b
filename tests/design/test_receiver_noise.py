# SPDX-License-Identifier: GPL-3.0-or-later
"""OSNR, a transceiver's noise and back to back, against closed forms."""

import math

import numpy as np
import pytest
from decoding import decode, run
from gnuradio import blocks, gr, kerr
from gr_kerr._model.awgn import awgn_ser
from gr_kerr._model.link import budget_of
from gr_kerr._simulation.channel_models import SplitStep
from helpers import ROOT, SIX, wait_until
from scipy.stats import norm

BACK_TO_BACK = kerr.Link.preset("long-haul", spans=0)
LINEAR = kerr.Link.preset(
    "long-haul", spans=2, gamma_per_w_km=0, interferers=2, sps=8, power_dbm=-12
)
SYMBOLS = 2**14
SNR_DB_ERROR = 4.5 * 10 / math.log(10) / math.sqrt(SYMBOLS)


def db(ratio):
    return 10 * math.log10(ratio)


def snr_of(link):
    snr = 10 ** (link.osnr_db / 10) * 25e9 / (link.polarizations * link.symbol_rate)
    return 1 / (1 / snr + 10 ** (-(link.transceiver_snr_db or math.inf) / 10))


def rows(link, receivers="edc", symbols=SYMBOLS, **more):
    return kerr.sweep(
        link, [link.power_dbm], receivers=receivers, symbols=symbols, errors=0, jobs=1, **more
    ).rows


def ber_of_16qam(snr):
    d = math.sqrt(snr / 5)
    return (3 * norm.sf(d) + 2 * norm.sf(3 * d) - norm.sf(5 * d)) / 4


@pytest.mark.parametrize("spans", [0, 2])
@pytest.mark.parametrize(
    ("channel", "changes", "receivers"),
    [
        ("split-step", {}, "edc,dbp:1,dbp-full,mfs-md"),
        ("coupled", {"own_channel": 0, "slope_ps_nm2_km": 0.058}, "edc,dbp:1"),
        ("memoryless", {"polarizations": 1, "beta2_ps2_km": 0}, "edc"),
    ],
)
def test_the_snr_follows_from_the_osnr_and_the_transceiver(channel, changes, receivers, spans):
    link = LINEAR.replace(spans=spans, osnr_db=19, transceiver_snr_db=20, **changes)
    assert budget_of(link).linear_snr_db == pytest.approx(db(snr_of(link)))
    for row in rows(link, receivers, channel=channel):
        assert row.snr_db == pytest.approx(db(snr_of(link)), abs=SNR_DB_ERROR)
        assert row.osnr_db == 19


def by_hand(link, waveform):
    band = kerr.fiber(link).process(kerr.wdm_mux(link, make_neighbours=True).process(waveform))
    return kerr.wdm_demux(link).process(kerr.dispersion_compensator(link).process(band))


def in_one(link, waveform):
    return kerr.split_step_channel(link, make_neighbours=True).process(waveform)


def coupled(link, waveform):
    return kerr.coupled_channel(link).process(waveform)


@pytest.mark.parametrize("spans", [0, 2])
@pytest.mark.parametrize("chain", [by_hand, in_one, coupled])
def test_each_chain_of_blocks_adds_the_noise_once(chain, spans):
    link = LINEAR.replace(spans=spans, osnr_db=19, transceiver_snr_db=20)
    sent, probe = kerr.symbol_source(link).process(SYMBOLS + 512), kerr.snr_probe(link, margin=256)
    received = chain(link, kerr.modulator(link).process(sent))
    probe.process(sent, kerr.mfs_demod(link).process(received))
    assert probe.snr_db() == pytest.approx(db(snr_of(link)), abs=SNR_DB_ERROR)


def test_the_added_noise_is_independent_of_the_amplifiers_and_can_be_turned_off():
    link, silence = kerr.Link(sps=4, interferers=0), np.zeros(SYMBOLS)
    noisier = link.replace(osnr_db=budget_of(link).osnr_db - db(2))
    before, after = (kerr.memoryless_channel(it).process(silence) for it in (link, noisier))
    assert db(np.var(after - before) / np.var(before)) == pytest.approx(
        0, abs=2**0.5 * SNR_DB_ERROR
    )
    assert abs(np.corrcoef(after - before, before)[0, 1]) < 4.5 / math.sqrt(SYMBOLS)
    assert not kerr.memoryless_channel(noisier, noise=False).process(silence).any()


@pytest.mark.parametrize(
    ("name", "osnr_db", "theory"),
    [("qpsk", 11, lambda snr: norm.sf(math.sqrt(snr))), ("16qam", 18, ber_of_16qam)],
)
def test_back_to_back_edc_lies_on_the_theory(name, osnr_db, theory):
    link = BACK_TO_BACK.replace(constellation=name, osnr_db=osnr_db)
    (row,), ber = rows(link, symbols=2**17), theory(snr_of(link))
    assert row.ber == pytest.approx(
        ber, abs=4.5 * math.sqrt(ber / row.symbols / link.bits_per_symbol)
    )
    (ser,) = awgn_ser(link, np.array([7.0]))  # at a set OSNR the power is moot
    assert abs(row.ser - ser) < 4.5 / 1.96 * (row.ci_high - row.ci_low) / 2
    assert norm.sf(10 ** (row.q_db / 20)) == pytest.approx(row.ber)
    assert row.evm_percent == pytest.approx(100 / math.sqrt(snr_of(link)), rel=4.5 / 2 / 2**8.5)
    assert row.ngmi == pytest.approx(row.gmi / link.bits_per_symbol)


def test_importance_sampling_has_the_added_noise():
    link = kerr.Link(sps=4, spans=0, osnr_db=21, transceiver_snr_db=30)
    (row,) = rows(link, "mfs-md", 10**6, method="importance")
    assert ber_of_16qam(snr_of(link)) < 1e-10
    assert row.ber == pytest.approx(ber_of_16qam(snr_of(link)), rel=4.5 / 1.96 * 0.1, abs=0)


def test_four_times_the_spans_cost_6_db_of_osnr():
    near, far = (budget_of(BACK_TO_BACK.replace(spans=spans)).osnr_db for spans in (5, 20))
    assert near - far == pytest.approx(db(4))
    assert near == pytest.approx(57.95 - 5 - 16 - db(5), abs=0.01)  # the planner's rule


def test_an_osnr_out_of_reach_is_refused_with_the_highest():
    with pytest.raises(ValueError, match=r"^osnr_db: .* at most 26\.95 dB at 0 dBm, not 27"):
        kerr.Link.preset("long-haul", osnr_db=27)


def test_a_row_has_the_osnr_of_its_own_power():
    link = kerr.Link(sps=4, gamma_per_w_km=0)
    low, high = kerr.sweep(link, [-3, 4], receivers="mfs-md", symbols=256, jobs=1).rows
    expected = db(1e-3 / (link.n0 * 25e9))
    assert (low.osnr_db, high.osnr_db) == pytest.approx((expected - 3, expected + 4))


@pytest.mark.parametrize(
    ("link", "receivers"),
    [
        (kerr.Link(sps=8, spans=0), [*SIX, "ss-map-pr", "trained", "edc"]),
        (BACK_TO_BACK, "edc,dbp:2,dbp-full,coherent"),
    ],
)
def test_with_no_noise_at_all_nothing_errs(link, receivers):
    assert (budget_of(link).osnr_db, kerr.gn_snr_db(link)) == (None, math.inf)
    for row in rows(link, receivers, 2**15):
        assert (row.errors, row.osnr_db, row.q_db) == (0, None, None)


def test_back_to_back_the_band_is_simulated_only_if_channels_overlap():
    assert SplitStep().as_sent(BACK_TO_BACK).interferers == 0
    with pytest.warns(UserWarning, match="overlap"):
        (row,) = rows(BACK_TO_BACK.replace(spacing_hz=30e9))
    assert row.snr_db < 20


def test_a_stored_sweep_gains_the_columns():
    results = kerr.SweepResults.load(ROOT / "tests/stored/v1/ser.json")
    erring = [row for row in results.rows if row.method == "count" and row.errors]
    assert erring
    assert all(row.q_db and row.osnr_db for row in erring)


def test_a_foreign_capture_has_an_osnr_only_if_it_is_stated():
    link = kerr.Link(sps=4, gamma_per_w_km=0, interferers=0, osnr_db=12)
    sent = kerr.symbol_source(link).process(SYMBOLS)
    samples = kerr.memoryless_channel(link).process(kerr.modulator(link).process(sent))
    stated, unstated = (
        kerr.decode(samples, it, sent=sent, receivers="mfs-md").table()
        for it in (link, link.replace(osnr_db=None))
    )
    assert stated["osnr_db"] == [12]
    assert np.isnan(unstated["osnr_db"] + unstated["ngmi"]).all()
    assert stated["snr_db"] == pytest.approx([db(snr_of(link))], abs=SNR_DB_ERROR)


@pytest.mark.parametrize("flags", [[], ["--no-compensate", "--output-sps", 2]])
def test_a_recording_carries_the_noise(tmp_path, flags):
    fields = "--preset", "long-haul", "--spans", 0, "--osnr-db", 12, "--datatype", "ci16_le"
    run("record", tmp_path / "r", *fields, "--symbols", 2 * SYMBOLS + 512, *flags)
    results = kerr.decode(tmp_path / "r.sigmf-meta", receivers="edc")
    assert results.rows[0].snr_db == pytest.approx(db(snr_of(results.link)), abs=SNR_DB_ERROR)
    assert (results.rows[0].osnr_db, results.warnings) == (12, [])


@pytest.mark.parametrize("make", [kerr.split_step_channel, kerr.coupled_channel, kerr.wdm_demux])
def test_the_noise_and_the_spans_change_while_running(make):
    link = BACK_TO_BACK.replace(interferers=0, polarizations=1, sps=4, gamma_per_w_km=0)
    top, block, last = gr.top_block(), make(link), blocks.probe_signal_c()
    top.connect(blocks.null_source(gr.sizeof_gr_complex), block, last)
    top.start()
    try:
        block.set_link(link.replace(spans=2, osnr_db=10))
        wait_until(lambda: abs(last.level()) > 0.01)
        block.set_link(link)
        wait_until(lambda: last.level() == 0)
    finally:
        top.stop()
        top.wait()


def test_the_synchroniser_locks_with_no_noise_at_all(tmp_path):
    run("record", tmp_path / "r", "--spans", 0, "--sps", 8, "--pilots", "--symbols", 5000)
    assert decode(tmp_path, tmp_path / "r.sigmf-meta", "--sync") == (5000, 0, [])
