# SPDX-License-Identifier: GPL-3.0-or-later
"""The instruments on arrays, against closed forms, at sample rates from 1 kHz to 10 THz."""

import math
import warnings

import numpy as np
import pytest
from gnuradio.kerr import qtgui
from helpers import SIGMAS

LIGHT_M_S = 299_792_458
each_case = pytest.mark.parametrize("seed", range(12))


def case(seed):
    """A generator, a sample rate and a number of polarisations."""
    return np.random.default_rng(seed), 10 ** (3 + 10 * seed / 11), 1 + seed % 2


def jones(rng, polarizations):
    vector = noise(rng, 1, polarizations)[0]
    return vector / np.linalg.norm(vector)


def noise(rng, count, polarizations):
    """Of unit power in all."""
    return rng.normal(size=(count, polarizations, 2)) @ [1, 1j] / math.sqrt(2 * polarizations)


def tone(rng, count, cycles, power_dbm, polarizations):
    wave = np.exp(2j * np.pi * cycles * np.arange(count)) * 10 ** (power_dbm / 20 - 1.5)
    return np.outer(wave, jones(rng, polarizations)).astype(np.complex64)


@each_case
def test_a_line_reads_as_its_power_wherever_it_falls(seed):
    rng, rate, polarizations = case(seed)
    for count in rng.integers(200, 9000, 8):
        bandwidth = np.exp(rng.uniform(np.log(16 / count), np.log(1 / 4)))
        cycles, power_dbm = rng.uniform(-0.5, 0.5), rng.uniform(-90, 40)
        analyser = qtgui.spectrum_analyzer(
            rate, bandwidth * rate, markers_hz={"line": cycles * rate}, polarizations=polarizations
        )
        reading = analyser.process(tone(rng, count, cycles, power_dbm, polarizations))
        assert reading.peak_dbm == pytest.approx(power_dbm, abs=0.05)
        assert reading.markers_dbm["line"] == pytest.approx(power_dbm, abs=0.02)
        error = reading.offset_hz[reading.power_dbm.argmax()] / rate - cycles
        assert abs((error + 0.5) % 1 - 0.5) < bandwidth / 20


@each_case
def test_noise_reads_as_its_density_times_the_bandwidth(seed):
    rng, rate, polarizations = case(seed)
    count, bandwidth_hz = 2**15, rate * 10 ** rng.uniform(-3, -1)
    analyser = qtgui.spectrum_analyzer(rate, bandwidth_hz, polarizations=polarizations)
    levels_w = 10 ** (analyser.process(noise(rng, count, polarizations)).power_dbm / 10 - 3)
    scatter = math.sqrt(35 / 18 / count / polarizations)  # a Hann taper wastes half the samples
    assert levels_w.mean() == pytest.approx(bandwidth_hz / rate, rel=SIGMAS * scatter)


def test_a_weak_line_shows_beside_a_strong_one():
    rng = np.random.default_rng(0)
    light = tone(rng, 2**14, 0.1003, 20, 1) + tone(rng, 2**14, 0.1003 + 4 / 256, -60, 1)
    reading = qtgui.spectrum_analyzer(1, markers_hz={"weak": 0.1003 + 4 / 256}).process(light)
    assert reading.markers_dbm["weak"] == pytest.approx(-60, abs=0.1)


@pytest.mark.parametrize(("mirrored", "sign"), [(False, -1), (True, 1)])
def test_a_positive_offset_is_the_longer_wavelength_unless_mirrored(mirrored, sign):
    analyser = qtgui.spectrum_analyzer(1e12, wavelength_nm=1310, mirrored=mirrored)
    reading = analyser.process(tone(np.random.default_rng(0), 4096, 0.25, 0, 1))
    top, expected_hz = reading.power_dbm.argmax(), LIGHT_M_S / 1310e-9 + sign * 250e9
    assert reading.frequency_hz[top] == pytest.approx(expected_hz, abs=1e8)
    assert reading.wavelength_nm[top] == pytest.approx(1e9 * LIGHT_M_S / expected_hz, abs=1e-3)


