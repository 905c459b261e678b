# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs receivers on a recording, and scores them if the sent symbols are known."""

import csv
import io
import json
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from .._files.storage import replacing, write_text
from .._learning.known import UNKNOWN, from_seed
from .._model.link import link_to_json
from .._receivers import table as receivers
from .._receivers.entry import Feed
from .._receivers.reception import Decisions, Segment
from .._scoring.row import counted_row
from .._scoring.scorer import Scorer
from . import lock_summary
from .agreement import CAUSES, Agreement
from .correlation import Correlation
from .job import Job
from .segments import Placed, aligned, synchronised

PICTURE = "coherent.png"
_COLUMNS = (
    "power_dbm receiver symbols errors ser ci_low ci_high bit_errors ber decided snr_db mi gmi"
)
FORMAT, FORMAT_VERSION = "gr-kerr decode", 2


def _agreement(job: Job) -> Agreement | Correlation | None:
    """None where nothing is known, or where a failure can only be the simulated fibre's doing."""
    source, link = job.metadata, job.link
    if not job.sent or all(entry.recovery.feed == Feed.RAW for entry in job.entries):
        return None
    is_fiber = source.channel == "split-step" or link.beta2_ps2_km != 0
    is_sealed = "core:sha512" in job.capture.container.sigmf_global
    if (
        (is_fiber or not job.suits_ss_map)
        and is_sealed
        and source.link == link
        and source.seed is not None
    ):
        count = min(source.symbols or 0, 4096)
        if np.array_equal(job.sent(0, count), from_seed(link, source.seed, None, 0)(0, count)):
            return None
    if not job.suits_ss_map:
        return Correlation(job.linear_link)
    return Agreement(link, is_fiber, job.framing is not None)


def _doubts(
    job: Job,
    agreement: Agreement | Correlation | None,
    rows: list[dict[str, Any]],
    known: int,
    ends_known: bool,
) -> Iterator[str]:
    path, sent, decided = job.capture.path, job.sent, rows[0]["decided"]
    if not sent:
        return
    least_ser = min((row["ser"] for row in rows if row["symbols"]), default=1.0)
    if agreement and (doubt := agreement.doubt(least_ser)):
        yield f"{path}: {doubt}"
    if job.framing and not known:
        yield f"{path}: every frame is unrelated to the sent symbols; likely causes: {CAUSES}"
    elif sent.path and decided and not ends_known:
        yield (
            f"{sent.path}: its {sent.length} symbols end before the recording does, so only "
            f"{known} of {decided} are scored; if they repeat, give --period"
        )


def _file_name(receiver: str) -> str:
    return receiver.replace(":", "-") + ".u8"  # some file systems allow no colon


def _remove_stale(job: Job, folder: Path) -> None:
    stepped = (p.name for p in folder.glob("dbp-*.u8") if re.fullmatch(r"dbp-[\d.]+\.u8", p.name))
    names = {
        *map(_file_name, receivers.TABLE),
        *stepped,
        "ser.png",
        "rates.png",
        "snr.png",
        PICTURE,
    }
    for name in names - {*map(_file_name, job.receivers)}:
        (folder / name).unlink(missing_ok=True)


def decode(job: Job, folder: Path, overwrite: bool, progress: bool) -> dict[str, Any]:
    """Writes <receiver>.u8 for each receiver, ser.csv and ser.json. Returns the last."""
    receptions = {entry.name: entry.open(job.setup_for(entry)) for entry in job.entries}
    scorers = {name: Scorer(job.link) for name in receptions}
    raw = [entry.name for entry in job.entries if entry.recovery.feed == Feed.RAW]
    others = [name for name in receptions if name not in raw]
    for name in ("ser.json", "ser.csv", PICTURE, *map(_file_name, job.receivers)):
        if (folder / name).exists() and not overwrite:
            raise ValueError(f"{folder / name}: exists; choose another --out, or add --overwrite")
    folder.mkdir(parents=True, exist_ok=True)

    lock: dict[str, Any] = {}
    agreement, known, ends_known = _agreement(job), 0, False
    with ExitStack() as stack:
        files = {n: stack.enter_context(replacing(folder / _file_name(n))) for n in receptions}

        def take(name: str, stream: Iterable[Decisions]) -> None:
            for decisions in stream:
                scorers[name].add([decisions])
                files[name].write(decisions.symbols.tobytes())

        total = job.capture.length
        bar = stack.enter_context(
            tqdm(total=total, unit="S", unit_scale=True, disable=not progress)
        )

        def pieces() -> Iterator[Placed]:
            for place, piece in job.capture.placed_pieces(job.piece_samples):
                for name in raw:
                    take(name, receptions[name].push(Segment(piece, place=place)))
                if others:
                    yield place, piece
                bar.update(len(piece))

        segments = synchronised(job, pieces(), lock) if job.framing else aligned(job, pieces())
        for segment in segments:
            sent = segment.sent
            known += int(np.sum(sent != UNKNOWN))
            ends_known = sent[-1] != UNKNOWN if len(sent) else ends_known
            if agreement:
                agreement.push(segment.values, segment.scorable)
            for name in others:
                take(name, receptions[name].push(segment))
        for name, reception in receptions.items():
            take(name, reception.finish())
        doubts = [doubt for reception in receptions.values() for doubt in reception.doubts()]

    if overwrite:
        _remove_stale(job, folder)
    rows = {}
    for name, scorer in scorers.items():
        row = counted_row(job.link, job.link.power_dbm, name, scorer.finish())._asdict()
        rows[name] = {c: (row | {"decided": scorer.decided})[c] for c in _COLUMNS.split()}
    doubts += (
        _doubts(job, agreement, [rows[n] for n in others], known, ends_known) if others else ()
    )
    report = receptions[raw[0]].report() if raw else None
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    summary = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "recording": job.capture.path.name,
        "link": link_to_json(job.link),
        "synchronizer": lock_summary.of(lock) if lock else None,
        "coherent": report and report.estimates,
        "results": [*rows.values()],
    }
    write_text(folder / "ser.json", json.dumps(summary, indent=1) + "\n")
    table = io.StringIO()
    writer = csv.DictWriter(table, _COLUMNS.split(), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows.values())
    write_text(folder / "ser.csv", table.getvalue())
    if report:
        from .._plots import capture_figure  # Matplotlib is slow to import

        title = capture_figure.title(job.capture.path.name, rows[raw[0]], report.estimates)
        capture_figure.save(report.trace, title, folder / PICTURE)
    return summary
