# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes variable_kerr_link.block.yml from the table of Link's fields.

Run it as `./run python grc/make_link_block.py`.
"""

import re
from pathlib import Path
from typing import Any, get_args

import yaml
from gnuradio.kerr.grc import preset_parameter
from gr_kerr._design.split_step import FIBERS_BETA2_PS2_KM
from gr_kerr._model import constellations, pulses
from gr_kerr._model.field import REAL, WHOLE, Field, Group
from gr_kerr._model.link_fields import KEYWORDS
from gr_kerr._model.presets import PRESETS

TARGET = Path(__file__).with_name("variable_kerr_link.block.yml")

_TEMPLATE = r"""# Written by make_link_block.py. Change that, or the table of Link's fields.
id: variable_kerr_link
label: Kerr Link
category: '[Kerr]'
flags: [show_id, python]

parameters:
%(parameters)s
value: ${ kerr.grc.make_link(locals()) }

templates:
  imports: from gnuradio import kerr
  var_make: |-
    self.${id} = ${id} = kerr.grc.make_link({
%(fields)s
    })
  callbacks:
  - |-
    self.set_${id}(kerr.grc.changed_link(self.get_${id}(), {
%(fields)s
    }))

documentation: |
  Describes the transmitters, the fibre and its EDFAs once, for all the Kerr blocks. Give it the \
  ID link, which they look for, or put its ID in their Link field. The defaults are the paper's \
  link.

  Preset starts from another link: the fields that it sets then show its values, and you can type \
  over them. Each preset keeps its own, so None brings back what you had.

  Link File takes the whole link from a TOML file, and hides the fields that then do not apply. \
  Two remain, and may follow sliders: Power, which is the file's if None, and Changes, such as \
  {'sps': 4, 'booster.gain_db': gain}. See docs/real-lines.md.

  Any value but Samples per Symbol, Interferers and Polarisations may follow a slider while the \
  flowgraph runs. A refused change is logged, and the old link stays.

  Constellation takes a name, a list of points or a Constellation Object's ID. Constellation \
  File reads points, and optionally priors, from CSV or .npy. Pulse also takes a list of \
  samples. An interferer field left at None follows the channel under test. The memoryless \
  channel ignores Beta2 and Channel Spacing.

  Noise Figure sets the EDFAs' ASE. Linewidth is that of each transmitter laser and of the LO, \
  and Frequency Offset is the carrier minus the LO. PMD is the mean DGD over the root of the \
  length.

  0 Spans is back to back. OSNR, in 12.5 GHz, and Transceiver SNR load noise in the channel \
  blocks, or in WDM Demux. PCS Entropy gives Maxwell-Boltzmann shaping. None turns each off.

  Route takes spans that differ, as in [{'span_km': 80}, {'span_km': 60, 'loss_db_km': 0.3}], \
  and Route File a table with those names as its header. What a span leaves out follows the link. \
  An entry may be one element, as {'element': 'attenuator', 'loss_db': 3} is. Channel Plan is a \
  list such as [{'offset_hz': 0}, {'offset_hz': 75e9}], and Transmitter and Front End are lists \
  such as [{'element': 'converter', 'bits': 6}].

  Apply Symbol Map labels the points of a Constellation Object by its Symbol Map, as the stock \
  soft decoder does. The stock Constellation Encoder and Decoder ignore the map, so choose No \
  with them. Priors are in the order of the object's points either way.

  Manual: docs/model.md

