# SPDX-License-Identifier: GPL-3.0-or-later
"""From a part's keys, which are checked one by one already, to its kernel."""

import cmath
import hashlib
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .. import _native
from .._model import optics, responses
from .._model.elements import edfa_photons
from .._model.optics import NEPERS_PER_DB
from . import lasers
from .frames import Frame, frame_for

# A response that jumps at half the sample rate rings for ever. Fading that out over this many
# samples leaves it right to 1e-4 up to 0.45 of the sample rate.
_FADE_SAMPLES = 256
_MOST_RIN_DEVIATION = 0.25  # then the power would be negative in one sample of 30,000
# The first gain of a launch waits for this many blocks, which know a noise's power to 0.02 dB.
_LAUNCH_BLOCK, _LAUNCH_FIRST_WINDOW, _LAUNCH_WINDOW = 1024, 64, 1024
_MOST_DRIFT_DB = 0.3  # five standard errors, for noise a tenth of the sample rate wide


class Designed(NamedTuple):
    kernel: _native.kernel
    warnings: Sequence[str] = ()
    held_samples: int = 0  # the most by which its output lags


def _own_seed(part: str, seed: int) -> int:
    """The parts share kernels with the links, and must not share their noise."""
    return int.from_bytes(hashlib.blake2b(f"{part} {seed}".encode(), digest_size=8).digest(), "big")


def _require_in_band(name: str, hz: float, sample_rate: float) -> None:
    if not abs(hz) < sample_rate / 2:
        raise ValueError(
            f"{name}: {hz:g} Hz is not within half of sample_rate, which is {sample_rate:g} Hz"
        )


def faded_impulse(
    response: responses.Response, sample_rate: float, length: int, reach: int, fade_samples: int
) -> np.ndarray:
    """By lag, as a transform of that length has them. It ends at `reach` samples."""
    cycles = np.fft.fftfreq(length)
    fade = np.clip((reach - abs(cycles) * length) / fade_samples, 0, 1)
    return np.fft.ifft(response.at(cycles * sample_rate)) * np.sin(np.pi / 2 * fade) ** 2


def _filter(
    response: responses.Response | None, sample_rate: float, polarizations: int, keys: str
) -> _native.map:
    """Its impulse response ends within the overlap, so that the frames do not show."""
    frame, gains = Frame(512, 0), np.ones(512)
    if response:
        reach = math.ceil(response.reach_s * sample_rate)
        frame = frame_for(reach + _FADE_SAMPLES, f"sample_rate, {keys}")
        gains = np.fft.fft(faded_impulse(response, sample_rate, *frame, _FADE_SAMPLES))
    return _native.channel_filter(frame, gains, [0], _native.direction.separate, polarizations)


def _lag_of(kernel: _native.map) -> int:
    _, after, hop = kernel.margins
    return hop + after


def laser(
    sample_rate: float,
    power_dbm: float,
    linewidth_hz: float,
    offset_hz: float,
    rin_db_hz: float | None,
    seed: int,
    polarizations: int,
) -> Designed:
    _require_in_band("offset_hz", offset_hz, sample_rate)
    _require_in_band("linewidth_hz", linewidth_hz, sample_rate)
    variance = 0 if rin_db_hz is None else 10 ** (rin_db_hz / 10) * sample_rate / 2
    if variance > _MOST_RIN_DEVIATION**2:
        most = optics.decibels(2 * _MOST_RIN_DEVIATION**2 / sample_rate)
        raise ValueError(
            f"rin_db_hz: {rin_db_hz:g} would make the power negative at this sample_rate; the "
            f"most is {math.floor(most)}"
        )
    # The link's lasers count their phase from half a sample earlier.
    amplitude = cmath.rect(math.sqrt(optics.watts(power_dbm)), -math.pi * offset_hz / sample_rate)
    seed = _own_seed("laser", seed)
    light = _native.steady_light(polarizations, amplitude, variance, seed)
    phase = lasers.phase(linewidth_hz, offset_hz, Fraction(sample_rate))
    return Designed(_native.with_lasers(light, lasers.CLEAN, phase, seed))


def mach_zehnder(
    v_pi: float, bias: float, extinction_db: float | None, polarizations: int
) -> Designed:
    leakage = 0 if extinction_db is None else 10 ** (-extinction_db / 20)
    return Designed(_native.mach_zehnder(polarizations, 1 / (4 * v_pi), bias / 4, leakage))


def iq_modulator(v_pi: float, polarizations: int) -> Designed:
    return Designed(_native.iq_modulator(polarizations, 1 / (4 * v_pi)))


def launch(power_dbm: float, polarizations: int) -> Designed:
    warning = (
        "its input's mean power has moved by {drift_db} dB, and its gain follows that over "
        f"{_LAUNCH_BLOCK * _LAUNCH_WINDOW:,} samples, so the output is not the input at one "
        "scale; to keep bursts or sparse pulses as they are, scale them by a constant"
    )
    windows = _LAUNCH_BLOCK, _LAUNCH_FIRST_WINDOW, _LAUNCH_WINDOW
    most_drift = 10 ** (_MOST_DRIFT_DB / 10)
    kernel = _native.launch(polarizations, optics.watts(power_dbm), *windows, most_drift, warning)
    return Designed(kernel, held_samples=_LAUNCH_BLOCK * (_LAUNCH_FIRST_WINDOW + 1))


