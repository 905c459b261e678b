# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_kerr record and gr_kerr decode"""

import math
import warnings
from pathlib import Path
from typing import Any

import click

from .. import _checks
from .._captures import datatypes
from .._captures.capture import Capture
from .._coherent.stages import checked_input_sps
from .._decode import decode as decoding
from .._decode import lock_summary, reference
from .._decode.job import Job
from .._design.pilots import Framing
from .._learning import known
from .._learning.model import TrainedModel
from .._model.link import MAX_SPS, Link, drifts
from .._model.pulses import RRC
from .._receivers.entry import TRAINING_SYMBOLS
from .._receivers.table import checked_receivers
from .._recordings import record as recording
from .._recordings.source import metadata_of, open_recording
from .._simulation.channel import SPLIT_STEP
from . import options, presets
from .options import COUNT, FILE

_FRAMING_OPTIONS = options.stack(
    [
        click.option(
            "--payload-symbols", type=COUNT, help=f"A frame.  [default: {Framing.payload_symbols}]"
        ),
        click.option(
            "--pilot-symbols", type=COUNT, help=f"A frame.  [default: {Framing.pilot_symbols}]"
        ),
    ]
)


def _take_framing(flags: dict[str, Any], wanted: bool, recorded: Framing | None) -> Framing | None:
    given = {n: v for n in ("payload_symbols", "pilot_symbols") if (v := flags.pop(n)) is not None}
    if not (wanted or given or recorded):
        return None
    return Framing(**{**vars(recorded or Framing()), **given})


@click.command()
@click.argument("name", type=Path)
@click.option("--symbols", type=COUNT, default=100_000, show_default=True)
@click.option("--datatype", default="cf32_le", show_default=True, help=f"{datatypes.NAMES}.")
@click.option("--pilots", is_flag=True, help="Frame the symbols, for the synchroniser.")
@_FRAMING_OPTIONS
@click.option(
    "--compensate/--no-compensate",
    default=True,
    help="Undo the dispersion, or leave it in.  [default: undo]",
)
@click.option("--output-sps", type=COUNT, help="Samples a symbol to deliver.  [default: --sps]")
@click.option("--overwrite", is_flag=True, help="Replace a recording of that name.")
@options.PROGRESS
@options.channel_options()
@options.link_options()
def record(
    name: Path, datatype: str, pilots: bool, overwrite: bool, progress: bool, **flags: Any
) -> None:
    """Record a simulated link's output as NAME.sigmf-data and NAME.sigmf-meta."""
    options.apply_preset(flags)
    framing, link = _take_framing(flags, pilots, None), options.take_link(flags)
    symbols, seed = _checks.integer("symbols", flags["symbols"], 1, 10**14), flags["seed"]
    if not flags["compensate"]:
        flags["channel"] = flags["channel"] or SPLIT_STEP
    channel, front_end = (
        options.take_channel(flags, link),
        (flags["compensate"], flags["output_sps"]),
    )
    take = recording.Take(link, channel, _checks.seed(seed), symbols, framing, *front_end)
    take.channel.check_runnable(link, [link.power_dbm])
    kind = datatypes.Datatype.named(datatype)
    click.echo(f"Saved {recording.record(take, name, kind, overwrite, progress)}")


def _apply_preset(source: Capture, flags: dict[str, Any]) -> None:
    """The preset's sps is that of its simulation, so it yields to a rate that the file states."""
    if flags["preset"] and metadata_of(source.container).link:
        warnings.warn(f"--preset: is ignored, as {source.path} describes its link", stacklevel=2)
    elif flags["preset"]:
        needs_sps = flags["sps"] is None
        options.apply_preset(flags)
        if needs_sps and source.sample_rate and flags["symbol_rate"] > 0:
            sps = source.sample_rate / flags["symbol_rate"]
            flags["sps"] = round(sps) if 2 <= sps <= MAX_SPS else flags["sps"]