@pytest.mark.parametrize(("asked_hz", "had_hz"), [(1e6, 1e10), (1e12, 2.5e11)])
def test_a_resolution_that_cannot_be_had_is_reported(asked_hz, had_hz):
    with pytest.warns(UserWarning, match="resolution_hz: is"):
        reading = qtgui.spectrum_analyzer(1e12, asked_hz).process(np.ones(1600))
    assert (reading.resolution_hz, reading.peak_dbm) == pytest.approx((had_hz, 30), abs=0.05)


@each_case
def test_the_power_meter_adds_tones_and_polarisations(seed):
    rng, _, polarizations = case(seed)
    powers_dbm = rng.uniform(-3, 3, 2) + rng.uniform(-100, 40)
    light = sum(tone(rng, 1000, k / 10, dbm, polarizations) for k, dbm in enumerate(powers_dbm))
    reading = qtgui.power_meter(polarizations=polarizations).process(light)
    milliwatts = (10 ** (powers_dbm / 10)).sum()
    assert reading.power_w / milliwatts == pytest.approx(1e-3, rel=1e-5)
    assert reading.power_dbm == pytest.approx(10 * np.log10(milliwatts), abs=1e-4)


@each_case
def test_stokes_parameters_of_partly_polarised_light(seed):
    rng, count = case(seed)[0], 20_000
    angle, phase, dop = rng.uniform(0, np.pi), rng.uniform(-np.pi, np.pi), rng.uniform()
    state = [np.cos(angle / 2), np.sin(angle / 2) * np.exp(1j * phase)]
    light = math.sqrt(dop) * noise(rng, count, 1) * state + math.sqrt(1 - dop) * noise(
        rng, count, 2
    )
    point = np.array([np.cos(angle), np.sin(angle) * np.cos(phase), np.sin(angle) * np.sin(phase)])
    reading = qtgui.poincare_sphere().process(light)
    assert reading[:4] == pytest.approx((*dop * point, dop), abs=SIGMAS / math.sqrt(count))
    pure = qtgui.poincare_sphere().process(noise(rng, 300, 1) * state)
    np.testing.assert_allclose(pure.trace, np.tile(point, (128, 1)), atol=1e-9)


@each_case
def test_the_scope_finds_and_measures_a_pulse(seed):
    rng, rate, polarizations = case(seed)
    width, period, peak_w = rng.uniform(6, 40), rng.uniform(300, 2000), 10 ** rng.uniform(-9, 1)
    times = (np.arange(8192) + rng.uniform(0, period)) % period - period / 2
    field = math.sqrt(peak_w) / np.cosh(2 * math.acosh(2**0.5) * times / width)
    light = np.outer(field, jones(rng, polarizations))
    for reading in (
        qtgui.oscilloscope(rate, 200 / rate, polarizations=polarizations).process(light),
        qtgui.oscilloscope(rate, 200 / rate, signal="current").process(field**2),
    ):
        assert (reading.peak / peak_w, reading.fwhm_s * rate / width) == pytest.approx(
            (1, 1), abs=0.01
        )
        centre_s = np.average(reading.time_s, weights=reading.trace)
        assert abs(centre_s * rate) < 0.1


def test_the_scope_gives_a_square_pulse_no_overshoot_and_a_constant_no_width():
    scope = qtgui.oscilloscope(1, signal="voltage")
    for rise in (0, 0.5, 0.9):
        pulse = np.r_[np.zeros(500), rise, np.ones(20), rise, np.zeros(500)]
        assert scope.process(pulse).peak == 1
    assert scope.process(np.r_[np.zeros(500), np.ones(20), np.zeros(500)]).fwhm_s == 20
    assert math.isnan(scope.process(np.ones(1000)).fwhm_s)


