# SPDX-License-Identifier: GPL-3.0-or-later
"""The units of a sweep's work. They are pure, so any thread or machine may run them."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._learning import model as models
from .._model.link import Link
from .._receivers import table, told
from .._receivers.entry import Tuning, View
from .._scoring.tally import Tally
from .._simulation.channel import Channel
from .._simulation.simulation import Simulation, Tap
from .settings import BEST, Settings
from .trial import Trial, Tuned

ETA_SCALES = tuple(k / 20 for k in range(41))


def _best_eta_scale(errors: Sequence[int]) -> float:
    """The middle of the best, since at high SNR many scales make no error at all."""
    best = [scale for scale, count in zip(ETA_SCALES, errors, strict=True) if count == min(errors)]
    return best[len(best) // 2] if len(best) < len(ETA_SCALES) else 1.0


def _tell(
    link: Link, channel: Channel, seed: int, symbols: int, names: list[str]
) -> dict[str, Tuned]:
    entries = [table.named(name) for name in names]
    views = list(dict.fromkeys(entry.view for entry in entries))
    symbols = min(symbols, told.MOST_SYMBOLS) // 2 * 2
    simulation = Simulation(link, channel, seed, symbols, [Tap(view=view) for view in views])
    lead = simulation.run_in_periods
    sent, *waveforms = simulation.read(-lead, simulation.periods + lead)
    known, tuned = sent[lead * link.polarizations :][:symbols], {}
    for entry in entries:
        steps = channel.stepping.steps_for(link) if entry.view == View.BAND else entry.steps
        seen, waveform = channel.link_in(link, entry.view), waveforms[views.index(entry.view)]
        tuning = told.tune(entry, seen, Tuning(steps=steps), waveform, known, lead)
        tuned[entry.name] = Tuned(entry.name, tuning)
    return tuned


def tune(settings: Settings, power_dbm: float) -> tuple[Tuned, ...]:
    """Chooses eta and trains, on a stream of its own that no reported count includes."""
    link = settings.link.replace(power_dbm=power_dbm)
    seed, symbols = settings.seed ^ 2**63, settings.training_symbols
    receivers = {name: Tuned(name) for name in settings.receivers}
    scaled = [name for name in receivers if table.named(name).uses_eta]
    if settings.eta_scale != BEST:
        receivers |= {name: Tuned(name, Tuning(float(settings.eta_scale))) for name in scaled}
    elif scaled:
        candidates = [Tuned(name, Tuning(scale)) for name in scaled for scale in ETA_SCALES]
        tallies = Trial(link, settings.channel_model, seed, symbols, candidates).count(0, symbols)
        errors = np.reshape([tally.errors for tally in tallies], (len(scaled), -1))
        for name, row in zip(scaled, errors.tolist(), strict=True):
            receivers[name] = Tuned(name, Tuning(_best_eta_scale(row)))
    for name in [name for name in receivers if table.named(name).is_trained]:
        known, waveform = Simulation(link, settings.channel_model, seed, symbols).read(0, symbols)
        receivers[name] = Tuned(name, Tuning(model=models.TrainedModel.fit(link, waveform, known)))
    if names := [name for name in receivers if table.named(name).is_told]:
        receivers |= _tell(link, settings.channel_model, seed, symbols, names)
    return tuple(receivers.values())


# A batch is cheapest with the trial that counted the one before, so the last few are kept.
_idle_trials: list[tuple[Any, Trial]] = []
_idle_lock = threading.Lock()


def _take_idle_trial(key: Any, start: int) -> Trial | None:
    with _idle_lock:
        fitting = [entry for entry in _idle_trials if entry[0] == key]
        if not fitting:
            return None
        entry = max(fitting, key=lambda entry: entry[1].goes_on_to(start))
        _idle_trials.remove(entry)
        return entry[1]


def count_batch(
    settings: Settings, power_dbm: float, receivers: tuple[Tuned, ...], start: int
) -> list[Tally]:
    key, link = (settings, power_dbm, receivers), settings.link
    trial = _take_idle_trial(key, start) or Trial(
        link.replace(power_dbm=power_dbm),
        settings.channel_model,
        settings.seed,
        settings.symbols,
        receivers,
        settings.training_symbols,
    )
    tallies = trial.count(start, min(start + settings.batch_symbols, settings.symbols))
    with _idle_lock:
        _idle_trials.append((key, trial))
        del _idle_trials[:-8]
    return tallies
