# SPDX-License-Identifier: GPL-3.0-or-later
"""What all the channels launch, at any place in the stream."""

import numpy as np

from .._design import pilots, transmit, transmitter_end
from .._design.pilots import Framing
from .._model.link import Link, grid_of
from .stages import window


def check_whole_periods(link: Link, symbols: int) -> None:
    if symbols % link.polarizations:
        raise ValueError(f"symbols: must be even with two polarisations, not {symbols}")


class Transmitters:
    """The first `count` channels. They send `periods` symbol periods, and `guard` more at each end.
    With `framing`, the periods include channel 0's pilots."""

    def __init__(
        self, link: Link, seed: int, symbols: int, framing: Framing | None, guard: int, count: int
    ) -> None:
        channels, grid = range(count), grid_of(link)
        self.sources = [transmit.symbol_source(grid, seed, c) for c in channels]
        others = [c for c in channels if transmit.has_other_rate(grid, c)]
        self._retimed = {c: transmit.retimed(grid, seed, c) for c in others}
        self.modulators = [
            [] if c in others else transmitter_end.modulator_stages(link, c) for c in channels
        ]
        self._link, self._payload_symbols, self._framing = link, symbols, framing
        check_whole_periods(link, symbols)
        self._guard = guard
        self.periods = symbols // link.polarizations
        if framing:
            self.periods += (-(-symbols // framing.payload_symbols) + 1) * framing.pilot_symbols

    def symbols(self, start: int, stop: int, channel: int = 0) -> np.ndarray:
        """Of those periods; zero outside the stream."""
        first, last = self._within(start, stop)
        pols = self._link.polarizations
        if self._framing and channel == 0:
            first, inside = self._framed(self._framing, first, last)
        else:
            (inside,) = self.sources[channel].run(first=first * pols, steps=(last - first) * pols)
        return window(inside, first * pols, start * pols, stop * pols)

    def waveforms(self, start: int, stop: int) -> list[np.ndarray]:
        first, last = self._within(start, stop)
        sps = self._link.sps
        launched = (self._launched(c, first, last) for c in range(len(self.sources)))
        return [window(waveform, first * sps, start * sps, stop * sps) for waveform in launched]

    def _within(self, start: int, stop: int) -> tuple[int, int]:
        first = max(start, -self._guard)
        return first, max(min(stop, self.periods + self._guard), first)

    def _launched(self, channel: int, start: int, stop: int) -> np.ndarray:
        if channel in self._retimed:
            return self._retimed[channel].run(first=start, steps=stop - start)[0]
        mapper, *shaper = self.modulators[channel]
        if not shaper:
            return mapper.run([self.symbols(start, stop, channel)])[0]
        reach, pols = shaper[0].margins[0], self._link.polarizations
        first, last = self._within(start - reach, stop + reach)
        (amplitudes,) = mapper.run([self.symbols(first, last, channel)])
        padded = window(amplitudes, first * pols, (start - reach) * pols, (stop + reach) * pols)
        return shaper[0].run([padded], first=start)[0]

    def _framed(self, framing: Framing, start: int, stop: int) -> tuple[int, np.ndarray]:
        """The whole frames around those symbols, after the place of the first."""
        payload, total = framing.payload_symbols, self._payload_symbols
        length = payload + framing.pilot_symbols
        frame = min(start // length, (total - 1) // payload)
        end = min(-(-stop // length) * payload, total)
        (data,) = self.sources[0].run(first=frame * payload, steps=end - frame * payload)
        framer = pilots.framer(self._link, framing).open()
        pieces = framer.push([data]) + (framer.finish() if end == total else [])
        return frame * length, np.concatenate(pieces)
