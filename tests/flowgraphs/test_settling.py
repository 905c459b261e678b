# SPDX-License-Identifier: GPL-3.0-or-later
"""What the probes report between a change and their first measurement of it."""

import numpy as np
import pmt
import pytest
from canvas import Canvas
from gated import Gate, running
from gnuradio import blocks, gr, kerr
from gnuradio.kerr import qtgui
from helpers import messages, source, wait_until

LINK = kerr.Link(sps=1, pulse="rectangular", interferers=0, gamma_per_w_km=0, power_dbm=-10)


def random_symbols(count):
    return np.random.default_rng(count).integers(16, size=count, dtype=np.uint8)


def test_a_change_shows_at_once_though_no_symbol_arrives():
    top, gate, log = gr.top_block(), Gate(random_symbols(60_000), 20_480), blocks.message_debug()
    chain = [kerr.modulator(LINK), kerr.memoryless_channel(LINK), kerr.mfs_demod(LINK)]
    detector, ser, snr = kerr.md_detector(LINK), kerr.ser_probe(), kerr.snr_probe(LINK)
    readout, display = qtgui.readout(["a", "b"], ["ser", "snr_db"]), qtgui.ser_display(["a"])
    top.connect(gate, *chain, detector, (ser, 1))
    top.connect(chain[-1], (snr, 1))
    for port, probe in enumerate((ser, snr)):
        top.connect(gate, probe)
        top.msg_connect(probe, "stats", readout, f"in{port}")
    top.msg_connect(ser, "stats", display, "in")
    top.msg_connect(snr, "stats", log, "store")

    def shown():
        return readout.texts()[0]["ser"], readout.texts()[1]["snr_db"]

    with running(top):
        wait_until(lambda: ser.symbols() == 20_480 and log.num_messages() == 20)
        wait_until(lambda: "e-" in shown()[0] and "dB" in shown()[1])
        before = log.num_messages()
        for block in (*chain, detector):
            block.set_link(LINK.replace(power_dbm=10))
        wait_until(lambda: shown() == ("settling", "settling") and display._states == ["settling"])
        gate.limit = 51_200  # not the end, at which the first probe would stop the readout
        wait_until(lambda: shown()[0].startswith("<") and "dB" in shown()[1])
        wait_until(lambda: ser.symbols() == 51_200 - 20_480 - 1024)
    linear_db = 10 - 30 - 10 * np.log10(LINK.n0 * LINK.symbol_rate)
    settled = [stats["snr_db"] for stats in messages(log)[before:] if not stats["settling"]]
    # One block of 1,024 has a standard error of 4.34 / 32 dB, and this is 4.5 of them.
    assert settled == pytest.approx([linear_db] * len(settled), abs=0.61)


@pytest.mark.parametrize("is_changed", [True, False])
def test_a_new_delay_costs_errors_unless_a_change_caused_it(is_changed):
    sent, top, probe = random_symbols(40_000), gr.top_block(), kerr.ser_probe(max_delay=50)
    gate = Gate(np.concatenate([sent[:10_000], sent[9_980:]]), 10_000)
    top.connect(source(sent), probe)
    top.connect(gate, (probe, 1))
    with running(top):
        wait_until(lambda: probe.symbols() == 10_000 - 256)  # less the block that found the delay
        if is_changed:
            kerr.grc.restart_probe(probe)
        gate.limit = len(gate.array)
        wait_until(lambda: probe.delay() == 20 and probe.symbols() > 25_000)
    assert (probe.errors() == 0) == is_changed


@pytest.mark.parametrize("key", ["kerr_ser_probe", "kerr_snr_probe"])
def test_a_slider_on_a_stock_block_restarts_a_probe_that_lists_it(platform, tmp_path, key):
    """All is wrong at first, and a full buffer of that lies between the slider and the probe."""
    canvas = Canvas(platform, constellation="'qpsk'")
    canvas.add("variable", id="fault", value=1)
    is_ser = key == "kerr_ser_probe"
    options = {"period": 1000} if is_ser else {"outputs": []}
    sent = canvas.add("blocks_null_source", type="byte")
    if is_ser:
        faulty = canvas.add("analog_const_source_x", type="byte", const="fault")
    else:
        faulty = canvas.add(
            "analog_sig_source_x", samp_rate=8, freq=1, amp="0.01 + fault", offset=1
        )
    throttle = canvas.add(
        "blocks_throttle", type="byte" if is_ser else "complex", samples_per_second=1e6
    )
    probe = canvas.add(key, id="probe", restart_on="fault", **options)
    canvas.graph.rewrite()
    canvas.graph.connect(sent.sources[0], probe.sinks[0])
    canvas.graph.connect(faulty.sources[0], throttle.sinks[0])
    canvas.graph.connect(throttle.sources[0], probe.sinks[1])
    top, log = canvas.instance(tmp_path), blocks.message_debug()
    top.msg_connect(top.probe, "stats", log, "store")

    def has_counted_since(start):
        count = log.num_messages()
        return count > start and pmt.to_python(log.get_message(count - 1))["symbols"] > 50_000

    with running(top):
        wait_until(lambda: has_counted_since(0))
        top.set_fault(0)
        wait_until(lambda: any(stats["settling"] for stats in messages(log)))
        start = log.num_messages()
        wait_until(lambda: has_counted_since(start))
    after = [stats for stats in messages(log)[start:] if not stats["settling"]]
    assert all(stats["errors"] == 0 if is_ser else stats["snr_db"] > 39 for stats in after)
