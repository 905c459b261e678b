# SPDX-License-Identifier: GPL-3.0-or-later
"""A switch for what no running flowgraph can change: the shape of its items."""

from collections.abc import Callable
from typing import Any

from PyQt5 import QtWidgets

from ._hall import hall_font

_OPEN: list[Any] = []  # the window that took over; the program's main() holds only the first


def _stop_at_exit() -> None:
    for window in _OPEN:
        window.stop()
        window.wait()


def _reopen(old: Any, polarizations: int, after_init: Callable[[Any], None]) -> None:
    new = type(old)(polarizations=polarizations)
    after_init(new)
    counters = (window.findChildren(QtWidgets.QDoubleSpinBox) for window in (old, new))
    for was, counter in zip(*counters, strict=True):
        counter.setValue(was.value())
    new.setGeometry(old.geometry())
    new.start()
    new.show()  # first, as Qt quits with its last window
    old.close()
    if not _OPEN and (application := QtWidgets.QApplication.instance()):
        application.aboutToQuit.connect(_stop_at_exit)
    _OPEN[:] = [new]


def polarization_switch(window: Any, after_init: Callable[[Any], None]) -> QtWidgets.QCheckBox:
    switch = QtWidgets.QCheckBox("Two polarisations")
    switch.setFont(hall_font())
    switch.setChecked(window.polarizations == 2)
    switch.toggled.connect(lambda has_two: _reopen(switch.window(), 1 + has_two, after_init))
    return switch
