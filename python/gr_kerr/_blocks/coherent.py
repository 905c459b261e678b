# SPDX-License-Identifier: GPL-3.0-or-later
"""The coherent receiver for Nyquist links: its stages, and one block that joins them.

After `resampler` a waveform has two samples a symbol, whatever the link's sps. A stage made
`with_image` has a second input and output, for the conjugate that `resampler` offers.
"""

import dataclasses
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import _checks, _native
from .._coherent import acquisition, chain, stages
from .._coherent.acquisition import Settings
from .._coherent.chain import Chain
from .._coherent.front import Front
from .._design.back_propagation import checked_steps
from .._design.transmit import sent_by_seed
from .._design.wiring import run_whole
from .._estimation.dispersion import streamed_range
from .._model.link import Link, line_at_carrier, signal_of
from .._model.sent import UNKNOWN, Sent, from_array
from .._receivers import adaptive, compensators
from .._receivers.entry import Tuning
from .._receivers.reception import Decisions, LockStatus
from .._receivers.tracking import Tracking
from .._scoring.linear_limit import diagnose_capture, stated_limit_db
from .._scoring.row import NOTHING_SCORED, Row, counted_row
from .._scoring.scorer import Scorer
from .._scoring.tally import Stretch
from .arrays import Growing, Job, in_pieces
from .link_block import Design, LinkBlock


class _Stage(LinkBlock):
    def __init__(self, link: Link, design: Design) -> None:
        def checked_design(changed: Link) -> _native.kernel:
            if changed.rolloff != link.rolloff:
                raise ValueError(
                    "rolloff: cannot change once a coherent receiver's blocks are made"
                )
            return design(changed)

        super().__init__(link, checked_design)


def known_symbols(
    known: Any, seed: int | None, period: int, may_lack: bool = False
) -> Callable[[Link], Sent | None]:
    """For a block's keywords. If it `may_lack` some, those are UNKNOWN."""
    period = _checks.integer("period", period, 0, 2**62)
    if known is None:
        return lambda link: None if seed is None else sent_by_seed(link, seed, None, period)
    if seed is not None:
        raise ValueError("known, seed: give one of them")
    symbols = np.array(known).ravel()  # a copy; rows of (X, Y) fall in turn
    if symbols.dtype.kind not in "iu" or len(symbols) < max(period, 1):
        raise ValueError(f"known: must be at least {max(period, 1)} symbols, as whole numbers")

    def for_link(link: Link) -> Sent:
        if not UNKNOWN * may_lack <= symbols.min() <= symbols.max() < len(link.points):
            raise ValueError(f"known: must be symbols from 0 to {len(link.points) - 1}")
        return from_array(symbols, period)

    return for_link


class resampler(_Stage):
    """Resamples to two samples per symbol, removes the DC, and sets the gain.

    In: complex64, of shape (samples,), or (samples, 2) with two polarisations, at any scale. A NaN
        counts as 0.
    Out: the same, in sqrt(W) at the link's launch power; and optionally its complex conjugate, for
        the conjugate branch of a widely linear equaliser.

    Args:
        link: Gives the launch power and the roll-off. Its pulse must be rrc.
        input_sps: Samples per symbol at the input, which need not be whole. None is the link's.
    """

    def __init__(self, link: Link, *, input_sps: float | None = None) -> None:
        super().__init__(link, lambda link: stages.resampler(link, input_sps))


class frequency_recovery(_Stage):
    """Coarse frequency offset compensation, from up to 0.12 of the symbol rate to about 0.01.

    The equaliser does the rest. With the conjugate branch, it also finds which of the two has had
    its CD undone, and puts that first.

    In: the field at two samples per symbol, complex64 in sqrt(W), of shape (samples,), or (samples,
        2) with two polarisations.
    Out: the same, with its spectrum centred.

    Args:
        link: Gives the roll-off. Its pulse must be rrc.
        with_image: Adds a second input and output, for the conjugate branch.
    """

    def __init__(self, link: Link, *, with_image: bool = False) -> None:
        super().__init__(
            link,
            lambda link: stages.frequency_recovery(
                signal_of(link), link.frequency_offset_hz, 1 + bool(with_image)
            ),
        )


