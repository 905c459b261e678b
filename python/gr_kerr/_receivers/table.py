# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of receivers. A new one is an entry here, and its design."""

import dataclasses
import re
from collections.abc import Iterable, Sequence
from typing import Any

from .. import _checks, _native
from .._design import back_propagation, receive
from .._design.receive import SYMBOLS
from .._model.link import Link, drifts, signal_of
from .._model.pulses import RRC
from .._model.scope import has_paper_model
from . import compensators, user_code
from .adaptive import Adaptive
from .anchored import Anchored
from .data_aided import DataAided
from .entry import Compensator, Receiver, Rule, Tuning, View
from .phase_searching import PhaseSearching
from .plain import Modelled, Plain, matched_filter
from .trained import Trained
from .user import UserRecovery
from .user_code import Code
from .user_compensator import UserAdaptive
from .xpm import XpmCancelling


def _levels(link: Link, tuning: Tuning) -> list[_native.map]:
    return [receive.ss_demod(link, tuning.eta_scale)]


def _strongest(link: Link, _: Tuning) -> _native.map:
    return receive.strongest(link)


def _phase_recovery(link: Link, _: Tuning) -> _native.map:
    return receive.phase_recovery(signal_of(link))


def _phase_search(link: Link, tuning: Tuning) -> _native.map:
    return receive.ss_phase_search(link, tuning.payload_symbols)


def _nearest(link: Link, *_: Any) -> _native.map:
    return receive.md_detector(signal_of(link))


def _two_stage(link: Link, *_: Any) -> _native.map:
    return receive.ts_detector(link, pairs=True)


def _mfs_map(link: Link, tuning: Tuning, output: _native.detector_output) -> _native.map:
    return receive.mfs_map_detector(link, tuning.eta_scale, output)


def _ss_map(link: Link, _: Tuning, output: _native.detector_output) -> _native.map:
    return receive.ss_map_detector(link, output)


_MATCHED, _STRONGEST, _LIKELIEST = Rule

# The colours are Okabe and Ito's colour-blind-safe palette, and then Paul Tol's.
_ENTRIES = (
    Receiver("mfs-md", "MFS-MD", "#D55E00", "o", Plain(matched_filter, _nearest, None, _MATCHED)),
    Receiver(
        "mfs-pr",
        "MFS-PR",
        "#E69F00",
        "s",
        PhaseSearching(matched_filter, _nearest, _phase_recovery),
    ),
    Receiver(
        "mfs-map",
        "MFS-MAP",
        "#CC79A7",
        "D",
        Modelled(matched_filter, _mfs_map, None, _MATCHED, is_soft=True),
    ),
    Receiver(
        "ss-map",
        "SS-MAP",
        "#0072B2",
        "^",
        Modelled(_levels, _ss_map, None, _LIKELIEST, is_soft=True),
    ),
    Receiver(
        "mxm-md", "MxM-MD", "#56B4E9", "P", Modelled(_levels, _nearest, _strongest, _STRONGEST)
    ),
    Receiver(
        "mxm-ts", "MxM-TS", "#009E73", "X", Modelled(_levels, _two_stage, _strongest, _STRONGEST)
    ),
    Receiver(
        "ss-map-pr",
        "SS-MAP-PR",
        "#44AA99",
        "v",
        Anchored(_levels, _ss_map, _phase_search, is_soft=True),
    ),
    Receiver("trained", "Trained", "#000000", "*", Trained()),
    Receiver("edc", "EDC", "#882255", "o", DataAided(), compensators.EDC),
    Receiver("dbp:N", "DBP", "#332288", "s", DataAided(), compensators.dbp(1)),
    Receiver("dbp-full", "Full-field DBP", "#117733", "D", DataAided(), compensators.WHOLE_BAND),
    Receiver("coherent", "Coherent receiver", "#CC6677", "^", Adaptive(), compensators.EDC),
)
TABLE = {entry.name: entry for entry in _ENTRIES}
PAPER_RECEIVERS = tuple(TABLE)[:6]
SAMPLED_RECEIVERS = tuple(name for name, entry in TABLE.items() if entry.recovery.rule)
_BLOCK_RECEIVERS = tuple(TABLE)[:7]


