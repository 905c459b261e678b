# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers whose counts would show a line's filters or PDL, and not its noise."""

import warnings

from .._model import gaussian_noise
from .._model.link import already_warned
from .._receivers import table, user_code
from .settings import Settings


def warn_if_limited(settings: Settings) -> None:
    """A receiver that follows PMD has an equaliser, and a user's may."""
    entries = (table.named(name) for name in settings.receivers if not user_code.is_users(name))
    names = [entry.name for entry in entries if "pmd_ps_sqrt_km" not in entry.recovery.tracks]
    if not (names and settings.link.route):
        return
    with already_warned():
        links = (settings.link.replace(power_dbm=dbm) for dbm in settings.powers_dbm)
        cost = next(filter(None, map(gaussian_noise.unequalized_cost, links)), None)
    if cost:
        warnings.warn(
            f"route: {', '.join(names)} {'has' if len(names) == 1 else 'have'} no equaliser for "
            f"{cost}; see the receivers coherent and dbp:N+coherent",
            stacklevel=2,
        )
