# SPDX-License-Identifier: GPL-3.0-or-later
"""Joins kernels into one, as a flowgraph would join their blocks."""

import itertools
from collections.abc import Sequence

import numpy as np

from .. import _native


def _scalars(port: _native.port) -> int:
    return port.items_per_step * port.vector_length


class Wiring:
    """Builds a pipeline whose step is what its `inputs` say, usually a symbol period."""

    def __init__(self, inputs: Sequence[_native.port], has_fixed_rates: bool = True) -> None:
        self._has_fixed_rates = has_fixed_rates
        self._inputs = list(inputs)
        self._nodes: list[tuple[_native.kernel, list[int], int]] = []
        self._scalars = [_scalars(port) for port in inputs]  # on each wire, a step

    def add(self, kernel: _native.kernel, wires: Sequence[int], source_steps: int = 1) -> list[int]:
        """Returns the wires of its outputs."""
        steps = source_steps
        if wires:
            steps = self._scalars[wires[0]] // _scalars(kernel.input_ports[0])
            steps *= self._has_fixed_rates
        self._nodes.append((kernel, list(wires), steps))
        self._scalars += [steps * _scalars(port) for port in kernel.output_ports]
        return list(range(len(self._scalars) - kernel.outputs, len(self._scalars)))

    def add_series(self, kernels: Sequence[_native.kernel], wire: int) -> int:
        for kernel in kernels:
            wire = self.add(kernel, [wire])[0]
        return wire

    def pipeline(self, outputs: Sequence[int]) -> _native.kernel:
        return _native.pipeline(self._inputs, self._nodes, list(outputs))


def in_series(kernels: Sequence[_native.kernel], first_steps: int) -> _native.kernel:
    """One kernel, whose step is `first_steps` of the first one's."""
    wiring = Wiring([kernels[0].input_ports[0].times(first_steps)])
    return wiring.pipeline([wiring.add_series(kernels, 0)])


def chained(*kernels: _native.map) -> _native.map:
    """As one map, whose step is the first one's. A later one may take several steps for each."""
    if len(kernels) == 1:
        return kernels[0]
    nodes, wire, steps = [(kernels[0], [0], 1)], 1, 1
    for before, kernel in itertools.pairwise(kernels):
        steps = steps * _scalars(before.output_ports[0]) // _scalars(kernel.input_ports[0])
        nodes.append((kernel, [wire], steps))
        wire += before.outputs
    outputs = [*range(wire, wire + kernels[-1].outputs)]
    return _native.network(kernels[0].input_ports, nodes, outputs)


def run_whole(kernel: _native.kernel, *inputs: np.ndarray) -> np.ndarray:
    """Runs a finite stream through the kernel, and returns its first output."""
    stream = kernel.open()
    return np.concatenate([stream.push(inputs)[0], stream.finish()[0]])
