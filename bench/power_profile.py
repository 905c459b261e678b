# SPDX-License-Identifier: GPL-3.0-or-later
"""The power profile's speed, accuracy, margins and false alarms, on lines propagated in NumPy."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from comparison import Comparison, Peers, check_agreement
from gnuradio import kerr
from gr_kerr._model.link import line_of, signal_of
from gr_kerr._sensing.layout import Layout
from scipy import fft

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import sensed_lines as lines

_OURS, _PEER = "`power_profile`, from points", "That in single precision, on SciPy's FFT"
_PERIODS = 107_520
_LOSS = 75.0, 2.0  # km, dB
_ZONES_KM = 0, 5, 40, 50, 60
_SEEDS_A_SIGNAL = 5  # of noise, lasers and rotation, as propagation takes most of the time


def _read(link: Any, pieces: Any, sent: Any, field: Any, snr_db: float, rng: Any) -> Any:
    """The profile, its errors in dB, and which steps are within 6 dB of the launch."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are counted
        capture = lines.impaired(link, lines.noisy(field, snr_db, rng, 2), rng)
        found = kerr.power_profile(capture, link, sent=sent)
    true_dbm = lines.true_dbm(pieces, len(found.km))
    return found, found.power_dbm - true_dbm, true_dbm > pieces[0].dbm - 6


def _summary(runs: list[Any]) -> str:
    rms = [np.sqrt(np.mean(errors[is_high] ** 2)) for _, errors, is_high in runs]
    held = np.concatenate([abs(errors) <= found.margin_db for found, errors, _ in runs])
    has_margin = np.concatenate([np.isfinite(found.margin_db) for found, *_ in runs])
    return (
        f"{np.median(rms):.2f} dB rms, at most {max(rms):.2f}; {held[has_margin].mean():.1%} of "
        f"the finite margins hold; {sum(bool(found.warnings) for found, *_ in runs)} warned"
    )


def usual_line(count: int, first: int) -> Iterator[str]:
    link, seeds = lines.nyquist_link(), range(first, first + count)
    yield f"4 x 60 km at 64 GBd and 6 dBm, with 22 dB of SNR, seeds {seeds[0]} to {seeds[-1]}:\n"
    for losses in ([], [_LOSS]):
        pieces, runs = lines.pieces_of(link, losses), []
        for index, seed in enumerate(seeds):
            rng = np.random.default_rng(seed)
            if index % _SEEDS_A_SIGNAL == 0:
                sent, field = lines.propagated(link, pieces, _PERIODS, rng, 2)
            runs.append(_read(link, pieces, sent, field, 22, rng))
        found = [each.losses for each, *_ in runs]
        if losses:
            misses = abs(np.array([each[0] for each in found if len(each) == 1]) - _LOSS)
            km, db = misses.max(axis=0)
            said = f"{len(misses)} find it alone, to within {km:.1f} km and {db:.2f} dB"
        else:
            said = f"{sum(map(bool, found))} report a loss"
        yield f"- {'With 2 dB at 75 km' if losses else 'Clean'}: {_summary(runs)}; {said}"


def loss_anywhere(count: int, first: int) -> Iterator[str]:
    """With the noise of the line's own amplifiers, which is 33 dB down."""
    link, seeds = lines.nyquist_link(), range(first, first + count)
    by_place: dict[Any, list[Any]] = {}
    for seed in seeds:
        rng = np.random.default_rng(seed)
        pieces = lines.pieces_of(link, [(km := rng.uniform(0, 240), 2)])
        sent, field = lines.propagated(link, pieces, _PERIODS, rng, 2)
        run = _read(link, pieces, sent, field, 33, rng)
        is_found = [abs(at - km) < 5 and abs(db - 2) < 0.5 for at, db in run[0].losses] == [True]
        by_place.setdefault(np.searchsorted(_ZONES_KM, km % 60), []).append((is_found, run))
    yield f"2 dB anywhere in that line, with 33 dB of SNR, seeds {seeds[0]} to {seeds[-1]}:\n"
    yield f"- {_summary([run for each in by_place.values() for _, run in each])}"
    for zone, each in sorted(by_place.items()):
        yield (
            f"- {_ZONES_KM[zone - 1]} to {_ZONES_KM[zone]} km into a span: "
            f"{sum(is_found for is_found, _ in each)} of {len(each)} within a step and 0.5 dB"
        )


