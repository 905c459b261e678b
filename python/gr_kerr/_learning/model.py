# SPDX-License-Identifier: GPL-3.0-or-later
"""A trained receiver's tables, its kernels and its file."""

import json
import warnings
from typing import Any

import numpy as np

from .. import _checks, _native
from .._design import receive
from .._files.storage import PathLike, blaming, check_format, read_json, write_text
from .._model.link import (
    Link,
    checked_link,
    link_from_json,
    link_to_json,
    received,
)
from .._model.scope import require_paper_model
from . import fitting, labels

FORMAT, FORMAT_VERSION = "gr-kerr model", 1
MAX_TRAINING_SAMPLES = 2**26
MAX_TRAINING_SYMBOLS = 2**21  # within what a probe can wait for


def checked_training_symbols(link: Link, count: int) -> int:
    require_paper_model(link, "link: the trained receiver")
    least = fitting.least_training_symbols(link)
    most = min(MAX_TRAINING_SYMBOLS, MAX_TRAINING_SAMPLES // link.sps)
    if 0 <= _checks.real("training_symbols", count, 0, np.inf) < least:
        raise ValueError(f"training_symbols: {count} is too few; this link needs at least {least}")
    return _checks.integer("training_symbols", count, least, most)


class TrainedModel:
    """What a `trained_receiver` has learnt. Get one from the block, `fit` or `load`.

    Attributes:
        link: The link on which it was trained. The `tables` that go with it are private.
    """

    def __init__(self, link: Link, tables: fitting.Fit) -> None:
        self.link, self._tables = link, tables

    @classmethod
    def fit(cls, link: Link, waveform: Any, symbols: Any) -> "TrainedModel":
        """Learns a model from known symbols.

        Args:
            link: Gives the constellation, the samples per symbol and the launch power.
            waveform: The received field, aligned: complex, in sqrt(W), of shape (symbols * sps,).
            symbols: What it carries, as integer indices into `link.points`, of shape (symbols,).
        """
        known, samples = np.ravel(symbols), np.ravel(waveform).astype(np.complex64)
        checked_training_symbols(checked_link(link), len(known))
        if known.dtype.kind not in "iu":
            raise ValueError("symbols: must be whole numbers")
        if len(samples) != len(known) * link.sps:
            raise ValueError(f"waveform: needs {link.sps} samples for each of {len(known)} symbols")
        with np.errstate(over="ignore", invalid="ignore"):
            rows = samples.reshape(-1, link.sps) * np.float32(received(link).power_w ** -0.5)
        model = cls(link, fitting.fit(link, rows, known))
        if strays := np.sum((known < 0) | (known >= len(link.points))):
            warnings.warn(
                f"symbols: {strays} are past the alphabet, and were left out", stacklevel=2
            )
        if diagnostic := model._diagnose(samples.reshape(rows.shape), rows, known):
            warnings.warn(f"symbols: {diagnostic}", stacklevel=2)
        return model

    def _diagnose(self, samples: np.ndarray, rows: np.ndarray, known: np.ndarray) -> str | None:
        usable = fitting.usable_symbols(self.link, rows, known)
        start = min(int(np.argmax(usable)), max(0, len(known) - labels.MOST_SYMBOLS))
        part = slice(start, start + labels.MOST_SYMBOLS)
        usable, known = usable[part], known[part].astype(int)
        if usable.sum() < fitting.least_training_symbols(self.link):
            return None
        (decided,) = kernel(self, self.link).open().push([samples[part].ravel()])
        ser = np.mean((decided != known[: len(decided)])[usable[: len(decided)]])
        features = np.where(usable[:, None], rows[part], 0) @ self._tables.templates.conj().T
        return labels.diagnose(self.link, features, np.where(usable, known, -1), float(ser))

    def save(self, path: PathLike) -> None:
        """Writes it to the JSON file at `path`."""
        templates, neighbour_columns, symbols, mixture = self._tables
        document = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "link": link_to_json(self.link),
            "templates": np.stack([templates.real, templates.imag], axis=-1).tolist(),
            "neighbour_columns": neighbour_columns,
            "symbols": symbols.tolist(),
            **{name: table.tolist() for name, table in mixture._asdict().items()},
        }
        write_text(path, json.dumps(document) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> "TrainedModel":
        """Reads the file at `path` that `save` wrote."""
        document = read_json(path)
        check_format(path, document, FORMAT, FORMAT_VERSION)
        with blaming(path):
            link = link_from_json(document["link"])
            templates = np.array(document["templates"], float) @ [1, 1j]
            if templates.shape[1:] != (link.sps,):
                raise ValueError(f"templates: must have the link's {link.sps} samples each")
            neighbours = _checks.integer("neighbour_columns", document["neighbour_columns"], 0, 64)
            symbols = [_checks.integer("symbols", s, 0, 255) for s in document["symbols"]]
            mixture = fitting.Mixture(
                *(np.array(document[n], float) for n in fitting.Mixture._fields)
            )
            model = cls(link, fitting.Fit(templates, neighbours, np.array(symbols), mixture))
            with np.errstate(all="ignore"):
                kernel(model, link)  # the kernels check the tables
        return model


def front_end(model: TrainedModel, link: Link) -> _native.map:
    require_paper_model(link, "link: the trained receiver")
    same_points = np.shape(link.points) == np.shape(model.link.points) and np.allclose(
        link.points, model.link.points, atol=1e-4
    )
    if link.sps != model.link.sps:
        raise ValueError(f"model: was trained at {model.link.sps} sps, and the link has {link.sps}")
    if not same_points:
        raise ValueError("model: was trained on another constellation than the link's")
    return receive.correlators(link, model._tables.templates)


def back_end(model: TrainedModel, output: _native.detector_output) -> _native.map:
    templates, neighbour_columns, symbols, (weights, means, covariances) = model._tables
    whitening = np.linalg.inv(np.linalg.cholesky(2 * covariances))
    log_weights = np.log(weights) + np.log(np.einsum("kii->ki", whitening)).sum(axis=1)
    rows = np.concatenate([-whitening @ means[:, :, None], whitening], axis=2)
    packed = rows[:, np.tri(*rows.shape[1:], 1, dtype=bool)]
    sizes = len(templates), neighbour_columns, len(model.link.points)
    return _native.mixture_detector(*sizes, symbols, packed, log_weights, output)


def kernel(
    model: TrainedModel, link: Link, output: _native.detector_output = receive.SYMBOLS
) -> Any:
    return _native.chain(front_end(model, link), back_end(model, output))
