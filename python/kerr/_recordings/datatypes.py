# SPDX-License-Identifier: GPL-3.0-or-later
"""Sample formats, by their SigMF names."""

import re
from typing import NamedTuple

import numpy as np

_SCALARS = {"cf32": "f4", "cf64": "f8", "ci16": "i2", "ci8": "i1"}
NAMES = ("cf32_le", "cf32_be", "cf64_le", "cf64_be", "ci16_le", "ci16_be", "ci8")


class Datatype(NamedTuple):
    name: str
    scalar: np.dtype

    @classmethod
    def named(cls, name: object) -> "Datatype":
        """Without _le or _be, it is little-endian."""
        found = re.fullmatch(r"(\w+?)(_[lb]e)?", str(name).lower())
        if not found or found[1] not in _SCALARS:
            raise ValueError(f"datatype: {name!r} is not one of {', '.join(NAMES)}")
        order = found[2] or "_le"
        scalar = np.dtype((">" if order == "_be" else "<") + _SCALARS[found[1]])
        return cls(found[1] + (order if scalar.itemsize > 1 else ""), scalar)

    @property
    def sample_bytes(self) -> int:
        return 2 * self.scalar.itemsize

    @property
    def is_integer(self) -> bool:
        return self.scalar.kind == "i"

    @property
    def _full_scale(self) -> int:
        return 2 ** (8 * self.scalar.itemsize - 1) if self.is_integer else 1

    def decode(self, data: bytes, full_scale_sqrt_w: float) -> np.ndarray:
        with np.errstate(all="ignore"):
            parts = np.frombuffer(data, self.scalar) * (full_scale_sqrt_w / self._full_scale)
            return parts.astype(np.float32, copy=False).view(np.complex64)

    def encode(self, samples: np.ndarray, full_scale_sqrt_w: float) -> bytes:
        parts = samples.view(np.float32) * (self._full_scale / full_scale_sqrt_w)
        if self.is_integer:
            parts = np.clip(np.rint(parts), -self._full_scale, self._full_scale - 1)
        return parts.astype(self.scalar).tobytes()
