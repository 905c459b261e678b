# SPDX-License-Identifier: GPL-3.0-or-later
"""Qt displays. Importing this module loads Qt, so `gnuradio.kerr` itself does not."""

from ._caption import caption
from ._instruments.eye_diagram import eye_diagram
from ._instruments.fiber_view import fiber_view
from ._instruments.oscilloscope import oscilloscope
from ._instruments.poincare_sphere import poincare_sphere
from ._instruments.power_meter import power_meter
from ._instruments.spectrum_analyzer import spectrum_analyzer
from ._picture import picture_display, picture_sender
from ._profile_display import profile_display
from ._readout import readout
from ._ser_display import ser_display
from ._stock_sinks import keep_square

__all__ = [
    "caption",
    "eye_diagram",
    "fiber_view",
    "keep_square",
    "oscilloscope",
    "picture_display",
    "picture_sender",
    "poincare_sphere",
    "power_meter",
    "profile_display",
    "readout",
    "ser_display",
    "spectrum_analyzer",
]
