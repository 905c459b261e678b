# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's figures against any field, the theory that they draw, and thresholds."""

import warnings

import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._model.awgn_theory import awgn_ber, awgn_rates
from gr_kerr._plots.kinds import PRE_FEC_KINDS
from helpers import succeeds
from scipy.optimize import brentq
from scipy.special import ndtr
from scipy.stats import norm

BACK_TO_BACK = kerr.Link.preset("long-haul", spans=0, interferers=0, sps=2)


def closed_ber(name, osnr_db):
    snr = 10 ** (osnr_db / 10) * 12.5 / 32
    if name == "qpsk":
        return norm.sf(np.sqrt(snr))
    return norm.sf(np.multiply.outer(np.sqrt(snr / 5), [1, 3, 5])) @ [3, 2, -1] / 4


@pytest.mark.parametrize("name", ["qpsk", "16qam"])
@pytest.mark.parametrize("osnr_db", [0, 12, 20, 27])
def test_the_theorys_ber_is_the_closed_form(name, osnr_db):
    link = BACK_TO_BACK.replace(constellation=name, osnr_db=osnr_db)
    assert awgn_ber(link) == pytest.approx(closed_ber(name, osnr_db), rel=1e-3, abs=0)


@pytest.mark.parametrize("seed", range(4))
def test_the_theory_of_random_points_and_priors_is_what_numpy_counts(seed):
    """Each bound is five standard errors of 200,000 draws."""
    rng, count = np.random.default_rng(seed), 200_000
    points, priors = rng.normal(size=(8, 2)) @ [1, 1j], rng.uniform(0.1, 1, 8)
    link = BACK_TO_BACK.replace(constellation=points, priors=priors, osnr_db=rng.uniform(6, 16))
    variance = 32 / 12.5 * 10 ** (-link.osnr_db / 10)
    sent = rng.choice(8, count, p=link.probabilities)
    y = link.points[sent] + np.sqrt(variance / 2) * rng.normal(size=(count, 2)) @ [1, 1j]
    weights = link.probabilities * np.exp(-(abs(y[:, None] - link.points) ** 2) / variance)
    weights /= weights.sum(axis=1, keepdims=True)
    bits = np.arange(8)[:, None] >> np.arange(3) & 1
    ones = weights @ bits
    entropy, mi, gmi = awgn_rates(link)
    for theory, draws in (
        (awgn_ber(link), (bits[weights.argmax(axis=1)] != bits[sent]).mean(axis=1)),
        (mi, entropy + np.log2(weights[np.arange(count), sent])),
        (gmi, entropy + np.log2(np.where(bits[sent], ones, 1 - ones)).sum(axis=1)),
    ):
        assert abs(theory - draws.mean()) < 5 * draws.std() / np.sqrt(count)


@pytest.fixture(scope="module")
def against_osnr(tmp_path_factory):
    folder = tmp_path_factory.mktemp("osnr")
    vary = {"osnr_db": range(12, 23, 2)}
    return kerr.sweep(BACK_TO_BACK, vary=vary, symbols=2**17, errors=0, out=folder), folder


@pytest.mark.parametrize("kind", PRE_FEC_KINDS)
def test_back_to_back_every_kind_lies_on_its_theory(against_osnr, kind):
    """The last point has some 1,300 bit errors, so five standard errors are 14 % of its rates, and
    1.7 % of its Q in dB. The other kinds scatter less."""
    (axes,) = against_osnr[0].plot(kind=kind).axes
    assert axes.get_xlabel() == "OSNR (dB)"
    assert "back to back" in axes.get_title()
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    theory = lines["Theory, GMI" if kind == "rates" else "Theory"][::12]
    counted = next(xy for name, xy in lines.items() if name.endswith(("EDC", "EDC GMI")))
    tolerance = 0.14 if kind in ("ser", "ber") else 0.017
    assert counted[-1] == pytest.approx(theory[-1], rel=tolerance)
    assert counted[0] == pytest.approx(theory[0], rel=tolerance, abs=0.1 * (kind == "q"))


