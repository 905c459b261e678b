# SPDX-License-Identifier: GPL-3.0-or-later
"""Flags that several commands share."""

import math
import re
import sys
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

import click

from .._design.coupled_scope import for_any_receiver
from .._design.pilots import Framing
from .._design.split_step import FIBERS_BETA2_PS2_KM
from .._files.link_file import LinkFile
from .._files.named_files import with_files_read
from .._model import field
from .._model.link import Link
from .._model.link_fields import CHANNELS as CHANNEL_PLAN
from .._model.link_fields import KEYWORDS, ROUTE, TRANSCEIVER_END
from .._receivers import table
from .._simulation.channel import Channel
from .._simulation.channel_choice import default_kind
from .._simulation.channel_models import CHANNELS, SplitStep, channel_named
from .._sweep.settings import MAX_POWERS
from . import link_flag, presets
from .sections import Decorator, option

PRESET_SPS = 32


class _Parsed(click.ParamType):
    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as cause:
            self.fail(str(cause), param, ctx)


def _decimal(text: str) -> Decimal:
    try:
        number = Decimal(text.strip().replace("\N{MINUS SIGN}", "-"))
    except InvalidOperation:
        raise ValueError(f"{text!r} is not a number") from None
    if not number.is_finite() or not math.isfinite(number):
        raise ValueError(f"{text!r} is not a finite number")
    return number


def _count(text: str) -> int:
    number = _decimal(text)
    if number != number.to_integral_value():
        raise ValueError(f"{text!r} is not a whole number")
    return int(number)


def _powers(text: str) -> list[float]:
    powers: list[Decimal] = []
    for item in text.split(","):
        numbers = [_decimal(part) for part in item.split(":")]
        if len(numbers) == 1:
            powers += numbers
            continue
        if len(numbers) > 3:
            raise ValueError(f"{item!r} is not FIRST:LAST:STEP")
        first, last, step = (*numbers, Decimal(1))[:3]
        if step == 0 or (last - first) * step < 0:
            raise ValueError(f"in {item!r} (FIRST:LAST:STEP) the step never leads to the last")
        if abs(last - first) >= MAX_POWERS * abs(step):
            raise ValueError(f"{item!r} has more than {MAX_POWERS} values")
        powers += [first + k * step for k in range(int((last - first) / step) + 1)]
    return [float(power) for power in powers]


def _numbers(text: str) -> list[float]:
    return [float(_decimal(part)) for part in text.split(",")]


def _pulse(text: str) -> str | list[float]:
    return text if text.isalpha() else _numbers(text)


def _constellation(text: str) -> str | list[complex]:
    if not re.fullmatch(r"[-+\d.eij() ]+(,[-+\d.eij() ]+)+", text):
        return text  # a name, or a file
    try:
        return [complex(z.replace(" ", "").replace("i", "j")) for z in text.split(",")]
    except ValueError:
        raise ValueError(f"{text!r} is not a list of complex numbers") from None


COUNT = _Parsed("n", _count)
POWERS = _Parsed("powers", _powers)
ETA_SCALE = _Parsed("x|best", lambda text: text if text == "best" else float(_decimal(text)))
FILE = click.Path(dir_okay=False, path_type=Path)

_FLAG_TYPES: dict[field.Kind, Any] = {
    field.REAL: float,
    field.WHOLE: COUNT,
    field.POINTS: _Parsed("name|file", _constellation),
    field.PRIORS: _Parsed("list", _numbers),
    field.PULSE: _Parsed("pulse", _pulse),
    ROUTE: FILE,
    CHANNEL_PLAN: FILE,
    TRANSCEIVER_END: FILE,
}
_FLAG_SYNTAX = {
    field.POINTS: "Give points as 1,-1,1j, or in a .csv or .npy file.",
    field.PRIORS: "Separate them with commas.",
    field.PULSE: "Separate taps with commas.",
    ROUTE: "The file is a table with a row for each, and the keys as its header. Elements need "
    "the column element.",
    CHANNEL_PLAN: "The file is a table with a row per channel, and those names as its header.",
    TRANSCEIVER_END: "The file is a table with the column element, and one for each key.",
}
_LINK_FLAGS = {name: entry for name, entry in KEYWORDS.items() if entry.kind in _FLAG_TYPES}


