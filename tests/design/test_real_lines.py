# SPDX-License-Identifier: GPL-3.0-or-later
"""Lines of elements and channel plans as waveforms, in each channel model."""

import warnings

import gr_kerr as kerr
import numpy as np
import pytest
import random_links
import real_lines
from gr_kerr._model.link import budget_of, power_map_of, received
from real_lines import DB, element

FIBER, AMPLIFIER = element("fiber"), element("amplifier")
THREE = kerr.Link.preset("long-haul", interferers=2, sps=8, spans=1)
ONE = THREE.replace(interferers=0, sps=2)
NARROW = element("filter", bandwidth_hz=30e9, edge_hz=8e9, offset_hz=2e9)
CHANNELS = {
    "split-step": lambda link, **keys: kerr.split_step_channel(link, make_neighbours=True, **keys),
    "coupled": kerr.coupled_channel,
}
both_channels = pytest.mark.parametrize("channel", CHANNELS)


def launched(link, periods, channel=0):
    symbols = kerr.symbol_source(link, channel=channel).process(periods * link.polarizations)
    return symbols, kerr.modulator(link, channel=channel).process(symbols)


def error_db(found, expected):
    return DB * np.log(np.sum(abs(found - expected) ** 2) / np.sum(abs(expected) ** 2))


def snrs_db(link, receivers, channel=None, symbols=16_384):
    settings = {"symbols": symbols, "errors": 0, "training_symbols": 4096, "channel": channel}
    return kerr.sweep(link, link.power_dbm, receivers=receivers, **settings).table()["snr_db"]


@pytest.mark.parametrize("seed", range(2))
def test_the_field_is_that_of_the_equations_at_its_true_power(seed, simd):
    route = real_lines.random_route(np.random.default_rng(seed), 2, 35.2e9)
    link = THREE.replace(route=route, power_dbm=2, own_channel=seed % 3, spacing_hz=55e9)
    field = kerr.wdm_mux(link, make_neighbours=True).process(launched(link, 256)[1])
    field = np.pad(field * np.hanning(len(field))[:, None], ((1024, 1024), (0, 0)))
    found = kerr.fiber(link, noise=False, steps=200).process(field)
    # The two differ in the gaps between the channels, and in their steps.
    assert error_db(found, real_lines.propagated(link, field, 200)) < -45


@pytest.mark.parametrize("own", [1, 2])
def test_back_propagation_follows_every_channels_true_power(own):
    route = [FIBER | {"raman_gain_db": 12}, AMPLIFIER | {"gain_db": [4, 9, 6]}, FIBER]
    route += [AMPLIFIER | {"gain_db": 12, "tilt_db": 3}, element("attenuator", loss_db=[6, 0, 5])]
    link = THREE.replace(route=route, power_dbm=1, own_channel=own, raman_per_w_km_thz=4)
    field = kerr.wdm_mux(link, make_neighbours=True).process(launched(link, 512)[1])
    field = np.pad(field * np.hanning(len(field))[:, None], ((2048, 2048), (0, 0)))
    arrived = kerr.fiber(link, noise=False, steps=100).process(field)
    arrived_scale = np.sqrt(real_lines.budget(link)[0][own] / link.power_w)
    undone = kerr.back_propagation(link, steps=100).process(arrived)
    assert error_db(undone, field * arrived_scale) < -55


@both_channels
def test_dbp_undoes_a_lone_channel_on_a_line_of_elements(channel):
    route = real_lines.random_route(np.random.default_rng(1), 3)
    route = [{key: value for key, value in each.items() if key != "tilt_db"} for each in route]
    link = ONE.replace(route=route, power_dbm=6, sps=4)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the coupled channel")  # of 0.2 dB, at so high an SNR
        edc_db, dbp_db = snrs_db(link, "edc,dbp:16", channel)
    assert edc_db < dbp_db - 3
    assert dbp_db == pytest.approx(budget_of(link).linear_snr_db, abs=0.3)


