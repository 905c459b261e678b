# SPDX-License-Identifier: GPL-3.0-or-later
"""One channel of a wide band."""

from .._design import coupled, input_limits
from .._model.link import Link
from .channel import LASERS, noises_of
from .link_block import LinkBlock


class coupled_channel(LinkBlock):
    """One channel of a wide band, with SPM, XPM and cross-polarisation modulation.

    Each neighbour u only disperses. In each nonlinear step the channel under test, a, is rotated by

        exp(i gamma' (L_eff |a|^2 I + sum over u of H * (|u|^2 I + u u')))

    where H is the neighbour's power profile, smeared by its walk-off. Four-wave mixing among
    channels is left out. It warns where the SNR could be over 0.2 dB from the split-step channel's,
    or with elements or a channel plan 0.15 dB: after EDC, or with `compensate=False` after
    back-propagation and carrier recovery. The link's
    `front_end` comes ahead of the compensator.

    In: the field of the channel under test, complex64 in sqrt(W), of shape (samples,), or (samples,
        2) with two polarisations.
    Out: the same, after the link.

    Args:
        link: Gives the grid, the spans, the EDFAs and the lasers. Its pulse must be rrc.
        seed: An integer, for the neighbours' symbols, the noise, the phase noise and the PMD.
        noise: False leaves out the ASE, and the noise of `osnr_db` and `transceiver_snr_db`.
        steps: Steps per span. None chooses them.
        compensate: False leaves the CD in.
        output_sps: Samples per symbol at the output, to decimate as a front end does. None is the
            link's.
    """

    def __init__(
        self,
        link: Link,
        seed: int = 0,
        noise: bool = True,
        *,
        steps: int | None = None,
        compensate: bool = True,
        output_sps: int | None = None,
    ) -> None:
        super().__init__(
            link,
            lambda link: coupled.channel(link, seed, noise, steps, compensate, output_sps),
            noises_of(seed, "ASE" if noise else None, *LASERS, loads=noise),
            lambda link: input_limits.coupled_channel(link, steps),
        )
