# SPDX-License-Identifier: GPL-3.0-or-later
"""The memoryless channel, y = a exp(i eta (|a|^2 + 2 sum |a_k|^2)) + noise, of the paper:
Keykhosravi, Tavana, Agrell and Durisi, IEEE Trans. Commun. 66(7), 2018. With two polarisations it
is the Manakov equation's, of lib/kernel/channel/manakov_channel.cc."""

import math

import numpy as np

from .. import _checks, _native
from .._model.elements import Filter, Pdl
from .._model.link import Link, budget_of, drifts, grid_of, power_map_of
from .._model.sampling import warn_if_undersampled
from .._model.scope import require_whole_band_fits
from . import front_end, lasers, receiver_noise, transmit
from .block_ends import with_ends

_MOST_TABULATED_SAMPLES = 2**15  # 256 kB, which leaves room in a core's L2 cache


def obstacle(link: Link) -> str | None:
    """What it cannot take of a channel plan, the fibre or a route's elements."""
    if link.channels:
        return "channels: the memoryless channel has no grid"
    powers = power_map_of(link)
    if any(fiber.pmd_ps_sqrt_km for fiber in powers.line.fibers):
        return "pmd_ps_sqrt_km: the memoryless channel has no PMD, which would give it memory"
    for kind, name in ((Filter, "filter"), (Pdl, "pdl")):
        if powers.line.of_kind(kind):
            return f"route: the memoryless channel cannot take the element {name}"
    if not (
        link.raman_per_w_km_thz or all(np.ptp(p.after.nepers) < 1e-9 for p in {*powers.passages})
    ):
        return (
            "route: the memoryless channel has one gain for all channels, so it cannot take "
            "tilt_db, or a list for gain_db or loss_db"
        )
    return None


def channel(link: Link, seed: int, noise: bool = True) -> _native.map:
    require_whole_band_fits(link, "memoryless")
    if cause := obstacle(link):
        raise ValueError(f"{cause}; use the split-step channel")
    if link.raman_per_w_km_thz:
        raise ValueError(
            "raman_per_w_km_thz: the memoryless channel has no band to tilt; use the split-step or "
            "the coupled channel"
        )
    warn_if_undersampled(link)
    variance_w = budget_of(link).ase_w_hz * link.sample_rate if noise else 0.0
    model = _native.memoryless_channel if link.polarizations == 1 else _native.manakov_channel
    kernel = model(1 + link.interferers, link.eta, variance_w, _checks.seed(seed))
    amplitude = math.sqrt(power_map_of(link).gain)
    kernel = receiver_noise.after(kernel, link, seed, noise, amplitude)
    return lasers.around(kernel, link, seed, sending=True, receiving=True)


def tabulated(link: Link, seed: int) -> _native.map | None:
    """The modulators and `channel` as one look-up, with the same bits, where a table can do it."""
    if max(link.interferers, link.polarizations) > 1:
        return None
    if drifts(link) or budget_of(link).receiver_noise_w_hz:
        return None
    grid = grid_of(link)
    alphabets = [len(grid.transmitter(c).signal.points) for c in grid.channels]
    if math.prod(alphabets) * link.sps > _MOST_TABULATED_SAMPLES:
        return None
    launched = [
        transmit.modulator_stages(grid, c)[0].run([symbols.ravel()])[0]
        for c, symbols in enumerate(np.indices(alphabets, np.uint8))
    ]
    (waveforms,) = channel(link, seed, noise=False).run(launched)
    return _native.tabulated_channel(waveforms, alphabets, link.n0 * link.sample_rate, seed)


def block(link: Link, seed: int, noise: bool, make_neighbours: bool) -> _native.kernel:
    kernel, last = channel(link, seed, noise), None
    if link.front_end:
        last = front_end.kernel(link, front_end.Arrival(False, has_noise=noise), link.sps)
    return with_ends(kernel, grid_of(link), link.sps, seed if make_neighbours else None, last)
