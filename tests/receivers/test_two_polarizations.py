# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's channel and receivers with two polarisations."""

import csv
import tracemalloc
from pathlib import Path

import jones_twin
import numpy as np
import oracle
import pytest
from gnuradio import kerr
from gr_kerr import _native
from gr_kerr._receivers import table
from gr_kerr._sweep.settings import Settings
from helpers import SIGMAS, SIX, error_db, quiet_link, refusal, succeeds, through, z_score
from scipy.special import logsumexp
from scipy.stats import ncx2

pytestmark = pytest.mark.filterwarnings("ignore:sps.*undersampled")  # few samples are quick
DUAL = kerr.Link(polarizations=2, sps=16, power_dbm=6)


def launched(link, periods, seed=0):
    channels = range(1 + link.interferers)
    sent = [kerr.symbol_source(link, seed, channel=c).process(2 * periods) for c in channels]
    return sent[0], [kerr.modulator(link, channel=c).process(sent[c]) for c in channels]


def random_twin(seed):
    rng = np.random.default_rng(seed)
    own, other = [
        ("16qam", "qpsk"),
        (oracle.noise(rng, 5, 1), oracle.noise(rng, 3, 1)),
        ("8psk", "bpsk"),
        ([0, 1, -1, 2j, -2j, 1j], "qpsk"),  # half turns map only some of them onto others
        ("qpsk", "16qam"),
    ][seed % 5]
    own, other = (
        {"constellation": points, "priors": rng.random(len(kerr.Link(constellation=points).points))}
        for points in (own, other)
    )
    own["priors"][0] *= seed % 4 > 0
    power_dbm, sps = rng.uniform(-8, 15), int(rng.integers(1, 20))
    other["power_dbm"] = power_dbm + rng.uniform(-3, 3) * (seed % 2)
    link = quiet_link(
        **own,
        **{f"interferer_{name}": value for name, value in other.items()},
        interferers=[1, 2, 2, 1, 1, 0, 1, 0, 0, 1][seed % 10],
        polarizations=2,
        power_dbm=power_dbm,
        noise_figure_db=rng.uniform(6, 22),
        pulse=rng.random(sps) if seed % 3 else "gaussian",
        sps=sps,
    )
    return jones_twin.Twin(link, quiet_link(**other)), rng


@pytest.mark.parametrize("interferers", [0, 1, 3])
def test_the_channel_solves_the_coupled_equations(simd, interferers):
    link = DUAL.replace(interferers=interferers, power_dbm=9, sps=7)
    _, fields = launched(link, 21)
    outputs = kerr.memoryless_channel(link, noise=False).process(*fields, all_outputs=True)
    assert error_db(np.array(outputs), jones_twin.coupled_equations(fields, link.eta)) < -115


def test_the_channel_is_the_manakov_fibres_on_the_terms_that_it_keeps():
    """Four-wave mixing is all that it leaves out. Those terms turn with the phase between the two
    channels, so a sum over that phase removes them, as a wide spacing and dispersion would."""
    link = DUAL.replace(power_dbm=-3)
    _, (a, b) = launched(link, 64)
    fiber = kerr.fiber(link.replace(interferers=0, power_dbm=3), noise=False, steps=50)
    turns = np.exp(2j * np.pi * np.arange(8) / 8)
    expected = np.mean([fiber.process(a + turn * b) for turn in turns], axis=0)
    actual = kerr.memoryless_channel(link, noise=False).process(a, b)
    # The products act back on the channel in the second order, so the gap is the square of the
    # Kerr effect's own size. A wrong weight on any term would show in the first.
    kerr_db = error_db(a, expected)
    assert -40 < kerr_db < -20
    assert error_db(actual, expected) < 2 * kerr_db

    alone = link.replace(interferers=0, power_dbm=15)
    _, (a,) = launched(alone, 64)
    expected = kerr.fiber(alone, noise=False).process(a)
    assert error_db(kerr.memoryless_channel(alone, noise=False).process(a), expected) < -90


def test_each_polarisation_has_its_own_noise():
    link, count = DUAL.replace(interferers=0), 2**16
    noise = kerr.memoryless_channel(link, 3).process(np.zeros((count, 2)))
    covariance = noise.T.conj() @ noise / (count * link.n0 * link.sample_rate)
    assert abs(covariance - np.eye(2)).max() < SIGMAS / np.sqrt(count)


