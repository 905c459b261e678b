# SPDX-License-Identifier: GPL-3.0-or-later
"""The demodulators (MFS, SS, MxM) and detectors (MD, TS, MAP) of the paper: Keykhosravi, Tavana,
Agrell and Durisi, IEEE Trans. Commun. 66(7), 2018. SS correlates with g exp(i eta s g^2) for each
level s. With two polarisations it does so on each, and _model/jones_levels.py has the levels."""

import math

import numpy as np

from .. import _checks, _native
from .._model.constellations import symmetry_rad
from .._model.levels import merge
from .._model.link import (
    Link,
    assumed_noise_variance,
    jones_levels_of,
    line_of,
    received,
    signal_of,
)
from .._model.sampling import warn_if_undersampled
from .._model.scope import require_paper_model
from .._model.signal import Signal
from . import rates
from .rings import ring_limits
from .wiring import chained

MAX_TEMPLATE_SAMPLES = 2**23  # levels times sps
SYMBOLS = _native.detector_output.symbols
_MOST_SHELLS = 512  # each is weighed against every other, which then takes a second
_WINDOW, _TEST_PHASES = 9, 64  # of MFS-PR


def output_kind(soft: bool) -> _native.detector_output:
    return _native.detector_output.llrs if soft else SYMBOLS


def checked_eta_scale(eta_scale: object) -> float:
    return _checks.real("eta_scale", eta_scale, 0, 100)


def _check_template_size(link: Link) -> None:
    if len(link.levels) * link.sps > MAX_TEMPLATE_SAMPLES:
        raise ValueError(
            f"sps: {link.sps} samples for each of {len(link.levels)} levels pass the limit of "
            f"{MAX_TEMPLATE_SAMPLES} table entries"
        )


def level_templates(link: Link, eta_scale: float = 1.0) -> np.ndarray:
    """g exp(i eta s g^2), one row a level."""
    require_paper_model(link, "link: a MAP or MxM block", takes_two_polarizations=True)
    eta = checked_eta_scale(eta_scale) * link.eta
    _check_template_size(link)
    warn_if_undersampled(link)
    return link.pulse_samples * np.exp(1j * eta * np.outer(link.levels, link.pulse_samples**2))


def correlators(link: Link, templates: np.ndarray) -> _native.map:
    """mean(y conj(template)) / sqrt(P), with P the received power of a polarisation. Two give
    their vectors in turn."""
    amplitude = np.sqrt(received(link).power_w / link.polarizations)
    bank = _native.correlator_bank(templates / (link.sps * amplitude), link.sps)
    return bank if link.polarizations == 1 else chained(_native.split_polarizations(link.sps), bank)


def mfs_demod(link: Link) -> _native.map:
    if signal_of(link).isolates_symbols:
        return correlators(link, link.pulse_samples)
    return rates.matched_filter(received(link))


def ss_demod(link: Link, eta_scale: float = 1.0) -> _native.map:
    templates = level_templates(link, eta_scale)
    basis = _small_basis(templates)
    if basis is None:
        return correlators(link, templates)
    expansion = _native.correlator_bank(templates @ basis.conj().T, len(basis), True)
    return chained(correlators(link, basis), expansion)


def _small_basis(templates: np.ndarray) -> np.ndarray | None:
    """Orthonormal rows that give the templates to single precision, if they save work."""
    levels, sps = templates.shape
    if levels < 24 or min(levels, sps) > 512:
        return None
    _, sizes, rows = np.linalg.svd(templates, full_matrices=False)
    rows = rows[: np.sum(sizes > 2e-8 * sizes[0])]
    is_folded = np.array_equal(templates, templates[:, ::-1])
    direct_rows, lanes = sps / (1 + is_folded), 8
    cost = direct_rows * lanes * math.ceil(len(rows) / lanes) + (len(rows) + 4) * levels
    if cost > 0.7 * direct_rows * levels:
        return None
    return (rows + rows[:, ::-1]) / 2 if is_folded else rows


