# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed forms that a sweep's figures draw beside its counts."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._model import gaussian_noise
from .._model.awgn import awgn_ser
from .._model.awgn_theory import awgn_ber, awgn_rates
from .._model.field import WHOLE
from .._model.link import Link, already_warned, budget_of, symbol_noise_variance
from .._model.named_keys import key_named, with_values
from .._scoring.curves import POWER, Curve, axis_of, is_logarithmic
from .._scoring.row import ngmi_of, q_db_of
from .._scoring.varied import Values, Vary
from .._simulation.channel import Channel


class Subject(NamedTuple):
    """What was swept."""

    link: Link
    channels: tuple[type[Channel], ...]
    eta_scale: float | str
    vary: Vary = {}  # noqa: RUF012 (never changed)

    @property
    def is_dispersed(self) -> bool:
        return any(channel.disperses for channel in self.channels)

    @property
    def is_back_to_back(self) -> bool:
        return not any(self.vary.get("spans", (self.link.spans,)))


class Line(NamedTuple):
    label: str
    style: str
    x: Any
    y: Any


def _model_snr_db(link: Link) -> float:
    return gaussian_noise.snr_db(link) if gaussian_noise.applies_to(link) else math.nan


_WITHOUT_KERR: dict[str, Callable[[Link], float | None]] = {
    "ser": lambda link: max(awgn_ser(link, np.array([link.power_dbm]))[0], 1e-300),
    "ber": lambda link: max(awgn_ber(link), 1e-300),
    "q": lambda link: q_db_of(awgn_ber(link)),
    "snr": lambda link: budget_of(link).linear_snr_db,
    "evm": lambda link: 100 * math.sqrt(symbol_noise_variance(link)),
    "rates": lambda link: awgn_rates(link)[2],
    "ngmi": lambda link: ngmi_of(link, awgn_rates(link)[2]),
}
_LIMIT_LABELS = {"ser": "AWGN", "snr": "Linear limit"}  # the kinds that show it on fibre too


def theories(
    subject: Subject, curves: list[Curve], powers: list[float], kind: str
) -> Iterator[Line]:
    field = axis_of(subject.vary)
    x = _dense(subject, field, sorted({x for curve in curves for x in curve.x}))
    fixed = {name: values[0] for name, values in subject.vary.items()}
    for others in dict.fromkeys(tuple(curve.others.items()) for curve in curves):
        links = [
            [_link_at(subject, {**fixed, **dict(others), POWER: power, field: at}) for at in x]
            for power in (powers[:1] if field == POWER else powers)
        ]
        if subject.is_back_to_back:  # where more power never harms
            label = "Theory, GMI" if kind == "rates" else "Theory"
            yield Line(label, "--", x, _along(links[-1], _WITHOUT_KERR[kind]))
            continue
        if kind == "ser" and field == POWER and links[0][0]:
            yield Line("AWGN", "--", x, np.maximum(awgn_ser(links[0][0], x), 1e-300))
        elif kind in _LIMIT_LABELS and len(links) == 1:  # which has no best power
            yield Line(_LIMIT_LABELS[kind], "--", x, _along(links[0], _WITHOUT_KERR[kind]))
        if kind == "snr" and subject.is_dispersed:
            best_db = np.fmax.reduce([_along(row, _model_snr_db) for row in links])
            if not np.isnan(best_db).all():
                yield Line("Gaussian-noise model", ":", x, best_db)


def _dense(subject: Subject, field: str, x: list[float]) -> np.ndarray:
    if field == POWER:
        return np.clip(np.linspace(x[0] - (len(x) == 1), x[-1] + (len(x) == 1), 61), -100, 60)
    if is_logarithmic(field, x) or len(x) >= 25:
        return np.array(x)
    if key_named(subject.link, field).kind is WHOLE:
        return np.unique(np.linspace(x[0], x[-1], 25).round().astype(int))
    return np.linspace(x[0], x[-1], 25)


def _link_at(subject: Subject, values: Values) -> Link | None:
    """None where there is no such link, as may be between or beside the swept ones."""
    try:
        with already_warned():
            return with_values(subject.link, values)
    except ValueError:
        return None


def _along(links: list[Link | None], value: Callable[[Link], float | None]) -> np.ndarray:
    """The value for each link. It is NaN for one with no noise, which has no finite limit."""
    return np.array([value(k) if k and symbol_noise_variance(k) else None for k in links], float)
