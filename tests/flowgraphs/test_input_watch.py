# SPDX-License-Identifier: GPL-3.0-or-later
"""The warning for an input that is not the link's own signal, in a flowgraph."""

import contextlib

import numpy as np
import pytest
from fiber_inputs import band, heard
from gnuradio import analog, blocks, gr, kerr
from helpers import source, through, wait_until

LINK = kerr.Link(
    pulse="rrc", sps=4, symbol_rate=32e9, interferers=0, span_km=80, beta2_ps2_km=-21.7, power_dbm=0
)
WEAK = LINK.replace(power_dbm=-15)
OWN = band(LINK, 5000)


@pytest.fixture
def logged(capfd):
    lines = []

    def so_far():
        lines.extend("".join(capfd.readouterr()).splitlines())
        return [line for line in lines if "where the link's signal" in line]

    return so_far


@contextlib.contextmanager
def running(*parts):
    """Gives a function that waits for more samples than all the buffers hold."""
    top = gr.top_block()
    top.connect(*parts, blocks.null_sink(8))

    def flow():
        goal = parts[-1].nitems_written(0) + 1_000_000
        wait_until(lambda: parts[-1].nitems_written(0) > goal)

    top.start()
    try:
        yield flow
    finally:
        top.stop()
        top.wait()


@pytest.mark.parametrize(
    "make", [kerr.fiber, kerr.split_step_channel, kerr.memoryless_channel, kerr.back_propagation]
)
@pytest.mark.parametrize("samples", [100, len(OWN)])
def test_it_says_what_an_array_does(logged, make, samples):
    through(make(LINK), OWN[:samples])
    assert logged() == []
    expected, (text,) = heard(make(LINK), 400 * OWN[:samples])
    np.testing.assert_array_equal(through(make(LINK), 400 * OWN[:samples], max_items=333), expected)
    (line,) = logged()
    assert make.__name__ in line
    assert line.endswith(text.removeprefix(make.__name__))


def test_once_for_each_link(logged):
    fiber = kerr.fiber(LINK)
    with running(analog.sig_source_c(1, analog.GR_COS_WAVE, 0.1, 0.03), fiber) as flow:
        flow()
        assert len(logged()) == 1
        fiber.set_link(LINK)
        flow()
        fiber.set_link(LINK.replace(power_dbm=1))
        wait_until(lambda: len(logged()) > 1)
        flow()
    assert ["line at 12.8 GHz" in line for line in logged()] == [True, True]


def test_a_refused_link_leaves_the_limits(logged):
    gain, fiber = blocks.multiply_const_cc(1), kerr.fiber(LINK)
    with running(source(OWN, repeat=True), gain, fiber) as flow:
        flow()
        assert not fiber.try_link(LINK.replace(sps=8))
        gain.set_k(10)
        flow()
    (line,) = logged()
    assert "has 0.0 dBm" in line


@pytest.mark.parametrize("order", [1, -1], ids=["source first", "fibre first"])
@pytest.mark.parametrize("make", [kerr.fiber, kerr.memoryless_channel])
def test_samples_of_the_old_power_in_flight_are_no_fault(logged, make, order):
    parts = [kerr.symbol_source(LINK), kerr.modulator(LINK), kerr.wdm_mux(LINK), make(LINK)]
    with running(*parts) as flow:
        for link in WEAK, LINK, WEAK:
            flow()
            for part in parts[::order]:
                part.set_link(link)
        flow()
    assert logged() == []


@pytest.mark.parametrize("order", [1, -1], ids=["gain first", "fibre first"])
def test_nor_are_those_of_a_stock_block(logged, order):
    gain, fiber = blocks.multiply_const_cc(1), kerr.fiber(LINK)
    changes = [lambda link: gain.set_k(np.sqrt(link.power_w / LINK.power_w)), fiber.set_link]
    with running(source(OWN, repeat=True), gain, blocks.copy(8), fiber) as flow:
        for link in WEAK, LINK, WEAK:
            flow()
            for change in changes[::order]:
                change(link)
        flow()
    assert logged() == []


def test_a_transmitter_that_changes_alone_is_a_fault(logged):
    parts = [kerr.symbol_source(WEAK), kerr.modulator(WEAK), kerr.fiber(WEAK)]
    with running(*parts) as flow:
        flow()
        parts[1].set_link(LINK)
        wait_until(logged)
    (line,) = logged()
    assert "has -15.0 dBm" in line
