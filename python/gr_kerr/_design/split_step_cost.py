# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a fibre will take, and what to use where the split-step channel takes too long."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .._model.link import Link
from . import coupled_scope

_SECONDS = 3.5e-9  # a step, sample and polarisation, as measured on one core
_COUPLED_SECONDS = 7e-9  # the same; from 3 in short frames to 8 in long ones
_SYMBOLS = 65_536
_LONG_S = 120


def advice(link: Link) -> str:
    """To end a message about a link that is too much for the split-step channel."""
    if not link.interferers or coupled_scope.obstacle(link):
        return ""
    found = coupled_scope.worst(link, [link.power_dbm], [coupled_scope.BEST])
    start = "; the coupled channel (--channel coupled)"
    if found.db <= coupled_scope.harmless_db(link):
        return f"{start} suits this link, and is far faster"
    return f"{start} is far faster, but its SNR {coupled_scope.in_words(found)}"


@contextmanager
def advising(link: Link) -> Iterator[None]:
    """Appends `advice` to any ValueError within it."""
    try:
        yield
    except ValueError as cause:
        raise ValueError(f"{cause}{advice(link)}") from None


def _time_if_long(seconds_a_symbol: float) -> str:
    if (seconds := seconds_a_symbol * _SYMBOLS) < _LONG_S:
        return ""
    time = f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.0f} hours"
    return f"roughly {time} of one core for each {_SYMBOLS:,} symbols"


def warn_if_slow(link: Link, steps: int) -> None:
    """`steps` are a span's."""
    if time := _time_if_long(_SECONDS * link.sps * steps * link.spans):
        warnings.warn(
            f"channel: split-step needs {time}, at {link.sps} sps in {steps} x {link.spans} "
            f"steps{advice(link)}",
            stacklevel=2,
        )


def warn_if_coupled_is_slow(link: Link, samples_a_period: float) -> None:
    """`samples_a_period` are those that it transforms, over all its steps and neighbours."""
    if time := _time_if_long(_COUPLED_SECONDS * samples_a_period):
        warnings.warn(
            f"channel: coupled needs {time}, for {1 + link.interferers} channels over "
            f"{link.spans} spans",
            stacklevel=2,
        )
