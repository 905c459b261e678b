# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads again the stretch of a capture on which its impairments are measured."""

import dataclasses

import numpy as np

from .._captures.capture import Capture
from .._impairments.excerpt import MOST_SAMPLES, Excerpt, reach_periods, wanted_periods
from .._receivers.tracking import Report
from .job import Job

_SLACK_PERIODS = 64  # for the equaliser's delay, and the periods that each gap rounds away
_MOST_SLACK_PERIODS = 4096


def _rows(capture: Capture, start: int, stop: int) -> np.ndarray:
    """As the converters gave them, before any carrier is taken out."""
    kept, first = [], 0
    for piece in dataclasses.replace(capture, carrier_hz=None).pieces(2**16):
        if first + len(piece) > start:
            kept.append(piece[max(start - first, 0) : stop - first])
        if (first := first + len(piece)) >= stop:
            break
    return np.concatenate(kept).reshape(-1, capture.polarizations)


def of(job: Job, report: Report) -> Excerpt | None:
    trace, last_offset_hz = report.trace, report.estimates["frequency_offset_hz"]
    if not (trace and trace.longest_lock.periods):
        return None
    signal, capture, lock = trace.signal, job.capture, trace.longest_lock
    dispersion, sps = job.line.dispersion, trace.sps * (1 + 1e-6 * lock.drift_ppm)
    cycles = last_offset_hz / signal.symbol_rate + lock.cycles - trace.last_cycles
    if capture.carrier_hz is not None:
        cycles += capture.carrier_cycles() * trace.sps * (-1 if capture.conjugate else 1)
    # Earlier locks ran at the signal's clock, and dispersion delays a band that is off its centre.
    drifted = 1e-6 * abs(lock.drift_ppm) * lock.start
    delayed = abs(dispersion.spread(signal.symbol_rate) * cycles)
    slack = min(_SLACK_PERIODS + int(drifted + delayed), _MOST_SLACK_PERIODS)
    reach = reach_periods(signal, dispersion, cycles)

    # The symbols at a lock's ends may have lost some of their samples.
    points = np.concatenate(lock.points)
    first = min(reach, len(points) // 4)
    points = points[first : len(points) - first][
        : wanted_periods(report.estimates["estimated_snr_db"])
    ]
    points = points[: max(int(MOST_SAMPLES / sps) - 2 * (reach + slack), 0)]
    first_sample = lock.start * trace.sps + first * sps
    start = int(np.clip(first_sample - (reach + slack) * sps, 0, capture.length - 1))
    stop = min(int(first_sample + (len(points) + reach + slack) * sps), start + MOST_SAMPLES)

    sent, lead, pols = None, None, signal.polarizations
    # Bits match as well with I for Q or Y for X, so they tell no more of those than a blind lock.
    if job.sent and lock.sent_periods and not job.labelling:
        columns = [job.sent((at + first) * pols, points.size) for at in lock.sent_periods]
        sent = np.stack([column[pol::pols] for pol, column in enumerate(columns)], axis=1)
        lead = lock.sent_periods[-1] - lock.sent_periods[0]
    assert trace.taps is not None
    return Excerpt(
        signal,
        dispersion,
        _rows(capture, start, stop),
        sps,
        first_sample - start,
        slack,
        cycles,
        points,
        sent,
        lead,
        max(trace.taps.shape[2], 31),
        (capture.conjugate, job.mirrors_points),
        any(entry.compensator.steps for entry in job.entries),
    )
