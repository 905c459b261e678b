# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import oracle
import pytest
from gnuradio import blocks, gr, kerr
from helpers import finish, messages, source, through, wait_until

LINK = kerr.Link(polarizations=2, pulse="rrc", sps=2)


def turned(count, variance=0.01):
    rng = np.random.default_rng(1)
    sent = rng.integers(0, 16, count, dtype=np.uint8)
    noisy = LINK.points[sent] + oracle.noise(rng, count, variance)
    return sent, (noisy * np.resize([3j, -0.1], count)).astype(np.complex64)


def snr_db(sent, received):
    x, y = LINK.points[sent].reshape(-1, 2), received.reshape(-1, 2)
    gains = np.sum(y * x.conj(), axis=0) / np.sum(abs(x) ** 2, axis=0)
    return -10 * np.log10(np.mean(abs(y / gains - x) ** 2))


@pytest.mark.parametrize(
    ("window", "margin", "counted"),
    [(10**5, 0, slice(None)), (10**5, 700, slice(700, -700)), (2048, 0, slice(-2048, None))],
)
def test_the_figure_is_the_designs(window, margin, counted):
    sent, received = turned(10_240)
    probe = kerr.snr_probe(LINK, window=window, margin=margin, outputs="points")
    assert np.isnan(probe.snr_db())
    points = through(probe, sent, received)
    assert probe.snr_db() == pytest.approx(snr_db(sent[counted], received[counted]), abs=1e-4)
    assert np.mean(abs(points - LINK.points[sent]) ** 2) == pytest.approx(0.01, rel=0.05)


def test_its_streams_and_a_nan():
    sent, received = turned(5000)
    received[77] = np.nan
    probe = kerr.snr_probe(LINK, outputs=["snr_db", "points"])
    figures, points = through(probe, sent, received, dtype=(np.float32, np.complex64), max_items=99)
    assert figures[-1] == pytest.approx(probe.snr_db()) == pytest.approx(20, abs=0.3)
    assert list(np.flatnonzero(np.isnan(points))) == [77]


def test_a_link_that_holds_back_more_than_any_usual_buffer():
    link = kerr.Link(sps=1, pulse="rectangular", symbol_rate=100e9, beta2_ps2_km=-21.7, spans=400)
    link = link.replace(span_km=100, gamma_per_w_km=0, power_dbm=30, interferers=0)
    top, probe, stats = gr.top_block(), kerr.snr_probe(link, margin=60_000), blocks.message_debug()
    sent, compensator = source(turned(300_000)[0]), kerr.dispersion_compensator(link)
    assert compensator._state.current()[1].margins[2] > 2**17
    series = kerr.modulator(link), kerr.fiber(link, noise=False), compensator, kerr.mfs_demod(link)
    top.connect(sent, *series, (probe, 1))
    top.connect(sent, probe)
    top.msg_connect(probe, "stats", stats, "store")
    finish(top)
    assert probe.snr_db() > 25
    assert messages(stats)[0]["snr_db"] > 25


def test_bad_settings_are_named():
    with pytest.raises(ValueError, match="outputs: 'ser' is not one of points, snr_db"):
        kerr.snr_probe(LINK, outputs="ser")
    with pytest.raises(ValueError, match="window"):
        kerr.snr_probe(LINK, window=0)


@pytest.mark.parametrize("margin", [0, 701])
def test_an_array_is_measured_whole(margin):
    sent, received = map(np.concatenate, zip(turned(8000, 0.1), turned(4000), strict=True))
    probe, counted = (
        kerr.snr_probe(LINK, window=2048, margin=margin),
        slice(margin, -margin or None),
    )
    probe.process(sent, received)
    assert probe.snr_db() == pytest.approx(snr_db(sent[counted], received[counted]), abs=1e-4)
    with pytest.warns(UserWarning, match="is there a delay"):
        probe.process(sent[2:], received[:-2])


@pytest.mark.parametrize("is_told", [True, False])
def test_a_change_of_power_is_not_mixed_with_the_old_one(is_told):
    link = kerr.Link(sps=4, interferers=0, gamma_per_w_km=0, power_dbm=-10)
    chain = [kerr.modulator(link), kerr.memoryless_channel(link), kerr.mfs_demod(link)]
    top, symbols, probe = (
        gr.top_block(),
        kerr.symbol_source(link),
        kerr.snr_probe(link, window=2**24),
    )
    top.connect(symbols, *chain, (probe, 1))
    top.connect(symbols, probe)
    top.start()
    try:
        for power_dbm in (-10, 10, -5):
            for block in [symbols, *chain] + [probe] * is_told:
                block.set_link(link.replace(power_dbm=power_dbm))
            goal = probe.nitems_written(0) + 600_000  # well past all that the buffers hold
            wait_until(lambda goal=goal: probe.nitems_written(0) > goal)
            linear_db = power_dbm - 30 - 10 * np.log10(link.n0 * link.symbol_rate)
            # 0.1 dB is 7 standard errors at 100,000 symbols.
            assert probe.snr_db() == pytest.approx(linear_db, abs=0.1)
    finally:
        top.stop()
        top.wait()


@pytest.mark.parametrize("drift_rad", [0, 0.2, 1])
def test_it_says_when_its_points_score_better_than_its_figure(drift_rad, recwarn):
    sent, received = turned(40_000)
    received *= np.exp(1j * np.linspace(0, drift_rad, len(sent))).astype(np.complex64)
    probe = kerr.snr_probe(LINK, window=4096)
    better_db = snr_db(sent, probe.process(sent, received)) - probe.snr_db()
    said = [str(warning.message) for warning in recwarn]
    assert len(said) == (better_db > 0.05) == (drift_rad > 0)
    assert all(f"score {better_db:.2f} dB better than snr_db()" in text for text in said)