def ss_demod_real(link: Link, eta_scale: float = 1.0) -> _native.map:
    """The paper's u: Re y on the sines, Re y on the cosines, then Im y on the same."""
    templates = level_templates(link, eta_scale)
    bank = correlators(link, np.concatenate([templates.imag, templates.real]))
    return chained(bank, _native.split_parts(2 * len(templates)))


def strongest(link: Link) -> _native.map:
    """ss_demod's vectors -> MxM's points."""
    if link.polarizations == 1:
        return _native.strongest(len(link.levels))
    count, levels = len(link.levels), jones_levels_of(link).levels
    pairs = np.divmod(np.unique(levels[..., 0] * count + levels[..., 1]), count)
    return _native.strongest_jones(count, np.column_stack(pairs))


def mxm_demod(link: Link, eta_scale: float = 1.0) -> _native.map:
    return chained(ss_demod(link, eta_scale), strongest(link))


def _test_phases_rad(range_rad: float, count: int) -> np.ndarray:
    return range_rad * (np.arange(count) - count // 2) / count


def _wrapped_range_rad(signal: Signal) -> float:
    """More than one period would give exact ties."""
    return min(symmetry_rad(signal.points), np.pi / 2)


def phase_recovery(
    signal: Signal, window: int = _WINDOW, test_phases: int = _TEST_PHASES, unwrap: bool = False
) -> _native.map:
    count = _checks.integer("test_phases", test_phases, 1, 4096)
    # Unwrapping needs all of one period.
    range_rad = symmetry_rad(signal.points) if unwrap else _wrapped_range_rad(signal)
    return _native.phase_search(
        signal.points,
        _test_phases_rad(range_rad, count),
        _checks.integer("window", window, 1, 4095),
        range_rad if unwrap else 0.0,
    )


def held_out_phase_recovery(link: Link) -> _native.map:
    """complex -> pairs: `phase_recovery`'s point, and that with the phase of its neighbours."""
    phases_rad = _test_phases_rad(_wrapped_range_rad(signal_of(link)), _TEST_PHASES)
    return _native.held_out_phase_search([*link.points], phases_rad.tolist(), _WINDOW)


def md_detector(signal: Signal) -> _native.map:
    return _native.nearest_detector(signal.points)


def _jones_two_stage(link: Link) -> _native.map:
    rings = signal_of(link).rings
    shells = merge(
        np.add.outer(rings.values, rings.values), np.outer(rings.probabilities, rings.probabilities)
    )
    if len(shells.values) > _MOST_SHELLS:
        raise ValueError(
            f"polarizations, constellation: together they give {len(shells.values)} powers of a "
            f"pair of symbols, and the two-stage detector takes at most {_MOST_SHELLS}; use a "
            "constellation with fewer rings"
        )
    variance = assumed_noise_variance(link)
    limits = ring_limits(np.sqrt(shells.values), shells.probabilities, variance, 2)
    inner, outer = (each[shells.members] for each in limits)
    return _native.jones_two_stage(link.points, rings.members, inner, outer)


def ts_detector(link: Link, pairs: bool = False) -> _native.map:
    if pairs and link.polarizations == 2:
        return _jones_two_stage(link)
    rings = signal_of(link).rings
    inner, outer = ring_limits(link.rings, rings.probabilities, assumed_noise_variance(link))
    return _native.nearest_detector(link.points, inner[rings.members], outer[rings.members])


def hypotheses(link: Link) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The symbol, level and log-probability of each pair that can occur."""
    require_paper_model(link, "link: a MAP detector")
    given_symbol = link.level_probabilities[signal_of(link).rings.members]
    joint = link.probabilities[:, None] * given_symbol
    symbols, levels = np.nonzero(joint)
    return symbols, levels, np.log(joint[symbols, levels])


def matched_filter_gains(link: Link, eta_scale: float = 1.0) -> np.ndarray:
    """What the matched filter makes of a unit symbol at each level."""
    return (level_templates(link, eta_scale) * link.pulse_samples).mean(axis=1)


def _jones_detector(
    link: Link, gains: np.ndarray | None, output: _native.detector_output
) -> _native.map:
    """It weighs X's and Y's symbols together: on the matched filter, given its `gains`, or else on
    the levels' correlators."""
    require_paper_model(link, "link: a MAP detector", takes_two_polarizations=True)
    watts, orbits, pair_log_priors, columns, means, log_priors = jones_levels_of(link)
    if gains is not None:
        means, columns, guide = means * gains[columns, None], np.zeros_like(columns), np.ones(1)
    else:  # each template's correlation with that of the middle level
        power, offsets_w = link.pulse_samples**2, watts - (watts[0] + watts[-1]) / 2
        _check_template_size(link)
        guide = np.exp(1j * link.eta * np.outer(offsets_w, power)) @ power / link.sps
    if np.array_equal(columns[..., 0], columns[..., 1]):  # one term then does for both
        means, columns = means.sum(axis=-2), columns[..., 0]
    return _native.jones_detector(
        guide,
        len(link.points),
        orbits,
        pair_log_priors,
        columns,
        means,
        np.tile(log_priors, len(orbits)),
        assumed_noise_variance(link),
        output,
    )


def mfs_map_detector(
    link: Link, eta_scale: float = 1.0, output: _native.detector_output = SYMBOLS
) -> _native.map:
    if link.polarizations == 2:
        return _jones_detector(link, matched_filter_gains(link, eta_scale), output)
    symbols, levels, log_priors = hypotheses(link)
    means = link.points[symbols] * matched_filter_gains(link, eta_scale)[levels]
    variance = assumed_noise_variance(link)
    return _native.hypothesis_detector(
        1, len(link.points), symbols, np.zeros_like(levels), means, log_priors, variance, output
    )


def ss_map_detector(link: Link, output: _native.detector_output = SYMBOLS) -> _native.map:
    if link.polarizations == 2:
        return _jones_detector(link, None, output)
    symbols, levels, log_priors = hypotheses(link)
    means, variance = link.points[symbols], assumed_noise_variance(link)
    return _native.hypothesis_detector(
        len(link.levels), len(link.points), symbols, levels, means, log_priors, variance, output
    )


def search_window(link: Link) -> int:
    """Noise asks for a long one and lasers for a short one, so the best grows as sigma does."""
    # Dense points have false peaks, and dispersion adds distortion that sigma leaves out.
    least = 16 if len(link.points) > 16 or line_of(link).is_dispersive else 8
    return 2 * int(np.clip(round(170 * math.sqrt(assumed_noise_variance(link))), least, 64)) + 1


def ss_phase_search(link: Link, payload_symbols: int = 0) -> _native.map:
    """ss_demod's vectors -> the same, less the phase that SS-MAP finds likeliest."""
    symbols, levels, log_priors = hypotheses(link)
    means, variance = link.points[symbols], assumed_noise_variance(link)
    folds = signal_of(link).symmetry_folds
    # The kernel tries the half and quarter turns of each hypothesis itself.
    orbits = np.round(abs(means) * np.exp(1j * math.gcd(folds, 4) * np.angle(means)), 5)
    likeliest_first = np.argsort(-log_priors, kind="stable")
    keys = np.column_stack([levels, orbits.real, orbits.imag])[likeliest_first] + 0.0
    kept = likeliest_first[np.unique(keys, axis=0, return_index=True)[1]]
    # A score's floor lies beyond the noise, and beyond any distortion that leaves symbols legible.
    gaps = abs(link.points[:, None] - link.points)
    depth = max(12 * variance, gaps[gaps > 0].min(initial=2) ** 2 / 2)
    return _native.likelihood_search(
        len(link.levels),
        levels[kept],
        2 * means[kept].conj() / depth,
        (variance * log_priors - abs(means) ** 2)[kept] / depth,
        folds,
        32 * math.ceil(8 / folds),  # at least 256 a turn; half as many doubled the SER at 8 dBm
        search_window(link),
        payload_symbols,
    )


def gaussian_detector(
    signal: Signal, variance: float, output: _native.detector_output
) -> _native.map:
    """complex -> MAP decisions, for points in circular Gaussian noise."""
    (symbols,) = np.nonzero(signal.probabilities)
    tables = np.zeros_like(symbols), signal.points[symbols], np.log(signal.probabilities[symbols])
    return _native.hypothesis_detector(1, len(signal.points), symbols, *tables, variance, output)
