# SPDX-License-Identifier: GPL-3.0-or-later
"""Octave's `save`: the text that it writes by default, which is loaded whole, and its HDF5."""

import dataclasses
import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._files.storage import blaming
from ..._files.text import decode_text
from .base import Array, Container, check_loadable, loaded_array, plain_name, size_of
from .times import TIME_NAME

_OPENING = re.compile(r"^[ \t]*[#%] name: *(\S+)\s*\n[ \t]*[#%] type: *(.*)\n", re.MULTILINE)
_NUMBERS = re.compile(r"(global )?(float )?(complex )?(u?int\d+ )?(scalar|matrix)")
_RANGE = re.compile(r"(global )?(double_)?range")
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


def _range_blocks(base: float, step: float, count: int, rows_each: int) -> Iterator[np.ndarray]:
    for first in range(0, count, rows_each):
        yield base + step * np.arange(first, min(count, first + rows_each))[:, None]


def _add_range(container: Container, name: str, base: float, limit: float, step: float) -> None:
    """Octave keeps `base:step:limit` as just that. With no step, the limit is the count."""
    count = limit
    if step:  # the limit is reached if it is missed only by the rounding of the three numbers
        count = (limit - base) / step + 1 + 4 * math.ulp(max(abs(base), abs(limit))) / abs(step)
    if not 1 <= count < 2**53:
        return
    array = Array(name, int(count), 1, False, partial(_range_blocks, base, step, int(count)))
    # Any range but the times is an index or an axis, and is meant only if it is named.
    is_time = re.fullmatch(TIME_NAME, plain_name(name))
    (container.arrays if is_time else container.aliases).append(array)


def is_variable(node: Any) -> bool:
    return "OCTAVE_NEW_FORMAT" in node.attrs and hasattr(node, "keys")


def add_variable(
    container: Container, name: str, group: Any, arrays_of: Callable[[str, Any], list[Array]]
) -> None:
    """In HDF5 a variable is a group of its type and its value. It is named as in the text."""
    kind, value = bytes(group["type"][()]).decode().rstrip("\0"), group["value"]
    if "OCTAVE_EMPTY_MATRIX" in group.attrs:  # its value is its shape
        return
    if kind == "cell" or kind.endswith("struct"):
        for key, member in value.items():
            if hasattr(member, "keys"):
                suffix = f"{{{int(key[1:]) + 1}}}" if kind == "cell" else f".{key}"
                add_variable(container, name + suffix, member, arrays_of)
    elif _RANGE.fullmatch(kind):
        ends = value[()]
        _add_range(container, name, *(float(ends[k]) for k in ("base", "limit", "increment")))
    elif _NUMBERS.fullmatch(kind):
        arrays = arrays_of(name, value)
        container.arrays += arrays
        container.aliases += [dataclasses.replace(a, name=value.name[1:]) for a in arrays]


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
            elif _RANGE.fullmatch(kind):
                if len(words := _shape(body)[1]) < 3:
                    raise ValueError(f"is cut off or damaged: the range {name} has no step")
                _add_range(container, name, *map(float, words[:3]))
            elif numbers := _NUMBERS.fullmatch(kind):
                values = _values(name, numbers, body)
                container.note_scalar(name, values)
                container.arrays += loaded_array(name, values)
    container.arrays = container.arrays or container.aliases
    return container