def check_against(twin, name, sent, field):
    expected = twin.log_posteriors(name, field)
    # Metrics are differences of terms of about 10 / variance, in single precision, and levels
    # within 2e-5 of each other share a correlator.
    tolerance = 1e-4 + 2e-5 / twin.variance
    decided = kerr.receiver(twin.link, name).process(field)
    assert (expected[np.arange(len(sent)), decided] >= expected.max(axis=1) - tolerance).all()
    llrs = kerr.receiver(twin.link, name, soft=True).process(field)
    assert np.clip(llrs, -1e20, 1e20) == pytest.approx(
        np.clip(oracle.llrs(expected), -1e20, 1e20), abs=tolerance
    )
    front, detector = table.memoryless(name).stages(
        twin.link, table.Tuning(), _native.detector_output.scored
    )
    scored, scores = detector.run([*front.run([field]), sent], outputs=2)
    assert np.array_equal(scored, decided)
    labels, bits = np.arange(twin.size), range(twin.link.bits_per_symbol)
    agree = [(labels ^ sent[:, None]) >> bit & 1 == 0 for bit in bits]
    bitwise = sum(logsumexp(np.where(each, expected, -np.inf), axis=1) for each in agree)
    assert scores[:, 0] == pytest.approx(expected[np.arange(len(sent)), sent], abs=tolerance)
    assert scores[:, 1] == pytest.approx(bitwise, abs=tolerance)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("name", ["ss-map", "mfs-map"])
def test_decisions_llrs_and_scores_are_the_brute_force_twins(name, seed):
    twin, rng = random_twin(seed)
    check_against(twin, name, *twin.draw(rng, 203))


def test_so_they_are_with_16_qam_on_both_channels():
    link = DUAL.replace(power_dbm=9, noise_figure_db=16)
    twin = jones_twin.Twin(link, link)
    sent, field = twin.draw(np.random.default_rng(0), 100)
    assert (twin.log_posteriors("ss-map", field).argmax(axis=1) != sent).sum() > 5
    check_against(twin, "ss-map", sent, field)


def test_so_they_are_on_every_target(simd):
    twin, rng = random_twin(3)
    check_against(twin, "ss-map", *twin.draw(rng, 37))


@pytest.mark.parametrize("seed", range(10))
def test_mxm_gives_the_strongest_derotated_jones_vector(seed):
    twin, rng = random_twin(seed)
    _, field = twin.draw(rng, 37)
    points, levels = kerr.mxm_demod(twin.link).process(field, all_outputs=True)
    candidates = twin.matches(field)
    powers = (abs(candidates) ** 2).sum(axis=2)
    ties = powers > powers.max(axis=1, keepdims=True) * (1 - 2e-6)
    gaps = np.linalg.norm(candidates - points.reshape(-1, 1, 2), axis=2)
    assert np.where(ties, gaps, np.inf).min(axis=1).max() < 1e-3
    chosen = twin.link.levels[levels.astype(int)].reshape(-1, 1, 2)[..., ::-1]
    assert (np.isclose(chosen, twin.level_pairs, 1e-4, 1e-12).all(axis=2) & ties).any(axis=1).all()


@pytest.mark.parametrize("seed", range(10))
def test_the_two_stages_are_the_likeliest_power_and_then_the_nearest_pair(seed):
    twin, rng = random_twin(seed)
    link, sent = twin.link, twin.draw(rng, 200)[0]
    z = (link.points[sent] + oracle.noise(rng, 400, twin.variance + 0.02)).reshape(-1, 2)
    pairs = np.indices((twin.size,) * 2).reshape(2, -1).T
    powers, shell = np.unique((abs(link.points[pairs]) ** 2).sum(1).round(9), return_inverse=True)
    priors = np.bincount(shell, link.probabilities[pairs].prod(axis=1))
    scaled = (abs(z) ** 2).sum(axis=1, keepdims=True) * 2 / twin.variance
    with np.errstate(divide="ignore"):
        scores = ncx2.logpdf(scaled, 4, powers * 2 / twin.variance) + np.log(priors)
    distances = (abs(z[:, None] - link.points[pairs]) ** 2).sum(axis=2)
    nearest = np.where(shell == scores.argmax(axis=1)[:, None], distances, np.inf).argmin(axis=1)
    decided = kerr.ts_detector(link, pairs=True).process(z.ravel())
    assert np.array_equal(decided, pairs[nearest].ravel())


def test_the_two_stage_block_takes_each_symbol_alone_as_released():
    z = oracle.noise(np.random.default_rng(0), 999, 1)
    single = DUAL.replace(polarizations=1, power_dbm=DUAL.power_dbm - 10 * np.log10(2))
    assert np.array_equal(kerr.ts_detector(DUAL).process(z), kerr.ts_detector(single).process(z))


