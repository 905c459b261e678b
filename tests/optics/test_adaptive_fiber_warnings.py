# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the bench's fibre cannot be right it says so, with the cause, and otherwise it is quiet."""

import _thread
import re
import threading
import time
import warnings

import numpy as np
import pytest
from gnuradio import blocks, gr
from gr_kerr import optics
from helpers import error_db, source, wait_until
from optical_inputs import noise, soliton
from scipy import signal

STANDARD = {"sample_rate": 200e9, "length_km": 50}


def said(light, **keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        out = optics.fiber(**keys).process(light)
    assert {warning.filename for warning in caught} <= {__file__}
    return out, " ".join(str(warning.message) for warning in caught)


def undersampled(seed):
    rng = np.random.default_rng(seed)
    if seed % 3 == 0:
        order = rng.uniform(1, 2.2)
        return soliton(order, rng.uniform(0.6, 2.5) * order**2, 1024)
    if seed % 3 == 1:
        light = 2**0.5 * np.cos(2 * np.pi * rng.uniform(0.05, 0.35) * np.arange(1024))
    else:
        light = noise(rng, 1024, rng.uniform(0.25, 0.8))
    keys = {**STANDARD, "dispersion_ps_nm_km": rng.choice([1, 4, 17])}
    return light * np.hanning(1024) * 10 ** rng.uniform(-1.5, -0.8), keys


def test_the_warning_of_aliasing_is_right_over_many_seeds():
    """Against three times the sample rate. Its measure is good to a few dB, so 5 are left open."""
    outcomes = []
    for seed in range(45):
        light, keys = undersampled(seed)
        out, text = said(light, **keys)
        wide = {**keys, "sample_rate": 3 * keys["sample_rate"], "accuracy_db": -55}
        truth_db = error_db(out, said(signal.resample(light, 3 * 1024), **wide)[0][::3])
        if abs(truth_db + 45) > 5:
            outcomes.append(truth_db > -45)
            assert ("aliasing" in text) == outcomes[-1], (seed, truth_db, text)
    assert min(outcomes.count(True), outcomes.count(False)) >= 10


@pytest.mark.parametrize("before", ["harmless light far out", "a NaN"])
def test_what_came_before_does_not_hide_aliasing(before):
    tone = np.exp(2j * np.pi * 0.3 * np.arange(24_000))
    first = 0.03**0.5 * tone * np.hanning(24_000) ** 0.2
    first[10] = np.nan if before == "a NaN" else first[10]
    assert "aliasing" not in said(first, sample_rate=50e9, length_km=40)[1]
    assert "aliasing" in said(np.r_[first, 0.1 + 0.1 * tone], sample_rate=50e9, length_km=40)[1]


@pytest.mark.parametrize("steps", [None, 20])
def test_light_at_the_edge(steps):
    tone = 0.03 * np.exp(2j * np.pi * 0.49 * np.arange(4096))
    assert "sample rate's edge" in said(tone, **STANDARD, steps=steps)[1]


@pytest.mark.parametrize("dbm", [-100, 0, 8])
def test_an_amplifiers_noise_is_no_fault(dbm):
    light = 10 ** ((dbm - 60) / 20) * noise(np.random.default_rng(0), 30_000, 0.25)
    assert said(optics.amplifier(200e9, 30, seed=0).process(light), **STANDARD)[1] == ""


def test_an_accuracy_beyond_single_precision():
    light, keys = soliton(1, 8, 512)
    out, text = said(light, **keys, accuracy_db=-140)
    stated_db = int(re.search(r"single precision cannot.* about (-\d+) dB", text)[1])
    assert error_db(out, light * np.exp(0.25j * np.pi)) < stated_db < -70
    assert "single precision" in said(light, **keys, gamma_per_w_km=0, accuracy_db=-140)[1]


def test_rounding_that_modulation_instability_magnifies():
    """Its gain is exp(2 gamma P L), 340 dB."""
    light = np.sin(np.pi * np.arange(1500) / 1500) ** 2
    text = said(light, sample_rate=300e9, length_km=30, loss_db_km=0, dispersion_ps_nm_km=4)[1]
    assert "single precision cannot" in text


def test_a_stock_signal_that_was_not_launched_is_given_up_on():
    light = noise(np.random.default_rng(0), 60_000, 0.3)
    stream = optics.fiber(**STANDARD)._state.kernel.open()
    stream.push([light])
    reports = stream.take_reports()
    assert {report["steps"] for report in reports} == {64}
    assert any("is not reached" in key for key in reports[0])


@pytest.mark.parametrize("amplitude", [10, 32767, 1e15])
def test_an_absurd_power_is_named_and_takes_few_steps(amplitude):
    light = np.full(100_000, amplitude)
    text = said(light, **STANDARD)[1]
    assert text.count(f"absurd: the peak of {20 * np.log10(amplitude) + 30:.1f} dBm") == 1
    stream = optics.fiber(**STANDARD)._state.kernel.open()
    stream.push([light])
    assert {report["steps"] for report in stream.take_reports()} == {64}


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
def test_a_sample_that_is_not_finite_loses_only_its_frame(value):
    light = np.full(40_000, 0.01)
    light[100] = value
    out, text = said(light, **STANDARD)
    assert "NaN or an infinity" in text
    assert abs(out[10_000:30_000]) == pytest.approx(0.01 * 10**-0.5, rel=1e-4)


ENDLESS = {**STANDARD, "steps": 10**6}  # minutes a frame


@pytest.mark.timeout(60)
def test_ctrl_c_ends_a_long_frame():
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        optics.fiber(**ENDLESS).process(np.full(100_000, 0.01))


@pytest.mark.timeout(60)
def test_a_flowgraph_stops_within_a_long_frame(capfd):
    top, light = gr.top_block(), source(np.full(4096, 0.01, np.complex64), repeat=True)
    top.connect(light, optics.fiber(**ENDLESS), blocks.null_sink(8))
    top.start()
    wait_until(lambda: light.nitems_written(0))
    time.sleep(0.2)
    top.stop()
    top.wait()
    assert "error" not in "".join(capfd.readouterr())


@pytest.mark.timeout(60)
def test_a_slider_ends_a_long_frame_and_loses_nothing():
    top, light, sink = (
        gr.top_block(),
        source(np.full(30_000, 0.01, np.complex64)),
        blocks.vector_sink_c(),
    )
    top.connect(light, fiber := optics.fiber(**ENDLESS), sink)
    threading.Timer(0.3, fiber.set_steps, [3]).start()
    top.run()
    assert np.array_equal(sink.data(), fiber.process(np.full(30_000, 0.01)))


def test_a_sliders_jump_is_no_fault(capfd):
    """The same samples warn on arrays, where nothing tells of the jump."""
    keys = {"sample_rate": 50e9, "length_km": 20, "accuracy_db": -70}
    top, dimmer, before = gr.top_block(), optics.attenuator(200), blocks.vector_sink_c()
    fiber = optics.fiber(**keys)
    top.connect(optics.laser(50e9, 20), blocks.throttle(8, 1e6), dimmer, fiber, blocks.null_sink(8))
    top.connect(dimmer, before)
    top.start()
    wait_until(lambda: fiber.nitems_written(0))
    dimmer.set_loss_db(0)
    wait_until(lambda: before.tags() and fiber.nitems_written(0) > before.tags()[0].offset + 20_000)
    top.stop()
    top.wait()
    assert "edge" not in "".join(capfd.readouterr())
    jump = before.tags()[0].offset
    assert "edge" in said(np.array(before.data())[jump - 100 : jump + 20_000], **keys)[1]
