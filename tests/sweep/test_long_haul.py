# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps of Nyquist links, against the figures that reference/README.md describes."""

import sys

import numpy as np
import oracle
import pytest
from gnuradio import kerr
from gr_kerr._design.split_step import Stepping
from gr_kerr._model import gaussian_noise
from gr_kerr._model.link import budget_of, grid_of, line_of
from gr_kerr._sweep import schedule, tasks
from gr_kerr._sweep.settings import Settings
from helpers import ROOT, SIGMAS, peak_megabytes
from nyquist import LONG_HAUL, STAGED, launched

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def snrs_db(link, power_dbm, receivers, symbols, **options):
    rows = kerr.sweep(
        link, power_dbm, receivers=receivers, symbols=symbols, errors=0, **options
    ).rows
    return [row.snr_db for row in rows]


def test_the_reference_link():
    power_dbm = 2  # where the amplifiers' noise and the nonlinear noise both count
    table = np.loadtxt(ROOT / "tests/reference/long-haul.csv", delimiter=",", skiprows=1)
    ((_, edc, *back_propagated),) = table[table[:, 0] == power_dbm]
    ours = snrs_db(LONG_HAUL, power_dbm, "edc,dbp:2,dbp:16", 65_536, training_symbols=4096)
    assert ours[0] == pytest.approx(edc, abs=0.15)
    assert min(np.subtract(ours[1:], back_propagated)) > -0.15


def test_the_published_link():
    link = LONG_HAUL.replace(
        constellation="64qam",
        rolloff=0.05,
        spacing_hz=35e9,
        spans=15,
        dispersion_ps_nm_km=17,
        gamma_per_w_km=1.429,
        noise_figure_db=4.39,
        sps=12,
    )
    edc, one_step, converged = snrs_db(link, -1.5, "edc,dbp:1,dbp:16", 131_072)
    assert edc == pytest.approx(18.17, abs=0.15)
    assert converged == pytest.approx(19.10, abs=0.15)
    assert one_step == pytest.approx(converged, abs=0.12)


def test_the_gaussian_noise_formula_against_gnpy():
    ours = [gaussian_noise.snr_db(LONG_HAUL.replace(power_dbm=dbm)) for dbm in range(-4, 5, 2)]
    assert ours == pytest.approx([18.59, 19.86, 19.79, 17.78, 14.43], abs=0.1)


def test_the_whole_band_breaks_the_floor_of_the_low_dispersion_fibre():
    link = kerr.Link(sps=24, beta2_ps2_km=-1.27)
    (row,) = kerr.sweep(link, 4, receivers="dbp-full", symbols=1_000_000, errors=0).rows
    # A rate of 2e-6 exceeds this with probability 8e-6. The other receivers' best is 190 errors.
    assert row.errors <= 10


@pytest.mark.parametrize(
    "change",
    [
        {"interferers": 0, "sps": 4, "spans": 10},
        {"constellation": "qpsk", "spans": 1, "power_dbm": 6},
        {"beta2_ps2_km": -1.27},
        {"loss_db_km": 0, "power_dbm": -3},
        {"polarizations": 1, "power_dbm": 6},
    ],
    ids=str,
)
def test_the_default_steps_serve_the_snr(change):
    """On the same symbols and noise. An aliasing warning would be an error here."""
    link = LONG_HAUL.replace(**{"spans": 2, "power_dbm": 3} | change)
    symbols, waveform = launched(link, 3000)
    inner, snrs = slice(600, -600), []
    for steps in (None, 3 * Stepping().steps_for(grid_of(link), line_of(link)) + 1):
        channel = kerr.split_step_channel(link, steps=steps, make_neighbours=True)
        points = kerr.mfs_demod(link).process(channel.process(waveform))
        snrs.append(oracle.snr_db(link.points[symbols][inner], points[inner], link.polarizations))
    assert snrs[0] == pytest.approx(snrs[1], abs=0.03)


def test_too_low_a_sample_rate_is_warned_of():
    with pytest.warns(UserWarning, match="^sps.*alias"):
        kerr.fiber(LONG_HAUL.replace(sps=8, beta2_ps2_km=-1.27, power_dbm=4, spans=3))


def test_a_hundred_spans_fit_in_a_gigabyte():
    script = (
        f"from gnuradio.kerr import *; link = {LONG_HAUL.replace(spans=100)!r};"
        "sweep(link, -2, symbols=512, training_symbols=256, steps=1)"
    )
    assert peak_megabytes(sys.executable, "-W", "ignore", "-c", script) < 1000


