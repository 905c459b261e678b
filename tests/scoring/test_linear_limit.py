# SPDX-License-Identifier: GPL-3.0-or-later
"""No SNR passes that of the matched filter in plain noise, unless a warning says so."""

import warnings

import numpy as np
import oracle
import pytest
from gnuradio import kerr
from gr_kerr._scoring import linear_limit, tally
from helpers import succeeds

LINK = kerr.Link.preset("long-haul", spans=0, interferers=0, sps=2, constellation="qpsk")
ABOVE = "above the linear limit"


def posterior_means(samples, link, sps):
    y = kerr.mfs_demod(link).process(samples)
    weights = np.exp(-(abs(y[:, None] - link.points) ** 2) / 0.06)
    return weights @ link.points / weights.sum(1)


def heard(call, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(*arguments, **keywords), [str(w.message) for w in caught if ABOVE in str(w)]


def test_a_sweep_warns_once_of_a_receiver_that_passes_it():
    settings = {"vary": {"osnr_db": [11, 12, 13]}, "symbols": 8192}
    _, (said,) = heard(kerr.sweep, LINK, receivers=["edc", posterior_means], **settings)
    assert "posterior_means() at osnr_db=13, 0 dBm has an SNR of" in said
    assert "2 more of the points" in said


@pytest.mark.parametrize("noise", [{"osnr_db": 12}, {"transceiver_snr_db": 8}])
def test_decode_warns_if_the_noise_is_stated(noise):
    link = LINK.replace(**noise)
    sent = kerr.symbol_source(link).process(20_000)
    y = kerr.coupled_channel(link).process(kerr.modulator(link).process(sent))
    receivers = ["edc", "coherent", posterior_means]
    results, (said,) = heard(kerr.decode, y, link, sent=sent, receivers=receivers)
    assert "posterior_means() has an SNR of" in said
    assert said in results.warnings
    assert not heard(kerr.decode, y, LINK, sent=sent, receivers=receivers)[1]

    noisier = link.replace(**{name: value - 2 for name, value in noise.items()})
    (said,) = heard(kerr.coherent_receiver(noisier, known=sent, training_symbols=4096).process, y)[
        1
    ]
    assert "or the samples have less noise" in said


def test_the_probe_warns_if_the_noise_is_stated():
    link, rng = LINK.replace(transceiver_snr_db=12), np.random.default_rng(1)
    sent = rng.integers(0, 4, 60_000, dtype=np.uint8)
    y = link.points[sent] + oracle.noise(rng, len(sent), 10**-1.2)
    turned = kerr.phase_recovery(link).process(y)
    stated, x = kerr.snr_probe(link), link.points[sent]
    assert not heard(stated.process, sent, y)[1]
    assert not heard(kerr.snr_probe(LINK).process, sent, turned)[1]
    assert not heard(kerr.snr_probe(link, sent_points=True).process, 2 * x, x + y)[1]
    (said,) = heard(stated.process, sent, turned)[1]
    assert f"snr_probe: the input has an SNR of {stated.snr_db():.2f} dB" in said


@pytest.mark.parametrize("name", ["bpsk", "4pam"])
def test_real_points_are_not_taken_for_flattered_ones(name):
    def real(samples, link, sps):
        return kerr.mfs_demod(link).process(samples).real

    link = LINK.replace(constellation=name, transceiver_snr_db=12 if name == "4pam" else 4)
    said = heard(kerr.sweep, link, receivers=[real, posterior_means], symbols=16384)[1]
    assert ["noise in Q" in each for each in sorted(said)] == [False, True]


def test_a_recording_brings_its_own_limit(tmp_path):
    flags = ["--spans=2", "--interferers=0", "--sps=2", "--power-dbm=-16", "--constellation=qpsk"]
    succeeds("record", tmp_path / "a", "--preset=long-haul", "--symbols=20000", *flags)
    _, (said,) = heard(kerr.decode, tmp_path / "a", receivers=["edc", posterior_means])
    assert "posterior_means" in said


@pytest.mark.filterwarnings("ignore:sps")
@pytest.mark.parametrize("seed", range(24))
def test_our_own_receivers_stay_under_it(seed):
    """With little or no Kerr effect, so that they are near it."""
    rng = np.random.default_rng(seed)
    fields = {
        "constellation": rng.choice(["bpsk", "qpsk", "8psk", "16qam", "64qam"]),
        "gamma_per_w_km": rng.choice([0, 1.3]),
    }
    if seed % 3:
        link, receivers = kerr.Link(sps=int(rng.choice([4, 9, 32])), **fields), None
        powers = rng.uniform(-20, 0, 3)
    else:
        link = kerr.Link.preset("long-haul", spans=2, interferers=0, sps=4, **fields)
        receivers, powers = "edc,mfs-pr,dbp:1", rng.uniform(-25, -5, 2)
    settings = {"symbols": int(2 ** rng.uniform(4, 16)) * 2, "training_symbols": 1024, "errors": 0}
    assert not heard(kerr.sweep, link, powers, receivers=receivers, seed=seed, **settings)[1]


@pytest.mark.parametrize("snr_db", [-25, -12, 0, 25])
@pytest.mark.parametrize("count", [16, 300, 20_000])
def test_chance_does_not_pass_for_an_excess_and_eight_deviations_do(snr_db, count):
    rng, variance = np.random.default_rng(count), 10 ** (-snr_db / 10)
    for _ in range(100):
        sent = rng.integers(0, 4, count, dtype=np.uint8)
        y = LINK.points[sent] + oracle.noise(rng, count, variance)
        measured_db = tally.count(LINK, sent, sent, None, y).snr_db
        assert measured_db is None or not linear_limit.is_above(measured_db, count, snr_db)
    if (deviation_db := 4.34 * np.sqrt((1 + 2 * variance) / count)) < 0.5:
        assert linear_limit.is_above(snr_db + 8 * deviation_db, count, snr_db)


def test_mfs_prs_snr_is_of_phases_that_the_other_symbols_chose(simd):
    link = kerr.Link(sps=1, pulse="rectangular", constellation="qpsk", gamma_per_w_km=0)
    rng = np.random.default_rng(1)
    sent = rng.integers(0, 4, 3000, dtype=np.uint8)
    y = link.points[sent] + oracle.noise(rng, len(sent), 0.05)
    results = kerr.decode(y * np.sqrt(link.power_w), link, sent=sent, receivers="mfs-pr")

    turned = np.pad(y, 4)[:, None] * np.exp(0.5j * np.pi * (np.arange(64) - 32) / 64)
    distances = (abs(turned[..., None] - link.points) ** 2).min(axis=2)
    others = sum(distances[k : k + len(y)] for k in range(9) if k != 4)

    def snr_db(costs):
        points, x = turned[4 + np.arange(len(y)), costs.argmin(axis=1)], link.points[sent]
        return -10 * np.log10(np.mean(abs(points * np.vdot(x, x) / np.vdot(x, points) - x) ** 2))

    assert results.rows[0].snr_db == pytest.approx(snr_db(others), abs=0.005)
    assert snr_db(others) < -10 * np.log10(0.05) < snr_db(others + distances[4:-4])
    whole = kerr.phase_recovery(link).process(
        kerr.mfs_demod(link).process(y * np.sqrt(link.power_w))
    )
    np.testing.assert_array_equal(results.points["mfs-pr"], whole)
