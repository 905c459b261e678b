# SPDX-License-Identifier: GPL-3.0-or-later
"""The instruments' own formats: public samples, and files built here from known volts."""

import io
import struct
import warnings

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio import kerr
from helpers import ROOT
from instrument_files import (
    CODES,
    VOLTS,
    iq_tar,
    isf,
    keysight_bin,
    read,
    rigol_bin,
    trc,
    v7_tar,
    wfm,
)

SHARED = ROOT.parent / "shared" / "instruments"
needs_samples = pytest.mark.skipif(not SHARED.exists(), reason="the public samples are absent")


def segments(capture):
    with pytest.warns(UserWarning, match="segments with gaps"):
        return np.split(capture.samples, capture.gaps)


def places(capture):
    return [place for place, _ in capture.placed_pieces(10**6)]


# The count, the first and last volts and the deviation are as RigolWFM 1.6.0 reads them.
@needs_samples
@pytest.mark.parametrize(
    ("name", "rate", "count", "first", "last", "deviation"),
    [
        ("tek_analog_waveform.wfm", 25e9, 50000, -0.148, 0.14399999, 0.087497553),
        (
            "tek_iq_waveform.wfm",
            1.25e6,
            3625,
            0.16249999 - 0.14828125j,
            0.11609375 - 0.10234375j,
            0.079715861,
        ),
        ("lecroy_3.trc", 1e9, 10040, 0.0080396794, 0.040038399, 0.2683743),
        ("lecroy_4.trc", 1e9, 502, -0.023959041, 0.072037116, 0.28281243),
        ("agilent_3.bin", 2e9, 4000, 0.18090439 + 1.5175879j, 0.18090439 - 1.5778894j, 2.4229751),
    ],
)
def test_public_samples(name, rate, count, first, last, deviation):
    capture = kerr.read_capture(SHARED / name)
    samples = np.concatenate(list(capture.pieces(333))).astype(complex)
    assert len(samples) == count
    assert capture.sample_rate == pytest.approx(rate, rel=1e-5)
    np.testing.assert_allclose([*samples[[0, -1]], samples.std()], [first, last, deviation], 1e-6)


@needs_samples
def test_a_tektronix_csv_is_its_wfm():
    text, binary = (kerr.read_capture(SHARED / f"tek_iq_waveform.{end}") for end in ("csv", "wfm"))
    np.testing.assert_allclose(text.samples, binary.samples, atol=1e-7)
    assert text.sample_rate == pytest.approx(binary.sample_rate)


@needs_samples
def test_a_lecroy_sequence_is_segments():
    assert list(map(len, segments(kerr.read_capture(SHARED / "lecroy_3.trc")))) == [502] * 20


@needs_samples
def test_rswaveform_puts_each_channel_after_the_last():
    one, two = (kerr.read_capture(SHARED / f"rs_dummy{n}.iq.tar") for n in ("", "_multi_channel"))
    np.testing.assert_allclose(one.samples, [0.2 + 0.4j, 0.6 + 0.8j], 1e-6)
    np.testing.assert_array_equal(two.samples.T, [one.samples] * 2)


@pytest.mark.parametrize(
    "data", [wfm(), wfm(">", 2), wfm("<", 1), trc(), trc(">"), keysight_bin()], ids=range(6)
)
def test_segments_are_volts_at_their_triggers(tmp_path, data):
    capture = read(tmp_path, data)
    np.testing.assert_array_equal(segments(capture), VOLTS)
    assert (capture.sample_rate, places(capture)) == (1e9, [0, 10**6, 2 * 10**6])


@pytest.mark.parametrize("short", [False, True])
def test_isf(tmp_path, short):
    capture = read(tmp_path, isf(short) + b"\n")
    np.testing.assert_array_equal(capture.samples, VOLTS[0])
    assert capture.sample_rate == 1e9
    with pytest.raises(ValueError, match="envelope"):
        read(tmp_path, isf(short).replace(b" Y;", b" ENV;"))


def test_iq_tar_has_its_channels_in_turn(tmp_path):
    codes = CODES[:2].reshape(100, 4)
    capture = read(tmp_path, iq_tar(codes.astype("<i2")))
    np.testing.assert_array_equal(capture.samples, (codes / 4).view(complex))
    assert capture.sample_rate == 1e9
    polar = read(tmp_path, iq_tar(np.tile([8, np.pi / 2], 100), "polar", 1))
    np.testing.assert_allclose(polar.samples, 2j, atol=1e-6)


