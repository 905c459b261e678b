# SPDX-License-Identifier: GPL-3.0-or-later
"""One page on a capture that the coherent receiver has decoded."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from .._coherent.trace import Trace
from .._files.storage import PathLike
from .style import save_figure

_POLARIZATIONS = (("X", "#0072B2"), ("Y", "#D55E00"))


def title(name: str, row: dict[str, Any], summary: dict[str, Any]) -> str:
    result = f"blind or unscored; SNR about {summary['estimated_snr_db']:.1f} dB, by its decisions"
    if row["symbols"] and row["snr_db"] is not None:
        result = "SNR {snr_db:.2f} dB, SER {ser:.2e}, BER {ber:.2e}, on {symbols:,} symbols".format(
            **row
        )
    notes = [f"carrier {EngFormatter('Hz', 2)(summary['frequency_offset_hz'])}"]
    if summary["drift_ppm"] is not None:
        notes.append(f"clock {round(summary['drift_ppm'])} ppm")
    notes += ["X and Y swapped"] * bool(summary["swapped"]) + ["spectrum inverted"] * summary[
        "inverted"
    ]
    notes.append(f"{summary['locks']} lock(s), {summary['cycle_slips']} cycle slip(s)")
    return f"{name}: {result}\n{', '.join(notes)}".replace("$", r"\$")


def _spectrum(axes: Any, trace: Trace) -> None:
    hertz = np.fft.fftshift(
        np.fft.fftfreq(len(trace.power), 1 / (trace.sps * trace.link.symbol_rate))
    )
    levels = np.fft.fftshift(trace.power, axes=0) / (trace.power.max() or 1)
    for (name, colour), level in zip(_POLARIZATIONS, levels.T, strict=False):
        axes.plot(hertz, 10 * np.log10(np.maximum(level, 1e-8)), color=colour, lw=0.7, label=name)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set(title="Spectrum, as captured", xlabel="Frequency (Hz)", ylabel="Power (dB)")
    axes.legend(frameon=False)


def _constellation(axes: Any, trace: Trace, pol: int) -> None:
    (name, colour), points, ideal = _POLARIZATIONS[pol], trace.points[:, pol], trace.link.points
    axes.plot(points.real, points.imag, ".", color=colour, ms=1.6, mew=0, alpha=0.6)
    axes.plot(ideal.real, ideal.imag, "k+", ms=4, mew=0.7)
    limit = 0.4 + max(abs(ideal.real).max(), abs(ideal.imag).max())
    axes.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal", title=f"Points, {name}")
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
            axes.plot(periods / trace.link.symbol_rate, rest, color="0.2", lw=0.8)
    axes.set(title="Carrier phase, less its mean frequency", ylabel="Phase (rad)")


def _along(snr_axes: Any, error_axes: Any, trace: Trace) -> None:
    is_scored = trace.scored.any()
    counts, misses = (
        (trace.scored, trace.scored_misses) if is_scored else (trace.locked, trace.misses)
    )
    edges_s = np.arange(len(counts) + 1) * trace.stretch_periods / trace.link.symbol_rate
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
    if not is_scored:
        error_axes.text(0.5, 0.5, "No known symbols", ha="center", transform=error_axes.transAxes)
    snr_axes.set(
        title="SNR of the scored symbols" if is_scored else "SNR, by the decisions",
        ylabel="SNR (dB)",
    )
    error_axes.set(
        title=f"Symbol errors in each {trace.stretch_periods:,} periods", ylabel="Errors"
    )
    error_axes.set_ylim(0, max(1.1 * below.max(), 1))
    error_axes.yaxis.get_major_locator().set_params(integer=True)
    last = 1 + int(np.flatnonzero(trace.locked.any(axis=1)).max(initial=0))
    snr_axes.set_xlim(0, edges_s[last])


def save(trace: Trace, heading: str, path: PathLike) -> None:
    names = ["x", "y"][: trace.link.polarizations]
    figure = Figure(figsize=(11, 7.8), layout="constrained")
    axes = figure.subplot_mosaic(
        [
            ["spectrum"] * 2 + (names * 2)[:2],
            ["taps"] * 2 + ["phase"] * 2,
            ["snr"] * 2 + ["errors"] * 2,
        ]
    )
    _spectrum(axes["spectrum"], trace)
    for pol, name in enumerate(names):
        _constellation(axes[name], trace, pol)
    _taps(axes["taps"], trace)
    _phase(axes["phase"], trace)
    _along(axes["snr"], axes["errors"], trace)
    for name in ("phase", "snr", "errors"):
        axes[name].set(xlabel="Time (s)", xlim=axes["snr"].get_xlim())
        axes[name].xaxis.set_major_formatter(EngFormatter(sep=""))
    for panel in axes.values():
        panel.set_title(panel.get_title(), fontsize=10)
    figure.suptitle(heading, fontsize=11)
    save_figure(figure, path)
