# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes optics/*.block.yml from the table of the bench's parts, and from their docstrings.

Run it as `./run python grc/make_part_blocks.py`.
"""

import inspect
import re
from pathlib import Path
from typing import Any

import yaml
from gr_kerr import optics
from gr_kerr._model.field import REAL, Field
from gr_kerr._model.parts import FIXED_KEYS, PARTS, PULSE_SHAPES

FOLDER = Path(__file__).with_name("optics")
_HEADING = "# Written by make_part_blocks.py. Change that, or the table of parts.\n"
# These follow the rate, so that a block works as it is dropped on any canvas.
_DEFAULTS = {
    "sample_rate": "samp_rate",
    "width_s": "16 / samp_rate",
    "period_s": "1024 / samp_rate",
    "bandpass.bandwidth_hz": "samp_rate / 4",
    "edge_hz": "min(10e9, samp_rate / 16)",
}
_MENUS = {
    "shape": {repr(shape): shape.title() for shape in PULSE_SHAPES},
    "shot_noise": {"True": "Yes", "False": "No"},
    "polarizations": {"1": "1", "2": "2"},
}
_IN_BAND = "Set Offset within half of Sample Rate", "abs(offset_hz) < sample_rate / 2"
_JOINT_CHECKS = {
    "laser": [
        _IN_BAND,
        ("Set Linewidth under half of Sample Rate", "linewidth_hz < sample_rate / 2"),
        (
            "Lower RIN, or the power goes negative",
            "(rin_db_hz is None or 10 ** (rin_db_hz / 10) * sample_rate <= 1 / 8)",
        ),
    ],
    "pulse_source": [
        ("Set Width to at most Period, both in seconds", "width_s <= period_s"),
        ("Set Period to 2 samples or more, or raise Sample Rate", "period_s * sample_rate >= 2"),
    ],
    "bandpass": [_IN_BAND],
}
_PORTS = {"volts": "float", "amperes": "float", "complex volts": "complex"}


def _parameter(part: str, name: str, field: Field) -> dict[str, Any]:
    default = _DEFAULTS.get(f"{part}.{name}", _DEFAULTS.get(name))
    if default is None:
        default = f"{field.default:g}" if isinstance(field.default, float) else repr(field.default)
    is_plain = field.default is not None and name not in ("shape", "shot_noise")
    entry: dict[str, Any] = {
        "id": name,
        "label": field.title,
        "dtype": ("real" if field.kind is REAL else "int") if is_plain else "raw",
        "default": default,
    }
    if field.limits == (2, 2):
        entry["hide"] = "all"
    elif name in _MENUS:
        entry |= {"options": [*_MENUS[name]], "option_labels": [*_MENUS[name].values()]}
    if field.group != "General":
        entry["category"] = field.group
    # The canvas shows what tells one part from another, and whatever has been changed.
    if field.group != "General" or not field.default or name == "shot_noise":
        is_headline = name in ("power_dbm", "peak_dbm", "angle_rad")
        shown = f"${{ 'part' if {name} == {default} else 'none' }}"
        entry.setdefault("hide", "none" if is_headline else shown)
    elif name == "sample_rate":
        entry["hide"] = "part"
    return entry


def _check(name: str, field: Field) -> tuple[str, str] | None:
    if name == "seed":
        return "Set Seed to None or a whole number from 0", "(seed is None or 0 <= seed < 2**64)"
    if not field.limits:
        return None
    least, most = (f"{limit:g}" for limit in field.limits)
    advice, holds = f"Set {field.label} from {least} to {most}", f"{least} <= {name} <= {most}"
    if field.default is None:
        return f"{advice}, or to None", f"({name} is None or {holds})"
    return advice, holds


def _port(kind: str) -> dict[str, Any]:
    width = {} if kind in _PORTS else {"vlen": "${ polarizations }"}
    return {"label": kind.split()[-1], "dtype": _PORTS.get(kind, "complex"), **width}


def _documentation(name: str) -> str:
    prose, arguments = inspect.getdoc(getattr(optics, name)).split("\n\nArgs:\n")
    paragraphs = [" ".join(text.split()) for text in prose.split("\n\n")]
    rows = re.findall(r"^    (\w+): (.*)", arguments, re.MULTILINE)
    keys = "\n".join(f"{PARTS[name].keys[key].label}: {text}" for key, text in rows)
    keys = keys.replace("each part and each `process` draws", "each part draws")
    return "\n\n".join([*paragraphs, keys, "Manual: docs/optics.md"]) + "\n"


def definition(name: str) -> str:
    part = PARTS[name]
    outputs = [_port(part.output)]
    if "taps" in part.keys:
        taps = {"label": "taps", "dtype": "complex", "vlen": "${ max(taps, 1) * polarizations }"}
        outputs.append({**taps, "optional": True, "hide": "${ not taps }"})
    checks = [*filter(None, map(_check, part.keys, part.keys.values()))]
    arguments = {key: f"{key}=${{{key}}}" for key in part.keys}
    # A dict, as GRC would write `self.` before a keyword that is also a variable's name.
    changing = (text.split("=", 1) for key, text in arguments.items() if key not in FIXED_KEYS)
    live = ", ".join(f"{key!r}: {value}" for key, value in changing)
    block = {
        "id": f"kerr_optics_{name}",
        "label": part.label,
        "category": "[Kerr]/Optical Bench",
        "flags": ["python"],
        "parameters": [_parameter(name, *entry) for entry in part.keys.items()],
        "inputs": [_port(kind) for kind in part.inputs],
        "outputs": outputs,
        "asserts": [
            f"${{ {advice!r} and {holds} }}"
            for advice, holds in checks + _JOINT_CHECKS.get(name, [])
        ],
        "templates": {
            "imports": "from gnuradio import kerr",
            "make": f"kerr.optics.{name}({', '.join(arguments.values())})",
            "callbacks": [f"try_set(**{{{live}}})"],
        },
        "documentation": _documentation(name),
        "file_format": 1,
    }
    return _HEADING + yaml.safe_dump(block, sort_keys=False, width=96)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in PARTS:
        (FOLDER / f"kerr_optics_{name}.block.yml").write_text(definition(name))
