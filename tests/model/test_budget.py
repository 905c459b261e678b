# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr budget, and the noise by its sources."""

import gr_kerr as kerr
import numpy as np
import pytest
from gr_kerr._model import gaussian_noise
from gr_kerr._model.band_budget import band_budget
from gr_kerr._model.link import budget_of
from helpers import gr_kerr

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BASE = kerr.Link.preset("c-band", interferers=4, spans=3)


def random_link(rng):
    route = []
    for _ in range(3):
        route += [
            {"element": "fiber", "span_km": 80, "raman_gain_db": rng.choice([0, 6])},
            {"element": "filter", "bandwidth_hz": 70e9},
            {"element": "amplifier", "gain_db": rng.uniform(12, 16, 5), "tilt_db": 1},
        ]
    channels = [
        {
            "offset_hz": k * 2e11,
            "power_offset_db": rng.normal(),
            "symbol_rate": rng.uniform(2e10, 6e10),
        }
        for k in rng.permutation(5)
    ]
    fields = {"route": route, "channels": channels, "osnr_db": 15, "transceiver_snr_db": 20}
    return BASE.replace(**{k: value for k, value in fields.items() if rng.random() < 0.6})


@pytest.mark.parametrize("seed", range(8))
def test_each_row_is_that_of_the_link_with_that_channel_under_test(seed):
    link = random_link(np.random.default_rng(seed))
    band, each = band_budget(link), [link.replace(own_channel=k) for k in range(5)]
    np.testing.assert_allclose(band.gsnr_db, [*map(kerr.gn_snr_db, each)], atol=1e-9)
    np.testing.assert_allclose(band.osnr_db, [budget_of(one).osnr_db for one in each], atol=1e-9)


def test_spm_is_what_a_channel_has_alone():
    link = kerr.Link.preset("long-haul", noise_figure_db=-100)
    alone_db = kerr.gn_snr_db(link.replace(interferers=0))
    assert -10 * np.log10(band_budget(link).noises["SPM"][2]) == pytest.approx(alone_db, abs=1e-6)


def test_on_a_line_of_elements_the_ase_ahead_of_a_fibre_makes_nonlinear_noise():
    fiber, noise = {"element": "fiber"}, {"element": "noise", "osnr_db": 10}
    ahead, behind = (BASE.replace(route=r) for r in ([noise, fiber], [fiber, noise]))
    ratio = gaussian_noise.interference(ahead) / gaussian_noise.interference(behind)
    assert ratio == pytest.approx((1 + 0.1 * 32 / 12.5) ** 3)


def test_the_command_prints_and_draws(tmp_path):
    route = [
        {"element": "attenuator", "name": "mux", "loss_db": 3},
        {"element": "fiber", "span_km": 25},
        {"element": "amplifier", "gain_db": 10},
    ]
    link = kerr.Link.preset("long-haul", route=route, transceiver_snr_db=25)
    link.save(tmp_path / "link.toml")
    done = gr_kerr("budget", "--link", "link.toml", "--power-dbm", 1, cwd=tmp_path)
    rows = [line.split() for line in done.stdout.splitlines()]
    # An amplifier's OSNR is its input in dBm, less its noise figure and h nu 12.5 GHz.
    osnr = f"{-7 - 5 - 10 * np.log10(6.62607e-34 * 193.4145e12 * 12.5e9 * 1e3):.2f}"
    assert rows[2:6] == [
        ["launch", "0.0", "1.00", "-"],
        ["1", "attenuator", "0.0", "-2.00", "-", "mux"],
        ["2", "fiber", "25.0", "-7.00", "-"],
        ["3", "amplifier", "25.0", "3.00", osnr],
    ]
    assert rows[8][-5:] == ["ASE", "SPM", "XPM", "Receiver", "GSNR"]
    assert rows[11][-2:] == ["25.00", f"{kerr.gn_snr_db(link.replace(power_dbm=1)):.2f}"]
    assert "spans lose under 7 dB" in done.stderr
    assert (tmp_path / "budget.png").read_bytes().startswith(b"\x89PNG")
