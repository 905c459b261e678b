# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver that learns."""

from .._files.storage import PathLike
from .._learning import model as models
from .._learning.model import TrainedModel
from .._learning.trainer import Trainer
from .._model.link import Link, checked_link
from .link_block import LinkBlock
from .receive import verdict


class trained_receiver(LinkBlock):
    """waveform, known symbols -> symbols or, if `soft`, their bits' LLRs.

    It holds back the first `training_symbols`, learns from them, and then decides them and all
    that follow; the second input is ignored from then on. `save_to` names a file for the model.
    Given a `model` (a TrainedModel or its file), it does not train and has no second input.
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
        output = verdict(soft)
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
        """None until it has trained. If the training failed, this raises the cause."""
        if self._trainer is None:
            return self._given
        if self._trainer.failure and not self._trainer.model:
            raise self._trainer.failure
        return self._trainer.model