def amplifier(
    sample_rate: float,
    gain_db: float,
    noise_figure_db: float,
    wavelength_nm: float,
    seed: int,
    polarizations: int,
) -> Designed:
    photon_j = optics.PLANCK_J_S * optics.LIGHT_M_S / (wavelength_nm * 1e-9)
    ase_w_hz = photon_j * edfa_photons(noise_figure_db, gain_db * NEPERS_PER_DB)
    gain = _native.flat_gain(polarizations, 10 ** (gain_db / 20))
    return Designed(
        _native.with_noise(gain, False, ase_w_hz * sample_rate, _own_seed("amplifier", seed), 1)
    )


def attenuator(loss_db: float, polarizations: int) -> Designed:
    return Designed(_native.flat_gain(polarizations, 10 ** (-loss_db / 20)))


def bandpass(
    sample_rate: float, bandwidth_hz: float, edge_hz: float, offset_hz: float, polarizations: int
) -> Designed:
    _require_in_band("offset_hz", offset_hz, sample_rate)
    response = responses.wss_filter(bandwidth_hz, edge_hz, offset_hz)
    kernel = _filter(response, sample_rate, polarizations, "edge_hz")
    warnings = []
    if edge_hz > bandwidth_hz:
        loss_db = -2 * optics.decibels(float(response.at(np.array(offset_hz))))
        warnings.append(
            f"edge_hz: {edge_hz:g} is more than bandwidth_hz, {bandwidth_hz:g}, so the passband is "
            f"wider than that, and loses {loss_db:.1f} dB at its centre"
        )
    if bandwidth_hz / 2 - abs(offset_hz) < sample_rate / 2 < bandwidth_hz / 2 + abs(offset_hz):
        warnings.append("offset_hz: the sample rate's edge cuts off one side of the passband")
    return Designed(kernel, warnings, _lag_of(kernel))


def polarization_rotator(
    sample_rate: float,
    angle_rad: float,
    rate_rad_s: float,
    dgd_s: float,
    pdl_db: float,
    polarizations: int,
) -> Designed:
    if not abs(rate_rad_s) < math.pi * sample_rate:
        raise ValueError(f"rate_rad_s: {rate_rad_s:g} is more than half a turn a sample")
    # A Jones vector turns by half of the angle on the sphere.
    angles = angle_rad, rate_rad_s / sample_rate
    rotation = _native.jones_rotation(*(round(a / (4 * math.pi) * 2**64) % 2**64 for a in angles))
    response = responses.dgd_and_pdl(dgd_s, pdl_db) if dgd_s or pdl_db else None
    plate = _filter(response, sample_rate, polarizations, "dgd_s")
    kernel = _native.pipeline(rotation.input_ports, [(rotation, [0], 1), (plate, [1], 1)], [2])
    return Designed(kernel, held_samples=_lag_of(plate))


def photodiode(
    sample_rate: float,
    responsivity_a_w: float,
    bandwidth_hz: float | None,
    thermal_a_sqrt_hz: float,
    shot_noise: bool,
    seed: int,
    polarizations: int,
) -> Designed:
    """Both noises have one-sided densities, so they fill half of the sample rate.

    Squaring doubles the bandwidth, and a beat beyond the edge would fold into the filter. So with
    a filter, half of the current is made between the samples, where such a beat has the other sign.
    """
    band_hz, share = sample_rate / 2, 0.0 if bandwidth_hz is None else 0.5
    shot = 2 * optics.ELECTRON_C * band_hz * shot_noise / (1 - share)
    thermal = thermal_a_sqrt_hz**2 * band_hz
    lowpass = earlier = later = None
    if bandwidth_hz is not None:
        lowpass = responses.bessel_lowpass(bandwidth_hz)
        earlier = responses.delayed(responses.Response(np.ones_like, 0), -0.5 / sample_rate)
        later = responses.delayed(lowpass, 0.5 / sample_rate)
    filters = [
        _filter(response, sample_rate, width, "bandwidth_hz")
        for response, width in ((lowpass, 1), (earlier, polarizations), (later, 1))
    ]
    direct = _native.square_law(polarizations, responsivity_a_w * (1 - share), shot, thermal, seed)
    between = _native.square_law(polarizations, responsivity_a_w * share, 0, 0, seed)
    kernels = direct, filters[0], filters[1], between, filters[2], _native.real_sum()
    wires = [0], [1], [0], [3], [4], [2, 5]
    nodes = [(kernel, inputs, 1) for kernel, inputs in zip(kernels, wires, strict=True)]
    held = _lag_of(filters[1]) + _lag_of(filters[2])
    return Designed(_native.pipeline(direct.input_ports, nodes, [6]), held_samples=held)
