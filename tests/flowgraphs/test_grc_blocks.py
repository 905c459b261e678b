# SPDX-License-Identifier: GPL-3.0-or-later
"""Every block's YAML, through GNU Radio Companion's own machinery."""

import dataclasses
import os
import runpy
import subprocess
import sys

import pytest
import yaml
from canvas import LINK_ID, Canvas, variants
from gnuradio import kerr
from gr_kerr._model.presets import PRESETS
from helpers import ROOT, finish

DEFINITIONS = {d["id"]: d for d in map(yaml.safe_load, map(open, sorted(ROOT.glob("grc/*.yml"))))}
OF_PRESETS = ("preset", "long_haul_", "c_band_")
DISPLAYS = {"kerr_ser_display", "kerr_readout", "kerr_profile_display"}
LINES = {"kerr_profile_probe": {"beta2_ps2_km": -21.7, "symbol_rate": 32e9}}
LINKLESS = {"kerr_ldpc_encoder", "kerr_ldpc_decoder"}


def test_every_block_has_a_definition_in_one_category():
    names = {
        name for name in kerr.__all__ if name.islower() and isinstance(getattr(kerr, name), type)
    }
    assert {f"kerr_{name}" for name in names} | {LINK_ID, *DISPLAYS} == set(DEFINITIONS)
    for definition in DEFINITIONS.values():
        assert definition["category"].startswith("[Kerr]")
        assert len(definition["documentation"]) > 60
    parameters = {parameter["id"] for parameter in DEFINITIONS[LINK_ID]["parameters"]}
    assert {field.name for field in dataclasses.fields(kerr.Link)} <= parameters


def test_the_links_definition_is_current():
    script = runpy.run_path(str(ROOT / "grc/make_link_block.py"))
    advice = "run ./run python grc/make_link_block.py"
    assert script["TARGET"].read_text() == script["definition"](), advice


def test_the_link_keeps_the_parameters_and_defaults_that_flowgraphs_rely_on():
    defaults = {p["id"]: p["default"] for p in DEFINITIONS[LINK_ID]["parameters"]}
    saved = yaml.safe_load((ROOT / "tests/stored/v1/split_step.grc").read_text())
    released = next(block["parameters"] for block in saved["blocks"] if block["id"] == LINK_ID)
    assert released.keys() - {"comment"} <= defaults.keys()
    assert (
        defaults.pop("constellation_file")
        == defaults.pop("route_file")
        == defaults.pop("preset")
        == defaults.pop("link_file")
        == ""
    )
    assert (defaults.pop("file_power_dbm"), defaults.pop("file_changes")) == ("None", "{}")
    defaults = {name: text for name, text in defaults.items() if not name.startswith(OF_PRESETS)}
    assert kerr.Link(**{name: eval(text) for name, text in defaults.items()}) == kerr.Link()


@pytest.mark.parametrize("key", sorted(DEFINITIONS.keys() - {LINK_ID, *DISPLAYS}))
@pytest.mark.parametrize("interferers", [0, 2])
def test_every_option_of_every_block_runs(platform, tmp_path, key, interferers):
    needs_rrc = DEFINITIONS[key]["category"] in ("[Kerr]/Coherent", "[Kerr]/Modem")
    needs_rrc |= key in ("kerr_coupled_channel", "kerr_profile_probe")
    pulse = "'rrc'" if needs_rrc else "'gaussian'"
    canvas = Canvas(platform, interferers=interferers, sps=40, pulse=pulse, **LINES.get(key, {}))
    made = [canvas.add_wired(key, **parameters) for parameters in variants(DEFINITIONS[key])]
    top = canvas.instance(tmp_path)
    top.start()
    top.set_link(top.link.replace(power_dbm=1))
    top.stop()
    top.wait()
    for block in (getattr(top, block.name) for block in made):
        assert type(block) is getattr(kerr, key.removeprefix("kerr_"))
        assert key in {"kerr_ser_probe", *LINKLESS} or block.link.power_dbm == 1


@pytest.mark.parametrize("key", sorted(DEFINITIONS.keys() - {LINK_ID, *DISPLAYS}))
def test_on_a_coherent_link_a_block_runs_or_turns_red(platform, tmp_path, key):
    canvas = Canvas(platform, polarizations=2, pulse="'rrc'", sps=8, **LINES.get(key, {}))
    block = canvas.add_wired(key, **({"name": "mfs-md"} if key == "kerr_receiver" else {}))
    if errors := canvas.errors():
        assert {element for element, _ in errors} == {block}
        with pytest.raises(ValueError, match=r"defined only for .*a pulse one symbol long"):
            getattr(kerr, key.removeprefix("kerr_"))(canvas.graph.namespace["link"])
    else:
        top = canvas.instance(tmp_path)
        top.start()
        top.stop()
        top.wait()


