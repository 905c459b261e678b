# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing files whole or not at all, and reading versioned JSON."""

import csv
import io
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from numpy.linalg import LinAlgError

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete and on the disk."""
    path = Path(path)
    in_place = path.exists() and not path.is_file()  # such as /dev/null, which must stay itself
    draft = path if in_place else path.with_name(f".{path.name}.partial")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            if not in_place:
                os.fsync(file.fileno())
        if not in_place:
            draft.replace(path)
    except OSError as failure:
        if failure.filename not in (None, str(draft)):
            raise
        raise OSError(failure.errno, failure.strerror, str(path)) from None
    finally:
        if not in_place and draft.exists():
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())


def write_csv(path: PathLike, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    lines = []
    for cells in (columns, *([_as_text(row.get(name)) for name in columns] for row in rows)):
        # Older Pythons quote a line break in a cell only if it is in the terminator.
        csv.writer(line := io.StringIO(), lineterminator="\r\n").writerow(cells)
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    write_text(path, "".join(lines))


def _as_text(cell: Any) -> Any:
    """A spreadsheet runs some cells as formulas, unless an apostrophe goes first."""
    if not (isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))):
        return cell
    try:
        float(cell)
    except ValueError:
        return f"'{cell}"
    return cell


def read_json(path: PathLike) -> Any:
    try:
        return json.loads(Path(path).read_bytes())  # from bytes, it detects a BOM and UTF-16
    except (ValueError, RecursionError) as cause:
        raise ValueError(f"{path}: is not valid JSON ({cause})") from None


def check_format(path: PathLike, document: Any, name: str, newest_version: int) -> None:
    if not isinstance(document, dict) or document.get("format") != name:
        raise ValueError(f"{path}: is not a {name} file")
    version = document.get("format_version")
    if version not in range(1, newest_version + 1):
        raise ValueError(
            f"{path}: has format version {version!r}, and this gr-kerr reads up to "
            f"{newest_version}; upgrade gr-kerr"
        )


@contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    """Turns a failure to make sense of a parsed document into one that names the file."""
    try:
        yield
    except KeyError as missing:
        raise ValueError(f"{path}: lacks the field {missing}") from None
    except (
        TypeError,
        ValueError,
        AttributeError,
        IndexError,
        OverflowError,
        LinAlgError,
        csv.Error,
    ) as cause:
        raise ValueError(f"{path}: {cause}") from None
