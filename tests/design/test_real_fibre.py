# SPDX-License-Identifier: GPL-3.0-or-later
"""Routes, slope, Raman tilt and the own channel's place, in the fibre and its receivers."""

import json
from functools import cache

import numpy as np
import oracle
import pytest
import real_fibre
from gnuradio import kerr
from gr_kerr import _native
from gr_kerr._design import birefringence, split_step, steps
from gr_kerr._model.link import already_warned, grid_of, line_at_carrier, line_of, power_map_of
from gr_kerr._model.user_link import link_for_user
from helpers import error_db, refusal, succeeds
from real_fibre import LINK, ROUTE

LINEAR = LINK.replace(gamma_per_w_km=0, route=[{**span, "gamma_per_w_km": 0} for span in ROUTE])


@cache
def period():
    return oracle.nyquist_band(LINK, 256, np.random.default_rng(1))


def through(block):
    """The middle one of several periods."""
    return block.process(np.tile(period(), (5, 1)))[2 * len(period()) :][: len(period())]


def snr_db(link, sent, points):
    x, y = link.points[sent][1000:-1000], points[1000:-1000]
    return -error_db(y * np.vdot(x, x) / np.vdot(x, y), x)


@pytest.mark.parametrize("shape", [(9, 0.06, -0.01), (4e4, -3, 0.4)], ids=["gentle", "steep"])
def test_a_shaped_step(simd, shape):
    field, f = period()[:, 0], np.fft.fftfreq(len(period()))
    kernel = _native.split_step((len(f), 0), 1, [0], [0], (), [1], (), 0, 0, (), 0, [shape])
    response = np.exp(1j * shape[0] * f**3 + shape[1] * f + shape[2])
    assert error_db(kernel.run([field])[0], np.fft.ifft(np.fft.fft(field) * response)) < -110


@pytest.mark.parametrize("link", [LINK, LINK.replace(route=None, spans=2)], ids=["route", "alike"])
def test_the_fibre_against_numpy(link):
    with already_warned():
        link = link.replace(raman_per_w_km_thz=40)
    actual = through(kerr.fiber(link, noise=False, steps=300))
    expected = real_fibre.propagated(link, period(), 600)
    assert error_db(actual, expected) < -65
    untilted = through(kerr.fiber(link.replace(raman_per_w_km_thz=0), noise=False, steps=300))
    assert error_db(untilted, expected) > -55


def test_back_propagation_undoes_the_band():
    sent = np.tile(period(), (5, 1))
    received = kerr.fiber(LINK, noise=False, steps=100).process(sent)
    undone = kerr.back_propagation(LINK, 100).process(received)
    assert error_db(undone[2048:-2048], sent[2048:-2048]) < -70


@pytest.mark.parametrize("count", [1 / 3, 2 / 3, 1.5])
def test_steps_that_straddle_spans_hold_all_of_the_route(count):
    plan, f = steps.split(grid_of(LINK), line_of(LINK), count)[0], 0.3
    phase = sum(real_fibre.beta(LINK, s, f * LINK.sample_rate) * s["span_km"] for s in ROUTE)
    assert plan.linear[:, :2].sum(axis=0) @ [f**2, f**3] == pytest.approx(phase)
    assert plan.linear[:, 2:].sum(axis=0) == pytest.approx([0, 0], abs=1e-12)
    assert plan.kerr_rad_w.sum() == pytest.approx(LINK.eta)


def test_raman_profiles_solve_the_coupled_power_equations():
    link = kerr.Link.preset("c-band", power_dbm=4, interferer_power_dbm=2, own_channel=7)
    span, thz = line_of(link).fibers[0], np.r_[7, :7, 8:96] * 0.05
    powers = launched = 1e-3 * 10 ** np.r_[0.4, [0.2] * 95]
    for _ in range(4000):
        powers = powers * np.exp(0.02 * (0.028 * (thz - thz[:, None]) @ powers - 0.2 / 4.3429448))
    profiles = span.power_profiles(grid_of(link), np.array([80]))
    assert profiles[:, 0] == pytest.approx(powers / launched, 1e-3)


def test_a_drained_channel_gets_more_noise():
    link = LINEAR.replace(power_dbm=12)
    noise = kerr.fiber(link, 3).process(np.zeros((2**17, 2)))
    density = abs(np.fft.fft(noise, axis=0)) ** 2 / (len(noise) * link.sample_rate)
    f = np.fft.fftfreq(len(noise), 1 / link.sample_rate)
    for carrier in real_fibre.carriers_hz(link):
        measured = density[abs(f - carrier) < 12e9].mean()  # of 24,576 bins
        assert measured / real_fibre.noise_w_hz(link, carrier) == pytest.approx(1, abs=0.029)
    lines = line_at_carrier(link), line_at_carrier(link).with_dispersion_times(0, 0)
    for seen in (link, *(link_for_user(link, line) for line in lines)):
        assert seen.n0 / real_fibre.noise_w_hz(link, 50e9) == pytest.approx(1)


def test_the_own_channel_alone_has_its_own_kerr_phase():
    eta = 0
    for span in ROUTE:
        z = (np.arange(500) + 0.5) / 500 * span["span_km"]
        length = np.mean([real_fibre.profile(LINK, span, km, 50e9) for km in z]) * span["span_km"]
        eta += 8 / 9 * span.get("gamma_per_w_km", 1.3) * length
    undone = sum(fiber.kerr_rad_w for fiber in line_at_carrier(LINK).fibers)
    for seen in (undone, link_for_user(LINK, line_at_carrier(LINK)).eta):
        assert seen == pytest.approx(eta, 1e-4) != LINK.eta


