# SPDX-License-Identifier: GPL-3.0-or-later
"""The code of a user's function. A name alone never leads to it, so stored results run nothing."""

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
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .user_digest import is_library
from .user_module import code_file, module_name

Function = Callable[..., Any]

IN_FILE = re.compile(r"(.+\.py):(\w+)")
CALLABLE = re.compile(r"[\w-]+\(\)")  # the brackets keep it apart from the table's names
RECEIVERS = "receivers"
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
    place: str = dataclasses.field(default=RECEIVERS, compare=False)  # which opens its messages
    _code_file: str = dataclasses.field(default="", compare=False, repr=False)

    def __hash__(self) -> int:
        return hash((self.name, self.digest))

    @property
    def key(self) -> str:
        """Of its digest, in a sweep's results."""
        return self.name if self.place == RECEIVERS else f"{self.place}: {self.name}"

    @property
    def can_run(self) -> bool:
        return any(part is not None for part in (self.source, self.pickled, self.function))

    def __reduce__(self) -> Any:
        """Results pickle whatever the callable is, and bring no code along."""
        return Code, (self.name, self.digest), {"place": self.place}

    def for_a_worker(self) -> Any:
        """In place of `__reduce__`: all that a process without the file or the notebook needs."""
        if self.source is None and self.pickled is None:
            function = self.loaded()
            with self.blamed("cannot be sent to the workers, as pickling it raised"):
                self.pickled = _by_value(function)
        parts = self.name, self.digest, self.path, self.source, self.pickled
        return Code, (*parts, None, self.reading, self.place)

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
            raise ValueError(
                f"{self.place}: {self.name} is only a stored name; give its code again"
            )
        file, _, attribute = self.name.rpartition(":")
        module = types.ModuleType(module_name(self.path, self.source))
        module.__file__, self._code_file = self.path, code_file(self.path, self.source)
        sys.modules[module.__name__] = module  # dataclasses look for it there
        with self.blamed("cannot be loaded, as its file raised"):
            exec(compile(self.source, self._code_file, "exec", dont_inherit=True), vars(module))
        if not callable(function := vars(module).get(attribute)):
            raise ValueError(f"{self.place}: {self.name}: {file} has no function {attribute}")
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
        code = getattr(innermost(self.function), "__code__", None)
        if code:
            what += f" (defined in {self._shown(code.co_filename)}, line {code.co_firstlineno})"
        return ValueError(f"{self.place}: {self.name} {what}")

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
                f"{self.place}: {self.name} {verb} {type(cause).__name__}{where}"
                + f": {text}" * bool(text)
            ) from cause


def _is_users_file(file: str) -> bool:
    """NumPy's compiled and generated functions have frames too, in files that do not exist."""
    return not (is_library(file) or file.endswith(".pyx") or file.startswith("<__array"))


def innermost(function: Any) -> Any:
    while isinstance(function, functools.partial):
        function = function.func
    return function


def _by_value(function: Function) -> bytes:
    """Left to itself, cloudpickle sends only the name of what the user's module defines."""
    import cloudpickle

    module = sys.modules.get(getattr(innermost(function), "__module__", ""))
    is_users = module and not is_library(getattr(module, "__file__", None))
    if not (module and is_users) or module.__name__ in cloudpickle.list_registry_pickle_by_value():
        return cloudpickle.dumps(function)
    cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def stem_of(function: Function) -> str:
    """Its name, without the brackets."""
    inner = innermost(function)
    return re.sub(r"\W", "", str(getattr(inner, "__name__", type(inner).__name__))) or "function"


def read(name: str, place: str = RECEIVERS) -> Code:
    if not (found := IN_FILE.fullmatch(name)):
        raise ValueError(f"{place}: {name} is only a name; give the function, or FILE.py:function")
    path = Path(os.path.expanduser(found[1])).absolute()
    try:
        source = path.read_bytes()
    except OSError as cause:
        raise ValueError(f"{place}: {name}: cannot read {path} ({cause.strerror})") from None
    return Code(name, hashlib.sha256(source).hexdigest(), str(path), source, place=place)
