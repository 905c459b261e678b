# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's receiver, in sweeps and in decode. The manual's example is edc, and is held to it."""

import contextlib
import functools
import json
import pickle
import re
import runpy
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from dask_cluster import Cluster
from decoding import run
from gnuradio import kerr
from gr_kerr._files.user_digest import digest_of
from gr_kerr._plots.style import looks_of
from helpers import ROOT
from nyquist import launched

MINE = re.search(r"(?s)'END'\n(.*?)END\n", (ROOT / "docs/own-receiver.md").read_text())[1]
LINK = kerr.Link.preset("long-haul", interferers=0, sps=4, spans=2, noise_figure_db=20)
FLAT = kerr.Link(sps=4, interferers=0, gamma_per_w_km=0, power_dbm=-10)
SMALL = {"symbols": 2000, "errors": 0, "training_symbols": 1024, "jobs": 1}


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)


def sweep(receivers, link=FLAT, **changes):
    return kerr.sweep(link, [-10], receivers=receivers, **SMALL | changes)


def matched(samples, link, sps):
    return kerr.mfs_demod(link).process(samples)


def indices(samples, link, sps):
    return kerr.receiver(link, "mfs-md").process(samples)


def assert_alike(row, edc):
    assert edc.errors > 20
    assert (row.symbols, row.lost) == (edc.symbols, 0)
    assert abs(row.errors - edc.errors) <= 2
    assert (row.snr_db, row.mi, row.gmi) == pytest.approx((edc.snr_db, edc.mi, edc.gmi), abs=2e-3)


@pytest.mark.parametrize("polarizations", [1, 2])
def test_the_manuals_example_counts_what_edc_does(polarizations):
    def vandal(samples, link, sps):
        assert (sps, link.sps, samples.shape[1:]) == (2, 2, (2,) * (polarizations - 1))
        points = runpy.run_path("mine.py")["decide"](samples, link, sps)
        samples[:] = 0
        return (points * [3j, -0.1][:polarizations]).ravel()

    link = LINK.replace(polarizations=polarizations, noise_figure_db=17)
    *own, edc = sweep([vandal, "mine.py:decide", "edc"], link, symbols=2**15 + 600).rows
    assert [row.receiver for row in own] == ["vandal()", "mine.py:decide"]
    for row in own:
        assert_alike(row, edc)


def test_decisions_get_error_rates_alone():
    sliced = lambda *given: FLAT.points[indices(*given)]  # noqa: E731
    *own, ours = sweep(
        [indices, sliced, lambda *a: 3j * sliced(*a), "mfs-md"], channel="memoryless"
    ).rows
    assert ours.errors > 20
    for row in own:
        assert (row.symbols, row.errors, row.snr_db, row.mi) == (2000, ours.errors, None, None)


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("1 / 0", r"raised ZeroDivisionError in .*bad.py, line 4: division by zero"),
        ("np.stack([x, x[1:]])", r"raised ValueError in .*bad.py, line 4"),
        ("sys.exit(0)", r"raised SystemExit in .*bad.py, line 4"),
        ("x[1:]", r"wrong length.*bad.py, line 2"),
        ("x[None]", "wrong length"),
        ("None", "returned NoneType"),
        ("x.real", "real numbers"),
        ("x.real > 0", "type bool"),
        ("x * np.nan", "NaNs"),
        ("x.astype(complex) * 1e60", "infinities"),
        ("0 * x", "finds no signal"),
        ("np.full(len(x), 16)", "16, outside 0 to 15"),
        ("np.full(len(x), -1)", "-1, outside"),
        ("x if len(x) < 2000 else np.zeros(len(x), int)", "indices for another"),
    ],
)
def test_a_failure_names_the_receiver_and_the_cause(body, complaint):
    head = "import sys, numpy as np\ndef f(samples, link, sps):\n    x = samples[::sps]\n"
    Path("bad.py").write_text(f"{head}    return {body}\n")
    with pytest.raises(ValueError, match=f"bad.py:f.*{complaint}"):
        sweep("bad.py:f")


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("absent.py:f", "cannot read"),
        ("mine.py:Decide", "has no function Decide"),
        ("mine.py", "is not FILE.py:function"),
        ("broken.py:f", "SyntaxError in .*broken.py, line 2"),
        ("decide()", "only a name"),
        (lambda samples: samples, r"must take \(samples, link, sps\)"),
    ],
)
def test_what_cannot_run_is_refused_before_any_work(name, complaint):
    Path("broken.py").write_text("\ndef f(:\n")
    with pytest.raises(ValueError, match=complaint):
        sweep(name, out="out")
    assert not Path("out").exists()


