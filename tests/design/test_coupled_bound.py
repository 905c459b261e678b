# SPDX-License-Identifier: GPL-3.0-or-later
"""The coupled channel's warnings, and where it is the default: against the split-step channel."""

import itertools

import numpy as np
import pytest
import random_links
from gnuradio import kerr
from gr_kerr._design.coupled_mixing import mixing
from gr_kerr._model.link import grid_of, line_of, power_map_of
from gr_kerr._model.optics import NEPERS_PER_DB
from gr_kerr._model.presets import PRESETS
from gr_kerr._sweep.settings import Settings
from helpers import refusal

LONG_HAUL = kerr.Link.preset("long-haul", sps=2)
THREE = LONG_HAUL.replace(interferers=2, sps=12)
FLAT = {"dispersion_ps_nm_km": 0, "slope_ps_nm2_km": 0.09, "span_km": 60, "gamma_per_w_km": 2}
MANAGED = [{}, {"span_km": 10, "beta2_ps2_km": 8 * 21.7, "gamma_per_w_km": 0}]
TIGHT = THREE.replace(constellation="qpsk", spacing_hz=37.5e9, spans=4, sps=8)
pytestmark = pytest.mark.filterwarnings("error")


def mine(samples, link, sps):
    return kerr.mfs_demod(link).process(samples)


@pytest.mark.parametrize("seed", range(8))
def test_on_random_links_it_is_right_or_states_a_bound(seed):
    """`bench/coupled_error.py` has 200 larger ones."""
    for outcome in random_links.compared(*random_links.draw(seed, most_work=2000)):
        assert outcome.holds


@pytest.mark.parametrize(
    ("link", "receiver"),
    [
        (THREE.replace(**FLAT, spacing_hz=200e9, sps=32, spans=3, power_dbm=-2), "edc"),
        (THREE.replace(**FLAT, spans=6, power_dbm=-6), "edc"),
        (TIGHT.replace(route=MANAGED * 4, power_dbm=2), "edc"),
        (TIGHT.replace(power_dbm=3), "dbp:8"),
        (THREE.replace(**FLAT, spans=4, interferers=0, spacing_hz=36e9, power_dbm=5), "dbp:4"),
        (TIGHT.replace(spacing_hz=33e9, spans=1, power_dbm=-8), "edc"),
        (THREE.replace(route=MANAGED * 5, pmd_ps_sqrt_km=0.05, power_dbm=0), "coherent"),
    ],
    ids=["zero", "in field", "managed", "after dbp", "spread", "crosstalk", "pmd"],
)
def test_each_cause_has_a_bound_that_is_not_far_above_the_error(link, receiver):
    ((error_db, stated_db),) = random_links.compared(link, [receiver])
    assert 0.25 < error_db < stated_db < 5 * error_db


@pytest.mark.parametrize(
    ("fields", "receiver"),
    [
        ({"beta2_ps2_km": -0.21, "spans": 20, "power_dbm": -7}, "edc"),
        ({"beta2_ps2_km": -0.6, "spans": 5, "power_dbm": 0}, "dbp:4"),
        ({"beta2_ps2_km": -0.5, "spans": 8, "power_dbm": 2, "interferer_power_dbm": -2}, "dbp:4"),
    ],
)
def test_two_channels_have_a_bound_though_no_product_falls_on_them(fields, receiver):
    pair = {"interferers": 1, "symbol_rate": 17.5e9, "spacing_hz": 32e9, "constellation": "64qam"}
    link = LONG_HAUL.replace(sps=10, span_km=52, polarizations=1, **pair, **fields)
    ((error_db, stated_db),) = random_links.compared(link, [receiver])
    assert 0.25 < error_db < stated_db < 5 * error_db


@pytest.mark.parametrize(
    ("fields", "receiver"),
    [
        ({"rolloff": 0.3, "polarizations": 1, "spans": 5, "power_dbm": 5}, "dbp:8"),
        ({"rolloff": 0.5, "constellation": "bpsk", "spans": 3, "power_dbm": 6}, "dbp:8"),
        ({"rolloff": 0.5, **FLAT, "spans": 2, "power_dbm": 3}, "edc"),
        ({"rolloff": 1, **FLAT, "spans": 2, "power_dbm": 1}, "edc"),
    ],
)
def test_the_bound_covers_what_two_samples_a_symbol_alias(fields, receiver):
    link = LONG_HAUL.replace(interferers=0, spacing_hz=100e9, sps=8, **fields)
    ((error_db, stated_db),) = random_links.compared(link, [receiver], coupled_sps=2)
    assert 0.25 < error_db < stated_db < 8 * error_db


def test_three_samples_a_symbol_hold_a_wide_roll_off():
    link = LONG_HAUL.replace(interferers=0, spacing_hz=100e9, sps=8, rolloff=0.7, power_dbm=3)
    for error_db, stated_db in random_links.compared(link, ["edc", "dbp:8"]):
        assert stated_db is None
        assert abs(error_db) < 0.2


