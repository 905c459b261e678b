# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether `sps` follows the nonlinear phase of the paper's model."""

import math
import warnings

import numpy as np

from .link import Link, grid_of


def highest_level_w(link: Link) -> float:
    """The last of `link.levels`, without the cost and the limits of finding them all."""
    grid = grid_of(link)
    tested_w, *others_w = (
        power_w * signal.rings.values[signal.rings.probabilities > 0][-1]
        for signal, power_w in map(grid.transmitter, grid.channels)
    )
    return float(tested_w + 2 * math.fsum(others_w))


def warn_if_undersampled(link: Link) -> None:
    steepest = abs(np.diff(link.pulse_samples**2)).max(initial=0)
    if link.eta * highest_level_w(link) * steepest > math.pi:
        warnings.warn(
            f"sps: at {link.sps} the nonlinear phase is undersampled (it moves by more than pi "
            "between samples), so results depend on sps; raise it, or lower the power",
            stacklevel=2,
        )
