# SPDX-License-Identifier: GPL-3.0-or-later
"""The bench's fibre: the textbook's solutions, and its accuracy on inputs that it has not met."""

import warnings

import numpy as np
import pytest
from gr_kerr import Link, _native, optics
from gr_kerr import fiber as link_fiber
from helpers import error_db
from optical_inputs import KINDS, converged, noise, random_input, soliton, split_step

pytestmark = pytest.mark.filterwarnings("error")
STANDARD = {"sample_rate": 200e9, "length_km": 50}


def reports_of(part, light, pieces=1):
    stream = part._state.kernel.open()
    outputs = [stream.push([piece])[0] for piece in np.array_split(light, pieces)]
    return np.concatenate([*outputs, stream.finish()[0]]), stream.take_reports()


def mean_time(light):
    return np.average(np.arange(len(light)), weights=abs(light) ** 2)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_it_meets_its_accuracy_on_random_inputs(kind, seed):
    """The solitons here are of the lower orders, which NumPy can follow quickly."""
    light, keys = random_input(kind, seed, 1024, order=1 + 0.45 * seed)
    exact = converged(light, keys, -62)
    for accuracy_db in (-30, -45, -55):
        out, reports = reports_of(optics.fiber(**keys, accuracy_db=accuracy_db), light)
        assert error_db(out, exact) < accuracy_db
        assert not any("accuracy_db" in key for report in reports for key in report)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_a_soliton_returns_after_its_period(order):
    light, keys = soliton(order, 2 + 1.8 * order**2, 1024)
    assert error_db(optics.fiber(**keys).process(light), light * np.exp(0.25j * np.pi)) < -45


def test_the_taps_of_a_second_order_soliton_are_satsuma_and_yajimas(simd):
    light, keys = soliton(2, 12, 512)
    part = optics.fiber(**keys, taps=9)
    out, taps = part.process(light, all_outputs=True)
    t, z = (np.arange(512)[:, None] - 256) / 12, np.pi / 2 * part.taps_km / keys["length_km"]
    exact = 4 * (np.cosh(3 * t) + 3 * np.exp(4j * z) * np.cosh(t)) * np.exp(0.5j * z)
    exact *= light.max() / 2 / (np.cosh(4 * t) + 4 * np.cosh(2 * t) + 3 * np.cos(4 * z))
    assert max(map(error_db, taps.T, exact.T)) < -45
    assert np.array_equal(taps[:, -1], out)
    assert np.array_equal(out, optics.fiber(**keys).process(light))


def test_two_polarisations_a_slope_and_taps_over_several_frames():
    light = 0.1 * noise(np.random.default_rng(0), 2 * 17_000, 0.1).reshape(-1, 2)
    light *= np.hanning(17_000)[:, None]
    keys = {"sample_rate": 400e9, "length_km": 30, "dispersion_ps_nm_km": 0}
    part = optics.fiber(**keys, slope_ps_nm2_km=19, taps=3, polarizations=2)
    beta3_s3_km = 19e-36 * (1550**2 / (2 * np.pi * 299_792.458)) ** 2
    taps = part.process(light, all_outputs=True)[1]
    assert error_db(taps[:, 0], light) < -110
    for tap, km in ((1, 15), (2, 30)):
        exact = split_step(light.T, {**keys, "length_km": km}, 100, beta3_s3_km).T
        assert error_db(taps[:, tap], exact) < -45


@pytest.mark.parametrize("seed", range(2))
def test_a_weak_burst_is_as_accurate_as_its_strong_neighbour(seed):
    levels = np.repeat([0, 1, 0.0316, 0.0316, 1, 0.0316, 0], 2048)
    light = 0.1 * noise(np.random.default_rng(seed), len(levels), 0.2)
    light *= np.convolve(levels, np.hanning(65) / 32, "same")
    out, exact = optics.fiber(**STANDARD).process(light), converged(light, STANDARD, -70)
    weak = slice(2 * 2048 + 300, 4 * 2048 - 300)
    assert error_db(out, exact) < -45
    assert error_db(out[weak], exact[weak]) < -45


@pytest.mark.parametrize("seed", range(40))
def test_two_tones_whose_product_turns_many_times_in_a_step(seed):
    """Its error is one number, so two runs can agree by chance. The first seeds also resonate
    with 8 equal steps, and with 4. The frames after the first look for fewer steps."""
    rng = np.random.default_rng(seed)
    turns = 8 * (seed + 1) if seed < 8 else rng.uniform(5, 60)
    keys = {"sample_rate": 1e12, "beta2_ps2_km": -20}
    keys["length_km"] = km = 2 * np.pi * turns / (20e-24 * (2 * np.pi * 1e12 / 8) ** 2)
    keys["loss_db_km"] = seed % 2 * 10 / km
    tones = np.cos(2 * np.pi * np.arange(16) / 16) * np.sqrt(10 ** rng.uniform(-1.5, -0.6) / km)
    out = optics.fiber(**keys).process(np.tile(tones, 4096)).reshape(-1, 16)[256:-256:256]
    exact = converged(tones, keys, -70, is_periodic=True)
    assert max(error_db(period, exact) for period in out) < -45


