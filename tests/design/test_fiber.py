# SPDX-License-Identifier: GPL-3.0-or-later
"""The split-step fibre and the WDM blocks."""

import sys
from fractions import Fraction

import numpy as np
import oracle
import pytest
from gnuradio import kerr
from gr_kerr._design import split_step, steps, wdm
from gr_kerr._model.link import grid_of, line_of, signal_of
from helpers import (
    ROOT,
    SIGMAS,
    SIX,
    Chain,
    error_db,
    finish,
    peak_megabytes,
    quiet_link,
    reference_counts,
    through,
    z_score,
)

FIBERS = {"low-dispersion": -1.27, "standard-fiber": -21.7}
STANDARD = kerr.Link(sps=32, beta2_ps2_km=-21.7, power_dbm=8)


def launched(link, symbols):
    rng = np.random.default_rng(0)
    rows = rng.integers(0, 16, (1 + link.interferers, symbols))
    return [oracle.transmit(link, row).astype(np.complex64) for row in rows]


def whole(kernel, *inputs):
    stream = kernel.open()
    return np.concatenate([stream.push(inputs)[0], stream.finish()[0]])


@pytest.fixture(scope="module", params=FIBERS.values())
def converged(request):
    """Three frames or more of a WDM signal, and where Richardson's extrapolation takes it."""
    link = STANDARD.replace(beta2_ps2_km=request.param)
    field = through(kerr.wdm_mux(link), *launched(link, 900))
    padded = np.pad(field, (0, 32768 - len(field)))
    coarse, fine = (oracle.propagate(link, padded, steps)[: len(field)] for steps in (600, 1200))
    assert error_db(coarse, fine) < -70
    return link, field, fine + (fine - coarse) / 3


def test_the_default_accuracy_holds_at_the_seams_too(simd, converged):
    link, field, expected = converged
    kernel = split_step.fiber(link, 0, noise=False)
    actual, hop = whole(kernel, field), kernel.margins[2]
    seams = (np.arange(len(field)) + 64) % hop < 128
    assert len(field) > 2 * hop
    assert error_db(actual, expected) < -45
    assert error_db(actual[seams], expected[seams]) < -45


@pytest.mark.parametrize("accuracy_db", [-30, -60])
def test_the_accuracy_setting(converged, accuracy_db):
    link, field, expected = converged
    actual = through(kerr.fiber(link, noise=False, accuracy_db=accuracy_db), field)
    assert error_db(actual, expected) < accuracy_db


def test_error_falls_with_the_square_of_the_step():
    link = STANDARD.replace(beta2_ps2_km=-1.27)
    field = np.pad(through(kerr.wdm_mux(link), *launched(link, 96)), 512)
    expected = oracle.propagate(link, field, 4000)
    errors = [
        error_db(through(kerr.fiber(link, noise=False, steps=n), field), expected)
        for n in (12, 24, 48)
    ]
    np.testing.assert_allclose(np.diff(errors), -12, atol=1)


def test_steps_grow_and_no_length_is_rounded():
    link = STANDARD.replace(span_km=83.217)
    plan, (fiber,) = steps.split(grid_of(link), line_of(link), 7)[0], line_of(link).fibers
    linear_km = plan.linear[:, 0] / fiber.phases_rad_km(link.sample_rate)[0]
    assert linear_km.sum() == pytest.approx(83.217, rel=1e-14)
    assert plan.kerr_rad_w.sum() == pytest.approx(link.eta, rel=1e-12)
    assert (np.diff(linear_km[1:-1]) > 0).all()


TIMES_PS = (np.arange(20_000) - 10_000) * 1e12 / STANDARD.sample_rate


def test_a_fundamental_soliton_keeps_its_shape():
    link, width_ps = (
        quiet_link(sps=32, beta2_ps2_km=-21.7, loss_db_km=0, span_km=200, power_dbm=5),
        25,
    )
    pulse = np.sqrt(21.7 / 1.27) / width_ps / np.cosh(np.clip(TIMES_PS / width_ps, -50, 50))
    actual = through(kerr.fiber(link, noise=False), pulse.astype(np.complex64))
    assert error_db(actual, pulse * np.exp(0.5j * 21.7 / width_ps**2 * 200)) < -45


def test_a_gaussian_pulse_broadens_by_the_closed_form():
    link, width_ps = STANDARD.replace(gamma_per_w_km=0, spans=2), 20
    pulse = np.exp(-(TIMES_PS**2) / (2 * width_ps**2)).astype(np.complex64)
    q = width_ps**2 + 21.7j * 300
    expected = width_ps / np.sqrt(q) * np.exp(-(TIMES_PS**2) / (2 * q))
    assert error_db(through(kerr.fiber(link, noise=False), pulse), expected) < -100


