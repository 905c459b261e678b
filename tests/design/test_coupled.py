# SPDX-License-Identifier: GPL-3.0-or-later
"""The coupled channel: against the method in NumPy, the split-step channel and the references."""

import json

import coupled_oracle
import numpy as np
import pytest
from decoding import run
from gnuradio import kerr
from gr_kerr import _native
from gr_kerr._design import coupled as design
from helpers import ROOT, through

LONG_HAUL = kerr.Link.preset("long-haul", sps=2)
pytestmark = pytest.mark.filterwarnings("error")


def sent_on(link, periods):
    return kerr.symbol_source(link).process(periods * link.polarizations)


def misses(link, waveform, sent, edge=600):
    pols = link.polarizations
    y = kerr.mfs_demod(link).process(waveform).reshape(-1, pols)[edge:-edge]
    x = link.points[sent].reshape(-1, pols)[edge:-edge]
    return y * np.sum(abs(x) ** 2, axis=0) / np.sum(y * x.conj(), axis=0) - x


def decibels(values):
    return 10 * np.log10(np.mean(abs(values) ** 2))


def coupled(link, sent, noise=False, **settings):
    launched = kerr.modulator(link).process(sent)
    return kerr.coupled_channel(link, 0, noise, **settings).process(launched)


def split_step(link, sent, edge):
    link = link.replace(sps=2 * kerr.grc.least_sps(link))
    channel = kerr.split_step_channel(link, 0, False, make_neighbours=True)
    return misses(link, channel.process(kerr.modulator(link).process(sent)), sent, edge)


@pytest.mark.parametrize("polarizations", [1, 2])
def test_against_the_method_in_numpy(simd, polarizations):
    """Its far neighbours meet the own channel more seldom, which costs a few per cent."""
    link = LONG_HAUL.replace(
        polarizations=polarizations,
        spans=2,
        power_dbm=3,
        own_channel=1,
        interferer_constellation="qpsk",
        interferer_power_dbm=5,
    )
    sent = sent_on(link, 4096)
    others = [kerr.symbol_source(link, channel=k).process(len(sent)) for k in range(1, 5)]
    qpsk = kerr.Link(constellation="qpsk").points
    points = np.array([link.points[sent] * 10**0.15, *(qpsk[k] * 10**0.25 for k in others)])
    expected = coupled_oracle.received(
        points.reshape(5, -1, polarizations) * np.sqrt(1e-3 / polarizations),
        np.array([0, -1, 1, 2, 3]) * 50e9,
        **{name: getattr(link, name) for name in coupled_oracle.FIELDS},
        steps=16,
    )
    x = link.points[sent].reshape(-1, polarizations)[600:-600]
    theirs = (
        expected[600:-600] * np.sum(abs(x) ** 2, 0) / np.sum(expected[600:-600] * x.conj(), 0) - x
    )
    ours = misses(link, coupled(link, sent, steps=16), sent)
    assert decibels(ours) == pytest.approx(decibels(theirs), abs=0.1)
    assert decibels(ours - theirs) < decibels(theirs) - 15


@pytest.mark.parametrize("seed", range(6))
def test_on_random_links_it_is_within_a_tenth_of_a_db_of_split_step(seed):
    rng = np.random.default_rng(seed)
    rate, interferers = rng.uniform(28e9, 96e9), int(rng.integers(1, 5))
    link = LONG_HAUL.replace(
        symbol_rate=rate,
        spacing_hz=rate * rng.uniform(1.3, 1.6),
        rolloff=rng.uniform(0.05, 0.25),
        interferers=interferers,
        own_channel=int(rng.integers(interferers + 1)),
        polarizations=int(rng.integers(1, 3)),
        constellation=str(rng.choice(["qpsk", "16qam", "64qam"])),
        route=[{"span_km": km} for km in rng.uniform(60, 100, rng.integers(2, 5))],
        slope_ps_nm2_km=0.058,
    )
    best_dbm = max(np.arange(-6, 9, 0.25), key=lambda p: kerr.gn_snr_db(link.replace(power_dbm=p)))
    # The split-step block's neighbours start and stop with the stream, and walk off this far.
    edge = 200 + int(2 * np.pi * 22e-24 * 100 * link.spans * interferers * link.spacing_hz * rate)
    link, sent = link.replace(power_dbm=best_dbm + 3), sent_on(link, 6000 + 2 * edge)
    noise = link.n0 * link.symbol_rate * link.polarizations / link.power_w
    ours, theirs = (
        np.mean(abs(own) ** 2) + noise
        for own in (misses(link, coupled(link, sent), sent, edge), split_step(link, sent, edge))
    )
    assert abs(10 * np.log10(ours / theirs)) < 0.1