def _free_rate(source: Capture, flags: dict[str, Any]) -> float | None:
    """The file's samples a symbol, where coherent is to resample whatever they are."""
    names = {name.strip().lower() for name in (flags["receivers"] or "").split(",")}
    if names != {"coherent"} or flags["sps"] is not None or metadata_of(source.container).link:
        return None
    if not source.sample_rate:
        raise ValueError(f"{source.path}: states no sample rate; give --sample-rate or --sps")
    preset = presets.PRESETS.get(flags["preset"], {})
    if not (symbol_rate := flags["symbol_rate"] or preset.get("symbol_rate")):
        raise ValueError("--symbol-rate: is needed, to resample the file's rate to it")
    flags["sps"] = 2
    return source.sample_rate / symbol_rate


def _open(file: Path, flags: dict[str, Any]) -> Capture:
    if (polarizations := flags["polarizations"]) is not None:
        _checks.integer("polarizations", polarizations, 1, 2)
    usual = presets.PRESETS.get(flags["preset"], {}).get("polarizations", 1)
    return open_recording(file, flags["datatype"], flags["variable"], polarizations, usual)


def _link_for(source: Capture, flags: dict[str, Any], checks_rate: bool) -> Link:
    fields = options.take_link_fields(flags)
    if metadata_of(source.container).link is None and not fields:
        raise ValueError(
            f"{source.path}: its metadata does not describe the link; give the link's flags, "
            "such as --sps and --power-dbm"
        )
    link = (
        metadata_of(source.container).link.replace(**fields)
        if metadata_of(source.container).link
        else Link(**fields)
    )
    rate = source.sample_rate or (metadata_of(source.container).link or link).sample_rate
    if checks_rate and not math.isclose(rate, link.sample_rate, rel_tol=1e-4):
        raise ValueError(
            f"{source.path}: its sample rate is {rate:g}, but the link's is {link.sample_rate:g} "
            f"({link.sps} sps at {link.symbol_rate:g} baud); correct --sps or --symbol-rate, or "
            "add --any-sample-rate if a testbed ran the link at another speed"
        )
    return link


def _sent_for(source: Capture, link: Link, flags: dict[str, Any]) -> known.Sent | None:
    if flags["sent"]:
        variable = flags["sent_variable"]
        return reference.from_file(
            link, flags["sent"], flags["period"], variable, link.polarizations
        )
    if flags["sent_variable"] is not None:
        raise ValueError("--sent-variable: needs --sent")
    if flags["seed"] is not None:
        return known.from_seed(link, flags["seed"], None, flags["period"])
    if metadata_of(source.container).link and metadata_of(source.container).seed is not None:
        return known.from_seed(
            metadata_of(source.container).link,
            metadata_of(source.container).seed,
            metadata_of(source.container).symbols,
            0,
        )
    return None


def _print(summary: dict[str, Any], was_scored: bool) -> None:
    if lock := summary["synchronizer"]:
        click.echo(lock_summary.in_words(lock, summary["link"]["power_dbm"]))
    if found := summary["coherent"]:
        clock = "" if found["drift_ppm"] is None else f", clock {found['drift_ppm']:.1f} ppm"
        click.echo(
            f"coherent locked {found['locks']} time(s), with {found['cycle_slips']} cycle slip(s). "
            f"Carrier {found['frequency_offset_hz']:.4g} Hz{clock}"
            + ", X and Y swapped" * bool(found["swapped"])
            + ", spectrum inverted" * found["inverted"]
            + f", SNR about {found['estimated_snr_db']:.1f} dB" * (not was_scored)
        )
    click.echo(
        f"{'receiver':<9}{'decided':>12}{'scored':>12}{'errors':>12}{'SER':>10}{'SNR, dB':>10}"
    )
    for row in summary["results"]:
        ser = "-" if row["ser"] is None else f"{row['ser']:.2e}"
        snr = "-" if row["snr_db"] is None else f"{row['snr_db']:.2f}"
        click.echo(
            "{receiver:<9}{decided:>12}{symbols:>12}{errors:>12}".format(**row)
            + f"{ser:>10}{snr:>10}"
        )
    if not was_scored:
        click.echo("No SER, because the sent symbols are unknown; give --sent or --seed.")
    elif not any(row["symbols"] for row in summary["results"]):
        click.echo(
            "No SER, because no frame matches the sent symbols, or all went to training or lie "
            "at an end."
        )