@each_case
def test_the_view_of_a_dispersing_gaussian(seed):
    rng, rate, polarizations = case(seed)
    taps, t0, period = int(rng.integers(2, 20)), rng.uniform(4, 8), rng.uniform(256, 600)
    lengths = np.linspace(0, rng.uniform(0, 3), taps)  # over the dispersion length
    times = (np.arange(2048)[:, None] + rng.uniform(0, period)) % period - period / 2
    fields = np.exp(-(times**2) / (2 * t0**2 * (1 - 1j * lengths))) / np.sqrt(1 - 1j * lengths)
    fields = fields * np.exp(2j * np.pi * 0.125 * times)
    light = fields[..., None] * jones(rng, polarizations)
    reading = qtgui.fiber_view(rate, 10, taps, polarizations=polarizations).process(light)

    spread = np.hypot(1, lengths)[:, None]
    expected = np.exp(-((reading.time_s * rate / t0 / spread) ** 2)) / spread
    np.testing.assert_allclose(reading.power_w, expected, atol=0.01)
    omega = 2 * np.pi * (reading.offset_hz / rate - 0.125) * t0
    energies = reading.energy_j_hz * rate**2 / (2 * np.pi * t0**2)
    np.testing.assert_allclose(energies, np.tile(np.exp(-(omega**2)), (taps, 1)), atol=1e-3)
    measured = reading.peak_w, reading.fwhm_s * rate, reading.rms_bandwidth_hz / rate
    end = spread[-1, 0]
    theory = 1 / end, 2 * math.sqrt(math.log(2)) * t0 * end, 1 / (2 * np.pi * t0 * 2**0.5)
    assert measured == pytest.approx(theory, rel=0.005)
    assert reading.distance_km == pytest.approx(np.linspace(0, 10, taps))


@pytest.mark.parametrize("place", [30, 100, 250, 8150])
def test_the_scope_finds_the_highest_pulse_near_a_records_end(place):
    times = np.arange(8192)
    wave = np.exp(-(((times - place) / 8) ** 2)) + 0.09 * np.exp(-(((times - 4000) / 8) ** 2))
    reading = qtgui.oscilloscope(1, signal="voltage").process(wave)
    assert (reading.peak, reading.fwhm_s) == pytest.approx((1, 16 * math.log(2) ** 0.5), rel=0.01)


@pytest.mark.parametrize("domain", ["time", "frequency"])
def test_the_view_is_right_or_says_that_the_pulse_has_left_its_span(domain):
    rng, outcomes = np.random.default_rng(0), []
    for _ in range(60):
        t0, lengths = rng.uniform(3, 8), np.array([0, 10 ** rng.uniform(-0.5, 1.6)])
        times = np.arange(-1024, 1024)[:, None] - [0, rng.choice([0, rng.uniform(-400, 400)])]
        fields = np.exp(-(times**2) / (2 * t0**2 * (1 - 1j * lengths))) / np.sqrt(1 - 1j * lengths)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            reading = qtgui.fiber_view(1, 10, 2, domain=domain).process(fields)
        outcomes.append(bool(said))
        if said:
            assert "out of it" in str(said[0].message)
            assert abs(times[1024, 1]) + 2.5 * t0 * np.hypot(1, lengths[1]) > 102
        elif domain == "time":
            assert reading.peak_w * np.hypot(1, lengths[1]) == pytest.approx(1, rel=0.01)
        else:
            assert reading.rms_bandwidth_hz * 2**1.5 * np.pi * t0 == pytest.approx(1, rel=0.03)
    assert 10 < sum(outcomes) < 50


@pytest.mark.parametrize("start", [0, 6000, 14_000])
def test_the_analyser_says_when_its_taper_misweighs_a_burst(start):
    burst = np.zeros(16_384)
    burst[start : start + 2000] = 1
    with pytest.warns(UserWarning, match="their power is uneven"):
        qtgui.spectrum_analyzer(1).process(burst)


@pytest.mark.parametrize("sps", [2.5, 100 / 28, 7.3, 12.5])
def test_the_q_factor_of_square_pulses_at_a_fractional_rate(sps):
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=4096)[(np.arange(int(4096 * sps)) / sps).astype(int)]
    reading = qtgui.eye_diagram(sps, 1).process(bits + rng.normal(0, 0.025, len(bits)))
    assert reading.q == pytest.approx(20, rel=SIGMAS * math.sqrt(0.5 / 4096))


def pam(rng, levels, sps, symbols=4096):
    """Raised-cosine pulses of roll-off 1, from 0 to 1, which leave the centres undisturbed."""
    times = np.arange(int(symbols * sps)) / sps + rng.uniform()
    sent, nearest = rng.integers(levels, size=symbols + 16) / (levels - 1), times.astype(int)
    wave = np.zeros(len(times))
    for k in range(-5, 7):
        t = times - nearest - k
        wave += sent[nearest + k] * np.sinc(t) * np.pi / 4 * (np.sinc(t + 0.5) + np.sinc(t - 0.5))
    return wave


