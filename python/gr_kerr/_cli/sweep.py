# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr sweep"""

from pathlib import Path
from typing import Any

import click

from .._scoring.curves import POWER, Threshold, checked_threshold
from .._scoring.row import METHODS
from .._simulation.channel_models import CHANNELS
from .._sweep import osnr_penalty, run, summary
from .._sweep.results import SweepResults
from .._sweep.settings import Settings
from . import options, presets
from .options import COUNT
from .sections import Command, option
from .size import SIZE
from .vary import VARIED, take_vary

_FIBER_POWERS_DBM = range(-10, 15)  # beyond these, every receiver fails on real fibre

FLOOR = option(
    "Output",
    "--floor",
    type=float,
    help="Lowest error rate to draw.  [default: as needed, down to 1e-15]",
)
THRESHOLD = option(
    "Output",
    "--threshold",
    type=float,
    help="A pre-FEC threshold: a BER, or from 0.5 up an NGMI. Draw it, and say where each curve "
    "crosses it.",
)


def echo_crossings(results: SweepResults, level: Threshold, axis: str, where: str = "") -> None:
    if lines := [*summary.against(results._plan, results.rows, level, axis)]:
        measure = "a BER" if level.column == "ber" else "an NGMI"
        click.echo("\n  ".join([f"Against {measure} of {level.value:g}{where}:", *lines]))


@click.command(
    cls=Command,
    common=("--preset", "--power", "--vary", "--receivers", "--symbols", "--out"),
    examples={
        "SNR and BER against launch power, with EDC and with DBP": (
            "--preset long-haul --power -2:4 --receivers edc,dbp:2"
        ),
        "Required OSNR, back to back": (
            "--preset long-haul --spans 0 --vary osnr_db=12:24 --threshold 2e-2"
        ),
    },
)
@option(
    "Signal",
    "--power",
    type=options.POWERS,
    help="Launch powers per channel, in dBm, as FIRST:LAST:STEP or 0,2,7.  "
    "[default: -10:20:1; up to 14 on dispersive fibre]",
)
@option(
    "Signal",
    "--vary",
    type=VARIED,
    multiple=True,
    help="A numeric field of the link and its values, as in spans=5:40:5; or an element's "
    "NAME.KEY, constellation=qpsk,16qam or seed=1:5. Repeat it for more fields. "
    "Without --power, the link's own power is then used.",
)
@options.RECEIVERS
@options.FEC
@option(
    "Stopping",
    "--symbols",
    type=COUNT,
    default=Settings.symbols,
    show_default=True,
    help="The most symbols at one point, over all polarisations.",
)
@option(
    "Stopping",
    "--errors",
    type=COUNT,
    default=Settings.errors,
    show_default=True,
    help="End a point once every receiver has this many symbol errors, and with --fec 20 failed "
    "code words too; 0 never ends early.",
)
@option(
    "Stopping",
    "--method",
    type=click.Choice(METHODS),
    default=Settings.method,
    show_default=True,
    help="count is Monte Carlo error counting. importance is importance sampling, which reaches "
    "far lower error rates, on the memoryless channel.",
)
@option(
    "Stopping",
    "--precision",
    type=float,
    default=Settings.precision,
    show_default=True,
    help="With importance, end once the 95 % interval is within this fraction of the rate.",
)
@option(
    "Receivers",
    "--eta-scale",
    type=options.ETA_SCALE,
    default="1",
    help="Factor on the eta (nonlinear phase per watt) that receivers assume; best chooses it at "
    "each power.  [default: 1]",
)
@option(
    "Receivers",
    "--training-symbols",
    type=COUNT,
    default=Settings.training_symbols,
    show_default=True,
    help="Known symbols on which to train, and to estimate eta, gains and filters. They are not "
    "scored.",
)
@option(
    "Output",
    "--out",
    type=Path,
    metavar="DIR",
    default="results",
    show_default=True,
    help="Results folder.",
)
@option("Output", "--resume", is_flag=True, help="Continue the unfinished sweep in the folder.")
@option("Output", "--overwrite", is_flag=True, help="Replace the results in the folder.")
@option(
    "Output",
    "--information-rates/--no-information-rates",
    default=True,
    help="Measure MI, GMI and NGMI. Leaving them out is quicker, above all for a large "
    "constellation.  [default: measure them]",
)
@FLOOR
@THRESHOLD
@SIZE
@option(
    "Cluster", "--jobs", type=COUNT, help="Number of local threads.  [default: the usable cores]"
)
@option("Cluster", "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@options.PROGRESS
@options.channel_options()
@options.link_options()
def sweep(**flags: Any) -> None:
    """Measure SER, BER, SNR and GMI against launch power, OSNR or any link parameter.

    Writes ser.csv, ser.json, and the figures ser.png, ber.png, rates.png, snr.png, post-fec.png
    and net.png where they apply. With no flags, it is the figure of "the paper": Keykhosravi,
    Tavana, Agrell and Durisi (2018), arXiv:1708.08320.
    """
    vary, power = take_vary(flags), flags["power"]
    earlier = None if flags["receivers"] else _earlier_receivers(flags)
    options.apply_preset(flags, presets.FEC_SWEEPS if flags["fec"] else presets.SWEEPS, vary)
    flags["receivers"] = earlier or flags["receivers"]
    on_fiber = flags["fiber"] or (flags["channel"] and CHANNELS[flags["channel"]].disperses)
    if vary:
        flags["power"] = power  # and not the preset's
    usual_dbm = () if vary else _FIBER_POWERS_DBM if on_fiber else run.PAPER_POWERS_DBM
    if POWER in vary:
        flags[POWER] = None
    powers = options.take_powers(flags, [*usual_dbm])
    if flags["osnr_db"] is not None:  # which the link must be able to have at its own power
        flags[POWER] = min(powers or vary.get(POWER, ()), default=None)
    link = options.take_link(flags)
    try:
        results = run.sweep(link, powers or None, vary=vary, **flags)
    except KeyboardInterrupt:
        stopped = click.ClickException("interrupted; add --resume to continue")
        stopped.exit_code = 130
        raise stopped from None
    level = None if flags["threshold"] is None else checked_threshold(flags["threshold"])
    about = results._plan, results.rows, results._is_about_snr
    click.echo(f"{summary.tables(*about, level)}. Saved in {flags['out']}")
    for line in summary.findings(*about):
        click.echo(line)
    if level:
        echo_crossings(results, level, results._plan.axis())
    ber = level.value if level and level.column == "ber" else None
    for line in osnr_penalty.lines(results, ber, flags["jobs"], flags["scheduler"]):
        click.echo(line)


def _earlier_receivers(flags: dict[str, Any]) -> tuple[str, ...] | None:
    """The preset's of an earlier release, if the folder's sweep has them and is to be kept."""
    names = presets.EARLIER_RECEIVERS.get(flags["preset"])
    if not names or flags["overwrite"] or not (Path(flags["out"]) / "ser.json").is_file():
        return None
    return names if SweepResults.load(flags["out"])._plan.cases[0].receivers == names else None
