# SPDX-License-Identifier: GPL-3.0-or-later
"""The WDM grid, its filters, and dispersion compensation."""

import bisect
import math
import warnings
from fractions import Fraction

import numpy as np

from .. import _checks, _native
from .._model.dispersion import Dispersion
from .._model.grid import Grid
from .._model.line import Line
from .._model.link import Link, grid_of, line_at_carrier, line_of, signal_of
from .._model.scope import require_whole_band_fits
from .._model.signal import Signal
from . import kaiser, rates, split_step_cost
from .frames import (
    Frame,
    dispersion_frame,
    frame_for,
)

_COMBINE, _SEPARATE = _native.direction.combine, _native.direction.separate
_STOPBAND_DB = 70
_TRANSITION_SHARE = 1 / 20  # of the bandwidth
_MOST_CUT_DB = -35  # costs 256-QAM about 1 dB, and 16-QAM nothing


def least_sps(link: Link) -> int:
    """The fewest samples per symbol that hold `link`'s whole WDM grid."""
    return math.ceil(grid_of(link).width_hz / link.symbol_rate - 1e-9)


def compensator_input(link: Link, input_sps: int | None) -> tuple[Grid, Line]:
    """The whole band, unless the input has its own rate or could not hold the grid, when it is the
    channel under test at its carrier."""
    grid = grid_of(rates.at_rate(link, input_sps))
    is_band = input_sps is None and link.sps >= least_sps(link)
    if is_band or not grid.is_wideband:
        return grid, line_of(link)
    return grid.alone(), line_at_carrier(link)


def check_grid(link: Link) -> None:
    require_whole_band_fits(link, "split-step")
    if link.sps < (least := least_sps(link)):
        width_ghz = grid_of(link).width_hz / 1e9
        raise ValueError(
            f"sps: {link.sps} cannot hold a grid {width_ghz:g} GHz wide; the least that "
            f"can is {least}, and {2 * least} leaves room for the first four-wave mixing products"
            + split_step_cost.advice(link)
        )
    grid = grid_of(link)
    overlaps_hz = np.subtract(*grid.gaps_hz)
    if not overlaps_hz.max(initial=0) > 1e-9 * grid.channel_hz:
        return
    overlap = (
        f"spacing_hz, symbol_rate, rolloff: channels {grid.channel_hz / 1e9:.4g} GHz wide overlap "
        f"on a grid of {link.spacing_hz / 1e9:.4g} GHz"
    )
    if link.channels:
        lower, upper = grid.places[grid.rising[overlaps_hz.argmax() :][:2]]
        overlap = f"channels: {lower} and {upper} overlap by {overlaps_hz.max() / 1e9:.4g} GHz"
    warnings.warn(f"{overlap}, so they interfere even in a linear fibre", stacklevel=2)


def _lowpass(signal: Signal, bandwidths_hz: list[float], fields: str) -> tuple[Frame, np.ndarray]:
    """Kaiser-window FIRs that stand for brick walls at +-bandwidth / 2, with no delay: one for all
    the channels if they are alike, and otherwise each polarisation's of each."""
    halves = {
        width: math.ceil(kaiser.half_length(_STOPBAND_DB, width * _TRANSITION_SHARE))
        for width in {hz / signal.sample_rate for hz in bandwidths_hz}
        if width < 1
    }
    frame, responses = frame_for(max(halves.values(), default=0), fields), {}
    for width, half in halves.items():
        lags, taps = np.arange(-half, half + 1), np.zeros(frame.length)
        taps[lags] = kaiser.lowpass(lags, width, half, _STOPBAND_DB)
        responses[width] = np.fft.fft(taps).real
    each = [responses.get(hz / signal.sample_rate, np.ones(frame.length)) for hz in bandwidths_hz]
    is_alike = len(set(bandwidths_hz)) == 1
    return frame, each[0] if is_alike else np.repeat(each, signal.polarizations, axis=0)


