# SPDX-License-Identifier: GPL-3.0-or-later
"""A format that is not read is named, and no raw file is taken for one."""

import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._captures.sent_file import read_sent


@pytest.mark.parametrize(
    ("name", "head", "what"),
    [
        ("a.wfm", b"\xa5\xa5\0\0", "Rigol .wfm"),
        ("a", b"\xa5\xa5\x38\0DS2072", "Rigol .wfm"),
        ("a.WFM", b"\x01\xff\xff\xff", "Rigol .wfm"),
        ("a.wfm", b"\2\0\0\0", "Rigol .wfm"),
        ("a.wfm", b"\7\7\7\7", "not Tektronix's"),
        ("a.wfm", b":LLWFM #41132", "early Tektronix"),
        ("a", b'<DataFile offset="000001024" version="0.2">\n', r"\.tiq"),
        ("a", b"RSASIQHT:1024,1\r\n", r"\.siq"),
        ("a", b"{TYPE: SMU-WV,0}{CLOCK:1e6}", r"\.wv"),
        ("a.bin", b'<?xml version="1.0"?>\n<Database SaveItemType="Data">', "Rohde & Schwarz"),
        ("a.Wfm.bin", b"\4\0\0\0\xa0\x0f\0\0", "Rohde & Schwarz"),
        ("a.bin", np.array([2, 1, 0, 0, 1], "<u4").tobytes(), "Siglent"),
        ("a.bin", np.array([4, 4096, 0, 1, 0, 0], "<u4").tobytes(), "Siglent"),
        ("a.hdr", b"//YOKOGAWA ASCII FILE FORMAT\r\n\r\n$PublicInfo\r\n", "Yokogawa"),
        ("a.csv", b"\x89PNG\r\n\x1a\n", "picture"),
        ("a", b"Octave-1-L", "-v7"),
    ],
)
def test_it_is_named(tmp_path, name, head, what):
    (tmp_path / name).write_bytes(head + bytes(range(256)) * 8)
    with pytest.raises(ValueError, match=what) as refusal:
        kerr.read_capture(tmp_path / name)
    assert "does not read; " in str(refusal.value)
    assert "cut off" not in str(refusal.value)


def test_raw_files_may_begin_as_those_do(tmp_path):
    symbols = np.array([2, 1, 0, 0, 1, 3] * 20, "<i4")
    symbols.tofile(tmp_path / "sent.bin")
    np.testing.assert_array_equal(read_sent(tmp_path / "sent.bin", 1j ** np.arange(4)), symbols)
    for head in (b"\xa5\xa5\0\0", b"RSASIQHT"):
        (tmp_path / "a.wfm").write_bytes(head.ljust(400, b"\1"))
        assert kerr.read_capture(tmp_path / "a.wfm", datatype="ci16").length == 100
