# SPDX-License-Identifier: GPL-3.0-or-later
"""What all the bench's parts share: flowgraphs, live changes, refusals, GRC and the manual."""

import inspect
import pickle
import re
import runpy

import numpy as np
import pytest
import yaml
from canvas import BareCanvas, variants
from gnuradio import blocks, gr, kerr
from gr_kerr import optics
from gr_kerr._model.parts import FIXED_KEYS, PARTS
from helpers import ROOT, error_db, finish, messages, sink_for, source, through, wait_until
from optical_inputs import noise

RATE, COUNT = 200e9, 70_001
BUSY = {  # each with all that it can do, and then a change
    "laser": ({"linewidth_hz": 1e6, "offset_hz": 3e9, "rin_db_hz": -140}, {"power_dbm": 3}),
    "pulse_source": (
        {"width_s": 1e-10, "peak_dbm": 3, "period_s": 1.234e-9, "chirp": 1},
        {"shape": "gaussian"},
    ),
    "mach_zehnder": ({"extinction_db": 20}, {"bias": 0.1}),
    "iq_modulator": ({}, {"v_pi": 2}),
    "launch": ({"power_dbm": 2}, {"power_dbm": 5}),
    "fiber": ({"length_km": 20}, {"length_km": 400}),
    "amplifier": ({"gain_db": 10}, {"gain_db": 20}),
    "attenuator": ({"loss_db": 1}, {"loss_db": 2}),
    "bandpass": ({"bandwidth_hz": 2e10}, {"edge_hz": 1e8}),
    "polarization_rotator": ({"rate_rad_s": 1e8}, {"dgd_s": 1e-11}),
    "photodiode": ({"thermal_a_sqrt_hz": 1e-11}, {"bandwidth_hz": 1e10}),
}
each_part = pytest.mark.parametrize("name", PARTS)


def make(name, **more):
    keys = {"sample_rate": RATE, "seed": 1, "polarizations": 2, **BUSY[name][0], **more}
    return getattr(optics, name)(**{key: keys[key] for key in PARTS[name].keys if key in keys})


def inputs_of(name, count=COUNT):
    rng = np.random.default_rng(0)
    light = 0.02 * np.stack([noise(rng, count, 0.2), noise(rng, count, 0.2)], axis=1)
    kinds = {
        "volts": noise(rng, count).real.astype("f"),
        "complex volts": noise(rng, count).astype("F"),
    }
    return [kinds.get(kind, light.astype("F")) for kind in PARTS[name].inputs]


def dtype_of(name):
    return np.float32 if PARTS[name].output == "amperes" else np.complex64


def on_arrays(name, part):
    return part.process(*inputs_of(name) or [COUNT])


def test_the_table_is_the_public_interface():
    assert set(optics.__all__) == set(PARTS) == set(BUSY)
    assert kerr.optics is optics
    for name, part in PARTS.items():
        parameters = inspect.signature(getattr(optics, name)).parameters
        assert [*parameters] == [*part.keys]
        for key, parameter in parameters.items():
            assert parameter.default in (parameter.empty, part.keys[key].default)


@each_part
def test_a_flowgraph_in_small_pieces_gives_the_arrays_bits(name):
    series = make(name) if PARTS[name].inputs else [make(name), blocks.head(16, COUNT)]
    streamed = through(series, *inputs_of(name), dtype=dtype_of(name), max_items=333)
    assert np.array_equal(streamed, on_arrays(name, make(name)))


@each_part
def test_a_live_change_takes_hold_and_is_tagged(name):
    """Inputs of a short period make the late output comparable, whenever the change came."""
    changes, quiet = BUSY[name][1], {"linewidth_hz": 0, "rin_db_hz": None, "rate_rad_s": 0}
    top, part, changed = gr.top_block(), make(name, **quiet), make(name, **quiet, **changes)
    inputs = [
        array[:64] * np.hanning(64).reshape(-1, *[1] * (array.ndim - 1))
        for array in inputs_of(name, 64)
    ]
    inputs = [
        given.astype(kind.dtype) for given, kind in zip(inputs, inputs_of(name, 64), strict=True)
    ]
    for port, array in enumerate(inputs):
        top.connect(source(array, repeat=True), (part, port))
    sink, width = sink_for(part, dtype_of(name))
    size = part.output_signature().sizeof_stream_item(0)
    top.connect(part, blocks.throttle(size, 2e6), sink)
    top.start()
    wait_until(lambda: part.nitems_written(0) > 0)
    for key, value in changes.items():
        getattr(part, f"set_{key}")(value)
    wait_until(lambda: sink.tags() and sink.nitems_read(0) > sink.tags()[0].offset + 70_000)
    top.stop()
    top.wait()
    assert all(getattr(part, key) == value for key, value in changes.items())
    end = sink.tags()[0].offset + 70_000
    out = np.reshape(sink.data(), (-1, width))[end - 4096 : end]
    whole = changed.process(*[np.resize(a, (end + 20_000, *a.shape[1:])) for a in inputs] or [end])
    assert error_db(out, whole.reshape(-1, width)[end - 4096 : end]) < -45


