# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's rows as text: a table of each measure that it is about, and what those come to."""

import statistics
from collections.abc import Callable, Iterator
from typing import Any

from .._model.link import budget_of, line_of, signal_of
from .._scoring.curves import POWER, Crossings, Curve, Threshold, curves_of
from .._scoring.row import IMPORTANCE, Row, is_degenerate
from .._scoring.varied import CATEGORIES, SEED, as_text, in_words
from .._text_table import aligned
from .plan import Plan

_ENTROPY = "entropy_bits"
_Cell = Callable[[Row], str]


def tables(plan: Plan, rows: list[Row], with_snr: bool, threshold: Threshold | None = None) -> str:
    """The SER's is last."""
    parts, column = [], threshold and threshold.column
    if _is_about_rates(plan, rows):
        caption = _with_margins("GMI in bits a symbol and polarisation", rows, "gmi_margin", 3, "")
        parts.append(f"{_table(plan, rows, _fixed('gmi', 3))}\n{caption}")
    fec = plan.cases[0].fec
    if column == "ngmi" or (fec and any(row.ngmi is not None for row in rows)):
        parts.append(f"{_table(plan, rows, _fixed('ngmi', 4))}\nNormalised GMI")
    if column == "ber" or fec or (column is None and "osnr_db" in plan.vary):
        parts.append(
            f"{_table(plan, rows, _rate('ber'))}\nBit error rates{' before FEC' * bool(fec)}"
        )
    if fec:
        caption = f"Bit error rates after {fec.name}, and how many of the code words failed"
        parts.append(f"{_table(plan, rows, _after_fec)}\n{caption}")
        caption = "Net rate in Gb/s, where no code word failed"
        parts.append(f"{_table(plan, rows, _fixed('net_gbps', 1))}\n{caption}")
    if with_snr:
        limit = _limit(plan)
        caption = _with_margins("SNR in dB", rows, "snr_margin_db", 2, " dB")
        caption += "; the limit is that of the noise alone" * bool(limit)
        parts.append(f"{_table(plan, rows, _fixed('snr_db', 2), limit)}\n{caption}")
    last = [_table(plan, rows, _rate("ser"))]
    if sampled := dict.fromkeys(row.receiver for row in rows if row.method == IMPORTANCE):
        last.append(f"By importance sampling: {', '.join(sampled)}")
    last.append("Symbol error rates; < is a 95 % bound where there were no errors")
    return "\n\n".join([*parts, "\n".join(last)])


def findings(plan: Plan, rows: list[Row], with_snr: bool) -> Iterator[str]:
    """Where the GMI or the SNR peaks, and how the seeds scatter."""
    column, name, unit, digits = "ser", "SER", "", ".2e"
    if _is_about_rates(plan, rows):
        column, name, unit, digits = "gmi", "GMI", " bits", ".3f"
    elif with_snr:
        column, name, unit, digits = "snr_db", "SNR", " dB", ".2f"
    axes = dict.fromkeys([POWER, plan.axis()] if column != "ser" else [])
    peaks = [
        f"  {curve.name}: {value:{digits}}{unit}, {where}"
        for axis in axes
        for curve in curves_of(rows, plan.vary, column, axis)
        for value, where in _peak(plan, curve, column, axis)
    ]
    yield from [f"The highest {name}:", *peaks] if peaks else ()
    if len(plan.vary.get(SEED, ())) > 1:
        yield f"The {name}'s mean and standard deviation over the seeds:"
        for power_dbm in (powers := plan.cases[0].powers_dbm):
            at_power = (row for row in rows if row.power_dbm == power_dbm)
            for curve in curves_of(at_power, plan.vary, column, SEED):
                if len(y := [getattr(row, column) for row in curve.rows]) > 1:
                    where = curve.name + f", {power_dbm:g} dBm" * (len(powers) > 1)
                    mean, deviation = statistics.fmean(y), statistics.stdev(y)
                    yield f"  {where}: {mean:{digits}} +- {deviation:{digits}}{unit}"


