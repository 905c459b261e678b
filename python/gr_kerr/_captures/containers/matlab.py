# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB files before v7.3, which SciPy loads whole."""

import faulthandler
import os
import pickle
import signal
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from .base import Container, check_loadable, loaded_array


def _leaves(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names:
        for index, struct in enumerate(value.ravel("F"), 1):
            prefix = name if value.size == 1 else f"{name}({index})"
            for field in value.dtype.names:
                yield from _leaves(f"{prefix}.{field}", struct[field])
    elif value.dtype.kind == "O":
        for index, cell in enumerate(value.ravel("F"), 1):
            yield from _leaves(f"{name}{{{index}}}", cell)
    else:
        yield name, value


def _load(path: Path, in_declared_types: bool) -> dict[str, np.ndarray]:
    from scipy.io import loadmat

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = loadmat(file, mat_dtype=in_declared_types)
    except MemoryError:
        raise ValueError(f"{path}: is damaged, or too large for the memory") from None
    except Exception as cause:  # SciPy reports damage as whatever it trips over
        raise ValueError(f"{path}: is cut off or damaged ({cause})") from None
    named = (item for item in variables.items() if not item[0].startswith("__"))
    return dict(leaf for name, value in named for leaf in _leaves(name, value))


def _numbers(path: Path) -> dict[str, np.ndarray]:
    leaves = _load(path, False)
    # MATLAB stores whole doubles as integers. SciPy can undo that, but then drops imaginary parts.
    if whole := [name for name, v in leaves.items() if v.dtype.kind in "iu" and v.size > 1]:
        declared = _load(path, True)
        leaves.update({name: declared[name] for name in whole})
    return leaves


def _send_numbers(path: Path, reader: int, writer: int) -> NoReturn:
    try:
        os.close(reader)
        faulthandler.disable()
        with open(writer, "wb") as pipe:
            try:
                answer: Any = _numbers(path)
            except ValueError as refusal:
                answer = refusal
            pickle.dump(answer, pipe, pickle.HIGHEST_PROTOCOL)
    finally:
        os._exit(0)


def _numbers_from_a_child(path: Path) -> dict[str, np.ndarray]:
    """SciPy trusts a file's type codes, and a damaged one kills the process that reads it.

    It forks by itself, because multiprocessing allows a pool's worker no children.
    """
    import scipy.io  # noqa: F401 (so that each child need not)

    reader, writer = os.pipe()
    with open(reader, "rb") as pipe:
        try:
            with warnings.catch_warnings():  # the child uses no other thread's lock
                warnings.simplefilter("ignore", DeprecationWarning)
                if not (child := os.fork()):
                    _send_numbers(path, reader, writer)
        finally:
            os.close(writer)
        try:
            answer = pickle.load(pipe)
        except (EOFError, pickle.UnpicklingError):
            answer = ValueError(f"{path}: is damaged, or too large for the memory")
        except BaseException:
            os.kill(child, signal.SIGKILL)
            raise
        finally:
            with suppress(ChildProcessError):  # the program ignores SIGCHLD
                os.waitpid(child, 0)
    if isinstance(answer, ValueError):
        raise answer
    return answer


def _apply_tektronix_iq(container: Container, leaves: dict[str, np.ndarray]) -> None:
    """Its sampleInterval counts I and Q apart, as in its .wfm and .csv. Its sampleRate does not."""
    rates = container.sample_rates
    if "sampleInterval" in rates and np.ravel(leaves.get("waveformType", [])).tolist() == ["IQ"]:
        halved = rates.pop("sampleInterval") / 2
        if "sampleRate" not in rates:
            rates["sampleInterval"] = halved


def read(path: Path) -> Container:
    check_loadable(path, path.stat().st_size, "a MATLAB v5 file", "save it with -v7.3")
    container = Container(path, "MATLAB", [])
    leaves = _numbers_from_a_child(path)
    for name, value in leaves.items():
        container.note_scalar(name, value)
        container.arrays += loaded_array(name, value)
    _apply_tektronix_iq(container, leaves)
    return container
