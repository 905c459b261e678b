# SPDX-License-Identifier: GPL-3.0-or-later
"""The Gaussian-noise (GN) model in closed form: after EDC, SNR = P / (ASE + c P^3). Poggiolini, J.
Lightwave Technol. 30(24), 2012.

It is the form with flat spectra, and with spans that add in power. It takes the symbols for
Gaussian, so it is somewhat pessimistic for QAM, and it needs dispersion and a lossy span. Slope and
Raman tilt enter as in Semrau, Killey and Bayvel, J. Lightwave Technol. 37(9), 2019.
"""

import math
import warnings

import numpy as np

from . import optics
from .elements import Fiber
from .grid import Grid
from .link import Link, checked_link, grid_of, line_of, symbol_noise_variance

_LEAST_SPAN_LOSS_DB = 7 - 1e-9
_LEAST_BETA2_S2_KM = 1e-24
_MOST_ODD_SHARE = 0.25  # of the nonlinear noise, from spans that the model does not fit


def _misfit(link: Link) -> str | None:
    """Why the link is not of the kind that the closed form was derived for."""
    if link.pulse != "rrc":
        return "the pulse is not rrc"
    counts, grid = line_of(link).fiber_counts, grid_of(link)
    beta2 = {span: span.local_beta2_s2_km(grid.offset_hz) for span in counts}
    weights = {span: count * _span_interference(grid, span) for span, count in counts.items()}
    if not any(weights.values()):
        weights = dict(counts)
    allowed = _MOST_ODD_SHARE * sum(weights.values())
    if sum(weights[span] for span in counts if abs(beta2[span]) < _LEAST_BETA2_S2_KM) > allowed:
        return "the dispersion is under 1 ps^2/km"
    if sum(weights[span] for span in counts if span.loss_db < _LEAST_SPAN_LOSS_DB) > allowed:
        return "spans lose under 7 dB"
    each = [count * span.km * beta2[span] for span, count in counts.items()]
    if abs(sum(each)) < sum(map(abs, each)) / 2:
        return "the route compensates its dispersion, so its spans do not add in power"
    return None


def applies_to(link: Link) -> bool:
    return _misfit(link) is None


def _overlaps(spreads: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """A Lorentzian mixing efficiency, integrated over each channel's islands."""
    spreads = np.maximum(spreads, 1e-9)
    upper, lower = (np.arcsinh(spreads * (offsets + edge)) for edge in (0.5, -0.5))
    return math.pi / 4 * (upper - lower) / spreads


def _span_interference(grid: Grid, span: Fiber) -> float:
    offsets_hz, signal = grid.offsets_hz, grid.signal
    if span.loss_db >= _LEAST_SPAN_LOSS_DB:
        decay_km = 1 / span.alpha_per_km
    else:  # the Lorentzian with the true efficiency's peak and area
        decay_km = span.effective_km / (1 + math.exp(-span.loss_nepers))
    beta2 = span.local_beta2_s2_km((offsets_hz + offsets_hz[0]) / 2)
    spreads = math.pi**2 * decay_km * abs(beta2) * signal.symbol_rate**2
    apart = (offsets_hz - offsets_hz[0]) / signal.symbol_rate
    # To first order a tilted profile is a sum of exp(-alpha z) and exp(-2 alpha z), so its
    # efficiency is a sum of two Lorentzians. Their shares give it its true effective length.
    peaks = span.raman_gains(grid) ** 2
    slow, fast = _overlaps(spreads, apart), _overlaps(spreads / 2, apart)
    overlaps = ((4 * peaks - 1) * slow + (1 - peaks) * fast) / 3
    weights = 2 * grid.powers_w**2
    weights[0] /= 2
    # The Manakov equation's 8/9, squared and times 3/4, is the usual 16/27.
    strength = (2 if signal.polarizations == 1 else 3 / 4) * span.kerr_rad_w**2
    return float(strength * (weights @ overlaps))


def interference(link: Link) -> float:
    """The channel under test's nonlinear noise over its power."""
    counts, grid = line_of(link).fiber_counts, grid_of(link)
    return sum(count * _span_interference(grid, span) for span, count in counts.items())


def snr_db(link: Link) -> float:
    return -optics.decibels(symbol_noise_variance(link) + interference(link))


def gn_snr_db(link: Link) -> float:
    """The SNR in dB of `link`'s channel under test after EDC, by the Gaussian-noise (GN) model.

    It counts the ASE, the noise at the receiver and the nonlinear interference, with the channel's
    place, the route, the slope and the Raman tilt. It warns of a link that the model was not
    derived for.
    """
    if (cause := _misfit(checked_link(link))) and link.eta:
        warnings.warn(f"link: the Gaussian-noise model may be far off, as {cause}", stacklevel=2)
    return snr_db(link)
