# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing that both sides of a comparison share."""

import os
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

CORES = sorted(os.sched_getaffinity(0))


def median_seconds(
    work: Callable[[], Any], repeats: int = 7, clock: Callable[[], float] = time.perf_counter
) -> float:
    """After one run to warm up."""
    work()
    seconds = []
    for _ in range(repeats):
        started = clock()
        work()
        seconds.append(clock() - started)
    return statistics.median(seconds)


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Threads and processes started inside inherit the restriction."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, CORES[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)
