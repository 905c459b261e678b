# SPDX-License-Identifier: GPL-3.0-or-later
"""The split-step fibre and back-propagation: beside the peers, over many spans, on two cores."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from comparison import Comparison, Peers, check_agreement, fiber_of
from gnuradio import blocks, gr, kerr
from gr_kerr._design import split_step
from gr_kerr._model.link import grid_of, line_of
from timing import CORES, median_seconds, on_cores

SPAN = kerr.Link.preset("long-haul", spans=1, power_dbm=2)
_STANDARD = kerr.Link(sps=32, power_dbm=8, beta2_ps2_km=-21.7)
_PERIOD, _ALLOWED_DB = 8192, -45


def _period(link: kerr.Link) -> np.ndarray:
    """One period of the whole band."""
    symbols = _PERIOD // link.sps * link.polarizations
    waveforms = [
        kerr.modulator(link, channel=c).process(
            kerr.symbol_source(link, 1, channel=c, period=symbols).process(16 * symbols)
        )
        for c in range(1 + link.interferers)
    ]
    return kerr.wdm_mux(link).process(*waveforms)[8 * _PERIOD : 9 * _PERIOD]


def _repeated(field: np.ndarray, periods: int) -> np.ndarray:
    return np.concatenate([field] * periods)


def _error_db(actual: np.ndarray, expected: np.ndarray) -> float:
    return 10 * np.log10(np.sum(abs(actual - expected) ** 2) / np.sum(abs(expected) ** 2))


def _beside_peers(work: str, link: kerr.Link, steps: range, peers: Peers) -> Iterator[Comparison]:
    field, span = _period(link), fiber_of(link)
    converged = peers.run("opticommpy.converged", field=field, **span)["answer"]

    def error_db(count: int) -> float:
        out = kerr.fiber(link, noise=False, steps=count).process(_repeated(field, 3))
        return _error_db(out[_PERIOD : 2 * _PERIOD], converged)

    fewest = next((n for n in steps if error_db(n) <= _ALLOWED_DB), None)
    check_agreement(fewest, work)
    stream, ours = _repeated(field, 64), {}
    for label, count in (("equal error", fewest), ("default", None)):
        seconds = median_seconds(
            partial(kerr.fiber(link, 0, False, steps=count).process, stream), 5
        )
        count = count or split_step.Stepping().steps_for(grid_of(link), line_of(link))
        ours[label] = len(stream) / seconds / 1e6, f"{count} steps, {error_db(count):.0f} dB"
    for peer in ["Sionna"] * peers.has_sionna + ["OptiCommPy"]:
        goal = {"converged": converged, "allowed_db": _ALLOWED_DB, "candidates": steps[::2]}
        theirs = peers.run(f"{peer.lower()}.fiber", field=field, **goal, **span)
        check_agreement(theirs["steps"], f"{work}, {peer}")
        for label, (rate, note) in ours.items():
            note += f"; the peer takes {theirs['steps']}"
            yield Comparison(f"{work}, {label}", "MS/s", rate, peer, theirs["rate"] / 1e6, note)


def manakov(peers: Peers) -> Iterator[Comparison]:
    return _beside_peers("Long-haul span", SPAN, range(120, 800, 10), peers)


def scalar(peers: Peers) -> Iterator[Comparison]:
    return _beside_peers("The paper's standard fibre", _STANDARD, range(20, 400, 2), peers)


def spans(_: Peers) -> Iterator[Comparison]:
    """Once the stream has filled the line, and with the amplifiers' noise."""
    piece, steps = (
        _repeated(_period(SPAN), 8),
        split_step.Stepping().steps_for(grid_of(SPAN), line_of(SPAN)),
    )

    def rate(count: int, pieces: int) -> float:
        stream = split_step.fiber(SPAN.replace(spans=count), 0, steps=steps).open()
        while not len(stream.push([piece])[0]):
            pass
        started = time.perf_counter()
        for _ in range(pieces):
            stream.push([piece])
        return count * pieces * len(piece) / (time.perf_counter() - started) / 1e6

    single = rate(1, 64)
    for count, pieces in ((10, 16), (100, 4)):
        yield Comparison(f"Each of {count} spans", "MS/s", rate(count, pieces), "one span", single)


def back_propagation(peers: Peers) -> Iterator[Comparison]:
    link, steps = SPAN.replace(spans=10, interferers=0, sps=2), 16
    launched = _period(link)
    field = kerr.fiber(link, noise=False).process(_repeated(launched, 3))[_PERIOD : 2 * _PERIOD]
    peer = peers.run("opticommpy.back_propagation", field=field, steps=steps, **fiber_of(link))
    run = partial(kerr.back_propagation(link, steps).process, _repeated(field, 64))
    errors = [_error_db(z, launched) for z in (run()[_PERIOD : 2 * _PERIOD], peer["answer"])]
    check_agreement(max(errors) < -30, "back-propagation")
    rates = 64 * _PERIOD / median_seconds(run, 5) / 1e6, _PERIOD / peer["seconds"] / 1e6
    note = f"10 spans of {steps} steps, {errors[0]:.0f} dB; the peer {errors[1]:.0f}"
    yield Comparison("Back-propagation", "MS/s", rates[0], "OptiCommPy", rates[1], note)


def _seconds(run: Callable[[], Any]) -> float:
    started = time.perf_counter()
    run()
    return time.perf_counter() - started


def _seconds_in_a_flowgraph(make: Callable[[], Any], period: np.ndarray, periods: int) -> float:
    top, block, size = gr.top_block(), make(), period[0].nbytes
    source = blocks.vector_source_c(period.ravel().tolist(), True, 2)
    head = blocks.head(size, periods * len(period))
    top.connect(source, head, block, blocks.null_sink(size))
    return _seconds(top.run)


def _on(count: int, run: Callable[[], Any]) -> Any:
    with on_cores(count):
        return run()


def cores(_: Peers) -> Iterator[Comparison]:
    if len(CORES) < 2:
        return
    line, narrow = SPAN.replace(spans=2), SPAN.replace(spans=10, interferers=0, sps=2)
    for name, make, period in (
        ("`fiber`", partial(kerr.fiber, line), _period(line)),
        ("`back_propagation`", partial(kerr.back_propagation, narrow, 16), _period(narrow)),
    ):
        on_array = partial(make().process, _repeated(period, 128))
        check_agreement(np.array_equal(_on(1, on_array), _on(2, on_array)), name)
        for place, timed in (
            ("on an array", partial(_seconds, on_array)),
            ("in a flowgraph", partial(_seconds_in_a_flowgraph, make, period, 128)),
        ):
            # In turn, so that the machine's drift falls on both.
            seconds = np.median([[_on(count, timed) for count in (1, 2)] for _ in range(7)], axis=0)
            one, two = 128 * _PERIOD / seconds / 1e6
            yield Comparison(f"{name} {place}, two cores", "MS/s", two, "one core", one)
