# SPDX-License-Identifier: GPL-3.0-or-later
"""What a command imports before it gets to work. bench/start_up.py has the times."""

import os
import subprocess
import sys
from shutil import which

import pytest
from gr_kerr._cli import compiling
from gr_kerr._cli.demos import DEMOS
from gr_kerr._install import flowgraphs_folder
from helpers import gr_kerr_command, refusal

SLOW = {"scipy.signal", "scipy.stats", "scipy.optimize", "matplotlib", "h5py", "OpenGL", "tqdm"}
REPORT = """
import atexit, sys
atexit.register(lambda: print("\\n", *sys.modules))

def watch(event, arguments):
    if event in ("subprocess.Popen", "os.exec") and arguments[0] == sys.executable:
        sys.modules["Popen"] = sys

sys.addaudithook(watch)
"""
CLOSE = """
from PyQt5.QtWidgets import QApplication
QApplication.exec_ = lambda application: application.closeAllWindows()
"""


@pytest.fixture
def imported_by(tmp_path):
    """The modules of a first run, and Popen if it started another Python."""

    def run(*arguments, hook="", **more):
        (tmp_path / "sitecustomize.py").write_text(REPORT + hook)
        path = f"{tmp_path}{os.pathsep}{os.environ['PYTHONPATH']}"
        environment = os.environ | {"PYTHONPATH": path, "HOME": str(tmp_path)} | more
        command = gr_kerr_command(*arguments)
        result = subprocess.run(
            command, env=environment, capture_output=True, text=True, check=True
        )
        assert (
            ":warning:" not in result.stdout + result.stderr
        )  # as of an import that was stood in for
        return set(result.stdout.splitlines()[-1].split())

    return run


def test_help_imports_no_command_and_no_numpy(imported_by):
    modules = imported_by("--help")
    own = {name.removeprefix("gr_kerr.") for name in modules if name.startswith("gr_kerr.")}
    assert own == {
        *("_build", "_flowgraphs", "_interrupts", "_loading", "_native"),
        *("_cli", "_cli.group"),
    }
    assert not modules & {"numpy", "scipy", "gnuradio", "PyQt5", *SLOW}


@pytest.mark.parametrize("command", ["sweep", "plot", "decode", "record", "demo", "doctor"])
def test_a_commands_help_imports_nothing_slow(imported_by, command):
    assert not imported_by(command, "--help") & {"gnuradio", "PyQt5", *SLOW}


def test_a_demo_imports_nothing_slow_and_starts_no_other_python(imported_by, display):
    modules = imported_by("demo", hook=CLOSE, DISPLAY=display)
    assert "gnuradio.qtgui" in modules
    assert modules & {"Popen", *SLOW} == set()


def test_a_display_that_does_not_answer_is_named():
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("QT_", "WAYLAND_"))}
    said = refusal("demo", env=environment | {"DISPLAY": "nonsense"})
    assert "cannot open the display nonsense" in said


def lines_of(script):
    """GRC writes two message connections between the same blocks in either order."""
    lines = script.read_text().splitlines()
    return sorted(lines, key=lambda line: line if "self.msg_connect(" in line else "")


def test_each_demo_compiles_to_what_grcc_makes(tmp_path):
    """In a process of its own, since GRC has one table of blocks for all its platforms."""
    flowgraphs = [flowgraphs_folder() / f"{name}.grc" for name in DEMOS]
    script = """
import sys
from pathlib import Path
from gr_kerr._cli import compiling
from gnuradio.grc.core.platform import Platform
for flowgraph in sys.argv[2:]:
    Platform.block_classes.clear()
    compiling._generate(Path(flowgraph), sys.argv[1])
"""
    own, stock = tmp_path / "own", tmp_path / "stock"
    own.mkdir()
    subprocess.run([sys.executable, "-c", script, own, *flowgraphs], check=True)
    subprocess.run([sys.executable, which("grcc"), "-o", stock, *flowgraphs], check=True)
    for name in DEMOS:
        assert lines_of(own / f"{name}.py") == lines_of(stock / f"{name}.py")


def test_grcc_takes_over_where_grc_has_changed(monkeypatch):
    monkeypatch.setattr(compiling, "_generate", None)
    assert "kerr.memoryless_channel" in compiling.python_of(flowgraphs_folder() / "minimal.grc")
