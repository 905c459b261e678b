# SPDX-License-Identifier: GPL-3.0-or-later
"""`decode --auto`, and the explanations of a poor result without it."""

import json
import warnings

import lab
import numpy as np
import oracle
import pytest
import scipy.signal
from decoding import run
from gnuradio import kerr
from helpers import ROOT
from random_captures import draw, plain, verdict

MEASURED = ROOT.parent / "shared" / "capture"
USUAL = plain() | {"constellation": "16qam", "snr_db": 20, "polarizations": 1, "rolloff": 0.2}
USUAL |= {"symbol_rate": 32e9, "sps": 2.5}
TRAINING = {"training_symbols": 4096}


def short(**changes):
    return draw(0, 16_384, **USUAL | changes)


def auto(capture, **given):
    given = {"sent": capture.sent, "sample_rate": capture.sample_rate, **TRAINING} | given
    return kerr.decode(capture.samples, auto=True, **given)


def ps_nm(link):
    return -link.beta2_ps2_km * link.span_km * link.spans / 1.2754


@pytest.mark.parametrize("seed", range(3))
def test_a_random_capture_passes_with_only_its_rate_and_symbols(seed):
    capture = draw(seed)
    assert verdict(capture, auto(capture).rows[0]) is None


def test_the_printed_flags_give_the_same_from_a_raw_file_of_two_polarisations(tmp_path, capsys):
    capture = short(polarizations=2, rotated=True, km=900)
    capture.samples.tofile(file := tmp_path / "scope.cf32")
    capture.sent.tofile(sent := tmp_path / "sent.u8")
    usual = "decode", file, "--sent", sent, "--sample-rate", 80e9, "--training-symbols", 4096
    assert run(*usual, "--auto", "--out", tmp_path / "a") == []
    flags = capsys.readouterr().out.splitlines()[0].removeprefix("Found: ")
    run(*usual, *flags.split(), "--out", tmp_path / "b")
    found, pasted = (json.loads((tmp_path / name / "ser.json").read_text()) for name in "ab")
    assert found.pop("auto_flags") == flags
    assert found == pasted
    assert found["results"][0]["snr_db"] == pytest.approx(20, abs=0.3)


@pytest.mark.parametrize(("km", "inverted"), [(300, False), (300, True), (-300, False)])
def test_the_sent_symbols_settle_the_dispersions_sign(km, inverted):
    assert ps_nm(auto(short(km=km, inverted=inverted)).link) == pytest.approx(17 * km, abs=60)


def test_a_faint_alias_beyond_a_filter_is_not_taken_for_the_clock():
    faults = {"polarizations": 1, "rolloff": 0.02, "sps": 3.5, "wall": 0.01, "km": 1000}
    capture = draw(0, **plain() | faults | {"constellation": "16qam", "symbol_rate": 32e9})
    # An interleaved converter's spur, one symbol rate away and 45 dB down.
    capture.samples[:] *= 1 + 0.011 * np.cos(2 * np.pi / 3.5 * np.arange(len(capture.samples)))
    assert verdict(capture, auto(capture).rows[0]) is None


def test_what_is_stated_is_kept():
    capture = short(km=300)
    link = auto(capture, rolloff=0.3, symbol_rate=32e9, spans=2, span_km=50).link
    assert (link.rolloff, link.symbol_rate, link.spans, link.span_km) == (0.3, 32e9, 2, 50)
    assert ps_nm(link) == pytest.approx(5100, abs=60)
    assert auto(capture, dispersion_ps_nm_km=4, spans=15).link.span_km == pytest.approx(85, abs=1)


def test_with_no_rate_it_says_that_its_figures_are_nominal():
    capture = short(km=300)
    with pytest.warns(UserWarning, match=r"has 2\.(5|49999)\d* samples per symbol; .* nominal"):
        assert verdict(capture, auto(capture, sample_rate=None).rows[0]) is None


def test_a_real_signal_is_found_on_its_carrier_blind():
    capture = short(sps=6, constellation="8psk", snr_db=18)
    real = (capture.samples * np.exp(2j * np.pi * 0.27 * np.arange(len(capture.samples)))).real
    results = kerr.decode(real, sample_rate=192e9, auto=True)
    carrier_hz = float(results.auto_flags.split("--carrier-hz ")[1].split()[0])
    assert carrier_hz == pytest.approx(0.27 * 192e9, abs=0.01 * 32e9)
    assert results.link.constellation == "8psk"


def test_indices_of_four_points_may_be_pam():
    assert auto(short(constellation="4pam")).link.constellation == "4pam"


