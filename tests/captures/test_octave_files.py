# SPDX-License-Identifier: GPL-3.0-or-later
"""Ranges and HDF5, laid out as Octave 7.3 saves them."""

import h5py
import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._captures.sent_file import read_sent
from instrument_files import VOLTS, read

SIGNAL = VOLTS[0] + 1j * VOLTS[1]


def text_range(name, base, limit, step, kind="double_range"):
    return f"# name: {name}\n# type: {kind}\n# base, limit, increment\n{base} {limit} {step}\n\n"


def test_a_range_reaches_its_limit_despite_rounding(tmp_path):
    rng = np.random.default_rng(0)
    for _ in range(200):
        step, count = 10 ** rng.uniform(-12, 0), rng.integers(2, 10**7)
        base = step * rng.choice([0, -count / 2, 1e6])
        limit = base + (count - 1 + rng.choice([0, 0.999])) * step
        capture = read(tmp_path, text_range("r", base, limit, step).encode())
        assert capture.length == count


@pytest.mark.parametrize("kind", ["range", "double_range", "global double_range"])
def test_a_range_of_times_gives_the_rate_and_others_are_no_signal(tmp_path, kind):
    text = text_range("t", 0, 199 / 80e9, 1 / 80e9, kind) + text_range("n", 199, 0, -1, kind)
    text += "# name: x\n# type: matrix\n# rows: 1\n# columns: 200\n" + " ".join(map(str, VOLTS[0]))
    capture = read(tmp_path, text.encode())
    np.testing.assert_array_equal(capture.samples, VOLTS[0])
    assert capture.sample_rate == pytest.approx(80e9, rel=1e-12)
    assert read(tmp_path, text.encode(), variable="n").samples.tolist() == [*range(199, -1, -1)]


def put(parent, name, kind, value=None):
    group = parent.create_group(name)
    group.attrs["OCTAVE_NEW_FORMAT"], group["type"] = np.uint8(1), np.bytes_(kind)
    if value is None:
        return group.create_group("value")
    group["value"] = value
    return group


def test_hdf5_has_the_names_of_the_text(tmp_path):
    pairs = SIGNAL[None].view([("real", "f8"), ("imag", "f8")])
    ends = [("base", "f8"), ("limit", "f8"), ("increment", "f8")]
    with h5py.File(path := tmp_path / "x.h5", "w") as file:
        put(file, "note", "sq_string", np.full((200, 1), 65, "i1"))
        put(file, "mask", "bool matrix", np.ones((200, 1), "u1"))
        put(file, "none", "matrix", [0, 0]).attrs["OCTAVE_EMPTY_MATRIX"] = 1
        put(file, "sent", "double_range", np.array((0, 3, 1), ends))
        put(file, "t", "double_range", np.array((0, 199e-9, 1e-9), ends))
        put(file, "x", "complex matrix", pairs)
    capture = kerr.read_capture(path)
    np.testing.assert_array_equal(capture.samples, SIGNAL)
    assert capture.sample_rate == pytest.approx(1e9)
    assert read_sent(path, 1j ** np.arange(4), "sent").tolist() == [0, 1, 2, 3]
    with h5py.File(path, "a") as file:
        scope = put(file, "scope", "scalar struct")
        put(scope, "fs", "scalar", 5e9)
        runs = put(scope, "runs", "cell")
        runs["dims"] = [2, 1]
        put(runs, "_0", "matrix", VOLTS[:1])
        put(runs, "_1", "complex matrix", pairs)
    capture = kerr.read_capture(path, variable="scope.runs{2}")
    np.testing.assert_array_equal(capture.samples, SIGNAL)
    assert capture.sample_rate == 5e9
    np.testing.assert_array_equal(kerr.read_capture(path, variable="x/value").samples, SIGNAL)