@pytest.mark.parametrize("place", [0, 2])
def test_compensators_undo_the_dispersion_at_the_own_carrier(place):
    link, sent = LINEAR.replace(own_channel=place), np.random.default_rng(0).integers(16, size=6000)
    launched = kerr.modulator(link).process(sent)
    common = {"noise": False, "make_neighbours": True, "output_sps": 2}
    dispersed = kerr.split_step_channel(link, compensate=False, **common).process(launched)
    for undone in (
        kerr.split_step_channel(link, **common).process(launched),
        kerr.dispersion_compensator(link, input_sps=2).process(dispersed),
        kerr.dispersion_compensator(link.replace(sps=2)).process(dispersed),
        kerr.back_propagation(link, 1, input_sps=2).process(dispersed),
    ):
        assert snr_db(link, sent, kerr.mfs_demod(link, input_sps=2).process(undone)) > 50
    with pytest.warns(UserWarning, match="^output_sps: with a slope"):
        kerr.split_step_channel(link, compensate=False)


def test_each_span_has_the_birefringence_of_its_length():
    link = LINK.replace(pmd_ps_sqrt_km=0.5)
    drawn = birefringence.span_plates(line_of(link), link.sample_rate, 0)
    spans = [steps.of_span(span, 5) for span in power_map_of(link).spans]
    plates = [rows for _, rows in map(birefringence.with_plates, spans, drawn)]
    squares_ps2 = [np.sum((rows[:, 2].real / link.sample_rate * 1e12) ** 2) for rows in plates]
    assert squares_ps2 == pytest.approx([3 * np.pi / 8 * 0.25 * s["span_km"] for s in ROUTE])


def swept(link, receivers):
    results = kerr.sweep(
        link,
        [link.power_dbm],
        receivers=receivers,
        symbols=16_384,
        errors=0,
        training_symbols=4096,
        steps=40,
        jobs=1,
    )
    return [row.snr_db for row in results.rows]


def test_the_receivers_of_a_sweep_undo_a_route():
    link = LINK.replace(power_dbm=4, interferer_power_dbm=-20)
    limit_db = 10 * np.log10(link.power_w / (2 * 32e9 * real_fibre.noise_w_hz(link, 50e9)))
    edc, dbp, full, adaptive = swept(link, "edc,dbp:8,dbp-full,dbp:8+coherent")
    assert edc < limit_db - 3
    assert [dbp, full] == pytest.approx([limit_db] * 2, abs=0.25)
    assert adaptive == pytest.approx(limit_db, abs=0.6)


@pytest.mark.parametrize("place", [{"interferers": 1}, {"interferers": 2, "own_channel": 0}])
def test_dbp_full_decides_right_off_the_centre(place):
    link = kerr.Link.preset("long-haul", spans=1, sps=8, **place)
    counts = {"symbols": 2048, "training_symbols": 1024, "steps": 10, "jobs": 1}
    assert kerr.sweep(link, 0, receivers="dbp-full", **counts).rows[0].errors == 0


def test_coherent_follows_lasers_and_birefringence_on_a_route():
    link = LINEAR.replace(power_dbm=-10, pmd_ps_sqrt_km=0.5, linewidth_hz=2e4)
    limit_db = 10 * np.log10(link.power_w / (2 * 32e9 * real_fibre.noise_w_hz(link, 50e9)))
    assert swept(link, "coherent") == pytest.approx([limit_db], abs=0.4)


def test_a_recording_keeps_its_route(tmp_path):
    (table := tmp_path / "route.csv").write_text("span_km,beta2_ps2_km\n90,-21\n60,-5\n")
    flags = "--polarizations 2 --pulse rrc --symbol-rate 32e9 --spacing-hz 50e9 --sps 8 "
    flags += "--interferers 2 --own-channel 0 --slope-ps-nm2-km 2 --gamma-per-w-km 0 "
    flags += "--symbols 16384 --no-compensate --output-sps 2"
    succeeds("record", tmp_path / "r", "--route", table, *flags.split())
    meta = tmp_path / "r.sigmf-meta"
    assert json.loads(meta.read_text())["global"]["kerr:format_version"] == 3
    results = kerr.decode(meta, receivers="edc")
    limit_db = 10 * np.log10(1e-3 / (2 * 32e9 * real_fibre.noise_w_hz(results.link, -50e9)))
    assert results.rows[0].snr_db == pytest.approx(limit_db, abs=0.25)
    with pytest.raises(ValueError, match="does not undo dispersion"):
        kerr.decode(meta, receivers="mfs-md")


def test_too_wide_a_band_names_the_coupled_channel(tmp_path):
    line = refusal("sweep", "--preset", "c-band", "--channel", "split-step", "--out", tmp_path)
    assert "cannot hold a grid" in line
    assert "--channel coupled" in line
    for block in (kerr.split_step_channel, kerr.fiber):
        with pytest.raises(ValueError, match="--channel coupled"):
            block(kerr.Link.preset("c-band", sps=256))
    for block in (kerr.memoryless_channel, kerr.split_step_channel, kerr.fiber, kerr.wdm_mux):
        with pytest.raises(ValueError, match=r"^interferers: .* at most 128.*coupled"):
            block(kerr.Link(interferers=129))
    with pytest.raises(ValueError, match=r"^raman_per_w_km_thz: the memoryless"):
        kerr.memoryless_channel(kerr.Link(raman_per_w_km_thz=0.028))


def test_a_slow_link_says_how_slow(monkeypatch):
    monkeypatch.setattr(split_step.trials, "warn_if_aliased", lambda *_: None)
    with pytest.warns(UserWarning, match=r"roughly \d+ minutes .*\(--channel coupled"):
        kerr.fiber(kerr.Link.preset("long-haul", interferers=20, sps=64))
