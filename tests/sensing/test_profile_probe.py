# SPDX-License-Identifier: GPL-3.0-or-later
"""The profile probe, on arrays and in a flowgraph, and its demo."""

import json
import subprocess
import sys

import numpy as np
import pytest
import sensed_lines as lines
from gnuradio import blocks, gr, kerr
from helpers import NO_DISPLAY, ROOT, assert_fits_a_hall, finish, messages, source

LINK = lines.nyquist_link(spans=1, span_km=40, power_dbm=8)


@pytest.fixture(scope="module")
def bent():
    """The sent symbols, the field and its points, with 3 dB lost at 17 km."""
    pieces, rng = lines.pieces_of(LINK, [(17, 3)]), np.random.default_rng(0)
    sent, field = lines.propagated(LINK, pieces, 2**15, rng, 2)
    field = lines.noisy(field, 32, rng, 2)
    points = lines.matched(LINK, pieces, field).astype(np.complex64)
    return sent.astype(np.uint8).ravel(), field, points.ravel()


def in_a_flowgraph(probe, sent, points):
    top, log = gr.top_block(), blocks.message_debug()
    top.connect(source(sent), probe)
    top.connect(source(points), (probe, 1))
    top.msg_connect(probe, "stats", log, "store")
    finish(top)
    return messages(log)


def test_it_equals_the_function_on_arrays_and_in_a_flowgraph(bent):
    sent, _, points = bent
    wanted = kerr.power_profile(points.reshape(-1, 2), LINK, sent=sent, sps=1)
    probe = kerr.profile_probe(LINK)
    assert probe.profile() is None
    assert np.array_equal(probe.process(sent, points), points)
    assert probe.profile().power_dbm == pytest.approx(wanted.power_dbm, abs=1e-3)
    last = in_a_flowgraph(probe, sent, points)[-1]
    assert last["power_dbm"] == pytest.approx(wanted.power_dbm, abs=0.02)
    assert [*last["loss_km"], *last["loss_db"]] == pytest.approx([17, 3], abs=0.5)


def test_its_window_forgets(bent):
    sent, _, points = bent
    pieces = lines.pieces_of(LINK)
    clean_sent, field = lines.propagated(LINK, pieces, 2**15, np.random.default_rng(1), 2)
    clean = lines.noisy(lines.matched(LINK, pieces, field), 32, np.random.default_rng(1)).ravel()
    symbols = np.concatenate([sent, *[clean_sent.astype(np.uint8).ravel()] * 2])
    probe = kerr.profile_probe(LINK, window=60_000)
    shown = in_a_flowgraph(probe, symbols, np.concatenate([points, clean, clean]))
    assert [len(each["loss_km"]) for each in shown[:3]] == [1, 0, 0]


def test_the_coherent_receivers_decisions_serve(bent):
    sent, field, _ = bent
    capture = lines.impaired(LINK, field, np.random.default_rng(2))
    probe = kerr.profile_probe(LINK)
    probe.process(*kerr.coherent_receiver(LINK, sent).process(capture, all_outputs=True))
    assert np.ravel(probe.profile().losses) == pytest.approx([17, 3], abs=0.7)


@pytest.mark.filterwarnings("ignore:.*(no step's power|the loss at)")
def test_decisions_that_are_often_wrong_are_warned_of(bent):
    sent, _, points = bent
    points = points / np.mean(points / LINK.points[sent])
    probe, noisy = kerr.profile_probe(LINK), lines.noisy(points, 16, np.random.default_rng(3))
    decisions = abs(noisy[:, None] - LINK.points).argmin(axis=1).astype(np.uint8)
    with pytest.warns(UserWarning, match="has decisions for its sent symbols"):
        probe.process(decisions, noisy)
    probe.process(sent, noisy)
    assert not any("decisions" in each for each in probe.profile().warnings)


def test_a_delay_between_its_inputs_is_named(bent):
    sent, _, points = bent
    probe = kerr.profile_probe(LINK)
    with pytest.warns(UserWarning, match="a delay between the inputs"):
        probe.process(sent[2:], points[:-2])
    assert probe.profile() is None
    with pytest.raises(ValueError, match="too low"):
        probe.set_link(LINK.replace(beta2_ps2_km=-1))


def test_the_demo_shows_a_bend_where_the_sliders_put_it(platform, display, tmp_path):
    graph = platform.make_flow_graph(str(ROOT / "apps/profile.grc"))
    graph.rewrite()
    graph.validate()
    assert graph.get_error_messages() == []
    platform.Generator(graph, str(tmp_path)).write()
    result = subprocess.run(
        [
            sys.executable,
            ROOT / "tests/sensing/drive_profile.py",
            tmp_path / "profile.py",
            "133",
            "3",
        ],
        env={**NO_DISPLAY, "DISPLAY": display, "HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (result.returncode, "Traceback" in result.stderr) == (0, False), result.stderr
    shown = json.loads(result.stdout.splitlines()[-1])
    assert_fits_a_hall(**shown["window"])
    assert shown["before"] == []
    ((km, db),) = shown["after"]
    assert (abs(km - 133) < 5, abs(db - 3) < 0.7) == (True, True)
