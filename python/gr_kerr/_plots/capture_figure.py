# SPDX-License-Identifier: GPL-3.0-or-later
"""One page on a capture that has been decoded."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import EngFormatter

from .._coherent.trace import Trace
from .._files.storage import PathLike
from .._impairments.summary import Summary
from .._model.signal import Signal
from .._scoring.row import Row
from .figure import Figure
from .style import save_figure

_POLARIZATIONS = (("X", "#0072B2"), ("Y", "#D55E00"))


def title(name: str, row: Row, found: dict[str, Any] | None) -> str:
    result = f"{row.receiver}, not scored"
    if row.symbols:
        margin = (
            "" if row.snr_margin_db is None else f" \N{PLUS-MINUS SIGN} {row.snr_margin_db:.2f}"
        )
        result = "" if row.snr_db is None else f"SNR {row.snr_db:.2f}{margin} dB, "
        result += "" if row.evm_percent is None else f"EVM {row.evm_percent:.1f} %, "
        result += f"SER {row.ser:.2e}, BER {row.ber:.2e}," if row.errors else "no errors"
        result += f" on {row.symbols:,} symbols"
        result += f", {row.lost:,} of them lost" * bool(row.lost)
    elif found:
        result = (
            f"blind or unscored; SNR about {found['estimated_snr_db']:.1f} dB, decision-directed"
        )
    lines = [f"{name}: {result}"]
    if found:
        notes = [f"frequency offset {EngFormatter('Hz', 2)(found['frequency_offset_hz'])}"]
        if found["drift_ppm"] is not None:
            notes.append(
                f"clock offset {round(found['drift_ppm'])} ppm".replace("-", "\N{MINUS SIGN}")
            )
        notes += ["X and Y swapped"] * bool(found["swapped"])
        notes += ["spectrum inverted"] * found["inverted"]
        for count, noun in ((found["locks"], "lock"), (found["cycle_slips"], "cycle slip")):
            notes.append(f"{count} {noun}" + "s" * (count != 1))
        lines.append(", ".join(notes))
    return "\n".join(lines).replace("$", r"\$")


def _spectrum(axes: Any, trace: Trace) -> None:
    hertz = np.fft.fftshift(
        np.fft.fftfreq(len(trace.power), 1 / (trace.sps * trace.signal.symbol_rate))
    )
    levels = np.fft.fftshift(trace.power, axes=0) / (trace.power.max() or 1)
    for (name, colour), level in zip(_POLARIZATIONS, levels.T, strict=False):
        axes.plot(hertz, 10 * np.log10(np.maximum(level, 1e-8)), color=colour, lw=0.7, label=name)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set(title="Spectrum, as captured", xlabel="Frequency (Hz)", ylabel="Power (dB)")
    if trace.signal.polarizations == 2:
        axes.legend(frameon=False)


def _constellation(axes: Any, signal: Signal, columns: np.ndarray, pol: int) -> None:
    (name, colour), points, ideal = _POLARIZATIONS[pol], columns[:, pol], signal.points
    axes.plot(points.real, points.imag, ".", color=colour, ms=1.6, mew=0, alpha=0.6)
    axes.plot(ideal.real, ideal.imag, "k+", ms=4, mew=0.7)
    limit = 0.2 + max(abs(ideal.real).max(), abs(ideal.imag).max())
    if len(points):  # all of the clouds, but for a spike
        limit = max(limit, 1.1 * np.quantile(abs(np.r_[points.real, points.imag]), 0.999))
    axes.set(
        xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal", title=f"Constellation, {name}"
    )
    axes.set(xlabel="In-phase", ylabel="Quadrature")


def _taps(axes: Any, trace: Trace) -> None:
    assert trace.taps is not None
    sizes = abs(trace.taps) / abs(trace.taps).max()
    lags = (np.arange(sizes.shape[2]) - sizes.shape[2] // 2) / 2
    for (name, colour), (direct, *others) in zip(_POLARIZATIONS, sizes, strict=False):
        for (source, _), size, style in zip(_POLARIZATIONS, direct.T, ("-", "--"), strict=False):
            axes.plot(
                lags,
                size,
                style,
                color=colour,
                lw=1,
                marker=".",
                ms=3,
                label=f"{name} from {source}",
            )
        if (iq := np.sqrt(np.sum(np.square(others), axis=(0, 2)))).any():
            axes.plot(lags, iq, ":", color=colour, lw=1.4, label=f"{name}, IQ correction")
    axes.set(title="Equaliser taps, after training", xlabel="Delay (symbols)", ylabel="Magnitude")
    axes.legend(frameon=False, fontsize=7)


def _phase(axes: Any, trace: Trace) -> None:
    rows = np.array(trace.phases)
    for lock in np.split(rows, np.flatnonzero(np.isnan(rows[:, 0]))[1:]):
        periods, phases, _ = lock[1:].T
        if np.ptp(periods) > 0:
            rest = phases - np.polyval(np.polyfit(periods, phases, 1), periods)
            axes.plot(periods / trace.signal.symbol_rate, rest, color="0.2", lw=0.8)
    axes.set(title="Carrier phase, less the frequency offset", ylabel="Phase (rad)")


def _along(snr_axes: Any, error_axes: Any, trace: Trace) -> None:
    is_scored = trace.scored.any()
    counts, misses = (
        (trace.scored, trace.scored_misses) if is_scored else (trace.locked, trace.misses)
    )
    edges_s = np.arange(len(counts) + 1) * trace.stretch_periods / trace.signal.symbol_rate
    enough = np.where(counts > trace.stretch_periods / 4, counts, np.nan)
    below = np.zeros(len(counts))
    for pol, (name, colour) in enumerate(_POLARIZATIONS[: counts.shape[1]]):
        snr_db = -10 * np.log10(misses[:, pol] / enough[:, pol] + 1e-12)
        snr_axes.plot(
            (edges_s[1:] + edges_s[:-1]) / 2, snr_db, ".-", ms=3, lw=0.8, color=colour, label=name
        )
        above = below + trace.errors[:, pol]
        error_axes.stairs(above, edges_s, baseline=below, fill=True, color=colour, label=name)
        below = above
    if not below.any():
        note = "No errors" if is_scored else "No known symbols"
        error_axes.text(0.5, 0.5, note, ha="center", transform=error_axes.transAxes)
    low, high = snr_axes.get_ylim()  # a narrower range would make chance look like a change
    spare = max(2 - (high - low), 0) / 2
    snr_axes.set_ylim(low - spare, high + spare)
    snr_axes.set(
        title="SNR of the scored symbols" if is_scored else "Decision-directed SNR",
        ylabel="SNR (dB)",
    )
    error_axes.set(
        title=f"Symbol errors in each {trace.stretch_periods:,} periods", ylabel="Errors"
    )
    error_axes.set_ylim(0, max(1.1 * below.max(), 1))
    error_axes.yaxis.get_major_locator().set_params(integer=True)
    snr_axes.set_xlim(0, trace.periods / trace.signal.symbol_rate)


def _shade(axes: Any, trace: Trace, lost: Sequence[tuple[int, int]]) -> Any:
    bars = [(a / trace.signal.symbol_rate, (b - a) / trace.signal.symbol_rate) for a, b in lost]
    look = {"facecolor": "#CC3311", "edgecolor": "#CC3311", "alpha": 0.18, "lw": 0.5}
    return axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), **look)


def _typeset(text: str) -> str:
    text = re.sub(r"-(?=\d)", "\N{MINUS SIGN}", text.replace("+-", "\N{PLUS-MINUS SIGN}"))
    return text.replace(" deg", "\N{DEGREE SIGN}").replace(" us", " \N{MICRO SIGN}s")


def _impairments(axes: Any, summary: Summary) -> None:
    """Each column is one text, which draws faster than a table."""
    others = [(label[0].upper() + label[1:], cell) for label, cell in summary.others.items()]
    columns = [*zip(*summary.iq_rows, strict=True), *zip(*others, strict=True)]
    look = {"va": "top", "linespacing": 1.5, "in_layout": False}
    places = (0, 0.25, 0.41, 0.57, 0.65, 0.74)
    for k, (column, x) in enumerate(zip(columns, places, strict=True)):
        side = "right" if 0 < k < 4 else "left"
        axes.text(x, 1, _typeset("\n".join(column)), ha=side, fontsize=9, **look)
    axes.text(0, 0, "\n".join(summary.notes), fontsize=8, color="0.3", in_layout=False, va="bottom")
    axes.set_title("Impairments, with 95 % margins")
    axes.set_axis_off()


def draw(
    trace: Trace,
    heading: str,
    lost: Sequence[tuple[int, int]],
    impairments: dict[str, Any] | None,
    path: PathLike | None,
) -> Figure:
    """`lost` are stretches of symbol periods."""
    names = ["x", "y"][: trace.signal.polarizations]
    summary = Summary(impairments) if impairments else None
    inches = [1.85] * 3  # of each row of axes, which needs 0.75 more for its labels
    if summary:
        lines = max(len(summary.iq_rows), len(summary.others))
        inches.append(0.19 * lines + 0.14 * len(summary.notes) + 0.05)
    figure = Figure(figsize=(11, sum(inches) + 2.25 + 0.3 * bool(summary)), layout="constrained")
    axes = figure.subplot_mosaic(
        [
            ["spectrum"] * 2 + (names * 2)[:2],
            ["taps"] * 2 + ["phase"] * 2,
            ["snr"] * 2 + ["errors"] * 2,
            ["impairments"] * 4,
        ][: len(inches)],
        height_ratios=inches,
    )
    if summary:
        _impairments(axes["impairments"], summary)
    _spectrum(axes["spectrum"], trace)
    for pol, name in enumerate(names):
        _constellation(axes[name], trace.signal, trace.points, pol)
    _taps(axes["taps"], trace)
    _phase(axes["phase"], trace)
    _along(axes["snr"], axes["errors"], trace)
    for name in ("phase", "snr", "errors"):
        axes[name].set(xlabel="Time (s)", xlim=axes["snr"].get_xlim())
        axes[name].xaxis.set_major_formatter(EngFormatter(sep=""))
        if lost:
            limits = axes[name].get_ylim()
            shade = _shade(axes[name], trace, lost)
            axes[name].set_ylim(limits)
    if lost:
        axes["errors"].legend([shade], ["Lost: counted as errors"], fontsize=8)
    for panel in axes.values():
        panel.set_title(panel.get_title(), fontsize=10)
    figure.suptitle(heading.replace("$", r"\$"), fontsize=11)
    if path is not None:
        save_figure(figure, path)
    return figure


def draw_points(signal: Signal, points: np.ndarray, heading: str, path: PathLike | None) -> Figure:
    """For a receiver that finds nothing out."""
    columns = points.reshape(-1, signal.polarizations)
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    for pol, axes in enumerate(figure.subplots(1, signal.polarizations, squeeze=False)[0]):
        _constellation(axes, signal, columns[:: -(-len(columns) // 8000)], pol)
    figure.suptitle(heading.replace("$", r"\$"), fontsize=11)
    if path is not None:
        save_figure(figure, path)
    return figure
