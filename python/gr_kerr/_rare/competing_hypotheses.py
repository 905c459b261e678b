# SPDX-License-Identifier: GPL-3.0-or-later
"""The likeliest errors of SS-MAP.

Its metrics are linear in the noise. A competing hypothesis wins where it beats every hypothesis
of the sent symbol, so its nearest win is on a polytope: usually halfway to it, but not always.
"""

import numpy as np

from .outputs import Outputs
from .search import SOLVER_STEPS, SOLVER_TOLERANCE, Errors, Search

_PIECE_VALUES = 2**19  # bounds the memory


def explore(outputs: Outputs, search: Search) -> None:
    amplitudes, levels = outputs.amplitudes, outputs.levels
    # A shift of the white noise adds 2 Re(conj(slopes[h]) @ shift) to the metric of h.
    slopes = amplitudes[:, None] * outputs.root[levels].conj()
    flat = slopes.view(float)
    energies = (flat**2).sum(axis=1)
    for symbol in np.unique(outputs.symbols):
        right = np.flatnonzero(outputs.symbols == symbol)  # the sent symbol's hypotheses
        distances = np.maximum(energies[right, None] + energies - 2 * flat[right] @ flat.T, 1e-9)
        metrics = 2 * (outputs.means[right][:, levels] * amplitudes.conj()).real
        metrics += outputs.log_priors - abs(amplitudes) ** 2
        leaders = metrics[:, right].argmax(axis=1)
        deficits = np.maximum(metrics[:, right].max(axis=1, keepdims=True) - metrics, 0)
        least_nats = deficits**2 / (4 * distances[leaders]) - outputs.log_priors[right, None]
        least_nats[:, right] = np.inf
        pairs = np.argwhere(least_nats <= search.budget_nats)
        for first in range(0, len(pairs), count := _PIECE_VALUES // (flat.shape[1] + len(right))):
            sent, competitors = pairs[first : first + count].T
            pulls, costs, is_solved = _overtake(
                metrics[:, right][sent] - metrics[sent, competitors, None],
                distances.T[competitors],
                distances[:, right],
            )
            shifts = pulls.sum(axis=1, keepdims=True) * slopes[competitors] - pulls @ slopes[right]
            search.add(
                Errors(right[sent], shifts, costs - outputs.log_priors[right[sent]]), is_solved
            )


def _overtake(
    deficits: np.ndarray, to_competitor: np.ndarray, among_right: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cheapest shift that makes up a row's deficits, as `pulls` from each right hypothesis.

    The other arguments are squared distances. Coordinate ascent on the dual, whose value is a
    lower bound on the cost. Returns the pulls, that value, and whether it has converged.
    """
    pulls, left = np.zeros_like(deficits), deficits.copy()
    active = np.arange(len(deficits))
    for _ in range(SOLVER_STEPS):
        distances, rows = to_competitor[active], np.arange(len(active))
        steps = np.maximum(left[active] / (2 * distances), -pulls[active])
        gains = steps**2 * distances
        worst = gains.argmax(axis=1)
        step = steps[rows, worst]
        pulls[active, worst] += step
        left[active] -= step[:, None] * (
            distances + distances[rows, worst, None] - among_right[worst]
        )
        if not len(active := active[gains[rows, worst] >= SOLVER_TOLERANCE**2]):
            break
    is_solved = np.ones(len(deficits), bool)
    is_solved[active] = False
    return pulls, (pulls * (deficits + left)).sum(axis=1) / 2, is_solved
