# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr grc and gr_kerr demo"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NoReturn

import click

from .. import _build, _flowgraphs
from .._install import blocks_folder, flowgraphs_folder, gnuradio_program, visible_environment
from .demos import DEMOS
from .sections import Command

_LAUNCHER = """
import sys
source, sys.argv = sys.argv[1], sys.argv[2:]
try:
    exec(source, {"__name__": "__main__"})
except (OSError, RuntimeError, ValueError) as failure:
    sys.exit(f"{' '.join(sys.argv)}: {failure}")
"""


def _require_flowgraphs(command: str) -> None:
    if not _build.GNURADIO:
        raise ValueError(f"{command}: {_flowgraphs.HOW_TO_GET}")


def _require_display(what: str, advice: str) -> None:
    if os.environ.get("QT_QPA_PLATFORM") in ("offscreen", "vnc"):
        return
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise ValueError(f"{what} needs a display, and there is none (DISPLAY is unset); {advice}")
    # Qt aborts if it cannot connect, so it is tried in a process of its own.
    trial = "from PyQt5.QtWidgets import QApplication; QApplication([])"
    if subprocess.run([sys.executable, "-c", trial], capture_output=True).returncode:
        raise ValueError(f"{what} cannot open the display {os.environ.get('DISPLAY')}; {advice}")


def _open_companion(files: list[str]) -> NoReturn:
    _require_display("GNU Radio Companion", "grcc compiles a flowgraph without one")
    command = [sys.executable, gnuradio_program("gnuradio-companion"), *files]
    os.execve(sys.executable, command, visible_environment())


@click.command(
    cls=Command,
    examples={"Open a flowgraph": "mine.grc"},
    context_settings={"ignore_unknown_options": True},
)
@click.argument("files", nargs=-1, type=click.UNPROCESSED)
def grc(files: tuple[str, ...]) -> None:
    """Open GNU Radio Companion with these blocks visible."""
    _require_flowgraphs("grc")
    _open_companion(list(files))


@click.command(
    cls=Command,
    examples={"Run one that needs no display": "minimal", "Edit a copy of one": "coherent --edit"},
    context_settings={"ignore_unknown_options": True},
    epilog="\b\n" + "\n".join(f"{name:<15}{text}" for name, (_, text) in DEMOS.items()),
)
@click.argument("name", default="six_receivers")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
@click.option("--edit", is_flag=True, help="Copy it to this folder, and open the copy in GRC.")
def demo(name: str, arguments: tuple[str, ...], edit: bool) -> None:
    """Run an example flowgraph; by default, six_receivers. ARGUMENTS go to the flowgraph."""
    _require_flowgraphs("demo")
    name = name.removesuffix(".grc").replace("-", "_")
    if name not in DEMOS:
        raise ValueError(f"demo: {name!r} is not one of {', '.join(DEMOS)}")
    flowgraph = flowgraphs_folder() / f"{name}.grc"
    if edit:
        _require_display("GNU Radio Companion", f"the flowgraph is {flowgraph}")
        if not Path(flowgraph.name).exists():
            Path(flowgraph.name).write_bytes(flowgraph.read_bytes())
        _open_companion([flowgraph.name])
    if DEMOS[name][0]:
        _require_display(f"demo {name}", "`gr_kerr demo minimal` runs without one")

    environment = visible_environment()
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, gnuradio_program("grcc"), "-o", folder, str(flowgraph)]
        compiled = subprocess.run(command, env=environment, capture_output=True, text=True)
        scripts = list(Path(folder).glob("*.py"))
        if compiled.returncode or not scripts:
            last_line = (compiled.stdout + compiled.stderr).strip().rpartition("\n")[2]
            raise ValueError(f"{flowgraph}: grcc failed with {blocks_folder()} ({last_line})")
        source = scripts[0].read_text()
    # The flowgraph takes this process's place, so it gets the terminal and the signals.
    command = [sys.executable, "-c", _LAUNCHER, source, f"gr_kerr demo {name}", *arguments]
    os.execve(sys.executable, command, environment)
