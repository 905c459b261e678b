# SPDX-License-Identifier: GPL-3.0-or-later
"""What `decode` says is wrong with a signal, against the faults that NumPy put in it.

A stated figure must be within `random_faults.TOLERANCES`.
"""

import contextlib
import json

import lab
import numpy as np
import pytest
import random_captures
import random_faults
from decoding import run
from gnuradio import kerr
from gr_kerr._impairments import figures, jones
from gr_kerr._impairments.excerpt import Unmeasurable
from helpers import ROOT

CAPTURE = ROOT.parent / "shared" / "capture"
FAULTS = ("iq_gain_db", "quadrature_error_deg", "iq_skew_s")
TX, RX = ([f"{end}_{pol}_{fault}" for pol in "xy" for fault in FAULTS] for end in ("tx", "rx"))
KNOWN = random_captures.plain() | {
    "constellation": "16qam", "snr_db": 21, "polarizations": 2, "rolloff": 0.2, "rotated": True,
    "offset": 0.03, "linewidth": 2e-6, "iq_skew": (0.2, -0.1), "iq_gain": (0.1, -0.05),
    "iq_phase": (0.05, -0.08), "tx_iq_skew": (-0.08, 0.12), "tx_iq_gain_db": (0.7, -0.4),
    "tx_iq_phase": (0.06, -0.04),
}  # fmt: skip
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def known(periods=12_000, **changes):
    return random_captures.draw(0, periods, **KNOWN | changes)


def checked(capture, stated=(), is_blind=False, **changes):
    """Every figure is right or has a reason, and those that are named have at least a size."""
    found = random_faults.measured(capture, is_blind, **changes)
    misses = random_faults.misses(capture.drawn, found)
    assert {name: miss for name, miss in misses.items() if miss > 1} == {}
    assert {name: found["unmeasured"][name] for name in stated if name not in misses} == {}
    assert {name for name in figures.NAMES if found[name] is None} == {*found["unmeasured"]}
    return found


def reasons(found, names):
    return " ".join({found["unmeasured"][name] for name in names})


@pytest.mark.parametrize("seed", range(4))
def test_random_captures(seed):
    checked(random_faults.draw(seed, 32_768), ["clipped_percent"])


@pytest.mark.parametrize(("inverted", "noise_last"), [(False, True), (True, False)])
def test_each_end_is_told_with_the_noise_before_or_after(inverted, noise_last):
    fibre = {"km": 300, "dgd": 0.7, "pdl_db": 2, "sps": 2.7, "ppm": 80, "offset": 0}
    capture = known(**fibre, inverted=inverted, noise_last=noise_last)
    found = checked(capture, [*TX, *RX, "dgd_s", "pdl_db"])
    assert "does not lie along X and Y" in found["unmeasured"]["xy_skew_s"]


@pytest.mark.parametrize(("name", "end"), [("tx", "transmitter"), ("rx", "receiver")])
def test_the_skew_between_x_and_y_and_its_end(name, end):
    found = checked(known(**{f"{name}_xy_skew": -1.3}), ["xy_skew_s", "dgd_s"])
    assert found["xy_skew_end"] == end


def test_pdl_does_not_turn_a_fibres_dgd_into_a_skew():
    """By chance, a random axis passes for one of the four poles about once in 1,000 times."""
    rng, skews = np.random.default_rng(0), 0
    delays = np.exp(1j * np.pi * 0.35 * np.outer(jones.JONES_CYCLES, [1, -1]))[:, :, None]
    for _ in range(100):
        after = lab.rotation(rng) @ np.diag([1, 0.63]) @ lab.rotation(rng)
        matrices = np.array([after @ (delays * lab.rotation(rng))] * 4)
        assert jones.dgd(matrices).value == pytest.approx(0.35)
        with contextlib.suppress(Unmeasurable):
            skews += bool(jones.xy_skew(matrices))
    assert skews <= 1


