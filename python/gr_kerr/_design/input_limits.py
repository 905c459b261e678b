# SPDX-License-Identifier: GPL-3.0-or-later
"""How far a block's input may differ from the link's own signal before the block warns.

The limits are one-sided: steps that serve a signal also serve a weaker or a narrower one. But
they overstate the weak products of distant frequencies, which a hole in the spectrum lays bare.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .. import _native
from .._model.grid import Transmitter
from .._model.link import Link, budget_of, grid_of, line_of, power_map_of
from .._model.pulses import raised_cosine
from .._model.signal import Signal
from . import transmitter_end
from .split_step import Stepping, needs_steps

Limits = list[_native.input_limits]  # one for each input, or none

_CHANCE = 1e-9  # that the link's own signal breaks a limit in one window; a flowgraph has millions
# The steps' error goes as the mean cube of the power over its mean, and they have 3 dB to spare.
_POWER_MARGIN = 1.5  # adds 3.5 dB of error
_CUBED_MARGIN = 3  # adds 4.8 dB
_WIDTH_MARGIN = 1.1  # the error goes as up to the eighth power of the width, so 3.3 dB
_STRAY_SHARE = 0.01  # of the power, beyond that width; an earlier fibre puts some there
# A lone channel may skip the multiplexer if that would pass this much of it. A rectangular pulse
# was then off by up to -44 dB with 95 % passed, and by -37 dB with 86 %.
_BARELY_FILTERED = 0.9
_SCALE_MARGIN = 4  # where no steps depend on the power, only a plain mistake is worth a warning
_EARLIER_LINKS = 4  # a fibre may follow others, so this many times its own ASE is no fault
_SEGMENT_SYMBOLS = 512  # a tone then stands out with 6 % of a channel's power
# A hole is a cell, a quarter of a symbol rate wide, that is 13 dB too weak, between flanks within
# 10 dB of the top. With 100 symbols a cell sums 25 exponentials, and falls under a tenth of its
# mean, which allows for a top twice too high, once in 1e16.
_CELL_RATES, _HOLE_DEPTH, _FLANK_SHARE, _HOLE_SYMBOLS = 0.25, 0.05, 0.1, 100
_MOST_BINS = 2**17
_COST_STEPS = 300  # a window costs about 6 steps, so judging one for every 300 steps costs 2 %
_SCALE_WINDOW, _SCALE_RESTS = 4096, 255  # the memoryless channel is no slower than the meter

_RESCALE = "The field is in sqrt(W): scale it, or set power_dbm to what you launch"
_GIVE_STEPS = (
    "The steps were chosen for that signal, so the output may be wrong. Give steps, and double "
    "them until it settles; optics.fiber chooses its own for any signal"
)


class _Input(NamedTuple):
    """What one input is meant to carry."""

    link: Link
    channels: dict[int, float]  # each one's carrier, in Hz
    is_filtered: bool = False  # by the multiplexer
    gain: float = 1.0  # of the power, since the launch

    @property
    def senders(self) -> list[Transmitter]:
        launched = map(grid_of(self.link).transmitter, self.channels)
        return [Transmitter(signal, self.gain * power_w) for signal, power_w in launched]

    @property
    def formats(self) -> set[Signal]:
        return {sender.signal for sender in self.senders}

    @property
    def carrier_share(self) -> float:
        """A constellation's mean makes lines, at the multiples of the symbol rate."""
        return max(abs(each.points @ each.probabilities) ** 2 for each in self.formats)

    @property
    def power_w(self) -> float:
        """Pulses that overlap add in phase in those lines."""
        excess = max(np.mean(self.rows.sum(axis=0) ** 2) - 1, 0)
        return sum(sender.power_w for sender in self.senders) * (1 + self.carrier_share * excess)

    @property
    def dbm(self) -> str:
        return f"{round(10 * math.log10(1e3 * self.power_w), 1) + 0:.1f} dBm"

    @property
    def rows(self) -> np.ndarray:
        """The pulse, a symbol period in each row."""
        return self.link.pulse_samples.reshape(-1, self.link.sps)


def _band(link: Link) -> _Input:
    return _Input(link, dict(enumerate(grid_of(link).offsets_hz.tolist())), is_filtered=True)


