# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels, and the blocks around a fibre.

With two polarisations a waveform is a vector of 2. With `make_neighbours` a block has only one
input, and makes the interferers as `symbol_source(link, seed, channel=k)` and `modulator` would.
"""

from .. import _native
from .._design import back_propagation as backwards
from .._design import input_limits, memoryless, split_step, wdm, wdm_blocks
from .._design.split_step import Stepping
from .._model.link import Link, budget_of
from .link_block import LinkBlock, Noises

_SENDING, _RECEIVING = LASERS = "transmitter phase noise", "LO phase noise"


def noises_of(seed: int, additive: str | None, *lasers: str, loads: bool = False) -> Noises:
    """Each kind draws its own numbers from a seed, as `purpose` in the kernels has it. A block that
    `loads` adds the noise of `osnr_db` and `transceiver_snr_db`."""

    def names(link: Link) -> set[str]:
        kinds = [additive] if additive and link.n0 else []
        kinds += ["receiver noise"] if loads and budget_of(link).receiver_noise_w_hz else []
        kinds += lasers if link.linewidth_hz else ()
        return {f"{kind}, from seed {int(seed)}" for kind in kinds}

    return names


class memoryless_channel(LinkBlock):
    """A fibre with SPM, XPM and ASE, and no chromatic dispersion.

        y = a exp(i eta (|a|^2 + 2 sum |a_k|^2)) + w,    with w of variance n0 * sample_rate

    With two polarisations a is a Jones vector, and

        y = exp(i eta (a a^H + sum (|a_k|^2 + a_k a_k^H))) a + w

    w also holds the noise of `osnr_db` and `transceiver_snr_db`. It warns of an input far above the
    link's power. The channel under test then passes the link's `front_end`.

    In: 1 + interferers fields, the channel under test first, each complex64 in sqrt(W), of shape
        (samples,), or (samples, 2) with two polarisations.
    Out: the channel under test, and optionally the others, likewise.

    Args:
        link: Gives eta, the noise and the lasers.
        seed: An integer, for the noise and the lasers' phase noise.
        noise: False leaves out the ASE, and the noise of `osnr_db` and `transceiver_snr_db`.
        make_neighbours: Takes only the channel under test, and makes the interferers from `seed`.
    """

    _holds_the_band = True

    def __init__(
        self, link: Link, seed: int = 0, noise: bool = True, *, make_neighbours: bool = False
    ) -> None:
        noises = noises_of(seed, "channel noise" if noise else None, *LASERS, loads=noise)
        super().__init__(
            link,
            lambda link: memoryless.block(link, seed, noise, make_neighbours),
            noises,
            lambda link: input_limits.memoryless_channel(link, make_neighbours),
        )


class fiber(LinkBlock):
    """All the spans and their EDFAs, by the split-step Fourier method (SSFM).

        da/dz = -(alpha / 2) a - i (beta2 / 2) d2a/dt2 + i gamma |a|^2 a

    With two polarisations it is the Manakov equation: a is (x, y), and the last term is i (8/9)
    gamma (|x|^2 + |y|^2) a. Each EDFA restores its span's loss, and adds ASE of density n0 / spans
    to each polarisation. A route's spans each have their own values; a slope adds beta3, and Raman
    scattering a tilt.

    The steps are chosen for the link's own signal, whatever the input. It warns of an input that is
    stronger or wider than that, or has tones or high peaks; give `steps` for such a signal.

    In: the field of the whole band, complex64 in sqrt(W), of shape (samples,), or (samples, 2) with
        two polarisations.
    Out: the same, after the last EDFA.

    Args:
        link: Gives the spans, the EDFAs and the sample rate.
        seed: An integer, for the ASE and the birefringence behind the PMD. Give each fibre of a
            flowgraph its own: two with one seed add the same ASE, and draw a warning.
        noise: False leaves out the ASE.
        accuracy_db: The largest error of the field, in dB relative to its energy, at the link's
            launch power. None is -45 for a pulse one symbol long; for a longer one, the steps give
            the SNR to within 0.03 dB.
        steps: A fixed number of steps per span, in place of `accuracy_db`. Then only an input far
            above the link's power draws a warning.
    """

    def __init__(
        self,
        link: Link,
        seed: int = 0,
        noise: bool = True,
        *,
        accuracy_db: float | None = None,
        steps: int | None = None,
    ) -> None:
        super().__init__(
            link,
            lambda link: split_step.fiber(link, seed, noise, accuracy_db, steps),
            noises_of(seed, "ASE" if noise else None),
            lambda link: input_limits.fiber(link, Stepping(accuracy_db, steps)),
        )


class back_propagation(LinkBlock):
    """Digital back-propagation (DBP): `fiber`'s equation with the signs reversed, and no noise.

    Each nonlinear step is exp(-i scale gamma L_eff P), where P is the power in W. It warns of an
    input far above the link's power.

    In: the field, complex64 in sqrt(W), of shape (samples,), or (samples, 2) with two
        polarisations.
    Out: the same, with the CD and the nonlinear phase rotation undone.

    Args:
        link: Gives the spans to undo.
        steps: Steps per span, which may be a fraction. None takes the fibre's own.
        scale: Factor on gamma.
        filter_hz: Corner of a low-pass filter on P, in Hz, where its gain is about a half. None is
            no filter.
        input_sps: Samples per symbol of an input that is the channel under test alone, whose CD is
            that at its own carrier. With None the input is the whole band, if `link.sps` can hold
            that.
    """

    def __init__(
        self,
        link: Link,
        steps: float | None = None,
        *,
        scale: float = 1.0,
        filter_hz: float | None = None,
        input_sps: int | None = None,
    ) -> None:
        super().__init__(
            link,
            lambda link: backwards.kernel(
                *wdm.compensator_input(link, input_sps), steps, scale, filter_hz
            ),
            limits=lambda link: input_limits.back_propagation(link, input_sps),
        )


class wdm_mux(LinkBlock):
    """Filters each channel and places it on the WDM grid, with its laser's phase noise.

    In: 1 + interferers fields, the channel under test first, each complex64 in sqrt(W), of shape
        (samples,), or (samples, 2) with two polarisations.
    Out: the field of the whole band, likewise.

    Args:
        link: Gives the grid and the linewidth.
        make_neighbours: Takes only the channel under test, and makes the interferers from `seed`.
        seed: An integer, for the lasers' phase noise.
    """

    _holds_the_band = True

    def __init__(self, link: Link, *, make_neighbours: bool = False, seed: int = 0) -> None:
        super().__init__(
            link,
            lambda link: wdm_blocks.mux(link, seed, make_neighbours),
            noises_of(seed, None, _SENDING),
        )


class wdm_demux(LinkBlock):
    """Selects WDM channels, each with its LO's phase noise and frequency offset.

    It adds the noise of `osnr_db` and `transceiver_snr_db` ahead of the filter. The channel under
    test then passes the link's `front_end`, so with one, compensate the CD after this block.

    In: the field of the whole band, complex64 in sqrt(W), of shape (samples,), or (samples, 2) with
        two polarisations.
    Out: the channel under test at baseband, and optionally the others, likewise.

    Args:
        link: Gives the grid, the LO and the noise loading.
        bandwidth_hz: Full width of the receiver's filter, in Hz. None is the channel spacing, or
            more if an rrc pulse needs it.
        output_sps: Samples per symbol at the output, to decimate as a front end does. None is the
            link's.
        seed: An integer, for the LO's phase noise and the noise loading.
    """

    _holds_the_band = True

    def __init__(
        self,
        link: Link,
        *,
        bandwidth_hz: float | None = None,
        output_sps: int | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__(
            link,
            lambda link: wdm_blocks.demux(link, seed, bandwidth_hz, output_sps),
            noises_of(seed, None, _RECEIVING, loads=True),
        )


class dispersion_compensator(LinkBlock):
    """Electronic dispersion compensation (EDC), in the frequency domain.

    It multiplies by exp(-i (beta2 omega^2 / 2 + beta3 omega^3 / 6) L) for each span.

    In: the field, complex64 in sqrt(W), of shape (samples,), or (samples, 2) with two
        polarisations. Any other scale will do.
    Out: the same, with the CD undone.

    Args:
        link: Gives the CD to undo.
        input_sps: Samples per symbol of an input that is the channel under test alone, whose CD is
            that at its own carrier. With None the input is the whole band, if `link.sps` can hold
            that.
    """

    def __init__(self, link: Link, *, input_sps: int | None = None) -> None:
        def design(link: Link) -> _native.map:
            grid, line = wdm.compensator_input(link, input_sps)
            return wdm.dispersion_filter(line.dispersion, grid.signal)

        super().__init__(link, design)


class split_step_channel(LinkBlock):
    """A whole link by the SSFM: wdm_mux, fiber, dispersion_compensator and wdm_demux.

    Like `fiber`, it warns of an input that is not what its steps were chosen for. If the link has
    a `front_end`, the channel under test passes that after wdm_demux, and is compensated last.

    In: 1 + interferers fields, the channel under test first, each complex64 in sqrt(W), of shape
        (samples,), or (samples, 2) with two polarisations.
    Out: the channel under test, and optionally the others, likewise.

    Args:
        link: Gives the grid, the spans, the EDFAs and the lasers.
        seed: An integer, for the noise, the lasers' phase noise and the PMD.
        noise: False leaves out the ASE, and the noise of `osnr_db` and `transceiver_snr_db`.
        accuracy_db: The largest error of the field, in dB relative to its energy, at the link's
            launch power. None is -45 for a pulse one symbol long; for a longer one, the steps give
            the SNR to within 0.03 dB.
        steps: A fixed number of steps per span, in place of `accuracy_db`.
        bandwidth_hz: Full width of the receiver's filter, in Hz. None is the channel spacing, or
            more if an rrc pulse needs it.
        compensate: False leaves the CD in.
        output_sps: Samples per symbol at the output, to decimate as a front end does. None is the
            link's.
        make_neighbours: Takes only the channel under test, and makes the interferers from `seed`.
    """

    _holds_the_band = True

    def __init__(
        self,
        link: Link,
        seed: int = 0,
        noise: bool = True,
        *,
        accuracy_db: float | None = None,
        steps: int | None = None,
        bandwidth_hz: float | None = None,
        compensate: bool = True,
        output_sps: int | None = None,
        make_neighbours: bool = False,
    ) -> None:
        super().__init__(
            link,
            lambda link: wdm_blocks.channel(
                *(link, seed, noise, Stepping(accuracy_db, steps), bandwidth_hz),
                compensate=compensate,
                output_sps=output_sps,
                make_neighbours=make_neighbours,
            ),
            noises_of(seed, "ASE" if noise else None, *LASERS, loads=noise),
            lambda link: input_limits.split_step_channel(
                link, Stepping(accuracy_db, steps), make_neighbours
            ),
        )
