# SPDX-License-Identifier: GPL-3.0-or-later
"""The white noise that `osnr_db` and `transceiver_snr_db` add, ahead of the receiver's filter."""

from .. import _checks, _native
from .._model.link import Link, budget_of


def _added(kernel: _native.map, on_inputs: bool, link: Link, seed: int, noise: bool) -> _native.map:
    variance_w = noise * budget_of(link).receiver_noise_w_hz * link.sample_rate
    return _native.with_noise(kernel, on_inputs, variance_w, _checks.seed(seed))


def before(kernel: _native.map, link: Link, seed: int) -> _native.map:
    return _added(kernel, True, link, seed, True)


def after(kernel: _native.map, link: Link, seed: int, noise: bool) -> _native.map:
    return _added(kernel, False, link, seed, noise)


def stage(link: Link, seed: int, noise: bool = True) -> _native.map:
    """A block has it even with no noise, as its stages cannot change while it runs."""
    return after(_native.flat_gain(link.polarizations, 1), link, seed, noise)