def test_sent_points_give_the_constellation_and_its_priors():
    link = kerr.Link(pulse="rrc", sps=2, constellation="64qam")
    link = link.replace(priors=np.exp(-(abs(link.points) ** 2)))
    sent, samples = lab.capture(link, snr_db=24)
    found = kerr.decode(samples, sent=3 * link.points[sent], sample_rate=20e9, auto=True).link
    assert found.constellation == "64qam"
    assert found.probabilities == pytest.approx(link.probabilities, rel=0.3)


def test_points_of_no_name_are_taken_as_they_are():
    link = kerr.Link(pulse="rrc", sps=2, constellation=[1, 1j, -1, -1j])
    sent, samples = lab.capture(link)
    with pytest.warns(UserWarning, match="no named constellation"):
        results = kerr.decode(samples, sent=link.points[sent], sample_rate=20e9, auto=True)
    assert np.sort(results.link.points) == pytest.approx(np.sort(link.points))
    assert results.rows[0].ser == 0


def test_a_looped_pattern_is_not_taken_for_shaping():
    link = kerr.Link(pulse="rrc", sps=2)
    pattern = np.random.default_rng(0).integers(16, size=2048, dtype=np.uint8)
    sent, samples = lab.capture(link, sent=np.tile(pattern, 16))
    assert kerr.decode(samples, sent=sent, sample_rate=20e9, auto=True).link.priors is None


def test_noise_is_refused():
    noise = np.random.default_rng(0).standard_normal(2**16).view(complex)
    with pytest.raises(ValueError, match="--auto finds no signal: its spectrum is flat"):
        kerr.decode(noise, sample_rate=1e9, auto=True)


@pytest.mark.parametrize(
    "stated",
    [{}, {"spans": 110, "span_km": 80, "dispersion_ps_nm_km": 17}],
    ids=["found", "stated"],
)
def test_a_transoceanic_dispersion(stated):
    capture = draw(0, 24_000, **USUAL | {"km": 8800})
    results = auto(capture, **stated)
    assert (ps_nm(results.link), results.rows[0].snr_db) == (
        pytest.approx(149_600, abs=150),
        pytest.approx(20, abs=0.4),
    )


@pytest.mark.parametrize(
    ("skew", "offset", "spans"),
    [(0.4, 0.016, 0), (-0.45, -0.006, 0), (0.4, 0.016, 3), (0.35, 3e-4, 0)],
)
def test_a_transmitters_skew_is_not_taken_for_the_clock(skew, offset, spans):
    link = kerr.Link(
        pulse="rrc",
        sps=2,
        rolloff=0.2,
        symbol_rate=32e9,
        spans=spans,
        span_km=100,
        dispersion_ps_nm_km=17,
    )
    sent, samples = lab.capture(link, sps=2.5, offset=offset, tx_iq=(0, 0, skew))
    results = kerr.decode(samples, sent=sent, sample_rate=80e9, auto=True, **TRAINING)
    assert (results.link.symbol_rate, results.rows[0].snr_db) == (
        pytest.approx(32e9, rel=2e-5),
        pytest.approx(20, abs=0.5),
    )


@pytest.mark.parametrize("lanes", [2, 4, 8])
def test_an_adcs_images_and_spurs_are_not_taken_for_the_clock(lanes):
    capture, rng = short(rolloff=0.03, snr_db=30, sps=2.4), np.random.default_rng(lanes)
    lane = np.arange(len(capture.samples)) % lanes
    capture.samples[:] *= 1 + 0.05 * rng.standard_normal(lanes)[lane]
    capture.samples[:] += 0.05 * capture.samples.std() * rng.standard_normal(lanes)[lane]
    assert auto(capture).link.symbol_rate == pytest.approx(32e9, rel=5e-5)


def test_a_narrow_signal_is_found_beside_a_stronger_spur():
    link = kerr.Link(pulse="rrc", sps=2, rolloff=0.35, constellation="qpsk")
    z = lab.capture(link, 0, 1200, snr_db=90, sps=4)[1]
    z, rng = scipy.signal.resample_poly(z / z.std(), 450, 1), np.random.default_rng(0)
    turns = 2j * np.pi * np.arange(len(z)) / 1.8e6
    z = (
        z * np.exp(123e3 * turns)
        + 2 * np.exp(-200e3 * turns)
        + 3
        + oracle.noise(rng, len(z), 1800 / 40)
    )
    results = kerr.decode(z, sample_rate=1.8e6, auto=True)
    assert (results.link.constellation, results.link.symbol_rate) == (
        "qpsk",
        pytest.approx(1000, abs=0.2),
    )
    assert results.estimates["estimated_snr_db"] == pytest.approx(16, abs=0.7)