XML = b"""<?xml version="1.0" encoding="UTF-8"?>
<RS_IQ_TAR_FileFormat fileFormatVersion="1"><Name>FSV-K10</Name><Comment>%s</Comment>
<Samples>100</Samples><Clock unit="Hz">6.5e+006</Clock><Format>complex</Format>
<DataType>int16</DataType><ScalingFactor unit="V">0.25</ScalingFactor><NumberOfChannels/>
<DataFilename>a.complex.int16</DataFilename><UserData><Clock>1</Clock></UserData>
</RS_IQ_TAR_FileFormat>"""


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("comment", [b"", b"R&S at 20 \xb0C"])
@pytest.mark.parametrize("name", [b"a.complex.int16", b"WAVEDESC\xe4.int16"])
@pytest.mark.parametrize("order", [1, -1])
def test_an_analysers_iq_tar(tmp_path, comment, name, order):
    members = [(b"a.xml", XML % comment), (b"a.xslt", b"<a/>"), (name, CODES[0].astype("<i2"))]
    capture = read(tmp_path, v7_tar({key: bytes(data) for key, data in members[::order]}))
    np.testing.assert_array_equal(capture.samples, (CODES[0] / 4).view(complex))
    assert capture.sample_rate == 6.5e6


def test_an_iq_tar_with_more_than_it_describes(tmp_path):
    members = {b"a.xml": XML % b"", b"a.complex.int16": CODES.astype("<i2").tobytes()}
    with pytest.warns(UserWarning, match="800 bytes after the 1 x 100 int16"):
        assert read(tmp_path, v7_tar(members)).length == 100
    with pytest.raises(ValueError, match="holds 2 recordings"):
        read(tmp_path, v7_tar({**members, b"b.xml": XML % b""}))


def test_fastframe_may_describe_only_its_first_frame(tmp_path):
    data = bytearray(wfm())
    data[886:946] = bytes(60)
    np.testing.assert_array_equal(segments(read(tmp_path, data)), VOLTS)
    data[150] = 2  # frames acquired
    with pytest.warns(UserWarning, match="only 2 of its 3 frames"):
        capture = read(tmp_path, data)
    np.testing.assert_array_equal(segments(capture), VOLTS[:2])
    data[154] = 1  # the third is a summary
    np.testing.assert_array_equal(segments(read(tmp_path, data)), VOLTS[:2])


def test_fastframe_records_may_count_on_and_lack_the_buffers_end(tmp_path):
    data = bytearray(wfm())
    for frame, place in enumerate((808, 886, 916)):
        struct.pack_into("<10x5I", data, place, *(464 * frame + k for k in (0, 32, 432, 464)), 0)
    np.testing.assert_array_equal(segments(read(tmp_path, data)), VOLTS)


def test_an_isf_may_have_long_settings(tmp_path):
    data = isf(True).replace(b"Ch1", b"Ch1, " * 1000)
    np.testing.assert_array_equal(read(tmp_path, data).samples, VOLTS[0])


def test_an_isf_may_have_an_envelope_beside_each_channel(tmp_path):
    envelope = isf(True).replace(b" Y;", b" ENV;")
    data = isf() + envelope + b";" + isf(True) + envelope
    np.testing.assert_array_equal(read(tmp_path, data).samples, VOLTS[0] * (1 + 1j))
    with pytest.raises(ValueError, match="cut off"):
        read(tmp_path, isf() + envelope[:-9])


@pytest.mark.parametrize(
    ("version", "header_bytes"), [(b"01", 128), (b"01", 140), (b"01", 144), (b"03", 140)]
)
def test_rigol_bin(tmp_path, version, header_bytes):
    data = rigol_bin(version, header_bytes)
    capture = read(tmp_path, data)
    np.testing.assert_array_equal(capture.samples, VOLTS[0] + 1j * VOLTS[1])
    assert capture.sample_rate == 1e9
    for name in ("3", "CH3"):
        np.testing.assert_array_equal(read(tmp_path, data, variable=name).samples, VOLTS[1])
    with pytest.raises(ValueError, match="longer than its 3 waveforms"):
        read(tmp_path, 2 * data)


