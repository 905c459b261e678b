# SPDX-License-Identifier: GPL-3.0-or-later
"""How the error bars of rows that differ only in their seed bear out."""

import numpy as np
from scipy import stats


def _column(rows, name):
    return np.array([getattr(row, name) for row in rows], float)


def _holding_the_mean(values, low, high):
    return int(np.sum((low <= values.mean()) & (values.mean() <= high)))


def held(rows):
    """By column, how many intervals hold the mean of all the rows."""
    counts = {}
    for name, prefix in (("ser", "ci"), ("ber", "ber_ci")):
        ends = (_column(rows, f"{prefix}_{end}") for end in ("low", "high"))
        counts[name] = _holding_the_mean(_column(rows, name), *ends)
    for name, margin in (("snr_db", "snr_margin_db"), ("gmi", "gmi_margin")):
        if getattr(rows[0], name) is not None:
            values, margins = _column(rows, name), _column(rows, margin)
            counts[name] = _holding_the_mean(values, values - margins, values + margins)
    return counts


def _binomial(rows):
    errors, symbols = _column(rows, "errors"), _column(rows, "symbols")
    low = np.nan_to_num(stats.beta.ppf(0.025, errors, symbols - errors + 1))
    return low, stats.beta.ppf(0.975, errors + 1, symbols - errors)


def held_by_binomial(rows):
    return _holding_the_mean(_column(rows, "ser"), *_binomial(rows))


def widths_over_binomial(rows):
    low, high = _binomial(rows)
    return (_column(rows, "ci_high") - _column(rows, "ci_low")) / (high - low)
