# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem: packets in, packets out."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from .. import _flowgraphs, _native
from .._design import ldpc
from .._design.transmitter_end import modulator
from .._model.link import Link, signal_of
from .._modem import ends
from .._modem.frame import frame_of
from .arrays import Growing, Job, in_pieces, run, warnings_in
from .link_block import LinkBlock

_FRAME_FIELDS = ("constellation", "priors", "entropy_bits")
_WINDOW_FRAMES = 4  # of the status port's rates. Their 2,000 pilots put the SNR within 0.1 dB
# An acquisition takes up to 0.2 s, and a radio of 2 Msym/s that had to wait would overflow.
_WAITING_PERIODS, _MOST_WAITING_SAMPLES = 2**19, 2**22


class _Modem(LinkBlock):
    def __init__(
        self,
        link: Link,
        code: ldpc.CodeName | None,
        design: Callable[[Link, ldpc.Code | None], _native.kernel],
    ) -> None:
        self._code = chosen = None if code is None else ldpc.code_named(code)

        def checked_design(changed: Link) -> _native.kernel:
            for name in (*_FRAME_FIELDS, "rolloff"):
                if getattr(changed, name) != getattr(link, name):
                    raise ValueError(f"{name}: cannot change once a modem's blocks are made")
            return design(changed, chosen)

        super().__init__(link, checked_design)

    @property
    def frame_periods(self) -> int:
        """The symbol periods in a frame."""
        return frame_of(signal_of(self.link), self._code).periods

    @property
    def frame_bytes(self) -> int:
        """How much of a long packet a frame carries. Each further packet in it takes 2 bytes."""
        return frame_of(signal_of(self.link), self._code).payload_bytes


def _as_bytes(index: int, packet: Any) -> bytes:
    if isinstance(packet, np.ndarray) and packet.dtype == np.uint8 and packet.ndim == 1:
        packet = packet.tobytes()
    if not isinstance(packet, bytes | bytearray | memoryview):
        raise ValueError(f"packets: item {index} must be bytes, not {type(packet).__name__}")
    if len(packet := bytes(packet)) > _native.most_packet_bytes:
        raise ValueError(f"packets: item {index} has {len(packet)} bytes, and 64 MiB is the most")
    return packet


def _checked_packets(arguments: Sequence[Any]) -> list[bytes]:
    given = arguments[0] if len(arguments) == 1 else None
    if isinstance(given, bytes | bytearray | memoryview | str) or not isinstance(given, Iterable):
        raise ValueError('packets: give one list of bytes, as in process([b"one", b"two"])')
    return [_as_bytes(index, packet) for index, packet in enumerate(given)]


class modem_transmitter(_Modem):
    """Packets to a waveform: a CRC, a scrambler, shaping, an LDPC code, a header and pilots.

    In a flowgraph it never ends, and sends idle frames while it has no packet.

    In: PDUs of bytes at the message port `pdus`, each of up to 64 MiB. `process` takes a list of
        `bytes`.
    Out: the field, complex64 in sqrt(W), of shape (samples,), or (samples, 2) with two
        polarisations, at `link.sps` samples per symbol.

    Args:
        link: Gives the signal, its shaping, the transmitter and the launch power. Its pulse must be
            rrc.
        code: "dvb-s2:3/4", "dvb-s2-short:8/9" or the like, or an alist file. None is no FEC.
    """

    def __init__(self, link: Link, code: ldpc.CodeName | None = None) -> None:
        super().__init__(link, code, ends.transmitter)

    def backlog_bytes(self) -> int:
        """What waits to be sent in a flowgraph. A sender can pace itself by it."""
        return 0 if self._block is None else _flowgraphs.side().backlog_bytes(self._block)

    def _run_on(self, arrays: Sequence[Any], all_outputs: bool, progress: bool) -> list[np.ndarray]:
        link = self.link
        symbols = ends.finite_symbols(link, self._code, _checked_packets(arrays))
        job = Job(modulator(link), len(link.points))
        return run(type(self).__name__, job, [symbols], False, progress)


class modem_receiver(_Modem):
    """A waveform to packets: the coherent receiver on the frames' headers and pilots, and FEC.

    It needs no seed, and may start at any time. A packet comes whole or not at all, never twice,
    and in order. The `status` port has a message each frame.

    In: complex64, of shape (samples,), or (samples, 2) with two polarisations, at any scale.
    Out: PDUs of bytes at the message port `pdus`; `process` returns a list of `bytes`. Optionally
        the equalised points too, complex64 on the scale of `link.points`, of shape (symbols,), X
        and Y in turn, and 0 while it has no lock.

    Args:
        link: Gives the signal, and the CD to undo. Its pulse must be rrc.
        code: The transmitter's.
        input_sps: Samples per symbol at the input, which need not be whole. None is the link's.

    Attributes:
        status: After `process`, the keys of the `status` port, with rates over the whole input.
    """

    def __init__(
        self,
        link: Link,
        code: ldpc.CodeName | None = None,
        *,
        input_sps: float | None = None,
    ) -> None:
        self._input_sps, self.status = input_sps, dict[str, Any]()
        super().__init__(
            link, code, lambda link, code: ends.receiver(link, code, input_sps, _WINDOW_FRAMES)
        )

    def _make_block(self, side: ModuleType) -> Any:
        block = super()._make_block(side)
        samples = _WAITING_PERIODS * (self._input_sps or self.link.sps)
        self._whole = side.around_modem(block, int(min(samples, _MOST_WAITING_SAMPLES)))
        return block

    def _run_on(self, arrays: Sequence[Any], all_outputs: bool, progress: bool) -> list[Any]:
        name, kernel = type(self).__name__, ends.receiver(self.link, self._code, self._input_sps, 0)
        samples, pieces = in_pieces(name, Job(kernel, 1), arrays, progress)
        stream, packets, said = kernel.open(), list[bytes](), set[str]()
        points, reports = Growing(np.dtype(np.complex64), 0), list[dict[str, float]]()

        def take(outputs: list[np.ndarray]) -> None:
            packets.extend(stream.take_packets())
            if new := stream.take_reports():
                reports[:] = new
                said.update(warnings_in(new))
            if all_outputs:
                points.add(outputs[0])

        for piece in pieces:
            take(stream.push(piece))
        take(stream.finish())
        self.status = _status_of(reports[-1])
        said -= {ends.NO_GOOD_FRAME}  # which only the whole input can tell
        for diagnostic in filter(None, [*said, samples and _diagnostic(self.status)]):
            warnings.warn(f"{name}: {diagnostic}", stacklevel=3)
        return [packets, points.whole()]


def _status_of(report: dict[str, float]) -> dict[str, Any]:
    status: dict[str, Any] = {}
    for key, value in report.items():
        if key.startswith("failure="):
            status["failure"] = key.removeprefix("failure=")
        elif key.startswith(("frames", "packets")):
            status[key] = int(value)
        elif key != "item" and "=" not in key:
            status[key] = bool(value) if key == "locked" else value
    return status


def _diagnostic(status: dict[str, Any]) -> str | None:
    if status["frames"]:
        return None
    if status["frames_failed"]:
        return f"{ends.NO_GOOD_FRAME}. The pilots show {status['snr_db']:.1f} dB"
    return ends.NO_FRAME
