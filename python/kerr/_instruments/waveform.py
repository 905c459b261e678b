# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures of one real waveform: its pulse's place, height and width, and whether it jumps."""

import math

import numpy as np

_SEGMENTS = 32
# Of the variance of the segments' means. A step explains all of it, a ramp 0.75 and a sine 0.81.
# Noise would need Student's t to be 16 with 30 degrees of freedom: a chance of 1e-14 in all.
_STEP_SHARE = 0.9
_LIKE_PULSES = 0.9  # of their heights, as sampling and noise leave those of one train
_LEAST_STEP = 0.01  # of the rms; 0.04 dB, which is within what the instruments promise


def power_w(field: np.ndarray) -> np.ndarray:
    """Summed over the last axis, which is the polarisations'."""
    return (field.real**2 + field.imag**2).sum(axis=-1)


def level(record: np.ndarray) -> np.ndarray:
    """What a scope shows of a record: the power of light, or else the signal itself."""
    return power_w(record) if np.iscomplexobj(record) else record[:, 0]


def has_jump(values: np.ndarray) -> bool:
    """Whether the mean steps once. One pulse is no step, so each side has two segments or more."""
    means = values[: len(values) // _SEGMENTS * _SEGMENTS].reshape(_SEGMENTS, -1).mean(axis=1)
    before = np.arange(2, _SEGMENTS - 1)
    weights = before * (_SEGMENTS - before) / _SEGMENTS
    steps = np.cumsum(means - means.mean())[before - 1] / weights
    is_whole = steps**2 * weights > _STEP_SHARE * _SEGMENTS * means.var()
    return bool((is_whole & (steps**2 > _LEAST_STEP**2 * np.mean(values**2))).any())


def trigger(values: np.ndarray, span: int) -> tuple[int, float]:
    """The start of `span` samples about the highest pulse, and the pulse's centre within them.

    The centre is the centroid of what rises above half height, so it stands still between samples,
    and between the two peaks of a pulse that has split.
    """
    half, last = span // 2, len(values) - span
    # Far enough from the ends for the centroid to move, if the record is long enough.
    margin = min(half, max(last - span, 0) // 2)
    start = margin + int(np.argmax(values[half + margin : half + last - margin + 1]))
    if values[start + half] - values.min() < _LIKE_PULSES * np.ptp(values):
        start = min(max(int(np.argmax(values)) - half, 0), last)
    near = values[start : start + span]
    weights = np.maximum(near - (near.max() + near.min()) / 2, 0)
    centre = start + (float(weights @ np.arange(span) / weights.sum()) if weights.any() else half)
    start = min(max(round(centre) - half, 0), last)
    return start, centre - start


def peak(values: np.ndarray) -> float:
    """By a parabola through the highest sample, unless that is a corner of a flat top."""
    place = int(np.argmax(values))
    if not 0 < place < len(values) - 1:
        return float(values[place])
    before, top, after = map(float, values[place - 1 : place + 2])
    rise = (after - before) ** 2 / (8 * (2 * top - before - after) or 1)
    # A Gaussian of 3 samples at half height is at most 8 % above its highest one.
    is_smooth = rise < 0.08 * (top - values.min()) and _falls_on(values, place)
    return top + rise * is_smooth


def _falls_on(values: np.ndarray, place: int) -> bool:
    """Whether the samples fall ever faster, or as a bell's skirts do, on both sides of `place`."""
    left, far_left, right, far_right = values.take(place + np.array([-1, -2, 1, 2]), mode="clip")
    return bool(left - far_left > values[place] - left) and bool(
        right - far_right > values[place] - right
    )


def fwhm(values: np.ndarray) -> float:
    """In samples, of the highest pulse, at half its height above 0. NaN if it does not end."""
    place, half = int(np.argmax(values)), peak(values) / 2
    width = 0.0
    for side in (values[place::-1], values[place:]):
        if half <= 0 or not (end := int(np.argmax(side < half))):
            return math.nan
        width += end - (half - side[end]) / (side[end - 1] - side[end])
    return float(width)
