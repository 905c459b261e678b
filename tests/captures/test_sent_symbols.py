# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of known symbols, and the warning when a recording is not of them."""

import numpy as np
import pytest
import scipy.io
from decoding import CASES, FLAGS, SENT, SIGNAL, decode, run, write_sigmf
from gnuradio import kerr
from gr_kerr._decode import reference
from gr_kerr._model.sent import UNKNOWN
from helpers import SIX

LINK = kerr.Link(constellation="64qam")
POINTS = LINK.points[SENT]
PLAIN = [CASES / "plain", *FLAGS]
SHAPED = ",".join(map(str, np.exp(-2.5 * abs(kerr.Link().points) ** 2)))


def read(path, link=LINK, **options):
    sent = reference.from_user(link, path, **options)
    assert sent(sent.length, 1) == UNKNOWN
    return sent(0, sent.length)


def save(path, array):
    with path.open("wb") as file:
        np.save(file, array)
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sent"


@pytest.mark.parametrize("name", ["sent.txt", "sent-int64.bin"])
def test_the_cases(tmp_path, name):
    assert decode(tmp_path, *PLAIN, "--sent", CASES / name) == (600, 0, [])


@pytest.mark.parametrize("constellation", ["bpsk", "4pam", "8psk", "16qam", "32qam", "256qam"])
def test_indices_and_points_in_every_form(path, constellation):
    link, random = kerr.Link(constellation=constellation, interferers=0), np.random.default_rng(1)
    sent = random.integers(len(link.points), size=100)
    points = link.points[sent] * 10 ** random.uniform(-6, 6)
    pairs = np.stack([points.real, points.imag], 1)
    for write in (
        *(sent.astype(kind).tofile for kind in ("u1", "<i2", ">u2", "<i4", ">i4", "<i8", ">i8")),
        *(lambda p, a=array: save(p, a) for array in (sent, sent * 1.0, points, pairs, pairs.T)),
        *(lambda p, a=array: np.savetxt(p, a) for array in (sent, sent[None], points, pairs)),
        lambda p: np.savetxt(p, link.points[sent].view(float).reshape(-1, 2), "%.2f", ";"),
        lambda p: p.write_text(str(sent.tolist())),
        lambda p: p.write_text("symbol\r\n" + "\r\n".join(map(str, sent)), "utf-16"),
        lambda p: p.write_text("k,symbol\n" + "\n".join(f"{k},{s}" for k, s in enumerate(sent))),
        lambda p: scipy.io.savemat(p, {"tx": points, "M": 4}),
    ):
        write(path)
        np.testing.assert_array_equal(read(path, link), sent)


def test_real_levels_and_sparse_bytes(path):
    link = kerr.Link(constellation="4pam")
    assert list(read(save(path, [-3, -1, 1, 3]), link)) == [0, 1, 3, 2]
    path.write_bytes(bytes([1, 0, 0, 0, 2, 0, 0, 0]))
    assert list(read(path, link)) == [1, 0, 0, 0, 2, 0, 0, 0]


@pytest.mark.parametrize(("low", "high"), [(48, 64), (48, 58), (48, 50), (32, 64)])
def test_bytes_that_look_like_text(path, low, high):
    for seed in range(20):
        sent = np.random.default_rng(seed).integers(low, high, 50 + 50 * seed, np.uint8)
        sent.tofile(path)
        np.testing.assert_array_equal(read(path), sent)


def test_a_line_of_numbers_is_text_though_its_bytes_could_be_symbols(path):
    path.write_text("12;3;40;5;6")
    assert list(read(path)) == [12, 3, 40, 5, 6]
    path.write_text("12;3;99;5;6")
    with pytest.raises(ValueError, match="symbol 2 is 99"):
        read(path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("delimiter", "values"), [*((mark, SENT) for mark in ",;\t "), (",", POINTS), ("\t", POINTS)]
)
def test_pandas_with_its_index(path, delimiter, values):
    rows = [("", 0), *enumerate(values[:77])]
    path.write_text("".join(f"{k}{delimiter}{value}\n" for k, value in rows))
    np.testing.assert_array_equal(read(path), SENT[:77])


@pytest.mark.filterwarnings("error")
def test_pandas_without_its_index(path):
    def read_rows(*rows, **options):
        path.write_text("".join(f"{row}\n" for row in rows))
        return list(read(path, **options))

    pairs = (f"{x},{y}" for x, y in SENT.reshape(-1, 2))
    assert read_rows(0, *POINTS[:77]) == [*SENT[:77]]
    with pytest.warns(UserWarning, match="taken as the header, which leaves 600 rows"):
        assert read_rows(0, *SENT) == [*SENT]
    with pytest.warns(UserWarning, match="taken as the header"):
        assert read_rows("Sent on the third run", 0, *SENT) == [*SENT]
    with pytest.warns(UserWarning, match="taken as the header, which leaves 300 rows"):
        assert read_rows("0,1", *pairs, polarizations=2) == [*SENT]
    with pytest.warns(UserWarning, match="taken as symbols"):
        assert read_rows(0, *SENT[:77]) == [0, *SENT[:77]]
    assert read_rows(0, *SENT[1:]) == [0, *SENT[1:]]
    assert read_rows("symbol", 0, *SENT) == [0, *SENT]
    assert read_rows("0,1", *(f"{k + 1},{s}" for k, s in enumerate(SENT))) == [1, *SENT]


