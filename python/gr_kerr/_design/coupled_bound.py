# SPDX-License-Identifier: GPL-3.0-or-later
"""How far the coupled channel's SNR could be from the split-step channel's.

It is the noise that one has and the other lacks, taken high, over the noise that both leave after
the receiver, taken low. Every noise here is over the own channel's power.
"""

import enum
import math
from typing import NamedTuple

import numpy as np

from .._model import route
from .._model.link import Link, symbol_noise_variance, transmitter
from .coupled_mixing import Kept, mixing, raised_cosine

# Beyond first order there is only each term's form. The factors were fitted to cover 800 random
# links, 35 with PMD, 255 at 2 sps with wide roll-offs, and 800 of two or three channels with little
# dispersion. `bench/coupled_error.py` checks them on others.
_REMIXED, _REMIXED_WITH_SPM = 7.0, 220.0  # the power that mixing moves elsewhere comes back
_CROSSED = 1.5  # a little dispersion turns what comes back, so that it adds in field to the XPM
_NOISE_ON_NOISE = 6.0  # the whole band's ASE mixes with itself
_DISTORTED, _DISTORTED_IN_STEP = 1.5, 1.1  # the neighbours' own distortion changes their XPM
_FILTERED = 2.5  # the receiver's filter cuts off some of what back-propagation needs
_ALIASED, _ALIASED_AFTER_DBP = 0.05, 0.1  # so do two samples a symbol, at low dispersion
_FOLDED = 8.0  # the band's two edges carry the same symbols, so their products add in field
_IN_POWER, _UNTURNED = 1.3, 3.0  # the neighbours do not pass the waveplates
_LUMPED = 0.05  # and the own channel passes them between the spans
_MOST_MIXED = 0.25  # of the power; with more, the orders no longer fall off
_MOST_IN_STEP = 0.5  # nor with this much SPM and XPM that no dispersion averages
# For its own steps, and for two runs' different noise: 1.5 deviations at 32,768 symbols.
_ALLOWANCE_DB = 0.05
# Two frequencies' polarisations part by this many rad^2 a km, for 1 Hz and 1 ps/sqrt(km).
_PARTING = (2e-12 * math.pi) ** 2 * math.pi / 8
_LEAST_ROLLOFF = 0.002  # of the pulse as it is sent
_MIDPOINTS = (np.arange(64) + 0.5) / 64 - 0.5
_LEAST_PHASE_RAD = 1e-9  # of all channels together; with less, the fibre is linear
_LEAST_NOISE = 1e-5  # the pulse's own ISI and the steps' error are near this


class Cause(enum.Enum):
    MIXING, SPREADING, PMD, CROSSTALK = range(4)


class Removal(NamedTuple):
    """What a receiver takes out of the nonlinear noise, which leaves the error a larger share."""

    spm: bool
    slow_phase: bool


class Bound(NamedTuple):
    link: Link
    removal: Removal
    db: float  # infinite if there is none
    cause: Cause  # the largest
    kerr_share: float  # of the noise, before the receiver has removed any


class _Kerr(NamedTuple):
    """First-order noises. Only the first two are for the real symbols, and not Gaussian ones."""

    spm_left: float
    xpm_left: float
    spm: float
    xpm: float
    mixing: float
    moved: float  # to empty frequencies, with the help of a neighbour
    spilt: float  # by SPM, past the receiver's filter
    folded: float  # back into the own band, by the working rate


def _excess_kurtosis(link: Link, channel: int) -> float:
    sender = transmitter(link, channel)
    return float(sender.probabilities @ abs(sender.points) ** 4 - 2)


def _phase_rad_w(span: route.Span) -> float:
    return span.kerr_per_w_km * span.effective_km


def _strongest(link: Link) -> route.Span:
    return max(dict.fromkeys(route.spans_of(link)), key=_phase_rad_w)


