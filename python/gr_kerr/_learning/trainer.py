# SPDX-License-Identifier: GPL-3.0-or-later
"""Connects a stream's first symbols to the fitting."""

from pathlib import Path

import numpy as np

from .. import _native
from .._files.storage import PathLike
from .._model.link import Link
from . import model as models
from .model import TrainedModel


class Trainer:
    def __init__(self, link: Link, training_symbols: int, save_to: PathLike | None) -> None:
        self.training_symbols = models.checked_training_symbols(link, training_symbols)
        if save_to is not None and (Path(save_to).is_dir() or not Path(save_to).parent.is_dir()):
            raise ValueError(
                f"{save_to}: a model can be saved only as a file in an existing folder"
            )
        self._save_to = save_to
        self.model: TrainedModel | None = None
        self.failure: Exception | None = None

    def kernel(
        self, link: Link, output: _native.detector_output, trains: bool = True
    ) -> _native.kernel:
        """One that never `trains` must be given each piece after one that does."""
        if self.model:
            models.front_end(self.model, link)  # refuses a link that the model does not fit

        def fit(waveform: np.ndarray, known: np.ndarray) -> _native.map | None:
            try:
                if len(known) and trains:
                    self._train(link, waveform, known)
            except (ValueError, OSError) as failure:
                self.failure = failure
                raise
            return models.kernel(self.model, link, output) if self.model else None

        llrs = link.bits_per_symbol if output == _native.detector_output.llrs else 0
        return _native.learner(link.sps, self.training_symbols, llrs, fit)

    def _train(self, link: Link, waveform: np.ndarray, known: np.ndarray) -> None:
        if len(known) < self.training_symbols:
            raise ValueError(
                f"training_symbols: is {self.training_symbols}, but the stream ended after "
                f"{len(known)} symbols"
            )
        self.model = TrainedModel.fit(link, waveform, known)
        if self._save_to is not None:
            self.model.save(self._save_to)
