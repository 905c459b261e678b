# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs receivers on a recording, and scores them if the sent symbols are known."""

import csv
import dataclasses
import io
import json
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import numpy as np
from tqdm.auto import tqdm

from .. import _native
from .._design import pilots, receive
from .._design.pilots import Framing
from .._files.storage import replacing, write_text
from .._learning import model as models
from .._learning.trainer import Trainer
from .._model.link import Link, link_to_json
from .._sweep.settings import RECEIVER_CHOICES, TRAINED
from .record import PIECE_SAMPLES
from .reference import UNKNOWN, FrameMatcher, Sent, nothing_known
from .source import Recording

FORMAT, FORMAT_VERSION = "gr-kerr decode", 1
Segment = tuple[np.ndarray, np.ndarray]  # whole symbols of aligned waveform, and what was sent


@dataclasses.dataclass(frozen=True)
class Job:
    recording: Recording
    link: Link
    receivers: tuple[str, ...]
    sent: Sent | None
    framing: Framing | None  # given, it means: synchronise
    eta_scale: float
    model: models.TrainedModel | None
    training_symbols: int
    save_model: Path | None


class _Branch:
    """One receiver, and its counts."""

    def __init__(self, job: Job, name: str) -> None:
        self.name, self._link = name, job.link
        self._unscored = 0
        kernel: _native.kernel
        if name != TRAINED:
            kernel = receive.receiver(job.link, name, job.eta_scale)
        elif job.model:
            kernel = models.kernel(job.model, job.link)
        elif job.sent is None:
            raise ValueError("--receivers: trained needs --model, or known symbols to train on")
        else:
            trainer = Trainer(job.link, job.training_symbols, job.save_model)
            kernel, self._unscored = trainer.kernel(job.link, receive.SYMBOLS), job.training_symbols
        self._stream, self._inputs = kernel.open(), kernel.inputs
        self._awaited = np.zeros(0, np.int16)  # sent symbols that are not yet decided
        self.decided = self._symbols = self._errors = self._bit_errors = 0

    def push(self, waveform: np.ndarray, sent: np.ndarray, file: IO[bytes]) -> None:
        self._awaited = np.concatenate([self._awaited, sent])
        self._take(self._stream.push([waveform, sent][: self._inputs])[0], file)

    def finish(self, file: IO[bytes]) -> None:
        self._take(self._stream.finish()[0], file)

    def _take(self, decided: np.ndarray, file: IO[bytes]) -> None:
        file.write(decided.tobytes())
        sent, self._awaited = np.split(self._awaited, [len(decided)])
        scored = sent != UNKNOWN
        scored[: max(0, self._unscored - self.decided)] = False
        errors, bit_errors = _native.count_errors(sent[scored], decided[scored])
        self.decided += len(decided)
        self._symbols += int(scored.sum())
        self._errors += errors
        self._bit_errors += bit_errors

    def row(self) -> dict[str, Any]:
        symbols, bits = self._symbols, self._symbols * self._link.bits_per_symbol
        low, high = _native.confidence_interval(self._errors, symbols)
        return {
            "power_dbm": self._link.power_dbm,
            "receiver": self.name,
            "symbols": symbols,
            "errors": self._errors,
            "ser": self._errors / symbols if symbols else None,
            "ci_low": low,
            "ci_high": high,
            "bit_errors": self._bit_errors,
            "ber": self._bit_errors / bits if symbols else None,
            "decided": self.decided,
        }


def _warn_if_misscaled(job: Job, piece: np.ndarray) -> None:
    link = job.link
    with np.errstate(all="ignore"):
        power_w = np.mean(np.abs(piece[np.isfinite(piece)], dtype=float) ** 2)
    if len(piece) >= 100 * link.sps and not (
        0.6 * link.power_w < power_w < 1.6 * (link.power_w + link.n0 * link.sample_rate)
    ):
        warnings.warn(
            f"{job.recording.path}: has a power of {power_w:.3g} W, and the link launches "
            f"{link.power_w:.3g} W; check --datatype and --power-dbm, or give --full-scale",
            stacklevel=2,
        )