def test_energy_is_conserved_without_loss():
    link = STANDARD.replace(loss_db_km=0, span_km=40)
    field = np.pad(through(kerr.wdm_mux(link), *launched(link, 400)), 2000)
    actual = through(kerr.fiber(link, noise=False), field)
    assert np.sum(abs(actual) ** 2) == pytest.approx(np.sum(abs(field) ** 2), rel=1e-4)


def test_without_dispersion_the_phase_is_eta_times_power(simd):
    link = STANDARD.replace(beta2_ps2_km=0, spans=3, power_dbm=4)
    field, _ = launched(link, 100)
    expected = field * np.exp(1j * link.eta * abs(field) ** 2)
    assert error_db(through(kerr.fiber(link, noise=False), field), expected) < -110


def test_each_noise_quadrature_has_its_variance():
    link, count = STANDARD.replace(spans=4, span_km=80, power_dbm=-20), 2**18
    noise = through(kerr.fiber(link, 1), np.zeros(count, np.complex64))
    variance = 4 * 1.28158e-19 * 10**0.6 * 100 / 2 * 320e9 / 2
    for part in (noise.real, noise.imag):
        assert abs(np.var(part, dtype=float) / variance - 1) < SIGMAS * np.sqrt(2 / count)


@pytest.mark.parametrize(("span_km", "spans", "sps"), [(150, 1, 32), (80, 10, 32), (800, 1, 100)])
def test_the_compensator_undoes_a_linear_fibre(simd, span_km, spans, sps):
    link = STANDARD.replace(gamma_per_w_km=0, span_km=span_km, spans=spans, sps=sps)
    # Silence at both ends, because what disperses out of a finite stream is lost.
    field = np.pad(whole(wdm.mux(link), *launched(link, 2500)), 100 * sps)
    back = whole(
        wdm.dispersion_filter(line_of(link).dispersion, signal_of(link)),
        whole(split_step.fiber(link, 0, False), field),
    )
    assert error_db(back, field) < -70


@pytest.mark.parametrize(
    ("interferers", "slots"),
    [(0, [0]), (1, [-0.5, 0.5]), (2, [0, -1, 1]), (3, [-0.5, -1.5, 0.5, 1.5])],
)
def test_the_grid(interferers, slots):
    link = kerr.Link(sps=50, interferers=interferers)
    inputs = launched(link, 300)
    n = np.arange(len(inputs[0])) + 0.5
    expected = sum(
        x * np.exp(2j * np.pi * s * 4 / 50 * n) for x, s in zip(inputs, slots, strict=True)
    )
    field = through(kerr.wdm_mux(link), *inputs)
    assert error_db(field, expected) < -30  # the filters take a little of the pulse
    outputs = np.atleast_2d(through(kerr.wdm_demux(link), field, outputs=len(slots)))
    assert max(map(error_db, outputs, inputs)) < -30


@pytest.mark.parametrize(
    ("bandwidth_hz", "offset_hz", "gain"),
    [(None, 18e9, 1), (None, 22e9, 0), (60e9, 28e9, 1), (10e9, -6e9, 0)],
)
def test_the_receive_bandwidth(bandwidth_hz, offset_hz, gain):
    tone = np.exp(2j * np.pi * (offset_hz - 20e9) / 320e9 * np.arange(30_000)).astype(np.complex64)
    passed = through(kerr.wdm_demux(STANDARD, bandwidth_hz=bandwidth_hz), tone)
    np.testing.assert_allclose(abs(passed[10_000:20_000]), gain, atol=1e-3)


def test_the_carrier_has_not_drifted_after_1e12_samples(simd):
    link, first = kerr.Link(sps=37, spacing_hz=41.3e9), 10**12 + 7
    kernel = wdm.mux(link)
    before, after, hop = kernel.margins
    ones = np.ones(before + hop + after, np.complex64)
    (carrier,) = kernel.run([ones, 0 * ones], first)
    turns = [float(Fraction(-413, 7400) * (first + n + Fraction(1, 2)) % 1) for n in range(hop)]
    assert abs(np.angle(carrier * np.exp(-2j * np.pi * np.array(turns)))).max() < 1e-5


@pytest.mark.parametrize("name", FIBERS)
@pytest.mark.parametrize(("sps", "symbols"), [(32, 65_536), (100, 32_768)])
def test_counts_agree_with_the_reference(name, sps, symbols):
    reference = reference_counts(name)
    powers = sorted({power for power, _ in reference}) if sps == 32 else [6]
    link = kerr.Link(sps=sps, beta2_ps2_km=FIBERS[name])
    for row in kerr.sweep(link, powers, channel="split-step", symbols=symbols, errors=0).rows:
        z = z_score(row.errors, row.symbols, *reference[row.power_dbm, row.receiver])
        assert abs(z) < 2 * SIGMAS, row


