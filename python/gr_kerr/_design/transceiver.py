# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels of the elements that both ends of a transceiver may have, at 2 samples a symbol.

A converter's range and a modulator's drive follow the rms of their input. That is measured once, on
a probe: one period of the signal that the link would bring there. So the kernels keep no state.
"""

import cmath
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._model import responses, user_elements
from .._model.entries import KIND
from .._model.grid import Grid
from .._model.line import Line
from .._model.link import Link, already_warned, signal_of
from .._model.pulses import RRC
from .._model.signal import Signal
from .._model.transceiver_entries import FunctionName, keys_of, place_of
from .._model.user_link import link_for_user
from . import parts, rates, transmit, user_samples

SPS = 2
PROBE_SEED = 0x70726F6265  # any; the levels must not depend on the run's own
# Of a lowpass's loss, which scatters by about 0.3 / sqrt(symbols), this leaves 0.007 dB.
_PROBE_SYMBOLS = 2**15
_FADE_SAMPLES = 128  # half of the bench's, as a signal at 2 sps is weak near the band's edge
_MOST_REACH_SAMPLES = 4096
_MOST_CUT_DB = -35  # as for a channel's filter
_IDLE_RAIL = 1e-6  # of the other's power. The least that an imbalance leaves is 1e-2 cos(1.5)^2
_LEAST_HOP_PERIODS = 512  # twice the margins of a filter, which each hop computes again


class Chain(NamedTuple):
    parts: list[_native.map]
    probe: np.ndarray  # as it leaves the last


def as_one(
    kernels: Sequence[_native.map], inlet: _native.port, outlet: _native.port
) -> _native.map:
    """Its step is a symbol period."""
    hop = max(_LEAST_HOP_PERIODS, *(kernel.margins[2] for kernel in kernels))
    return _native.series(inlet, outlet, kernels, hop)


def resampling(signal: Signal, from_sps: int, to_sps: int) -> list[_native.map]:
    return [] if from_sps == to_sps else [rates.resampler(signal.replace(sps=from_sps), to_sps)]


def check_fits(link: Link, end: str, offset_hz: float = 0) -> None:
    """Refuses a signal that 2 sps cannot hold, that far from its carrier."""
    signal = signal_of(link)
    if link.sps < SPS:
        raise ValueError(f"{end}, sps: its elements work at 2 samples a symbol, and sps is 1")
    bins = link.sps * (256 + 4 * signal.pulse_reach)
    power = abs(np.fft.fft(signal.pulse_samples, bins)) ** 2
    is_cut = abs(np.fft.fftfreq(bins, 1 / link.sample_rate) + offset_hz) > link.symbol_rate
    share = power[is_cut].sum() / power.sum()
    if link.sps > SPS and share > 10 ** (_MOST_CUT_DB / 10):
        field, cure = "pulse", "use the pulse rrc, or sps=2"
        if link.pulse == RRC:
            field, cure = "frequency_offset_hz", "lower the offset or the roll-off"
        raise ValueError(
            f"{end}, {field}: its elements work at 2 samples a symbol, which cannot hold "
            f"{100 * share:.2g} % of this signal's power; {cure}"
        )


def shaping(signal: Signal, gain: float = 1.0) -> list[_native.map]:
    """Amplitudes -> the waveform at 2 sps."""
    if signal.pulse == RRC:
        return [rates.shaping_filter(signal.replace(sps=SPS), gain)]
    return [rates.shaping_filter(signal, gain), *resampling(signal, signal.sps, SPS)]


def periodic(kernels: Sequence[_native.map], rows: np.ndarray, sps: int = SPS) -> np.ndarray:
    """What they make of one period of a signal, which has a row of X and Y for each step, at `sps`.

    Both are shaped as (symbol periods, samples in each, polarisations).
    """
    periods, given, pols = rows.shape
    whole = _native.series(_native.port(given, pols), _native.port(sps, pols), kernels, 1)
    wrapped = rows.take(range(-whole.margins[0], periods + whole.margins[1]), 0, mode="wrap")
    return whole.run([wrapped])[0].reshape(periods, sps, pols)


def power_w(probe: np.ndarray) -> float:
    return float(np.mean(abs(probe).astype(float) ** 2)) * probe.shape[-1]


def ideal_probe(grid: Grid) -> np.ndarray:
    """The channel under test, at exactly its launch power."""
    signal = grid.signal
    (symbols,) = transmit.symbol_source(grid, PROBE_SEED).run(steps=_PROBE_SYMBOLS)
    probe = periodic(shaping(signal), signal.points[symbols].reshape(-1, 1, signal.polarizations))
    return probe * math.sqrt(grid.power_w / power_w(probe))


def rail_rms(probe: np.ndarray) -> float:
    """Of I and Q of both polarisations together, but without a rail that is idle, as BPSK's Q."""
    powers = np.array([np.mean(rail.astype(float) ** 2) for rail in (probe.real, probe.imag)])
    return math.sqrt(powers[powers >= _IDLE_RAIL * powers.max()].mean())


