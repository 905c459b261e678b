# SPDX-License-Identifier: GPL-3.0-or-later
"""A switch for what no running flowgraph can change: the shape of its items."""

from collections.abc import Callable
from typing import Any

from PyQt5 import QtWidgets

from ._hall import hall_font

# By their polarisations. Both are kept: the collector would free a window on any thread, even
# while Qt paints.
_WINDOWS: dict[int, Any] = {}


def _stop_at_exit() -> None:  # the program's main() stops only the first
    for window in _WINDOWS.values():
        window.stop()
        window.wait()


def _change_places(old: Any, after_init: Callable[[Any], None]) -> None:
    if not old.isVisible():  # the second half of a double click
        return
    polarizations = 3 - old.polarizations
    if not _WINDOWS and (application := QtWidgets.QApplication.instance()):
        _WINDOWS[old.polarizations] = old
        _WINDOWS[polarizations] = type(old)(polarizations=polarizations)
        after_init(_WINDOWS[polarizations])
        application.aboutToQuit.connect(_stop_at_exit)
    new = _WINDOWS[polarizations]
    counters = (window.findChildren(QtWidgets.QDoubleSpinBox) for window in (old, new))
    for was, counter in zip(*counters, strict=True):
        counter.setValue(was.value())
    new.setGeometry(old.geometry())
    old.stop()
    old.wait()
    new.start()
    new.show()  # first, as Qt quits with its last window
    old.hide()


def polarization_switch(window: Any, after_init: Callable[[Any], None]) -> QtWidgets.QCheckBox:
    def clicked() -> None:
        switch.setChecked(window.polarizations == 2)  # each window's box shows its own
        _change_places(window, after_init)

    switch = QtWidgets.QCheckBox("Two polarisations")
    switch.setFont(hall_font())
    switch.setChecked(window.polarizations == 2)
    switch.clicked.connect(clicked)
    return switch
