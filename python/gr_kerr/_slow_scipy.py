# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of SciPy that take longer to import than all of gr-kerr. Each loads at its first use.

Write `_slow_scipy.signal.detrend`. Whoever hands such work to a flowgraph's thread calls `preload`.
"""

from types import ModuleType

from . import _loading

_PARTS = ("optimize", "signal")


def __getattr__(name: str) -> ModuleType:
    if name not in _PARTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = part = _loading.load(f"scipy.{name}")
    return part


def preload() -> None:
    """An import on a scheduler's thread would stall the stream, and could outlast Python."""
    for name in _PARTS:
        __getattr__(name)
