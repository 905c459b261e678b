# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses
import itertools
import json
import math
import multiprocessing
import operator
import pickle
import warnings

import numpy as np
import pytest
from gnuradio import digital, kerr
from gr_kerr._model.link import already_warned, link_from_json
from helpers import ROOT, SIGMAS, quiet_link

NAMES = ("bpsk", "qpsk", "8psk", "4pam", "16qam", "32qam", "64qam", "256qam")


def test_the_default_is_the_papers_link():
    link = kerr.Link()
    assert link.eta == pytest.approx(22.1, abs=0.05)
    assert link.n0 == pytest.approx(1.43e-15, abs=0.005e-15)
    assert link.sample_rate == 1e12
    np.testing.assert_allclose(link.levels / 1e-3, [0.6, 1.4, 2.2, 3, 3.8, 4.6, 5.4])
    np.testing.assert_allclose(link.rings**2, [0.2, 1, 1.8])
    table = [[1, 0, 2, 0, 1, 0, 0], [0, 1, 0, 2, 0, 1, 0], [0, 0, 1, 0, 2, 0, 1]]
    np.testing.assert_allclose(link.level_probabilities, np.divide(table, 4))


def test_a_link_is_an_immutable_keyword_only_value():
    link = kerr.Link(constellation=np.array([1, -1j]), priors=[1, 3])
    assert {link} == {kerr.Link(constellation=[1, -1j], priors=(1, 3))}
    with pytest.raises(dataclasses.FrozenInstanceError):
        link.power_dbm = 1
    with pytest.raises(ValueError, match="read-only"):
        link.points[0] = 0
    with pytest.raises(TypeError):
        kerr.Link(3)
    hotter = dataclasses.replace(link, power_dbm=10)
    np.testing.assert_allclose(hotter.levels, 10 * link.levels)


@pytest.mark.parametrize("name", NAMES)
def test_named_constellations_have_unit_energy_and_gray_labels(name):
    points = kerr.Link(constellation=name).points
    assert np.mean(abs(points) ** 2) == pytest.approx(1)
    gaps = abs(points[:, None] - points) + 9 * np.eye(len(points))
    flips = [(i ^ k).bit_count() for i, k in np.argwhere(gaps < 1.001 * gaps.min()).tolist()]
    assert np.mean(flips) < 1.2 if name == "32qam" else set(flips) == {1}


def test_stock_constellations_keep_their_order_and_merge_their_rings():
    qpsk = digital.constellation_qpsk()
    np.testing.assert_allclose(
        kerr.Link(constellation=qpsk).points, np.divide(qpsk.points(), 2), 1e-6
    )
    qam = kerr.Link(constellation=digital.qam_constellation(64, False, "gray").base())
    assert len(qam.rings) == 9
    np.testing.assert_allclose(qam.levels, kerr.Link(constellation="64qam").levels, 1e-6)


def mapped(points=(-1 - 1j, -1 + 1j, 1 + 1j, 1 - 1j), labels=(0, 1, 3, 2)):
    """By default, GRC's Constellation Object."""
    return digital.constellation_calcdist(points, labels, 4, 1).base()


@pytest.mark.parametrize("name", ["constellation", "interferer_constellation"])
def test_a_symbol_map_is_pointed_out_or_applied(name):
    psk = digital.psk_constellation(8)
    with pytest.warns(UserWarning, match=f"^{name}: .*apply_symbol_map"):
        link = kerr.Link(**{name: psk})
    assert getattr(link, name) == tuple(psk.points())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert kerr.Link(**{name: psk}, apply_symbol_map=False) == link
        kerr.Link(**{name: mapped(labels=[0, 1, 2, 3])})
        kerr.Link(**{name: digital.constellation_16qam()})
        gray = link.replace(**{name: psk}, apply_symbol_map=True).replace(power_dbm=1)
    np.testing.assert_allclose(getattr(gray, name), kerr.Link(constellation="8psk").points, 0, 1e-6)


