# SPDX-License-Identifier: GPL-3.0-or-later
"""The `Grid`, `Line` and `Budget` that a link is made of."""

import math

import gr_kerr as kerr
import pytest
from gr_kerr._model.elements import Amplifier, Fiber
from gr_kerr._model.link import budget_of, grid_of, line_at_carrier, line_of
from gr_kerr._receivers import table
from gr_kerr._receivers.entry import Tuning

LONG_HAUL = kerr.Link.preset("long-haul", spans=3)
C_BAND = kerr.Link.preset("c-band", own_channel=5)


def test_a_uniform_link_is_a_route_of_empty_entries():
    assert line_of(LONG_HAUL) == line_of(LONG_HAUL.replace(route=[{}] * 3))
    assert [*map(type, line_of(LONG_HAUL).elements)] == [Fiber, Amplifier] * 3
    assert line_of(LONG_HAUL.replace(spans=0)).elements == ()


@pytest.mark.parametrize(
    "link", [LONG_HAUL, C_BAND, C_BAND.replace(interferer_power_dbm=1), C_BAND.replace(osnr_db=12)]
)
def test_a_budget_at_another_power_is_that_links(link):
    expected = budget_of(link.replace(power_dbm=3))
    assert budget_of(link).at_power(3) == expected
    assert budget_of(link).osnr_db_at(3) == pytest.approx(expected.osnr_db, abs=1e-12)


def test_the_line_at_the_carrier_has_its_dispersion_and_no_tilt():
    seen, offset_hz = line_at_carrier(C_BAND), grid_of(C_BAND).offset_hz
    beta2_s2, beta3_s3 = line_of(C_BAND).dispersion
    expected = beta2_s2 + 2 * math.pi * beta3_s3 * offset_hz, beta3_s3
    assert seen.dispersion == pytest.approx(expected, rel=1e-12, abs=0)
    assert not seen.has_raman
    assert seen.wavelength_nm == pytest.approx(1 / (1 / 1550 + offset_hz / 299_792_458e9))


def test_receivers_that_ignore_the_line_still_share_a_matched_filter():
    entries = [table.named(name).undoing(line_of(kerr.Link())) for name in ("mfs-md", "mfs-map")]
    keys = {e.recovery.front_key(e.compensator, Tuning(eta)) for e in entries for eta in (0.5, 1)}
    assert len(keys) == 1
