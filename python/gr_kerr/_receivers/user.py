# SPDX-License-Identifier: GPL-3.0-or-later
"""The recovery that is a user's function(samples, link, sps), called on one stretch at a time."""

import enum
import functools
import warnings
from collections.abc import Hashable, Iterator

import numpy as np

from .. import _checks, _native
from .._design import rates, receive, user_samples
from .._design.user_samples import margin_periods
from .._design.wiring import run_whole
from .._model.constellations import lie_on_a_line
from .._model.link import DRIFT_FIELDS, Link, drifts, signal_of
from .._model.sent import UNKNOWN
from .._model.user_link import link_for_user
from . import data_aided
from .entry import Changed, Compensator, Example, Opener, Receiver, Recovery, Setup, Teacher, Tuning
from .reception import Decisions, Detector, Reception, Segment, WholeBatch
from .user_code import Code

_STRETCH_PERIODS = 2**15  # of a capture
_MOST_HELD_SYMBOLS = 2**23


class _Kind(enum.Enum):
    """What the function returns. It is kept as the tuning's model."""

    INDICES = "indices"
    POINTS = "points"
    SLICED = "the constellation's own points"  # decisions, whose SNR would mean nothing


class UserRecovery(Recovery):
    tracks = DRIFT_FIELDS  # it may; see `_prepare`
    is_soft = True

    def __init__(self, code: Code) -> None:
        self.code = code

    def check_sweep(self, receiver: Receiver, link: Link, training: int, batch: int) -> None:
        _checks.integer("training_symbols", training, data_aided.LEAST_SYMBOLS, 2**24)
        self._prepare(link)

    def _prepare(self, link: Link) -> None:
        self.code.check()
        if fields := drifts(link):
            warnings.warn(
                f"{', '.join(fields)}: must be tracked by {self.code.name} itself, to the same "
                "phase in every stretch; no phase ambiguity or swap of X and Y is resolved for it",
                stacklevel=2,
            )

    def needs_scale(self, compensator: Compensator) -> bool:
        return False

    def changed_in_format_4(self, link: Link) -> Changed:
        return Changed.DECISIONS if signal_of(link).is_shaped else Changed.NOTHING

    def front_key(self, compensator: Compensator, tuning: Tuning) -> Hashable:
        return type(self)

    def taught(self, receiver: Receiver, tuning: Tuning, teacher: Teacher) -> Tuning:
        link, waveform, known, lead = teacher.example(receiver.view, data_aided.MOST_SYMBOLS)
        link = link_for_user(link, receiver.compensator.line)
        spare = (margin_periods(link) - lead) * link.sps
        stretch = waveform[max(-spare, 0) : len(waveform) + min(spare, 0)]
        output = self.run(link, _padded(stretch, max(spare, 0)))
        return _calibrated(receiver, tuning, link, output, known)

    def opener(self, receiver: Receiver, link: Link, tuning: Tuning) -> Opener:
        link = link_for_user(link, receiver.compensator.line)
        margin, back = margin_periods(link) * link.polarizations, _Back(self.code, link, tuning)
        return Opener(margin, lambda _: _OnBatch(self, link, back, margin))

    def open(self, receiver: Receiver, setup: Setup) -> Reception:
        self._prepare(setup.link)
        return _OnCapture(self, receiver, setup)

    def run(self, link: Link, stretch: np.ndarray) -> np.ndarray:
        """Complex points or byte indices, X and Y in turn, for all but the stretch's margins."""
        margin = margin_periods(link) * link.polarizations
        output, type_name = user_samples.called(self.code, link, stretch)
        if fault := fault_as_symbols(link, output, len(stretch) // link.sps, type_name):
            if output.shape == stretch.shape and link.sps > 1:
                fault += f"; for samples, name {self.code.name}+coherent"
            raise user_samples.refusal(self.code, fault, stretch)
        kind = np.uint8 if output.dtype.kind in "iu" else np.complex64
        return output.ravel()[margin:-margin].astype(kind)


def _padded(waveform: np.ndarray, samples: int) -> np.ndarray:
    return np.pad(waveform, [(samples, samples)] + [(0, 0)] * (waveform.ndim - 1))


def fault_as_symbols(link: Link, output: np.ndarray, periods: int, type_name: str) -> str | None:
    pols, size, kind = link.polarizations, len(link.points), output.dtype.kind
    if kind not in "iufc" or not output.ndim:
        what = f"values of type {output.dtype}" if output.ndim else type_name
        return f"{what}, and not an array of complex points or integer indices"
    if output.shape not in ((periods * pols,), (periods, pols)):
        return (
            f"the wrong length or shape, {output.shape}; with one value per symbol, margins "
            f"included, it is ({periods * pols},) or ({periods}, {pols})"
        )
    if kind in "iu":
        low, high = output.min(), output.max()
        is_within = low >= 0 and high < size
        return None if is_within else f"indices from {low} to {high}, outside 0 to {size - 1}"
    if fault := user_samples.not_finite(output):
        return fault
    # Indices held as floats would pass for poor points.
    if kind == "f" and (abs(link.points.imag).max() > 1e-9 or np.isin(output, range(size)).all()):
        return "real numbers; points must be complex, and indices integers"
    return None


def _kind_of(link: Link, output: np.ndarray) -> _Kind:
    if output.dtype == np.uint8:
        return _Kind.INDICES
    (nearest,) = receive.md_detector(signal_of(link)).run([output])
    return _Kind.SLICED if abs(output - link.points[nearest]).max() < 1e-6 else _Kind.POINTS


def are_decisions(link: Link, points: np.ndarray) -> bool:
    """At any scale, they take only a few values, again and again."""
    seen = points.ravel()[:: link.polarizations]
    return len(np.unique(seen)) <= min(len(link.points), len(seen) // 4)


def _calibrated(
    receiver: Receiver, tuning: Tuning, link: Link, output: np.ndarray, known: np.ndarray
) -> Tuning:
    tuning = tuning._replace(model=_kind_of(link, output))
    if tuning.model != _Kind.POINTS:
        return tuning
    if are_decisions(link, output[: len(known)][known != UNKNOWN]):
        tuning = tuning._replace(model=_Kind.SLICED)
    tuning = data_aided.tuned(receiver, tuning, Example(link, output, known, 0))
    if not lie_on_a_line(link.points):
        return tuning
    errors = output[: len(known)] / np.resize(tuning.gains, len(known)) - link.points[known]
    return tuning._replace(variance=data_aided.variance_to_assume(link, errors[known != UNKNOWN]))


class _Back:
    """The function's output -> decisions."""

    def __init__(self, code: Code, link: Link, tuning: Tuning) -> None:
        self._code, self._kind, self._gain_symbols = code, tuning.model, tuning.gain_symbols
        self._gain = _native.periodic_gain(1 / np.array(tuning.gains))
        if self._kind == _Kind.POINTS:
            self._detector = Detector.scoring(functools.partial(data_aided.detector, link, tuning))
        else:  # the priors must not overrule its decisions
            self._detector = Detector(receive.md_detector(signal_of(link)))

    def decide(self, output: np.ndarray, sent: np.ndarray) -> Decisions:
        if (output.dtype == np.uint8) != (self._kind == _Kind.INDICES):
            raise self._code.fault("returned points for one stretch, and indices for another")
        if self._kind == _Kind.INDICES:
            return Decisions(output, sent)
        (points,) = self._gain.run([output])
        found = self._detector.decide(points, sent, self._kind == _Kind.POINTS)
        return found._replace(gain_symbols=self._gain_symbols)


class _OnBatch(WholeBatch):
    """A batch is one stretch, since the pieces that it comes in depend on the other receivers."""

    def __init__(self, recovery: UserRecovery, link: Link, back: _Back, margin: int) -> None:
        super().__init__(margin)
        self._recovery, self._link, self._back = recovery, link, back

    def finish(self) -> Iterator[Decisions]:
        stretch, sent = self._joined()
        output = self._recovery.run(self._link, stretch)
        yield self._back.decide(output, sent[self._margin : -self._margin])


class _OnCapture(Reception):
    """Its stretches overlap by their margins, and beyond the capture's ends they are silent."""

    def __init__(self, recovery: UserRecovery, receiver: Receiver, setup: Setup) -> None:
        link, self._wanted = setup.link, data_aided.wanted_symbols(setup)
        self._recovery, self._receiver, self._setup = recovery, receiver, setup
        self._link, self._resampler = link_for_user(link, receiver.compensator.line), None
        if self._link.sps != link.sps:  # as a sweep's front end does
            self._resampler = rates.resampler(signal_of(link), self._link.sps)
        self._margin_samples = margin_periods(self._link) * link.sps
        self._samples: list[np.ndarray] = []  # from the next stretch's margin on
        self._awaited = np.zeros(0, np.int16)  # sent symbols that it has not yet been called for
        self._held: list[tuple[np.ndarray, np.ndarray]] = []  # output and sent, until calibrated
        self._back: _Back | None = None

    def push(self, segment: Segment) -> Iterator[Decisions]:
        if not self._samples:
            self._samples.append(self._silence(segment.values))
        self._samples.append(segment.values)
        self._awaited = np.concatenate([self._awaited, segment.scorable])
        # As much again stays behind, so that the last stretch is never a scrap.
        periods = max(_STRETCH_PERIODS, margin_periods(self._link))
        while len(self._awaited) >= 2 * periods * self._link.polarizations:
            self._call(periods)
            yield from self._decide(False)

    def finish(self) -> Iterator[Decisions]:
        if len(self._awaited):
            self._samples.append(self._silence(self._samples[0]))
            self._call(len(self._awaited) // self._link.polarizations)
            yield from self._decide(True)

    def _silence(self, like: np.ndarray) -> np.ndarray:
        return np.zeros((self._margin_samples, *like.shape[1:]), like.dtype)

    def _call(self, periods: int) -> None:
        samples = np.concatenate(self._samples) if self._samples[1:] else self._samples[0]
        count = periods * self._setup.link.sps
        stretch, self._samples = samples[: count + 2 * self._margin_samples], [samples[count:]]
        if self._resampler:
            stretch = run_whole(self._resampler, stretch)
        sent, self._awaited = np.split(self._awaited, [periods * self._link.polarizations])
        self._held.append((self._recovery.run(self._link, stretch), sent))

    def _decide(self, is_last: bool) -> Iterator[Decisions]:
        self._back = self._back or self._calibrate(is_last)
        while self._back and self._held:
            yield self._back.decide(*self._held.pop(0))

    def _calibrate(self, is_last: bool) -> _Back | None:
        """Points spend the same symbols on their gain as edc does. None if it must wait."""
        link, code, setup = self._link, self._recovery.code, self._setup
        if (kind := _kind_of(link, self._held[0][0])) != _Kind.POINTS:
            return _Back(code, link, Tuning(model=kind))
        if setup.sent is None:
            raise code.fault(
                "returns points, whose gain is estimated from the known symbols; give --sent or "
                "--seed, or return indices"
            )
        output, sent = (np.concatenate([held[k] for held in self._held]) for k in (0, 1))
        has_enough = np.count_nonzero(sent != UNKNOWN) >= 2 * self._wanted
        if not (is_last or has_enough or len(sent) >= _MOST_HELD_SYMBOLS):
            return None
        end = data_aided.training_end(setup, code.name, sent)
        tuning = _calibrated(self._receiver, Tuning(), link, output, sent[:end])
        for _, held_sent in self._held:
            held_sent[: max(end, 0)], end = UNKNOWN, end - len(held_sent)
        return _Back(code, link, tuning)
