# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles a flowgraph as grcc does, but in this process, and with only the blocks that it uses.

grcc reads all of GNU Radio's block definitions, which takes ten seconds the first time.
"""

import contextlib
import inspect
import io
import re
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from .. import _interrupts
from .._install import blocks_folder, gnuradio_program, visible_environment

_ID = re.compile(rb"^id: *(\w+?)_*\s*$", re.MULTILINE)  # GRC drops an id's last underscores


def python_of(flowgraph: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        try:
            with _interrupts.Undisguised(), _quiet():
                script = _generate(flowgraph, folder)
        except Exception:  # GRC's classes are no stable interface, and grcc has the last word
            script = _run_grcc(flowgraph, folder)
        return script.read_text(encoding="utf-8")


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """GRC evaluates the flowgraph's variables, which will warn again when it runs."""
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        yield


def _read(path: Path) -> Any:
    import yaml

    return yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def empty_platform() -> Any:
    """GRC's core, with no block loaded."""
    from gnuradio import gr
    from gnuradio.grc.core.platform import Platform

    # GNU Radio 3.11 needs the prefix, as conda-forge's 3.10 does. Debian's 3.10 refuses it.
    takes_prefix = "install_prefix" in inspect.signature(Platform.Config).parameters
    return Platform(
        version=gr.version(),
        version_parts=(gr.major_version(), gr.api_version(), gr.minor_version()),
        prefs=gr.prefs(),
        **({"install_prefix": gr.prefix()} if takes_prefix else {}),
    )


def _generate(flowgraph: Path, folder: str) -> Path:
    platform = empty_platform()
    platform._docstring_extractor.query = lambda *_: None  # it would start a second Python
    saved = _read(flowgraph)
    _load_definitions(platform, {"options", *(block["id"] for block in saved["blocks"])})
    graph = platform.make_flow_graph()
    graph.grc_file_path = str(flowgraph)
    graph.import_data(saved)
    graph.rewrite()
    graph.validate()
    if not graph.is_valid():
        raise ValueError(f"{flowgraph}: is not valid")
    generator = platform.Generator(graph, folder)
    generator.write()
    return Path(generator.file_path)


def _load_definitions(platform: Any, ids: Collection[str]) -> None:
    """As in GRC, the last definition of an id counts; and this copy's own come last."""
    blocks: dict[str, Path] = {}
    domains: dict[str, Path] = {}
    for folder in *map(Path, platform.config.block_paths), blocks_folder():
        domains |= {path.name: path for path in folder.rglob("*.domain.yml")}
        for path in folder.rglob("*.block.yml"):
            if found := _ID.search(path.read_bytes()):
                blocks[found[1].decode()] = path
    for path in domains.values():
        platform.load_domain_description(_read(path), str(path))
    for path in filter(None, map(blocks.get, ids)):
        platform.load_block_description(_read(path), str(path))


def _run_grcc(flowgraph: Path, folder: str) -> Path:
    command = [sys.executable, gnuradio_program("grcc"), "-o", folder, str(flowgraph)]
    compiled = subprocess.run(command, env=visible_environment(), capture_output=True, text=True)
    scripts = list(Path(folder).glob("*.py"))
    if compiled.returncode or not scripts:
        last_line = (compiled.stdout + compiled.stderr).strip().rpartition("\n")[2]
        raise ValueError(f"{flowgraph}: grcc failed with {blocks_folder()} ({last_line})")
    return scripts[0]
