# SPDX-License-Identifier: GPL-3.0-or-later
"""Frame synchronisation, on a header whose second half is its first times known signs s.

Schmidl and Cox's sum of s(k) y(k + L) y*(k) (IEEE Trans. Commun. 45(12), 1997) finds the header
through any linear channel and at any carrier, for a few operations a symbol. The signs (Minn et
al., IEEE Commun. Lett. 4(7), 2000) sharpen its peak, and cancel a tone's. A correlation with the
header's points then confirms it, and gives the timing and the carrier.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .chance import threshold
from .spectrum import power

_QUARTER_SIGNS, _QUARTER = (1, -1, -1, 1), 32
SIGNS = np.repeat(_QUARTER_SIGNS, _QUARTER)
HEADER_PERIODS = 2 * len(SIGNS)
REACH_PERIODS = 12  # by which the first sum's peak may miss; at 3 dB, over four deviations

# Without a header each polarisation gives a unit exponential, so a place passes once in e^14, or
# e^11 with two. That costs only a correlation. At 3 dB a header gives 45 for each, within 6.
_LEAST_NATS = 14
_DELAY_SAMPLES = 2  # on each side, over which a DGD of two symbols spreads a peak


class Peak(NamedTuple):
    nats: float
    needed_nats: float
    lag_samples: float
    cycles: float  # of the carrier, a period
    conjugates: tuple[bool, ...]  # whether each sent polarisation comes as its conjugate


def likely_starts(versions: np.ndarray, most: int) -> list[int]:
    """At `most` so many periods, the likeliest first. `versions` are by way of undoing the fibre,
    polarisation and period; the best way counts for each polarisation."""
    half = len(SIGNS)
    places = versions.shape[-1] - HEADER_PERIODS + 1
    products = versions[..., half:] * versions[..., :-half].conj()

    def running(values: np.ndarray, count: int, kind: type) -> np.ndarray:
        sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1), kind)
        np.cumsum(values, axis=-1, out=sums[..., 1:])
        return sums[..., count:] - sums[..., :-count]

    quarters = running(products, _QUARTER, complex)
    sums = sum(
        s * quarters[..., k * _QUARTER :][..., :places] for k, s in enumerate(_QUARTER_SIGNS)
    )
    energies = running(power(products), half, float)
    # The floor is above the running sums' rounding, beside a burst that is far stronger.
    nats = (power(sums) / (energies + 1e-13 * energies.max() + 1e-300)).max(axis=0).sum(axis=0)
    starts: list[int] = []
    while len(starts) < most and nats[start := int(nats.argmax())] > _LEAST_NATS:
        starts.append(start)
        nats[max(start - half, 0) : start + half] = 0
    return starts


def correlations(samples: np.ndarray, header: np.ndarray) -> np.ndarray:
    """In nats, by received polarisation, conjugation, sent polarisation, lag and carrier.
    `samples` have two rows a period, and go `REACH_PERIODS` beyond the header on each side."""
    windows = np.lib.stride_tricks.sliding_window_view(samples.T, 2 * HEADER_PERIODS, axis=1)
    seen = windows[..., ::2] / np.sqrt(power(samples).mean(axis=0) + 1e-30)[:, None, None]
    patterns = (header / np.linalg.norm(header, axis=0)).T.astype(np.complex64)
    products = seen[:, None, None] * np.array([patterns.conj(), patterns])[:, :, None]
    return power(fft.fft(products, 2 * HEADER_PERIODS, overwrite_x=True))


def strongest(nats: np.ndarray) -> Peak:
    """Of `correlations`. A sent polarisation's evidence is summed over the received ones."""
    pols, each = len(nats), nats.sum(axis=0)
    best = each.max(axis=0).sum(axis=0)
    lag, column = map(int, np.unravel_index(best.argmax(), best.shape))
    first = max(lag - 2 * _DELAY_SAMPLES, 0)
    near = each[..., first : lag + 2 * _DELAY_SAMPLES + 1, column]
    ways = near.sum(axis=2).argmax(axis=0)
    profile = near[ways, range(pols)].sum(axis=0)
    profile = np.maximum(profile - 0.2 * profile.max(), 0) + 1e-30
    return Peak(
        float(best[lag, column]),
        threshold(pols**2, 4**pols * best.size),
        first + float(profile @ np.arange(len(profile)) / profile.sum()) - 2 * REACH_PERIODS,
        float(fft.fftfreq(best.shape[1])[column]),
        tuple(map(bool, ways)),
    )
