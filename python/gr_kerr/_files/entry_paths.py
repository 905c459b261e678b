# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that an entry names. They are relative to the file that holds the entry."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._model.entries import KIND
from .constellation import is_file_name, read_constellation

_FUNCTION = re.compile(r"(.+\.py)(:\w+)")


def rebased(entry: Mapping[str, Any], old: Path, new: Path) -> dict[str, Any]:
    """With its FILE.py:function as seen from the folder `new`, and not from `old`."""
    found = isinstance(kind := entry.get(KIND), str) and _FUNCTION.fullmatch(kind)
    if not found or found[1].startswith(("/", "~")) or old.resolve() == new.resolve():
        return dict(entry)
    return {**entry, KIND: os.path.relpath(old.resolve() / found[1], new.resolve()) + found[2]}


def with_points_read(channel: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    if not is_file_name(name := channel.get("constellation", ()), folder):
        return dict(channel)
    try:
        points, priors = read_constellation(folder / name)
    except OSError as failure:
        raise ValueError(f"{folder / name}: {failure.strerror}") from None
    if priors is not None and priors.min() != priors.max():
        raise ValueError(f"{name} has priors, which only the link's own constellation can take")
    return {**channel, "constellation": points}
