# SPDX-License-Identifier: GPL-3.0-or-later
"""The XPM canceller: against its equations in NumPy, against Wiener's bound, and as +xpm."""

import json

import gr_kerr as kerr
import numpy as np
import pytest
from gr_kerr._design import xpm_canceller as design
from gr_kerr._design.wiring import run_whole
from gr_kerr._model.awgn import ser_at
from gr_kerr._model.link import signal_of
from helpers import SIGMAS, gr_kerr, refusal
from scipy.signal import lfilter

PAULI = np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]]])
DECAYS = np.exp(-1 / np.array(design.SCALES_PERIODS))
BAND = kerr.Link.preset("c-band", constellation="64qam", spans=5, interferers=20, power_dbm=2)


def link_of(constellation="16qam", polarizations=2, **more):
    return kerr.Link(
        pulse="rrc", sps=2, constellation=constellation, polarizations=polarizations, **more
    )


def noisy(link, periods, snr_db, rng, rad=(0, 0), scale=30):
    """The symbols, and their points turned by a phase and a rotation of that rms and time scale."""
    pols, signal = link.polarizations, signal_of(link)
    sent = rng.choice(len(link.points), (periods, pols), p=signal.probabilities)
    x, decay = link.points[sent], np.exp(-1 / scale)
    angles = lfilter([np.sqrt(1 - decay**2)], [1, -decay], rng.normal(size=(4, periods)))
    if pols == 2 and rad[1]:
        size = np.linalg.norm(angles[1:], axis=0)[:, None]
        turned = np.einsum("kn,kpq,nq->np", angles[1:], PAULI[1:], x) / size
        x = np.cos(rad[1] * size) * x + 1j * np.sin(rad[1] * size) * turned
    noise = rng.normal(size=(periods, pols, 2)) @ [1, 1j] * np.sqrt(10 ** (-snr_db / 10) / 2)
    y = x * np.exp(1j * rad[0] * angles[0, :, None]) + noise
    return sent.ravel(), y.astype("c8").ravel()


def snr_db(link, sent, points):
    x = link.points[sent]
    return -10 * np.log10(np.mean(abs(points * np.vdot(x, x) / np.vdot(x, points) - x) ** 2))


def twin(link, y, x, weights):
    """The kernel's equations, where its decisions are the sent points `x`."""
    pols, outputs, angles = link.polarizations, [], []
    for (lag, is_odd, tracks), kinds in zip(design.terms(pols), weights, strict=True):
        padded = np.pad(x, ((2, 2), (0, 0)))
        later, earlier = (padded[2 + k :][: len(x)] for k in (lag, -lag))
        v = 1j * (later - earlier) if is_odd else later + earlier
        v, out = (v, outputs[-1]) if lag else (y, y)
        error = (outputs[0] if outputs else y) - x
        for k in range(tracks):
            basis = 1j * v @ PAULI[k, :pols, :pols].T
            along = (basis.conj() * error).real.sum(axis=1)
            if len(outputs) == 1:
                along += pols * np.mean(abs(y) ** 2) * angles[k][:, 0]
            angle = sum(
                w * lfilter([0, 1 - a], [1, -a], along[::way])[::way]
                for w, a in zip(kinds[min(k, 1)], DECAYS, strict=True)
                for way in (1, -1)
            )[:, None]
            angles.append(angle)
            out = out - angle * basis - (lag == 0) * angle**2 / 2 * y
        outputs.append(out)
    return outputs[-1]


@pytest.mark.parametrize("pols", [1, 2])
def test_against_its_equations(simd, pols):
    link, rng = link_of("qpsk", pols), np.random.default_rng(pols)
    sent, y = noisy(link, 4000, 25, rng, (0.05, 0.03))
    weights = rng.uniform(0, 0.05, (len(design.terms(pols)), 2, len(DECAYS)))
    fit = design.Fit(tuple(weights.ravel()), (0.01,) * 3)
    found = run_whole(design.kernel(signal_of(link), fit=fit), y).reshape(-1, pols)
    expected = twin(link, y.reshape(-1, pols), link.points[sent].reshape(-1, pols), weights)
    assert np.std(expected.ravel() - y) > 0.01  # so that doing nothing would fail
    # Beyond the ends it decides on zeros, and the twin has none.
    np.testing.assert_allclose(found[40:-40], expected[40:-40], atol=2e-3)
    assert np.std((found - expected)[1500:-1500]) < 2e-5


