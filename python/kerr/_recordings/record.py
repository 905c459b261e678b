# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes what a simulated link delivers as a SigMF recording."""

import dataclasses
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from tqdm.auto import tqdm

from .._build import VERSION
from .._design import pilots, transmit
from .._design.pilots import Framing
from .._files.storage import replacing, write_text
from .._model.link import Link, link_to_json
from .._sweep.settings import Settings
from .datatypes import Datatype
from .source import DATA, FORMAT, FORMAT_VERSION, META

PIECE_SAMPLES = 2**19
_SIGMF_MAX_SAMPLE_RATE = 1e12


def _launched_symbols(settings: Settings, framing: Framing | None) -> Iterator[np.ndarray]:
    source = transmit.symbol_source(settings.link, settings.seed)
    framer = pilots.framer(settings.link, framing).open() if framing else None
    step = max(1, PIECE_SAMPLES // (settings.link.sps * (1 + settings.link.interferers)))
    for first in range(0, settings.symbols, step):
        symbols = source.run(first=first, steps=min(step, settings.symbols - first))
        yield (framer.push(symbols) if framer else symbols)[0]
    if framer:
        yield framer.finish()[0]


def _received(settings: Settings, framing: Framing | None) -> Iterator[np.ndarray]:
    link, seed = settings.link, settings.seed
    channels = range(1 + link.interferers)
    interferers = [transmit.symbol_source(link, seed, c) for c in channels[1:]]
    modulators = [transmit.modulator(link, c) for c in channels]
    stream, position = settings.channel_kernel(link, seed).open(), 0
    for own in _launched_symbols(settings, framing):
        symbols = [[own], *(source.run(first=position, steps=len(own)) for source in interferers)]
        yield stream.push([m.run(s)[0] for m, s in zip(modulators, symbols, strict=True)])[0]
        position += len(own)
    yield stream.finish()[0]


def _full_scale_sqrt_w(link: Link) -> float:
    """Room for the highest peak, some distortion, and four deviations of noise on each axis."""
    peak = np.sqrt(link.power_w) * abs(link.points).max() * abs(link.pulse_samples).max()
    return float(1.25 * peak + 4 * np.sqrt(link.n0 * link.sample_rate / 2))


def record(
    settings: Settings,
    stem: Path,
    datatype: Datatype,
    framing: Framing | None,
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

    if framing:
        pilots.synchronizer(settings.link, framing)  # refuses what could not be decoded
    link, digest, samples = settings.link, hashlib.sha512(), 0
    full_scale = _full_scale_sqrt_w(link) if datatype.is_integer else 1.0
    bar = tqdm(total=settings.symbols * link.sps, unit="S", unit_scale=True, disable=not progress)
    with replacing(data_path) as file, bar:
        for piece in _received(settings, framing):
            data = datatype.encode(piece, full_scale)
            file.write(data)
            digest.update(data)
            samples += len(piece)
            bar.update(min(len(piece), bar.total - bar.n))

    own = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "link": link_to_json(link),
        "channel": settings.channel,
        "seed": settings.seed,
        "symbols": settings.symbols,
        "samples": samples,
        "framing": dataclasses.asdict(framing) if framing else None,
        "full_scale_sqrt_w": full_scale,
    }
    fields = {
        "core:datatype": datatype.name,
        "core:sha512": digest.hexdigest(),
        "core:recorder": f"gr-kerr {VERSION}",
        "core:description": f"Simulated {settings.channel} fibre link at {link.power_dbm:g} dBm",
        "core:extensions": [{"name": "kerr", "version": f"{FORMAT_VERSION}.0.0", "optional": True}],
        **{f"kerr:{key}": value for key, value in own.items()},
    }
    if 1 <= link.sample_rate <= _SIGMF_MAX_SAMPLE_RATE:  # otherwise only the link can say it
        fields["core:sample_rate"] = link.sample_rate
    meta = sigmf.SigMFFile(global_info=fields)
    meta.add_capture(0)
    meta.validate()
    write_text(meta_path, json.dumps(json.loads(meta.dumps()), indent=1) + "\n")
    return meta_path
