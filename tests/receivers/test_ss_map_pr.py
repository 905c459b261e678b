# SPDX-License-Identifier: GPL-3.0-or-later
"""SS-MAP with a phase search: the kernel against NumPy, and the receiver in each of its uses."""

import csv

import numpy as np
import pytest
from decoding import decode, run
from gnuradio import kerr
from gr_kerr import _native
from gr_kerr._design import receive
from gr_kerr._design.wiring import run_whole
from gr_kerr._model.link import signal_of, symbol_noise_variance
from gr_kerr._simulation.channel_models import Memoryless
from gr_kerr._simulation.simulation import Simulation
from gr_kerr._sweep.trial import Trial, Tuned
from helpers import SIGMAS, quiet_link, through
from scipy.spatial.distance import pdist

LINK = kerr.Link(power_dbm=2, sps=16, linewidth_hz=1e5)
STILL = LINK.replace(linewidth_hz=0)


def signal(link, symbols):
    return Simulation(link, Memoryless(), 0, symbols).read(0, symbols)


def turned(waveform, phases_rad):
    return (waveform * np.exp(1j * np.repeat(phases_rad, 16))).astype(np.complex64)


def numpy_phases(link, vectors, folds):
    """As docs/receivers.md has it: every hypothesis at every phase, with no use of symmetry."""
    phases = 2 * np.pi * np.arange(256 // folds) / 256
    given = link.level_probabilities[signal_of(link).rings.members]
    symbols, levels = np.nonzero(given)
    x, priors = link.points[symbols], link.probabilities[symbols] * given[symbols, levels]
    variance, products = symbol_noise_variance(link), 2 * vectors[:, levels] * x.conj()
    biases = variance * np.log(priors) - abs(x) ** 2
    scores = ((products[..., None] * np.exp(-1j * phases)).real + biases[:, None]).max(axis=1)
    depth = max(12 * variance, pdist(link.points.view(float).reshape(-1, 2)).min() ** 2 / 2)
    scores = np.maximum(scores, (abs(products) + biases).max(axis=1, keepdims=True) - depth)
    window = np.ones(receive.search_window(link))
    sums = np.apply_along_axis(np.convolve, 0, scores, window, "same")
    return np.unwrap(phases[sums.argmax(axis=1)], period=2 * np.pi / folds)


@pytest.mark.parametrize(
    ("constellation", "folds"),
    [("16qam", 4), ("4pam", 2), ("8psk", 8), ([1, 2j, -0.5, -1 - 1j], 1)],
)
def test_the_search_is_numpys(simd, constellation, folds):
    link = quiet_link(power_dbm=2, sps=16, constellation=constellation)
    truth = 0.1 + np.linspace(0, 7, 701) ** 2 / 20
    vectors = kerr.ss_demod(link).process(turned(signal(link, 701)[1], truth)).reshape(701, -1)
    output = run_whole(receive.ss_phase_search(link), vectors).reshape(701, -1)
    turns = np.sum(vectors * output.conj(), axis=1) / np.sum(abs(vectors) ** 2, axis=1)
    np.testing.assert_allclose(output * turns[:, None], vectors, atol=1e-5)
    steps = np.angle(turns * np.exp(-1j * numpy_phases(link, vectors, folds))) * 256 / (2 * np.pi)
    # The kernel rounds its scores, which can tip a near tie to the next phase.
    assert abs(steps).max() < 1.01
    assert np.mean(abs(steps) < 0.01) > 0.99


@pytest.mark.parametrize("payload", [0, 5, 300])
def test_chunks_change_nothing(simd, payload):
    vectors = kerr.ss_demod(LINK).process(signal(LINK.replace(linewidth_hz=2e6), 9000)[1])
    search = receive.ss_phase_search(LINK, payload)
    stream, cuts = search.open(), np.cumsum(np.random.default_rng(0).integers(0, 70, 150))
    pieces = [stream.push([piece])[0] for piece in np.split(vectors, cuts)]
    actual = np.concatenate([*pieces, stream.finish()[0]])
    np.testing.assert_array_equal(actual, run_whole(search, vectors))


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30, 1e6, 0])
def test_bad_samples_do_not_spoil_what_follows(simd, bad):
    clean = turned(signal(STILL, 3000)[1], np.minimum(np.arange(3000) / 300, 2.5))
    spoilt, receiver = clean.copy(), kerr.receiver(LINK, "ss-map-pr")
    spoilt[16 * 1000] = bad
    spoilt[16 * 2000 : 16 * 2100] = 0 if bad == 1e6 else bad
    same = receiver.process(spoilt) == receiver.process(clean)
    assert np.delete(same, np.r_[1000, 2000:2100]).all()


@pytest.mark.parametrize(("power_dbm", "trial_ser"), [(2, 3.5e-4), (8, 2e-5)])
def test_the_error_rate_with_lasers(power_dbm, trial_ser):
    """No worse than a NumPy search of 64 phases over 33 symbols, within SIGMAS of its count."""
    sent, waveform = signal(link := LINK.replace(power_dbm=power_dbm), 500_000)
    errors = np.sum(kerr.receiver(link, "ss-map-pr").process(waveform) != sent)
    assert errors < trial_ser * len(sent) + SIGMAS * np.sqrt(trial_ser * len(sent))


