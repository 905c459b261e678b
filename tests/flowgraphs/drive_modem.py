# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the modem demo's own main(), and prints what its window shows at each power.

Its argument is a list of powers, at which packets should arrive and stop in turn. It stays at each
until they do.
"""

import json
import sys

import numpy as np
import pmt
from gnuradio import blocks
from gnuradio.kerr import qtgui
from gnuradio.kerr._picture import mandelbrot
from gr_kerr._cli import compiling
from gr_kerr._install import flowgraphs_folder
from PyQt5 import QtCore

PICTURE = mandelbrot()
powers = json.loads(sys.argv[1])
namespace, results = {"__name__": "modem"}, []
exec(compiling.python_of(flowgraphs_folder() / "modem.grc"), namespace)
del sys.argv[1:]


class Driven(namespace["modem"]):
    def __init__(self, **parameters):
        super().__init__(**parameters)
        self.log, self.reports = blocks.message_debug(), 0
        self.is_true = np.zeros(len(PICTURE), bool)
        self.msg_connect(self.receiver, "status", self.log, "store")
        self.set_power_dbm(powers[0])

    def show(self):
        super().show()
        self.poll = QtCore.QTimer(self, timeout=self.check)
        self.poll.start(50)

    def check(self):
        self.is_true |= (self.arrived.pixels() == PICTURE).all(axis=(1, 2))
        if (count := self.log.num_messages()) < self.reports + 3:
            return
        counts = [pmt.to_python(self.log.get_message(count - k))["packets"] for k in (3, 2, 1)]
        if {counts[0] < counts[1], counts[1] < counts[2]} != {len(results) % 2 == 0}:
            return
        self.reports = count
        results.append(self.figures.texts()[0])
        if len(results) < len(powers):
            return self.set_power_dbm(powers[len(results)])
        self.poll.stop()
        window = {
            "size": [self.width(), self.height()],
            "contents": [self.top_widget.width(), self.top_widget.height()],
            "captions": [caption.text() for caption in self.findChildren(qtgui.caption)],
        }
        print(json.dumps({"shown": results, "window": window, "rows": int(self.is_true.sum())}))
        self.close()


namespace["main"](Driven)