def test_a_crash_keeps_the_counts_and_only_the_same_code_resumes():
    text = MINE + (
        "\ndef f(samples, link, sps):\n"
        "    if 2000 < len(samples) // sps < 9000:\n        open('cure').close()\n"
        "    return decide(samples, link, sps)\n"
    )
    Path("mine.py").write_text(text)
    again = functools.partial(sweep, "mine.py:f", symbols=2**15 + 4000)
    with pytest.raises(ValueError, match="FileNotFoundError"):
        again(out="out")
    assert kerr.SweepResults.load("out").rows[0].symbols == 2**15
    Path("cure").touch()
    Path("mine.py").write_text(text + "# mended\n")
    with pytest.raises(ValueError, match=r"code of mine\.py:f, which has changed") as refusal:
        again(out="out", resume=True)
    stored = json.loads(Path("out/ser.json").read_text())
    stored["own_code"]["mine.py:f"] = re.search(r"[0-9a-f]{64}", str(refusal.value))[0]
    Path("out/ser.json").write_text(json.dumps(stored))
    assert again(out="out", resume=True).rows == again().rows

    Path("mine.py").write_text("open('ran', 'w')")
    run("plot", "out")
    Path("mine.py").unlink()
    assert kerr.SweepResults.load("out").complete
    assert not Path("ran").exists()
    Path("out/ser.json").write_text(json.dumps(stored | {"own_code": {}}))
    with pytest.raises(ValueError, match="lacks the digest"):
        kerr.SweepResults.load("out")


def test_a_file_and_what_it_loads_are_read_afresh():
    text = "import numpy as np\nk = {}\ndef f(s, link, sps): return np.full(len(s) // sps, k)"
    counts = set()
    for source, k in ("0", 0), ("1", 0), *(("int(np.loadtxt('k'))", k) for k in (3, 7)):
        Path("k").write_text(str(k))
        Path("k.py").write_text(text.format(source))
        counts.add(sweep("k.py:f").rows[0].bit_errors)
    assert len(counts) == 4


def test_a_callables_digest_follows_its_code_and_values_but_not_its_place():
    def digest(text, file="cell"):
        exec(compile(text, file, "exec"), space := {"__name__": "__main__"})
        return digest_of(space["f"])

    text = (
        "import functools, numpy as np\nTAPS = np.ones(11)\nSET = {'a': 12}\n"
        "class C:\n  def __init__(self): self.k = 13\n  def m(self): return 14\n"
        "c = C()\ndef g(): return [15 * TAPS for _ in SET]\n"
        "def make(k):\n  return lambda s, a, b=16: g() + k + c.m() + np.sin(17)\n"
        "f = functools.partial(make(18), a=19)"
    )
    assert digest("sin = 1\n\n" + text, "other cell") == digest(text)
    changed = [text.replace(str(k), "99") for k in range(11, 20)] + [text.replace("sin", "cos")]
    assert len({digest(text), *map(digest, changed)}) == 11


def test_results_pickle_without_the_callable():
    lock = threading.Lock()
    results = sweep([lambda *given: lock and matched(*given), lambda *given: indices(*given)])
    rows = pickle.loads(pickle.dumps(results)).rows
    assert [row.receiver for row in rows] == ["lambda()", "lambda-2()"]


def test_a_drifting_link_is_warned_of():
    with pytest.warns(UserWarning, match=r"linewidth_hz: must be tracked by matched\(\)"):
        sweep(matched, FLAT.replace(linewidth_hz=1e3))