def test_subcarriers_are_listed_and_one_can_be_chosen():
    link, carriers_hz = kerr.Link(pulse="rrc", sps=2, rolloff=0.05), np.arange(-1.5, 2) * 8.5e9
    sents, parts = zip(
        *(lab.capture(link, k, 9000, snr_db=26, sps=10) for k in range(4)), strict=True
    )
    turns = 2j * np.pi * np.arange(89_000) / 80e9
    z = sum(
        x[:89_000] / x.std() * np.exp(f * turns) for x, f in zip(parts, carriers_hz, strict=True)
    )
    with pytest.warns(UserWarning, match=r"holds 4 like bands.* -1.27\de\+10, -4.2.*--carrier-hz"):
        kerr.decode(z, sample_rate=80e9, auto=True, constellation="16qam")
    results = kerr.decode(z, sample_rate=80e9, auto=True, sent=sents[3], carrier_hz=12.7e9)
    assert results.rows[0].snr_db > 22


@pytest.mark.parametrize("rolloff", [0.4, 0.9])
def test_at_exactly_two_samples_a_symbol_the_clock_is_not_taken_for_an_image(rolloff):
    capture = short(constellation="bpsk", sps=2, rolloff=rolloff, offset=0.01)
    assert auto(capture).link.symbol_rate == pytest.approx(32e9, rel=2e-5)


def test_offset_qpsk_is_not_given_a_side_tones_rate():
    link = kerr.Link(pulse="rrc", sps=2, rolloff=0.35, constellation="qpsk")
    samples = lab.capture(link, sps=2.5, offset=0.02, tx_iq=(0, 0, 0.5))[1]
    with pytest.raises(ValueError, match=r"each side of 2\.(5|49\d+|500\d+) samples per symbol"):
        kerr.decode(samples, sample_rate=80e9, auto=True)


def test_a_drift_is_not_taken_for_a_wider_pulse():
    capture = short(constellation="qpsk", rolloff=0.35, sps=4)
    capture.samples[:] *= np.exp(2e-5j * np.pi * (np.arange(len(capture.samples)) / 4 - 8192) ** 2)
    assert (auto(capture).link.rolloff, said(capture)) == (pytest.approx(0.35, rel=0.2), "")


def said(capture, **changes):
    """The warnings and the error."""
    given = {"sent": capture.sent, "sample_rate": capture.sample_rate, **TRAINING}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            kerr.decode(capture.samples, **given | capture.fields | changes)
        except ValueError as error:
            return str(error)
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("truth", "stated", "sentence"),
    [
        ({"km": 200}, {"dispersion_ps_nm_km": 0}, "about 3,400 ps/nm that the link does not state"),
        ({"km": 350}, {"dispersion_ps_nm_km": 0}, "ps/nm that the link does not state"),
        ({"km": 200}, {"spans": 5}, "ps/nm, where the link states 8,500"),
        ({"rolloff": 0.8}, {"rolloff": 0.1}, "roll-off is about 0.8, not 0.1"),
        ({}, {"symbol_rate": 28e9}, "symbol rate is about 3.2e+10, not 2.8e+10"),
        ({"offset": 0.5}, {}, "carrier is at about 1.6"),
        ({"constellation": "8psk"}, {"constellation": "16qam"}, "looks like 8psk, not 16qam"),
    ],
)
def test_a_poor_result_is_explained(truth, stated, sentence):
    assert sentence in said(short(**truth), **stated)


def test_noise_alone_is_not_blamed_on_the_link():
    assert "--auto" not in said(short(constellation="64qam", snr_db=14, km=500, inverted=True))


@pytest.mark.skipif(not MEASURED.exists(), reason="the measured captures are not here")
@pytest.mark.parametrize(
    ("file", "sent", "name", "least_db"),
    [
        ("rx_trace_16QAM50G.mat", "sent.npy", "16qam", 17),
        ("rx_trace_QPSK50G_2.mat", "sent_qpsk.npy", "qpsk", 18),
        ("by02.wav", None, "bpsk", 9.5),
        ("lilacsat1.wav", None, "bpsk", 10.6),
    ],
)
def test_a_measured_capture(file, sent, name, least_db):
    given = {"sent": MEASURED / sent, "sample_rate": 100e9} if sent else {}
    results = kerr.decode(MEASURED / file, auto=True, **given)
    assert results.link.constellation == name
    assert results.link.symbol_rate == pytest.approx(50e9 if sent else 9600, rel=1e-4)
    assert (results.rows[0].snr_db if sent else results.estimates["estimated_snr_db"]) > least_db
