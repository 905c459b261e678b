# SPDX-License-Identifier: GPL-3.0-or-later
"""The law of a receiver's correlator outputs, and its real decisions on them."""

import math

import numpy as np

from .._design import receive
from .._model.link import Link, assumed_noise_variance
from .._receivers import table
from .._receivers.entry import Rule, Tuning


class Outputs:
    """Under hypothesis h they are `means[h] + root @ z`, with z white complex noise.

    The unit is the noise's deviation, so a shift of z has a probability near exp(-|shift|^2).
    """

    def __init__(self, link: Link, name: str, eta_scale: float) -> None:
        entry, tuning = table.memoryless(name), Tuning(eta_scale)
        self.rule = entry.rule
        self.symbols, self.levels, self.log_priors = receive.hypotheses(link)
        self._deviation = math.sqrt(assumed_noise_variance(link))
        self.amplitudes = link.points[self.symbols] / self._deviation
        templates = link.pulse_samples[None].astype(complex)
        if self.rule != Rule.MATCHED:
            templates = receive.level_templates(link, eta_scale)
        gains = receive.level_templates(link) @ templates.conj().T / link.sps
        self.means = self.amplitudes[:, None] * gains[self.levels]
        self.covariance = templates.conj() @ templates.T / link.sps
        # The covariance is often singular, so z has only the dimensions that carry noise.
        values, vectors = (part[..., ::-1] for part in np.linalg.eigh(self.covariance))
        vectors = vectors * np.exp(-1j * np.angle(vectors[0]))  # LAPACK leaves the phases open
        rank = np.count_nonzero(values > 1e-13 * values[0])
        self.root = np.ascontiguousarray(vectors[:, :rank] * np.sqrt(values[:rank]))
        self._estimator = entry.estimator(link, tuning) if entry.estimator else None
        self._detector = entry.detector(link, tuning, receive.SYMBOLS)

    def decide(self, outputs: np.ndarray) -> np.ndarray:
        """The receiver's decisions on correlator outputs, which have a row for each symbol."""
        values = self._for_kernels(outputs if outputs.shape[1] > 1 else outputs[:, 0])
        if self._estimator:
            (values,) = self._estimator.run([values])
        return self._detector.run([values])[0]

    def decide_points(self, points: np.ndarray) -> np.ndarray:
        """For a rule that ends in one complex value: the decisions on such values."""
        return self._detector.run([self._for_kernels(points.ravel())])[0].reshape(points.shape)

    def _for_kernels(self, values: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(values * self._deviation, np.complex64)
