# SPDX-License-Identifier: GPL-3.0-or-later
"""What is wrong with the sent symbols, as a pass of aligned receivers sees them."""

from collections.abc import Iterator

import numpy as np

from .._design.transmit import sent_by_seed
from .._model.link import line_of
from .._model.sent import UNKNOWN
from .._receivers.reception import Segment
from . import conjugation
from .agreement import CAUSES, Agreement
from .correlation import Correlation
from .job import Job


def _agreement(job: Job) -> Agreement | Correlation | None:
    """None where nothing is known, or where a failure can only be the simulated fibre's doing."""
    source, link = job.metadata, job.signal_link
    if not job.sent:
        return None
    is_fiber = source.was_dispersed or line_of(link).is_dispersive
    is_sealed = "core:sha512" in job.capture.container.sigmf_global and not job.capture.conjugate
    if (is_fiber or not job.suits_ss_map) and is_sealed and source.link == link:
        count, seed = min(source.symbols or 0, 4096), source.seed or 0
        if np.array_equal(job.sent(0, count), sent_by_seed(link, seed, None, 0)(0, count)):
            return None
    if not job.suits_ss_map:
        return Correlation(link, job.line)
    return Agreement(link, is_fiber, job.framing is not None)


class Watch:
    def __init__(self, job: Job) -> None:
        self._job, self._agreement = job, _agreement(job)
        self._known, self._ends_known = 0, False

    def push(self, segment: Segment) -> None:
        self._known += int(np.sum(segment.sent != UNKNOWN))
        self._ends_known = segment.sent[-1] != UNKNOWN if len(segment.sent) else self._ends_known
        if self._agreement:
            self._agreement.push(segment.values, segment.scorable)

    def diagnostics(self, least_ser: float, decided: int) -> Iterator[str]:
        job, path, sent = self._job, self._job.capture.path, self._job.sent
        if not sent:
            return
        if self._agreement and (
            diagnostic := conjugation.diagnose(job) or self._agreement.diagnose(least_ser)
        ):
            yield f"{path}: {diagnostic}"
        if job.framing and not self._known:
            yield f"{path}: every frame is unrelated to the sent symbols; likely causes: {CAUSES}"
        elif sent.path and decided and not self._ends_known:
            yield (
                f"{sent.path}: its {sent.length} symbols end before the recording does, so only "
                f"{self._known} of {decided} are scored; if they repeat, give --period"
            )
