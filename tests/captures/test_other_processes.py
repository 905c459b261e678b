# SPDX-License-Identifier: GPL-3.0-or-later
"""Every container is read in a pool's worker, and its capture comes back by pickle."""

import multiprocessing
import pickle
import shutil
import wave

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio import kerr
from instrument_files import CODES, VOLTS, iq_tar, isf, keysight_bin, trc, wfm

IQ = VOLTS[:2].T
SIGNAL = IQ @ [1, 1j]


def write_files(folder):
    """The names of what it wrote; a list is a file a channel."""
    made = {
        "a.wfm": wfm(),
        "iq.wfm": wfm() + b"IQ_span",
        "a.trc": trc(),
        "a.bin": keysight_bin(),
        "a.isf": isf(),
        "a.iq.tar": iq_tar(IQ.ravel(), "polar"),
        "a.cf32": SIGNAL.astype("<c8").tobytes(),
        "octave.txt": b"# name: x\n# type: complex matrix\n# rows: 2\n# columns: 1\n(1,2)\n(3,4)\n",
    }
    for name, data in made.items():
        (folder / name).write_bytes(data)
    np.save(folder / "rows.npy", IQ.copy())
    np.save(folder / "columns.npy", IQ)
    np.savez(folder / "a.npz", x=CODES[0], YInc=0.25)
    scipy.io.savemat(folder / "a.mat", {"x": SIGNAL, "fs": 5.0})
    np.savetxt(folder / "units.csv", IQ, delimiter=",", header="I (V),Q (mV)")
    np.savetxt(folder / "wide.csv", IQ.T)
    np.savetxt(folder / "complex.csv", SIGNAL)
    with h5py.File(folder / "a.h5", "w") as file:
        for k, codes in enumerate(CODES, 1):
            file[f"Waveforms/Channel 1/Channel 1 Seg{k}Data"] = codes
    with wave.open(str(folder / "a.wav"), "wb") as sound:
        sound.setparams((2, 3, 8000, 0, "NONE", ""))
        sound.writeframes(CODES.tobytes())
    (pair := folder / "pair").mkdir()
    (pair / "a.sigmf-data").write_bytes(made["a.cf32"])
    (pair / "a.sigmf-meta").write_text('{"global": {"core:datatype": "cf32_le"}}')
    for form in ("zip", "gztar"):
        shutil.make_archive(folder / "sigmf", form, pair)
    files = sorted(path.name for path in folder.iterdir() if path.is_file())
    return [*files, "pair/a.sigmf-meta", ["a.wfm", "a.trc"]]


def contents(capture):
    pieces = [(place, piece.tolist()) for place, piece in capture.placed_pieces(64)]
    return capture.sample_rate, pieces


def test_a_worker_returns_a_capture_of_any_format(tmp_path, monkeypatch):
    names = write_files(tmp_path)
    monkeypatch.chdir(tmp_path)
    expected = [contents(kerr.read_capture(name)) for name in names]
    with multiprocessing.get_context("fork").Pool(1) as pool:
        captures = pool.map(kerr.read_capture, names)
    monkeypatch.chdir(tmp_path.parent)
    assert [contents(pickle.loads(pickle.dumps(capture))) for capture in captures] == expected


def test_a_matlab_file_that_kills_scipy_spares_the_worker(tmp_path):
    scipy.io.savemat(path := tmp_path / "x.mat", {"x": SIGNAL})
    data = bytearray(path.read_bytes())
    data[176] = 200  # the type of its numbers
    path.write_bytes(data)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        answer = pool.apply_async(kerr.read_capture, (path,))
        with pytest.raises(ValueError, match=r"x\.mat: is .*damaged"):
            answer.get(60)
