# SPDX-License-Identifier: GPL-3.0-or-later
"""The SIMD kernels against NumPy, on every target."""

from itertools import pairwise

import numpy as np
import oracle
import pytest
from gnuradio import kerr
from gr_kerr import _native
from gr_kerr._design import memoryless, receive, transmit
from gr_kerr._model.link import grid_of
from gr_kerr._receivers import table
from helpers import SIGMAS, SIX, quiet_link
from scipy import stats

ODD_LINKS = {
    "paper": {"power_dbm": 2},
    "1 sps": {"sps": 1, "power_dbm": 3},
    "7 sps": {"sps": 7, "pulse": "triangular", "power_dbm": -3},
    "17 sps": {"sps": 17, "power_dbm": 6, "interferers": 2},
    "lopsided pulse": {"sps": 19, "pulse": np.arange(19.0) - 4, "power_dbm": 4},
    "shaped": {"priors": np.exp(-2.5 * abs(kerr.Link().points) ** 2), "power_dbm": -6, "sps": 16},
    "point at 0": {"constellation": [0, 1, 1j, -1, -2j], "power_dbm": -9, "sps": 9},
    "256qam": {"constellation": "256qam", "power_dbm": 8, "sps": 24},
    "256qam on a basis": {"constellation": "256qam", "power_dbm": 2},
    "64qam on a lopsided basis": {"constellation": "64qam", "pulse": np.arange(100.0) - 20},
    "32qam, SPM alone": {"constellation": "32qam", "interferers": 0, "sps": 8},
    "8psk": {"constellation": "8psk", "power_dbm": -7, "sps": 33},
    "4pam": {"constellation": "4pam", "power_dbm": -6, "sps": 12},
    "-30 dBm": {"power_dbm": -30, "sps": 10},
    "40 dBm": {"power_dbm": 40, "sps": 64},
}


def streamed(kernel, *inputs, cuts=()):
    stream, steps = kernel.open(), [0, *cuts, None]
    pieces = [stream.push([x[a:b] for x in inputs])[0] for a, b in pairwise(steps)]
    return np.concatenate([*pieces, stream.finish()[0]])


@pytest.fixture(scope="module", params=ODD_LINKS)
def case(request):
    link = quiet_link(**ODD_LINKS[request.param])
    count = 301 if len(link.points) > 64 else 1501
    _, waveform = oracle.memoryless(link, count, np.random.default_rng(1))
    exact = oracle.Receivers(link, waveform)
    return link, waveform, exact, {name: exact.allowed(name) for name in SIX}


def test_decisions_match_double_precision(simd, case):
    link, waveform, _, decisions = case
    for name, allowed in decisions.items():
        decided = streamed(table.receiver(link, name), waveform)
        assert allowed[np.arange(len(allowed)), decided].all(), name
        # Near ties must be rare, or this shows nothing. A flat pulse ties all of MxM's levels.
        assert np.mean(allowed.sum(axis=1) > 1) < 0.05 or (link.sps, name[:3]) == (1, "mxm"), name


@pytest.mark.parametrize("seed", range(8))
def test_the_bounded_search_decides_as_the_full_sum_does(simd, seed):
    rng = np.random.default_rng(seed)
    energies = abs(kerr.Link(constellation="256qam").points) ** 2
    priors = np.exp(-rng.uniform(0, 3) * energies) * rng.uniform(1, 1 + seed % 2, 256)
    link = quiet_link(constellation="256qam", priors=priors, sps=32, power_dbm=5 * seed - 15)
    _, waveform = oracle.memoryless(link, 200, rng)
    waveform[: 50 * link.sps] *= rng.uniform(0, 2, 50).repeat(link.sps)  # and off the model
    allowed = oracle.Receivers(link, waveform).allowed("ss-map")
    waveform[-1] = np.nan
    decided = streamed(table.receiver(link, "ss-map"), waveform)
    assert allowed[np.arange(199), decided[:-1]].all()
    assert np.mean(allowed.sum(axis=1) > 1) < 0.05
    assert decided[-1] == 0


def test_correlators_match_double_precision(simd, case):
    link, waveform, exact, _ = case
    size = np.sqrt(np.mean(abs(waveform) ** 2) / link.power_w)
    (v,), (c,) = receive.mfs_demod(link).run([waveform]), receive.ss_demod(link).run([waveform])
    np.testing.assert_allclose(v, exact.v, atol=3e-6 * size)
    # The oracle rounds its levels to 1e-7, which counts at thousands of radians.
    tolerance = (3e-6 + 3e-7 * link.eta * link.power_w) * size
    np.testing.assert_allclose(c.reshape(exact.c.shape), exact.c, atol=tolerance)


