# SPDX-License-Identifier: GPL-3.0-or-later
"""What differs between sweeps, in words for a legend."""
# ruff: noqa: B023 (each function that a loop defines is used up within its turn)

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from .._model import channel_plan, route_entries, transceiver_entries
from .._model.elements import SPAN_FIELDS
from .._model.entries import KIND, NAME, Entry
from .._model.field import Field
from .._model.link import Link
from .._model.link_fields import FIELDS, KEYWORDS
from .._scoring.curves import POWER
from .._sweep.settings import Settings
from . import words
from .subject import Subject
from .title import line_in_words

_MOST_PHRASES = 3
_VARIES: Any = object()  # within a sweep, whose axis or curves then tell it
_LISTS = ("route", "channels", *transceiver_entries.ENDS)
_MINOR = ("sps", "pulse", "priors", "interferer_priors")  # the first to be left out
_INHERITED = {*SPAN_FIELDS, *channel_plan.SIGNAL_KEYS} & {*FIELDS}  # by an entry, from its link
_SETTINGS: dict[str, Callable[[Any], str]] = {
    "channel": lambda kind: f"{kind} channel",
    "eta_scale": lambda scale: f"{scale if isinstance(scale, str) else words.number(scale)} η",
    "bandwidth_hz": lambda hz: f"filter {words.quantity(hz, 'Hz')}" if hz else "default filter",
    "steps": lambda steps: f"{words.counted(steps, 'step')} a span" if steps else "default steps",
    "fec": lambda fec: fec.name if fec else "no FEC",
    "seed": lambda seed: f"seed {seed}",
    "method": lambda method: "counted" if method == "count" else "importance sampling",
}
# These change how well a curve is known, and are named only if nothing else differs.
_EFFORTS: dict[str, Callable[[Any], str]] = {
    "accuracy_db": lambda db: f"accuracy {words.quantity(db, 'dB')}" if db else "default accuracy",
    "training_symbols": lambda count: words.counted(count, "training symbol"),
    "symbols": lambda count: words.counted(count, "symbol"),
}
_Phrases = list[str]  # one for each sweep


def labels_of(subjects: Sequence[Subject], axis: str) -> list[str]:
    """They are empty if the receivers alone tell the curves apart."""
    found = [*_of_links(subjects, axis), *_of_settings(subjects, _SETTINGS)]
    if not _tell_apart(subjects, found):
        found += _of_settings(subjects, _EFFORTS)
    found.sort(key=lambda phrases: -len(set(phrases)))
    shown = found[:_MOST_PHRASES]
    if not _tell_apart(subjects, shown):
        names = [subject.name for subject in subjects]
        is_named = all(names) and len(set(names)) == len(names)
        shown.insert(0, names if is_named else [f"sweep {k + 1}" for k in range(len(names))])
    more = " and more" * (len(found) > _MOST_PHRASES)
    return [", ".join(filter(None, _column(shown, k))) + more for k in range(len(subjects))]


def _column(found: list[_Phrases], sweep: int) -> tuple[str, ...]:
    return tuple(phrases[sweep] for phrases in found)


def _tell_apart(subjects: Sequence[Subject], found: list[_Phrases]) -> bool:
    curves = [
        (receiver, _column(found, k))
        for k, subject in enumerate(subjects)
        for receiver in subject.plan.cases[0].receivers
    ]
    return len(set(curves)) == len(curves)


def _fixed(subjects: Sequence[Subject], value_of: Callable[[Settings], Any]) -> list[Any]:
    each = ({value_of(case) for case in subject.plan.cases} for subject in subjects)
    return [values.pop() if len(values) == 1 else _VARIES for values in each]


def _worded(values: list[Any], word: Callable[[Any], str]) -> Iterator[_Phrases]:
    """Nothing, unless they differ."""
    if len(set(values)) > 1:
        yield ["" if value is _VARIES else word(value) for value in values]


def _of_settings(
    subjects: Sequence[Subject], table: dict[str, Callable[[Any], str]]
) -> Iterator[_Phrases]:
    for name, word in table.items():
        yield from _worded(_fixed(subjects, lambda case: getattr(case, name)), word)


