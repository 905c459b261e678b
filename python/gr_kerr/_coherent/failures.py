# SPDX-License-Identifier: GPL-3.0-or-later
"""Why there was no lock: the stage that failed, and what it measured."""

import enum
from typing import NamedTuple


class Stage(enum.IntEnum):
    """In the order in which they come, so that the last that was reached is the one to tell of."""

    LENGTH = 0
    POWER = 1
    SIGNAL = 2
    SIGNAL_OR_SENT = 3
    SEPARATION = 4
    PLACE = 5
    BITS = 6
    DECISIONS = 7
    KNOWN = 8
    LOOP = 9
    FIT = 10

    @property
    def summary(self) -> str:
        return _SUMMARIES[self]


class Failure(NamedTuple):
    stage: Stage
    measured: float = 0
    needed: float = 0

    def in_words(self) -> str:
        return _WORDS[self.stage].format(**self._asdict())


class NoLockError(Exception):
    def __init__(self, stage: Stage, measured: float = 0, needed: float = 0) -> None:
        super().__init__(stage, measured, needed)
        self.failure = Failure(stage, measured, needed)


_SUMMARIES = {
    Stage.LENGTH: "too few symbols at a steady power",
    Stage.POWER: "the samples are all 0",
    Stage.SIGNAL: "no symbol clock, and the blind equaliser finds no signal",
    Stage.SIGNAL_OR_SENT: "no symbol clock, and no match with the sent symbols",
    Stage.SEPARATION: "a symbol clock, but the blind equaliser does not converge",
    Stage.PLACE: "a symbol clock, but no match with the sent symbols",
    Stage.BITS: "no match with the sent symbols, which are all 0 or 1",
    Stage.DECISIONS: "a signal whose points do not fit the constellation",
    Stage.KNOWN: "too few of the sent symbols lie in the signal",
    Stage.LOOP: "the sent symbols repeat, and no period is given",
    Stage.FIT: "the sent symbols are found, but the SNR is too low to track",
}
_NO_SIGNAL = (
    "Either there is no signal, or the symbol rate or the sample rate is wrong, or it has "
    "dispersion that the link does not state"
)
_WORDS = {
    Stage.LENGTH: "it needs 256 symbol periods at a steady power, and found none",
    Stage.POWER: "the samples are all 0",
    Stage.SIGNAL: (
        "clock recovery found no tone at the symbol rate, and the equaliser's outputs stayed like "
        "noise (a kurtosis of {measured:.2f}, where it needs {needed:.2f}). " + _NO_SIGNAL
    ),
    Stage.SIGNAL_OR_SENT: (
        "clock recovery found no tone at the symbol rate, and the search for the sent symbols no "
        "match (a log-likelihood ratio of {measured:.0f}, where it needs {needed:.0f}). "
        + _NO_SIGNAL
    ),
    Stage.SEPARATION: (
        "it found the symbol clock, but the blind equaliser's outputs stayed like noise (a "
        "kurtosis of {measured:.2f}, where it needs {needed:.2f}). There is too much noise or "
        "dispersion, or another number of polarisations; give the sent symbols"
    ),
    Stage.PLACE: (
        "it found the symbol clock, but the search for the sent symbols found no match (a "
        "log-likelihood ratio of {measured:.0f}, where it needs {needed:.0f}). Other symbols were "
        "sent, or with another constellation, labelling or number of polarisations"
    ),
    Stage.BITS: (
        "the search for the sent symbols found no match, and they are all 0 or 1, so they look "
        "like bits; give one index or point for each {needed:.0f} of them"
    ),
    Stage.DECISIONS: (
        "the blind equaliser found a signal, but its points failed the lock test (a "
        "log-likelihood ratio of {measured:.0f} for the constellation, where it needs "
        "{needed:.0f}). The constellation is another, or there is too much noise to decode blind"
    ),
    Stage.KNOWN: (
        "it found the sent symbols, but only {measured:.0f} symbol periods of them lie in the "
        "signal, and training needs {needed:.0f}"
    ),
    Stage.LOOP: (
        "the sent symbols come again and again in the signal, so the transmitter loops them; give "
        "--period {needed:.0f}"
    ),
    Stage.FIT: (
        "it found the sent symbols, but the equaliser reached an SNR of only {measured:.1f} dB, at "
        "which decision-directed carrier phase recovery fails. There is too much noise, or the "
        "link's dispersion or roll-off is wrong"
    ),
}
