# SPDX-License-Identifier: GPL-3.0-or-later
"""What the user has asked to be decoded, and how."""

import dataclasses
from collections.abc import Collection
from typing import Any

from .._files.storage import PathLike
from .._learning.model import TrainedModel
from .._model.link import Link
from .._model.presets import PRESETS
from .._receivers.entry import TRAINING_SYMBOLS


@dataclasses.dataclass(kw_only=True)
class Request:
    """The command's flags."""

    source: Any
    link: Link | None = None
    link_keys: Collection[str] | None = None  # those that its file states, if it has one
    fields: dict[str, Any] = dataclasses.field(default_factory=dict)  # changes to the link
    preset: str | None = None
    auto: bool = False
    receivers: Any = None  # as `decode` takes them, until `job_for` leaves only their names
    sample_rate: float | None = None
    any_sample_rate: bool = False
    carrier_hz: float | None = None
    conjugate: bool = False
    datatype: str | None = None
    variable: str | None = None
    full_scale: float | None = None
    partial: bool = False
    sent: Any = None
    sent_variable: str | None = None
    seed: int | None = None
    period: int = 0
    sync: bool = False
    payload_symbols: int | None = None
    pilot_symbols: int | None = None
    eta_scale: float = 1.0
    model: TrainedModel | PathLike | None = None
    save_model: PathLike | None = None
    training_symbols: int = TRAINING_SYMBOLS
    taps: int | None = None
    fec: PathLike | None = None

    def names(self, field: str) -> bool:
        """Whether a flag or the link's file does, even if as the default."""
        keys = {*(self.link_keys or ())}
        if "dispersion_ps_nm_km" in keys:  # which the link keeps as beta2
            keys.add("beta2_ps2_km")
        if "channels" in keys and self.link:  # whose fields are the channel under test's
            keys.update(*self.link.channels or ())
        return field in self.fields or field in keys

    def stated(self, field: str) -> Any:
        """By a flag, the link or the preset; None if it would be Link's default."""
        if self.auto and self.link_keys is not None and not self.names(field):
            return None
        if field in self.fields or self.link:
            return self.fields.get(field, getattr(self.link, field, None))
        return PRESETS[self.preset].link.get(field) if self.preset else None
