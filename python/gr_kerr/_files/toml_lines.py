# SPDX-License-Identifier: GPL-3.0-or-later
"""TOML, with the line of each key, which the standard parser does not keep."""

import re
import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

KeyPath = tuple[str | int, ...]  # as ("route", 2, "span_km")
_TOKEN = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|' + r"'''.*?'{3,5}|"
    r""""(?:\\.|[^"\\])*"|'[^']*'|#[^\n]*|[][{}=,\n]|[^][{}=,\s"'#]+""",
    re.DOTALL,
)


def parse(text: str) -> tuple[dict[str, Any], dict[KeyPath, int]]:
    """The document, and the line on which each of its keys and items starts."""
    try:
        return tomllib.loads(text), _Walk(text).lines
    except tomllib.TOMLDecodeError as cause:
        raise ValueError(_explained(text, str(cause))) from None
    except RecursionError:
        raise ValueError("is nested too deeply") from None


def _explained(text: str, message: str) -> str:
    found = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    number = int(found[1]) if found and found[1] else text.rstrip().count("\n") + 1
    line = text.split("\n")[number - 1]
    cause = message[: found.start()] if found else message
    cause = cause[:1].lower() + cause[1:]
    key, value = "", ""
    if pair := re.match(r"\s*([\w-]+)\s*[=:]\s*([^#]*)", line):
        key, value = f"{pair[1]}: ", pair[2].strip()
    if cause.startswith("cannot overwrite"):
        cause = "it is given twice"
    elif re.fullmatch(r"[-+]?(\d*,\d+|\.\d+|\d+\.)(e[-+]?\d+)?", value):
        cause += "; write a number with a digit on each side of a point, as 0.5"
    elif re.match(r"[-+]?[\d.]+(e[-+]?\d+)? +\S", value):
        cause += "; a number takes no unit, as the key's name has it"
    elif re.fullmatch(r"[\w./:-]*[a-z][\w./:-]*", value, re.IGNORECASE):
        cause += "; text needs quotes"
    elif "\\" in value:
        cause += "; text with backslashes needs single quotes"
    return f"line {number}: {key}is not valid TOML: {cause}"


class _Walk:
    """Over a document that is known to be valid."""

    def __init__(self, text: str) -> None:
        self.lines: dict[KeyPath, int] = {}
        self._line, self._tokens = 1, self._scan(text)
        table: KeyPath = ()
        counts = Counter[KeyPath]()
        for token in self._tokens:
            if token == "[":
                is_list = (token := next(self._tokens)) == "["
                table = self._key((), next(self._tokens) if is_list else token, "]")
                if is_list:
                    next(self._tokens)
                    counts[table] += 1
                    table = (*table, counts[table] - 1)
                    self.lines[table] = self._line
            elif token != "\n":
                self._value(self._key(table, token, "="), next(self._tokens))

    def _scan(self, text: str) -> Iterator[str]:
        for token in _TOKEN.findall(text):
            if not token.startswith("#"):
                yield token
            self._line += token.count("\n")

    def _key(self, path: KeyPath, first: str, end: str) -> KeyPath:
        written = first + "".join(iter(self._tokens.__next__, end))
        nested = {written: 0} if written.isidentifier() else tomllib.loads(f"{written} = 0")
        while isinstance(nested, dict):
            ((name, nested),) = nested.items()
            self.lines.setdefault(path := (*path, name), self._line)
        return path

    def _value(self, path: KeyPath, first: str) -> None:
        if first not in ("[", "{"):
            if re.fullmatch(r"\d{4}-\d\d-\d\d", first):  # a time may follow, after a space
                raise ValueError(f"line {self._line}: {path[-1]}: a date needs quotes")
            return
        tokens = iter(self._tokens.__next__, "]" if first == "[" else "}")
        for k, token in enumerate(token for token in tokens if token not in (",", "\n")):
            if first == "{":
                self._value(self._key(path, token, "="), next(self._tokens))
            else:
                item = (*path, k)
                self.lines[item] = self._line
                self._value(item, token)