@pytest.mark.parametrize("is_shaped", [False, True])
def test_a_linear_link_has_the_snr_and_rates_of_gaussian_noise(is_shaped):
    link = LONG_HAUL.replace(gamma_per_w_km=0, interferers=2, sps=6, spans=4, power_dbm=-15)
    if is_shaped:
        link = link.replace(constellation="64qam")
        link = link.replace(priors=np.exp(-1.5 * abs(link.points) ** 2))
    count = 2**17
    (row,) = kerr.sweep(link, link.power_dbm, symbols=count, errors=0).rows
    variance = link.n0 * link.symbol_rate / (link.power_w / 2)
    assert row.snr_db == pytest.approx(-10 * np.log10(variance), abs=SIGMAS * 4.35 / count**0.5)
    rates = oracle.gaussian_rates(link.points, link.probabilities, variance)
    # A symbol's log-posterior has a standard deviation under 1.5 bits.
    assert (row.mi, row.gmi) == pytest.approx(rates, abs=SIGMAS * 1.5 / count**0.5)


def test_a_shaped_constellation_of_64_rings_with_two_neighbours():
    points = np.sqrt(np.arange(1, 65) ** 1.1) * np.exp(2.39996j * np.arange(64))
    link = LONG_HAUL.replace(constellation=points, priors=np.exp(-(abs(points) ** 2) / 40))
    link = link.replace(interferers=2, sps=10, spans=4, power_dbm=2)
    edc, back_propagated = snrs_db(link, 2, "edc,dbp:2", 16_384, training_symbols=2048)
    assert edc == pytest.approx(gaussian_noise.snr_db(link), abs=1)  # nearly Gaussian symbols
    assert edc + 1 < back_propagated < budget_of(link).linear_snr_db


def test_a_sweep_has_the_snr_of_the_blocks():
    link = STAGED.replace(power_dbm=2)
    symbols, waveform = launched(link, 16_384, seed=3)
    points = kerr.mfs_demod(link).process(kerr.split_step_channel(link, 3).process(waveform))
    expected = oracle.snr_db(link.points[symbols][2000:-2000], points[2000:-2000], 2)
    assert snrs_db(link, 2, "edc", 32_768, seed=3)[0] == pytest.approx(expected, abs=0.1)


SMALL = {
    "link": STAGED.replace(interferers=1),
    "powers_dbm": [1],
    "receivers": "edc,dbp:0.5,dbp-full,mfs-pr",
    "symbols": 70_002,
    "errors": 0,
    "training_symbols": 512,
    "steps": 2,
}


@pytest.mark.filterwarnings("ignore:sps")
def test_a_cold_start_gives_the_bits_of_going_on():
    settings = Settings(**SMALL)
    receivers, starts = tasks.tune(settings, 1), range(0, 70_002, settings.batch_symbols)
    going_on = [tasks.count_batch(settings, 1, receivers, start) for start in starts]
    assert len(going_on) == 3
    for start, tallies in zip(starts[1:], going_on[1:], strict=True):
        tasks._idle_trials.clear()
        assert tasks.count_batch(settings, 1, receivers, start) == tallies


@pytest.mark.filterwarnings("ignore:sps")
def test_jobs_and_resuming_change_nothing(tmp_path, monkeypatch):
    def one_batch(settings, points, workers, advance=schedule.advance):
        for _ in advance(settings, points, workers):
            if points:
                raise KeyboardInterrupt
            yield

    with monkeypatch.context() as patch:
        patch.setattr(schedule, "advance", one_batch)
        with pytest.raises(KeyboardInterrupt):
            kerr.sweep(**SMALL, out=tmp_path)
    assert not kerr.SweepResults.load(tmp_path).complete
    tasks._idle_trials.clear()
    resumed = kerr.sweep(**SMALL, out=tmp_path, resume=True, jobs=3)
    assert resumed.rows == kerr.sweep(**SMALL, jobs=1).rows
    assert all(row.snr_db for row in resumed.rows)


@pytest.mark.parametrize(
    "name", ["dbp", "dbp:", "dbp:0", "dbp:-1", "dbp:x", "dbp:1/0", "dbp:99999", "edc:2", "ss-map"]
)
def test_a_bad_receiver_is_refused(name):
    with pytest.raises(ValueError, match=r"^receivers"):
        kerr.sweep(LONG_HAUL, 0, receivers=name)


def test_an_odd_number_of_symbols_is_refused():
    with pytest.raises(ValueError, match=r"^symbols: must be even"):
        kerr.sweep(LONG_HAUL, 0, symbols=1001)
