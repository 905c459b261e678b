# SPDX-License-Identifier: GPL-3.0-or-later
"""The WDM grid, its filters, and dispersion compensation."""

import bisect
import math
import warnings
from fractions import Fraction

import numpy as np

from .. import _checks, _native
from .._model import own_channel
from .._model.dispersion import Dispersion
from .._model.link import Link, pulse_reach, signal_of
from .._model.pulses import RRC
from .._model.route import carrier_slots as carrier_slots
from .._model.route import dispersion_of, fields_in_use
from .._model.scope import require_whole_band_fits
from .._model.signal import Signal
from . import kaiser, rates, split_step_cost
from .frames import (
    Frame,
    delay_samples,
    dispersion_frame,
    frame_for,
    span_chirps,
    steepest,
    whole_chirps,
)

_COMBINE, _SEPARATE = _native.direction.combine, _native.direction.separate
_STOPBAND_DB = 70
_TRANSITION_SHARE = 1 / 20  # of the bandwidth
_MOST_CUT_DB = -35  # costs 256-QAM about 1 dB, and 16-QAM nothing


def occupied_hz(link: Link) -> float | None:
    """A channel's width, if its pulse sets one."""
    return (1 + link.rolloff) * link.symbol_rate if link.pulse == RRC else None


def grid_hz(link: Link) -> float:
    """From the lowest channel's lower edge to the highest's upper one."""
    return link.interferers * link.spacing_hz + (occupied_hz(link) or link.spacing_hz)


def edge_periods(link: Link) -> int:
    """How far a symbol's pulse and its dispersed tail reach, on each side."""
    # On the way, a route that compensates spreads it further than at its end.
    reached = np.cumsum(span_chirps(link), axis=0).T if link.route else whole_chirps(link)
    delay = delay_samples(float(steepest(*reached).max()))
    periods = delay / link.sps * min(1, (occupied_hz(link) or math.inf) / link.sample_rate)
    return pulse_reach(link) + math.ceil(periods + 3 * math.sqrt(periods))


def least_sps(link: Link) -> int:
    """The fewest samples per symbol that hold `link`'s whole WDM grid."""
    return math.ceil(grid_hz(link) / link.symbol_rate - 1e-9)


def as_given(link: Link, input_sps: int | None) -> Link:
    """The link of a compensator's input: the whole band, unless that has its own rate or could
    not hold the grid, when it is the own channel at its carrier."""
    is_band = input_sps is None and link.sps >= least_sps(link)
    seen = link if is_band or not fields_in_use(link) else own_channel.alone(link)
    return rates.at_rate(seen, input_sps)


def check_grid(link: Link) -> None:
    require_whole_band_fits(link, "split-step")
    if link.sps < (least := least_sps(link)):
        raise ValueError(
            f"sps: {link.sps} cannot hold a grid {grid_hz(link) / 1e9:g} GHz wide; the least that "
            f"can is {least}, and {2 * least} leaves room for the first four-wave mixing products"
            + split_step_cost.advice(link)
        )
    if link.interferers and (width_hz := occupied_hz(link) or 0) > link.spacing_hz * (1 + 1e-9):
        warnings.warn(
            f"spacing_hz, symbol_rate, rolloff: channels {width_hz / 1e9:.4g} GHz wide overlap on "
            f"a grid of {link.spacing_hz / 1e9:.4g} GHz, so they interfere even in a linear fibre",
            stacklevel=2,
        )


def _lowpass(link: Link, bandwidth_hz: float, fields: str) -> tuple[Frame, np.ndarray]:
    """A Kaiser-window FIR that stands for a brick wall at +-bandwidth / 2, with no delay."""
    width = bandwidth_hz / link.sample_rate
    if width >= 1:
        frame = frame_for(0, fields)
        return frame, np.ones(frame.length)
    half = math.ceil(kaiser.half_length(_STOPBAND_DB, width * _TRANSITION_SHARE))
    frame = frame_for(half, fields)
    lags = np.arange(-half, half + 1)
    taps = np.zeros(frame.length)
    taps[lags] = kaiser.lowpass(lags, width, half, _STOPBAND_DB)
    return frame, np.fft.fft(taps).real


def warn_if_cut(link: Link, width_hz: float, field: str) -> None:
    symbols = 64 + 4 * pulse_reach(link)
    power = abs(np.fft.fft(link.pulse_samples, symbols * link.sps)) ** 2
    offsets_hz = abs(np.fft.fftfreq(len(power), 1 / link.sample_rate))

    def cut_db(width_hz: float) -> float:
        """The error that a brick wall leaves at the matched filter's output, gain included."""
        lost = (power * (offsets_hz > width_hz / 2)).reshape(link.sps, symbols).sum(axis=0)
        return 10 * math.log10(np.mean((lost / link.sps**2) ** 2) + 1e-30)

    if cut_db(width_hz) <= _MOST_CUT_DB:
        return
    widths_hz = link.symbol_rate * np.arange(1, 10 * link.sps + 2) / 10
    enough = bisect.bisect(widths_hz, False, key=lambda width: cut_db(width) <= _MOST_CUT_DB)
    warnings.warn(
        f"{field}, symbol_rate: a filter {width_hz / 1e9:.4g} GHz wide cuts the pulse at "
        f"{link.symbol_rate / 1e9:.4g} GBd, which limits the SNR to {-cut_db(width_hz):.0f} dB; "
        f"this pulse needs {widths_hz[enough] / 1e9:.4g} GHz",
        stacklevel=2,
    )


def _channel_lowpass(link: Link, bandwidth_hz: float | None) -> tuple[Frame, np.ndarray]:
    field, width_hz = "spacing_hz", link.spacing_hz
    if bandwidth_hz is None:  # the filter's slope must clear a band-limited pulse
        width_hz = max(width_hz, (occupied_hz(link) or 0) / (1 - _TRANSITION_SHARE))
    else:
        field, width_hz = "bandwidth_hz", _checks.real("bandwidth_hz", bandwidth_hz, 1e-3, math.inf)
    design = _lowpass(link, width_hz, f"{field}, sps")
    warn_if_cut(link, width_hz, field)
    return design


def _carriers(link: Link) -> list[int]:
    # In exact fractions: a double would be off by 1e-4 turns after 1e12 samples.
    spacing = Fraction(link.spacing_hz) / (Fraction(link.symbol_rate) * link.sps)
    return [round(slot * spacing * 2**64) for slot in carrier_slots(link)]


def mux(link: Link) -> _native.map:
    check_grid(link)
    is_band_limited = occupied_hz(link) is not None  # then it needs no filter
    design = _lowpass(link, math.inf, "") if is_band_limited else _channel_lowpass(link, None)
    return _native.channel_filter(*design, _carriers(link), _COMBINE, link.polarizations)


def demux(link: Link, bandwidth_hz: float | None = None) -> _native.map:
    check_grid(link)
    frame, response = _channel_lowpass(link, bandwidth_hz)
    return _native.channel_filter(frame, response, _carriers(link), _SEPARATE, link.polarizations)


def dispersion_compensator(link: Link) -> _native.map:
    return dispersion_filter(dispersion_of(link), signal_of(link))


def dispersion_filter(dispersion: Dispersion, signal: Signal) -> _native.map:
    frame = dispersion_frame(dispersion, signal.sample_rate)
    response = dispersion.inverse(signal.sample_rate, np.fft.fftfreq(frame.length))
    return _native.channel_filter(frame, response, [0], _SEPARATE, signal.polarizations)
