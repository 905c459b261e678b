# SPDX-License-Identifier: GPL-3.0-or-later
"""The bench's fibre. Its kernel chooses the steps; its frames and its warnings come from here."""

import math
from typing import Any

import numpy as np

from .. import _native
from .._model.elements import Fiber
from .._model.parts import PARTS
from .frames import Frame, delay_samples, frame_for, overlap_for
from .parts import Designed
from .steps import GROWTH

_LEAST_FRAME = 8192  # like frames' errors then agree to about 1 dB
_TAPER = 128  # widens a spectrum by under a hundredth of the sample rate
_LEAST_GUARD = 64  # for the ringing of half a sample's delay, by which aliasing is measured
_MOST_TAP_SAMPLES = 2**26  # of a frame: half a gigabyte


def tap_places(taps: int) -> np.ndarray:
    """As shares of the length. A lone tap is at the end."""
    return np.linspace(1, 0, taps)[::-1]


def _edge_leakage(frame: Frame, quadratic_rad: float, cubic_rad: float) -> float:
    """The frames' error for white noise, over the tenth of its energy that is at the band's edge.

    There the group delay jumps, and with a slope the phase too. So the response has tails of
    1 / (2 pi n), or of 1 / (pi n) on both sides, which reach past the overlap.
    """
    hop = frame.length - 2 * frame.overlap
    delay = float(delay_samples(quadratic_rad, cubic_rad))
    guard = frame.overlap - delay
    jump = min(1, abs(cubic_rad) / 8) ** 2
    tails = math.log1p(delay / guard) / 2 + 4 * jump * math.log(hop / guard)
    return 10 * tails / (math.pi**2 * hop)


def _warnings(accuracy_db: float) -> list[str]:
    """In the order of the kernel's `fiber_fault`."""
    missed = f"accuracy_db: {accuracy_db:g} is not reached"
    unit = "Light is in sqrt(W), where an amplitude of 1 is 30 dBm; `launch` sets a signal's power"
    return [
        "its input holds a NaN or an infinity, or a power beyond single precision, and the "
        "output near it is lost",
        "its input's power is absurd: the peak of {peak_dbm} dBm makes a Kerr phase of {kerr_rad} "
        "rad, so the output is not accurate. " + unit,
        missed + ", as single precision cannot: at {steps} steps rounding leaves an error of about "
        "{error_db} dB. An unstable field magnifies it; this one peaks at {peak_dbm} dBm",
        missed + ": the error is about {error_db} dB at {steps} steps, and enough would be too "
        "slow. The peak of {peak_dbm} dBm makes a Kerr phase of {kerr_rad} rad. " + unit,
        "the spectrum reaches the sample rate's edge, and aliasing makes an error of {error_db} "
        "dB; raise sample_rate, or lower the power",
        "the spectrum reaches the sample rate's edge: {edge_db} dB of the power is in the band's "
        "outer tenth, where the output may not be accurate; raise sample_rate",
    ]


def fiber(**keys: Any) -> Designed:
    stated = {**keys, "span_km": keys["length_km"], "raman_per_w_km_thz": 0, "pmd_ps_sqrt_km": 0}
    warnings = []
    if keys["beta2_ps2_km"] is not None:
        usual = PARTS["fiber"].keys["dispersion_ps_nm_km"].default
        if (ignored := stated.pop("dispersion_ps_nm_km")) != usual:
            warnings.append(
                f"dispersion_ps_nm_km: {ignored:g} is ignored, as beta2_ps2_km takes its place"
            )
    element = Fiber.of(stated, {})
    quadratic_rad, cubic_rad = element.dispersion.phases_rad(keys["sample_rate"])
    guard = max(overlap_for(float(delay_samples(quadratic_rad, cubic_rad))), _LEAST_GUARD)
    frame = frame_for(guard + _TAPER, "sample_rate, length_km, dispersion_ps_nm_km")
    frame = frame._replace(length=max(frame.length, _LEAST_FRAME))
    if keys["taps"] > (most := _MOST_TAP_SAMPLES // (frame.length * keys["polarizations"])):
        raise ValueError(
            f"taps: must be at most {most} here, as this sample_rate, length and dispersion need "
            f"frames of {frame.length} samples"
        )
    kernel = _native.adaptive_fiber(
        frame=frame,
        taper=_TAPER,
        polarizations=keys["polarizations"],
        quadratic_rad=quadratic_rad,
        cubic_rad=-cubic_rad,  # a real field's: see docs/model.md#the-sign-of-the-slope
        loss_nepers=element.loss_nepers,
        kerr_rad_w=element.kerr_per_w_km * element.km,
        decay=GROWTH * element.loss_nepers,
        tolerance=10 ** (keys["accuracy_db"] / 10),
        edge_leakage=_edge_leakage(frame, quadratic_rad, cubic_rad),
        fixed_steps=keys["steps"] or 0,
        taps=tap_places(keys["taps"]),
        warnings=_warnings(keys["accuracy_db"]),
    )
    return Designed(kernel, warnings, frame.length - frame.overlap)