def _energies(signal: Signal) -> tuple[np.ndarray, np.ndarray]:
    """Of the points that are ever sent, and their probabilities."""
    is_sent = signal.probabilities > 0
    return abs(signal.points[is_sent]) ** 2, signal.probabilities[is_sent]


def _spare_symbols(signal: Signal, margin: float) -> float:
    """The energy of n symbols, for any n, is under n `margin` plus this, but for `_CHANCE`.

    That is Chernoff's bound, at the steepest slope s for which E exp(s energy) <= exp(s margin).
    """
    energies, probabilities = _energies(signal)
    slopes = np.geomspace(1e-9, 100, 100)
    holds = special.logsumexp(np.outer(slopes, energies - margin), 1, probabilities) <= 0
    return -math.log(_CHANCE) / slopes[holds].max(initial=slopes[0])


def _peak_w(meant: _Input) -> float:
    """What no symbols can pass, or where many overlap, what a Gaussian field seldom does."""
    rows, pols = meant.rows, meant.link.polarizations
    points_w = [power_w * _energies(signal)[0].max() for signal, power_w in meant.senders]
    in_phase_w = (np.sqrt(points_w).sum() * abs(rows).sum(axis=0).max()) ** 2
    gaussian_w = special.gammainccinv(pols, _CHANCE) / pols * meant.power_w
    return min(in_phase_w, max(gaussian_w, *points_w) * (rows**2).sum(axis=0).max())


def _spare_w_symbols(meant: _Input, margin: float) -> float:
    spare = max(_spare_symbols(signal, margin) for signal in meant.formats)
    slowness = meant.link.symbol_rate / min(signal.symbol_rate for signal in meant.formats)
    return max(slowness, 1) * (
        spare * meant.power_w + _peak_w(meant)
    )  # an array may end within a symbol


def _cubed_ratio(meant: _Input) -> float:
    """The mean cube of the power, over the cube of its mean. Dispersion and neighbours each make
    the field Gaussian, which has 6, or 3 with two polarisations."""
    gaussian = 6 / meant.link.polarizations
    points = max(np.dot(e**3, p) for e, p in map(_energies, meant.formats))
    envelope = np.mean((meant.rows**2).sum(axis=0) ** 3)
    if len(meant.channels) == 1 and len(meant.rows) == 1:
        return max(gaussian, points * envelope)
    return max(gaussian, points) * envelope


