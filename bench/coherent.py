# SPDX-License-Identifier: GPL-3.0-or-later
"""The equaliser and the whole coherent receiver, beside OptiCommPy's. A symbol is X and Y."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from comparison import Comparison, Peers, check_agreement, fiber_of
from fibers import SPAN
from gnuradio import kerr
from timing import CORES, median_seconds, on_cores

_LINK = SPAN.replace(
    interferers=0, sps=4, spans=3, power_dbm=-9, gamma_per_w_km=0, pmd_ps_sqrt_km=0.1
)
_PERIODS, _PEER_PERIODS = 2**22, 2**16


def _captured(link: kerr.Link, compensate: bool) -> tuple[np.ndarray, np.ndarray]:
    sent = kerr.symbol_source(link).process(2 * _PERIODS)
    channel = kerr.split_step_channel(link, compensate=compensate, output_sps=2)
    return sent, channel.process(kerr.modulator(link).process(sent))


def _compare(
    work: str, block: Any, sent: np.ndarray, samples: np.ndarray, peer: Any
) -> Iterator[Comparison]:
    points = block.process(samples, all_outputs=True)[-1]
    scored = block.reference >= 0
    x, y = _LINK.points[block.reference[scored]], points[scored]
    snr_db = -10 * np.log10(np.mean(abs(y * np.vdot(x, x) / np.vdot(x, y) - x) ** 2))
    rate = _PERIODS / median_seconds(partial(block.process, samples), 5) / 1e6
    theirs = peer(
        samples=samples[: 2 * _PEER_PERIODS],
        sent=_LINK.points[sent[: 2 * _PEER_PERIODS]].reshape(-1, 2),
        least_db=snr_db - 0.1,
    )
    check_agreement(abs(theirs["snr_db"] - snr_db) < 1, work)
    note = f"SNR {snr_db:.2f} dB; the peer {theirs['snr_db']:.2f}"
    peer_rate = _PEER_PERIODS / theirs["seconds"] / 1e6
    yield Comparison(work, "Msym/s", rate, "OptiCommPy", peer_rate, note)


def equalizer(peers: Peers) -> Iterator[Comparison]:
    sent, samples = _captured(_LINK, True)
    block = kerr.equalizer(_LINK, sent, correct_iq=False)
    peer = partial(peers.run, "opticommpy.equalizer")
    return _compare("2 x 2 equaliser, 31 taps", block, sent, samples, peer)


def receiver(peers: Peers) -> Iterator[Comparison]:
    link = _LINK.replace(linewidth_hz=100e3, frequency_offset_hz=200e6)
    sent, samples = _captured(link, False)
    block, seen = kerr.coherent_receiver(link, sent, input_sps=2), _LINK.replace(sps=2)
    given = {"pulse": seen.pulse_samples, **fiber_of(seen)}
    peer = partial(peers.run, "opticommpy.receiver", **given)
    yield from _compare("Whole coherent receiver", block, sent, samples, peer)
    if len(CORES) < 2:
        return

    def seconds_on(cores: int) -> float:
        with on_cores(cores):
            return median_seconds(partial(block.process, samples), 1)

    # In turn, so that the machine's drift falls on both.
    one, two = _PERIODS / np.median([[seconds_on(1), seconds_on(2)] for _ in range(5)], 0) / 1e6
    yield Comparison("Whole coherent receiver, two cores", "Msym/s", two, "one core", one)
