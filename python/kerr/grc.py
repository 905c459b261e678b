# SPDX-License-Identifier: GPL-3.0-or-later
"""What the code that GNU Radio Companion generates calls. Programs should use `kerr.Link`."""

import os
from collections.abc import Callable
from typing import Any

from gr_kerr._blocks.link_block import check_all_blocks_can_change
from gr_kerr._design.wdm import least_sps
from gr_kerr._files.link_file import LinkFile
from gr_kerr._files.named_files import with_files_read
from gr_kerr._model.link import Link, line_at_carrier, signal_of
from gr_kerr._model.link_fields import KEYWORDS
from gr_kerr._model.named_keys import is_of_element

from . import _scheduler
from ._plain_warnings import drop_source_paths_in_grc
from ._scheduling import report_refusal

__all__ = [
    "can_profile",
    "changed_link",
    "fit_hall",
    "has_a_short_pulse",
    "has_one_polarization_and_a_short_pulse",
    "is_code",
    "least_sps",
    "make_link",
    "polarization_switch",
    "restart_probe",
]

drop_source_paths_in_grc()


def has_a_short_pulse(link: Link) -> bool:
    """Whether `link` suits the paper's demodulators and detectors."""
    return not signal_of(link).pulse_reach


def has_one_polarization_and_a_short_pulse(link: Link) -> bool:
    """Whether `link` suits the synchroniser, the trained receiver and ss-map-pr."""
    return signal_of(link).isolates_symbols


def can_profile(link: Link, step_km: float | None) -> bool:
    """Whether the profile probe can read `link`'s line in steps of `step_km`, in km."""
    from gr_kerr._sensing.layout import Layout

    try:
        Layout(signal_of(link), line_at_carrier(link), step_km)
    except ValueError:
        return False
    return True


def is_code(code: str) -> bool:
    """Whether `code` is an LDPC code's name, or an alist file that can be read."""
    from gr_kerr._design.ldpc import code_named

    try:
        code_named(code)
    except ValueError:
        return False
    return True


def preset_parameter(preset: str, field: str) -> str:
    """The id of the Link block's parameter that holds `field` while `preset` is chosen."""
    return f"{preset.replace('-', '_')}_{field}"


def make_link(fields: dict[str, Any]) -> Link:
    """A link from `fields`, the Link block's parameters by name, in `Link`'s units.

    A constellation or a route may also be a file's name. With a `preset`, its own parameters, such
    as `long_haul_span_km`, take the place of the plain ones. With a `link_file`, only
    `file_power_dbm` and `file_changes` apply.
    """
    if fields.get("link_file"):
        return LinkFile.read(fields["link_file"]).link(_changes_to_file(fields))
    known = {name: fields[name] for name in KEYWORDS if name in fields}
    if preset := fields.get("preset"):
        own = {name: preset_parameter(preset, name) for name in KEYWORDS}
        known |= {name: fields[key] for name, key in own.items() if key in fields}
    if fields.get("constellation_file"):
        known["constellation"] = os.path.join(os.curdir, fields["constellation_file"])
    if fields.get("route_file"):
        known["route"] = fields["route_file"]
    return Link(**with_files_read(known))


def _changes_to_file(fields: dict[str, Any]) -> dict[str, Any]:
    changes = fields.get("file_changes") or {}
    if not isinstance(changes, dict):
        raise ValueError(f"Changes: must be a mapping such as {{'sps': 4}}, not {changes!r}")
    if unknown := [name for name in changes if name not in KEYWORDS and not is_of_element(name)]:
        raise ValueError(f"Changes: {unknown[0]!r} is neither a field of a link nor NAME.KEY")
    if (power_dbm := fields.get("file_power_dbm")) is not None:
        changes = {**changes, "power_dbm": power_dbm}
    return with_files_read(changes)


def changed_link(old: Link, fields: dict[str, Any]) -> Link:
    """The link of `fields`, as `make_link` takes them, if it can apply live; or else `old`.

    A refusal is logged, as an exception would end Qt.
    """
    try:
        new = make_link(fields)
        check_all_blocks_can_change(old, new)
    except (ValueError, OSError) as cause:
        report_refusal("kerr.Link", cause)
        return old
    return new


def restart_probe(probe: Any, *_: Any) -> None:
    """Has an SER or SNR `probe` settle, as after a change of link.

    It takes any further arguments, so that GRC's variables can trigger it.
    """
    _scheduler.announce_change(probe if isinstance(probe, _scheduler.ser_probe) else probe._block)


def fit_hall(window: Any) -> None:
    """Sizes a flowgraph's Qt `window`, its sliders and its stock plots for 1366 x 768 pixels."""
    from . import _stock_sinks  # it loads Qt

    _stock_sinks.fit_hall(window)


def polarization_switch(window: Any, after_init: Callable[[Any], None]) -> Any:
    """A Qt check box for a `window` whose flowgraph has the parameter `polarizations`.

    Ports cannot change while they run, so a second window takes turns with this one, and with its
    sliders' values. `after_init` is called on that, as GRC's snippets are.
    """
    from . import _reopening  # it loads Qt

    return _reopening.polarization_switch(window, after_init)
