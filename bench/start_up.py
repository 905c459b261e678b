# SPDX-License-Identifier: GPL-3.0-or-later
"""CPU seconds that gr_kerr takes to print its help, and to show each demo's window.

Run it as `./run python bench/start_up.py [DEMO...]`. Every run is a first run: its HOME is empty.
"""

import contextlib
import ctypes
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from gr_kerr._cli.demos import DEMOS

REPEATS = 3
_SET_CHILD_SUBREAPER = 36
# As sitecustomize. Once a window shows, it stops the clock; by then the flowgraph is running too.
_AT_THE_WINDOW = """
import os, sys

class Finder:
    def find_spec(self, name, *_):
        if name == "gnuradio.qtgui":
            sys.meta_path.remove(self)
            from PyQt5.QtWidgets import QApplication
            QApplication.exec_ = QApplication.exec = shown

def shown(application):
    application.processEvents()
    os._exit(0)

sys.meta_path.insert(0, Finder())
"""


def cpu_seconds(*arguments: str) -> float:
    """Of the command, its threads and its children."""
    ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)  # so that orphans are counted too
    with tempfile.TemporaryDirectory() as home:
        Path(home, "sitecustomize.py").write_text(_AT_THE_WINDOW)
        environment = {k: v for k, v in os.environ.items() if not k.startswith("XDG_C")}
        environment |= {"HOME": home, "PYTHONPATH": f"{home}:{os.environ.get('PYTHONPATH', '')}"}
        if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            environment["QT_QPA_PLATFORM"] = "offscreen"
        command = [sys.executable, shutil.which("gr_kerr") or "gr_kerr", *arguments]
        before = sum(os.times()[2:4])
        result = subprocess.run(command, env=environment, capture_output=True, text=True)
        if result.returncode:
            sys.exit(result.stderr)
        with contextlib.suppress(ChildProcessError):
            while True:
                os.wait()
        return sum(os.times()[2:4]) - before


def main(demos: list[str]) -> None:
    helps = [] if demos else [["--help"], ["sweep", "--help"], ["decode", "--help"]]
    demos = demos or [name for name, (has_window, *_) in DEMOS.items() if has_window]
    for arguments in (*helps, *(["demo", name] for name in demos)):
        seconds = statistics.median(cpu_seconds(*arguments) for _ in range(REPEATS))
        print(f"gr_kerr {' '.join(arguments):<24}{seconds:6.2f} s of CPU", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