@pytest.mark.parametrize("name", ["mfs-map", "ss-map"])
def test_llrs_are_exact(simd, case, name):
    link, waveform, exact, _ = case
    expected = oracle.llrs(exact.mfs_map() if name == "mfs-map" else exact.ss_map())
    (actual,) = table.receiver(link, name, 1.0, _native.detector_output.llrs).run([waveform])
    # A metric is a difference of terms of size 1 / variance, each good to about 1e-6.
    np.testing.assert_allclose(actual, expected, rtol=1e-4, atol=1e-4 + 1e-5 / exact.variance)


@pytest.mark.parametrize("seed", range(6))
def test_results_do_not_depend_on_the_chunks(simd, seed):
    rng = np.random.default_rng(seed)
    link = quiet_link(sps=int(rng.integers(1, 40)), power_dbm=rng.uniform(-8, 30))
    _, waveform = oracle.memoryless(link, 700, rng)
    cuts = np.sort(rng.integers(0, 700, 25))
    kernels = [table.receiver(link, name) for name in SIX]
    kernels += [receive.ss_demod(link), receive.mfs_demod(link), receive.mxm_demod(link)]
    for kernel in kernels:
        whole = streamed(kernel, waveform)
        np.testing.assert_array_equal(streamed(kernel, waveform, cuts=cuts * link.sps), whole)
    channel, inputs = memoryless.channel(link, seed), (waveform, waveform[::-1])
    np.testing.assert_array_equal(streamed(channel, *inputs, cuts=cuts), streamed(channel, *inputs))


@pytest.mark.parametrize("sps", [1, 2, 3, 8, 13, 100])
def test_modulator(simd, sps):
    link, symbols = quiet_link(sps=sps, power_dbm=5), np.arange(256, dtype=np.uint8)
    (waveform,) = transmit.modulator(grid_of(link)).run([symbols])
    np.testing.assert_allclose(waveform[: 16 * sps], oracle.transmit(link, symbols[:16]), 1e-6)
    assert not waveform[16 * sps :].any()


@pytest.mark.parametrize("largest_rad", [1, 90, 5000, 1e6])
def test_rotation_is_accurate_at_any_phase(simd, largest_rad):
    x = oracle.noise(np.random.default_rng(2), 3 * 1001, 1).astype(np.complex64).reshape(3, -1)
    powers = abs(x.astype(complex)) ** 2
    levels = 2 * powers.sum(axis=0) - powers
    eta = largest_rad / levels.max()
    turned = _native.memoryless_channel(3, eta, 0, 0).run(list(x), outputs=3)
    np.testing.assert_allclose(turned, x * np.exp(1j * eta * levels), rtol=4e-5)


def test_the_oracles_philox_gives_the_published_answers():
    assert oracle.philox([0] * 4, [0, 0]) == [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]
    counter, key = [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344], [0xA4093822, 0x299F31D0]
    assert oracle.philox(counter, key) == [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1]


def unit_noise(seed, first, count, channels=1):
    """Each part has variance 1."""
    silence = [np.zeros(count, np.complex64)] * channels
    return _native.memoryless_channel(channels, 0, 2, seed).run(silence, first, outputs=channels)


@pytest.mark.parametrize(("seed", "first"), [(0, 0), (2**64 - 1, 2**33 - 301), (12345, 10**12 + 1)])
def test_random_numbers_are_philox(simd, seed, first):
    positions = first + np.arange(999)
    for channel, actual in enumerate(unit_noise(seed, first, 999, 2)):
        a, b = oracle.word_pairs(seed, 1, channel, positions)
        uniform = ((a >> 1) * 256 + b % 256 + 0.5) / 2**39
        expected = np.sqrt(-2 * np.log(uniform)) * np.exp(2j * np.pi * (b >> 8) / 2**24)
        np.testing.assert_allclose(actual, expected, atol=2e-5)
    (symbols,) = transmit.symbol_source(grid_of(kerr.Link()), seed, 1).run(first=first, steps=999)
    np.testing.assert_array_equal(symbols, oracle.word_pairs(seed, 0, 1, positions)[0] >> 28)


def test_noise_is_gaussian_white_and_independent_between_channels(simd):
    count = 2**18
    own, other = unit_noise(0, 0, count, 2)
    assert stats.kstest(own.view(np.float32), "norm").pvalue > 1e-5
    for partner in (other, other.conj(), own.conj(), np.roll(own, 1), np.roll(own, 2)):
        assert abs(np.vdot(own, partner)) < 2 * SIGMAS * np.sqrt(count)


