# SPDX-License-Identifier: GPL-3.0-or-later
"""HDF5, and so MATLAB v7.3 and Octave's -hdf5."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from ..._diagnosis import how_to_install
from ..._files.storage import blaming
from . import keysight_h5, octave
from .base import Array, Container, sliced_array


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

    variables: set[str] = set()  # Octave's

    def arrays_of(name: str, node: Any) -> list[Array]:
        if node.size == 1 and node.dtype.kind in "iuf":
            container.note_scalar(name, node[()])
        return sliced_array(name, node.shape, node.dtype, partial(dataset, node.name))

    def visit(name: str, node: Any) -> None:
        if "/" not in name and octave.is_variable(node):
            variables.add(name)
            octave.add_variable(container, name, node, arrays_of)
        if name.partition("/")[0] in variables:
            return
        if name.startswith("#") or node.attrs.get("MATLAB_class") in (b"char", b"logical"):
            return
        for key in node.attrs:
            with suppress(OSError, TypeError):  # of a type that NumPy lacks, so no rate
                container.note_scalar(f"{name}/{key}".lstrip("/"), node.attrs[key])
        if isinstance(node, h5py.Dataset) and node.size and "MATLAB_empty" not in node.attrs:
            container.arrays += arrays_of(name, node)

    with h5py.File(path, "r") as file:
        try:
            visit("", file)
            file.visititems(visit)
        except (KeyError, ValueError, TypeError, AttributeError, IndexError) as cause:
            raise ValueError(f"{path}: is cut off or damaged ({cause})") from None
        with blaming(path):
            keysight_h5.gather_channels(container, file)
    container.arrays = container.arrays or container.aliases
    return container
