# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole coherent receiver: resampler, equaliser, phase smoother and detector in series."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from .. import _native
from .._design.wiring import Wiring
from .._model.link import Link, signal_of
from . import acquisition, stages
from .acquisition import Settings
from .front import Front

PHASE_WINDOW = 49

Statuses = list[_native.lock_status]


class Chain(NamedTuple):
    """Kernels in series. `locking` does most of the work, and makes all the statuses."""

    before: _native.kernel | None
    locking: _native.kernel
    after: _native.kernel | None = None  # its last output is the points

    def as_kernel(self) -> _native.kernel:
        assert self.before
        assert self.after
        wiring = Wiring(self.before.input_ports, has_fixed_rates=False)
        wire = wiring.add_series([self.before, self.locking], 0)
        return wiring.pipeline(wiring.add(self.after, [wire]))


def whole(
    link: Link,
    settings: Settings,
    input_sps: float | None,
    front: Front,
    detector: _native.kernel | None = None,
) -> Chain:
    """waveform -> points; or what `detector` makes of them, and optionally the points too."""
    offset = stages.remaining_cycles(link, input_sps)
    wiring = Wiring([_native.port(1, 1)], has_fixed_rates=False)
    points = wiring.add(stages.phase_smoother(signal_of(link), PHASE_WINDOW), [0])
    return Chain(
        stages.resampler(link, input_sps, is_alone=False),
        acquisition.equalizer(front, settings, 1, offset),
        wiring.pipeline(wiring.add(detector, points) + points if detector else points),
    )


class Running:
    """A chain at work on arrays. With a core to spare, `locking` runs on it, one piece behind."""

    def __init__(self, chain: Chain, may_overlap: bool) -> None:
        self._before = chain.before.open() if chain.before else None
        self._locking = chain.locking.open()
        self._locking.take_lock_statuses()  # from now on it keeps them
        self._after = chain.after.open(chain.after.outputs) if chain.after else None
        self._pool = (
            ThreadPoolExecutor(1, "coherent")
            if may_overlap and _native.usable_cores() > 1
            else None
        )
        self._pending: Future[tuple[np.ndarray, Statuses]] | None = None

    def push(self, inputs: Sequence[np.ndarray]) -> tuple[list[np.ndarray], Statuses]:
        inputs = self._before.push(inputs) if self._before else inputs
        if self._pool:
            earlier, self._pending = self._pending, self._pool.submit(self._lock_on, inputs)
            points, statuses = earlier.result() if earlier else (np.zeros(0, np.complex64), [])
        else:
            points, statuses = self._lock_on(inputs)
        return self._after.push([points]) if self._after else [points], statuses

    def finish(self) -> tuple[list[np.ndarray], Statuses]:
        parts = [self._pending.result()] if self._pending else []
        if self._pool:
            self._pool.shutdown()
        parts += [self._lock_on(self._before.finish())] if self._before else []
        parts.append((self._locking.finish()[0], self._locking.take_lock_statuses()))
        outputs = [np.concatenate([points for points, _ in parts])]
        if self._after:
            pairs = zip(self._after.push(outputs), self._after.finish(), strict=True)
            outputs = [*map(np.concatenate, pairs)]
        return outputs, [status for _, statuses in parts for status in statuses]

    def _lock_on(self, inputs: Sequence[np.ndarray]) -> tuple[np.ndarray, Statuses]:
        return self._locking.push(inputs)[0], self._locking.take_lock_statuses()
