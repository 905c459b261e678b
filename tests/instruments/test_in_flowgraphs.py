# SPDX-License-Identifier: GPL-3.0-or-later
"""The instruments as blocks: their records, their doubts, their windows and their GRC files."""

import os
import subprocess
import sys
import time

import numpy as np
import pmt
import pytest
import yaml
from canvas import BareCanvas, variants
from gnuradio import blocks, gr, pdu
from gnuradio.kerr import optics, qtgui
from helpers import ROOT, finish

DEFINITIONS = {
    definition["id"].removeprefix("kerr_"): definition
    for definition in map(yaml.safe_load, map(open, sorted(ROOT.glob("grc/instruments/*.yml"))))
}
OFFSCREEN = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "XDG_RUNTIME_DIR": ""}


def fed(instrument, samples, changed_at=None, chunk=1000):
    samples = np.asarray(samples, np.complex64).reshape(len(samples), -1)
    tag = {"offset": changed_at, "key": pmt.intern("kerr_link"), "value": pmt.PMT_T}
    tags = [] if changed_at is None else [gr.python_to_tag({**tag, "srcid": pmt.PMT_F})]
    top = gr.top_block()
    top.connect(blocks.vector_source_c(samples.ravel(), False, samples.shape[1], tags), instrument)
    finish(top, chunk)
    return instrument


@pytest.mark.parametrize("chunk", [7, 999, 4096])
def test_a_flowgraph_reads_as_the_array_of_its_last_record(chunk):
    light = (np.random.default_rng(0).normal(size=(5003, 2, 2)) @ [1, 1j]).astype(np.complex64)
    sphere = fed(qtgui.poincare_sphere(samples=1000), light, chunk=chunk)
    np.testing.assert_array_equal(sphere.read().trace, sphere.process(light[-1000:]).trace)


@pytest.mark.parametrize(
    ("samples", "changed_at", "text"),
    [
        (np.ones(3000), None, "30.00 dBm"),
        (np.ones(999), None, "settling"),
        (np.ones(3000), 1950, "settling"),
        (np.ones(3000), 1800, "30.00 dBm"),
        (np.r_[np.ones(2600), np.full(400, 1.05)], None, "settling"),
        (np.r_[np.zeros(1900), np.ones(1100)], None, "30.00 dBm"),
        (np.r_[np.zeros(2500), 1000**0.5, np.zeros(499)], None, "30.00 dBm"),
        (np.linspace(-4, 2, 3000).clip(0) ** 0.5, None, "30.00 dBm"),
        (np.zeros(3000), None, "dark"),
        (np.r_[np.ones(2999), np.nan], None, "NaN input"),
        (np.r_[np.full(2000, np.inf), np.ones(1000)], None, "30.00 dBm"),
    ],
)
def test_a_figure_is_shown_only_if_it_can_be_believed(samples, changed_at, text):
    meter = fed(qtgui.power_meter(samples=1000), samples, changed_at)
    assert meter.texts()["power_dbm"] == text
    assert (meter.read() is None) == (text in ("settling", "NaN input"))


def test_it_settles_from_the_moment_that_a_part_changes():
    attenuator, meter = optics.attenuator(0), qtgui.power_meter(samples=1000)
    top = gr.top_block()
    source = pdu.pdu_to_tagged_stream(gr.types.complex_t)
    top.connect(source, attenuator, meter)

    def text_after_more_light():
        source._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.make_c32vector(3000, 1)))
        while meter._items_seen() < 3000 or meter.read() is None:
            time.sleep(0.01)
        return meter.texts()["power_dbm"]

    top.start()
    try:
        assert text_after_more_light() == "30.00 dBm"
        attenuator.set_loss_db(3)
        assert meter.texts()["power_dbm"] == "settling"  # though no sample has come since
        assert text_after_more_light() == "27.00 dBm"
    finally:
        top.stop()
        top.wait()


def test_a_change_of_settings_or_a_new_stream_starts_a_new_record():
    analyser = qtgui.spectrum_analyzer(1e12, samples=4096)
    assert analyser.texts()["peak_dbm"] == "no input"
    assert fed(analyser, np.ones(5000)).read().peak_dbm == pytest.approx(30, abs=0.05)
    analyser.set(resolution_hz=None)
    assert analyser.read() is not None
    assert analyser.try_set(resolution_hz=1e9)  # for which it takes 16,000 samples
    assert analyser.read() is None
    assert fed(analyser, np.ones(9000)).read() is None
    assert fed(analyser, np.ones(9000)).read() is None
    assert fed(analyser, np.ones(16_000)).read().resolution_hz == pytest.approx(1e9)


@pytest.mark.parametrize(
    "bad", [{"samples": 0}, {"polarizations": 2}, {"colour": 1}, {"theory": {"q": 1}}]
)
def test_a_refused_change_leaves_it_reading(bad):
    meter = fed(qtgui.power_meter(samples=1000), np.ones(3000))
    with pytest.raises(ValueError, match=f"^{next(iter(bad))}: "):
        meter.set(**bad)
    assert not meter.try_set(**bad)
    assert meter.read().power_w == 1