@both_channels
@pytest.mark.parametrize("seed", range(3))
def test_the_noise_has_the_budgets_density(channel, seed):
    route = real_lines.random_route(np.random.default_rng(seed), 3)
    link = THREE.replace(
        route=route, own_channel=0, gamma_per_w_km=0, power_dbm=-8, raman_per_w_km_thz=4
    )
    link = link.replace(
        route=[{k: v for k, v in e.items() if k != "gamma_per_w_km"} for e in route]
    )
    waveform = launched(link, 8192)[1]
    noisy, clean = (CHANNELS[channel](link, noise=on).process(waveform) for on in (True, False))
    noise, points = kerr.mfs_demod(link).process(noisy - clean), kerr.mfs_demod(link).process(clean)
    powers_w, density, _ = (each[..., 0] for each in real_lines.budget(link))
    assert np.mean(abs(points) ** 2) == pytest.approx(1, abs=0.03)
    # 4.5 standard errors of 16,384 exponentials
    assert np.mean(abs(noise) ** 2) == pytest.approx(64e9 * density / powers_w, rel=0.035)


@both_channels
def test_noise_takes_the_shape_of_the_filters_that_follow_it(channel):
    noise = element("noise", osnr_db=20)
    link = ONE.replace(route=[noise, NARROW, NARROW, noise, NARROW], spacing_hz=64e9)
    found = CHANNELS[channel](link).process(np.zeros((2**16, 2), np.complex64))
    density = np.mean(
        abs(np.fft.fft(found.reshape(-1, 128, 2) * np.hanning(128)[:, None], axis=1)) ** 2,
        axis=(0, 2),
    )
    density /= np.sum(np.hanning(128) ** 2) * 64e9
    gain = real_lines.passband(NARROW, np.fft.fftfreq(128, 1 / 64e9)) ** 2
    second = np.exp(power_map_of(link).passages[3].before.nepers[0])
    expected = 1e-3 / 100 / 25e9 * (gain**3 + second * gain)
    # 4.5 standard errors of 1,024 exponentials, down to where the window's width counts
    assert density[gain > 0.02] == pytest.approx(expected[gain > 0.02], rel=0.15, abs=0)
    assert density[gain < 1e-6].max() < 1e-4 * density.max()


def jones_matrix(channel, link, seed):
    waveform = launched(link, 256)[1]
    output = CHANNELS[channel](link, seed=seed, noise=False).process(waveform)
    return np.linalg.lstsq(waveform[100:-100], output[100:-100], rcond=None)[0].T


@both_channels
def test_pdl_has_its_ratio_and_a_mean_transmission_of_one_and_colours_earlier_noise(channel):
    link = ONE.replace(
        route=[element("noise", osnr_db=20), element("pdl", pdl_db=3)], spacing_hz=64e9
    )
    matrix = jones_matrix(channel, link, 5)
    strong, weak = np.linalg.svd(matrix)[1] ** 2
    assert (DB * np.log(strong / weak), strong + weak) == pytest.approx((3, 2), abs=1e-4)
    assert matrix == pytest.approx(jones_matrix("coupled", link, 5), abs=1e-4)
    noise = CHANNELS[channel](link, seed=5).process(np.zeros((2**15, 2), np.complex64))
    covariance = noise.T @ noise.conj() / len(noise) / (1e-5 / 25e9 * 64e9)
    assert covariance == pytest.approx(matrix @ matrix.conj().T, abs=4.5 * 1.33 / 2**7.5)


def test_the_axis_of_pdl_is_uniform_over_the_seeds():
    link = ONE.replace(route=[element("pdl", pdl_db=3)])
    matrices = np.array([jones_matrix("coupled", link, seed) for seed in range(100)])
    stokes = np.array(
        [
            (matrices[:, 0, 0] - matrices[:, 1, 1]).real / 2,
            matrices[:, 0, 1].real,
            matrices[:, 0, 1].imag,
        ]
    )
    stokes /= np.linalg.norm(stokes, axis=0)
    # Each is uniform from -1 to 1. These are 4.5 standard errors.
    assert stokes.mean(axis=1) == pytest.approx(0, abs=0.26)
    assert np.mean(stokes**2, axis=1) == pytest.approx(1 / 3, abs=0.135)