def against(plan: Plan, rows: list[Row], threshold: Threshold, axis: str) -> Iterator[str]:
    """A line for each curve."""
    for curve in curves_of(rows, plan.vary, threshold.column, axis):
        yield f"{curve.name}: {Crossings(curve, axis, threshold, plan.bits_of).in_words()}"


def _is_about_rates(plan: Plan, rows: list[Row]) -> bool:
    """Error rates cannot compare formats that carry different numbers of bits."""
    is_shaped = any(signal_of(case.link).is_shaped for case in plan.cases)
    has_formats = not plan.vary.keys().isdisjoint((_ENTROPY, "constellation"))
    return (is_shaped or has_formats) and any(row.gmi is not None for row in rows)


def _peak(plan: Plan, curve: Curve, column: str, axis: str) -> Iterator[tuple[float, str]]:
    """Only one that stands above both ends by more than its margin, so that chance makes none. Of
    shaping, the best is given in any case, against the uniform constellation."""
    y = [getattr(row, column) for row in curve.rows]
    if axis in CATEGORIES or len(y) < 2:
        return
    best = y.index(top := max(y))
    where = f"at {in_words({axis: curve.x[best]})}"
    margin = getattr(curve.rows[best], "gmi_margin" if column == "gmi" else "snr_margin_db") or 0
    if (axis, column) == (_ENTROPY, "gmi") and not signal_of(
        plan.link_of(curve.rows[-1])
    ).is_shaped:
        gain = f"{top - y[-1]:.3f} above " * (top > y[-1])
        yield top, f"{where}, which is {gain}uniform"
    elif top > max(y[0], y[-1]) + margin:
        yield top, where


def _limit(plan: Plan) -> _Cell | None:
    """Back to back, what a receiver lacks of it is its penalty."""
    links = [case.link for case in plan.cases]
    if any(line_of(link).elements or not budget_of(link).noise_w_hz for link in links):
        return None
    return lambda row: f"{budget_of(plan.link_of(row)).linear_snr_db:.2f}"


def _with_margins(what: str, rows: list[Row], column: str, digits: int, unit: str) -> str:
    if not (margins := [each for row in rows if (each := getattr(row, column)) is not None]):
        return what
    ends = dict.fromkeys(f"{margin:.{digits}f}" for margin in (min(margins), max(margins)))
    return f"{what}, with 95 % margins of {' to '.join(ends)}{unit}"


def _table(plan: Plan, rows: list[Row], cell: _Cell, limit: _Cell | None = None) -> str:
    names = list(dict.fromkeys(row.receiver for row in rows))
    points: dict[tuple[Any, ...], dict[str, Row]] = {}
    for row in rows:
        place = (*(getattr(row, name) for name in plan.vary), row.power_dbm)
        points.setdefault(place, {})[row.receiver] = row
    lines = [[*plan.vary, "dBm", "symbols", *names, *["limit"] * bool(limit)]]
    for place, point in points.items():
        most = max(point.values(), key=lambda row: row.symbols)
        cells = [cell(point[name]) if name in point else "-" for name in names]
        cells += [limit(most)] if limit else []
        lines.append([*(as_text(value, 6) for value in place), str(most.symbols), *cells])
    least = [0] * len(plan.vary) + [6, 11] + [9] * (len(names) + bool(limit))
    return "\n".join(aligned(lines, " ", least))


def _rate(column: str) -> _Cell:
    def cell(row: Row) -> str:
        if is_degenerate(row):
            return f"{getattr(row, column):.1e}?"
        return f"{getattr(row, column):.2e}" if row.errors else f"<{row.ci_high:.1e}"

    return cell


def _after_fec(row: Row) -> str:
    if not row.code_words:
        return "-"
    ber = f"{row.post_fec_ber:.2e}" if row.post_fec_ber else "0"
    return f"  {ber} ({row.code_word_errors}/{row.code_words})"


def _fixed(column: str, digits: int) -> _Cell:
    return lambda row: "-" if (value := getattr(row, column)) is None else f"{value:.{digits}f}"
