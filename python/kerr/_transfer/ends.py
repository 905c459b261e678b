# SPDX-License-Identifier: GPL-3.0-or-later
"""What the senders share, and what the receivers share."""

import contextlib
import math
import threading
import time
import weakref
from typing import Any

import pmt
from gnuradio import gr
from gr_kerr import _checks
from gr_kerr._blocks.modem import modem_transmitter

from .._figure_text import rate_text
from .._message_block import MessageBlock

PDUS = pmt.intern("pdus")
POLL_S = 0.02
_LINE_S = 1.0
_SILENCE_S = 2.0  # a status comes each frame, which is more often than this from 10 kBd up


def bytes_in(pdu: Any) -> bytes | None:
    data = pmt.cdr(pdu) if pmt.is_pair(pdu) else pdu
    return bytes(pmt.u8vector_elements(data)) if pmt.is_u8vector(data) else None


class _Polling(MessageBlock):
    """Calls `_poll` from a thread of its own while the flowgraph runs."""

    _pause_s = POLL_S

    def __init__(self, name: str, is_used: bool) -> None:
        super().__init__(name)
        self._is_used, self._stopping = is_used, threading.Event()
        self._thread: threading.Thread | None = None
        self._log = gr.logger(name)

    def start(self) -> bool:
        """GNU Radio calls it."""
        if self._is_used:
            self._stopping = threading.Event()
            arguments = weakref.ref(self), self._stopping, self._pause_s
            self._thread = threading.Thread(target=_keep_polling, args=arguments, daemon=True)
            self._thread.start()
        return True

    def stop(self) -> bool:
        """GNU Radio calls it."""
        self._stopping.set()
        if self._thread:
            self._thread.join()
        return True

    def _poll(self) -> None:
        raise NotImplementedError


def _keep_polling(
    reference: "weakref.ref[_Polling]", stopping: threading.Event, pause_s: float
) -> None:
    while not stopping.wait(pause_s) and (block := reference()) is not None:
        try:
            block._poll()
        except OSError as failure:
            block._log.error(f"gave up: {failure}")
            return
        del block


class Sender(_Polling):
    def __init__(self, name: str, transmitter: modem_transmitter, is_used: bool) -> None:
        if not isinstance(transmitter, modem_transmitter):
            kind = type(transmitter).__name__
            raise ValueError(f"transmitter: must be a modem_transmitter, not {kind}")
        super().__init__(name, is_used)
        self._transmitter = transmitter
        self.message_port_register_out(PDUS)

    def _send(self, packet: bytes) -> None:
        self.message_port_pub(
            PDUS, pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), [*packet]))
        )


class Receiver(_Polling):
    """If it `prints`, that is how things stand, in each second in which they have changed."""

    def __init__(self, name: str, is_used: bool, prints: bool) -> None:
        super().__init__(name, is_used)
        self._prints = _checks.truth("prints", prints)
        self._status: dict[str, Any] = {}
        self._status_s = self._line_s = time.monotonic()
        self._line, self._printing = "", threading.Lock()
        for port, handler in (PDUS, self._on_pdu), (pmt.intern("status"), self._on_status):
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)

    def _on_pdu(self, pdu: Any) -> None:
        if self._is_used and (packet := bytes_in(pdu)) is not None:
            self._take(packet)

    def _on_status(self, message: Any) -> None:
        now_s = time.monotonic()
        self._status, self._status_s = dict(pmt.to_python(message)), now_s

    def _take(self, packet: bytes) -> None:
        raise NotImplementedError

    def _progress(self) -> str:
        raise NotImplementedError

    def _say(self, line: str, is_last: bool = False) -> None:
        with self._printing, contextlib.suppress(OSError):  # a closed pipe must not lose the file
            prints, self._prints = self._prints, self._prints and not is_last
            if prints:
                print(line, flush=True)

    def _poll(self) -> None:
        now_s = time.monotonic()
        if not self._prints or now_s - self._line_s < _LINE_S:
            return
        is_silent = not self._status or now_s - self._status_s > _SILENCE_S
        link = "no samples are coming" if is_silent else link_text(self._status)
        line = f"{self._progress()}; {link}"
        if line != self._line:
            self._say(line)
        self._line, self._line_s = line, now_s


def link_text(status: dict[str, Any]) -> str:
    if not status.get("locked") or math.isnan(status["snr_db"]):
        return f"no lock: {status['failure']}" if "failure" in status else "no lock"
    before, after = (rate_text(status[f"{side}_fec_ber"]) for side in ("pre", "post"))
    return (
        f"SNR {status['snr_db']:.1f} dB, BER {before} before FEC and {after} after, "
        f"{status['frames_failed']:,.0f} frames failed, {status['packets_lost']:,.0f} packets lost"
    )
