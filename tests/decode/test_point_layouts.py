# SPDX-License-Identifier: GPL-3.0-or-later
"""Recovered points with X and Y in turn, and real ones."""

import json

import numpy as np
import pytest
import scipy.io
from decoding import run, write_sigmf
from gnuradio import kerr


def received(name, polarizations, seed=0, periods=6000):
    """The link, the indices, noisy points with a column a polarisation, and their errors."""
    rng = np.random.default_rng(seed)
    link = kerr.Link(constellation=name, polarizations=polarizations)
    sent = rng.integers(len(link.points), size=(periods, polarizations))
    points = link.points[sent] + 0.17 * rng.standard_normal((*sent.shape, 2)) @ [1, 1j]
    errors = np.sum(abs(points[..., None] - link.points).argmin(axis=2) != sent)
    return link, sent, points.real if name == "4pam" else points, errors


def test_what_the_demodulator_gives():
    link = kerr.Link.preset("long-haul", spans=0, sps=2, interferers=0, transceiver_snr_db=14)
    sent = kerr.symbol_source(link).process(8000)
    waveform = kerr.coupled_channel(link).process(kerr.modulator(link).process(sent))
    points = kerr.mfs_demod(link).process(waveform)
    in_turn, paired = (
        kerr.decode(y, link, sent=sent, sps=1) for y in (points, points.reshape(-1, 2))
    )
    assert in_turn.rows == paired.rows
    assert in_turn.rows[0].snr_db == pytest.approx(14, abs=0.25)
    with pytest.raises(ValueError, match="two polarisations need two complex columns"):
        kerr.decode(points, link, sent=sent)  # a waveform has no such layout


@pytest.mark.parametrize(
    ("name", "polarizations", "columns"),
    [("4pam", 1, 1), ("4pam", 2, 2), ("4pam", 2, 1), ("16qam", 2, 1)],
)
@pytest.mark.parametrize("kind", ["array", "capture", "npy", "csv", "mat", "sigmf", "raw"])
def test_arrays_and_files(tmp_path, name, polarizations, columns, kind):
    link, sent, points, errors = received(name, polarizations)
    values, path = -7 * points.reshape(-1, columns), tmp_path / f"a.{kind}"
    if kind == "csv":
        np.savetxt(path, values.view(float), delimiter=",")
    elif kind == "mat":
        scipy.io.savemat(path, {"y": values})
    elif kind == "raw":
        path = path.with_suffix(".rf32" if name == "4pam" else ".cf32")
        values.view(float).astype("<f4").tofile(path)
    elif kind == "sigmf":
        datatype, dtype = ("rf32_le", "<f4") if name == "4pam" else ("cf32_le", "<c8")
        data = values.astype(dtype).tobytes()
        path = write_sigmf(tmp_path / "a", data, datatype=datatype, num_channels=columns)
    else:
        np.save(path := tmp_path / "a.npy", np.squeeze(values))
    if kind in ("array", "capture"):
        source = np.squeeze(values) if kind == "array" else kerr.read_capture(path)
        row = kerr.decode(source, link, sent=sent, sps=1).rows[0]._asdict()
    else:
        np.save(tmp_path / "sent.npy", sent)
        flags = ["--constellation", name, "--polarizations", polarizations, "--sps", 1]
        assert not run("decode", path, *flags, "--sent", tmp_path / "sent.npy", "--out", tmp_path)
        (row,) = json.loads((tmp_path / "ser.json").read_text())["results"]
    assert row["symbols"] == sent.size
    assert row["errors"] == pytest.approx(errors, abs=errors**0.5)  # its gain is an estimate


@pytest.mark.parametrize("kind", ["csv", "npz", "capture"])
def test_columns_named_i_and_q_are_not_x_and_y(tmp_path, kind):
    link, sent, points, errors = received("bpsk", 2)
    y, path = points.ravel(), tmp_path / ("a.npz" if kind == "npz" else "a.csv")
    if kind == "npz":
        np.savez(path, I=y.real, Q=y.imag)
    else:
        np.savetxt(path, np.c_[y.real, y.imag], delimiter=",", header="I,Q", comments="")
    source = kerr.read_capture(path) if kind == "capture" else path
    np.testing.assert_array_equal(
        kerr.decode(source, link, sps=1).decisions["coherent"], sent.ravel()
    )
    (row,) = kerr.decode(source, link, sent=sent, sps=1).rows
    assert (row.symbols, row.errors) == (sent.size, errors)


@pytest.mark.parametrize(
    "given",
    [
        lambda y: y,
        lambda y: np.fft.ifft(np.fft.fft(y, axis=0), axis=0),
        lambda y: (0.6 + 2j) * y,
        lambda y: y + 0.1j * np.random.default_rng(1).standard_normal(y.shape),
    ],
    ids=["real", "through an FFT", "turned", "less noise in Q"],
)
def test_the_information_in_real_points(given):
    """Their noise is not circular, and posteriors that took it so would carry 0.02 bit less."""
    link, sent, points, _ = received("4pam", 1, periods=40_000)
    likelihoods = np.exp(-((points - link.points.real) ** 2) / (2 * 0.17**2))
    mi = 2 + np.log2(np.take_along_axis(likelihoods, sent, 1)[:, 0] / likelihoods.sum(1)).mean()
    (row,) = kerr.decode(given(points), link, sent=sent, sps=1).rows
    assert row.mi == pytest.approx(mi, abs=0.001)


@pytest.mark.filterwarnings("ignore:.*linear limit")
def test_a_receiver_that_drops_q_loses_no_information():
    def both(samples, link, sps):
        return kerr.mfs_demod(link).process(samples)

    def real(samples, link, sps):
        return both(samples, link, sps).real

    link = kerr.Link.preset("long-haul", constellation="4pam", spans=0, osnr_db=9, sps=2)
    link = link.replace(interferers=0)
    edc, *others = kerr.sweep(link, receivers=["edc", both, real], symbols=32768, errors=0).rows
    for row in others:  # the same noise; with circular posteriors the real points lose 0.16 bit
        assert (row.mi, row.gmi) == pytest.approx((edc.mi, edc.gmi), abs=0.002)


def test_points_in_turn_that_start_with_y_and_end_alone():
    link, sent, points, errors = received("16qam", 2)
    with pytest.warns(UserWarning, match="has no partner"):
        (row,) = kerr.decode(points.ravel()[1:], link, sent=sent, sps=1).rows
    assert row.symbols >= sent.size - 4
    assert row.errors == pytest.approx(errors, abs=errors**0.5)


def test_what_is_still_refused():
    link, sent, points, _ = received("16qam", 2)
    with pytest.raises(ValueError, match="real column"):
        kerr.decode(points.real.ravel(), link, sent=sent, sps=1)
    with pytest.raises(ValueError, match="match the sent symbols at no delay"):
        kerr.decode(points[:, 0], link, sent=sent, sps=1)


def test_real_points_of_an_unstated_constellation_ask_for_it():
    _, sent, points, _ = received("4pam", 1)
    with pytest.raises(ValueError, match="a real --constellation"):
        kerr.decode(points, sent=sent, sps=1)
    with pytest.raises(ValueError, match="--carrier-hz"):
        kerr.decode(points, sent=sent, sps=4)
