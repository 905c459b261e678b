# SPDX-License-Identifier: GPL-3.0-or-later
"""Imports that are put off until they are needed. It must need nothing but the standard library."""

import importlib
import importlib.util
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType

from . import _interrupts

# Two threads that import SciPy's parts at once may each find the other's half made. A child that is
# forked in the middle of another thread's import would wait for it for ever.
_lock = threading.RLock()
os.register_at_fork(
    before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
)


@contextmanager
def explained() -> Iterator[None]:
    """An import that fails in here says why, and Ctrl-C is never taken for a failure."""
    try:
        with _interrupts.Undisguised():
            yield
    except ImportError as failure:
        from ._diagnosis import explain

        if getattr(failure, "is_explained", False):
            raise
        told = ImportError(explain(failure))
        vars(told)["is_explained"] = True
        raise told from failure


def load(name: str) -> ModuleType:
    """A name that starts with a dot is in this package."""
    with _lock, explained():
        return importlib.import_module(name, __package__)


@contextmanager
def meanwhile(name: str) -> Iterator[None]:
    """Imports it on another thread, for a caller that will need it once its kernels have run."""

    def attempt() -> None:
        with suppress(Exception):  # the caller's own import then fails, and says why
            load(name)

    (thread := threading.Thread(target=attempt, name="import")).start()
    try:
        yield
    finally:
        thread.join()


def require(*packages: str) -> None:
    """Fails as importing them would if one is missing, but does not import them."""
    for name in packages:
        if not (sys.modules.get(name) or importlib.util.find_spec(name)):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
