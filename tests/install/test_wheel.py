# SPDX-License-Identifier: GPL-3.0-or-later
"""The core without GNU Radio, installed as docs/install.md says, and used from elsewhere.

It is one test, because every step needs the same build, which takes a minute.
"""

import ast
import os
import re
import sys
import tarfile
from pathlib import Path

import manual
import pytest
from gr_kerr import _native
from helpers import ROOT

HERE = Path(__file__).parent
LOADED = "import gr_kerr; print(open('/proc/self/maps').read())"
TYPED = """
import gr_kerr
reveal_type(gr_kerr.sweep(gr_kerr.Link()).rows[0].ser)
gr_kerr.Link(power_dbm="high")
"""


def readme_jobs():
    blocks = manual.blocks_of(ROOT / "README.md")
    lines = "\n".join(block.code for block in blocks if block.runs_with_its_page)
    words = "sweep|record|decode|profile"
    assert set(re.findall(rf"(?m)^\./run ({words}) ", lines)) == set(words.split("|"))
    jobs = re.findall(rf"(?m)^(?:\./run (?:{words})|printf) .*", lines.replace("\\\n", ""))
    return [job.replace("./run", "gr_kerr") for job in jobs]


def installed_files(venv):
    """The package's, less what is compiled."""
    (package,) = venv.glob("lib/*/site-packages/gr_kerr")
    paths = [p for p in package.rglob("*") if p.is_file() and p.suffix not in (".so", ".pyc")]
    assert package / "_cli/decode.py" in paths
    return {path.relative_to(package): path.read_bytes() for path in paths}


@pytest.fixture
def venv(tmp_path):
    return tmp_path / "kerr-core"


@pytest.fixture
def check_jobs(shell, venv, tmp_path):
    expected = shell(sys.executable, HERE / "counts.py", "gnuradio.kerr", **staged())

    def check(folder, jobs, figures):
        (work := tmp_path / folder).mkdir()
        script = manual.strict("\n".join([f"cd {folder}", *jobs]))
        shell("bash", "-c", script, PATH=f"{venv / 'bin'}:/usr/bin", **manual.scaled_down({}))
        for figure in figures:
            assert (work / figure).read_bytes().startswith(b"\x89PNG")
        check_on_another_blas(shell(venv / "bin/python", HERE / "counts.py", "gr_kerr"), expected)
        assert "gnuradio" not in shell(venv / "bin/python", "-c", LOADED)
        return expected

    return check


def check_on_another_blas(counts, expected):
    """The adaptive receiver solves for its first taps in single precision, so the BLAS's rounding
    may move its counts, by less than their standard error. On one BLAS they are held equal."""
    for line, wanted in zip(counts.splitlines(), expected.splitlines(), strict=True):
        if "coherent" not in wanted:
            assert line == wanted
            continue
        (row,), (wanted_row,) = ast.literal_eval(line), ast.literal_eval(wanted)
        assert row[:2] == wanted_row[:2]
        assert row[2:] == pytest.approx(wanted_row[2:], abs=wanted_row[2] ** 0.5)


def staged(*before):
    return {"PYTHONPATH": os.pathsep.join([*map(str, before), os.environ["PYTHONPATH"]])}


def check_self_contained(shell, venv):
    python, command = venv / "bin/python", venv / "bin/gr_kerr"
    assert "No module named 'gnuradio'" in shell(python, "-c", "import gnuradio", status=1)
    assert int(shell(python, "-c", "import numpy; print(numpy.__version__[0])")) >= 2
    libraries = set(re.findall(r"/\S*/lib(?:fftw|hwy)\S*", shell(python, "-c", LOADED)))
    assert {Path(library).parent.name for library in libraries} == {"gr_kerr.libs"}
    assert f"(of {', '.join(_native.simd_targets())})" in shell(command, "doctor")
    shell(python, HERE / "asking_for_flowgraphs.py")
    for word in "demo", "grc":
        (line,) = shell(command, word, status=1).splitlines()
        assert "install GNU Radio 3.10" in line


def check_notices(venv, bundled=()):
    """`bundled` has a file of notices for each library that the wheel holds, and its source."""
    (folder,) = venv.glob("lib/*/site-packages/gr_kerr-*.dist-info/licenses")
    texts = {path.name: path.read_text() for path in folder.rglob("*") if path.is_file()}
    assert "Wenzel Jakob" in texts["pybind11.txt"]
    assert "Boost Software License" in texts["boost.txt"]
    assert "Apache License" in texts["highway.txt"]
    assert "https://www.fftw.org/" in texts["NOTICE"]
    for file, source in bundled:
        assert re.search(rf"apt-get source {source}=\d", texts[file])
    libraries = venv.glob("lib/*/site-packages/gr_kerr.libs/*")
    kinds = {re.match("lib(fftw|hwy|.*)", path.name)[1] for path in libraries}
    assert kinds == ({"fftw", "hwy"} if bundled else set())


def check_types(shell, venv):
    mypy = [sys.executable, "-m", "mypy", "--python-executable", venv / "bin/python"]
    report = shell(*mypy, "-c", TYPED, status=1)
    assert re.search(r'Revealed type is "(builtins\.)?float"', report), report
    assert re.findall(r":(\d+): error", report) == ["4"], report


def check_beside_gnuradio(shell, wheel, expected, folder):
    """With the distribution's NumPy, which is 1.24 on Debian 12, and a second copy of gr-kerr."""
    shell(sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder, wheel)
    assert shell(sys.executable, HERE / "counts.py", "gr_kerr", PYTHONPATH=folder) == expected
    connect = "gr.top_block().connect(kerr.symbol_source(kerr.Link()), blocks.null_sink(1))"

    def flowgraph(imports, **outcome):
        script = f"from gnuradio import blocks, gr; {imports}; {connect}"
        return shell(sys.executable, "-c", script, **staged(folder), **outcome)

    flowgraph("from gnuradio import kerr")
    assert "install GNU Radio 3.10" in flowgraph("import gr_kerr as kerr", status=1)
    assert "gnuradio.kerr first" in flowgraph("import gr_kerr, gnuradio.kerr", status=1)


@pytest.mark.timeout(1500)  # it compiles the bindings, and downloads SciPy and Matplotlib
def test_the_wheel_and_a_git_url(shell, typed, venv, check_jobs, tmp_path):
    shell("bash", "-c", typed(manual.marked("install wheel")), **manual.scaled_down({}))
    (wheel,), (sdist,) = (tmp_path.glob(f"hidden/dist/*.{kind}") for kind in ("whl", "tar.gz"))
    assert (tmp_path / "hidden/results/ser.png").exists()
    assert "-manylinux_" in wheel.name
    with tarfile.open(sdist) as archive:
        assert not [name for name in archive.getnames() if "/build/" in name]
    check_self_contained(shell, venv)
    check_notices(venv, [("LICENSE.fftw", "fftw3"), ("LICENSE.highway", "highway")])
    check_types(shell, venv)
    figures = "results/ser.png", "long-haul/snr.png", "capture-decoded/coherent.png"
    expected = check_jobs("from-wheel", readme_jobs(), [*figures, "bent-profile/profile.png"])
    check_beside_gnuradio(shell, wheel, expected, tmp_path / "beside")
    from_wheel = installed_files(venv)

    shell(venv / "bin/pip", "uninstall", "--yes", "gr-kerr")
    (tmp_path / "hidden").rename(tmp_path / "clone")
    shell("bash", "-c", typed(manual.marked("install git")))
    check_notices(venv)
    assert installed_files(venv) == from_wheel
    check_jobs("from-git", ["gr_kerr sweep --power 2"], figures[:1])
