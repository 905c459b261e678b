# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's rows as tables of text."""

from collections.abc import Callable

from .._scoring.row import IMPORTANCE, Row, is_degenerate
from .._scoring.varied import Vary


def summary(rows: list[Row], vary: Vary, with_snr: bool) -> str:
    parts = [f"{_table(rows, vary, _snr)}\n{_snr_caption(rows)}\n"] * with_snr + [
        _table(rows, vary, _ser)
    ]
    if sampled := dict.fromkeys(row.receiver for row in rows if row.method == IMPORTANCE):
        parts.append(f"By importance sampling: {', '.join(sampled)}")
    return "\n".join([*parts, "Symbol error rates; < is a 95 % bound where there were no errors"])


def _snr_caption(rows: list[Row]) -> str:
    if not (margins := [row.snr_margin_db for row in rows if row.snr_margin_db is not None]):
        return "SNR in dB"
    ends = dict.fromkeys(f"{margin:.2f}" for margin in (min(margins), max(margins)))
    return f"SNR in dB, with 95 % margins of {' to '.join(ends)} dB"


def _table(rows: list[Row], vary: Vary, cell: Callable[[Row], str]) -> str:
    names = list(dict.fromkeys(row.receiver for row in rows))
    points: dict[tuple[float, ...], dict[str, Row]] = {}
    for row in rows:
        place = (*(getattr(row, name) for name in vary), row.power_dbm)
        points.setdefault(place, {})[row.receiver] = row
    lines = [[*vary, "dBm", "symbols", *names]]
    for place, point in points.items():
        symbols = max(row.symbols for row in point.values())
        cells = (cell(point[name]) if name in point else "-" for name in names)
        lines.append([*(f"{value:g}" for value in place), str(symbols), *cells])
    least = [0] * len(vary) + [6, 11] + [9] * len(names)
    widths = [max(n, *map(len, column)) for n, *column in zip(least, *lines, strict=True)]
    return "\n".join(" ".join(map(str.rjust, line, widths)) for line in lines)


def _ser(row: Row) -> str:
    if is_degenerate(row):
        return f"{row.ser:.1e}?"
    return f"{row.ser:.2e}" if row.errors else f"<{row.ci_high:.1e}"


def _snr(row: Row) -> str:
    return "-" if row.snr_db is None else f"{row.snr_db:.2f}"