def _first_order(link: Link, removal: Removal) -> _Kerr:
    parts = mixing(link)
    own_w, other_w = link.power_w, transmitter(link, 1).power_w
    rising = np.argsort(route.offsets_hz(link))
    is_own = rising == 0
    gains = route.raman_gains(link, _strongest(link))[rising] ** 2
    gains *= 2 if link.polarizations == 1 else 3 / 4
    weights = gains * np.where(is_own, own_w**2, 2 * other_w**2)
    own_kurtosis, other_kurtosis = (_excess_kurtosis(link, channel) for channel in (0, 1))
    kurtoses = np.where(is_own, own_kurtosis, other_kurtosis)
    kurtoses *= 1 if link.polarizations == 1 else 5 / 6

    def real(kept: Kept) -> np.ndarray:
        return weights * (kept.gaussian + kurtoses * kept.by_kurtosis)

    gaussian, left = weights * parts.kept.gaussian, real(parts.kept)
    left -= removal.slow_phase * real(parts.slow_phase)
    spm, own_left = gaussian[is_own].sum(), max(left[is_own].sum(), 0)
    # Either of SPM's two plain waves may share the conjugate's symbol, so the share counts twice.
    spm_left = 0 if removal.spm or not spm else own_left * min(own_left / spm, 1)

    powers = np.array([other_w**2, other_w * own_w, own_w**2])
    signals, with_noise, scatter = parts.left_out
    products = signals @ gains @ powers * other_w / own_w
    # The clocks are in step, so all channels' mean power ripples together by this much, and peaks
    # where the symbols are. The products gain 3 times its square, and more if little else varies.
    ripple = 2 * link.rolloff / math.pi
    peaked = 1 + max(own_kurtosis, other_kurtosis, 0)
    *moved, spilt = with_noise @ gains * powers * peaked
    # Only fast beats fold, and walk-off takes those from XPM first.
    unwalked = weights @ np.minimum(parts.kept.gaussian / parts.kept.gaussian[is_own], 1) ** 2
    return _Kerr(
        spm_left,
        max(left[~is_own].sum(), 0),
        spm * peaked,
        gaussian[~is_own].sum() * peaked,
        products * (1.1 + 2 * scatter + 8 * ripple**2) * peaked,
        sum(moved),
        spilt,
        parts.folded * unwalked * peaked,
    )


def _noise_in_the_fibre(link: Link) -> float:
    """The ASE in a symbol rate that the spans are launched with, weighted by their Kerr phase."""
    spans = route.spans_of(link)
    each = {s: (route.own_noise_w_hz(link, s), _phase_rad_w(s)) for s in {*spans}}
    added, phases = np.array([each[span] for span in spans]).T
    density = np.average(np.cumsum(added) - added, weights=phases)
    return float(density * link.symbol_rate * link.polarizations / link.power_w)


def _nonlinear(link: Link, kerr: _Kerr, removal: Removal, noise: bool) -> tuple[float, float]:
    """The errors that are `MIXING` and `SPREADING`. Infinite where no bound can be given."""
    ase = noise * _noise_in_the_fibre(link)
    # The ASE over the signals' power, in a band that holds their first products.
    band = 2.5 * max(3, link.interferers * link.spacing_hz / link.symbol_rate + 1 + link.rolloff)
    whole = ase * band * link.power_w / route.powers_w(link).sum()
    lost = kerr.moved + kerr.spilt
    noisy = _NOISE_ON_NOISE * (lost + kerr.spm + kerr.xpm) * ase * whole * (1 + whole / 3)
    undispersed = (4 / 3 if link.polarizations == 1 else 1 / 2) * (link.eta * link.power_w) ** 2
    in_step = min(kerr.spm / undispersed, 1)
    mixed = kerr.mixing + 3 * ase * lost + noisy
    # Two channels make no product on either, so these are then the first terms.
    back = _REMIXED * kerr.moved + _REMIXED_WITH_SPM * kerr.spilt
    mixed += kerr.moved * (back + _CROSSED * math.sqrt(kerr.xpm_left))
    their_spm = kerr.spm * (transmitter(link, 1).power_w / link.power_w) ** 2
    mixed += their_spm * kerr.xpm_left * (_DISTORTED * their_spm + _DISTORTED_IN_STEP * in_step)

    aliased = (kerr.spm * in_step) ** 2
    spread = _ALIASED * aliased
    if removal.spm:
        spread = _ALIASED_AFTER_DBP * aliased + _FILTERED * kerr.spilt * kerr.spm
    # Back-propagation at the working rate undoes the folded products only on the coupled channel.
    # With little dispersion they also add in field to the noise that is left.
    spread += _FOLDED * kerr.folded
    spread += in_step * math.sqrt(kerr.folded * (kerr.spm_left + kerr.xpm_left))
    if kerr.mixing + lost + noisy > _MOST_MIXED or in_step * (kerr.spm + kerr.xpm) > _MOST_IN_STEP:
        return (math.inf, spread) if mixed > spread else (mixed, math.inf)
    return mixed, spread


