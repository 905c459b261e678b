# SPDX-License-Identifier: GPL-3.0-or-later
"""What the code that GNU Radio Companion generates calls. Programs should use `kerr.Link`."""

import os
from typing import Any

from gr_kerr._blocks.link_block import check_all_blocks_can_change
from gr_kerr._design.wdm import least_sps
from gr_kerr._files.constellation import with_files_read
from gr_kerr._model.link import Link, signal_of
from gr_kerr._model.link_fields import KEYWORDS

from ._scheduling import report_refusal

__all__ = ["changed_link", "has_one_polarization_and_a_short_pulse", "least_sps", "make_link"]


def has_one_polarization_and_a_short_pulse(link: Link) -> bool:
    """Whether `link` suits the paper's own blocks.

    GRC shows a failed check's text, so the name is the message.
    """
    return signal_of(link).isolates_symbols


def make_link(fields: dict[str, Any]) -> Link:
    """A link from `fields`, the Link block's parameters by name, in `Link`'s units.

    A constellation or a route may also be a file's name.
    """
    known = {name: fields[name] for name in KEYWORDS if name in fields}
    if fields.get("constellation_file"):
        known["constellation"] = os.path.join(os.curdir, fields["constellation_file"])
    if fields.get("route_file"):
        known["route"] = fields["route_file"]
    return Link(**with_files_read(known))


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
