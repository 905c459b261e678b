# SPDX-License-Identifier: GPL-3.0-or-later
"""Forward error correction."""

from collections.abc import Sequence
from contextlib import suppress
from types import ModuleType
from typing import Any

import numpy as np

from .. import _native
from .._design.ldpc import ITERATIONS, Code, CodeName, checked_iterations, code_named
from .arrays import Job, run
from .kernel_block import BlockState, KernelBlock


class CodeBlock(KernelBlock):
    """A block of an LDPC code, which cannot change."""

    def __init__(self, name: str, code: Code, kernel: _native.kernel) -> None:
        self._state, self._code, self._kernel = BlockState(name), code, kernel
        super().__init__()

    @property
    def code(self) -> str:
        """The code's name, or its file's path."""
        return self._code.name

    @property
    def word_bits(self) -> int:
        """The length of a code word, n."""
        return self._code.length

    @property
    def information_bits(self) -> int:
        """The bits that a code word carries, k."""
        return self._code.information_bits

    @property
    def information_positions(self) -> np.ndarray:
        """Where a code word has those bits."""
        return self._code.information_positions

    def _make_block(self, side: ModuleType) -> Any:
        return side.make_plain_block(self._state.name, self._kernel)

    def _run_on(self, arrays: Sequence[Any], all_outputs: bool, progress: bool) -> list[np.ndarray]:
        if len(arrays) == 1:  # `run` refuses any other count, and what is not an array
            array = None
            with suppress(TypeError, ValueError):
                array = np.asanyarray(arrays[0])
            arrays = arrays if array is None else [self._prepared(array)]
        job = Job(self._kernel, alphabet=2, noun="bit")
        return run(self._state.name, job, arrays, all_outputs, progress)

    def _prepared(self, array: np.ndarray) -> np.ndarray:
        if array.ndim != 1:
            raise ValueError(
                f"{self._state.name} input 0: must be flat, one word after another, "
                f"not of shape {array.shape}"
            )
        return array


class ldpc_encoder(CodeBlock):
    """A systematic LDPC encoder. It fills a last, partial word with zeros, and warns.

    In: uint8 bits, one a byte, of shape (words * `information_bits`,).
    Out: uint8 bits, of shape (words * `word_bits`,).

    Args:
        code: A DVB-S2 code such as "dvb-s2:3/4" or "dvb-s2-short:8/9", or an alist file's path.
    """

    def __init__(self, code: CodeName) -> None:
        found = code_named(code)
        super().__init__("ldpc_encoder", found, _native.ldpc_encoder(found.native))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code,)

    def __repr__(self) -> str:
        return f"ldpc_encoder({self.code!r})"


def _within_single_precision(llrs: np.ndarray) -> np.ndarray:
    """The decoder finds its own scale, so doubles far from 1 are brought near it."""
    if not (type(llrs) is np.ndarray and llrs.dtype.kind == "f" and llrs.itemsize > 4):
        return llrs
    some = llrs.ravel()[:: llrs.size // 4096 | 1]
    exponents = np.frexp(some[np.isfinite(some) & (some != 0)])[1]
    typical = int(np.median(exponents)) if len(exponents) else 0
    with np.errstate(over="ignore", under="ignore"):
        # Only if all are far out: the others may be ordinary LLRs among certain ones.
        is_far = abs(typical) > 100 and np.abs(exponents).min() > 50
        return (np.ldexp(llrs, -typical) if is_far else llrs).astype(np.float32)


class ldpc_decoder(CodeBlock):
    """A layered LDPC decoder, which stops as soon as a word passes its checks.

    A word that fails gives the decoder's best guess. A last, partial word draws a warning, and is
    given only if it can be decoded. The `status` port counts the words, and those that failed.

    In: float32 LLRs, ln P(1)/P(0), of shape (words * `word_bits`,). They may have any scale, or be
    infinite. 0 and NaN are erasures.
    Out: uint8 bits, one a byte, of shape (words * `information_bits`,). Optional: uint8 of the same
    shape, which is 1 where the bit's word passed its checks.

    Args:
        code: A DVB-S2 code such as "dvb-s2:3/4" or "dvb-s2-short:8/9", or an alist file's path.
        iterations: The most that a word gets, up to 1,000.
    """

    def __init__(self, code: CodeName, iterations: int = ITERATIONS) -> None:
        found, self._iterations = code_named(code), checked_iterations(iterations)
        super().__init__(
            "ldpc_decoder", found, _native.ldpc_decoder(found.native, self._iterations)
        )

    @property
    def iterations(self) -> int:
        """The most that a word gets."""
        return self._iterations

    def _make_block(self, side: ModuleType) -> Any:
        # An alist's words are decoded side by side, so a call needs many. 2^21 LLRs are 8 MB.
        is_batched = not self.code.startswith(("dvb-s2:", "dvb-s2-short:"))
        batch_items = min(1024 * self.word_bits, 1 << 21) if is_batched else 0
        return side.make_plain_block(self._state.name, self._kernel, batch_items)

    def _prepared(self, array: np.ndarray) -> np.ndarray:
        if array.dtype.kind == "u" and array.size:
            raise ValueError(
                f"{self._state.name} input 0: must hold LLRs, which have signs, not {array.dtype}. "
                "For hard decisions, give 2.0 * bits - 1"
            )
        return _within_single_precision(super()._prepared(array))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, self.iterations)

    def __repr__(self) -> str:
        return f"ldpc_decoder({self.code!r}, iterations={self.iterations})"
