# SPDX-License-Identifier: GPL-3.0-or-later
"""A modem's packets over a random link of `random_captures`, with random outages, and the verdict.

Times are in symbol periods from the start of the transmitter's signal.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
import random_captures
from gnuradio import kerr
from gr_kerr._design import ldpc
from gr_kerr._modem import ends

KINDS = ("zeros", "noise", "fade", "overflow", "slip", "retune", "jam", "repeat")
CODE = "dvb-s2:3/4"
# Es/N0 at which an ideal receiver loses one of that code's words in 100; see docs/fec.md.
THRESHOLDS_DB = {"qpsk": 4.0, "16qam": 10.05, "64qam": 15.2}


class Run(NamedTuple):
    link: Any
    code: str
    packets: list[bytes]
    spans: np.ndarray  # the start and the end of the frames that each packet is in
    samples: np.ndarray
    sps: float
    outages: list[tuple[str, float, float]]
    frame_periods: int
    drawn: dict[str, Any]


def plain_link(**fields):
    given = {"pulse": "rrc", "rolloff": 0.1, "sps": 2, "interferers": 0, "beta2_ps2_km": 0}
    return kerr.Link(**given | fields)


def with_noise(rng, waveform, snr_db, sps=2):
    deviation = float(np.sqrt(np.mean(abs(waveform) ** 2) * sps * 10 ** (-snr_db / 10)))
    return waveform + deviation * random_captures._noise(rng, *waveform.shape)


def _packets(rng, total, are_zeros):
    """No two have the same length, so that even packets of zeros can be told apart."""
    packets = []
    for size in rng.permutation(2000):
        if (total := total - size - 2) < 0:
            break
        packets.append(bytes(int(size)) if are_zeros else rng.bytes(size))
    return packets


def _spoilt(rng, samples, kind, start, count):
    """After a gap, the gain, the phase and the order of X and Y are new."""
    part, rest = samples[start : start + count], samples[start + count :]
    if kind == "repeat":
        return np.concatenate([samples[:start], samples[max(start - count, 0) :]])
    noise = random_captures._noise(rng, *part.shape) * samples[-4096:].std()
    levels = {"zeros": 0, "fade": 0.03, "noise": 1, "jam": 30}
    part = part[:0] if kind == "overflow" else levels[kind] * noise
    rest = rest * np.complex64(np.exp(2j * np.pi * rng.random()) * 10 ** rng.uniform(-0.3, 0.3))
    rest = rest[:, ::-1] if rest.ndim == 2 and rng.random() < 0.5 else rest
    return np.concatenate([samples[:start], part, rest])


def draw(seed, frames=10, outages=2, code=CODE, kinds=KINDS, fields=None, **overrides):
    """Three runs in ten send only zeros."""
    drawn, rng = random_captures.conditions(seed, **overrides), np.random.default_rng([seed, 3])
    link = kerr.Link(**random_captures.fields_of(drawn), sps=2, interferers=0, **fields or {})
    sender = kerr.modem_transmitter(link, code)
    frame, room = sender.frame_periods, sender.frame_bytes
    packets = _packets(rng, frames * room, rng.random() < 0.3)
    symbols = ends.finite_symbols(link, ldpc.code_named(code), packets)
    periods = len(symbols) // link.polarizations
    filled = np.cumsum([0] + [len(packet) + 2 for packet in packets]) / room
    lead = (periods - np.ceil(filled[-1]) * frame) / 2
    spans = lead + frame * np.c_[np.floor(filled[:-1]), np.ceil(filled[1:])]

    starts, events, lo_steps = np.sort(rng.uniform(0, periods, outages)), [], []
    for at, later in itertools.pairwise([*starts, np.inf]):
        kind, length = str(rng.choice(kinds)), min(frame * 10 ** rng.uniform(-4, 0.2), later - at)
        if kind == "slip":
            lo_steps.append((at, np.pi / 2 * rng.integers(1, 4), 0))
        if kind == "retune":
            lo_steps.append((at, rng.uniform(0, 2 * np.pi), rng.uniform(-0.06, 0.06)))
        events.append((kind, at, length))
    if any(kind == "retune" for kind, _, _ in events):  # which would cut into the band
        overrides = {"wall": 0} | overrides
    capture = random_captures.draw(
        seed, periods, symbols, link.points, lo_steps=lo_steps, **overrides
    )

    sps, samples = drawn["sps"], capture.samples
    tail = abs(random_captures.spread_of(capture.drawn)) * (0.64 + drawn["rolloff"] / 2) + 32
    touched = [("start", -np.inf, drawn["start"] + tail * (drawn["start"] > 1))]
    for kind, at, length in events[::-1]:
        if kind not in ("slip", "retune"):
            start = int(max(at - drawn["start"] + drawn["silence"], 0) * sps)
            samples = _spoilt(rng, samples, kind, start, int(length * sps) + 1)
        is_gap = kind not in ("slip", "retune", "repeat")
        touched.insert(1, (kind, at - tail, at + length * is_gap + tail))
    return Run(link, code, packets, spans, samples, sps, touched, frame, capture.drawn)


def verdict(run, received):
    """Why it fails, or None.

    No packet may be wrong, twice or out of order. An outage may cost only the frames that it
    touches, which hold less than two frames that it does not.
    """
    numbers = {packet: number for number, packet in enumerate(run.packets)}
    got = [numbers.get(packet, -1) for packet in received]
    if -1 in got or got != sorted(set(got)):
        return "a packet is wrong, twice or out of order"
    is_excused = np.zeros(len(run.packets), bool)
    for _, start, stop in run.outages:
        is_excused |= (run.spans[:, 0] < stop) & (run.spans[:, 1] > start)
    is_excused[got] = True
    if not is_excused.all():
        frames = np.unique(run.spans[~is_excused] // run.frame_periods).astype(int).tolist()
        return f"lost {np.sum(~is_excused)} packets that no outage touched, about frames {frames}"
    return None
