# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr import-gnpy"""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from .. import _checks
from .._files.link_text import save_link
from .._gnpy import comparison, conversion
from .._gnpy.process import Request, Trace, traced
from .._model.link import Link, power_map_of
from .._model.optics import decibels
from .sections import Command, option

_SWEDEN = "Sweden_OpenROADMv5_example_network.json Stockholm Gothenburg"


def _remarks(trace: Trace, link: Link, has_pmd_and_pdl: bool) -> Iterator[str]:
    km = sum(fiber["km"] for fiber in conversion.fibers_of(trace))
    yield (
        f"From {trace['source']} to {trace['destination']}, as GNPy {trace['version']} designs it: "
        f"{link.spans} fibre(s), {km:.0f} km, {1 + link.interferers} channel(s)."
    )
    yield (
        "Gains, noise figures and the ROADMs' losses are fixed as at that design, so a change of "
        "power_dbm, the transmitters' power, moves the whole line."
    )
    if means_w := [span.grid.powers_w.mean() for span in power_map_of(link).spans]:
        ends = dict.fromkeys(
            f"{decibels(1e3 * w) + 1e-9:.1f}" for w in (min(means_w), max(means_w))
        )
        yield f"The fibres are launched with {' to '.join(ends)} dBm a channel."
    yield f"GNPy states no modulation format; the constellation is {link.constellation}."
    if not has_pmd_and_pdl and (trace["dgd_ps"] or trace["pdl_db"]):
        yield (
            f"Left out, as of GNPy's GSNR: {trace['dgd_ps']:.2g} ps of PMD and "
            f"{trace['pdl_db']:.2g} dB of PDL. --pmd-and-pdl keeps them, for the coherent receiver."
        )


@click.command(
    "import-gnpy",
    cls=Command,
    common=("--out", "--equipment", "--spectrum"),
    examples={
        "One of GNPy's examples": f"{_SWEDEN} --equipment eqpt_config_openroadm_ver5.json",
        "With mixed symbol rates": (
            "meshTopologyExampleV2.xls Brest Rennes --spectrum initial_spectrum2.json"
        ),
    },
)
@click.argument("network")
@click.argument("source", metavar="FROM")
@click.argument("destination", metavar="TO")
@option(
    "Output",
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    default="link.toml",
    show_default=True,
    help="The link's file.",
)
@option("Output", "--overwrite", is_flag=True, help="Replace a file of that name.")
@option(
    "Fibre and amplifiers",
    "--equipment",
    metavar="FILE",
    multiple=True,
    help="The equipment library. Repeat it to add to the first.  [default: GNPy's]",
)
@option(
    "Fibre and amplifiers",
    "--extra-config",
    metavar="FILE",
    multiple=True,
    help="An amplifier's configuration that the library names. It may be repeated.",
)
@option(
    "Fibre and amplifiers",
    "--sim-params",
    metavar="FILE",
    help="GNPy's simulation parameters, which Raman pumps and Raman tilt need.",
)
@option(
    "Fibre and amplifiers",
    "--pmd-and-pdl",
    is_flag=True,
    help="Keep the PMD and the PDL, which GNPy's GSNR leaves out and edc cannot undo.",
)
@option("Signal", "--spectrum", metavar="FILE", help="The channels.  [default: the library's SI]")
@option(
    "Signal",
    "--power-dbm",
    type=float,
    help="The reference power of the design, in dBm.  [default: the library's SI]",
)
def import_gnpy(
    source: str, destination: str, out: Path, overwrite: bool, pmd_and_pdl: bool, **flags: Any
) -> None:
    """Write a path through a GNPy network as a link's file.

    GNPy itself loads and designs NETWORK, a .json, .xls or .xlsx file. FROM and TO are
    transceivers, and part of a name will do. The bare name of one of GNPy's example files finds it.
    """
    if out.exists() and not overwrite:
        raise ValueError(f"{out}: exists; add --overwrite, or choose another --out")
    if flags["power_dbm"] is not None:
        _checks.real("--power-dbm", flags["power_dbm"], -100, 60)
    trace = traced(Request(ends=(source, destination), **flags))
    link = conversion.link_of(trace, pmd_and_pdl)
    found = comparison.differences(link, trace)
    for doubt in (doubts := [*comparison.doubts(link, trace, found)]):
        warnings.warn(doubt, stacklevel=1)
    osnr_db, gsnr_db = found.worst_db
    remarks = [
        *_remarks(trace, link, pmd_and_pdl),
        f"GNPy's GSNR is from {min(trace['gsnr_db']):.2f} to {max(trace['gsnr_db']):.2f} dB. At "
        f"worst, a channel's OSNR here differs by {osnr_db:+.3f} dB, and its GSNR by "
        f"{gsnr_db:+.3f} dB.",
    ]
    origin = f"Imported from {Path(flags['network']).name}."
    save_link(link, out, [origin, *remarks, *(f"Warning: {doubt}." for doubt in doubts)])
    click.echo("\n".join([*trace["notes"], *remarks, f"Saved {out}"]))
