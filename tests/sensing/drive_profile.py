# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the compiled profile demo, bends its fibre, and prints what it shows before and after.

Arguments: the script, the bend's km and dB, and optionally a file for a picture of the window.
"""

import json
import runpy
import sys

from gnuradio.kerr import qtgui
from PyQt5 import QtCore

script, km, db, *picture = sys.argv[1:]
namespace = runpy.run_path(script)
sys.argv = [script]


class Driven(namespace["profile"]):
    def show(self):
        super().show()
        self.before, self.seen = None, []
        self.poll = QtCore.QTimer(self, timeout=self.check)
        self.poll.start(50)

    def check(self):
        if (found := self.probe.profile()) is None or found in self.seen:
            return
        self.seen.append(found)
        if self.before is None:
            self.before = found.losses
            self.set_bend_km(int(km))
            self.set_bend_db(float(db))
        elif len(self.seen) > 30 or any(lost > float(db) - 0.5 for _, lost in found.losses):
            self.poll.stop()
            QtCore.QTimer.singleShot(500, self.finish)

    def finish(self):
        window = {
            "size": [self.width(), self.height()],
            "contents": [self.top_widget.width(), self.top_widget.height()],
            "captions": [caption.text() for caption in self.findChildren(qtgui.caption)],
        }
        print(json.dumps({"before": self.before, "after": self.display.losses(), "window": window}))
        for path in picture:
            self.grab().save(path)
        self.close()


namespace["main"](Driven)
