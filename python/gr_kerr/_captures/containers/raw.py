# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples and nothing else."""

from pathlib import Path

from ..datatypes import Datatype
from .base import Container, size_of, stored_array


def datatype_in_name(path: Path) -> Datatype | None:
    try:
        return Datatype.named(path.suffix[1:], may_be_real=True)
    except ValueError:
        return None


def read(path: Path, datatype: Datatype, columns: int = 1) -> Container:
    parts = columns * (1 + datatype.is_complex)
    rows, spare = divmod(size_of(path), parts * datatype.scalar.itemsize)
    array = stored_array(path, [(0, rows)], datatype.scalar, columns, datatype.is_complex)
    cut_off = f"ends in the middle of a {datatype.name} sample" if spare else ""
    return Container(path, "raw", [array], cut_off=cut_off, datatype=datatype)