def test_the_required_osnr(against_osnr):
    """10,000 bit errors put it within 0.02 dB rms, and the bound is five times that."""
    results, folder = against_osnr
    (crossing,) = results.crossings(2e-2)
    required_db = brentq(lambda db: closed_ber("16qam", db) - 2e-2, 10, 25)
    assert crossing.value == pytest.approx(required_db, abs=0.1)
    assert (crossing.field, crossing.low, crossing.is_rising) == ("osnr_db", 16, False)
    said = succeeds("plot", folder, "--threshold", "2e-2")
    assert "ber.png" in said
    assert f"edc: falls below it at osnr_db = {crossing.value:.4g}" in said
    assert "edc: stays above it" in succeeds("plot", folder, "--threshold", "1e-5")
    assert results.plot(threshold=2e-2).axes[0].lines[-1].get_ydata() == [2e-2, 2e-2]
    with pytest.raises(ValueError, match="threshold: is a BER"):
        results.plot(kind="snr", threshold=2e-2)
    with pytest.raises(ValueError, match="threshold"):
        results.crossings(2)


def test_no_errors_prove_no_more_than_their_bound():
    results = kerr.sweep(BACK_TO_BACK, vary={"osnr_db": [15, 40]}, symbols=2000)
    (crossing,) = results.crossings(1e-2)
    assert (crossing.value, crossing.low, crossing.high) == (None, 15, 40)
    assert results.crossings(1e-6) == []


@pytest.mark.filterwarnings("ignore:sps")
def test_with_powers_each_value_is_drawn_at_its_best():
    vary = {"spans": [1, 2, 3], "noise_figure_db": [5, 8]}
    results = kerr.sweep(kerr.Link(sps=8), [-9, -3, 0, 9], vary=vary, receivers="mfs-pr")
    (axes,) = results.plot().axes
    assert axes.get_xlabel() == "Spans, each at its best power from \N{MINUS SIGN}9 to 9 dBm"
    lines = {line.get_label(): line.get_ydata() for line in axes.lines}
    least = np.reshape(results.table()["ser"], (3, 2, 4)).min(axis=2)
    for column, db in enumerate((5, 8)):
        assert lines[f"MFS-PR, noise figure {db} dB"].tolist() == least[:, column].tolist()


@pytest.mark.filterwarnings("ignore:linewidth_hz")
@pytest.mark.parametrize(
    ("values", "scale"),
    [([1e3, 1e4, 1e5], "log"), ([0, 1e3, 1e5], "symlog"), (range(1000, 202_000, 50_000), "linear")],
)
def test_decades_get_a_logarithmic_axis(values, scale):
    vary = {"linewidth_hz": values}
    (axes,) = kerr.sweep(kerr.Link(sps=4), vary=vary, receivers="mfs-pr", symbols=99).plot().axes
    unit = "kHz" if scale == "linear" else "Hz"
    assert (axes.get_xscale(), axes.get_xlabel()) == (scale, f"Linewidth ({unit}), at 0 dBm")
    assert axes.xaxis.get_major_formatter()(1e5) == ("100" if scale == "linear" else "10⁵")


@pytest.mark.parametrize("kind", PRE_FEC_KINDS)
def test_every_kind_has_its_bars(against_osnr, kind):
    (axes,), row = against_osnr[0].plot(kind=kind).axes, against_osnr[0].rows[2]
    either_way = np.array([-1, 1])
    snrs_db, gmis = (
        row.snr_db + either_way * row.snr_margin_db,
        row.gmi + either_way * row.gmi_margin,
    )
    ends = {
        "ser": [row.ci_low, row.ci_high],
        "ber": [row.ber_ci_low, row.ber_ci_high],
        "q": 20 * np.log10(norm.isf([row.ber_ci_high, row.ber_ci_low])),
        "snr": snrs_db,
        "evm": 100 * 10 ** (-snrs_db[::-1] / 20),
        "rates": gmis,
        "ngmi": gmis / 4,
    }
    np.testing.assert_allclose(axes.collections[0].get_segments()[2], np.c_[[16, 16], ends[kind]])
    assert "95 % interval" in [text.get_text() for text in axes.get_legend().texts]


