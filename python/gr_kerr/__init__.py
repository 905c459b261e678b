# SPDX-License-Identifier: GPL-3.0-or-later
"""Nonlinear optical fibre links and their receivers, on NumPy arrays.

The names in `__all__` are the public interface. `gnuradio.kerr` has the same objects, and adds what
needs GNU Radio.
"""

from . import _interrupts

_interrupts.guard_start_up()

# ruff: noqa: E402
from typing import TYPE_CHECKING

from . import _build, _flowgraphs, _loading
from ._build import VERSION as __version__

with _loading.explained():
    from . import _native  # noqa: F401  (first, so that its failure is the one explained)

    _loading.require("numpy", "scipy")

if TYPE_CHECKING:
    from . import optics
    from ._blocks.channel import (
        back_propagation,
        dispersion_compensator,
        fiber,
        memoryless_channel,
        split_step_channel,
        wdm_demux,
        wdm_mux,
    )
    from ._blocks.coherent import (
        clock_recovery,
        coherent_receiver,
        equalizer,
        frequency_recovery,
        phase_smoother,
        resampler,
        soft_detector,
    )
    from ._blocks.coupled import coupled_channel
    from ._blocks.estimator import dispersion_estimator
    from ._blocks.fec import ldpc_decoder, ldpc_encoder
    from ._blocks.framing import framer, synchronizer
    from ._blocks.modem import modem_receiver, modem_transmitter
    from ._blocks.probe import snr_probe
    from ._blocks.profile import profile_probe
    from ._blocks.receive import (
        md_detector,
        mfs_demod,
        mfs_map_detector,
        mxm_demod,
        phase_recovery,
        receiver,
        ss_demod,
        ss_map_detector,
        ts_detector,
    )
    from ._blocks.trained import trained_receiver
    from ._blocks.transmit import modulator, pulse_shaper, symbol_source
    from ._blocks.xpm import xpm_canceller
    from ._decode.function import decode
    from ._decode.profile import power_profile
    from ._files.constellation import read_constellation
    from ._learning.model import TrainedModel
    from ._model.gaussian_noise import gn_snr_db
    from ._model.link import Link
    from ._recordings.source import read_capture
    from ._sweep.results import SweepResults
    from ._sweep.run import sweep

__all__ = [
    "Link",
    "SweepResults",
    "TrainedModel",
    "__version__",
    "back_propagation",
    "clock_recovery",
    "coherent_receiver",
    "coupled_channel",
    "decode",
    "dispersion_compensator",
    "dispersion_estimator",
    "equalizer",
    "fiber",
    "framer",
    "frequency_recovery",
    "gn_snr_db",
    "ldpc_decoder",
    "ldpc_encoder",
    "md_detector",
    "memoryless_channel",
    "mfs_demod",
    "mfs_map_detector",
    "modem_receiver",
    "modem_transmitter",
    "modulator",
    "mxm_demod",
    "optics",
    "phase_recovery",
    "phase_smoother",
    "power_profile",
    "profile_probe",
    "pulse_shaper",
    "read_capture",
    "read_constellation",
    "receiver",
    "resampler",
    "snr_probe",
    "soft_detector",
    "split_step_channel",
    "ss_demod",
    "ss_map_detector",
    "sweep",
    "symbol_source",
    "synchronizer",
    "trained_receiver",
    "ts_detector",
    "wdm_demux",
    "wdm_mux",
    "xpm_canceller",
]

# Each name is imported at its first use, so a program pays only for what it takes.
_NAMES_IN = {
    "._blocks.channel": (
        "back_propagation",
        "dispersion_compensator",
        "fiber",
        "memoryless_channel",
        "split_step_channel",
        "wdm_demux",
        "wdm_mux",
    ),
    "._blocks.coherent": (
        "clock_recovery",
        "coherent_receiver",
        "equalizer",
        "frequency_recovery",
        "phase_smoother",
        "resampler",
        "soft_detector",
    ),
    "._blocks.coupled": ("coupled_channel",),
    "._blocks.estimator": ("dispersion_estimator",),
    "._blocks.fec": ("ldpc_decoder", "ldpc_encoder"),
    "._blocks.framing": ("framer", "synchronizer"),
    "._blocks.modem": ("modem_receiver", "modem_transmitter"),
    "._blocks.probe": ("snr_probe",),
    "._blocks.profile": ("profile_probe",),
    "._blocks.receive": (
        "md_detector",
        "mfs_demod",
        "mfs_map_detector",
        "mxm_demod",
        "phase_recovery",
        "receiver",
        "ss_demod",
        "ss_map_detector",
        "ts_detector",
    ),
    "._blocks.trained": ("trained_receiver",),
    "._blocks.xpm": ("xpm_canceller",),
    "._blocks.transmit": ("modulator", "pulse_shaper", "symbol_source"),
    "._decode.function": ("decode",),
    "._decode.profile": ("power_profile",),
    "._files.constellation": ("read_constellation",),
    "._learning.model": ("TrainedModel",),
    "._model.gaussian_noise": ("gn_snr_db",),
    "._model.link": ("Link",),
    "._recordings.source": ("read_capture",),
    "._sweep.results": ("SweepResults",),
    "._sweep.run": ("sweep",),
}
_HOMES = {name: module for module, names in _NAMES_IN.items() for name in names}
_SUBMODULES = ("optics",)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # a type checker would take any misspelt name for this

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return globals().setdefault(name, getattr(_loading.load(_HOMES[name]), name))
        if name in _SUBMODULES:
            return _loading.load(f".{name}")
        if name in ("grc", "qtgui", "ser_probe"):
            advice = "import it from gnuradio.kerr" if _build.GNURADIO else _flowgraphs.HOW_TO_GET
            raise ImportError(f"{name} is for flowgraphs; {advice}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
