# SPDX-License-Identifier: GPL-3.0-or-later
"""The names of a user's receivers, and the code behind each."""

import hashlib
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .._files.user_digest import digest_of
from .._files.user_function import CALLABLE, IN_FILE, Function, innermost, read
from .._files.user_function import Code as Code

Receivers = str | Function | Iterable[str | Function]

_LONGEST_STEM = 100


def is_users(name: str) -> bool:
    return bool(IN_FILE.fullmatch(name) or CALLABLE.fullmatch(name))


def listed(given: Receivers) -> list[Any]:
    items = given.split(",") if isinstance(given, str) else [given] if callable(given) else given
    return [item if callable(item) else str(item).strip() for item in items]


def gathered(
    given: Receivers | None, known: Sequence[Code] = ()
) -> tuple[tuple[str, ...] | None, tuple[Code, ...]]:
    """All the names, and the code of the user's own. Files not `known` are read, but not run."""
    if given is None:
        return None, ()
    names: list[str] = []
    codes: dict[str, Code] = {}
    for item in listed(given):
        name = _name_of(item, codes) if callable(item) else item
        names.append(name)
        if callable(item):
            codes[name] = Code(name, digest_of(item), function=item)
        elif is_users(name) and name not in codes:
            codes[name] = next((code for code in known if code.name == name), None) or read(name)
    return tuple(names), tuple(codes.values())


def _name_of(function: Function, taken: dict[str, Code]) -> str:
    inner = innermost(function)
    stem = re.sub(r"\W", "", str(getattr(inner, "__name__", type(inner).__name__))) or "function"
    name, count = f"{stem}()", 1
    while name in taken and taken[name].function != function:
        count += 1
        name = f"{stem}-{count}()"
    return name


def stored(names: Receivers | None, digests: dict[str, str]) -> tuple[Code, ...]:
    """One for each of the user's among the names, so that no file is looked for."""
    users = list(filter(is_users, listed(names or ())))
    if lacking := [name for name in users if not isinstance(digests.get(name), str)]:
        raise ValueError(f"user_code: lacks the digest of {lacking[0]}")
    return tuple(Code(name, digests[name]) for name in users)


def changes(now: Sequence[Code], before: Sequence[Code]) -> list[str]:
    return [
        f"the code of {new.name}, which has changed (its digest is now {new.digest})"
        for new in now
        for old in before
        if new.name == old.name and new != old
    ]


def file_stem(name: str) -> str:
    """Safe on any file system, and different for different names."""
    plain = f"function-{name[:-2]}" if CALLABLE.fullmatch(name) else "-".join(name.rsplit(":", 1))
    safe = re.sub(r"[^A-Za-z0-9_.-]", "_", Path(plain).name)[-_LONGEST_STEM:].lstrip(".-")
    if safe == plain:
        return safe
    return f"{safe}-{hashlib.sha256(os.fsencode(name)).hexdigest()[:8]}"
