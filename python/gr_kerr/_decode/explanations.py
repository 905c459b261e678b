# SPDX-License-Identifier: GPL-3.0-or-later
"""What explains a poor result: where --auto's estimates differ from the link that was stated."""

import dataclasses
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from .._coherent import identification
from .._coherent.stages import MOST_OFFSET
from .._estimation import excerpt
from .._estimation.chance import NoSignal
from .._estimation.coarse import CoarseEstimate, ShortPattern, coarse_estimate
from .._model.signal import Signal
from .auto import NO_FIBRE_PS_NM, channels_in_words, estimated, rounded, spread_per_ps_nm
from .job import Job

_EQUALISED_SPREAD = 3  # symbols, that the equaliser undoes unasked
_GLANCE_PERIODS = 8192
_CLOCK_ERROR = 3e-4  # twice what the receiver takes with a weak clock tone


def _is_wider(rolloff: float, other: float) -> bool:
    return rolloff > 1.5 * other + 0.1


def seems_wider(job: Job) -> bool:
    """A quick look at the start, as too narrow a matched filter costs SNR with no other sign."""
    link, sps = job.signal_link, job.input_sps or job.link.sps
    unit = spread_per_ps_nm(link.symbol_rate, job.line.wavelength_nm)
    most_lag = (abs(job.line.dispersion_ps_nm) * unit + _EQUALISED_SPREAD) * sps
    samples = next(job.capture.pieces(min(int(_GLANCE_PERIODS * sps), excerpt.MOST_SAMPLES)))
    try:
        seen = coarse_estimate(samples.reshape(len(samples), -1).T, [lambda _: most_lag])
    except NoSignal:
        return False
    return _is_wider(seen.rolloff, link.rolloff)


def _dispersion(
    job: Job, seen: CoarseEstimate, symbol_rate: float, has_locked: bool
) -> Iterator[str]:
    unit = spread_per_ps_nm(symbol_rate, job.line.wavelength_nm)
    ps_nm, stated = abs(seen.spread) / unit, abs(job.line.dispersion_ps_nm)
    # Data that repeat look the same when one edge of the band is a whole pattern later.
    pattern = seen.pattern or 2**40
    miss = min(
        abs((stated * unit + sign * seen.spread + pattern / 2) % pattern - pattern / 2)
        for sign in (1, -1)
    )
    if miss > _EQUALISED_SPREAD + 4.5 * seen.spread_error and ps_nm < NO_FIBRE_PS_NM:
        about = rounded(ps_nm, 2 if not stated else 4) * (abs(seen.spread) > 1)
        yield f"the capture has about {about:,.0f} ps/nm" + (
            f", where the link states {stated:,.0f}" if stated else " that the link does not state"
        )
    if seen.pattern and not has_locked and pattern / unit < NO_FIBRE_PS_NM:
        yield (
            f"its data repeat every {pattern:,} symbols, so that dispersions "
            f"{rounded(pattern / unit, 3):,.0f} ps/nm apart look alike"
        )


def _differences(job: Job, seen: CoarseEstimate, has_locked: bool) -> Iterator[str]:
    link, sps = job.signal_link, job.input_sps or job.link.sps
    symbol_rate = seen.rate * sps * link.symbol_rate
    if abs(seen.rate * sps - 1) > _CLOCK_ERROR and not has_locked:
        yield (
            f"its symbol rate is about {symbol_rate:.6g}, not {link.symbol_rate:.6g}, if its "
            f"sample rate is {sps * link.symbol_rate:.6g}"
        )
    offset_hz = seen.carrier / seen.rate * symbol_rate
    if not has_locked and (
        min(abs(offset_hz - stated) for stated in (0, link.frequency_offset_hz))
        > MOST_OFFSET * symbol_rate
    ):
        carrier_hz = (job.capture.carrier_hz or 0) + offset_hz * (
            -1 if job.capture.conjugate else 1
        )
        yield f"its carrier is at about {carrier_hz:.4g} Hz, which --carrier-hz would take out"
    if seen.channels and not has_locked:
        yield f"it {channels_in_words(job.capture, seen, sps * link.symbol_rate)}"
    yield from _dispersion(job, seen, symbol_rate, has_locked)
    if _is_wider(seen.rolloff, link.rolloff) or _is_wider(link.rolloff, seen.rolloff):
        rolloff = round(seen.rolloff, 1 + (seen.rolloff < 0.3))
        yield f"its roll-off is about {rolloff:g}, not {link.rolloff:g}"
    stated_name = job.link.constellation
    with suppress(NoSignal):
        name = identification.constellation(seen, stated_name)
        theirs, ours = Signal(constellation=name, rolloff=1).points, link.points
        if len(theirs) != len(ours) or not np.allclose(
            np.sort(abs(theirs)), np.sort(abs(ours)), atol=0.01
        ):
            yield f"its constellation looks like {name}, not " + (
                stated_name if isinstance(stated_name, str) else "the link's"
            )


def explanations(job: Job, has_locked: bool = False) -> list[str]:
    """Where the capture of an adaptive pass differs from its link. Nothing, if it does not."""
    sample_rate = (job.input_sps or job.link.sps) * job.link.symbol_rate
    capture = job.capture
    if capture.carrier_hz is None:  # a testbed may have run the link at another speed
        capture = dataclasses.replace(capture, sample_rate=sample_rate)
    try:
        _, seen = estimated(capture, None, job.line.wavelength_nm, job.line.dispersion_ps_nm)
    except NoSignal as reason:
        return [str(reason)] * (isinstance(reason, ShortPattern) and not has_locked)
    return list(_differences(job, seen, has_locked))
