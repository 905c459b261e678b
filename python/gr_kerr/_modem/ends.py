# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels of the modem's transmitter and receiver."""

import hashlib

import numpy as np

from .. import _native
from .._coherent import framed, stages
from .._coherent.front import Front
from .._design import ldpc, transmitter_end
from .._design.frames import edge_periods
from .._model.link import Link, line_at_carrier, signal_of
from .frame import frame_of

_IDLE_PERIODS = 1024  # at each end of a finite signal, for a channel's filters and delays
NO_FRAME = (
    "it found no whole frame. Check that a modem_transmitter made the signal, with this link's "
    "constellation, entropy_bits and polarizations, and this code; and check the samples per "
    "symbol and the dispersion"
)
NO_GOOD_FRAME = (
    "it found headers, but no frame has passed its CRC. Either the SNR is too low for the code, or "
    "the transmitter has another code, constellation or entropy_bits"
)


def transmitter(link: Link, code: ldpc.Code | None) -> _native.kernel:
    codec = frame_of(signal_of(link), code).codec
    return _native.modem_transmitter(codec, transmitter_end.modulator(link))


def _session_of(packets: list[bytes]) -> int:
    """The same packets give the same waveform, and others are not taken for its repeat."""
    digest = hashlib.blake2b(digest_size=4)
    for packet in packets:
        digest.update(len(packet).to_bytes(4, "little") + packet)
    return int.from_bytes(digest.digest(), "little")


def finite_symbols(link: Link, code: ldpc.Code | None, packets: list[bytes]) -> np.ndarray:
    """At least one frame, between the end of an idle one and the start of another."""
    signal, queue = signal_of(link), _native.packer(_session_of(packets))
    frame = frame_of(signal, code)
    periods = _IDLE_PERIODS + edge_periods(signal, line_at_carrier(link))

    def idle() -> np.ndarray:
        return np.hstack([frame.codec.next_frame(queue) for _ in range(0, periods, frame.periods)])

    parts = [idle()[-periods * signal.polarizations :]]
    for packet in packets:
        queue.add(packet)
    while len(parts) == 1 or not queue.is_idle:
        parts.append(frame.codec.next_frame(queue))
    return np.hstack([*parts, idle()[: periods * signal.polarizations]])


def receiver(
    link: Link, code: ldpc.Code | None, input_sps: float | None, window_frames: int
) -> _native.kernel:
    frame = frame_of(signal_of(link), code)
    front = Front(stages.at_two_sps(signal_of(link)), line_at_carrier(link).dispersion)
    offset = stages.remaining_cycles(link, input_sps)
    resampler = _native.overlapped(stages.resampler(link, input_sps, is_alone=False))
    equalizer = framed.equalizer(front, frame.known, offset)
    return _native.modem_receiver(resampler, equalizer, frame.codec, window_frames, NO_GOOD_FRAME)