@each_case
@pytest.mark.parametrize("levels", [2, 4])
def test_the_q_factor_at_any_samples_per_symbol(seed, levels):
    rng, rate, _ = case(seed)
    sps, q, swing = rng.uniform(2.2, 12), rng.uniform(3, 10), 10 ** rng.uniform(-6, 1)
    wave = pam(rng, levels, sps)
    wave = swing * (wave + rng.normal(rng.normal(), 0.5 / q / (levels - 1), len(wave)))
    reading = qtgui.eye_diagram(rate, rate / sps, levels).process(wave)
    # An eye's two deviations come from 2 / levels of the symbols.
    assert reading.q == pytest.approx(q, rel=SIGMAS * math.sqrt(levels / 4 / 4096))
    assert reading.amplitude / swing == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("sps", [2, 8, 9, 100])
@pytest.mark.parametrize("polarizations", [1, 2])
def test_the_q_factor_of_square_light_whose_ones_are_the_noisier(sps, polarizations):
    rng = np.random.default_rng(sps)
    bits = np.repeat(rng.integers(2, size=4096), sps)
    power_w = 1e-3 * (0.2 + bits + rng.normal(size=len(bits)) * np.where(bits, 0.1, 0.025))
    eye = qtgui.eye_diagram(sps, 1, signal="light", polarizations=polarizations)
    reading = eye.process(np.outer(np.sqrt(power_w), jones(rng, polarizations)))
    assert reading.q == pytest.approx(8, rel=SIGMAS * math.sqrt(0.68 / 4096))
    assert reading.levels == pytest.approx([0.2e-3, 1.2e-3], abs=1e-5)


@pytest.mark.parametrize("levels", [2, 3, 4, 8])
def test_what_is_no_open_eye_has_no_q(levels):
    rng, count = np.random.default_rng(levels), 256 * 5
    for _ in range(5):
        for wave in (
            rng.normal(size=count),
            rng.uniform(size=count),
            rng.exponential(size=count),
            rng.standard_cauchy(size=count),
            np.sin(rng.uniform(0.01, 0.02) * 2**0.5 * np.arange(4 * count)),
            np.zeros(count),
            np.full(count, rng.uniform()),
            1.0 * (rng.uniform(size=count) < 0.01),
            pam(rng, levels, 5, 512) + rng.normal(0, 0.5 / (levels - 1), 2560),
        ):
            assert math.isnan(qtgui.eye_diagram(5, 1, levels).process(wave).q)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: qtgui.spectrum_analyzer(0), "sample_rate: must be"),
        (lambda: qtgui.spectrum_analyzer(1e15), "sample_rate: must be below"),
        (lambda: qtgui.spectrum_analyzer(1, axis="feet"), "axis: 'feet' is not"),
        (lambda: qtgui.spectrum_analyzer(1, range_dbm=(0, -9)), "range_dbm: must be two rising"),
        (lambda: qtgui.spectrum_analyzer(1, markers_hz=[0.1]), "markers_hz: must be a dict"),
        (lambda: qtgui.spectrum_analyzer(1, markers_hz={"a": 0.6}), "markers_hz: 'a' at 0.6 Hz"),
        (lambda: qtgui.power_meter(theory={"q": 1}), "theory: 'q' is not one of power_dbm"),
        (lambda: qtgui.power_meter(polarizations=3), "polarizations: must be"),
        (lambda: qtgui.oscilloscope(1e3, 1e-12), "span_s: must hold from 8"),
        (lambda: qtgui.oscilloscope(1, signal="current", polarizations=2), "polarizations: must"),
        (lambda: qtgui.fiber_view(1, 1, 1), "taps: must be"),
        (lambda: qtgui.eye_diagram(1e9, 1e9), "symbol_rate: must leave"),
        (lambda: qtgui.power_meter().process([]), "samples: must be at least 1 long"),
        (lambda: qtgui.power_meter().process([1, np.nan]), "samples: entry 1 is NaN"),
        (
            lambda: qtgui.power_meter().process(np.ones((9, 2))),
            r"samples: must have the shape \(n,",
        ),
        (lambda: qtgui.eye_diagram(2, 1).process(np.ones(999, complex)), "samples: must hold real"),
    ],
)
def test_bad_input_is_named(make, reason):
    with pytest.raises(ValueError, match=reason):
        make()
