# SPDX-License-Identifier: GPL-3.0-or-later
"""The 95 % intervals in a sweep's figures."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from .._scoring.curves import Curve, gmi_reach
from .._scoring.row import Row, evm_percent_of, q_db_of

_NONE = (None, None)


def _ends(row: Row, kind: str, bits_per_symbol: int) -> tuple[Any, Any]:
    """A rate of 0 is drawn as a bound, and the bars of "rates" are the GMI's."""
    if kind == "ser":
        return (row.ci_low, row.ci_high) if row.ser else _NONE
    if kind == "ber":
        return (row.ber_ci_low, row.ber_ci_high) if row.ber else _NONE
    if kind == "post-fec":
        return (row.post_fec_ber_ci_low, row.post_fec_ber_ci_high) if row.post_fec_ber else _NONE
    if kind == "net":
        return _NONE
    if kind == "q":
        if row.q_db is None or row.ber_ci_low is None:
            return _NONE
        return q_db_of(row.ber_ci_high) or row.q_db, q_db_of(max(row.ber_ci_low, math.ulp(0)))
    if kind in ("snr", "evm"):
        if row.snr_db is None or row.snr_margin_db is None:
            return _NONE
        low, high = row.snr_db - row.snr_margin_db, row.snr_db + row.snr_margin_db
        return (low, high) if kind == "snr" else (evm_percent_of(high), evm_percent_of(low))
    if row.gmi is None or row.ngmi is None or not (reach := gmi_reach(row, bits_per_symbol)):
        return _NONE
    down, up = reach
    if kind == "ngmi":
        return row.ngmi - down / bits_per_symbol, row.ngmi + up / bits_per_symbol
    return row.gmi - down, row.gmi + up


def draw(
    axes: Any, x: np.ndarray, curve: Curve, kind: str, bits_of: Callable[[Row], int], colour: Any
) -> bool:
    """Returns whether there were any."""
    low, high = np.array([_ends(row, kind, bits_of(row)) for row in curve.rows], float).T
    barred = ~np.isnan(low)
    axes.vlines(x[barred], low[barred], high[barred], colour, lw=0.9)
    return bool(barred.any())


def keys(curves: list[Curve]) -> list[Any]:
    """For the legend. Formats 1 to 3 stored no BER's interval, and their SER's was binomial."""
    is_binomial = any(row.ber_ci_high is None for curve in curves for row in curve.rows)
    label = "95 % interval" + ", if errors\nare independent" * is_binomial
    return [Line2D([], [], color="0.4", ls="", marker="|", ms=10, label=label)]
