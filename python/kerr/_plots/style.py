# SPDX-License-Identifier: GPL-3.0-or-later
"""The look that the saved figures and the live display share."""

from pathlib import Path
from typing import Any

from .._files.storage import PathLike, replacing

# Okabe and Ito's colour-blind-safe palette. The markers tell receivers apart in grey, too.
LOOKS = {
    "mfs-md": ("MFS-MD", "#D55E00", "o"),
    "mfs-pr": ("MFS-PR", "#E69F00", "s"),
    "mfs-map": ("MFS-MAP", "#CC79A7", "D"),
    "ss-map": ("SS-MAP", "#0072B2", "^"),
    "mxm-md": ("MxM-MD", "#56B4E9", "P"),
    "mxm-ts": ("MxM-TS", "#009E73", "X"),
    "trained": ("Trained", "#000000", "*"),
}
POWER_LABEL = "Launch power per channel (dBm)"
_FORMATS = ("png", "pdf", "svg")


def figure_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _FORMATS:
        raise ValueError(f"{path}: must end in one of .{', .'.join(_FORMATS)}")
    return suffix


def save_figure(figure: Any, path: PathLike) -> None:
    suffix = figure_format(path)
    with replacing(path) as file:
        figure.savefig(file, format=suffix, dpi=200)
