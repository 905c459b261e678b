# SPDX-License-Identifier: GPL-3.0-or-later
"""Each part of the bench against its closed form, on seeded random settings."""

import numpy as np
import pytest
from gr_kerr import optics
from helpers import SIGMAS, error_db
from optical_inputs import noise
from scipy import constants, signal, stats

pytestmark = pytest.mark.filterwarnings("error")
each_seed = pytest.mark.parametrize("seed", range(4))
N = 2**17


def watts(dbm):
    return 1e-3 * 10 ** (dbm / 10)


def tone(cycles, samples=8192):
    return np.exp(2j * np.pi * cycles * np.arange(samples))


def middle(array):
    return array[len(array) // 4 : -len(array) // 4]


def assert_variance(values, expected, independent=None):
    """Of Gaussian numbers, real or complex."""
    count = (independent or len(values)) * (2 if np.iscomplexobj(values) else 1)
    assert np.var(values.astype(complex)) == pytest.approx(
        expected, rel=SIGMAS * (2 / count) ** 0.5, abs=0
    )


@each_seed
def test_a_clean_laser_is_a_tone(simd, seed):
    rng = np.random.default_rng(seed)
    rate, dbm, cycles = 10 ** rng.uniform(4, 13), rng.uniform(-30, 30), rng.uniform(-0.5, 0.5)
    light = optics.laser(rate, dbm, offset_hz=cycles * rate, polarizations=2).process(8192)
    assert error_db(light[:, 0], watts(dbm) ** 0.5 * tone(cycles)) < -110
    assert not light[:, 1].any()


@each_seed
def test_a_lasers_phase_walks_and_its_power_has_white_noise(seed):
    rng = np.random.default_rng(seed)
    rate, linewidth_hz, rin = (
        rng.uniform(1e10, 1e11),
        10 ** rng.uniform(5, 7),
        rng.uniform(-160, -135),
    )
    light = optics.laser(rate, 3, linewidth_hz, rin_db_hz=rin, seed=seed).process(N).astype(complex)
    for lag in (1, 64):
        turns = np.angle(light[lag::lag] / light[:-lag:lag])
        assert_variance(turns, 2 * np.pi * linewidth_hz * lag / rate)
    excess = abs(light) ** 2 / watts(3) - 1
    assert_variance(excess, 10 ** (rin / 10) * rate / 2)
    assert abs(excess.mean()) < SIGMAS * excess.std() / N**0.5
    assert abs(np.corrcoef(excess[1:], excess[:-1])[0, 1]) < SIGMAS / N**0.5


@each_seed
@pytest.mark.parametrize("shape", ["sech", "gaussian"])
def test_pulses(seed, shape):
    rng = np.random.default_rng(seed)
    rate, width, chirp = 10 ** rng.uniform(6, 13), rng.uniform(30, 60), rng.uniform(-4, 4)
    period = width * rng.uniform(4, 30)
    light = optics.pulse_source(rate, width / rate, 7, period / rate, shape, chirp).process(9000)
    times = np.arange(9000)[:, None] - period * (np.arange(-8, 90) + 0.5)
    if shape == "sech":
        x = np.clip(times / width * 2 * np.log(1 + 2**0.5), -50, 50)
        pulses = np.exp(-0.5j * chirp * x**2) / np.cosh(x)
    else:
        pulses = np.exp(-(1 + 1j * chirp) * 2 * np.log(2) * (times / width) ** 2)
    assert error_db(light, watts(7) ** 0.5 * pulses.sum(axis=1)) < -110


@pytest.mark.parametrize("shape", ["sech", "gaussian"])
def test_a_pulses_width_is_its_powers_fwhm(shape):
    power = abs(optics.pulse_source(1e12, 20e-12, 0, 1e-9, shape).process(1000)) ** 2
    assert power[[490, 500, 510]] == pytest.approx([0.5e-3, 1e-3, 0.5e-3], rel=1e-5)


@each_seed
@pytest.mark.parametrize("polarizations", [1, 2])
def test_modulators(simd, seed, polarizations):
    rng = np.random.default_rng(seed)
    v_pi, bias, count = rng.uniform(0.5, 6), rng.uniform(-2, 2), int(rng.integers(1, 999))
    light = noise(rng, count * polarizations).reshape(count, -1)
    volts = 3 * v_pi * noise(rng, count)
    out = optics.mach_zehnder(v_pi, bias, polarizations=polarizations).process(light, volts.real)
    expected = light.T * np.cos(np.pi / 2 * (volts.real / v_pi + bias))
    assert error_db(out.reshape(count, -1), expected.T) < -110
    out = optics.iq_modulator(v_pi, polarizations=polarizations).process(light, volts)
    arms = np.sin(np.pi / 2 * volts.real / v_pi) + 1j * np.sin(np.pi / 2 * volts.imag / v_pi)
    assert error_db(out.reshape(count, -1), (light.T * arms / 2).T) < -110


def test_a_finite_extinction_is_that_of_unequal_arms():
    volts, ratio = np.linspace(0, 2, 9), (1 - 0.1) / (1 + 0.1)
    out = optics.mach_zehnder(1, 0, extinction_db=20).process(np.ones(9), volts)
    arms = np.exp(0.5j * np.pi * volts) + ratio * np.exp(-0.5j * np.pi * volts)
    assert error_db(out, arms / (1 + ratio)) < -110
    assert abs(out[[0, 4]]) ** 2 == pytest.approx([1, 0.01], rel=1e-5)


def test_a_drive_that_is_not_finite_loses_its_own_sample_alone():
    out = optics.mach_zehnder().process(np.ones(4), [0, np.nan, np.inf, 0])
    assert np.isfinite(out).tolist() == [True, False, False, True]


@pytest.mark.parametrize("scale", [1e-25, 1e-3, 1, 32767, 1e25])
@pytest.mark.parametrize("count", [1, 1000, 65_536])
def test_launch_gives_a_short_signal_its_power_exactly(scale, count):
    bursts = noise(np.random.default_rng(count), 2 * count).reshape(-1, 2)
    bursts[count // 2 + 1 :] *= 0.03
    out = optics.launch(4, polarizations=2).process(scale * bursts)
    assert error_db(out, bursts * np.sqrt(watts(4) * count / np.sum(abs(bursts) ** 2))) < -110


def test_launch_keeps_a_long_signal_as_it_is_after_a_dark_start():
    """65,536 samples know a power to 0.4 %, and so a gain to 0.2 %: -54 dB."""
    sent = np.r_[np.zeros(2**17), 5 * noise(np.random.default_rng(0), 2**20 + 2**18)]
    assert error_db(optics.launch(-3).process(sent), sent / 5 * watts(-3) ** 0.5) < -54


def test_launch_follows_a_new_level_and_says_so():
    sent = np.r_[np.ones(2**17), np.full(2**20 + 2048, 3)]
    with pytest.warns(UserWarning, match="launch: its input's mean power has moved by 0"):
        out = optics.launch(0).process(sent)
    assert abs(out[[0, -1]]) ** 2 == pytest.approx(1e-3, rel=1e-5)


@pytest.mark.parametrize("place", [10, 8000, 16_000, 65_000])
def test_launch_counts_the_darkness_about_a_pulse(place):
    pulse = np.eye(1, 65_536, place)[0]
    assert np.mean(abs(optics.launch(0).process(pulse)) ** 2) == pytest.approx(1e-3, rel=1e-5)


def test_launch_says_when_pulses_are_too_sparse_to_stay_alike():
    with pytest.warns(UserWarning, match="sparse pulses"):
        optics.launch(0).process(optics.pulse_source(1e12, 1e-11, 0, 4e-8).process(200_000))


def test_launch_passes_over_a_nan():
    sent = np.ones(4096)
    sent[7] = np.nan
    assert np.nanmean(abs(optics.launch(0).process(sent)) ** 2) == pytest.approx(1e-3, rel=1e-5)


@each_seed
def test_an_amplifiers_gain_and_ase(seed):
    rng = np.random.default_rng(seed)
    rate, gain_db, figure_db, nm = (
        10 ** rng.uniform(10, 13),
        *rng.uniform([0, 3, 1300], [35, 9, 1600]),
    )
    light = 1e-3 * noise(rng, 2 * N).reshape(-1, 2)
    part = optics.amplifier(rate, gain_db, figure_db, wavelength_nm=nm, seed=seed, polarizations=2)
    ase = part.process(light) - light * 10 ** (gain_db / 20)
    density = constants.h * constants.c / (nm * 1e-9) * 10 ** ((gain_db + figure_db) / 10) / 2
    for polarization in ase.T:
        assert_variance(polarization, density * rate)
        assert stats.kstest(polarization.real / (density * rate / 2) ** 0.5, "norm").pvalue > 1e-5
    assert abs(np.vdot(*ase.T)) < SIGMAS * density * rate * N**0.5


def test_a_chain_of_spans_has_the_textbooks_osnr():
    """58 dB + P - loss - NF - 10 log N. With no seed, each pass must add noise of its own."""
    span, amplifier = optics.attenuator(20), optics.amplifier(100e9, 20, 5)
    light = optics.laser(100e9, 0).process(N)
    for _ in range(10):
        light = amplifier.process(span.process(light))
    # 0.1 dB is 8 standard errors, so that no draw of the noise fails.
    osnr = abs(light.mean()) ** 2 / (2 * np.var(light) * 12.5e9 / 100e9)
    assert 10 * np.log10(osnr) == pytest.approx(57.95 - 20 - 5 - 10, abs=0.1)


@each_seed
def test_a_filter_is_a_rectangle_convolved_with_a_gaussian(seed):
    rng = np.random.default_rng(seed)
    rate = 10 ** rng.uniform(6, 13)
    width, edge, centre = rng.uniform([0.1, 0.005, -0.25], [0.5, 0.1, 0.25])
    part = optics.bandpass(rate, width * rate, edge * rate, centre * rate)
    gaussian = stats.norm(scale=edge / 2.354820045)
    for cycles in (centre, centre - np.sign(centre) * width / 2, *rng.uniform(-0.45, 0.45, 6)):
        gain = gaussian.cdf(cycles - centre + width / 2) - gaussian.cdf(cycles - centre - width / 2)
        assert middle(part.process(tone(cycles)) / tone(cycles)) == pytest.approx(gain, abs=1e-4)


def stokes(light):
    x, y = light.T
    return np.array([abs(x) ** 2 - abs(y) ** 2, 2 * (x * y.conj()).real, 2 * (x * y.conj()).imag])


@each_seed
def test_the_rotators_angles_are_on_the_sphere(simd, seed):
    angle, rate = np.random.default_rng(seed).uniform(-7, 7, 2)
    out = optics.polarization_rotator(1e6, angle, 1e3 * rate).process([[1, 0]] * 3000)
    turned = angle + 1e-3 * rate * np.arange(3000)
    assert stokes(out) == pytest.approx(
        np.array([np.cos(turned), np.sin(turned), 0 * turned]), abs=1e-5
    )


@each_seed
def test_the_rotators_dgd_and_pdl(seed):
    dgd, pdl_db, cycles = np.random.default_rng(seed).uniform([-40, 0, -0.45], [40, 6, 0.45])
    part = optics.polarization_rotator(1e11, np.pi / 2, 0, dgd / 1e11, pdl_db)
    x, y = middle(part.process(np.outer(tone(cycles), [1, 0]))).T / middle(tone(cycles))
    assert x / y == pytest.approx(
        10 ** (pdl_db / 20) * np.exp(-2j * np.pi * cycles * dgd), abs=3e-4
    )
    assert abs(x) ** 2 + abs(y) ** 2 == pytest.approx(1, abs=3e-4)
    assert np.angle(x * y) == pytest.approx(0, abs=3e-4)


@each_seed
@pytest.mark.parametrize("has_shot_noise", [False, True])
def test_a_photodiodes_current_and_noise(seed, has_shot_noise):
    rng = np.random.default_rng(seed)
    rate, responsivity, thermal = rng.uniform([1e10, 0.5, 5e-12], [1e12, 1.2, 2e-11])
    powers = np.repeat([1e-4, 3e-3], N)
    light = np.outer(powers**0.5 * tone(0.1, 2 * N), [0.6, 0.8j])
    part = optics.photodiode(
        rate, responsivity, None, thermal, has_shot_noise, seed=seed, polarizations=2
    )
    for current, power in zip(part.process(light).reshape(2, N), (1e-4, 3e-3), strict=True):
        variance = (2 * constants.e * responsivity * power * has_shot_noise + thermal**2) * rate / 2
        assert_variance(current, variance)
        assert (
            abs(current.mean(dtype=float) - responsivity * power) < SIGMAS * (variance / N) ** 0.5
        )


@pytest.mark.parametrize("share", [0.004, 0.05, 0.3])
def test_a_photodiodes_filter_is_bessels_without_its_delay(share):
    part = optics.photodiode(1e11, bandwidth_hz=share * 1e11, shot_noise=False)
    b, a = signal.bessel(4, 2 * np.pi * share, analog=True, norm="mag")
    for cycles in (0, share / 3, share, 1.4 * share):
        gain = signal.freqs(b, a, [2 * np.pi * cycles])[1] * np.exp(
            2j * np.pi * cycles * a[-2] / a[-1]
        )
        current = part.process(1 + tone(cycles))
        assert middle(current) == pytest.approx(
            middle(2 + 2 * (gain * tone(cycles)).real), abs=4e-4
        )


def test_a_photodiodes_noise_passes_its_filter():
    """The noise bandwidth of that filter is 1.046 times its bandwidth."""
    current = optics.photodiode(1e11, bandwidth_hz=5e9, seed=0).process(np.full(8 * N, 1e-3**0.5))
    assert_variance(middle(current), 2 * constants.e * 1e-3 * 1.046 * 5e9, independent=4 * N // 10)


@each_seed
def test_a_beat_beyond_the_edge_does_not_fold_into_a_photodiodes_filter(seed):
    low, high = np.random.default_rng(seed).uniform([-0.45, 0.3], [-0.3, 0.45])
    part = optics.photodiode(1e11, bandwidth_hz=3e10, shot_noise=False)
    assert middle(part.process(tone(low) + tone(high))) == pytest.approx(2, abs=3e-4)
