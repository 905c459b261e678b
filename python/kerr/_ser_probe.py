# SPDX-License-Identifier: GPL-3.0-or-later
"""The SER probe."""

from collections.abc import Sequence

from gr_kerr import _checks

from . import _scheduler


class ser_probe(_scheduler.ser_probe):
    """Counts symbol and bit errors in a flowgraph.

    The `stats` port sends the same figures as the methods give. A rate is NaN until a symbol has
    been counted.

    In: the sent symbols and the decided ones, each a stream of uint8 indices.
    Out: what `outputs` names.

    Args:
        window: Number of the latest symbols in `window_ser()`.
        period: Number of symbols between reports.
        max_delay: The largest delay between the inputs to search for, in symbols; 0 if they are
            aligned.
        outputs: Each name adds a float32 stream with an item per period: ser, window_ser, ber,
            ci_low, ci_high, ber_ci_low, ber_ci_high, errors, bit_errors or symbols.

    Methods:
        symbols(), errors(), bit_errors(): Counts of symbols, symbol errors and bit errors.
        ser(), ber(), window_ser(): Error rates, as ratios.
        interval(), ber_interval(): The ends of the SER's and the BER's 95 % confidence intervals,
            as ratios. They allow for errors that are correlated.
        delay(): Symbols by which the decided input lags, or None while it searches.
        reset(): Restarts the counts, as does a change of link upstream.
    """

    def __init__(
        self,
        *,
        window: int = 100_000,
        period: int = 10_000,
        max_delay: int = 0,
        outputs: Sequence[str] = (),
    ) -> None:
        super().__init__(
            _checks.integer("window", window, 1, 2**26),
            _checks.integer("period", period, 1, 2**62),
            _checks.integer("max_delay", max_delay, 0, 2**24),
            [outputs] if isinstance(outputs, str) else [str(name) for name in outputs],
        )
