# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded random inputs for the bench's fibre, and the NLSE in double precision to judge it by."""

import numpy as np
from helpers import error_db
from scipy import fft

KINDS = ("soliton", "tones", "noisy_cw", "ofdm", "bursts")


def beta2_s2_km(keys):
    if keys.get("beta2_ps2_km") is not None:
        return keys["beta2_ps2_km"] * 1e-24
    return -keys.get("dispersion_ps_nm_km", 17) * 1e-3 * 1550e-9**2 / (2 * np.pi * 299_792_458)


def split_step(field, keys, steps, beta3_s3_km=0):
    """Equal steps on a periodic field, with time last."""
    omega = 2 * np.pi * fft.fftfreq(field.shape[-1], 1 / keys["sample_rate"])
    km, alpha = keys["length_km"] / steps, keys.get("loss_db_km", 0.2) * np.log(10) / 10
    phase = beta2_s2_km(keys) * omega**2 / 2 - beta3_s3_km * omega**3 / 6
    half = np.exp((1j * phase - alpha / 2) * km / 2)
    effective_km = 2 * np.sinh(alpha * km / 2) / alpha if alpha else km
    gamma = keys.get("gamma_per_w_km", 1.3) * (8 / 9 if len(field) == 2 else 1)
    spectrum = fft.fft(field)
    for _ in range(steps):
        field = fft.ifft(spectrum * half)
        turn = gamma * effective_km * (field.real**2 + field.imag**2).sum(axis=0)
        spectrum = fft.fft(field * (np.cos(turn) + 1j * np.sin(turn))) * half
    return fft.ifft(spectrum)


def converged(light, keys, within_db=-56, beta3_s3_km=0, oversampling=1, is_periodic=False):
    """Dark before and after. The steps double until Richardson's extrapolation has settled."""
    rate, light = keys["sample_rate"], np.asarray(light, complex)
    omega = np.pi * rate
    reach = (abs(beta2_s2_km(keys)) * omega + abs(beta3_s3_km) * omega**2 / 2) * keys["length_km"]
    length = fft.next_fast_len(len(light) + int(reach * rate) + 256)
    length = len(light) if is_periodic else length
    spectrum = fft.fft(light.reshape(len(light), -1).T, length)
    wide = np.zeros((len(spectrum), length * oversampling), complex)
    wide[:, np.rint(fft.fftfreq(length) * length).astype(int)] = spectrum * oversampling
    field, keys = fft.ifft(wide), {**keys, "sample_rate": rate * oversampling}
    # Fewer could resonate with a mixing product, and agree with twice as many.
    steps, last = max(16, int(reach * rate / 2)), None
    coarse = split_step(field, keys, steps, beta3_s3_km)
    while True:
        steps *= 2
        fine = split_step(field, keys, steps, beta3_s3_km)
        better = (4 * fine - coarse) / 3
        if error_db(coarse, fine) < within_db or (
            last is not None and error_db(last, better) < within_db + 12
        ):
            return better[:, ::oversampling][:, : len(light)].T.reshape(light.shape)
        coarse, last = fine, better


def soliton(order, t0_samples, samples, sample_rate=1e12, periods=1.0, beta2_ps2_km=-20.0):
    t0_s, beta2 = t0_samples / sample_rate, abs(beta2_ps2_km) * 1e-24
    times = np.clip((np.arange(samples) - samples / 2) / t0_samples, -60, 60)
    keys = {"sample_rate": sample_rate, "length_km": periods * np.pi / 2 * t0_s**2 / beta2}
    keys |= {"loss_db_km": 0, "beta2_ps2_km": beta2_ps2_km}
    return order * np.sqrt(beta2 / 1.3) / t0_s / np.cosh(times) + 0j, keys


def noise(rng, samples, band=1.0):
    """Of power 1, in that share of the sample rate."""
    white = rng.normal(size=(samples, 2)) @ [1, 1j]
    coloured = fft.ifft(fft.fft(white) * (abs(fft.fftfreq(samples)) <= band / 2))
    return coloured / np.sqrt(np.mean(abs(coloured) ** 2))


def _ofdm(rng, samples):
    size, used = 256, 2 * int(rng.integers(12, 30))
    bins = np.zeros((samples // size + 1, size), complex)
    bins[:, np.arange(used) - used // 2] = rng.choice([-3, -1, 1, 3], (len(bins), used, 2)) @ [
        1,
        1j,
    ]
    symbols = fft.ifft(bins)
    joined = np.hstack([symbols[:, -32:], symbols]).ravel()[:samples]
    smooth = fft.ifft(fft.fft(joined) * np.exp(-((fft.fftfreq(samples) / 0.16) ** 8)))
    return smooth / np.sqrt(np.mean(abs(smooth) ** 2))


def random_input(kind, seed, samples=2048, order=None):
    """The light, and the fibre's keys."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    if kind == "soliton":
        order = order or rng.uniform(1, 4)
        t0_samples = rng.uniform(1, 1.3) * (2 + 1.6 * order**2)
        return soliton(order, t0_samples, samples, rng.uniform(0.3e12, 3e12), rng.uniform(0.2, 1))
    keys = {
        "sample_rate": rng.uniform(80e9, 400e9),
        "length_km": rng.uniform(10, 100),
        "loss_db_km": rng.choice([0, 0.2, 0.2]),
        "dispersion_ps_nm_km": rng.choice([17, 17, 4, -4, -20]),
    }
    if kind == "tones":
        count = rng.integers(2, 5)
        turns = np.outer(np.arange(samples), rng.uniform(-0.06, 0.06, count)) + rng.random(count)
        light = np.exp(2j * np.pi * turns).sum(axis=1) / np.sqrt(count)
    elif kind == "noisy_cw":
        light = 1 + noise(rng, samples) * 10 ** rng.uniform(-2.5, -1.3)
    else:
        light = _ofdm(rng, samples)
    places = (np.arange(samples) + 0.5) / samples
    gate = np.sin(np.pi / 2 * np.clip(np.minimum(places, 1 - places) * samples / 64, 0, 1)) ** 2
    if kind == "bursts":
        is_strong = np.sin(2 * np.pi * (places * rng.integers(1, 3) + rng.random())) > 0
        gate *= np.convolve(np.where(is_strong, 1, 10**-1.5), np.hanning(33) / 16, "same")
    alpha = keys["loss_db_km"] * np.log(10) / 10
    effective_km = -np.expm1(-alpha * keys["length_km"]) / alpha if alpha else keys["length_km"]
    kerr_rad = 10 ** rng.uniform(-1.7, 0.4 if kind == "noisy_cw" else -0.1)
    return light * gate * np.sqrt(kerr_rad / (1.3 * effective_km)), keys
