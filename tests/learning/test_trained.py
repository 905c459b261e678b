# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import oracle
import pytest
from gnuradio import blocks, gr, kerr
from gr_kerr import _native
from gr_kerr._learning import model as models
from helpers import finish, gr_kerr, quiet_link, source, through
from scipy import stats
from scipy.special import logsumexp

LINK = kerr.Link(sps=16, power_dbm=7)
SENT, WAVEFORM = oracle.memoryless(LINK, 12_000, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("beta2", "power_dbm", "target"), [(-1.27, 6, 2.5e-3), (-21.7, 8, 1e-4), (-21.7, 10, 1e-3)]
)
def test_it_meets_its_targets_on_fibre(beta2, power_dbm, target):
    """At 10 dBm, one Gaussian a point on the own samples alone gives 2.4e-3."""
    link = kerr.Link(sps=32, beta2_ps2_km=beta2)
    (row,) = kerr.sweep(
        link, [power_dbm], channel="split-step", receivers="trained", symbols=150_000
    ).rows
    assert row.ci_high < target


def test_it_comes_near_ss_map_on_the_memoryless_channel():
    best, trained = kerr.sweep(
        powers_dbm=[2], receivers="ss-map,trained", symbols=3e6, errors=0
    ).rows
    assert trained.errors < 1.5 * best.errors


@pytest.mark.parametrize("neighbours", [0, 2])
def test_the_kernel_is_the_gaussian_mixture(simd, neighbours):
    rng, features = np.random.default_rng(0), 2 * (3 + 2 * neighbours)
    roots, means = rng.normal(size=(9, features, 2 * features)), rng.normal(size=(9, features))
    mixture = models.fitting.Mixture(rng.random(9), means, roots @ roots.transpose(0, 2, 1) / 9)
    symbols = np.array([0, 0, 0, 1, 2, 2, 3, 3, 3])
    tables = models.fitting.Fit(np.ones((3, 1)), neighbours, symbols, mixture)
    model = kerr.TrainedModel(kerr.Link(constellation="qpsk", sps=1), tables)
    c = oracle.noise(rng, 3 * 203, 2).astype(np.complex64).reshape(-1, 3)
    x = np.hstack([c[1:-1], c[:-2, :neighbours], c[2:, :neighbours]]).astype(complex).view(float)
    logs = np.array(
        [
            np.log(w) + stats.multivariate_normal(m, s).logpdf(x)
            for w, m, s in zip(*mixture, strict=True)
        ]
    )
    expected = np.stack([logsumexp(logs[symbols == i], axis=0) for i in range(4)], axis=1)
    inputs = [c if neighbours else c[1:-1]]
    (decided,) = models.back_end(model, _native.detector_output.symbols).run(inputs)
    (llrs,) = models.back_end(model, _native.detector_output.llrs).run(inputs)
    np.testing.assert_array_equal(decided, expected.argmax(axis=1))
    np.testing.assert_allclose(llrs, oracle.llrs(expected), atol=1e-3)


@pytest.mark.parametrize(
    "known", [SENT, SENT[:4000], np.pad(SENT[:4000], (0, 30_000))], ids=["all", "ends", "junk"]
)
def test_the_second_input_is_ignored_after_training(known, tmp_path):
    block = kerr.trained_receiver(LINK, 4000, save_to=tmp_path / "model.json")
    assert block.model is None
    decided = through(block, WAVEFORM, known, dtype=np.uint8, max_items=999)
    assert np.mean(decided != SENT) < 2e-3
    fitted = kerr.TrainedModel.fit(LINK, WAVEFORM[: 4000 * 16], SENT[:4000])
    for model in (block.model, tmp_path / "model.json", fitted):
        again = through(kerr.trained_receiver(LINK, model=model), WAVEFORM, dtype=np.uint8)
        np.testing.assert_array_equal(again, decided)


