# SPDX-License-Identifier: GPL-3.0-or-later
"""Nonlinear optical fibre links and their receivers, as GNU Radio blocks.

It has all of `gr_kerr`, and adds what needs GNU Radio. The names in `__all__` are the public
interface.
"""

from . import _core

_core.load()

import gr_kerr as _gr_kerr  # noqa: E402
from gr_kerr import *  # noqa: E402, F403

try:
    with _gr_kerr._interrupts.Undisguised():
        from . import grc
        from ._ser_probe import ser_probe
except ImportError as failure:
    from gr_kerr._diagnosis import explain

    raise ImportError(explain(failure)) from failure

__all__ = ["grc", "ser_probe"]
__all__ += _gr_kerr.__all__