def test_the_fibres_taps_and_status_in_a_flowgraph():
    part, debug, light = (
        make("fiber", taps=5),
        blocks.message_debug(),
        inputs_of("fiber", 20_000)[0],
    )
    top, sink = gr.top_block(), blocks.vector_sink_c(10)
    top.connect(source(light), part, blocks.null_sink(16))
    top.connect((part, 1), sink)
    top.msg_connect(part, "status", debug, "store")
    finish(top)
    assert np.array_equal(
        np.reshape(sink.data(), (-1, 5, 2)), part.process(light, all_outputs=True)[1]
    )
    assert messages(debug)[0]["error_db"] < -45


@pytest.mark.parametrize("name", ["launch", "fiber", "bandpass", "photodiode"])
def test_a_branch_round_a_part_does_not_stall_in_any_run(name):
    slow = {"length_km": 2000, "gamma_per_w_km": 0, "edge_hz": 1e8, "bandwidth_hz": 2e8}
    part, light = make(name, polarizations=1, **slow), source(np.ones(150_000, np.complex64))
    top, size = gr.top_block(), part.output_signature().sizeof_stream_item(0)
    both, sink = blocks.multiply_cc(), blocks.vector_sink_c()
    top.connect(light, part, blocks.float_to_complex() if size == 4 else blocks.copy(8), both, sink)
    top.connect(light, (both, 1))
    for run in (1, 2):
        finish(top)
        assert len(sink.data()) == run * 150_000
        light.rewind()


def test_a_warning_in_a_flowgraph_is_logged_once(capfd):
    through(optics.fiber(RATE, 50), np.full(50_000, 100, np.complex64))
    assert "".join(capfd.readouterr()).count("its input's power is absurd") == 1


@pytest.mark.parametrize(("seeds", "warnings"), [((3, 3), 1), ((3, 4), 0), ((None, None), 0)])
def test_amplifiers_add_noise_of_their_own_or_warn(capfd, seeds, warnings):
    pair = [optics.amplifier(RATE, 0, seed=seed) for seed in seeds]
    both = through(pair, np.zeros(20_000, np.complex64))
    one = optics.amplifier(RATE, 0, seed=0).process(np.zeros(20_000))
    assert np.var(both) / np.var(one) == pytest.approx(4 if warnings else 2, rel=0.1)
    assert "".join(capfd.readouterr()).count("the same amplifier noise") == warnings


def test_a_part_within_a_link_leaves_the_ser_probe_its_power():
    link, probe, debug = (
        kerr.Link(sps=8, interferers=0, power_dbm=-2),
        kerr.ser_probe(),
        blocks.message_debug(),
    )
    top, sent = gr.top_block(), source(kerr.symbol_source(link).process(30_000))
    slicer = kerr.mfs_demod(link), optics.attenuator(0), kerr.md_detector(link)
    top.connect(sent, kerr.modulator(link), optics.attenuator(0), *slicer, (probe, 1))
    top.connect(sent, probe)
    top.msg_connect(probe, "stats", debug, "store")
    finish(top)
    assert messages(debug)[-1]["power_dbm"] == -2


@each_part
@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e300, "3", 1j, [1]])
def test_every_key_refuses_nonsense_by_name_and_keeps_its_value(name, bad):
    part = make(name)
    before = repr(part)
    for key in PARTS[name].keys:
        with pytest.raises(ValueError, match=f"^{key}: "):
            make(name, **{key: bad})
        with pytest.raises(ValueError, match=f"^{key}: "):
            setattr(part, key, bad)
    assert repr(part) == before


@each_part
@pytest.mark.filterwarnings("ignore")
def test_every_limit_works_or_is_refused_by_name(name):
    arrays = inputs_of(name, 50) or [50]
    for key, field in PARTS[name].keys.items():
        for limit in field.limits if key not in ("steps", "polarizations") else ():
            try:
                part = make(name, **{key: limit})
            except ValueError as refusal:
                assert set(str(refusal).split(":")[0].split(", ")) <= set(PARTS[name].keys)  # noqa: PT017
            else:
                assert np.isfinite(part.process(*arrays)).all(), (key, limit)


@pytest.mark.parametrize(
    ("name", "keys", "text"),
    [
        ("laser", {"offset_hz": RATE / 2}, "offset_hz: .* half of sample_rate"),
        ("laser", {"rin_db_hz": -100}, "rin_db_hz: .* the most is -123"),
        ("pulse_source", {"width_s": 10}, "width_s: .* longer than period_s"),
        ("fiber", {"sample_rate": 1e14}, "sample_rate, length_km, .* need a memory"),
        ("fiber", {"sample_rate": 2e13, "taps": 64}, "taps: must be at most"),
        ("polarization_rotator", {"polarizations": 1}, "polarizations: "),
    ],
)
def test_keys_that_do_not_go_together(name, keys, text):
    with pytest.raises(ValueError, match=text):
        make(name, **keys)


