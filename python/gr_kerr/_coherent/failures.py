# SPDX-License-Identifier: GPL-3.0-or-later
"""Why there was no lock: the stage that failed, and what it measured."""

import enum
from typing import NamedTuple


class Stage(enum.IntEnum):
    """The numbers are the status port's `failed_stage`."""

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
    SPECTRUM = 11
    TUNING = 12
    MIXTURE = 13
    BRIEF = 14
    HEADER = 15  # the modem's alone

    @property
    def progress(self) -> int:
        """How far an acquisition got. Of several failures, the furthest is the one to tell of."""
        return list(_SUMMARIES).index(self)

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
    Stage.SPECTRUM: "no symbol clock, and no band of the symbol rate's width",
    Stage.SIGNAL: "no symbol clock, and the blind equaliser finds no signal",
    Stage.SIGNAL_OR_SENT: "no symbol clock, and no match with the sent symbols",
    Stage.HEADER: "no header",
    Stage.TUNING: "a band whose centre is too far off",
    Stage.SEPARATION: "a symbol clock, but the blind equaliser does not converge",
    Stage.MIXTURE: "the blind equaliser makes its points by mixing symbols",
    Stage.PLACE: "a symbol clock, but no match with the sent symbols",
    Stage.BITS: "no match with the sent symbols, which are all 0 or 1",
    Stage.DECISIONS: "a signal whose points do not fit the constellation",
    Stage.KNOWN: "too few of the sent symbols lie in the signal",
    Stage.LOOP: "the sent symbols repeat, and no period is given",
    Stage.FIT: "the sent symbols are matched, but no lock holds",
    Stage.BRIEF: "locks that are lost at once",
}
_CHECK_RATES = "Check the symbol rate, the sample rate and the dispersion"
# Each says what was measured, and then at most what to check.
_WORDS = {
    Stage.LENGTH: "it needs 256 symbol periods at a steady power, and found none",
    Stage.POWER: "the samples are all 0",
    Stage.SPECTRUM: (
        "clock recovery found no tone at the symbol rate, and no band of that width stands out of "
        "the spectrum. " + _CHECK_RATES
    ),
    Stage.TUNING: (
        "the strongest band is centred {measured:+.2f} of the symbol rate off, and it searches "
        "{needed:.2f} each way; state the frequency offset, or the carrier"
    ),
    Stage.SIGNAL: (
        "clock recovery found no tone at the symbol rate, and the equaliser's outputs stayed like "
        "noise (a kurtosis of {measured:.2f}, where it needs {needed:.2f}). " + _CHECK_RATES
    ),
    Stage.SIGNAL_OR_SENT: (
        "clock recovery found no tone at the symbol rate, and the search for the sent symbols no "
        "match (a log-likelihood ratio of {measured:.0f}, where it needs {needed:.0f}). "
        + _CHECK_RATES
    ),
    Stage.SEPARATION: (
        "it found the symbol clock, but the blind equaliser's outputs stayed like noise (a "
        "kurtosis of {measured:.2f}, where it needs {needed:.2f}). Check the dispersion and "
        "the number of polarisations, or give the sent symbols"
    ),
    Stage.MIXTURE: (
        "the blind equaliser's points were related to their neighbours, or half made of "
        "conjugates, and so were no symbols. Check the constellation, or give the sent symbols"
    ),
    Stage.HEADER: "it found no frame's header. " + _CHECK_RATES,
    Stage.BRIEF: "its last locks were each lost within 768 symbol periods",
    Stage.PLACE: (
        "it found the symbol clock, but the search for the sent symbols found no match (a "
        "log-likelihood ratio of {measured:.0f}, where it needs {needed:.0f}). Check the sent "
        "symbols, their constellation and labelling, the number of polarisations, and the carrier"
    ),
    Stage.BITS: (
        "the search for the sent symbols found no match, and they are all 0 or 1, so they look "
        "like bits; give one index or point for each {needed:.0f} of them"
    ),
    Stage.DECISIONS: (
        "the blind equaliser found a signal, but its points failed the lock test (a "
        "log-likelihood ratio of {measured:.0f} for the constellation, where it needs "
        "{needed:.0f}). Check the constellation, or give the sent symbols"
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
        "the search matched the sent symbols, but no lock held; the equaliser's SNR on them was "
        "{measured:.1f} dB"
    ),
}
