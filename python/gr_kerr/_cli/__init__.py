# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_kerr command."""

import gc
import sys
import warnings
from typing import Any, NoReturn

import click

from .. import _interrupts
from .._build import VERSION
from .group import Group, Listed


@click.group(
    cls=Group,
    headings={
        "Simulation": (
            Listed(
                "sweep",
                "sweep",
                "Measure SER, BER, SNR and GMI against launch power, OSNR or any link parameter.",
            ),
            Listed("plot", "figures", "Redraw a sweep's figure, or compare sweeps."),
            Listed(
                "scatter",
                "figures",
                "Draw constellation diagrams after the demodulators or a coherent receiver.",
            ),
        ),
        "Links": (
            Listed(
                "budget",
                "budget",
                "Show the power and OSNR after each element, and each channel's GSNR by its "
                "sources.",
            ),
            Listed(
                "import-gnpy",
                "import_gnpy",
                "Write a path through a GNPy network as a link's file.",
            ),
        ),
        "Captures": (
            Listed(
                "decode",
                "decode",
                "Run receiver DSP on a capture, and measure its SNR, EVM, SER and BER.",
            ),
            Listed(
                "profile",
                "profile",
                "Read the power along the fibre from a capture, and find losses that the link does "
                "not state.",
            ),
            Listed(
                "record",
                "record",
                "Record a simulated link's output as NAME.sigmf-data and NAME.sigmf-meta.",
            ),
        ),
        "GNU Radio": (
            Listed("demo", "companion", "Run an example flowgraph; by default, six_receivers."),
            Listed("grc", "companion", "Open GNU Radio Companion with these blocks visible."),
        ),
        "Installation": (
            Listed("doctor", "doctor", "Check the installation, and say how to mend each problem."),
        ),
    },
    epilog="`gr_kerr COMMAND --help` gives a command's flags, and examples.",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, prog_name="gr_kerr")
def commands() -> None:
    """Nonlinear optical fibre links and their receivers."""


def _fail(message: object, status: int = 1) -> NoReturn:
    click.echo(f"gr_kerr: {' '.join(str(message).split())}", err=True)
    sys.exit(status)


def _import_command(name: str) -> None:
    """Modules last, so the collector need not walk them: not now, nor when the process ends."""
    gc.disable()
    try:
        commands.commands.get(name)
    finally:
        gc.freeze()
        gc.enable()


def _run(arguments: list[str]) -> NoReturn:
    try:
        sys.exit(commands.main(arguments, prog_name="gr_kerr", standalone_mode=False))
    except click.ClickException as failure:
        _fail(failure.format_message(), failure.exit_code)


def main() -> None:
    """Runs a command. Whatever the user can get wrong ends in one line, with no traceback."""
    shown = set()

    def show_warning(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            click.echo(f"gr_kerr: warning: {message}", err=True)

    warnings.showwarning = show_warning
    try:
        arguments = sys.argv[1:] or ["--help"]
        _import_command(arguments[0])  # which is part of the start-up
        _interrupts.end_start_up()
        with _interrupts.Undisguised():  # commands import Matplotlib, h5py and more as they go
            _run(arguments)
    except (click.Abort, KeyboardInterrupt):
        _fail("interrupted", 130)
    except OSError as failure:
        _fail(f"{failure.filename}: {failure.strerror}" if failure.filename else failure)
    except (ImportError, ValueError) as failure:
        _fail(failure)
    except MemoryError:
        _fail("out of memory")
