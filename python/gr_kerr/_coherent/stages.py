# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels before and after the equaliser. All but the first take two samples a symbol."""

import math
from functools import lru_cache

import numpy as np

from .. import _checks, _native
from .._design import kaiser, rates, receive
from .._design.noise_estimator import noise_estimator
from .._design.wiring import Wiring
from .._model.link import Link, received, signal_of
from .._model.pulses import RRC
from .._model.signal import Signal

MOST_OFFSET = 0.12  # of the symbol rate
_STOPBAND_DB = 60


def at_two_sps(signal: Signal, what: str = "link: the coherent receiver") -> Signal:
    if signal.pulse != RRC:
        raise ValueError(
            f"{what} needs a Nyquist link, with pulse rrc; on the paper's kind of link, use "
            "synchronizer and ss-map-pr"
        )
    return signal.replace(sps=2)


def _interpolator(
    signal: Signal, passed: float, stopped: float, stopband_db: float = _STOPBAND_DB
) -> _native.interpolator:
    """A Kaiser-window low-pass. Its two edges are in cycles an input sample."""
    taps = 8 * math.ceil(kaiser.half_length(stopband_db, stopped - passed) / 4)
    fractions = max(8, math.ceil(512 * min(stopped + passed, 1) / 2))
    lags = np.arange(taps) - (taps // 2 - 1) - np.linspace(0, 1, fractions + 1)[:, None]
    rows = kaiser.lowpass(lags, passed + stopped, taps / 2, stopband_db)
    return _native.interpolator(rows / rows.sum(axis=1, keepdims=True), signal.polarizations)


def clock_interpolator(signal: Signal) -> _native.interpolator:
    """For a centred band, behind the matched filter. Its mean error is under -55 dB."""
    edge = min((1 + signal.rolloff) / 4, 0.42)
    return _interpolator(signal, edge, 1 - edge, 55)


def checked_input_sps(link: Link, input_sps: float | None, name: str = "input_sps") -> float:
    sps = link.sps if input_sps is None else _checks.real(name, input_sps, 0, 4096)
    if sps < 1 + link.rolloff:
        raise ValueError(
            f"{name}: {sps:.4g} samples per symbol cannot hold a signal with a roll-off of "
            f"{link.rolloff:g}, which needs {1 + link.rolloff:g}"
        )
    return sps


def premixed_cycles(link: Link, input_sps: float | None) -> float:
    """The stated offset, if the band would otherwise not pass the resampler."""
    cycles, sps = link.frequency_offset_hz / link.symbol_rate, checked_input_sps(link, input_sps)
    return cycles * (
        abs(cycles) > MOST_OFFSET / 2 and abs(cycles) + (1 + link.rolloff) / 2 > 0.45 * min(sps, 2)
    )


def remaining_cycles(link: Link, input_sps: float | None) -> float:
    """Of the stated offset, behind the whole receiver's resampler."""
    return link.frequency_offset_hz / link.symbol_rate - premixed_cycles(link, input_sps)


def resampler(link: Link, input_sps: float | None, is_alone: bool = True) -> _native.kernel:
    """Within the whole receiver it keeps the scale, as a jump of its gain would cut a burst in two,
    and it takes out a stated offset that is large."""
    seen, sps = at_two_sps(signal_of(link)), checked_input_sps(link, input_sps)
    lower, premixed = min(sps, 2), 0 if is_alone else premixed_cycles(link, sps)
    offset = MOST_OFFSET + abs(link.frequency_offset_hz / link.symbol_rate - premixed)
    edge = min((1 + link.rolloff) / 2 + offset, 0.48 * lower)  # in symbol rates
    filters = _interpolator(seen, edge / sps, (lower - edge) / sps)
    has_no_mean = abs(link.probabilities @ link.points) < 1e-3
    shift = (round(-premixed / sps * 2**64) + 2**63) % 2**64 - 2**63
    return _native.resampler_agc(
        filters, sps / 2, received(link).power_w * is_alone, has_no_mean, shift
    )


def _block_length(signal: Signal) -> int:
    """Long enough to put some bins within the roll-off."""
    return 2 ** int(np.clip(math.ceil(math.log2(40 / max(signal.rolloff, 1e-3))), 9, 11))


def _tone_reach(signal: Signal) -> int:
    return math.ceil(min(signal.rolloff / 2 + 0.005, 0.25) * _block_length(signal) / 2)


def frequency_recovery(signal: Signal, offset_hz: float, branches: int) -> _native.kernel:
    most_cycles = min(MOST_OFFSET + abs(offset_hz) / signal.symbol_rate, 0.5)
    length = _block_length(at_two_sps(signal))
    # The floor under the power puts the edge's steepest part in the outer half of the roll-off.
    inside = 0.5 + signal.rolloff / 4 - abs(2 * np.fft.fftfreq(length))
    width = signal.rolloff / 4 + 0.03
    edges = np.sin(np.pi * inside / width) * (abs(inside) < width)
    edges = (
        np.maximum(edges, 0) / edges[edges > 0].sum()
        - np.minimum(edges, 0) / edges[edges < 0].sum()
    )
    reach = math.ceil(most_cycles * length / 2)
    return _native.frequency_finder(
        edges, reach, _tone_reach(signal), signal.polarizations, branches
    )


def clock_recovery(signal: Signal, branches: int) -> _native.kernel:
    """The matched filter, and then the clock."""
    signal = at_two_sps(signal)
    port, reach = rates.waveform_port(signal), len(signal.pulse_samples) // 4
    taps = [np.roll(signal.pulse_samples, shift) / 2 for shift in (0, 1)]
    matched = _native.polyphase_filter(port, port, signal.polarizations, reach, taps)
    edge = min((1 + signal.rolloff) / 4, 0.4)
    filters = _interpolator(signal, edge, 1 - edge)
    clock = _native.clock_follower(filters, _block_length(signal), _tone_reach(signal), branches)
    wiring = Wiring([_native.port(1, signal.polarizations)] * branches, has_fixed_rates=False)
    return wiring.pipeline(
        wiring.add(clock, [wiring.add(matched, [b])[0] for b in range(branches)])
    )


def phase_smoother(signal: Signal, window: int) -> _native.map:
    window = _checks.integer("window", window, 3, 4095)
    return _native.phase_smoother(signal.points, window // 2 * signal.polarizations)


@lru_cache(maxsize=8)
def _decided_distances(
    points: tuple[complex, ...], priors: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The mean squared distance to the nearest point, and the noise variance that gives it."""
    count = 512  # a sunflower of points that stands for a circular Gaussian
    shares = (np.arange(count) + 0.5) / count
    noise = np.sqrt(-np.log(shares)) * np.exp(2j * np.pi * 0.6180339887 * np.arange(count))
    variances = np.geomspace(1e-6, 4, 67)
    x = np.array(points)
    noisy = (x[:, None] + np.sqrt(variances)[:, None, None] * noise).astype(np.complex64)
    (nearest,) = _native.nearest_detector(x).run([noisy.ravel()])
    misses = (abs(noisy - x[nearest].reshape(noisy.shape)) ** 2).mean(axis=2)
    return np.maximum.accumulate((misses * priors).sum(axis=1)), variances


def soft_detector(
    signal: Signal, output: _native.detector_output = _native.detector_output.llrs
) -> _native.map:
    alphabet = tuple(signal.points), tuple(signal.probabilities)
    estimator = noise_estimator(*alphabet) if output == _native.detector_output.llrs else None
    return _native.soft_detector(*alphabet, *_decided_distances(*alphabet), output, estimator)


def detector(signal: Signal) -> _native.map:
    """The likeliest symbols. With equal priors those are the nearest, whatever the noise."""
    return (
        soft_detector(signal, receive.SYMBOLS) if signal.is_shaped else receive.md_detector(signal)
    )
