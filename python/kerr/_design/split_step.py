# SPDX-License-Identifier: GPL-3.0-or-later
"""The split-step fibre, and the WDM link around it."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from .. import _checks, _native
from .._model import gaussian_noise
from .._model.link import Link, pulse_reach
from .._model.scope import require_whole_band_fits
from . import birefringence, lasers, trials, walk_off, wdm
from . import steps as stepping
from .frames import Frame, chirp_per_km, delay_samples, stages_for

FIBERS_BETA2_PS2_KM = {"low-dispersion": -1.27, "standard": -21.7}
DEFAULT_ACCURACY_DB = -45.0
MAX_SPAN_STEPS, MAX_STEPS = 20_000, 500_000
# The largest mean Kerr phase of a step, at the default accuracy. On low-dispersion fibre a few
# long steps meet the accuracy, but their error is systematic and moves the SER by up to 10 %.
_STEP_PHASE_RAD = 0.005
_STEP_ROUNDING = 6e-8  # of the field. The twiddles are the same in every step, so it adds up
_MOST_TRIAL_STEPS = 2000  # a span; the spectrum broadens no differently with more
_HARMLESS_DB = -22  # an error this far below the nonlinear noise adds 0.03 dB to it


class Stepping(NamedTuple):
    """How finely to solve a fibre. With neither given, a Nyquist link's steps serve its SNR."""

    accuracy_db: float | None = None
    steps: int | None = None

    def checked(self) -> "Stepping":
        accuracy_db, steps = self
        return Stepping(
            None if accuracy_db is None else _checks.real("accuracy_db", accuracy_db, -70, -10),
            None if steps is None else _checks.integer("steps", steps, 1, MAX_SPAN_STEPS),
        )

    def field_accuracy_db(self, link: Link) -> float | None:
        if self.accuracy_db is None and not pulse_reach(link):
            return DEFAULT_ACCURACY_DB
        return self.accuracy_db

    def steps_for(self, link: Link) -> int:
        """In each span."""
        most = min(MAX_SPAN_STEPS, MAX_STEPS // link.spans)
        if self.steps and self.steps > most:
            raise ValueError(
                f"steps, spans: {self.steps} x {link.spans} is over the limit of {MAX_STEPS}"
            )
        if self.steps or not (link.eta and link.beta2_ps2_km):
            return self.steps or 1  # one step is then exact
        if (accuracy_db := self.field_accuracy_db(link)) is None:
            steps = max(
                stepping.for_kerr_phase(link, _STEP_PHASE_RAD), stepping.for_snr(link, most)
            )
            goal, cure = "steps: the SNR", "interferers, "
        else:
            step_rad = _STEP_PHASE_RAD * 10 ** ((accuracy_db - DEFAULT_ACCURACY_DB) / 40)
            least = stepping.for_kerr_phase(link, step_rad)
            steps = trials.steps_for_field(link, accuracy_db, least, most)
            goal, cure = f"accuracy_db: {accuracy_db:g} dB", ""
        if steps > most:
            raise ValueError(
                f"{goal} is out of reach at {link.power_dbm:g} dBm, within the limit of {most} "
                f"steps a span; lower power_dbm, {cure}gamma_per_w_km or spans, ask for less "
                "accuracy, or give the steps"
            )
        return steps

    def allowed_error_db(self, link: Link) -> float:
        accuracy_db = self.field_accuracy_db(link)
        if accuracy_db is None and link.eta and gaussian_noise.applies_to(link):
            noise_db = 10 * math.log10(gaussian_noise.interference(link))
            return max(DEFAULT_ACCURACY_DB, noise_db + _HARMLESS_DB)
        return accuracy_db or DEFAULT_ACCURACY_DB


def stages(link: Link) -> tuple[Frame, list[int]]:
    """The fibre's frame, and the spans after which its stages end."""
    chirps = np.full(link.spans, chirp_per_km(link) * link.span_km)
    return stages_for(chirps, np.arange(1, link.spans + 1), birefringence.reach_samples(link))


def _fiber(
    link: Link, seed: int, noise: bool, how: Stepping, widens: int | None
) -> tuple[_native.map, int]:
    """The kernel, and how far it can move a signal.

    Each stage works `widens` times its walk-off further past a stream's ends than the next does.
    None loses nothing at all.
    """
    require_whole_band_fits(link, "split-step")
    seed, how = _checks.seed(seed), how.checked()
    frame, stage_spans = stages(link)
    count = how.steps_for(link)
    allowed_db = how.allowed_error_db(link)
    if (rounding_db := 20 * math.log10(_STEP_ROUNDING * count * link.spans)) > allowed_db:
        warnings.warn(
            f"steps, spans: rounding over {count} x {link.spans} steps puts the field off by about "
            f"{rounding_db:.0f} dB, where {allowed_db:.0f} is allowed",
            stacklevel=2,
        )
    trials.warn_if_aliased(link, min(count, _MOST_TRIAL_STEPS), max(allowed_db, rounding_db + 6))
    span, plates = birefringence.with_plates(link, stepping.split(link, count), seed)
    span_ends = len(span.chirps) * np.arange(1, link.spans + 1)
    # The grid's edge moves less than the overlap, which is for half the sample rate.
    band_share = min(wdm.grid_hz(link) / link.sample_rate, 1)
    walk_off = math.ceil(band_share * delay_samples(span.chirps.sum()) * stage_spans[0])
    kernel = stepping.kernel(
        *(link, span.repeated(link.spans), frame, [len(span.chirps) * n for n in stage_spans]),
        plates=plates,
        amplifiers=span_ends if noise else (),
        seed=seed,
        widening=None if widens is None else widens * walk_off,
    )
    return kernel, frame.overlap + (len(stage_spans) - 1) * walk_off


def fiber(
    link: Link,
    seed: int,
    noise: bool = True,
    accuracy_db: float | None = None,
    steps: int | None = None,
) -> _native.map:
    return _fiber(link, seed, noise, Stepping(accuracy_db, steps), None)[0]


def line(link: Link, seed: int, noise: bool, how: Stepping) -> tuple[list[_native.map], int]:
    """Multiplexer and fibre, and the run-in that holds what they spread past a stream's ends."""
    mux = lasers.around(wdm.mux(link), link, seed, sending=True)
    kernel, spread = _fiber(link, seed, noise, how, -1)
    return [mux, kernel], mux.margins[0] + spread


def filled_line(link: Link, seed: int, how: Stepping) -> tuple[list[_native.map], int]:
    """The same for transmitters that fill the run-in, so that the stream sees no ends."""
    mux = lasers.around(wdm.mux(link), link, seed, sending=True)
    kernel, spread = _fiber(link, seed, True, how, 0)
    # The own channel spreads too, towards the neighbours that walk in from outside.
    return [mux, kernel], mux.margins[0] + spread + spread // (1 + link.interferers)


def front_end(
    link: Link, seed: int, bandwidth_hz: float | None, compensate: bool
) -> list[_native.map]:
    """From the whole band to each channel, at the link's rate."""
    compensator = [wdm.dispersion_compensator(link)] if compensate else walk_off.removal(link)
    return [*compensator, lasers.around(wdm.demux(link, bandwidth_hz), link, seed, receiving=True)]
