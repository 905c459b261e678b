# SPDX-License-Identifier: GPL-3.0-or-later
"""The blind demapper's LLRs, against the NGMI that known symbols give the same points."""

import numpy as np
import oracle
import pytest
from gnuradio import kerr
from gr_kerr import _native
from helpers import through

LONG_HAUL = kerr.Link.preset("long-haul", sps=2)
ALLOWED = 0.003


def ngmi(link, sent, llrs):
    bits = sent[:, None] >> np.arange(link.bits_per_symbol)[::-1] & 1
    return 1 - np.logaddexp(0, (1 - 2.0 * bits).ravel() * llrs).mean() / np.log(2)


def shortfall(link, sent, points):
    reported = kerr.decode(points.reshape(-1, 2), link, sent=sent, sps=1).rows[0].ngmi
    return reported - ngmi(link, sent, kerr.soft_detector(link).process(points))


def in_noise(link, snrs_db, seed=0):
    rng = np.random.default_rng(seed)
    sent = rng.choice(len(link.points), len(snrs_db), p=link.probabilities)
    noise = oracle.noise(rng, len(sent), 1) * 10 ** (-snrs_db / 20)
    return sent, (link.points[sent] + noise).astype(np.complex64)


@pytest.mark.filterwarnings("ignore:.*do not follow the sent ones")  # in bursts of XPM
@pytest.mark.parametrize(
    ("name", "entropy_bits", "spans", "power_dbm"),
    [("64qam", 4.5, 20, 4.2), ("64qam", 4.5, 2, 11), ("16qam", None, 2, 11), ("256qam", 6, 20, 7)],
)
def test_in_nonlinear_noise(name, entropy_bits, spans, power_dbm):
    link = LONG_HAUL.replace(
        constellation=name, entropy_bits=entropy_bits, spans=spans, power_dbm=power_dbm
    )
    sent = kerr.symbol_source(link, 1).process(46_000)
    field = kerr.coupled_channel(link, 1).process(kerr.modulator(link).process(sent))
    sent, points = sent[3000:-3000], kerr.mfs_demod(link).process(field)[3000:-3000]
    points *= np.vdot(link.points[sent], link.points[sent]) / np.vdot(link.points[sent], points)
    assert abs(shortfall(link, sent, points)) < ALLOWED


@pytest.mark.parametrize("seed", range(6))
def test_in_gaussian_noise_with_any_points_and_priors(seed):
    rng = np.random.default_rng(seed)
    size = 2 ** rng.integers(2, 8)
    link = LONG_HAUL.replace(
        constellation=rng.normal(size=(size, 2)) @ [1, 1j], priors=rng.dirichlet(np.ones(size))
    )
    assert (
        abs(shortfall(link, *in_noise(link, np.full(40_000, rng.uniform(0, 25)), seed))) < ALLOWED
    )


@pytest.mark.parametrize("snr_db", [2, 8, 13])
def test_where_the_nearest_point_says_nothing_of_the_noise(snr_db):
    link = LONG_HAUL.replace(constellation="256qam", entropy_bits=6)
    assert abs(shortfall(link, *in_noise(link, np.full(40_000, snr_db)))) < ALLOWED


@pytest.mark.parametrize("across", [0, 0.1, 0.5, 1, 2])
@pytest.mark.parametrize(
    ("size", "angle_rad", "snr_db"),
    [(2, 0, -5), (2, 0, 0), (4, 0, 8), (4, 1, 8), (16, 0, 22), (16, 0, 15)],
)
def test_points_on_a_line_with_any_noise_across_it(size, angle_rad, snr_db, across):
    axis = np.exp(1j * angle_rad)
    link = LONG_HAUL.replace(constellation=axis * np.linspace(-1, 1, size))
    sent, points = in_noise(link, np.full(40_000, snr_db))
    points = axis * ((points / axis).real + 1j * across * (points / axis).imag)
    assert abs(shortfall(link, sent, points)) < ALLOWED


def test_a_dense_ring_is_not_taken_for_phase_noise():
    link = LONG_HAUL.replace(constellation=np.exp(2j * np.pi * np.arange(64) / 64))
    assert abs(shortfall(link, *in_noise(link, np.full(40_000, 25)))) < ALLOWED


def test_points_a_little_too_large_are_not_taken_for_noisier():
    link = LONG_HAUL.replace(constellation="8psk")
    sent, points = in_noise(link, np.full(40_000, 8))
    assert abs(shortfall(link, sent, 1.04 * points)) < ALLOWED


def test_it_follows_a_step_of_the_noise_at_once():
    snrs_db = np.repeat([8, 16, 8], 8192)
    _, points = in_noise(LONG_HAUL, snrs_db)
    exact = oracle.llrs(
        -(abs(points[:, None] - LONG_HAUL.points) ** 2) * 10 ** (snrs_db[:, None] / 10)
    )
    misses = kerr.soft_detector(LONG_HAUL).process(points) - exact
    for miss, own in zip(misses.reshape(6, -1), exact.reshape(6, -1), strict=True):
        assert np.linalg.norm(miss) < 0.15 * np.linalg.norm(own)  # 4.5 times 3 %, at 8 dB


def test_a_flowgraph_gives_the_same_llrs_however_it_is_cut():
    link = LONG_HAUL.replace(constellation="64qam", entropy_bits=4.5)
    _, points = in_noise(link, np.full(11 * 4096, 8))
    points[5000:5100], points[9000] = 0, 1e30
    expected = kerr.soft_detector(link).process(points)
    assert not expected[6 * 5000 : 6 * 5100].any()
    for most in 1000, 100_000:
        actual = through(kerr.soft_detector(link), points, dtype=np.float32, max_items=most)
        np.testing.assert_array_equal(actual, expected)


@pytest.mark.parametrize(
    ("logs", "cell", "variances", "name"),
    [
        ([-1] * 7, 1, [1, 2], "log_likelihoods"),
        ([np.nan] * 8, 1, [1, 2], "log_likelihoods"),
        ([-1] * 8, 0, [1, 2], "cell"),
        ([-1] * 8, 1, [2, 1], "variances"),
    ],
)
def test_a_bad_table_is_refused(logs, cell, variances, name):
    with pytest.raises(ValueError, match=f"^{name}:"):
        _native.noise_estimator(logs, 2, cell, variances)
