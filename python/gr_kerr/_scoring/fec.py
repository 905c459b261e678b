# SPDX-License-Identifier: GPL-3.0-or-later
"""The code that scores a run after FEC, and the net rate that it leaves."""

import dataclasses
import functools
import pickle
from collections.abc import Collection
from typing import Any

from .. import _checks
from .._design import ldpc
from .._design.dvb_s2_tables import ADDRESSES
from .._model.shaping import entropy_bits, uniform_bits
from .._model.signal import Signal

# Priors that were typed or measured agree to a few digits. So small a difference in them changes
# the entropy by under 1e-4 bit.
_PRIORS_TOLERANCE = 0.01


@dataclasses.dataclass(frozen=True)
class Fec:
    """Stored results keep all but the `code`, so that they open without its file."""

    name: str = dataclasses.field(compare=False)
    digest: str
    length: int
    information_bits: int
    code: ldpc.Code | None = dataclasses.field(default=None, compare=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """Each of a Dask worker's tasks brings one. It has the codes that are built in."""
        if self.code and self.name in ADDRESSES:
            return checked_fec, (self.name,)
        return _unpickled, (pickle.dumps(tuple(vars(self).values())),)

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "code"}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Fec":
        length = _checks.integer("fec: length", stored["length"], 2, 2**32)
        bits = _checks.integer("fec: information_bits", stored["information_bits"], 1, length)
        return cls(str(stored["name"]), str(stored["digest"]), length, bits)

    def found_again(self) -> ldpc.Code | None:
        try:
            code = self.code or ldpc.code_named(self.name)
        except (ValueError, OSError):
            return None
        return code if code.digest == self.digest else None

    def symbols_a_word(self, signal: Signal) -> int:
        return -(-self.length // signal.bits_per_symbol)

    def net_gbps(self, signal: Signal, payload_share: float) -> float | None:
        """By probabilistic amplitude shaping (PAS), a symbol carries H - m (1 - k/n) bits, which
        for uniform symbols is m k/n. Boecherer, Steiner and Schulte, IEEE Trans. Commun. 63(12),
        2015."""
        if self.why_no_net_rate(signal):
            return None
        parity_bits = signal.bits_per_symbol * (1 - self.information_bits / self.length)
        symbol_rate = signal.symbol_rate * signal.polarizations * payload_share
        return (entropy_bits(signal.probabilities) - parity_bits) * symbol_rate / 1e9

    def why_no_net_rate(self, signal: Signal) -> str | None:
        bits = signal.bits_per_symbol
        uniform = len(uniform_bits(signal.probabilities, bits, _PRIORS_TOLERANCE))
        if bits * (self.length - self.information_bits) <= uniform * self.length:
            return None
        cause = (
            f"net_gbps is empty, as no transmitter could send these symbols with {self.name}: "
            f"parity needs uniform bits, such as signs, and {uniform} of a label's {bits} are"
        )
        rate = self.information_bits / self.length
        return cause + f". The code's rate is {rate:.3f}; use one from {1 - uniform / bits:.3f}" * (
            uniform > 0
        )


@functools.lru_cache(maxsize=2)  # so that a worker builds a file's code once
def _unpickled(fields: bytes) -> Fec:
    return Fec(*pickle.loads(fields))


def checked_fec(code: Any, parameter: str = "fec") -> Fec | None:
    if code is None or isinstance(code, Fec):
        return code
    found = ldpc.code_named(code, parameter)
    return Fec(found.name, found.digest, found.length, found.information_bits, found)


def without_llrs(receivers: Collection[str]) -> str:
    return (
        f"{', '.join(receivers)} give{'s' * (len(receivers) == 1)} hard decisions alone, and a "
        "code needs soft output, as from mfs-map, ss-map, trained, edc, dbp:N, coherent or a "
        "function that returns undecided points"
    )
