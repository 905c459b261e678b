# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr profile"""

from pathlib import Path
from typing import Any

import click

from .._decode.profile import UNUSED, profile_job, run
from .decode import decode, folder_for, request_from
from .options import FILE
from .sections import Command, option

_REPLACED = ("receivers", "out", "sent")


@click.command(
    cls=Command,
    params=[each for each in decode.params if each.name not in (*UNUSED, *_REPLACED)],
    common=("--sent", "--link", "--step-km", "--out"),
    examples={
        "A scope's capture, behind the line in link.toml": "scope.mat --sent sent.npy "
        "--link link.toml",
        "A recording of `gr_kerr record`, in steps of 10 km": "capture --step-km 10",
    },
)
@option(
    "Known symbols",
    "--sent",
    type=FILE,
    help="The sent symbols: a file of indices, points or bits, or a name from prbs7 to prbs31.",
)
@option(
    "Output",
    "--step-km",
    type=float,
    help="The trace's step.  [default: a little above the finest that the bandwidth allows]",
)
@option(
    "Output",
    "--out",
    type=Path,
    metavar="DIR",
    help="Results folder.  [default: <FILE's name>-profile]",
)
def profile(
    files: tuple[Path, ...],
    step_km: float | None,
    out: Path | None,
    overwrite: bool,
    progress: bool,
    **flags: Any,
) -> None:
    """Read the power along the fibre from a capture, and find losses that the link does not state.

    It reads what `decode` reads, and runs the coherent receiver. Of the line it needs only each
    fibre's length, dispersion and gamma; the link's own powers are drawn for comparison.

    Writes profile.csv and profile.png.
    """
    job = profile_job(request_from(files, flags))
    if job.auto_flags:
        click.echo(f"Found: {job.auto_flags}")
    out = out or folder_for(job, "profile")
    found = run(job, step_km, out, overwrite, progress)
    click.echo(f"{found._in_words()}.")
    best = int(found.power_dbm.argmax())
    click.echo(
        f"The highest power is {found.power_dbm[best]:.2f} +/- {found.margin_db[best]:.2f} dBm, at "
        f"{found.km[best]:.4g} km. The bandwidth allows steps down to {found.least_step_km:.3g} km."
    )
    click.echo(f"Saved in {out}")
