# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole coherent receiver, and what it has reported."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from .. import _native
from .._design.wiring import Wiring
from .._model.link import Link
from . import acquisition, stages
from .acquisition import Settings

PHASE_WINDOW = 49
NO_LOCK = (
    "likely causes: a wrong symbol rate or sample rate; dispersion that the link does not state; "
    "other known symbols, or another constellation or labelling; an offset beyond a tenth of the "
    "symbol rate; too few symbols or too much noise"
)


def kernel(
    link: Link,
    settings: Settings,
    input_sps: float | None,
    inverse: Sequence[_native.map],
    detector: _native.kernel | None = None,
) -> _native.kernel:
    """waveform -> points; or what `detector` makes of them, and optionally the points too.

    `inverse` undoes the fibre, at two samples a symbol.
    """
    branches = 1 + settings.correct_iq
    wiring = Wiring([_native.port(1, link.polarizations)], has_fixed_rates=False)
    wires = wiring.add(stages.resampler(link, input_sps), [0])[:branches]
    wires = [wiring.add_series(inverse, wire) for wire in wires]
    wires = wiring.add(stages.frequency_recovery(link, branches), wires)
    wires = wiring.add(stages.clock_recovery(link, branches), wires)
    wires = wiring.add(acquisition.equalizer(link, settings, branches), wires)
    points = wiring.add(stages.phase_smoother(link, PHASE_WINDOW), wires)
    return wiring.pipeline(wiring.add(detector, points) + points if detector else points)


class Log:
    """What the receiver has reported."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._changes: list[dict[str, float]] = []  # of lock
        self.latest: dict[str, float] = {}
        self.locks = 0

    def add(self, reports: Iterable[dict[str, float]]) -> None:
        for report in reports:
            was_locked = bool(self.latest.get("locked"))
            if report.get("is_new") or (was_locked and report.get("locked") == 0):
                self._changes.append(report)
                self.locks += int(report["locked"])
            self.latest |= report

    def summary(self) -> dict[str, float | bool | None]:
        """The last estimates, as they are at the receiver's input."""
        now, signs = (
            self.latest,
            [1 - 2 * self.latest.get(k, 0) for k in ("takes_image", "conjugates")],
        )
        cycles = signs[0] * (
            now.get("coarse_cycles_per_symbol", 0) + signs[1] * now.get("fine_cycles_per_symbol", 0)
        )
        return {
            "locked": bool(now.get("locked")),
            "locks": self.locks,
            "cycle_slips": int(now.get("slips", 0)),
            "frequency_offset_hz": cycles * self._link.symbol_rate if self.locks else None,
            "drift_ppm": now.get("drift_ppm"),
            "inverted": signs[0] != signs[1],
            "swapped": bool(now["swapped"]) if "swapped" in now else None,
            "estimated_snr_db": now.get("snr_db"),
        }

    def runs(self, first: int, stop: int) -> Iterator[tuple[int, int, dict[str, float] | None]]:
        """Cuts those periods of output where a lock or its training begins or ends. With each
        part goes its lock's first report. It forgets the locks before them."""
        while len(self._changes) > 1 and self._changes[1]["period"] <= first:
            del self._changes[0]
        marks = {int(c.get(key, 0)) for c in self._changes for key in ("period", "trained_until")}
        for start, end in pairwise([first, *sorted(m for m in marks if first < m < stop), stop]):
            change = next((c for c in reversed(self._changes) if c["period"] <= start), None)
            if start < end:
                yield start, end, change if change and change["locked"] else None
