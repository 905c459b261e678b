# SPDX-License-Identifier: GPL-3.0-or-later
"""Routes and places as a link keeps them, their files, and the Gaussian-noise model of them."""

import json
import pickle

import numpy as np
import pytest
import real_fibre
from gnuradio import kerr
from gr_kerr._model import gaussian_noise
from gr_kerr._model.link import grid_of, link_from_json, link_to_json
from gr_kerr._plots import sweep_figure
from gr_kerr._scoring.row import Row
from gr_kerr._sweep.plan import Plan
from real_fibre import LINK, ROUTE

C_BAND = kerr.Link.preset("c-band")


def test_a_route_is_kept_as_a_value():
    assert LINK.spans == 3
    assert list(LINK.route) == ROUTE
    stored = link_from_json(json.loads(json.dumps(link_to_json(LINK))))
    assert len({LINK, stored, pickle.loads(pickle.dumps(LINK)), LINK.replace(power_dbm=3)}) == 1
    assert LINK.replace(route=ROUTE[:2]).spans == 2
    with pytest.warns(UserWarning, match="^spans: 7 is ignored, as the route has 3"):
        assert LINK.replace(spans=7) == LINK


def test_the_others_keep_their_order_round_the_own_channel():
    grid = grid_of(kerr.Link(interferers=4, own_channel=3, spacing_hz=1e9))
    assert grid.exact_offsets_hz == [1e9, -2e9, -1e9, 0, 2e9]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"route": []}, "route: must have from 1 to 1000 spans"),
        ({"route": {"span_km": 80}}, "route: must be a list"),
        ({"route": [80]}, "route: span 1: must be a mapping"),
        ({"route": [{}, {"km": 3}]}, "route: span 2: 'km' is not one of"),
        ({"route": [{"span_km": -1}]}, "route: span 1: span_km: must be a number from"),
        ({"route": [{}, {"span_km": 8e4}]}, "route: span 2: span_km, loss_db_km: a span loses"),
        ({"route": [{"beta2_ps2_km": 1, "dispersion_ps_nm_km": 1}]}, "route: span 1: .*not both"),
        ({"own_channel": 2}, "own_channel: must be from 0 to 1 "),
        ({"raman_per_w_km_thz": 1, "power_dbm": 50}, "raman_per_w_km_thz, power_dbm: a span tilts"),
    ],
)
def test_a_bad_route_or_place_is_named(fields, message):
    with pytest.raises(ValueError, match=f"^{message}"):
        kerr.Link(**fields)


def test_raman_gain_past_15_thz_warns():
    C_BAND.replace(interferers=298)
    with pytest.warns(UserWarning, match="past 15 THz"):
        C_BAND.replace(interferers=301)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("span_km,beta2_ps2_km\n80.5,\n12,-1.5\n", "utf-8"),
        (
            "Our route\r\n\r\nName;Span km;BETA2_PS2_KM\r\nA;80,5;\r\n;;\r\nB;12;-1,5\r\n",
            "utf-8-sig",
        ),
        ("\tspan_km\tbeta2_ps2_km\n0\t80.5\n1\t12\t\N{MINUS SIGN}1.5", "utf-16"),
    ],
)
def test_a_route_file(tmp_path, text, encoding):
    (path := tmp_path / "route.csv").write_bytes(text.encode(encoding))
    link = kerr.grc.make_link({"route_file": str(path)})
    assert link == kerr.Link(route=[{"span_km": 80.5}, {"span_km": 12, "beta2_ps2_km": -1.5}])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("80,0.2\n", "has no header"),
        ("span_km\n", "must have from 1 to 1000 spans"),
        ("span_km,los_db_km\n80,0.2\n", "line 1: the column 'los_db_km'"),
        ("span_km,span_km\n80,70\n", "line 1: has two columns"),
        ("span_km\n80\n\n80 km\n", "line 4: span_km: '80 km' is not a number"),
        ("span_km\n80,5\n", "line 2: has 2 cells"),
        ("span_km\n-80\n", "line 2: span_km: must be a number from"),
        ("name,span_km\nA,80\nTotal,80\n", "line 3: 'Total' is no span"),
    ],
)
def test_a_bad_route_file_names_its_line(tmp_path, text, message):
    (path := tmp_path / "route.csv").write_text(text)
    with pytest.raises(ValueError, match=f"route.csv: {message}"):
        kerr.grc.make_link({"route_file": str(path)})


