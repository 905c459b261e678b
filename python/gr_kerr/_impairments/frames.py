# SPDX-License-Identifier: GPL-3.0-or-later
"""A slowly varying MIMO filter, by least squares in each frame of a short-time Fourier transform.

In each frame, the taps h solve the Wiener-Hopf equations R h = c, with R the inputs' correlations
and c those of the outputs with the inputs. The frames overlap by half under a sine window, so they
add up to the signal again (weighted overlap-add).
"""

import numpy as np
import scipy.fft

_RIDGE = 1e-4  # of the inputs' power: the taps see almost nothing outside the band


def _window(hop: int) -> np.ndarray:
    return np.sin(np.pi * (np.arange(2 * hop, dtype=np.float32) + 0.5) / (2 * hop))


def split(rows: np.ndarray, hop: int) -> np.ndarray:
    """Spectra by row, frame and bin. Frame k is centred on sample k hop."""
    padded = np.pad(rows, ((0, 0), (hop, hop)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * hop, axis=1)[:, ::hop]
    return scipy.fft.fft(frames * _window(hop), overwrite_x=True)


def joined(spectra: np.ndarray) -> np.ndarray:
    hop = spectra.shape[2] // 2
    frames = scipy.fft.ifft(spectra) * _window(hop)
    return (frames[:, 1:, :hop] + frames[:, :-1, hop:]).reshape(len(spectra), -1)


class Regression:
    """On `inputs`, as `split` gives them, with taps that reach so many samples each way."""

    def __init__(self, inputs: np.ndarray, reach: int) -> None:
        self._inputs, self._conjugates = inputs, inputs.conj()
        self.lags = np.arange(-reach, reach + 1)
        size = len(inputs) * len(self.lags)
        sums = self._correlations(inputs, np.subtract.outer(self.lags, self.lags))
        gram = sums.transpose(2, 1, 3, 0, 4).reshape(-1, size, size).astype(complex)
        self._gram = gram + _RIDGE * gram[:, 0, 0].real.mean() * np.eye(size)

    def _correlations(self, outputs: np.ndarray, lags: np.ndarray) -> np.ndarray:
        return scipy.fft.ifft(outputs[:, None] * self._conjugates, overwrite_x=True)[..., lags]

    def taps(self, outputs: np.ndarray) -> np.ndarray:
        """By output, input, frame and lag."""
        sums = self._correlations(outputs, self.lags).transpose(2, 1, 3, 0)
        taps = np.linalg.solve(self._gram, sums.reshape(len(sums), -1, len(outputs)))
        return taps.reshape(sums.shape).transpose(3, 1, 0, 2)

    def responses(self, taps: np.ndarray) -> np.ndarray:
        """By output, input, frame and bin."""
        padded = np.zeros((len(taps), *self._inputs.shape), np.complex64)
        padded[..., self.lags] = taps
        return scipy.fft.fft(padded, overwrite_x=True)

    def filtered(self, responses: np.ndarray) -> np.ndarray:
        return np.sum(responses * self._inputs, axis=1)
