# SPDX-License-Identifier: GPL-3.0-or-later
"""Qt displays. Importing this module loads Qt, so `gnuradio.kerr` itself does not."""

from ._caption import caption
from ._readout import readout
from ._ser_display import ser_display
from ._stock_sinks import keep_square

__all__ = ["caption", "keep_square", "readout", "ser_display"]
