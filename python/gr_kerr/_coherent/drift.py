# SPDX-License-Identifier: GPL-3.0-or-later
"""Acquisition under a frequency ramp, such as a satellite's Doppler shift.

The M-th power of the first symbols is a chirp, and the periodogram's peak over all ramps finds it.
The stretch is then acquired as usual, with that ramp taken out.
"""

import itertools

import numpy as np

from .._estimation import carrier, cma
from .._estimation.spectrum import turn_rad
from .attempt import Attempt, Lock, Stretch, Trial
from .search_budget import WIDEST_CYCLES

_MOST_RAMP = 1.2e-4  # symbol rates a symbol
_SEARCHED_PERIODS = 1024  # over which that ramp moves the band by 0.06 each way
_LOCKED_PERIODS = 2048  # a real ramp bends, and the phase's window follows only a little of that
_TRIED_PERIODS = 8192
# This ramp leaves a second-order loop 0.03 rad behind; and noise moves its frequency by this much.
_HARMLESS_RAMP, _JITTER_CYCLES = 2e-7, 4e-4
_CLEAR_NATS = 0.2  # a symbol. A lock on a blur of the points has less, and so has one in deep noise


def trial(attempt: Attempt, lock: Lock, periods: int) -> tuple[Trial, bool]:
    """On the first of a stretch's `periods`; and whether it held clearly, at one frequency."""
    periods = min(periods - attempt.first, _TRIED_PERIODS)
    tried = attempt.tried(lock, periods)
    moved = abs(tried.rad_per_period - lock.rad_per_period) / (2 * np.pi)
    is_steady = moved < max(_HARMLESS_RAMP * periods, _JITTER_CYCLES)
    is_clear = min(tried.evidence_nats) > _CLEAR_NATS * periods
    return tried, is_steady and is_clear and len(tried.points) > 0.8 * periods


def without_ramp(stretch: Stretch) -> Stretch | None:
    """The start of the stretch, with its ramp taken out; None if no carrier shows there."""
    start = stretch._replace(periods=min(stretch.periods, _SEARCHED_PERIODS), correct_iq=False)
    hypotheses, signal = start.hypotheses(WIDEST_CYCLES), stretch.signal
    strengths = [tone.strength for tone in hypotheses.tones]
    hypothesis = hypotheses.all[int(np.argmax(np.array(strengths) > 0.6 * max(strengths)))]
    attempt = Attempt(start, hypothesis, hypotheses.steps()[0][0])
    rows, _ = attempt.rows(int(start.periods / max(attempt.step, 1)), with_image=False)
    if signal.is_proper:
        phasors, harmonic = carrier.raised(signal, cma.separated(signal, rows, None, 0))
    else:  # the products have its tone whatever the channel, at one of a symbol's two samples
        y = rows.reshape(len(rows), stretch.taps, -1)[:, stretch.taps // 2 :][:, :2]
        pairs = itertools.combinations_with_replacement(range(signal.polarizations), 2)
        phasors, harmonic = np.hstack([y[..., p] * y[..., q] for p, q in pairs]), 2
    ramp = carrier.strongest_ramp(phasors, harmonic * _MOST_RAMP)
    if ramp is None:
        return None
    ramp_rad = np.pi / 2 * ramp / harmonic / attempt.step**2 * (-1) ** hypothesis.conjugates[0]
    back = turn_rad(-ramp_rad / 2 * np.arange(len(stretch.inputs[0]), dtype=float) ** 2)[:, None]
    return stretch._replace(
        inputs=[samples * back for samples in stretch.inputs],
        periods=min(stretch.periods, _LOCKED_PERIODS),
        ramp_rad=ramp_rad,
    )


def is_steep(stretch: Stretch) -> bool:
    return abs(stretch.ramp_rad) > np.pi / 2 * _HARMLESS_RAMP
