# SPDX-License-Identifier: GPL-3.0-or-later
"""A scope's normal trigger: a record that has missed the pulse leaves the last one showing."""

import math
from typing import Any

_LEAST_SHARE = 0.01  # of the held pulse's height; below it there is only a tail, or noise
_MOST_MISSES = 30  # three seconds of refreshes, after which the pulse is taken to have gone


class TriggerHold:
    def __init__(self) -> None:
        self._held: Any = None
        self._height, self._held_at, self._seen_at, self._misses = 0.0, -1, -1, 0

    def kept(self, shown: Any, height: float, width: float, now: int, changed_at: int) -> Any:
        """`shown`, or what was held. The times count items, and a cut pulse's width is NaN."""
        self._misses += now != self._seen_at
        self._seen_at = now
        is_miss = height < _LEAST_SHARE * self._height or math.isnan(width)
        if is_miss and self._held_at > changed_at and self._misses <= _MOST_MISSES:
            return self._held
        self._held, self._height, self._misses = shown, height, 0
        self._held_at = -1 if math.isnan(width) else now
        return shown
