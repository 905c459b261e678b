# SPDX-License-Identifier: GPL-3.0-or-later
"""What the table says of each receiver: a compensator, and then a recovery."""

import abc
import dataclasses
import enum
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from .. import _native
from .._model.line import Line
from .._model.link import Link
from .._model.sent import Sent
from .reception import Reception

BEST = "best"  # in place of an eta scale
TRAINING_SYMBOLS = 16_384


class View(enum.Enum):
    """What of the channel's output a receiver is given."""

    COMPENSATED = "the channel under test, with the dispersion undone"
    DISPERSED = "the channel under test, with the dispersion left in"
    BAND = "all channels, as they leave the fibre"


class Feed(enum.Enum):
    """How a capture's samples must come."""

    ALIGNED = "whole symbol periods, on the transmitter's clock"
    RAW = "as they are, at any rate"


class Rule(enum.Enum):
    """How a receiver without memory gets from its correlators to a symbol."""

    MATCHED = "it decides on the matched filter's output"
    STRONGEST = "it decides on the strongest of the levels' correlators"
    LIKELIEST = "it weighs every hypothesis on all of them"


class Changed(enum.Enum):
    """What a receiver now gives otherwise than it did in a stored sweep."""

    NOTHING = enum.auto()
    SNR = enum.auto()
    DECISIONS = enum.auto()


class Tuning(NamedTuple):
    """What a receiver is given, or has learnt, beyond the link."""

    eta_scale: float = 1.0
    model: Any = None
    steps: float | None = None  # of back-propagation, a span
    filter_hz: float | None = None
    gains: tuple[complex, ...] = (1,)  # of each polarisation
    gain_symbols: int = 0  # on which those were fitted
    variance: float = 1.0  # of the points about those that were sent
    payload_symbols: int = 0  # the phase is near 0 at the start of each payload, if there are any
    seed: int = 0  # of the receiver's laser, where that lies behind the compensator
    is_scored: bool = True  # if not, a sweep wants no posteriors, and a detector may skip them


class Compensator(NamedTuple):
    """waveform -> the channel under test's, with what the fibre did undone."""

    view: View = View.COMPENSATED
    design: Callable[[Link, Line, Tuning], list[_native.map]] = lambda *_: []
    steps: float | None = None  # a span, if the user has chosen them
    line: Line = Line()  # what the channel under test still carries; see `Receiver.undoing`
    cost: Callable[[Link, Line, Tuning], float] | None = None  # see `cost.py`

    def kernels(self, link: Link, tuning: Tuning) -> list[_native.map]:
        return self.design(link, self.line, tuning)


class Example(NamedTuple):
    """A waveform that carries the `known` symbols from its period `lead` on."""

    link: Link
    waveform: np.ndarray
    known: np.ndarray
    lead: int


class Teacher(Protocol):
    """Gives a receiver symbols to learn from, which no reported count includes."""

    def example(self, view: View, most_symbols: int | None) -> Example: ...


@dataclasses.dataclass(frozen=True)
class Setup:
    """One run of a receiver, on a batch of a sweep or on a capture."""

    link: Link  # at the rate of the samples
    tuning: Tuning = Tuning()  # noqa: RUF009 (immutable)
    sent: Sent | None = None
    training_symbols: int = TRAINING_SYMBOLS
    # A batch of a sweep. Its segments have been through `front`, and each has the margins.
    first: int = 0  # its place in the stream, in symbols
    # A capture:
    source: str = ""  # for messages
    periods: int = 0
    input_sps: float | None = None
    taps: int | None = None
    save_model: Path | None = None
    wants_llrs: bool = False  # for a receiver that must prepare them as it goes


class Recovery(abc.ABC):
    """The channel under test's waveform -> decisions."""

    feed = Feed.ALIGNED
    tracks: tuple[str, ...] = ()  # the link's drifts that it follows
    rule: Rule | None = None  # given, it can be sampled
    is_soft = False  # whether it gives LLRs; a user's does if its function returns points
    is_modelled = False  # whether it assumes the memoryless channel
    cancels_xpm = False  # whether it removes slow rotations, though it may follow no drift
    payload_share = 1.0  # of the symbols; the rest are its pilots

    def check_link(self, link: Link, what: str) -> None:  # noqa: B027 (most take any)
        """Refuses a link that it is not defined for."""

    def check_sweep(self, receiver: "Receiver", link: Link, training: int, batch: int) -> None:
        """Refuses now what would fail later. `training` and `batch` count symbols."""
        tuning = Tuning(steps=receiver.compensator.steps or 1)
        receiver.front(link, tuning)
        receiver.opener(link, tuning)

    def candidates(self, eta_scale: float | str) -> list[Tuning]:
        """Of several, a sweep takes the one that errs least."""
        return [Tuning()]

    def taught(self, receiver: "Receiver", tuning: Tuning, teacher: Teacher) -> Tuning:
        return tuning

    def needs_scale(self, compensator: Compensator) -> bool:
        """Whether the samples must be in sqrt(W)."""
        return True

    def changed_in_format_4(self, link: Link) -> Changed:
        return Changed.NOTHING

    def multiplications(self, link: Link, taps: int | None) -> int | None:
        """The real ones that it adds to its compensator's, for a symbol of one polarisation, or
        None if they have no count. `taps` are the equaliser's, if the user has chosen them."""
        return None

    def front(self, compensator: Compensator, link: Link, tuning: Tuning) -> list[_native.map]:
        """Its first kernels. They keep no state, so a sweep runs them with the channel."""
        return []

    def front_key(self, compensator: Compensator, tuning: Tuning) -> Hashable:
        """Receivers with equal keys share a front."""
        return type(self), compensator, tuning

    @abc.abstractmethod
    def opener(self, receiver: "Receiver", link: Link, tuning: Tuning) -> "Opener":
        """Designs all that follows the front once, for any number of a sweep's batches."""

    @abc.abstractmethod
    def open(self, receiver: "Receiver", setup: Setup) -> Reception:
        """Starts a run on a capture."""

    def block(self, name: str, link: Link, tuning: Tuning, soft: bool) -> _native.kernel:
        """For the `receiver` block. If it is no single block, the ValueError says what is."""
        raise ValueError(f"name: {name} runs only in a sweep or in decode")


class Opener(NamedTuple):
    margin: int  # the symbols that it needs on each side of a batch
    open: Callable[[Setup], Reception]


@dataclasses.dataclass(frozen=True)
class Receiver:
    name: str
    label: str
    colour: str
    marker: str  # Matplotlib's; it tells receivers apart in grey, too
    recovery: Recovery
    compensator: Compensator = Compensator()  # noqa: RUF009 (immutable)

    @property
    def view(self) -> View:
        return self.compensator.view

    def undoing(self, line: Line) -> "Receiver":
        """The table's entries know of no line. This is one for samples that have passed that."""
        return dataclasses.replace(self, compensator=self.compensator._replace(line=line))

    def multiplications(self, link: Link, tuning: Tuning, taps: int | None = None) -> float | None:
        """Its cost, by the rule of `cost.py`."""
        cost, added = self.compensator.cost, self.recovery.multiplications(link, taps)
        if cost is None or added is None:
            return None
        return round(cost(link, self.compensator.line, tuning) + added, 1)

    def front(self, link: Link, tuning: Tuning) -> list[_native.map]:
        return self.recovery.front(self.compensator, link, tuning)

    def opener(self, link: Link, tuning: Tuning) -> Opener:
        return self.recovery.opener(self, link, tuning)

    def open(self, setup: Setup) -> Reception:
        return self.recovery.open(self, setup)
