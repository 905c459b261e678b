# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed forms that a sweep's figures draw beside its counts."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._model import gaussian_noise, optics
from .._model.awgn import ser_at
from .._model.awgn_symbols import independent_parts
from .._model.awgn_theory import ber_at, ngmi_at, rates_at
from .._model.budget import Budget
from .._model.field import WHOLE
from .._model.link import Link, already_warned, budget_of, signal_of
from .._model.named_keys import key_named, with_values
from .._model.signal import Signal
from .._scoring.curves import POWER, is_logarithmic
from .._scoring.row import q_db_of
from .._scoring.varied import CATEGORIES, Values
from .subject import Subject


class Line(NamedTuple):
    label: str
    style: str
    x: Any
    y: Any


_WITHOUT_KERR: dict[str, Callable[[Signal, float], float | None]] = {
    "ser": lambda signal, variance: max(ser_at(signal, np.array([variance]))[0], 1e-300),
    "ber": lambda signal, variance: max(ber_at(signal, variance), 1e-300),
    "q": lambda signal, variance: q_db_of(ber_at(signal, variance)),
    "snr": lambda _, variance: -optics.decibels(variance),
    "evm": lambda _, variance: 100 * math.sqrt(variance),
    "rates": lambda signal, variance: rates_at(signal, variance)[2],
    "ngmi": ngmi_at,
}
_LIMIT_LABELS = {"ser": "AWGN", "snr": "Linear limit"}  # the kinds that show it on fibre too


def theories(
    subject: Subject, others: Values, field: str, x: list[Any], kind: str
) -> Iterator[Line]:
    """For the curves that have those values of the other varied fields."""
    powers, is_back_to_back = subject.powers_dbm, subject.is_back_to_back
    has_best_power = field != POWER and len(powers) > 1
    if kind not in _WITHOUT_KERR:
        return
    if not is_back_to_back and (kind not in _LIMIT_LABELS or (has_best_power and kind != "snr")):
        return
    x, links = _links_along(subject, others, field, x, kind)

    def budgets(power_dbm: float) -> list[Budget | None]:
        each = x if field == POWER else [power_dbm] * len(x)
        return [_budget_at(link, dbm) for link, dbm in zip(links, each, strict=True)]

    highest = budgets(powers[-1])
    if is_back_to_back:  # where more power never harms
        yield Line("Theory" + ", GMI" * (kind == "rates"), "--", x, _without_kerr(highest, kind))
        return
    if not has_best_power:  # which the limit lacks
        yield Line(_LIMIT_LABELS[kind], "--", x, _without_kerr(highest, kind))
    is_dispersed = any(case.channel_model.disperses for case in subject.plan.cases)
    if kind == "snr" and is_dispersed and any(link.spans for link in subject.links):
        distinct = {id(link): link for link in links if link}
        fits = {key: gaussian_noise.applies_to(link) for key, link in distinct.items()}
        rows = [highest, *map(budgets, powers[:-1] if has_best_power else ())]
        best_db = np.fmax.reduce([[*map(_model_snr_db, row)] for row in rows])
        best_db[[not fits.get(id(link)) for link in links]] = math.nan
        if not np.isnan(best_db).all():
            yield Line("Gaussian-noise model", ":", x, best_db)


def _links_along(
    subject: Subject, others: Values, field: str, x: list[Any], kind: str
) -> tuple[list[Any], list[Link | None]]:
    """Between the swept values too, where there are any. The links may be at another power."""
    plan = subject.plan
    first = plan.case_at(others)
    link = plan.cases[first].link
    if field == POWER:
        ends = np.clip([x[0] - (len(x) == 1), x[-1] + (len(x) == 1)], -100, 60)
        x = np.linspace(*ends, min(61, 2 * math.ceil(np.ptp(ends) * 2) + 1)).tolist()
        return x, [link] * len(x)
    # A large constellation that is not a grid takes a tenth of a second at each.
    is_slow = max(len(part.points) for part in independent_parts(signal_of(link))) > 64
    count = 7 if is_slow and kind not in ("snr", "evm") else 25
    if field in CATEGORIES or is_logarithmic(field, x) or len(x) >= count:
        return x, [plan.cases[plan.case_at({**others, field: at})].link for at in x]
    dense = np.linspace(x[0], x[-1], count)
    is_whole = key_named(link, field).kind is WHOLE
    x = np.unique(dense.round().astype(int) if is_whole else dense).tolist()
    # All are given again, as D has to be at each wavelength.
    fixed = {name: value for name, value in plan.values[first].items() if name not in CATEGORIES}
    fixed[POWER] = subject.powers_dbm[-1]
    return x, [_link_at(link, {**fixed, field: at}) for at in x]


def _link_at(link: Link, values: Values) -> Link | None:
    """None where there is no such link, as may be between the swept ones."""
    try:
        with already_warned():
            return with_values(link, values)
    except ValueError:
        return None


def _budget_at(link: Link | None, power_dbm: float) -> Budget | None:
    """None with no noise, which sets no finite limit, and where the OSNR is out of reach."""
    if link is None:
        return None
    budget = budget_of(link) if power_dbm == link.power_dbm else budget_of(link).at_power(power_dbm)
    is_reached = link.osnr_db is None or link.osnr_db <= budget.line_osnr_db + 1e-6
    return budget if is_reached and budget.symbol_variance else None


def _model_snr_db(budget: Budget | None) -> float:
    if budget is None:
        return math.nan
    interference = gaussian_noise.spm_and_xpm(budget.power_map, np.zeros(1, int)).sum()
    return -optics.decibels(budget.symbol_variance + float(interference))


def _without_kerr(budgets: list[Budget | None], kind: str) -> np.ndarray:
    each = (
        b and _in_noise(kind, b.grid.signal, float(f"{b.symbol_variance:.12g}")) for b in budgets
    )
    return np.array([*each], float)


@lru_cache(maxsize=128)
def _in_noise(kind: str, signal: Signal, variance: float) -> float | None:
    """Along many fields, and for each seed, neither changes."""
    return _WITHOUT_KERR[kind](signal, variance)