def test_every_receiver_has_its_own_label_and_look():
    looks = looks_of(["edc", "a/m.py:f", "b/m.py:f", "c/_$x^$.py:f", "f()"]).values()
    labels = [look[0] for look in looks]
    assert labels == ["EDC", "a/m.py:f", "b/m.py:f", r" _\$x^\$.py:f", "f()"]
    assert len({look[1:] for look in looks}) == 5


@pytest.mark.parametrize(("sps", "periods"), [(2, 100_000), (4, 6000)])
def test_decode_counts_what_edc_does_and_writes_safe_names(sps, periods):
    link = LINK.replace(sps=sps)
    sent, wave = launched(link, periods)
    wave = kerr.dispersion_compensator(link).process(wave.conj()).conj()  # dispersed
    noise = np.random.default_rng(0).normal(size=(*wave.shape, 2)) @ [1, 1j]
    wave = wave + 0.13 * sps**0.5 * wave.std() * noise
    Path("My c++").mkdir()
    Path("My c++/Mine.py").write_text(MINE + "def f(*a):\n assert a[2] == 2\n return decide(*a)")
    names = ["edc", "mine.py:decide", "My c++/Mine.py:f"]
    edc, *own = kerr.decode(wave, link, sent=sent, receivers=names, out="out").rows
    assert [row.receiver for row in own] == names[1:]
    for row in own:
        assert_alike(row, edc)
    sizes = {path.name: path.stat().st_size for path in Path("out").glob("*.u8")}
    assert list(sizes.values()) == [len(sent)] * 3
    assert re.fullmatch(r"Mine.py-f-\w{8}.u8 edc.u8 mine.py-decide.u8", " ".join(sorted(sizes)))
    kerr.decode(wave, link, sent=sent, receivers="edc", out="out", overwrite=True)
    assert [path.name for path in Path("out").glob("*.u8")] == ["edc.u8"]


def test_decode_needs_known_symbols_only_for_points():
    sent, wave = launched(FLAT, 1000)
    assert np.array_equal(kerr.decode(wave, FLAT, receivers=indices).decisions["indices()"], sent)
    with pytest.raises(ValueError, match=r"matched\(\) returns points.*--sent"):
        kerr.decode(2 * wave, FLAT, receivers=matched)


def test_dask_workers_need_neither_the_file_nor_the_module(tmp_path, monkeypatch):
    Path("worker").mkdir()
    Path("only_here.py").write_text(
        MINE + "class Odd(Exception):\n def __init__(self, a, b): pass\n"
        "def bad(*_):\n raise Odd(1, 2)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    receivers = ["mine.py:decide", __import__("only_here").decide, lambda *a: matched(*a)]
    expected, lock = sweep(receivers).rows, threading.Lock()
    with contextlib.closing(Cluster(tmp_path / "worker")) as cluster:
        cluster.start_worker()
        cluster.connect()
        cluster.client.wait_for_workers(1, timeout=60)
        remote = functools.partial(sweep, scheduler=cluster.address)
        with pytest.raises(ValueError, match=r"py:bad raised Odd in .*only_here.py, line \d+"):
            remote("only_here.py:bad")
        with pytest.raises(ValueError, match=r"lambda\(\) cannot be sent"):
            remote(lambda *_: lock)
        Path("only_here.py").unlink()
        Path("mine.py").write_text(
            MINE + "import os\nif os.path.exists(__file__): os.remove(__file__)"
        )
        assert remote(receivers).rows == expected
    del sys.modules["only_here"]


def test_a_batch_is_one_stretch_whichever_receivers_run_beside_it():
    lengths = []

    def noting(samples, link, sps):
        lengths.append(len(samples))
        return matched(samples, link, sps)

    link = kerr.Link(sps=16, interferers=4, constellation="64qam")
    options = {"symbols": 2**15, "channel": "memoryless"}
    assert 2**21 // (len(link.levels) + 7) < 2**15  # so ss-map has the batch cut into pieces
    assert (
        sweep([noting, "ss-map"], link, **options).rows[0] == sweep(noting, link, **options).rows[0]
    )
    assert lengths[:2] == lengths[2:]
