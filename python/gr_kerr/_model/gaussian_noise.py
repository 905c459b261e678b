# SPDX-License-Identifier: GPL-3.0-or-later
"""The Gaussian-noise (GN) model in closed form: after EDC, SNR = P / (ASE + c P^3). Poggiolini, J.
Lightwave Technol. 30(24), 2012.

It is the form with flat spectra, and with spans that add in power. It takes the symbols for
Gaussian, so it is somewhat pessimistic for QAM, and it needs dispersion and a lossy span. Slope and
Raman tilt enter as in Semrau, Killey and Bayvel, J. Lightwave Technol. 37(9), 2019.

On a line of elements, the ASE that a channel has gathered adds to the power that makes nonlinear
noise. Near the best power that costs 0.02 dB at an SNR of 18 dB, and 0.2 dB at 7. Plain spans keep
the usual form, which leaves it out.
"""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from . import optics
from .elements import Fiber
from .link import Link, checked_link, power_map_of, symbol_noise_variance
from .power_map import Passage, PowerMap

_LEAST_SPAN_LOSS_NEPERS = (7 - 1e-9) * optics.NEPERS_PER_DB
_LEAST_BETA2_S2_KM = 1e-24
_MOST_ODD_SHARE = 0.25  # of the nonlinear noise, from spans that the model does not fit
_HARMLESS_SHARE = 0.047  # of the noise: 0.2 dB, which is about the model's own error
_TESTED = np.zeros(1, int)
_UNEQUALIZED = {
    "filter": "the filters' intersymbol interference",
    "pdl": "the PDL's crosstalk",
    "tilt": "the Raman tilt within the channel",
}


def _misfit(link: Link) -> str | None:
    """Why the link is not of the kind that the closed form was derived for."""
    if link.pulse != "rrc":
        return "the pulse is not rrc"
    counts = power_map_of(link).span_counts
    beta2 = {span: span.fiber.local_beta2_s2_km(span.grid.offset_hz) for span in counts}
    weights = {s: count * _span_interference(s, _TESTED).sum() for s, count in counts.items()}
    if not any(weights.values()):
        weights = dict(counts)
    allowed = _MOST_ODD_SHARE * sum(weights.values())
    if sum(weights[span] for span in counts if abs(beta2[span]) < _LEAST_BETA2_S2_KM) > allowed:
        return "the dispersion is under 1 ps^2/km"
    shallow = [s for s in counts if s.fiber.profile.depth_nepers < _LEAST_SPAN_LOSS_NEPERS]
    if sum(map(weights.__getitem__, shallow)) > allowed:
        return "spans lose under 7 dB"
    each = [count * span.fiber.km * beta2[span] for span, count in counts.items()]
    if abs(sum(each)) < sum(map(abs, each)) / 2:
        return "the route compensates its dispersion, so its spans do not add in power"
    return None


def applies_to(link: Link) -> bool:
    return _misfit(link) is None


def _decay_km(fiber: Fiber) -> float:
    """In a short span, of the Lorentzian with the true efficiency's peak and area."""
    if fiber.loss_nepers >= _LEAST_SPAN_LOSS_NEPERS:
        return 1 / fiber.alpha_per_km
    return fiber.effective_km / (1 + math.exp(-fiber.loss_nepers))


