# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that carry a file, a picture or datagrams over a modem."""

import contextlib
import gc
import hashlib
import os
import socket
import struct
import time
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, kerr
from gnuradio.kerr import _picture, qtgui, transfer
from gnuradio.kerr._picture import mandelbrot
from gnuradio.kerr._transfer import ends
from helpers import free_port, wait_until
from matplotlib.image import imsave

LINK = kerr.Link(pulse="rrc", sps=2, spans=0, interferers=0)


def packets_of(data, size=None):
    """By the manual's table."""
    head = b"KRF1" + hashlib.sha256(data).digest() + struct.pack("<Q", size or len(data))
    pieces = [data[at : at + 2048] for at in range(0, len(data), 2048)] or [b""]
    return [head + struct.pack("<Q", k) + each.ljust(2048, b"\0") for k, each in enumerate(pieces)]


def give(block, packets):
    for packet in packets:
        pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), [*packet]))
        block._handlers["pdus"](pdu)


@contextlib.contextmanager
def sending(make_sender, sink=None, samples_per_s=1e6):
    """Through both ends of a modem to `sink`; or with none, to a list of the sender's packets."""
    top, transmitter, log = gr.top_block(), kerr.modem_transmitter(LINK), blocks.message_debug()
    sender = make_sender(transmitter)
    far_end = kerr.modem_receiver(LINK) if sink else blocks.null_sink(8)
    top.connect(transmitter, blocks.throttle(8, samples_per_s), far_end)
    top.msg_connect(sender, "pdus", transmitter, "pdus")
    top.msg_connect(*((far_end, "pdus", sink, "pdus") if sink else (sender, "pdus", log, "store")))
    top.start()
    try:
        yield lambda: [ends.bytes_in(log.get_message(k)) for k in range(log.num_messages())]
    finally:
        top.stop()
        top.wait()


@pytest.mark.parametrize("size", [0, 1, 2048, 2049, 100_003])
def test_the_file_is_written_by_its_last_chunk_in_any_order(tmp_path, size):
    random = np.random.default_rng(size)
    packets = packets_of(data := random.bytes(size))
    random.shuffle(packets)
    receiver = transfer.file_receiver(tmp_path / "out")
    give(receiver, [b"", bytes(2100), *packets[1:], *packets[1:]])
    assert (receiver.wait(0), os.listdir(tmp_path)) == (False, [])
    assert "out: was not written" in receiver.shortfall()
    give(receiver, [packets[0], *packets_of(b"too late")])
    assert (receiver.wait(0), receiver.shortfall(), os.listdir(tmp_path)) == (True, None, ["out"])
    assert (tmp_path / "out").read_bytes() == data


@pytest.mark.parametrize("first_size", [5000, 9000])
def test_two_files_are_never_mixed(tmp_path, capsys, first_size):
    first, second = packets_of(b"a" * first_size), packets_of(b"b" * 5000)
    receiver = transfer.file_receiver(tmp_path / "out")
    give(receiver, first[1:] + second[:2])
    assert not receiver.wait(0)
    give(receiver, second[2:])
    assert (tmp_path / "out").read_bytes() == b"b" * 5000
    assert "Another file" in capsys.readouterr().out


def test_a_false_chunk_costs_a_pass(tmp_path):
    packets, receiver = packets_of(bytes(5000)), transfer.file_receiver(tmp_path / "out")
    give(receiver, [packets[0][:-1] + b"!", *packets[1:]])
    assert os.listdir(tmp_path) == []
    give(receiver, packets)
    assert (tmp_path / "out").read_bytes() == bytes(5000)


def test_an_output_is_replaced_only_if_asked_and_only_by_a_whole_file(tmp_path):
    late = transfer.file_receiver(path := tmp_path / "out")
    path.write_text("mine")
    give(late, packets_of(b"new"))
    assert late.wait(0)
    assert "out: exists" in late.shortfall()
    with pytest.raises(OSError, match="out: exists"):
        transfer.file_receiver(path)
    receiver, packets = transfer.file_receiver(path, overwrite=True), packets_of(bytes(3000))
    give(receiver, packets[:1])
    assert path.read_text() == "mine"
    give(receiver, packets[1:])
    assert path.read_bytes() == bytes(3000)


def test_a_file_too_large_for_the_disk_is_refused_at_its_first_chunk(tmp_path):
    receiver = transfer.file_receiver(tmp_path / "out")
    give(receiver, packets_of(b"start", size=2**60))
    assert receiver.wait(0)
    assert "out: cannot be written (it needs 2,305,843" in receiver.shortfall()


