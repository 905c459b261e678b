# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded lines of elements and channel plans, and their equations in double precision, which share
no product code."""

import math
import warnings

import gr_kerr as kerr
import numpy as np
from gr_kerr._design import steps
from gr_kerr._model import gaussian_noise
from gr_kerr._model.link import grid_of, line_of, symbol_noise_variance
from real_fibre import LIGHT, PLANCK, beta
from scipy.special import erf

DB = 10 / math.log(10)
QUIET_DB = 0.15
PHONON_FACTOR = 1.138  # 13.2 THz from the pump, at 300 K


def element(kind, **keys):
    return {"element": kind, **keys}


def random_route(rng, spans, narrowest_hz=None, pdl=False):
    """With filters if `narrowest_hz` is given. Each fibre starts within a few dB of the launch."""
    route = [element("attenuator", loss_db=6), element("amplifier")] * (rng.random() < 0.2)
    for _ in range(spans):
        km, loss = rng.uniform(40, 100), rng.uniform(0.17, 0.25)
        keys = {"span_km": km, "loss_db_km": loss, "gamma_per_w_km": rng.uniform(0.8, 1.6)}
        keys["dispersion_ps_nm_km"] = rng.choice([17, 17, 21, 4.5])
        if rng.random() < 0.15:
            route.append(keys)
            continue
        net_db = km * loss
        if rng.random() < 0.4:
            keys["raman_gain_db"] = net_db * rng.uniform(0.3, 1)
            keys["pump_loss_db_km"] = rng.choice([0, 0.25, 0.25, 0.3])
            net_db -= keys["raman_gain_db"]
        route.append(element("fiber", **keys))
        if rng.random() < 0.4:
            route.append(element("attenuator", loss_db=(lost_db := rng.uniform(0, 4))))
            net_db += lost_db
        setting = [{}, {"gain_db": max(net_db + rng.uniform(-2, 2), 0)}][rng.integers(2)]
        setting = {"power_dbm": rng.uniform(-2, 3)} if rng.random() < 0.15 else setting
        setting |= {"tilt_db": rng.uniform(-2, 2)} if rng.random() < 0.3 else {}
        route.append(element("amplifier", noise_figure_db=rng.uniform(4, 7), **setting))
        if narrowest_hz and rng.random() < 0.4:
            keys = {
                "bandwidth_hz": narrowest_hz * rng.uniform(1.05, 1.6),
                "loss_db": rng.uniform(0, 8),
            }
            keys |= {
                "edge_hz": narrowest_hz * rng.uniform(0.1, 0.3),
                "offset_hz": rng.normal(0, 1e9),
            }
            route += [element("filter", **keys), element("amplifier")]
        if pdl and rng.random() < 0.4:
            route.append(element("pdl", pdl_db=rng.uniform(0.1, 1.5)))
    return route + [element("attenuator", loss_db=rng.uniform(0, 20))] * (rng.random() < 0.3)


def random_plan(rng, count, rate):
    """In any order, about the centre."""
    channels, edge_hz = [], 0
    for _ in range(count):
        own_rate = rate * rng.choice([1, 1, 0.5, 2, rng.uniform(0.4, 2.5)])
        rolloff = rng.choice([0.1, rng.uniform(0.05, 0.4)])
        slot_hz = own_rate * (1 + rolloff) * rng.uniform(1.02, 1.6)
        channel = {"offset_hz": edge_hz + slot_hz / 2, "symbol_rate": own_rate, "rolloff": rolloff}
        channel |= {"power_offset_db": rng.uniform(-2, 2) + DB * math.log(own_rate / rate)}
        channels.append(channel | {"constellation": rng.choice(["qpsk", "16qam", "64qam"])})
        edge_hz += slot_hz
    return [c | {"offset_hz": c["offset_hz"] - edge_hz / 2} for c in rng.permutation(channels)]


def _any_link(rng):
    count, rate = int(rng.choice([1, 2, 3, 3, 4, 5])), rng.uniform(20e9, 64e9)
    fields = {"interferers": count - 1, "spacing_hz": rate * rng.uniform(1.15, 1.8)}
    if rng.random() < 0.5:
        fields = {"channels": random_plan(rng, count, rate)}
    link = kerr.Link.preset(
        "long-haul",
        symbol_rate=rate,
        own_channel=int(rng.integers(count)),
        polarizations=int(rng.choice([1, 2, 2])),
        slope_ps_nm2_km=0.058,
        raman_per_w_km_thz=rng.choice([0, 0.028, 1]),
        **fields,
    )
    grid = grid_of(link)
    route = random_route(rng, rng.integers(1, 9), grid.widths_hz.max(), link.polarizations == 2)
    link = link.replace(
        route=[{k: v for k, v in each.items() if k != "tilt_db" or count > 1} for each in route],
        sps=2 * math.ceil(max(grid.width_hz / link.symbol_rate, 3) * 1.1),
    )
    # The ASE is twice the nonlinear noise at the best power.
    best_db = DB / 3 * math.log(symbol_noise_variance(link) / 2 / gaussian_noise.interference(link))
    return link.replace(power_dbm=np.clip(best_db, -6, 6) + rng.uniform(-3, 3))


def draw(seed, most_work=12_000):
    """A line and its receivers, for `random_links.compared`."""
    rng = np.random.default_rng([seed, 27])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while True:
            link = _any_link(rng)
            most, parts = most_work // (link.sps * link.spans), (grid_of(link), line_of(link))
            if max(steps.for_kerr_phase(*parts, 0.005), steps.for_snr(*parts, most)) <= most:
                return link, ["edc", f"dbp:{rng.choice([1, 2, 4, 8])}"]


def elements_of(link):
    for entry in link.route:
        if "element" in entry:
            yield dict(entry)
        else:
            yield from (element(kind, **entry) for kind in ("fiber", "amplifier"))


def channels_of(link):
    """Rows of carriers, powers and symbol rates, in the order of `own_channel`."""
    even = (np.arange(link.interferers + 1) - link.interferers / 2) * link.spacing_hz
    return np.array(
        [
            (c["offset_hz"], 1e-3 * 10 ** ((link.power_dbm + c.get("power_offset_db", 0)) / 10),
             c.get("symbol_rate", link.symbol_rate))
            for c in link.channels or [{"offset_hz": hz} for hz in even]
        ]
    ).T  # fmt: skip


def passband(keys, hz):
    sigma = keys.get("edge_hz", 10e9) / 2.354820045 * math.sqrt(2)
    hz, half = hz - keys.get("offset_hz", 0), keys["bandwidth_hz"] / 2
    return (
        (erf((half - hz) / sigma) + erf((half + hz) / sigma))
        / 2
        / 10 ** (keys.get("loss_db", 0) / 20)
    )


def fibre_rates(link, keys, slices):
    """The length of a slice, and the Raman gain and the loss in each, in nepers."""
    km = keys.get("span_km", link.span_km)
    pump = 10 ** (keys.get("pump_loss_db_km", 0.25) * km * (np.arange(slices) + 0.5) / slices / 10)
    loss = keys.get("loss_db_km", link.loss_db_km) / DB * km / slices
    return km / slices, keys.get("raman_gain_db", 0) / DB * pump / pump.sum(), loss


def gains_of(link, keys, powers_w):
    """An amplifier's or an attenuator's, for each channel."""
    hz, launched_w, _ = channels_of(link)
    if keys["element"] == "attenuator":
        return 10 ** (-np.array(keys["loss_db"]) / 10) + 0 * hz
    tilt = 10 ** (
        keys.get("tilt_db", 0) * (hz - (hz.max() + hz.min()) / 2) / (np.ptp(hz) or 1) / 10
    )
    if "gain_db" in keys:
        return tilt * 10 ** (np.array(keys["gain_db"]) / 10)
    if "power_dbm" in keys:
        return tilt * 1e-3 * 10 ** (keys["power_dbm"] / 10) / np.mean(tilt * powers_w)
    return tilt * launched_w / powers_w


def budget(link):
    """Each channel's power and ASE density at the end, with no filter in the line; and its power
    along each fibre."""
    hz, powers_w, _ = channels_of(link)
    photon_j, noise, profiles = PLANCK * (LIGHT / link.wavelength_nm * 1e9 + hz), 0 * hz, []
    for keys in elements_of(link):
        if keys["element"] == "fiber":
            h, pumped, loss = fibre_rates(link, keys, 2000)
            profiles.append([])
            for gain in pumped:
                mean_hz = hz @ powers_w / powers_w.sum()
                isrs = 1e-12 * link.raman_per_w_km_thz * powers_w.sum() * (mean_hz - hz) * h
                half = np.exp((gain - loss + isrs * math.exp((gain - loss) / 2)) / 2)
                profiles[-1].append(powers_w * half)
                noise = (noise * half + PHONON_FACTOR * photon_j * gain) * half
                powers_w = powers_w * half**2
        elif keys["element"] != "pdl":
            gains = gains_of(link, keys, powers_w)
            figure = 10 ** (np.array(keys.get("noise_figure_db", link.noise_figure_db)) / 10)
            noise = gains * (noise + (keys["element"] == "amplifier") * photon_j * figure / 2)
            powers_w = gains * powers_w
    return powers_w, noise, np.array(profiles)


def propagated(link, field, slices):
    """One period of the band at its true power, in equal steps, with no noise, ISRS or PDL. The
    pulse is rrc with a roll-off of 0.1, and each frequency has the gain of its nearest carrier."""
    f = np.fft.fftfreq(len(field), 1 / link.sample_rate)[:, None]
    hz, powers_w, rates = channels_of(link)
    nearest = np.argmin(abs(f - hz), axis=1)
    spectrum, grid = np.fft.fft(field, axis=0), np.linspace(-0.55, 0.55, 1101)
    shapes = np.cos(np.pi / 2 * np.clip((abs(grid) - 0.45) / 0.1, 0, 1)) ** 2 + 0 * hz[:, None]
    for keys in elements_of(link):
        if keys["element"] == "fiber":
            h, pumped, loss = fibre_rates(link, keys, slices)
            turn, kick = np.exp(0.5j * h * beta(link, keys, f)), 8 / 9 * keys["gamma_per_w_km"] * h
            for gain in pumped:
                half = turn * math.exp((gain - loss) / 4)
                a = np.fft.ifft(spectrum * half, axis=0)
                a *= np.exp(1j * kick * np.sum(abs(a) ** 2, axis=1, keepdims=True))
                spectrum = np.fft.fft(a, axis=0) * half
            powers_w = powers_w * np.exp(np.sum(pumped - loss))
        elif keys["element"] == "filter":
            spectrum = spectrum * passband(keys, f - hz[nearest, None])
            narrowed = shapes * passband(keys, np.outer(rates, grid)) ** 2
            powers_w, shapes = powers_w * narrowed.sum(axis=1) / shapes.sum(axis=1), narrowed
        else:
            gains = gains_of(link, keys, powers_w)
            spectrum, powers_w = spectrum * np.sqrt(gains[nearest, None]), powers_w * gains
    return np.fft.ifft(spectrum, axis=0)
