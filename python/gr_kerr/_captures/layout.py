# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of a file's arrays are meant, and their columns side by side."""

import os
import re
import warnings
from collections.abc import Iterator

import numpy as np

from .containers.base import Array, Container, column_of, plain_name, reading, split_columns
from .containers.times import TIME_NAME, seconds_in, time_step

_LEAST_ROWS = 16  # a shorter array, beside longer ones, is a setting
_ANGLE = r"(phase|angle)(rad|deg)?"
_IF_REAL = "for a real signal at an intermediate frequency, give --carrier-hz"
_ORDERS = (
    ("i", "q"),
    ("re", "im"),
    ("real", "imag"),
    ("real", "imaginary"),
    ("inphase", "quadrature"),
    ("xi", "xq", "yi", "yq"),
    ("ix", "qx", "iy", "qy"),
)


def _in_named_order(arrays: list[Array]) -> list[Array] | None:
    """The arrays in the order I, Q and X, Y, if their names say which each is."""
    words = [plain_name(array.name) for array in arrays]
    start = len(os.path.commonprefix(words))  # noqa: RUF071 (no paths)
    end = len(os.path.commonprefix([word[::-1] for word in words]))  # noqa: RUF071 (no paths)
    cores = [word[start : len(word) - end] for word in words]  # as in rx_i and rx_q
    for order in (*_ORDERS, *([("x", "y")] if arrays[0].is_complex else [])):
        for names in (words, cores):
            if sorted(names) == sorted(order):
                return [arrays[names.index(word)] for word in order]
    return None


def are_named_parts(arrays: list[Array]) -> bool:
    """Whether they are real, and their names call them I and Q."""
    return not arrays[0].is_complex and _in_named_order(arrays) is not None


def _is_time(array: Array) -> bool:
    is_vector = array.columns == 1 and not array.is_complex and array.rows > 1
    return is_vector and bool(re.fullmatch(TIME_NAME, plain_name(array.name)))


def _listed(arrays: list[Array]) -> str:
    return ", ".join(map(str, arrays[:20])) + (", ..." if len(arrays) > 20 else "")


def _called(container: Container, name: str) -> list[Array]:
    """A struct's field or a group's member may go by its last name, if that is unique."""
    wanted = "." + name.replace("/", ".").lstrip(".")
    paths = [("." + a.name.replace("/", "."), a) for a in (*container.arrays, *container.aliases)]
    return [a for path, a in paths if path == wanted] or [a for p, a in paths if p.endswith(wanted)]


def _named(container: Container, name: str, flag: str) -> Array:
    """NAME:K is a matrix's Kth column or row, from 1. A file's only matrix needs no name."""
    found = _called(container, name := name.strip())
    if not found and (part := re.fullmatch(r"(?:(.+):)?(\d+)", name)):
        matrices = [a for a in container.arrays if a.columns > 1]
        if len(found := _called(container, part[1]) if part[1] else matrices) == 1:
            matrix, number = found[0], int(part[2])
            if not 1 <= number <= matrix.columns:
                raise ValueError(
                    f"{flag}: {matrix} has columns 1 to {matrix.columns}, not {number}"
                )
            return column_of(matrix, number - 1, f"{matrix.name}:{number}")
    if len(found) != 1:
        raise ValueError(
            f"{flag}: {container.path} has {'several' if found else 'no'} arrays named "
            f"{name!r}; it holds {_listed(container.arrays)}"
        )
    return found[0]


def _evident(container: Container, polarizations: int, needs_iq: bool, flag: str) -> list[Array]:
    arrays = container.arrays
    if container.are_columns:
        return _in_named_order(arrays) or arrays
    arrays = (
        [a for a in arrays if a.rows >= _LEAST_ROWS] or [a for a in arrays if a.rows > 1] or arrays
    )
    arrays = [a for a in arrays if not _is_time(a)] or arrays
    if needs_iq:  # a real vector with no partner, such as the sent symbols, cannot be meant
        vectors = [a for a in arrays if a.columns == 1 and not a.is_complex]
        alone = [a for a in vectors if sum(other.rows == a.rows for other in vectors) == 1]
        arrays = [a for a in arrays if a not in alone] or arrays
    if len(arrays) == 1:
        return arrays
    if {(a.rows, a.columns, a.is_complex) for a in arrays} == {(arrays[0].rows, 1, False)} and (
        ordered := _in_named_order(arrays)
    ):
        return ordered
    if polarizations == 2 and [(a.rows, a.columns, a.is_complex) for a in arrays] == 2 * [
        (arrays[0].rows, 1, True)
    ]:
        return sorted(arrays, key=lambda array: array.name.lower())
    raise ValueError(
        f"{container.path}: holds several arrays: {_listed(arrays)}; choose with {flag}"
    )


