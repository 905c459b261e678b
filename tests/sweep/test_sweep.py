# SPDX-License-Identifier: GPL-3.0-or-later
"""The sweep's command, files and recovery."""

import csv
import json
import os
import resource
import signal
import subprocess
import time

import pytest
from gnuradio import kerr
from helpers import (
    ROOT,
    SIX,
    gr_kerr,
    gr_kerr_command,
    peak_megabytes,
    refusal,
    succeeds,
    wait_until,
)

LINK = kerr.Link(sps=8)
# Some powers end early, and the last runs for some seconds.
LONG = ["--sps", 8, "--power", "-4,0,3,8", "--symbols", "2e6", "--errors", 2000, "--seed", 3]


def counts(folder):
    return kerr.SweepResults.load(folder).rows


def test_the_command_writes_the_designs_files(tmp_path):
    arguments = ["--power", "-10:20:15", "--symbols", "2e4", "--errors", 0, "--span-km", 140]
    result = gr_kerr("sweep", *arguments, "--progress", "--out", "a/b", cwd=tmp_path)
    folder = tmp_path / "a" / "b"
    assert "100%" in result.stderr
    assert result.stdout.split()[:8] == ["dBm", "symbols", *SIX]
    with (folder / "ser.csv").open() as file:
        table = list(csv.reader(file))
    assert ",".join(table[0][:7]) == "power_dbm,receiver,symbols,errors,ser,ci_low,ci_high"
    expected = kerr.sweep(kerr.Link(span_km=140), [-10, 5, 20], symbols=20_000, errors=0).rows
    assert [row[:4] for row in table[1:]] == [
        [f"{row.power_dbm:g}", row.receiver, "20000", str(row.errors)] for row in expected
    ]
    document = json.loads((folder / "ser.json").read_text())
    assert (document["format_version"], document["seed"], document["link"]["span_km"]) == (
        4,
        0,
        140,
    )
    assert counts(folder) == expected
    assert (folder / "ser.png").read_bytes()[:4] == b"\x89PNG"

    for name, kind, start in (
        ("a.pdf", "ser", b"%PDF"),
        ("a.svg", "rates", b"<?xm"),
        ("a.png", "ber", b"\x89PNG"),
    ):
        succeeds("plot", folder, "--kind", kind, "--out", tmp_path / name)
        assert (tmp_path / name).read_bytes()[:4] == start
    assert ".png, .pdf, .svg" in refusal("plot", folder, "--out", tmp_path / "a.doc")


def test_the_figure_draws_clean_points_as_bounds():
    axes = kerr.sweep(LINK, [0, 10], receivers="ss-map", symbols=20_000).plot().axes[0]
    (bounds,) = (line for line in axes.lines if line.get_marker() == "v")
    assert axes.get_yscale() == "log"
    assert bounds.get_xydata().tolist() == [[10, pytest.approx(3.689 / 20_000, rel=1e-3)]]
    assert "AWGN" in [text.get_text() for text in axes.get_legend().get_texts()]


def test_scatter_and_a_preset(tmp_path):
    succeeds("scatter", "--symbols", 500, cwd=tmp_path)
    assert (tmp_path / "scatter.png").stat().st_size > 10_000
    succeeds("sweep", "--fiber", "standard", "--power", 0, "--symbols", 500, cwd=tmp_path)
    assert kerr.SweepResults.load(tmp_path / "results").link == kerr.Link(
        sps=32, beta2_ps2_km=-21.7
    )


def test_counts_do_not_depend_on_jobs_or_on_other_receivers():
    settings = {"symbols": 400_000, "errors": 150}
    one, five = (kerr.sweep(LINK, [-5, 0, 1, 9], jobs=n, **settings).rows for n in (1, 5))
    assert one == five
    for first in range(0, 24, 6):
        point = one[first : first + 6]
        assert point[0].symbols == 400_000 or min(row.errors for row in point) >= 150
    assert one[0].symbols < one[6].symbols < one[-1].symbols == 400_000
    alone = kerr.sweep(LINK, [9], receivers=["mxm-ts"], symbols=400_000, errors=0).rows
    assert alone == one[-1:]
    assert kerr.sweep(LINK, [-5], seed=1, **settings).rows != one[:6]


