# SPDX-License-Identifier: GPL-3.0-or-later
"""edc and dbp: data-aided receivers, with a known timing and one fitted gain a polarisation."""

import cmath
import dataclasses
import functools
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from .. import _checks, _native, _slow_scipy
from .._design import back_propagation, frames, receive
from .._design.wiring import run_whole
from .._model.constellations import lie_on_a_line, line_axis
from .._model.link import Link, grid_of, signal_of
from .._model.sent import UNKNOWN, nothing_known
from .entry import Changed, Compensator, Example, Receiver, Setup, Teacher, Tuning, View
from .plain import OnCapture, Plain, matched_filter
from .reception import Decisions, Reception, Segment

LEAST_SYMBOLS, MOST_SYMBOLS = 256, 2**16
_SEARCH_RUNS = 40
_MOST_HELD_SAMPLES = 2**23


def detector(link: Link, tuning: Tuning, output: _native.detector_output) -> _native.map:
    """The nearest point, or with unequal priors the likeliest, once the noise has been measured.
    That and soft output take the noise for circular and Gaussian."""
    if signal_of(link).is_shaped and tuning.variance != Tuning().variance:
        return receive.gaussian_detector(signal_of(link), tuning.variance, output)
    if output == receive.SYMBOLS:
        return receive.md_detector(signal_of(link))
    soft = receive.gaussian_detector(signal_of(link), tuning.variance, output)
    if output == _native.detector_output.llrs:
        return soft
    nodes = [(receive.md_detector(signal_of(link)), [0], 1), (soft, [0, 1], 1)]
    return _native.network(soft.input_ports, nodes, [2, 4])


def variance_to_assume(link: Link, errors: np.ndarray) -> float:
    """For `detector`, of a user's points. If the constellation lies on a line, only the noise along
    that counts. It need not be half of the whole: real points have none across."""
    if lie_on_a_line(link.points):
        errors = math.sqrt(2) * (errors / line_axis(link.points)).real
    return float(np.clip(np.mean(abs(errors) ** 2), 1e-6, 1e6))


class DataAided(Plain):
    def __init__(self) -> None:
        super().__init__(
            matched_filter,
            detector,
            lambda _, tuning: _native.periodic_gain(1 / np.array(tuning.gains)),
            is_soft=True,
        )

    def check_sweep(self, receiver: Receiver, link: Link, training: int, batch: int) -> None:
        _checks.integer("training_symbols", training, LEAST_SYMBOLS, 2**24)
        super().check_sweep(receiver, link, training, batch)

    def needs_scale(self, compensator: Compensator) -> bool:
        return compensator.steps is not None

    def multiplications(self, link: Link, taps: int | None) -> int:
        return 0  # its gain is fixed, and so goes into the last filter

    def changed_in_format_4(self, link: Link) -> Changed:
        had_no_priors = signal_of(link).is_shaped and link.entropy_bits is None
        return Changed.DECISIONS if had_no_priors else Changed.NOTHING

    def taught(self, receiver: Receiver, tuning: Tuning, teacher: Teacher) -> Tuning:
        return tuned(receiver, tuning, teacher.example(receiver.view, MOST_SYMBOLS))

    def open(self, receiver: Receiver, setup: Setup) -> Reception:
        return _Holding(self, receiver, setup)

    def block(self, name: str, link: Link, tuning: Tuning, soft: bool) -> _native.kernel:
        raise ValueError(
            f"name: {name} is data-aided, so it is no single block; join "
            "dispersion_compensator or back_propagation, mfs_demod, snr_probe and md_detector"
        )


def points_of(entry: Receiver, tuning: Tuning, example: Example) -> np.ndarray:
    """What its front makes of the known symbols, before any gain."""
    link, points, known, lead = example
    for kernel in entry.front(link, tuning):
        points = run_whole(kernel, points)
    return points[lead * link.polarizations :][: len(known)]


