# SPDX-License-Identifier: GPL-3.0-or-later
"""--link: the powers and the channel model that suit a link's file."""

from typing import Any

from .._files.link_file import LinkFile
from .._model.link import Link, line_of, signal_of
from .._model.pulses import RRC
from .._simulation.channel_models import Coupled, SplitStep, is_too_wide

SWEEP_REACH_DB = 4


def usual_powers_dbm(file: LinkFile, flags: dict[str, Any], is_sweep: bool) -> list[float] | None:
    """About the file's own. None leaves the command's, which suit the paper's kind of link."""

    def stated(name: str) -> Any:
        given = flags.get(name)
        return file.fields.get(name, getattr(Link, name)) if given is None else given

    is_on_fiber = any(map(stated, ("beta2_ps2_km", "dispersion_ps_nm_km", "route")))
    if not (is_on_fiber or stated("pulse") == RRC):
        return None
    own = file.checked("power_dbm")
    # Back to back the power changes nothing, and a lower one may not allow a stated OSNR.
    is_fixed = stated("spans") == 0 or stated("osnr_db") is not None
    reach = SWEEP_REACH_DB if is_sweep and not is_fixed else 0
    return [round(own + step, 12) for step in range(-reach, reach + 1)]


def fit_to_vary(file: LinkFile, flags: dict[str, Any], vary: dict[str, Any]) -> None:
    """A varied field's flag has its first value, but what follows from that holds for them all."""
    if "spans" in vary and "route" in file.fields:
        raise ValueError(
            f"--vary spans: {file.path} has a route, which sets them; for back to back, sweep it "
            "again with --spans 0, and give both to plot"
        )
    for name in {"beta2_ps2_km", "dispersion_ps_nm_km", "spans", "interferers"} & {*vary}:
        flags[name] = max(vary[name], key=abs)  # the one that asks most of the channel model


def usual_channel(link: Link) -> str | None:
    """A file names none, so it gets one that can run it and that leaves out none of its fibre."""
    if is_too_wide(link):
        return Coupled.kind
    return (
        SplitStep.kind if signal_of(link).isolates_symbols and line_of(link).is_dispersive else None
    )