def test_counts_agree_with_the_reference():
    """X's and Y's errors may come together, which at most doubles the variance."""
    with (Path(__file__).parents[1] / "reference/two-polarisations.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 7
    for row in rows:
        link = DUAL.replace(constellation=row["constellation"], sps=64)
        symbols, power_dbm = int(row["symbols"]), float(row["power_dbm"])
        errors = round(float(row["ss_map_ser"]) * symbols)
        ours = symbols // (8 if errors > 300 else 2)
        (found,) = kerr.sweep(link, power_dbm, receivers="ss-map", symbols=ours, errors=0).rows
        assert abs(z_score(found.errors, found.symbols, errors, symbols)) < SIGMAS * 2**0.5, row

        # The reference's matched filter is given the best fixed gain.
        link = link.replace(power_dbm=power_dbm)
        sent, fields = launched(link, 8192)
        v = kerr.mfs_demod(link).process(kerr.memoryless_channel(link).process(*fields))
        x = link.points[sent]
        wrong = kerr.md_detector(link).process(v * np.vdot(x, x) / np.vdot(x, v)) != sent
        errors = round(float(row["matched_filter_ser"]) * symbols)
        assert abs(z_score(wrong.sum(), len(sent), errors, symbols)) < SIGMAS * 2**0.5, row


def test_a_sweep_a_flowgraph_arrays_and_a_recording_count_alike(tmp_path):
    link, symbols = DUAL.replace(power_dbm=7, noise_figure_db=12), 3000
    sent, fields = launched(link, symbols // 2, 5)
    field = kerr.memoryless_channel(link, 5).process(*fields)
    made = kerr.memoryless_channel(link, 5, make_neighbours=True)
    assert np.array_equal(through(made, fields[0], max_items=1000).reshape(-1, 2), field)
    swept = kerr.sweep(link, 7, channel="memoryless", symbols=symbols, errors=0, seed=5).rows
    link.save(tmp_path / "link.toml")
    flags = "--link", tmp_path / "link.toml", "--symbols", symbols, "--seed", 5
    succeeds("record", tmp_path / "take", "--channel", "memoryless", *flags)
    decoded = kerr.decode(tmp_path / "take.sigmf-meta").rows
    assert [row.receiver for row in swept] == [row.receiver for row in decoded] == [*SIX]
    for row, other in zip(swept, decoded, strict=True):
        decided = kerr.receiver(link, row.receiver).process(field)
        assert row.errors == other.errors == (decided != sent).sum() > 0
        streamed = through(kerr.receiver(link, row.receiver), field, dtype=np.uint8, max_items=100)
        assert np.array_equal(streamed, decided)
    by_hand = kerr.ss_map_detector(link).process(kerr.ss_demod(link).process(field))
    assert np.array_equal(by_hand, kerr.receiver(link, "ss-map").process(field))
    by_hand = kerr.ts_detector(link, pairs=True).process(kerr.mxm_demod(link).process(field))
    assert np.array_equal(by_hand, kerr.receiver(link, "mxm-ts").process(field))


def test_soft_output_serves_the_gmi_and_a_code():
    link, given = DUAL.replace(power_dbm=16, sps=32), {"symbols": 8100, "errors": 0}
    weak, strong = kerr.sweep(
        link, 16, receivers="mfs-map,ss-map", fec="dvb-s2-short:8/9", **given
    ).rows
    sent, fields = launched(link, 4050)
    field = kerr.memoryless_channel(link).process(*fields)
    llrs = kerr.receiver(link, "mfs-map", soft=True).process(field)
    signs = 1 - 2.0 * np.unpackbits(sent[:, None], axis=1)[:, 4:].ravel()
    assert weak.gmi == pytest.approx(4 - 4 * np.logaddexp(0, signs * llrs).mean() / np.log(2))
    assert strong.gmi > 3.99
    assert strong.post_fec_ber == 0 < weak.post_fec_ber


def test_llrs_do_not_depend_on_which_periods_share_a_vector():
    field = kerr.memoryless_channel(DUAL).process(*launched(DUAL, 60)[1])
    block = kerr.receiver(DUAL, "ss-map", soft=True)
    pieces = [block.process(piece) for piece in np.split(field, 16 * np.array([1, 4, 23]))]
    assert np.array_equal(np.concatenate(pieces), block.process(field))


def test_the_bounds_hold_for_a_field_that_the_model_does_not_fit():
    """They are drawn from the correlators, so a wrong eta or a stray signal only loosens them."""
    link = DUAL.replace(interferer_constellation="qpsk", power_dbm=5)
    twin, rng = jones_twin.Twin(link, link.replace(constellation="qpsk")), np.random.default_rng(0)
    other = link.replace(gamma_per_w_km=4, interferer_constellation="16qam")
    field = kerr.memoryless_channel(other).process(*launched(other, 200)[1])
    field += 0.3 * field.std() * oracle.noise(rng, field.size, 1).reshape(-1, 2)
    decided = kerr.receiver(link, "ss-map").process(field)
    assert np.array_equal(decided, twin.log_posteriors("ss-map", field).argmax(axis=1))


def test_a_bad_sample_spoils_only_its_own_period():
    _, fields = launched(DUAL, 40)
    field = kerr.memoryless_channel(DUAL).process(*fields)
    spoilt = field.copy()
    spoilt[[5 * 16 + 8, 9 * 16 + 8, 20 * 16 + 8], [0, 1, 1]] = np.nan, np.inf, 1e30
    for name, soft in (("ss-map", True), ("mfs-map", True), ("ss-map", False), ("mxm-md", False)):
        block = kerr.receiver(DUAL, name, soft=soft)
        good, bad = (block.process(each).reshape(40, -1) for each in (field, spoilt))
        assert np.array_equal(*(np.delete(each, [5, 9, 20], axis=0) for each in (good, bad)))
        assert not (soft and bad[[5, 9, 20]].any())


def test_the_link_can_change_while_it_runs():
    block, louder = kerr.receiver(DUAL, "ss-map"), DUAL.replace(power_dbm=14, gamma_per_w_km=2)
    sent, fields = launched(louder, 200)
    block.set_link(louder)
    decided = block.process(kerr.memoryless_channel(louder, noise=False).process(*fields))
    assert np.array_equal(decided, sent)
    with pytest.raises(ValueError, match="polarizations: cannot change"):
        block.set_link(louder.replace(polarizations=1))


def test_a_long_pulse_keeps_its_released_levels():
    link = kerr.Link.preset("long-haul")
    single = link.replace(polarizations=1)
    assert np.array_equal(link.levels, single.levels)
    assert np.array_equal(link.level_probabilities, single.level_probabilities)


def test_with_no_interferer_a_level_is_the_power_of_both_symbols():
    link = DUAL.replace(interferers=0)  # the rings have 0.2, 1 and 1.8, as 1 : 2 : 1
    assert link.levels == pytest.approx(link.power_w / 2 * np.array([0.4, 1.2, 2, 2.8, 3.6]))
    expected = [np.roll([0.25, 0.5, 0.25, 0, 0], ring) for ring in range(3)]
    assert link.level_probabilities == pytest.approx(np.array(expected))
    assert DUAL.level_probabilities.sum(axis=1) == pytest.approx(np.ones(3))


def test_a_sweep_does_not_hold_all_of_a_batchs_correlators():
    link, symbols = DUAL.replace(sps=4, interferer_power_dbm=3), 2**15
    tracemalloc.start()
    try:
        kerr.sweep(link, 0, receivers="mxm-md", symbols=symbols, jobs=1)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 2**23 < peak_bytes < symbols * len(link.levels) * 8


def test_a_drifts_warning_offers_no_receiver_that_would_be_refused():
    settings = Settings(link=DUAL.replace(linewidth_hz=1e4), powers_dbm=[0], receivers="ss-map")
    with pytest.warns(UserWarning, match=r"see the receivers coherent and dbp:N\+coherent$"):
        settings.check_runnable()


def test_released_defaults_stay():
    def chosen(**given):
        settings = Settings(link=DUAL, powers_dbm=[0], **given)
        return settings.channel, [*settings.receivers]

    assert chosen() == ("split-step", ["edc"])
    assert chosen(receivers="mfs-md") == ("split-step", ["mfs-md"])
    assert chosen(receivers="mfs-md,mxm-md") == ("memoryless", ["mfs-md", "mxm-md"])


@pytest.mark.parametrize(
    "changes",
    [{"constellation": "64qam"}, {"interferers": 2}, {"constellation": "256qam", "interferers": 9}],
)
def test_too_many_hypotheses_are_refused(changes):
    link = DUAL.replace(**changes)
    for name in ("mfs-map", "ss-map", "mxm-md"):
        with pytest.raises(ValueError, match=r"polarizations, constellation, interferers: .* more"):
            kerr.sweep(link, 0, receivers=name, symbols=64)


def test_what_cannot_take_two_is_refused(tmp_path):
    for given in ({"receivers": "ss-map-pr"}, {"receivers": "trained"}, {"method": "importance"}):
        with pytest.raises(ValueError, match=r"(ss-map-pr|trained|importance) .* polari[sz]ation"):
            kerr.sweep(DUAL, 0, channel="memoryless", symbols=64, **given)
    with pytest.raises(ValueError, match="ss-map-pr is defined only for one polarisation"):
        kerr.receiver(DUAL, "ss-map-pr")
    with pytest.raises(ValueError, match="pmd_ps_sqrt_km: the memoryless channel has no PMD"):
        kerr.memoryless_channel(DUAL.replace(pmd_ps_sqrt_km=0.1))
    points = oracle.noise(np.random.default_rng(0), 64, 1)
    with pytest.raises(ValueError, match=r"polarizations, constellation: .* the two-stage"):
        kerr.ts_detector(DUAL.replace(constellation=points), pairs=True)
    flags = "--polarizations", 2, "--channel", "memoryless", "--pilots"
    assert "synchroniser is defined only for one" in refusal("record", tmp_path / "take", *flags)