file_format: 1
"""


def _menu(labels: dict[Any, str]) -> dict[str, Any]:
    return {"options": tuple(map(repr, labels)), "option_labels": tuple(labels.values())}


_POINTS = {name: re.sub(r"^(\d+)", r"\1-", name.upper()) for name in constellations.NAMED}
_PULSES = {name: name.title() for name in pulses.NAMED} | {pulses.RRC: "Root Raised Cosine"}
_ROLLOFF = KEYWORDS["rolloff"].default
_FIBERS = {beta2: f"{beta2} ({name})" for name, beta2 in FIBERS_BETA2_PS2_KM.items()}

# Any other is on the canvas only when it is not the default.
_ALWAYS_SHOWN = ("power_dbm", "sps", "interferers", "span_km", "gamma_per_w_km", "noise_figure_db")
# Menus, and what else only GRC has. A field needs nothing here.
_SPECIAL: dict[str, dict[str, Any]] = {
    "constellation": {**_menu(_POINTS), "hide": "'all' if constellation_file else 'none'"},
    "interferer_constellation": _menu({None: "As the channel under test", **_POINTS}),
    "priors": {"label": "Priors (None = Uniform)"},
    "pulse": _menu(_PULSES),
    "rolloff": {"hide": f"'none' if preset or pulse == 'rrc' or rolloff != {_ROLLOFF} else 'all'"},
    "polarizations": {"options": ("1", "2")},
    "beta2_ps2_km": {"dtype": "raw", **_menu({0: "0 (none)", **_FIBERS})},
    "dispersion_ps_nm_km": {"label": "D (ps/nm/km), for Beta2"},
    "route": {"hide": "'all' if route_file else 'part'"},
    "apply_symbol_map": _menu({None: "No, and warn", True: "Yes", False: "No"}),
}
_PRESET = {
    "id": "preset",
    "label": "Preset",
    "dtype": "enum",
    "default": "",
    "options": ("", *PRESETS),
    "option_labels": ("None", *PRESETS),
    "hide": "'none' if preset else 'part'",
}


_LINK_FILE = [
    {"id": "link_file", "label": "Link File", "dtype": "file_open", "default": ""}
    | {"hide": "'none' if link_file else 'part'"},
    {"id": "file_power_dbm", "label": "Power (dBm)", "dtype": "raw", "default": "None"}
    | _menu({None: "As in the file"})
    | {"hide": "'none' if link_file else 'all'"},
    {"id": "file_changes", "label": "Changes", "dtype": "raw", "default": "{}"}
    | {"hide": "'all' if not link_file else 'none' if file_changes else 'part'"},
]


def _unless_in_file(parameter: dict[str, Any]) -> dict[str, Any]:
    return parameter | {"hide": f"'all' if link_file else {parameter.get('hide', repr('none'))}"}


def _file_parameter(name: str) -> dict[str, Any]:
    field = KEYWORDS[name]
    parameter = {"id": f"{name}_file", "label": f"{field.label} File"}
    if field.group != "General":
        parameter["category"] = field.group
    hide = f"'none' if {name}_file else 'part'"
    return parameter | {"dtype": "file_open", "default": "", "hide": hide}


def _as_typed(value: Any) -> str:
    if not isinstance(value, float):
        return repr(value)
    return f"{value / 1e9:g}e9" if value >= 1e9 else f"{value:g}"


def _parameter(name: str, field: Field) -> dict[str, Any]:
    default = _as_typed(field.default)
    number = None if field.default is None else {REAL: "real", WHOLE: "int"}.get(field.kind)
    parameter = {"id": name, "label": field.title}
    if field.group != "General":
        parameter["category"] = field.group
    parameter |= {"dtype": number or "raw", "default": default, **_SPECIAL.get(name, {})}
    if name not in _ALWAYS_SHOWN:
        parameter.setdefault("hide", f"'part' if {name} == {default} else 'none'")
    return parameter


def _presets_with(name: str) -> list[str]:
    return [preset for preset in PRESETS if name in PRESETS[preset].link]


def _with_presets(plain: dict[str, Any]) -> list[dict[str, Any]]:
    """A menu cannot fill in other parameters, so each preset has its own, and hides the plain."""
    name, hide = plain["id"], plain.get("hide", "'none'")
    if not (presets := _presets_with(name)):
        return [plain]
    parameters = [plain | {"hide": f"'all' if preset in {presets} else {hide}"}]
    for preset in presets:
        key = preset_parameter(preset, name)
        own = {"id": key, "default": _as_typed(PRESETS[preset].link[name])}
        own["hide"] = f"'all' if preset != {preset!r} else {hide.replace(name, key)}"
        parameters.append(plain | own)
    return parameters


def _chosen(name: str) -> str:
    """The template's expression for a field."""
    choices = (f"{preset_parameter(p, name)} if preset == {p!r} else " for p in _presets_with(name))
    return "".join(choices) + name


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def tuple_on_one_line(self, items: tuple[str, ...]) -> yaml.Node:
        return self.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=True)


_Dumper.add_representer(tuple, _Dumper.tuple_on_one_line)


def definition() -> str:
    names = sorted(KEYWORDS, key=lambda name: get_args(Group).index(KEYWORDS[name].group))
    parameters = [_parameter(name, KEYWORDS[name]) for name in names]
    for name in ("route", "constellation"):  # the later first, so that the places hold
        parameters.insert(names.index(name) + 1, _file_parameter(name))
    ids = [parameter["id"] for parameter in (*_LINK_FILE, *parameters)]
    fields = "\n".join(f"        '{name}': ${{{_chosen(name)}}}," for name in ids)
    parameters = [_PRESET, *(each for plain in parameters for each in _with_presets(plain))]
    parameters = [*_LINK_FILE, *map(_unless_in_file, parameters)]
    parameters = [p | {"hide": f"${{ {p['hide']} }}"} for p in parameters]
    dumped = yaml.dump(parameters, Dumper=_Dumper, sort_keys=False, width=100)
    return _TEMPLATE % {"parameters": dumped, "fields": fields}


if __name__ == "__main__":
    TARGET.write_text(definition())
