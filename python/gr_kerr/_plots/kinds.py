# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of figure that a sweep has."""

from typing import NamedTuple

from .._scoring.curves import checked_threshold


class Kind(NamedTuple):
    column: str
    label: str
    needs: str = "counts"


_SOFT = "the counts of a receiver with soft output, from a sweep with information rates"
_POINTS = "the counts of a receiver that decides on one point"
PRE_FEC_KINDS = {
    "ser": Kind("ser", "Symbol error rate"),
    "ber": Kind("ber", "Bit error rate"),
    "q": Kind("q_db", "Q factor from the BER (dB)", "bit errors"),
    "snr": Kind("snr_db", "SNR (dB)", _POINTS),
    "evm": Kind("evm_percent", "EVM (% rms)", _POINTS),
    "rates": Kind("mi", "Achievable rate (bits/symbol/polarisation)", _SOFT),
    "ngmi": Kind("ngmi", "Normalised GMI", _SOFT),
}
FEC_KINDS = {
    "post-fec": Kind("post_fec_ber", "Bit error rate", "code words, from a sweep with fec"),
    "net": Kind("net_gbps", "Net rate (Gb/s)", "a point of a sweep with fec where no word failed"),
}
_COST = Kind(
    "multiplications_per_symbol", "SNR gain over EDC, each at its best power (dB)", "edc and dbp:N"
)
KINDS = PRE_FEC_KINDS | FEC_KINDS | {"cost": _COST}


def usual_kind(threshold: float | None) -> str:
    return "ser" if threshold is None else checked_threshold(threshold).column
