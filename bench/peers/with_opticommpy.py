# SPDX-License-Identifier: GPL-3.0-or-later
# SPDX-License-Identifier: GPL-3.0-or-later
"""OptiCommPy's detectors, fibres and coherent receiver."""

import contextlib
import logging
import time
import warnings
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
from numba.typed import List
from optic.comm import fec
from optic.comm.modulation import detector
from optic.dsp.carrierRecovery import bps, cpr
from optic.dsp.core import firFilter, pnorm
from optic.dsp.equalization import edc, manakovDBP, mimoAdaptEqualizer
from optic.models.channels import manakovSSF, ssfm
from optic.utils import parameters
from timing import median_seconds

from .choosing import Arrays, at_equal_error, fastest

logging.disable(logging.WARNING)
_CARRIER_HZ = 299_792_458 / 1550e-9
_EQUALISERS = (
    {"domain": "freq", "Nfft": 128},
    {"domain": "freq", "Nfft": 512},
    {"domain": "time", "blockSize": 1},
    {"domain": "time", "blockSize": 32},
)


def versions() -> Arrays:
    found = f"NumPy {version('numpy')}, OptiCommPy {version('opticommpy')}"
    with contextlib.suppress(PackageNotFoundError):
        found += f", Sionna {version('sionna-no-rt')}"
    return {"answer": found}


def phase_search(v: np.ndarray, points: np.ndarray) -> Arrays:
    inputs = {kind: (v[:, None].astype(kind), points.astype(kind)) for kind in "FD"}
    return fastest(lambda kind: bps(inputs[kind][0], 4, inputs[kind][1], 64)[:, 0], inputs)


def detect(v: np.ndarray, points: np.ndarray) -> Arrays:
    inputs = {kind: (v.astype(kind), 1.0, points.astype(kind)) for kind in "FD"}
    return fastest(lambda kind: detector(*inputs[kind], rule="ML")[1], inputs)


def _given(**values: Any) -> Any:
    made = parameters()
    vars(made).update(prgsBar=False, **values)
    return made


def _line(span: Arrays, steps: int, **more: Any) -> Any:
    km = float(span["span_km"])
    return _given(
        Fs=float(span["sample_rate"]),
        Fc=_CARRIER_HZ,
        D=-float(span["beta2_ps2_km"]) * 2 * np.pi * 299_792.458 / 1550**2,
        alpha=float(span["loss_db_km"]),
        gamma=float(span["gamma_per_w_km"]),
        Lspan=km,
        Ltotal=km * int(span["spans"]),
        L=km * int(span["spans"]),
        hz=km / steps,
        amp="ideal",
        nlprMethod=False,
        saveSpanN=[],
        **more,
    )


def _solve(span: Arrays, kind: str, turns: int, field: np.ndarray, steps: int) -> np.ndarray:
    line = _line(span, steps, prec=np.dtype(kind).type, maxIter=turns)
    # One solver floors the number of steps, and the other takes one more for any remainder.
    line.hz *= 1 - 1e-12 if field.ndim == 1 else 1 + 1e-12
    return (ssfm if field.ndim == 1 else manakovSSF)(field.astype(kind), line)


def converged(field: np.ndarray, **span: Any) -> Arrays:
    return {"answer": _solve(span, "D", 3, field, 4800 if field.ndim == 1 else 1600)}


def fiber(
    field: np.ndarray, converged: np.ndarray, allowed_db: float, candidates: Any, **span: Any
) -> Arrays:
    """Two turns of its trapezoidal iteration are the fewest that reach the error."""
    found = [
        at_equal_error(partial(_solve, span, kind, 2), field, converged, allowed_db, candidates)
        for kind in "FD"
    ]
    return max(found, key=lambda result: result["rate"])


def back_propagation(field: np.ndarray, steps: int, **span: Any) -> Arrays:
    def run(choice: tuple[str, int]) -> np.ndarray:
        line = _line(span, int(steps), prec=np.dtype(choice[0]).type, maxIter=choice[1])
        line.hz *= 1 + 1e-12
        return manakovDBP(field.astype(choice[0]), line)

    return {**fastest(run, [("F", 1), ("D", 1)], 3), "answer": run(("D", 10))}


