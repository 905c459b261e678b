# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs receivers on a capture, and scores them if the sent symbols are known."""

import math
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._files.storage import replacing
from .._model.link import signal_of
from .._progress import progress_bar
from .._receivers.entry import Feed, Receiver, Tuning
from .._receivers.points import Aligned
from .._receivers.reception import Decisions, Segment
from .._scoring import linear_limit
from .._scoring.code_words import WordCounter
from .._scoring.fec import without_llrs
from .._scoring.row import NOTHING_SCORED, Row, after_fec, counted_row
from .._scoring.scorer import Scorer
from . import alignment_summary, excerpt, explanations, lock_summary, results, slope
from .diagnostics import Watch
from .job import FAILURES, Job
from .results import DecodeResults, Outcome
from .segments import aligned, aligned_pieces, synchronised

_POOR_SER = 0.02


class _Runner:
    """One receiver, its scorer, and where its decisions go. Its failure is its own affair."""

    def __init__(self, job: Job, entry: Receiver, keeps_arrays: bool) -> None:
        self._job, self._entry, self.name = job, entry, entry.name
        self._reception = entry.open(job.setup_for(entry))
        code = job.fec.code if job.fec and entry.recovery.is_soft else None
        self._words = WordCounter(code) if code else None
        self._payload_share = job.payload_share(entry)
        self._scorer = Scorer(job.signal_link, job.sent, words=self._words)
        self._kept: list[tuple[np.ndarray, Any]] | None = [] if keeps_arrays else None
        self._writing = ExitStack()
        self._file: IO[bytes] | None = None
        self.outcome: Outcome | None = None
        self.diagnostics: list[str] = []
        self.failure: Exception | None = None

    def writing(self, path: Path) -> ExitStack:
        """The file is in place once this is left, unless the receiver has failed."""
        self._file = self._writing.enter_context(replacing(path))
        return self._writing

    def push(self, part: Segment | Decisions) -> None:
        if not self.failure:
            with self._failing_alone():
                self._take(self._reception.push(part) if isinstance(part, Segment) else [part])

    def finish(self) -> None:
        if not self.failure:
            with self._failing_alone():
                self._take(self._reception.finish())
                outcome, self.diagnostics = self._outcome(), [*self._diagnostics()]
                self.outcome = outcome

    @contextmanager
    def _failing_alone(self) -> Iterator[None]:
        """A full disk is everyone's failure."""
        try:
            yield
        except FAILURES as failure:
            self.failure, self._kept = failure, None
            with suppress(type(failure)), self._writing:  # which discards the draft
                raise

    def _take(self, stream: Iterable[Decisions]) -> None:
        for decisions in stream:
            self._scorer.add([decisions])
            if self._file:
                self._file.write(decisions.symbols.tobytes())
            if self._kept is not None and len(decisions.symbols):
                self._kept.append((decisions.symbols, decisions.points))

    def _outcome(self) -> Outcome:
        job, scorer = self._job, self._scorer
        row = counted_row(job.link, job.link.power_dbm, self.name, scorer.finish())
        words = self._words.finish() if self._words else None
        row = after_fec(row, job.link, job.fec, words, self._payload_share)
        tuning = Tuning(steps=self._entry.compensator.steps, filter_hz=self._reception.filter_hz)
        cost = self._entry.multiplications(job.signal_link, tuning, job.taps)
        row = row._replace(multiplications_per_symbol=cost)
        outcome, report = (
            Outcome(row, scorer.decided, scorer.lost_stretches),
            self._reception.report(),
        )
        if isinstance(report, Aligned):
            outcome.alignment = alignment_summary.of(report)
        else:
            outcome.report = report
            if report and job.labelling:
                report.estimates.update(labelling=job.labelling, swapped=None)
        if self._kept is not None:
            outcome.decisions = np.concatenate([np.zeros(0, np.uint8), *(k[0] for k in self._kept)])
            if self._kept and self._kept[0][1] is not None:
                points = np.concatenate([kept[1] for kept in self._kept])
                outcome.points = points.conj() if job.mirrors_points else points
        return outcome

    def _diagnostics(self) -> Iterator[str]:
        yield from self._reception.diagnostics()
        for diagnostic in self._scorer.diagnostics():
            yield f"{self._job.capture.path}: {self.name} {diagnostic}"


def _feed(
    job: Job, runners: list[_Runner], lock: dict[str, Any], on_read: Callable[[int], Any]
) -> Watch | None:
    def raw() -> Iterator[Segment]:
        for place, piece in job.capture.placed_pieces(job.piece_samples):
            yield Segment(piece, place=place)
            on_read(len(piece))

    watch, pieces = None if job.is_raw else Watch(job), aligned_pieces(job, on_read)
    parts = synchronised(job, pieces, lock) if job.framing else aligned(job, pieces)
    for part in raw() if job.is_raw else parts:
        if watch and isinstance(part, Segment):
            watch.push(part)
        for runner in runners:
            runner.push(part)
        if all(runner.failure for runner in runners):
            break
    for runner in runners:
        runner.finish()
    return watch


def _is_poor(job: Job, outcome: Outcome) -> bool:
    row, snr_db = outcome.row, outcome.report and outcome.report.estimates["estimated_snr_db"]
    if row.symbols:
        return bool(row.lost or row.ser > _POOR_SER)
    distance = signal_of(job.link).least_distance
    return not snr_db or math.erfc(distance / 2 * 10 ** (snr_db / 20)) > _POOR_SER / 2


