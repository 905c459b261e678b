# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded captures of named and unnamed formats, and what blind --auto calls each."""

import warnings

import numpy as np
import random_captures
from gnuradio import kerr

NAMED = ("bpsk", "qpsk", "8psk", "8qam", "4pam", "16qam", "32qam", "64qam", "128qam", "256qam")


def grid(columns, rows):
    return (np.arange(1 - columns, columns, 2)[:, None] + 1j * np.arange(1 - rows, rows, 2)).ravel()


def rings(*counts_and_radii):
    return np.concatenate(
        [r * np.exp(2j * np.pi * (np.arange(n) + 0.5) / n) for n, r in counts_and_radii]
    )


def _hierarchical(inner, outer):
    levels = np.array([-outer, -inner, inner, outer])
    return (levels[:, None] + 1j * levels).ravel()


UNNAMED = {
    "4 x 2": grid(4, 2),
    "8 x 4": grid(8, 4),
    "3 x 3": grid(3, 3),
    "5 x 5": grid(5, 5),
    "6 x 6": grid(6, 6),
    "12 of 16": grid(4, 4)[abs(grid(4, 4)) < 4],
    "3-PAM": grid(3, 1),
    "6-PAM": grid(6, 1),
    "8-PAM": grid(8, 1),
    "3-PSK": rings((3, 1)),
    "6-PSK": rings((6, 1)),
    "16-PSK": rings((16, 1)),
    "16-APSK": rings((4, 1), (12, 2.85)),
    "32-APSK": rings((4, 1), (12, 2.84), (16, 5.27)),
    "two rings": rings((8, 1), (8, 2)),
    "hierarchical 16": _hierarchical(2, 4),
    "7 + 1": np.r_[0, rings((7, 1))],
}


def named_blind(seed, periods=32_768):
    """What was sent, its SNR, and the name that it is given or None. Half of the seeds send a named
    format, and half have the impairments of `random_captures`."""
    rng = np.random.default_rng([seed, 2])
    sent = str(rng.choice(list(UNNAMED if seed % 2 else NAMED)))
    snr_db, points = rng.uniform(5, 30), tuple(UNNAMED[sent]) if seed % 2 else sent
    faults = {} if seed % 4 < 2 else random_captures.plain() | {"rotated": True, "offset": 0.01}
    capture = random_captures.draw(seed, periods, constellation=points, snr_db=snr_db, **faults)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            link = kerr.decode(capture.samples, sample_rate=capture.sample_rate, auto=True).link
    except ValueError:
        return sent, snr_db, None
    return sent, snr_db, link.constellation
