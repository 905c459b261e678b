# SPDX-License-Identifier: GPL-3.0-or-later
"""The look that the saved figures and the live display share."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._files.storage import PathLike, replacing
from .._receivers import table

POWER_LABEL = "Launch power per channel (dBm)"
TRACE_COLOUR, LOSS_COLOUR = "#0077BB", "#CC3311"  # of a power profile
_SPARE_LOOKS = (
    ("#44AA99", "^"),
    ("#999933", "P"),
    ("#AA4499", "X"),
    ("#88CCEE", "h"),
    ("#6699CC", "<"),
    ("#888888", ">"),
    ("#DDCC77", "d"),
)
_FORMATS = ("png", "pdf", "svg")


def look_of(name: str) -> tuple[str, str, str]:
    """A receiver's label, colour and marker."""
    entry = table.named(name)
    return literal(entry.label), entry.colour, entry.marker


def literal(label: str) -> str:
    """Matplotlib takes $ for mathematics, and hides a label that starts with an underscore."""
    return " " * label.startswith("_") + label.replace("$", r"\$")


def looks_of(names: Iterable[str]) -> dict[str, tuple[str, str, str]]:
    """The same for a figure's receivers, with spare looks for those that would share one."""
    looks: dict[str, tuple[str, str, str]] = {}
    spares = itertools.cycle(_SPARE_LOOKS)
    usual = {name: look_of(name) for name in names}
    labels = [label for label, *_ in usual.values()]
    for name, (label, colour, marker) in usual.items():
        if any((colour, marker) == other[1:] for other in looks.values()):
            colour, marker = next(spares)
        looks[name] = label if labels.count(label) == 1 else literal(name), colour, marker
    return looks


def figure_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _FORMATS:
        raise ValueError(f"{path}: must end in one of .{', .'.join(_FORMATS)}")
    return suffix


def save_figure(figure: Any, path: PathLike) -> None:
    suffix = figure_format(path)
    dpi = 200 if figure.get_figwidth() > 5 else 400
    # zlib's usual level takes half as long again, to save a sixth of the bytes.
    packing = {"pil_kwargs": {"compress_level": 3}} if suffix == "png" else {}
    with replacing(path) as file:
        figure.savefig(file, format=suffix, dpi=dpi, **packing)
