# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV files past 4 GiB, whose 32-bit sizes have wrapped. They are sparse, so they take no room."""

import struct

import pytest
from gnuradio import kerr

GIB, NOTES = 2**30, b"LIST\5\0\0\0INFOx\0"
FORMAT = b"WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 2, 8000, 32000, 4, 16)


def write(path, data_bytes, stated=None, trailer=b""):
    stated = data_bytes if stated is None else stated
    sizes = (struct.pack("<I", size % 2**32) for size in (stated + 36 + len(trailer), stated))
    with path.open("wb") as file:
        file.write(b"RIFF" + next(sizes) + FORMAT + b"data" + next(sizes) + b"\0\x40\0\xc0")
        file.seek(44 + data_bytes - 4)
        file.write(b"\0\x20\0\x10" + trailer)
    return path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("trailer", [b"", NOTES])
@pytest.mark.parametrize("size", [4 * GIB - 4, 4 * GIB, 4 * GIB + 400, 6 * GIB, 9 * GIB + 4])
def test_every_sample_is_counted(tmp_path, size, trailer):
    capture = kerr.read_capture(write(tmp_path / "x", size, trailer=trailer))
    assert (capture.length, capture.sample_rate) == (size // 4, 8000)
    assert next(capture.pieces(1)) == 0.5 - 0.5j


@pytest.mark.parametrize("stated", [0, 2**31 - 1, 0x7FFFF000, 2**32 - 40, 2**32 - 1])
@pytest.mark.parametrize("size", [4 * GIB, 4 * GIB + 4, 5 * GIB])
def test_a_recorder_may_stop_counting(tmp_path, stated, size):
    assert kerr.read_capture(write(tmp_path / "x", size, stated)).length == size // 4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("stated", [2**31 - 1, 0x7FFFF000])
def test_it_may_stop_at_2_gib_in_a_file_of_3(tmp_path, stated):
    assert kerr.read_capture(write(tmp_path / "x", 3 * GIB, stated)).length == 3 * GIB // 4
    whole = write(tmp_path / "y", 0x7FFFF000, trailer=NOTES)
    assert kerr.read_capture(whole).length == 0x7FFFF000 // 4


def test_stray_bytes_after_a_long_file_are_no_cut(tmp_path):
    with pytest.warns(UserWarning, match="last 30 bytes"):
        capture = kerr.read_capture(write(tmp_path / "x", 5 * GIB, trailer=b"\1" * 30))
    assert capture.length == 5 * GIB // 4


def test_a_long_file_may_be_cut_off(tmp_path):
    path = write(tmp_path / "x", 4 * GIB + 400, 5 * GIB)
    with pytest.raises(ValueError, match=f"cut off.*header says {5 * GIB // 4}"):
        kerr.read_capture(path)
    assert kerr.read_capture(path, partial=True).length == GIB + 100


def test_the_first_of_many_chunks_has_not_wrapped(tmp_path):
    with (path := tmp_path / "x").open("wb") as file:
        file.write(b"RIFF\0\0\0\0" + FORMAT)
        for size in (400, 2 * GIB - 8, 2 * GIB - 8):
            file.write(b"data" + struct.pack("<I", size))
            file.seek(size, 1)
        file.truncate()
    assert kerr.read_capture(path).length == GIB + 96
