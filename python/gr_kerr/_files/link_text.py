# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a whole link as TOML, for people to read and edit."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from .._model import route_entries
from .._model.elements import SPAN_FIELDS
from .._model.entries import KIND
from .._model.link import Link
from .._model.link_fields import FIELDS
from .._model.pulses import RRC
from .entry_paths import rebased
from .entry_table import LISTS
from .link_file import FORMAT_VERSION, VERSION_KEY
from .storage import PathLike, blaming, write_text

_HEADING = "A gr-kerr link. Its own keys stand above the first [[table]]."
_WIDTH = 100


def save_link(link: Link, path: PathLike, remarks: Sequence[str] = ()) -> None:
    with blaming(path):
        write_text(path, "\n".join(_lines(link, Path(path).parent, remarks)) + "\n")


def _lines(link: Link, folder: Path, remarks: Sequence[str]) -> Iterator[str]:
    for remark in (_HEADING, *remarks):
        printable = "".join(c if c.isprintable() else " " for c in remark)
        yield from (f"# {line}" for line in textwrap.wrap(printable, _WIDTH - 2))
    yield f"{VERSION_KEY} = {FORMAT_VERSION}"
    shown = [name for name in FIELDS if name not in LISTS and _is_shown(link, name)]
    for subject in dict.fromkeys(FIELDS[name].subject for name in shown):
        yield f"\n# {subject}"
        yield from _pairs({n: getattr(link, n) for n in shown if FIELDS[n].subject == subject})
    for field in ("transmitter", "route", "front_end", "channels"):
        for number, entry in enumerate(getattr(link, field) or (), 1):
            if entry.get(KIND, "").endswith("()"):  # how a link names a callable
                raise ValueError(
                    f"{field}: element {number}: a file cannot hold a function; give it as "
                    "FILE.py:function"
                )
            yield f"\n[[{field}]]"
            yield from _pairs(rebased(entry, Path(), folder))


def _is_shown(link: Link, name: str) -> bool:
    """A default is shown too, if it is one of the main fields and has an effect."""
    field, value = FIELDS[name], getattr(link, name)
    if (name == "spans" and link.route) or (name == "interferers" and link.channels):
        return False
    if value != field.default or value is None:
        return value is not None
    if name in SPAN_FIELDS and link.route:
        return not route_entries.is_overridden(link.route, name)
    if name == "spacing_hz":
        return not link.channels
    return field.always_stored or name == "polarizations" or (name, link.pulse) == ("rolloff", RRC)


def _pairs(values: Mapping[str, Any]) -> Iterator[str]:
    for key, value in values.items():
        line = f"{key} = {_written(value)}"
        if len(line) > _WIDTH and isinstance(value, tuple):
            items = " ".join(f"{_written(item)},".replace(" ", "~") for item in value)
            rows = textwrap.wrap(items, _WIDTH - 4, break_on_hyphens=False)
            line = "\n    ".join([f"{key} = [", *rows]).replace("~", " ") + "\n]"
        yield line


def _written(value: Any) -> str:
    if isinstance(value, str):  # JSON's escapes are TOML's, which also wants one for DEL
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    if isinstance(value, complex):
        return _written((value.real, value.imag))
    if isinstance(value, tuple):
        return f"[{', '.join(map(_written, value))}]"
    if 1e9 <= abs(value) < 1e18 and float(short := f"{value / 1e9:.12g}e9") == value:
        return short
    return re.sub(r"(?<!-0)\.0$", "", repr(value))
