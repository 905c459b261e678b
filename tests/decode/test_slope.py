# SPDX-License-Identifier: GPL-3.0-or-later
"""The sign of the slope, on fields that are built from a fibre's data sheet alone."""

import json
from typing import NamedTuple

import numpy as np
import pytest
from decoding import run
from gnuradio import kerr
from gr_kerr._decode import slope
from numpy.fft import fft, fftfreq, fftshift, ifft, ifftshift

LIGHT_NM_HZ, PERIODS, SNR_DB = 299_792_458e9, 2**14, 18
SIGNAL = {"pulse": "rrc", "sps": 2, "interferers": 0, "power_dbm": 0, "gamma_per_w_km": 0}

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def phase_per_km(f_hz, carrier_hz, span, wavelength_nm):
    """With the carrier exp(+iwt), as a radio has it; and in the frame of that carrier's delay."""

    def delay_s(hz):
        nm = LIGHT_NM_HZ / (LIGHT_NM_HZ / wavelength_nm + hz) - wavelength_nm
        return 1e-12 * (span["dispersion_ps_nm_km"] * nm + span["slope_ps_nm2_km"] * nm**2 / 2)

    delays = delay_s(carrier_hz + fftshift(f_hz)) - delay_s(carrier_hz)
    phases = ifftshift(-2 * np.pi * (np.cumsum(delays) - delays / 2) * f_hz[1])
    return (phases - phases[0])[:, None]


class Field(NamedTuple):
    link: kerr.Link
    sent: np.ndarray
    spectrum: np.ndarray  # as it is launched, at unit power
    f_hz: np.ndarray
    phase: np.ndarray  # of the whole route


def launched(link, rng):
    sent = rng.integers(len(link.points), size=(PERIODS, link.polarizations))
    f = fftfreq(2 * PERIODS, 0.5)[:, None]
    pulse = 2 * np.cos(np.pi / 2 * np.clip((abs(f) - 0.5) / link.rolloff + 0.5, 0, 1))
    timing = np.exp(-0.5j * np.pi * f)  # symbol k peaks at sample 2 k + 1/2
    return sent, np.tile(fft(link.points[sent], axis=0), (2, 1)) * pulse * timing


def random_field(seed, km=None, **fixed):
    rng = np.random.default_rng(seed)
    rate, count = rng.uniform(80e9, 130e9), int(rng.integers(15, 30))
    most = min(20, 1.2e24 / (rate**2 * count))  # ps/nm/km that spread a symbol over 800 periods
    kinds = [
        {
            "dispersion_ps_nm_km": most * rng.uniform(-0.3, 1),
            "slope_ps_nm2_km": rng.uniform(0.05, 0.09),
        }
        for _ in range(1 + seed % 2)
    ]
    spans = [{**kinds[k % len(kinds)], "span_km": (km or 80 * count) / count} for k in range(count)]
    fields = {"route": spans} if seed % 2 else {"spans": count, **spans[0]}
    place = int(rng.integers(3))
    if seed % 3 == 0:
        fields |= {"interferers": 2, "own_channel": place}
    fields |= {
        "constellation": str(rng.choice(["qpsk", "16qam"])),
        "polarizations": int(rng.integers(1, 3)),
        "rolloff": rng.uniform(0.08, 0.4),
        "wavelength_nm": rng.uniform(1530, 1600),
    }
    link = kerr.Link(**SIGNAL | fields | fixed, symbol_rate=rate, spacing_hz=1.5 * rate)
    f_hz, carrier_hz = fftfreq(2 * PERIODS, 0.5 / rate), (place - 1) * 1.5 * rate * (seed % 3 == 0)
    phase = sum(s["span_km"] * phase_per_km(f_hz, carrier_hz, s, link.wavelength_nm) for s in spans)
    return Field(link, *launched(link, rng), f_hz, phase)


def noisy(samples, link, rng, sps=2):
    noise = rng.standard_normal((*samples.shape, 2)) @ [1, 1j] * np.sqrt(sps / 2)
    scale = np.sqrt(link.power_w / link.polarizations)
    return np.squeeze(scale * (samples + noise * 10 ** (-SNR_DB / 20)))


def aligned(field, kind):
    """Of our kind, which is the real one's mirror image; in the textbook's signs; or a radio's."""
    phase = {
        "mirrored": -field.phase,
        "textbook": -np.roll(field.phase[::-1], 1, axis=0),
        "radio": field.phase,
    }[kind]
    samples = ifft(field.spectrum * np.exp(1j * phase), axis=0)
    return noisy(samples, field.link, np.random.default_rng(0))


