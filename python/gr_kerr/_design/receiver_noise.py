# SPDX-License-Identifier: GPL-3.0-or-later
"""The white noise that `osnr_db` and `transceiver_snr_db` add, ahead of the receiver's filter."""

from .. import _checks, _native
from .._model.link import Link, budget_of, power_map_of


def _variance_w(link: Link) -> float:
    return budget_of(link).receiver_noise_w_hz * power_map_of(link).gain * link.sample_rate


def before(kernel: _native.map, link: Link, seed: int) -> _native.map:
    return _native.with_noise(kernel, True, _variance_w(link), _checks.seed(seed), 1)


def after(
    kernel: _native.map, link: Link, seed: int, noise: bool, amplitude: float = 1
) -> _native.map:
    """`amplitude` is a factor on the kernel's output."""
    return _native.with_noise(
        kernel, False, noise * _variance_w(link), _checks.seed(seed), amplitude
    )


def stage(link: Link, seed: int, noise: bool = True) -> _native.map:
    """A block has it even with no noise, as its stages cannot change while it runs."""
    return after(_native.flat_gain(link.polarizations, 1), link, seed, noise)
