# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr budget"""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from .._figure_size import Size
from .._model import gaussian_noise
from .._model.band_budget import BandBudget, band_budget, inverse_db
from .._model.line_budget import Stage, line_budget
from .._model.link import Link, grid_of
from .._plots.style import figure_format, save_figure
from .._text_table import aligned
from . import options
from .sections import Command, option
from .size import SIZE


def _db(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}" if np.isfinite(value) else "-"


def _table(columns: dict[str, list[str]], words: Sequence[str] = ()) -> Iterator[str]:
    """The columns named in `words` are set to the left."""
    filled = [(heading, *cells) for heading, cells in columns.items() if any(cells)]
    return map(str.rstrip, aligned([*zip(*filled, strict=True)], to_the_left=words))


def _line_table(stages: Sequence[Stage]) -> Iterator[str]:
    columns = {
        "#": [str(stage.number or "") for stage in stages],
        "Element": [stage.kind for stage in stages],
        "km": [f"{stage.km[-1]:.1f}" for stage in stages],
        "Power (dBm)": [_db(stage.power_dbm[-1]) for stage in stages],
        "OSNR (dB)": [_db(stage.osnr_db) for stage in stages],
        "Name": [" ".join(stage.name.split()) for stage in stages],
    }
    return _table(columns, ("Element", "Name"))


def _band_table(band: BandBudget) -> Iterator[str]:
    levels = {"Launch (dBm)": band.launch_dbm, "End (dBm)": band.end_dbm, "OSNR": band.osnr_db}
    levels |= {source: inverse_db(noise) for source, noise in band.noises.items()}
    columns = {
        "Channel": [*map(str, range(len(band.carriers_hz)))],
        "THz": [f"{hz / 1e12:.4f}" for hz in band.carriers_hz],
        "GBd": [f"{rate / 1e9:.4g}" for rate in band.symbol_rates],
        **{name: [*map(_db, each)] for name, each in (levels | {"GSNR": band.gsnr_db}).items()},
    }
    return _table(columns)


def _summary(band: BandBudget, tested: int) -> str:
    if not (total := sum(noise[tested] for noise in band.noises.values())):
        return "The link has no noise."
    shares = (f"{100 * noise[tested] / total:.0f} % {name}" for name, noise in band.noises.items())
    worst = int(band.gsnr_db.argmin())
    is_worse = _db(band.gsnr_db[worst]) != _db(band.gsnr_db[tested])
    return (
        f"Channel {tested} has a GSNR of {_db(band.gsnr_db[tested])} dB: {', '.join(shares)}."
        + (f" The worst is channel {worst}, with {_db(band.gsnr_db[worst])} dB." * is_worse)
    )


@click.command(
    cls=Command,
    common=("--link", "--preset", "--power-dbm", "--own-channel", "--out"),
    examples={
        "The whole C band": "--preset c-band --power-dbm -1",
        "A link's file, along its lowest channel": "--link link.toml --own-channel 0",
    },
)
@option(
    "Output",
    "--out",
    type=options.FILE,
    default="budget.png",
    show_default=True,
    help="A .png, .pdf or .svg file.",
)
@SIZE
@options.PRESET
@options.link_options()
def budget(out: Path, size: Size | None, **flags: Any) -> None:
    """Show the power and OSNR after each element, and each channel's GSNR by its sources.

    The generalised SNR (GSNR) is that of the Gaussian-noise model after EDC. No waveform is run.
    """
    from .._plots import budget_figure  # Matplotlib is slow to import

    figure_format(out)
    options.apply_preset(flags)
    fields = options.take_link_fields(flags)
    link = flags["link"].link(fields) if flags["link"] else Link(**fields)
    for diagnostic in gaussian_noise.diagnostics(link):
        warnings.warn(diagnostic, stacklevel=1)
    stages, band, tested = line_budget(link), band_budget(link), int(grid_of(link).places[0])
    save_figure(budget_figure.draw(stages, band, tested, size), out)
    lines = [
        f"Channel {tested} after each element. The OSNR is over 12.5 GHz.",
        *_line_table(stages),
        "\nEach channel at the end, in dB. Under each source is the SNR that it alone would leave.",
        *_band_table(band),
        f"\n{_summary(band, tested)} Saved {out}",
    ]
    click.echo("\n".join(lines))
