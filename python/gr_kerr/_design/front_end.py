# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's `front_end`: behind the channel's filter, the LO and the noise, and ahead of any
compensator."""

from typing import NamedTuple

import numpy as np

from .. import _native
from .._model import narrowing
from .._model.line import Line
from .._model.link import Link, budget_of, grid_of, line_at_carrier, power_map_of, signal_of
from .._model.pulses import raised_cosine
from . import frames, rates, transceiver, transmitter_end, wdm
from .transceiver import SPS


class Arrival(NamedTuple):
    """What a channel model brings to the front end, beyond what the link says."""

    disperses: bool = True
    filter_hz: float | None = None  # the full width
    has_noise: bool = True
    has_neighbours: bool = False


def behind_demux(link: Link, bandwidth_hz: float | None, has_noise: bool = True) -> Arrival:
    return Arrival(True, wdm.passed_widths_hz(grid_of(link), bandwidth_hz)[0], has_noise, True)


def behind_lone_filter(link: Link, has_noise: bool = True) -> Arrival:
    return behind_demux(link, None, has_noise)._replace(has_neighbours=False)


def _line(link: Link, arrival: Arrival) -> Line:
    line = line_at_carrier(link)
    return line if arrival.disperses else line.with_dispersion_times(0, 0)


def _noise_w_hz(link: Link, hz: np.ndarray, arrival: Arrival) -> np.ndarray:
    """In each polarisation: the ASE behind the filters that follow it, the loaded noise, and the
    neighbours, which are as good as noise."""
    powers, grid, density = power_map_of(link), grid_of(link), np.zeros(len(hz))
    if arrival.has_noise:
        density += budget_of(link).receiver_noise_w_hz * powers.gain
        passbands, behind = powers.end.passbands, [len(p.after.passbands) for p in powers.passages]
        for count, w_hz in enumerate(np.bincount(behind, powers.ase_w_hz) if behind else ()):
            shares = [
                narrowing.transmission(grid.signal, p) for p in (passbands[:count], passbands)
            ]
            shape = narrowing.response(passbands[count:], hz) ** 2 * shares[0] / shares[1]
            density += w_hz * powers.gain * shape
    for channel in grid.channels[1:] if arrival.has_neighbours and grid.signal.occupied_hz else ():
        (signal, power_w), offset_hz = grid.transmitter(channel), grid.offsets_hz[channel]
        if abs(apart_hz := offset_hz - grid.offset_hz) < link.symbol_rate + signal.symbol_rate:
            w_hz = power_w * np.exp(powers.end.nepers[channel]) / signal.symbol_rate
            shape = raised_cosine((hz - apart_hz) / signal.symbol_rate, signal.rolloff)
            density += w_hz / link.polarizations * shape
    return density


def _probe(link: Link, arrival: Arrival) -> np.ndarray:
    """The link without its Kerr effect, PMD and phase noise, none of which changes a power."""
    launched, powers, rate = transmitter_end.probe(link), power_map_of(link), SPS * link.symbol_rate
    spectrum = np.fft.fft(launched.reshape(-1, link.polarizations), axis=0, norm="ortho")
    hz, passbands = np.fft.fftfreq(len(spectrum), 1 / rate), powers.end.passbands
    gain = powers.gain / narrowing.transmission(signal_of(link), passbands)
    response = np.sqrt(gain) * narrowing.response(passbands, hz)
    spectrum *= (response * _line(link, arrival).dispersion.inverse(rate, hz / rate).conj())[
        :, None
    ]
    # Noise of a fixed size and a random phase in each bin is as Gaussian, and has its exact power.
    turns = np.random.default_rng(transceiver.PROBE_SEED).random(spectrum.shape)
    spectrum += np.sqrt(_noise_w_hz(link, hz, arrival) * rate)[:, None] * np.exp(2j * np.pi * turns)
    spectrum[abs(hz) > (arrival.filter_hz or rate) / 2] = 0
    spectrum = np.roll(spectrum, round(link.frequency_offset_hz / hz[1]), axis=0)
    return np.fft.ifft(spectrum, axis=0, norm="ortho").reshape(launched.shape).astype(np.complex64)


def _elements(link: Link, arrival: Arrival) -> list[_native.map]:
    """From the link's rate to their output, at 2 sps."""
    transceiver.check_fits(link, "front_end", link.frequency_offset_hz)
    chain = transceiver.chain(link, "front_end", _probe(link, arrival), _line(link, arrival))
    return transceiver.resampling(signal_of(link), link.sps, SPS) + chain.parts


def rail_gain(link: Link) -> float:
    """From the rms of its input to that of its stronger rail."""
    if not link.front_end:
        return 1.0
    before = _probe(link, Arrival())
    after = transceiver.chain(link, "front_end", before, line_at_carrier(link)).probe
    return max(map(transceiver.rail_rms, (after.real, after.imag))) / transceiver.rail_rms(before)


def _compensator(link: Link, arrival: Arrival) -> list[_native.map]:
    """At 2 sps. It is centred on the LO's offset, which would otherwise become a delay."""
    dispersion, rate = _line(link, arrival).dispersion, SPS * link.symbol_rate
    if not any(dispersion):
        return []
    frame = frames.dispersion_frame(dispersion, rate)
    cycles = (np.fft.fftfreq(frame.length) - link.frequency_offset_hz / rate + 0.5) % 1 - 0.5
    response, way = dispersion.inverse(rate, cycles), _native.direction.separate
    return [_native.channel_filter(frame, response, [0], way, link.polarizations)]


def kernel(link: Link, arrival: Arrival, output_sps: int) -> _native.map:
    """The channel under test -> the same at that rate, with its dispersion left in."""
    signal = signal_of(link)
    kernels = _elements(link, arrival) + transceiver.resampling(signal, SPS, output_sps)
    ports = rates.waveform_port(signal), rates.waveform_port(signal, output_sps)
    return transceiver.as_one(kernels, *ports)


def stages(link: Link, arrival: Arrival, compensate: bool, output_sps: int) -> list[_native.map]:
    """For a simulation, which runs a compensator's frames only once if it has them apart."""
    if not (compensate and (compensator := _compensator(link, arrival))):
        return [kernel(link, arrival, output_sps)]
    raising = transceiver.resampling(signal_of(link), SPS, output_sps)
    return [kernel(link, arrival, SPS), *compensator, *raising]


def by_samples(link: Link, kernels: list[_native.map]) -> _native.map:
    """As one stage of a cascade, which keeps the dispersed tails past a stream's ends."""
    port = _native.port(1, link.polarizations)
    margin = _native.series(port, port, kernels, 1).margins[0]
    return _native.series(port, port, kernels, max(margin, 1))


def compensated(link: Link, arrival: Arrival) -> list[_native.map]:
    """For `by_samples`: its elements and the compensator, from the link's rate back to that."""
    raising = transceiver.resampling(signal_of(link), SPS, link.sps)
    return _elements(link, arrival) + _compensator(link, arrival) + raising
