# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR probe."""

import warnings
from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np

from .. import _checks, _native
from .._model.link import Link
from .._scoring.blocks import starts_of
from .._scoring.linear_limit import diagnose_snr, stated_limit_db
from .arrays import Job, run
from .link_block import LinkBlock

SNR_OUTPUTS = {"points": np.complex64, "snr_db": np.float32}
_PIECE_SYMBOLS = 2**20  # even, so that each piece starts on X
_UNRELATED_DB = -15  # unrelated inputs give about -10 log10 of their length
_NOTICEABLE_DB = 0.05  # it changes an SNR that is quoted to a tenth
_ROUNDING_DB = 100  # above this, the error is that of single precision


class snr_probe(LinkBlock):
    """Measures the data-aided SNR, -10 log10 mean |y / h - x|^2, in dB.

    x are the sent points, y the received ones, and h is the least-squares gain of each
    polarisation. Read `snr_db()` and `snr_margin_db()`, or the `stats` port. A change of link
    empties the window.

    In: the sent symbols, uint8 indices into `link.points`, of shape (symbols,), X and Y in turn;
        and y, complex64 of the same shape, at any scale.
    Out: what `outputs` names. `process` returns y / h as a flowgraph does, with the h of the latest
        window. It leaves in `snr_db()` the whole array's SNR, with one h. Where the phase drifts,
        the points score better than that, and it warns.

    Args:
        link: Gives the constellation and the number of polarisations. `process` warns of an SNR
            above what its `osnr_db` or `transceiver_snr_db` allows, unless with `sent_points`.
        window: Number of the latest symbols, of X and Y together, over which a flowgraph measures.
        margin: Number of such symbols at each end that are not counted.
        outputs: Each name adds a stream with an item per symbol: "points" is y / h as complex64,
            and "snr_db" the SNR in dB as float32.
        sent_points: The first input is x itself, as `pulse_shaper` takes it, and the error is
            measured against its mean energy.
    """

    def __init__(
        self,
        link: Link,
        *,
        window: int = 100_000,
        margin: int = 0,
        outputs: Sequence[str] = (),
        sent_points: bool = False,
    ) -> None:
        given = [outputs] if isinstance(outputs, str) else outputs
        self._outputs = [_checks.choice("outputs", name, SNR_OUTPUTS) for name in given]
        self._sizes = sizes = (
            _checks.integer("window", window, 1, 2**24),
            _checks.integer("margin", margin, 0, 2**21),
        )
        self._sent_points = sent_points
        self._reading = reading = _native.snr_reading()
        super().__init__(link, lambda link: _meter(link, *sizes, reading, sent_points))

    def _make_block(self, side: ModuleType) -> Any:
        meter = super()._make_block(side)
        self._whole = side.around_meter(meter, self._reading, self._outputs, self._sent_points)
        return meter

    def snr_db(self) -> float:
        """The SNR in dB; NaN until symbols have been counted."""
        return self._reading.snr_db

    def snr_margin_db(self) -> float:
        """Half the width of its 95 % confidence interval, in dB; NaN while that cannot be told."""
        return self._reading.snr_margin_db

    def _run_on(self, arrays: Sequence[Any], all_outputs: bool, progress: bool) -> list[np.ndarray]:
        link, (window, margin) = self.link, self._sizes
        # A reading of its own, which knows nothing of a flowgraph's changes of link.
        meter = _meter(link, window, margin, _native.snr_reading(), self._sent_points)
        outputs = run("snr_probe", Job(meter, len(link.points)), arrays, all_outputs, progress)
        sent, received, points = (
            np.asarray(each).reshape(-1)[margin : -margin or None] for each in (*arrays, outputs[0])
        )
        snr_db, margin_db = self._measured(sent, received)
        self._reading.snr_db, self._reading.snr_margin_db = snr_db, margin_db
        # A user's own points are launched at their own scale, and so have no known limit.
        limit_db = np.inf if self._sent_points else stated_limit_db(link)
        if excess := diagnose_snr(link, snr_db, len(sent), limit_db):
            warnings.warn(f"snr_probe: the input {excess}", stacklevel=3)
        if snr_db < _UNRELATED_DB:
            warnings.warn(
                "snr_probe: the points hardly follow the sent symbols; is there a delay between "
                "the inputs, or dispersion left in?",
                stacklevel=3,
            )
        elif snr_db < _ROUNDING_DB and (
            (better_db := self._measured(sent, points)[0] - snr_db) > _NOTICEABLE_DB
        ):
            warnings.warn(
                f"snr_probe: the points that it returns score {better_db:.2f} dB better than "
                "snr_db(), as their gain is fitted anew to each window of the sent symbols, and so "
                "follows a drifting phase. Do not score them; quote snr_db(), which has one gain",
                stacklevel=3,
            )
        return outputs

    def _measured(self, sent: np.ndarray, received: np.ndarray) -> tuple[float, float]:
        """The SNR of the whole, and its margin, in dB."""
        link, starts = self.link, starts_of(len(sent))
        sums = np.zeros((len(starts), 5 * link.polarizations))
        for first in range(0, len(sent), _PIECE_SYMBOLS):
            x, y = (each[first : first + _PIECE_SYMBOLS] for each in (sent, received))
            piece = link.polarizations, x, y, np.clip(starts - first, 0, len(x))
            if self._sent_points:
                sums += _native.point_moments(*piece)
            else:
                sums += _native.block_moments(link.points, *piece)
        figure = _native.scaled_snr_db if self._sent_points else _native.snr_db
        margin_db = _native.snr_margin_db(sums, self._sent_points, False)
        return figure(sums.sum(axis=0).tolist()), margin_db

    def output_signature(self) -> Any:
        """GNU Radio's signature of the streams that `outputs` names."""
        self._scheduled()
        return self._whole.output_signature()


def _meter(
    link: Link, window: int, margin: int, reading: _native.snr_reading, sent_points: bool
) -> _native.kernel:
    points = [] if sent_points else [*link.points]
    return _native.snr_meter(points, link.polarizations, window, margin, reading)
