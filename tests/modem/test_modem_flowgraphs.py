# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem in flowgraphs."""

import gc
import itertools
import time

import numpy as np
import pmt
import pytest
import random_outages
from gated import Gate, running
from gnuradio import blocks, gr, kerr
from helpers import finish, messages, source, wait_until
from random_outages import CODE, plain_link, with_noise

LINK = plain_link()


def post(sender, data):
    sender.to_basic_block()._post(pmt.intern("pdus"), data)


def pdu(packet):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), list(packet)))


def packets_in(debug):
    stored = (debug.get_message(k) for k in range(debug.num_messages()))
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in stored]


def radio_pace():
    """Or the receiver's large buffer would fill, and take long to work through."""
    return blocks.throttle(gr.sizeof_gr_complex, 1.5e6)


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


@pytest.mark.parametrize(("name", "code"), [("16qam", CODE), ("256qam", None)])
def test_it_idles_and_a_lone_packet_has_left_within_three_frames(name, code):
    link = plain_link(constellation=name)
    sender, top = kerr.modem_transmitter(link, code), gr.top_block()
    frame = 2 * sender.frame_periods
    radio = SlowRadio(int(5.4 * frame))  # a bad time: its buffer holds a new frame's start
    top.connect(sender, radio)
    with running(top):
        wait_until(lambda: sender.nitems_written(0) > 6 * frame)
        post(sender, pdu(b"alone"))
        wait_until(sender.backlog_bytes)
        radio.limit += 3 * frame
        wait_until(lambda: radio.taken == radio.limit)
    receiver = kerr.modem_receiver(link, code)
    assert receiver.process(np.concatenate(radio.parts)) == [b"alone"]
    assert (receiver.status["frames"], sender.backlog_bytes()) == (8, 0)


def test_live_changes_and_bad_messages_cost_no_packet(capfd):
    top, link = gr.top_block(), LINK
    sender, receiver = kerr.modem_transmitter(link, CODE), kerr.modem_receiver(link, CODE)
    top.connect(sender, radio_pace(), receiver)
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


def test_a_retune_or_an_unlock_keeps_what_it_knows():
    """The waveform is a loop, whose packets must come once."""
    link, packets = plain_link(symbol_rate=1e6, sps=4), [b"one", b"two"]
    top, receiver = gr.top_block(), kerr.modem_receiver(link, CODE)
    samples = kerr.modem_transmitter(link, CODE).process(packets)
    top.connect(source(samples, repeat=True), radio_pace(), receiver)
    pdus, status = listening(top, receiver)

    def hear_two_more_frames():
        def frames():
            count = status.num_messages()
            return pmt.to_python(status.get_message(count - 1))["frames"] if count else 0

        before = frames()
        wait_until(lambda: frames() >= before + 2)

    with running(top):
        hear_two_more_frames()
        top.lock()
        top.unlock()
        hear_two_more_frames()
        receiver.set_link(link.replace(frequency_offset_hz=0.25e6))
        hear_two_more_frames()
    assert packets_in(pdus) == packets


def test_a_packet_does_not_wait_for_input_that_never_comes():
    link = plain_link(constellation="128qam")  # whose frames take long to decode
    sender, top = kerr.modem_transmitter(link, CODE), gr.top_block()
    samples = sender.process([b"first", bytes(sender.frame_bytes)])
    gate = Gate(samples, 2 * (1100 + sender.frame_periods + 16_000))
    top.connect(gate, receiver := kerr.modem_receiver(link, CODE))
    pdus, _ = listening(top, receiver)
    with running(top):
        wait_until(pdus.num_messages)
    assert packets_in(pdus) == [b"first"]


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


@pytest.mark.parametrize("code", ["dvb-s2:4/5", "dvb-s2:1/2"], ids=["as long", "longer"])
def test_another_codes_frames_draw_a_warning(code, capfd):
    top, sender = gr.top_block(), kerr.modem_transmitter(LINK, CODE)
    receiver = kerr.modem_receiver(LINK, code)
    top.connect(sender, blocks.head(gr.sizeof_gr_complex, 2 * 18 * sender.frame_periods), receiver)
    _, status = listening(top, receiver)
    finish(top)
    assert "".join(capfd.readouterr()).count("the transmitter has another code") == 1
    assert "no header" not in [each.get("failure") for each in messages(status)]


def test_the_ports_rates_forget_a_bad_time():
    sender, rng = kerr.modem_transmitter(LINK, CODE), np.random.default_rng(0)
    bad, good = np.array_split(sender.process([bytes(12 * sender.frame_bytes)]), 2)
    samples = np.append(with_noise(rng, bad, 9), with_noise(rng, good, 11.5))
    top, receiver = gr.top_block(), kerr.modem_receiver(LINK, CODE)
    top.connect(source(samples), receiver)
    _, status = listening(top, receiver)
    finish(top)
    last = messages(status)[-1]
    assert (last["frames_failed"], last["post_fec_ber"]) == (6, 0)
    assert last["snr_db"] == pytest.approx(11.4, abs=0.45)  # 4.5 standard errors
