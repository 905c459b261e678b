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


def require_paper_model(link: Link, what: str) -> None:
    has = {"two polarisations": link.polarizations > 1, "a long pulse": signal_of(link).pulse_reach}
    if link.channels:
        raise ValueError(
            f"{what} is defined only for an even grid, and this link has channels; the receivers "
            "that fit are edc, dbp:N, dbp-full, coherent, mfs-md and mfs-pr"
        )
    if traits := " and ".join(filter(has.get, has)):
        raise ValueError(
            f"{what} is defined only for one polarisation and a pulse one symbol long, and this "
            f"link has {traits}; the receivers that fit are edc, dbp:N, dbp-full, coherent, mfs-md "
            "and mfs-pr"
        )