@pytest.mark.parametrize(
    "parameters",
    [v for v in variants(DEFINITIONS[LINK_ID]) if not any(k.startswith(OF_PRESETS) for k in v)],
    ids=str,
)
def test_every_option_of_the_link(platform, tmp_path, parameters):
    canvas = Canvas(platform, **parameters)
    expected = kerr.Link(**{name: eval(value) for name, value in parameters.items()})
    is_the_papers = kerr.grc.has_a_short_pulse(expected)
    canvas.add_wired("kerr_ss_demod" if is_the_papers else "kerr_mfs_demod")
    assert canvas.instance(tmp_path).link == canvas.graph.namespace["link"] == expected


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_shows_its_values_and_they_can_be_changed(platform, tmp_path, preset):
    prefix = preset.replace("-", "_") + "_"
    canvas = Canvas(platform, preset=preset, span_km=33, **{f"{prefix}spans": "count"})
    canvas.add("variable", id="count", value=10)
    canvas.add_wired("kerr_modulator", id="modulator")
    top = canvas.instance(tmp_path)
    assert top.link == canvas.graph.namespace["link"] == kerr.Link.preset(preset)
    shown = [each for each in canvas.link.params.values() if each.hide != "all"]
    values = {each.key.removeprefix(prefix): each.get_evaluated() for each in shown}
    assert len({each.name for each in shown}) == len(shown)
    assert values.items() >= PRESETS[preset].link.items()
    top.set_count(4)
    assert top.modulator.link == kerr.Link.preset(preset, spans=4)
    canvas.link.params["preset"].set_value("")
    canvas.graph.rewrite()
    assert canvas.graph.namespace["link"] == kerr.Link(span_km=33)


def test_a_link_may_still_read_a_presets_fields_from_a_variable(platform, tmp_path):
    canvas = Canvas(platform, **{k: f"base_link['{k}']" for k in PRESETS["c-band"].link})
    canvas.add("variable", id="base_link", value="vars(kerr.Link.preset('c-band'))")
    canvas.add_wired("kerr_modulator")
    assert canvas.instance(tmp_path).link == kerr.Link.preset("c-band")


@pytest.mark.parametrize(
    ("program", "is_plain"),
    [(["canvas.py"], True), (["-c", "import canvas; canvas.main()"], False)],
)
def test_only_a_drawn_program_warns_without_source_paths(platform, tmp_path, program, is_plain):
    canvas = Canvas(platform, power_dbm=30, sps=4)
    canvas.add_wired("kerr_memoryless_channel")
    with pytest.warns(UserWarning, match="undersampled"):
        canvas.instance(tmp_path)
    said = subprocess.run(
        [sys.executable, *program], cwd=tmp_path, input="\n", capture_output=True, text=True
    ).stderr
    assert "undersampled" in said
    assert (".py" not in said) == is_plain


def test_the_display(platform, tmp_path):
    canvas = Canvas(platform, "qt_gui")
    canvas.add_wired("kerr_modulator")
    canvas.add("kerr_ser_display", id="display", labels=["mine"])
    canvas.generate(tmp_path)
    script = "from canvas import *; app = Qt.QApplication([]); print(canvas().display.points())"
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    assert (
        subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
        == b"[{}]\n"
    )


def test_the_link_follows_variables_and_survives_bad_ones(platform, tmp_path):
    canvas = Canvas(platform, power_dbm="power_dbm", sps="sps", constellation="psk")
    canvas.add("variable", id="power_dbm", value=3)
    canvas.add("variable", id="sps", value=20)
    canvas.add("variable_constellation", id="psk", type="8psk")
    canvas.add_wired("kerr_modulator", id="modulator")
    top = canvas.instance(tmp_path)
    top.set_power_dbm(5)
    top.set_power_dbm(float("nan"))
    top.set_sps(10)
    link = top.modulator.link
    assert (link.power_dbm, link.sps, len(link.points)) == (5, 20, 8)


def test_a_link_file_takes_the_place_of_all_fields_but_two(platform, tmp_path):
    route = [{"element": "fiber"}, {"element": "amplifier", "name": "preamp", "gain_db": 30}]
    (saved := kerr.Link(sps=8, power_dbm=2, route=route)).save(path := tmp_path / "link.toml")
    fields = {"file_power_dbm": "power", "file_changes": "{'preamp.gain_db': gain}"}
    canvas = Canvas(platform, link_file=path, preset="c-band", gamma_per_w_km=9, **fields)
    canvas.add("variable", id="power", value=None)
    canvas.add("variable", id="gain", value=30)
    canvas.add_wired("kerr_modulator", id="modulator")
    top = canvas.instance(tmp_path)
    own = (parameter["id"] for parameter in DEFINITIONS[LINK_ID]["parameters"])
    assert {key for key in own if canvas.link.params[key].hide != "all"} == {"link_file", *fields}
    assert top.modulator.link == saved
    top.set_power(0)
    top.set_gain(25)
    route[1]["gain_db"] = 25
    assert top.modulator.link == saved.replace(power_dbm=0, route=route)


