# SPDX-License-Identifier: GPL-3.0-or-later
"""The readout, and the way in which the demos write their figures."""

import os
import re
import subprocess
import sys

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks, gr, kerr
from gnuradio.kerr import qtgui
from gnuradio.kerr._figure_text import rate_text
from helpers import ROOT, finish

RATES = ["ser", "window_ser", "ber", "errors", "symbols"]
DASH = "\N{EN DASH}"

SHOWN = """
import time
from displays import Qt, displays

application = Qt.QApplication([])
top = displays()
top.run()
widget, points = top.readout.qwidget(), top.display.points()
time.sleep(0.25)
application.processEvents()
print(points, *(label.text() for label in widget.findChildren(Qt.QLabel)), sep="|")
"""

LONG = """
from gnuradio.kerr import qtgui
from PyQt5 import Qt

application = Qt.QApplication([])
widget = qtgui.readout(["a"], ["symbols"]).qwidget()
widget.show_texts([["1,000,000,000"]])
widget.resize(1, 1)
widget.show()
cell = widget.findChildren(Qt.QLabel)[-1]
print(cell.width(), cell.fontMetrics().horizontalAdvance(cell.text()))
"""


def read_from(probe, figures, *streams):
    top, readout = gr.top_block(), qtgui.readout(["unconnected", "probe"], figures)
    for port, stream in enumerate(streams):
        source = blocks.vector_source_c if np.iscomplexobj(stream) else blocks.vector_source_b
        top.connect(source(stream.tolist()), (probe, port))
    top.msg_connect(probe, "stats", readout, "in1")
    finish(top)
    unconnected, texts = readout.texts()
    assert set(unconnected.values()) == {DASH}
    return list(texts.values())


@pytest.mark.parametrize(
    ("rate", "text"),
    [(1.2e-4, "1.2e-4"), (9.96e-5, "1.0e-4"), (3e-12, "3.0e-12"), (0.999, "1.0"), (0, "0")],
)
def test_a_rate_has_two_digits_and_a_bare_exponent(rate, text):
    assert rate_text(rate) == text


@pytest.mark.parametrize(
    ("errors", "texts"),
    [
        (12, ["1.2e-4", "1.2e-4", "3.0e-5", "12", "100,000"]),
        (0, ["< 3.7e-5", "0", "< 3.7e-5", "0", "100,000"]),  # -ln(0.025) / 100,000
    ],
)
def test_error_rates(errors, texts):
    sent = np.arange(100_000) % 16
    decided = sent ^ (np.arange(len(sent)) < errors)
    assert read_from(kerr.ser_probe(), [*RATES, "snr_db"], sent, decided) == [*texts, DASH]


def test_a_probe_that_finds_no_delay_shows_no_rate():
    sent, decided = np.random.default_rng(0).integers(16, size=(2, 5000))
    assert read_from(kerr.ser_probe(max_delay=10), "ser", sent, decided) == ["no lock"]


def test_snr_and_evm():
    link, sent = kerr.Link(constellation="qpsk"), np.zeros(4096, int)
    received = link.points[0] + 10 ** (-18.6 / 20) * (-1) ** np.arange(len(sent))
    texts = read_from(kerr.snr_probe(link), ["snr_db", "evm_percent", "ser"], sent, received)
    assert texts == ["18.6 dB", "11.7 %", DASH]


@pytest.mark.parametrize(
    "message", [3, "text", ("ser", 0.1), {"ser": "low"}, {"ser": np.inf}, {"ser": np.nan}]
)
def test_a_strange_message_shows_nothing(message):
    readout = qtgui.readout([""], [*RATES, "snr_db", "evm_percent"])
    readout._keep(0, pmt.to_pmt(message))
    assert set(readout.texts()[0].values()) == {DASH}


@pytest.mark.parametrize(
    ("labels", "figures", "reason"),
    [("a", "ser", "labels"), ([], "ser", "labels"), (["a"], [], "figures"), (["a"], "q", "'q'")],
)
def test_bad_arguments(labels, figures, reason):
    with pytest.raises(ValueError, match=reason):
        qtgui.readout(labels, figures)


def test_displays_with_one_input_work_in_grc(platform, tmp_path):
    """GRC calls a lone port `in`, and not `in0`."""
    graph = yaml.safe_load((ROOT / "apps/minimal.grc").read_text())
    graph["options"]["parameters"].update(id="displays", generate_options="qt_gui")
    head = next(block for block in graph["blocks"] if block["name"] == "head")
    head["parameters"]["num_items"] = "20000"
    for name, key in ("readout", "kerr_readout"), ("display", "kerr_ser_display"):
        parameters = {"labels": "['mine']"}
        graph["blocks"].append({**head, "name": name, "id": key, "parameters": parameters})
        graph["connections"].append(["probe", "stats", name, "in"])
    drawn = platform.make_flow_graph()
    drawn.import_data(graph)
    drawn.rewrite()
    drawn.validate()
    assert drawn.is_valid()
    platform.Generator(drawn, str(tmp_path)).write()
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "HOME": str(tmp_path)}
    output = subprocess.check_output(
        [sys.executable, "-c", SHOWN], cwd=tmp_path, env=environment, text=True, timeout=120
    )
    shown = output.splitlines()[-1]  # in a new HOME, GNU Radio 3.10.12 first logs its preferences
    assert re.fullmatch(r"\[\{2.0: .+\}\]\|SER\|BER\|mine(\|\d\.\de-\d){2}", shown)


def test_a_long_figure_is_not_clipped():
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    output = subprocess.check_output([sys.executable, "-c", LONG], env=environment, timeout=120)
    width, needed = map(int, output.split()[-2:])
    assert width >= needed


def test_no_demo_shows_six_decimals():
    assert not [path for path in ROOT.glob("apps/*.grc") if "number_sink" in path.read_text()]