def choose(
    container: Container, variable: str | None, polarizations: int, needs_iq: bool, flag: str
) -> list[Array]:
    """Arrays of one length, all real or all complex. `flag` is the option that gave `variable`."""
    if not container.arrays:
        raise ValueError(
            f"{container.path}: holds no vector or table of numbers; pickled objects, booleans, "
            "records and arrays of three axes are not read"
        )
    if variable is None:
        arrays = _evident(container, polarizations, needs_iq, flag)
    else:
        arrays = [_named(container, name, flag) for name in variable.split(",")]
        if len({array.name for array in arrays}) < len(arrays):
            raise ValueError(f"{flag}: names an array twice")
    if len({(array.rows, array.is_complex) for array in arrays}) > 1:
        raise ValueError(
            f"{container.path}: {_listed(arrays)} differ in length or kind; choose with {flag}"
        )
    return arrays


def without_times(container: Container, arrays: list[Array], may_be_real: bool) -> list[Array]:
    """The first column of a real matrix is time if it only rises, which no signal does."""
    matrix = arrays[0]
    if len(arrays) > 1 or matrix.is_complex or matrix.columns < 2 or matrix.rows < _LEAST_ROWS:
        return arrays
    times, *others = split_columns(matrix)
    with reading(container.path), np.errstate(all="ignore"):
        head = next(times.blocks(1024))[:, 0]
        if not (head[1:] > head[:-1]).all():
            return arrays
        step, only_rises, fault = time_step(times, 2e-7 if head.itemsize < 8 else 1e-15)
    if not only_rises:
        return arrays
    if len(others) == 1 and not may_be_real:
        raise ValueError(
            f"{container.path}: {matrix} is times and one channel, not I and Q; {_IF_REAL}"
        )
    container.bad_times = fault
    if not fault and step != 1 and not container.sample_rates:
        container.sample_rates["the time column"] = 1 / step
    return others


def check_parts(container: Container, arrays: list[Array]) -> None:
    """Real columns must be Cartesian."""
    if any(re.fullmatch(_ANGLE, plain_name(a.name)) and not a.is_complex for a in arrays):
        raise ValueError(f"{container.path}: {_listed(arrays)} are polar; save I and Q")


def refuse_layout(
    container: Container, arrays: list[Array], polarizations: int, flag: str
) -> ValueError:
    columns, kind = sum(array.columns for array in arrays), arrays[0].kind
    needs = {
        1: "one polarisation needs one complex column, or two real ones (I, Q)",
        2: "two polarisations need two complex columns (X, Y), or four real ones (XI, XQ, YI, YQ)",
    }[polarizations]
    if polarizations == 1 and columns * (1 + arrays[0].is_complex) == 4:
        needs += "; if they are X and Y, give --polarizations 2"
    if flag == "--variable" and kind == "real" and columns == polarizations:
        needs += f"; {_IF_REAL}"
    if len(container.arrays) > 1:
        needs += f"; choose among {_listed(container.arrays)} with {flag}"
    if len(arrays) == 1 and columns > 1:
        needs += f"; {flag} {arrays[0].name}:1 is its first column"
    return ValueError(
        f"{container.path}: gives {columns} {kind} column{'s' * (columns > 1)}, but {needs}"
    )


def blocks_of(container: Container, arrays: list[Array], rows: int) -> Iterator[list[np.ndarray]]:
    with reading(container.path):
        yield from map(list, zip(*(array.blocks(rows) for array in arrays), strict=True))


def sample_rate_of(container: Container, arrays: list[Array], was_named: bool) -> float | None:
    """The rate that the file states nearest to the arrays, or that its times imply."""
    rates, fault = dict(container.sample_rates), container.bad_times
    times = [a for a in container.arrays if _is_time(a) and a.rows == arrays[0].rows]
    if len(times) == 1 and times[0] not in arrays and not container.are_columns:
        with reading(container.path):
            is_single = next(times[0].blocks(1)).dtype.itemsize < 8
            step, _, fault = time_step(times[0], 2e-7 if is_single else 1e-15)
        if not fault and not rates and step != 1:
            rates[times[0].name] = 1 / (step * seconds_in(times[0].name))
    if fault:
        complaint = f"{container.path}: its time column {fault}"
        if not was_named:
            raise ValueError(f"{complaint}; resample it, or choose with --variable to ignore that")
        warnings.warn(f"{complaint}, and is ignored", stacklevel=2)

    each = [rate for array in arrays if (rate := _nearest_rate(container, rates, array))]
    if each and max(each) > 1.0001 * min(each):
        raise ValueError(f"{container.path}: {_listed(arrays)} differ in their sample rates")
    return next(iter(each), None)


def _nearest_rate(container: Container, rates: dict[str, float], array: Array) -> float | None:
    def shared_groups(name: str) -> int:
        groups, path = re.split(r"[./]", name)[:-1], re.split(r"[./:]", array.name)
        return len(groups) if path[: len(groups)] == groups else -1

    nearest = max(map(shared_groups, rates), default=0)
    rates = {name: rate for name, rate in rates.items() if shared_groups(name) == nearest}
    if rates and max(rates.values()) > 1.0001 * min(rates.values()):
        warnings.warn(
            f"{container.path}: {' and '.join(rates)} give different sample rates, so none is used",
            stacklevel=2,
        )
        return None
    return next(iter(rates.values()), None)