def test_elements_a_plan_and_transceivers_can_be_typed(platform, tmp_path):
    lists = {
        "route": [{"element": "fiber"}, {"element": "amplifier", "gain_db": [16, 17]}],
        "channels": [{"offset_hz": 0}, {"offset_hz": 75e9, "constellation": "qpsk"}],
        "transmitter": [{"element": "converter", "bits": 6}],
        "front_end": [{"element": "lowpass", "bandwidth_hz": 20e9}],
    }
    top = Canvas(platform, pulse="'rrc'", **lists).instance(tmp_path)
    assert top.link == kerr.Link(pulse="rrc", **lists)


def test_the_symbol_map_is_applied_and_follows_a_variable(platform, tmp_path):
    fields = {"constellation": "qpsk", "interferer_constellation": "qpsk"}
    canvas = Canvas(platform, apply_symbol_map="apply", power_dbm="power_dbm", **fields)
    canvas.add("variable", id="apply", value=True)
    canvas.add("variable", id="power_dbm", value=3)
    canvas.add("variable_constellation", id="qpsk", type="calcdist")
    canvas.add_wired("kerr_modulator", id="modulator")
    top = canvas.instance(tmp_path)
    a, b, c, d = top.qpsk.points()
    top.set_power_dbm(5)
    link = top.modulator.link
    assert (link.power_dbm, link.constellation) == (5, (a, b, d, c))
    assert link.interferer_constellation == link.constellation
    top.set_apply(False)
    assert top.modulator.link.constellation == (a, b, c, d)


def test_a_saved_model_removes_the_known_input(platform, tmp_path):
    canvas = Canvas(platform, sps=4)
    block = canvas.add_wired("kerr_trained_receiver", model=ROOT / "tests/stored/v1/model.json")
    assert len(block.active_sinks) == 1
    assert getattr(canvas.instance(tmp_path), block.name).model is not None


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"span_km": -1}, "span_km: must be"),
        ({"priors": [1, 2]}, "priors: has 2 entries"),
        ({"constellation_file": "none.csv"}, "No such file"),
        ({"link_file": "none.toml"}, "No such file"),
        ({"link_file": ROOT / "tests/stored/v4/link.toml", "file_changes": {"sp": 2}}, "'sp' is"),
        ({"constellation": "'17qam'"}, "is not one of"),
    ],
)
def test_a_bad_value_turns_the_link_red_with_a_reason(platform, fields, reason):
    canvas = Canvas(platform, **fields)
    assert any(element is canvas.link and reason in text for element, text in canvas.errors())


@pytest.mark.parametrize(
    ("key", "parameters", "reason"),
    [
        ("kerr_phase_recovery", {"window": 8}, "Set Window to an odd number"),
        ("kerr_modulator", {"channel": 2}, "Set Channel from 0"),
        ("kerr_profile_probe", {}, "with more dispersion"),
        ("kerr_wdm_mux", {}, "Set Samples per Symbol higher"),
        ("kerr_receiver", {"name": "mfs-md", "soft": True}, "choose a MAP receiver"),
    ],
)
def test_a_bad_value_turns_a_block_red(platform, key, parameters, reason):
    canvas = Canvas(platform, sps=4)
    block = canvas.add_wired(key, **parameters)
    assert any(element is block and reason in text for element, text in canvas.errors())


def test_the_papers_blocks_take_two_polarisations(platform, tmp_path):
    canvas = Canvas(platform, polarizations=2)
    names = "memoryless_channel ss_demod mxm_demod mfs_map_detector ss_map_detector receiver"
    made = [canvas.add_wired(f"kerr_{name}") for name in names.split()]
    made.append(canvas.add_wired("kerr_ts_detector", pairs="True"))
    top = canvas.instance(tmp_path)
    top.start()
    top.set_link(top.link.replace(power_dbm=1))
    top.stop()
    top.wait()
    assert {getattr(top, block.name).link.power_dbm for block in made} == {1}


def test_a_released_flowgraph_counts_as_it_did(platform, tmp_path):
    saved = ROOT / "tests/stored/v1/split_step.grc"
    canvas = Canvas(platform)
    canvas.graph = graph = platform.make_flow_graph()
    # Without its windows, and with an end, it gives counts that can be compared exactly.
    data = yaml.safe_load(saved.read_text())
    data["options"]["parameters"].update(id="canvas", generate_options="no_gui")
    for block in data["blocks"]:
        if block["id"].startswith("variable_qtgui"):
            block["id"] = "variable"
        elif block["id"].startswith("qtgui"):
            block["id"] = "blocks_null_sink"
        elif block["id"] == "blocks_throttle":
            block["id"], block["parameters"]["num_items"] = "blocks_head", "20000"
        elif block["name"] in ("display", "square_plots"):
            block["states"]["state"] = "disabled"
    graph.import_data(data)
    top = canvas.instance(tmp_path)
    finish(top)
    probes = top.mfs_md_probe, top.mfs_pr_probe, top.ss_map_probe, top.mxm_ts_probe
    assert [probe.symbols() for probe in probes] == [20_000] * 4
    assert [probe.errors() for probe in probes] == [7730, 521, 8, 210]  # as 0.1.0 counts
