# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr decode"""

from pathlib import Path
from typing import Any

import click

from .._captures import datatypes
from .._coherent.acquisition import Settings
from .._decode import alignment_summary, lock_summary
from .._decode.job import Job
from .._decode.preparation import job_for
from .._decode.request import Request
from .._decode.results import DecodeResults
from .._decode.run import run
from .._impairments.summary import Summary
from .._receivers.entry import TRAINING_SYMBOLS
from . import options
from .options import COUNT, FILE
from .sections import Command, option

_SOME_FAILED = 3  # the exit status. 1 is an error that saves nothing, and 2 a wrong flag


def request_from(files: tuple[Path, ...], flags: dict[str, Any]) -> Request:
    fields = options.take_link_fields(flags)
    if file := options.read_link_file(flags):
        # Points come at 1 sps, which no link with an rrc pulse can have.
        flags["link"] = file.link({name: fields[name] for name in fields.keys() - {"sps"}})
        flags["link_keys"] = file.fields.keys()
    return Request(source=files, fields=fields, **flags)


def folder_for(job: Job, ending: str) -> Path:
    return Path(f"{job.capture.path.stem.removesuffix('.sigmf')}-{ending}")


def _print(results: DecodeResults, was_scored: bool) -> None:
    if lock := results._synchronizer:
        click.echo(lock_summary.in_words(lock, results.link.power_dbm))
    if results._alignment:
        click.echo(alignment_summary.in_words(results._alignment))
    if results._slope_sign:
        click.echo(results._slope_sign.in_words())
    if found := results.estimates:
        clock = "" if found["drift_ppm"] is None else f", clock offset {found['drift_ppm']:.1f} ppm"
        click.echo(
            f"coherent locked {found['locks']} time(s), with {found['cycle_slips']} cycle slip(s). "
            f"Frequency offset {found['frequency_offset_hz']:.4g} Hz{clock}"
            + ", X and Y swapped" * bool(found["swapped"])
            + ", spectrum inverted" * found["inverted"]
            + f", SNR about {found['estimated_snr_db']:.1f} dB" * (not was_scored)
        )
        if "labelling" in found:
            click.echo(f"The sent bits' labelling: {found['labelling']}")
    if results.impairments:
        click.echo(Summary(results.impairments).in_words())
    click.echo(results._table())
    if not was_scored:
        click.echo("No SER, because the sent symbols are unknown; give --sent or --seed.")
    elif not any(row.symbols for row in results.rows):
        click.echo(
            "No SER, because no frame matches the sent symbols, or all went to training or lie "
            "at an end."
        )


