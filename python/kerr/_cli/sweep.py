# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr sweep"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from .._receivers import table
from .._receivers.entry import View
from .._scoring.row import IMPORTANCE, METHODS, Row, is_degenerate
from .._simulation.channel import MEMORYLESS
from .._sweep import run
from .._sweep.settings import Settings
from . import options, presets
from .options import COUNT

_FIBER_POWERS_DBM = range(-10, 15)  # beyond these, every receiver fails on real fibre

FLOOR = click.option(
    "--floor", type=float, help="Lowest error rate to draw.  [default: as needed, down to 1e-15]"
)


def _table(rows: list[Row], cell: Callable[[Row], str]) -> str:
    names = list(dict.fromkeys(row.receiver for row in rows))
    lines = [f"{'dBm':>6} {'symbols':>11}" + "".join(f" {name:>9}" for name in names)]
    for first in range(0, len(rows), len(names)):
        point = rows[first : first + len(names)]
        start = f"{point[0].power_dbm:>6g} {max(row.symbols for row in point):>11}"
        lines.append(start + "".join(f" {cell(row):>{max(9, len(row.receiver))}}" for row in point))
    return "\n".join(lines)


def _ser(row: Row) -> str:
    if is_degenerate(row):
        return f"{row.ser:.1e}?"
    return f"{row.ser:.2e}" if row.errors else f"<{row.ci_high:.1e}"


def _snr(row: Row) -> str:
    return "-" if row.snr_db is None else f"{row.snr_db:.2f}"


@click.command()
@click.option("--power", type=options.POWERS, help="dBm, as -10:20:1 (the default) or 0,2,7.")
@options.RECEIVERS
@click.option(
    "--symbols", type=COUNT, default=Settings.symbols, show_default=True, help="Most at one power."
)
@click.option(
    "--errors",
    type=COUNT,
    default=Settings.errors,
    show_default=True,
    help="End a power once every receiver has this many; 0 never ends early.",
)
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default=Settings.method,
    show_default=True,
    help="'importance' reaches rates far too low to count, on the memoryless channel.",
)
@click.option(
    "--precision",
    type=float,
    default=Settings.precision,
    show_default=True,
    help="With importance, end once the 95 % interval is within this share of the rate.",
)
@FLOOR
@click.option(
    "--eta-scale",
    type=options.ETA_SCALE,
    default="1",
    help="Scale on the eta that receivers assume; 'best' chooses it at each power.  [default: 1]",
)
@click.option(
    "--training-symbols",
    type=COUNT,
    default=Settings.training_symbols,
    show_default=True,
    help="Unreported symbols on which to train, and to tune eta, gains and filters.",
)
@click.option(
    "--out", type=Path, metavar="DIR", default="results", show_default=True, help="Results folder."
)
@click.option("--resume", is_flag=True, help="Continue the unfinished sweep in the folder.")
@click.option("--overwrite", is_flag=True, help="Replace the results in the folder.")
@click.option("--jobs", type=COUNT, help="Local threads.  [default: the usable cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@options.PROGRESS
@options.channel_options()
@options.link_options()
def sweep(**flags: Any) -> None:
    """Measure error rates against launch power.

    Writes ser.csv, ser.json, and the figures ser.png, rates.png and snr.png where they apply.
    With no flags, it is the paper's figure.
    """
    options.apply_preset(flags, presets.SWEEPS)
    on_fiber = flags["fiber"] or flags["channel"] not in (None, MEMORYLESS)
    powers = options.take_powers(
        flags, [*(_FIBER_POWERS_DBM if on_fiber else run.PAPER_POWERS_DBM)]
    )
    link = options.take_link(flags)
    try:
        results = run.sweep(link, powers, **flags)
    except KeyboardInterrupt:
        stopped = click.ClickException("interrupted; add --resume to continue")
        stopped.exit_code = 130
        raise stopped from None
    if any(table.named(row.receiver).view != View.COMPENSATED for row in results.rows):
        click.echo(f"{_table(results.rows, _snr)}\nSNR in dB\n")
    click.echo(_table(results.rows, _ser))
    if sampled := dict.fromkeys(row.receiver for row in results.rows if row.method == IMPORTANCE):
        click.echo(f"By importance sampling: {', '.join(sampled)}")
    click.echo(f"Symbol error rates; < is a 95 % bound where none erred. Saved in {flags['out']}")
