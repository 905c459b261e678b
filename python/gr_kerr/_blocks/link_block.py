# SPDX-License-Identifier: GPL-3.0-or-later
"""What all blocks that take a Link share: construction, arrays, and changing the link."""

import logging
from collections.abc import Callable, Sequence
from functools import lru_cache
from types import ModuleType
from typing import Any

import numpy as np

from .. import _flowgraphs, _native
from .._model.link import Link, checked_link, grid_of, signal_of
from .._model.transceiver_entries import ENDS
from .arrays import Job, run
from .kernel_block import LIVING, BlockState, KernelBlock

Design = Callable[[Link], Any]  # returns a kernel
Noises = Callable[[Link], set[str]]  # names what a block adds; equal names are equal numbers
Limits = Callable[[Link], list[_native.input_limits]]  # of the inputs, which must be fields
_FIXED_FIELDS = ("sps", "interferers", "polarizations")


def _other_rates(link: Link) -> list[bool]:
    return [rate != link.symbol_rate for rate in grid_of(link).symbol_rates]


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
    if holds_the_band and _other_rates(old) != _other_rates(new):
        raise ValueError(
            "channels, symbol_rate: a neighbour cannot change between the channel under test's "
            "rate and another once the blocks are made"
        )
    for end in ENDS:
        if bool(getattr(old, end)) != bool(getattr(new, end)):
            raise ValueError(
                f"{end}: cannot change between ideal and a list of elements once the blocks are "
                "made; start with one that does nothing, such as [{'element': 'iq_imbalance'}]"
            )
    if bool(signal_of(old).pulse_reach) != bool(signal_of(new).pulse_reach):
        raise ValueError(
            "pulse: cannot change between one symbol long and longer once the blocks are made"
        )


class LinkState(BlockState):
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
        self._prepared = link, design(link)
        self.limits = lru_cache(maxsize=1)(limits)
        super().__init__(name)  # last, as other threads can then find it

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


def check_all_blocks_can_change(old: Link, new: Link) -> None:
    """Asks every block that holds `old`, so that a chain can accept or refuse as one."""
    check_live_change(old, new)
    for state in [*LIVING]:
        if isinstance(state, LinkState) and state.link is old:
            state.kernel_for(new)


class LinkBlock(KernelBlock):
    """A kernel that is designed from a link."""

    _holds_the_band = False
    _state: LinkState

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
        super().__init__()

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

    def _run_on(self, arrays: Sequence[Any], all_outputs: bool, progress: bool) -> list[np.ndarray]:
        link, kernel = self._state.current()
        job = Job(kernel, self._alphabet(link), limits=self._state.limits(link))
        return run(type(self).__name__, job, arrays, all_outputs, progress)

    def _alphabet(self, link: Link) -> int:
        """How many different symbols an input may hold."""
        return max(len(signal.points) for signal in grid_of(link).signals)
