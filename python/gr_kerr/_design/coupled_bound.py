# SPDX-License-Identifier: GPL-3.0-or-later
"""How far the coupled channel's SNR could be from the split-step channel's.

It is the noise that one has and the other lacks, taken high, over the noise that both leave after
the receiver, taken low. Every noise here is over the power of the channel under test (CUT).
"""

import enum
import math
from typing import NamedTuple

import numpy as np

from .._model.budget import Budget
from .._model.power_map import Passage, PowerMap
from .._model.pulses import LEAST_ROLLOFF, raised_cosine
from .._model.signal import Signal
from .coupled_mixing import Kept, mixing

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
_LUMPED = 0.05  # and the CUT passes them between the spans
_UNCANCELLED = 0.4  # of the XPM that carrier recovery leaves; +xpm leaves 0.6 of it on c-band
_MOST_MIXED = 0.25  # of the power; with more, the orders no longer fall off
_MOST_IN_STEP = 0.5  # nor with this much SPM and XPM that no dispersion averages
# For its own steps, and for two runs' different noise: 1.5 deviations at 32,768 symbols.
_ALLOWANCE_DB = 0.05
# Two frequencies' polarisations part by this many rad^2 a km, for 1 Hz and 1 ps/sqrt(km).
_PARTING = (2e-12 * math.pi) ** 2 * math.pi / 8
_MIDPOINTS = (np.arange(64) + 0.5) / 64 - 0.5
_LEAST_PHASE_RAD = 1e-9  # of all channels together; with less, the fibre is linear
_LEAST_NOISE = 1e-5  # the pulse's own ISI and the steps' error are near this


class Cause(enum.Enum):
    MIXING, SPREADING, PMD, CROSSTALK = range(4)


class Removal(NamedTuple):
    """What a receiver takes out of the nonlinear noise, which leaves the error a larger share."""

    spm: bool
    slow_phase: bool
    xpm: bool = False  # its polarisation noise and faster phase noise too


class Bound(NamedTuple):
    power_dbm: float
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
    folded: float  # back into the CUT's band, by the working rate


def _excess_kurtosis(signal: Signal) -> float:
    return float(signal.probabilities @ abs(signal.points) ** 4 - 2)


def _strongest(powers: PowerMap) -> Passage:
    return max(powers.span_counts, key=lambda span: span.kerr_rad_w)


def _squared_gains(powers: PowerMap) -> np.ndarray:
    """Of each channel's Kerr phase, by a fibre's Raman tilt and its level against the CUT's."""
    spans, strongest = powers.span_counts, _strongest(powers)
    levels = [np.exp(2 * (span.before.nepers - span.before.nepers[0])) for span in spans]
    weights = [count * span.kerr_rad_w**2 for span, count in spans.items()]
    return strongest.fiber.raman_gains(strongest.grid) ** 2 * np.average(levels, 0, weights)


