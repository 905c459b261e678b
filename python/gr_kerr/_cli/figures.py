# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr plot and gr_kerr scatter"""

import warnings
from pathlib import Path
from typing import Any

import click

from .. import _checks
from .._figure_size import Size
from .._plots.kinds import KINDS, usual_kind
from .._plots.style import figure_format, looks_of, save_figure
from .._receivers.table import is_the_papers
from .._scoring.curves import checked_threshold
from .._simulation.channel_models import Memoryless
from .._sweep import points
from .._sweep.plan import shared_axis
from .._sweep.results import SweepResults
from . import options
from .sections import Command, option
from .size import SIZE
from .sweep import FLOOR, THRESHOLD, echo_crossings

_OF_THE_CHANNEL = ("channel", "accuracy_db", "steps", "bandwidth_hz", "seed")
_PAPER_POWERS_DBM = [-5.0, 5.0, 15.0]


@click.command(
    cls=Command,
    common=("--kind", "--x", "--size", "--out"),
    examples={
        "The Q factor, with a pre-FEC threshold": "results --kind q --threshold 2e-2",
        "Two sweeps, for a paper's column": "before after --kind snr --size 3.5 --out snr.pdf",
    },
)
@click.argument("results", type=Path, nargs=-1)
@option(
    "Output",
    "--kind",
    type=click.Choice([*KINDS]),
    help="What to draw; rates are MI and GMI, post-fec and net need a sweep with --fec, and cost "
    "is the gain over edc against the multiplications.  "
    "[default: ser; with --threshold, ber or ngmi]",
)
@option(
    "Output",
    "--x",
    metavar="FIELD",
    help="The x axis: power, or a varied field. Each value of the others gets a curve.  "
    "[default: the first field with several numbers, or else the power]",
)
@option(
    "Output",
    "--label",
    multiple=True,
    help="A sweep's name in the legend; give one for each.  [default: what differs between them]",
)
@option(
    "Output",
    "--out",
    type=options.FILE,
    help="A .png, .pdf or .svg file.  [default: beside the results; for several, KIND.png]",
)
@FLOOR
@THRESHOLD
@SIZE
def plot(
    results: tuple[Path, ...],
    kind: str | None,
    out: Path | None,
    threshold: float | None,
    label: tuple[str, ...],
    **flags: Any,
) -> None:
    """Redraw a sweep's figure, or compare sweeps. Each of RESULTS is a folder or its ser.json."""
    paths, kind = results or (Path("results"),), kind or usual_kind(threshold)
    folder = Path() if len(paths) > 1 else paths[0] if paths[0].is_dir() else paths[0].parent
    figure_format(out := out or folder / f"{kind}.png")
    first, *others = sweeps = [SweepResults.load(path) for path in paths]
    first.plot(out, kind, threshold=threshold, others=others, labels=label or None, **flags)
    unfinished = [str(path) for path, each in zip(paths, sweeps, strict=True) if not each.complete]
    which = ", ".join(unfinished) if others else "the sweep"
    verb = "are" if len(unfinished) > 1 else "is"
    click.echo(f"Saved {out}" + f" ({which} {verb} unfinished)" * bool(unfinished))
    if threshold is not None:
        axis = shared_axis([(each._name, each._plan) for each in sweeps], flags["x"])
        for path, each in zip(paths, sweeps, strict=True):
            where = f", in {path}" * bool(others)
            echo_crossings(each, checked_threshold(threshold, kind), axis, where)


@click.command(
    cls=Command,
    common=("--power", "--symbols", "--out"),
    examples={
        "QPSK at three launch powers": "--constellation qpsk --power 0,5,10 --out qpsk.png",
        "A coherent link, with EDC and DBP": "--preset long-haul --power 4 --receivers edc,dbp:2",
    },
)
@option(
    "Signal",
    "--power",
    type=options.POWERS,
    help="Up to 8 launch powers per channel, in dBm.  "
    "[default: -5,5,15; on a coherent link, its own]",
)
@option(
    "Output",
    "--symbols",
    type=options.COUNT,
    default=10_000,
    show_default=True,
    help="Symbols to draw at each power.",
)
@option(
    "Output",
    "--out",
    type=options.FILE,
    default="scatter.png",
    show_default=True,
    help="A .png, .pdf or .svg file.",
)
@option(
    "Receivers",
    "--receivers",
    metavar="A[,B...]",
    help="Those of a sweep that decide on points; each gets a row.  [default: the MFS and MxM "
    "demodulators; on a link that they do not fit, edc or coherent]",
)
@SIZE
@options.channel_options()
@options.link_options()
def scatter(out: Path, size: Size | None, receivers: str | None, **flags: Any) -> None:
    """Draw constellation diagrams after the demodulators or a coherent receiver."""
    from .._plots import scatter_figure  # Matplotlib is slow to import

    figure_format(out)
    options.apply_preset(flags)
    powers = [*dict.fromkeys(options.take_powers(flags, []))]
    if len(powers) > 8:
        raise ValueError(f"--power: at most 8 fit the figure, not {len(powers)}")
    symbols = _checks.integer("symbols", flags.pop("symbols"), 1, 10**6)
    if flags["osnr_db"] is not None:  # which the link must be able to have at its own power
        flags["power_dbm"] = min(powers, default=None)
    link = options.take_link(flags)
    if receivers is None and is_the_papers(link, flags["channel"] == Memoryless.kind):
        powers = powers or _PAPER_POWERS_DBM
        channel, seed = options.take_channel(flags, link, powers), _checks.seed(flags["seed"])

        def clouds_at(power_dbm: float) -> list[points.Cloud]:
            at_power = link.replace(power_dbm=power_dbm)
            return [*scatter_figure.demodulated(at_power, channel, seed, symbols)]
    else:
        powers = powers or [link.power_dbm]
        given = {name: flags[name] for name in _OF_THE_CHANNEL}
        settings = points.settings_for(link, receivers, symbols, powers_dbm=powers, **given)
        looks = looks_of(settings.receivers)

        def clouds_at(power_dbm: float) -> list[points.Cloud]:
            clouds = points.clouds(settings, power_dbm, symbols)
            return [each._replace(receiver=looks[each.receiver][0]) for each in clouds]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # each was given once, above
        save_figure(scatter_figure.draw([*map(clouds_at, powers)], size), out)
    click.echo(f"Saved {out}")