def random_lines(count: int, first: int) -> Iterator[str]:
    seeds, runs, false, missed, misses_db = range(first, first + count), [], [], [], []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        link, pieces, losses = lines.random_line(rng, seed % 2)
        step_km = 2 * (64e9 / link.symbol_rate) ** 2 / 1.25  # under half of Nyquist's
        sent, field = lines.propagated(link, pieces, 2**16, rng, step_km)
        runs.append(_read(link, pieces, sent, field, rng.uniform(18, 28), rng))
        found = runs[-1][0]
        near = [
            db - true
            for km, db in found.losses
            for at, true in losses
            if abs(km - at) < found.step_km
        ]
        false += [seed] * (len(found.losses) > len(near))
        missed += [seed] * (len(near) < len(losses))
        misses_db += near
    yield f"Random lines, seeds {seeds[0]} to {seeds[-1]}, of which the odd have a loss:\n"
    yield f"- {_summary(runs)}"
    yield f"- A loss where there is none, or over a step away: {false or 'none'}"
    yield f"- Not found within a step: {missed or 'none'}"
    yield f"- Those found are within {np.sqrt(np.mean(np.square(misses_db))):.2f} dB rms"


def _timers() -> dict[str, Callable[[], tuple[float, float]]]:
    """Each way of reading one line gives its CPU seconds, and its error in dB rms."""
    link, rng = lines.nyquist_link(spans=5, span_km=100, power_dbm=4), np.random.default_rng(0)
    pieces = lines.pieces_of(link)
    sent, field = (np.tile(each, (8, 1)) for each in lines.propagated(link, pieces, 2**16, rng, 2))
    field = lines.noisy(field, 25, rng, 2)
    x, y = link.points[sent], lines.matched(link, pieces, field)
    layout, true_dbm = Layout(signal_of(link), line_of(link), 5), lines.true_dbm(pieces, 100)
    nodes_km = layout._node_places / layout._reached[-1] * layout.length_km
    steps = layout.parts_rad_per_w

    def in_numpy(is_plain: bool, kind: type = complex, transforms: Any = np.fft) -> np.ndarray:
        """A period at a time. The first one's first-order fit is the others' earlier estimate."""
        km, to_nodes = (layout.km, 5 * 1.3 * 8 / 9 * np.eye(100)) if is_plain else (nodes_km, steps)
        parts = [np.split(each.T.astype(kind, "C"), 8, axis=1) for each in (x, y)]
        earlier_w, fits = np.zeros(100), []
        for pair in zip(*parts, strict=True):
            rad = None if is_plain else earlier_w @ steps
            gram = lines.gram_in_numpy(link, *pair, km, rad, transforms)
            normal = to_nodes @ gram[:-1, :-1] @ to_nodes.T
            fits.append(earlier_w + np.linalg.solve(normal, to_nodes @ gram[-1, :-1]))
            earlier_w = earlier_w if is_plain else fits[0]
        return 30 + 10 * np.log10(np.maximum(np.mean(fits, axis=0), 1e-9))

    def ours(source: np.ndarray, sps: int) -> np.ndarray:
        return kerr.power_profile(source, link, sent=sent, sps=sps).power_dbm

    ways = {
        "`power_profile`, from the waveform": partial(ours, field, 2),
        _OURS: partial(ours, y, 1),
        "The same method in NumPy, from points": partial(in_numpy, False),
        _PEER: partial(in_numpy, False, np.complex64, fft),
        "NumPy, to first order and at the steps alone": partial(in_numpy, True),
    }

    def timed(work: Callable[[], np.ndarray]) -> tuple[float, float]:
        started = time.process_time()
        rms_db = np.sqrt(np.mean((work() - true_dbm)[true_dbm > link.power_dbm - 6] ** 2))
        return time.process_time() - started, rms_db

    return {name: partial(timed, work) for name, work in ways.items()}


def speed() -> Iterator[str]:
    yield "| 1,048,576 symbols over 100 steps of 5 km | CPU seconds | Error, dB rms |"
    yield "|---|--:|--:|"
    for name, timer in _timers().items():
        yield "| {} | {:.1f} | {:.2f} |".format(name, *timer())


def beside_numpy(_: Peers) -> Iterator[Comparison]:
    timers = _timers()
    (seconds, db), (peer_seconds, peer_db) = timers[_OURS](), timers[_PEER]()
    check_agreement(max(db, peer_db) < 0.25, "the power profile")
    note = f"{seconds:.1f} s for 2²⁰ symbols; within {db:.2f} dB rms, the peer {peer_db:.2f}"
    rate, peer_rate = 2**20 / seconds / 1e3, 2**20 / peer_seconds / 1e3
    yield Comparison("Power profile, 100 steps", "ksym/s", rate, "NumPy", peer_rate, note)