def test_one_source_can_feed_the_link_the_training_and_the_probe():
    link, top, probe = LINK.replace(interferers=0), gr.top_block(), kerr.ser_probe()
    head, receiver = blocks.head(1, 300_000), kerr.trained_receiver(link, 100_000)
    top.connect(
        kerr.symbol_source(link),
        head,
        kerr.modulator(link),
        kerr.memoryless_channel(link),
        receiver,
        (probe, 1),
    )
    top.connect(head, (receiver, 1))
    top.connect(head, probe)
    finish(top)
    assert (probe.symbols(), probe.errors()) == (300_000, 0)


def test_it_learns_gain_phase_offset_and_imbalance():
    bent = 40j * (WAVEFORM.real + 1.2j * WAVEFORM.imag + 0.01).astype(np.complex64)
    bent[100] = np.nan
    llrs = through(kerr.trained_receiver(LINK, 8000, soft=True), bent, SENT, dtype=np.float32)
    decided = (llrs.reshape(-1, 4) > 0) @ [8, 4, 2, 1]
    assert np.mean(decided[8000:] != SENT[8000:]) < 0.01


@pytest.mark.parametrize(
    "fields",
    [
        {"sps": 1},
        {"sps": 3, "constellation": [0, 1, 1j]},
        {"noise_figure_db": -100, "sps": 8},
        {"sps": 8, "constellation": "qpsk", "priors": [1, 0, 1, 1e-9]},
    ],
)
def test_odd_links_train(fields):
    link = quiet_link(**fields)
    best, trained = kerr.sweep(
        link, [0], receivers="ss-map,trained", symbols=20_000, training_symbols=4000
    ).rows
    assert trained.errors <= 2 * best.errors + 10


def test_too_little_training_is_an_error(capfd):
    with pytest.raises(ValueError, match=r"training_symbols: 100 is too few.*256"):
        kerr.trained_receiver(LINK, 100)
    block, top = kerr.trained_receiver(LINK, 20_000), gr.top_block()
    top.connect(source(WAVEFORM), block, blocks.null_sink(1))
    top.connect(source(SENT), (block, 1))
    finish(top)
    assert "the stream ended after 12000" in "".join(capfd.readouterr())
    with pytest.raises(ValueError, match="the stream ended after 12000"):
        _ = block.model
    for waveform, known, message in (
        (WAVEFORM, SENT * 0, "leave out a ring"),
        (WAVEFORM, SENT + 16, "in the alphabet"),
        (WAVEFORM * 0, SENT, "silent"),
    ):
        with pytest.raises(ValueError, match=message):
            kerr.TrainedModel.fit(LINK, waveform, known)


@pytest.mark.parametrize(
    ("shift", "message"), [(3, "aligned.* 3 behind"), (-1, "aligned.* 1 ahead"), (500, "aligned")]
)
def test_misaligned_training_is_pointed_out(shift, message):
    with pytest.warns(UserWarning, match=message):
        kerr.TrainedModel.fit(LINK, WAVEFORM, np.roll(SENT, shift))


def labels_of(points, link=LINK):
    return abs(points[:, None] - link.points).argmin(axis=1)


def relabellings(link):
    points, rng = link.points, np.random.default_rng(1)
    within_rings = np.arange(len(points))
    for radius in link.rings:
        ring = np.flatnonzero(np.isclose(abs(points), radius))
        within_rings[ring] = rng.permutation(ring)
    return {
        "natural": np.argsort(np.lexsort((points.imag.round(6), points.real.round(6)))),
        "random": rng.permutation(len(points)),
        "within rings": within_rings,
        "one swap": np.r_[1, 0, 2 : len(points)],
    }


@pytest.mark.parametrize("power_dbm", [-10, 2, 12])
@pytest.mark.parametrize("name", ["8psk", "16qam", "64qam"])
def test_another_labelling_is_pointed_out(name, power_dbm):
    link = quiet_link(sps=16, constellation=name, power_dbm=power_dbm)
    sent, waveform = oracle.memoryless(link, 4000, np.random.default_rng(0))
    for kind, labels in relabellings(link).items():
        if kind != "one swap" or power_dbm == 2:
            with pytest.warns(UserWarning, match="another labelling"):
                kerr.TrainedModel.fit(link, waveform, labels[sent])
    with pytest.warns(UserWarning, match="I and Q swapped"):
        kerr.TrainedModel.fit(link, waveform.conj(), sent)


