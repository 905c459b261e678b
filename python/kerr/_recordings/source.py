# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a recording in any format, and reads it a piece at a time."""

import dataclasses
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._captures import layout
from .._captures.containers import open_container, raw
from .._captures.containers.base import Array, Container
from .._captures.containers.sigmf import DATA, META
from .._captures.datatypes import Datatype, to_float32
from .._design import rates
from .._design.pilots import Framing
from .._files.storage import blaming, check_format
from .._model.link import Link, link_from_json

FORMAT, FORMAT_VERSION = "gr-kerr recording", 2


@dataclasses.dataclass
class Recording:
    """Where the samples are, and what the metadata says of them."""

    container: Container
    arrays: list[Array]
    polarizations: int
    sample_rate: float | None = None
    full_scale_sqrt_w: float = 1.0
    link: Link | None = None  # at the rate of the samples
    channel: str | None = None
    seed: int | None = None
    symbols: int | None = None
    framing: Framing | None = None
    is_compensated: bool | None = None  # None if the metadata does not say

    @property
    def is_dispersed(self) -> bool:
        """Whether the metadata says that there is dispersion in the samples."""
        return self.is_compensated is False and bool(self.link and self.link.beta2_ps2_km)

    @property
    def path(self) -> Path:
        return self.container.path

    @property
    def samples(self) -> int:
        return self.arrays[0].rows

    def check_whole(self) -> None:
        if cause := self.container.cut_off:
            raise ValueError(
                f"{self.path}: is cut off: it {cause}; --partial decodes what is there"
            )

    def pieces(self, samples_each: int) -> Iterator[np.ndarray]:
        """Of shape (n,), or (n, 2) with two polarisations."""
        for blocks in layout.blocks_of(self.container, self.arrays, samples_each):
            parts = [to_float32(block, self.full_scale_sqrt_w) for block in blocks]
            joined = np.ascontiguousarray(np.hstack(parts) if len(parts) > 1 else parts[0])
            samples = joined.view(np.complex64)
            yield samples[:, 0] if self.polarizations == 1 else samples

    def placed_pieces(self, samples_each: int) -> Iterator[tuple[int, np.ndarray]]:
        """Pieces with no gap in them, each after its first sample's place in the sent signal."""
        shifts = {0: 0, **self.container.shifts}
        marks, first = sorted(shifts), 0
        for piece in self.pieces(samples_each):
            end = first + len(piece)
            within = marks[bisect_right(marks, first) : bisect_left(marks, end)]
            for start, stop in pairwise([first, *within, end]):
                shift = shifts[marks[bisect_right(marks, start) - 1]]
                yield start + shift, piece[start - first : stop - first]
            first = end


def open_recording(
    path: Path,
    datatype: str | None = None,
    variable: str | None = None,
    polarizations: int | None = None,
    usual_polarizations: int = 1,
) -> Recording:
    """`datatype` is that of a raw file. `variable` names arrays or columns, between commas.

    With no `polarizations`, they are those of the metadata's link, or else the usual.
    """
    stated = Datatype.named(datatype) if datatype else None
    raw_type = stated or raw.datatype_in_name(path)
    container = open_container(path, stated is not None)
    if container is None:
        data_path = path if path.exists() else Path(f"{path}{DATA}")
        if raw_type is None:
            meta_name = data_path.name.removesuffix(DATA) + META
            raise ValueError(
                f"{data_path}: has no metadata ({meta_name} is missing); give --datatype and the "
                "link"
            )
        container = raw.read(data_path, raw_type, polarizations or usual_polarizations)
    if stated and container.datatype is None:
        raise ValueError(
            f"--datatype: is for raw files, and {path} is a {container.format} file; leave it out"
        )
    if stated and container.datatype and stated != container.datatype:
        raise ValueError(f"--datatype: is {datatype}, but {path} says {container.datatype.name}")

    own = _own_fields(container)
    recorded = own["link"].polarizations if own else None
    if recorded and polarizations not in (None, recorded):
        raise ValueError(f"--polarizations: is {polarizations}, but {path} says {recorded}")
    polarizations = polarizations or recorded or usual_polarizations
    arrays = layout.choose(container, variable, polarizations, True, "--variable")
    if not arrays[0].rows:
        raise ValueError(f"{container.path}: holds no samples")
    arrays = layout.without_times(container, arrays)
    if sum(array.columns * (1 + array.is_complex) for array in arrays) != 2 * polarizations:
        raise layout.refuse_layout(container, arrays, polarizations, "--variable")
    layout.check_parts(container, arrays)
    rate = layout.sample_rate_of(container, arrays, variable is not None)
    return Recording(container, arrays, polarizations, rate, **own)


def _own_fields(container: Container) -> dict[str, Any]:
    """Those of a `Recording` that `gr_kerr record` wrote."""
    fields, meta_path = container.sigmf_global, container.meta_path
    own = {key.removeprefix("kerr:"): v for key, v in fields.items() if key.startswith("kerr:")}
    if not own or not meta_path:
        return {}
    check_format(meta_path, own, FORMAT, FORMAT_VERSION)
    with blaming(meta_path):
        link, is_compensated = link_from_json(own["link"]), True
        if own["format_version"] > 1:
            link, is_compensated = (
                rates.at_rate(link, own["sps"] if own["sps"] != link.sps else None, "kerr:sps"),
                own["compensated"],
            )
            if not isinstance(is_compensated, bool):
                raise ValueError(f"kerr:compensated: must be true or false, not {is_compensated!r}")
        _checks.integer("kerr:samples", own["samples"], 1, 2**63)
        scale = own["full_scale_sqrt_w"]
        return {
            "link": link,
            "channel": own.get("channel"),
            "seed": _checks.seed(own["seed"]),
            "symbols": _checks.integer("kerr:symbols", own["symbols"], 1, 2**63),
            "full_scale_sqrt_w": _checks.real("kerr:full_scale_sqrt_w", scale, 1e-30, 1e30),
            "framing": Framing(**own["framing"]) if own.get("framing") else None,
            "is_compensated": is_compensated,
        }
