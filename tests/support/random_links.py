# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded WDM links that are small enough for the split-step channel, and both channels' SNRs."""

import math
import re
import warnings
from typing import Any, NamedTuple

import gr_kerr as kerr
import numpy as np
from gr_kerr._design import steps
from gr_kerr._model import gaussian_noise
from gr_kerr._model.link import grid_of, line_of

FIBRES = ("zero", "low", "managed", "standard")
QUIET_DB = 0.2
_FORMATS = ("qpsk", "qpsk", "16qam", "16qam", "64qam", "8psk", "32qam", "bpsk", "shaped")


class Outcome(NamedTuple):
    error_db: float  # the coupled channel's SNR less the split-step's
    stated_db: float | None  # the figure in its warning; infinite if that has none

    @property
    def holds(self) -> bool:
        return abs(self.error_db) <= (self.stated_db or QUIET_DB)


def _fibre(rng: np.random.Generator, kind: str, grid_nm: float) -> dict[str, Any]:
    spans, km, slope = int(30 ** rng.random()), rng.uniform(30, 110), rng.uniform(0.04, 0.095)
    fields: dict[str, Any] = {"slope_ps_nm2_km": slope, "span_km": km}
    if kind == "managed":
        d, left = rng.choice([2, 4, 8, 17]), rng.choice([0, 0, 0.03, 0.1, 0.3])
        line = {"dispersion_ps_nm_km": d}
        if rng.random() < 0.5:  # spans of either sign in turn
            back = {"dispersion_ps_nm_km": -d * (1 - left)}
        else:  # a spool of compensating fibre after each
            back = {"dispersion_ps_nm_km": -100, "span_km": d * km * (1 - left) / 100}
            back |= {"slope_ps_nm2_km": -slope * 100 / d, "gamma_per_w_km": rng.choice([0, 0.3])}
        return fields | {"route": [line, back] * (spans // 2 + 1)}
    d = {
        "zero": rng.choice([0, 1]) * rng.uniform(-0.6, 0.6) * grid_nm * slope,
        "low": rng.choice([-1, 1]) * 10 ** rng.uniform(-0.7, 0.7),
        "standard": rng.uniform(8, 21),
    }[kind]
    if rng.random() < 0.7:
        return fields | {"spans": spans, "dispersion_ps_nm_km": d}
    route = [
        {"span_km": km * rng.uniform(0.7, 1.3), "dispersion_ps_nm_km": d + rng.normal(0, 0.1)}
        for _ in range(spans)
    ]
    return fields | {"route": route}


def _any_link(rng: np.random.Generator, kind: str, is_pair: bool) -> kerr.Link:
    nm, rate = rng.uniform(1260, 1625), 10 ** rng.uniform(10.2, 11.1)
    interferers = 1 if is_pair else int(rng.choice([0, 1, 2, 2, 2, 3, 4, 4, 6, 8, 14]))
    rolloff = rng.choice([0.01, rng.uniform(0.03, 0.3), rng.uniform(0.3, 1)], p=[0.05, 0.85, 0.1])
    room = rng.choice([rng.uniform(0.95, 1.2), rng.uniform(1, 2), 2 ** rng.uniform(0, 2.7)])
    spacing, name = rate * max(1, (1 + rolloff) * room), str(rng.choice(_FORMATS))
    grid_hz = interferers * spacing + (1 + rolloff) * rate
    link = kerr.Link(
        pulse="rrc",
        sps=2 * math.ceil(max(grid_hz / rate, 3) * 1.25),  # no first product folds into the grid
        symbol_rate=rate,
        rolloff=rolloff,
        polarizations=int(rng.integers(1, 3)),
        constellation="64qam" if name == "shaped" else name,
        entropy_bits=rng.uniform(4, 5.7) if name == "shaped" else None,
        interferers=interferers,
        spacing_hz=spacing,
        own_channel=int(rng.integers(interferers + 1)),
        wavelength_nm=nm,
        loss_db_km=float(np.interp(nm, [1260, 1550, 1625], [0.37, 0.19, 0.22])),
        gamma_per_w_km=rng.uniform(0.8, 2.2),
        noise_figure_db=rng.uniform(4, 7),
        raman_per_w_km_thz=rng.choice([0, 0, 0.028]),
        transceiver_snr_db=rng.uniform(18, 30) if rng.random() < 0.15 else None,
        **_fibre(rng, kind, grid_hz * nm**2 / 3e17),
    )
    # The ASE is twice the nonlinear noise at the best power.
    linear = link.n0 * rate * link.polarizations / link.power_w
    best_dbm = 10 / 3 * math.log10(linear / 2 / gaussian_noise.interference(link))
    power_dbm = best_dbm + rng.uniform(-5, 6)
    other_dbm = power_dbm + rng.uniform(-4, 4) if rng.random() < 0.2 else None
    return link.replace(power_dbm=power_dbm, interferer_power_dbm=other_dbm)


def draw(seed: int, most_work: int = 24_000, is_pair: bool = False) -> tuple[kerr.Link, list[str]]:
    """A link from the O band to the L band, on each of `FIBRES` in turn, and its receivers.
    The work is sps times steps, and 24,000 take about three seconds."""
    rng = np.random.default_rng(seed)
    while True:
        link = _any_link(rng, FIBRES[seed % len(FIBRES)], is_pair)
        most = most_work // (link.sps * link.spans)
        parts = grid_of(link), line_of(link)
        if max(steps.for_kerr_phase(*parts, 0.005), steps.for_snr(*parts, most)) <= most:
            return link, ["edc", f"dbp:{rng.choice([1, 2, 4, 8, 16])}"]


def draw_with_pmd(seed: int, most_work: int = 8000) -> tuple[kerr.Link, list[str]]:
    """The same with two polarisations, and a mean DGD of up to a symbol."""
    link, (_, dbp) = draw(seed, most_work)
    km = sum(entry.get("span_km", link.span_km) for entry in link.route or [{}] * link.spans)
    pmd = 10 ** np.random.default_rng([seed, 1]).uniform(-1.7, -0.3)
    pmd = min(pmd, 1e12 / link.symbol_rate / math.sqrt(km))
    return link.replace(polarizations=2, pmd_ps_sqrt_km=pmd), ["coherent", f"{dbp}+coherent"]


def _swept(link: kerr.Link, receivers: list[str], channel: str) -> tuple[list[float], str]:
    """The SNRs in dB, and what was warned of."""
    settings = {"symbols": 32_768, "errors": 0, "training_symbols": 8192, "jobs": 1}
    settings |= {"receivers": receivers, "channel": channel, "information_rates": False}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        snrs_db = kerr.sweep(link, link.power_dbm, **settings).table()["snr_db"]
    return snrs_db, " | ".join(str(doubt.message) for doubt in caught)


def compared(link: kerr.Link, receivers: list[str], coupled_sps: int = 0) -> list[Outcome]:
    """The channels get the same symbols. Their noises differ, which is 0.03 dB rms."""
    outcomes = []
    for name, true_db in zip(receivers, _swept(link, receivers, "split-step")[0], strict=True):
        (snr_db,), said = _swept(link.replace(sps=coupled_sps or link.sps), [name], "coupled")
        stated = re.search(r"off by (?:up to ([\d.]+) dB|any amount)", said)
        outcomes.append(Outcome(snr_db - true_db, stated and float(stated[1] or "inf")))
    return outcomes
