# SPDX-License-Identifier: GPL-3.0-or-later
"""What to decode, and how."""

import dataclasses
import warnings
from functools import cached_property
from pathlib import Path

from .._captures.capture import Capture
from .._design import frames, receive
from .._design.pilots import Framing
from .._learning import model as models
from .._model.line import Line
from .._model.link import (
    Link,
    already_warned,
    budget_of,
    drifts,
    line_at_carrier,
    line_of,
    signal_of,
)
from .._model.scope import require_paper_model
from .._model.sent import Sent
from .._receivers import table
from .._receivers.entry import Feed, Receiver, Setup, Tuning, View
from .._receivers.points import Points
from .._receivers.user_code import Code
from .._recordings.record import PIECE_SAMPLES
from .._recordings.source import Metadata
from .._scoring.fec import Fec, without_llrs
from .._scoring.linear_limit import stated_limit_db

# Of one receiver. Whatever a user's function raises comes as a ValueError.
FAILURES = (ValueError, ArithmeticError, RuntimeError)


@dataclasses.dataclass(frozen=True)
class Job:
    capture: Capture
    metadata: Metadata
    link: Link  # at the capture's rate, if that is a whole number of samples a symbol
    receivers: tuple[str, ...]
    sent: Sent | None
    framing: Framing | None  # given, it means: synchronise
    eta_scale: float
    model: models.TrainedModel | None
    training_symbols: int
    save_model: Path | None
    input_sps: float | None = None  # the capture's rate, if that is not the link's
    taps: int | None = None
    mirrors_points: bool = False  # the samples are read conjugated, and so carry conjugate points
    are_points: bool = False  # the capture has one sample a symbol, and is only aligned
    auto_flags: str | None = None  # what --auto found
    auto_notes: tuple[str, ...] = ()  # and what it warns of
    labelling: str | None = None  # that was found for sent bits, in words
    user_code: tuple[Code, ...] = ()  # of the user's receivers
    is_real_field: bool = False  # and not mirrored in time, as a link's own is; see `slope`
    fec: Fec | None = None
    is_rate_known: bool = True  # if not, the link's symbol rate is only a default

    def check(self) -> None:
        if self.framing:
            require_paper_model(self.link, "--sync: the synchroniser")
        for entry in self.entries:
            if cause := self._unfit(entry):
                raise ValueError(f"--receivers: {entry.name} {cause}")
        if self.fec and not self.sent:
            raise ValueError(
                "--fec: scores the sent bits as if they were code words, and so cannot run blind; "
                "give --sent or --seed"
            )
        if self.fec and not any(entry.recovery.is_soft for entry in self.entries):
            raise ValueError(f"--fec: {without_llrs(self.receivers)}")
        moving = [] if self.framing else drifts(self.link)  # pilots take the carrier out
        missed = {e.name: [n for n in moving if n not in e.recovery.tracks] for e in self.entries}
        if fields := [name for name in moving if any(name in each for each in missed.values())]:
            warnings.warn(
                f"{', '.join(fields)}: not tracked by {', '.join(filter(missed.get, missed))}, "
                "so the errors are the drift's as much as the fibre's",
                stacklevel=2,
            )
        others = [entry.name for entry in self.entries if entry.view == View.COMPENSATED]
        if others and self.line.is_dispersive:
            warnings.warn(
                f"--receivers: edc and dbp take the dispersion to be still in the signal, "
                f"and {', '.join(others)} to be undone, so only some of them can be right",
                stacklevel=2,
            )

    @property
    def entries(self) -> list[Receiver]:
        entries = [table.named(name, self.user_code).undoing(self.line) for name in self.receivers]
        return [
            dataclasses.replace(e, recovery=Points()) if self.are_points else e for e in entries
        ]

    def passes(self) -> list["Job"]:
        """One for each way of feeding receivers, so that none is affected by which others run."""
        groups: dict[tuple[Feed, View], list[str]] = {}
        for entry in self.entries:
            groups.setdefault((entry.recovery.feed, entry.view), []).append(entry.name)
        return [dataclasses.replace(self, receivers=tuple(names)) for names in groups.values()]

    @property
    def is_raw(self) -> bool:
        """Whether the receivers of this pass take the samples as they are."""
        return self.entries[0].recovery.feed == Feed.RAW

    def setup_for(self, entry: Receiver) -> Setup:
        payload_symbols = self.framing.payload_symbols if self.framing else 0
        eta_scale, sps = receive.checked_eta_scale(self.eta_scale), self.input_sps or self.link.sps
        return Setup(
            self.signal_link,
            Tuning(eta_scale, self.model, payload_symbols=payload_symbols),
            self.sent,
            self.training_symbols,
            source=str(self.capture.path),
            periods=int(self.capture.length / sps),
            input_sps=sps,
            taps=self.taps,
            save_model=self.save_model,
            wants_llrs=bool(self.fec),
        )

    def payload_share(self, entry: Receiver) -> float:
        """Of the sent symbols. The rest are the frames' pilots, or the receiver's."""
        if entry.recovery.feed == Feed.RAW or not self.framing:
            return entry.recovery.payload_share
        payload, pilots = self.framing.payload_symbols, self.framing.pilot_symbols
        return payload / (payload + pilots)

    @cached_property
    def signal_link(self) -> Link:
        """The link whose points the samples carry, as they are read."""
        if not self.mirrors_points:
            return self.link
        other = self.link.interferer_constellation
        with already_warned():
            return self.link.replace(
                constellation=self.link.points.conj(),
                interferer_constellation=None if other == self.link.constellation else other,
            )

    @cached_property
    def line(self) -> Line:
        """At the channel's carrier, with the dispersion that the receivers are to undo."""
        is_undone = any(table.named(name).view == View.DISPERSED for name in self.receivers)
        is_in = not self.metadata.is_compensated and self.metadata.was_dispersed is not False
        share = float(is_undone and is_in)
        return line_at_carrier(self.link).with_dispersion_times(
            share, -share if self.is_real_field else share
        )

    @property
    def suits_ss_map(self) -> bool:
        """Whether it can judge what the capture carries."""
        takes_any_gain = all(entry.view == View.DISPERSED for entry in self.entries)
        return signal_of(self.link).isolates_symbols and not (
            takes_any_gain or self.line.is_dispersive
        )

    @property
    def linear_limit_db(self) -> float:
        """Infinite where the capture's noise is not known."""
        recorded = self.metadata.link
        return budget_of(recorded).linear_snr_db if recorded else stated_limit_db(self.link)

    @property
    def edge_periods(self) -> int:
        """How far a symbol's pulse and its dispersed tail reach, on each side."""
        return frames.edge_periods(signal_of(self.link), self.line)

    def _unfit(self, entry: Receiver) -> str | None:
        source, path = self.metadata, self.capture.path
        if entry.view == View.BAND:
            return "needs all channels of the band, and a recording is of one; use dbp:N"
        if entry.recovery.feed == Feed.ALIGNED and self.input_sps and self.capture.container.shifts:
            return (
                f"needs whole symbols, and {path} has gaps and {self.input_sps:.6g} samples per "
                "symbol; use coherent"
            )
        if not line_of(self.link).is_dispersive or source.was_dispersed is False:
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
