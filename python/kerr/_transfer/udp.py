# SPDX-License-Identifier: GPL-3.0-or-later
"""UDP datagrams over a one-way link, one a packet.

The stock Socket PDU cannot see a modem's backlog, so a sender that is too fast would queue minutes
of datagrams. As a client it also listens on every interface.
"""

import socket
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from gr_kerr._blocks.modem import modem_transmitter

from .ends import POLL_S, Receiver, Sender

_MOST_BACKLOG_BYTES = 2**20
_WARNING_S = 5.0


@contextmanager
def _naming(address: int | str) -> Iterator[None]:
    try:
        yield
    except OSError as failure:
        raise OSError(f"address: UDP {address}: {failure.strerror}") from None


def _socket_for(block: object, address: int | str) -> tuple[socket.socket, Any]:
    host, _, port = str(address).rpartition(":")
    if not (port.isascii() and port.isdigit() and 0 < int(port) < 2**16):
        raise ValueError(
            f"address: must be a UDP port from 1 to 65535, or HOST:PORT, not {address!r}"
        )
    with _naming(address):
        found = socket.getaddrinfo(host.strip("[]") or "127.0.0.1", port, type=socket.SOCK_DGRAM)
        family, kind, _, _, place = min(found, key=lambda each: each[0] != socket.AF_INET)
        made = socket.socket(family, kind)
    weakref.finalize(block, made.close)
    return made, place


class udp_sender(Sender):
    """Listens for UDP datagrams, and gives each to a modem as a packet.

    While 1 MiB waits to be sent it drops them, with a warning.

    Out: PDUs at the message port `pdus`, for the transmitter's.

    Args:
        transmitter: The `modem_transmitter`, whose backlog it watches.
        address: A port of 127.0.0.1 to listen on, or "HOST:PORT". With None the block does nothing.
    """

    _pause_s = 0  # it waits on the socket

    def __init__(self, transmitter: modem_transmitter, address: int | str | None) -> None:
        super().__init__("udp_sender", transmitter, address is not None)
        self._dropped = self._told = 0
        self._warned_s = -_WARNING_S
        if address is not None:
            self._socket, place = _socket_for(self, address)
            self._socket.settimeout(POLL_S)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _MOST_BACKLOG_BYTES)
            with _naming(address):
                self._socket.bind(place)

    def _poll(self) -> None:
        with suppress(TimeoutError):
            datagram = self._socket.recv(2**16)
            if self._transmitter.backlog_bytes() < _MOST_BACKLOG_BYTES:
                self._send(datagram)
            else:
                self._dropped += 1
        if self._dropped > self._told and time.monotonic() - self._warned_s >= _WARNING_S:
            self._told, self._warned_s = self._dropped, time.monotonic()
            self._log.warn(f"datagrams come faster than the link; {self._dropped:,} dropped so far")


class udp_receiver(Receiver):
    """Passes on each packet of a modem's as a UDP datagram.

    In: a `modem_receiver`'s message ports `pdus` and, for the lines that it prints, `status`.

    Args:
        address: A port of 127.0.0.1 to send to, or "HOST:PORT". With None the block does nothing.
        prints: Whether to print the count, and the state of the link, each second.
    """

    def __init__(self, address: int | str | None, *, prints: bool = True) -> None:
        super().__init__("udp_receiver", address is not None, prints)
        self._datagrams, self._refusal = 0, ""
        if address is not None:
            self._socket, self._place = _socket_for(self, address)

    def _take(self, packet: bytes) -> None:
        try:
            self._socket.sendto(packet, self._place)
            self._datagrams += 1
        except OSError as failure:
            if str(failure) != self._refusal:
                self._log.warn(f"dropped a packet of {len(packet):,} bytes: {failure.strerror}")
            self._refusal = str(failure)

    def _progress(self) -> str:
        return f"{self._datagrams:,} datagrams"