def test_an_applied_map_gives_the_stock_soft_decoders_bits():
    psk = digital.psk_constellation(8)
    points = kerr.Link(constellation=psk, apply_symbol_map=True).points
    bits = np.array([psk.calc_soft_dec(point, 0.1) for point in points]) > 0
    assert (bits @ [4, 2, 1]).tolist() == list(range(8))


@pytest.mark.parametrize("apply", [False, True])
def test_the_ber_with_and_without_the_map(apply):
    fields = {"gamma_per_w_km": 0, "interferers": 0, "sps": 4, "apply_symbol_map": apply}
    link = kerr.Link(constellation=mapped(), power_dbm=-12, **fields)
    (row,) = kerr.sweep(link, [-12], receivers="mfs-md", symbols=400_000, errors=0).rows
    p = math.erfc(math.sqrt(link.power_w / (link.n0 * link.symbol_rate) / 2)) / 2
    expected = p if apply else (p + 2 * p * (1 - p)) / 2
    # A symbol's share of wrong bits is at most 1, so its variance is at most its mean.
    assert abs(row.ber - expected) < SIGMAS * math.sqrt(expected / row.symbols)


@pytest.mark.parametrize("seed", range(5))
def test_priors_stay_with_their_points_under_a_map(seed):
    rng = np.random.default_rng(seed)
    points, priors = np.arange(1, 6) * (1 + 1j), rng.random(5)
    own, other = (mapped(points, rng.permutation(5)) for _ in range(2))
    for more in ({}, {"interferer_constellation": other}, {"interferer_priors": priors[::-1]}):
        fields = {"constellation": own, "priors": priors, **more}
        plain, link = (kerr.Link(**fields, apply_symbol_map=apply) for apply in (False, True))
        np.testing.assert_allclose(link.probabilities[own.pre_diff_code()], plain.probabilities)
        np.testing.assert_allclose(link.level_probabilities, plain.level_probabilities)
        for start in (plain, link):
            assert start.replace(constellation=own, apply_symbol_map=True).priors == link.priors


def test_a_map_that_cannot_be_applied_is_refused():
    with pytest.raises(ValueError, match="constellation: its symbol map"):
        kerr.Link(constellation=mapped(labels=[0, 0, 1, 2]), apply_symbol_map=True)
    with pytest.raises(ValueError, match="priors: has 2 entries"):
        kerr.Link(constellation=mapped(), priors=[1, 2], apply_symbol_map=True)
    with pytest.raises(ValueError, match="apply_symbol_map: must be"):
        kerr.Link(apply_symbol_map="no")
    with pytest.raises(ValueError, match="give the constellation with it"):
        kerr.Link().replace(apply_symbol_map=True)


@pytest.mark.parametrize("seed", range(12))
def test_levels_match_an_enumeration(seed):
    rng = np.random.default_rng(seed)
    own, other = (rng.choice(5, 3, replace=False) * np.exp(6j * rng.random(3)) for _ in range(2))
    priors, other_priors, count = rng.random(3), rng.random(3), seed % 4
    link = quiet_link(
        constellation=own,
        priors=priors,
        interferers=count,
        interferer_constellation=other,
        interferer_priors=other_priors,
        interferer_power_dbm=3 * (seed % 2),
    )
    q = other_priors / other_priors.sum()
    other_w = abs(other) ** 2 / (q @ abs(other) ** 2) * 1e-3 * 10 ** (0.3 * (seed % 2))
    assert link.probabilities @ abs(link.points) ** 2 == pytest.approx(1)
    table = np.zeros((3, len(link.levels)))
    for ring, picks in itertools.product(range(3), itertools.product(range(3), repeat=count)):
        level = 1e-3 * link.rings[ring] ** 2 + 2 * other_w[list(picks)].sum()
        column = abs(link.levels - level).argmin()
        assert link.levels[column] == pytest.approx(level, rel=5e-5)
        table[ring, column] += q[list(picks)].prod()
    np.testing.assert_allclose(link.level_probabilities, table, atol=1e-12)