def _fir(response: responses.Response, signal: Signal, key: str) -> _native.map:
    """Of a real response. It has no frames, which would make a sweep simulate more of the fibre."""
    reach = math.ceil(response.reach_s * signal.sample_rate)
    if reach > _MOST_REACH_SAMPLES:
        raise ValueError(
            f"{key}: needs a memory of {reach // SPS} symbols at this symbol_rate, and the limit "
            f"is {_MOST_REACH_SAMPLES // SPS}"
        )
    reach += _FADE_SAMPLES
    impulse = parts.faded_impulse(response, signal.sample_rate, 16 * reach, reach, _FADE_SAMPLES)
    port, taps = rates.waveform_port(signal, 1), impulse.real[np.arange(reach, -reach - 1, -1)]
    return _native.polyphase_filter(port, port, signal.polarizations, reach, taps)


def _iq_imbalance(keys: Mapping[str, Any], signal: Signal, place: str, end: str) -> _native.map:
    """As `_impairments.model` has them. A modulator sends Q along its own axis, and a hybrid
    projects the field onto that."""
    axis = 10 ** (keys["gain_db"] / 20) * 1j * cmath.exp(1j * keys["phase_rad"])
    weights = (0, axis) if end == "transmitter" else (1j * axis.real, 1j * axis.imag)
    mixer = _native.iq_mixer(signal.polarizations, *weights)
    if not keys["skew_s"]:
        return _native.network(mixer.input_ports[:1], [(mixer, [0, 0], 1)], [1])
    late = responses.delayed(responses.Response(np.ones_like, 0), keys["skew_s"])
    delay = _fir(late, signal, f"{place}: skew_s")
    return _native.network(delay.input_ports, [(delay, [0], 1), (mixer, [0, 1], 1)], [2])


def _iq_modulator(drive_rad: float, rms: float) -> _native.map:
    """Its light gives it a gain of 1 for small signals."""
    rad_per_unit = drive_rad / rms
    light = _native.steady_light(1, 2 / rad_per_unit, 0, 0)
    modulator = _native.iq_modulator(1, rad_per_unit / (2 * math.pi))
    return _native.network([_native.port(1, 1)], [(light, [], 1), (modulator, [1, 0], 1)], [2])


def _users(name: FunctionName, place: str, link: Link, line: Line) -> _native.map:
    with already_warned():
        given = link_for_user(rates.at_rate(link, SPS), line)
    (code := user_elements.runnable(place, name)).check()
    return user_samples.kernel(given, functools.partial(user_samples.as_many_samples, code, given))


def chain(link: Link, end: str, probe: np.ndarray, line: Line) -> Chain:
    """Of that end's elements. `probe` is their input, and `line` what a user's function is told."""
    signal, kernels = signal_of(link).replace(sps=SPS), []
    for number, entry in enumerate(getattr(link, end), 1):
        kind, place = entry[KIND], place_of(end, number)
        keys = {name: entry.get(name, key.default) for name, key in keys_of(kind).items()}
        if kind == "converter":
            full_scale = rail_rms(probe) * 10 ** (keys["clip_db"] / 20)
            kernel = _native.quantizer(2 ** keys["bits"], full_scale)
        elif kind == "lowpass":
            response = responses.bessel_lowpass(keys["bandwidth_hz"], keys["order"])
            kernel = _fir(response, signal, f"{place}: bandwidth_hz")
        elif kind == "iq_imbalance":
            kernel = _iq_imbalance(keys, signal, place, end)
        elif kind == "iq_modulator":
            kernel = _iq_modulator(keys["drive_rad"], rail_rms(probe))
        else:
            kernel = _users(kind, place, link, line)
        kernels.append(kernel)
        probe = periodic([kernel], probe)
        if not 1e-36 < power_w(probe) < 1e36:  # where squares leave single precision
            raise ValueError(
                f"{place}: {kind} leaves the link's signal a power of {power_w(probe):.3g} W"
            )
    return Chain(kernels, probe)