def test_the_c_band_matches_the_reference():
    """The far neighbours' phase noise is so slow that it takes 524,288 symbols to bring the
    scatter down to a third of the bound. `bench/` has the whole table."""
    power_dbm, _, snr_db = np.loadtxt(
        ROOT / "tests/reference/c-band.csv", delimiter=",", skiprows=1
    )[1]
    (row,) = kerr.sweep(kerr.Link.preset("c-band"), power_dbm, symbols=2**19, errors=0).rows
    assert (row.receiver, row.snr_db) == ("edc", pytest.approx(snr_db, abs=0.15))


def test_tracking_the_neighbours_phase_noise_gains_on_the_c_band():
    """Each receiver's best power is one of the two."""
    settings = {"receivers": "edc,dbp:4+coherent", "symbols": 65_536, "errors": 0}
    snrs_db = kerr.sweep(kerr.Link.preset("c-band"), [-2, 0], **settings).table()["snr_db"]
    assert max(snrs_db[1::2]) - max(snrs_db[::2]) >= 0.8


def test_the_wizards_link():
    link = LONG_HAUL.replace(
        constellation="64qam", spans=20, span_km=100, dispersion_ps_nm_km=16.464
    )
    rows = kerr.sweep(link, [-4, 0, 4], channel="coupled", symbols=65_536, errors=0).rows
    assert [row.snr_db for row in rows] == pytest.approx([11.80, 14.43, 11.20], abs=0.35)


def test_a_linear_link_has_the_amplifiers_noise_alone():
    link = kerr.Link.preset("c-band", interferers=255, own_channel=255, gamma_per_w_km=0, spans=2)
    sent = sent_on(link, 20_000)
    tilt = np.exp(-256e-3 * 0.028 * 21.17 * (np.arange(256) - 127.5) * 0.05)
    photon_j = 6.62607e-34 * (299_792_458 / 1550e-9 + 127.5 * 50e9)
    noise = 2 * photon_j * 10**2.1 * tilt.mean() / tilt[-1] * 32e9 / 1e-3
    assert decibels(misses(link, coupled(link, sent, True), sent)) == pytest.approx(
        10 * np.log10(noise), abs=0.1
    )


def test_the_bits_do_not_depend_on_how_the_work_is_cut_up():
    link = LONG_HAUL.replace(spans=2, linewidth_hz=1e5, pmd_ps_sqrt_km=0.2, frequency_offset_hz=1e8)
    launched = kerr.modulator(link).process(sent_on(link, 7000))
    whole = kerr.coupled_channel(link, 5).process(launched)
    np.testing.assert_array_equal(
        through([kerr.coupled_channel(link, 5)], launched, max_items=333), whole
    )
    try:
        _native.limit_threads(1)
        np.testing.assert_array_equal(kerr.coupled_channel(link, 5).process(launched), whole)
    finally:
        _native.limit_threads(1024)
    assert not np.allclose(kerr.coupled_channel(link, 6).process(launched), whole, atol=1e-3)
    settings = {"channel": "coupled", "symbols": 70_000, "errors": 0}
    assert kerr.sweep(link, 0, jobs=1, **settings) == kerr.sweep(link, 0, jobs=3, **settings)