def integrated_interference(link):
    """The model's integral over each channel's islands, with the true power profiles."""
    carriers, total = real_fibre.carriers_hz(link), 0
    own, rate = carriers[link.own_channel], link.symbol_rate
    near = rate / 2 * np.geomspace(1e-6, 1, 150)
    for span in link.route or [{}]:
        z = np.linspace(0, real_fibre.value(link, span, "span_km"), 41)
        profiles = np.array([real_fibre.profile(link, span, km, carriers) for km in z]).T
        for carrier, profile in zip(carriers, profiles, strict=True):
            f = carrier + rate * (np.arange(8)[:, None] - 3.5) / 8
            b = [real_fibre.beta(link, span, x) for x in (own + near, f, f + near, own)]
            mismatch = (b[0] + b[1] - b[2] - b[3])[..., None]
            rates = np.diff(np.log(profile)) / z[1] + 1j * mismatch
            field = np.diff(profile * np.exp(1j * mismatch * z)) / rates
            efficiency = np.mean(abs(field.sum(axis=-1)) ** 2, axis=0)
            area = np.sum((efficiency[1:] + efficiency[:-1]) * np.diff(near)) / rate
            gamma = real_fibre.value(link, span, "gamma_per_w_km")
            total += 16 / 27 * (gamma * link.power_w) ** 2 * area * (1 if carrier == own else 2)
    return total * (1 if link.route else link.spans)


@pytest.mark.parametrize("place", [0, 95])
@pytest.mark.parametrize("spans", [None, [{"span_km": 110}, ROUTE[2]]], ids=["alike", "route"])
def test_the_gaussian_noise_model_against_its_integral(place, spans):
    link = C_BAND.replace(power_dbm=3, own_channel=place, route=spans)
    noise = 2 * 32e9 * real_fibre.noise_w_hz(link, (place - 47.5) * 50e9) / link.power_w
    expected_db = -10 * np.log10(noise + integrated_interference(link))
    assert kerr.gn_snr_db(link) == pytest.approx(expected_db, abs=0.25)


def test_a_route_of_like_spans_is_the_plain_link():
    plain = kerr.Link.preset("long-haul")
    routed = plain.replace(route=[{"span_km": 80}] * 10, span_km=1, own_channel=2)
    assert kerr.gn_snr_db(routed) == pytest.approx(kerr.gn_snr_db(plain), abs=1e-9)


def test_the_model_warns_of_a_compensated_route():
    link = C_BAND.replace(route=[{}, {"dispersion_ps_nm_km": -17}])
    with pytest.warns(UserWarning, match="the route compensates its dispersion"):
        kerr.gn_snr_db(link)
    assert not gaussian_noise.applies_to(link)


def test_the_figure_draws_the_model_on_any_fibre_channel():
    link = C_BAND.replace(route=[{}, ROUTE[2]], own_channel=95)
    row = Row(
        **{**dict.fromkeys(Row.__annotations__), "receiver": "edc", "power_dbm": 0, "snr_db": 25}
    )
    plan = Plan.of(link, {}, powers_dbm=[0], channel="coupled")
    (axes,) = sweep_figure.draw([sweep_figure.Subject(plan, [row])], "snr").axes
    assert axes.get_title() == "DP-16QAM, channel 95 of 0 to 95, 175 km in 2 spans, coupled"
    limit, model = (np.interp(0, *line.get_data()) for line in axes.lines[1:])
    assert limit == pytest.approx(-10 * np.log10(64e12 * real_fibre.noise_w_hz(link, 2.375e12)))
    assert model == pytest.approx(kerr.gn_snr_db(link))
