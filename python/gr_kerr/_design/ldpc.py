# SPDX-License-Identifier: GPL-3.0-or-later
"""LDPC codes by name: DVB-S2's, or any in an alist file."""

import functools
import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import _checks, _native
from .._files.alist import ParityChecks, parse_alist
from .dvb_s2_tables import ADDRESSES

ITERATIONS = 25
MOST_ITERATIONS = 1000
_DVB_LENGTHS = {"dvb-s2": 64_800, "dvb-s2-short": 16_200}
_DVB_GROUP = 360
_MOST_FILE_BYTES = 1 << 27  # more than the kernel's largest matrix takes

CodeName = str | os.PathLike[str]


class Decoded(NamedTuple):
    words: np.ndarray
    is_code_word: np.ndarray
    iterations: np.ndarray


@dataclass(frozen=True, eq=False)
class Code:
    """Bits are one a byte, and a word is a row."""

    name: str
    length: int
    information_bits: int
    digest: str
    information_positions: np.ndarray = field(repr=False)
    checks: ParityChecks = field(repr=False)
    native: _native.ldpc_code = field(repr=False)

    def encode(self, bits: np.ndarray) -> np.ndarray:
        return self.native.encode(bits)

    def decode(self, llrs: np.ndarray, iterations: int = ITERATIONS) -> Decoded:
        """LLRs are ln P(1)/P(0). A word that fails comes back as the decoder's best guess."""
        return Decoded(*self.native.decode(llrs, checked_iterations(iterations)))

    def __reduce__(self) -> tuple[Any, ...]:
        return _code_of, (self.name, self.checks)


def checked_iterations(iterations: Any, parameter: str = "iterations") -> int:
    return _checks.integer(parameter, iterations, 0, MOST_ITERATIONS)


def _code_of(name: str, checks: ParityChecks) -> Code:
    weights = np.unique(checks.checks, return_counts=True)[1]
    row_starts = np.concatenate([[0], np.cumsum(weights)])
    native = _native.ldpc_code(checks.length, row_starts, checks.bits)
    content = np.concatenate([[checks.length], row_starts, checks.bits]).astype("<u4")
    positions = native.information_positions.astype(np.intp)
    positions.flags.writeable = False
    digest = hashlib.sha256(content.tobytes()).hexdigest()
    return Code(name, checks.length, len(positions), digest, positions, checks, native)


@functools.lru_cache(maxsize=8)
def _dvb_s2_code(name: str) -> Code:
    length = _DVB_LENGTHS[name.partition(":")[0]]
    rows = [np.array(row.split(), np.int64) for row in ADDRESSES[name].split(",")]
    information_bits = _DVB_GROUP * len(rows)
    parity, lanes = np.arange(length - information_bits), np.arange(_DVB_GROUP)
    groups = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    checks = (np.concatenate(rows)[:, None] + lanes * (len(parity) // _DVB_GROUP)) % len(parity)
    bits = _DVB_GROUP * groups[:, None] + lanes
    # Each parity bit is in its own check and the next.
    checks = np.concatenate([checks.ravel(), parity, parity[1:]])
    bits = np.concatenate([bits.ravel(), information_bits + parity, information_bits + parity[:-1]])
    return _code_of(name, ParityChecks.of(length, checks, bits))


@functools.lru_cache(maxsize=4)
def _alist_code(name: str, data: bytes) -> Code:
    return _code_of(name, parse_alist(data))


def _dvb_hint(name: str) -> str:
    family = name.partition(":")[0]
    if family not in _DVB_LENGTHS:
        return (
            "The codes built in are DVB-S2's, such as dvb-s2:3/4 and dvb-s2-short:8/9. "
            "Give any other, such as DVB-S2X's, as an alist file"
        )
    rates = [known.partition(":")[2] for known in ADDRESSES if known.startswith(f"{family}:")]
    return f"The rates of {family} are {', '.join(rates)}, as in {family}:3/4"


def code_named(code: CodeName, parameter: str = "code") -> Code:
    """A file is read at every call, so a change to it is seen."""
    if not isinstance(code, str | os.PathLike) or not (name := os.fsdecode(code)):
        raise ValueError(
            f"{parameter}: must be a name such as 'dvb-s2:3/4' or an alist's path, not {code!r}"
        )
    if (plain := name.strip().lower()) in ADDRESSES:
        return _dvb_s2_code(plain)
    try:
        with Path(os.path.expanduser(name)).open("rb") as file:
            data = file.read(_MOST_FILE_BYTES + 1)
        if len(data) > _MOST_FILE_BYTES:
            raise ValueError(f"is over {_MOST_FILE_BYTES >> 20} MiB, too large for an alist")
        return _alist_code(name, data)
    except FileNotFoundError:
        raise ValueError(
            f"{parameter}: {name!r} is neither a code's name nor a file. {_dvb_hint(plain)}"
        ) from None
    except OSError as cause:
        raise ValueError(f"{parameter}: {name}: {cause.strerror}") from None
    except ValueError as cause:
        raise ValueError(f"{parameter}: {name}: {cause}") from None