def test_edc_says_what_it_leaves_and_the_coherent_receiver_removes_it():
    link = ONE.replace(route=[element("noise", osnr_db=30), NARROW | {"bandwidth_hz": 34e9}])
    with pytest.warns(
        UserWarning, match=r"^route: edc has no equaliser for the filters' .* (\d+) dB"
    ):
        edc_db, coherent_db = snrs_db(link, "edc,coherent", symbols=32_768)
    with pytest.warns(
        UserWarning, match="^route: the Gaussian-noise model leaves out the filters'"
    ):
        model_db = kerr.gn_snr_db(link)
    left = power_map_of(link).unequalized["filter"]
    assert edc_db == pytest.approx(-DB * np.log(left + 10 ** (-model_db / 10)), abs=0.2)
    assert model_db - 0.7 < coherent_db < model_db


def test_the_memoryless_channel_takes_gains_and_pumps():
    route = [
        FIBER | {"span_km": 90, "raman_gain_db": 8},
        AMPLIFIER | {"power_dbm": 9},
        FIBER | {"span_km": 30},
    ]
    link = kerr.Link(
        route=[each | {"gamma_per_w_km": 1.2} if "span_km" in each else each for each in route],
        sps=16,
        power_dbm=7,
    )
    (sent, own), (_, other) = (launched(link, 2000, channel) for channel in (0, 1))
    powers_w, density, profiles = (each[..., 0] for each in real_lines.budget(link))
    eta = 1.2 * profiles.mean(axis=1) @ [90, 30] / link.power_w
    expected = own * np.exp(1j * eta * (abs(own) ** 2 + 2 * abs(other) ** 2))
    expected *= np.sqrt(powers_w / link.power_w)
    assert error_db(kerr.memoryless_channel(link, noise=False).process(own, other), expected) < -70
    noisy = kerr.memoryless_channel(link).process(own, other)
    assert np.var(noisy - expected) == pytest.approx(density * link.sample_rate, rel=0.025)
    assert np.array_equal(kerr.receiver(link, "ss-map").process(noisy), sent)


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"route": [element("filter", bandwidth_hz=50e9)]}, "element filter"),
        ({"route": [element("pdl", pdl_db=1)], "polarizations": 2}, "element pdl"),
        ({"route": [FIBER, AMPLIFIER | {"tilt_db": 1}]}, "tilt_db"),
        ({"channels": [{"offset_hz": 0}]}, "channels"),
    ],
)
def test_the_memoryless_channel_refuses_the_rest_by_name(fields, name):
    with pytest.raises(ValueError, match=f"{name}.*; use the split-step channel"):
        kerr.memoryless_channel(kerr.Link(**fields))


@both_channels
def test_a_plan_of_elements_that_spells_out_a_plain_link_gives_its_samples(channel):
    plain = THREE.replace(own_channel=2, spans=2, raman_per_w_km_thz=1)
    even = [{"offset_hz": hz} for hz in (50e9, -50e9, 0)]
    spelt = plain.replace(route=[FIBER, AMPLIFIER] * 2, channels=even, own_channel=0)
    waveform = launched(plain, 500)[1]
    assert np.array_equal(
        *(CHANNELS[channel](k, steps=20).process(waveform) for k in (plain, spelt))
    )


@pytest.mark.parametrize("rate", [64e9, 17.3e9, 45.678e9])
def test_a_neighbour_of_another_rate_sends_its_symbols_with_its_pulse(rate):
    other = {"offset_hz": 0, "symbol_rate": rate, "rolloff": 0.3, "power_offset_db": 3}
    link = THREE.replace(channels=[{"offset_hz": 90e9}, other], own_channel=0)
    band = kerr.wdm_mux(link, make_neighbours=True).process(np.zeros((2400, 2), np.complex64))
    points = link.points[kerr.symbol_source(link, channel=1).process(1400)].reshape(-1, 2)
    t = (np.arange(800, 1600)[:, None] + 0.5) * rate / 256e9 - 0.5 - np.arange(700) + 1e-7
    pulse = (np.sin(0.7 * np.pi * t) + 1.2 * t * np.cos(1.3 * np.pi * t)) / (
        np.pi * t * (1 - (1.2 * t) ** 2)
    )
    pulse *= abs(t) < len(ONE.replace(rolloff=0.3).pulse_samples) / 4  # where all pulses are cut
    assert error_db(band[800:1600], np.sqrt(10**-2.7 / 2) * pulse @ points) < -55
    if rate == 64e9:
        assert error_db(launched(link, 600, 1)[1][800:1600], band[800:1600]) < -60
    else:
        with pytest.raises(ValueError, match=r"^channels, sps: .* make_neighbours=True"):
            kerr.modulator(link, channel=1)


