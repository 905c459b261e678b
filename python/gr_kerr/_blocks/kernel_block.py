# SPDX-License-Identifier: GPL-3.0-or-later
"""What all blocks share: they run on arrays, and stand in for a GNU Radio block."""

import os
import threading
import weakref
from collections.abc import Sequence
from types import ModuleType
from typing import Any, Literal, overload

import numpy as np

from .. import _flowgraphs


class BlockState:
    """Holds no reference to its block, which keeps it alive to handle messages."""

    def __init__(self, name: str) -> None:
        self.name, self.lock = name, threading.RLock()
        LIVING.add(self)


LIVING: "weakref.WeakSet[BlockState]" = weakref.WeakSet()


def _renew_locks() -> None:
    """A thread that held one at a fork does not exist in the child."""
    for state in LIVING:
        state.lock = threading.RLock()


os.register_at_fork(after_in_child=_renew_locks)


class KernelBlock:
    """A kernel that runs on arrays, or in a flowgraph.

    Like `gr.hier_block2`, it passes what it does not know to the GNU Radio block.
    """

    _state: BlockState
    _block: Any = None
    _whole: Any = None  # a hierarchy around that, if `_make_block` makes one

    def __init__(self) -> None:
        if _flowgraphs.is_loaded():  # GNU Radio numbers its blocks' aliases as they are made
            self._scheduled()

    def _make_block(self, side: ModuleType) -> Any:
        raise NotImplementedError

    def _run_on(self, arrays: Sequence[Any], all_outputs: bool, progress: bool) -> list[np.ndarray]:
        raise NotImplementedError

    def _scheduled(self) -> Any:
        """The GNU Radio block, which is made when it is first needed."""
        side = _flowgraphs.side()
        with self._state.lock:
            if self._block is None:
                self._block = self._make_block(side)
        return self._block

    @overload
    def process(
        self, *arrays: Any, all_outputs: Literal[False] = False, progress: bool = False
    ) -> np.ndarray: ...

    @overload
    def process(
        self, *arrays: Any, all_outputs: Literal[True], progress: bool = False
    ) -> tuple[np.ndarray, ...]: ...

    def process(self, *arrays: Any, all_outputs: bool = False, progress: bool = False) -> Any:
        """What a new flowgraph would give for these finite inputs.

        Every call starts the stream anew, so it repeats the same symbols and noise. Only a part
        of the bench that was given no seed draws new noise.

        Args:
            arrays: One for each input, time first, in the shape and unit that the block's own
                docstring gives. They are converted to its dtype. A source takes a count of items
                instead.
            all_outputs: Returns a tuple, which holds the optional outputs too.
            progress: Shows a progress bar.
        """
        outputs = self._run_on(arrays, all_outputs, progress)
        return tuple(outputs) if all_outputs else outputs[0]

    def to_basic_block(self) -> Any:
        """What a flowgraph connects. Without GNU Radio, an ImportError says how to get it."""
        block = self._scheduled()
        return (block if self._whole is None else self._whole).to_basic_block()

    def __getattr__(self, name: str) -> Any:
        if self._block is not None:
            return getattr(self._block, name)
        lack = f"{type(self).__name__} has no attribute {name!r}"
        if name.startswith("_"):  # notebooks and pickle look for such names
            raise AttributeError(lack)
        try:
            block = self._scheduled()
        except ImportError as cause:
            raise AttributeError(f"{lack}. If that is a GNU Radio block's: {cause}") from None
        return getattr(block, name)