def _of_links(subjects: Sequence[Subject], axis: str) -> Iterator[_Phrases]:
    firsts = [subject.links[0] for subject in subjects]
    told = {POWER, axis}
    told |= {"spans"} if any(link.route for link in firsts) else set()
    told |= {"interferers"} if any(link.channels for link in firsts) else set()
    # A line or a plan that differs outweighs any one field.
    for name in sorted(
        {*FIELDS} - told, key=lambda n: (n not in _LISTS, n in _MINOR, [*FIELDS].index(n))
    ):
        if name in _LISTS:
            yield from _of_lists(subjects, name)
            continue
        values = _fixed(subjects, lambda case: getattr(case.link, name))
        if name == "spans" and 0 in values:
            yield from _worded(values, lambda n: words.counted(n, "span") if n else "back to back")
        else:
            yield from _worded(values, lambda value: words.phrase(name, FIELDS[name], value))
    if axis != POWER and not all(subject.is_back_to_back for subject in subjects):
        yield from _worded([words.launch_powers(each.powers_dbm) for each in subjects], str)


def _of_lists(subjects: Sequence[Subject], name: str) -> Iterator[_Phrases]:
    """Lists of the same elements differ by their keys, and others as wholes."""
    links = [subject.links[0] for subject in subjects]
    lists: list[Sequence[Entry]] = [getattr(link, name) or () for link in links]
    if len({tuple(entry.get(KIND) for entry in entries) for entries in lists}) > 1:
        yield _as_wholes(name, links, lists)
        return
    places: dict[tuple[str, str], list[int]] = {}
    for place, alike in enumerate(zip(*lists, strict=True)):
        element = alike[0].get(NAME) or _noun(name, alike[0])
        for key in _keys(name, alike[0]):
            places.setdefault((element, key), []).append(place)
    for (element, key), where in places.items():
        if not any(key in entries[place] for entries in lists for place in where):
            continue
        field = _keys(name, lists[0][where[0]])[key]

        def stated(case: Settings) -> tuple[Any, ...]:
            default = getattr(case.link, key) if key in _INHERITED else field.default
            return tuple(getattr(case.link, name)[place].get(key, default) for place in where)

        values = _fixed(subjects, stated)
        columns = [*zip(*(each for each in values if each is not _VARIES), strict=True)]
        changed = [k for k, column in enumerate(columns) if len(set(column)) > 1]
        if len(changed) == 1 < len(where):
            element += f" {where[changed[0]] + (name != 'channels')}"  # as errors count them

        def word(each: tuple[Any, ...]) -> str:
            kept = [each[k] for k in changed] or [*each]
            if len(set(kept)) > 1 and all(isinstance(value, int | float) for value in kept):
                return words.phrase("", field, tuple(kept), element)
            return words.phrase(key, field, kept[0], element)

        yield from _worded(values, word)


def _noun(name: str, entry: Entry) -> str:
    kind: str = entry.get(KIND, "channel" if name == "channels" else "span")
    nouns = {"fiber": "fibre", "pdl": "PDL", "iq_imbalance": "IQ", "iq_modulator": "modulator"}
    return nouns.get(kind, kind)


def _keys(name: str, entry: Entry) -> dict[str, Field]:
    if name == "route":
        return route_entries.keys_of(entry.get(KIND), KEYWORDS)
    if name == "channels":
        return channel_plan.keys_of(KEYWORDS)
    return transceiver_entries.keys_of(entry[KIND])


def _as_wholes(name: str, links: list[Link], lists: list[Sequence[Entry]]) -> _Phrases:
    if name == "channels":
        return [
            words.counted(link.interferers + 1, "channel") + " on a grid" * (not link.channels)
            for link in links
        ]
    counts = [Counter(_noun(name, entry) for entry in entries) for entries in lists]
    if name != "route":
        end = name.replace("_", " ")
        return [f"{end} with {' + '.join(each)}" if each else f"ideal {end}" for each in counts]
    if len(set(lines := [*map(line_in_words, links)])) == len(links):
        return lines
    kinds = dict.fromkeys(kind for each in counts for kind in each)
    odd = [kind for kind in kinds if len({each[kind] for each in counts}) > 1]
    odd = [kind for kind in odd if kind not in ("span", "fibre", "amplifier")] or odd
    return [
        ", ".join(
            [line] * (len(set(lines)) > 1) + [words.counted(each[kind], kind) for kind in odd]
        )
        for line, each in zip(lines, counts, strict=True)
    ]
