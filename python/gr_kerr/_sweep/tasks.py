# SPDX-License-Identifier: GPL-3.0-or-later
"""The units of a sweep's work. They are pure, so any thread or machine may run them."""

import threading
from collections.abc import Sequence
from typing import Any

from .._model.link import Link
from .._receivers import table
from .._receivers.entry import Example, Receiver, Tuning, View
from .._scoring.code_words import WordCounter
from .._scoring.tally import Tally
from .._simulation.simulation import Simulation, Tap
from .settings import Settings
from .trial import Trial, Tuned
from .workers import give_up_if_unwanted


def _best(candidates: Sequence[Tuning], errors: Sequence[int]) -> Tuning:
    """The middle of the best, since at high SNR many make no error at all."""
    best = [each for each, count in zip(candidates, errors, strict=True) if count == min(errors)]
    return best[len(best) // 2] if len(best) < len(candidates) else Tuning()


class _Teacher:
    """A stream of its own, simulated once for all the receivers that ask for it."""

    def __init__(self, settings: Settings, link: Link, entries: Sequence[Receiver]) -> None:
        self._link, self._channel = link, settings.channel_model
        self.seed, self._symbols = settings.seed ^ 2**63, settings.training_symbols
        self._views = list(dict.fromkeys(entry.view for entry in entries))
        self._examples: dict[int, list[Example]] = {}

    def example(self, view: View, most_symbols: int | None) -> Example:
        symbols = min(self._symbols, most_symbols) // 2 * 2 if most_symbols else self._symbols
        if symbols not in self._examples:
            link, taps = self._link, [Tap(view=view) for view in self._views]
            simulation = Simulation(link, self._channel, self.seed, symbols, taps)
            lead = simulation.run_in_periods
            sent, *waveforms = simulation.read(-lead, simulation.periods + lead)
            known = sent[lead * link.polarizations :][:symbols]
            self._examples[symbols] = [
                Example(self._channel.link_in(link, view), waveform, known, lead)
                for view, waveform in zip(self._views, waveforms, strict=True)
            ]
        return self._examples[symbols][self._views.index(view)]

    def errors(self, receivers: Sequence[Tuned]) -> list[int]:
        trial = Trial(self._link, self._channel, self.seed, self._symbols, receivers)
        return [tally.errors for tally in trial.count(0, self._symbols)]


def tune(settings: Settings, power_dbm: float) -> tuple[Tuned, ...]:
    """Chooses eta and trains, on a stream of its own that no reported count includes."""
    link = settings.link.replace(power_dbm=power_dbm)
    line = settings.channel_model.line_to_undo(link)
    entries = [table.named(name, settings.user_code).undoing(line) for name in settings.receivers]
    teacher, tuned = _Teacher(settings, link, entries), []
    choices = [entry.recovery.candidates(settings.eta_scale) for entry in entries]
    competing = [
        Tuned(entry.name, tuning)
        for entry, tunings in zip(entries, choices, strict=True)
        for tuning in tunings
        if len(tunings) > 1
    ]
    errors = iter(teacher.errors(competing) if competing else ())
    for entry, tunings in zip(entries, choices, strict=True):
        tuning = _best(tunings, [next(errors) for _ in tunings]) if len(tunings) > 1 else tunings[0]
        steps = settings.dbp_steps(entry, power_dbm)
        tuning = entry.recovery.taught(
            entry, tuning._replace(steps=steps, seed=teacher.seed), teacher
        )
        tuning = tuning._replace(seed=settings.seed, is_scored=settings.information_rates)
        tuned.append(Tuned(entry.name, tuning))
    return tuple(tuned)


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
    settings: Settings,
    power_dbm: float,
    receivers: tuple[Tuned, ...],
    start: int,
    words: Sequence[WordCounter | None] = (),
) -> list[Tally]:
    give_up_if_unwanted()
    readings = [code.reading for code in settings.all_code]
    key, link = (settings, readings, power_dbm, receivers), settings.link
    trial = _take_idle_trial(key, start) or Trial(
        link.replace(power_dbm=power_dbm),
        settings.channel_model,
        settings.seed,
        settings.symbols,
        receivers,
        settings.training_symbols,
        settings.user_code,
    )
    tallies = trial.count(start, min(start + settings.batch_symbols, settings.symbols), words=words)
    with _idle_lock:
        _idle_trials.append((key, trial))
        del _idle_trials[:-8]
    return tallies if settings.information_rates else [*map(Tally.without_posteriors, tallies)]


def count_round(
    settings: Settings, power_dbm: float, receivers: tuple[Tuned, ...], start: int
) -> list[list[Tally]]:
    """Each batch's tallies. The last has the code words of them all."""
    code = settings.fec and settings.fec.code
    counters = [
        WordCounter(code) if code and table.named(name).recovery.is_soft else None
        for name, _ in receivers
    ]
    starts = range(start, settings.round_end(start), settings.batch_symbols)
    *batches, last = (count_batch(settings, power_dbm, receivers, at, counters) for at in starts)
    pairs = zip(last, counters, strict=True)
    return [
        *batches,
        [tally._replace(words=each.finish() if each else None) for tally, each in pairs],
    ]
