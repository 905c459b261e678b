# SPDX-License-Identifier: GPL-3.0-or-later
"""The symbols that were sent, and which of them a received frame holds."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._captures import capture
from .._captures.sent_file import read_sent, sent_in
from .._model import prbs
from .._model.link import Link
from .._model.sent import Sent, from_array, nothing_known
from .._receivers import table

SEARCH_FRAMES = 4096
_PROBE_SYMBOLS = 512


def prbs_name(given: Any) -> str | None:
    """If that is what it is; a file of such a name comes first."""
    if not isinstance(given, str | os.PathLike) or os.path.exists(given):
        return None
    match = re.fullmatch(r"prbs-?(\d+)", os.fspath(given).lower())
    return match and _checks.choice("--sent", f"prbs{match[1]}", prbs.TAPS)


def are_bits(sent: Sent) -> bool:
    """Symbols of 4 points or more are all 0 or 1 for this long less than once in 2^64 times."""
    start = sent(0, min(sent.length or sent.period, 2**16))
    return bool(len(start) >= 64 and start.max() == 1)


def from_user(
    link: Link, given: Any, period: int = 0, variable: str | None = None, polarizations: int = 1
) -> Sent:
    """From a path or an array. With a `period`, its first so many symbols repeat."""
    period = _checks.integer("--period", period, 0, 2**62)
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        symbols = read_sent(path, link.points, variable, polarizations)
    else:
        container = capture.from_array("sent", given)
        path, symbols = container.path, sent_in(container, link.points, variable, polarizations)
    if period > len(symbols):
        raise ValueError(f"--period: is {period}, but {path} holds only {len(symbols)} symbols")
    return from_array(symbols, period, path)


class FrameMatcher:
    """A synchroniser gives whole payloads, but may have missed any number of them."""

    def __init__(self, link: Link, sent: Sent, payload_symbols: int) -> None:
        self._sent, self._payload_symbols = sent, payload_symbols
        self._receiver = table.receiver(link, "ss-map")
        self._chance = float(link.probabilities.max())
        self._next_frame, self._ever_matched = 0, False
        self._lost_frames = 0

    def skip(self, frames: int) -> None:
        """The metadata says that about so many were lost here."""
        self._lost_frames += frames

    @property
    def place(self) -> int:
        """Of the last frame's first symbol."""
        return (self._next_frame - 1) * self._payload_symbols

    def coming(self, frames: int) -> Iterator[tuple[int, np.ndarray]]:
        """The place and the symbols of each of the next, if any frame has matched."""
        first = max(0, self._next_frame + self._lost_frames)
        for frame in range(first, first + frames * self._ever_matched):
            place = frame * self._payload_symbols
            yield place, self._sent(place, self._payload_symbols)

    def sent_in(self, waveform: np.ndarray) -> np.ndarray:
        """A frame that matches nothing is taken as the next one, so that its errors count."""
        (decided,) = self._receiver.run([waveform])
        frame = max(0, self._next_frame + self._lost_frames)
        if not self._agrees(frame, decided):
            probe = decided[:_PROBE_SYMBOLS]
            candidates = (
                k
                for start in dict.fromkeys((frame, self._next_frame))
                for k in (*range(start, start + SEARCH_FRAMES), *range(max(0, start - 4), start))
            )
            found = next((k for k in candidates if self._agrees(k, probe)), None)
            if found is None and not self._ever_matched:
                return nothing_known(0, len(decided))
            frame = frame if found is None else found
        self._next_frame, self._ever_matched = frame + 1, True
        self._lost_frames = 0
        return self._sent(frame * self._payload_symbols, len(decided))

    def _agrees(self, frame: int, decided: np.ndarray) -> bool:
        count, chance = len(decided), self._chance
        agreements = np.sum(self._sent(frame * self._payload_symbols, count) == decided)
        spread = np.sqrt(count * chance * (1 - chance))
        return bool(agreements > min(count * chance + 7 * spread, count - 1))
