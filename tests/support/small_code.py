# SPDX-License-Identifier: GPL-3.0-or-later
"""A random LDPC code that is quick to decode, as an alist file."""

import numpy as np


def write_gallager_code(path, length=240, row_weight=6, seed=0):
    """Its three bands of checks each sum to all ones, so two checks are redundant."""
    rng = np.random.default_rng(seed)
    rows = np.concatenate([rng.permutation(length).reshape(-1, row_weight) for _ in range(3)])
    columns = [np.flatnonzero((rows == bit).any(axis=1)) for bit in range(length)]
    lines = [[length, len(rows)], [3, row_weight], [3] * length, [row_weight] * len(rows)]
    lines += [np.sort(places) + 1 for places in (*columns, *rows)]
    path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
    return path