@pytest.mark.parametrize(("own", "zero_hz"), [(4, 0), (0, 0), (2, -300e9)])
def test_it_finds_the_narrow_regions_where_the_phases_match(own, zero_hz):
    """Against evenly spread draws in every triple of channels, whose sum scatters by 3 %."""
    rate, spacing, beta3, km, alpha = 50e9, 600e9, 0.08e-36, 20, 0.08
    beta2 = -2 * np.pi * beta3 * zero_hz
    link = LONG_HAUL.replace(
        interferers=8,
        own_channel=own,
        symbol_rate=rate,
        spacing_hz=spacing,
        rolloff=0,
        polarizations=1,
        spans=3,
        span_km=km,
        loss_db_km=alpha / NEPERS_PER_DB,
        beta2_ps2_km=beta2 * 1e24,
        slope_ps_nm2_km=0.049,
    )
    beta3, expected = line_of(link).fibers[0].beta3_s3_km, 0
    within = np.random.default_rng(0).uniform(-0.5, 0.5, (3, 20_000)) * rate
    is_in_a_channel = abs(within[0] + within[1] - within[2]) < rate / 2
    for first, second in itertools.product(range(9), repeat=2):
        if own not in (first, second) and 0 <= first + second - own < 9:
            w1, w2, w = 2 * np.pi * (within + spacing * (np.c_[[first, second, own]] - 4))
            waves = np.array([w1, w2, w, w1 + w2 - w])
            mismatch = [1, 1, -1, -1] @ (beta2 * waves**2 / 2 + beta3 * waves**3 / 6)
            field = np.expm1((1j * mismatch - alpha) * km) / (1j * mismatch - alpha)
            field *= 1.3 * sum(np.exp(1j * mismatch * km * span) for span in range(3))
            expected += np.mean(abs(field) ** 2 * is_in_a_channel)
    assert mixing(grid_of(link), power_map_of(link).spans).left_out.signals.sum() == pytest.approx(
        expected, rel=0.15
    )


@pytest.mark.parametrize("name", PRESETS)
def test_it_is_quiet_on_the_presets_with_any_receiver(name):
    link, swept = kerr.Link.preset(name, sps=2), PRESETS[name].sweep
    receivers = [*swept["receivers"].split(","), mine]
    settings = Settings(link=link, powers_dbm=swept["power"], receivers=receivers)
    assert settings.channel == "coupled"
    settings.check_runnable()


@pytest.mark.parametrize("interferers", [0, 1, 2, 5, 30, 95])
def test_it_is_quiet_at_the_top_of_the_demos_slider(interferers):
    link = kerr.Link.preset("c-band", interferers=interferers, power_dbm=3)
    assert kerr.coupled_channel(link, compensate=False).link == link


@pytest.mark.parametrize(
    ("powers_dbm", "receivers", "is_default"),
    [
        ([-4, 0], "edc", True),
        ([-4, -3], "edc,dbp:8", True),
        ([-4, 0], "edc,dbp:8", False),
        ([-4, 0], ["edc", mine], False),
        ([-4, 5, 0], "edc", False),
    ],
)
def test_it_is_the_default_only_if_no_point_would_warn(powers_dbm, receivers, is_default):
    given = {"link": TIGHT.replace(sps=2, power_dbm=-9), "powers_dbm": powers_dbm}
    usual = Settings(**given, receivers=receivers)
    assert (usual.channel == "coupled") == is_default
    if is_default:
        usual.check_runnable()
        return
    with pytest.raises(ValueError, match=r"^sps: 2 cannot hold.*coupled.*off by up to"):
        usual.check_runnable()
    with pytest.warns(UserWarning, match=f"power_dbm={max(powers_dbm)}"):
        Settings(**given, receivers=receivers, channel="coupled").check_runnable()


def test_beside_strong_neighbours_the_lowest_power_can_be_the_worst():
    link = TIGHT.replace(spacing_hz=33e9, interferer_power_dbm=-3)
    with pytest.warns(UserWarning, match="power_dbm=-15"):
        Settings(link=link, powers_dbm=[-15, 0], channel="coupled").check_runnable()


def test_nor_is_it_the_default_of_record_and_scatter(tmp_path):
    flags = "--pulse=rrc --sps=2 --symbol-rate=32e9 --spacing-hz=37.5e9 --interferers=2 --spans=4"
    flags += " --span-km=80 --loss-db-km=0.2 --beta2-ps2-km=-21.7 --polarizations=2"
    for command in (
        ("record", tmp_path / "x", "--power-dbm=6"),
        ("record", tmp_path / "x", "--power-dbm=1", "--no-compensate"),
        ("scatter", "--power=-5,6", "--out", tmp_path / "x.png"),
    ):
        assert "could be off by up to" in refusal(*command, *flags.split())


def test_a_block_that_leaves_the_dispersion_in_allows_for_back_propagation():
    link = TIGHT.replace(power_dbm=0)
    kerr.coupled_channel(link)
    with pytest.warns(UserWarning, match="after back-propagation"):
        kerr.coupled_channel(link, compensate=False)


def test_past_the_first_orders_it_gives_no_figure():
    link = THREE.replace(**FLAT, spans=10, power_dbm=3)
    with pytest.warns(UserWarning, match="any amount") as caught:
        kerr.coupled_channel(link)
    assert "dB" not in str(caught[0].message)


@pytest.mark.parametrize(("seed", "is_pair"), [(5_000_140, True), (5_000_337, False)])
def test_nor_where_undispersed_spm_swamps_the_signal(seed, is_pair):
    """Of 900 random links these two were 4.1 and 2.0 dB off, where the terms gave 2.9 and 1.3."""
    link, _ = random_links.draw(seed, 12_000, is_pair)
    with pytest.warns(UserWarning, match="any amount"):
        kerr.coupled_channel(link)


def test_too_few_steps_are_warned_of_where_the_kerr_effect_matters():
    with pytest.warns(UserWarning, match=r"^steps: the coupled channel needs \d+"):
        kerr.coupled_channel(LONG_HAUL, steps=1)
    kerr.coupled_channel(LONG_HAUL.replace(power_dbm=-15), steps=1)


def test_a_slow_link_says_how_slow():
    link = LONG_HAUL.replace(symbol_rate=200e9, spacing_hz=300e9, spans=200, interferers=20)
    with pytest.warns(UserWarning, match=r"coupled needs roughly \d+ minutes"):
        kerr.coupled_channel(link)
