# SPDX-License-Identifier: GPL-3.0-or-later
"""Against a transmitter whose distortion is known: Gaussian noise in the signal's band."""

import zlib

import gr_kerr as kerr
import numpy as np
import pytest
from gr_kerr._sweep import osnr_penalty
from scipy import special
from transceivers import BACK_TO_BACK, FIBRE, element

LINK = BACK_TO_BACK.replace(constellation="qpsk")
SETTINGS = {"symbols": 32_768, "errors": 0, "information_rates": False}
TOLERATED = 1 / special.ndtri(2e-2) ** 2  # of QPSK, whose BER is Q(sqrt(SNR))
IDEAL_DB = 10 * np.log10(2.56 / TOLERATED)


def noisy(variance):
    def add_noise(samples, link, sps):
        rng = np.random.default_rng(zlib.crc32(samples.tobytes()))
        noise = rng.normal(0, np.sqrt(variance / 2), (len(samples), 2)) @ [1, 1j]
        return samples + kerr.pulse_shaper(link).process(noise)

    return [element(add_noise)]


def test_the_measured_and_the_derived_penalty_follow_the_closed_form():
    """The noise takes its share of the launch power too. 1,300 bit errors place a crossing to
    0.05 dB, or 0.08 beside this floor, and the bound is 4 of those."""
    variance = 0.08
    expected_db = 10 * np.log10((1 + variance) * TOLERATED / (TOLERATED - variance))
    link = LINK.replace(transmitter=noisy(variance))
    for osnrs_db in ([9.5, 11, 12, 13], [12.5]):
        results = kerr.sweep(link, vary={"osnr_db": osnrs_db}, **SETTINGS)
        (found,) = osnr_penalty.penalties(results, 2e-2)
        assert found.ideal.low == pytest.approx(IDEAL_DB, abs=0.2)
        assert found.required.low - found.ideal.low == pytest.approx(expected_db, abs=0.3)


@pytest.mark.parametrize(
    ("variance", "osnrs_db", "cell", "last"),
    [
        (0.3, [30], "none", "Derived from the SNR"),
        (0.3, [9, 12], "none", "Measured"),
        (0.15, [9, 12], "(>12.00)", "Measured"),
        (0.01, [12, 13], "?", "Measured"),
    ],
)
def test_it_says_when_no_osnr_would_do_or_the_sweep_cannot_tell(variance, osnrs_db, cell, last):
    link = LINK.replace(transmitter=noisy(variance))
    results = kerr.sweep(link, vary={"osnr_db": osnrs_db}, **SETTINGS | {"symbols": 16_384})
    title, _, row, _, method = osnr_penalty.lines(results, None, None, None)
    assert title.endswith("at a BER of 0.02:")
    assert row.endswith(cell)
    assert method.startswith(last)


@pytest.mark.filterwarnings("ignore")
def test_the_fibres_nonlinear_noise_is_no_part_of_it():
    link = FIBRE.replace(gamma_per_w_km=1.3, transmitter=[element("converter", name="dac", bits=3)])
    results = kerr.sweep(link, [9], vary={"dac.bits": [3, 12]}, symbols=8192, steps=8)
    coarse, fine = osnr_penalty.penalties(results, 2e-2)
    assert fine.ideal.low > 16.8 + 0.5  # 16-QAM's on a linear channel
    assert fine.required.low == pytest.approx(fine.ideal.low, abs=0.05)
    assert coarse.required.low > coarse.ideal.low + 2


def test_a_penalty_near_the_floor_is_marked_as_rough():
    results = kerr.sweep(LINK.replace(transmitter=noisy(0.17)), [0], symbols=4096, errors=0)
    *_, row, note, _ = osnr_penalty.lines(results, None, None, None)
    assert "(~" in row
    assert note.startswith("~: its 95 % margin")


def test_ideal_transceivers_print_nothing():
    results = kerr.sweep(LINK.replace(osnr_db=10), [0], symbols=1024)
    assert not [*osnr_penalty.lines(results, 1e-2, None, None)]
