# SPDX-License-Identifier: GPL-3.0-or-later
"""PRBS and bits: sent by `symbol_source`, given as --sent, and met by --auto."""

import warnings

import lab
import numpy as np
import pytest
from decoding import run
from gnuradio import kerr

TAPS = {7: (7, 6), 9: (9, 5), 13: (13, 12, 2, 1), 15: (15, 14), 23: (23, 18), 31: (31, 28)}
LINK = kerr.Link(pulse="rrc", sps=2, rolloff=0.2, symbol_rate=32e9, interferers=0)
PERIODS = 9000
pytestmark = pytest.mark.filterwarnings("error")


def prbs(degree, count, seed=None):
    """From all ones, or from anywhere."""
    bits = (
        [1] * degree
        if seed is None
        else [1, *np.random.default_rng(seed).integers(2, size=degree - 1)]
    )
    while len(bits) < count:
        bits.append(sum(bits[-tap] for tap in TAPS[degree]) % 2)
    return np.array(bits[:count], np.uint8)


def labels_of(bits, width):
    return np.reshape(bits[: len(bits) // width * width], (-1, width)) @ (
        1 << np.arange(width)[::-1]
    )


def square(bits, width, is_gray=True, order=slice(None)):
    """A transmitter's own mapper, with I's bits first unless `order` deals them otherwise."""
    axes = np.reshape(bits, (-1, width))[:, order].reshape(-1, 2, width // 2)
    axes = np.cumsum(axes, axis=2) % 2 if is_gray else axes
    levels = 2 * (axes @ (1 << np.arange(width // 2)[::-1])).astype(int) - (2 ** (width // 2) - 1)
    return levels @ [1, 1j]


def captured(link, points, snr_db, seed=0):
    points = np.ravel(points) / np.sqrt(np.mean(abs(points) ** 2))
    sent = abs(points[:, None] - link.points).argmin(axis=1)
    return sent, lab.capture(link, seed, sent=sent, snr_db=snr_db, offset=0.02, ppm=20)[1]


@pytest.mark.parametrize("degree", TAPS)
def test_the_source_sends_the_sequence_from_any_place(degree):
    link = LINK.replace(constellation=("8psk", "16qam", "bpsk")[degree % 3], interferers=1)
    expected = labels_of(prbs(degree, 20_000 * link.bits_per_symbol), link.bits_per_symbol)
    np.testing.assert_array_equal(
        kerr.symbol_source(link, prbs=f"prbs{degree}").process(20_000), expected
    )
    looped = kerr.symbol_source(link, prbs=f"prbs{degree}", period=100).process(300)
    np.testing.assert_array_equal(looped, np.tile(expected[:100], 3))
    other = kerr.symbol_source(
        link.replace(constellation="bpsk"), channel=1, prbs=f"prbs{degree}"
    ).process(500)
    checks = sum(other[degree - tap : 500 - tap] for tap in (0, *TAPS[degree])) % 2
    assert (checks.any(), other[:degree].all()) == (False, False)


@pytest.mark.parametrize("number", [7, 9, 10, 11, 13, 15, 20])
def test_each_short_sequence_is_of_maximal_length(number):
    bits = kerr.symbol_source(LINK.replace(constellation="bpsk"), prbs=f"prbs{number}").process(
        2**number + number - 2
    )
    states = np.lib.stride_tricks.sliding_window_view(bits, number) @ (1 << np.arange(number))
    assert len(np.unique(states)) == 2**number - 1


def test_what_cannot_carry_a_prbs_is_refused():
    for link, name, words in (
        (LINK, "prbs8", "prbs: .*prbs7"),
        (LINK.replace(constellation=[1, 1j, -1]), "prbs7", "prbs: bits need"),
        (LINK.replace(entropy_bits=3.5), "prbs7", "equally likely"),
    ):
        with pytest.raises(ValueError, match=words):
            kerr.symbol_source(link, prbs=name)


def expected_ber(width, is_gray, snr_db):
    """By drawing noise on one axis of that mapper."""
    rng, levels = np.random.default_rng(0), 2 ** (width // 2)
    sent = rng.integers(levels, size=400_000)
    deviation = np.sqrt((levels**2 - 1) / 12 * 10 ** (-snr_db / 10))
    got = np.clip(np.rint(sent + deviation * rng.standard_normal(len(sent))), 0, levels - 1).astype(
        int
    )
    wrong = (sent ^ got) ^ is_gray * ((sent ^ got) >> 1)
    return np.unpackbits(wrong.astype(np.uint8)).sum() / (len(sent) * width // 2)


MAPPERS = [
    (31, "16qam", 2, True, slice(None)),
    (15, "16qam", 1, False, slice(None)),
    (23, "64qam", 1, True, [0, 2, 4, 1, 3, 5]),
    (31, "64qam", 2, False, slice(None, None, -1)),
    (9, "qpsk", 2, True, slice(None)),
]


@pytest.mark.parametrize("is_named", [True, False], ids=["by name", "as bits"])
@pytest.mark.parametrize(("degree", "name", "pols", "is_gray", "order"), MAPPERS, ids=str)
def test_the_labelling_is_found_and_the_ber_is_the_transmitters(
    degree, name, pols, is_gray, order, is_named
):
    link = LINK.replace(constellation=name, polarizations=pols)
    width, snr_db = link.bits_per_symbol, {"qpsk": 7, "16qam": 14, "64qam": 20}[name]
    bits = prbs(degree, width * pols * PERIODS, degree) ^ (degree == 23)
    _, samples = captured(link, square(bits, width, is_gray, order), snr_db)
    results = kerr.decode(samples[700:], link, sent=f"prbs{degree}" if is_named else bits)
    (row,) = results.rows
    assert (row.lost, row.snr_db) == (0, pytest.approx(snr_db - 0.15, abs=0.35))
    # Some 200 errors or more: 4.5 standard errors. Natural labels cost a third more than Gray's.
    assert row.ber == pytest.approx(
        expected_ber(width, is_gray, row.snr_db), rel=4.5 / np.sqrt(row.errors)
    )
    assert results.estimates["swapped"] is None
    assert ("natural" in results.estimates["labelling"]) == (not is_gray)


@pytest.mark.parametrize("name", ["bpsk", "8psk", "4pam", "32qam"])
def test_its_own_source_is_decoded_by_name_through_auto(name):
    link = LINK.replace(constellation=name)
    sent = kerr.symbol_source(link, 5, prbs="prbs23").process(PERIODS)
    samples = lab.capture(link, sent=sent, snr_db=24, offset=0.01)[1]
    results = kerr.decode(samples, sent="prbs23", sample_rate=64e9, auto=True)
    assert (results.link.constellation, results.rows[0].errors, results.rows[0].symbols > 4000) == (
        name,
        0,
        True,
    )


def test_x_and_y_from_one_looped_sequence_by_name_and_from_a_file_of_digits(tmp_path):
    link = LINK.replace(constellation="qpsk", polarizations=2)
    x = square(prbs(9, 2 * (PERIODS + 200)), 2)
    _, samples = captured(link, np.c_[x[:PERIODS], x[200:]], 8)
    (tmp_path / "bits.txt").write_text("".join(map(str, prbs(9, 511))) + "\r\n")
    rows = [
        kerr.decode(samples, link, **given).rows[0]
        for given in ({"sent": "prbs9"}, {"sent": tmp_path / "bits.txt", "period": 511})
    ]
    for row in rows:
        assert row.snr_db == pytest.approx(7.9, abs=0.3)
    np.save(tmp_path / "scope.npy", samples)
    flags = "--polarizations 2 --pulse rrc --rolloff 0.2 --constellation qpsk --sps 2"
    assert (
        run(
            "decode",
            tmp_path / "scope.npy",
            "--sent",
            "PRBS9",
            "--out",
            tmp_path / "out",
            "--receivers",
            "coherent",
            "--symbol-rate",
            32e9,
            *flags.split(),
        )
        == []
    )


def test_bits_with_delays_of_their_own_are_scored_with_a_warning():
    link = LINK.replace(constellation="16qam")
    bits = prbs(15, PERIODS + 3000, 0)
    lanes = np.stack([bits[at:][:PERIODS] for at in (0, 777, 1500, 2999)], axis=1)
    with pytest.warns(UserWarning, match="BER assumes the link's labels"):
        assert (
            kerr.decode(captured(link, square(lanes, 4), 22)[1], link, sent="prbs15").rows[0].errors
            == 0
        )


def test_recovered_points_and_an_aligned_waveform_take_a_name_too():
    sent = kerr.symbol_source(LINK, prbs="prbs15").process(PERIODS)
    waveform = kerr.modulator(LINK).process(sent)
    noisy = waveform + 0.01 * waveform.std() * np.random.default_rng(0).standard_normal(
        len(waveform)
    )
    for samples, given in (
        (noisy, {"receivers": "edc"}),
        (3j * LINK.points[sent[500:]] * np.exp(0.3j), {"sps": 1}),
    ):
        (row,) = kerr.decode(samples, LINK, sent="prbs15", **given).rows
        assert (row.errors, row.symbols > 4000) == (0, True)


def test_a_prbs_gives_the_transmitters_faults_no_sign():
    sent = kerr.symbol_source(LINK, prbs="prbs23").process(30_000)
    samples = lab.capture(LINK, sent=sent, snr_db=24, offset=0.02, tx_iq=(0.8, 0, 0))[1]
    found = kerr.decode(samples, LINK, sent="prbs23").impairments
    assert found["tx_x_iq_gain_db"] is None
    assert found["unsigned"]["tx_x_iq_gain_db"] == pytest.approx(0.8, abs=0.1)


def test_a_prbs_that_is_cut_to_a_period():
    sent = kerr.symbol_source(LINK, prbs="prbs23", period=3000).process(PERIODS)
    (row,) = kerr.decode(
        lab.capture(LINK, sent=sent, snr_db=22)[1][900:], LINK, sent="prbs23", period=3000
    ).rows
    assert (row.errors, row.symbols > 4000) == (0, True)


def test_64_qam_of_prbs15_is_not_taken_for_the_qpsk_that_it_is_a_filter_of():
    _, samples = captured(
        LINK.replace(constellation="64qam"), square(prbs(15, 6 * PERIODS, 0), 6), 26
    )
    results = kerr.decode(samples, sent="prbs15", auto=True, sample_rate=64e9)
    assert (results.link.constellation, results.rows[0].snr_db) == (
        "64qam",
        pytest.approx(25.9, abs=0.4),
    )


def test_too_noisy_for_a_blind_lock_a_name_scores_as_the_symbols_do():
    link = LINK.replace(constellation="64qam")
    sent, samples = captured(link, square(prbs(15, 6 * PERIODS, 0), 6), 9)
    with pytest.warns(UserWarning, match="resemble their neighbours"):  # as PRBS15's do
        by_name, by_symbols = (kerr.decode(samples, link, sent=s).rows[0] for s in ("prbs15", sent))
    assert by_name.ber == pytest.approx(by_symbols.ber, rel=0.01)


def test_another_sequence_is_refused():
    _, samples = captured(LINK, square(prbs(15, 4 * PERIODS, 0), 4), 20)
    for name, words in (("prbs31", "nor a search finds prbs31"), ("prbs12", "--sent: .*prbs13")):
        with pytest.raises(ValueError, match=words):
            kerr.decode(samples, LINK, sent=name)


def heard(samples, **given):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            results = kerr.decode(samples, **given)
        except ValueError as error:
            return None, str(error)
    return results, " ".join(str(warning.message) for warning in said)


@pytest.mark.parametrize(
    ("degree", "name", "delay"),
    [(7, "qpsk", 30), (9, "16qam", 200), (13, "qpsk", 300), (15, "16qam", 5000)],
)
def test_auto_decodes_a_prbs_or_names_its_pattern_and_invents_nothing(degree, name, delay):
    link = LINK.replace(constellation=name, polarizations=2)
    x = square(prbs(degree, link.bits_per_symbol * (16_384 + delay)), link.bits_per_symbol)
    sent, samples = captured(link, np.c_[x[:16_384], x[delay:]], 7 if name == "qpsk" else 14)
    results, said = heard(samples, sample_rate=64e9, auto=True)
    assert (results.link.constellation, said) == (name, "") if results else "repeat" in said
    assert results or degree < 13
    results, said = heard(samples, link=link, sent=sent)
    assert (bool(results), said) == (True, "")
