# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr doctor"""

import importlib.util
import inspect
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from shlex import quote
from typing import NamedTuple

import click

from .. import _build, _diagnosis, _flowgraphs, _native
from .._install import PACKAGES_FOLDER, blocks_folder, gnuradio_program


class Finding(NamedTuple):
    subject: str
    state: str
    fix: str = ""
    optional: bool = False


def _output(*command: str) -> str | None:
    result = subprocess.run(command, capture_output=True, text=True)
    return result.stdout.strip() if result.returncode == 0 else None


def _versions() -> Iterator[Finding]:
    yield Finding("gr-kerr", f"{_build.VERSION} in {PACKAGES_FOLDER}")
    yield Finding("Python", f"{sys.version.split()[0]} ({sys.executable})")
    yield Finding("SIMD", f"{_native.simd_target()} (of {', '.join(_native.simd_targets())})")


def _gnuradio() -> Iterator[Finding]:
    if not _build.GNURADIO:
        yield Finding(
            "GNU Radio", "not used; all but flowgraphs works", _flowgraphs.HOW_TO_GET, True
        )
        return
    try:
        _flowgraphs.side()
    except ImportError as cause:
        yield Finding("GNU Radio", "gnuradio.kerr does not load", str(cause))
        return
    from gnuradio import gr

    same_release = gr.version().lstrip("v").split(".")[:3] == _build.GNURADIO.split(".")[:3]
    state = f"{gr.version()}; gr-kerr was built for {_build.GNURADIO}"
    yield Finding("GNU Radio", state, "" if same_release else _diagnosis.REBUILD)
    theirs = _output(gnuradio_program("gnuradio-config-info"), "--pybind")
    state = f"{_build.PYBIND11} with {_build.COMPILER}; GNU Radio used {theirs}"
    same_abi = _diagnosis.own_abi() == _diagnosis.gnuradio_abi()
    yield Finding("pybind11", state, "" if same_abi else _diagnosis.REBUILD)
    yield from _visibility()


def _grc_block_folders() -> list[Path]:
    from gnuradio import gr
    from gnuradio.grc.core.Config import Config

    # GNU Radio 3.11 needs the prefix, as conda-forge's 3.10 does. Debian's 3.10 refuses it.
    takes_prefix = "install_prefix" in inspect.signature(Config).parameters
    prefix = {"install_prefix": gr.prefix()} if takes_prefix else {}
    config = Config(version=gr.version(), prefs=gr.prefs(), **prefix)
    return [Path(folder).resolve() for folder in config.block_paths]


def _visibility() -> Iterator[Finding]:
    located = _output(sys.executable, "-c", "from gnuradio import kerr; print(kerr.__file__)")
    if located and Path(located).resolve().is_relative_to(PACKAGES_FOLDER):
        yield Finding("import", "`from gnuradio import kerr` works")
    else:
        state = f"Python finds {f'another copy, {located}' if located else 'no gnuradio.kerr'}"
        yield Finding("import", state, f"export PYTHONPATH={quote(str(PACKAGES_FOLDER))}")

    if not importlib.util.find_spec("gnuradio.grc"):  # conda-forge packages it apart
        fix = "install GNU Radio Companion as you installed GNU Radio"
        yield Finding("GRC", "missing; only the demos and GRC will not work", fix, True)
        return
    if blocks_folder() in _grc_block_folders():
        yield Finding("GRC blocks", f"found in {blocks_folder()}")
    else:
        folder = quote(str(blocks_folder()))
        fix = f"start GRC with `gr_kerr grc`, or export GRC_BLOCKS_PATH={folder}"
        yield Finding("GRC blocks", "not on GRC's search path", fix, sys.prefix != sys.base_prefix)

    if _output(sys.executable, "-c", "import gi; gi.require_version('Gtk', '3.0')") is None:
        yield Finding("GRC window", "GTK 3 is missing", "apt install gir1.2-gtk-3.0")


def _packages() -> Iterator[Finding]:
    for name, use, fix, optional in (
        ("matplotlib", "figures", _diagnosis.how_to_install("matplotlib"), False),
        ("pyqtgraph", "the SER display", "apt install python3-pyqtgraph", False),
        ("h5py", "HDF5 and MATLAB v7.3 files", _diagnosis.how_to_install("h5py"), True),
        ("sigmf", "gr_kerr record", "pip install sigmf", True),
        ("distributed", "gr_kerr sweep --scheduler", "pip install distributed", True),
    ):
        if name == "pyqtgraph" and not _build.GNURADIO:
            continue
        if importlib.util.find_spec(name):
            yield Finding(name, "installed")
        else:
            yield Finding(name, f"missing; only {use} will not work", fix, optional)


@click.command()
def doctor() -> None:
    """Check the installation, and say how to mend each problem."""
    findings = [*_versions(), *_gnuradio(), *_packages()]
    for subject, state, fix, optional in findings:
        status = "ok" if not fix else "note" if optional else "PROBLEM"
        click.echo(f"{status:<8}{subject:<12}{state}" + (f"\n{'':<20}fix: {fix}" if fix else ""))
    if any(finding.fix and not finding.optional for finding in findings):
        raise click.exceptions.Exit(1)
