# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples in the opposite sign convention.

There the field obeys the conjugate equation, so its conjugate obeys ours, and carries the conjugate
points. A front end with I and Q swapped conjugates the field too, but its conjugate carries the
points as they were sent. The known symbols tell which it is.
"""

import dataclasses

import numpy as np

from .._design.wiring import run_whole
from .._estimation.sequence_sync import evidence
from .._model.link import symbol_noise_variance
from .._model.sent import UNKNOWN
from .agreement import CHANCE, LEAST_SHARE
from .correlation import matched_front
from .job import Job
from .segments import aligned_pieces

_PERIODS = 4096


def _read(job: Job, conjugate: bool, mirrors_points: bool) -> Job:
    capture = dataclasses.replace(job.capture, conjugate=conjugate)
    return dataclasses.replace(job, capture=capture, mirrors_points=mirrors_points)


def first_pairs(job: Job) -> tuple[np.ndarray, np.ndarray]:
    """The matched filter's first outputs and their sent points, a column a polarisation."""
    link, (place, piece) = job.signal_link, next(aligned_pieces(job), (0, np.zeros(0)))
    pols, first, piece = link.polarizations, -(-place // link.sps), piece[-place % link.sps :]
    periods = min(len(piece) // link.sps, _PERIODS + 2 * job.edge_periods)
    assert job.sent
    sent = job.sent(first * pols, periods * pols).reshape(-1, pols)
    if not (known := (sent != UNKNOWN).all(axis=1)).any():
        return np.zeros((0, pols)), np.zeros((0, pols))
    points = run_whole(matched_front(link, job.line), piece[: periods * link.sps]).reshape(-1, pols)
    return np.nan_to_num(points[known], posinf=0, neginf=0), link.points[sent[known]]


def _kerr_sigmas(y: np.ndarray, x: np.ndarray) -> float:
    """How surely the phase rises with the symbols' energy, as the Kerr effect has it."""
    phases = np.angle(y * x.conj() * np.sum(y.conj() * x, axis=0)).ravel()
    energies = np.repeat(np.sum(abs(x) ** 2, axis=1), x.shape[1])
    energies = energies - energies.mean()
    return float(phases @ energies / (np.linalg.norm(phases * energies) + 1e-6))


def conjugated(job: Job) -> Job:
    """For --conjugate."""
    opposite, swapped = _read(job, True, True), _read(job, True, False)
    if job.framing:  # the pilots are ours
        return swapped
    if job.sent and evidence(*first_pairs(swapped)) > max(
        CHANCE, 2 * evidence(*first_pairs(opposite))
    ):
        return swapped
    return opposite


def diagnose(job: Job) -> str | None:
    """Whether the receivers would do far better the other way."""
    if job.framing or job.suits_ss_map:
        return None
    is_conjugated, own = job.capture.conjugate, first_pairs(job)
    others = [_read(job, not is_conjugated, mirrors) for mirrors in {False, not is_conjugated}]
    fit, best = evidence(*own), max(evidence(*first_pairs(other)) for other in others)
    # Without dispersion the two ways fit alike, and only back-propagation minds the Kerr sign.
    minds_sign = any(entry.compensator.steps for entry in job.entries) and job.link.eta
    is_backwards = minds_sign and best > max(CHANCE, fit / 1.1) and _kerr_sigmas(*own) < -6
    allowed = len(own[0]) / (1 + symbol_noise_variance(job.link))
    needed = max(CHANCE, LEAST_SHARE * allowed, 1.1 * fit + 6 * np.sqrt(fit))
    if not (best > needed or is_backwards):
        return None
    cure = "leave out --conjugate" if is_conjugated else "add --conjugate"
    return (
        f"{', '.join(job.receivers)} would work only on its conjugate, as with data in the "
        f"opposite sign convention (Sionna's, for one), or with I and Q swapped; {cure}"
    )
