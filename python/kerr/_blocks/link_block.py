# SPDX-License-Identifier: GPL-3.0-or-later
"""What all blocks that take a Link share: construction, and changing the link while running."""

import hashlib
import threading
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from .. import _native
from .._model.link import Link, checked_link

Design = Callable[[Link], Any]  # returns a kernel
_FIXED_FIELDS = ("sps", "interferers")


def check_live_change(old: Link, new: Link) -> None:
    """The refusals that all blocks share, so that a chain accepts or refuses as one."""
    for name in _FIXED_FIELDS:
        if getattr(old, name) != getattr(checked_link(new), name):
            raise ValueError(
                f"{name}: cannot change from {getattr(old, name)} to {getattr(new, name)} once "
                "the blocks are made"
            )


def report_refusal(source: str, cause: Exception) -> None:
    gr.logger(source).warn(f"kept the old link. {cause}")


def _label(link: Link) -> Any:
    digest = hashlib.blake2b(repr(link).encode(), digest_size=8).digest()
    return _native.link_label(int.from_bytes(digest, "big"), link.power_dbm, link.bits_per_symbol)


def _changes_in(message: Any) -> dict[str, Any]:
    is_one_pair = pmt.is_pair(message) and pmt.is_symbol(pmt.car(message))
    try:
        if is_one_pair:
            return {pmt.symbol_to_string(pmt.car(message)): pmt.to_python(pmt.cdr(message))}
        return dict(pmt.to_python(message))
    except (TypeError, ValueError, RuntimeError):
        raise ValueError(f"message: must be a pair or dict of Link fields, not {message}") from None


class _LinkState:
    """Holds no reference to its block, which keeps it alive to handle messages."""

    def __init__(self, link: Link, design: Design) -> None:
        self.link, self.design = link, design
        self.lock = threading.RLock()

    def install(self, block: Any, link: Link, kernel: Any) -> None:
        with self.lock:
            try:
                _native.set_kernel(block, kernel, _label(link))
            except ValueError as cause:
                raise ValueError(f"link: cannot apply to {block.name()}: {cause}") from None
            self.link = link

    def on_message(self, block: Any, message: Any) -> None:
        try:
            with self.lock:
                link = self.link.replace(**_changes_in(message))
                check_live_change(self.link, link)
                if link != self.link:
                    self.install(block, link, self.design(link))
        except Exception as cause:  # it would otherwise end the block's thread
            report_refusal(block.name(), cause)


class LinkBlock:
    """Native blocks in series, each designed from the link. Most often there is one.

    Like `gr.hier_block2`, it passes what it does not know to the C++ object.
    """

    def __init__(self, link: Link, *designs: Design) -> None:
        checked_link(link)
        name = type(self).__name__
        kernels = [design(link) for design in designs]
        self._states = [_LinkState(link, design) for design in designs]
        self._parts = [_native.make_block(name, kernel, _label(link)) for kernel in kernels]
        for part, state in zip(self._parts, self._states, strict=True):
            _native.on_link_message(part, state.on_message)
        if len(kernels) == 1:
            self._block = self._parts[0]
        else:
            self._block = _series(name, self._parts, kernels[0].inputs, kernels[-1].outputs)

    @property
    def link(self) -> Link:
        return self._states[0].link

    def set_link(self, link: Link) -> None:
        """Changes the link, while running too. On a ValueError the old link stays."""
        check_live_change(self.link, link)
        if all(state.link == link for state in self._states):
            return
        kernels = [state.design(link) for state in self._states]
        for state, part, kernel in zip(self._states, self._parts, kernels, strict=True):
            state.install(part, link, kernel)

    def try_link(self, link: Link) -> bool:
        """`set_link` for GUI callbacks: a refusal is logged, and returns False."""
        try:
            self.set_link(link)
        except ValueError as cause:
            report_refusal(type(self).__name__, cause)
            return False
        return True

    def to_basic_block(self) -> Any:
        return self._block.to_basic_block()

    def __getattr__(self, name: str) -> Any:
        if name == "_block":  # __init__ has not got that far
            raise AttributeError(name)
        return getattr(self._block, name)


def _series(name: str, parts: list[Any], inputs: int, outputs: int) -> Any:
    whole = gr.hier_block2(
        name,
        gr.io_signature(inputs, inputs, gr.sizeof_gr_complex),
        gr.io_signature(outputs, outputs, gr.sizeof_gr_complex),
    )
    whole.connect(*parts)
    for port in range(inputs):
        whole.connect((whole, port), (parts[0], port))
    for port in range(outputs):
        whole.connect((parts[-1], port), (whole, port))
    whole.message_port_register_hier_in("link")
    for part in parts:
        whole.msg_connect(whole, "link", part, "link")
    return whole
