# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr grc and gr_kerr demo"""

import os
import sys
from pathlib import Path
from typing import NoReturn

import click

from .. import _build, _flowgraphs, _interrupts
from .._install import PACKAGES_FOLDER, flowgraphs_folder, gnuradio_program, visible_environment
from . import compiling, lean_start
from .demos import DEMOS, explained, refuse_udp_with_file
from .sections import Command


def _require_flowgraphs(command: str) -> None:
    if not _build.GNURADIO:
        raise ValueError(f"{command}: {_flowgraphs.HOW_TO_GET}")


def _qt_connects() -> bool:
    """Qt aborts if it cannot, so a child tries. It is forked, to share the import."""
    from PyQt5 import QtCore, QtWidgets

    def on_message(kind: object, *_: object) -> None:
        if kind == QtCore.QtFatalMsg:
            os._exit(1)  # before it dumps core

    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    try:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        QtCore.qInstallMessageHandler(on_message)
        os._exit(0 if QtWidgets.QApplication([]) else 1)
    finally:
        os._exit(1)


def _require_display(what: str, advice: str) -> None:
    if os.environ.get("QT_QPA_PLATFORM") in ("offscreen", "vnc"):
        return
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise ValueError(f"{what} needs a display, and there is none (DISPLAY is unset); {advice}")
    if not _qt_connects():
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
    examples={
        "Run one that needs no display": "minimal",
        "Edit a copy of one": "coherent --edit",
        "List one's own flags": "modem_rx -- --help",
    },
    context_settings={"ignore_unknown_options": True},
    epilog="\b\n" + "\n".join(f"{name:<17}{text}" for name, (_, text) in DEMOS.items()),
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
    refuse_udp_with_file(name, arguments)
    flowgraph = flowgraphs_folder() / f"{name}.grc"
    if edit:
        _require_display("GNU Radio Companion", f"the flowgraph is {flowgraph}")
        if not Path(flowgraph.name).exists():
            Path(flowgraph.name).write_bytes(flowgraph.read_bytes())
        _open_companion([flowgraph.name])
    if DEMOS[name][0]:
        _require_display(f"demo {name}", "`gr_kerr demo minimal` runs without one")
    _run(flowgraph, DEMOS[name][0], f"gr_kerr demo {name}", arguments)


def _run(flowgraph: Path, has_window: bool, program: str, arguments: tuple[str, ...]) -> None:
    """In this process, so the flowgraph finds what GRC imported while compiling it."""
    if str(PACKAGES_FOLDER) not in sys.path:
        sys.path.insert(0, str(PACKAGES_FOLDER))
    with _interrupts.Undisguised(), lean_start.importing(has_window):
        source = compiling.python_of(flowgraph)
    _interrupts.guard_flowgraph()
    sys.argv = [program, *arguments]
    try:
        exec(compile(source, "<flowgraph>", "exec"), {"__name__": "__main__"})
    except (OSError, RuntimeError, ValueError) as failure:
        sys.exit(f"{' '.join((program, *arguments))}: {explained(failure)}")
