# SPDX-License-Identifier: GPL-3.0-or-later
"""Demodulators, detectors and receivers. `eta_scale` multiplies the eta that a block assumes."""

from .._design import rates, receive
from .._model.link import Link, signal_of
from .._receivers import table
from .link_block import LinkBlock


class mfs_demod(LinkBlock):
    """Matched filtering and sampling (MFS), with symbol k at sample (k + 1/2) sps - 1/2.

    In: the field, complex64 in sqrt(W), of shape (samples,), or (samples, 2) with two
        polarisations.
    Out: complex64 on the scale of `link.points`, of shape (symbols,), X and Y in turn.

    Args:
        link: Gives the pulse, and the launch power by whose root the output is divided.
        input_sps: Samples per symbol at the input. None is the link's.
    """

    def __init__(self, link: Link, *, input_sps: int | None = None) -> None:
        super().__init__(link, lambda link: receive.mfs_demod(rates.at_rate(link, input_sps)))


class ss_demod(LinkBlock):
    """Sufficient statistics (SS): a correlator for the nonlinear phase of each of `link.levels`.

    In: the field, complex64 in sqrt(W), of shape (samples,), or (samples, 2) with two
        polarisations.
    Out: complex64 on the scale of `link.points`, of shape (symbols, len(link.levels)), X and Y
        in turn.

    Args:
        link: Gives the pulse, the levels and eta.
        eta_scale: Factor on the `link.eta` that it assumes.
        real_statistics: Gives the paper's float32 of shape (symbols, 4 len(link.levels)) instead.
    """

    def __init__(
        self, link: Link, *, eta_scale: float = 1.0, real_statistics: bool = False
    ) -> None:
        design = receive.ss_demod_real if real_statistics else receive.ss_demod
        super().__init__(link, lambda link: design(link, eta_scale))


class mxm_demod(LinkBlock):
    """Maximum matching (MxM): the strongest of `ss_demod`'s correlators.

    With two polarisations it is the strongest Jones vector that two of them give, each on one of
    two orthogonal polarisations. A period's two indices are then of its higher and its lower level.

    In: the field, complex64 in sqrt(W), of shape (samples,), or (samples, 2) with two
        polarisations.
    Out: complex64 on the scale of `link.points`, of shape (symbols,), X and Y in turn; and
        optionally each one's index into `link.levels`, as float32.

    Args:
        link: Gives the pulse, the levels and eta.
        eta_scale: Factor on the `link.eta` that it assumes.
    """

    def __init__(self, link: Link, *, eta_scale: float = 1.0) -> None:
        super().__init__(link, lambda link: receive.mxm_demod(link, eta_scale))


class phase_recovery(LinkBlock):
    """Carrier phase recovery by blind phase search (BPS).

    It finds one phase for all the symbols in a window. If X and Y have different phases, give each
    a block of its own.

    In: complex64 on the scale of `link.points`, of shape (symbols,).
    Out: the same, with the phase removed.

    Args:
        link: Gives the constellation.
        window: Symbols in the centred window; an odd number.
        test_phases: Number of test phases. They span pi/2 rad, or the constellation's angle of
            symmetry if that is less or with `unwrap`.
        unwrap: Follows a drifting phase. A cycle slip then rotates all later symbols.
    """

    def __init__(
        self, link: Link, window: int = 9, test_phases: int = 64, *, unwrap: bool = False
    ) -> None:
        super().__init__(
            link, lambda link: receive.phase_recovery(signal_of(link), window, test_phases, unwrap)
        )


class md_detector(LinkBlock):
    """Minimum-distance (MD) decisions.

    In: complex64 on the scale of `link.points`, of shape (symbols,).
    Out: uint8 indices into `link.points`, of shape (symbols,).

    Args:
        link: Gives the constellation.
    """

    def __init__(self, link: Link) -> None:
        super().__init__(link, lambda link: receive.md_detector(signal_of(link)))


class ts_detector(LinkBlock):
    """Two-stage (TS) decisions: the likeliest ring, and then the nearest point on it.

    In: complex64 on the scale of `link.points`, of shape (symbols,).
    Out: uint8 indices into `link.points`, of shape (symbols,).

    Args:
        link: Gives the constellation, its probabilities and the noise.
        pairs: With two polarisations, decides the summed power of X and Y, and then the nearest
            pair of points that has it, as mxm-ts does.
    """

    def __init__(self, link: Link, *, pairs: bool = False) -> None:
        super().__init__(link, lambda link: receive.ts_detector(link, pairs))


class mfs_map_detector(LinkBlock):
    """Maximum a posteriori (MAP) decisions on `mfs_demod`'s output.

    With two polarisations each decision weighs both symbols of its period.

    In: complex64 on the scale of `link.points`, of shape (symbols,).
    Out: uint8 indices into `link.points`, of shape (symbols,); or float32 LLRs, ln P(1)/P(0), of
        shape (symbols * bits_per_symbol,), the most significant bit first.

    Args:
        link: Gives the constellation, the levels, eta and the noise.
        eta_scale: Factor on the `link.eta` that it assumes.
        soft: Gives bit LLRs in place of symbols.
    """

    def __init__(self, link: Link, *, eta_scale: float = 1.0, soft: bool = False) -> None:
        output = receive.output_kind(soft)
        super().__init__(link, lambda link: receive.mfs_map_detector(link, eta_scale, output))


class ss_map_detector(LinkBlock):
    """Maximum a posteriori (MAP) decisions on `ss_demod`'s output.

    With two polarisations each decision weighs both symbols of its period.

    In: complex64 on the scale of `link.points`, of shape (symbols, len(link.levels)).
    Out: uint8 indices into `link.points`, of shape (symbols,); or float32 LLRs, ln P(1)/P(0), of
        shape (symbols * bits_per_symbol,), the most significant bit first.

    Args:
        link: Gives the constellation, the levels and the noise.
        soft: Gives bit LLRs in place of symbols.
    """

    def __init__(self, link: Link, *, soft: bool = False) -> None:
        super().__init__(
            link, lambda link: receive.ss_map_detector(link, receive.output_kind(soft))
        )


class receiver(LinkBlock):
    """A demodulator and its detector, in one block.

    In: the field, complex64 in sqrt(W), of shape (samples,), or (samples, 2) with two
        polarisations. All but ss-map-pr take two.
    Out: uint8 indices into `link.points`, of shape (symbols,), X and Y in turn; or float32 LLRs, ln
        P(1)/P(0), of shape (symbols * bits_per_symbol,), the most significant bit first.

    Args:
        link: The link that it assumes.
        name: mfs-md, mfs-pr, mfs-map, ss-map, mxm-md, mxm-ts or ss-map-pr.
        eta_scale: Factor on the `link.eta` that it assumes.
        soft: Gives bit LLRs in place of symbols, from a MAP receiver.
        payload_symbols: For ss-map-pr, which tracks the carrier phase from near 0 at the stream's
            start. Behind a synchroniser, give the same symbols per frame: it then starts afresh
            with each. The others ignore it.
    """

    def __init__(
        self,
        link: Link,
        name: str,
        *,
        eta_scale: float = 1.0,
        soft: bool = False,
        payload_symbols: int = 0,
    ) -> None:
        super().__init__(
            link, lambda link: table.block_receiver(link, name, eta_scale, soft, payload_symbols)
        )
