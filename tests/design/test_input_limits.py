# SPDX-License-Identifier: GPL-3.0-or-later
"""The warning for an input that is not the link's own signal, on arrays."""

import re

import numpy as np
import oracle
import pytest
from fiber_inputs import FOREIGN, any_link, band, channels, foreign, heard, padded, quietly
from gnuradio import kerr
from gr_kerr import _native
from gr_kerr._design import split_step
from gr_kerr._design.wiring import run_whole
from helpers import error_db

LINK = kerr.Link(
    pulse="rrc", sps=8, symbol_rate=32e9, interferers=0, span_km=80, beta2_ps2_km=-21.7, power_dbm=6
)
GRID = LINK.replace(interferers=2, spacing_hz=50e9, power_dbm=0)
OWN = band(LINK, 2048)
SECONDS = np.arange(len(OWN)) / LINK.sample_rate
TONES = np.sqrt(2 * LINK.power_w) * np.cos(2 * np.pi * 12e9 * SECONDS)


def complaint(block, *inputs, piece=10**9):
    """What `process` would warn of, without the cost of the fibre."""
    link, kernel = block._state.current()
    check = _native.input_check(kernel, block._state.limits(link))
    for first in range(0, len(inputs[0]), piece):
        check.push([field[first : first + piece] for field in inputs])
    check.finish()
    return check.complaint


def figures(block, field):
    (text,) = heard(block, field)[1]
    return text, [float(figure) for figure in re.findall(r"([\d.]+) (?:dBm|GHz|%)", text)]


def test_tones_are_named_at_the_callers_line_and_the_output_is_the_kernels():
    with pytest.warns(
        UserWarning, match="^fiber input 0 .* line at -?12.0 GHz.*Give steps"
    ) as said:
        output = kerr.fiber(LINK, 3).process(TONES)
    assert [warning.filename for warning in said] == [__file__]
    assert figures(kerr.fiber(LINK), TONES)[1][0] == pytest.approx(50, abs=2)
    np.testing.assert_array_equal(output, run_whole(split_step.fiber(LINK, 3), TONES))


def test_a_power_is_named():
    text, (measured, expected) = figures(kerr.fiber(LINK), OWN * 10 ** (3 / 20))
    assert "set power_dbm" in text
    assert (measured, expected) == (pytest.approx(9, abs=0.3), 6)


def test_a_shifted_spectrum_is_named():
    shifted = OWN * np.exp(2j * np.pi * 40e9 * SECONDS)
    _, (measured, _, _, expected) = figures(kerr.fiber(LINK), shifted)
    assert (measured, expected) == pytest.approx((40 + 16, 16.3), abs=0.5)


def test_two_channels_with_a_dark_one_between_them():
    """Their idler falls on another dark one."""
    link = kerr.Link.preset("long-haul", spans=1, polarizations=1)
    centre, lowest, *_ = channels(link, 2048, 0)
    field = kerr.wdm_mux(link).process(centre, lowest, *[0 * centre] * 3)
    is_idler = abs(np.fft.fftfreq(len(field), 1 / link.sample_rate) - 100e9) < 12e9
    (rough, (text,)), (fine, said) = (
        heard(kerr.fiber(link, noise=False, steps=steps), field) for steps in (None, 1000)
    )
    spectra = np.fft.fft([rough, fine] * np.hanning(len(field)))[:, is_idler]
    assert np.linalg.norm(spectra[0]) > 2 * np.linalg.norm(spectra[1])
    assert -66 < float(re.search(r"hole in its spectrum at (\S+) GHz", text)[1]) < -34
    assert said == []


@pytest.mark.parametrize(("apart_hz", "is_a_hole"), [(1e9, False), (18e9, True)])
def test_two_bands_within_one_channel(apart_hz, is_a_hole):
    is_kept = abs(np.fft.fftfreq(len(OWN), 1 / LINK.sample_rate)) > apart_hz / 2
    assert (
        "hole" in complaint(kerr.fiber(LINK), np.fft.ifft(np.fft.fft(OWN) * is_kept))
    ) == is_a_hole


def test_peaks_are_named():
    bursts = 3 * OWN * (np.arange(len(OWN)) % 800 < 80)
    text, (measured, expected) = figures(kerr.fiber(LINK), bursts)
    assert "peaks" in text
    assert measured == pytest.approx(10 * np.log10(1e3 * abs(bursts).max() ** 2), abs=1)
    assert expected == 6


@pytest.mark.parametrize("at", [300, 8192, 12_000])
def test_one_short_pulse_in_silence(at):
    pulse = 0.2 / np.cosh(np.clip((np.arange(len(OWN)) - at) / 1.0, -80, 80))
    assert complaint(kerr.fiber(LINK), pulse)


def test_given_steps_are_the_cure_and_are_quiet():
    link = kerr.Link(power_dbm=13, interferers=0, span_km=80, loss_db_km=0.2, beta2_ps2_km=-21.7)
    turns = np.pi * 100e9 * np.arange(65536) / link.sample_rate
    decay = 0.2 / 4.343 - 21.7e-24j * (2 * np.pi * 100e9) ** 2
    idler_w = 1.27**2 * 1e-6 * abs(np.expm1(-decay * 80) / decay) ** 2
    for steps, is_wrong in (None, True), (1000, False):
        output, said = heard(kerr.fiber(link, noise=False, steps=steps), 0.2 * np.cos(turns))
        got_w = abs(np.mean((output * np.exp(-3j * turns))[20000:40000])) ** 2
        assert (abs(10 * np.log10(got_w / idler_w)) > 2) == bool(said) == is_wrong


