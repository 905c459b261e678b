# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's fields that are given as the names of files."""

from pathlib import Path, PurePath
from typing import Any

from .constellation import is_file_name, read_constellation
from .entry_table import LISTS, read_table


def with_files_read(link_fields: dict[str, Any], folder: Path | None = None) -> dict[str, Any]:
    """Replaces a constellation's file by its points, and by its priors unless others are given; and
    a table's by its entries. Relative names are in `folder`."""
    fields = dict(link_fields)
    for field in LISTS:
        if isinstance(name := fields.get(field), str | PurePath):
            fields[field] = read_table(folder / name if folder else name, field)
    for prefix in ("", "interferer_"):
        if is_file_name(name := fields.get(f"{prefix}constellation", ()), folder or Path()):
            points, priors = read_constellation(folder / name if folder else name)
            fields[f"{prefix}constellation"] = points
            if priors is not None and fields.get(f"{prefix}priors") is None:
                fields[f"{prefix}priors"] = priors
    return fields
