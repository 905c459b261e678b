# SPDX-License-Identifier: GPL-3.0-or-later
"""The code of a user's receiver. A name alone never leads to it, so stored results run nothing."""

import dataclasses
import functools
import hashlib
import inspect
import os
import pickle
import re
import sys
import threading
import traceback
import types
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .user_digest import digest_of, is_library
from .user_module import code_file, module_name

Function = Callable[..., Any]
Receivers = str | Function | Iterable[str | Function]

_IN_FILE = re.compile(r"(.+\.py):(\w+)")
_CALLABLE = re.compile(r"[\w-]+\(\)")  # the brackets keep it apart from the table's names
_LONGEST_STEM = 100
_lock = threading.RLock()


@dataclasses.dataclass
class Code:
    """With no source, function or pickle, it is what a result stores, and cannot run."""

    name: str
    digest: str
    path: str = dataclasses.field(default="", compare=False)
    source: bytes | None = dataclasses.field(default=None, compare=False, repr=False)
    pickled: bytes | None = dataclasses.field(default=None, compare=False, repr=False)
    function: Function | None = dataclasses.field(default=None, compare=False, repr=False)
    # Equal code may still act differently in another run, as when it loads its weights.
    reading: str = dataclasses.field(default_factory=lambda: uuid.uuid4().hex, compare=False)
    _code_file: str = dataclasses.field(default="", compare=False, repr=False)

    def __hash__(self) -> int:
        return hash((self.name, self.digest))

    def __reduce__(self) -> Any:
        """Results pickle whatever the callable is, and bring no code along."""
        return Code, (self.name, self.digest)

    def for_a_worker(self) -> Any:
        """In place of `__reduce__`: all that a process without the file or the notebook needs."""
        if self.source is None and self.pickled is None:
            function = self.loaded()
            with self.blamed("cannot be sent to the workers, as pickling it raised"):
                self.pickled = _by_value(function)
        parts = self.name, self.digest, self.path, self.source, self.pickled
        return Code, (*parts, None, self.reading)

    def loaded(self) -> Function:
        with _lock:
            if self.function is None:
                self.function = self._load()
            return self.function

    def _load(self) -> Function:
        if self.pickled is not None:
            with self.blamed("cannot be loaded in a worker, where it raised"):
                return pickle.loads(self.pickled)
        if self.source is None:
            raise ValueError(f"receivers: {self.name} is only a stored name; give its code again")
        file, _, attribute = self.name.rpartition(":")
        module = types.ModuleType(module_name(self.path, self.source))
        module.__file__, self._code_file = self.path, code_file(self.path, self.source)
        sys.modules[module.__name__] = module  # dataclasses look for it there
        with self.blamed("cannot be loaded, as its file raised"):
            exec(compile(self.source, self._code_file, "exec", dont_inherit=True), vars(module))
        if not callable(function := vars(module).get(attribute)):
            raise ValueError(f"receivers: {self.name}: {file} has no function {attribute}")
        return function

    def check(self) -> None:
        """Refuses what could never be called."""
        function = self.loaded()
        try:
            inspect.signature(function, follow_wrapped=False).bind("samples", "link", "sps")
        except TypeError as cause:
            raise self.fault(f"must take (samples, link, sps): {cause}") from None
        except ValueError:
            pass  # a compiled function may have no signature

    def fault(self, what: str) -> ValueError:
        code = getattr(_innermost(self.function), "__code__", None)
        if code:
            what += f" (defined in {self._shown(code.co_filename)}, line {code.co_firstlineno})"
        return ValueError(f"receivers: {self.name} {what}")

    def _shown(self, file: str | None) -> str | None:
        return self.path if file == self._code_file else file

    @contextmanager
    def blamed(self, verb: str = "raised") -> Iterator[None]:
        """Even a SystemExit becomes a message, or it would end a worker or the command unheard."""
        try:
            yield
        except KeyboardInterrupt:
            raise
        except BaseException as cause:
            frames = traceback.walk_tb(cause.__traceback__)
            places: list[Any] = [(self._shown(f.f_code.co_filename), line) for f, line in frames]
            places = [p for p in places if p[0] == self.path or _is_users_file(p[0])]
            text = str(cause)
            if isinstance(cause, SyntaxError) and self._shown(cause.filename) == self.path:
                places, text = [(self.path, cause.lineno)], cause.msg
            where = " in {}, line {}".format(*places[-1]) if places else ""
            raise ValueError(
                f"receivers: {self.name} {verb} {type(cause).__name__}{where}"
                + f": {text}" * bool(text)
            ) from cause


def _is_users_file(file: str) -> bool:
    """NumPy's compiled and generated functions have frames too, in files that do not exist."""
    return not (is_library(file) or file.endswith(".pyx") or file.startswith("<__array"))


def _innermost(function: Any) -> Any:
    while isinstance(function, functools.partial):
        function = function.func
    return function


def _by_value(function: Function) -> bytes:
    """Left to itself, cloudpickle sends only the name of what the user's module defines."""
    import cloudpickle

    module = sys.modules.get(getattr(_innermost(function), "__module__", ""))
    is_users = module and not is_library(getattr(module, "__file__", None))
    if not (module and is_users) or module.__name__ in cloudpickle.list_registry_pickle_by_value():
        return cloudpickle.dumps(function)
    cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def is_users(name: str) -> bool:
    return bool(_IN_FILE.fullmatch(name) or _CALLABLE.fullmatch(name))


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
            codes[name] = next((code for code in known if code.name == name), None) or _read(name)
    return tuple(names), tuple(codes.values())


def _name_of(function: Function, taken: dict[str, Code]) -> str:
    inner = _innermost(function)
    stem = re.sub(r"\W", "", str(getattr(inner, "__name__", type(inner).__name__))) or "function"
    name, count = f"{stem}()", 1
    while name in taken and taken[name].function != function:
        count += 1
        name = f"{stem}-{count}()"
    return name


def _read(name: str) -> Code:
    if not (found := _IN_FILE.fullmatch(name)):
        raise ValueError(
            f"receivers: {name} is only a name; give the function, or FILE.py:function"
        )
    path = Path(os.path.expanduser(found[1])).absolute()
    try:
        source = path.read_bytes()
    except OSError as cause:
        raise ValueError(f"receivers: {name}: cannot read {path} ({cause.strerror})") from None
    return Code(name, hashlib.sha256(source).hexdigest(), str(path), source)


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
    plain = f"function-{name[:-2]}" if _CALLABLE.fullmatch(name) else "-".join(name.rsplit(":", 1))
    safe = re.sub(r"[^A-Za-z0-9_.-]", "_", Path(plain).name)[-_LONGEST_STEM:].lstrip(".-")
    if safe == plain:
        return safe
    return f"{safe}-{hashlib.sha256(os.fsencode(name)).hexdigest()[:8]}"
