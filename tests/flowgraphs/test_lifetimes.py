# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that only a flowgraph refers to."""

import gc
import os
import subprocess
import sys
import weakref

import numpy as np
import pmt
from gnuradio import blocks, gr, kerr
from helpers import finish, messages, source, through, wait_until

LINK = kerr.Link(sps=16, power_dbm=2, interferers=0)

DISPLAYS = """
import gc, time, weakref
import pmt
from gnuradio import blocks, gr, kerr
from gnuradio.kerr import qtgui
from PyQt5 import QtWidgets

application = QtWidgets.QApplication([])
top, probe = gr.top_block(), kerr.ser_probe()
top.connect(kerr.symbol_source(kerr.Link(power_dbm=2)), head := blocks.head(1, 50_000), probe)
top.connect(head, (probe, 1))

def connected():
    display = qtgui.ser_display(["a", "b"])
    top.msg_connect(probe, "stats", display, "in1")
    return display

top.msg_connect(probe, "stats", qtgui.ser_display(["a"]), "in0")
assert not application.allWidgets()  # which a scheduler thread might have to destroy
kept, forgotten = connected(), weakref.ref(connected())
window = QtWidgets.QWidget()
shown = connected()
QtWidgets.QVBoxLayout(window).addWidget(shown.qwidget())
shown = weakref.ref(shown)
gc.collect()
top.run()
application.processEvents()
assert kept.points() == shown().points() == [{}, {2: 0}]
assert forgotten() is None

calls = []

class logged(qtgui.ser_display):
    def start(self):
        calls.append("start")
        return super().start()

    def stop(self):
        time.sleep(0.1)
        calls.append("stop")
        return super().stop()

top, display = gr.top_block(), logged(["a"])
top.msg_connect(blocks.message_strobe(pmt.PMT_NIL, 10_000), "strobe", display, "in0")
top.start()
top.stop()
top.wait()
assert calls == ["start", "stop"], calls
"""

# Handlers run in reverse, so these two enclose PyQt's own.
AT_EXIT = """
import atexit, sys
calls = []
atexit.register(lambda: print(sum("pyqtgraph" in name for name in set(calls))))
from PyQt5 import QtWidgets
atexit.register(sys.setprofile, lambda frame, *_: calls.append(frame.f_code.co_filename))
from gnuradio.kerr import qtgui

application = QtWidgets.QApplication([])
window = QtWidgets.QWidget()
QtWidgets.QVBoxLayout(window).addWidget(qtgui.ser_display(["a"]).qwidget())
application.processEvents()
"""


def test_no_plot_code_runs_while_pyqt_cleans_up():
    """It crashed one exit in ten, depending on the addresses."""
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    output = subprocess.check_output([sys.executable, "-c", AT_EXIT], env=environment, timeout=120)
    assert output.split()[-1] == b"0"


def test_displays_work_while_they_can_be_seen_and_are_freed_otherwise(display):
    result = subprocess.run(
        [sys.executable, "-c", DISPLAYS],
        env={**os.environ, "DISPLAY": display},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (result.returncode, "Traceback" in result.stderr) == (0, False), result.stderr


def test_a_chain_made_inline_trains_and_counts():
    top, log, sent = gr.top_block(), blocks.message_debug(), blocks.head(1, 6000)
    channel, trained = kerr.memoryless_channel(LINK), kerr.trained_receiver(LINK, 4096)
    probe = kerr.ser_probe()
    top.connect(kerr.symbol_source(LINK), sent, kerr.modulator(LINK), channel, trained, (probe, 1))
    top.connect(sent, (trained, 1))
    top.connect(sent, probe)
    top.msg_connect(probe, "stats", log, "store")
    del channel, trained, probe
    gc.collect()
    finish(top)
    assert messages(log)[-1]["symbols"] == 6000
    assert messages(log)[-1]["ser"] < 0.01


def test_a_forgotten_block_takes_link_messages_and_goes_with_its_flowgraph():
    symbols = np.zeros(1, np.uint8)
    louder = through(kerr.modulator(LINK.replace(power_dbm=5)), symbols)
    top, block, last = gr.top_block(), kerr.modulator(LINK), blocks.probe_signal_vc(16)
    top.connect(source(symbols, repeat=True), block, blocks.stream_to_vector(8, 16), last)
    block.to_basic_block()._post(pmt.intern("link"), pmt.to_pmt({"power_dbm": 5.0}))
    state = weakref.ref(block._state)
    del block
    gc.collect()
    top.start()
    try:
        wait_until(lambda: np.allclose(last.level(), louder))
    finally:
        top.stop()
        top.wait()
    top = last = None
    gc.collect()
    assert state() is None
