# SPDX-License-Identifier: GPL-3.0-or-later
"""The bench's fibre: its speed beside fixed steps and OptiCommPy, and how often it is accurate."""

import sys
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from comparison import Comparison, Peers, check_agreement
from gr_kerr import optics
from timing import median_seconds, on_cores

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import optical_inputs
from helpers import error_db
from optical_inputs import converged

_PERIOD, _PERIODS, _ACCURACY_DB = 4096, 64, -45
_STANDARD = {"length_km": 80, "loss_db_km": 0.2, "beta2_ps2_km": -21.7}


def _cases() -> Iterator[tuple[str, np.ndarray, dict[str, Any]]]:
    """One period of each input, and its fibre."""
    rng, turns = np.random.default_rng(0), np.arange(_PERIOD) / _PERIOD
    pulse, keys = optical_inputs.soliton(3, 16, _PERIOD, periods=0.5)
    yield "Third-order soliton", pulse, keys
    tones = 0.2 * np.cos(2 * np.pi * 128 * turns) + 0j
    yield "Two tones at 13 dBm", tones, {**_STANDARD, "sample_rate": 400e9}
    noisy = 0.3**0.5 * (1 + 0.01 * optical_inputs.noise(rng, _PERIOD))
    yield "CW of 25 dBm with noise", noisy, {**_STANDARD, "sample_rate": 500e9, "length_km": 15}
    ofdm = 0.1 * optical_inputs.noise(rng, _PERIOD, 0.2)
    yield "OFDM of 80 GHz at 10 dBm", ofdm, {**_STANDARD, "sample_rate": 400e9}
    gate = 10 ** (-0.75 * (1 + np.tanh(40 * np.sin(2 * np.pi * turns))))
    yield "Its bursts, 30 dB apart", ofdm * gate, {**_STANDARD, "sample_rate": 400e9}


def _inner_error_db(out: np.ndarray, exact: np.ndarray) -> float:
    """The error of all the periods but those that the stream's ends reach."""
    inner = out.reshape(-1, _PERIOD)[3:-3]
    return error_db(inner, np.broadcast_to(exact, inner.shape))


def _fewest_steps(field: np.ndarray, keys: dict[str, Any], exact: np.ndarray, db: float) -> int:
    """To within 5 %, by bisection."""

    def suffice(steps: int) -> bool:
        out = optics.fiber(**keys, steps=steps).process(np.tile(field, 7))
        return _inner_error_db(out, exact) <= db

    enough = next((2**power for power in range(14) if suffice(2**power)), 0)
    too_few = enough // 2
    while enough > 1.05 * too_few + 1:
        middle = (enough + too_few) // 2
        enough, too_few = (middle, too_few) if suffice(middle) else (enough, middle)
    return enough


def _beside_others(
    name: str, field: np.ndarray, keys: dict[str, Any], peers: Peers
) -> Iterator[Comparison]:
    exact = converged(field, keys, -80, is_periodic=True)
    stream = np.tile(field, _PERIODS).astype(np.complex64)
    adaptive = partial(optics.fiber(**keys).process, stream)
    reached_db = _inner_error_db(adaptive(), exact)
    check_agreement(reached_db <= _ACCURACY_DB, name)
    work = f"`optics.fiber`: {name}, error {reached_db:.0f} dB"
    rate = len(stream) / median_seconds(adaptive, 3) / 1e6
    for label, db in (("that error", reached_db), (f"{_ACCURACY_DB} dB", _ACCURACY_DB)):
        check_agreement(steps := _fewest_steps(field, keys, exact, db), name)
        seconds = median_seconds(partial(optics.fiber(**keys, steps=steps).process, stream), 3)
        fixed_rate, peer = len(stream) / seconds / 1e6, f"fixed steps, at {label}"
        yield Comparison(work, "MS/s", rate, peer, fixed_rate, f"{steps} steps")
    span = {"spans": 1, "span_km": keys["length_km"], "gamma_per_w_km": 1.3, **keys}
    restored = exact * 10 ** (keys["loss_db_km"] * keys["length_km"] / 20)
    candidates = np.unique(np.round(steps * 1.15 ** np.arange(30)).astype(int))
    goal = {"converged": restored, "allowed_db": reached_db, "candidates": candidates}
    theirs = peers.run("opticommpy.fiber", field=field, **goal, **span)
    check_agreement(theirs["steps"], f"{name}, OptiCommPy")
    peer, note = "OptiCommPy, at that error", f"{theirs['steps']} steps"
    yield Comparison(work, "MS/s", rate, peer, theirs["rate"] / 1e6, note)
    with on_cores(2):
        rate = len(stream) / median_seconds(adaptive, 3) / 1e6
    yield Comparison(f"{work}, two cores", "MS/s", rate, peer, theirs["rate"] / 1e6, note)


def speed(peers: Peers, only: str = "") -> Iterator[Comparison]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # too few fixed steps make a spectrum that aliases
        for case in _cases():
            if case[0].startswith(only):
                yield from _beside_others(*case, peers)


def pass_rate(count: int, first: int) -> Iterator[str]:
    yield f"| Input, seeds from {first} | Within {_ACCURACY_DB} dB | Warned | Worst, dB | Median |"
    yield "|---|--:|--:|--:|--:|"
    for kind in optical_inputs.KINDS:
        errors_db, warned = [], 0
        for seed in range(first, first + count):
            light, keys = optical_inputs.random_input(kind, seed)
            with warnings.catch_warnings(record=True) as said:
                warnings.simplefilter("always")
                out = optics.fiber(**keys).process(light)
            errors_db.append(error_db(out, converged(light, keys)))
            warned += bool(said)
        within = sum(db <= _ACCURACY_DB for db in errors_db)
        figures = f"{max(errors_db):.0f} | {np.median(errors_db):.0f}"
        yield f"| {kind} | {within} of {count} | {warned} | {figures} |"