@pytest.mark.parametrize("count", [1000, 4000, 10000])
def test_rigols_faulty_firmware_is_named(tmp_path, count):
    """Whatever bytes follow, its header tells of 1,000 floats that are 1 ps apart."""
    head = struct.pack("<4sII4I16xd", b"RG01", 4168, 1, 144, 1, 1, 1000, np.float32(1e-12))
    data = head.ljust(156, b"\0") + struct.pack("<IHHI", 12, 1, 4, 4000) + b"\x3f" * count
    with pytest.raises(ValueError, match="MSO5000 whose firmware"):
        read(tmp_path, data, partial=True)
    fast = rigol_bin(b"01", 140).replace(struct.pack("<d", 1e-9), struct.pack("<d", 1e-12))
    assert read(tmp_path, fast).sample_rate == 1e12


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rates", [{}, {"sampleRate": 1.25e6}])
def test_a_tektronix_iq_mat_counts_i_and_q_apart(tmp_path, rates):
    fields = {"waveformType": "IQ", "sampleInterval": 4e-7, "IQData": 1j * VOLTS[0], **rates}
    scipy.io.savemat(tmp_path / "x.mat", fields)
    assert kerr.read_capture(tmp_path / "x.mat").sample_rate == pytest.approx(1.25e6)
    scipy.io.savemat(
        tmp_path / "x.mat", {"waveformType": "ANALOG", "sampleInterval": 4e-7, "data": VOLTS[0]}
    )
    assert kerr.read_capture(tmp_path / "x.mat").sample_rate == pytest.approx(2.5e6)


FILES = [
    wfm(),
    trc(),
    keysight_bin(),
    isf(),
    rigol_bin(b"03", 140),
    iq_tar(CODES[:2].astype("<i2"))[:2336],
]


@pytest.mark.parametrize("data", FILES, ids=range(6))
def test_a_cut_is_an_error_wherever_it_falls(tmp_path, data):
    read(tmp_path, data + bytes(0 if data[:2] != b"x." else 2**13))
    for length in range(20, len(data), 17):
        with pytest.raises(ValueError, match=r"x: "):
            read(tmp_path, data[:length])


