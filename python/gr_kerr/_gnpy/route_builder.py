# SPDX-License-Identifier: GPL-3.0-or-later
"""The elements that give each channel GNPy's own powers and noise, in as few numbers as will do.

It follows the signal's power as the link will compute it, against GNPy's. So what one element's
rounding leaves is made up by a later one, and errors do not add up along a line. So is the little
that GNPy takes from the signal for each fibre's nonlinear noise.
"""

from typing import Any

import numpy as np

from .._model import optics
from .._model.elements import ELEMENTS, NOISELESS_DB, Light
from .._model.entries import KIND, NAME
from .._model.link import Link, grid_of
from .._model.optics import NEPERS_PER_DB
from .._model.power_map import Passage

# In a channel's level and in a noise figure. A level may stray twice as far to save an element,
# which leaves the OSNR within 0.06 dB.
_CLOSE_DB = 0.02
_SILENT_OSNR_DB = 100


def rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


def _brief(values_db: np.ndarray) -> float | list[float]:
    """One number, if that is close to all."""
    if np.ptp(values_db) <= 2 * _CLOSE_DB:
        return round(float(values_db.max() + values_db.min()) / 2, 3)
    return values_db.round(3).tolist()


class RouteBuilder:
    def __init__(self, bare: Link, launch_dbm: np.ndarray, has_pdl: bool) -> None:
        """`bare` has the channels, by rising frequency, with the lowest under test."""
        self.route: list[dict[str, Any]] = []
        self._fields, self._grid, self._has_pdl = bare.__getstate__(), grid_of(bare), has_pdl
        self._light = Light(np.zeros(len(launch_dbm)))
        # GNPy's, ahead of the next element: the power with the noise, and 1 / OSNR.
        self._total_dbm, self._ase_share = launch_dbm, 0.0

    @property
    def _dbm(self) -> np.ndarray:
        return 10 * np.log10(1e3 * self._grid.powers_w) + self._light.nepers / NEPERS_PER_DB

    def add(self, traced: dict[str, Any]) -> None:
        """One of GNPy's elements, which may take several."""
        traced = {k: np.array(v) if isinstance(v, list) else v for k, v in traced.items()}
        name, wanted_dbm = traced["uid"], traced["signal_dbm"]
        if traced["kind"] == "fiber":
            self._fiber(name, traced)
        elif traced["kind"] == "amplifier":
            self._amplifier(name, traced)
        else:
            self._reach(name, wanted_dbm, self._total_dbm - traced["total_dbm"])
            self.noise(f"{name} noise", traced.get("osnr_db"))
        if self._has_pdl and traced.get("pdl_db"):
            self._append("pdl", f"{name} PDL", pdl_db=rounded(traced["pdl_db"]))
        self._total_dbm, self._ase_share = traced["total_dbm"], traced["ase_share"]

    def noise(self, name: str, osnr_db: Any) -> None:
        stated = np.nan_to_num(np.array(osnr_db, float), nan=_SILENT_OSNR_DB)
        if stated.min() < _SILENT_OSNR_DB:
            self._append("noise", name, osnr_db=_brief(np.minimum(stated, _SILENT_OSNR_DB)))

    def _append(self, kind: str, name: str, **keys: Any) -> Passage:
        self.route.append({KIND: kind, NAME: name, **keys})
        entry = {k: tuple(v) if isinstance(v, list) else v for k, v in keys.items()}
        element, before = ELEMENTS[kind].of(self._fields, entry), self._light
        self._light = element.passed(self._grid, before)
        return Passage(self._grid, element, before, self._light)

    def _reach(self, name: str, wanted_dbm: np.ndarray, own_loss_db: Any) -> None:
        """With GNPy's own loss, unless that would leave a channel too far from its power."""
        loss_db = self._dbm - wanted_dbm
        allowed_db = _CLOSE_DB if np.any(abs(own_loss_db) > 1e-9) else 2 * _CLOSE_DB
        if np.ptp(own_loss_db) < 1e-3 and abs(loss_db - own_loss_db).max() <= allowed_db:
            loss_db = own_loss_db + 0 * loss_db
        if (gain_db := round(float(-loss_db.min()), 3)) > _CLOSE_DB:
            self._append("amplifier", f"{name} gain", gain_db=gain_db, noise_figure_db=NOISELESS_DB)
            loss_db = loss_db + gain_db
        if np.any(stated := _brief(np.maximum(loss_db, 0))):
            self._append("attenuator", name, loss_db=stated)

    def _lose(self, name: str, loss_db: Any) -> None:
        self._reach(name, self._dbm - loss_db, loss_db)

    def _amplifier(self, name: str, traced: dict[str, Any]) -> None:
        self._lose(f"{name} input", traced["input_db"])
        gain_db = traced["signal_dbm"] + traced["output_db"] - self._dbm
        if abs(gain_db - traced["gain_db"].mean()).max() <= _CLOSE_DB:
            gain_db = np.full(len(gain_db), traced["gain_db"].mean())
        keys = {"gain_db": _brief(np.maximum(gain_db, 0))}
        if isinstance(keys["gain_db"], list):
            offsets_hz = self._grid.offsets_hz
            shares = (offsets_hz - offsets_hz.min()) / self._grid.spread_hz - 0.5
            tilt_db = round(float(np.polyfit(shares, gain_db, 1)[0]), 3)
            if isinstance(flat := _brief(gain_db - tilt_db * shares), float) and flat >= 0:
                keys = {"gain_db": flat, "tilt_db": tilt_db}
        self._append("amplifier", name, **keys, noise_figure_db=_brief(traced["noise_figure_db"]))
        self._reach(f"{name} output", traced["signal_dbm"], traced["output_db"])

    def _fiber(self, name: str, traced: dict[str, Any]) -> None:
        """Its lumped losses follow it, which is where GNPy's closed form has them."""
        self._lose(f"{name} input", traced["input_db"])
        keys = {"span_km": rounded(traced["km"], 9), **self._fiber_keys(traced)}
        output_db = traced["output_db"] + traced["lumped_db"]
        if len(pumps := traced["pumps"]):
            if not all(pump["is_backward"] for pump in pumps):
                raise ValueError(
                    f"{name}: has a forward Raman pump; only backward ones are modelled"
                )
            passive_dbm = self._dbm - keys["span_km"] * keys["loss_db_km"] - output_db
            keys["raman_gain_db"] = max(round(np.mean(traced["signal_dbm"] - passive_dbm), 3), 0)
            keys["pump_loss_db_km"] = rounded(np.mean([pump["loss_db_km"] for pump in pumps]))
        ase_w_hz = self._append("fiber", name, **keys).ase_w_hz
        if len(pumps):  # real ones are nearer the channels than ours, where more phonons add noise
            own_share = ase_w_hz * optics.OSNR_HZ / self._grid.powers_w
            lacking = np.maximum(traced["ase_share"] - self._ase_share - own_share, 1e-30)
            self.noise(f"{name} noise", -10 * np.log10(lacking))
        self._reach(f"{name} output", traced["signal_dbm"], output_db)

    def _fiber_keys(self, traced: dict[str, Any]) -> dict[str, float]:
        beta2, beta2_per_thz = self._line_through(traced["beta2_ps2_km"])
        gamma, gamma_per_thz = self._line_through(traced["gamma_per_w_km"])
        nm = self._grid.wavelength_nm
        keys = {
            "loss_db_km": rounded(traced["loss_db_km"].mean()),
            "dispersion_ps_nm_km": rounded(beta2 / optics.beta2_ps2_km(1, nm), 5),
            "gamma_per_w_km": rounded(gamma, 5),
        }
        if beta2_per_thz:
            slope = optics.slope_ps_nm2_km(beta2_per_thz / (2 * np.pi), beta2, nm)
            keys["slope_ps_nm2_km"] = rounded(slope, 4)
        if gamma_per_thz:
            keys["gamma_slope_per_w_km_thz"] = rounded(gamma_per_thz, 4)
        return keys

    def _line_through(self, values: np.ndarray) -> tuple[float, float]:
        """At the grid's centre, and per THz."""
        if np.ptp(values) <= 1e-9 * abs(values).max():
            return float(values[0]), 0.0
        per_thz, centre = np.polyfit(self._grid.offsets_hz / 1e12, values, 1)
        return float(centre), float(per_thz)