def named(name: str, codes: Sequence[Code] = ()) -> Receiver:
    """A user's own can run only if its code is among `codes`."""
    if found := re.fullmatch(r"(?i)(.*?)\s*\+\s*xpm", name):
        return _with_xpm(name, found[1], codes)
    if own := user_code.function_in(name):
        code = next((code for code in codes if code.name == own), None) or Code(own, "")
        label, compensator = own.rpartition("/")[2], Compensator(View.DISPERSED)
        if own == name:
            return Receiver(name, label, "#EE7733", "p", UserRecovery(code), compensator)
        name, label = f"{own}+coherent", f"{label},\nthen coherent"
        return Receiver(name, label, "#EE7733", "^", UserAdaptive(code), compensator)
    if re.search(r"\.py(:|$)", name):
        raise ValueError(
            f"receivers: {name!r} is not FILE.py:function, as in mine.py:decide, nor that +coherent"
        )
    if name.lower() == "xpm":
        raise ValueError("receivers: xpm follows another, as in edc+xpm or dbp:4+coherent+xpm")
    if "+" in name:
        return _joined(name)
    if not name.lower().startswith("dbp") or name.lower() == "dbp-full":
        return TABLE[_checks.choice("receivers", name, TABLE)]
    found = re.fullmatch(r"dbp:(\d+\.?\d*|\.\d+)(?:/([1-9]\d*))?", name.lower())
    if not found:
        raise ValueError(
            f"receivers: {name!r} is not dbp-full, nor dbp:N with N the steps per span, as in "
            "dbp:2 or dbp:0.5"
        )
    steps = float(found[1]) / int(found[2] or 1)
    steps = back_propagation.checked_steps(f"receivers: the steps of {name}", float(f"{steps:g}"))
    label = f"DBP, {steps:g} step{'' if steps == 1 else 's'} per span"
    return dataclasses.replace(
        TABLE["dbp:N"], name=f"dbp:{steps:g}", label=label, compensator=compensators.dbp(steps)
    )


def _joined(name: str) -> Receiver:
    """A compensator, and then the adaptive recovery."""
    first, _, second = (part.strip().lower() for part in name.rpartition("+"))
    if second != "coherent" or not re.fullmatch(r"edc|dbp[^+]*", first):
        raise ValueError(
            f"receivers: {name!r} is not edc+coherent, dbp:N+coherent or dbp-full+coherent, nor "
            "one that ends in +xpm"
        )
    front = named(first)
    return dataclasses.replace(
        TABLE["coherent"],
        name=f"{front.name}+coherent",
        label=f"{front.label},\nthen coherent",
        compensator=front.compensator,
    )


def _with_xpm(name: str, first: str, codes: Sequence[Code]) -> Receiver:
    entry = named(first, codes) if first else None
    if not (entry and isinstance(entry.recovery, DataAided | Adaptive)):
        raise ValueError(
            f"receivers: in {name!r}, +xpm must follow edc, dbp:N, dbp-full or one that ends in "
            "coherent"
        )
    is_adaptive = isinstance(entry.recovery, Adaptive)
    return dataclasses.replace(
        entry,
        name=f"{entry.name}+xpm",
        label=entry.label + (" and XPM" if "+" in entry.name else ",\nthen XPM"),
        colour="#AA4499" if is_adaptive else "#999933",
        marker="h" if is_adaptive else "d",
        recovery=XpmCancelling(entry.recovery),
    )


def parts_of(name: str) -> list[str]:
    """A built-in receiver's compensator, and then whatever follows it."""
    parts = name.split("+")
    return ["edc", *parts] if parts[0] == "coherent" else parts


def is_the_papers(link: Link, is_memoryless: bool) -> bool:
    """Whether the paper's receivers are its default. With two polarisations they are so only where
    the memoryless channel is asked for, as those links have been released with edc."""
    return has_paper_model(link) and (link.polarizations == 1 or is_memoryless)


def checked_receivers(
    names: str | Iterable[str] | None, link: Link, is_memoryless: bool = False
) -> tuple[str, ...]:
    """None is the paper's six, or on a link that they do not fit, edc or coherent."""
    if names is None and link.pulse == RRC and drifts(link):
        return ("coherent",)
    if names is None:
        return PAPER_RECEIVERS if is_the_papers(link, is_memoryless) else ("edc",)
    names = names.split(",") if isinstance(names, str) else names
    chosen = [named(str(name).strip()) for name in names]
    if not chosen:
        raise ValueError("receivers: none given")
    for entry in chosen:
        entry.recovery.check_link(link, f"receivers: {entry.name}")
    return tuple(dict.fromkeys(entry.name for entry in chosen))


def file_stem(name: str) -> str:
    """A receiver's name for its files. Some file systems allow no colon."""
    return user_code.file_stem(name) if user_code.is_users(name) else name.replace(":", "-")


def memoryless(name: str) -> Plain:
    """The recovery of one that needs nothing but the link."""
    recovery = TABLE[name].recovery
    assert isinstance(recovery, Plain)
    return recovery


def receiver(
    link: Link, name: str, eta_scale: float = 1.0, output: _native.detector_output = SYMBOLS
) -> _native.map:
    """One of the paper's, as one kernel."""
    return memoryless(name).as_map(link, Tuning(eta_scale), output)


def block_receiver(
    link: Link, name: str, eta_scale: float, soft: bool, payload_symbols: int
) -> _native.kernel:
    if isinstance(name, str) and re.match(r"edc|dbp|coherent(\+xpm)?$|trained$", name.lower()):
        entry = TABLE["dbp:N"] if re.fullmatch(r"dbp[^+]*", name.lower()) else named(name)
    else:
        entry = TABLE[_checks.choice("name", name, _BLOCK_RECEIVERS)]
        entry.recovery.check_link(link, f"name: {entry.name}")
    payload = _checks.integer("payload_symbols", payload_symbols, 0, 2**40)
    tuning = Tuning(receive.checked_eta_scale(eta_scale), payload_symbols=payload)
    return entry.recovery.block(name.lower(), link, tuning, soft)
