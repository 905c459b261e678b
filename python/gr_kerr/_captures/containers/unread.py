# SPDX-License-Identifier: GPL-3.0-or-later
"""Formats that are recognised and not read, and what to save instead."""

import re
from pathlib import Path

_HEAD_BYTES = 1024
_CONVERT = "save it as CSV, MATLAB or HDF5"
_AS_CSV = "save the waveform as CSV"
_RIGOL = "a Rigol .wfm file; save the waveform as .bin or CSV, or convert it with RigolWFM"
_RTO = f"one of a Rohde & Schwarz oscilloscope's pair of .bin and .Wfm.bin; {_AS_CSV}"
_YOKOGAWA = f"a Yokogawa waveform file; {_AS_CSV} or MATLAB"
_SIGNAL_VU = "export it from SignalVu as MATLAB or CSV"

# Each gives what the file is, and what to do. In these no sample lies as a raw file's would.
_PACKED = {
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf\x27\x1c": "a Zstandard or 7-Zip archive; unpack it",
    rb"Rar!\x1a\x07": "a RAR archive; unpack it",
    rb"TDSm": f"a TDMS file; {_CONVERT}",
    rb"fLaC\0|riff\x2e\x91\xcf\x11": "a FLAC or Wave64 file; save it as WAV or RF64",
    rb"\xd0\xcf\x11\xe0\xa1\xb1": "a workbook; save it as CSV",
    rb"Octave-1-[LB]": "in Octave's binary format; save it with -v7, -hdf5 or -text",
    rb"BLUE(EEEI|IEEE)": f"a BLUE file; {_CONVERT}",
    rb"PAR1\x15|ARROW1\0\0": f"a Parquet or Arrow table; {_CONVERT}",
    rb"\x89PNG\r\n|\xff\xd8\xff.{3}(JFIF|Exif)|%PDF-\d": "a picture or a PDF; save the waveform",
}
# These are a header and then samples, which --datatype may still take as raw.
_HEADED = {
    rb".{0,3}LLWFM": "an early Tektronix .wfm file (LLWFM); save the waveform as .isf or CSV",
    rb"MAGIC [123]00\d\r?\n": f"a Tektronix AWG's waveform; {_CONVERT}",
    rb"<DataFile offset=": f"a Tektronix .tiq or .wfmx file; {_SIGNAL_VU}",
    rb"RSASIQHT": f"a Tektronix .siq file; {_SIGNAL_VU}",
    rb"Tektronix RSA300 Data File": f"a Tektronix .r3f file; {_SIGNAL_VU}",
    rb"\{TYPE: ?[\w-]*WV": "a Rohde & Schwarz .wv file; convert it to .iq.tar, as RsWaveform does",
    rb"(\xef\xbb\xbf)?<\?xml.{0,999}<Database[^>]*SaveItemType": _RTO,
    rb"<SALEAE>": f"a Saleae export; {_AS_CSV}",
    rb".{0,99}\$PublicInfo|(?=.{0,999}NR_PT:)(?=.{0,999}YMU:).{0,999}BYT:": _YOKOGAWA,
}
# By the end of the name, and the first bytes. Raw samples or symbols could begin so too.
_LIKELY = (
    ("", rb"[\xa1\xa5]\xa5(\0\0|\x38\0|\xa4\x01)|\x01\xff\xff\xff", _RIGOL),
    (".wfm", rb"\x02\0\0\0", _RIGOL),
    (".wfm.bin", rb"[\0\x01\x04\x06]\0\0\0", _RTO),
    # A version, in some the samples' offset, and then whether each channel is on.
    (
        ".bin",
        rb"([\x02\x03]\0\0\0|\x04\0\0\0.{4}|)(?!\0{16})([\0\x01]\0\0\0){4}|\x06\0\0\0.{4}SDS",
        f"a Siglent .bin file; {_AS_CSV} or MATLAB, or give --datatype if it is raw samples",
    ),
    (".wdf", b"", _YOKOGAWA),
    (".wvf", b"", _YOKOGAWA),
    (".psdata", b"", f"a PicoScope file; {_AS_CSV} or MATLAB"),
    (".tss", rb"PK", "a Tektronix session; unzip it, and give the .wfm files in it"),
    (".sr", rb"PK", "a sigrok session; export it as CSV or WAV"),
    (
        ".iqw",
        b"",
        "a Rohde & Schwarz .iqw file; save it as .iq.tar, or give --datatype cf32 if its I and Q "
        "alternate",
    ),
    (".pkl", rb"\x80", "a Python pickle; save the array with numpy.save"),
    (".wfm", rb"(?!\x0f\x0f|\xf0\xf0)..", f"a .wfm file that is not Tektronix's; {_AS_CSV}"),
)


def _refusal(path: Path, verb: str, description: str) -> ValueError:
    what, _, instead = description.partition("; ")
    return ValueError(f"{path}: {verb} {what}, which gr-kerr does not read; {instead}")


def refuse_marked(path: Path, head: bytes, may_be_raw: bool) -> None:
    for magic, description in (_PACKED if may_be_raw else _PACKED | _HEADED).items():
        if re.match(magic, head, re.DOTALL):
            raise _refusal(path, "is", description)


def refuse_likely(path: Path) -> None:
    """Only for a file that is about to be refused anyway, as these marks are weak."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    for ending, magic, description in _LIKELY:
        if path.name.lower().endswith(ending) and re.match(magic, head, re.DOTALL):
            raise _refusal(path, "seems to be", description)
