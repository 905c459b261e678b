# SPDX-License-Identifier: GPL-3.0-or-later
"""The canceller of the neighbours' slow phase and polarisation noise."""

from typing import Any

import numpy as np

from .. import _checks, _native
from .._design import xpm_canceller as design
from .._model.link import Link, signal_of
from .._model.sent import UNKNOWN
from .._receivers.data_aided import LEAST_SYMBOLS
from .._receivers.entry import TRAINING_SYMBOLS
from .coherent import known_symbols
from .link_block import LinkBlock

_MOST_HELD_SYMBOLS = 2**22


class xpm_canceller(LinkBlock):
    """Cancels the slow phase and polarisation noise that XPM leaves on dispersive fibre.

    It smooths the error against soft decisions over the symbols on both sides, never a symbol's
    own, with weights that it learns. It needs nothing of the neighbours or of the fibre.

    In: complex64 on the scale of `link.points` and at their phase, of shape (symbols,), X and Y in
        turn, as `coherent_receiver` or `equalizer` gives them. A period with a 0 passes unchanged.
    Out: the same, with less noise.

    Args:
        link: Gives the constellation, its probabilities and the number of polarisations.
        known: The sent symbols of the first points, with no delay, as integer indices of shape
            (symbols,) or (periods, 2); -1 is an unknown one. With neither these nor `seed`, it
            learns from its own decisions, and goes on doing so.
        seed: The seed of their `symbol_source`, in place of `known`.
        training_symbols: Known symbols to learn on, over all polarisations.
    """

    def __init__(
        self,
        link: Link,
        known: Any = None,
        *,
        seed: int | None = None,
        training_symbols: int = TRAINING_SYMBOLS,
    ) -> None:
        count = _checks.integer("training_symbols", training_symbols, LEAST_SYMBOLS, 2**20)
        sent_on = known_symbols(known, seed, 0, may_lack=True)

        def kernel(link: Link) -> _native.kernel:
            if not (sent := sent_on(link)):
                return design.kernel(signal_of(link))
            symbols = sent(0, min(sent.length or count, _MOST_HELD_SYMBOLS))
            places = np.flatnonzero(symbols != UNKNOWN)[:count]
            if len(places) < LEAST_SYMBOLS:
                raise ValueError(f"known: needs {LEAST_SYMBOLS} known symbols, not {len(places)}")
            return design.kernel(signal_of(link), symbols[: places[-1] + 1])

        super().__init__(link, kernel)
