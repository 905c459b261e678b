# SPDX-License-Identifier: GPL-3.0-or-later
"""The fibre with two polarisations, its stages of frames, and back-propagation."""

import numpy as np
import oracle
import pytest
from gated import interrupted
from gnuradio import kerr
from gr_kerr import _native
from gr_kerr._design import back_propagation, split_step, steps
from gr_kerr._design.frames import Frame
from gr_kerr._design.line_steps import LineSteps
from gr_kerr._model.link import grid_of, line_of, power_map_of, signal_of
from helpers import SIGMAS, error_db, through
from nyquist import LONG_HAUL, STAGED, launched, on_period
from scipy.special import k0

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def band(link, periods=256):
    return oracle.nyquist_band(link, periods, np.random.default_rng(1))


def worst_db(actual, expected):
    """The largest error, against the mean power. A bad seam would hide in a mean."""
    return 10 * np.log10(np.max(abs(actual - expected) ** 2) / np.mean(abs(expected) ** 2))


def test_the_field_is_as_accurate_as_asked():
    field, block = band(LONG_HAUL, 128), kerr.fiber(LONG_HAUL, noise=False, accuracy_db=-45)
    assert error_db(on_period(block, field, 10_000), oracle.manakov(LONG_HAUL, field, 1000)) < -45


