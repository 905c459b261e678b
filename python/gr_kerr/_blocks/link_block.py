# SPDX-License-Identifier: GPL-3.0-or-later
"""What all blocks that take a Link share: construction, arrays, and changing the link."""

import logging
import os
import threading
import weakref
from collections.abc import Callable, Sequence
from functools import lru_cache
from types import ModuleType
from typing import Any, Literal, overload

import numpy as np

from .. import _flowgraphs, _native
from .._model.link import Link, checked_link, grid_of, signal_of
from .arrays import Job, run

Design = Callable[[Link], Any]  # returns a kernel
Noises = Callable[[Link], set[str]]  # names what a block adds; equal names are equal numbers
Limits = Callable[[Link], list[_native.input_limits]]  # of the inputs, which must be fields
_FIXED_FIELDS = ("sps", "interferers", "polarizations")


def check_live_change(old: Link, new: Link, holds_the_band: bool = False) -> None:
    """The refusals that all blocks share. One that `holds_the_band` is wired for each channel."""
    # Where symbols are isolated, a receiver may have a correlator for each of the link's levels.
    counts_channels = holds_the_band or signal_of(old).isolates_symbols
    for name in _FIXED_FIELDS:
        is_free = name == "interferers" and not counts_channels
        if getattr(old, name) != getattr(checked_link(new), name) and not is_free:
            raise ValueError(
                f"{name}: cannot change from {getattr(old, name)} to {getattr(new, name)} once "
                "the blocks are made"
            )
    if bool(signal_of(old).pulse_reach) != bool(signal_of(new).pulse_reach):
        raise ValueError(
            "pulse: cannot change between one symbol long and longer once the blocks are made"
        )


class LinkState:
    """Holds no reference to its block, which keeps it alive to handle messages."""

    def __init__(
        self,
        name: str,
        link: Link,
        design: Design,
        noises: Noises,
        limits: Limits,
        holds_the_band: bool,
    ) -> None:
        self._holds_the_band = holds_the_band
        self.link, self._design, self.noises = link, design, noises
        self.name, self.lock = name, threading.RLock()
        self._prepared = link, design(link)
        self.limits = lru_cache(maxsize=1)(limits)
        _LIVING.add(self)

    def kernel_for(self, link: Link) -> _native.kernel:
        """Raises a ValueError if the block could not change to it. The answer is kept."""
        with self.lock:
            check_live_change(self.link, link, self._holds_the_band)
            if link != self._prepared[0]:
                kernel = self._design(link)
                if not kernel.has_ports_of(self._prepared[1]):
                    raise ValueError(f"link: would change {self.name}'s rate or vector length")
                self._prepared = link, kernel
            return self._prepared[1]

    def current(self) -> tuple[Link, _native.kernel]:
        with self.lock:
            return self.link, self.kernel_for(self.link)

    def change(self, link: Link, block: Any = None) -> None:
        """`block` is the GNU Radio block that runs the kernel, if there is one."""
        with self.lock:
            if link != self.link and block is not None:
                _flowgraphs.side().retune(block, self, link)
            elif link != self.link:
                self.kernel_for(link)
            self.link = link


_LIVING: "weakref.WeakSet[LinkState]" = weakref.WeakSet()


def _renew_locks() -> None:
    """A thread that held one at a fork does not exist in the child."""
    for state in _LIVING:
        state.lock = threading.RLock()


os.register_at_fork(after_in_child=_renew_locks)


def check_all_blocks_can_change(old: Link, new: Link) -> None:
    """Asks every block that holds `old`, so that a chain can accept or refuse as one."""
    check_live_change(old, new)
    for state in [state for state in _LIVING if state.link is old]:
        state.kernel_for(new)


class LinkBlock:
    """A kernel that is designed from a link. It runs on arrays, or in a flowgraph.

    Like `gr.hier_block2`, it passes what it does not know to the GNU Radio block.
    """

    _holds_the_band = False
    _block: Any = None

    def __init__(
        self,
        link: Link,
        design: Design,
        noises: Noises = lambda _: set(),
        limits: Limits = lambda _: [],
    ) -> None:
        name = type(self).__name__
        self._state = LinkState(
            name, checked_link(link), design, noises, limits, self._holds_the_band
        )
        if _flowgraphs.is_loaded():  # GNU Radio numbers its blocks' aliases as they are made
            self._scheduled()

    def _scheduled(self) -> Any:
        """The GNU Radio block, which is made when it is first needed."""
        side = _flowgraphs.side()
        with self._state.lock:
            if self._block is None:
                self._block = self._make_block(side)
        return self._block

    def _make_block(self, side: ModuleType) -> Any:
        return side.make_block(self._state)

    @property
    def link(self) -> Link:
        """The link that it runs now."""
        return self._state.link

    def set_link(self, link: Link) -> None:
        """Changes to `link`, while running too. On a ValueError the old link stays."""
        with self._state.lock:
            self._state.change(link, self._block)

    def try_link(self, link: Link) -> bool:
        """`set_link` for GUI callbacks: a refusal of `link` is logged, and returns False."""
        try:
            self.set_link(link)
        except ValueError as cause:
            if self._block is None:
                logging.getLogger("gr_kerr").warning("kept the old link. %s", cause)
            else:
                _flowgraphs.side().report_refusal(type(self).__name__, cause)
            return False
        return True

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

        Every call starts the stream anew, so it repeats the same symbols and noise.

        Args:
            arrays: One for each input, time first, in the shape and unit that the block's own
                docstring gives. They are converted to its dtype. A source takes a count of items
                instead.
            all_outputs: Returns a tuple, which holds the optional outputs too.
            progress: Shows a progress bar.
        """
        outputs = self._run_on(arrays, all_outputs, progress)
        return tuple(outputs) if all_outputs else outputs[0]

    def _run_on(self, arrays: Sequence[Any], all_outputs: bool, progress: bool) -> list[np.ndarray]:
        link, kernel = self._state.current()
        job = Job(kernel, self._alphabet(link), limits=self._state.limits(link))
        return run(type(self).__name__, job, arrays, all_outputs, progress)

    def _alphabet(self, link: Link) -> int:
        """How many different symbols an input may hold."""
        grid = grid_of(link)
        return max(len(grid.transmitter(k).signal.points) for k in grid.channels[:2])

    def to_basic_block(self) -> Any:
        """What a flowgraph connects. Without GNU Radio, an ImportError says how to get it."""
        return self._scheduled().to_basic_block()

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