def stack(options: list[Decorator]) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for add in reversed(options):
            command = add(command)
        return command

    return decorate


def _flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def link_options() -> Decorator:
    """--link, and a flag for each field of Link. One that is not given arrives as None."""
    text = (
        "A whole link in a TOML file, which other flags override. On fibre, a sweep's powers are "
        f"then the file's and {link_flag.SWEEP_REACH_DB} dB either side."
    )
    options = [option("Signal", "--link", type=FILE, help=text)]
    for name, entry in _LINK_FLAGS.items():
        text = re.sub(r"`(\w+)`", lambda other: _flag_of(other[1]), entry.meaning)
        if entry.kind in _FLAG_SYNTAX:
            text += f" {_FLAG_SYNTAX[entry.kind]}"
        if default := entry.default_in_words:
            text += f"  [default: {default}]"
        kind = _FLAG_TYPES[entry.kind]
        options.append(option(entry.subject, _flag_of(name), type=kind, help=text))
    return stack(options)


PRESET = option(
    "Signal",
    "--preset",
    type=click.Choice(list(presets.PRESETS)),
    help=f"A whole link, which other flags override. {presets.SUMMARIES}",
)


def channel_options() -> Decorator:
    fibers = ", ".join(
        f"{name} (beta2 {beta2} ps^2/km)" for name, beta2 in FIBERS_BETA2_PS2_KM.items()
    )
    return stack(
        [
            PRESET,
            option(
                "Channel model",
                "--channel",
                type=click.Choice([*CHANNELS]),
                help="memoryless has SPM and XPM but no CD. split-step is the split-step Fourier "
                "method (SSFM) on the whole band. coupled propagates the channel under test, with "
                "XPM from the others and no four-wave mixing.  [default: memoryless, unless the "
                "link or a receiver needs split-step; coupled if --sps cannot hold the band and "
                "it is within 0.2 dB of split-step]",
            ),
            option(
                "Fibre and amplifiers",
                "--fiber",
                type=click.Choice(list(FIBERS_BETA2_PS2_KM)),
                metavar="NAME",
                help=f"The paper's fibres: {fibers}. Implies split-step and {PRESET_SPS} sps.",
            ),
            option(
                "Channel model",
                "--accuracy-db",
                type=float,
                help="Split-step: the largest error of the field, in dB relative to its energy.  "
                "[default: -45; with a long pulse, what the SNR needs]",
            ),
            option(
                "Channel model",
                "--steps",
                type=COUNT,
                help="Split-step and coupled: a fixed number of steps per span.",
            ),
            option(
                "Channel model",
                "--bandwidth-hz",
                type=float,
                help="Split-step: the full width of the receiver's filter, in Hz.  "
                "[default: the channel spacing]",
            ),
            option(
                "Channel model",
                "--seed",
                type=COUNT,
                default=0,
                show_default=True,
                help="Seed of the symbols, the ASE, the phase noise and the PMD.",
            ),
        ]
    )


FEC = option(
    "Receivers",
    "--fec",
    metavar="CODE",
    help="Also decode an LDPC code from the soft output, for the post-FEC BER and the net rate: "
    "dvb-s2:3/4 or another rate, dvb-s2-short:8/9 or another, or an alist file.",
)
RECEIVERS = option(
    "Receivers",
    "--receivers",
    metavar="A[,B...]",
    help=f"Any of {', '.join(table.TABLE)}. edc is electronic dispersion compensation, and dbp:N "
    "digital back-propagation at N steps per span; both are data-aided. coherent adds timing "
    "recovery, an adaptive equaliser and carrier recovery to edc, and dbp:N+coherent or "
    "dbp-full+coherent adds them to DBP. FILE.py:function is one of your own, and "
    "FILE.py:function+coherent adds them to that. Any of these with +xpm, as in dbp:4+xpm, also "
    "cancels the neighbours' slow phase and polarisation noise.  "
    "[default: the paper's six, or edc or coherent on a link that they do not fit; with two "
    "polarisations, the six only on the memoryless channel]",
)
FRAMING = stack(
    [
        option(
            "Pilots",
            "--payload-symbols",
            type=COUNT,
            help=f"Payload symbols per frame.  [default: {Framing.payload_symbols}]",
        ),
        option(
            "Pilots",
            "--pilot-symbols",
            type=COUNT,
            help=f"Pilot symbols per frame.  [default: {Framing.pilot_symbols}]",
        ),
    ]
)
PROGRESS = option(
    "Output",
    "--progress/--no-progress",
    default=None,
    callback=lambda _context, _option, value: sys.stderr.isatty() if value is None else value,
    help="Progress bar.  [default: on a terminal]",
)


