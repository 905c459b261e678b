# SPDX-License-Identifier: GPL-3.0-or-later
"""Files in the instruments' own formats, built from known volts."""

import io
import struct
import tarfile

import numpy as np
from gnuradio import kerr

CODES = np.random.default_rng(1).integers(-120, 120, (3, 200))
VOLTS = CODES * 0.25 + 3


def wfm(order="<", version=3):
    """Three frames a millisecond apart, each with 16 samples of padding on either side."""
    vertical, time, trigger = {1: (166, 478, 766), 2: (168, 480, 768), 3: (168, 488, 784)}[version]
    head = bytearray(trigger)
    head[:10] = (b"\x0f\x0f" if order == "<" else b"\xf0\xf0") + b":WFM#00%d" % version
    for place, form, values in [
        (15, "Bi", (2, trigger + 3 * 54)),
        (72, "I", (2,)),
        (122, "i", (2,)),
        (vertical, "dd", (0.25, 3)),
        (time, "d12xs", (1e-9, b"s")),
    ]:
        struct.pack_into(order + form, head, place, *values)
    a, b, c = (struct.pack(order + "4xddi", 0, k / 1000, 99) for k in range(3))
    curve = struct.pack(order + "10x5I", 0, 32, 432, 464, 464)
    frames = np.pad(CODES, ((0, 0), (16, 16))).astype(order + "i2")
    return bytes(head) + a + curve + b + c + 2 * curve + frames.tobytes() + bytes(8)


def trc(order="<"):
    head = bytearray(b"WAVEDESC".ljust(16, b"\0") + b"LECROY_2_3".ljust(330, b"\0"))
    for place, form, values in [
        (32, "HH7i", (1, order == "<", 346, 0, 0, 48, 0, 0, 1200)),
        (116, "i24xi8xff12xf", (600, 3, 0.25, -3, 1e-9)),
    ]:
        struct.pack_into(order + form, head, place, *values)
    times = np.array([0, 0, 1e-3, 0, 2e-3, 0], order + "f8")
    return bytes(head) + times.tobytes() + CODES.astype(order + "i2").tobytes()


def keysight_bin():
    body = b""
    for k, volts in enumerate(VOLTS):
        body += struct.pack(
            "<5I12xd8x2I56x16sdI", 140, 1, 1, 200, 1, 1e-9, 2, 1, b"1", k / 1e3, k + 1
        )
        body += struct.pack("<IHHI", 12, 1, 4, 800) + volts.astype("<f4").tobytes()
    return b"AG10" + struct.pack("<II", len(body) + 12, 3) + body


def rigol_bin(version, header_bytes):
    """Two analog channels, and the logic lines as floats."""
    body, size = b"", "Q" if version == b"03" else "I"
    for label, volts in zip((b"CH1", b"CH3", b"LA"), VOLTS, strict=True):
        fields = struct.pack("<5I12xd8x2I56x16s", header_bytes, 1, 1, 200, 1, 1e-9, 2, 1, label)
        body += fields.ljust(header_bytes, b"\0")
        body += struct.pack(
            f"<IHH{size}", 8 + struct.calcsize(size), 5 if label == b"LA" else 1, 4, 800
        )
        body += volts.astype("<f4").tobytes()
    return b"RG" + version + struct.pack(f"<{size}I", len(body), 3) + body


def isf(short=False):
    text = (
        ':WFMP:BYT_N 1;BN_F RP;BYT_O LSB;WFI "Ch1; XIN 5";NR_P 200;PT_F Y;XUN "s";XIN 1.0E-9;'
        "YMU 250.0E-3;YOF 124;YZE 2;:CURV #3200"
        if short
        else ":WFMPRE:BYT_NR 2;BN_FMT RI;BYT_OR MSB;NR_PT 200;PT_FMT Y;XINCR 1E-9;YMULT 0.25;"
        "YOFF -4;YZERO 2;:CURVE #3400"
    )
    return (
        text.encode()
        + ((CODES[0] + 128).astype("u1") if short else CODES[0].astype(">i2")).tobytes()
    )


def iq_tar(data, form="complex", channels=2):
    fields = {
        "Samples": 100,
        "Clock": 1e9,
        "Format": form,
        "DataType": data.dtype.name,
        "ScalingFactor": 0.25,
        "NumberOfChannels": channels,
        "DataFilename": f"x.{form}.{channels}ch.{data.dtype.name}",
    }
    text = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    members = {
        "x.xml": f"<RS_IQ_TAR_FileFormat>{text}</RS_IQ_TAR_FileFormat>".encode(),
        fields["DataFilename"]: data.tobytes(),
    }
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def v7_tar(members):
    """With no "ustar", and nothing after the last member."""
    packed = b""
    for name, content in members.items():
        head = name.ljust(100, b"\0") + b"0100666\0" + b"0000000\0" * 2
        head += b"%011o\0%011o\0" % (len(content), 0)
        head += b"%06o\0 " % (sum(head) + 8 * ord(" "))
        packed += bytes(-len(packed) % 512) + head.ljust(512, b"\0") + content
    return packed


def read(folder, data, **options):
    (folder / "x").write_bytes(data)
    return kerr.read_capture(folder / "x", **options)
