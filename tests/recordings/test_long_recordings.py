# SPDX-License-Identifier: GPL-3.0-or-later
"""record and decode with two polarisations, long pulses and dispersion."""

import json

import numpy as np
import pytest
import scipy.io
import sigmf
from decoding import run, write_sigmf
from gnuradio import kerr

FIELDS = {
    "polarizations": 2,
    "pulse": "rrc",
    "symbol_rate": 32e9,
    "interferers": 0,
    "spans": 4,
    "span_km": 80,
    "loss_db_km": 0.2,
    "beta2_ps2_km": -21.7,
    "power_dbm": 7,
}
LINK, SYMBOLS = kerr.Link(**FIELDS, sps=4), 24_000
RAW = ["--no-compensate", "--output-sps", 2]


def flags(**changes):
    pairs = {**FIELDS, **changes}.items()
    return [part for name, value in pairs for part in (f"--{name.replace('_', '-')}", value)]


def decode(folder, *arguments):
    out = folder / "out"
    said = run("decode", "--training-symbols", 2048, *arguments, "--out", out, "--overwrite")
    rows = json.loads((out / "ser.json").read_text())["results"]
    return {row["receiver"]: row for row in rows}, said


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    run("record", folder / "raw", *flags(sps=4), *RAW, "--symbols", SYMBOLS)
    run("record", folder / "undone", *flags(sps=4), "--symbols", SYMBOLS)
    return folder


@pytest.fixture
def samples(made):
    return np.fromfile(made / "raw.sigmf-data", np.complex64).reshape(-1, 2)


def decode_array(folder, array, *arguments):
    np.save(folder / "x.npy", array)
    return decode(folder, folder / "x.npy", *flags(sps=2), "--seed", 0, *arguments)


def test_it_agrees_with_the_sweep(made, tmp_path):
    """The noise is the same; the tuning and a tenth of the symbols are not."""
    names = "mfs-md,mfs-pr,edc,dbp:2"
    swept = kerr.sweep(LINK, [7], receivers=names, symbols=SYMBOLS, errors=0, training_symbols=2048)
    raw, said = decode(tmp_path, made / "raw", "--receivers", "edc,dbp:2")
    undone, more = decode(tmp_path, made / "undone", "--receivers", "mfs-md,mfs-pr,edc")
    assert said + more == []
    expected = {row.receiver: row for row in swept.rows}
    for name, row in (*raw.items(), *undone.items()):
        assert row["decided"] == SYMBOLS
        assert row["ser"] == pytest.approx(expected[name].ser, abs=0.01)
        assert row["snr_db"] == pytest.approx(expected[name].snr_db, abs=0.15)
        assert row["gmi"] == pytest.approx(expected[name].gmi, abs=0.02)
    assert raw["dbp:2"]["snr_db"] > raw["edc"]["snr_db"] + 2
    assert list(raw["edc"])[9:14] == ["decided", "snr_db", "mi", "gmi", "lost"]


@pytest.mark.parametrize(
    ("changes", "more", "receivers"),
    [
        ({}, [*RAW, "--datatype", "ci16"], "edc,dbp:0.5"),
        ({"interferers": 1, "sps": 8}, RAW, "edc,dbp:1"),
        ({}, ["--output-sps", 3], "edc,mfs-md"),
        ({"polarizations": 1}, ["--channel", "memoryless"], "edc,dbp:1,mfs-md"),
        ({"polarizations": 1, "rolloff": 0.01}, RAW, "edc"),
        ({"polarizations": 1, "pulse": "gaussian", "spacing_hz": 256e9, "sps": 8}, RAW[:1], "edc"),
    ],
)
def test_a_linear_link_has_the_closed_form_snr(tmp_path, changes, more, receivers):
    """Within four deviations of a variance from 20,000 symbols."""
    link = flags(**{"sps": 4, "gamma_per_w_km": 0, "power_dbm": -5, **changes})
    run("record", tmp_path / "r", *link, *more, "--symbols", SYMBOLS)
    noise_w = 4 * 6.626e-34 * 193.41e12 * 10**2.2 / 2 * 32e9 * changes.get("polarizations", 2)
    rows, _ = decode(tmp_path, tmp_path / "r", "--receivers", receivers)
    for row in rows.values():
        assert row["snr_db"] == pytest.approx(-35 - 10 * np.log10(noise_w), abs=0.125)