def test_zero_loss_and_several_spans():
    link = kerr.Link(loss_db_km=0, span_km=10, spans=3)
    assert link.eta == pytest.approx(3 * 1.27 * 10)
    assert link.n0 == pytest.approx(3 * 1.2816e-19 * 10**0.6 / 2, rel=1e-4, abs=0)


def test_dispersion_may_be_given_as_d():
    link = kerr.Link(dispersion_ps_nm_km=17)
    assert link.beta2_ps2_km == pytest.approx(-21.68, abs=0.01)
    assert dataclasses.replace(link, power_dbm=1).beta2_ps2_km == link.beta2_ps2_km


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"span_km": -1}, "span_km"),
        ({"span_km": 150e3}, "span_km.*in km"),
        ({"power_dbm": "3"}, "power_dbm"),
        ({"power_dbm": 10**400}, "power_dbm"),
        ({"sps": 2.5}, "sps"),
        ({"sps": True}, "sps"),
        ({"sps": 16385}, "sps.*16384"),
        ({"constellation": "17qam"}, "constellation.*bpsk.*256qam"),
        ({"constellation": [1, 1j, 1]}, "constellation: points 0 and 2 are duplicates"),
        ({"constellation": np.arange(257)}, "constellation.*256"),
        ({"constellation": [[1, 2], [3]]}, "constellation"),
        ({"constellation": [1, np.nan]}, "constellation.*NaN"),
        ({"constellation": None}, "constellation"),
        ({"priors": [1, 2]}, "priors: has 2 entries for 16"),
        ({"priors": [-1] + [1] * 15}, "priors"),
        ({"constellation": [0, 1], "priors": [1, 0]}, "priors"),
        ({"interferer_priors": [1]}, "interferer_priors"),
        ({"pulse": "sinc"}, "pulse.*gaussian"),
        ({"pulse": "rrc", "rolloff": 1.01}, "rolloff: must be a number from 0 to 1"),
        ({"pulse": "rrc", "rolloff": -0.1}, "rolloff"),
        ({"pulse": "rrc", "sps": 1}, "sps: must be at least 2"),
        ({"polarizations": 3}, "polarizations"),
        ({"pulse": [0, 0], "sps": 2}, "pulse"),
        ({"beta2_ps2_km": 1, "dispersion_ps_nm_km": 1}, "not both"),
    ],
)
def test_bad_fields_are_named(fields, message):
    with pytest.raises(ValueError, match=message):
        kerr.Link(**fields)


@pytest.mark.parametrize("name", [field.name for field in dataclasses.fields(kerr.Link)])
@pytest.mark.parametrize("value", [np.nan, np.inf, object()], ids=["nan", "inf", "object"])
def test_no_field_takes_nonsense(name, value):
    with pytest.raises(ValueError, match=f"^{name}:"):
        kerr.Link(**{name: value})


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"gamma_per_w_km": 1.27e-3}, "gamma_per_w_km.*wrong unit"),
        ({"dispersion_ps_nm_km": 1.67e-5}, "dispersion_ps_nm_km.*wrong unit"),
        ({"route": [{"dispersion_ps_nm_km": -1e-4}]}, "span 1: dispersion_ps_nm_km.*wrong unit"),
        ({"symbol_rate": 10}, "symbol_rate.*wrong unit"),
        ({"wavelength_nm": 1.55e-6}, "wavelength_nm.*wrong unit"),
        ({"beta2_ps2_km": -21.7e-27}, "beta2_ps2_km.*wrong unit"),
    ],
)
def test_doubtful_values_warn(fields, message):
    with pytest.warns(UserWarning, match=message):
        kerr.Link(**fields)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"constellation": np.sqrt(np.arange(1, 200) ** 1.3), "interferers": 3}, "interferers"),
        ({"constellation": "256qam", "interferer_power_dbm": 1, "sps": 16384}, "sps.*limit"),
    ],
)
def test_only_what_needs_the_levels_is_refused_for_them(fields, message, tmp_path):
    link = kerr.Link(**fields)
    assert kerr.sweep(link, [-10], receivers="mfs-md", symbols=100).rows[0].symbols == 100
    with pytest.raises(ValueError, match=message):
        kerr.receiver(link, "ss-map")
    with pytest.raises(ValueError, match=message):
        kerr.sweep(link, [0], out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.filterwarnings("error")
def test_only_what_follows_the_nonlinear_phase_warns_of_its_sampling():
    link = kerr.Link(power_dbm=20, sps=8)
    kerr.modulator(link)
    for block in (kerr.memoryless_channel, kerr.ss_demod):
        with pytest.warns(UserWarning, match="undersampled"):
            block(link)


def test_the_papers_range_gives_no_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        kerr.Link(power_dbm=20, loss_db_km=0.25)
        kerr.Link(gamma_per_w_km=0, loss_db_km=0)
    assert not caught


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "changes",
    [
        {"power_dbm": 3, "sps": 8.0},
        {"dispersion_ps_nm_km": 17},
        {"constellation": mapped(), "apply_symbol_map": True},
    ],
)
def test_a_quiet_copy_is_the_same_copy_without_the_warnings(changes, monkeypatch):
    link = quiet_link(symbol_rate=10, beta2_ps2_km=-1)
    with pytest.warns(UserWarning, match="wrong unit"):
        expected = link.replace(**changes)
    assert len(link.levels) == 7  # now cached, and not for the copy to inherit
    with monkeypatch.context() as patch, already_warned():
        patch.delattr(warnings, "catch_warnings")
        copy = link.replace(**changes)
    assert repr(copy.__getstate__()) == repr(expected.__getstate__())
    np.testing.assert_array_equal(copy.levels, expected.levels)


