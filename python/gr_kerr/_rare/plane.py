# SPDX-License-Identifier: GPL-3.0-or-later
"""The likeliest errors of a receiver that decides on one correlator: the only or the strongest.

Given that correlator's output, the decision is known. So a grid over its plane, shown to the real
detector, finds the wrong regions whatever their shape. Each wrong value then costs its own noise,
and the least further noise that keeps all other correlators weaker, which is a convex problem.
"""

import math

import numpy as np

from .outputs import Outputs
from .search import SOLVER_STEPS, SOLVER_TOLERANCE, Errors, Search

_PARALLEL = 1e-10  # a correlator with less variance of its own is a copy of the other
_BISECTIONS = 9
_PIECE_VALUES = 2**18  # bounds the memory


def explore(outputs: Outputs, search: Search) -> None:
    for winner, column in enumerate(outputs.covariance.T):
        residual_variances = 1 - abs(column) ** 2
        if (residual_variances[:winner] < _PARALLEL).any():
            continue
        competitors = np.flatnonzero(residual_variances >= _PARALLEL)
        least_nats = _cost_of_winning(outputs, winner, competitors) - outputs.log_priors
        waiting = np.argsort(least_nats.round(6), kind="stable")
        while len(waiting := waiting[least_nats[waiting] <= search.budget_nats]):
            reach = math.ceil(math.sqrt(search.budget_nats)) + 1
            count = max(1, _PIECE_VALUES // (2 * reach + 1) ** 2 // (1 + len(competitors) // 8))
            hypotheses, noise = _wrong_values(outputs, winner, waiting[:count], reach)
            is_near = abs(noise) ** 2 - outputs.log_priors[hypotheses] <= search.budget_nats
            _add(outputs, search, winner, competitors, hypotheses[is_near], noise[is_near])
            waiting = waiting[count:]


def _cost_of_winning(outputs: Outputs, winner: int, competitors: np.ndarray) -> np.ndarray:
    """Against the hardest competitor alone. For two correlators, that is the distance to a cone."""
    winning, others = outputs.means[:, winner, None], outputs.means[:, competitors]
    overlaps = outputs.covariance[competitors, winner]
    variances = 1 - abs(overlaps) ** 2
    energy = abs(winning) ** 2 + abs(others - overlaps * winning) ** 2 / variances
    deficit = np.maximum(abs(others) ** 2 - abs(winning) ** 2, 0) / np.sqrt(variances)
    return (energy - np.sqrt(np.maximum(energy**2 - deficit**2, 0))).max(axis=1, initial=0) / 2


def _wrong_values(
    outputs: Outputs, winner: int, hypotheses: np.ndarray, reach: int
) -> tuple[np.ndarray, np.ndarray]:
    """The grid's wrong nodes, and where its lines cross into error, as hypothesis and noise."""
    axis = np.arange(-reach, reach + 1.0)
    grid = axis[:, None] + 1j * axis
    means, sent = outputs.means[hypotheses, winner], outputs.symbols[hypotheses]
    is_wrong = outputs.decide_points(means[:, None, None] + grid) != sent[:, None, None]
    cases, rows, columns = np.nonzero(is_wrong)
    found = [(cases, grid[rows, columns])]
    for along, step in ((1, 1), (2, 1j)):
        cases, rows, columns = np.nonzero(np.diff(is_wrong, axis=along))
        starts_wrong = is_wrong[cases, rows, columns]
        wrong = grid[rows, columns] + step * ~starts_wrong
        stride = np.where(starts_wrong, step, -step)
        for _ in range(_BISECTIONS if len(cases) else 0):
            stride = stride / 2
            wrong = wrong + stride * (
                outputs.decide_points(means[cases] + wrong + stride) != sent[cases]
            )
        found.append((cases, wrong))
    cases, noise = map(np.concatenate, zip(*found, strict=True))
    return hypotheses[cases], noise


def _add(
    outputs: Outputs,
    search: Search,
    winner: int,
    competitors: np.ndarray,
    hypotheses: np.ndarray,
    noise: np.ndarray,
) -> None:
    overlaps = outputs.covariance[competitors, winner]
    covariance = outputs.covariance[np.ix_(competitors, competitors)] - np.outer(
        overlaps, overlaps.conj()
    )
    means = outputs.means[hypotheses]
    costs = abs(noise) ** 2 - outputs.log_priors[hypotheses]
    pulls, further, is_solved = _weaken(
        means[:, competitors] + noise[:, None] * overlaps,
        abs(means[:, winner] + noise),
        covariance,
        search.budget_nats - costs,
    )
    kept = costs + further <= search.budget_nats
    winner_row = outputs.root[winner].conj()
    rows = outputs.root[competitors].conj() - overlaps.conj()[:, None] * winner_row
    shifts = noise[kept, None] * winner_row + pulls[kept] @ rows
    search.add(Errors(hypotheses[kept], shifts, (costs + further)[kept]), is_solved[kept])


def _weaken(
    starts: np.ndarray, radii: np.ndarray, covariance: np.ndarray, budgets_nats: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cheapest `pulls` for which |starts + covariance @ pulls| <= radius, in each row.

    Coordinate ascent on the dual, whose value is a lower bound on the cost at every step. Returns
    the pulls, that value, and whether it has converged.
    """
    pulls, costs = np.zeros_like(starts), np.zeros(len(starts))
    is_solved = np.full(len(starts), not len(covariance))
    variances, values = covariance.diagonal().real, starts.copy()
    active = np.flatnonzero(~is_solved)
    for _ in range(SOLVER_STEPS):
        if not len(active):
            break
        current, radius, rows = pulls[active], radii[active], np.arange(len(active))
        released = values - current * variances
        changes = released * np.minimum(1, radius[:, None] / (abs(released) + 1e-300)) - values
        gains = (changes.real**2 + changes.imag**2) / variances
        worst = gains.argmax(axis=1)
        step = changes[rows, worst] / variances[worst]
        current[rows, worst] += step
        values += step[:, None] * covariance.T[worst]
        pulls[active] = current
        costs[active] = -np.einsum("ij,ij->i", current.conj(), values + starts[active]).real
        costs[active] -= 2 * radius * abs(current).sum(axis=1)
        is_solved[active] = gains[rows, worst] < SOLVER_TOLERANCE**2
        goes_on = ~is_solved[active] & (costs[active] <= budgets_nats[active])
        active, values = active[goes_on], values[goes_on]
    return pulls, costs, is_solved
