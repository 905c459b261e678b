# SPDX-License-Identifier: GPL-3.0-or-later
"""The coherent receiver in a sweep. It starts afresh on each batch, so no batch needs another."""

import math

import numpy as np

from .. import _native
from .._coherent import chain
from .._coherent.acquisition import LEAST_PERIODS, Settings
from .._coherent.stages import MOST_OFFSET
from .._design import wdm
from .._learning.known import from_array
from .._model.link import Link
from .._receivers.entry import Receiver, Tuning
from .._scoring import tally

LEAST_SYMBOLS = 8 * LEAST_PERIODS


def margin(link: Link) -> int:
    """The symbols that it needs on each side of a batch. An offset delays a dispersed signal."""
    return link.polarizations * (128 + math.ceil((1 + 4 * MOST_OFFSET) * wdm.edge_periods(link)))


def count(
    entry: Receiver,
    link: Link,
    waveform: np.ndarray,
    sent: np.ndarray,
    spare: int,
    training_symbols: int,
) -> tally.Tally:
    """`sent` and the waveform reach `spare` symbols beyond the batch on each side.

    It trains on at most a quarter. Symbols that it fails to lock on count, as points of 0.
    """
    pols, inside = link.polarizations, slice(spare, len(sent) - spare)
    training = max(min(training_symbols, len(sent[inside]) // 4 + spare), 2 * LEAST_PERIODS * pols)
    settings = Settings(from_array(sent), training_symbols=training, report_periods=2**20)
    stream, log = chain.kernel(link, settings).open(), chain.Log(link)
    outputs = np.concatenate([stream.push([waveform])[0], stream.finish()[0]])
    log.add(stream.take_reports())
    places, is_used = log.places(0, len(outputs))
    is_placed = (places >= 0) & (places < len(sent))
    points, is_scored = np.zeros(len(sent), np.complex64), np.ones(len(sent), bool)
    points[places[is_placed]] = outputs[is_placed]
    is_scored[places[is_placed & is_used]] = False
    if log.locks:
        is_scored[: training // pols * pols] = False  # those too that it skipped before its lock
    is_scored = np.repeat(is_scored[inside].reshape(-1, pols).all(axis=1), pols)
    known, points = sent[inside][is_scored], points[inside][is_scored]
    tuning = Tuning(variance=log.latest.get("error_variance", 1.0))
    decided, scores = entry.detector(link, tuning, _native.verdict.scored).run(
        [points, known], outputs=2
    )
    counted = tally.count(link, known, decided, scores, points)
    return counted._replace(unscored=len(is_scored) - len(known))
