# SPDX-License-Identifier: GPL-3.0-or-later
"""Spares a demo's start-up the work that no demo needs."""

import contextlib
import gc
import importlib
import sys
from collections.abc import Iterator, Mapping
from types import SimpleNamespace
from typing import Any

# gnuradio.qtgui loads all of Matplotlib for two blocks. That is a third of a demo's start-up.
_FOR_GNU_RADIO = {
    "matplotlib": SimpleNamespace(pyplot=None),
    "matplotlib.pyplot": SimpleNamespace(),
    "gnuradio.qtgui.azelplot": SimpleNamespace(AzElPlot=None),
    "gnuradio.qtgui.distanceradar": SimpleNamespace(DistanceRadar=None),
}
_OPTIONAL_FOR_PYQTGRAPH = {"OpenGL": None, "h5py": None}  # None makes an import fail


@contextlib.contextmanager
def _standing_in(modules: Mapping[str, Any]) -> Iterator[None]:
    absent = {name: module for name, module in modules.items() if name not in sys.modules}
    sys.modules.update(absent)
    try:
        yield
    finally:
        for name in absent:
            sys.modules.pop(name, None)


@contextlib.contextmanager
def importing(has_window: bool) -> Iterator[None]:
    """What is made in here lasts as long as the process, so the collector need never walk it."""
    gc.disable()
    try:
        if has_window:
            # If another GNU Radio wants more of Matplotlib, the flowgraph imports it again, whole.
            with contextlib.suppress(AttributeError), _standing_in(_FOR_GNU_RADIO):
                importlib.import_module("gnuradio.qtgui")
        with _standing_in(_OPTIONAL_FOR_PYQTGRAPH):
            yield
    finally:
        gc.freeze()
        gc.enable()
