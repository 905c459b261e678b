# SPDX-License-Identifier: GPL-3.0-or-later
"""One line of the table, and the means to fill it."""

import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import kerr
from gr_kerr._simulation.channel_models import Memoryless
from gr_kerr._simulation.simulation import Simulation


class Comparison(NamedTuple):
    work: str
    unit: str
    rate: float  # in that unit. With no peer it may be a time
    peer: str = ""
    peer_rate: float = 0
    note: str = ""


class Peers:
    def __init__(self, python: str, has_sionna: bool) -> None:
        self._python, self.has_sionna = python, has_sionna

    def run(self, function: str, **arrays: Any) -> dict[str, Any]:
        # A pinned BLAS kernel, which some machines set for old builds, would hold the peer back.
        hidden = ("PYTHONPATH", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
        environment = {name: value for name, value in os.environ.items() if name not in hidden}
        with tempfile.TemporaryDirectory() as folder:
            files = [f"{folder}/in.npz", f"{folder}/out.npz"]
            np.savez(files[0], **arrays)
            command = [self._python, "-B", "-m", "peers", function, *files]
            subprocess.run(command, env=environment, cwd=Path(__file__).parent, check=True)
            return dict(np.load(files[1]))


def check_agreement(holds: Any, work: str) -> None:
    if not holds:
        raise SystemExit(f"bench: {work}: gr-kerr and its peer give different answers")


def received(link: kerr.Link, symbols: int) -> np.ndarray:
    """The memoryless channel's output, one row a symbol."""
    return Simulation(link, Memoryless(), 0, symbols).read(0, symbols)[1].reshape(symbols, -1)


def fiber_of(link: kerr.Link) -> dict[str, Any]:
    """What a peer needs to know of it."""
    names = "sample_rate spans span_km loss_db_km beta2_ps2_km gamma_per_w_km"
    return {name: getattr(link, name) for name in names.split()}


def in_pieces(kernel: Any, arrays: list[np.ndarray], size: int) -> None:
    """Runs a kernel a buffer at a time, as the scheduler does, and drops the output."""
    for first in range(0, len(arrays[0]), size):
        kernel.run([array[first : first + size] for array in arrays], first)
