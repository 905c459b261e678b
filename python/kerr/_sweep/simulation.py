# SPDX-License-Identifier: GPL-3.0-or-later
"""Any stretch of a link's endless stream, computed on its own.

The results are those of a flowgraph with the same seed whose sources stop after `symbols`.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from .. import _native
from .._design import transmit
from .._model.link import Link
from .settings import Settings

Reader = Callable[[int, int], list[np.ndarray]]  # (start, stop) -> one array a port
_PIECE_SAMPLES = 2**20  # over all channels


def _window(array: np.ndarray, first: int, start: int, stop: int, extent: range) -> np.ndarray:
    """Items start to stop of a stream that is zero outside `extent`; `array` begins at `first`."""
    low, high = min(max(start, extent.start), stop), max(min(stop, extent.stop), start)
    inside = array[max(low - first, 0) : max(high - first, 0)]
    if len(inside) == stop - start:
        return inside
    padded = np.zeros((stop - start, *array.shape[1:]), array.dtype)
    padded[low - start : low - start + len(inside)] = inside
    return padded


def _through(kernel: _native.map, source: Reader, extent: range) -> Reader:
    before, after, hop = kernel.margins

    def read(start: int, stop: int) -> list[np.ndarray]:
        first, last = max(start, extent.start), min(stop, extent.stop)
        first -= (first - extent.start) % hop  # frames sit where a stream would put them
        last += (extent.start - last) % hop
        (output,) = kernel.run(source(first - before, last + after), first)
        return [_window(output, first, start, stop, extent)]

    return read


class Simulation:
    """Transmitters, a channel, and correlator banks on what it delivers."""

    def __init__(
        self, settings: Settings, link: Link, seed: int, symbols: int, banks: Sequence[_native.map]
    ) -> None:
        """With no banks, `read` gives the waveform itself."""
        self._sps, self._symbols, self._banks = link.sps, symbols, banks
        channels = range(1 + link.interferers)
        nodes: list[tuple[_native.map, list[int], int]]
        nodes = [(transmit.symbol_source(link, seed, c), [], 1) for c in channels]
        nodes += [(transmit.modulator(link, c), [c], 1) for c in channels]
        launched = [len(channels) + c for c in channels]
        channel, self._whole = settings.channel_kernel(link, seed), None
        if settings.channel == "memoryless":
            nodes.append((channel, launched, link.sps))
            received, first_bank = 2 * len(channels), 3 * len(channels)
            nodes += [(bank, [received], 1) for bank in banks]
            outputs = [first_bank + k for k in range(len(banks))] or [received]
            self._whole = _native.network(nodes, [0, *outputs])
            return
        self._source = nodes[0][0]
        self._transmitters = _native.network(nodes, launched)
        longest_hop = max(kernel.margins[2] for kernel in channel.stages)
        piece_samples = max(_PIECE_SAMPLES // len(channels), 8 * longest_hop)
        self._piece_symbols = max(1, piece_samples // link.sps)
        self._received: Reader = self._launched
        extent = range(-channel.run_in, symbols * link.sps + channel.run_in)
        for kernel in channel.stages:
            self._received = _through(kernel, self._received, extent)

    def read(self, start: int, stop: int) -> list[np.ndarray]:
        """The sent symbols, then each bank's output. Past the stream's ends these are zero."""
        first, last = max(start, 0), min(stop, self._symbols)
        if self._whole:
            arrays = self._whole.run(first=first, steps=last - first, outputs=self._whole.outputs)
        else:
            count = -(-(last - first) // self._piece_symbols)
            edges = np.linspace(0, last - first, count + 1).astype(int).tolist()
            pieces = [self._piece(first + a, first + b) for a, b in pairwise(edges)]
            arrays = [np.concatenate(parts) for parts in zip(*pieces, strict=True)]
        if not self._banks:
            arrays[1] = arrays[1].reshape(-1, self._sps)
        return [_window(array, first, start, stop, range(self._symbols)) for array in arrays]

    def _piece(self, start: int, stop: int) -> list[np.ndarray]:
        waveform = self._received(start * self._sps, stop * self._sps)
        outputs = [bank.run(waveform)[0] for bank in self._banks] or waveform
        return self._source.run(first=start, steps=stop - start) + outputs

    def _launched(self, start: int, stop: int) -> list[np.ndarray]:
        first, last = max(start, 0) // self._sps, min(-(-stop // self._sps), self._symbols)
        kernel, extent = self._transmitters, range(self._symbols * self._sps)
        waveforms = kernel.run(first=first, steps=max(last - first, 0), outputs=kernel.outputs)
        return [_window(waveform, first * self._sps, start, stop, extent) for waveform in waveforms]
