# SPDX-License-Identifier: GPL-3.0-or-later
"""Nonlinear optical fibre links and their receivers, as GNU Radio blocks.

It has all of `gr_kerr`, and adds what needs GNU Radio. The names in `__all__` are the public
interface.
"""

from typing import TYPE_CHECKING

from . import _core

_core.load()

import gr_kerr as _gr_kerr  # noqa: E402

if TYPE_CHECKING:
    from gr_kerr import *  # noqa: F403

with _gr_kerr._loading.explained():
    from . import grc
    from ._ser_probe import ser_probe

__all__ = ["grc", "ser_probe"]
__all__ += _gr_kerr.__all__


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # a type checker would take any misspelt name for this

    def __getattr__(name: str) -> object:
        if name not in _gr_kerr.__all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals().setdefault(name, getattr(_gr_kerr, name))