@pytest.mark.parametrize(("symbols", "max_items"), [(1, 10**8), (100, 64), (35_000, 5000)])
def test_a_flowgraph_counts_what_the_sweep_counts(symbols, max_items):
    link = STANDARD.replace(power_dbm=-6)
    chain = Chain(link, SIX, symbols, seed=4, channel=kerr.split_step_channel)
    finish(chain.top, max_items)
    for row in kerr.sweep(link, [-6], channel="split-step", symbols=symbols, errors=0, seed=4).rows:
        probe = chain.probes[row.receiver]
        assert (probe.symbols(), probe.errors()) == (symbols, row.errors)


@pytest.mark.parametrize("samples", [1, 100, 13_965, 13_966, 13_967, 40_001])
def test_any_stream_comes_out_whole_whatever_the_chunks(samples):
    field = launched(STANDARD, 1300)[0][:samples]
    outputs = [through(kerr.fiber(STANDARD, 3), field, max_items=n) for n in (97, 10**8)]
    assert len(outputs[0]) == samples
    np.testing.assert_array_equal(*outputs)


@pytest.mark.parametrize("symbols", [1, 30, 1000])
def test_the_whole_link_loses_nothing_at_the_ends(symbols):
    """Over 800 km the channels walk 22 symbols out of the stream's window."""
    link = STANDARD.replace(gamma_per_w_km=0, span_km=80, spans=10)
    inputs = launched(link, symbols)
    outputs = through(kerr.split_step_channel(link, noise=False), *inputs, outputs=2, max_items=333)
    assert max(map(error_db, outputs, inputs)) < -30  # the filters take a little of the pulse


def test_a_bypass_longer_than_any_buffer_does_not_deadlock():
    link = kerr.Link(
        sps=4,
        symbol_rate=100e9,
        gamma_per_w_km=0,
        beta2_ps2_km=-21.7,
        spacing_hz=400e9,
        interferers=0,
        spans=50,
        span_km=80,
    )
    assert (
        wdm.dispersion_filter(line_of(link).dispersion, signal_of(link)).margins[2] / link.sps
        > 65_536
    )
    chain = Chain(link, ["mfs-md"], 400_000, channel=kerr.split_step_channel)
    finish(chain.top)
    assert chain.probes["mfs-md"].symbols() == 400_000


def test_memory_does_not_grow_with_the_stream():
    script = (
        f"import sys; sys.path.insert(0, {str(ROOT / 'tests/support')!r}); from helpers import *;"
        "link = kerr.Link(sps=32, beta2_ps2_km=-21.7, gamma_per_w_km=0);"
        "finish(Chain(link, ['mfs-pr'], int(sys.argv[1]), channel=kerr.split_step_channel).top)"
    )
    short, long = (peak_megabytes(sys.executable, "-c", script, n) for n in ("100000", "1000000"))
    assert long < short + 20  # the longer stream is 256 MB


def test_a_nan_spoils_only_its_frames():
    field = launched(STANDARD, 1500)[0]
    clean = through(kerr.fiber(STANDARD, 1), field)
    field[20_000] = np.nan
    spoilt = np.flatnonzero(through(kerr.fiber(STANDARD, 1), field) != clean)
    assert (spoilt.min(), spoilt.max() + 1) == (13_966, 2 * 13_966)  # the one frame that holds it


def test_the_best_eta_scale_helps_on_dispersive_fibre():
    settings = {"channel": "split-step", "receivers": "ss-map", "symbols": 20_000, "errors": 0}
    (plain,) = kerr.sweep(STANDARD, [8], **settings).rows
    (best,) = kerr.sweep(STANDARD, [8], eta_scale="best", training_symbols=4096, **settings).rows
    (fixed,) = kerr.sweep(STANDARD, [8], eta_scale=best.eta_scale, **settings).rows
    assert z_score(best.errors, 20_000, plain.errors, 20_000) < -2 * SIGMAS
    assert fixed == best


def test_limits():
    with pytest.raises(ValueError, match=r"sps: 7 .* the least that can is 8"):
        kerr.split_step_channel(kerr.Link(sps=7))
    with pytest.raises(ValueError, match=r"memory.*limit"):
        kerr.fiber(STANDARD.replace(sps=1000, spans=10))
    with pytest.raises(ValueError, match="limit of 20000 steps"):
        kerr.fiber(quiet_link(sps=32, beta2_ps2_km=-1, power_dbm=40))
    with pytest.raises(ValueError, match="steps, spans"):
        kerr.fiber(STANDARD.replace(spans=101, power_dbm=0), steps=5000)
