# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes what a simulated link delivers as a SigMF recording."""

import dataclasses
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._build import VERSION
from .._captures.containers.sigmf import DATA, META
from .._captures.datatypes import Datatype
from .._design import front_end, pilots, rates, wdm
from .._design.pilots import Framing
from .._files.storage import replacing, write_text
from .._model.link import Link, link_to_json, received, received_noise_w_hz, signal_of
from .._model.scope import require_paper_model
from .._progress import progress_bar
from .._receivers.entry import View
from .._simulation.channel import Channel
from .._simulation.simulation import Simulation, Tap
from .._simulation.transmitters import check_whole_periods
from .source import FORMAT, FORMAT_VERSION

PIECE_SAMPLES = 2**19
_SIGMF_MAX_SAMPLE_RATE = 1e12


@dataclasses.dataclass(frozen=True)
class Take:
    """What to record."""

    link: Link
    channel: Channel
    seed: int
    symbols: int
    framing: Framing | None
    compensate: bool = True
    output_sps: int | None = None

    @property
    def sps(self) -> int:
        return rates.checked_sps(self.link, "--output-sps", self.output_sps)

    def check(self) -> None:
        """Refuses what could not be made, or not be decoded."""
        link = self.link
        check_whole_periods(link, self.symbols)
        if not (self.compensate or self.channel.disperses):
            raise ValueError(
                "--no-compensate: the memoryless channel has no dispersion to leave in"
            )
        if self.sps != link.sps:
            wdm.warn_if_cut(signal_of(link), self.sps * link.symbol_rate, "--output-sps")
        if self.framing:
            delivered = rates.at_rate(link, self.output_sps)
            require_paper_model(delivered, "--pilots: the synchroniser")
            if not self.compensate:
                raise ValueError(
                    "--pilots, --no-compensate: the synchroniser needs the dispersion undone"
                )
            pilots.synchronizer(delivered, self.framing)


def _tap(take: Take) -> Tap:
    link = take.link
    resampler = [rates.resampler(signal_of(link), take.sps)] if take.sps != link.sps else []
    if take.compensate:
        return Tap(resampler)
    return Tap(take.channel.demultiplexing(link, take.seed, False, take.sps), View.BAND)


def _received(take: Take) -> Iterator[np.ndarray]:
    taps = [_tap(take)]
    simulation = Simulation(take.link, take.channel, take.seed, take.symbols, taps, take.framing)
    step = max(1, PIECE_SAMPLES // take.link.sps)
    for first in range(0, simulation.periods, step):
        yield simulation.read(first, min(first + step, simulation.periods))[1]


def _full_scale_sqrt_w(take: Take) -> float:
    """Room for the highest peak, some distortion, and four deviations of noise on each axis."""
    link = take.link
    peak = abs(link.points).max() * abs(link.pulse_samples).max()
    if link.transmitter or not (signal_of(link).isolates_symbols and take.compensate):
        peak = max(peak, 3)  # overlapping pulses sum to nearly a Gaussian; this leaves 5 deviations
    peak *= np.sqrt(received(link).power_w / link.polarizations)
    noise = np.sqrt(received_noise_w_hz(link) * link.sample_rate / 2)
    return float(1.25 * peak + 4 * noise) * front_end.rail_gain(link)


def record(
    take: Take,
    stem: Path,
    datatype: Datatype,
    overwrite: bool,
    progress: bool,
) -> Path:
    """Returns the metadata's path. The link's own power is used."""
    try:
        import sigmf
    except ImportError:
        raise ValueError("record: needs the sigmf package; pip install sigmf") from None
    name = str(stem).removesuffix(META).removesuffix(DATA).removesuffix(".sigmf")
    meta_path, data_path = Path(name + META), Path(name + DATA)
    for path in (meta_path, data_path):
        if path.exists() and not overwrite:
            raise ValueError(f"{path}: exists; choose another name, or add --overwrite")

    take.check()
    link, digest, samples = take.link, hashlib.sha512(), 0
    full_scale = _full_scale_sqrt_w(take) if datatype.is_integer else 1.0
    total = take.symbols // link.polarizations * take.sps
    bar = progress_bar(total=total, unit="S", unit_scale=True, disable=not progress)
    with replacing(data_path) as file, bar:
        for piece in _received(take):
            data = datatype.encode(piece, full_scale)
            file.write(data)
            digest.update(data)
            samples += len(piece)
            bar.update(min(len(piece), bar.total - bar.n))

    extension = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "link": link_to_json(link),
        "channel": take.channel.kind,
        "seed": take.seed,
        "symbols": take.symbols,
        "samples": samples,
        "framing": dataclasses.asdict(take.framing) if take.framing else None,
        "full_scale_sqrt_w": full_scale,
        "sps": take.sps,
        "compensated": take.compensate,
    }
    fields = {
        "core:num_channels": link.polarizations,
        "core:datatype": datatype.name,
        "core:sha512": digest.hexdigest(),
        "core:recorder": f"gr-kerr {VERSION}",
        "core:description": f"Simulated {take.channel.kind} fibre link at {link.power_dbm:g} dBm"
        + ", with the dispersion left in" * (not take.compensate),
        "core:extensions": [{"name": "kerr", "version": f"{FORMAT_VERSION}.0.0", "optional": True}],
        **{f"kerr:{key}": value for key, value in extension.items()},
    }
    sample_rate = take.sps * link.symbol_rate
    if 1 <= sample_rate <= _SIGMF_MAX_SAMPLE_RATE:  # otherwise only the link can say it
        fields["core:sample_rate"] = sample_rate
    meta = sigmf.SigMFFile(global_info=fields)
    meta.add_capture(0)
    meta.validate()
    write_text(meta_path, json.dumps(json.loads(meta.dumps()), indent=1) + "\n")
    return meta_path
