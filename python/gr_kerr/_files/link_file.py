# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a whole link from TOML. Whatever is said of it names the line and the key."""

import dataclasses
import difflib
import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._model import channel_plan, named_keys, route_entries, transceiver_entries
from .._model.elements import ELEMENTS
from .._model.entries import KIND, NAME
from .._model.link import Link, already_warned, diagnostics_of
from .._model.link_fields import KEYWORDS, POINT_FIELDS
from . import toml_lines
from .entry_paths import rebased, with_points_read
from .entry_table import LISTS
from .named_files import with_files_read
from .storage import PathLike, blaming
from .text import decode_text, parse_number
from .toml_lines import KeyPath

VERSION_KEY, FORMAT_VERSION = "format_version", 1
_MOST_BYTES = 2**25
_TOP_KEYS = [name for name in KEYWORDS if name != "apply_symbol_map"]  # which is for objects
# A change also displaces what the file says of the same thing in another way.
_DISPLACES = {
    "beta2_ps2_km": ("dispersion_ps_nm_km",),
    "dispersion_ps_nm_km": ("beta2_ps2_km",),
    "priors": ("entropy_bits",),
    "entropy_bits": ("priors",),
    "route": ("spans",),
    "channels": ("interferers",),
}
_ENTRY = re.compile(rf"({'|'.join(LISTS)}): (span|element|channel) (\d+): (.*)", re.DOTALL)


@dataclasses.dataclass(frozen=True)
class LinkFile:
    path: PathLike
    fields: dict[str, Any]  # the keywords that it states
    lines: dict[KeyPath, int]

    @classmethod
    def read(cls, path: PathLike) -> "LinkFile":
        with Path(path).open("rb") as file, blaming(path):
            if len(data := file.read(_MOST_BYTES + 1)) > _MOST_BYTES:
                raise ValueError("is too large for a link's file")
            document, lines = toml_lines.parse(re.sub("\r\n?", "\n", decode_text(data)))
        read = cls(path, {}, lines)
        read._take(document)
        return read

    def link(self, changes: Mapping[str, Any] | None = None) -> Link:
        """`changes` are keywords of `Link` or NAME.KEY, and override the file."""
        named = {k: v for k, v in (changes or {}).items() if named_keys.is_of_element(k)}
        changes = {k: v for k, v in (changes or {}).items() if k not in named}
        displaced = {*changes, *(old for new in changes for old in _DISPLACES.get(new, ()))}
        for points in {*POINT_FIELDS} & {*changes}:  # priors that only its own file gave
            priors = points.replace("constellation", "priors")
            displaced |= {priors} - {path[0] for path in self.lines if path}
        if changes.get("spans") == 0:
            displaced.add("route")
        kept = {name: value for name, value in self.fields.items() if name not in displaced}
        try:
            with already_warned():
                link = Link(**kept, **changes)
        except ValueError as cause:
            raise ValueError(self._located(str(cause), kept, changes)) from None
        for message in (*diagnostics_of(link, kept | changes), *_ignored(link, kept, changes)):
            warnings.warn(self._located(message, kept, changes), stacklevel=3)
        return named_keys.with_values(link, named)

    def checked(self, name: str) -> Any:
        """One of the link's fields, by itself."""
        try:
            return KEYWORDS[name].checked(name, self.fields.get(name, KEYWORDS[name].default))
        except ValueError as cause:
            raise ValueError(self._located(str(cause), self.fields, ())) from None

    def _take(self, document: dict[str, Any]) -> None:
        with self._at(VERSION_KEY):
            _check_version(document.pop(VERSION_KEY, FORMAT_VERSION))
        if not document:
            raise ValueError(f"{self.path}: states nothing of a link")
        folder = Path(self.path).parent
        for name, value in document.items():
            with self._at(name):
                _check_key(name, _TOP_KEYS, "a link")
                if name in LISTS and isinstance(value, dict):
                    raise ValueError(f"is a list, so head each of its tables [[{name}]]")
                read = with_files_read({name: _from_toml(name, value)}, folder)
            if name in LISTS and isinstance(value, list):
                read[name] = [self._entry(name, k, each, folder) for k, each in enumerate(value)]
            if "entropy_bits" in document and name == "constellation":
                read.pop("priors", None)
            # Priors that are stated come before those in a constellation's file.
            self.fields.update({k: v for k, v in read.items() if k == name or k not in document})

    def _entry(self, field: str, index: int, entry: Any, folder: Path) -> Any:
        if not isinstance(entry, dict):
            return entry  # which Link refuses
        keys, owner = _keys_of(field, entry.get(KIND))
        for key in entry if keys else ():
            with self._at(field, index, key):
                _check_key(key, keys, owner)
        if "constellation" in entry:
            with self._at(field, index, "constellation"):
                points = _from_toml("constellation", entry["constellation"])
                entry = with_points_read({**entry, "constellation": points}, folder)
        return rebased(entry, folder, Path())

    @contextmanager
    def _at(self, *path: str | int) -> Iterator[None]:
        place = f"{self.path}: line {self.lines.get(path)}: {path[-1]}"
        try:
            yield
        except ValueError as cause:
            raise ValueError(f"{place}: {cause}") from None
        except OSError as failure:
            raise ValueError(f"{place}: {failure.filename}: {failure.strerror}") from None

    def _located(self, message: str, kept: Collection[str], changed: Collection[str]) -> str:
        """A message of Link's starts with the keys at fault, and may name others."""
        within: KeyPath = ()
        rest = message
        if found := _ENTRY.match(message):
            within, rest = (found[1], int(found[3]) - (found[2] != "channel")), found[4]
        if re.findall(r"\w+", message)[0] in changed:
            return message
        words = re.findall(r"\w+", rest)
        paths = [*((*within, word) for word in words), within, within[:1]]
        lines = (self.lines.get(path) for path in paths if path and path[0] in kept)
        line = next(filter(None, lines), None)
        return f"{self.path}: line {line}: {message}" if line else f"{self.path}: {message}"