def test_rotation_linewidth_and_clipping():
    capture = known(20_000, rotation=4e-5, pdl_db=2, dgd=0.4, clip=2.3)
    found = checked(capture, [*TX, *RX, "rotation_rad_s", "linewidth_hz", "pdl_db", "dgd_s"])
    assert found["clipped_percent"] > 1


def test_dispersion_does_not_hide_the_local_oscillators_linewidth():
    fibre = {"km": 1000, "symbol_rate": 32e9, "linewidth": 0, "lo_linewidth": 1e-6}
    checked(known(36_000, polarizations=1, **fibre), ["linewidth_hz"])


def test_quantisation_is_no_clipping():
    capture = known(polarizations=1)
    step = capture.samples.std() / 8
    samples = np.round(capture.samples / step) * step
    assert checked(capture._replace(samples=samples), TX[:3])["clipped_percent"] == 0


def test_blind_it_gives_the_transmitters_faults_no_sign():
    found = checked(known(dgd=0.7, pdl_db=2), [*TX, *RX, "dgd_s", "pdl_db"], is_blind=True)
    assert {*found["unsigned"]} == {*TX}
    assert "I may be Q" in reasons(found, TX)


def test_wrong_decisions_do_not_bias_it():
    """One in 13 is wrong, and the receiver leaves so small a fault in its output."""
    faults = {"tx_iq_gain_db": 0.4, "tx_iq_skew": 0, "tx_iq_phase": 0}
    checked(known(50_000, polarizations=1, snr_db=12.5, **faults), TX[:3], is_blind=True)


@pytest.mark.parametrize(
    ("changes", "is_blind", "names", "words"),
    [
        ({"offset": 0}, False, [*TX, *RX], "image looks like the transmitter's"),
        ({"offset": 0}, False, ["pdl_db", "dgd_s"], "depends on the receiver's IQ faults"),
        ({"tx_xy_skew": 0.7}, True, ["dgd_s", "xy_skew_s"], "which of Y's symbols"),
        ({"polarizations": 1}, False, [*TX[3:], *RX[3:], "dgd_s"], "one polarisation"),
        ({"polarizations": 1, "constellation": "bpsk"}, False, TX[:3], "is real"),
        ({"polarizations": 1, "constellation": "bpsk", "offset": 0}, False, RX[:3], "the signal"),
        ({"polarizations": 1, "constellation": "8psk"}, True, TX[:3], "axes of I and Q"),
        ({"polarizations": 1, "periods": 3000}, False, TX[:3], "needs 4096 symbol periods"),
        ({"polarizations": 1, "constellation": "qpsk", "snr_db": 6}, False, TX[:1], "too noisy"),
    ],
)
def test_what_cannot_be_told_has_a_reason(changes, is_blind, names, words):
    found = checked(known(**{"periods": 6000} | changes), is_blind=is_blind)
    assert all(words in found["unmeasured"][name] for name in names)


def test_a_delayed_copy_of_x_is_not_taken_for_dgd():
    link = kerr.Link(pulse="rrc", sps=2, symbol_rate=32e9, interferers=0, polarizations=2)
    x = np.random.default_rng(0).integers(16, size=6000, dtype=np.uint8)
    sent, samples = lab.capture(link, sent=np.c_[x, np.roll(x, 5)].ravel(), offset=0.03)
    with pytest.warns(UserWarning, match="copy"):
        found = kerr.decode(samples, link, sent=sent).impairments
    assert "not random" in reasons(found, ["dgd_s", *TX])


def test_a_blind_cycle_slip_gives_no_wrong_figure():
    capture = known(8000)
    excerpt = kerr.decode(
        capture.samples, sample_rate=capture.sample_rate, **capture.fields
    )._excerpt
    excerpt.points[5000:, 1] *= 1j
    assert max(random_faults.misses(capture.drawn, figures.of(excerpt)).values()) <= 1


