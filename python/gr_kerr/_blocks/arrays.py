# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a block's kernel on a user's arrays, a piece at a time."""

import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks, _native
from .._progress import progress_bar

_PIECE_BYTES = 1 << 21  # on the widest port
_PIECE_SECONDS = 0.2  # Ctrl-C and the progress bar wait for a piece
_FIRST_PIECE_STEPS = 1024
_WARNING_KEY = "warning="  # of a stream's report


@dataclass(frozen=True)
class Job:
    """A kernel that is as yet untouched by any stream, and what its inputs may hold."""

    kernel: _native.kernel
    alphabet: int  # symbols are below this; 0 for a part, which has no link
    training_symbols: int = 0  # if above 0, the last input is read only this far
    limits: Sequence[_native.input_limits] = ()  # beyond which an input draws a warning
    noun: str = "symbol"  # what a byte holds


def _shape(port: _native.port, steps: int) -> tuple[int, ...]:
    items = steps * port.items_per_step
    return (items, port.vector_length) if port.vector_length > 1 else (items,)


def _plural(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)


class _Input:
    """One array, held as it was given. Its values are checked as each piece is converted."""

    def __init__(self, name: str, values: Any, port: _native.port, job: Job) -> None:
        self.name, self._port, self._alphabet, self._noun = name, port, job.alphabet, job.noun
        if np.ma.is_masked(values):
            raise ValueError(f"{name}: has masked entries; fill them first")
        try:
            self._array = np.asarray(values)
        except (TypeError, ValueError) as cause:
            raise ValueError(f"{name}: is not an array of numbers ({cause})") from None
        if self._array.shape[:1] != (0,):  # an empty list has neither a type nor columns
            self._check_type()
            self._check_shape()
        self.items = len(self._array)
        self.steps, spare = divmod(self.items, port.items_per_step)
        if spare:
            raise ValueError(
                f"{name}: its length of {self.items} is not a whole number of symbol periods, "
                f"of {port.items_per_step} items each"
            )

    def _check_type(self) -> None:
        kinds, wanted = {
            "u": ("biu", f"{self._noun}s, which are integers"),
            "f": ("iuf", "real numbers"),
            "c": ("iufc", "numbers"),
        }[self._port.dtype.kind]
        if self._array.dtype.kind not in kinds:
            raise ValueError(f"{self.name}: must hold {wanted}, not {self._array.dtype}")

    def _check_shape(self) -> None:
        shape, width = self._array.shape, self._port.vector_length
        if shape[1:] == (width,) or (width == 1 and len(shape) == 1):
            return
        hint = ""
        if len(shape) == 2 and shape[0] == width:
            hint = "; time is the first axis, so transpose it"
        elif width == 1 and shape[1:] == (2,):
            hint = (
                "; only a waveform of a link with polarizations=2 has two columns, "
                "and its symbols are X and Y in turn"
                if self._alphabet
                else "; only light has two columns, in a part with polarizations=2"
            )
        wanted = "(n,)" if width == 1 else f"(n, {width})"
        place = " on this link" * bool(self._alphabet)
        raise ValueError(f"{self.name}: must have shape {wanted}{place}, not {shape}{hint}")

    def piece(self, first: int, steps: int) -> np.ndarray:
        start = first * self._port.items_per_step
        given = self._array[start : start + steps * self._port.items_per_step]
        if not len(given):  # known symbols, past the training
            return np.zeros(_shape(self._port, steps), self._port.dtype)
        with np.errstate(over="ignore", invalid="ignore"):
            piece = np.require(given, self._port.dtype, "CA")
        if piece.dtype == np.uint8:
            good = (given >= 0) & (given <= np.uint8(self._alphabet - 1))
            wanted = f"a {self._noun} from 0 to {self._alphabet - 1}"
        elif piece.dtype == given.dtype:  # nothing can have overflowed
            return piece
        else:
            good = np.isfinite(piece.reshape(-1).view(np.float32))
            if not good.all():  # a NaN that was given passes, as it does in a flowgraph
                good = np.isfinite(piece) | ~np.isfinite(given).reshape(piece.shape)
            wanted = "finite in single precision"
        if not good.all():
            item = int(np.argmin(good.reshape(len(given), -1).all(axis=1)))
            raise ValueError(f"{self.name}: item {start + item} is {given[item]}, not {wanted}")
        return piece

    def keep_only(self, steps: int) -> None:
        self._array = self._array[: steps * self._port.items_per_step]


