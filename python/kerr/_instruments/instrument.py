# SPDX-License-Identifier: GPL-3.0-or-later
"""What all instruments do: keep a record, say whether it can be believed, and show its figures."""

import threading
import warnings
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from gnuradio import gr

from .. import _scheduler
from .panel import Figure, Panel
from .settings import Settings, checked, is_light
from .trigger_hold import TriggerHold
from .waveform import has_jump, level

Reading = TypeVar("Reading")
_FIXED = ("polarizations", "taps", "signal")  # they decide the input's type
# Filters and dispersion smear a change over the samples after its tag.
_GUARD_SHARE = 1 / 8  # of a record


class Objection(NamedTuple):
    """Why a record's figures would mislead."""

    brief: str  # in their place
    advice: str  # as a warning


class Instrument(_scheduler.record_sink, Generic[Reading]):
    _averages = True  # so a record with a jump in it would give neither the old value nor the new

    def __init__(self, name: str, **given: Any) -> None:
        settings = checked(given)
        self._dtype = np.dtype(np.complex64 if is_light(settings) else np.float32)
        self._width = settings.polarizations * getattr(settings, "taps", 1)
        super().__init__(name, self._dtype.itemsize * self._width)
        self._name, self._lock = name, threading.Lock()
        self._widget: Any = None
        self._adopt(settings)

    def process(self, samples: Any) -> Reading:
        """The reading of all of `samples`, an array with a row for each of the input's items."""
        settings = self._settings
        record = self._record_of(samples)
        if len(record) < (least := self._lengths(settings)[0]):
            raise ValueError(f"samples: must be at least {least} long, not {len(record)}")
        if not (is_finite := np.isfinite(record).all(axis=1)).all():
            raise ValueError(f"samples: entry {np.argmin(is_finite)} is NaN or infinite")
        reading = self._measure(record, settings)
        if objection := self._objection(record, reading, settings):
            warnings.warn(objection.advice, stacklevel=2)
        return reading

    def read(self) -> Reading | None:
        """The reading of the latest record from the flowgraph, running or stopped.

        It is None until a whole record has come, and whenever the figures give a reason instead.
        """
        _, reading, doubt = self._look()
        return None if doubt else reading

    def texts(self) -> dict[str, str]:
        """Each figure as it is shown, by its name in `theory`: a value, or why there is none."""
        return {figure.name: figure.text for figure in self._shown(*self._look())}

    def set(self, **changes: Any) -> None:
        """Gives arguments the values in `changes`, all at once, and while running too.

        On a ValueError the old values stay. `polarizations`, `taps` and `signal` cannot change.
        """
        with self._lock:
            old = vars(self._settings)
            if unknown := changes.keys() - old.keys():
                raise ValueError(f"{min(unknown)}: is not one of {', '.join(old)}")
            new = checked(old | changes)
            for name in _FIXED:
                if vars(new).get(name) != old.get(name):
                    raise ValueError(f"{name}: cannot change, as it sets the input's type")
            if vars(new) != old:
                self._adopt(new)
                self._note_change()

    def try_set(self, **changes: Any) -> bool:
        """`set` for GUI callbacks: a refusal of `changes` is logged, and returns False."""
        try:
            self.set(**changes)
        except ValueError as cause:
            gr.logger(self._name).warn(f"kept the old values. {cause}")
            return False
        return True

    def qwidget(self) -> Any:
        """The Qt widget to place in a window. It keeps this block alive."""
        # Made on demand, as a block that is never placed may be collected on a scheduler thread.
        if self._widget is None:
            self._widget = Panel(self._picture(), self._refresh)
            self._drawn: Any = None
            self._refresh()
        return self._widget

    def _lengths(self, settings: Settings) -> tuple[int, int]:
        """The fewest items that can be measured, and a whole record. It may refuse `settings`."""
        return 1, settings.samples

    def _measure(self, record: np.ndarray, settings: Settings) -> Reading:
        """`record` is finite, in double precision, and has a row for each item."""
        raise NotImplementedError

    def _objection(
        self, record: np.ndarray, reading: Reading, settings: Settings
    ) -> Objection | None:
        return None

    def _pulse_of(self, reading: Reading) -> tuple[float, float]:
        """Its height and its width, for an instrument that triggers."""
        raise NotImplementedError

    def _figures(self, settings: Settings) -> dict[str, tuple[str, str]]:
        """The label and unit of each, by name."""
        raise NotImplementedError

    def _value(self, reading: Reading, name: str) -> float | str:
        """A figure's number, or the reason why it has none."""
        return getattr(reading, name)

    def _picture(self) -> Any:
        """A widget with `draw(reading, settings)`, or None."""
        return None

    def _adopt(self, settings: Settings) -> None:
        whole, figures = self._lengths(settings)[1], self._figures(settings)
        if unknown := settings.theory.keys() - figures.keys():
            raise ValueError(f"theory: {min(unknown)!r} is not one of {', '.join(figures)}")
        self._keep(whole)
        self._settings = settings
        self._hold = None if self._averages else TriggerHold()

    def _record_of(self, samples: Any) -> np.ndarray:
        try:
            array = np.asarray(samples)
        except (TypeError, ValueError) as cause:
            raise ValueError(f"samples: is not an array of numbers ({cause})") from None
        is_complex = self._dtype.kind == "c"
        if array.dtype.kind not in ("iufc" if is_complex else "iuf"):
            wanted = "numbers" if is_complex else "real numbers, unless signal is 'light'"
            raise ValueError(f"samples: must hold {wanted}, not {array.dtype}")
        if array.shape[1:] == (getattr(self._settings, "taps", None), self._settings.polarizations):
            array = array.reshape(-1, self._width)  # as a fibre's `process` gives its taps
        if array.shape[1:] != (self._width,) and (self._width, array.ndim) != (1, 1):
            shape = "(n,)" if self._width == 1 else f"(n, {self._width})"
            raise ValueError(f"samples: must have the shape {shape}, not {array.shape}")
        with np.errstate(invalid="ignore"):  # a signalling NaN
            return array.astype(complex if is_complex else float).reshape(-1, self._width)

    def _look(self) -> tuple[Settings, Reading | None, str]:
        """The best reading that there is, and why its figures cannot be believed, if so."""
        with self._lock:
            settings, (data, since_change) = self._settings, self._latest()
        record = self._record_of(data.view(self._dtype).reshape(-1, self._width))
        least, whole = self._lengths(settings)
        if len(record) < least:
            return settings, None, "settling" if self._items_seen() else "no input"
        if not np.isfinite(record).all():
            return settings, None, "NaN input"
        is_settled = (
            len(record) == whole
            and (since_change is None or since_change >= whole * (1 + _GUARD_SHARE))
            and not (self._averages and has_jump(level(record)))
        )
        reading = self._measure(record, settings)
        if not is_settled:
            return settings, reading, "settling"
        objection = self._objection(record, reading, settings)
        doubt = objection.brief if objection else ""
        if self._hold is not None:
            now = self._items_seen()
            changed_at = 0 if since_change is None else now - since_change
            height, width = self._pulse_of(reading)
            reading, doubt = self._hold.kept((reading, doubt), height, width, now, changed_at)
        return settings, reading, doubt

    def _shown(self, settings: Settings, reading: Reading | None, doubt: str) -> list[Figure]:
        return [
            Figure(
                name,
                label,
                unit,
                doubt if doubt or reading is None else self._value(reading, name),
                settings.theory.get(name),
            )
            for name, (label, unit) in self._figures(settings).items()
        ]

    def _refresh(self) -> None:
        state = self._items_seen(), self._settings
        if state != self._drawn:
            self._drawn = state
            settings, reading, doubt = self._look()
            self._widget.show_figures(settings.title, self._shown(settings, reading, doubt))
            self._widget.draw(reading, settings)