@pytest.mark.parametrize(
    ("name", "keys", "text"),
    [
        ("pulse_source", {"width_s": 5e-12}, "beyond the sample rate's edge"),
        ("pulse_source", {"width_s": 6e-10, "chirp": 0}, "the pulses overlap"),
        ("fiber", {"gamma_per_w_km": 1.3e-3}, "per watt per km, not per metre"),
        ("fiber", {"dispersion_ps_nm_km": 4, "beta2_ps2_km": -5}, "is ignored"),
        ("bandpass", {"bandwidth_hz": 1e9}, "loses 20.6 dB at its centre"),
        ("bandpass", {"offset_hz": 0.49 * RATE}, "cuts off one side"),
        ("amplifier", {"sample_rate": 200}, "Hz, not GHz"),
    ],
)
def test_doubtful_keys_warn_the_caller(name, keys, text):
    with pytest.warns(UserWarning, match=text) as caught:
        make(name, **keys)
    assert caught[0].filename == __file__


def test_what_cannot_change_is_refused_and_a_slider_only_logs_it(capfd):
    part = make("fiber")
    with pytest.raises(ValueError, match="taps: cannot change"):
        part.set(length_km=1, taps=2)
    with pytest.raises(ValueError, match="length: is not one of"):
        part.set(length=1)
    with pytest.raises(AttributeError, match="length: is not one of"):
        part.length = 1
    assert (part.try_set(length_km=-1), part.length_km) == (False, 20)
    assert "kept the old values. length_km" in "".join(capfd.readouterr())
    assert (part.try_set(length_km=3), part.length_km) == (True, 3)


@each_part
def test_a_pickled_part_does_the_same(name):
    part = make(name)
    assert np.array_equal(on_arrays(name, pickle.loads(pickle.dumps(part))), on_arrays(name, part))


def test_the_definitions_are_current():
    script = runpy.run_path(str(ROOT / "grc/make_part_blocks.py"))
    written = {path.read_text() for path in script["FOLDER"].iterdir()}
    assert written == set(map(script["definition"], PARTS)), "run grc/make_part_blocks.py"


def canvas_at(platform, sample_rate):
    canvas = BareCanvas(platform)
    canvas.add("variable", id="samp_rate", value=sample_rate)
    return canvas


@pytest.mark.parametrize("sample_rate", [32000, 1e12])
@pytest.mark.filterwarnings("error::UserWarning")
def test_every_block_runs_with_its_defaults_and_follows_a_variable(platform, tmp_path, sample_rate):
    canvas, made = canvas_at(platform, sample_rate), []
    for path in (ROOT / "grc/optics").iterdir():
        definition = yaml.safe_load(path.read_text())
        made += [canvas.add_wired(definition["id"], **keys) for keys in variants(definition)]
    made.append(canvas.add_wired("kerr_optics_fiber", taps=7, polarizations=2))
    top = canvas.instance(tmp_path)
    top.start()
    top.set_samp_rate(2 * sample_rate)
    parts = [getattr(top, block.name) for block in made]
    wait_until(lambda: all(part.nitems_written(0) for part in parts))
    top.stop()
    top.wait()
    assert {type(part).__name__ for part in parts} == set(PARTS)
    assert {getattr(part, "sample_rate", 2 * sample_rate) for part in parts} == {2 * sample_rate}


@pytest.mark.parametrize(
    ("name", "keys", "advice"),
    [
        ("fiber", {"length_km": -1}, "Set Length from 0"),
        ("laser", {"offset_hz": 1e12}, "Set Offset within half"),
        ("pulse_source", {"width_s": 10}, "Set Width to at most Period"),
    ],
)
def test_a_bad_value_turns_a_block_red_with_advice(platform, name, keys, advice):
    canvas = canvas_at(platform, 1e12)
    canvas.add_wired(f"kerr_optics_{name}", **keys)
    assert any(advice in text for _, text in canvas.errors())


@each_part
def test_the_manuals_row_has_the_signature(name):
    parameters = inspect.signature(getattr(optics, name)).parameters.values()
    shown = [
        p.name if p.default is p.empty else f"{p.name}={p.default!r}".replace("'", '"')
        for p in parameters
        if p.kind is not p.KEYWORD_ONLY
    ]
    manual = (ROOT / "docs/optics.md").read_text()
    assert f"`{name}({', '.join(shown)})`".replace("10000000000.0", "10e9") in manual
    assert all(re.search(rf"\b{key}\b", manual) for key in (*PARTS[name].keys, *FIXED_KEYS))