@pytest.mark.parametrize("data", FILES[:5], ids=range(5))
def test_a_damaged_header_is_no_crash(tmp_path, data):
    rng, refused = np.random.default_rng(2), 0
    for _ in range(300):
        spoilt = np.frombuffer(data, np.uint8).copy()
        spoilt[rng.integers(0, len(data) // 2, 8)] = rng.choice([0, 127, 128, 255], 8)
        try:
            list(read(tmp_path, spoilt.tobytes()).placed_pieces(1000))
        except ValueError:
            refused += 1
    assert refused > 10


def test_partial_reads_up_to_the_cut(tmp_path):
    np.testing.assert_array_equal(
        read(tmp_path, isf()[:-101], partial=True).samples, VOLTS[0, :149]
    )


def test_keysight_hdf5_has_a_scale_a_channel_and_numbered_segments(tmp_path):
    codes = CODES.reshape(2, 12, 25).astype(np.int16)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        for k in (1, 2):
            group = file.create_group(f"Waveforms/Channel {k}")
            group.attrs.update(XInc=1e-9, YInc=k / 4, YOrg=-k, YReference=1, NumSegments=12)
            for n, own in enumerate(codes[k - 1]):
                group[f"Channel {k} Seg{n + 1}Data"] = own
                group[f"Channel {k} Seg{n + 1}Data"].attrs["SegmentedTimeTag"] = n * 1e-6
    capture = kerr.read_capture(tmp_path / "x.h5")
    np.testing.assert_array_equal(segments(capture), codes[0] / 4 - 1 + 1j * (codes[1] / 2 - 2))
    assert places(capture) == list(range(0, 12_000, 1000))
    one = kerr.read_capture(tmp_path / "x.h5", variable="Channel 2 Seg10Data")
    np.testing.assert_array_equal(one.samples, codes[1, 9] / 2 - 2)


@pytest.mark.parametrize("data", [CODES[0].astype(np.int8), CODES[0] * 1.0, VOLTS[0]], ids=range(3))
def test_matlab_codes_become_volts_and_volts_stay(tmp_path, data):
    scipy.io.savemat(tmp_path / "x.mat", {"Channel_1": {"Data": data, "YInc": 0.25, "YOrg": 3.0}})
    np.testing.assert_array_equal(kerr.read_capture(tmp_path / "x.mat").samples, VOLTS[0])


def wav(*chunks):
    body = b"WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 1, 12000, 24000, 2, 16)
    for codes in chunks:
        body += b"kiwi\3\0\0\0abc\0data" + struct.pack("<I", 400) + codes.astype("<i2").tobytes()
    return b"RIFF" + struct.pack("<I", len(body)) + body


def test_every_data_chunk_of_a_wav_is_read(tmp_path):
    np.testing.assert_array_equal(read(tmp_path, wav(*CODES)).samples * 2**15, CODES.ravel())
    for cut in (10, 420):
        with pytest.raises(ValueError, match="cut off"):
            read(tmp_path, wav(*CODES)[:-cut])
    with pytest.raises(ValueError, match="several recordings"):
        read(tmp_path, 2 * wav(CODES[0]))
    with pytest.warns(UserWarning, match="last 400 bytes"):
        read(tmp_path, wav(CODES[0]) + CODES[1].astype("<i2").tobytes())


OCTAVE = """# Created by Octave 8.4.0
# name: note
# type: string
# elements: 1
# length: 3
1 2

# name: scope
# type: scalar struct
# ndims: 2
 1 1
# length: 2
# name: fs
# type: scalar
48000

# name: rx
# type: complex matrix
# rows: 1
# columns: 3
 (1,2) (3,-4) (5e-1,6)

# name: codes
# type: int8 matrix
# ndims: 2
 3 2
 1
 2
 3
 4
 5
 6
"""


def test_octave_text_has_variables(tmp_path):
    data = OCTAVE.encode()
    capture = read(tmp_path, data, variable="scope.rx")
    assert (capture.samples.tolist(), capture.sample_rate) == ([1 + 2j, 3 - 4j, 0.5 + 6j], 48000)
    assert (read(tmp_path, data, variable="codes").samples * 128).tolist() == [
        1 + 4j,
        2 + 5j,
        3 + 6j,
    ]
    with pytest.raises(ValueError, match="several arrays"):
        read(tmp_path, data)
    with pytest.raises(ValueError, match="codes has 5 numbers, not 6"):
        read(tmp_path, data[:-3], variable="codes")


def test_nothing_is_joined_or_left_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="line 4: the rows above and below"):
        read(tmp_path, b"# first\n1.5,2\n0.5,4\n# second\n1,2\n3,4\n")
    np.save(saved := io.BytesIO(), VOLTS[0])
    with pytest.warns(UserWarning, match="after its array"):
        read(tmp_path, 2 * saved.getvalue())
    with pytest.raises(ValueError, match="holds 2 rows, and its header says 3"):
        read(tmp_path, b"Model,MSO64\nRecord Length,3\nTIME,CH1\n0,0.5\n1e-9,0.25\n")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "ok,{i},{q}"),
        ("q,label,i\n", "{q},point {k},{i}"),
        ("Sample Rate,1000\nwhen,i,q\n", "2024-05-01 12:00:00,{i},{q}"),
        ("i;q;state\n", "{i};{q};fine, really"),
        ("name i q\n", "s{k} {i} {q}"),
    ],
)
def test_a_column_of_words_is_skipped(tmp_path, header, row):
    rows = [row.format(k=k, i=i, q=q) for k, (i, q) in enumerate(VOLTS[:2].T)]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        capture = read(tmp_path, (header + "\n".join(rows)).encode())
    np.testing.assert_array_equal(capture.samples, VOLTS[0] + 1j * VOLTS[1])
    assert capture.sample_rate == (1000 if "Rate" in header else None)
    rows[9] = row.format(k=9, i="oops", q=1)
    with pytest.raises(ValueError, match="'oops'"):
        read(tmp_path, (header + "\n".join(rows)).encode())


@pytest.mark.parametrize(("last", "cause"), [(b"Total,5,15", "sums up"), (b"c", "has 1 values")])
def test_a_labelled_row_that_is_no_sample_is_refused(tmp_path, last, cause):
    with pytest.raises(ValueError, match=f"line 21: {cause}"):
        read(tmp_path, b"a,0.5,1.5\nb,2.5,0.5\n" * 10 + last)


def test_words_that_name_channels_draw_a_warning(tmp_path):
    with pytest.warns(UserWarning, match=r"column 1 seems to name channels \(X, Y\)"):
        read(tmp_path, b"X,0.5,1.5\nY,2.5,0.5\n" * 10)