def test_noise_has_true_tails():
    """Of 2^31 radii, 33 should pass 6 sigma. Each count is within a Poisson interval of 1e-5."""
    radii, counts, piece = np.array([4, 5, 5.5, 6]), np.zeros(4), 2**16
    kernel, silence = _native.memoryless_channel(1, 0, 2, 0), [np.zeros(piece, np.complex64)]
    for first in range(0, 2**31, piece):
        (z,) = kernel.run(silence, first)
        energies = z.real**2 + z.imag**2
        counts += (energies[energies > 16][:, None] > radii**2).sum(axis=0)
    low, high = stats.poisson.interval(1 - 1e-5, 2**31 * np.exp(-(radii**2) / 2))
    assert ((low <= counts) & (counts <= high)).all(), counts


def test_symbols_follow_the_priors_and_the_period():
    link = kerr.Link(constellation="qpsk", priors=[0.5, 0, 0.499, 0.001])
    (symbols,) = transmit.symbol_source(grid_of(link), 0).run(steps=10**6)
    counts = np.bincount(symbols)
    assert counts[1] == 0
    assert stats.chisquare(counts[[0, 2, 3]], [500_000, 499_000, 1000]).pvalue > 1e-5
    (repeating,) = transmit.symbol_source(grid_of(link), 0, period=77).run(steps=770)
    np.testing.assert_array_equal(repeating, np.tile(symbols[:77], 10))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 3e38, 1e19])
def test_receivers_recover_after_bad_samples(simd, bad):
    link = kerr.Link(sps=16, power_dbm=2)
    _, clean = oracle.memoryless(link, 200, np.random.default_rng(3))
    spoilt = clean.copy()
    spoilt[100 * 16 + 5] = bad
    for name in SIX:
        expected, actual = (streamed(table.receiver(link, name), y) for y in (clean, spoilt))
        assert actual.max() < 16
        reach = 4 if name == "mfs-pr" else 0
        assert set(np.flatnonzero(actual != expected)) <= set(range(100 - reach, 101 + reach))
    (llrs,) = table.receiver(link, "ss-map", 1.0, _native.detector_output.llrs).run([spoilt])
    assert np.isfinite(llrs).all()
    (turned,) = memoryless.channel(link, 0).run([clean, spoilt])
    assert np.isfinite(np.delete(turned, 100 * 16 + 5)).all()


HARD = _native.detector_output.symbols


@pytest.mark.parametrize(
    ("kernel", "tables", "message"),
    [
        ("symbol_source", ([0, 0], 0, 0, 0), "priors"),
        ("symbol_source", ([1] * 257, 0, 0, 0), "priors"),
        ("pulse_shaper", ([1], []), "pulse"),
        ("pulse_shaper", ([np.nan], [1]), "amplitudes"),
        ("memoryless_channel", (0, 1, 1, 0), "channels"),
        ("memoryless_channel", (1, 1, -1, 0), "noise_variance"),
        ("correlator_bank", ([1, 2, 3], 2), "templates"),
        ("correlator_bank", ([1], 0), "sps"),
        ("nearest_detector", ([],), "points"),
        ("nearest_detector", ([1, 2], [0], [1]), "inner"),
        ("hypothesis_detector", (1, 2, [0, 1], [0, 1], [1, 2], [0, 0], 1, HARD), "columns"),
        ("hypothesis_detector", (1, 2, [1, 0], [0, 0], [1, 2], [0, 0], 1, HARD), "symbols"),
        ("hypothesis_detector", (1, 2, [0, 1], [0, 0], [1, 2], [0, 0], 0, HARD), "noise_variance"),
        ("phase_search", ([1, -1], [0], 4, 0), "window"),
        ("split_step", ((100, 0), 1, [0], [0], [], [1], [], 0, 0, [], 0), "frame"),
        ("split_step", ((512, 256), 1, [0], [0], [], [1], [], 0, 0, [], 0), "overlap"),
        ("split_step", ((512, 0), 1, [0], [], [], [1], [], 0, 0, [], 0), "quadratic_rad"),
        ("split_step", ((512, 0), 1, [0], [0], [], [2], [], 0, 0, [], 0), "stage_ends"),
        ("channel_filter", ((512, 0), [1], [0], _native.direction.combine, 1), "response"),
        ("mixture_detector", (1, 0, 2, [0, 1], [1], [0, 0], HARD), "whitening"),
        ("synchronizer", ((8, [1] * 8, [1], 1), [1] * 32, [1] * 31, 100), "closing_pilots"),
        ("chain", (_native.strongest(3), _native.strongest(2)), "wire"),
    ],
)
def test_constructors_check_their_tables(kernel, tables, message):
    with pytest.raises(ValueError, match=message):
        getattr(_native, kernel)(*tables)
