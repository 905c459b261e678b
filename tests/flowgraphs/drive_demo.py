# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a compiled Qt flowgraph's own main(), moves its slider, and prints what it shows.

Arguments: the script, the powers to visit, and the symbols that each probe must count at each.
"""

import json
import runpy
import sys

import pmt
from gnuradio import blocks, kerr
from gnuradio.kerr import qtgui
from PyQt5 import QtCore

script, powers, symbols = sys.argv[1], json.loads(sys.argv[2]), int(sys.argv[3])
namespace = runpy.run_path(script)
sys.argv = [script]
results = []


class Driven(namespace[script.rpartition("/")[2].removesuffix(".py")]):
    def __init__(self, **parameters):
        super().__init__(**parameters)
        self.probes = {k: v for k, v in vars(self).items() if isinstance(v, kerr.ser_probe)}
        self.meters = {k: v for k, v in vars(self).items() if isinstance(v, kerr.snr_probe)}
        self.logs = {k: blocks.message_debug() for k in self.meters}
        for k, log in self.logs.items():
            self.msg_connect(self.meters[k], "stats", log, "store")

    def show(self):
        super().show()
        self.poll = QtCore.QTimer(self, timeout=self.check)
        self.poll.start(50)
        self.visit()

    def visit(self):
        self.set_power_dbm(powers[len(results)])
        self.seen = {k: log.num_messages() for k, log in self.logs.items()}
        for probe in self.probes.values():
            probe.reset()

    def metered(self, k):
        count = self.logs[k].num_messages()
        is_new = count > self.seen[k]
        return pmt.to_python(self.logs[k].get_message(count - 1))["symbols"] if is_new else 0

    def check(self):
        metered = [*map(self.metered, self.meters)]
        if min(metered + [probe.symbols() for probe in self.probes.values()]) < symbols:
            return
        results.append({k: [probe.errors(), probe.symbols()] for k, probe in self.probes.items()})
        results[-1] |= {k: meter.snr_db() for k, meter in self.meters.items()}
        if len(results) < len(powers):
            return self.visit()
        self.poll.stop()
        points = self.display.points() if hasattr(self, "display") else []
        window = {
            "size": [self.width(), self.height()],
            "contents": [self.top_widget.width(), self.top_widget.height()],
            "captions": [caption.text() for caption in self.findChildren(qtgui.caption)],
        }
        print(json.dumps({"counts": results, "points": points, "window": window}))
        self.close()


namespace["main"](Driven)
