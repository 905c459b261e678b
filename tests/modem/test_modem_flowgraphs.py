# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem in flowgraphs."""

import gc
import itertools
import time

import numpy as np
import pmt
import pytest
import random_outages
from gated import running
from gnuradio import blocks, gr, kerr
from helpers import finish, messages, source, wait_until
from random_outages import CODE, plain_link

LINK = plain_link()


def post(sender, data):
    sender.to_basic_block()._post(pmt.intern("pdus"), data)


def pdu(packet):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), list(packet)))


def packets_in(debug):
    stored = (debug.get_message(k) for k in range(debug.num_messages()))
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in stored]


def listening(top, receiver):
    pdus, status = blocks.message_debug(), blocks.message_debug()
    top.msg_connect(receiver, "pdus", pdus, "store")
    top.msg_connect(receiver, "status", status, "store")
    return pdus, status


@pytest.mark.parametrize("most_items", [1000, 100_000_000])
def test_it_gives_what_arrays_give(most_items):
    run = random_outages.draw(3, frames=4, outages=1, kinds=["noise"], polarizations=2)
    receiver, top = kerr.modem_receiver(run.link, run.code, input_sps=run.sps), gr.top_block()
    packets, points = receiver.process(run.samples, all_outputs=True)
    sink = blocks.vector_sink_c()
    top.connect(source(run.samples), receiver, sink)
    pdus, status = listening(top, receiver)
    finish(top, most_items)
    assert packets_in(pdus) == packets
    np.testing.assert_array_equal(np.array(sink.data(), np.complex64), points)
    said = messages(status)
    assert said[-1]["packets_lost"] == receiver.status["packets_lost"] > 0
    assert [key for key, _ in itertools.groupby(each["locked"] for each in said)][-3:] == [1, 0, 1]
    assert all(np.isnan(each["snr_db"]) for each in said if not each["locked"])


class SlowRadio(gr.sync_block):
    """A sink that takes samples only up to its `limit`."""

    def __init__(self, limit):
        super().__init__("radio", [np.complex64], None)
        self.limit, self.parts, self.taken = limit, [], 0

    def work(self, inputs, _):
        self.parts.append(inputs[0][: self.limit - self.taken].copy())
        self.taken += len(self.parts[-1])
        time.sleep(0.002 * (self.taken == self.limit))
        return len(self.parts[-1])


def test_it_idles_and_a_lone_packet_has_left_within_three_frames():
    sender, top = kerr.modem_transmitter(LINK, CODE), gr.top_block()
    frame = 2 * sender.frame_periods
    radio = SlowRadio(int(5.05 * frame))  # the worst time: its buffer holds a new frame's start
    top.connect(sender, radio)
    with running(top):
        wait_until(lambda: sender.nitems_written(0) > radio.limit + 0.9 * frame)
        post(sender, pdu(b"alone"))
        wait_until(sender.backlog_bytes)
        radio.limit += int(3.01 * frame)
        wait_until(lambda: radio.taken == radio.limit)
    receiver = kerr.modem_receiver(LINK, CODE)
    assert receiver.process(np.concatenate(radio.parts)) == [b"alone"]
    assert (receiver.status["frames"], sender.backlog_bytes()) == (8, 0)


def test_live_changes_and_bad_messages_cost_no_packet(capfd):
    top, link = gr.top_block(), LINK
    sender, receiver = kerr.modem_transmitter(link, CODE), kerr.modem_receiver(link, CODE)
    top.connect(sender, receiver)
    pdus, status = listening(top, receiver)
    top.start()
    packets = [bytes([k]) * 3000 for k in range(6)]
    for count, packet in enumerate(packets, 1):
        post(sender, pdu(packet))
        wait_until(lambda count=count: pdus.num_messages() == count)
        link = link.replace(power_dbm=link.power_dbm + 0.2)
        for block in (sender, receiver):
            block.set_link(link)
            with pytest.raises(ValueError, match="constellation: cannot change"):
                block.set_link(link.replace(constellation="qpsk"))
    post(sender, pmt.intern("text"))
    wait_until(lambda: messages(status)[-1]["packets_lost"] == 1)
    top.stop()
    top.wait()
    assert packets_in(pdus) == packets
    assert sender.backlog_bytes() == 0
    assert "pdus: dropped a message that is not a PDU of bytes" in "".join(capfd.readouterr())


def test_blocks_that_nothing_refers_to_go_on_and_each_transmitter_is_new():
    def waveform():
        top, sink = gr.top_block(), blocks.vector_sink_c()
        sender = kerr.modem_transmitter(LINK, CODE)
        top.connect(sender, blocks.head(gr.sizeof_gr_complex, 110_000), sink)
        post(sender, pdu(b"the same"))
        assert sender.backlog_bytes() == 0  # until the flowgraph has taken the message
        del sender
        gc.collect()
        finish(top)
        return np.array(sink.data(), np.complex64)

    top, receiver = gr.top_block(), kerr.modem_receiver(LINK, CODE)
    top.connect(source(np.append(waveform(), waveform())), receiver)
    pdus, _ = listening(top, receiver)
    del receiver
    gc.collect()
    finish(top)
    assert packets_in(pdus) == [b"the same"] * 2


def test_another_code_draws_a_warning(capfd):
    top, receiver = gr.top_block(), kerr.modem_receiver(LINK, "dvb-s2:4/5")
    head = blocks.head(gr.sizeof_gr_complex, 2 * 18 * receiver.frame_periods)
    top.connect(kerr.modem_transmitter(LINK, CODE), head, receiver)
    finish(top)
    assert "".join(capfd.readouterr()).count("the transmitter has another code") == 1
