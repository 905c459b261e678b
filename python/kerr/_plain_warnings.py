# SPDX-License-Identifier: GPL-3.0-or-later
"""Warnings as one plain line, for those who drew their program and have no source to look at."""

import inspect
import os
import warnings
from types import FrameType
from typing import Any

_GRC_PROGRAMS = ("gnuradio-companion", "grcc")


def drop_source_paths_in_grc() -> None:
    """Does nothing unless the running program is GRC, or one that GRC wrote."""
    frame = inspect.currentframe()
    while frame is not None and not _is_grcs_main(frame):
        frame = frame.f_back
    if frame is not None:
        warnings.formatwarning = _one_line


def _is_grcs_main(frame: FrameType) -> bool:
    """GRC ends each script with `def main(top_block_cls=...)`, which is yet to be defined."""
    if frame.f_globals.get("__name__") != "__main__":
        return False
    functions = filter(inspect.iscode, frame.f_code.co_consts)
    return os.path.basename(frame.f_code.co_filename) in _GRC_PROGRAMS or any(
        (code.co_name, *code.co_varnames[:1]) == ("main", "top_block_cls") for code in functions
    )


def _one_line(message: Warning | str, *_: Any, **__: Any) -> str:
    return f"warning: {message}\n"
