# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import kerr
from helpers import succeeds

POINTS, PRIORS = [1.5 + 2j, -1 - 0.25j, -3j, 2], [0.1, 0.2, 0.3, 0.4]
TABLE = "1.5,2\n-1,-0.25\n0,-3\n2,0\n"
WITH_PRIORS = "1.5,2,0.1\n-1,-0.25,0.2\n0,-3,0.3\n2,0,0.4\n"


def read(tmp_path, content):
    path = tmp_path / "points.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return kerr.read_constellation(path)


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        "re,im\n" + TABLE,
        "My 4-point shape, version 2\n\nI,Q\n\n" + TABLE + "\n,\n",
        "4-QAM\n" + TABLE,
        "# real imag\n" + TABLE.replace(",", " "),
        "# 4 points\n" + TABLE.replace(",", ", "),
        ("re,im\n" + TABLE).encode("utf-8-sig"),
        TABLE.replace("\n", "\r\n").encode("utf-16"),
        TABLE.replace(",", "\t").encode("utf-16-be"),
        ("Gr\xf6\xdfe\n" + TABLE).encode("cp1252"),
        TABLE.replace("\n", "\r"),
        TABLE.replace(",", "   "),
        TABLE.replace("-", "\N{MINUS SIGN}"),
        "sep=;\nRe;Im\n" + TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(",", "\t").replace(".", ","),
        TABLE.replace(",", " ").replace(".", ","),
        '"1,5","2"\n"-1","-0,25"\n"0","-3"\n"2","0"\n',
        "Q,I\n2,1.5\n-0.25,-1\n-3,0\n0,2\n",
        ",re,im\n0,1.5,2\n1,-1,-0.25\n2,0,-3\n3,2,0\n",
        "1.5+2j\n-1-0.25j\n-3j\n2\n",
        "point\n1.5 + 2i\n-1 - 2.5e-1i\n0 - 3i\n2 + 0i\n",
        " (1.5e+00+2.0e+00j)\n (-1-0.25j)\n (0-3j)\n (2+0j)\n",
        "1,5+2i;\n-1-0,25i;\n-3i;\n2;\n",
    ],
)
def test_points(tmp_path, content):
    points, priors = read(tmp_path, content)
    assert (points.tolist(), priors) == (POINTS, None)


@pytest.mark.parametrize(
    "content",
    [
        WITH_PRIORS,
        "Real;Imag;Probability\n" + WITH_PRIORS.replace(",", ";").replace(".", ","),
        "1.5+2j,0.1\n-1-0.25j,0.2\n-3j,0.3\n2,0.4\n",
        "p\tz\n0.1\t1.5+2i\n0.2\t-1-0.25i\n0.3\t-3i\n0.4\t2\n",
    ],
)
def test_priors(tmp_path, content):
    assert [column.tolist() for column in read(tmp_path, content)] == [POINTS, PRIORS]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("-1,5\n0,5\n", "line 1: .*decimal comma"),
        ("re\n-1,5\n0,5\n", "line 1: names one column"),
        ("1,5,2,5\n-1,5,0,5\n", "line 1: has 4 columns"),
        ("0,1,1\n1,-1,1\n2,1,0\n", "line 1: .*index"),
        ("-1,0.25\n1.5,0.75\n", "line 1: .*im or priors"),
        ("1;2\n1,5;3\n2.5;1\n", "line 2: has a comma.*line 3"),
        ("1,2\n3\n", "line 2: has 1 values"),
        ("1,1,0\n-1,1,1\n-1,-1,3\n1,-1,2\n", "line 1: .*labels or priors"),
        ("i\n1\n-1\n", "line 1: 'i'"),
        ("1,-2\n#DIV/0!,3\n4,5\n", "line 2: '#DIV/0!'"),
        ("#N/A\n1+2j\n3\n", "line 1: '#N/A'"),
        ("1,-2\n(1.5),3\n", r"line 2: '\(1.5\)'"),
        ("1,x\n1,-2\n3,4\n", "line 1: 'x' is not"),
        ("1.5+2k\n1+2j\n3+4j\n", "line 1"),
        ("re,im\n1,2\n\n3,nan\n", "line 4: 'nan'"),
        ("re,im\n1,2\n,3\n", "line 3"),
        ("radius,angle\n1,2\n3,-4\n", "line 1: cannot tell"),
        ("k,re,im\n1,1,0\n0,-1,0\n", "line 3: .*out of order"),
        ("re,im,p\n1,0,1\n-1,0,-1\n", "line 3: .*prior"),
        ("1,-2\n1,-2\n", "duplicates"),
        ("", "no rows"),
        (b"PK\3\4", "workbook"),
    ],
)
def test_doubtful_files_are_refused_with_their_line(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"points.csv: .*{message}"):
        read(tmp_path, content)


def test_a_bare_j_is_a_point_and_no_title(tmp_path):
    assert read(tmp_path, "j\n-j\n1\n-1\n")[0].tolist() == [1j, -1j, 1, -1]


def test_npy(tmp_path):
    path, z = tmp_path / "points.npy", np.array(POINTS)
    for array, priors in (
        (z, None),
        (np.c_[z.real, z.imag], None),
        (np.c_[z.real, z.imag, PRIORS], PRIORS),
        (np.c_[z, PRIORS], PRIORS),
    ):
        np.save(path, array)
        points, found = kerr.read_constellation(path)
        assert (points.tolist(), None if found is None else found.tolist()) == (POINTS, priors)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(ValueError, match=r"points\.npy: is not a whole"):
        kerr.read_constellation(path)
    np.save(path, np.array([{}, {}]))
    with pytest.raises(ValueError, match=r"points\.npy: is not a whole"):
        kerr.read_constellation(path)


@pytest.mark.parametrize("seed", range(30))
def test_random_tables_round_trip(tmp_path, seed):
    rng = np.random.default_rng(seed)
    table = rng.normal(size=(rng.integers(2, 257), 2)) * 10.0 ** rng.integers(-8, 8)
    delimiter, mark = [(",", "."), (";", ","), ("\t", ","), (" ", "."), (" ", ",")][seed % 5]
    lines = [delimiter.join(repr(x).replace(".", mark) for x in row) for row in table.tolist()]
    points, _ = read(tmp_path, "\n".join(lines).encode(["utf-8", "utf-16", "utf-8-sig"][seed % 3]))
    np.testing.assert_array_equal(points, table @ [1, 1j])


def test_the_command_and_grc_read_files(tmp_path):
    (tmp_path / "p.csv").write_text(WITH_PRIORS)
    expected = kerr.Link(constellation=POINTS, priors=PRIORS)
    succeeds("sweep", "--constellation", "p.csv", "--power", 0, "--symbols", 9, cwd=tmp_path)
    assert kerr.SweepResults.load(tmp_path / "results").link == expected
    assert kerr.grc.make_link({"constellation_file": str(tmp_path / "p.csv")}) == expected
