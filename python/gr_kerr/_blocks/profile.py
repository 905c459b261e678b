# SPDX-License-Identifier: GPL-3.0-or-later
"""The probe that reads the power along the fibre."""

import math
import warnings
import weakref
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from .. import _checks, _flowgraphs, _native, _slow_scipy
from .._model.link import Link, line_at_carrier, signal_of
from .._sensing.gathering import Gatherer, piece_periods
from .._sensing.layout import Layout
from .._sensing.result import PowerProfile
from .._sensing.trace import TooLittle, profile_of
from .arrays import Job, run
from .link_block import LinkBlock

_TAPPED_SYMBOLS = 2**14  # even, so that each piece starts on X
# This lowers the trace by 0.1 dB. True symbols would show 16 errors in a piece, and not pass for
# decisions once in a million.
_MOST_WRONG = 1e-3


class _Reading:
    """It refers weakly to the GNU Radio block, whose kernel refers to it."""

    def __init__(self) -> None:
        self.profile: PowerProfile | None = None
        self.block: Callable[[], Any] = lambda: None
        self._has_warned = False

    def show(self, profile: PowerProfile | None, said: list[str]) -> None:
        self.profile, side = profile, _flowgraphs.side()
        for each in [] if self._has_warned else said:
            side.warn("profile_probe", f"the input {each}")
        self._has_warned = bool(said)
        if (block := self.block()) is not None:
            side.publish(block, _as_message(profile))


def _as_message(profile: PowerProfile | None) -> dict[str, Any]:
    names = ("km", "power_dbm", "margin_db", "link_dbm")
    loss_km, loss_db = np.reshape(profile.losses if profile else [], (-1, 2)).T.copy()
    return {name: getattr(profile, name, np.zeros(0)) for name in names} | {
        "loss_km": loss_km,
        "loss_db": loss_db,
        "symbols": profile.symbols if profile else 0,
    }


def _wrong_share(points: np.ndarray, sent: np.ndarray, received: np.ndarray) -> float:
    """Of the sent symbols, if they are only the nearest points to those received; or else 0. It is
    the mean chance of another point, in Gaussian noise."""
    is_known = (sent < len(points)) & np.isfinite(received) & (received != 0)
    squares = abs(received[is_known, None] - points) ** 2
    if not len(squares) or (squares.argmin(axis=1) != sent[is_known]).any():
        return 0.0
    least = squares.min(axis=1, keepdims=True)
    chances = np.exp((least - squares) / (least.mean() + 1e-12)).sum(axis=1)
    return float(np.sum(1 - 1 / chances)) / len(sent)


def _tap(
    link: Link,
    step_km: float | None,
    window: int | None,
    show: Callable[[PowerProfile | None, list[str]], None],
) -> _native.kernel:
    """With no `window`, it shows one profile, of the whole stream, at its end."""
    layout = Layout(signal_of(link), line_at_carrier(link), step_km)
    pieces = math.ceil(window / link.polarizations / piece_periods(layout)) if window else None
    points = np.full(256, np.nan, np.complex64)
    points[: len(link.points)] = link.points
    gatherer, latest = Gatherer(layout, pieces), (np.zeros(0), np.zeros(0))

    def listen(position: int, sent: np.ndarray, received: np.ndarray, is_last: bool) -> None:
        nonlocal gatherer, latest
        if not position:
            gatherer = Gatherer(layout, pieces)
        if len(sent) == _TAPPED_SYMBOLS or not position:
            latest = sent, received
        before, whole = gatherer.pieces, len(sent) - len(sent) % link.polarizations
        gatherer.push(points[sent[:whole]], received[:whole])
        if is_last:
            gatherer.finish()
        if is_last or (window and gatherer.pieces > before):
            try:
                profile = profile_of(gatherer, link)
            except TooLittle as lack:
                show(None, [f"{lack}. Is there a delay between the inputs, or dispersion left in?"])
            else:
                wrong = _wrong_share(link.points.astype(np.complex64), *latest)
                if wrong > _MOST_WRONG:
                    profile.warnings.append(
                        f"has decisions for its sent symbols, and about {wrong:.1%} of them are "
                        "wrong, so the profile may be low by more than its margins"
                    )
                show(profile, profile.warnings)

    return _native.point_tap(_TAPPED_SYMBOLS, listen)


class profile_probe(LinkBlock):
    """Reads the power along the fibre from sent symbols and received points, as `power_profile`.

    Read `profile()`, or connect the `stats` port to a `profile_display`. Its messages hold the
    arrays `km`, `power_dbm`, `margin_db`, `link_dbm`, `loss_km` and `loss_db`. They come about
    every 32,000 symbol periods, for as long as this object is kept. A change of link empties the
    window.

    In: the sent symbols, uint8 indices into `link.points`, of shape (symbols,), X and Y in turn;
        and the points, complex64 of the same shape, at any scale and phase, with the dispersion
        undone but not the Kerr effect. A receiver's decisions serve if nearly all are right.
    Out: none in a flowgraph. `process` returns the points as they came, and leaves in `profile()`
        that of the whole array.

    Args:
        link: Gives the signal, and each fibre's length, dispersion and gamma. Its powers and
            amplifiers are only compared with. Its pulse must be rrc.
        step_km: The trace's step, in km, which is rounded to divide the line. None is a round
            number, a little above the finest that the bandwidth allows.
        window: Number of the latest symbols, of X and Y together, over which a flowgraph measures.
    """

    def __init__(self, link: Link, *, step_km: float | None = None, window: int = 250_000) -> None:
        window = _checks.integer("window", window, 1, 2**23)
        self._step_km = step_km
        self._reading = reading = _Reading()
        super().__init__(link, lambda link: _tap(link, step_km, window, reading.show))

    def _make_block(self, side: ModuleType) -> Any:
        _slow_scipy.preload()
        tap = super()._make_block(side)
        self._whole, self._reading.block = side.around_tap(tap), weakref.ref(tap)
        return tap

    def profile(self) -> PowerProfile | None:
        """The latest result, as `power_profile` gives it; None while there are too few symbols."""
        return self._reading.profile

    def _run_on(self, arrays: Sequence[Any], all_outputs: bool, progress: bool) -> list[np.ndarray]:
        link, said = self.link, list[str]()

        def show(profile: PowerProfile | None, diagnostics: list[str]) -> None:
            self._reading.profile = profile
            said.extend(diagnostics)

        self._reading.profile = None
        job = Job(_tap(link, self._step_km, None, show), len(link.points))
        outputs = run("profile_probe", job, arrays, all_outputs, progress)
        for each in said:
            warnings.warn(f"profile_probe: the input {each}", stacklevel=3)
        return outputs

    def output_signature(self) -> Any:
        """GNU Radio's signature of its output streams, of which it has none."""
        self._scheduled()
        return self._whole.output_signature()