def _overlaps(fiber: Fiber, rad_km: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The mixing efficiency, integrated over each channel's islands. With no pump it is taken for a
    Lorentzian."""
    if fiber.gain_nepers:
        spreads = np.maximum(2 * fiber.km * rad_km, 1e-9)
        upper, lower = (fiber.profile.island(spreads * (offsets + edge)) for edge in (0.5, -0.5))
        return (upper - lower) / spreads
    spreads = np.maximum(_decay_km(fiber) * rad_km, 1e-9)
    upper, lower = (np.arcsinh(spreads * (offsets + edge)) for edge in (0.5, -0.5))
    return math.pi / 4 * (upper - lower) / spreads


def _span_interference(
    span: Passage, victims: np.ndarray, loads: np.ndarray | None = None
) -> np.ndarray:
    """Two rows, SPM and XPM: the noise on each of those channels, over its power. With `loads` it
    is summed over their rows, each of which multiplies the channels' powers."""
    grid, fiber = span.grid, span.element
    assert isinstance(fiber, Fiber)
    offsets_hz, rates = grid.offsets_hz, grid.symbol_rates
    own_hz, own_rates = offsets_hz[victims, None], rates[victims, None]
    beta2 = fiber.local_beta2_s2_km((offsets_hz + own_hz) / 2)
    rad_km = math.pi**2 * abs(beta2) * own_rates * rates
    apart = (offsets_hz - own_hz) / rates
    overlaps = _overlaps(fiber, rad_km, apart)
    if fiber.raman_per_w_km_thz:
        # To first order a tilted profile is a sum of exp(-alpha z) and exp(-2 alpha z), so its
        # efficiency is a sum of two Lorentzians. Their shares give it its true effective length.
        peaks = fiber.raman_gains(grid) ** 2
        overlaps = (
            (4 * peaks - 1) * overlaps + (1 - peaks) * _overlaps(fiber, rad_km / 2, apart)
        ) / 3
    # The Manakov equation's 8/9, squared and times 3/4, is the usual 16/27.
    strength = 2 if grid.signal.polarizations == 1 else 3 / 4
    kerr_rad_w = fiber.local_kerr_per_w_km(own_hz) * fiber.effective_km
    terms = strength * (kerr_rad_w * grid.powers_w) ** 2 * overlaps * own_rates / rates
    if loads is not None:
        terms = terms * (loads[:, victims].T @ loads**2)
    spm = terms[np.arange(len(victims)), victims]
    return np.array([spm, 2 * (terms.sum(axis=1) - spm)])


def _loads(powers: PowerMap) -> dict[Passage, np.ndarray]:
    """A row for each time through that fibre: each channel's power with the ASE in its band, over
    its power without."""
    grid, rows = powers.grid, defaultdict(list)
    per_density = grid.signal.polarizations * grid.symbol_rates / grid.powers_w
    load = np.ones(len(grid.channels))
    for each in powers.passages:
        if isinstance(each.element, Fiber):
            rows[each].append(load)
        load = load + each.ase_w_hz * per_density
    return {span: np.array(each) for span, each in rows.items()}


def spm_and_xpm(powers: PowerMap, victims: np.ndarray) -> np.ndarray:
    """Two rows: the nonlinear noise on each of those channels of the grid, over its power."""
    if powers.line.is_plain:
        each = (count * _span_interference(s, victims) for s, count in powers.span_counts.items())
    else:
        each = (_span_interference(s, victims, loads) for s, loads in _loads(powers).items())
    return sum(each, np.zeros((2, len(victims))))


def interference(link: Link) -> float:
    """The channel under test's nonlinear noise over its power."""
    return float(spm_and_xpm(power_map_of(link), _TESTED).sum())


def snr_db(link: Link) -> float:
    return -optics.decibels(symbol_noise_variance(link) + interference(link))


def unequalized_cost(link: Link) -> str | None:
    """What the line's linear distortion costs with no equaliser, in words, if it counts."""
    errors = power_map_of(link).unequalized
    noise = 10 ** (-snr_db(link) / 10) if any(errors.values()) else math.inf
    if (total := sum(errors.values())) <= max(_HARMLESS_SHARE * noise, 1e-6):
        return None
    causes = " and ".join(_UNEQUALIZED[kind] for kind in errors if errors[kind] > total / 10)
    return f"{causes}, which would alone limit the SNR to about {-optics.decibels(total):.0f} dB"


def diagnostics(link: Link) -> Iterator[str]:
    """Why the model's SNR may not be the link's."""
    if (cause := _misfit(link)) and link.eta:
        yield f"link: the Gaussian-noise model may be far off, as {cause}"
    if cost := unequalized_cost(link):
        yield f"route: the Gaussian-noise model leaves out {cost} with no equaliser"
    for end in filter(vars(link).get, ("transmitter", "front_end")):
        yield f"{end}: the Gaussian-noise model leaves out its distortion"


def gn_snr_db(link: Link) -> float:
    """The SNR in dB of `link`'s channel under test after EDC, by the Gaussian-noise (GN) model.

    It counts the ASE, the noise at the receiver and the nonlinear interference, with the channel
    plan, each fibre's true power, the slope and the Raman tilt. It warns of a link that the model
    was not derived for, and of filters, PDL and transceivers whose distortion it leaves out.
    """
    for diagnostic in diagnostics(checked_link(link)):
        warnings.warn(diagnostic, stacklevel=2)
    return snr_db(link)
