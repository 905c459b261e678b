# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C during imports. It is loaded first, so it needs little even of the standard library."""

import os
import signal
import sys


def _end(*_: object) -> None:
    os.write(2, b"gr_kerr: interrupted\n")
    os._exit(130)


def _replace(old: object, new: object) -> bool:
    """A program's own handler stays, and so does a shell's choice to ignore it."""
    if signal.getsignal(signal.SIGINT) != old:
        return False
    try:
        signal.signal(signal.SIGINT, new)  # type: ignore[arg-type]
    except ValueError:  # only the main thread has signals
        return False
    return True


def guard_start_up() -> None:
    """Every launcher imports the package before `main` can catch anything. Until then the command
    has nothing to save, so Ctrl-C ends it on the spot."""
    program = os.path.basename(sys.argv[0]) if sys.argv else ""
    if program == "-m":  # as it reads until the module is found
        program = sys.orig_argv[-len(sys.argv)].removeprefix("-m")
    if program == "gr_kerr":
        _replace(signal.default_int_handler, _end)


def end_start_up() -> None:
    _replace(_end, signal.default_int_handler)


def guard_flowgraph() -> None:
    """A flowgraph has nothing to save either, until it sets a handler of its own."""
    if isinstance(handler := signal.getsignal(signal.SIGINT), Undisguised):
        _replace(handler, _end)


class Undisguised:
    """Ctrl-C leaves this context as a KeyboardInterrupt.

    An extension module that is loading turns one into an ImportError, often with no trace of its
    cause, and whoever imports that module may swallow it.
    """

    def __enter__(self) -> None:
        self._was_interrupted, self._outer = False, signal.getsignal(signal.SIGINT)
        if self._outer is signal.default_int_handler or isinstance(self._outer, Undisguised):
            _replace(self._outer, self)

    def __exit__(self, kind: object, failure: BaseException | None, trace: object) -> None:
        _replace(self, self._outer)
        if self._was_interrupted and isinstance(failure, Exception | None):
            raise KeyboardInterrupt from None

    def __call__(self, *_: object) -> None:
        self._was_interrupted = True
        if isinstance(self._outer, Undisguised):
            self._outer()
        raise KeyboardInterrupt