def test_the_demultiplexer_gives_each_channel_its_own_width():
    wide = {"offset_hz": -40e9, "symbol_rate": 64e9}
    link = THREE.replace(channels=[{"offset_hz": 20e9}, wide], own_channel=0)
    sent = [launched(link, 400)[1], launched(link, 800, 1)[1]]
    found = kerr.wdm_demux(link).process(kerr.wdm_mux(link).process(*sent), all_outputs=True)
    assert max(error_db(a[500:-500], b[500:-500]) for a, b in zip(found, sent, strict=True)) < -50


@pytest.mark.parametrize("rate", [32e9, 70e9, 21.7e9])
def test_the_coupled_channel_has_the_xpm_waveform_of_any_neighbour(rate):
    """With the channel under test weak, all that the Kerr effect does to it is XPM."""
    other = {
        "offset_hz": -110e9,
        "symbol_rate": rate,
        "power_offset_db": 20,
        "constellation": "64qam",
    }
    route = [element("pdl", pdl_db=4), element("filter", bandwidth_hz=max(rate, 36e9))]
    route += [FIBER | {"raman_gain_db": 9}, AMPLIFIER | {"tilt_db": 3}, FIBER]
    link = THREE.replace(
        channels=[{"offset_hz": 40e9}, other], own_channel=0, route=route, power_dbm=-18, sps=12
    )
    waveform = launched(link, 1500)[1]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the coupled channel")
        linear, true, coupled = (
            kerr.mfs_demod(link).process(block.process(waveform))[1000:-1000]
            for block in (
                kerr.coupled_channel(link.replace(gamma_per_w_km=0), noise=False),
                CHANNELS["split-step"](link, noise=False),
                kerr.coupled_channel(link, noise=False, steps=60),
            )
        )

    def distortion(points):
        return points * np.vdot(points, linear) / np.vdot(points, points).real - linear

    assert error_db(distortion(coupled), distortion(true)) < -15


@pytest.mark.parametrize("seed", range(4))
def test_the_channels_agree_on_random_lines_or_the_coupled_one_warns(seed):
    for outcome in random_links.compared(*real_lines.draw(seed, most_work=2500)):
        assert abs(outcome.error_db) <= (outcome.stated_db or real_lines.QUIET_DB)


def test_a_line_that_ends_weak_is_received_at_that_scale():
    link = ONE.replace(route=[FIBER, AMPLIFIER, element("attenuator", loss_db=30)], osnr_db=30)
    sent, waveform = launched(link, 4000)
    arrived = kerr.coupled_channel(link).process(waveform)
    assert np.mean(abs(arrived) ** 2) * 2 == pytest.approx(received(link).power_w, rel=0.04)
    points = kerr.mfs_demod(link).process(arrived)[200:-200]
    points *= np.exp(-1j * np.angle(np.vdot(link.points[sent[200:-200]], points)))
    assert error_db(points, link.points[sent[200:-200]]) == pytest.approx(
        -kerr.gn_snr_db(link), abs=0.3
    )


@pytest.mark.filterwarnings("ignore:raman_per_w_km_thz")
@both_channels
def test_fixed_gains_leave_the_raman_tilt_within_a_channel(channel):
    route = [FIBER, AMPLIFIER] + [FIBER, AMPLIFIER | {"gain_db": 16}] * 3
    link = THREE.replace(
        route=route, raman_per_w_km_thz=40, gamma_per_w_km=0, spacing_hz=1e11, sps=12
    )
    waveform = launched(link, 1024)[1] * np.hanning(1024 * 12)[:, None]
    output = CHANNELS[channel](link, noise=False).process(waveform)
    hz = np.fft.fftfreq(len(output), 1 / link.sample_rate)
    gains = abs(np.fft.fft(output[:, 0]) / np.fft.fft(waveform[:, 0]))[abs(hz) < 14e9] ** 2
    expected = -3 * 40e-12 * 3e-3 * (1 - 10**-1.6) * DB / 0.2
    assert np.polyfit(hz[abs(hz) < 14e9], np.log(gains), 1)[0] == pytest.approx(
        expected, rel=0.01, abs=0
    )


