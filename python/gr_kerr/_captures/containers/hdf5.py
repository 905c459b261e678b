# SPDX-License-Identifier: GPL-3.0-or-later
"""HDF5, and so MATLAB v7.3."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from ..._diagnosis import how_to_install
from ..._files.storage import blaming
from . import keysight_h5
from .base import Container, sliced_array


@contextmanager
def _dataset(path: Path, name: str) -> Iterator[Any]:
    import h5py

    with h5py.File(path, "r") as file:
        yield file[name]


def read(path: Path, format_name: str = "HDF5") -> Container:
    try:
        import h5py
    except ImportError:
        raise ValueError(f"{path}: {format_name} needs h5py; {how_to_install('h5py')}") from None
    container = Container(path, format_name, [])
    dataset = partial(_dataset, path.absolute())

    def visit(name: str, node: Any) -> None:
        if name.startswith("#") or node.attrs.get("MATLAB_class") in (b"char", b"logical"):
            return
        for key in node.attrs:
            with suppress(OSError, TypeError):  # of a type that NumPy lacks, so no rate
                container.note_scalar(f"{name}/{key}".lstrip("/"), node.attrs[key])
        if isinstance(node, h5py.Dataset) and node.size and "MATLAB_empty" not in node.attrs:
            if node.size == 1 and node.dtype.kind in "iuf":
                container.note_scalar(name, node[()])
            container.arrays += sliced_array(name, node.shape, node.dtype, partial(dataset, name))

    with h5py.File(path, "r") as file:
        try:
            visit("", file)
            file.visititems(visit)
        except (KeyError, ValueError, TypeError) as cause:
            raise ValueError(f"{path}: is cut off or damaged ({cause})") from None
        with blaming(path):
            keysight_h5.gather_channels(container, file)
    return container
