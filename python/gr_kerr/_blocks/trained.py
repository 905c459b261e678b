# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver that learns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._design.receive import output_kind
from .._files.storage import PathLike
from .._learning import model as models
from .._learning.model import TrainedModel
from .._learning.trainer import Trainer
from .._model.link import Link, checked_link
from .arrays import Job, run
from .link_block import LinkBlock


class trained_receiver(LinkBlock):
    """A receiver that learns the channel from known symbols.

    It holds back the training symbols, learns from them, and then decides them and all that follow.
    Each call of `process` trains anew, and leaves a flowgraph's model alone.

    In: the field, complex64 in sqrt(W), of shape (samples,); and the known symbols, uint8 indices
        into `link.points`, of shape (symbols,), which are ignored after the training.
    Out: symbols, likewise; or float32 LLRs, ln P(1)/P(0), of shape (symbols * bits_per_symbol,),
        the most significant bit first.

    Args:
        link: Gives the constellation, the samples per symbol and the launch power.
        training_symbols: Number of symbols to train on.
        model: A `TrainedModel`, or its file. It then does not train, and has no second input.
        save_to: A file for the model that it learns.
        soft: Gives bit LLRs in place of symbols.
    """

    def __init__(
        self,
        link: Link,
        training_symbols: int = 16_384,
        *,
        model: TrainedModel | PathLike | None = None,
        save_to: PathLike | None = None,
        soft: bool = False,
    ) -> None:
        self._output = output = output_kind(soft)
        self._save_to = save_to
        self._array_model: TrainedModel | None = None
        self._given, self._trainer = None, None
        if model is None:
            self._trainer = trainer = Trainer(checked_link(link), training_symbols, save_to)
            super().__init__(link, lambda link: trainer.kernel(link, output))
            return
        if save_to is not None:
            raise ValueError("save_to: nothing is trained when a model is given")
        self._given = given = model if isinstance(model, TrainedModel) else TrainedModel.load(model)
        super().__init__(link, lambda link: models.kernel(given, link, output))

    @property
    def model(self) -> TrainedModel | None:
        """None until it has trained. If a flowgraph's training failed, this raises the cause.

        It is the flowgraph's model if there is one, and otherwise that of the latest `process`.
        """
        if self._trainer is None:
            return self._given
        if self._trainer.failure and not self._trainer.model:
            raise self._trainer.failure
        return self._trainer.model or self._array_model

    def _run_on(self, arrays: Sequence[Any], all_outputs: bool, progress: bool) -> list[np.ndarray]:
        if self._trainer is None:
            return super()._run_on(arrays, all_outputs, progress)
        link = self.link
        trainer = Trainer(link, self._trainer.training_symbols, self._save_to)
        job = Job(trainer.kernel(link, self._output), len(link.points), trainer.training_symbols)
        outputs = run(type(self).__name__, job, arrays, all_outputs, progress)
        self._array_model = trainer.model or self._array_model
        return outputs
