# SPDX-License-Identifier: GPL-3.0-or-later
"""What a stream's acquisitions have found, or failed to find."""

import math
from typing import NamedTuple

from .failures import Failure
from .search_budget import Budget, Glance


class Synchronisation(NamedTuple):
    """How a lock's output lies among the sent symbols."""

    offsets: tuple[int, ...]  # output period k is sent period k + this, by polarisation
    trained_until: int  # a period of the output
    is_swapped: bool  # X and Y


class Acquired(NamedTuple):
    glance: Glance  # at the stretch on which it was acquired
    first_period: int  # of the output
    skipped_periods: int  # of that stretch, before the lock began
    tail_periods: int  # over which its front spreads a symbol, on each side
    error_variance: float
    coarse_cycles: float  # the carrier that the front takes out, in symbol rates
    conjugates_input: bool
    conjugates_output: bool
    is_one_inverted: bool
    dispersion_ps_nm: float | None  # if it was estimated
    sync: Synchronisation | None  # None if blind, or past the last known symbol


class LockState(NamedTuple):
    acquired: Acquired | None = None  # the last lock, which may since have been lost
    failure: Failure | None = None  # of the last try, if that failed
    power: float = 0.0  # of the stretch that it last looked at
    glance: Glance | None = None  # at that stretch, if it failed and was long enough
    budget: Budget = Budget()

    def message(self) -> dict[str, float]:
        """For the status port. Its keys are released."""
        if failure := self.failure:
            return {
                "power": self.power,
                "tries": self.budget.waited + 1,
                "failed_stage": failure.stage,
                # The port's values are numbers, so it sends a key of this form as text.
                f"failure={failure.stage.summary}": 0,
                "measured": failure.measured,
                "needed": failure.needed,
            }
        lock = self.acquired
        assert lock
        said = {
            "is_new": 1,
            "power": lock.glance.power,
            "gain": lock.glance.power**-0.5,
            "error_variance": lock.error_variance,
            "snr_db": -10 * math.log10(lock.error_variance),
            "coarse_cycles_per_symbol": lock.coarse_cycles,
            "takes_image": lock.conjugates_input,
            "conjugates": lock.conjugates_output,
            "one_inverted": lock.is_one_inverted,
        }
        if lock.dispersion_ps_nm is not None:
            said["dispersion_ps_nm"] = lock.dispersion_ps_nm
        if sync := lock.sync:
            said |= {"place_x": sync.offsets[0], "place_y": sync.offsets[-1]}
            said |= {"trained_until": sync.trained_until, "swapped": sync.is_swapped}
        return said