@click.command(
    cls=Command,
    common=("--auto", "--sent", "--receivers", "--preset", "--out"),
    examples={
        "A scope's capture, with the link estimated from it": "scope.mat --auto --sent sent.npy",
        "A recording of `gr_kerr record`, with EDC and with DBP": "capture --receivers edc,dbp:2",
    },
)
@click.argument("files", metavar="FILE...", type=Path, nargs=-1, required=True)
@option(
    "Capture",
    "--auto",
    is_flag=True,
    help="Estimate what is not stated of the symbol rate, roll-off, carrier, CD and "
    "constellation, and run the coherent receiver.",
)
@options.RECEIVERS
@options.FEC
@option(
    "Output",
    "--out",
    type=Path,
    metavar="DIR",
    help="Results folder.  [default: <FILE's name>-decoded]",
)
@option("Output", "--overwrite", is_flag=True, help="Replace results in the folder.")
@option(
    "Pilots", "--sync", is_flag=True, help="Synchronise on pilots. Implied if the metadata has any."
)
@options.FRAMING
@option(
    "Capture",
    "--sample-rate",
    type=float,
    help="The file's sample rate, in Hz, which is checked against the link's. With an rrc pulse "
    "and no --sps, the capture is resampled from it.",
)
@option("Capture", "--any-sample-rate", is_flag=True, help="Skip the check of the sample rate.")
@option(
    "Capture",
    "--datatype",
    help=f"Sample format of a raw file: {datatypes.NAMES}; or rf32 and so on, if it is real.",
)
@option(
    "Capture",
    "--variable",
    metavar="A[,B...]",
    help="The arrays, columns or channels that hold the samples. NAME:2 is a matrix's second.",
)
@option(
    "Capture",
    "--carrier-hz",
    type=float,
    help="The intermediate frequency of a real signal, in Hz, as from a heterodyne receiver. "
    "Complex samples are shifted down by it.",
)
@option(
    "Capture",
    "--full-scale",
    type=float,
    help="The field, in sqrt(W), at 1.0 (or 1 V) or at an integer's full scale.",
)
@option(
    "Capture",
    "--conjugate",
    is_flag=True,
    help="The file is in the opposite sign convention, such as Sionna's.",
)
@option("Capture", "--partial", is_flag=True, help="Decode a truncated file as far as it goes.")
@option(
    "Known symbols",
    "--sent",
    type=FILE,
    help="The sent symbols, for data-aided training and for the SER and BER: a file of indices, "
    "points or bits, or a name from prbs7 to prbs31.",
)
@option(
    "Known symbols",
    "--sent-variable",
    metavar="A[,B...]",
    help="The arrays or columns to read from --sent.",
)
@option(
    "Known symbols",
    "--seed",
    type=COUNT,
    help="The seed of the symbol source, in place of --sent.",
)
@option(
    "Known symbols",
    "--period",
    type=COUNT,
    default=0,
    help="Length of a repeating pattern, in symbols over all polarisations.  [default: no repeat]",
)
@option(
    "Known symbols",
    "--training-symbols",
    type=COUNT,
    default=TRAINING_SYMBOLS,
    show_default=True,
    help="The most symbols to train on. They are not scored.",
)
@option(
    "Receivers",
    "--taps",
    type=COUNT,
    help=f"Taps of the adaptive equaliser: an odd number, T/2-spaced.  [default: {Settings.taps}]",
)
@option(
    "Receivers",
    "--eta-scale",
    default=1.0,
    help="Factor on the eta (nonlinear phase per watt) that receivers assume.  [default: 1]",
)
@option("Receivers", "--model", type=FILE, help="A saved model, for the trained receiver.")
@option("Receivers", "--save-model", type=FILE, help="Save what the trained receiver learns.")
@options.PROGRESS
@options.PRESET
@options.link_options()
def decode(
    files: tuple[Path, ...], out: Path | None, overwrite: bool, progress: bool, **flags: Any
) -> None:
    """Run receiver DSP on a capture, and measure its SNR, EVM, SER and BER.

    It reads SigMF, NumPy, MATLAB, Octave, HDF5, WAV, CSV, File Meta Sink and raw files; Tektronix
    .wfm and .isf, LeCroy .trc, Keysight .bin and .h5, Rigol .bin, and Rohde & Schwarz .iq.tar. Two
    real files are I and Q, four are XI, XQ, YI and YQ, and two complex ones are X and Y. With
    --sps 1 the samples are recovered points, and are only aligned with the sent ones and scored.

    Writes each receiver's symbols (a byte each), ser.csv and ser.json; for coherent, a figure too,
    and the IQ faults of each end, the DGD, the PDL, the linewidth and any clipping.
    The link comes from the metadata of `gr_kerr record`, from --link, the flags or --auto.
    If only some receivers fail, the others' results are saved, and the exit status is 3.
    """
    job = job_for(request_from(files, flags))
    if job.auto_flags:
        click.echo(f"Found: {job.auto_flags}")
    out = out or folder_for(job, "decoded")
    results = run(job, out, overwrite, progress, False)
    _print(results, job.sent is not None)
    click.echo(f"Saved in {out}")
    if results.failures:
        click.get_current_context().exit(_SOME_FAILED)
