# SPDX-License-Identifier: GPL-3.0-or-later
"""A digest of a callable that is the same in every process: its code, and the values it uses."""

import dis
import hashlib
import sys
import sysconfig
import types
from pathlib import Path
from typing import Any

import numpy as np

_PACKAGE = str(Path(__file__).parents[1])
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)


def is_library(file: str | None) -> bool:
    """Whether code in that file is installed, and so not the user's."""
    if not file or file.startswith(("<frozen", _PACKAGE, sysconfig.get_path("stdlib"))):
        return True
    return bool({"site-packages", "dist-packages"} & {*Path(file).parts})


def digest_of(value: Any) -> str:
    return hashlib.sha256(repr(_described(value, (), ())).encode()).hexdigest()


def _described(value: Any, names: tuple[str, ...], above: tuple[int, ...]) -> Any:
    """Nested plain values. `names` are those that the code at hand may look up in a module."""
    if isinstance(value, _PLAIN):
        return value
    if id(value) in above:
        return "cycle"

    def each(values: Any, names: tuple[str, ...] = names) -> list[Any]:
        return [_described(part, names, (*above, id(value))) for part in values]

    def among(space: Any, keys: tuple[str, ...], names: tuple[str, ...]) -> list[Any]:
        return each([(name, space[name]) for name in keys if name in space], names)

    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, list | tuple):
        return each(value)
    if isinstance(value, dict):
        return each(list(value.items()))
    if isinstance(value, set | frozenset):
        return sorted(map(repr, each(value)))
    if isinstance(value, types.CodeType):  # but not its file and lines, which a notebook changes
        return each([value.co_code, value.co_consts, value.co_names, value.co_varnames])
    if isinstance(value, types.ModuleType):
        space = vars(value)
        return value.__name__, is_library(space.get("__file__")) or among(space, names, names)
    if isinstance(value, types.FunctionType):
        code = value.__code__
        parts = code, value.__defaults__, value.__kwdefaults__, value.__closure__, vars(value)
        if is_library(code.co_filename):
            return each(parts)
        names = _names_in(code)
        return each(parts, names), among(value.__globals__, _names_in(code, True), names)
    if isinstance(value, types.MethodType):
        return each([value.__func__, value.__self__])
    if isinstance(value, property):
        return each([value.fget])
    if isinstance(value, type):
        if not any(map(_is_users, value.__mro__)):
            return value.__qualname__
        members = [m for m in vars(value).items() if not m[0].startswith("__") or callable(m[1])]
        return each([value.__bases__, members])
    try:
        if isinstance(value, types.CellType):
            return each([value.cell_contents])
        if hasattr(value, "__wrapped__"):
            return each([value.__wrapped__])
        reduced = value.__reduce_ex__(4)
        return each([*reduced[:3], *(list(items or ()) for items in reduced[3:5])])
    except Exception:  # such as a lock or an open file, which has no value to speak of
        return type(value).__qualname__


def _is_users(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return kind.__module__ == "__main__" or not is_library(getattr(module, "__file__", None))


def _names_in(code: types.CodeType, only_globals: bool = False) -> tuple[str, ...]:
    names = set(code.co_names)
    if only_globals:  # or `link.points` would draw in a notebook's `points`
        steps = dis.get_instructions(code)
        names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    inner = (const for const in code.co_consts if isinstance(const, types.CodeType))
    return tuple(sorted(names.union(*(_names_in(each, only_globals) for each in inner))))