def test_no_bar_of_the_gmi_passes_the_entropy():
    results = kerr.sweep(BACK_TO_BACK.replace(entropy_bits=3.5, osnr_db=25), [0], symbols=2000)
    for kind, most in (("rates", 3.5), ("ngmi", 1)):
        ((low, high),) = results.plot(kind=kind).axes[0].collections[0].get_segments()
        assert low[1] < high[1] == pytest.approx(most)


def test_the_range_of_a_crossing_holds_the_true_one():
    """More than 9 misses in 60 have a chance of 7e-4."""
    link, settings = BACK_TO_BACK.replace(constellation="qpsk"), {"symbols": 4096, "errors": 0}
    settings |= {"vary": {"osnr_db": [9, 10, 11, 12]}, "training_symbols": 2048, "jobs": 1}
    found = [kerr.sweep(link, seed=seed, **settings).crossings(2e-2)[0] for seed in range(60)]
    required_db = brentq(lambda db: closed_ber("qpsk", db) - 2e-2, 5, 25)
    assert sum(each.ci_low < required_db < each.ci_high for each in found) >= 51
    assert all(each.ci_low < each.value < each.ci_high for each in found)
    scatter_db = np.std([each.value for each in found])
    assert np.mean([each.ci_high - each.ci_low for each in found]) < 1.5 * 3.92 * scatter_db


def test_the_range_allows_for_a_bend_between_distant_points():
    link = BACK_TO_BACK.replace(constellation="qpsk", transceiver_snr_db=9)
    results = kerr.sweep(link, vary={"osnr_db": [6, 12, 18, 24]}, symbols=2**19, errors=0)
    (crossing,) = results.crossings(1e-2)

    def ber(osnr_db):
        return ndtr(-((10**-0.9 + 32 / 12.5 * 10 ** (-osnr_db / 10)) ** -0.5))

    required_db = brentq(lambda db: ber(db) - 1e-2, 6, 24)
    assert crossing.value > required_db + 0.2
    assert crossing.ci_low < required_db < crossing.ci_high < crossing.ci_low + 1


def test_a_range_that_leaves_the_swept_values_is_open(tmp_path):
    results = kerr.sweep(BACK_TO_BACK, vary={"osnr_db": [14, 17]}, symbols=2000, out=tmp_path)
    threshold = 0.999 * results.rows[0].ber
    (crossing,) = results.crossings(threshold)
    assert crossing.ci_low == -np.inf < crossing.value < crossing.ci_high < 17
    said = succeeds("plot", tmp_path, "--threshold", threshold)
    assert f"(95 %: below those swept to {crossing.ci_high:.4g})" in said
    band = results.plot(threshold=threshold).axes[0].collections[-1].get_segments()
    np.testing.assert_allclose(band, [[[14, threshold], [crossing.ci_high, threshold]]])


@pytest.mark.filterwarnings("ignore:sps")
def test_a_best_power_at_an_end_is_judged_by_what_is_drawn():
    """From 1 to 3 dBm, MFS-MAP's errors fall by a third and the matched filter's SNR by 0.2 dB."""
    settings = {"vary": {"noise_figure_db": [6.5, 7]}, "receivers": "mfs-map", "errors": 0}
    with pytest.warns(UserWarning, match="an end of them for noise_figure_db = 6.5, 7, by its ser"):
        results = kerr.sweep(kerr.Link(sps=32), [-4, 1, 3], symbols=2**17, **settings)
    with pytest.warns(UserWarning, match="by its ber, so"):
        results.plot(kind="q")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        results.plot(kind="snr")
    results = kerr.sweep(kerr.Link(sps=32), [1, 3, 10], symbols=2**17, **settings)
    with pytest.warns(UserWarning, match="= 6.5, 7, by its snr_db, so"):
        results.plot(kind="snr")