def test_frames_leave_no_seams():
    """An edge channel's far neighbours walk furthest. Each frame would have its worst ends."""
    link = kerr.Link.preset("c-band", own_channel=0, spans=3, power_dbm=-20, interferer_power_dbm=0)
    sent = sent_on(link, 30_000)
    launched = kerr.modulator(link).process(sent)
    with pytest.warns(UserWarning, match="four-wave mixing"):
        kernel = design.fiber(link, 0, noise=False)
    before, _, hop = kernel.margins
    shifted = [
        kernel.run([launched[first - before :][: 2 * hop + 2 * before]], first)[0][start:][
            : hop + hop // 2
        ]
        for first, start in ((4000, hop // 2), (4000 + hop // 2, 0))
    ]
    linear = kerr.coupled_channel(
        link.replace(gamma_per_w_km=0), 0, False, compensate=False
    ).process(launched)
    linear = linear[4000 + hop // 2 :][: len(shifted[0])]
    distortion = shifted[0] - linear * np.vdot(linear, shifted[0]) / np.vdot(linear, linear)
    worst = (
        (abs(shifted[0] - shifted[1]) ** 2)[: hop // 64 * 64].reshape(-1, 128).mean(axis=1).max()
    )
    assert 10 * np.log10(worst) < decibels(distortion) - 20


@pytest.mark.parametrize("sps", [2, 5])
def test_every_receiver_of_one_channel_works_on_it(sps):
    link = LONG_HAUL.replace(sps=sps, spans=4, power_dbm=3)
    settings = {"channel": "coupled", "symbols": 16_384, "training_symbols": 4096, "errors": 0}
    plain, edc, dbp, coherent = kerr.sweep(
        link, 3, receivers="mfs-md,edc,dbp:4,coherent", **settings
    ).rows
    sent = sent_on(link, 8192)
    assert edc.snr_db == pytest.approx(
        -decibels(misses(link, coupled(link, sent, True), sent)), abs=0.3
    )
    assert plain.snr_db == pytest.approx(edc.snr_db, abs=0.02)
    assert dbp.snr_db > edc.snr_db + 1.5
    drifting = link.replace(linewidth_hz=1e5, frequency_offset_hz=1e9, pmd_ps_sqrt_km=0.1)
    (row,) = kerr.sweep(drifting, 3, **settings).rows
    assert (row.lost, row.snr_db) == (0, pytest.approx(coherent.snr_db, abs=0.5))


def test_a_recording(tmp_path):
    flags = "--preset c-band --interferers 15 --own-channel 15 --spans 3 --symbols 30000"
    assert run("record", tmp_path / "x", *flags.split(), "--no-compensate") == []
    assert run("decode", tmp_path / "x", "--receivers", "edc,coherent", "--out", tmp_path) == []
    link = kerr.Link.preset("c-band", interferers=15, own_channel=15, spans=3)
    (swept,) = kerr.sweep(link, 0, channel="coupled", symbols=30_000).rows
    rows = json.loads((tmp_path / "ser.json").read_text())["results"]
    assert [row["snr_db"] for row in rows] == pytest.approx([swept.snr_db] * 2, abs=0.3)


@pytest.mark.parametrize(
    "fields",
    [{"beta2_ps2_km": -1.27}, {"beta2_ps2_km": -0.1}, {"symbol_rate": 8e9, "spacing_hz": 9e9}],
)
def test_it_warns_where_four_wave_mixing_matters(fields):
    with pytest.warns(UserWarning, match="four-wave mixing.*use split-step"):
        kerr.coupled_channel(LONG_HAUL.replace(power_dbm=4, **fields))
    kerr.coupled_channel(LONG_HAUL.replace(power_dbm=-25, **fields))
    kerr.coupled_channel(LONG_HAUL.replace(power_dbm=-1, beta2_ps2_km=-5.1))


def test_the_channels_may_change_live_but_not_a_multiplexers():
    block = kerr.coupled_channel(LONG_HAUL)
    block.set_link(LONG_HAUL.replace(interferers=40))
    wide = LONG_HAUL.replace(sps=16)
    assert not kerr.split_step_channel(wide, make_neighbours=True).try_link(
        wide.replace(interferers=2)
    )


@pytest.mark.parametrize(
    ("link", "settings", "message"),
    [
        (kerr.Link(), {"receivers": "mfs-md"}, "pulse: the coupled channel needs a Nyquist link"),
        (LONG_HAUL.replace(spacing_hz=20e9), {}, "spacing_hz, symbol_rate"),
        (LONG_HAUL, {"receivers": "dbp-full"}, "dbp-full needs split-step"),
        (LONG_HAUL, {"method": "importance"}, "importance needs the memoryless channel"),
        (LONG_HAUL.replace(spacing_hz=3e13, own_channel=0, span_km=1400), {}, "need a memory"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(link, settings, message):
    with pytest.raises(ValueError, match=message):
        kerr.sweep(link, 0, channel="coupled", **settings)
