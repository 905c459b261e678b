# SPDX-License-Identifier: GPL-3.0-or-later
"""Tektronix's .isf: the answer to a query for a waveform, with its settings as text."""

import re
from pathlib import Path

import numpy as np

from ..._files.storage import blaming
from .base import Container, size_of
from .instruments import Trace, container_of, damaged

MAGIC = rb"(?i):?WFM(P|PRE|O|OUTPRE):"
_CURVE = re.compile(rb":CURVE? *#([1-9])", re.IGNORECASE)
_MOST_SETTINGS_BYTES = 2**16
_KINDS = {"RI": "i", "RP": "u", "FP": "f"}
# A keyword may be cut short anywhere after these.
_KEYWORDS = ("BYT_N", "BN_F", "BYT_O", "NR_P", "PT_F", "XIN", "XUN", "YMU", "YOF", "YZE")


def _settings(text: str) -> dict[str, str]:
    pairs = re.findall(r'(\w+) +("[^"]*"|[^;]*)', text.upper())
    return {k: value.strip('" ') for word, value in pairs for k in _KEYWORDS if word.startswith(k)}


def _is_waveform(settings: dict[str, str]) -> bool:
    return settings.get("PT_F", "Y") == "Y" and settings.get("XUN", "S") == "S"


def _trace(name: str, settings: dict[str, str], start: int, length: int) -> Trace:
    order = {"MSB": ">", "LSB": "<"}[settings["BYT_O"]]
    scalar = np.dtype(f"{order}{_KINDS[settings['BN_F']]}{int(settings['BYT_N'])}")
    rows = int(settings["NR_P"])
    if rows * scalar.itemsize != length:
        raise ValueError(f"is damaged: it has {length} bytes for {rows} samples")
    interval_s, gain, level, zero = (float(settings[k]) for k in ("XIN", "YMU", "YOF", "YZE"))
    return Trace(name, [(start, rows)], [0], scalar, interval_s, gain, zero - gain * level)


def read(path: Path) -> Container:
    """Several answers, one after another, are channels. An envelope may follow each."""
    traces: list[Trace] = []
    place, size_bytes = 0, size_of(path)
    with path.open("rb") as file:
        while place < size_bytes:
            file.seek(place)
            if not (head := file.read(_MOST_SETTINGS_BYTES)).strip(b"\r\n;\0"):
                break
            if not (curve := _CURVE.search(head)):
                raise damaged(path, "no binary curve follows its settings")
            start = curve.end() + int(curve[1])
            if len(head) < start or not head[curve.end() : start].isdigit():
                raise damaged(path, "its curve has no length")
            length = int(head[curve.end() : start])
            settings = _settings(head[: curve.start()].decode("latin-1"))
            if _is_waveform(settings):
                with blaming(path):
                    traces.append(_trace(str(len(traces) + 1), settings, place + start, length))
            place += start + length
    if not traces:
        raise ValueError(f"{path}: is an envelope or a spectrum; save a waveform in Sample mode")
    container = container_of(path, "Tektronix ISF", traces)
    if place > size_bytes and not container.cut_off:
        container.cut_off = f"has {size_bytes} bytes, and its header says {place}"
    return container
