# SPDX-License-Identifier: GPL-3.0-or-later
"""What is defined only for the paper's model refuses other links."""

from .link import Link, signal_of

MAX_WHOLE_BAND_INTERFERERS = 128


def require_whole_band_fits(link: Link, channel: str) -> None:
    """For the channels that hold every interferer's waveform at the link's rate."""
    if link.interferers > MAX_WHOLE_BAND_INTERFERERS:
        raise ValueError(
            f"interferers: the {channel} channel takes at most {MAX_WHOLE_BAND_INTERFERERS}, not "
            f"{link.interferers}; use the coupled channel"
        )


def has_paper_model(link: Link) -> bool:
    """Whether a period's waveform on the memoryless channel follows from its own symbols."""
    return not (link.channels or signal_of(link).pulse_reach)


def require_paper_model(link: Link, what: str, *, takes_two_polarizations: bool = False) -> None:
    if link.channels:
        raise ValueError(
            f"{what} is defined only for an even grid, and this link has channels; the receivers "
            "that fit are edc, dbp:N, dbp-full, coherent, mfs-md and mfs-pr"
        )
    has_two = link.polarizations > 1 and not takes_two_polarizations
    if signal_of(link).pulse_reach:
        needs = "one polarisation and " * (not takes_two_polarizations) + "a pulse one symbol long"
        raise ValueError(
            f"{what} is defined only for {needs}, and this link has "
            f"{'two polarisations and ' * has_two}a long pulse; the receivers that fit are edc, "
            "dbp:N, dbp-full, coherent, mfs-md and mfs-pr"
        )
    if has_two:
        raise ValueError(
            f"{what} is defined only for one polarisation, and this link has two polarisations; "
            "the receivers that fit include mfs-md, mfs-pr, mfs-map, ss-map, mxm-md and mxm-ts"
        )
