# SPDX-License-Identifier: GPL-3.0-or-later
"""The recovery that learns its correlators and its detector from known symbols."""

from collections.abc import Iterator

import numpy as np

from .. import _native
from .._design import receive
from .._learning import model as models
from .._learning.trainer import Trainer
from .._model.link import Link
from .._model.scope import require_paper_model
from .._model.sent import UNKNOWN
from .entry import Receiver, Setup, Teacher, Tuning
from .plain import Plain
from .reception import Decisions, Reception, Segment


class Trained(Plain):
    def __init__(self) -> None:
        super().__init__(
            lambda link, tuning: [models.front_end(tuning.model, link)],
            lambda _, tuning, output: models.back_end(tuning.model, output),
            is_soft=True,
        )

    def decides_on_points(self) -> bool:
        return False

    def check_link(self, link: Link, what: str) -> None:
        require_paper_model(link, what)

    def check_sweep(self, receiver: Receiver, link: Link, training: int, batch: int) -> None:
        models.checked_training_symbols(link, training)

    def taught(self, receiver: Receiver, tuning: Tuning, teacher: Teacher) -> Tuning:
        link, waveform, known, lead = teacher.example(receiver.view, None)
        aligned = waveform[lead * link.sps :][: len(known) * link.sps]
        return Tuning(model=models.TrainedModel.fit(link, aligned, known))

    def open(self, receiver: Receiver, setup: Setup) -> Reception:
        return super().open(receiver, setup) if setup.tuning.model else _Learning(setup)

    def block(self, name: str, link: Link, tuning: Tuning, soft: bool) -> _native.kernel:
        raise ValueError(f"name: {name} is the block trained_receiver")


class _Learning(Reception):
    """It has no saved model, and trains on the capture's first symbols."""

    def __init__(self, setup: Setup) -> None:
        if setup.sent is None:
            raise ValueError("--receivers: trained needs --model, or known symbols to train on")
        trainer = Trainer(setup.link, setup.training_symbols, setup.save_model)
        self._streams = [trainer.kernel(setup.link, receive.SYMBOLS).open()]
        if setup.wants_llrs:
            self._streams.append(
                trainer.kernel(setup.link, receive.output_kind(True), False).open()
            )
        self._unscored, self._awaited = setup.training_symbols, np.zeros(0, np.int16)

    def push(self, segment: Segment) -> Iterator[Decisions]:
        self._awaited = np.concatenate([self._awaited, segment.scorable])
        yield self._placed(*(s.push([segment.values, segment.sent])[0] for s in self._streams))

    def finish(self) -> Iterator[Decisions]:
        yield self._placed(*(stream.finish()[0] for stream in self._streams))

    def _placed(self, symbols: np.ndarray, llrs: np.ndarray | None = None) -> Decisions:
        sent, self._awaited = np.split(self._awaited, [len(symbols)])
        sent[: self._unscored] = UNKNOWN
        self._unscored = max(0, self._unscored - len(symbols))
        return Decisions(symbols, sent, llrs=None if llrs is None else lambda: llrs)