def explained(job: Job, has_locked: bool) -> str:
    """How the capture of an adaptive pass differs from its link."""
    if not job.is_raw or job.are_points:
        return ""
    said = "; ".join(explanations.explanations(job, has_locked))
    return said + "; --auto estimates what is left unstated" * bool(said and not job.auto_flags)


def _diagnostics(job: Job, runners: list[_Runner], watch: Watch | None) -> list[str]:
    """Of the receivers of a pass that have not failed."""
    if not (outcomes := [runner.outcome for runner in runners if runner.outcome]):
        return []
    diagnostics = [diagnostic for runner in runners for diagnostic in runner.diagnostics]
    if job.is_raw and not job.are_points:
        is_poor = diagnostics or all(_is_poor(job, outcome) for outcome in outcomes)
        if (is_poor or explanations.seems_wider(job)) and (said := explained(job, True)):
            diagnostics.append(f"{job.capture.path}: {said}")
    for row in (outcome.row for outcome in outcomes):
        if excess := linear_limit.diagnose_capture(job.link, row, job.linear_limit_db):
            diagnostics.append(f"{job.capture.path}: {row.receiver} {excess}")
    if watch:
        least_ser = min((o.row.ser for o in outcomes if o.row.symbols), default=1.0)
        diagnostics += watch.diagnostics(least_ser, outcomes[0].decided)
    unscored = [o.row.receiver for o in outcomes if job.sent and not o.row.symbols]
    if unscored and not diagnostics:
        diagnostics.append(f"{job.capture.path}: {', '.join(unscored)} {NOTHING_SCORED}")
    return diagnostics


def _fec_diagnostics(job: Job, rows: list[Row]) -> Iterator[str]:
    if not (fec := job.fec):
        return
    signal = signal_of(job.link)
    if hard := [row.receiver for row in rows if row.code_words is None]:
        yield f"--fec: {without_llrs(hard)}; so the columns of FEC are empty there"
    for row in (row for row in rows if row.code_words == 0):
        yield (
            f"--fec: the {row.symbols:,} symbols that {row.receiver} scores fill no code word of "
            f"{fec.name}, which takes {fec.symbols_a_word(signal):,}; give a longer signal, fewer "
            "training symbols or a shorter code"
        )
    if cause := fec.why_no_net_rate(signal):
        yield f"--fec: {cause}"
    if not job.is_rate_known and any(row.net_gbps for row in rows):
        yield (
            f"--fec: net_gbps is for a nominal {signal.symbol_rate / 1e9:g} GBd; give "
            "--symbol-rate for the true one"
        )


def _failures(job: Job, runners: list[_Runner]) -> dict[str, str]:
    failed = [runner for runner in runners if runner.failure]
    note = f". Note that {said}" if failed and (said := explained(job, False)) else ""
    return {runner.name: f"{runner.failure}{note}" for runner in failed}


def _files(job: Job, receivers: Collection[str]) -> list[str]:
    adaptive = [e.name for e in job.entries if e.recovery.feed == Feed.RAW and e.name in receivers]
    pictures = results.pictures([] if job.are_points else adaptive).values()
    return ["ser.json", "ser.csv", *pictures, *map(results.file_name, receivers)]


def run(
    job: Job, folder: Path | None, overwrite: bool, progress: bool, keeps_arrays: bool
) -> DecodeResults:
    """In a folder it writes <receiver>.u8 for each receiver, ser.csv, ser.json and the reports.
    A receiver that fails has none of these, and it is an error only if all do."""
    job.check()
    for name in _files(job, job.receivers):
        if folder and (folder / name).exists() and not overwrite:
            raise ValueError(f"{folder / name}: exists; choose another --out, or add --overwrite")
    job, slope_sign = slope.settled(job)
    passes = job.passes()
    runners = {e.name: _Runner(own, e, keeps_arrays) for own in passes for e in own.entries}
    lock: dict[str, Any] = {}
    failures: dict[str, str] = {}
    diagnostics = list(job.auto_notes)
    with ExitStack() as stack:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
            for name, runner in runners.items():
                stack.enter_context(runner.writing(folder / results.file_name(name)))
        total = job.capture.length * len(passes)
        bar = stack.enter_context(
            progress_bar(total=total, unit="S", unit_scale=True, disable=not progress)
        )
        for own in passes:
            members = [runners[name] for name in own.receivers]
            diagnostics += _diagnostics(own, members, _feed(own, members, lock, bar.update))
            failures |= _failures(own, members)

    failures = {name: failures[name] for name in job.receivers if name in failures}
    outcomes = {name: outcome for name in job.receivers if (outcome := runners[name].outcome)}
    if not outcomes:
        first = runners[job.receivers[0]].failure
        cause = first.__cause__ if isinstance(first, ValueError) else first
        raise ValueError(". And ".join(dict.fromkeys(failures.values()))) from cause
    diagnostics += [f"{name} failed, and has no results: {why}" for name, why in failures.items()]
    diagnostics += _fec_diagnostics(job, [outcome.row for outcome in outcomes.values()])
    report = next((outcome.report for outcome in outcomes.values() if outcome.report), None)
    decoded = DecodeResults(
        job.link,
        list(dict.fromkeys(diagnostics)),
        job.capture.path.name,
        outcomes,
        lock_summary.of(lock) if lock else None,
        job.capture.conjugate,
        job.auto_flags,
        job.metadata.link is not None,
        slope_sign,
        failures,
        excerpt.of(job, report) if report else None,
        job.fec,
    )
    if folder:
        if overwrite:
            results.remove_stale(folder, {*_files(job, outcomes)})
        results.save(decoded, folder)
    for diagnostic in decoded.warnings:
        warnings.warn(diagnostic, stacklevel=3)
    return decoded