def test_bad_arguments_are_named(tmp_path):
    transmitter = kerr.modem_transmitter(LINK)
    os.mkfifo(pipe := tmp_path / "pipe")
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        for block, arguments, reason in [
            (transfer.file_sender, (transmitter, tmp_path / "none"), "none: cannot be read"),
            (transfer.file_sender, (transmitter, pipe), "pipe: is not a plain file"),
            (transfer.file_sender, (transmitter, 3), "file: must be a path"),
            (transfer.file_sender, (LINK, b""), "transmitter: must be a modem_transmitter"),
            (transfer.file_receiver, (tmp_path / "no" / "out",), "out: cannot be written"),
            (transfer.file_receiver, (tmp_path,), "is not the name of a plain file"),
            (transfer.udp_sender, (transmitter, taken.getsockname()[1]), "address: .* in use"),
            (transfer.udp_receiver, (70_000,), "address: must be a UDP port"),
            (qtgui.picture_sender, (transmitter, __file__), "is not a picture"),
        ]:
            with pytest.raises((ValueError, OSError), match=reason):
                block(*arguments)


def test_the_sender_goes_round_and_follows_a_change(tmp_path):
    old, new = np.random.default_rng(0).bytes(5000), b"new"
    (path := tmp_path / "in").write_bytes(old)
    with sending(lambda transmitter: transfer.file_sender(transmitter, path)) as sent:
        wait_until(lambda: len(sent()) >= 6)
        path.write_bytes(new)
        wait_until(lambda: packets_of(new)[0] in sent())
        path.rename(tmp_path / "in~")  # as an editor saves
        count = len(sent())
        wait_until(lambda: len(sent()) > count)
        path.write_bytes(b"wen")
        wait_until(lambda: packets_of(b"wen")[0] in sent())
    start = packets_of(old).index(sent()[0])
    assert sent()[:6] == (3 * packets_of(old))[start : start + 6]


def test_the_sender_waits_for_a_slow_link_and_can_be_freed():
    made = []

    def make(transmitter):
        made.append(transfer.file_sender(transmitter, bytes(10**6)))
        return made[0]

    with sending(make, samples_per_s=1e4) as sent:
        wait_until(sent)
        time.sleep(0.5)
        reference = weakref.ref(made.pop())
    assert len(sent()) < 250  # unpaced, it would be 800
    gc.collect()
    assert reference() is None


def test_datagrams_beyond_the_backlog_are_dropped():
    port = free_port(socket.SOCK_DGRAM)
    with (
        sending(lambda each: transfer.udp_sender(each, port), samples_per_s=1e4) as sent,
        socket.socket(type=socket.SOCK_DGRAM) as user,
    ):
        for _ in range(40):
            user.sendto(bytes(60_000), ("127.0.0.1", port))
            time.sleep(0.01)
        wait_until(lambda: len(sent()) >= 2**20 / 60_000)
    assert len(sent()) < 30


def test_a_picture_of_any_shape_crosses_the_modem(tmp_path):
    imsave(tmp_path / "tall.png", np.full((400, 200, 3), (200, 100, 0), np.uint8))
    expected = np.full((192, 256, 3), 255)
    expected[:, 80:176] = 200, 100, 0
    display, seen = qtgui.picture_display(), np.zeros((192, 256, 3), bool)

    def is_all_seen():
        np.logical_or(seen, display.pixels() == expected, out=seen)
        return seen.all()

    with sending(lambda each: qtgui.picture_sender(each, tmp_path / "tall.png"), display):
        wait_until(is_all_seen)


def test_lost_rows_stay_dark_and_a_silence_dims_all(monkeypatch):
    monkeypatch.setattr(_picture, "monotonic", lambda: now_s)
    now_s = 0
    picture, display = mandelbrot(), qtgui.picture_display()
    packets = packets_of(picture.tobytes())
    give(display, [*packets, *packets[:3], *packets[6:], *packets_of(b"no picture")])
    picture[8:16] //= 3  # three chunks are eight rows
    assert np.array_equal(display.pixels(), picture)
    now_s += 2
    assert np.array_equal(display.pixels(), picture // 3)
    for silence_s, first in (0, 0), (2, 3), (2, 9):  # a slow link, and then an outage
        now_s += silence_s
        give(display, packets[first : first + 3])
        lit = (display.pixels() == mandelbrot()).all(axis=(1, 2))
        assert [*np.flatnonzero(lit)] == [*{0: range(8), 3: range(16), 9: range(24, 32)}[first]]


def test_the_status_in_a_line_and_in_the_readout():
    rates = {"snr_db": 12.34, "pre_fec_ber": 0.031, "post_fec_ber": 0.0}
    locked = {"locked": 1.0, **rates, "packets": 1200.0, "packets_lost": 3.0, "frames_failed": 7.0}
    lost = locked | dict.fromkeys(rates, np.nan) | {"locked": 0.0, "failure": "no header"}
    assert ends.link_text(locked) == (
        "SNR 12.3 dB, BER 3.1e-2 before FEC and 0 after, 7 frames failed, 3 packets lost"
    )
    assert ends.link_text(lost) == "no lock: no header"
    readout = qtgui.readout([""], [*rates, "packets", "packets_lost", "frames_failed"])
    for status, texts in [
        (locked, ["12.3 dB", "3.1e-2", "0", "1,200", "3", "7"]),
        (lost, ["\N{EN DASH}", "no lock", "no lock", "1,200", "3", "7"]),
    ]:
        readout._handlers["in"](pmt.to_pmt(status))
        assert [*readout.texts()[0].values()] == texts
