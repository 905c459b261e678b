# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind identification of the constellation, and the test of fit behind it."""

import formats
import lab
import numpy as np
import oracle
import pytest
from gnuradio import kerr
from gr_kerr._estimation import goodness_of_fit, modulation_format
from gr_kerr._model.signal import Signal


def noisy(points, snr_db, count, rng):
    points = np.asarray(points) / np.sqrt(np.mean(abs(np.asarray(points)) ** 2))
    return (rng.choice(points, count) + oracle.noise(rng, count, 10 ** (-snr_db / 10)))[:, None]


def test_a_true_models_misfit_is_within_its_stated_error():
    rng, scores = np.random.default_rng(0), []
    for name in formats.NAMED * 4:
        signal, snr_db = Signal(constellation=name, rolloff=1), rng.uniform(0, 20) + len(name) * 2
        (fit,) = goodness_of_fit.fits(signal, 7 * noisy(signal.points, snr_db, 8000, rng))
        assert fit.variance == pytest.approx(10 ** (-snr_db / 10), rel=0.3)
        scores.append(fit.misfit_nats / fit.misfit_error_nats)
    # Its allowance for strays and for the fitted noise can only lower them.
    assert (max(scores) < 4.5, -1.5 < np.mean(scores) < 0.5, 0.5 < np.std(scores) < 1.5) == (
        True,
    ) * 3


def test_no_formats_points_pass_for_anothers():
    rng = np.random.default_rng(0)
    named = {name: Signal(constellation=name, rolloff=1) for name in formats.NAMED}
    others = {name: signal.points for name, signal in named.items()} | formats.UNNAMED
    del others["hierarchical 16"]  # in deep noise it is QPSK to any test
    for sent, points in others.items():
        y = noisy(points, rng.uniform(5, 30), 8000, rng)
        for name in rng.choice([name for name in named if name != sent], 2, replace=False):
            assert modulation_format.objection(named[name], y), (sent, name)


@pytest.mark.parametrize("seed", range(8))
def test_auto_names_no_wrong_format(seed):
    sent, _, found = formats.named_blind(seed, 12_000)
    assert found in (sent, None)


@pytest.mark.parametrize(("name", "snr_db"), [("8qam", 14), ("128qam", 24), ("256qam", 27)])
def test_the_rarer_formats_are_named(name, snr_db):
    samples = lab.capture(kerr.Link(pulse="rrc", sps=2, constellation=name), snr_db=snr_db)[1]
    assert kerr.decode(samples, sample_rate=20e9, auto=True).link.constellation == name


def test_a_blind_lock_on_the_wrong_stated_constellation_is_warned_of():
    link = kerr.Link(pulse="rrc", sps=2, constellation="64qam")
    with pytest.warns(UserWarning, match="a finer constellation fits its points better"):
        kerr.decode(lab.capture(link, snr_db=13)[1], link.replace(constellation="16qam"))
