# SPDX-License-Identifier: GPL-3.0-or-later
"""Links with transceivers, and their elements in NumPy and SciPy."""

import gr_kerr as kerr
import numpy as np
from scipy import signal

RATE = 32e9
BACK_TO_BACK = kerr.Link(
    pulse="rrc", symbol_rate=RATE, sps=2, interferers=0, spans=0, polarizations=2, spacing_hz=50e9
)
FIBRE = BACK_TO_BACK.replace(
    spans=2, span_km=80, loss_db_km=0.2, beta2_ps2_km=-21.7, gamma_per_w_km=0, noise_figure_db=5
)


def element(kind, **keys):
    return {"element": kind, **keys}


def sent_and_field(link, periods=6000, seed=0):
    sent = kerr.symbol_source(link, seed).process(periods * link.polarizations)
    return sent, kerr.modulator(link).process(sent)


def rms(field):
    return np.sqrt(np.mean(abs(field.astype(complex)) ** 2) / 2)


def filtered(field, response):
    """At 2 sps. `response` is of Hz."""
    gains = response(np.fft.fftfreq(len(field), 1 / (2 * RATE)))
    return np.fft.ifft(np.fft.fft(field, axis=0).T * gains).T


def applied(entry, field, is_transmitter):
    kind, scale = entry["element"], rms(field)
    if callable(kind):
        return kind(field, None, 2)
    if kind == "lowpass":
        b, a = signal.bessel(entry["order"], 2 * np.pi, analog=True, norm="mag")

        def response(hz):
            s = 2j * np.pi * hz / entry["bandwidth_hz"]
            return np.polyval(b, s) / np.polyval(a, s) * np.exp(s * a[-2] / a[-1])

        return filtered(field, response)
    if kind == "iq_modulator":
        k = entry["drive_rad"] / scale
        return (np.sin(k * field.real) + 1j * np.sin(k * field.imag)) / k
    gain, turn = 10 ** (entry["gain_db"] / 20), np.exp(1j * entry["phase_rad"])
    late = filtered(field, lambda hz: np.exp(-2j * np.pi * hz * entry["skew_s"]))
    return field.real + 1j * gain * (turn * late.imag if is_transmitter else (late / turn).imag)


def echo(samples, link, sps):
    return samples + 0.2j * np.roll(samples, 37, axis=0)


def random_elements(rng):
    """Smooth ones, in any order."""
    entries = [
        element("lowpass", bandwidth_hz=rng.uniform(0.4, 1) * RATE, order=rng.integers(1, 13)),
        element("iq_modulator", drive_rad=rng.uniform(0.1, 0.6)),
        element(
            "iq_imbalance",
            gain_db=rng.uniform(-3, 3),
            phase_rad=rng.uniform(-0.3, 0.3),
            skew_s=rng.uniform(-0.7, 0.7) / RATE,
        ),
        element(echo),
    ]
    return [entries[k] for k in rng.permutation(4)]