class Growing:
    """An output, sized for the usual rate. Only blocks that add or drop items make it grow or
    shrink."""

    def __init__(self, dtype: np.dtype, shape: int | tuple[int, ...]) -> None:
        self._array, self.items = np.empty(shape, dtype), 0

    def add(self, piece: np.ndarray) -> None:
        end = self.items + len(piece)
        if end > len(self._array):
            self._resize(end + end // 16)
        self._array[self.items : end] = piece
        self.items = end

    def whole(self) -> np.ndarray:
        self._resize(self.items)
        return self._array

    def _resize(self, items: int) -> None:
        self._array.resize((items, *self._array.shape[1:]), refcheck=False)


def _checked_inputs(name: str, job: Job, arrays: Sequence[Any]) -> list[_Input]:
    ports = job.kernel.input_ports
    if len(arrays) != len(ports):
        raise ValueError(
            f"{name}: takes {_plural(len(ports), 'array')}, one for each input, not {len(arrays)}"
        )
    inputs = [
        _Input(f"{name} input {index}", values, port, job)
        for index, (values, port) in enumerate(zip(arrays, ports, strict=True))
    ]
    first = inputs[0]
    for other in inputs[1:]:
        if job.training_symbols and other is inputs[-1]:
            if other.steps < min(first.steps, job.training_symbols):
                raise ValueError(
                    f"{other.name}: has {other.steps} known symbols, but training_symbols is "
                    f"{job.training_symbols}"
                )
            other.keep_only(job.training_symbols)
        elif other.steps != first.steps:
            raise ValueError(
                f"{other.name}: its length of {other.items} does not match input 0's of "
                f"{first.items}"
            )
    return inputs


def _checked_count(name: str, arguments: Sequence[Any]) -> int:
    if len(arguments) != 1 or not np.isscalar(arguments[0]):
        raise ValueError(f"count: {name} has no input, so give one number, as in process(1000)")
    return _checks.integer("count", arguments[0], 0, 2**40)


def _pieces(job: Job, steps: int) -> Iterator[tuple[int, int]]:
    """(first, steps), sized by how long the caller took over the one before."""
    ports = job.kernel.input_ports + job.kernel.output_ports
    widest = max(port.items_per_step * port.vector_length * port.dtype.itemsize for port in ports)
    most = max(_PIECE_BYTES // widest, 1)
    first, size = 0, min(_FIRST_PIECE_STEPS, most)
    while first < steps:
        stop = job.training_symbols if first < job.training_symbols else steps
        taken, began = min(size, stop - first, steps - first), time.monotonic()
        yield first, taken
        first += taken
        is_quick = time.monotonic() - began < _PIECE_SECONDS
        size = min(2 * size, most) if is_quick else max(size // 2, 1)


def _results(
    job: Job,
    inputs: list[_Input],
    steps: int,
    outputs: int,
    check: _native.input_check,
    said: list[str],
) -> Iterator[list[np.ndarray]]:
    """The stream's own warnings are added to `said`."""
    if steps == 0:
        return
    if not inputs:
        assert isinstance(job.kernel, _native.map)
        for first, size in _pieces(job, steps):
            yield job.kernel.run(first=first, steps=size, outputs=outputs)
        return
    gets_signals = threading.current_thread() is threading.main_thread()
    stream = job.kernel.open(outputs, interruptible=gets_signals)
    for first, size in _pieces(job, steps):
        pieces = [array.piece(first, size) for array in inputs]
        if job.limits:
            check.push(pieces)
        yield _noting_warnings(stream.push(pieces), stream, said)
    check.finish()
    yield _noting_warnings(stream.finish(), stream, said)


def warnings_in(reports: Sequence[dict[str, float]]) -> list[str]:
    keys = (key for report in reports for key in report)
    return [key.removeprefix(_WARNING_KEY) for key in keys if key.startswith(_WARNING_KEY)]


def _noting_warnings(
    pieces: list[np.ndarray], stream: _native.stream, said: list[str]
) -> list[np.ndarray]:
    said += warnings_in(stream.take_reports())
    return pieces


def _with_bar(
    results: Iterator[list[np.ndarray]], name: str, items: int
) -> Iterator[list[np.ndarray]]:
    """Counts output, because a long fibre takes much input before it starts to work."""
    with progress_bar(desc=name, total=items, unit="item", unit_scale=True) as bar:
        for pieces in results:
            bar.update(min(len(pieces[0]), items - bar.n))
            yield pieces
        bar.update(items - bar.n)


def run(
    name: str, job: Job, arguments: Sequence[Any], all_outputs: bool, progress: bool
) -> list[np.ndarray]:
    inputs = _checked_inputs(name, job, arguments) if job.kernel.inputs else []
    steps = inputs[0].steps if inputs else _checked_count(name, arguments)
    ports = job.kernel.output_ports[: None if all_outputs else 1]
    outputs = [Growing(port.dtype, _shape(port, steps)) for port in ports]
    check, has_warned = _native.input_check(job.kernel, job.limits), False
    said: list[str] = []
    results = _results(job, inputs, steps, len(ports), check, said)
    if progress:
        results = _with_bar(results, name, steps * ports[0].items_per_step)
    for pieces in results:
        if check.complaint and not has_warned:  # at once, as the run may be long
            warnings.warn(f"{name} {check.complaint}", stacklevel=4)
            has_warned = True
        while said:
            warnings.warn(f"{name}: {said.pop(0)}", stacklevel=4)
        for output, piece in zip(outputs, pieces, strict=True):
            output.add(piece)
    return [output.whole() for output in outputs]


def in_pieces(
    name: str, job: Job, arrays: Sequence[Any], progress: bool
) -> tuple[int, Iterator[list[np.ndarray]]]:
    """The inputs' length and their checked pieces, for a caller that runs the kernel itself."""
    inputs = _checked_inputs(name, job, arrays)
    steps = inputs[0].steps
    pieces: Iterator[list[np.ndarray]]
    pieces = ([array.piece(*piece) for array in inputs] for piece in _pieces(job, steps))
    return steps, _with_bar(pieces, name, inputs[0].items) if progress else pieces
