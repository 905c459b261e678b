# SPDX-License-Identifier: GPL-3.0-or-later
"""A Python block with message ports alone, which may be freed while it is still connected."""

import weakref
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from . import _scheduler


class MessageBlock(gr.basic_block):
    """GNU Radio's gateway keeps a bare pointer to its block, and crashes if that has been freed.

    The native block in its place refers to this one weakly, and does nothing once it is gone.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name=name, in_sig=None, out_sig=None)
        self._handlers: dict[str, Callable[[Any], None]] = {}
        self.gateway = _scheduler.message_block(
            name,
            self._weakly(lambda block: block.start()),
            self._weakly(lambda block: block.stop()),
        )

    def set_msg_handler(self, which_port: Any, handler_function: Callable[[Any], None]) -> None:
        """Calls `handler_function` with each message to `which_port`, while this block lives."""
        port = str(which_port)
        self._handlers[port] = handler_function
        self.gateway.on_message(
            which_port, self._weakly(lambda block, message: block._handlers[port](message))
        )

    def _weakly(self, method: Callable[..., Any]) -> Callable[..., None]:
        reference = weakref.ref(self)

        def call(*arguments: Any) -> None:
            if (block := reference()) is not None:
                method(block, *arguments)

        return call
