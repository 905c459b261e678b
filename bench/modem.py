# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's speed, and its promises over many seeds. A symbol is X and Y."""

import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from comparison import Comparison, Peers
from gnuradio import blocks, gr, kerr
from gr_kerr._design import ldpc
from gr_kerr._modem import ends
from timing import CORES, median_seconds, on_cores

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import random_captures
import random_outages
from random_outages import CODE, THRESHOLDS_DB, plain_link, with_noise

_FRAMES = 200
_RADIO_PERIODS_S = 2e6


def _in_a_flowgraph(link: kerr.Link, path: str, packets: int) -> None:
    top, receiver, sink = gr.top_block(), kerr.modem_receiver(link, CODE), blocks.message_debug()
    top.connect(blocks.file_source(gr.sizeof_gr_complex * link.polarizations, path), receiver)
    top.msg_connect(receiver, "pdus", sink, "store")
    top.run()
    if sink.num_messages() != packets:
        raise SystemExit("the modem lost packets in a flowgraph")


def _on_one_and_two_cores(work: Callable[[], object]) -> list[float]:
    """In turn, so that the machine's drift falls on both."""

    def seconds_on(cores: int) -> float:
        with on_cores(cores):
            return median_seconds(work, 1)

    return np.median([[seconds_on(1), seconds_on(2)] for _ in range(3)], 0).tolist()


def _signal(link: kerr.Link, rng: np.random.Generator) -> tuple[list[bytes], np.ndarray]:
    """Packets, and their samples at 1 dB above the code's threshold."""
    sender = kerr.modem_transmitter(link, CODE)
    packets = [rng.bytes(1500) for _ in range(_FRAMES * sender.frame_bytes // 1502)]
    samples = with_noise(rng, sender.process(packets), THRESHOLDS_DB["16qam"] + 1)
    if kerr.modem_receiver(link, CODE).process(samples) != packets:
        raise SystemExit("the modem lost packets")
    return packets, samples


def receiver(_: Peers) -> Iterator[Comparison]:
    for polarizations, name in enumerate(["one polarisation", "two polarisations"], 1):
        link = plain_link(polarizations=polarizations)
        packets, samples = _signal(link, np.random.default_rng(0))
        seconds = _on_one_and_two_cores(partial(kerr.modem_receiver(link, CODE).process, samples))
        seconds.append(
            median_seconds(partial(kerr.modem_transmitter(link, CODE).process, packets), 1)
        )
        one, two, sending = (len(samples) / 2e6 / each for each in seconds)
        note = f"{two:.1f} on two cores; the transmitter does {sending:.1f}"
        yield Comparison(f"The modem's receiver, {name}", "Msym/s", one, note=note)


def _speeds(polarizations: int) -> list[float]:
    rng, link = np.random.default_rng(0), plain_link(polarizations=polarizations)
    sender, receiver = kerr.modem_transmitter(link, CODE), kerr.modem_receiver(link, CODE)
    packets, samples = _signal(link, rng)
    times = _on_one_and_two_cores(partial(receiver.process, samples))
    with tempfile.NamedTemporaryFile() as file:
        samples.tofile(file.name)
        times += _on_one_and_two_cores(partial(_in_a_flowgraph, link, file.name, len(packets)))
    noise = with_noise(rng, samples, -40)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        searching = median_seconds(partial(receiver.process, noise), 1)
    sending = median_seconds(partial(sender.process, packets), 3)
    return [len(samples) / 2e6 / seconds for seconds in (*times, searching, sending)]


def speed() -> Iterator[str]:
    yield f"The modem, with 16-QAM and {CODE} at 1 dB above its threshold, in Msym/s:\n"
    two = f"On {min(len(CORES), 2)} cores"
    yield f"| Polarisations | Receiver | {two} | In a flowgraph | {two} | On noise | Transmitter |"
    yield "|--:" * 7 + "|"
    for polarizations in (1, 2):
        yield f"| {polarizations} | {' | '.join(f'{x:.1f}' for x in _speeds(polarizations))} |"


def _failure(run: random_outages.Run) -> str | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        received = kerr.modem_receiver(run.link, run.code, input_sps=run.sps).process(run.samples)
    return random_outages.verdict(run, received)


def _pass_rate(title: str, count: int, first: int, **given: Any) -> Iterator[str]:
    yield f"The modem {title}, seeds {first} to {first + count - 1}:\n"
    passed = count
    for seed in range(first, first + count):
        if failure := _failure(random_outages.draw(seed, **given)):
            passed -= 1
            yield f"- Seed {seed}: {failure}"
    yield f"- **{passed} of {count} pass**\n"


def through_outages(count: int, first: int) -> Iterator[str]:
    return _pass_rate("over random links, with two outages each", count, first, frames=6)


def near_threshold(count: int, first: int) -> Iterator[str]:
    for name, threshold_db in THRESHOLDS_DB.items():
        given = random_captures.plain() | {"constellation": name, "snr_db": threshold_db + 1}
        title = f"with {name} in plain noise at {threshold_db + 1:.1f} dB"
        yield from _pass_rate(title, count, first, frames=6, outages=0, **given)


def memory() -> Iterator[str]:
    """Ten minutes of a radio's samples, of which a third are outages."""
    rng, link = np.random.default_rng(0), plain_link()
    sender, code = kerr.modem_transmitter(link, CODE), ldpc.code_named(CODE)
    stream, periods, started = ends.receiver(link, code, None, 4).open(), 0, time.monotonic()
    yield "| Minutes at 2 Msym/s | Outages | Packets | Peak memory, MB | Minutes taken |"
    yield "|--:|--:|--:|--:|--:|"
    outages = packets = 0
    for minute in range(1, 11):
        while periods < minute * 60 * _RADIO_PERIODS_S:
            signal = sender.process([rng.bytes(1500) for _ in range(400)])
            signal = with_noise(rng, signal, rng.uniform(9, 20))
            gap = with_noise(rng, signal[: len(signal) // 2], -40) * rng.choice([0, 1e-4, 0.01, 1])
            for piece in np.array_split(np.append(signal[: -rng.integers(1, 10**5)], gap), 32):
                periods += len(stream.push([piece])[0])
                packets += len(stream.take_packets())
                stream.take_reports()
            outages += 1
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        taken = (time.monotonic() - started) / 60
        yield f"| {minute} | {outages} | {packets} | {megabytes:.0f} | {taken:.1f} |"
