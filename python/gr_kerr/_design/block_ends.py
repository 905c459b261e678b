# SPDX-License-Identifier: GPL-3.0-or-later
"""What a block may put around a kernel of waveforms: its neighbours, and a front end."""

from .. import _native
from .._model.grid import Grid
from . import rates, transmit
from .wiring import Wiring


def with_ends(
    kernel: _native.kernel,
    grid: Grid,
    output_sps: int,
    neighbours_seed: int | None = None,
    front_end: _native.map | None = None,
) -> _native.kernel:
    """With a seed, it takes only the channel under test, and makes the interferers. A
    `front_end` takes that channel's output to `output_sps`."""
    if output_sps == grid.signal.sps and neighbours_seed is None and not front_end:
        return kernel
    inputs = [*range(kernel.inputs if neighbours_seed is None else 1)]
    wiring = Wiring([rates.waveform_port(grid.signal)] * len(inputs))
    if neighbours_seed is not None:
        inputs += transmit.add_neighbours(wiring, grid, neighbours_seed)
    outputs = wiring.add(kernel, inputs)
    first = wiring.add(front_end, outputs[:1]) if front_end else []
    others = rates.add_resamplers(wiring, grid.signal, output_sps, outputs[len(first) :])
    return wiring.pipeline(first + others)