@click.command()
@click.argument("file", type=Path)
@options.RECEIVERS
@click.option("--out", type=Path, metavar="DIR", help="[default: <FILE's name>-decoded]")
@click.option("--overwrite", is_flag=True, help="Replace results in the folder.")
@click.option(
    "--sync", is_flag=True, help="Synchronise on pilots. Implied if the metadata has any."
)
@_FRAMING_OPTIONS
@click.option("--datatype", help=f"Of a raw file: {datatypes.NAMES}.")
@click.option("--variable", metavar="A[,B...]", help="The arrays or columns that hold the samples.")
@click.option(
    "--sample-rate",
    type=float,
    help="The file's, to check against the link. With coherent and no --sps, it is resampled.",
)
@click.option("--any-sample-rate", is_flag=True, help="Skip that check.")
@click.option("--full-scale", type=float, help="sqrt(W) at 1.0, or at an integer's full scale.")
@click.option("--partial", is_flag=True, help="Decode a cut-off file as far as it goes.")
@click.option("--sent", type=FILE, help="The sent symbols, as indices or points, for the SER.")
@click.option("--sent-variable", metavar="A[,B...]", help="The arrays or columns that hold them.")
@click.option("--seed", type=COUNT, help="Or the seed of the symbol source that sent them.")
@click.option("--period", type=COUNT, default=0, help="After which either repeats.")
@click.option("--eta-scale", default=1.0, help="Scale on the eta that receivers assume.")
@click.option("--model", type=FILE, help="A saved model, for the trained receiver.")
@click.option("--training-symbols", type=COUNT, default=TRAINING_SYMBOLS, show_default=True)
@click.option("--save-model", type=FILE, help="Save what the trained receiver learns.")
@options.PROGRESS
@click.option(
    "--preset",
    type=click.Choice(list(presets.PRESETS)),
    help="A whole link, which other flags override.",
)
@options.link_options()
def decode(file: Path, **flags: Any) -> None:
    """Run receivers on a recording: SigMF, NumPy, MATLAB, HDF5, WAV, CSV, File Meta Sink or raw.

    Writes each receiver's symbols (one a byte), ser.csv and ser.json; for coherent, a picture too.
    The link comes from the metadata of `gr_kerr record`, from the flags, or from both.
    """
    source = _open(file, flags)
    if not flags["partial"]:
        source.check_whole()
    if flags["sample_rate"] is not None:
        source.sample_rate = _checks.real("--sample-rate", flags["sample_rate"], 1e-9, 1e18)
    if flags["full_scale"] is not None:
        source.full_scale = _checks.real("--full-scale", flags["full_scale"], 1e-30, 1e30)
    input_sps = _free_rate(source, flags)
    _apply_preset(source, flags)
    link = _link_for(source, flags, not (flags["any_sample_rate"] or input_sps))
    input_sps = input_sps and checked_input_sps(link, input_sps, "--sample-rate, --symbol-rate")
    framing = _take_framing(flags, flags["sync"], metadata_of(source.container).framing)
    if framing and metadata_of(source.container).link and not metadata_of(source.container).framing:
        raise ValueError(f"--sync: {file} has no pilots; record it with --pilots")
    usual = (
        "edc"
        if metadata_of(source.container).is_dispersed and not (drifts(link) and link.pulse == RRC)
        else None
    )
    receivers = checked_receivers(usual if flags["receivers"] is None else flags["receivers"], link)
    if flags["model"] and flags["save_model"]:
        raise ValueError("--save-model: nothing is trained when --model is given")
    if flags["model"] or flags["save_model"]:
        receivers = checked_receivers((*receivers, "trained"), link)
    job = Job(
        source,
        metadata_of(source.container),
        link,
        receivers,
        _sent_for(source, link, flags),
        framing,
        flags["eta_scale"],
        TrainedModel.load(flags["model"]) if flags["model"] else None,
        flags["training_symbols"],
        flags["save_model"],
        input_sps,
    )
    out = flags["out"] or Path(f"{source.path.stem.removesuffix('.sigmf')}-decoded")
    _print(decoding.decode(job, out, flags["overwrite"], flags["progress"]), job.sent is not None)
    click.echo(f"Saved in {out}")
