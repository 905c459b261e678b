# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels on one core, beside NumPy and OptiCommPy."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from comparison import Comparison, Peers, check_agreement, in_pieces, received
from gnuradio import kerr
from gr_kerr._design import memoryless, receive, transmit
from gr_kerr._model.link import grid_of, signal_of
from gr_kerr._receivers import table
from timing import median_seconds

LINK = kerr.Link(power_dbm=2)


def receivers(peers: Peers) -> Iterator[Comparison]:
    y = received(LINK, 300_000)  # 240 MB, so it comes from memory and not from a cache
    templates = receive.level_templates(LINK) / (LINK.sps * np.sqrt(LINK.power_w))
    peer = peers.run("numpy.correlators", y=y, templates=templates.astype(np.complex64))
    (ours,) = receive.ss_demod(LINK).run([y])
    check_agreement(np.allclose(ours, peer["answer"], atol=1e-5), "correlators")
    read_seconds = peers.run("numpy.memory", y=y)["seconds"]
    for name in ("ss-map", "mxm-ts"):
        seconds = median_seconds(partial(table.receiver(LINK, name).run, [y]))
        share = f"{read_seconds / seconds:.0%} of memory's {y.nbytes / read_seconds / 1e9:.0f} GB/s"
        rates = y.size / seconds / 1e6, y.size / peer["seconds"] / 1e6
        yield Comparison(
            f"Whole `{name}` receiver", "MS/s", rates[0], "NumPy product", rates[1], share
        )


def channel(peers: Peers) -> Iterator[Comparison]:
    symbols = (transmit.symbol_source(grid_of(LINK), 0, c).run(steps=80_000) for c in (0, 1))
    x, other = (kerr.modulator(LINK).process(*s) for s in symbols)
    variance, kernel = LINK.n0 * LINK.sample_rate, memoryless.channel(LINK, 0)
    peer = peers.run(
        "numpy.channel", x=x, other=other, eta=LINK.eta, deviation=np.sqrt(variance / 2)
    )
    # The noises are independent, so the outputs differ by twice the variance, and by nothing else.
    difference = np.mean(abs(kernel.run([x, other])[0] - peer["answer"]) ** 2, dtype=float)
    check_agreement(abs(difference / (2 * variance) - 1) < 5 / np.sqrt(len(x)), "channel")
    seconds = median_seconds(partial(in_pieces, kernel, [x, other], 2**16))
    rates = len(x) / seconds / 1e6, len(x) / peer["seconds"] / 1e6
    yield Comparison("Memoryless channel with noise", "MS/s", rates[0], "NumPy", rates[1])


def detectors(peers: Peers) -> Iterator[Comparison]:
    (v,) = receive.mfs_demod(LINK).run([received(LINK, 200_000)])
    search, nearest = receive.phase_recovery(signal_of(LINK)), receive.md_detector(signal_of(LINK))
    for work, function, kernel, inputs in (
        ("Phase search", "opticommpy.phase_search", search, [np.pad(v, 4)]),
        ("MD detection", "opticommpy.detect", nearest, [v]),
    ):
        peer, (answer,) = peers.run(function, v=v, points=LINK.points), kernel.run(inputs)
        if kernel is search:  # its phases start at 0, and ours at -pi/4
            same = abs((answer / v) ** 4 - np.exp(4j * peer["answer"])) < 1e-3
        else:
            same = answer == peer["answer"]
        check_agreement(same.mean() > 0.999, work)
        rates = len(v) / median_seconds(partial(kernel.run, inputs), 21), len(v) / peer["seconds"]
        yield Comparison(work, "Msym/s", rates[0] / 1e6, "OptiCommPy", rates[1] / 1e6)
