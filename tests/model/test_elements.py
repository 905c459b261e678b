# SPDX-License-Identifier: GPL-3.0-or-later
"""Routes of elements and channel plans as a link keeps them, and their closed forms."""

import json
import pickle
import re

import gr_kerr as kerr
import numpy as np
import pytest
import real_fibre
import real_lines
from gr_kerr._model import gaussian_noise
from gr_kerr._model.elements import ELEMENTS
from gr_kerr._model.link import budget_of, line_at_carrier, link_from_json, link_to_json, received
from gr_kerr._model.named_keys import with_values
from gr_kerr._model.user_link import link_for_user
from helpers import ROOT
from real_lines import DB, element

LONG_HAUL = kerr.Link.preset("long-haul")
FIBER, AMPLIFIER = element("fiber"), element("amplifier")
PAIR = [{"offset_hz": 0}, {"offset_hz": 100e9, "symbol_rate": 64e9, "constellation": "qpsk"}]


def random_link(seed, **route):
    rng = np.random.default_rng(seed)
    return LONG_HAUL.replace(
        channels=real_lines.random_plan(rng, 5, 32e9),
        own_channel=int(rng.integers(5)),
        route=real_lines.random_route(rng, 3, **route),
        raman_per_w_km_thz=rng.choice([0, 1]),
        power_dbm=rng.uniform(-2, 4),
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_power_and_the_ase_are_those_of_the_equations(seed):
    link = random_link(seed, pdl=True)
    powers_w, noise, profiles = (each[..., link.own_channel] for each in real_lines.budget(link))
    assert received(link).power_w == pytest.approx(powers_w, rel=1e-4)
    # A pump's ASE is taken to arise where ISRS has no more effect, and that is exaggerated here.
    assert link.n0 == pytest.approx(noise, rel=5e-3 if link.raman_per_w_km_thz else 1e-3, abs=0)
    assert budget_of(link).osnr_db == pytest.approx(DB * np.log(powers_w / noise / 25e9), abs=0.02)
    if not link.raman_per_w_km_thz:
        fibers = [keys for keys in real_lines.elements_of(link) if keys["element"] == "fiber"]
        lengths = [8 / 9 * keys["gamma_per_w_km"] * keys["span_km"] for keys in fibers]
        assert link.eta * link.power_w == pytest.approx(profiles.mean(axis=1) @ lengths, rel=1e-4)


def integrated_interference(link):
    """The Gaussian-noise model's integral over each channel's islands, with the true profiles."""
    (hz, _, rates), own, total = real_lines.channels_of(link), link.own_channel, 0
    near = rates[own] / 2 * np.geomspace(1e-5, 1, 80)
    fibers = [keys for keys in real_lines.elements_of(link) if keys["element"] == "fiber"]
    for keys, profiles in zip(fibers, real_lines.budget(link)[2], strict=True):
        h = keys["span_km"] / 200
        for c, profile in enumerate(profiles.reshape(200, 10, -1).mean(axis=1).T):
            count = 256 if c == own else 8  # SPM's efficiency has a narrow peak
            f = hz[c] + rates[c] * ((np.arange(count)[:, None] + 0.5) / count - 0.5)
            b = [real_fibre.beta(link, keys, x) for x in (hz[own] + near, f, f + near, hz[own])]
            rad = h * (b[0] + b[1] - b[2] - b[3])
            field = h * np.sinc(rad / 2 / np.pi) * np.polyval(profile[::-1], np.exp(1j * rad))
            efficiency = np.mean(abs(field) ** 2, axis=0)
            area = np.sum((efficiency[1:] + efficiency[:-1]) * np.diff(near)) / rates[c]
            total += 16 / 27 * keys["gamma_per_w_km"] ** 2 * area * (1 if c == own else 2)
    return total


@pytest.mark.parametrize("seed", range(6))
def test_the_gaussian_noise_model_follows_the_plan_and_the_power(seed):
    rng, is_pumped = np.random.default_rng(seed), seed % 2
    fiber = FIBER | {"span_km": (km := rng.uniform(110, 140)), "gamma_per_w_km": 1.3}
    if is_pumped:
        fiber |= {"raman_gain_db": rng.uniform(3, 26), "pump_loss_db_km": rng.choice([0, 0.25])}
    gain_db = max(0.2 * km - fiber.get("raman_gain_db", 0) + rng.uniform(-3, 3), 0)
    route = [fiber, AMPLIFIER | {"gain_db": gain_db, "tilt_db": rng.uniform(-3, 3)}, fiber]
    link = random_link(seed).replace(route=route, raman_per_w_km_thz=0)
    # The arcsinh is for a round island, and the integral for a square: 0.2 dB in a narrow channel.
    error_db = DB * np.log(gaussian_noise.interference(link) / integrated_interference(link))
    assert abs(error_db) < (0.1 if is_pumped else 0.25)


@pytest.mark.parametrize("seed", range(6))
def test_a_link_of_elements_is_a_value_and_can_be_given_to_a_user(seed):
    link = random_link(seed, narrowest_hz=100e9, pdl=True)
    stored = link_from_json(json.loads(json.dumps(link_to_json(link))))
    assert len({link, stored, pickle.loads(pickle.dumps(link)), link.replace()}) == 1
    alone = link_for_user(link, line_at_carrier(link))
    assert alone.interferers == 0
    for value in (lambda k: k.power_w, lambda k: received(k).power_w):
        assert value(alone) == pytest.approx(value(link), rel=1e-9)
    assert alone.n0 == pytest.approx(link.n0, rel=0.01, abs=0)


def test_a_span_is_a_fibre_and_an_amplifier_and_an_even_grid_is_a_plan():
    plain = kerr.Link.preset("c-band", interferers=4, spans=3)
    even = [{"offset_hz": k * 50e9} for k in (2, -1, 0, 1, -2)]
    spelt = plain.replace(route=[FIBER, AMPLIFIER] * 3, channels=even)
    assert (spelt.spans, spelt.interferers, spelt.eta, spelt.n0) == (3, 4, plain.eta, plain.n0)
    assert kerr.gn_snr_db(spelt) == pytest.approx(kerr.gn_snr_db(plain), abs=1e-12)


def test_noise_and_lists_count_for_the_channel_under_test():
    route = [element("noise", osnr_db=[30, 20]), element("attenuator", loss_db=[1, 7])]
    link = LONG_HAUL.replace(channels=PAIR[::-1], own_channel=1, route=route)
    assert budget_of(link).osnr_db == pytest.approx(20)
    assert received(link).power_w == pytest.approx(10**-3.7)


def test_gamma_is_that_at_the_carrier():
    sloped = LONG_HAUL.replace(route=[FIBER | {"gamma_slope_per_w_km_thz": 2}], own_channel=4)
    flat = sloped.replace(route=[FIBER], gamma_per_w_km=1.5)
    assert sloped.eta == pytest.approx(flat.eta)
    assert kerr.gn_snr_db(sloped) == pytest.approx(kerr.gn_snr_db(flat))


def test_the_links_fields_are_those_of_the_channel_under_test():
    link = LONG_HAUL.replace(channels=PAIR, own_channel=1)
    assert (link.symbol_rate, len(link.points), link.interferers) == (64e9, 4, 1)
    back = link.replace(own_channel=0)
    assert (back.symbol_rate, len(back.points)) == (32e9, 16)
    with pytest.warns(UserWarning, match="^symbol_rate: is ignored, as channels sets it"):
        assert link.replace(symbol_rate=40e9) == link
    raised = LONG_HAUL.replace(channels=[{"offset_hz": 0, "power_offset_db": 10}])
    assert (raised.power_dbm, raised.power_w) == (0, pytest.approx(0.01))


def test_a_named_key_is_set_in_every_element_of_that_name():
    link = LONG_HAUL.replace(route=[FIBER, AMPLIFIER | {"name": "edfa", "power_dbm": 1}] * 2)
    changed = with_values(link, {"edfa.gain_db": 15, "power_dbm": 2})
    assert received(changed).power_w == pytest.approx(1e-3)
    with pytest.raises(ValueError, match=r"^voa.loss_db: no element has the name 'voa'; .* edfa"):
        with_values(link, {"voa.loss_db": 1})
    with pytest.raises(ValueError, match=r"^edfa.loss_db: 'loss_db' is not one of"):
        with_values(link, {"edfa.loss_db": 1})


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"route": [element("roadm")]}, "route: element 1: element: 'roadm' is not one of fiber"),
        ({"route": [{}, element("attenuator")]}, "route: element 2: loss_db: must be given"),
        ({"route": [element("attenuator", loss_db=-1)]}, "route: element 1: loss_db: must be a"),
        ({"route": [FIBER | {"noise_figure_db": 5}]}, "route: element 1: 'noise_figure_db' is not"),
        ({"route": [{"raman_gain_db": 9}]}, "route: span 1: 'raman_gain_db' .* the element fiber"),
        ({"route": [AMPLIFIER | {"gain_db": 1, "power_dbm": 1}]}, "route: element 1: .*not both"),
        ({"route": [AMPLIFIER | {"gain_db": [1, 2]}]}, "route: element 1: gain_db: has 2 values"),
        ({"route": [AMPLIFIER | {"name": 7}]}, "route: element 1: name: must be text"),
        (
            {"route": [element("filter", bandwidth_hz=50)]},
            "route: element 1: .* blocks the channel",
        ),
        ({"route": [FIBER] * 10}, "route: ends at -160 dBm"),
        (
            {"route": [AMPLIFIER | {"gain_db": 40}] * 2},
            "route: element 2: a channel leaves it at 80",
        ),
        (
            {"route": [FIBER | {"span_km": 0, "raman_gain_db": 3}]},
            "route: element 1: raman_gain_db",
        ),
        (
            {"route": [element("pdl", pdl_db=1)], "polarizations": 1},
            "route: element 1: pdl_db: needs",
        ),
        ({"channels": []}, "channels: must have from 1 to 512"),
        ({"channels": [{"symbol_rate": 1e9}]}, "channels: channel 0: offset_hz: must be given"),
        ({"channels": [{"offset_hz": 0}] * 2}, "channels: channel 1: offset_hz: is the same"),
        ({"channels": PAIR, "own_channel": 2}, "own_channel: must be from 0 to 1"),
        ({"channels": PAIR, "pulse": "gaussian"}, "channels: channel 1: symbol_rate: needs"),
        ({"channels": [{"offset_hz": 193.1e12}]}, "channels: channel 0: offset_hz: must be a"),
    ],
)
def test_a_bad_element_or_channel_is_named(fields, message):
    with pytest.raises(ValueError, match=f"^{message}"):
        LONG_HAUL.replace(**fields)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"channels": [{"offset_hz": 50}]}, "channels: channel 0: offset_hz: 50 looks to be"),
        ({"route": [FIBER | {"pump_loss_db_km": 0}]}, "route: element 1: pump_loss_db_km: has no"),
        ({"channels": PAIR, "interferers": 7}, "interferers: 7 is ignored"),
        ({"route": [AMPLIFIER | {"tilt_db": 1}], "interferers": 0}, "route: element 1: tilt_db"),
    ],
)
def test_a_likely_slip_warns(fields, message):
    with pytest.warns(UserWarning, match=f"^{message}"):
        LONG_HAUL.replace(**fields)


def test_the_manual_has_every_element_with_its_keys():
    stated, kind = {}, None
    table = (ROOT / "docs" / "real-lines.md").read_text().split("| `element` |")[1].split("\n\n")[0]
    for _, name, keys, *_ in (row.split("|") for row in table.splitlines()[2:]):
        kind = name.strip("` ") or kind
        stated.setdefault(kind, set()).update(re.findall(r"`(\w+)`", keys))
    assert stated == {name: {*each.link_keys, *each.keys} for name, each in ELEMENTS.items()}