def _first_order(powers: PowerMap, removal: Removal) -> _Kerr:
    grid = powers.grid
    parts, rising = mixing(grid, powers.spans), grid.rising
    signal, tested_w, other_w = grid.signal, grid.power_w, grid.transmitter(1).power_w
    is_tested = rising == 0
    gains = _squared_gains(powers)[rising] * (2 if signal.polarizations == 1 else 3 / 4)
    weights = gains * np.where(is_tested, 1, 2) * grid.powers_w[rising] ** 2
    excess = {each: _excess_kurtosis(each) for each in {*grid.signals, grid.transmitter(1).signal}}
    kurtoses = np.array([excess[each] for each in grid.signals])[rising]
    kurtoses *= 1 if signal.polarizations == 1 else 5 / 6

    def real(kept: Kept) -> np.ndarray:
        return weights * (kept.gaussian + kurtoses * kept.by_kurtosis)

    gaussian, left = weights * parts.kept.gaussian, real(parts.kept)
    left -= removal.slow_phase * real(parts.slow_phase)
    spm, uncorrected_spm = gaussian[is_tested].sum(), max(left[is_tested].sum(), 0)
    # Either of SPM's two plain waves may share the conjugate's symbol, so the share counts twice.
    spm_left = 0 if removal.spm or not spm else uncorrected_spm * min(uncorrected_spm / spm, 1)

    pairs_w2 = np.array([other_w**2, other_w * tested_w, tested_w**2])
    signals, with_noise, scatter = parts.left_out
    products = signals @ gains @ pairs_w2 * other_w / tested_w
    # The clocks are in step, so all channels' mean power ripples together by this much, and peaks
    # where the symbols are. The products gain 3 times its square, and more if little else varies.
    ripple = 2 * max(each.rolloff for each in excess) / math.pi
    peaked = 1 + max(*excess.values(), 0)
    *moved, spilt = with_noise @ gains * pairs_w2 * peaked
    # Only fast beats fold, and walk-off takes those from XPM first.
    unwalked = weights @ np.minimum(parts.kept.gaussian / parts.kept.gaussian[is_tested], 1) ** 2
    return _Kerr(
        spm_left,
        max(left[~is_tested].sum(), 0),
        spm * peaked,
        gaussian[~is_tested].sum() * peaked,
        products * (1.1 + 2 * scatter + 8 * ripple**2) * peaked,
        sum(moved),
        spilt,
        parts.folded * unwalked * peaked,
    )


def _noise_in_the_fibre(powers: PowerMap) -> float:
    """The ASE in a symbol rate that the spans carry, weighted by their Kerr phase: the CUT's, or
    the band's mean if that is more. Of a pump's own, half is counted."""
    grid, spans = powers.grid, powers.spans
    levels = np.exp([span.before.nepers - span.before.nepers[0] for span in spans])
    each = powers.ase_before_w_hz * levels + [[span.ase_w_hz[0] / 2] for span in spans]
    densities = np.maximum(each[:, 0], each.mean(axis=1))
    density = np.average(densities, weights=[span.kerr_rad_w for span in spans])
    return float(density * grid.signal.symbol_rate * grid.signal.polarizations / grid.power_w)


def _nonlinear(powers: PowerMap, kerr: _Kerr, removal: Removal, noise: bool) -> tuple[float, float]:
    """The errors that are `MIXING` and `SPREADING`. Infinite where no bound can be given."""
    grid, signal, ase = powers.grid, powers.grid.signal, noise * _noise_in_the_fibre(powers)
    # The ASE over the signals' power, in a band that holds their first products.
    band = 2.5 * max(3, (grid.spread_hz + grid.widths_hz.max()) / signal.symbol_rate)
    whole = ase * band * grid.power_w / grid.powers_w.sum()
    lost = kerr.moved + kerr.spilt
    noisy = _NOISE_ON_NOISE * (lost + kerr.spm + kerr.xpm) * ase * whole * (1 + whole / 3)
    undispersed = (4 / 3 if signal.polarizations == 1 else 1 / 2) * (
        powers.kerr_rad_w * grid.power_w
    ) ** 2
    in_step = min(kerr.spm / undispersed, 1)
    mixed = kerr.mixing + 3 * ase * lost + noisy
    # Two channels make no product on either, so these are then the first terms.
    back = _REMIXED * kerr.moved + _REMIXED_WITH_SPM * kerr.spilt
    mixed += kerr.moved * (back + _CROSSED * math.sqrt(kerr.xpm_left))
    their_spm = kerr.spm * (grid.powers_w[1:].max(initial=0) / grid.power_w) ** 2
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