@pytest.mark.parametrize("interferers", [1, 3])
def test_a_swept_channel_off_the_grids_centre_keeps_its_timing(interferers):
    """mfs-md sees the same noise, behind a compensator of the whole band."""
    link = LINK.replace(interferers=interferers, sps=8, gamma_per_w_km=0, power_dbm=-5)
    plain, edc = kerr.sweep(link, [-5], receivers="mfs-md,edc", symbols=4000, errors=0).rows
    assert edc.snr_db == pytest.approx(plain.snr_db, abs=0.02)


def test_the_metadata_says_what_was_done(made, tmp_path):
    recording = sigmf.sigmffile.fromfile(str(made / "raw"))
    recording.validate()
    assert recording.read_samples().shape == (SYMBOLS, 2)
    names = "core:sample_rate", "kerr:format_version", "kerr:sps", "kerr:compensated"
    assert [*map(recording.get_global_field, names)] == [64e9, 3, 2, False]
    run("record", tmp_path / "paper", "--sps", 4, "--symbols", 100)
    assert '"kerr:format_version": 3' in (tmp_path / "paper.sigmf-meta").read_text()


def test_every_layout_of_two_polarisations(made, samples, tmp_path):
    expected = decode(tmp_path, made / "raw")[0]
    assert expected["edc"]["osnr_db"] is not None
    expected["edc"]["osnr_db"] = None  # only a recording tells it
    parts = samples.view(np.float32)
    for name, array in {"c": samples, "ct": samples.T, "r": parts, "rt": parts.T}.items():
        np.save(tmp_path / f"{name}.npy", array)
    np.savez(tmp_path / "xy.npz", y=samples[:, 1], x=samples[:, 0])
    columns = dict(zip(("XI", "XQ", "YI", "YQ"), parts.T, strict=True))
    scipy.io.savemat(tmp_path / "parts.mat", dict(reversed(columns.items())))
    np.savetxt(tmp_path / "t.csv", parts, delimiter=",", header=",".join(columns), comments="")
    samples.tofile(tmp_path / "raw.cf32")
    write_sigmf(tmp_path / "real", parts.tobytes(), datatype="rf32_le", num_channels=4)
    files = [path for path in tmp_path.glob("*.*") if path.suffix != ".sigmf-data"]
    assert len(files) == 9
    for path in files:
        assert decode(tmp_path, path, *flags(sps=2), "--seed", 0) == (expected, []), path
    with pytest.raises(ValueError, match="--polarizations 2"):
        decode(tmp_path, tmp_path / "c.npy", "--sps", 2)

    sent = np.fromfile(tmp_path / "out/edc.u8", np.uint8)
    np.save(tmp_path / "sent.npy", LINK.points[sent].reshape(-1, 2))
    rows, _ = decode(tmp_path, tmp_path / "c.npy", *flags(sps=2), "--sent", tmp_path / "sent.npy")
    assert rows["edc"]["errors"] <= expected["edc"]["errors"]


def test_a_preset_takes_the_files_rate_and_any_gain(samples, tmp_path):
    expected = decode_array(tmp_path, samples)[0]["edc"]
    np.savez(tmp_path / "lab.npz", rx=samples * [30j, -7], Fs=64e9)
    link = ["--preset", "long-haul", "--spans", 4]
    rows, said = decode(tmp_path, tmp_path / "lab.npz", *link, "--seed", 0)
    assert (rows["edc"]["snr_db"], said) == (pytest.approx(expected["snr_db"], abs=1e-3), [])