def test_the_block_and_the_command_point_out_another_labelling(tmp_path):
    known = relabellings(LINK)["natural"][SENT].astype(np.uint8)
    with pytest.warns(UserWarning, match="another labelling"):
        through(kerr.trained_receiver(LINK, 4000), WAVEFORM, known, dtype=np.uint8)
    WAVEFORM.tofile(tmp_path / "y.cf32")
    known.tofile(tmp_path / "sent.u8")
    flags = "--datatype cf32_le --sps 16 --power-dbm 7 --sent sent.u8 --training-symbols 4000"
    result = gr_kerr("decode", "y.cf32", *flags.split(), "--receivers", "trained", cwd=tmp_path)
    assert "another labelling" in result.stderr


@pytest.mark.filterwarnings("error:symbols")
@pytest.mark.parametrize("name", ["bpsk", "4pam", "16qam", "256qam"])
def test_right_labels_pass_at_any_power(name):
    for power_dbm in (-60, -25, -15, 0, 12, 30):
        link = quiet_link(sps=16, constellation=name, power_dbm=power_dbm)
        sent, waveform = oracle.memoryless(link, 4096, np.random.default_rng(0))
        assert kerr.TrainedModel.fit(link, waveform, sent).link == link


@pytest.mark.filterwarnings("error:symbols")
@pytest.mark.parametrize("beta2", [-1.27, -21.7])
@pytest.mark.parametrize("power_dbm", [-10, 8])
def test_labels_are_judged_on_dispersive_fibre(beta2, power_dbm):
    link = quiet_link(sps=16, beta2_ps2_km=beta2, power_dbm=power_dbm, interferers=0)
    sent = SENT[:4000]
    waveform = through([kerr.modulator(link), kerr.split_step_channel(link)], sent)
    kerr.TrainedModel.fit(link, waveform, sent)
    with pytest.warns(UserWarning, match="another labelling"):
        kerr.TrainedModel.fit(link, waveform, relabellings(link)["natural"][sent])


@pytest.mark.filterwarnings("error:symbols")
def test_a_quarter_turn_and_a_bent_transmitter_pass():
    turned = labels_of(1j * LINK.points)[SENT]
    for waveform, known in (
        (WAVEFORM, turned),
        (WAVEFORM.real + 1.3j * WAVEFORM.imag + 0.05, SENT),
    ):
        model = kerr.TrainedModel.fit(LINK, waveform, known)
        block = kerr.trained_receiver(LINK, model=model)
        assert np.mean(through(block, waveform.astype(np.complex64), dtype=np.uint8) != known) < 0.1


@pytest.fixture(scope="module")
def model():
    return kerr.TrainedModel.fit(LINK, WAVEFORM[: 300 * 16], SENT[:300])


@pytest.mark.parametrize(
    "field", ["templates", "symbols", "means", "covariances", "weights", "link"]
)
@pytest.mark.parametrize(
    "damage", [lambda table: None, lambda table: list(table)[1:]], ids=["null", "short"]
)
def test_a_damaged_model_is_named(model, tmp_path, field, damage):
    path = tmp_path / "model.json"
    model.save(path)
    document = json.loads(path.read_text())
    path.write_text(json.dumps({**document, field: damage(document[field])}))
    with pytest.raises(ValueError, match=r"model\.json: "):
        kerr.TrainedModel.load(path)


def test_a_model_must_fit_the_link(model):
    with pytest.raises(ValueError, match="trained at 16 sps"):
        kerr.trained_receiver(LINK.replace(sps=32), model=model)
    with pytest.raises(ValueError, match="another constellation"):
        kerr.trained_receiver(LINK.replace(constellation="qpsk"), model=model)