def _unturned(link: Link) -> float:
    """The error in XPolM, which is a quarter of XPM. With any PMD, the coupled channel turns the
    own polarisation against the neighbours' after each span, so its spans add in power. The fibre
    turns it gradually, which may be sooner or later than that."""
    if not (link.pmd_ps_sqrt_km and link.interferers):
        return 0.0
    span, apart_hz = _strongest(link), np.sort(route.offsets_hz(link)) - route.own_offset_hz(link)
    like_it = (
        sum(_phase_rad_w(each) ** 2 for each in route.spans_of(link)) / _phase_rad_w(span) ** 2
    )
    in_field, in_power = mixing(link).kept.gaussian, like_it * mixing(link, [span]).kept.gaussian
    beta2 = route.local_beta2_s2_km(span, route.own_offset_hz(link) + apart_hz / 2)
    walked = abs(2 * np.pi * beta2 * apart_hz) * link.symbol_rate * span.effective_km
    # Over the length in which XPM adds in field.
    parted = _PARTING * (apart_hz * link.pmd_ps_sqrt_km) ** 2 * span.effective_km / (1 + 3 * walked)
    is_other = apart_hz != 0
    error = _IN_POWER * abs((in_field - in_power) @ is_other)
    error += _UNTURNED * (in_power * parted / (1 + parted)) @ is_other
    return float(3 / 8 * transmitter(link, 1).power_w ** 2 * error)


def _own_parting(link: Link) -> float:
    """Back-propagation leaves SPM as the square of how far the own spectrum's polarisations have
    parted. This is how much one more effective length adds to that."""
    km = math.sqrt(_strongest(link).effective_km * sum(span.km for span in route.spans_of(link)))
    return min(_PARTING * (link.symbol_rate / 2 * link.pmd_ps_sqrt_km) ** 2 * km, 1)


def _crosstalk(link: Link) -> float:
    spacing, rolloff = link.spacing_hz / link.symbol_rate, max(link.rolloff, _LEAST_ROLLOFF)
    overlap = max(1 + rolloff - spacing, 0)
    f = spacing / 2 + overlap * _MIDPOINTS
    leak = overlap * np.mean(raised_cosine(f, rolloff) * raised_cosine(f - spacing, rolloff))
    apart_hz = abs(route.offsets_hz(link)[1:] - route.own_offset_hz(link))
    adjacent_w = np.sum(apart_hz < 1.5 * link.spacing_hz) * transmitter(link, 1).power_w
    # It lies in so narrow a band that runs scatter about its mean.
    return float(1.15 * leak * adjacent_w / link.power_w)


def bound(link: Link, removal: Removal, noise: bool = True) -> Bound:
    """Without `noise`, the error is held to the nonlinear noise alone."""
    left = max(noise * symbol_noise_variance(link), _LEAST_NOISE)
    errors, share = [0.0] * 3, 0.0
    if link.eta * route.powers_w(link).sum() > _LEAST_PHASE_RAD:
        kerr = _first_order(link, removal)
        unturned = _unturned(link)
        pmd = unturned + _LUMPED * removal.spm * kerr.spm * _own_parting(link)
        errors = [*_nonlinear(link, kerr, removal, noise), pmd]
        share = 1 - left / (left + kerr.spm + kerr.xpm)
        left += kerr.spm_left + max(kerr.xpm_left - unturned, 0)
    each = [*errors, _crosstalk(link)]
    db = 10 * math.log10(1 + sum(each) / left) + _ALLOWANCE_DB
    return Bound(link, removal, db, Cause(int(np.argmax(each))), share)