@both_channels
def test_a_filter_that_rings_too_long_is_named(channel):
    with pytest.raises(ValueError, match=r"^route: edge_hz, sps: .* limit is \d+$"):
        CHANNELS[channel](ONE.replace(route=[NARROW | {"edge_hz": 1e4}]))


@pytest.mark.parametrize("own", [0, 1])
def test_the_coupled_channel_names_rates_that_are_too_far_apart(own):
    plan = [{"offset_hz": 0}, {"offset_hz": 50e9, "symbol_rate": 32e6}]
    with pytest.raises(ValueError, match=r"^channels, symbol_rate: .* within 128 times"):
        kerr.coupled_channel(ONE.replace(channels=plan, own_channel=own))


def test_a_plan_of_short_pulses_gets_a_channel_and_a_receiver_that_fit_it():
    plan = [{"offset_hz": 0}, {"offset_hz": 45e9, "constellation": "qpsk"}]
    link = kerr.Link(channels=plan, sps=32, power_dbm=-10)
    (row,) = kerr.sweep(link, -10, symbols=4096, training_symbols=1024, errors=0).rows
    assert row.receiver == "edc"
    assert row.snr_db == pytest.approx(budget_of(link).linear_snr_db, abs=0.3)  # 4.5 errors


@pytest.mark.parametrize("rolloff", [0.02, 0.2])
def test_a_gain_is_flat_over_a_channel_that_touches_the_next(rolloff):
    route = [element("attenuator", loss_db=[0, 15, 0])]
    link = THREE.replace(route=route, rolloff=rolloff, spacing_hz=32e9 * (1 + rolloff), sps=4)
    waveform = launched(link, 8000)[1]
    output = kerr.fiber(link).process(waveform) * 10 ** (15 / 20)
    found, sent = (kerr.mfs_demod(link).process(each)[2000:-2000] for each in (output, waveform))
    assert error_db(found, sent) < -50


def test_the_coupled_channel_has_the_neighbours_own_ase():
    route = [element("attenuator", loss_db=[42, 0, 42]), AMPLIFIER, FIBER, AMPLIFIER]
    link = THREE.replace(route=route, power_dbm=5)
    (outcome,) = random_links.compared(link, ["edc"])
    assert abs(outcome.error_db) <= (outcome.stated_db or real_lines.QUIET_DB)


def test_a_coarse_converter_meets_the_same_noise_in_both_channels():
    link = THREE.replace(
        spans=0, osnr_db=8, spacing_hz=38e9, front_end=[element("converter", bits=2)]
    )
    true_db, coupled_db = (snrs_db(link, "edc", channel, 131_072)[0] for channel in CHANNELS)
    assert coupled_db == pytest.approx(true_db, abs=0.1)  # 4.5 errors, at an SNR of 2.5 dB


def test_a_transmitter_says_how_much_more_of_it_the_filters_pass():
    link = ONE.replace(
        route=[NARROW, AMPLIFIER] * 3, transmitter=[element("lowpass", bandwidth_hz=1e10)]
    )
    with pytest.warns(UserWarning, match="^transmitter, route: the filters pass") as caught:
        waveform = launched(link, 16_384)[1]
    output = kerr.coupled_channel(link, noise=False).process(waveform)
    stated_db = float(str(caught[0].message).split(" dB more")[0].split()[-1])
    assert stated_db == pytest.approx(DB * np.log(np.var(output) / np.var(waveform)), abs=0.1)


def test_a_live_change_that_would_rewire_a_neighbour_is_refused():
    def at(rate):
        return THREE.replace(channels=[{"offset_hz": 0}, {"offset_hz": 6e10, "symbol_rate": rate}])

    block = kerr.split_step_channel(at(17e9), make_neighbours=True, steps=2)
    block.set_link(at(18e9))
    with pytest.raises(ValueError, match=r"^channels, symbol_rate: a neighbour cannot change"):
        block.set_link(at(32e9))
