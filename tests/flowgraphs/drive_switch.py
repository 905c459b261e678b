# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the compiled six_receivers at 12 dBm, double-clicks its switch three times, and prints what
each window counts. A second argument is a folder for their pictures."""

import json
import runpy
import sys

from PyQt5 import QtCore, QtWidgets

script, *folder = sys.argv[1:]
namespace = runpy.run_path(script)
sys.argv = [script]
seen, timers, counted = [], [], {}


def check():
    shown = QtWidgets.QApplication.topLevelWidgets()
    (window,) = (w for w in shown if w.isVisible() and hasattr(w, "ss_map_probe"))
    probes = window.ss_map_probe, window.mfs_md_probe
    symbols = min(probe.symbols() for probe in probes)
    if symbols - counted.get(window, 0) < (100_000 if folder else 10_000):
        return
    rates = [probe.errors() / probe.symbols() for probe in probes]
    seen.append([window.link.polarizations, window.link.power_dbm, *rates])
    if folder:
        window.grab().save(f"{folder[0]}/{len(seen)}.png")
    switch = window.findChild(QtWidgets.QCheckBox)
    assert switch.isChecked() == (window.link.polarizations == 2)
    if len(seen) < 4:
        switch.click()
        counted[window] = max(probe.symbols() for probe in probes)
        return switch.click()
    assert len(counted) == 2  # however often it is switched
    print(json.dumps(seen))
    timers[0].stop()
    window.close()


class Driven(namespace["six_receivers"]):
    def show(self):
        super().show()
        if not timers:
            self._power_dbm_win.findChild(QtWidgets.QDoubleSpinBox).setValue(12)
            timers.append(QtCore.QTimer(timeout=check))
            timers[0].start(50)


namespace["main"](Driven)
