# SPDX-License-Identifier: GPL-3.0-or-later
"""What to decode, and how."""

import dataclasses
import warnings
from functools import cached_property
from pathlib import Path

from .._captures.capture import Capture
from .._design import receive, wdm
from .._design.pilots import Framing
from .._learning import model as models
from .._learning.known import Sent
from .._model.link import Link, beyond_the_paper, drifts
from .._model.scope import require_paper_model
from .._receivers import table
from .._receivers.entry import Receiver, Setup, Tuning, View
from .._recordings.record import PIECE_SAMPLES
from .._recordings.source import Metadata
from .._simulation.channel import MEMORYLESS


@dataclasses.dataclass(frozen=True)
class Job:
    capture: Capture
    metadata: Metadata
    link: Link  # at the recording's rate
    receivers: tuple[str, ...]
    sent: Sent | None
    framing: Framing | None  # given, it means: synchronise
    eta_scale: float
    model: models.TrainedModel | None
    training_symbols: int
    save_model: Path | None
    input_sps: float | None = None  # the recording's rate, where only coherent can take it

    def __post_init__(self) -> None:
        if self.framing:
            require_paper_model(self.link, "--sync: the synchroniser")
        for entry in self.entries:
            if cause := self._unfit(entry):
                raise ValueError(f"--receivers: {entry.name} {cause}")
        moving = [] if self.framing else drifts(self.link)  # pilots take the carrier out
        if lost := [entry for entry in self.entries if {*moving} - {*entry.recovery.tracks}]:
            fields = [
                name for name in moving if any(name not in entry.recovery.tracks for entry in lost)
            ]
            warnings.warn(
                f"{', '.join(fields)}: not followed by {', '.join(entry.name for entry in lost)}, "
                "so the errors are the drift's as much as the fibre's",
                stacklevel=2,
            )
        others = [entry.name for entry in self.entries if entry.view == View.COMPENSATED]
        if others and self.linear_link.beta2_ps2_km:
            warnings.warn(
                f"--receivers: edc and dbp take the dispersion to be still in the signal, "
                f"and {', '.join(others)} to be undone, so only some of them can be right",
                stacklevel=2,
            )

    @property
    def entries(self) -> list[Receiver]:
        return [table.named(name) for name in self.receivers]

    def link_for(self, entry: Receiver) -> Link:
        """The link as that receiver sees it."""
        return self.linear_link if entry.view == View.DISPERSED else self.link

    def setup_for(self, entry: Receiver) -> Setup:
        payload_symbols = self.framing.payload_symbols if self.framing else 0
        eta_scale, sps = receive.checked_eta_scale(self.eta_scale), self.input_sps or self.link.sps
        return Setup(
            self.link_for(entry),
            Tuning(eta_scale, self.model, payload_symbols=payload_symbols),
            self.sent,
            self.training_symbols,
            source=str(self.capture.path),
            periods=int(self.capture.length / sps),
            input_sps=sps,
            save_model=self.save_model,
        )

    @cached_property
    def linear_link(self) -> Link:
        """The own channel alone, with the dispersion that the receivers are to undo."""
        source = self.metadata
        is_undone = any(entry.view == View.DISPERSED for entry in self.entries)
        is_in = is_undone and not source.is_compensated and source.channel != MEMORYLESS
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the link has given them
            return self.link.replace(interferers=0, beta2_ps2_km=self.link.beta2_ps2_km * is_in)

    @property
    def suits_ss_map(self) -> bool:
        """Whether it can judge what the recording carries."""
        is_told = all(e.view == View.DISPERSED for e in self.entries)  # so any gain will do
        return not (is_told or beyond_the_paper(self.link) or self.linear_link.beta2_ps2_km)

    @property
    def edge_periods(self) -> int:
        """How far a symbol's pulse and its dispersed tail reach, on each side."""
        return wdm.edge_periods(self.linear_link)

    def _unfit(self, entry: Receiver) -> str | None:
        source, path = self.metadata, self.capture.path
        if entry.view == View.BAND:
            return "needs all channels of the band, and a recording is of one; use dbp:N"
        if not self.link.beta2_ps2_km or source.channel == MEMORYLESS:
            return None
        if entry.view == View.COMPENSATED and source.is_dispersed:
            return f"does not undo dispersion, which is still in {path}; use edc or dbp:N"
        if entry.compensator.steps and source.is_compensated:
            return (
                f"needs the dispersion left in, and {path} has it undone; record it with "
                "--no-compensate, or use edc"
            )
        if entry.view == View.DISPERSED and self.framing and not source.is_compensated:
            return "takes the dispersion to be still in, and --sync needs it undone"
        return None

    @property
    def piece_samples(self) -> int:
        return PIECE_SAMPLES // self.link.sps * self.link.sps