def test_memory_stays_under_300_mb(tmp_path):
    command = gr_kerr_command("sweep", "--power", 9, "--symbols", "6e6", "--out", tmp_path)
    assert peak_megabytes(*command) < 300


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    succeeds("sweep", *LONG, "--out", folder)
    return counts(folder)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_resuming_gives_the_unbroken_counts(tmp_path, unbroken, how):
    command = gr_kerr_command("sweep", *LONG, "--jobs", 1, "--out", tmp_path)
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=restore) as sweep:
        wait_until((tmp_path / "ser.json").exists)
        # Pausing it lets a save fall due, however fast the machine is.
        time.sleep(0.05)
        sweep.send_signal(signal.SIGSTOP)
        assert "another sweep" in refusal("sweep", *LONG, "--out", tmp_path)
        time.sleep(1)
        sweep.send_signal(signal.SIGCONT)
        wait_until(lambda: counts(tmp_path))
        sweep.send_signal(how)
        assert "Traceback" not in sweep.communicate()[1]
    assert not kerr.SweepResults.load(tmp_path).complete
    assert "--resume" in refusal("sweep", *LONG, "--out", tmp_path)
    succeeds("sweep", *LONG, "--out", tmp_path, "--resume")
    assert counts(tmp_path) == unbroken


def test_resuming_after_the_disk_fills(tmp_path, unbroken):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))

    assert "ser.json: File too large" in refusal(
        "sweep", *LONG, "--out", tmp_path, preexec_fn=small_disk
    )
    assert sorted(os.listdir(tmp_path)) == ["ser.csv", "ser.json"]
    assert not kerr.SweepResults.load(tmp_path).complete
    succeeds("sweep", *LONG, "--out", tmp_path, "--resume")
    assert counts(tmp_path) == unbroken


def test_other_results_are_never_overwritten_or_mixed(tmp_path):
    settings = {"powers_dbm": [0], "symbols": 100, "out": tmp_path, "receivers": "mfs-md"}
    first = kerr.sweep(LINK, **settings)
    assert kerr.sweep(LINK, **settings) == first
    other = LINK.replace(span_km=100)
    for resume in (False, True):
        with pytest.raises(ValueError, match="differs in span_km"):
            kerr.sweep(other, resume=resume, **settings)
    assert kerr.SweepResults.load(tmp_path) == first
    kerr.sweep(other, overwrite=True, **settings)
    assert kerr.SweepResults.load(tmp_path).link == other
    (tmp_path / "ser.json").unlink()
    with pytest.raises(ValueError, match="unknown origin"):
        kerr.sweep(other, **settings)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-50], "not valid JSON"),
        (lambda text: "[]", "not a gr-kerr sweep file"),
        (lambda text: text.replace('"format_version": 4', '"format_version": 5'), "upgrade"),
        (lambda text: text.replace('"bit_errors"', '"bits"'), "lacks the field 'bit_errors'"),
        (lambda text: text.replace('"sps": 8', '"sps": 0'), "sps"),
    ],
)
def test_damaged_results_are_named(tmp_path, damage, message):
    kerr.sweep(LINK, [0], symbols=100, receivers="mfs-md", out=tmp_path)
    path = tmp_path / "ser.json"
    path.write_text(damage(path.read_text()))
    with pytest.raises(ValueError, match=f"ser.json: .*{message}"):
        kerr.SweepResults.load(path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--power 5:1:1", "--power"),
        ("--power 0:1:1e-9", "more than"),
        ("--power nan", "--power"),
        ("--power 0,99", "power_dbm"),
        ("--receivers ss", "mfs-md, mfs-pr"),
        ("--symbols 0", "symbols"),
        ("--jobs 0", "jobs"),
        ("--span-km -1", "span_km"),
        ("--constellation 17qam", "16qam"),
        ("--constellation no.csv", "no.csv: No such file"),
        ("--channel split-step --sps 4", "least that can is 8"),
        ("--receivers trained --training-symbols 10", "too few"),
        ("--out /dev/null", "/dev/null"),
        ("--colour red", "--colour"),
    ],
)
def test_bad_flags_give_one_line_and_leave_nothing(tmp_path, arguments, message):
    assert message in refusal("sweep", *arguments.split(), cwd=tmp_path)
    assert not os.listdir(tmp_path)


def test_the_run_script_keeps_relative_paths(tmp_path):
    (tmp_path / "hello.py").write_text("from gnuradio import kerr; print(len(kerr.Link().levels))")
    bare = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [ROOT / "run", "python", "hello.py"]
    assert subprocess.check_output(command, cwd=tmp_path, env=bare, text=True) == "7\n"
