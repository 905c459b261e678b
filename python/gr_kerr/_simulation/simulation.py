# SPDX-License-Identifier: GPL-3.0-or-later
"""Any stretch of a link's stream, with the numbers of a flowgraph that has the same seed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _native
from .._design.pilots import Framing
from .._model.link import Link, signal_of
from .._receivers.entry import View
from .channel import Channel
from .stages import Stage, Store, window
from .transmitters import Transmitters

_PIECE_SAMPLES = 2**16
_PIECE_VALUES = 2**21  # of a tap's output, which may have thousands of levels: 17 MB


class Tap(NamedTuple):
    """Kernels in series on a view of the channel's output; none, for the waveform itself."""

    kernels: Sequence[_native.map] = ()
    view: View = View.COMPENSATED


class Simulation:
    """Transmitters that stop after `symbols`, a channel, and taps on what it delivers.

    Unless symbols are isolated, the transmitters start early and stop late. Otherwise hundreds of
    symbols at each end would lack neighbours, and their other Kerr phase would cost 1 dB of SNR.

    Reading on from the last read is cheaper than starting afresh. One thread at a time may use it.
    """

    def __init__(
        self,
        link: Link,
        channel: Channel,
        seed: int,
        symbols: int,
        taps: Sequence[Tap] = (Tap(),),
        framing: Framing | None = None,
    ) -> None:
        sent = channel.as_sent(link)
        self._sps = sent.sps
        kernels, self._run_in = channel.kernels(sent, seed)
        self.run_in_periods = -(-self._run_in // sent.sps)
        self._is_filled = not signal_of(link).isolates_symbols
        guard = self.run_in_periods * self._is_filled
        self._senders = Transmitters(sent, seed, symbols, framing, guard, kernels[0].inputs)
        self.periods = self._senders.periods
        self._fused, self._last_read = None, range(0)
        is_plain = all(tap.view == View.COMPENSATED and len(tap.kernels) < 2 for tap in taps)
        is_plain &= not (link.transmitter or link.front_end)
        if is_plain and not (channel.disperses or framing or self._is_filled):
            self._fused = self._as_one_kernel(kernels[0], channel.tabulated(sent, seed), taps)
            return
        self._root = Stage(kernels[0], self._extent(sent.sps, self._run_in))
        line, rate = self._grow(self._root, sent.sps, kernels[1:], False)
        views = dict.fromkeys(tap.view for tap in taps)
        ends = {v: self._grow(line, rate, channel.front_end(link, seed, v), False) for v in views}
        self._stores, self._piece_periods = [], -(-_PIECE_SAMPLES // self._sps)
        for tap in taps:
            last, rows_per_period = self._grow(*ends[tap.view], tap.kernels, True)
            port = last.kernel.output_ports[0]
            most = max(1, _PIECE_VALUES // (rows_per_period * port.vector_length))
            self._piece_periods = min(self._piece_periods, most)
            self._stores.append(Store(port, rows_per_period))
            last.followers.append(self._stores[-1])

    def goes_on_to(self, period: int) -> bool:
        """Whether a read from there needs no fresh start."""
        last = self._last_read
        return self._fused is not None or (len(last) > 0 and last.start <= period <= last.stop)

    def read(self, start: int, stop: int) -> list[np.ndarray]:
        """The symbols sent in those periods, then each tap's output."""
        if self._fused:
            first, count = max(start, 0), min(stop, self.periods) - max(start, 0)
            arrays = self._fused.run(first=first, steps=count, outputs=self._fused.outputs)
            rates = (port.items_per_step for port in self._fused.output_ports)
            pairs = zip(arrays, rates, strict=True)
            return [window(a, first * rate, start * rate, stop * rate) for a, rate in pairs]
        if not self.goes_on_to(start):
            self._launched = self._root.seek(start) // self._sps
        self._last_read = range(0)  # in case this one is interrupted
        while not all(store.reaches(stop) for store in self._stores):
            first, self._launched = self._launched, self._launched + self._piece_periods
            self._root.take(first * self._sps, self._senders.waveforms(first, self._launched))
        self._last_read = range(start, stop)
        return [self._senders.symbols(start, stop), *(s.read(start, stop) for s in self._stores)]

    def _extent(self, steps_per_period: int, run_in_samples: int) -> range:
        run_in = -(-run_in_samples * steps_per_period // self._sps)
        return range(-run_in, self.periods * steps_per_period + run_in)

    def _grow(
        self, stage: Stage, rate: int, kernels: Sequence[_native.map], is_tap: bool
    ) -> tuple[Stage, int]:
        """Adds kernels after a stage that gives `rate` rows a period. A tap's last one sees
        nothing past the stream's ends, as in a flowgraph."""
        for count, kernel in enumerate(kernels, 1):
            steps = rate // kernel.input_ports[0].items_per_step
            is_cut = is_tap and count == len(kernels) and not self._is_filled
            run_in = 0 if is_cut else self._run_in
            stage.followers.append(following := Stage(kernel, self._extent(steps, run_in)))
            stage, rate = following, steps * kernel.output_ports[0].items_per_step
        return stage, rate

    def _as_one_kernel(
        self, channel: _native.map, table: _native.map | None, taps: Sequence[Tap]
    ) -> _native.map:
        """The sources, the channel and the taps as one network, so that no waveform leaves the
        cache."""
        count = len(self._senders.sources)
        nodes: list[tuple[_native.map, list[int], int]]
        nodes = [(source, [], 1) for source in self._senders.sources]
        if table:
            nodes.append((table, [*range(count)], 1))
            received, wire = count, count + 1
        else:
            nodes += [(shaper, [c], 1) for c, (shaper,) in enumerate(self._senders.modulators)]
            nodes.append((channel, [count + c for c in range(count)], self._sps))
            received, wire = 2 * count, 3 * count
        outputs = [0]
        for tap, _ in taps:
            nodes += [(kernel, [received], 1) for kernel in tap]
            outputs.append(wire if tap else received)
            wire += sum(kernel.outputs for kernel in tap)
        return _native.network([], nodes, outputs)