def _unturned(powers: PowerMap) -> float:
    """The error in XPolM, which is a quarter of XPM. With any PMD, the coupled channel turns the
    CUT's polarisation against the neighbours' after each span, so its spans add in power. The fibre
    turns it gradually, which may be sooner or later than that."""
    grid, strongest = powers.grid, _strongest(powers)
    signal, span = grid.signal, strongest.fiber
    if not (span.pmd_ps_sqrt_km and grid.interferers):
        return 0.0
    apart_hz = grid.offsets_hz[grid.rising] - grid.offset_hz
    like_it = sum(each.kerr_rad_w**2 for each in powers.spans) / strongest.kerr_rad_w**2
    in_field = mixing(grid, powers.spans).kept.gaussian
    in_power = like_it * mixing(grid, [strongest]).kept.gaussian
    beta2 = span.local_beta2_s2_km(grid.offset_hz + apart_hz / 2)
    walked = abs(2 * np.pi * beta2 * apart_hz) * signal.symbol_rate * span.effective_km
    # Over the length in which XPM adds in field.
    parted = _PARTING * (apart_hz * span.pmd_ps_sqrt_km) ** 2 * span.effective_km / (1 + 3 * walked)
    others_w2 = (apart_hz != 0) * grid.powers_w[grid.rising] ** 2
    error = _IN_POWER * abs((in_field - in_power) @ others_w2)
    error += _UNTURNED * (in_power * parted / (1 + parted)) @ others_w2
    return float(3 / 8 * error)


def _spm_parting(powers: PowerMap) -> float:
    """Back-propagation leaves SPM as the square of how far the CUT's polarisations have
    parted. This is how much one more effective length adds to that."""
    signal, span = powers.grid.signal, _strongest(powers).fiber
    km = math.sqrt(span.effective_km * sum(each.km for each in powers.line.fibers))
    return min(_PARTING * (signal.symbol_rate / 2 * span.pmd_ps_sqrt_km) ** 2 * km, 1)


def _crosstalk(powers: PowerMap) -> float:
    """From the two adjacent channels, at their powers at the line's end."""
    grid, leak = powers.grid.at_levels(powers.end.nepers), 0.0
    rate, rolloff = grid.signal.symbol_rate, max(grid.signal.rolloff, LEAST_ROLLOFF)
    for channel in grid.rising[max(grid.place - 1, 0) : grid.place + 2]:
        other, other_w = grid.transmitter(channel)
        apart, ratio = (
            abs(grid.offsets_hz[channel] - grid.offset_hz) / rate,
            other.symbol_rate / rate,
        )
        other_rolloff, top = max(other.rolloff, LEAST_ROLLOFF), (1 + rolloff) / 2
        overlap = max(top + ratio * (1 + other_rolloff) / 2 - apart, 0) * bool(channel)
        f = top - overlap * (0.5 - _MIDPOINTS)
        both = raised_cosine(f, rolloff) * raised_cosine((f - apart) / ratio, other_rolloff)
        leak += overlap * np.mean(both) * other_w / ratio
    # It lies in so narrow a band that runs scatter about its mean.
    return float(1.15 * leak / grid.power_w)


def bound(budget: Budget, removal: Removal, noise: bool = True) -> Bound:
    """Without `noise`, the error is held to the nonlinear noise alone."""
    grid, powers = budget.grid, budget.power_map
    left = max(noise * budget.symbol_variance, _LEAST_NOISE)
    errors, share = [0.0] * 3, 0.0
    if powers.kerr_rad_w * grid.powers_w.sum() > _LEAST_PHASE_RAD:
        kerr = _first_order(powers, removal)
        unturned = _unturned(powers)
        pmd = unturned + _LUMPED * removal.spm * kerr.spm * _spm_parting(powers)
        errors = [*_nonlinear(powers, kerr, removal, noise), pmd]
        share = 1 - left / (left + kerr.spm + kerr.xpm)
        left += kerr.spm_left + max(kerr.xpm_left - unturned, 0) * (
            _UNCANCELLED if removal.xpm else 1
        )
    each = [*errors, _crosstalk(powers)]
    db = 10 * math.log10(1 + sum(each) / left) + _ALLOWANCE_DB
    return Bound(grid.power_dbm, removal, db, Cause(int(np.argmax(each))), share)
