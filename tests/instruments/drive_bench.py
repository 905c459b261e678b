# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a compiled demo's own main(), and prints what its instruments show at each of some settings.

Arguments: the script, a JSON list of the variables to set, and perhaps a prefix for screenshots.
"""

import json
import runpy
import sys
from pathlib import Path

from gnuradio.kerr._instruments.instrument import Instrument
from PyQt5 import QtCore

script, visits, *prefix = Path(sys.argv[1]), json.loads(sys.argv[2]), *sys.argv[3:]
namespace = runpy.run_path(str(script))
del sys.argv[1:]


class Driven(namespace[script.stem]):
    def show(self):
        super().show()
        self.instruments = {k: v for k, v in vars(self).items() if isinstance(v, Instrument)}
        self.visited = 0
        self.poll = QtCore.QTimer(self, timeout=self.check)
        self.poll.start(100)
        self.visit()

    def visit(self):
        for name, value in visits[self.visited].items():
            if slider := getattr(self, f"_{name}_win", None):
                slider.d_widget.counter.setValue(value)
            else:
                getattr(self, f"set_{name}")(value)
            assert getattr(self, name) == value, f"{name} cannot be {value}"
        # A stock block sends no tag, so what the buffers behind it can hold must pass.
        in_flight = 131_072 * ("levels" in visits[self.visited])
        self.due = {each: each._items_seen() + in_flight for each in self.instruments.values()}

    def check(self):
        if any(each._items_seen() < due for each, due in self.due.items()):
            return
        if getattr(self, "arrived", 0) is None:
            return
        looks = {name: each._look() for name, each in self.instruments.items()}
        if any(doubt for *_, doubt in looks.values()):
            return
        shown = {
            f"{name}.{figure.name}": (figure.value, figure.theory)
            for name, look in looks.items()
            for figure in self.instruments[name]._shown(*look)
        }
        bars = self.top_scroll.horizontalScrollBar(), self.top_scroll.verticalScrollBar()
        shown["window"] = self.width(), self.height(), any(bar.maximum() for bar in bars)
        shown["arrived"] = getattr(self, "arrived", None)
        print("\n" + json.dumps(shown), flush=True)
        if prefix:
            for each in self.instruments.values():
                each._refresh()
            self.grab().save(f"{prefix[0]}{self.visited}.png")
        self.visited += 1
        if self.visited < len(visits):
            return self.visit()
        self.poll.stop()
        self.close()


namespace["main"](Driven)
