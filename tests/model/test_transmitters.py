# SPDX-License-Identifier: GPL-3.0-or-later
"""Shaped priors, the constellations with no Gray code, any points, and how a link shows itself."""

import math

import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._model.awgn import awgn_ser
from gr_kerr._model.link import grid_of
from scipy.stats import entropy

NYQUIST = kerr.Link.preset("long-haul", spans=0, interferers=0, sps=2)


@pytest.mark.parametrize(("name", "bits"), [("16qam", 2.001), ("64qam", 4.5), ("256qam", 7.999)])
def test_the_priors_are_maxwell_boltzmann_of_that_entropy(name, bits):
    link = kerr.Link(constellation=name, entropy_bits=bits)
    energies, logs = abs(link.points) ** 2, np.log(link.probabilities)
    assert entropy(link.probabilities, base=2) == pytest.approx(bits, abs=1e-9)
    assert np.corrcoef(energies, logs)[0, 1] == pytest.approx(-1, abs=1e-9)
    assert np.array_equal(grid_of(link).interferer_signal.probabilities, link.probabilities)


def test_the_ends_of_the_entropy():
    assert np.array_equal(kerr.Link(entropy_bits=4).probabilities, kerr.Link().probabilities)
    assert sorted(kerr.Link(entropy_bits=2).probabilities) == [0] * 12 + [0.25] * 4
    for bits in (1.99, 4.01):
        with pytest.raises(ValueError, match=r"^entropy_bits: must be from 2 to 4 "):
            kerr.Link(entropy_bits=bits)
    with pytest.raises(ValueError, match=r"^entropy_bits: give it or priors"):
        kerr.Link(entropy_bits=3, priors=[1] * 16)


def matched(samples, link, sps):
    return kerr.mfs_demod(link).process(samples)


def test_data_aided_receivers_decide_by_the_priors_however_those_are_given():
    link = NYQUIST.replace(constellation="64qam", entropy_bits=4, osnr_db=15)
    settings = {"receivers": ["edc", "dbp:1", matched, "mfs-md"], "symbols": 2**16, "errors": 0}
    by_entropy, by_priors = (
        kerr.sweep(it, [0], jobs=1, **settings).rows
        for it in (link, link.replace(entropy_bits=None, priors=link.probabilities))
    )
    assert [row.errors for row in by_priors] == [row.errors for row in by_entropy]
    *likeliest, nearest = by_priors
    (best,) = awgn_ser(link, np.zeros(1))
    margin = 4.5 * math.sqrt(best / 2**16)
    assert [row.ser for row in likeliest] == pytest.approx([best] * 3, abs=margin)
    assert nearest.ser > best + margin
    assert likeliest[0].ngmi == pytest.approx(1 - (4 - likeliest[0].gmi) / 6)


@pytest.mark.parametrize("seed", range(3))
def test_decode_decides_by_any_priors(seed):
    priors = np.random.default_rng(seed).dirichlet(np.full(16, 0.5))
    link = NYQUIST.replace(priors=priors, osnr_db=12)
    sent = kerr.symbol_source(link, seed).process(2**15)
    field = kerr.coupled_channel(link, seed=seed).process(kerr.modulator(link).process(sent))
    points = matched(field, link, 2).reshape(-1, 2)
    (best,) = awgn_ser(link, np.array([link.power_dbm]))
    for row in (
        *kerr.decode(field, link, sent=sent, receivers="edc").rows,
        *kerr.decode(points, link, sent=sent, sps=1).rows,
    ):
        assert row.ser == pytest.approx(best, abs=4.5 * math.sqrt(best / row.symbols))


@pytest.mark.parametrize(
    ("name", "size", "energy", "most_flips"),
    [("8qam", 8, 3 + 3**0.5, 4 / 3), ("128qam", 128, 82, 1.1)],
)
def test_the_points_and_their_labels(name, size, energy, most_flips):
    points = kerr.Link(constellation=name).points * math.sqrt(energy)
    gaps = abs(points[:, None] - points) + 9 * np.eye(size)
    assert gaps.min() == pytest.approx(2)
    assert np.mean([int(a ^ b).bit_count() for a, b in np.argwhere(gaps < 2.001)]) <= most_flips


@pytest.mark.parametrize("link", [kerr.Link(power_dbm=3), NYQUIST])
def test_the_pulse_shaper_is_the_modulator_without_the_table(link):
    sent = kerr.symbol_source(link).process(500)
    shaped = kerr.pulse_shaper(link).process(link.points[sent])
    assert np.allclose(shaped, kerr.modulator(link).process(sent), rtol=0, atol=1e-7)


@pytest.mark.parametrize("scale", [1e-3, 1, 30])
def test_the_probe_scores_any_points_at_any_scale(scale):
    x, noise = np.random.default_rng(0).normal(size=(2, 2**14, 2)) @ [1, 1j]
    probe = kerr.snr_probe(NYQUIST, sent_points=True, outputs="snr_db")
    _, running = probe.process(scale * x, 2j * (x + noise / 10), all_outputs=True)
    assert probe.snr_db() == pytest.approx(20, abs=4.5 * 4.34 * math.sqrt(2 / len(x)))
    assert running[-1] == pytest.approx(probe.snr_db())


def test_the_repr_has_what_differs_from_the_defaults():
    assert repr(kerr.Link()) == "Link()"
    assert eval(repr(NYQUIST), {"Link": kerr.Link}) == NYQUIST
    assert "symbol_rate=32e9" in repr(NYQUIST)
    assert repr(kerr.Link(priors=range(1, 17))) == "Link(priors=[1.0, 2.0, ... 16 in all])"