def test_ends_and_gaps_are_decided_but_not_scored(samples, tmp_path, monkeypatch):
    whole = decode_array(tmp_path, samples)[0]["edc"]
    edges = SYMBOLS - 2048 - whole["symbols"]
    assert 4 * 24 < edges < 4 * 100  # the dispersion alone reaches 24 periods
    captures = [
        {"sample_start": 0, "global_index": 0},
        {"sample_start": 1000, "global_index": 3001},
    ]
    data = np.delete(samples, slice(1000, 3001), axis=0).tobytes()
    cut = write_sigmf(tmp_path / "cut", data, captures, num_channels=2)
    for piece_samples in (2**19, 50):
        monkeypatch.setattr("gr_kerr._decode.job.PIECE_SAMPLES", piece_samples)
        rows, said = decode(tmp_path, cut, *flags(sps=2), "--seed", 0)
        assert (rows["edc"]["decided"], said) == (SYMBOLS - 2002, [])
        assert rows["edc"]["symbols"] == SYMBOLS - 2002 - 2048 - 2 * edges
        assert rows["edc"]["snr_db"] == pytest.approx(whole["snr_db"], abs=0.15)
    short = decode_array(tmp_path, samples[:2000])[0]["edc"]
    assert short["symbols"] == (2000 - edges) // 2
    with pytest.raises(ValueError, match="edc needs 512"):
        decode_array(tmp_path, samples[:400])


@pytest.mark.parametrize(
    ("spoil", "more", "words"),
    [
        (lambda x: x, ["--seed", 1], "unrelated to the sent symbols;"),
        (lambda x: x[:, ::-1], [], "X and Y swapped"),
        (lambda x: x, ["--beta2-ps2-km", 0], "another dispersion"),
        (lambda x: x, ["--receivers", "mfs-md"], "another dispersion"),
        (lambda x: x, ["--receivers", "mfs-md,edc"], "only some of them"),
        (lambda x: x.conj(), ["--beta2-ps2-km", 21.7], "other labels"),
        (lambda x: np.delete(x, slice(20_000, 20_010), axis=0), [], "at its end"),
        (lambda x: x * np.exp(3e-5j * np.arange(len(x)))[:, None], [], "phase rotates"),
        (lambda x: 3 * x, ["--receivers", "dbp:1"], "--full-scale"),
    ],
)
def test_what_cannot_be_right_draws_a_warning(samples, tmp_path, spoil, more, words):
    assert words in " ".join(decode_array(tmp_path, spoil(samples), *more)[1])


def test_a_drifting_laser_draws_a_warning(tmp_path):
    link = ["--sps", 16, "--channel", "split-step", "--linewidth-hz", 1e5]
    run("record", tmp_path / "r", *link, "--symbols", 2000)
    assert '"kerr:format_version": 3' in (tmp_path / "r.sigmf-meta").read_text()
    _, said = decode(tmp_path, tmp_path / "r", "--receivers", "edc")
    assert "linewidth_hz: not tracked by edc" in " ".join(said)


def test_refusals(made, samples, tmp_path):
    samples.tofile(tmp_path / "x.cf32")
    for words, *arguments in (
        ("dbp-full needs all channels", made / "raw", "--receivers", "dbp-full"),
        ("dbp:2 needs the dispersion left in", made / "undone", "--receivers", "dbp:2"),
        ("mfs-md does not undo", made / "raw", "--receivers", "mfs-md"),
        ("--polarizations: is 1", made / "raw", "--polarizations", 1),
        ("--training-symbols", made / "raw", "--training-symbols", 10),
        ("edc is data-aided", tmp_path / "x.cf32", *flags(sps=2)),
        ("--sync", tmp_path / "x.cf32", *flags(sps=2), "--sync"),
    ):
        with pytest.raises(ValueError, match=words):
            decode(tmp_path, *arguments)
    for words, *arguments in (
        ("--output-sps", "--output-sps", 1),
        ("--pilots", "--pilots"),
        ("even", "--symbols", 101),
        ("--no-compensate", "--no-compensate", "--channel", "memoryless", "--polarizations", 1),
    ):
        with pytest.raises(ValueError, match=words):
            run("record", tmp_path / "r", *flags(sps=4), *arguments)
    assert [path.name for path in tmp_path.iterdir()] == ["x.cf32"]


def test_overwriting_clears_stale_decisions(made, tmp_path):
    decode(tmp_path, made / "raw", "--receivers", "dbp:0.5")
    assert (tmp_path / "out/dbp-0.5.u8").stat().st_size == SYMBOLS
    (tmp_path / "out/dbp-mine.u8").touch()
    decode(tmp_path, made / "raw")
    assert {path.name for path in tmp_path.glob("out/*.u8")} == {"edc.u8", "dbp-mine.u8"}
