# SPDX-License-Identifier: GPL-3.0-or-later
"""The symbols that were sent, and which of them a received frame holds."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from .._design import receive, transmit
from .._model.link import Link

UNKNOWN = -1
Sent = Callable[[int, int], np.ndarray]  # (first, count) -> int16 symbols, padded with UNKNOWN
SEARCH_FRAMES = 4096
_PROBE_SYMBOLS = 512


def _padded(symbols: np.ndarray, count: int) -> np.ndarray:
    return np.concatenate([symbols, np.full(count - len(symbols), UNKNOWN)]).astype(np.int16)


def nothing_known(first: int, count: int) -> np.ndarray:
    return np.full(count, UNKNOWN, np.int16)


def from_seed(link: Link, seed: int, symbols: int | None, period: int) -> Sent:
    source = transmit.symbol_source(link, seed, 0, period)

    def sent(first: int, count: int) -> np.ndarray:
        steps = count if symbols is None else max(0, min(count, symbols - first))
        return _padded(source.run(first=first, steps=steps)[0], count)

    return sent


def from_file(link: Link, path: Path) -> Sent:
    if not path.stat().st_size:
        raise ValueError(f"{path}: is empty")

    def sent(first: int, count: int) -> np.ndarray:
        with path.open("rb") as file:
            file.seek(first)
            symbols = np.frombuffer(file.read(count), np.uint8)
        if symbols.max(initial=0) >= len(link.points):
            place = first + np.argmax(symbols >= len(link.points))
            raise ValueError(
                f"{path}: byte {place} is past the link's {len(link.points)} points; check "
                "--constellation, and that the file has one index a byte and is not text"
            )
        return _padded(symbols, count)

    return sent


class FrameMatcher:
    """A synchroniser gives whole payloads, but may have missed any number of them."""

    def __init__(self, link: Link, sent: Sent, payload_symbols: int) -> None:
        self._sent, self._payload_symbols = sent, payload_symbols
        self._receiver = receive.receiver(link, "ss-map")
        self._chance = float(link.probabilities.max())
        self._next_frame, self._ever_matched = 0, False

    def sent_in(self, waveform: np.ndarray) -> np.ndarray:
        """A frame that matches nothing is taken as the next one, so that its errors count."""
        (decided,) = self._receiver.run([waveform])
        frame = self._next_frame
        if not self._agrees(frame, decided):
            probe = decided[:_PROBE_SYMBOLS]
            candidates = (*range(frame, frame + SEARCH_FRAMES), *range(max(0, frame - 4), frame))
            found = next((k for k in candidates if self._agrees(k, probe)), None)
            if found is None and not self._ever_matched:
                return nothing_known(0, len(decided))
            frame = frame if found is None else found
        self._next_frame, self._ever_matched = frame + 1, True
        return self._sent(frame * self._payload_symbols, len(decided))

    def _agrees(self, frame: int, decided: np.ndarray) -> bool:
        count, chance = len(decided), self._chance
        agreements = np.sum(self._sent(frame * self._payload_symbols, count) == decided)
        spread = np.sqrt(count * chance * (1 - chance))
        return bool(agreements > min(count * chance + 7 * spread, count - 1))
