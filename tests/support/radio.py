# SPDX-License-Identifier: GPL-3.0-or-later
"""Framed signals, and what the path between two radios does to them."""

import numpy as np
import oracle
from gnuradio import kerr
from gr_kerr._design import memoryless, pilots, transmit
from gr_kerr._model.link import grid_of
from gr_kerr._receivers import table
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

LINK = kerr.Link(sps=16, power_dbm=2)
FRAMING, FRAME_SAMPLES = pilots.Framing(), (1280 + 64) * 16


def whole(kernel, array):
    stream = kernel.open()
    return np.concatenate([stream.push([array])[0], stream.finish()[0]]), stream.take_reports()


def framed(symbols, link=LINK):
    """Sent symbols, the channel's output, and a mask of its symbols that are payload."""
    sent, other = (
        transmit.symbol_source(grid_of(link), 0, c).run(steps=2 * symbols + 128)[0] for c in (0, 1)
    )
    with_pilots, _ = whole(pilots.framer(link, FRAMING), sent[:symbols])
    inputs = [
        transmit.modulator(grid_of(link)).run([x])[0]
        for x in (with_pilots, other[: len(with_pilots)])
    ]
    is_payload = np.arange(len(with_pilots)) % 1344 >= 64
    is_payload[-64:] = False
    return sent[:symbols], memoryless.channel(link, 0).run(inputs)[0], is_payload


def impair(waveform, delay, gain, offset=0.0, ppm=0.0, link=LINK):
    """Resamples through a 16-fold oversampled copy, so it shares nothing with the product."""
    variance = link.n0 * link.sample_rate
    margin = oracle.noise(np.random.default_rng(1), int(delay) + 300, variance).astype(np.complex64)
    padded = np.concatenate([margin[: int(delay)], waveform, margin[-300:]])
    times = np.arange(len(padded) - 200) / (1 + ppm * 1e-6) - delay % 1
    # The filter of resample_poly(x, 16, 1), by phase. As a product it is much faster.
    taps = np.pad(16 * signal.firwin(321, 1 / 16, window=("kaiser", 5)), (0, 16))
    phases = taps[np.add.outer(np.arange(320, -1, -16), np.arange(17))].astype(np.complex64)
    windows = sliding_window_view(np.pad(padded, 10).astype(np.complex64), 21)
    result = np.empty(len(times), np.complex64)
    for first in range(0, len(times), 4096):
        wanted = times[first : first + 4096]
        steps = np.maximum(16 * wanted, 0)
        sample, phase = np.divmod(steps.astype(int), 16)
        dense, rows = windows[sample] @ phases, np.arange(len(wanted))
        before, after = dense[rows, phase], dense[rows, phase + 1]
        fine = before + (after - before) * (steps - np.floor(steps))
        result[first : first + 4096] = fine * gain * np.exp(2j * np.pi * offset / link.sps * wanted)
    return result


def decide(waveform, link=LINK):
    return table.receiver(link, "ss-map").run([waveform])[0]