def _snr_db(sent: np.ndarray, points: np.ndarray) -> float:
    """Of the second half, less its end, after one complex gain for each polarisation."""
    x, y = (z[len(sent) // 2 : len(sent) - 2000] for z in (sent, points))
    gains = np.sum(y * x.conj(), axis=0) / np.sum(abs(x) ** 2, axis=0)
    return -10 * np.log10(np.mean(abs(y / gains - x) ** 2))


def _equalised(
    samples: np.ndarray, sent: np.ndarray, rules: list[str], rates: list[float], choice: int
) -> np.ndarray:
    lengths = [16_384, len(sent) - 16_384 - 100]
    how = _given(nTaps=31, SpS=2, M=16, alg=rules, mu=rates, L=lengths, **_EQUALISERS[choice])
    return mimoAdaptEqualizer(pnorm(samples), how, sent)


def _fastest_sound(run: Any, sent: np.ndarray, least_db: float) -> Arrays:
    """Among the set-ups that reach the SNR, or else the best."""
    choices = [(n, rate) for n in range(len(_EQUALISERS)) for rate in (1e-4, 5e-4, 2e-3)]
    snrs = {choice: np.nan_to_num(_snr_db(sent, run(choice)), nan=-99) for choice in choices}
    needed = min(least_db, max(snrs.values()) - 0.02)
    sound = {choice[0]: choice for choice in sorted(snrs, key=snrs.__getitem__)}
    result = fastest(run, [choice for choice in sound.values() if snrs[choice] >= needed], 3)
    return {"seconds": result["seconds"], "snr_db": _snr_db(sent, result["answer"])}


def equalizer(samples: np.ndarray, sent: np.ndarray, least_db: float) -> Arrays:
    def run(choice: tuple[int, float]) -> np.ndarray:
        return _equalised(samples, sent, ["nlms", "dd-lms"], [5e-2, choice[1]], choice[0])

    return _fastest_sound(run, sent, least_db)


def receiver(
    samples: np.ndarray, sent: np.ndarray, least_db: float, pulse: np.ndarray, **span: Any
) -> Arrays:
    """The chain of its examples. It is given the clock, so it runs no clock recovery."""
    symbol_rate = float(span["sample_rate"]) / 2

    def run(choice: tuple[int, float]) -> np.ndarray:
        matched = firFilter(pulse, edc(samples, _line(span, 1, Rs=symbol_rate, Nfft=4096)))
        points = _equalised(matched, sent, ["da-rde", "rde"], [2e-3, choice[1]], choice[0])
        return cpr(points, _given(alg="bps", M=16, N=65, B=32, Ts=1 / symbol_rate))

    return _fastest_sound(run, sent, least_db)


def ldpc(checks: np.ndarray, bits: np.ndarray, llrs: np.ndarray, iterations: np.ndarray) -> Arrays:
    """The quicker of its two kernels, in CPU time, without the lists that `decodeLDPC` rebuilds."""

    warnings.filterwarnings("ignore", "unsafe cast")  # Numba's, of the peer's own code

    def lists(keys: np.ndarray, values: np.ndarray) -> Any:
        ordered = values[np.argsort(keys, kind="stable")].astype(np.uint32)
        return List(np.split(ordered, np.cumsum(np.bincount(keys))[:-1]))

    arguments = -llrs.T, lists(checks, bits), lists(bits, checks), int(iterations), np.float32
    kernels = {"min-sum": fec.minSumAlgorithm, "sum-product": fec.sumProductAlgorithm}
    seconds = {
        name: median_seconds(partial(kernel, *arguments), 3, time.process_time)
        for name, kernel in kernels.items()
    }
    best = min(seconds, key=seconds.__getitem__)
    return {"seconds": seconds[best], "kernel": best, "answer": kernels[best](*arguments)[0].T < 0}