def scoped(field, kind, seed):
    """At 2.5 samples a symbol, with a delay, a rotation, an offset, and perhaps inverted."""
    rng, link = np.random.default_rng([seed, 1]), field.link
    phase = field.phase * (-1 if kind == "mirrored" else 1)
    delay = 2 * np.pi * field.f_hz[:, None] / link.symbol_rate * rng.uniform(-300, 300)
    halves = np.split(field.spectrum * np.exp(1j * (phase + delay)), 2)
    pols = link.polarizations
    samples = 1.25 * ifft(np.vstack([halves[0], np.zeros((PERIODS // 2, pols)), halves[1]]), axis=0)
    samples = samples @ np.linalg.qr(rng.standard_normal((pols, pols, 2)) @ [1, 1j])[0]
    samples *= np.exp(2j * np.pi * rng.uniform(-0.01, 0.01) * np.arange(len(samples)))[:, None]
    samples = samples[1000:-1000]  # which the delay has wrapped round
    return noisy(samples.conj() if rng.random() < 0.5 else samples, link, rng, 2.5)


def own(samples, link, sps):
    return kerr.mfs_demod(link).process(kerr.dispersion_compensator(link).process(samples))


def assert_decoded(results, kind):
    """8,000 symbols give an SNR to 0.05 dB, and the adaptive receiver costs up to 0.25."""
    field = "mirrored" if kind == "mirrored" else "real"
    assert results.slope_sign == {"field": field, "basis": "known symbols"}
    for row in results.rows:
        assert SNR_DB - 0.25 * ("coherent" in row.receiver) - 0.23 < row.snr_db < SNR_DB + 0.23


@pytest.mark.parametrize("seed", range(6))
def test_every_receiver_of_an_aligned_capture(seed):
    field, kind = random_field(seed), ("radio", "textbook", "mirrored")[seed // 2]
    receivers = ["edc", "dbp:0.1", "coherent", own]
    flags = {"sent": field.sent, "conjugate": kind == "radio", "training_symbols": 4096}
    results = kerr.decode(aligned(field, kind), field.link, receivers=receivers, **flags)
    assert_decoded(results, kind)
    assert results.link == field.link


@pytest.mark.parametrize("seed", range(6, 12))
def test_an_unknown_delay_carrier_and_rate(seed):
    field, kind = random_field(seed), "radio" if seed < 10 else "mirrored"
    flags = {"sample_rate": 2.5 * field.link.symbol_rate, "receivers": "coherent,dbp:0.1+coherent"}
    samples = scoped(field, kind, seed)
    assert_decoded(kerr.decode(samples, field.link, sent=field.sent, taps=11, **flags), kind)


@pytest.mark.parametrize("rolloff", [0.1, 1])
def test_our_own_array_whose_first_symbols_are_cut(rolloff):
    """A lock on those alone is poor, and without noise a wide roll-off leaves the taps free."""
    fibre = {"spans": 25, "dispersion_ps_nm_km": 17, "slope_ps_nm2_km": 0.058}
    rates = {"symbol_rate": 64e9, "spacing_hz": 128e9, "rolloff": rolloff}
    link = kerr.Link.preset("long-haul", constellation="qpsk", **SIGNAL | fibre | rates)
    sent = kerr.symbol_source(link).process(2 * PERIODS)
    samples = kerr.fiber(link, noise=False).process(kerr.modulator(link).process(sent))
    results = kerr.decode(samples, link, sent=sent, receivers="edc")
    assert results.slope_sign == {"field": "mirrored", "basis": "known symbols"}
    assert results.rows[0].snr_db > 55


@pytest.mark.parametrize("kind", ["radio", "mirrored"])
@pytest.mark.parametrize("periods", [1000, 1500])
def test_known_symbols_that_end_soon_after_the_cut_ones(kind, periods):
    span = {"dispersion_ps_nm_km": 17, "slope_ps_nm2_km": 0.058}
    signal = {"constellation": "qpsk", "symbol_rate": 64e9, "spacing_hz": 128e9, "rolloff": 0.1}
    link = kerr.Link(**SIGNAL | span | signal, polarizations=2, spans=25, span_km=80)
    f_hz = fftfreq(2 * PERIODS, 1 / link.sample_rate)
    phase = 2000 * phase_per_km(f_hz, 0, span, 1550)
    field = Field(link, *launched(link, np.random.default_rng(0)), f_hz, phase)
    with pytest.warns(UserWarning, match="end before|coherent lost"):
        results = kerr.decode(np.roll(aligned(field, kind), 77, 0), link, sent=field.sent[:periods])
    expected = "real" if kind == "radio" else kind
    assert results.slope_sign == {"field": expected, "basis": "known symbols"}


def test_edc_takes_a_scale_at_which_the_adaptive_receiver_overflows():
    field = random_field(4)
    flags = {"sent": field.sent, "receivers": "edc", "training_symbols": 4096}
    assert_decoded(kerr.decode(1e17 * aligned(field, "mirrored"), field.link, **flags), "mirrored")


def test_only_an_adaptive_receiver_has_all_searched_for_a_lock(monkeypatch):
    field, limits = random_field(0), []
    monkeypatch.setattr(slope, "first_lock", lambda _, most_pieces, __: limits.append(most_pieces))
    for receivers in "edc", "edc,coherent":
        with pytest.warns(UserWarning, match="unrelated|no lock"):
            kerr.decode(
                aligned(field, "mirrored")[:16_000], field.link, seed=1, receivers=receivers
            )
    assert [limit is None for limit in limits] == [False, False, True, True]


def test_back_propagation_of_a_nonlinear_real_field():
    """At the zero-dispersion wavelength, where all the dispersion between steps is the slope's."""
    span = {"dispersion_ps_nm_km": 0, "slope_ps_nm2_km": 0.09}
    fields = {"spans": 10, "span_km": 100, "loss_db_km": 0, "gamma_per_w_km": 0.4, "rolloff": 0.2}
    link = kerr.Link(**SIGNAL | fields | span, symbol_rate=128e9, spacing_hz=200e9)
    sent, spectrum = launched(link, np.random.default_rng(1))
    half = np.exp(5j * phase_per_km(fftfreq(2 * PERIODS, 1 / link.sample_rate), 0, span, 1550))
    for _ in range(100):
        samples = ifft(spectrum * half, axis=0)
        spectrum = fft(samples * np.exp(-4j * link.power_w * abs(samples) ** 2), axis=0) * half
    samples = ifft(spectrum[:, 0]) * link.power_w**0.5
    flags = {"sent": sent, "conjugate": True, "receivers": "edc,dbp:2"}
    edc, dbp = kerr.decode(samples, link, **flags).rows
    assert dbp.snr_db > edc.snr_db + 15


def test_a_pulse_that_the_adaptive_receiver_does_not_take():
    fibre = {"spans": 30, "span_km": 80, "dispersion_ps_nm_km": 1, "slope_ps_nm2_km": 0.08}
    link = kerr.Link(**SIGNAL | fibre | {"pulse": "gaussian", "sps": 8}, symbol_rate=40e9)
    sent = kerr.symbol_source(link).process(6000)
    spectrum = fft(kerr.modulator(link).process(sent))
    phase = 2400 * phase_per_km(fftfreq(len(spectrum), 1 / link.sample_rate), 0, fibre, 1550)[:, 0]
    for field, sign in ("real", 1), ("mirrored", -1):
        flags = {"sent": sent, "receivers": "edc", "conjugate": field == "real"}
        results = kerr.decode(ifft(spectrum * np.exp(1j * sign * phase)), link, **flags)
        assert results.slope_sign == {"field": field, "basis": "known symbols"}
        assert results.rows[0].snr_db > 35


def test_without_known_symbols_the_field_is_real():
    field = random_field(2, constellation="qpsk")
    results = kerr.decode(aligned(field, "radio"), field.link, taps=5)
    assert results.slope_sign == {"field": "real", "basis": "assumed"}
    points = results.points["coherent"][4000:-4000]
    errors = abs(points[:, None] - field.link.points).min(axis=1)
    assert -10 * np.log10(np.mean(errors**2)) > SNR_DB - 0.5


def test_auto_keeps_the_fibres_own_sign_of_dispersion():
    span = {"dispersion_ps_nm_km": 17, "slope_ps_nm2_km": 0.058}
    link = kerr.Link(**SIGNAL | span, symbol_rate=90e9, spacing_hz=150e9, rolloff=0.2)
    f_hz = fftfreq(2 * PERIODS, 1 / link.sample_rate)
    phase = 900 * phase_per_km(f_hz, 0, span, 1550)
    field = Field(link, *launched(link, np.random.default_rng(0)), f_hz, phase)
    flags = {"sent": field.sent, "sample_rate": 225e9, "slope_ps_nm2_km": 0.058}
    assert_decoded(kerr.decode(scoped(field, "radio", 0), auto=True, **flags), "radio")


def test_a_slope_too_small_to_tell_is_not_claimed():
    field = random_field(4, km=5)
    flags = {"sent": field.sent, "sample_rate": 2.5 * field.link.symbol_rate}
    results = kerr.decode(scoped(field, "radio", 4), field.link, **flags)
    assert results.slope_sign == {"field": "real", "basis": "unsure"}


def test_the_command_reports_it(tmp_path, capsys):
    def reported(source, *flags):
        out = tmp_path / "out"
        assert run("decode", source, *flags, "--out", out, "--overwrite") == []
        return json.loads((out / "ser.json").read_text())["slope_sign"], capsys.readouterr().out

    flags = ["--preset", "long-haul", "--interferers", 0, "--sps", 2, "--spans", 20]
    flags += ["--symbol-rate", 100e9, "--spacing-hz", 150e9, "--power-dbm", 2]
    stated = ["--slope-ps-nm2-km", 0.058]
    run("record", tmp_path / "a", *flags, *stated, "--symbols", 20_000, "--no-compensate")
    sign, said = reported(tmp_path / "a")
    assert sign == {"field": "mirrored", "basis": "metadata"}
    assert "time-mirrored field, since gr_kerr record made the file" in said
    np.save(tmp_path / "a.npy", kerr.read_capture(tmp_path / "a").samples)
    sign, said = reported(tmp_path / "a.npy", *flags, *stated, "--seed", 0)
    assert sign == {"field": "mirrored", "basis": "known symbols"}
    assert "as the known symbols show" in said
    sign, said = reported(tmp_path / "a.npy", *flags, "--seed", 0, "--receivers", "coherent")
    assert (sign, "slope" in said) == (None, False)
