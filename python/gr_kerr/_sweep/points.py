# SPDX-License-Identifier: GPL-3.0-or-later
"""The points on which a sweep's receivers decide, for a constellation diagram."""

import dataclasses
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._model import gaussian_noise
from .._model.link import Link
from .._model.pulses import RRC
from .._receivers import table
from .._receivers.entry import TRAINING_SYMBOLS
from .._receivers.reception import Decisions, LockStatus
from . import tasks
from .settings import Settings
from .trial import Trial


class Cloud(NamedTuple):
    """Of both polarisations, at the constellation's scale."""

    receiver: str
    link: Link
    sent: np.ndarray
    points: np.ndarray
    snr_db: float | None = None


def settings_for(link: Link, receivers: Any, symbols: int, **rest: Any) -> Settings:
    """With no `receivers`, a sweep's own; but an equaliser, if the link would need one."""
    if receivers is None and link.pulse == RRC:
        is_distorted = link.transmitter or link.front_end or gaussian_noise.unequalized_cost(link)
        receivers = "coherent" if is_distorted else None
    whole = symbols + -symbols % link.polarizations
    settings = Settings(
        link=link, receivers=receivers, symbols=whole, information_rates=False, **rest
    )
    # An adaptive receiver trains on the start of the stream itself, which is not shown.
    trains = any(table.named(name).recovery.tracks for name in settings.receivers)
    settings = dataclasses.replace(settings, symbols=whole + TRAINING_SYMBOLS * trains)
    settings.check_runnable()
    return settings


def clouds(settings: Settings, power_dbm: float, symbols: int) -> Iterator[Cloud]:
    """The last `symbols` of each receiver."""
    link, channel = settings.link.replace(power_dbm=power_dbm), settings.channel_model
    receivers = tasks.tune(settings, power_dbm)
    made: list[list[Decisions]] = [[] for _ in receivers]
    trial = Trial(
        link, channel, settings.seed, settings.symbols, receivers, codes=settings.user_code
    )
    tallies = trial.count(0, settings.symbols, lambda k, decisions: made[k].append(decisions))
    for (name, _), decisions, tally in zip(receivers, made, tallies, strict=True):
        if tally.lost:
            message = f"{name} at {power_dbm:g} dBm {tally.loss_in_words()}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        known, points = [np.zeros(0, int)], [np.zeros(0, complex)]
        for each in (each for each in decisions if each.status == LockStatus.DECIDED):
            if each.points is None:
                raise ValueError(f"receivers: {name} decides on no single point, so none is drawn")
            known.append(each.sent[each.sent >= 0])
            points.append(each.points[each.sent >= 0])
        shown = (np.concatenate(parts)[-symbols:] for parts in (known, points))
        yield Cloud(name, link, next(shown), next(shown), tally.snr_db)