@pytest.mark.parametrize("changes", [{"auto": True}, {"receivers": "dbp:1+coherent"}], ids=str)
def test_other_ways_to_decode(changes):
    changes = changes | ({} if "auto" in changes else {"power_dbm": -20})
    checked(known(polarizations=1, km=200, sps=3), [*TX[:3], *RX[:3]], **changes)


def test_the_figures_are_of_the_samples_as_they_were_given():
    capture = known(polarizations=1, km=200, inverted=True)
    checked(capture, [*TX[:3], *RX[:3]], conjugate=True)
    checked(capture, [*TX[:3], *RX[:3]], carrier_hz=-0.03 * capture.drawn["symbol_rate"])


def test_a_real_signal_on_a_carrier():
    ideal = {"iq_skew": 0, "iq_gain": 0, "iq_phase": 0}
    capture = known(polarizations=1, sps=4, offset=1, km=100, noise_last=True, **ideal)
    real = capture._replace(samples=capture.samples.real)
    found = checked(real, TX[:3], carrier_hz=capture.drawn["symbol_rate"])
    assert "samples are real" in reasons(found, RX[:3])


def test_it_takes_the_longest_burst_with_that_bursts_carrier():
    one = {"polarizations": 1, "silence": 2000, "ppm": 300}
    short = known(3000, **one, offset=-0.05, tx_iq_gain_db=0)
    capture = known(**one)
    samples = np.concatenate([short.samples, capture.samples, short.samples])
    checked(capture._replace(samples=samples), [*TX[:3], *RX[:3]], is_blind=True)


def test_a_long_capture_is_not_kept_and_nothing_is_fitted_unasked():
    capture = known(100_000, polarizations=1, constellation="qpsk")
    results = kerr.decode(capture.samples, sample_rate=capture.sample_rate, **capture.fields)
    assert "impairments" not in vars(results)
    assert len(results._excerpt.samples) < 70_000


def test_the_command_prints_and_saves_them(tmp_path, capsys):
    capture = known(polarizations=1, symbol_rate=25e9, sps=2)
    np.save(tmp_path / "scope.npy", capture.samples)
    np.save(tmp_path / "sent.npy", capture.sent)
    flags = "--receivers coherent --pulse rrc --rolloff 0.2 --symbol-rate 25e9 --sps 2"
    files = tmp_path / "scope.npy", "--sent", tmp_path / "sent.npy", "--out", tmp_path / "out"
    run("decode", *files, *flags.split())
    saved = json.loads((tmp_path / "out" / "ser.json").read_text())["impairments"]
    misses = random_faults.misses(capture.drawn, saved)
    assert max(misses[name] for name in (*TX[:3], *RX[:3])) <= 1
    lines = capsys.readouterr().out.splitlines()
    words = next(line for line in lines if line.startswith("Transmitter")).split()
    assert words[4::4] == ["dB", "deg", "ps"]
    for word, truth, tolerance in zip(words[1::4], (0.7, 3.44, -3.2), (0.1, 1, 0.8), strict=True):
        assert float(word) == pytest.approx(truth, abs=tolerance)


@pytest.mark.skipif(not CAPTURE.exists(), reason="measured captures are not in the project")
def test_two_measured_captures_show_the_same_skew_of_their_transmitter():
    link = kerr.Link(pulse="rrc", rolloff=0.1, sps=2, symbol_rate=50e9, interferers=0)
    qam, qpsk = (
        kerr.decode(CAPTURE / name, link.replace(**fields), sent=CAPTURE / sent).impairments
        for name, sent, fields in (
            ("rx_trace_16QAM50G.mat", "sent.npy", {"polarizations": 2}),
            ("rx_trace_QPSK50G_2.mat", "sent_qpsk.npy", {"constellation": "qpsk"}),
        )
    )
    assert qam["tx_x_iq_skew_s"] == pytest.approx(qpsk["tx_x_iq_skew_s"], abs=0.02 / 50e9)
    assert abs(qam["tx_x_iq_skew_s"]) > 5 * abs(qam["tx_y_iq_skew_s"])