def _pulse_shares(link: Link, signal: Signal, bins: int) -> np.ndarray:
    """Of one channel's power, in each bin."""
    if (signal.symbol_rate, signal.rolloff) != (link.symbol_rate, link.rolloff):
        cycles = np.fft.fftfreq(bins, signal.symbol_rate / link.sample_rate)
        return raised_cosine(cycles, signal.rolloff) / raised_cosine(cycles, signal.rolloff).sum()
    finer = math.ceil(len(link.pulse_samples) / bins)
    power = abs(np.fft.fft(link.pulse_samples, finer * bins)) ** 2
    return np.roll(power, finer // 2).reshape(bins, finer).sum(axis=1) / power.sum()


def _spectrum_w(meant: _Input, pulse_shares: list[np.ndarray], bins: int) -> np.ndarray:
    """The power of all its channels, in each FFT bin."""
    link, band_w = meant.link, np.zeros(bins)
    hz, carrier_share = np.fft.fftfreq(bins, 1 / link.sample_rate), meant.carrier_share
    harmonics = np.rint(np.arange(link.sps) * bins / link.sps).astype(int) % bins
    channels = zip(meant.senders, meant.channels.items(), pulse_shares, strict=True)
    for sender, (channel, carrier_hz), shares in channels:
        lines = np.bincount(harmonics, shares[harmonics], bins) * bins / link.sps
        shares = shares + carrier_share * lines
        passed = shares * (abs(hz) <= grid_of(link).widths_hz[channel] / 2)
        if meant.is_filtered and (
            link.interferers or passed.sum() < _BARELY_FILTERED * shares.sum()
        ):
            shares = passed
        band_w += sender.power_w * np.roll(shares, round(carrier_hz / hz[1]))
    return band_w


def _power_beyond_w(band_w: np.ndarray) -> np.ndarray:
    """The power at or beyond each FFT bin, on both sides of 0."""
    places = np.arange(len(band_w))
    folded_w = np.bincount(np.minimum(places, len(band_w) - places), band_w)
    return np.cumsum(folded_w[::-1])[::-1]


def _least_cells(meant: _Input, band_w: np.ndarray, cell_bins: int) -> np.ndarray:
    """0 on the skirts; and all 0 if a carrier's line counts, as it may fall in either of two."""
    cells = np.bincount(np.arange(len(band_w)) // cell_bins, np.fft.fftshift(band_w))
    cells /= cells.max()
    return _HOLE_DEPTH * cells * (cells > _FLANK_SHARE) * (meant.carrier_share < _CELL_RATES / 4)


def _shape_limits(meant: _Input, bins: int) -> _native.shape_limits:
    link, senders, power_w = meant.link, meant.senders, meant.power_w
    ideal = {signal: _pulse_shares(link, signal, bins) for signal in meant.formats}
    shares = [ideal[sender.signal] for sender in senders]
    if link.transmitter and 0 in meant.channels:  # which comes first
        shares[0] = transmitter_end.power_shares(link, bins)
    beyond_w = _power_beyond_w(band_w := _spectrum_w(meant, shares, bins))
    cell_bins = math.ceil(_CELL_RATES * bins / link.sps)
    reach_hz = np.count_nonzero(beyond_w >= _STRAY_SHARE * beyond_w[0]) * link.sample_rate / bins
    # A bin of random symbols is at worst exponential.
    line_share = math.log(bins / _CHANCE) * max(each.max() for each in shares)
    if meant.is_filtered:  # which leaves less power to share
        line_share *= max(power_w / beyond_w[0], 1)
    line_share += 2 * meant.carrier_share
    # A laser's Lorentzian line has linewidth / (pi f) of its power further than f from its centre.
    wings = link.linewidth_hz / (math.pi * (_WIDTH_MARGIN - 1) * link.symbol_rate / 2)
    # A tenth is Fourier's uncertainty for 10 symbols, and the power of so few may lie anywhere.
    spare_symbols = 1 / (_WIDTH_MARGIN - 1)
    cubed_ratio, pulse = _cubed_ratio(meant), abs(link.pulse_samples)
    peak_samples = np.sum((pulse / pulse.max()) ** 6) / len(senders)  # channels beat faster
    return _native.shape_limits(
        sample_rate=link.sample_rate,
        power=power_w,
        white_power=_EARLIER_LINKS
        * budget_of(link).ase_w_hz
        * link.sample_rate
        * link.polarizations,
        cubed_ratio=cubed_ratio,
        cubed_margin=_CUBED_MARGIN,
        spare_cubes=_peak_w(meant) ** 3 * peak_samples,
        peak_complaint="input {input} has peaks of {peak_dbm} dBm, where the link's signal has a "
        f"mean of {meant.dbm} and seldom passes that by "
        f"{10 * math.log10(2 * math.sqrt(cubed_ratio)):.0f} dB. {_GIVE_STEPS}",
        line_share=line_share,
        channel_power=max(sender.power_w for sender in senders),
        line_complaint="input {input} has {line_percent} % of its power in a spectral line at "
        "{line_ghz} GHz, where the link's signal is random symbols that spread over "
        f"+-{reach_hz / 1e9:.1f} GHz. {_GIVE_STEPS}",
        # Twice the mean, as a spectrum's far skirts hold few independent bins.
        power_beyond=(
            2 * beyond_w[(np.arange(len(beyond_w)) / _WIDTH_MARGIN).astype(int)]
        ).tolist(),
        stray_power=(_STRAY_SHARE + wings) * power_w,
        spare_samples=spare_symbols * link.sps,
        # A unit step has 1 / (2 pi^2 f) of energy further than f away, and two may add in phase.
        end_leakage=1 / (math.pi**2 * (1 - 1 / _WIDTH_MARGIN)),
        width_complaint="input {input} has a spectrum that reaches +-{reach_ghz} GHz, with more "
        "power beyond +-{edge_ghz} GHz than the link's signal, which has 99 % of its power within "
        f"+-{reach_hz / 1e9:.1f} GHz. {_GIVE_STEPS}",
        cell_bins=cell_bins,
        least_cells=_least_cells(meant, band_w, cell_bins).tolist(),
        flank_share=_FLANK_SHARE,
        hole_samples=_HOLE_SYMBOLS * link.sps,
        hole_complaint="input {input} has a hole in its spectrum at {hole_ghz} GHz, where the "
        f"link's signal has no hole, so weak mixing products show. {_GIVE_STEPS}",
    )


def _too_strong(meant: _Input, consequence: str) -> str:
    return (
        "input {input} has a mean power of {mean_dbm} dBm, where the link's signal has "
        f"{meant.dbm}. {consequence}{_RESCALE}"
    )


def _for_steps(meant: _Input, steps: float) -> _native.input_limits:
    """For a kernel that takes so many steps, chosen for that signal, for each input sample."""
    link = meant.link
    bins = min(_SEGMENT_SYMBOLS * link.sps, _MOST_BINS)
    power = _native.power_limit(
        _POWER_MARGIN * meant.power_w,
        _spare_w_symbols(meant, _POWER_MARGIN) * link.sps,
        _too_strong(meant, "The steps were chosen for that, so the output may be wrong. "),
    )
    rests, shape = int(_COST_STEPS / steps), _shape_limits(meant, bins)
    return _native.input_limits(link.polarizations, link.sps, 2 * bins, rests, power, shape)


def _for_scale(meant: _Input, sps: int) -> _native.input_limits:
    """For a kernel that suits any waveform, and only needs it in the right unit."""
    link = meant.link
    noise_w = meant.gain * budget_of(link).noise_w_hz * link.symbol_rate * sps * link.polarizations
    # Data need not be random here, so a run of the strongest point must pass.
    margin = max(_SCALE_MARGIN, *(_POWER_MARGIN * _energies(s)[0].max() for s in meant.formats))
    power = _native.power_limit(
        margin * meant.power_w + _SCALE_MARGIN * noise_w,
        _peak_w(meant) * sps - math.log(_CHANCE) * noise_w,
        _too_strong(meant, ""),
    )
    return _native.input_limits(link.polarizations, sps, _SCALE_WINDOW, _SCALE_RESTS, power, None)


def _chosen_steps(link: Link, how: Stepping) -> int:
    """Over all spans. It is 0 if the user gave them, or if one is exact for any input."""
    if how.steps or not needs_steps(line := line_of(link)):
        return 0
    return how.checked().steps_for(grid_of(link), line) * link.spans


def _of_channels(link: Link, inputs: int, steps: float) -> Limits:
    if not (link.eta or budget_of(link).receiver_noise_w_hz):  # then any scale will do
        return []
    senders = [*map(grid_of(link).transmitter, range(inputs))]
    meant = {sender: _Input(link, {channel: 0.0}) for channel, sender in enumerate(senders)}
    limits = {
        s: _for_steps(m, steps) if steps else _for_scale(m, link.sps) for s, m in meant.items()
    }
    each = [limits[sender] for sender in senders]
    if steps and link.transmitter and meant[senders[0]].channels.keys() != {0}:
        each[0] = _for_steps(_Input(link, {0: 0.0}), steps)
    return each


def fiber(link: Link, how: Stepping) -> Limits:
    if not link.eta:
        return []
    steps = _chosen_steps(link, how)
    return [_for_steps(_band(link), steps) if steps else _for_scale(_band(link), link.sps)]


def split_step_channel(link: Link, how: Stepping, make_neighbours: bool) -> Limits:
    inputs = 1 if make_neighbours else 1 + link.interferers
    return _of_channels(link, inputs, _chosen_steps(link, how) / inputs)


def memoryless_channel(link: Link, make_neighbours: bool) -> Limits:
    return _of_channels(link, 1 if make_neighbours else 1 + link.interferers, 0)


def coupled_channel(link: Link, steps: int | None) -> Limits:
    """In each span it works on every channel at least once."""
    is_chosen = steps is None and needs_steps(line_of(link))
    return _of_channels(link, 1, is_chosen * link.spans * (1 + link.interferers))


def back_propagation(link: Link, input_sps: int | None) -> Limits:
    """Its input may hold any of the channels that fit in its sample rate."""
    sps = input_sps or link.sps
    grid, powers = grid_of(link), power_map_of(link)
    fitting = min(
        1 + link.interferers, math.ceil(sps * link.symbol_rate / min(grid.slot_widths_hz))
    )
    strongest = [0, *(1 + np.argsort(-grid.powers_w[1:], kind="stable")).tolist()][:fitting]
    meant = _Input(link, dict.fromkeys(strongest, 0.0), gain=math.exp(powers.end.nepers.max()))
    return [_for_scale(meant, sps)] if link.eta else []