class clock_recovery(_Stage):
    """The matched filter, and timing recovery.

    In: `frequency_recovery`'s output, at two samples per symbol: complex64, of shape (samples,), or
        (samples, 2) with two polarisations.
    Out: the same, filtered and on the transmitter's clock.

    Args:
        link: Gives the roll-off. Its pulse must be rrc.
        with_image: Adds a second input and output, for the conjugate branch.
    """

    def __init__(self, link: Link, *, with_image: bool = False) -> None:
        super().__init__(
            link, lambda link: stages.clock_recovery(signal_of(link), 1 + bool(with_image))
        )


class _Locking(_Stage):
    """`to_points` designs its kernel as far as the points, and `whole` all of it."""

    def __init__(
        self,
        link: Link,
        known: Callable[[Link], Sent | None],
        settings: Settings,
        to_points: Callable[[Link, Settings], Chain],
        whole: Callable[[Link, Settings], _native.kernel],
    ) -> None:
        def settings_for(link: Link) -> Settings:
            return dataclasses.replace(settings, sent=known(link))

        super().__init__(link, lambda link: whole(link, settings_for(link)))
        self._settings_for, self._to_points = settings_for, to_points
        self.status: dict[str, Any] = {}
        self.score: Row | None = None
        self.reference = np.zeros(0, np.int16)

    def _received(
        self, arrays: Sequence[Any], sps: float, progress: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The decisions and the points."""
        (link, kernel), name = self._state.current(), type(self).__name__
        samples, pieces = in_pieces(name, Job(kernel, 0), arrays, progress)
        settings = self._settings_for(link).for_length(link.polarizations, int(samples / sps))
        tracking = Tracking(
            link,
            line_at_carrier(link),
            self._to_points(link, settings),
            settings.sent,
            sps,
            f"{name}:",
            gives_posteriors=False,
            taps=settings.taps,
        )
        scorer, place = Scorer(link, settings.sent), 0
        outputs = [
            Growing(np.dtype(kind), int(samples / sps * 1.006 + 64) * link.polarizations)
            for kind in ("u1", "i2", "c8")
        ]
        unlocked: list[tuple[slice, LockStatus]] = []

        def take(stream: Iterator[Decisions]) -> None:
            for part in stream:
                if part.status != LockStatus.DECIDED:
                    unlocked.append(
                        (slice(scorer.decided, scorer.decided + len(part.sent)), part.status)
                    )
                scorer.add([part])
                for output, values in zip(outputs, part[:3], strict=True):
                    output.add(values)

        for piece in pieces:
            take(tracking.push_all(piece, place))
            place += len(piece[0])
        take(tracking.finish())
        symbols, self.reference, points = (output.whole() for output in outputs)
        row = counted_row(link, link.power_dbm, name, scorer.finish())
        self.score = row._replace(osnr_db=link.osnr_db)  # the samples may be anyone's
        self.status = {**tracking.report().estimates, "lost": self.score.lost}
        _hide_unfair(self.reference, unlocked, scorer.lost_stretches, link.polarizations)
        for diagnostic in self._diagnostics(tracking, scorer, settings) if samples else ():
            warnings.warn(diagnostic, stacklevel=5)
        return symbols, points

    def _diagnostics(self, tracking: Tracking, scorer: Scorer, settings: Settings) -> list[str]:
        name = type(self).__name__
        try:
            diagnostics = [
                *tracking.diagnostics(),
                *(f"{name}: {diagnostic}" for diagnostic in scorer.diagnostics()),
            ]
        except ValueError as no_lock:
            return [str(no_lock)]
        if settings.sent and self.score and not self.score.symbols:
            diagnostics.append(f"{name}: {NOTHING_SCORED}")
        limit_db = stated_limit_db(self.link)
        if self.score and (excess := diagnose_capture(self.link, self.score, limit_db)):
            diagnostics.append(f"{name}: {excess}")
        return diagnostics


def _hide_unfair(
    reference: np.ndarray, unlocked: list[tuple[slice, LockStatus]], lost: list[Stretch], pols: int
) -> None:
    """What it has trained on again would flatter it, and silence between bursts was never sent."""
    is_lost = np.zeros(len(reference) * bool(unlocked), bool)
    for start, stop in lost:
        is_lost[start * pols : stop * pols] = True
    for stretch, status in unlocked:
        reference[stretch][~is_lost[stretch] | (status == LockStatus.RELOCKING)] = UNKNOWN


class equalizer(_Locking):
    """An adaptive equaliser with polarisation demultiplexing and carrier phase recovery.

    It acquires data-aided, by least squares, or blind, by minimising the kurtosis as the CMA does.
    It is then decision-directed. With known symbols, every 32nd symbol period is a pilot against
    cycle slips.

    In: `clock_recovery`'s output, at two samples per symbol: complex64, of shape (samples,), or
        (samples, 2) with two polarisations.
    Out: complex64 on the scale of `link.points`, of shape (symbols,), X and Y in turn; 0 while it
        has no lock.

    Args:
        link: Gives the constellation and the roll-off. Its pulse must be rrc.
        known: The sent symbols, as integer indices of shape (symbols,), X and Y in turn, or
            (periods, 2). It finds their delay itself. With neither these nor `seed`, it is blind.
        seed: The seed of their `symbol_source`, in place of `known`.
        period: Symbols, over all polarisations, after which they repeat; 0 if they do not.
        taps: Taps of each filter, T/2-spaced: an odd number from 5 to 255.
        training_symbols: Symbols to train on, over all polarisations. With known symbols, `process`
            trains on at most half of its input.
        correct_iq: Compensates the transmitter's IQ imbalance and skew.
        with_image: Adds a second input, the conjugate branch, to compensate the receiver's.
        adaptation: The equaliser's largest misadjustment: the fraction by which tracking may raise
            the noise.

    Attributes:
        score: After `process`, a row as a sweep's, without MI and GMI; before it, None.
        status: After `process`, the last estimates, with the keys of `decode`'s `estimates`, and
            the count of `lost` symbols.
        reference: After `process`, the sent symbol of each output, as int16 of shape (symbols,). It
            is -1 where that is unknown, or may not be scored.
    """

    def __init__(
        self,
        link: Link,
        known: Any = None,
        *,
        seed: int | None = None,
        period: int = 0,
        taps: int = Settings.taps,
        training_symbols: int = Settings.training_symbols,
        correct_iq: bool = True,
        with_image: bool = False,
        adaptation: float = Settings.adaptation,
    ) -> None:
        def whole(link: Link, settings: Settings) -> _native.kernel:
            front = Front(stages.at_two_sps(signal_of(link)), only_turns=True)
            return acquisition.equalizer(front, settings, 1 + bool(with_image))

        settings = Settings(None, taps, training_symbols, bool(correct_iq), adaptation)
        sent = known_symbols(known, seed, period)
        super().__init__(link, sent, settings, lambda *given: Chain(None, whole(*given)), whole)

    def _run_on(self, arrays: Sequence[Any], all_outputs: bool, progress: bool) -> list[np.ndarray]:
        return [self._received(arrays, 2, progress)[1]]


class phase_smoother(LinkBlock):
    """Decision-directed carrier phase recovery, over a centred window.

    It refines what the equaliser's loop, which sees only the past, has left.

    In: complex64 on the scale of `link.points`, of shape (symbols,), X and Y in turn.
    Out: the same, each rotated back by the phase error around it.

    Args:
        link: Gives the constellation and the number of polarisations.
        window: Symbol periods in the window.
    """

    def __init__(self, link: Link, window: int = chain.PHASE_WINDOW) -> None:
        super().__init__(link, lambda link: stages.phase_smoother(signal_of(link), window))


class soft_detector(LinkBlock):
    """A soft demapper, for Gaussian noise whose variance it measures as it goes.

    In: complex64 on the scale of `link.points`, of shape (symbols,), X and Y in turn.
    Out: float32 LLRs, ln P(1)/P(0), of shape (symbols * bits_per_symbol,), the most significant bit
        first.

    Args:
        link: Gives the constellation and its probabilities.
    """

    def __init__(self, link: Link) -> None:
        super().__init__(link, lambda link: stages.soft_detector(signal_of(link)))


class coherent_receiver(_Locking):
    """The whole DSP of a coherent receiver, from samples to decisions.

    It does the work of resampler, dispersion_compensator or back_propagation, frequency_recovery,
    clock_recovery, equalizer, phase_smoother and a detector. The `status` port has its status
    messages.

    In: complex64, of shape (samples,), or (samples, 2) with two polarisations, at any scale.
    Out: uint8 indices into `link.points`, of shape (symbols,), X and Y in turn; or float32 LLRs, ln
        P(1)/P(0), of shape (symbols * bits_per_symbol,), the most significant bit first. Optionally
        the equalised points too, complex64 on the scale of `link.points`, of shape (symbols,).

    Args:
        link: Gives the signal, and the CD to undo. Its pulse must be rrc.
        known: The sent symbols, as integer indices of shape (symbols,), X and Y in turn, or
            (periods, 2). It finds their delay itself. With neither these nor `seed`, it is blind.
        seed: The seed of their `symbol_source`, in place of `known`.
        period: Symbols, over all polarisations, after which they repeat; 0 if they do not.
        input_sps: Samples per symbol at the input, which need not be whole. None is the link's.
        steps: Steps per span of DBP, which may be a fraction. None is EDC.
        taps: Taps of each filter, T/2-spaced: an odd number from 5 to 255.
        training_symbols: Symbols to train on, over all polarisations. With known symbols, `process`
            trains on at most half of its input.
        correct_iq: Compensates IQ imbalance and skew, of the transmitter and of the receiver.
        adaptation: The equaliser's largest misadjustment: the fraction by which tracking may raise
            the noise.
        soft: Gives bit LLRs in place of symbols.
        estimate_dispersion: Estimates the CD for each lock, in place of the link's.

    Attributes:
        score: After `process`, a row as a sweep's, without MI and GMI; before it, None.
        status: After `process`, the last estimates, with the keys of `decode`'s `estimates`, and
            the count of `lost` symbols.
        reference: After `process`, the sent symbol of each output, as int16 of shape (symbols,). It
            is -1 where that is unknown, or may not be scored.
    """

    def __init__(
        self,
        link: Link,
        known: Any = None,
        *,
        seed: int | None = None,
        period: int = 0,
        input_sps: float | None = None,
        steps: float | None = None,
        taps: int = Settings.taps,
        training_symbols: int = Settings.training_symbols,
        correct_iq: bool = True,
        adaptation: float = Settings.adaptation,
        soft: bool = False,
        estimate_dispersion: bool = False,
    ) -> None:
        steps = None if steps is None else checked_steps("steps", steps)
        compensator = compensators.EDC if steps is None else compensators.dbp(steps)

        if estimate_dispersion and steps is not None:
            raise ValueError("estimate_dispersion, steps: back-propagation needs the true link")

        def front(link: Link) -> Front:
            line = line_at_carrier(link)
            if estimate_dispersion:
                seen, nm = stages.at_two_sps(signal_of(link)), line.wavelength_nm
                return Front(seen, searched=streamed_range(nm), wavelength_nm=nm)
            return adaptive.front_of(compensator._replace(line=line), link, Tuning(steps=steps))

        def to_points(link: Link, settings: Settings) -> Chain:
            return adaptive.to_points(link, settings, input_sps, front(link))

        def whole(link: Link, settings: Settings) -> _native.kernel:
            detector = (
                stages.soft_detector(signal_of(link)) if soft else stages.detector(signal_of(link))
            )
            return chain.whole(link, settings, input_sps, front(link), detector).as_kernel()

        settings = Settings(None, taps, training_symbols, bool(correct_iq), adaptation)
        super().__init__(link, known_symbols(known, seed, period), settings, to_points, whole)
        self._input_sps, self._is_soft = input_sps, soft

    def _run_on(self, arrays: Sequence[Any], all_outputs: bool, progress: bool) -> list[np.ndarray]:
        symbols, points = self._received(arrays, self._input_sps or self.link.sps, progress)
        if self._is_soft:
            return [run_whole(stages.soft_detector(signal_of(self.link)), points), points]
        return [symbols, points]