def tuned(entry: Receiver, tuning: Tuning, example: Example) -> Tuning:
    """Periods whose symbols are UNKNOWN are passed over."""
    link, _, known, lead = example
    is_known = known >= 0
    sent = known[is_known].astype(np.uint8)

    @functools.cache  # the search's last place is asked for three times
    def moments(tuning: Tuning) -> list[float]:
        points = points_of(entry, tuning, example)
        return _native.moments(link.points, link.polarizations, sent, points[is_known])

    def candidate(place: np.ndarray) -> Tuning:
        scale, filter_hz = float(place[0]), link.symbol_rate * 2.0 ** float(place[1])
        return tuning._replace(eta_scale=round(scale, 3), filter_hz=float(f"{filter_hz:.3g}"))

    def cost(tuning: Tuning) -> float:
        return np.nan_to_num(-_native.snr_db(moments(tuning)), nan=math.inf)

    if entry.compensator.steps and link.eta:
        least_hz = back_propagation.least_filter_hz(signal_of(link))
        least_octave = math.log2(1.01 * least_hz / link.symbol_rate)
        octave = max(least_octave, 0) - 2 * (least_octave < -3)
        found = _slow_scipy.optimize.minimize(
            lambda place: cost(candidate(place)),
            [0.9, octave],
            method="Nelder-Mead",
            bounds=[(0, 2), (least_octave, max(octave, 0) + 4)],
            options={
                "initial_simplex": [[0.9, octave], [0.6, octave], [0.9, octave + 1]],
                "maxfev": _SEARCH_RUNS,
                "xatol": 0.05,
                "fatol": 0.002,
            },
        )
        tuning = min(tuning, candidate(found.x), key=cost)
    sums = moments(tuning)
    gains, variance = tuple(_native.gains(sums)), 10 ** (-_native.snr_db(sums) / 10)
    if not (math.isfinite(variance) and np.all(gains)):
        raise ValueError(f"{entry.name}: finds no signal among the symbols that it trains on")
    # The example was run from position 0, so a band's demultiplexer had its carrier `lead` late.
    offset_hz = grid_of(link).exact_offsets_hz[0] if entry.view == View.BAND else 0
    turns = offset_hz * lead / Fraction(link.symbol_rate)
    turn = cmath.exp(2j * math.pi * (turns % 1))
    gains = tuple(turn * gain for gain in gains)
    return tuning._replace(gains=gains, gain_symbols=len(sent), variance=variance)


def wanted_symbols(setup: Setup) -> int:
    """On which to estimate a capture's gain."""
    wanted = _checks.integer("--training-symbols", setup.training_symbols, LEAST_SYMBOLS, 2**24)
    return min(wanted, MOST_SYMBOLS)


def training_end(setup: Setup, name: str, sent: np.ndarray) -> int:
    """Where those end among the capture's first symbols, leaving at least half to be scored."""
    (known,), pols = np.nonzero(sent != UNKNOWN), setup.link.polarizations
    if len(known) < 2 * LEAST_SYMBOLS:
        raise ValueError(
            f"{setup.source}: starts with {len(known)} known symbols that are clear of its ends "
            f"and gaps, and {name} needs {2 * LEAST_SYMBOLS}: half to estimate its gain, and half "
            "to be scored"
        )
    return int(known[min(wanted_symbols(setup), len(known) // 2) // pols * pols - 1]) + 1


class _Holding(Reception):
    """It holds the start back until it is tuned there, on at most half of the known symbols."""

    def __init__(self, recovery: DataAided, receiver: Receiver, setup: Setup) -> None:
        if setup.sent is None:
            raise ValueError(
                f"--receivers: {receiver.name} is data-aided; give --sent or "
                "--seed, or use coherent, which can run blind"
            )
        self._recovery, self._receiver, self._setup = recovery, receiver, setup
        self._wanted = wanted_symbols(setup)
        self._tuning = Tuning(steps=receiver.compensator.steps)
        receiver.front(setup.link, self._tuning)  # refuses what it could not run
        self._held: list[Segment] = []
        self._known = self._samples = 0
        self._tuned: Reception | None = None
        self._training = nothing_known(0, 0)  # those that are not yet decided

    def push(self, segment: Segment) -> Iterator[Decisions]:
        if self._tuned:
            yield from self._marked(self._tuned.push(segment))
            return
        self._held.append(segment)
        self._known += int(np.sum(segment.scorable != UNKNOWN))
        self._samples += len(segment.values)
        if self._known >= 2 * self._wanted or self._samples >= _MOST_HELD_SAMPLES:
            yield from self._start()

    def finish(self) -> Iterator[Decisions]:
        if not self._tuned:
            yield from self._start()
        assert self._tuned
        yield from self._marked(self._tuned.finish())

    def _marked(self, stream: Iterator[Decisions]) -> Iterator[Decisions]:
        """Gives the training symbols to the decisions that begin among them."""
        for decisions in stream:
            known, self._training = np.split(self._training, [len(decisions.sent)])
            rest = nothing_known(0, len(decisions.sent) - len(known))
            yield decisions._replace(training=np.append(known, rest)) if len(known) else decisions

    def _start(self) -> Iterator[Decisions]:
        link = self._setup.link
        sent = np.concatenate([np.zeros(0, np.int16), *(each.scorable for each in self._held)])
        end = training_end(self._setup, self._receiver.name, sent)
        waveform, self._held = np.concatenate([segment.values for segment in self._held]), []
        edge = frames.edge_periods(signal_of(link), self._receiver.compensator.line)
        start = waveform[: (end // link.polarizations + edge) * link.sps]
        tuning = tuned(self._receiver, self._tuning, Example(link, start, sent[:end], 0))
        self._training = sent[:end].copy()
        sent[:end], self.filter_hz = UNKNOWN, tuning.filter_hz
        setup = dataclasses.replace(self._setup, tuning=tuning)
        self._tuned = OnCapture(self._recovery, self._receiver, setup)
        yield from self._marked(self._tuned.push(Segment(waveform, sent, sent)))
