# SPDX-License-Identifier: GPL-3.0-or-later
"""Constants, units, and a data sheet's D and S as the propagation constant's derivatives."""

import math

PLANCK_J_S = 6.62607015e-34
LIGHT_M_S = 299_792_458.0
ELECTRON_C = 1.602176634e-19
NEPERS_PER_DB = math.log(10) / 10  # of power
OSNR_HZ = 2 * 12.5e9  # the reference bandwidth, in both polarisations


def watts(dbm: float) -> float:
    return 1e-3 * 10 ** (dbm / 10)


def decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio else -math.inf


def kerr_share(polarizations: int) -> float:
    """With two, the fibre's random birefringence averages gamma down to 8/9 (Manakov)."""
    return 8 / 9 if polarizations == 2 else 1


def beta2_ps2_km(dispersion_ps_nm_km: float, wavelength_nm: float) -> float:
    return 0.0 - dispersion_ps_nm_km * wavelength_nm**2 / (2e-3 * math.pi * LIGHT_M_S)


def beta3_ps3_km(slope_ps_nm2_km: float, beta2: float, wavelength_nm: float) -> float:
    nm_ps = -beta2_ps2_km(1, wavelength_nm)
    return nm_ps**2 * slope_ps_nm2_km - 2 * nm_ps * beta2 / wavelength_nm


def slope_ps_nm2_km(beta3: float, beta2: float, wavelength_nm: float) -> float:
    nm_ps = -beta2_ps2_km(1, wavelength_nm)
    return (beta3 + 2 * nm_ps * beta2 / wavelength_nm) / nm_ps**2
