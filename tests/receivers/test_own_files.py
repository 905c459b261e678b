# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver's file does to other files: Numba's cache, and ser.csv."""

import csv
import re
import sys
from pathlib import Path

import pytest
from gnuradio import kerr
from gr_kerr._files.storage import write_csv
from gr_kerr._receivers import user_code

LINK = kerr.Link(sps=4, interferers=0, gamma_per_w_km=0, power_dbm=-10)
PLAIN = "import gr_kerr\ndef f(y, link, sps): return gr_kerr.mfs_demod(link).process(y)\n"
# As Numba's, its cache lies by the function's file, and names a module that a reader imports.
CACHING = """
import importlib, pathlib

def jit(function):
    file = pathlib.Path(function.__code__.co_filename)
    cache = file.parent / "__pycache__" / f"{file.stem}.nbc"
    assert file.exists()
    if cache.exists():
        function.was_cached = importlib.import_module(cache.read_text()).jit is jit
    else:
        cache.parent.mkdir(exist_ok=True)
        cache.write_text(function.__module__)
    return function

@jit
def f(samples, link, sps):
    return 1 / 0
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def as_receiver(file):
    (code,) = user_code.gathered(f"{file}:f")[1]
    function = code.loaded()
    del sys.modules[function.__module__]  # as in the next process
    return function


def as_import(file):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path.cwd())
        function = __import__(file.removesuffix(".py")).f
    del sys.modules[function.__module__]
    return function


@pytest.mark.parametrize("ways", [(as_receiver, as_import), (as_import, as_receiver)])
def test_a_receiver_and_its_import_each_keep_their_cache(ways):
    Path("cached.py").write_text(CACHING)
    functions = [way("cached.py") for way in ways * 2]
    assert [getattr(f, "was_cached", False) for f in functions] == [False, False, True, True]


def test_equal_files_in_two_folders_share_no_module():
    for folder in "ab":
        Path(folder).mkdir()
        Path(folder, "cached.py").write_text(CACHING)
    assert as_receiver("a/cached.py").__module__ != as_receiver("b/cached.py").__module__


@pytest.mark.parametrize("is_writable", [True, False])
def test_a_failure_names_the_users_file_and_not_the_copy(is_writable):
    (file := Path("cached.py").absolute()).write_text(CACHING)
    if not is_writable:
        Path("__pycache__").touch()
    with pytest.raises(ValueError, match=re.escape(f"ZeroDivisionError in {file}, line 17")):
        kerr.sweep(LINK, [-10], receivers="cached.py:f", symbols=1000, jobs=1)


def cells(path, column):
    with open(path, newline="") as file:
        return [row[column] for row in csv.DictReader(file)]


def test_no_text_is_written_as_a_formula_and_numbers_stay():
    formulas, others = [f"{c}1+1" for c in "=+-@\t\r"], ["-1e-05", "a\r=1", 'a,"=1', "a\n=1"]
    write_csv("a.csv", ["a", "b"], [{"a": cell, "b": -2.5} for cell in formulas + others])
    assert cells("a.csv", "a") == [f"'{cell}" for cell in formulas] + others
    assert set(cells("a.csv", "b")) == {"-2.5"}


def test_a_receivers_name_is_no_formula_in_ser_csv():
    Path("=1+1.py").write_text(PLAIN)
    name, sent = "=1+1.py:f", kerr.symbol_source(LINK).process(2000)
    kerr.sweep(LINK, [-10], receivers=name, symbols=1000, jobs=1, out="swept")
    kerr.decode(kerr.modulator(LINK).process(sent), LINK, sent=sent, receivers=name, out="decoded")
    assert (
        cells("swept/ser.csv", "receiver") == cells("decoded/ser.csv", "receiver") == [f"'{name}"]
    )
    assert cells("swept/ser.csv", "power_dbm") == ["-10"]
    assert kerr.SweepResults.load("swept").rows[0].receiver == name
