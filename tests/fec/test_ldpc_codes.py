# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes by name and from alist files, and their encoder."""

import pickle
from pathlib import Path

import ldpc_twin as twin
import numpy as np
import pytest
from gnuradio import dtv, gr
from gr_kerr._design.dvb_s2_tables import ADDRESSES
from gr_kerr._design.ldpc import code_named
from helpers import through

STOCK = Path(gr.prefix(), "share/gnuradio/fec/ldpc")
HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
HAMMING_TEXT = twin.alist_text(*np.nonzero(HAMMING))


def code_in(tmp_path, content):
    path = tmp_path / "code.alist"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return code_named(path)


def rank(matrix):
    basis = []
    for row in matrix:
        value = int("".join(map(str, row)), 2)
        for other in basis:
            value = min(value, value ^ other)
        basis += [value] * bool(value)
    return len(basis)


def assert_encodes(code, rng):
    bits = rng.integers(0, 2, (4, code.information_bits), np.uint8)
    words = code.encode(bits)
    assert twin.satisfies(code, words).all()
    np.testing.assert_array_equal(words[:, code.information_positions], bits)


def test_the_standard_has_21_codes():
    assert len(ADDRESSES) == 21


@pytest.mark.parametrize("name", ADDRESSES)
def test_the_encoder_equals_gr_dtvs(name):
    code = code_named(name)
    size = dtv.FECFRAME_SHORT if "short" in name else dtv.FECFRAME_NORMAL
    rate = getattr(dtv, "C" + name.partition(":")[2].replace("/", "_"))
    bits = np.random.default_rng(0).integers(0, 2, (2, code.information_bits), np.uint8)
    stock = dtv.dvb_ldpc_bb(dtv.STANDARD_DVBS2, size, rate, dtv.MOD_OTHER)
    expected = through(stock, bits.ravel(), dtype=np.uint8)
    np.testing.assert_array_equal(code.encode(bits).ravel(), expected)


def test_any_matrix_has_its_true_dimension_and_an_encoder(tmp_path):
    rng = np.random.default_rng(1)
    deficient = 0
    for _ in range(60):
        length = rng.integers(4, 200)
        matrix = rng.random((rng.integers(2, length), length)) < rng.choice([0.02, 0.1, 0.5])
        matrix[0] = matrix[1] ^ matrix[-1] if rng.random() < 0.5 else matrix[0]
        matrix[-1, -1] = True
        ones = np.nonzero(matrix)[:: rng.choice([1, -1])]
        code = code_in(tmp_path, twin.alist_text(*ones, is_padded=rng.random() < 0.5))
        matrix = matrix.astype(int)
        assert (code.length, code.information_bits) == (length, length - rank(matrix))
        assert not (matrix @ twin.random_words(code, 4, rng).T % 2).any()
        assert_encodes(code, rng)
        deficient += rank(matrix) < len(matrix)
    assert 10 < deficient < 60


def test_the_information_comes_first_where_it_can(tmp_path):
    rng = np.random.default_rng(2)
    lower, upper = (np.tril(rng.integers(0, 2, (70, 70)), -1) + np.eye(70, dtype=int) for _ in "lu")
    matrix = np.hstack([rng.integers(0, 2, (70, 50)), lower @ upper.T % 2])
    code = code_in(tmp_path, twin.alist_text(*np.nonzero(matrix)))
    assert code.information_positions.tolist() == list(range(50))


def test_a_long_code_with_no_structure(tmp_path):
    rng = np.random.default_rng(3)
    # Its last columns are too heavy to be the parity bits.
    degrees = np.repeat([2, 3, 12], [8000, 6000, 10_000])
    code = code_in(tmp_path, twin.alist_text(*twin.random_checks(24_000, 12_000, degrees, rng)))
    assert 12_000 <= code.information_bits < 12_010
    assert_encodes(code, rng)


@pytest.mark.parametrize("path", sorted(STOCK.glob("n_*_gap_*.alist")), ids=lambda path: path.stem)
def test_gnu_radios_files(path):
    code, (_, length, _, information_bits, *_) = code_named(path), path.stem.split("_")
    assert (code.length, code.information_bits) == (int(length), int(information_bits))
    assert_encodes(code, np.random.default_rng(4))


@pytest.mark.parametrize(
    "content",
    [
        HAMMING_TEXT.replace("\n", " \r\n\r\n"),
        HAMMING_TEXT.replace("\n", " "),
        HAMMING_TEXT.replace(" ", "\t").encode("utf-16"),
        HAMMING_TEXT.replace(" ", ",").encode("utf-8-sig"),
        "Hamming 7 4\n" + HAMMING_TEXT.replace("\n", " # 1 2\n"),
        twin.alist_text(*np.nonzero(HAMMING.T), is_padded=False),
    ],
    ids=range(6),
)
def test_a_file_as_people_write_it(tmp_path, content):
    code = code_in(tmp_path, content)
    np.testing.assert_array_equal(code.checks[1:], np.nonzero(HAMMING))
    assert code.digest == code_in(tmp_path, HAMMING_TEXT).digest


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is not an alist"),
        (bytes(range(1, 256)), "is not an alist"),
        ("900000000 800000000 3 4 1 1", "ends within the weights"),
        (HAMMING_TEXT[:-4], "lists 22 positions, where its weights call for 24"),
        (HAMMING_TEXT.replace("4 4 4", "4 4 5"), "add up to 12, but those of its 3 rows to 13"),
        (HAMMING_TEXT.replace("2 3 4 7", "2 3 4 8"), "line 14: 8 is beyond the size, 7"),
        (HAMMING_TEXT.replace("2 3 4 7", "2 3 3 7"), "line 14: lists 3 twice"),
        (HAMMING_TEXT.replace("2 3 4 7", "2 3 4 6"), "line 14: row 3 lists column 6, but"),
        (HAMMING_TEXT.replace("2 3 4 7", "2 3 4 -7"), "line 14: '-7' is not a whole number"),
        (twin.alist_text(*np.nonzero(np.eye(3))), "leave none for information"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, content, cause):
    with pytest.raises(ValueError, match=f"^code: .*code.alist: .*{cause}"):
        code_in(tmp_path, content)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("dvb-s2-short:9/10", "The rates of dvb-s2-short are 1/4, .*, 8/9, as in"),
        ("dvb-s2x:13/45", "DVB-S2X's, as an alist file"),
        ("missing.alist", "neither a code's name nor a file"),
        (".", "Is a directory"),
        (0.75, "must be a name"),
        ("", "must be a name"),
    ],
)
def test_a_bad_name(name, cause):
    with pytest.raises(ValueError, match=f"^fec: .*{cause}"):
        code_named(name, "fec")


def test_a_changed_file_is_read_again_but_a_pickle_keeps_its_code(tmp_path):
    first = code_in(tmp_path, HAMMING_TEXT)
    pickled = pickle.dumps(first)
    assert code_in(tmp_path, twin.alist_text(*np.nonzero(HAMMING[:, ::-1]))).digest != first.digest
    assert pickle.loads(pickled).digest == first.digest
