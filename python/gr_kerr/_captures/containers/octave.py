# SPDX-License-Identifier: GPL-3.0-or-later
"""The text that Octave's `save` writes by default. It is loaded whole."""

import dataclasses
import math
import re
from pathlib import Path

import numpy as np

from ..._files.storage import blaming
from ..._files.text import decode_text
from .base import Container, check_loadable, loaded_array, size_of

_OPENING = re.compile(r"^[ \t]*[#%] name: *(\S+)\s*\n[ \t]*[#%] type: *(.*)\n", re.MULTILINE)
_NUMBERS = re.compile(r"(global )?(float )?(complex )?(u?int\d+ )?(scalar|matrix)")
_COMMENT = re.compile(r"^[ \t]*[#%].*", re.MULTILINE)


@dataclasses.dataclass
class _Group:
    """A struct or a cell, whose members follow it."""

    name: str
    count: int
    seen: int = 0


def _lines_of(data: bytes) -> str:
    return re.sub(r"\r\n?", "\n", decode_text(data))


def is_octave(head: bytes) -> bool:
    try:
        return bool(_OPENING.search(_lines_of(head[: min(len(head), 2048) // 4 * 4])))
    except ValueError:  # it is no text
        return False


def _shape(body: str) -> tuple[list[int], list[str], str]:
    """A variable's shape, its values as text, and the order in which they fill it."""
    sizes = dict(re.findall(r"[#%] (rows|columns|ndims): *(\d+)", body))
    words = re.sub(r"[(),]", " ", _COMMENT.sub("", body)).split()
    if axes := int(sizes.get("ndims", 0)):
        return list(map(int, words[:axes])), words[axes:], "F"
    return [int(sizes.get("rows", 1)), int(sizes.get("columns", 1))], words, "C"


def _values(name: str, kind: re.Match[str], body: str) -> np.ndarray:
    shape, words, order = _shape(body)
    if len(words) != (count := math.prod(shape) * (2 if kind[3] else 1)):
        raise ValueError(f"is cut off or damaged: {name} has {len(words)} numbers, not {count}")
    values = np.array(["nan" if word == "NA" else word for word in words], float)
    values = values.view(complex) if kind[3] else values.astype((kind[4] or "float").strip())
    return values.reshape(shape, order="F" if order == "F" else "C")


def read(path: Path) -> Container:
    check_loadable(path, size_of(path), "Octave's text", "save it with -hdf5")
    container = Container(path, "Octave text", [])
    groups: list[_Group] = []
    with blaming(path):
        _, *parts = _OPENING.split(_lines_of(path.read_bytes()))
        for name, kind, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
            while groups and groups[-1].seen == groups[-1].count:
                groups.pop()
            if groups:
                group = groups[-1]
                group.seen += 1
                name = group.name + (f"{{{group.seen}}}" if name[0] == "<" else f".{name}")
            if (kind := kind.strip()).endswith("cell"):
                groups.append(_Group(name, math.prod(_shape(body)[0])))
            elif kind.endswith("struct") and (fields := re.search(r"length: *(\d+)", body)):
                groups.append(_Group(name, int(fields[1])))
            elif numbers := _NUMBERS.fullmatch(kind):
                values = _values(name, numbers, body)
                container.note_scalar(name, values)
                container.arrays += loaded_array(name, values)
    return container