def test_matlab_indices_count_from_one_beside_the_samples(path):
    scipy.io.savemat(path, {"rx": SIGNAL, "tx": SENT + 1.0})
    with pytest.raises(ValueError, match=r"tx \(600 x 1 real\); choose with --sent-variable"):
        read(path)
    *counts, (said,) = decode(path.parent, path, *FLAGS, "--sent", path, "--sent-variable", "tx")
    assert counts == [600, 0]
    assert "count from 1" in said


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (SENT + 2, "past the link's 64 points"),
        (np.append(SENT, -1), "no index"),
        (SENT + 0.5, "no index"),
        (POINTS * np.exp(0.3j), "nor one of the link's 64 points"),
        (POINTS * 0, "nor one of the link's 64 points"),
        (np.append(POINTS, np.nan), "NaN"),
        (POINTS.reshape(-1, 2), "one polarisation needs"),
        (SENT.reshape(-1, 2), "1 polarisation"),
    ],
)
def test_what_cannot_be_the_symbols_is_refused(path, array, message):
    with pytest.raises(ValueError, match=message):
        read(save(path, array))


def test_two_polarisations_come_in_turn(path):
    pairs = POINTS.reshape(-1, 2) * 7
    for array in (pairs, pairs.T, pairs.view(float), SENT.reshape(-1, 2), SENT):
        np.testing.assert_array_equal(read(save(path, array), polarizations=2), SENT)
    scipy.io.savemat(path, {"y": pairs[:, 1], "x": pairs[:, 0]})
    np.testing.assert_array_equal(read(path, polarizations=2), SENT)


def test_a_short_file_warns_unless_it_repeats_and_a_long_one_is_fine(tmp_path, path):
    stem = write_sigmf(tmp_path / "c", np.tile(SIGNAL[:400], 5)[200:], offset=200)
    flags = [stem, *FLAGS, "--sent", save(path, SENT[:100])]
    *counts, (said,) = decode(tmp_path, *flags)
    assert counts == [50, 0]
    assert "only 50 of 450 are scored; if they repeat, give --period" in said
    assert decode(tmp_path, *flags, "--period", 100) == (450, 0, [])
    with pytest.raises(ValueError, match=r"--period: is 101, but .* only 100"):
        decode(tmp_path, *flags, "--period", 101)
    assert decode(tmp_path, *PLAIN, "--sent", save(path, np.tile(SENT, 2))) == (600, 0, [])


@pytest.mark.parametrize(
    ("signal", "sent", "cause"),
    [
        (SIGNAL, SENT[::-1], "the wrong --sent, --seed"),
        (SIGNAL[4:], SENT, "starts late"),
        (SIGNAL * np.exp(0.01j * np.arange(2400)), SENT, "frequency offset"),
        (SIGNAL, SENT ^ (SENT >> 1), "other labels"),
        (1j * SIGNAL.conj(), SENT, "I and Q swapped"),
        (np.delete(SIGNAL, slice(800, 1000)), SENT, "lost samples"),
        (np.delete(SIGNAL, slice(1800, 1804)), SENT, "lost samples"),
    ],
)
def test_unrelated_symbols_warn(tmp_path, path, signal, sent, cause):
    stem = write_sigmf(tmp_path / "c", signal.astype(np.complex64))
    for receiver in ("ss-map", "mfs-md"):
        (said,) = decode(tmp_path, stem, *FLAGS, "--sent", save(path, sent), receivers=receiver)[2]
        assert "unrelated" in said
        assert cause in said


@pytest.mark.parametrize(
    "flags",
    [[], ["--priors", SHAPED], ["--constellation", "qpsk", "--priors", "20,1,1,1"]],
    ids=["uniform", "shaped", "skewed"],
)
def test_a_receiver_that_merely_fails_draws_no_warning_and_a_wrong_seed_does(tmp_path, flags):
    stem, worst = tmp_path / "c", 0
    for power_dbm in (-40, -25, -15, *range(-10, 21, 2)):
        link = [*flags, "--sps", 16, "--power-dbm", power_dbm]
        run("record", stem, *link, "--symbols", 3000, "--overwrite")
        for receiver in SIX:
            symbols, errors, said = decode(tmp_path, stem, receivers=receiver)
            assert said == [], (power_dbm, receiver)
            worst = max(worst, errors / symbols * (power_dbm > 0))
        if power_dbm >= -10:
            (said,) = decode(tmp_path, stem, "--seed", 1, receivers="mfs-md")[2]
            assert "unrelated" in said
    assert worst > 0.7


@pytest.mark.parametrize("fiber", ["standard", "low-dispersion"])
def test_nor_does_a_fibre_that_defeats_every_receiver(tmp_path, fiber):
    stem = tmp_path / "c"
    run("record", stem, "--fiber", fiber, "--power-dbm", 14, "--symbols", 1000, "--sps", 16)
    symbols, errors, said = decode(tmp_path, stem)
    assert errors > symbols / 2
    assert not any("unrelated" in message for message in said)
    assert any("unrelated" in message for message in decode(tmp_path, stem, "--seed", 1)[2])


def test_frames_that_match_nothing_warn(tmp_path):
    run("record", tmp_path / "c", "--sps", 16, "--symbols", 1000, "--payload-symbols", 500)
    symbols, _, (said,) = decode(tmp_path, tmp_path / "c", "--seed", 1)
    assert symbols == 0
    assert "unrelated" in said