def test_a_flowgraph_gives_the_arrays_symbols_and_llrs():
    sent, waveform = signal(LINK, 20_000)
    hard, soft = (kerr.receiver(LINK, "ss-map-pr", soft=soft) for soft in (False, True))
    decided = through(hard, waveform, dtype=np.uint8, max_items=500)
    llrs = through(soft, waveform, dtype=np.float32)
    np.testing.assert_array_equal(decided, hard.process(waveform))
    np.testing.assert_array_equal(llrs, soft.process(waveform))
    assert np.mean((llrs > 0) != np.unpackbits(sent[:, None], axis=1)[:, 4:].ravel()) < 1e-3


def test_a_slip_ends_with_its_payload():
    sent, waveform = signal(STILL, 4000)
    phases = np.repeat([0.5, -0.5, 0.6, -0.6], 1000) + np.pi / 2 * (np.arange(4000) // 500 == 1)
    framed = kerr.receiver(LINK, "ss-map-pr", payload_symbols=1000)
    wrong = framed.process(turned(waveform, phases)) != sent
    assert wrong[500:1000].mean() > 0.99
    assert wrong[:500].sum() + wrong[1000:].sum() <= 6  # 1 is expected


def test_batches_owe_nothing_to_each_other_or_to_their_pieces():
    link, size = LINK.replace(linewidth_hz=4e5), 10_000

    def errors(starts, piece_symbols=None):
        trial = Trial(link, Memoryless(), 0, 8 * size, [Tuned("ss-map-pr")])
        trial._piece_symbols = piece_symbols or trial._piece_symbols
        return {start: trial.count(start, start + size)[0].errors for start in starts}

    starts = range(0, 8 * size, size)
    counts = errors(starts)
    assert counts == errors(reversed(starts)) == errors(starts, 64)
    sent, waveform = signal(link, 8 * size)
    wrong = kerr.receiver(link, "ss-map-pr").process(waveform) != sent
    assert list(counts.values()) == wrong.reshape(8, -1).sum(axis=1).tolist()
    assert 0 < wrong.mean() < 2e-3


def test_a_sweep_gives_rates_whatever_its_jobs(tmp_path):
    flags = ["--linewidth-hz", 1e5, "--sps", 16, "--power", 2, "--symbols", 100_000]
    for jobs in (1, 3):
        out = ["--jobs", jobs, "--out", tmp_path / str(jobs)]
        assert not run("sweep", "--receivers", "ss-map-pr", *flags, *out)
    tables = [(tmp_path / jobs / "ser.csv").read_text() for jobs in "13"]
    (row,) = csv.DictReader(tables[0].splitlines())
    assert tables[0] == tables[1]
    assert 3.99 < float(row["gmi"]) <= float(row["mi"]) + 1e-6 < 4


@pytest.mark.parametrize(("framed", "sync"), [([], []), (["--pilots"], ["--sync"])])
def test_decode_follows_the_lasers(tmp_path, framed, sync):
    flags = ["--linewidth-hz", 1e5, "--sps", 16, "--power-dbm", 2, "--symbols", 128_000]
    run("record", tmp_path / "x", *flags, *framed)
    symbols, errors, said = decode(
        tmp_path, tmp_path / "x.sigmf-meta", *sync, receivers="ss-map-pr"
    )
    assert (symbols, said) == (128_000, [])
    assert errors / symbols < 6e-4


def test_decode_starts_afresh_with_each_frame(tmp_path):
    run("record", tmp_path / "x", "--sps", 16, "--power-dbm", 2, "--symbols", 12_800, "--pilots")
    samples = np.fromfile(tmp_path / "x.sigmf-data", np.complex64)
    # A slow quarter turn in the second payload, undone at once before its end.
    phases = np.zeros(len(samples) // 16)
    phases[1600:2400] = np.minimum(np.arange(800) / 400, 1) * np.pi / 2
    turned(samples, phases).tofile(tmp_path / "y.cf32")
    flags = ["--sps", 16, "--power-dbm", 2, "--seed", 0, "--sync"]
    symbols, errors, _ = decode(tmp_path, tmp_path / "y.cf32", *flags, receivers="ss-map-pr")
    assert symbols == 12_800
    assert 200 < errors < 400  # the 288 symbols that are left of that payload


def test_refusals():
    with pytest.raises(ValueError, match="payload_symbols"):
        kerr.receiver(LINK, "ss-map-pr", payload_symbols=-1)
    with pytest.raises(ValueError, match="ss-map-pr"):
        kerr.receiver(quiet_link(pulse="rrc", sps=4), "ss-map-pr")
    for column, phases, window, name in [
        (2, 32, 9, "columns"),
        (0, 48, 9, "phases"),
        (0, 32, 8, "window"),
    ]:
        with pytest.raises(ValueError, match=name):
            _native.likelihood_search(2, [column], [1], [0], 4, phases, window, 0)