def _aligned(job: Job, pieces: Iterator[np.ndarray]) -> Iterator[Segment]:
    sent, sps, position = job.sent or nothing_known, job.link.sps, 0
    for piece in pieces:
        if position == 0:
            _warn_if_misscaled(job, piece)
        count, spare = divmod(len(piece), sps)
        if spare:
            warnings.warn(
                f"{job.recording.path}: ends {spare} samples into a symbol, so it is cut off or "
                f"its sps is not {sps}",
                stacklevel=2,
            )
        yield piece[: count * sps], sent(position, count)
        position += count


def _synchronised(
    job: Job, pieces: Iterator[np.ndarray], lock: dict[str, Any]
) -> Iterator[Segment]:
    assert job.framing
    stream = pilots.synchronizer(job.link, job.framing, job.eta_scale).open()
    matcher = FrameMatcher(job.link, job.sent, job.framing.payload_symbols) if job.sent else None

    def outputs() -> Iterator[np.ndarray]:
        yield from (stream.push([piece])[0] for piece in pieces)
        yield stream.finish()[0]

    written, was_locked = 0, False
    for waveform in outputs():
        reports = stream.take_reports()
        for report in reports:
            if report["locked"]:
                lock.update(report, locks=lock.get("locks", 0) + (not was_locked))
            was_locked = bool(report["locked"])
        # There is a report at the end of every payload.
        edges = sorted({0, *(int(report["item"]) - written for report in reports)})
        for frame in (waveform[start:stop] for start, stop in pairwise(edges)):
            count = len(frame) // job.link.sps
            yield frame, matcher.sent_in(frame) if matcher else nothing_known(0, count)
        written += len(waveform)
    if not written:
        raise ValueError(
            f"{job.recording.path}: found no pilots; check the link's sps, pulse and "
            "constellation, --pilot-symbols, and that a framer made the signal"
        )


def decode(job: Job, folder: Path, overwrite: bool, progress: bool) -> dict[str, Any]:
    """Writes <receiver>.u8 for each receiver, ser.csv and ser.json. Returns the last."""
    branches = [_Branch(job, name) for name in job.receivers]
    for name in ("ser.json", "ser.csv", *(f"{branch.name}.u8" for branch in branches)):
        if (folder / name).exists() and not overwrite:
            raise ValueError(f"{folder / name}: exists; choose another --out, or add --overwrite")
    folder.mkdir(parents=True, exist_ok=True)

    lock: dict[str, Any] = {}
    with ExitStack() as stack:
        files = [stack.enter_context(replacing(folder / f"{b.name}.u8")) for b in branches]
        total = job.recording.samples
        bar = stack.enter_context(
            tqdm(total=total, unit="S", unit_scale=True, disable=not progress)
        )

        def pieces() -> Iterator[np.ndarray]:
            for piece in job.recording.pieces(PIECE_SAMPLES // job.link.sps * job.link.sps):
                yield piece
                bar.update(len(piece))

        segments = _synchronised(job, pieces(), lock) if job.framing else _aligned(job, pieces())
        for waveform, sent in segments:
            for branch, file in zip(branches, files, strict=True):
                branch.push(waveform, sent, file)
        for branch, file in zip(branches, files, strict=True):
            branch.finish(file)

    stale = (f"{name}.u8" for name in RECEIVER_CHOICES if name not in job.receivers)
    for name in (*stale, "ser.png", "rates.png") if overwrite else ():
        (folder / name).unlink(missing_ok=True)
    rows = [branch.row() for branch in branches]
    kept = ("locks", "gain", "frequency_cycles_per_symbol", "drift_ppm")
    summary = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "recording": job.recording.path.name,
        "link": link_to_json(job.link),
        "synchronizer": {name: lock[name] for name in kept} if lock else None,
        "results": rows,
    }
    write_text(folder / "ser.json", json.dumps(summary, indent=1) + "\n")
    table = io.StringIO()
    writer = csv.DictWriter(table, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(folder / "ser.csv", table.getvalue())
    return summary
