# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr record"""

from pathlib import Path
from typing import Any

import click

from .. import _checks
from .._captures import datatypes
from .._design.pilots import framing_from
from .._recordings import record as recording
from . import options
from .options import COUNT
from .sections import Command, option


@click.command(
    cls=Command,
    common=("--preset", "--power-dbm", "--symbols"),
    examples={
        "A long-haul link as a coherent front end delivers it": (
            "capture --preset long-haul --no-compensate --output-sps 2"
        ),
        "The paper's link with pilots, as 16-bit integers": (
            "framed --sps 16 --power-dbm 2 --pilots --datatype ci16"
        ),
    },
)
@click.argument("name", type=Path)
@option(
    "Output",
    "--symbols",
    type=COUNT,
    default=100_000,
    show_default=True,
    help="Symbols to record, over all polarisations.",
)
@option(
    "Output",
    "--datatype",
    default="cf32_le",
    show_default=True,
    help=f"Sample format: {datatypes.NAMES}.",
)
@option("Pilots", "--pilots", is_flag=True, help="Insert pilots, for the synchroniser.")
@options.FRAMING
@option(
    "Output",
    "--compensate/--no-compensate",
    default=True,
    help="Compensate the CD, or leave it in.  [default: compensate]",
)
@option(
    "Output", "--output-sps", type=COUNT, help="Samples per symbol in the file.  [default: --sps]"
)
@option("Output", "--overwrite", is_flag=True, help="Replace a recording of that name.")
@options.PROGRESS
@options.channel_options()
@options.link_options()
def record(
    name: Path, datatype: str, pilots: bool, overwrite: bool, progress: bool, **flags: Any
) -> None:
    """Record a simulated link's output as NAME.sigmf-data and NAME.sigmf-meta."""
    options.apply_preset(flags)
    framing = framing_from(flags["payload_symbols"], flags["pilot_symbols"], pilots, None)
    link = options.take_link(flags)
    symbols, seed = _checks.integer("symbols", flags["symbols"], 1, 10**14), flags["seed"]
    channel = options.take_channel(flags, link, [link.power_dbm], flags["compensate"])
    front_end = flags["compensate"], flags["output_sps"]
    take = recording.Take(link, channel, _checks.seed(seed), symbols, framing, *front_end)
    kind = datatypes.Datatype.named(datatype)
    click.echo(f"Saved {recording.record(take, name, kind, overwrite, progress)}")