@pytest.mark.parametrize(
    "make",
    [
        kerr.fiber,
        lambda link: kerr.fiber(link, steps=3),
        lambda link: kerr.fiber(link.replace(beta2_ps2_km=0)),
        kerr.split_step_channel,
        lambda link: kerr.split_step_channel(link.replace(spans=0, osnr_db=20)),
        kerr.memoryless_channel,
        kerr.coupled_channel,
        lambda link: kerr.back_propagation(link, 1),
    ],
)
def test_an_unscaled_input(make):
    block = make(LINK)
    text, (measured, expected) = figures(block, OWN / np.sqrt(LINK.power_w))
    assert text.startswith(f"{type(block).__name__} input 0 has a mean power")
    assert (measured, expected) == (pytest.approx(30, abs=0.5), 6)
    assert heard(block, OWN)[1] == []


@pytest.mark.parametrize("make", [kerr.split_step_channel, kerr.memoryless_channel])
def test_each_input_has_its_own_power(make):
    link = GRID.replace(interferer_power_dbm=-12)
    own, first, second = channels(link, 300, 0)
    assert heard(make(link), own, first, second)[1] == []
    (text,) = heard(make(link), own, first, own)[1]
    assert re.search("input 2 .* has -12.0 dBm", text)


def test_a_change_of_link_changes_the_limits():
    block = kerr.fiber(LINK)
    block.set_link(LINK.replace(power_dbm=0))
    assert "has 0.0 dBm" in figures(block, OWN)[0]


def test_a_fault_late_in_a_long_stream_is_found_however_that_is_cut():
    block, field = kerr.fiber(LINK), np.concatenate([band(LINK, 30_000), *[TONES] * 3])
    (text,) = {complaint(block, field, piece=piece) for piece in (997, 8192, 10**9)}
    assert "spectral line" in text


def test_what_the_steps_serve_is_quiet():
    block, own = kerr.fiber(GRID), band(GRID, 3000)
    weak = GRID.replace(power_dbm=-25, noise_figure_db=10, span_km=150)
    with_a_gap = own * (np.arange(len(own)) % 4000 < 1500)
    for field in own / 10, channels(GRID, 3000, 0)[0], with_a_gap, 0 * own, own[:0], own * np.nan:
        assert heard(block, field)[1] == []
    for link in GRID, weak:  # after another fibre, with its dispersion and its noise
        assert complaint(kerr.fiber(link), kerr.fiber(link).process(band(link, 3000))) == ""
    assert heard(kerr.fiber(LINK.replace(gamma_per_w_km=0)), 1e3 * TONES)[1] == []


@pytest.mark.parametrize("pulse", ["gaussian", "triangular", "rectangular"])
def test_a_lone_channel_needs_no_multiplexer(pulse):
    link = kerr.Link(pulse=pulse, interferers=0, sps=32, beta2_ps2_km=-21.7)
    assert complaint(kerr.fiber(link), *channels(link, 2000, 0)) == ""


def test_no_false_alarms_on_random_links():
    """Each window's chance is 1e-9 by design, so none of these 960 may warn."""
    said = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        link = any_link(rng)
        makers = kerr.fiber, kerr.split_step_channel, kerr.wdm_mux
        fiber, whole, mux = (quietly(make, link) for make in makers)
        fixed = quietly(kerr.split_step_channel, link, steps=1)
        for symbols in 1, 3, 10, 30, 100, 300, 1025, 2500:
            padding = rng.integers(0, 3000, 2) * rng.integers(2)
            sent = [padded(field, *padding) for field in channels(link, symbols, seed + symbols)]
            texts = (
                complaint(fiber, mux.process(*sent)),
                *(complaint(b, *sent) for b in (whole, fixed)),
            )
            said += [(seed, symbols, text) for text in texts if text]
    assert said == []


def test_an_error_well_beyond_the_accuracy_is_never_silent():
    """The limits allow 5 dB more error than the own signal has, which is 3 dB under -45."""
    wrong = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        link = LINK.replace(
            pulse=str(rng.choice(["rrc", "gaussian"])),
            symbol_rate=rng.uniform(10e9, 20e9),
            sps=16,
            spacing_hz=60e9,
            interferers=int(rng.integers(2)),
            power_dbm=rng.uniform(0, 8),
            loss_db_km=0.2,
        )
        block, own = quietly(kerr.fiber, link, noise=False, accuracy_db=-45), band(link, 448, seed)
        for kind in FOREIGN:
            field = padded(foreign(rng, kind, own), 512, 512)
            output, said = heard(block, field)
            finer = quietly(kerr.fiber(link, noise=False, steps=600).process, field)
            if error_db(output, finer) > -38:
                wrong.append((seed, kind, bool(said)))
        if seed == 0:
            assert error_db(finer, oracle.propagate(link, field, 1000)) < -50
    assert len(wrong) >= 15
    assert [case for case in wrong if not case[2]] == []