@pytest.mark.parametrize("seed", range(8))
def test_it_comes_near_wieners_bound(seed):
    """With right decisions, each angle is an AR(1) process in white noise. The least error of its
    estimate from all the other periods is known, and no receiver that keeps a symbol out of its
    own correction can do better. It must come near two passes of that estimate, each with what is
    left of the other angles as noise. That enters by the Stokes vector, a third in each part."""
    rng = np.random.default_rng(seed)
    pols, scale, noise = 1 + seed % 2, 10 ** rng.uniform(1.3, 2.7), 10 ** rng.uniform(-3, -2)
    rad = rng.uniform(0.03, 0.1), rng.uniform(0.01, 0.04) * (pols - 1)
    link = link_of("qpsk", pols)
    sent, y = noisy(link, 2**16, -10 * np.log10(noise), rng, rad, scale)
    a, each = np.exp(-1 / scale), noise / 2 / pols
    shape = (1 - a**2) / abs(1 - a * np.exp(2j * np.pi * np.fft.fftfreq(2**16))) ** 2

    def wiener(crosstalk):
        floors = [each + crosstalk[1], each + crosstalk[0] / 3]
        left = [1 / np.mean(1 / (r**2 * shape + n)) - n for r, n in zip(rad, floors, strict=True)]
        return left, -10 * np.log10(noise + left[0] + 3 * left[1])

    bound_db, expected_db = wiener((0, 0))[1], wiener(wiener(np.square(rad))[0])[1]
    for known in (sent, None):
        found_db = snr_db(link, sent, kerr.xpm_canceller(link, known).process(y))
        assert expected_db - 0.15 < found_db < bound_db + SIGMAS * 4.343 / np.sqrt(len(y))


@pytest.mark.parametrize("seed", range(10))
def test_plain_noise_is_left_as_it_is(seed):
    rng = np.random.default_rng(seed)
    name = ["bpsk", "qpsk", "8psk", "16qam", "64qam"][seed % 5]
    link = link_of(name, 1 + seed % 2, **{"entropy_bits": 4.5} if seed == 4 else {})
    sent, y = noisy(link, 2**15, rng.uniform(3, 30), rng)
    for block in [
        kerr.xpm_canceller(link),
        kerr.xpm_canceller(link, sent),
        kerr.xpm_canceller(link, sent, training_symbols=256),
    ]:
        assert snr_db(link, sent, block.process(y)) == pytest.approx(
            snr_db(link, sent, y), abs=0.03
        )


def test_a_symbols_own_noise_stays_out_of_its_correction():
    """Through its neighbours' second decisions it would come back, and flatter by over 0.1 dB. The
    own taps take out only its mean, so this holds the rest to what plain noise is allowed."""
    link, rng = link_of("64qam"), np.random.default_rng(0)
    fit = design.learn(signal_of(link), *noisy(link, 2**14, 21, rng, (0.07, 0.03), 8)[::-1])
    sent, y = noisy(link, 2**18, 20, rng)
    x, change = link.points[sent], run_whole(design.kernel(signal_of(link), fit=fit), y) - y
    share = 2 * np.vdot(change, y - x).real / np.vdot(y - x, y - x).real
    assert abs(10 * np.log10(1 + share)) < 0.03


def test_it_does_not_undo_a_carrier_loop():
    """A loop leaves errors that sum to nothing, so the others give a symbol's own away."""
    link, rng = link_of("qpsk", 1), np.random.default_rng(0)
    sent, y = noisy(link, 2**16, 20, rng)
    phases = lfilter([0, 0.03], [1, -0.97], np.angle(y / link.points[sent]))
    looped = kerr.xpm_canceller(link, sent).process(y * np.exp(-1j * phases))
    assert snr_db(link, sent, looped) < snr_db(link, sent, y)


def test_pieces_of_any_size_give_the_same_bits():
    link, rng = link_of(), np.random.default_rng(0)
    sent, y = noisy(link, 15_000, 20, rng, (0.06, 0.03))
    for known in (sent[:9000], sent[:0]):
        kernel = design.kernel(signal_of(link), known)
        stream, cuts = kernel.open(), 2 * np.sort(rng.integers(0, 15_000, 30))
        pieces = [stream.push([piece])[0] for piece in np.split(y, cuts)] + stream.finish()
        np.testing.assert_array_equal(np.concatenate(pieces), run_whole(kernel, y))


