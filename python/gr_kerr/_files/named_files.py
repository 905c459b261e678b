# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's fields that are given as the names of files."""

import re
from pathlib import Path, PurePath
from typing import Any

from .._model.constellations import NAMED
from .constellation import read_constellation
from .entry_table import read_route


def with_files_read(link_fields: dict[str, Any]) -> dict[str, Any]:
    """Replaces a file's name by its points, and by its priors unless others are given; and
    a route's by its spans."""
    fields = dict(link_fields)
    if isinstance(fields.get("route"), str | PurePath):
        fields["route"] = read_route(fields["route"])
    for prefix in ("", "interferer_"):
        name = fields.get(f"{prefix}constellation")
        if not isinstance(name, str) or name.lower() in NAMED:
            continue
        if re.fullmatch(r"[\w -]*", name) and not Path(name).is_file():
            continue  # more likely a wrong name than a file, and Link lists the right ones

        fields[f"{prefix}constellation"], priors = read_constellation(name)
        if priors is not None and fields.get(f"{prefix}priors") is None:
            fields[f"{prefix}priors"] = priors
    return fields
