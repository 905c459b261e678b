# SPDX-License-Identifier: GPL-3.0-or-later
"""Changing the link while a flowgraph runs."""

import gc
import threading

import numpy as np
import pmt
import pytest
from gated import running
from gnuradio import blocks, kerr
from helpers import SIGMAS, SIX, Chain, finish, messages, reference_counts, wait_until, z_score

# SS-MAP makes no errors on any of these, but fails on nearly all symbols made for another.
CLEAN = kerr.Link(power_dbm=14)
CHANGES = [{"power_dbm": 19}, {"gamma_per_w_km": 2}, {"noise_figure_db": 3}, {"power_dbm": 16}]


def send(block, message):
    block.to_basic_block()._post(pmt.intern("link"), message)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("by_message", [False, True])
def test_symbols_in_flight_add_no_errors(order, by_message):
    chain, log, link = Chain(CLEAN, ["ss-map"]), blocks.message_debug(), CLEAN
    probe = chain.probes["ss-map"]
    chain.top.msg_connect(probe, "stats", log, "store")
    with running(chain.top):
        for change in CHANGES:
            wait_until(lambda: probe.symbols() > 300_000)
            before, seen, link = probe.symbols(), log.num_messages(), link.replace(**change)
            for block in chain.blocks[::order]:
                if by_message:
                    send(block, pmt.to_pmt(change))
                else:
                    block.set_link(link)
                assert probe.errors() == 0
            wait_until(lambda n=before, k=seen: any(m["symbols"] < n for m in messages(log)[k:]))
        wait_until(lambda: probe.symbols() > 300_000)
    assert {block.link for block in chain.blocks} == {link}
    assert {message["errors"] for message in messages(log)} == {0}
    assert [*dict.fromkeys(message["power_dbm"] for message in messages(log))] == [14, 19, 16]


def test_after_a_storm_of_changes_the_ser_is_the_last_links():
    chain = Chain(kerr.Link(), SIX)

    def storm(seed):
        rng = np.random.default_rng(seed)
        for _ in range(300):
            link = kerr.Link(power_dbm=rng.uniform(-10, 20), gamma_per_w_km=rng.uniform(0.1, 1.3))
            chain.blocks[rng.integers(len(chain.blocks))].set_link(link)

    with running(chain.top):
        threads = [threading.Thread(target=storm, args=(seed,)) for seed in range(3)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        for block in chain.blocks:
            block.set_link(kerr.Link(power_dbm=-3))
        for probe in chain.probes.values():
            probe.reset()
        wait_until(lambda: min(probe.symbols() for probe in chain.probes.values()) > 200_000)
    for name, probe in chain.probes.items():
        z = z_score(probe.errors(), probe.symbols(), *reference_counts("memoryless")[-3, name])
        assert abs(z) < SIGMAS * (2 if name == "mfs-pr" else 1), name


def test_a_deliberate_mismatch_is_counted():
    chain = Chain(CLEAN, ["ss-map"])
    probe = chain.probes["ss-map"]
    with running(chain.top):
        wait_until(probe.symbols)
        chain.channel.set_link(CLEAN.replace(gamma_per_w_km=0))
        wait_until(lambda: probe.symbols() > 50_000 and probe.errors() > 0)
    assert probe.ser() > 0.5


def test_the_fibre_can_change_while_running():
    link = kerr.Link(sps=24, gamma_per_w_km=0, power_dbm=10, beta2_ps2_km=-1.27)
    chain = Chain(link, ["mfs-md"], channel=kerr.split_step_channel)
    probe = chain.probes["mfs-md"]
    with running(chain.top):
        for beta2 in (-21.7, 0):
            wait_until(lambda: probe.symbols() > 30_000)
            for block in chain.blocks:
                block.set_link(link.replace(beta2_ps2_km=beta2))
            probe.reset()
        wait_until(lambda: probe.symbols() > 30_000)
    assert probe.errors() == 0


@pytest.mark.parametrize("channel", [kerr.memoryless_channel, kerr.split_step_channel])
def test_a_message_reaches_blocks_that_python_has_forgotten(channel):
    link = kerr.Link(sps=24, gamma_per_w_km=0, power_dbm=10)
    chain = Chain(link, ["mfs-md"], channel=channel)
    strobe = blocks.message_strobe(pmt.cons(pmt.intern("noise_figure_db"), pmt.to_pmt(40.0)), 20)
    chain.top.msg_connect(strobe, "strobe", chain.channel, "link")
    chain.blocks = chain.channel = None
    gc.collect()
    with running(chain.top):
        wait_until(lambda: chain.probes["mfs-md"].errors() > 1000)
    assert chain.probes["mfs-md"].ser() > 0.5


def test_a_refused_change_leaves_the_old_link_running(capfd):
    chain = Chain(CLEAN, ["ss-map"])
    probe, receiver = chain.probes["ss-map"], chain.blocks[-1]
    with running(chain.top):
        for block in chain.blocks:
            with pytest.raises(ValueError, match="sps: cannot change from 100 to 50"):
                block.set_link(CLEAN.replace(sps=50))
        assert not receiver.try_link(CLEAN.replace(interferers=2))
        for message in ({"sps": 50}, {"power_dbm": float("nan")}, {"colour": 1}, 3):
            send(receiver, pmt.to_pmt(message))
        before = probe.symbols()
        wait_until(lambda: probe.symbols() > before + 500_000)
    assert (receiver.link, probe.errors()) == (CLEAN, 0)
    assert "".join(capfd.readouterr()).count("kept the old link") == 5
    assert kerr.grc.changed_link(CLEAN, {"sps": 50}) is CLEAN


def test_a_vector_length_cannot_change():
    demodulator = kerr.ss_demod(CLEAN)
    with pytest.raises(ValueError, match="vector length"):
        demodulator.set_link(CLEAN.replace(interferer_power_dbm=0))
    assert demodulator.link == CLEAN


def test_grc_changes_all_blocks_or_none():
    link = kerr.Link(sps=32, interferer_power_dbm=0, beta2_ps2_km=-1.27)
    fields = {"sps": 32, "interferer_power_dbm": 0, "beta2_ps2_km": -1.27, "power_dbm": 1}
    fiber, demodulator = kerr.fiber(link), kerr.ss_demod(link)
    assert kerr.grc.changed_link(link, fields) is link  # it would have 9 levels
    del demodulator
    assert kerr.grc.changed_link(link, fields).power_dbm == 1
    assert kerr.grc.changed_link(link, {**fields, "power_dbm": 40}) is fiber.link


def test_a_change_before_the_start_costs_no_symbols():
    chain = Chain(CLEAN, ["mfs-pr"], 5000)
    for block in chain.blocks:
        block.set_link(kerr.Link(power_dbm=-2))
    finish(chain.top)
    (row,) = kerr.sweep(CLEAN, [-2], receivers="mfs-pr", symbols=5000).rows
    assert (chain.probes["mfs-pr"].symbols(), chain.probes["mfs-pr"].errors()) == (5000, row.errors)
