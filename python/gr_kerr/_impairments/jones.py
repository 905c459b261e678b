# SPDX-License-Identifier: GPL-3.0-or-later
"""DGD, X-Y skew, rotation and PDL, by Jones matrix eigenanalysis (Heffner, IEEE Photon. Technol.
Lett., 1992).

Between two frequencies or two times, M = inverse(H1) H2 has the eigenvalues exp(+-i angle / 2),
times a common factor, where the angle is on the Poincare sphere. With K the traceless part of
M / sqrt(det M), sin^2(angle / 2) = det K. That is analytic in H, so noise in H does not bias it.

Matrices come by frame, frequency, output and input. Delays are in symbols.
"""

import math

import numpy as np

from .excerpt import DEVIATIONS, Measurement, Unmeasurable
from .model import JONES_CYCLES

_STEP_CYCLES = float(JONES_CYCLES[1] - JONES_CYCLES[0])
_WIDEST_RAD = 0.5  # a span is doubled up to this angle. Noise is then small, and the path straight
_MOST_LEAD_PERIODS = 3  # between X and Y that a blind lock may leave: a fifth of the usual taps
_UNNOTICED_SYMBOLS = 0.01  # half of a skew's tolerance


def _det(m: np.ndarray) -> np.ndarray:
    return m[..., 0, 0] * m[..., 1, 1] - m[..., 0, 1] * m[..., 1, 0]


def _traceless(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """K, for an angle under a half turn."""
    adjugate = first[..., ::-1, ::-1].swapaxes(-1, -2) * [[1, -1], [-1, 1]]
    m = np.sum(adjugate[..., None] * second[..., None, :, :], axis=-2)
    m /= (m[..., :1, :1] + m[..., 1:, 1:]) / 2
    return (m - np.eye(2)) / np.sqrt(_det(m))[..., None, None]


def _mean(by_frame: np.ndarray) -> Measurement:
    """The frames overlap by half, so they count as half as many."""
    return Measurement(float(by_frame.mean()), float(by_frame.std() * (2 / len(by_frame)) ** 0.5))


def _angle(sine: Measurement) -> Measurement:
    """From the sine of its half."""
    value = float(np.clip(sine.value, -0.999, 0.999))
    return Measurement(2 * math.asin(value), 2 * sine.error / math.sqrt(1 - value**2))


def _turning(jones: np.ndarray, axis: int, span: int) -> tuple[Measurement, int]:
    """The rms radians from one matrix to the next along that axis, and the span that gave it."""
    count = jones.shape[axis]
    while True:
        ends = (jones.take(range(k, count - span + k), axis) for k in (0, span))
        squares = _det(_traceless(*ends)).real.mean(axis=1)
        angle = _angle(Measurement.root_of(*_mean(squares)))
        if angle.value > _WIDEST_RAD or 3 * span > count:
            return angle.times(1 / span), span
        span *= 2


def rotation(jones: np.ndarray) -> Measurement:
    """In radians a frame."""
    return _turning(jones, 0, 1)[0]


def dgd(jones: np.ndarray) -> Measurement:
    return _turning(jones, 1, 1)[0].times(1 / (2 * np.pi * _STEP_CYCLES))


def with_y_delayed(jones: np.ndarray, periods: int) -> np.ndarray:
    """As it would be if each of Y's symbols had been sent so much earlier."""
    return jones * np.exp(-2j * np.pi * np.outer(JONES_CYCLES, [0, periods]))[:, None]


def with_likeliest_lead(jones: np.ndarray) -> tuple[np.ndarray, bool]:
    """A false delay of whole symbols makes the principal states turn with frequency. This takes the
    delay with the least DGD, preferring those that leave them still, and says if just one does."""
    span, trials = 4, []
    for lead in range(-_MOST_LEAD_PERIODS, _MOST_LEAD_PERIODS + 1):
        trial = with_y_delayed(jones, lead)
        k = _traceless(trial[:, :-span], trial[:, span:]) / (np.pi * span * _STEP_CYCLES)
        wobble = _mean(_det(k - k.mean(axis=1, keepdims=True)).real.mean(axis=1))
        turns = wobble.value > _UNNOTICED_SYMBOLS**2 + DEVIATIONS * wobble.error
        trials.append((turns, _det(k).real.mean(), lead))
    return with_y_delayed(jones, min(trials)[2]), sum(not trial[0] for trial in trials) == 1


def xy_skew(jones: np.ndarray) -> tuple[Measurement, str | None]:
    """By how much Y is late, and at which end if that shows. It is a DGD whose principal states
    are that end's X and Y."""
    span, skews = _turning(jones, 1, 1)[1], {}
    per_radian = 1 / (2 * np.pi * span * _STEP_CYCLES)
    for end, own in (("transmitter", jones), ("receiver", jones.swapaxes(2, 3))):
        k = _traceless(own[:, :-span], own[:, span:])
        # The square of the DGD's part across X and Y, which PDL makes complex: within each frame,
        # in case it turns with time, and between frames, which has less noise.
        parts = 2 * per_radian * k[..., 0, 1], -2 * per_radian * k[..., 1, 0]
        others = (parts[1].sum(axis=0) - parts[1]) / (len(k) - 1)
        squares = [(parts[0] * other).mean(axis=1) for other in (parts[1], others)]
        means = map(_mean, [*np.real(squares), *np.imag(squares)])
        if all(abs(value) < _UNNOTICED_SYMBOLS**2 + DEVIATIONS * error for value, error in means):
            skews[end] = _angle(_mean(k[..., 0, 0].imag.mean(axis=1))).times(per_radian)
    if not skews:
        raise Unmeasurable(
            "the DGD does not lie along X and Y of either end, so any skew is a part of it"
        )
    if len(skews) == 1 and dgd(jones).value > 2 * _UNNOTICED_SYMBOLS:
        return next((skew, end) for end, skew in skews.items())
    return [*skews.values()][-1], None  # the receiver's, in case X and Y arrive swapped


def pdl_db(jones: np.ndarray, rad_per_frame: float) -> Measurement:
    """The rms over the band. H* H = mean (1 + G . Pauli), and the PDL is (1 + |G|) / (1 - |G|).

    |G|^2 comes from pairs of frames that share no noise, and between which little has turned. G
    holds still at the input if the rotation follows the PDL, and at the output if it precedes it.
    """
    apart = abs(np.subtract.outer(*[np.arange(len(jones))] * 2))
    is_pair = (apart >= 2) & (apart <= max(2, _WIDEST_RAD / 2 / (rad_per_frame + 1e-9)))
    squares = []
    for own in (jones, jones.swapaxes(2, 3)):
        (x, y), cross = (
            np.sum(abs(own) ** 2, axis=2).transpose(2, 0, 1),
            own[..., 0] * own[..., 1].conj(),
        )
        cross = 2 * cross.sum(axis=2)
        vectors = np.hstack([part / (x + y) for part in (x - y, cross.real, cross.imag)])
        products = vectors @ vectors.T / jones.shape[1]
        squares.append(_mean(np.sum(products * is_pair, axis=1) / is_pair.sum(axis=1)))
    square, error = max(squares)
    size = Measurement.root_of(square, 2 * error)  # each frame is on both sides of its pairs
    value = min(size.value, 0.999)
    return Measurement(math.atanh(value), size.error / (1 - value**2)).times(20 / math.log(10))
