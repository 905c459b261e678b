# SPDX-License-Identifier: GPL-3.0-or-later
"""The short cuts of the closed forms for large constellations."""

import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._model import awgn_symbols
from gr_kerr._model.awgn import ser_at
from gr_kerr._model.awgn_theory import ber_at, rates_at
from gr_kerr._model.link import signal_of
from scipy.special import ndtr


@pytest.mark.parametrize("seed", range(3))
def test_shaped_256_qam_is_two_pams(seed):
    """On a line of 400,001 outputs, each decided by brute force. A border is then within 2e-5 of
    its place, which is under 1e-3 of a rate at these SNRs."""
    rng = np.random.default_rng(seed)
    link = kerr.Link(constellation="256qam", entropy_bits=rng.uniform(5, 7.9))
    variance = 10 ** -rng.uniform(0.8, 2.6)
    levels, priors = link.points[::16].real, link.probabilities.reshape(16, 16).sum(axis=1)
    edges = np.linspace(-8, 8, 400_002)
    y = (edges[1:] + edges[:-1]) / 2
    decided = (np.log(priors) - (y[:, None] - levels) ** 2 / variance).argmax(axis=1)
    wrong = bits = 0
    for sent in range(16):
        chances = np.diff(ndtr((edges - levels[sent]) / np.sqrt(variance / 2)))
        each = priors[sent] * np.bincount(decided, chances, 16)
        wrong += each.sum() - each[sent]
        bits += each @ [(sent ^ label).bit_count() for label in range(16)]
    assert ser_at(signal_of(link), np.array([variance])) == pytest.approx(
        2 * wrong - wrong**2, 1e-3
    )
    assert ber_at(signal_of(link), variance) == pytest.approx(bits / 4, 1e-3)


def test_the_rates_of_a_grid_are_those_of_its_points_in_any_order():
    """Swapping the bits of I with some of Q's hides the grid, and changes no rate."""
    link = kerr.Link(constellation="64qam", entropy_bits=5)
    order = np.arange(64).reshape([2] * 6).transpose(0, 3, 1, 4, 2, 5).ravel()
    mixed = signal_of(kerr.Link(constellation=link.points[order], priors=link.probabilities[order]))
    assert [len(awgn_symbols.independent_parts(s)) for s in (signal_of(link), mixed)] == [2, 1]
    assert rates_at(mixed, 0.05) == pytest.approx(rates_at(signal_of(link), 0.05), 1e-12)


@pytest.mark.parametrize("shape", ["cloud", "ring", "line", "32qam and more"])
def test_the_hull_finds_every_border(shape, monkeypatch):
    rng = np.random.default_rng(1)
    points = {
        "cloud": rng.normal(size=(40, 2)) @ [1, 1j],
        "ring": np.exp(2j * np.pi * np.arange(40) / 40),
        "line": (np.arange(40) - 9) * (1 + 0.3j),
        "32qam and more": np.r_[kerr.Link(constellation="32qam").points, 2, -2, 2j, -2j],
    }[shape]
    for priors, variance in ((None, 2e-3), (rng.uniform(size=len(points)) ** 4, 0.1)):
        signal, found = signal_of(kerr.Link(constellation=points, priors=priors)), []
        for few in (32, 256):  # with the second, every point meets every other
            monkeypatch.setattr(awgn_symbols, "_FEW_POINTS", few)
            found.append([*ser_at(signal, np.array([variance])), ber_at(signal, variance)])
        assert found[0] == pytest.approx(found[1], 1e-6)