def _ignored(link: Link, kept: Mapping[str, Any], changes: Mapping[str, Any]) -> Iterator[str]:
    """The changes that the file's lists leave with no effect, and of which Link says nothing."""
    for name, by in (("spans", "route"), ("interferers", "channels")):
        if changes.get(name) == 1 != getattr(link, name):
            yield f"{name}: is ignored, as {by} sets it"
    if "channels" in kept:
        stated = {name: kept.get(name) for name in KEYWORDS}
        yield from channel_plan.overridden(stated, changes)
    for name in changes if "route" in kept else ():
        if route_entries.is_overridden(link.route, name):
            yield f"{name}: is ignored, as each entry of the route states its own"


def _check_version(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"must be a whole number from 1, not {version!r}")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"is {version}, and this gr-kerr reads up to {FORMAT_VERSION}; upgrade gr-kerr"
        )


def _keys_of(field: str, kind: Any) -> tuple[list[str], str]:
    """With what they belong to. There are none if the kind is not known, as Link says that."""
    kind = kind.lower() if isinstance(kind, str) else kind and "?"
    if field == "channels":
        return [*channel_plan.keys_of(KEYWORDS)], "a channel"
    if field == "route" and kind is None:
        return [KIND, NAME, *route_entries.keys_of(None, KEYWORDS)], "a span, which has no element"
    if field == "route" and kind and kind in ELEMENTS:
        return [KIND, NAME, *route_entries.keys_of(kind, KEYWORDS)], f"the element {kind}"
    if field != "route" and kind and kind in transceiver_entries.KEYS:
        return [KIND, NAME, *transceiver_entries.keys_of(kind)], f"the element {kind}"
    return [], ""


def _check_key(key: str, keys: list[str], owner: str) -> None:
    if key in keys:
        return
    word = key.lower().replace("-", "_")
    near = difflib.get_close_matches(word, keys, 1, 0.7) or [k for k in keys if k.startswith(word)]
    if key in _TOP_KEYS:
        advice = "the link's own keys must stand above the first table"
    elif near:
        advice = f"did you mean {near[0]}?"
    else:
        advice = "see docs/model.md" if keys is _TOP_KEYS else f"its keys are {', '.join(keys)}"
    raise ValueError(f"is not a key of {owner}; {advice}")


def _from_toml(name: str, value: Any) -> Any:
    return [*map(_point, value)] if name in POINT_FIELDS and isinstance(value, list) else value


def _point(value: Any) -> complex:
    """TOML has no complex numbers."""
    if isinstance(value, str) and (number := parse_number(value)) is not None:
        return number
    parts = value if isinstance(value, list) else [value, 0]
    if len(parts) != 2 or not all(type(x) in (int, float) and abs(x) < 1e308 for x in parts):
        raise ValueError(f'{value!r} is not a point, as [1, -1] or "1-1j" is')
    return complex(*parts)
