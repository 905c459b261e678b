# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures that a user gets: each with its margin, or else why it is not measured."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._estimation.chance import NoSignal
from .._estimation.spectrum import normalised
from . import alignment, jones, model, symbols
from .clipping import clipped_shares
from .excerpt import DEVIATIONS, MARGIN_DEVIATIONS, MOST_SAMPLES, Excerpt, Measurement, Unmeasurable
from .linewidth import linewidth
from .units import quantity

ENDS = ("tx", "rx")
IQ_FAULTS = ("iq_gain_db", "quadrature_error_deg", "iq_skew_s")
ONE_POLARIZATION = "there is one polarisation"
ROUGHLY = "; roughly "  # between a reason and a figure that is too uncertain to state
_UNSIGNED = "the sign, since without the sent symbols I may be Q, and X may be Y"
_UNPAIRED = "it is unknown which of Y's symbols was sent with which of X's"
_HIDDEN = "it depends on the receiver's IQ faults, which are not measured"
_JONES = ("xy_skew_s", "dgd_s", "pdl_db", "rotation_rad_s")
_DB_A_NEPER = 20 / math.log(10)
# Each is the greater of an amount, with times in symbols, and a share of the figure.
_TOLERANCES = {
    "iq_gain_db": (0.1, 0),
    "quadrature_error_deg": (1, 0),
    "skew_s": (0.02, 0),
    "dgd_s": (0.02, 0.02),
    "pdl_db": (0.3, 0),
    "rotation_rad_s": (3e-6, 0.1),
    "linewidth_hz": (2e-8, 0.5),
}
_MOST_LEAD_PERIODS = 8  # more is a delay that decorrelates a pattern, and no skew
# The model may leave twice the noise that the receiver does, and a distortion of -25 dB. The Kerr
# effect that back-propagation undoes is noise to it. A false alignment leaves far more than -10 dB.
_MOST_NOISE_RATIO, _MOST_DISTORTION, _MOST_KERR_NOISE = 2, 3e-3, 0.1


def iq_names(end: str, polarizations: str = "xy") -> list[str]:
    return [f"{end}_{pol}_{fault}" for pol in polarizations for fault in IQ_FAULTS]


NAMES = (*iq_names("tx"), *iq_names("rx"), *_JONES, "linewidth_hz", "clipped_percent")


class _Sheet:
    """The first reason that is given for a figure stands."""

    def __init__(self, symbol_rate: float) -> None:
        self._symbol_rate = symbol_rate
        self.figures: dict[str, Any] = dict.fromkeys((*NAMES, "xy_skew_end"))
        self.figures |= {"margins": {}, "unsigned": {}, "unmeasured": {}, "periods": 0}

    def withhold(self, names: Iterable[str], reason: object) -> None:
        for name in names:
            if self.figures[name] is None:
                self.figures["unmeasured"].setdefault(name, str(reason))

    @contextmanager
    def measuring(self, names: Iterable[str]) -> Iterator[None]:
        """A failure costs those of `names` that are not yet stated, and never the decoding."""
        try:
            with np.errstate(divide="raise", over="raise", invalid="raise"):
                yield
        except Unmeasurable as reason:
            self.withhold(names, reason)
        except (ArithmeticError, np.linalg.LinAlgError, NoSignal):
            self.withhold(names, "the fit of a linear model does not converge")

    def state(
        self, name: str, found: Measurement, caveat: str | None = None, has_sign: bool = True
    ) -> None:
        """`found` has its times in symbols. With a caveat, only the reason quotes it."""
        if name in self.figures["unmeasured"]:
            return
        amount, share = next(pair for end, pair in _TOLERANCES.items() if name.endswith(end))
        if not DEVIATIONS * found.error <= max(amount, share * abs(found.value)):
            caveat = caveat or "the stretch is too short or too noisy"
        is_rate = name.endswith(("_rad_s", "_hz"))
        value, error = found.times(self._symbol_rate ** (1 if is_rate else -name.endswith("_s")))
        value, margin = value if has_sign else abs(value), MARGIN_DEVIATIONS * error
        if caveat:
            self.withhold([name], caveat + ROUGHLY + quantity(name, value, margin))
            return
        self.figures["margins"][name] = margin
        if has_sign:
            self.figures[name] = value
        else:
            self.figures["unsigned"][name] = value
            self.withhold([name], _UNSIGNED)


def _fit(excerpt: Excerpt, rows: np.ndarray) -> model.Fit:
    if (periods := len(excerpt.points)) < model.LEAST_PERIODS:
        raise Unmeasurable(
            f"it needs {model.LEAST_PERIODS} symbol periods in one lock, within at most "
            f"{MOST_SAMPLES} samples, and has {periods}"
        )
    best = symbols.best_known(excerpt)
    fit = model.fitted(excerpt, normalised(rows), best)
    noise = np.mean(abs(excerpt.points.T - best) ** 2)
    distortion = _MOST_KERR_NOISE if excerpt.is_back_propagated else _MOST_DISTORTION
    if not fit.unexplained < _MOST_NOISE_RATIO * noise + distortion:
        raise Unmeasurable(
            "a linear model of the link leaves far more noise than the receiver does"
        )
    return fit


