# SPDX-License-Identifier: GPL-3.0-or-later
"""What the bench's parts share: their keys are checked from one table, and can change live."""

import logging
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from .. import _flowgraphs
from .._design.parts import Designed
from .._model.parts import FIXED_KEYS, PARTS
from .arrays import Job, run
from .kernel_block import BlockState, KernelBlock


def _fresh_seed() -> int:
    return int.from_bytes(os.urandom(8), "big")


class PartState(BlockState):
    def __init__(self, name: str, design: Callable[..., Designed]) -> None:
        super().__init__(name)
        self.keys, self._design = PARTS[name].keys, design
        self.values: dict[str, Any] = {}
        self.warnings: Sequence[str] = ()
        self._drawn_seed = _fresh_seed()

    def designed(self, values: Mapping[str, Any], unstated_seed: int) -> Designed:
        is_unseeded = values.get("seed", 0) is None
        return self._design(**{**values, **({"seed": unstated_seed} if is_unseeded else {})})

    def change(self, changes: Mapping[str, Any], block: Any = None) -> list[str]:
        """Returns the warnings that are new. `block` is the GNU Radio block, if there is one."""
        for name in changes.keys() - self.keys.keys():
            raise ValueError(f"{name}: is not one of {self.name}'s {', '.join(self.keys)}")
        checked = {name: self.keys[name].checked(name, value) for name, value in changes.items()}
        with self.lock:
            values = {**self.values, **checked}
            if values == self.values:
                return []
            for name in self.values.keys() & FIXED_KEYS:
                if values[name] != self.values[name]:
                    raise ValueError(f"{name}: cannot change once the part is made")
            kernel, doubts, self.held_samples = self.designed(values, self._drawn_seed)
            slips = (self.keys[name].diagnose(name, value) for name, value in values.items())
            doubts = [*filter(None, slips), *doubts]
            fresh = [text for text in doubts if text not in self.warnings]
            self.values, self.kernel, self.warnings = values, kernel, doubts
            if block is not None:
                _flowgraphs.side().retune_part(block, self)
        return fresh

    @property
    def noises(self) -> set[str]:
        """Equal names are equal numbers."""
        seed = self.values.get("seed")
        return set() if seed is None else {f"{self.name} noise of seed {seed}"}


class PartBlock(KernelBlock):
    """A part of the bench. Each argument NAME is an attribute, and has a method `set_NAME`."""

    _state: PartState

    def __init__(self, design: Callable[..., Designed], arguments: Mapping[str, Any]) -> None:
        name = next(kind.__name__ for kind in type(self).__mro__ if kind.__name__ in PARTS)
        self._state = PartState(name, design)
        self._warn(self._state.change({key: arguments[key] for key in self._state.keys}), 4)
        super().__init__()

    def set(self, **changes: Any) -> None:
        """Gives arguments the values in `changes`, all at once, and while running too.

        On a ValueError the old values stay. `polarizations` and `taps` cannot change.
        """
        self._warn(self._change(changes), 3)

    def try_set(self, **changes: Any) -> bool:
        """`set` for GUI callbacks: a refusal of `changes` is logged, and returns False."""
        try:
            texts, is_taken = self._change(changes), True
        except ValueError as cause:
            texts, is_taken = [f"kept the old values. {cause}"], False
        for text in texts:
            if self._block is None:
                logging.getLogger("gr_kerr").warning("%s: %s", self._state.name, text)
            else:
                _flowgraphs.side().warn(self._state.name, text)
        return is_taken

    def _change(self, changes: Mapping[str, Any]) -> list[str]:
        with self._state.lock:
            return self._state.change(changes, self._block)

    def _warn(self, texts: Iterable[str], stacklevel: int) -> None:
        for text in texts:
            warnings.warn(f"{self._state.name}: {text}", stacklevel=stacklevel)

    def _make_block(self, side: ModuleType) -> Any:
        return side.make_part(self._state)

    def _run_on(self, arrays: Sequence[Any], all_outputs: bool, progress: bool) -> list[np.ndarray]:
        with self._state.lock:
            values, kernel = self._state.values, self._state.kernel
        if values.get("seed", 0) is None:  # or a loop over spans would add one noise many times
            kernel = self._state.designed(values, _fresh_seed()).kernel
        job = Job(kernel, alphabet=0)
        return self._arranged(run(self._state.name, job, arrays, all_outputs, progress))

    def _arranged(self, outputs: list[np.ndarray]) -> list[np.ndarray]:
        return outputs

    def __getattr__(self, name: str) -> Any:
        if name != "_state":
            if name in self._state.keys:
                return self._state.values[name]
            if name.startswith("set_") and (key := name[4:]) in self._state.keys:
                return lambda value: self._warn(self._change({key: value}), 3)
        return super().__getattr__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and name in self._state.keys:
            self._warn(self._change({name: value}), 3)
        elif not name.startswith("_") and type(self).__name__ in PARTS:  # a slip, in no subclass
            raise AttributeError(f"{name}: is not one of {', '.join(self._state.keys)}")
        else:
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        live = [f"set_{key}" for key in self._state.keys if key not in FIXED_KEYS]
        return [*super().__dir__(), *self._state.keys, *live]

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._state.values), ()

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self._state.values.items())
        return f"{self._state.name}({values})"
