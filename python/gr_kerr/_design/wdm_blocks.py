# SPDX-License-Identifier: GPL-3.0-or-later
"""What the WDM blocks are made of, with their own neighbours and their front ends."""

import warnings

from .. import _native
from .._model.link import Link, grid_of, line_of, signal_of
from . import front_end, lasers, rates, receiver_noise, split_step, wdm
from .block_ends import with_ends
from .split_step import Stepping, launch_and_fiber


def _checked_output_sps(link: Link, sps: int | None) -> int:
    if (sps := rates.checked_sps(link, "output_sps", sps)) < link.sps:
        wdm.warn_if_cut(signal_of(link), sps * link.symbol_rate, "output_sps")
    return sps


def channel(
    link: Link,
    seed: int,
    noise: bool,
    how: Stepping,
    bandwidth_hz: float | None,
    *,
    compensate: bool = True,
    output_sps: int | None = None,
    make_neighbours: bool = False,
) -> _native.kernel:
    if (
        not compensate
        and output_sps is None
        and grid_of(link).offset_hz
        and line_of(link).has_slope
    ):
        warnings.warn(
            "output_sps: with a slope, the dispersion of the channel under test is not the band's; "
            "give it, and the same as input_sps to the compensator, which otherwise undoes the "
            "band's",
            stacklevel=2,
        )
    output_sps = _checked_output_sps(link, output_sps)
    gathering, last = split_step.front_end(link, seed, bandwidth_hz, compensate), None
    if link.front_end:
        arrival = front_end.behind_demux(link, bandwidth_hz, noise)
        if compensate:  # the other channels' outputs stay those of an ideal receiver
            dispersed = split_step.front_end(link, seed, bandwidth_hz, False)
            branches = dispersed + front_end.compensated(link, arrival), gathering
            gathering = [
                _native.with_first_output(*(front_end.by_samples(link, b) for b in branches))
            ]
        else:
            last = front_end.kernel(link, arrival, output_sps)
    spreading, run_in = launch_and_fiber(link, seed, noise, how)
    whole = _native.cascade(
        [*spreading, receiver_noise.stage(link, seed, noise), *gathering], run_in
    )
    return with_ends(whole, grid_of(link), output_sps, seed if make_neighbours else None, last)


def mux(link: Link, seed: int, make_neighbours: bool) -> _native.kernel:
    filters = lasers.around(wdm.mux(link), link, seed, sending=True)
    return with_ends(filters, grid_of(link), link.sps, seed if make_neighbours else None)


def demux(
    link: Link, seed: int, bandwidth_hz: float | None, output_sps: int | None
) -> _native.kernel:
    noisy = receiver_noise.before(wdm.demux(link, bandwidth_hz), link, seed)
    filters = lasers.around(noisy, link, seed, receiving=True)
    output_sps, last = _checked_output_sps(link, output_sps), None
    if link.front_end:
        last = front_end.kernel(link, front_end.behind_demux(link, bandwidth_hz), output_sps)
    return with_ends(filters, grid_of(link), output_sps, front_end=last)
