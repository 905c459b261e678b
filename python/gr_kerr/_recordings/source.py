# SPDX-License-Identifier: GPL-3.0-or-later
"""A capture, and what the metadata of `gr_kerr record` says of it."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import _checks
from .._captures import channels
from .._captures.capture import Capture, capture_in, open_file
from .._captures.containers.base import Container
from .._design import rates
from .._design.pilots import Framing
from .._files.storage import PathLike, blaming, check_format
from .._model.link import Link, line_of, link_from_json
from .._simulation.channel import Channel
from .._simulation.channel_models import CHANNELS

FORMAT, FORMAT_VERSION = "gr-kerr recording", 3


@dataclasses.dataclass(frozen=True)
class Metadata:
    """What `gr_kerr record` stored. For any other file, all have their defaults."""

    link: Link | None = None  # at the rate of the samples
    was_dispersed: bool | None = None  # by its channel model
    seed: int | None = None
    symbols: int | None = None
    framing: Framing | None = None
    is_compensated: bool | None = None
    full_scale_sqrt_w: float = 1.0

    @property
    def is_dispersed(self) -> bool:
        """Whether it says that there is dispersion in the samples."""
        return self.is_compensated is False and bool(self.link and line_of(self.link).is_dispersive)


def open_recording(
    path: Path,
    datatype: str | None = None,
    variable: str | None = None,
    polarizations: int | None = None,
    usual_polarizations: int | None = 1,
    may_be_real: bool = False,
) -> Capture:
    """With no `polarizations`, they are those of the metadata's link, or else the usual."""
    container = open_file(path, datatype, polarizations or usual_polarizations or 1)
    metadata = metadata_of(container)
    recorded = metadata.link and metadata.link.polarizations
    if recorded and polarizations not in (None, recorded):
        raise ValueError(f"--polarizations: is {polarizations}, but {path} says {recorded}")
    polarizations = polarizations or recorded or usual_polarizations
    capture = capture_in(container, variable, polarizations, may_be_real)
    capture.full_scale = metadata.full_scale_sqrt_w
    return capture


def paths_in(source: Any) -> list[Path]:
    """Empty unless it is a path, or a list of them."""
    items = source if isinstance(source, list | tuple) else [source]
    are_paths = all(isinstance(item, str | os.PathLike) for item in items)
    return list(map(Path, items)) if are_paths else []


def open_channels(
    paths: list[Path],
    datatype: str | None,
    variable: str | None,
    polarizations: int | None,
    partial: bool,
) -> Capture:
    """One file a channel. `variable` chooses within each."""
    captures = [open_recording(path, datatype, variable, None, None) for path in paths]
    for capture in [] if partial else captures:
        capture.check_whole()
    return channels.joined(captures, polarizations)


def read_capture(
    path: PathLike | Sequence[PathLike],
    *,
    variable: str | None = None,
    datatype: str | None = None,
    polarizations: int | None = None,
    conjugate: bool = False,
    partial: bool = False,
    sample_rate: float | None = None,
    carrier_hz: float | None = None,
) -> Capture:
    """Opens any file that `decode` reads. The result has `samples`, and `sample_rate` in Hz.

    The samples are complex64, or float32 for a real signal, of shape (n,), or (n, 2) with two
    polarisations. They are in sqrt(W) from `gr_kerr record`, and in volts if the file gives a
    scale.

    Args:
        path: A file, or a list with one per channel: I and Q; XI, XQ, YI and YQ; or X and Y.
        variable: The arrays, columns or channels that hold the samples, as "A,B". "A:2" is a
            matrix's second.
        datatype: The sample format of a raw file, such as "cf32" or "ci16_le".
        polarizations: Number of polarisations, 1 or 2. With None, the columns tell.
        conjugate: Conjugates the samples, for a file in the opposite sign convention.
        partial: Reads a truncated file as far as it goes.
        sample_rate: In Hz, in place of the file's.
        carrier_hz: An intermediate frequency, in Hz, which is shifted to 0.
    """
    if not (paths := paths_in(path)):
        raise ValueError(f"path: must be a file's, or a list of them, not {type(path).__name__}")
    if polarizations is not None:
        _checks.integer("polarizations", polarizations, 1, 2)
    if len(paths) > 1:
        capture = open_channels(paths, datatype, variable, polarizations, partial)
    else:
        may_be_real = carrier_hz is not None
        capture = open_recording(paths[0], datatype, variable, polarizations, None, may_be_real)
    if not partial:
        capture.check_whole()
    if sample_rate is not None:
        capture.sample_rate = _checks.real("sample_rate", sample_rate, 1e-9, 1e18)
    capture.conjugate, capture.carrier_hz = bool(conjugate), carrier_hz
    if carrier_hz is not None:
        capture.carrier_cycles()
    return capture


def metadata_of(container: Container) -> Metadata:
    fields, meta_path = container.sigmf_global, container.meta_path
    stored = {key.removeprefix("kerr:"): v for key, v in fields.items() if key.startswith("kerr:")}
    if not stored or not meta_path:
        return Metadata()
    check_format(meta_path, stored, FORMAT, FORMAT_VERSION)
    with blaming(meta_path):
        link, is_compensated = link_from_json(stored["link"]), True
        if stored["format_version"] > 1:
            sps, is_compensated = stored["sps"], stored["compensated"]
            link = rates.at_rate(link, sps if sps != link.sps else None, "kerr:sps")
            if not isinstance(is_compensated, bool):
                raise ValueError(f"kerr:compensated: must be true or false, not {is_compensated!r}")
        _checks.integer("kerr:samples", stored["samples"], 1, 2**63)
        scale, kind = stored["full_scale_sqrt_w"], stored.get("channel")
        return Metadata(
            link=link,
            was_dispersed=None if kind is None else CHANNELS.get(str(kind), Channel).disperses,
            seed=_checks.seed(stored["seed"]),
            symbols=_checks.integer("kerr:symbols", stored["symbols"], 1, 2**63),
            full_scale_sqrt_w=_checks.real("kerr:full_scale_sqrt_w", scale, 1e-30, 1e30),
            framing=Framing(**stored["framing"]) if stored.get("framing") else None,
            is_compensated=is_compensated,
        )