def test_blind_it_starts_with_the_signal_and_follows_a_change():
    link, rng = link_of(), np.random.default_rng(0)
    parts = [noisy(link, 2**17, 22, rng, rad) for rad in [(0, 0), (0.08, 0.03)]]
    y = np.concatenate([np.zeros(20_000, "c8"), parts[0][1], parts[1][1]])
    y[50_000], y[60_000] = 1e3, np.nan
    found = run_whole(design.kernel(signal_of(link)), y)
    assert not found[:20_000].any()
    assert (found[50_000], found[60_000]) == (1e3, 0)
    sent, last = parts[1][0], slice(-(2**16), None)
    trained = kerr.xpm_canceller(link, sent).process(parts[1][1])
    wanted_db = snr_db(link, sent[last], trained[last])
    assert snr_db(link, sent[last], found[last]) == pytest.approx(wanted_db, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_blind_it_does_not_run_away_on_weak_decisions(seed):
    """A quarter to a half of these decisions are wrong. It once lost up to 12 dB here."""
    link, rng = link_of("256qam", 1 + seed % 2), np.random.default_rng(seed)
    sent, y = noisy(link, 2**15, rng.uniform(24, 30), rng, (0.08, 0), rng.uniform(50, 300))
    trained_db, blind_db = (
        snr_db(link, sent, kerr.xpm_canceller(link, known).process(y)) - snr_db(link, sent, y)
        for known in (sent, None)
    )
    assert blind_db > trained_db / 2 > 1


@pytest.mark.filterwarnings("ignore:.*do not follow the known symbols")
@pytest.mark.parametrize("gain", [0.05, 0.3, 3])
def test_trained_it_passes_what_is_off_the_scale(gain):
    link = link_of()
    sent, y = noisy(link, 30_000, 20, np.random.default_rng(0), (0.08, 0.03))
    for start in (0, 30_000):  # from the first, and after its training
        scaled = np.append(y[:start], np.float32(gain) * y[start:])
        with pytest.warns(UserWarning, match="mean energy of"):
            found = kerr.xpm_canceller(link, sent).process(scaled)
        np.testing.assert_array_equal(found[40_000:], scaled[40_000:])


def test_a_delay_is_named_though_the_points_have_a_mean():
    link = link_of([0, 1, 2, 3])
    sent, y = noisy(link, 9000, 20, np.random.default_rng(0), (0.1, 0))
    with pytest.warns(UserWarning, match="do not follow the known symbols"):
        kerr.xpm_canceller(link, sent[2:]).process(y)


def test_below_0_db_it_changes_nothing_and_keeps_its_soft_output():
    link = kerr.Link.preset("long-haul", spans=0, interferers=0, constellation="qpsk", osnr_db=0)
    edc, xpm = kerr.sweep(link, 0, receivers="edc,edc+xpm", symbols=2**14, errors=0).rows
    assert (xpm.errors, xpm.snr_db) == (edc.errors, pytest.approx(edc.snr_db))
    assert xpm.gmi == pytest.approx(edc.gmi, abs=0.01)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_a_constant_phase_is_named_and_a_slow_one_is_not(seed):
    link, rng = link_of(), np.random.default_rng(seed)
    sent, y = noisy(link, 9000, rng.uniform(15, 30), rng, (0.1, 0), rng.uniform(30, 500))
    kerr.xpm_canceller(link, sent).process(y)
    for turns_rad in ([0.8, 0.8], [0, -0.6]):
        with pytest.warns(UserWarning, match="a constant phase"):
            kerr.xpm_canceller(link, sent).process(y * np.exp(1j * np.tile(turns_rad, 9000)))


def test_what_it_cannot_use_is_named():
    link = link_of()
    sent, y = noisy(link, 9000, 22, np.random.default_rng(0), (0.08, 0.03))
    with pytest.warns(UserWarning, match="mean energy of -30.0 dB"):
        assert (kerr.xpm_canceller(link).process(y / 1000**0.5) == y / 1000**0.5).all()
    with pytest.warns(UserWarning, match="do not follow the known symbols"):
        late = kerr.xpm_canceller(link, sent[2:]).process(y)
    np.testing.assert_array_equal(late, kerr.xpm_canceller(link).process(y))
    for keywords, cause in [
        ({"known": sent[:100]}, "known: needs 256"),
        ({"known": sent + 1}, "known: must be symbols"),
        ({"known": sent, "seed": 0}, "known, seed"),
        ({"training_symbols": 0}, "training_symbols"),
    ]:
        with pytest.raises(ValueError, match=cause):
            kerr.xpm_canceller(link, **keywords)
    for name in ["xpm", "+xpm", "ss-map+xpm", "edc+xpm+xpm", "edc+xpm+coherent", "my.py:f+xpm"]:
        with pytest.raises(ValueError, match=r"receivers: .*xpm"):
            kerr.sweep(BAND, 0, receivers=[name])
    with pytest.raises(ValueError, match="xpm_canceller"):
        kerr.receiver(link, "dbp:4+xpm")


def test_the_gain_on_the_c_band():
    """Each is at its best power. The sweeps share their symbols and noise."""
    link, settings = kerr.Link.preset("c-band", constellation="64qam"), {"errors": 0}
    (edc,) = kerr.sweep(link, -1.5, symbols=2**17, **settings).rows
    dbp, xpm = kerr.sweep(link, 0, receivers="dbp:4,dbp:4+xpm", symbols=2**17, **settings).rows
    assert xpm.snr_db - edc.snr_db > 1.65
    assert xpm.gmi - xpm.gmi_margin > edc.gmi + edc.gmi_margin
    # A gain that was not real would leave more errors than Gaussian noise at that SNR does.
    assert xpm.ser < 1.2 * ser_at(signal_of(link), np.array([10 ** (-xpm.snr_db / 10)]))
    # Correlations 4 x 12 + 2 x 4, recursions 18 x 20 + 8, corrections 4 x 12 + 2 x 4 + 2 x 8.
    added = xpm.multiplications_per_symbol - dbp.multiplications_per_symbol
    assert added == pytest.approx((56 + 368 + 72) / 2)


def test_the_gain_shows_after_fec_and_behind_lasers():
    """The code needs about 18.3 dB, which lies between the two."""
    link = BAND.replace(linewidth_hz=1e5, pmd_ps_sqrt_km=0.1)
    names = "dbp:2+coherent,dbp:2+coherent+xpm"
    settings = {"symbols": 2**16, "errors": 0, "fec": "dvb-s2-short:8/9", "channel": "coupled"}
    with pytest.warns(UserWarning, match="after back-propagation and XPM cancellation"):
        plain, xpm = kerr.sweep(link, 5, receivers=names, **settings).rows
    assert (plain.symbols, plain.lost) == (xpm.symbols, 0)
    assert xpm.snr_db > plain.snr_db + 1
    assert xpm.post_fec_ber < plain.post_fec_ber / 10


@pytest.fixture(scope="module")
def capture():
    link = BAND.replace(constellation="16qam")
    sent = kerr.symbol_source(link).process(90_000)
    waveform = kerr.modulator(link).process(sent)
    return link, sent, kerr.coupled_channel(link, compensate=False).process(waveform)


def test_decode_gives_what_the_blocks_give(capture):
    link, sent, samples = capture
    names = ["edc", "edc+xpm", "coherent", "coherent+xpm"]
    edc, edc_xpm, coherent, xpm = kerr.decode(samples, link, sent=sent, receivers=names).rows
    assert (edc.symbols, coherent.symbols) == (edc_xpm.symbols, xpm.symbols)
    assert edc_xpm.snr_db > xpm.snr_db > coherent.snr_db + 0.3
    receiver = kerr.coherent_receiver(link, sent)
    points = receiver.process(samples, all_outputs=True)[1]
    scored = receiver.reference >= 0
    for known in (None, receiver.reference):
        cancelled = kerr.xpm_canceller(link, known).process(points)[scored]
        found_db = snr_db(link, receiver.reference[scored], cancelled)
        assert found_db == pytest.approx(xpm.snr_db, abs=0.03)


def test_the_command_through_an_outage_and_blind(capture, tmp_path):
    link, sent, samples = capture
    samples = samples.copy()
    samples[40_000:48_000] = 0
    np.save(tmp_path / "rx.npy", samples)
    np.save(tmp_path / "tx.npy", sent)
    link.save(tmp_path / "link.toml")
    flags = ["decode", tmp_path / "rx.npy", "--link", tmp_path / "link.toml", "--overwrite"]
    flags += ["--out", tmp_path / "out", "--receivers", "coherent,coherent+xpm"]
    gr_kerr(*flags, "--sent", tmp_path / "tx.npy")
    plain, xpm = json.loads((tmp_path / "out/ser.json").read_text())["results"]
    assert plain["lost"] == xpm["lost"] > 0
    assert xpm["snr_db"] > plain["snr_db"] + 0.3
    gr_kerr(*flags)
    blind = [np.fromfile(tmp_path / f"out/coherent{end}.u8", "u1") for end in ("", "+xpm")]
    assert 0 < np.mean(blind[0] != blind[1]) < 0.01
    assert "data-aided" in refusal(*flags[:-1], "edc+xpm")


def test_a_sweep_of_the_released_preset_resumes_without_it(tmp_path):
    flags = "sweep --preset c-band --interferers 2 --spans 1 --power 0 --symbols 32768"
    flags = [*flags.split(), "--out", tmp_path]
    released = ["edc", "dbp:4", "dbp:4+coherent"]
    for more, names in [
        (["--receivers", ",".join(released)], released),
        (["--resume"], released),
        (["--overwrite"], [*released, "dbp:4+xpm"]),
    ]:
        gr_kerr(*flags, *more)
        assert [row.receiver for row in kerr.SweepResults.load(tmp_path).rows] == names