@pytest.mark.parametrize("polarizations", [1, 2])
@pytest.mark.parametrize("length", [1024, 2048, 4096, 8192])
@pytest.mark.parametrize("taps", [[1.0], [0.4, 0.2, 0.07, 0.03]])
def test_one_frame_on_every_simd_target(simd, polarizations, length, taps):
    link = STAGED.replace(polarizations=polarizations, spans=2, power_dbm=8)
    field = band(link, length // link.sps)
    plan = steps.split(grid_of(link), line_of(link), 3)[0].undone(1)
    kernel = steps.kernel(
        signal_of(link), plan, Frame(length, 0), power_taps=taps if taps[1:] else ()
    )
    (output,) = kernel.run([field.astype(np.complex64)])
    expected = oracle.back_propagate(link, field, 3, 1, response_of(taps, length))
    assert error_db(output.reshape(field.shape), expected) < -70


def test_with_y_dark_it_is_the_scalar_fibre():
    link = STAGED.replace(power_dbm=4)
    scalar = link.replace(polarizations=1, gamma_per_w_km=link.gamma_per_w_km * 8 / 9)
    _, x = launched(scalar, 3000)
    both = kerr.fiber(link, noise=False, steps=10).process(np.stack([x, 0 * x], axis=1))
    assert error_db(both[:, 0], kerr.fiber(scalar, noise=False, steps=10).process(x)) < -90
    assert not both[:, 1].any()


def test_turning_the_input_turns_the_output():
    turn, _ = np.linalg.qr(oracle.noise(np.random.default_rng(2), 4, 1).reshape(2, 2))
    block, field = kerr.fiber(STAGED, noise=False, steps=10), 2 * band(STAGED, 3000)
    assert error_db(block.process(field @ turn), block.process(field) @ turn) < -85


def test_the_noise_is_white_independent_and_full_up_to_the_ends():
    link, count = STAGED.replace(gamma_per_w_km=0), 2**16
    density = link.spans * 6.62607015e-34 * 299792458 / 1550e-9 * 10 ** ((5 + 16) / 10) / 2
    noise = kerr.fiber(link, 3).process(np.zeros((count, 2))) / np.sqrt(density * link.sample_rate)
    assert abs(np.mean(abs(noise) ** 2, axis=0) - 1).max() < SIGMAS / np.sqrt(count)
    stretches = np.mean(abs(noise.reshape(-1, 1024)) ** 2, axis=1)
    assert abs(stretches - 1).max() < SIGMAS / np.sqrt(1024)
    x, y = np.fft.fft(noise.T)
    across, along = np.fft.ifft(x * y.conj()), np.fft.ifft(abs(x) ** 2)[1:]
    # At any lag. Each passes this with probability exp(-25).
    assert max(abs(across).max(), abs(along).max()) < 5 * np.sqrt(count)


@pytest.mark.parametrize("periods", [1, 100, 6000])
def test_stages_leave_no_seam_and_lose_nothing_at_the_ends(periods):
    link = STAGED.replace(power_dbm=2)
    assert len(split_step.stages(grid_of(link), line_of(link))[1]) > 2
    _, field = launched(link, periods)
    output = kerr.fiber(link, noise=False, steps=12).process(field)
    padded = np.pad(field, ((4096, 2**16 - 4096 - len(field)), (0, 0)))
    one_frame = LineSteps(power_map_of(link), 12).kernel(Frame(2**16, 0))
    expected = one_frame.run([padded])[0][4096:][: len(field)]
    assert worst_db(output, expected) < -40


def test_neither_chunks_nor_cores_change_a_bit():
    _, field = launched(STAGED, 9000)
    expected = kerr.fiber(STAGED, 4, steps=4).process(field)
    for max_items in (100, 20_001):
        output = through(kerr.fiber(STAGED, 4, steps=4), field, max_items=max_items)
        np.testing.assert_array_equal(output, expected)
    _native.limit_threads(1)
    try:
        np.testing.assert_array_equal(kerr.fiber(STAGED, 4, steps=4).process(field), expected)
    finally:
        _native.limit_threads(0)


@pytest.mark.parametrize("make", [kerr.fiber, kerr.split_step_channel])
@pytest.mark.parametrize("change", [{"spans": 2}, {"spans": 13}, {"beta2_ps2_km": -5}])
def test_a_live_change_of_the_frames_keeps_the_stream_aligned(make, change):
    changed, (_, field) = STAGED.replace(**change), launched(STAGED, 24_000)
    block = make(STAGED, 5, steps=2)
    output = interrupted(block, [field], 140_003, lambda _: block.set_link(changed))
    assert output.shape == field.shape
    for link, part in ((STAGED, slice(10_000)), (changed, slice(-20_000, -10_000))):
        # The noise fills the band, so frames that lie elsewhere cut a little of it.
        assert error_db(output[part], make(link, 5, steps=2).process(field)[part]) < -45


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_the_fibre_recovers_from_a_nan(bad):
    _, field = launched(STAGED, 20_000)
    clean = kerr.fiber(STAGED, steps=2).process(field)
    field[20_000, 1] = bad
    output = through(kerr.fiber(STAGED, steps=2), field)
    assert not np.isfinite(output[20_000]).any()
    np.testing.assert_array_equal(output[-60_000:], clean[-60_000:])


def response_of(taps, length):
    lags = np.arange(1, len(taps))
    return taps[0] + 2 * np.cos(2 * np.pi * np.outer(np.fft.fftfreq(length), lags)) @ taps[1:]


@pytest.mark.parametrize("polarizations", [1, 2])
@pytest.mark.parametrize(
    ("count", "scale", "filter_hz"),
    [(0.05, 0.3, 1e9), (0.3, 0.8, 4e9), (0.5, 1, None), (1.5, 0.9, 12e9), (4, 1, None)],
)
def test_back_propagation_against_numpy(polarizations, count, scale, filter_hz):
    link = STAGED.replace(polarizations=polarizations, spans=20, sps=4, power_dbm=0)
    taps = back_propagation.power_taps(signal_of(link), filter_hz) if filter_hz else np.ones(1)
    field = band(link)
    block = kerr.back_propagation(
        link.replace(sps=16), count, scale=scale, filter_hz=filter_hz, input_sps=4
    )
    expected = oracle.back_propagate(link, field, count, scale, response_of(taps, len(field)))
    assert error_db(on_period(block, field, 20_000), expected) < -60


@pytest.mark.parametrize("filter_hz", [1e9, 2e9])
def test_the_power_filter_is_the_transform_of_its_formula(filter_hz):
    taps = back_propagation.power_taps(signal_of(STAGED), filter_hz)
    shape = k0(2 * np.pi / np.sqrt(3) * filter_hz / STAGED.sample_rate * np.arange(8, len(taps)))
    np.testing.assert_allclose(taps[8:] / taps[8], shape / shape[0], rtol=0.01)
    response = response_of(taps, 256)  # 1 GHz a bin
    assert response[0] == pytest.approx(1)
    assert 0.5 < response[round(filter_hz / 1e9)] < 0.57


@pytest.mark.parametrize(
    "link", [LONG_HAUL.replace(spans=3), kerr.Link(sps=32, beta2_ps2_km=-1.27)]
)
def test_back_propagating_the_whole_band_returns_the_input(link):
    link = link.replace(power_dbm=4)
    field = kerr.wdm_mux(link, make_neighbours=True).process(launched(link, 1500)[1])
    field = np.pad(field, [(6000, 6000), (0, 0)][: field.ndim])
    received = kerr.fiber(link, noise=False).process(field)
    assert error_db(kerr.dispersion_compensator(link).process(received), field) > -15
    assert error_db(kerr.back_propagation(link).process(received), field) < -55


@pytest.mark.parametrize(
    ("cause", "make"),
    [
        ("^steps", lambda: kerr.back_propagation(STAGED, 0)),
        ("^scale", lambda: kerr.back_propagation(STAGED, 1, scale=np.nan)),
        ("^filter_hz.*the unit is Hz", lambda: kerr.back_propagation(STAGED, 1, filter_hz=8)),
        ("^steps, spans.*limit", lambda: kerr.fiber(STAGED.replace(spans=1000), steps=501)),
        ("^steps: the SNR is out of reach", lambda: kerr.fiber(STAGED.replace(power_dbm=50))),
        ("spans.*limit", lambda: kerr.split_step_channel(LONG_HAUL.replace(spans=1000))),
        ("^sps.*least that can is 8", lambda: kerr.wdm_mux(LONG_HAUL.replace(sps=7))),
        ("a long pulse.*edc, dbp:N", lambda: kerr.ss_demod(STAGED)),
        ("a long pulse.*edc", lambda: kerr.receiver(STAGED.replace(polarizations=1), "mfs-map")),
        ("shape", lambda: kerr.fiber(STAGED).process(np.zeros(64, complex))),
    ],
)
def test_refusals(cause, make):
    with pytest.raises(ValueError, match=cause):
        make()