def _add_iq(sheet: _Sheet, excerpt: Excerpt, fit: model.Fit) -> None:
    signal, is_blind = excerpt.signal, excerpt.sent is None
    if not fit.is_distinct:
        sheet.withhold(
            iq_names("tx") + iq_names("rx"),
            "with so little frequency offset and dispersion, the receiver's IQ image looks like "
            + ("the signal" if symbols.is_real(signal) else "the transmitter's"),
        )
    if is_blind and 4 % signal.symmetry_folds:
        sheet.withhold(iq_names("tx"), "without the sent symbols, the axes of I and Q are unknown")
    units = np.tile([_DB_A_NEPER, 180 / np.pi, 1], signal.polarizations)
    for end, faults, errors in zip(ENDS, fit.faults, fit.errors, strict=True):
        found = map(Measurement, faults.ravel() * units, errors.ravel() * units)
        for name, measured in zip(iq_names(end), found, strict=False):
            sheet.state(name, measured, has_sign=end == "rx" or not is_blind)


def _add_polarization(sheet: _Sheet, excerpt: Excerpt, fit: model.Fit) -> None:
    rotation = jones.rotation(fit.jones)
    sheet.state("rotation_rad_s", rotation.times(1 / fit.hop_periods))

    # An error in one of the receiver's Q moves that polarisation's gain or delay by half as much.
    gain_error, _, delay_error = np.linalg.norm(fit.errors[1], axis=0) / 2
    is_hidden = np.iscomplexobj(excerpt.samples) and not alignment.holds_image(excerpt)
    if not fit.is_distinct:  # then any fault that shows may be the receiver's
        is_hidden |= symbols.is_real(excerpt.signal)
        gain_error = np.linalg.norm(fit.faults[..., :2]) / 2
        delay_error = np.linalg.norm(fit.faults[..., 2]) / 2

    def caveat(name: str, error: float) -> str | None:
        is_large = not fit.is_distinct and DEVIATIONS * error > _TOLERANCES[name][0]
        return _HIDDEN if is_hidden or is_large else None

    pdl = jones.pdl_db(fit.jones, rotation.value).widened(gain_error * _DB_A_NEPER)
    sheet.state("pdl_db", pdl, caveat("pdl_db", gain_error * _DB_A_NEPER))

    lead, delay_caveat = excerpt.y_lead_periods, caveat("dgd_s", delay_error)
    if lead is None or abs(lead) > _MOST_LEAD_PERIODS:
        matrices, is_sure = jones.with_likeliest_lead(fit.jones)
        delay_caveat = delay_caveat if is_sure else _UNPAIRED
    else:
        matrices = jones.with_y_delayed(fit.jones, -lead)
    sheet.state("dgd_s", jones.dgd(matrices).widened(delay_error), delay_caveat)
    skew, end = jones.xy_skew(matrices)
    sheet.state("xy_skew_s", skew.widened(delay_error), delay_caveat)
    sheet.figures["xy_skew_end"] = None if sheet.figures["xy_skew_s"] is None else end


def of(excerpt: Excerpt) -> dict[str, Any]:
    """See `DecodeResults.impairments`."""
    signal, sheet = excerpt.signal, _Sheet(excerpt.signal.symbol_rate)
    if signal.polarizations == 1:
        names = (*iq_names("tx", "y"), *iq_names("rx", "y"), *_JONES)
        sheet.withhold(names, ONE_POLARIZATION)
    if symbols.is_real(signal):
        sheet.withhold(iq_names("tx"), "the constellation is real, so nothing is sent on Q")
    if not np.iscomplexobj(excerpt.samples):
        sheet.withhold(iq_names("rx"), "the samples are real, so the receiver has no I and Q")
    if not alignment.holds_image(excerpt):
        sheet.withhold(iq_names("rx"), "the carrier is so far off that the IQ image is out of band")

    channels = excerpt.samples.view(np.float32)
    shares = clipped_shares(channels)
    sheet.figures["clipped_percent"] = float(100 * shares.mean())
    # Clipping scales a Gaussian signal by the share that it spares (Bussgang), which is no IQ gain.
    restored = channels / np.maximum(1 - shares, 0.5).astype(np.float32)
    with sheet.measuring(NAMES):
        fit = _fit(excerpt, restored.view(excerpt.samples.dtype).T)
        sheet.figures["periods"] = len(fit.phases_rad) * alignment.GROUP_PERIODS
        _add_iq(sheet, excerpt, fit)
        with sheet.measuring(["linewidth_hz"]):
            spread = excerpt.dispersion.spread(signal.symbol_rate)
            sheet.state("linewidth_hz", linewidth(fit.phases_rad, spread))
        if signal.polarizations == 2:
            _add_polarization(sheet, excerpt, fit)
    return sheet.figures
