# SPDX-License-Identifier: GPL-3.0-or-later
"""Every channel's noise by its source, in the GN model. Their sum gives the generalised SNR."""

import dataclasses
from typing import NamedTuple

import numpy as np

from . import gaussian_noise
from .link import Link, grid_of, line_of
from .optics import OSNR_HZ
from .power_map import power_map


def inverse_db(ratios: np.ndarray) -> np.ndarray:
    """Infinite at 0."""
    with np.errstate(divide="ignore"):
        return -10 * np.log10(ratios)


class BandBudget(NamedTuple):
    """In the order of `own_channel`."""

    carriers_hz: np.ndarray
    symbol_rates: np.ndarray
    launch_dbm: np.ndarray
    end_dbm: np.ndarray
    osnr_db: np.ndarray
    noises: dict[str, np.ndarray]  # each over the channel's power, after the matched filter

    @property
    def gsnr_db(self) -> np.ndarray:
        return inverse_db(np.sum([*self.noises.values()], axis=0))


def band_budget(link: Link) -> BandBudget:
    # As with an `own_channel`, each channel has its own photon energy.
    powers = power_map(dataclasses.replace(grid_of(link), is_wideband=True), line_of(link))
    grid, order = powers.grid, np.argsort(powers.grid.places)
    ase_per_hz = sum((each.ase_w_hz for each in powers.passages), 0 * grid.powers_w) / grid.powers_w
    loaded_per_hz = 0 if link.osnr_db is None else 10 ** (-link.osnr_db / 10) / OSNR_HZ
    all_per_hz = np.maximum(ase_per_hz, loaded_per_hz)
    bands_hz = link.polarizations * grid.symbol_rates
    spm, xpm = gaussian_noise.spm_and_xpm(powers, np.arange(len(order)))
    noises = {"ASE": ase_per_hz * bands_hz, "SPM": spm, "XPM": xpm}
    if link.osnr_db is not None or link.transceiver_snr_db is not None:
        own = 0 if link.transceiver_snr_db is None else 10 ** (-link.transceiver_snr_db / 10)
        noises["Receiver"] = (all_per_hz - ase_per_hz) * bands_hz + own
    launch_dbm = -inverse_db(1e3 * grid.powers_w)
    return BandBudget(
        (grid.centre_hz + grid.offsets_hz)[order],
        grid.symbol_rates[order],
        launch_dbm[order],
        (launch_dbm - inverse_db(np.exp(powers.end.nepers)))[order],
        inverse_db(all_per_hz * OSNR_HZ)[order],
        {source: each[order] for source, each in noises.items()},
    )
