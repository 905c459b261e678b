# SPDX-License-Identifier: GPL-3.0-or-later
"""The names of a user's receivers, and the code behind each."""

import hashlib
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .._files.user_digest import digest_of
from .._files.user_function import CALLABLE, IN_FILE, Function, read, stem_of
from .._files.user_function import Code as Code

Receivers = str | Function | Iterable[str | Function | tuple[Function, str]]

_LONGEST_STEM = 100


def function_in(name: str) -> str | None:
    """The name of the user's function, in that of a receiver that has one."""
    first = re.sub(r"(?i)\s*\+\s*coherent(\s*\+\s*xpm)?$", "", name)
    return first if IN_FILE.fullmatch(first) or CALLABLE.fullmatch(first) else None


def is_users(name: str) -> bool:
    return function_in(name) is not None


def _is_pair(item: Any) -> bool:
    """Whether it is (function, "coherent"), which stands for the one and then the other."""
    return isinstance(item, tuple) and len(item) == 2 and callable(item[0])


def listed(given: Receivers) -> list[Any]:
    items = given.split(",") if isinstance(given, str) else [given] if callable(given) else given
    return [item if callable(item) or _is_pair(item) else str(item).strip() for item in items]


def gathered(
    given: Receivers | None, known: Sequence[Code] = ()
) -> tuple[tuple[str, ...] | None, tuple[Code, ...]]:
    """All the names, and the code of the user's own. Files not `known` are read, but not run."""
    if given is None:
        return None, ()
    names: list[str] = []
    codes: dict[str, Code] = {}
    for item in listed(given):
        if not isinstance(item, str):
            function, *recovery = item if _is_pair(item) else (item,)
            name = _name_of(function, codes)
            codes[name] = Code(name, digest_of(function), function=function)
            item = "+".join([name, *map(str, recovery)])
        elif (own := function_in(item)) and own not in codes:
            codes[own] = next((code for code in known if code.name == own), None) or read(own)
        names.append(item)
    return tuple(names), tuple(codes.values())


def _name_of(function: Function, taken: dict[str, Code]) -> str:
    stem = stem_of(function)
    name, count = f"{stem}()", 1
    while name in taken and taken[name].function != function:
        count += 1
        name = f"{stem}-{count}()"
    return name


def stored(names: Receivers | None, digests: dict[str, str]) -> tuple[Code, ...]:
    """One for each of the user's among the names, so that no file is looked for."""
    users = [*dict.fromkeys(filter(None, map(function_in, listed(names or ()))))]
    if lacking := [name for name in users if not isinstance(digests.get(name), str)]:
        raise ValueError(f"user_code: lacks the digest of {lacking[0]}")
    return tuple(Code(name, digests[name]) for name in users)


def changes(now: Sequence[Code], before: Sequence[Code]) -> list[str]:
    return [
        f"the code of {new.key}, which has changed (its digest is now {new.digest})"
        for new in now
        for old in before
        if new.key == old.key and new != old
    ]


def file_stem(name: str) -> str:
    """Safe on any file system, and different for different names."""
    if (own := function_in(name)) and own != name:
        return file_stem(own) + name.removeprefix(own)
    plain = f"function-{name[:-2]}" if CALLABLE.fullmatch(name) else "-".join(name.rsplit(":", 1))
    safe = re.sub(r"[^A-Za-z0-9_.-]", "_", Path(plain).name)[-_LONGEST_STEM:].lstrip(".-")
    if safe == plain:
        return safe
    return f"{safe}-{hashlib.sha256(os.fsencode(name)).hexdigest()[:8]}"
