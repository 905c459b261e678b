# SPDX-License-Identifier: GPL-3.0-or-later
"""Everything that decides a sweep's counts. Jobs, machines and interruptions do not."""

import dataclasses
import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks
from .._design import coupled_scope, receive
from .._model import user_elements
from .._model.line import Line
from .._model.link import (
    Link,
    already_warned,
    checked_link,
    drifts,
    grid_of,
    line_of,
    link_from_json,
    link_to_json,
    signal_of,
)
from .._model.transceiver_entries import ENDS
from .._rare import scope
from .._receivers import table, user_code
from .._receivers.entry import BEST, TRAINING_SYMBOLS, Receiver, Tuning, View
from .._receivers.user_code import Code
from .._scoring.code_words import WINDOW_BITS
from .._scoring.fec import Fec, checked_fec, without_llrs
from .._scoring.row import COUNT, IMPORTANCE, METHODS
from .._simulation.channel import Channel
from .._simulation.channel_choice import default_kind, removals_of
from .._simulation.channel_models import Memoryless, channel_named
from .._simulation.transmitters import check_whole_periods

MAX_POWERS = 10_000
_DIGESTS = "own_code"  # the released key of `user_code`
# Format 1 has none of these.
_OPTIONAL_FIELDS = ("method", "precision", "user_code", "information_rates", "fec")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings:
    link: Link
    powers_dbm: tuple[float, ...]
    receivers: tuple[str, ...] = None  # type: ignore[assignment]  # None: by the link
    channel: str = None  # type: ignore[assignment]  # None: by the link and the receivers
    symbols: int = 1_000_000
    errors: int = 1000
    seed: int = 0
    eta_scale: float | str = 1.0
    training_symbols: int = TRAINING_SYMBOLS
    accuracy_db: float | None = None
    steps: int | None = None
    bandwidth_hz: float | None = None
    method: str = COUNT
    precision: float = 0.1
    user_code: tuple[Code, ...] = ()  # of the user's receivers; what it lacks is read
    information_rates: bool = True
    fec: Fec | None = None

    def __post_init__(self) -> None:
        checked_link(self.link)
        powers = _checks.vector("powers_dbm", np.atleast_1d(self.powers_dbm), float) + 0.0
        if not 1 <= len(powers) <= MAX_POWERS:
            raise ValueError(f"powers_dbm: must hold from 1 to {MAX_POWERS} powers")
        names, codes = user_code.gathered(self.receivers, self.user_code)
        object.__setattr__(self, "user_code", codes)
        receivers = table.checked_receivers(names, self.link, self.channel == Memoryless.kind)
        if self.channel is None:
            entries = [table.named(name) for name in receivers]
            needs_dispersion = any(entry.view != View.COMPENSATED for entry in entries)
            is_modelled = any(entry.recovery.is_modelled for entry in entries)
            kind = default_kind(
                self.link, powers.tolist(), removals_of(entries), needs_dispersion, is_modelled
            )
            object.__setattr__(self, "channel", kind)
        channel = self.channel_model
        checked = {
            "powers_dbm": tuple(dict.fromkeys(powers.tolist())),
            "receivers": receivers,
            "channel": channel.kind,
            "symbols": _checks.integer("symbols", self.symbols, 1, 10**14),
            "errors": _checks.integer("errors", self.errors, 0, 10**14),
            "seed": _checks.seed(self.seed),
            "training_symbols": _checks.integer(
                "training_symbols", self.training_symbols, 1, 2**24
            ),
            "accuracy_db": channel.stepping.field_accuracy_db(signal_of(self.link)),
            "steps": channel.steps,
            "bandwidth_hz": channel.bandwidth_hz,
            "method": _checks.choice("method", self.method, METHODS),
            "precision": _checks.real("precision", self.precision, 1e-4, 0.5),
            "information_rates": _checks.truth("information_rates", self.information_rates),
            "fec": checked_fec(self.fec),
        }
        if self.eta_scale != BEST:
            checked["eta_scale"] = receive.checked_eta_scale(self.eta_scale)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        check_whole_periods(self.link, self.symbols)
        if self.method == IMPORTANCE:
            if self.fec:
                raise ValueError(
                    "method: importance draws single symbols, aimed at errors, and fec needs whole "
                    "code words as they come; use count"
                )
            if channel.disperses:
                raise ValueError(
                    "method: importance needs the memoryless channel, as on dispersive fibre the "
                    "correlators' outputs have no known distribution; use count"
                )
            scope.check_one_polarization(self.link)
            scope.check_steady(self.link)
            if ends := " and ".join(filter(vars(self.link).get, ENDS)):
                raise ValueError(
                    f"method: importance needs ideal transceivers, as the link's {ends} would "
                    "change the distribution of the correlators' outputs; use count"
                )

    def check_runnable(self) -> None:
        """Refuses now what would otherwise fail at some later point of the sweep."""
        self._check_method()
        self._check_fec()
        entries = [table.named(name, self.user_code) for name in self.receivers]
        trackers = "coherent, dbp:N+coherent and ss-map-pr"
        if self.link.polarizations > 1:
            trackers = "coherent and dbp:N+coherent"
        for field in drifts(self.link):
            if blind := [entry.name for entry in entries if field not in entry.recovery.tracks]:
                warnings.warn(
                    f"{field}: is not tracked by {', '.join(blind)}, whose counts show only that; "
                    f"see the receivers {trackers}",
                    stacklevel=2,
                )
        channel = self.channel_model
        views = [entry.view for entry in entries]
        channel.check_runnable(self.link, self.powers_dbm, views, removals_of(entries))
        for power_dbm in {min(self.powers_dbm), max(self.powers_dbm)}:
            link = self.link.replace(power_dbm=power_dbm)
            line, batch = channel.line_to_undo(link), min(self.symbols, self.batch_symbols)
            for entry in entries:
                seen = channel.link_in(link, entry.view)
                entry.recovery.check_sweep(entry.undoing(line), seen, self.training_symbols, batch)

    def _check_fec(self) -> None:
        if not self.fec:
            return
        if not any(table.named(name).recovery.is_soft for name in self.receivers):
            raise ValueError(f"fec: {without_llrs(self.receivers)}")
        if self.symbols < (least := self.fec.symbols_a_word(signal_of(self.link))):
            raise ValueError(
                f"symbols: {self.symbols:,} fill no code word of {self.fec.name}, which takes "
                f"{least:,}; raise symbols, or use a shorter code"
            )
        if cause := self.fec.why_no_net_rate(signal_of(self.link)):
            warnings.warn(f"fec: {cause}", stacklevel=2)

    def _check_method(self) -> None:
        if self.method == COUNT:
            if self.precision != Settings.precision:
                warnings.warn("precision: ignored, as the method is not importance", stacklevel=2)
            return
        # Beside interferers of a fixed power, the number of levels changes with power_dbm.
        is_alike = self.link.interferer_power_dbm is None
        for power_dbm in self.powers_dbm[: 1 if is_alike else None]:
            link = self.link.replace(power_dbm=power_dbm)
            for name in self.sampled:
                scope.check_size(link, name)
        for name in self.counted:
            if scope.rule_of(name):
                warnings.warn(f"method: {name} is counted, as {self._obstacle(name)}", stacklevel=2)
        if not any(map(scope.rule_of, self.receivers)):
            sampled = ", ".join(table.SAMPLED_RECEIVERS)
            warnings.warn(f"method: all are counted, as it samples only {sampled}", stacklevel=2)

    def _obstacle(self, name: str) -> str:
        return scope.obstacle(self.link, name, assumes_kerr=self.eta_scale != 0)

    @cached_property
    def sampled(self) -> tuple[str, ...]:
        """The receivers whose rates come from importance sampling."""
        names = self.receivers if self.method == IMPORTANCE else ()
        return tuple(name for name in names if scope.rule_of(name) and not self._obstacle(name))

    @property
    def counted(self) -> tuple[str, ...]:
        return tuple(name for name in self.receivers if name not in self.sampled)

    def counting(self, receivers: Iterable[str]) -> "Settings":
        """The same sweep, counting those receivers alone."""
        return dataclasses.replace(self, receivers=tuple(receivers), method=COUNT)

    @property
    def all_code(self) -> list[Code]:
        """The user's receivers, and the functions among the link's elements."""
        return [*self.user_code, *user_elements.pinned_code(self.link)]

    @property
    def suits_coupled(self) -> bool:
        removals = removals_of(map(table.named, self.receivers))
        return coupled_scope.is_valid_for(self.link, self.powers_dbm, removals)

    def dbp_steps(self, entry: Receiver, power_dbm: float) -> float | None:
        """A span's. The whole band is undone in the fibre's own."""
        if entry.view != View.BAND:
            return entry.compensator.steps
        with already_warned():
            link = self.link.replace(power_dbm=power_dbm)
        return self.channel_model.stepping.steps_for(grid_of(link), line_of(link))

    def multiplications(self, name: str, power_dbm: float, filter_hz: float | None) -> float | None:
        """That receiver's cost."""
        if not (entry := table.named(name)).compensator.cost:
            return None
        tuning = Tuning(steps=self.dbp_steps(entry, power_dbm), filter_hz=filter_hz)
        return entry.undoing(self._line_to_undo).multiplications(self.link, tuning)

    @cached_property
    def _line_to_undo(self) -> Line:
        """At the link's own power, which its dispersion does not depend on."""
        return self.channel_model.line_to_undo(self.link)

    @property
    def channel_model(self) -> Channel:
        return channel_named(self.channel)(self.accuracy_db, self.steps, self.bandwidth_hz)

    @property
    def batch_symbols(self) -> int:
        """A point can end only between batches. Changing this would change stored counts."""
        return min(2**15, max(2**8, 2**22 >> (self.link.sps - 1).bit_length()))

    def round_end(self, start: int) -> int:
        """A task counts one round of batches. With a code that is enough to fill the interleaver,
        so that no word needs another task, and the last round takes in what would not."""
        batch = self.batch_symbols
        if not self.fec:
            return min(start + batch, self.symbols)
        bits = max(WINDOW_BITS, 8 * self.fec.length)  # a round's last part of a word is left out
        symbols = -(-bits // (batch * self.link.bits_per_symbol)) * batch
        return start + symbols if start + 2 * symbols <= self.symbols else self.symbols

    def to_json(self) -> dict[str, Any]:
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        del fields["user_code"], fields["fec"]
        fields |= {"fec": self.fec.to_json()} if self.fec else {}
        fields[_DIGESTS] = {code.key: code.digest for code in self.all_code}
        return {**fields, "link": link_to_json(self.link)}

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "Settings":
        fields = {
            field.name: document[field.name]
            for field in dataclasses.fields(cls)
            if field.name in document or field.name not in _OPTIONAL_FIELDS
        }
        fields["fec"] = Fec.from_json(fields["fec"]) if "fec" in fields else None
        digests = document.get(_DIGESTS, {})
        fields["user_code"] = user_code.stored(fields["receivers"], digests)
        link = user_elements.with_stored_digests(link_from_json(document["link"]), digests)
        return cls(**{**fields, "link": link})

    def differences(self, other: "Settings") -> list[str]:
        fec, earlier = self.fec, other.fec
        is_edited = fec and earlier and fec.name == earlier.name
        return [
            f"the code in {fec.name}, which has changed"
            if fec and is_edited and field.name == "fec"
            else field.name
            for mine, theirs in ((self.link, other.link), (self, other))
            for field in dataclasses.fields(mine)
            if field.name not in ("link", "user_code")
            and getattr(mine, field.name) != getattr(theirs, field.name)
        ] + user_code.changes(self.all_code, other.all_code)