def test_each_grc_block_has_every_argument_and_names_its_page():
    others = {"keep_square", "picture_display", "picture_sender", "readout", "ser_display"}
    others |= {"profile_display"}  # it shows a link's probe, and is no instrument of the bench
    assert set(DEFINITIONS) == set(qtgui.__all__) - others
    for name, definition in DEFINITIONS.items():
        code = getattr(qtgui, name).__init__.__code__
        arguments = set(code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount])
        assert {each["id"] for each in definition["parameters"]} == arguments | {"gui_hint"}
        assert definition["documentation"].endswith("Manual: docs/instruments.md\n")


@pytest.mark.parametrize(
    ("name", "parameters", "advice"),
    [
        ("eye_diagram", {"symbol_rate": 1e15}, "Set Symbol Rate"),
        ("oscilloscope", {"span_s": 1e-15}, "Set Span"),
        ("spectrum_analyzer", {"markers_hz": {"far": 1e15}}, "Set Markers"),
        ("spectrum_analyzer", {"theory": {"idler": 0}}, "Set Theory"),
        ("power_meter", {"theory": {"q": 0}}, "Set Theory"),
        ("fiber_view", {"taps": 1}, "Set Taps"),
    ],
)
def test_grc_says_what_to_change(platform, name, parameters, advice):
    canvas = BareCanvas(platform, "qt_gui")
    canvas.add("variable", id="samp_rate", value=32000)
    block = canvas.add_wired(f"kerr_{name}", **parameters)
    assert any(element is block and advice in text for element, text in canvas.errors())


_DRAW_ALL = """
import gc, time, warnings, numpy as np
from canvas import *
from gnuradio.kerr._instruments.instrument import Instrument
warnings.simplefilter("error", RuntimeWarning)
app = Qt.QApplication([])
top = canvas()
top.set_title("Moved")
rng = np.random.default_rng(0)
for name, block in list(vars(top).items()):
    if isinstance(block, Instrument):
        assert block._settings.title == "Moved"
        count = 2 * block._lengths(block._settings)[0] + 64
        size = block.input_signature().sizeof_stream_item(0) // 4
        for scale, mean in (1, 0), (0, 0), (0, 3e38), (1e-42, 0), (np.nan, 0):
            values = mean + scale * rng.normal(size=count * size)
            feed = gr.top_block()
            feed.connect(blocks.vector_source_f(values, False, size), block)
            feed.run()
            block._refresh()
            assert not block.qwidget().grab().isNull()
            del feed
running = gr.top_block()
light = blocks.throttle(8, 1e5)
running.connect(blocks.null_source(8), light)
for is_shown in (False, True):
    meter = kerr_qtgui.oscilloscope(1)
    running.connect(light, meter)
    if is_shown:
        meter.qwidget().show()
running.start()
del meter
gc.collect()
passed = light.nitems_written(0)
while light.nitems_written(0) < passed + 30_000:  # more than its buffer holds
    app.processEvents(Qt.QEventLoop.AllEvents, 10)
    time.sleep(0.01)
print("still running at exit")
"""


def test_every_option_draws_noise_darkness_and_nan_and_may_be_dropped(platform, tmp_path):
    canvas = BareCanvas(platform, "qt_gui")
    canvas.add("variable", id="samp_rate", value=32000)
    canvas.add("variable", id="title", value="'At first'")  # named as the argument is
    canvas.add("kerr_caption", text="title")
    for name in DEFINITIONS.keys() - {"caption"}:
        for parameters in variants(DEFINITIONS[name]):
            canvas.add_wired(f"kerr_{name}", title="title", **parameters)
    canvas.generate(tmp_path)
    result = subprocess.run(
        [sys.executable, "-c", _DRAW_ALL],
        cwd=tmp_path,
        env=OFFSCREEN,
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert (result.returncode, "Traceback" in result.stderr) == (0, False), result.stderr
    assert result.stdout.endswith("still running at exit\n")


def test_a_scope_holds_a_rare_pulse_until_it_has_gone():
    scope, dark = qtgui.oscilloscope(1, samples=1024), np.zeros(1024, np.complex64)
    pulse = np.exp(-(((np.arange(1024) - 500) / 20) ** 2)).astype(np.complex64)
    top, feed = gr.top_block(), blocks.vector_source_c(pulse)
    top.connect(feed, scope)
    peaks = []
    for record in (
        pulse,
        dark + 1e-7,
        np.roll(pulse, 530)[::-1] * (np.arange(1024) > 1010),
        *[dark] * 29,
    ):
        feed.set_data(record)
        top.run()
        peaks.append(scope.read().peak)
    assert peaks == pytest.approx([1] * 31 + [0], abs=1e-3)