def test_a_quiet_copy_is_still_checked():
    with pytest.raises(ValueError, match="needs polarizations=2"), already_warned():
        kerr.Link().replace(pmd_ps_sqrt_km=0.1)
    with pytest.raises(TypeError, match="span_m"), already_warned():
        kerr.Link().replace(span_m=1)


ARRAYS = ("points", "probabilities", "pulse_samples", "levels", "level_probabilities")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("protocol", range(2, pickle.HIGHEST_PROTOCOL + 1))
def test_a_used_link_pickles_small_and_stays_read_only(protocol):
    link = quiet_link(constellation=mapped(), priors=[1, 2, 3, 4], pulse="rrc", symbol_rate=10)
    arrays = {name: getattr(link, name) for name in ARRAYS}
    pickled = pickle.dumps(link, protocol)
    assert len(pickled) < 2000  # the pulse alone has 48 kB
    copy = pickle.loads(pickled)
    assert (copy, hash(copy)) == (link, hash(link))
    for name, array in arrays.items():
        np.testing.assert_array_equal(getattr(copy, name), array)
        assert not getattr(copy, name).flags.writeable


def test_a_link_goes_to_another_process_and_back():
    link = kerr.Link(constellation=[1, -1j, 2])
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        answer = pool.apply_async(operator.methodcaller("replace", spans=2), [link]).get(60)
    assert {answer} == {link.replace(spans=2)}


def test_the_long_haul_preset_is_the_released_one():
    stored = json.loads((ROOT / "tests/stored/v2/ser.json").read_text())["link"]
    assert kerr.Link.preset("long-haul", spans=1) == link_from_json(stored)


def test_a_presets_fields_yield_to_changes():
    link = kerr.Link.preset("long-haul", spans=3, dispersion_ps_nm_km=4)
    assert (link.spans, link.span_km) == (3, 80)
    assert link.beta2_ps2_km == pytest.approx(-5.10, abs=0.01)
    assert kerr.Link.preset("long-haul", dispersion_ps_nm_km=None).beta2_ps2_km == -21.7
    with pytest.raises(ValueError, match="not both"):
        kerr.Link.preset("long-haul", dispersion_ps_nm_km=4, beta2_ps2_km=-5)


@pytest.mark.parametrize("name", ["metro", None, ["long-haul"]])
def test_an_unknown_preset_is_refused_with_the_known_ones(name):
    with pytest.raises(ValueError, match=r"^preset: .* is not one of long-haul"):
        kerr.Link.preset(name)
