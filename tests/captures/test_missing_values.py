# SPDX-License-Identifier: GPL-3.0-or-later
"""An empty row or cell never shifts the rows below it in silence."""

import re
import warnings

import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._captures.sent_file import read_sent
from gr_kerr._files.entry_table import read_table
from instrument_files import VOLTS, read

POINTS = kerr.Link(constellation="16qam").points
ROWS = [f"{i},{q}" for i, q in VOLTS[:2].T]
SIGNAL = VOLTS[0] + 1j * VOLTS[1]


def said_by(call):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            call()
        except ValueError as refusal:
            return str(refusal)
    return " ".join(str(warning.message) for warning in said)


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("width", [1, 2, 4])
def test_a_missing_value_is_reported_with_its_line(tmp_path, delimiter, width):
    rng, path = np.random.default_rng(width), tmp_path / "x.csv"
    for _ in range(60):
        is_sent = width < 4 and rng.random() < 0.5
        table = rng.integers(2, 16, (50, width)) + (0 if is_sent else 0.5)
        rows = [list(map(str, row)) for row in table]
        has_labels = rng.random() < 0.3
        header = [["XI", "XQ", "YI", "YQ"][:width]] * int(has_labels or rng.random() < 0.5)

        def reading(lines, is_sent=is_sent, has_labels=has_labels):
            lines = [["ok", *line] for line in lines] if has_labels else lines
            path.write_text("".join((delimiter.join(line) or '""') + "\n" for line in lines))
            return read_sent(path, POINTS, None, width) if is_sent else kerr.read_capture(path)

        assert not said_by(lambda lines=header + rows: reading(lines))
        row = rng.choice([0, 1, rng.integers(2, 49)])
        for column in rng.permutation(width)[: rng.integers(1, width + 1)]:
            rows[row][column] = ""
        said = said_by(lambda lines=header + rows: reading(lines))
        line = len(header) + row + 1
        # A first row that is short shows only beside the second.
        assert re.search(rf"line ({line}|{line + (row == 0)}):", said), path.read_text()[:99]


@pytest.mark.parametrize("empty", ["", ","])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r\r\n"])
def test_an_empty_row_amid_the_others_draws_a_warning(tmp_path, end, empty):
    with pytest.warns(UserWarning, match=f"line {15 if len(end) == 3 else 8}: is empty"):
        capture = read(tmp_path, end.join([*ROWS[:7], empty, *ROWS[7:]]).encode())
    np.testing.assert_array_equal(capture.samples, SIGNAL)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "\r\r\n".join(["I,Q", *ROWS]),
        "\n".join(["", "Run 4,", ",", "I,Q", "", *ROWS, ",", "", ","]),
        "\n".join(["Sample rate,1e9", ",", *ROWS]),
        "[\n" + ",\n".join(f"[{row}]" for row in ROWS) + "\n]",
        "t,I,Q\n" + "".join(f"{k}e-9,{row}\n" + ",,\n\n" * (k == 7) for k, row in enumerate(ROWS)),
    ],
    ids=[
        "double-spaced",
        "round the table",
        "below a setting",
        "a printed list",
        "the times are even",
    ],
)
def test_empty_rows_that_shift_nothing_pass(tmp_path, text):
    np.testing.assert_array_equal(read(tmp_path, text.encode()).samples, SIGNAL)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("I,Q\n0.5,\n1.5,\n0.5,\n", "line 1: names 2 columns, but only 1"),
        ("symbol\r\n\r\n8\r\n3\r\n5\r\n", "line 2: is empty"),
        ("Voltage (V)\n\n8\n3\n5\n", "line 2: is empty"),
        ("Run 3\nrx-signal\n\n8\n3\n5\n", "line 3: is empty"),
        ("t,I,Q\n0,,\n1,,\n2,3,1\n3,1,1\n", "values are missing in line 2"),
        ("NaN+NaNi\n1+2i\n3-1i\n", "line 1: 'NaN+NaNi' is not"),
        ("x\n (nan+0.0j)\n (1+2j)\n (3-1j)\n", "line 2: '(nan+0.0j)' is not"),
        ("3,1,,2,0,1\n", "line 1: '' is not"),
        ("I,Q\n,0\n1,2\n3,1\n", "line 2: '' is not"),
    ],
)
def test_a_header_hides_no_missing_value(tmp_path, text, message):
    assert message in said_by(lambda: read(tmp_path, text.encode()))


@pytest.mark.parametrize("above", ["I,Q\n-,-", "I,Q\nNA,NA", "Gain,Offset\nN/A,0", "Filter\nNone"])
def test_placeholders_above_the_rows_may_be_settings_or_a_sample(tmp_path, above):
    with pytest.warns(UserWarning, match="line 2: .* is skipped; if a sample is missing"):
        capture = read(tmp_path, "\n".join([above, *ROWS]).encode())
    np.testing.assert_array_equal(capture.samples, SIGNAL)


@pytest.mark.parametrize(
    "titles", ["Symbols\n16 QAM", "Data\nTrace 1", "Data\nTrace 1\n", "# run 4\n"]
)
def test_titles_above_one_column_pass(tmp_path, titles):
    assert not said_by(lambda: read(tmp_path, f"{titles}\n8\n3\n5\n".encode()))


def test_times_too_coarse_to_show_a_missing_row_do_not_excuse_it(tmp_path):
    rows = [f"{1 + k * 1e-6:.5f},{row}" for k, row in enumerate(ROWS)]
    rows[70] = ",,"
    with pytest.warns(UserWarning, match="line 72: is empty"):
        read(tmp_path, "\n".join(["t,I,Q", *rows]).encode())


@pytest.mark.parametrize("empty", ["", ","])
def test_a_missing_point(tmp_path, empty):
    path, rows = tmp_path / "points.csv", [f"{z.real},{z.imag}" for z in POINTS]
    path.write_text("\n".join([*rows[:4], empty, *rows[4:]]))
    assert not said_by(lambda: kerr.read_constellation(path))
    path.write_text("\n".join([*rows[:4], empty, *rows[5:]]))
    with pytest.warns(UserWarning, match="line 5: is empty.*15 points"):
        kerr.read_constellation(path)


@pytest.mark.parametrize(
    ("text", "is_doubtful"),
    [
        ("span_km,loss_db_km\n80,0.2\n,\n70,\n", True),
        ("span_km\tloss_db_km\n80\t0.2\n\t\n70\t\n", True),
        ('span_km\n80\n""\n70\n', True),
        ("span_km\n80\n\n70\n", True),
        ("span_km,loss_db_km\n80,0.2\n\n70,\n,\n", False),
        ("span_km\r\r\n80\r\r\n70\r\r\n", False),
    ],
)
def test_a_span_of_empty_cells(tmp_path, text, is_doubtful):
    (path := tmp_path / "route.csv").write_bytes(text.encode())
    assert (
        "line 3: has only empty cells" in said_by(lambda: read_table(path, "route"))
    ) == is_doubtful