def test_dispersion_broadens_a_chirped_pulse_as_agrawal_says():
    t0_s, chirp, spread = 20e-12 / 1.6651092, 2, -20e-24 * 3 / (20e-12 / 1.6651092) ** 2
    pulse = optics.pulse_source(1e12, 20e-12, 0, 1e-9, "gaussian", chirp).process(1000)
    out = optics.fiber(1e12, 3, 0.2, gamma_per_w_km=0, beta2_ps2_km=-20).process(pulse)
    width_s = 1e-12 * np.sqrt(2 * np.average((np.arange(1000) - 500) ** 2, weights=abs(out) ** 2))
    assert width_s == pytest.approx(t0_s * np.hypot(1 + chirp * spread, spread), rel=1e-5)
    assert np.sum(abs(out) ** 2) / np.sum(abs(pulse) ** 2) == pytest.approx(10**-0.06, rel=1e-5)


@pytest.mark.parametrize("polarizations", [1, 2])
def test_self_phase_modulation_alone(polarizations):
    source = optics.pulse_source(1e12, 100e-12, 24, 1e-9, polarizations=polarizations)
    pulse = source.process(20_000)
    out = optics.fiber(1e12, 40, 0.2, 0, polarizations=polarizations).process(pulse)
    rad_w = 1.3 * (1 - 10**-0.8) / (0.02 * np.log(10)) * (8 / 9 if polarizations == 2 else 1)
    assert error_db(out, pulse * np.exp(1j * rad_w * abs(pulse) ** 2) * 10**-0.4) < -100


def test_a_positive_frequency_is_a_longer_wavelength_and_arrives_later():
    pulse = optics.pulse_source(1e12, 50e-12, -30, 4e-9).process(4000)
    out = optics.fiber(1e12, 10).process(pulse * np.exp(2j * np.pi * 0.1 * np.arange(4000)))
    nm = 1550**2 * 100 / 299_792_458
    assert mean_time(out) - 2000 == pytest.approx(17 * 10 * nm, rel=1e-4)


def test_a_slopes_ripples_trail_a_pulse():
    pulse = optics.pulse_source(1e12, 4e-12, -30, 1e-9, "gaussian").process(1000)
    out = optics.fiber(1e12, 200, 0, 0, slope_ps_nm2_km=0.06).process(pulse)
    beta3_ps3 = 200 * 0.06 * (1550**2 / (2 * np.pi * 299_792.458)) ** 2
    assert mean_time(out) - 500 == pytest.approx(beta3_ps3 / 4 / (4 / 1.6651092) ** 2, rel=1e-3)


def test_with_an_amplifier_it_is_a_links_span():
    link = Link(sps=16, interferers=0, power_dbm=8, span_km=80, beta2_ps2_km=-21.7)
    light = 0.05 * noise(np.random.default_rng(0), 8192, 0.1) * np.hanning(8192)
    part = optics.fiber(link.sample_rate, 80, 0.25, gamma_per_w_km=1.27, beta2_ps2_km=-21.7)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that this is not the link's signal
        expected = link_fiber(link, noise=False, steps=200).process(light)
    assert error_db(10 * part.process(light), expected) < -45


def test_steady_tones_take_few_steps_from_the_start():
    """19 fixed steps just reach the accuracy."""
    tones = 0.2 * np.cos(2 * np.pi * np.arange(60_000) / 32)
    assert max(report["steps"] for report in reports_of(optics.fiber(400e9, 80), tones)[1]) < 76


def test_fixed_steps_are_that_many():
    light, keys = soliton(2, 12, 1024)
    out, (report,) = reports_of(optics.fiber(**keys, steps=100), light)
    assert report["steps"] == 100
    assert error_db(out, split_step(light[None], keys, 100)[0]) < -80


def test_the_bits_do_not_depend_on_the_pieces_or_the_cores():
    rng = np.random.default_rng(0)
    light = noise(rng, 90_000, 0.2) * np.repeat(rng.uniform(0.003, 0.1, 18), 5000)
    part = optics.fiber(**STANDARD)
    whole, reports = reports_of(part, light)
    assert len({report["steps"] for report in reports}) > 3
    assert np.array_equal(whole, reports_of(part, light, 77)[0])
    _native.limit_threads(1)
    try:
        assert np.array_equal(whole, reports_of(part, light, 3)[0])
    finally:
        _native.limit_threads(0)


@pytest.mark.parametrize("count", [30, 300, 7000, 7700, 8192, 8193, 16_000])
def test_a_stream_may_end_anywhere(count):
    light = noise(np.random.default_rng(count), 16_000, 0.2)[:count] * np.hanning(count)
    keys = {**STANDARD, "gamma_per_w_km": 0}
    exact = split_step(np.r_[light, np.zeros(2000)][None], keys, 1)[0, :count]
    assert error_db(optics.fiber(**keys).process(light), exact) < -90


def test_darkness_and_no_length():
    assert not optics.fiber(**STANDARD).process(np.zeros(20_000)).any()
    assert optics.fiber(**STANDARD).process([]).shape == (0,)
    light = noise(np.random.default_rng(0), 20_000)
    assert error_db(optics.fiber(200e9, 0).process(light), light) < -120