def warn_if_cut(signal: Signal, width_hz: float, field: str) -> None:
    symbols = 64 + 4 * signal.pulse_reach
    power = abs(np.fft.fft(signal.pulse_samples, symbols * signal.sps)) ** 2
    offsets_hz = abs(np.fft.fftfreq(len(power), 1 / signal.sample_rate))

    def cut_db(width_hz: float) -> float:
        """The error that a brick wall leaves at the matched filter's output, gain included."""
        lost = (power * (offsets_hz > width_hz / 2)).reshape(signal.sps, symbols).sum(axis=0)
        return 10 * math.log10(np.mean((lost / signal.sps**2) ** 2) + 1e-30)

    if cut_db(width_hz) <= _MOST_CUT_DB:
        return
    widths_hz = signal.symbol_rate * np.arange(1, 10 * signal.sps + 2) / 10
    enough = bisect.bisect(widths_hz, False, key=lambda width: cut_db(width) <= _MOST_CUT_DB)
    warnings.warn(
        f"{field}, symbol_rate: a filter {width_hz / 1e9:.4g} GHz wide cuts the pulse at "
        f"{signal.symbol_rate / 1e9:.4g} GBd, which limits the SNR to {-cut_db(width_hz):.0f} dB; "
        f"this pulse needs {widths_hz[enough] / 1e9:.4g} GHz",
        stacklevel=2,
    )


def passed_widths_hz(grid: Grid, bandwidth_hz: float | None) -> list[float]:
    """Of each channel's filter; or the one that is given, for them all."""
    if bandwidth_hz is not None:
        return [_checks.real("bandwidth_hz", bandwidth_hz, 1e-3, math.inf)]
    # The filter's slope must clear a band-limited pulse.
    cleared_hz = [(signal.occupied_hz or 0) / (1 - _TRANSITION_SHARE) for signal in grid.signals]
    return np.maximum(grid.slot_widths_hz, cleared_hz).tolist()


def _channel_lowpass(grid: Grid, bandwidth_hz: float | None) -> tuple[Frame, np.ndarray]:
    widths_hz = passed_widths_hz(grid, bandwidth_hz)
    field = "bandwidth_hz" if bandwidth_hz else "channels" if grid.plan else "spacing_hz"
    design = _lowpass(grid.signal, widths_hz, f"{field}, sps")
    warn_if_cut(grid.signal, widths_hz[0], field)
    return design


def _carriers(grid: Grid) -> list[int]:
    # In exact fractions: a double would be off by 1e-4 turns after 1e12 samples.
    rate = Fraction(grid.signal.symbol_rate) * grid.signal.sps
    return [round(offset_hz / rate * 2**64) for offset_hz in grid.exact_offsets_hz]


def mux(link: Link) -> _native.map:
    check_grid(link)
    grid, signal = grid_of(link), signal_of(link)
    # A band-limited pulse needs no filter.
    design = (
        _lowpass(signal, [math.inf], "") if signal.occupied_hz else _channel_lowpass(grid, None)
    )
    return _native.channel_filter(*design, _carriers(grid), _COMBINE, signal.polarizations)


def demux(link: Link, bandwidth_hz: float | None = None) -> _native.map:
    check_grid(link)
    design = _channel_lowpass(grid := grid_of(link), bandwidth_hz)
    return _native.channel_filter(*design, _carriers(grid), _SEPARATE, link.polarizations)


def lone_filter(grid: Grid) -> _native.map:
    """The demultiplexer's, for the channel under test at baseband."""
    design = _lowpass(grid.signal, passed_widths_hz(grid, None)[:1], "spacing_hz, sps")
    return _native.channel_filter(*design, [0], _SEPARATE, grid.signal.polarizations)


def dispersion_filter(dispersion: Dispersion, signal: Signal) -> _native.map:
    frame = dispersion_frame(dispersion, signal.sample_rate)
    response = dispersion.inverse(signal.sample_rate, np.fft.fftfreq(frame.length))
    return _native.channel_filter(frame, response, [0], _SEPARATE, signal.polarizations)
