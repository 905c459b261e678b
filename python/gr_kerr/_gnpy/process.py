# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs GNPy in a process of its own, as it needs a NumPy that GNU Radio's Python cannot have."""

import importlib.util
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

PYTHON_VARIABLE = "KERR_GNPY_PYTHON"
TRACER = Path(__file__).with_name("tracer.py")
_HOW_TO_GET = (
    "with Python 3.11 or 3.12, run `python3 -m venv gnpy && gnpy/bin/pip install 'gnpy>=3.0.1,<4'` "
    f"and set {PYTHON_VARIABLE} to gnpy/bin/python; or install gr-kerr's wheel with its extra, "
    "gnpy. docs/coming-from.md has other Pythons"
)
Trace = dict[str, Any]  # as `tracer.trace` gives it


class Request(NamedTuple):
    network: str
    ends: tuple[str, str]
    equipment: Sequence[str] = ()
    extra_config: Sequence[str] = ()
    spectrum: str | None = None
    sim_params: str | None = None
    power_dbm: float | None = None


def python_command() -> list[str] | None:
    """Another Python is isolated, as this one's PYTHONPATH may lead to another NumPy."""
    if named := os.environ.get(PYTHON_VARIABLE):
        return [named, "-I"]
    return [sys.executable] if importlib.util.find_spec("gnpy") else None


def traced(request: Request) -> Trace:
    if not (python := python_command()):
        raise ImportError(f"import-gnpy needs GNPy: {_HOW_TO_GET}")
    try:
        done = subprocess.run(
            [*python, TRACER], input=json.dumps(request._asdict()).encode(), capture_output=True
        )
    except OSError as failure:
        raise ImportError(f"{python[0]}: {failure.strerror}; {_HOW_TO_GET}") from None
    if done.returncode or not done.stdout.startswith(b"{"):
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        advice = f"; {_HOW_TO_GET}" * last.startswith(("ModuleNotFoundError", "ImportError"))
        raise ImportError(f"GNPy did not run in {python[0]}: {last or 'it said nothing'}{advice}")
    if "error" in (trace := json.loads(done.stdout)):
        raise ValueError(trace["error"])
    return trace
