# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr plot and gr_kerr scatter"""

import warnings
from pathlib import Path
from typing import Any

import click

from .. import _checks
from .._plots.kinds import KINDS
from .._plots.style import figure_format, save_figure
from .._sweep.results import SweepResults
from . import options
from .sections import Command, option
from .sweep import FLOOR, THRESHOLD, echo_crossings


@click.command(
    cls=Command,
    common=("--kind", "--out"),
    examples={
        "The Q factor, with a pre-FEC threshold": "results --kind q --threshold 2e-2",
        "The EVM, for a paper": "results --kind evm --out evm.pdf",
    },
)
@click.argument("results", type=Path, default="results")
@option(
    "Output",
    "--kind",
    type=click.Choice([*KINDS]),
    help="What to draw; rates are MI and GMI.  [default: ser; with --threshold, ber]",
)
@option(
    "Output",
    "--out",
    type=options.FILE,
    help="A .png, .pdf or .svg file.  [default: beside the results]",
)
@FLOOR
@THRESHOLD
def plot(
    results: Path, kind: str | None, out: Path | None, floor: float | None, threshold: float | None
) -> None:
    """Redraw a sweep's figure. RESULTS is its folder or its ser.json."""
    kind = kind or ("ser" if threshold is None else "ber")
    out = out or (results if results.is_dir() else results.parent) / f"{kind}.png"
    loaded = SweepResults.load(results)
    loaded.plot(out, kind, floor, threshold)
    click.echo(f"Saved {out}" + ("" if loaded.complete else " (the sweep is unfinished)"))
    echo_crossings(loaded, threshold)


@click.command(
    cls=Command,
    common=("--power", "--symbols", "--out"),
    examples={"QPSK at three launch powers": "--constellation qpsk --power 0,5,10 --out qpsk.png"},
)
@option(
    "Signal",
    "--power",
    type=options.POWERS,
    help="Up to 8 launch powers per channel, in dBm.  [default: -5,5,15]",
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
@options.channel_options()
@options.link_options()
def scatter(out: Path, **flags: Any) -> None:
    """Draw constellation diagrams after the MFS and MxM demodulators."""
    from .._plots import scatter_figure  # Matplotlib is slow to import

    figure_format(out)
    options.apply_preset(flags)
    powers = options.take_powers(flags, [-5, 5, 15])
    if len(powers) > 8:
        raise ValueError(f"--power: at most 8 fit the figure, not {len(powers)}")
    symbols = _checks.integer("symbols", flags["symbols"], 1, 10**6)
    link = options.take_link(flags)
    channel = options.take_channel(flags, link, powers)
    links = [link.replace(power_dbm=power) for power in dict.fromkeys(powers)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # each was given once, above
        save_figure(scatter_figure.draw(links, channel, _checks.seed(flags["seed"]), symbols), out)
    click.echo(f"Saved {out}")