def read_link_file(flags: dict[str, Any]) -> LinkFile | None:
    if flags["link"] and flags["preset"]:
        raise ValueError("--link, --preset: each is a whole link; give one of them")
    return flags["link"] and LinkFile.read(flags["link"])


def apply_preset(
    flags: dict[str, Any],
    more: dict[str, dict[str, Any]] | None = None,
    varied: dict[str, Any] | None = None,
) -> None:
    """Removes --preset from `flags`, and puts its values in place of flags that were not given.
    The file of --link is read, and stands for the powers. `more` is what a sweep adds."""
    flags["link"] = file = read_link_file(flags)
    varied = varied or {}
    if file:
        link_flag.fit_to_vary(file, flags, varied)
    keeps_d = "wavelength_nm" in varied and flags["beta2_ps2_km"] is None and not flags["fiber"]
    if file and keeps_d and "dispersion_ps_nm_km" in file.fields:  # as a link keeps only beta2
        varied.setdefault("dispersion_ps_nm_km", file.checked("dispersion_ps_nm_km"))
    if file and flags.get("power", ()) is None and flags["power_dbm"] is None:
        flags["power"] = link_flag.usual_powers_dbm(file, flags, more is not None)
    if not (name := flags.pop("preset")):
        return
    source = click.get_current_context().get_parameter_source
    for flag, value in {**presets.PRESETS[name], **(more or {}).get(name, {})}.items():
        alternatives = (flag, *presets.ALTERNATIVES.get(flag, ()))
        is_given = click.core.ParameterSource.COMMANDLINE in map(source, alternatives)
        if not (is_given or any(other in varied for other in alternatives)):
            flags[flag] = value


def take_link_fields(flags: dict[str, Any]) -> dict[str, Any]:
    """Removes the link's flags from `flags`, and returns those that were given."""
    fields = {name: value for name in _LINK_FLAGS if (value := flags.pop(name)) is not None}
    return with_files_read(fields)


def take_link(flags: dict[str, Any]) -> Link:
    """Removes the link's flags and --fiber from `flags`, and settles the channel there."""
    fields, file = take_link_fields(flags), flags.pop("link")
    if fiber := flags.pop("fiber"):
        has_no_use = flags["channel"] and not CHANNELS[flags["channel"]].disperses
        if has_no_use or {"beta2_ps2_km", "dispersion_ps_nm_km"} & {*fields}:
            raise ValueError("--fiber: sets the channel and its dispersion; give it or them")
        fields = {"beta2_ps2_km": FIBERS_BETA2_PS2_KM[fiber], "sps": PRESET_SPS, **fields}
    flags["channel"] = flags["channel"] or (SplitStep.kind if fiber else None)
    if not file:
        return Link(**fields)
    link = file.link(fields)
    flags["channel"] = flags["channel"] or link_flag.usual_channel(link)
    return link


def take_channel(
    flags: dict[str, Any], link: Link, powers_dbm: Sequence[float], compensate: bool = True
) -> Channel:
    """Removes the channel's flags from `flags`, once `take_link` has settled them. Checks that it
    can run at those powers."""
    removals = [for_any_receiver(compensate)]
    kind = flags.pop("channel") or default_kind(link, powers_dbm, removals, not compensate)
    channel = channel_named(kind)(*map(flags.pop, ("accuracy_db", "steps", "bandwidth_hz")))
    channel.check_runnable(link, powers_dbm, removals=removals)
    return channel


def take_powers(flags: dict[str, Any], default: list[float]) -> list[float]:
    """From --power, or from the link's own --power-dbm."""
    powers, single, flags["power_dbm"] = flags.pop("power"), flags["power_dbm"], None
    if powers and single is not None:
        raise ValueError("--power, --power-dbm: give one of them")
    return powers or (default if single is None else [single])
