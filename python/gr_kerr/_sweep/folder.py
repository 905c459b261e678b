# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's output folder, which never loses or mixes results unasked."""

import fcntl
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._files.storage import read_json
from .._scoring.curves import Threshold
from . import migration
from .plan import Plan
from .results import SweepResults, save

_SECONDS_BETWEEN_SAVES = 1.0


def plan_to_resume(path: Path, plan: Plan) -> Plan:
    """A sweep goes on with the defaults that it was begun with."""
    return plan.as_begun(SweepResults.load(path)._plan) if (path / "ser.json").is_file() else plan


class Folder:
    def __init__(self, path: Path, plan: Plan, threshold: Threshold | None) -> None:
        self._path, self._plan, self._threshold = path, plan, threshold
        kinds = ["ser", "rates", "snr"] + ["ber"] * bool(plan.vary)
        kinds += ["post-fec", "net"] * bool(plan.cases[0].fec)
        kinds += [threshold.column] if threshold else []
        self._figures = {kind: f"{kind}.png" for kind in kinds}
        self._due_s = 0.0
        self._holds_finished_copy = False  # of this same sweep, which a part must not replace
        self.diagnostics: list[str] = []

    @contextmanager
    def claimed(self) -> Iterator[None]:
        if self._path.exists() and not self._path.is_dir():
            raise ValueError(f"{self._path}: is a file, and results need a folder")
        self._path.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(self._path, os.O_RDONLY)
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ValueError(f"{self._path}: another sweep is writing there") from None
            except OSError:
                pass  # some network file systems have no locks
            yield
        finally:
            os.close(descriptor)

    def begin(self, resume: bool, overwrite: bool) -> SweepResults:
        """Returns the results to continue from."""
        results = SweepResults(self._plan) if overwrite else self._earlier_results(resume)
        self.save(results)  # an unwritable folder fails now, and not after the work
        stale = {
            *self._figures.values(),
            *["ber.png", "ngmi.png", "post-fec.png", "net.png"] * overwrite,
        }
        for name in () if self._holds_finished_copy else stale:
            (self._path / name).unlink(missing_ok=True)
        return results

    def _earlier_results(self, resume: bool) -> SweepResults:
        advice = "choose another folder, or replace them with --overwrite"
        names = ("ser.json", "ser.csv", *self._figures.values())
        found = [name for name in names if (self._path / name).exists()]
        if not found:
            return SweepResults(self._plan)
        if "ser.json" not in found:
            raise ValueError(f"{self._path}: holds {', '.join(found)} of unknown origin; {advice}")
        earlier = SweepResults.load(self._path)
        if not earlier._parts:  # as after a user's receiver has failed at once
            return SweepResults(self._plan)
        plan = self._plan if resume or earlier.complete else self._plan.as_begun(earlier._plan)
        if differing := plan.differences(earlier._plan):
            raise ValueError(
                f"{self._path}: holds results of a sweep that differs in {', '.join(differing)}; "
                + advice
            )
        if not earlier.complete and not resume:
            raise ValueError(
                f"{self._path}: holds this sweep, unfinished; continue it with --resume, or start "
                "again with --overwrite"
            )
        self._holds_finished_copy = earlier.complete
        return self._brought_forward(earlier) if resume else SweepResults(self._plan)

    def _brought_forward(self, earlier: SweepResults) -> SweepResults:
        version = read_json(self._path / "ser.json")["format_version"]
        if version > migration.LAST_OLD_FORMAT:
            return earlier
        results, recounted = migration.brought_forward(earlier)
        if recounted:
            kept = shutil.copy(self._path / "ser.json", self._path / f"ser.format-{version}.json")
            self.diagnostics.append(
                f"resume: {', '.join(recounted)} used the priors otherwise when this sweep was "
                f"begun, so its points were counted again. The earlier counts are in {kept}"
            )
        return results

    def save(self, results: SweepResults) -> None:
        started_s = time.monotonic()
        if results.complete or not self._holds_finished_copy:
            save(results, self._path)
        now_s = time.monotonic()
        self._due_s = now_s + max(_SECONDS_BETWEEN_SAVES, 20 * (now_s - started_s))

    def save_if_due(self, results: SweepResults) -> None:
        if time.monotonic() >= self._due_s:
            self.save(results)

    def draw(self, results: SweepResults, floor: float | None, size: Any) -> None:
        rows = results.rows
        has_rates = any(row.mi is not None for row in rows)
        wanted = {"rates": has_rates, "ngmi": has_rates, "snr": results._is_about_snr}
        wanted["post-fec"] = any(row.code_words for row in rows)
        wanted["net"] = any(row.net_gbps for row in rows)
        marked = dict([self._threshold] if self._threshold else [])
        for kind, name in self._figures.items():
            if wanted.get(kind, True):
                results.plot(self._path / name, kind, floor, marked.get(kind), size=size)
