# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of the optical bench. Their checks, GRC blocks and manual's rows follow from here.

A key that an element of a link has too is that field of `Link`, with a default of its own. After a
change, run `./run python grc/make_part_blocks.py`.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from .. import _checks
from .elements import Attenuator, Filter
from .field import NOT_GHZ, REAL, WHOLE, Field, Kind, Slip, number
from .link_fields import KEYWORDS

PULSE_SHAPES = ("sech", "gaussian")
FIXED_KEYS = ("polarizations", "taps")  # they set the ports
_SHAPE = Kind(lambda name, value: _checks.choice(name, value, PULSE_SHAPES))
_SWITCH = Kind(_checks.truth)
_SEED = Kind(lambda _, value: _checks.seed(value))


class Part(NamedTuple):
    label: str
    inputs: tuple[str, ...]  # light, signal (any complex one), volts or complex volts
    output: str  # light or amperes
    keys: dict[str, Field]  # a required one's default is where its GRC block starts


def _linked(name: str, default: Any, **changes: Any) -> Field:
    return replace(KEYWORDS[name], **{"default": default, "group": "General", **changes})


_RATE = {"sample_rate": number(1e12, 1e-3, 1e16, "Sample Rate", "Hz", slip=NOT_GHZ)}
_POLARIZATIONS = {"polarizations": _linked("polarizations", 1, group="Advanced")}
_NOISY = {"seed": Field(None, _SEED, label="Seed", help="", group="Advanced"), **_POLARIZATIONS}
_POWER = _linked("power_dbm", 0.0, limits=(-100, 90))
_OFFSET = number(0.0, -1e16, 1e16, "Offset", "Hz")
_V_PI = number(1.0, 1e-6, 1e6, "V Pi", "V")
_WAVELENGTH = _linked("wavelength_nm", 1550.0, group="Advanced")

# fmt: off
PARTS = {
    "laser": Part("Laser", (), "light", {
        **_RATE,
        "power_dbm": _POWER,
        "linewidth_hz": _linked("linewidth_hz", 0.0),
        "offset_hz": _OFFSET,
        "rin_db_hz": number(None, -400, 0, "RIN", "dB/Hz"),
        **_NOISY,
    }),
    "pulse_source": Part("Pulse Source", (), "light", {
        **_RATE,
        "width_s": number(10e-12, 1e-18, 1e6, "Width", "s"),
        "peak_dbm": replace(_POWER, label="Peak"),
        "period_s": number(1e-9, 1e-18, 1e6, "Period", "s"),
        "shape": Field("sech", _SHAPE, label="Shape", help=""),
        "chirp": number(0.0, -50, 50, "Chirp", ""),
        **_POLARIZATIONS,
    }),
    "mach_zehnder": Part("Mach-Zehnder", ("light", "volts"), "light", {
        "v_pi": _V_PI,
        "bias": number(0.5, -1e3, 1e3, "Bias", "V Pi"),
        "extinction_db": number(None, 0, 200, "Extinction", "dB"),
        **_POLARIZATIONS,
    }),
    "iq_modulator": Part("IQ Modulator", ("light", "complex volts"), "light", {
        "v_pi": _V_PI,
        **_POLARIZATIONS,
    }),
    "launch": Part("Launch", ("signal",), "light", {"power_dbm": _POWER, **_POLARIZATIONS}),
    "fiber": Part("Optical Fibre", ("light",), "light", {
        **_RATE,
        # Half the way round the earth, as a lossless fibre may be long.
        "length_km": _linked(
            "span_km", 50.0, label="Length", slip=Slip("km, not metres", at_least=20_000)
        ),
        "loss_db_km": _linked("loss_db_km", 0.2),
        "dispersion_ps_nm_km": _linked("dispersion_ps_nm_km", 17.0),
        "gamma_per_w_km": _linked("gamma_per_w_km", 1.3),
        "beta2_ps2_km": _linked("beta2_ps2_km", None, group="Advanced"),
        "slope_ps_nm2_km": _linked("slope_ps_nm2_km", None, group="Advanced"),
        "wavelength_nm": _WAVELENGTH,
        "accuracy_db": number(-45.0, -300, -10, "Accuracy", "dB", group="Advanced"),
        "steps": Field(None, WHOLE, (1, 10**6), label="Steps", help="", group="Advanced"),
        "taps": Field(0, WHOLE, (0, 1024), label="Taps", help=""),
        **_POLARIZATIONS,
    }),
    "amplifier": Part("Optical Amplifier", ("light",), "light", {
        **_RATE,
        "gain_db": number(10.0, 0, 100, "Gain", "dB"),
        "noise_figure_db": _linked("noise_figure_db", 5.0, limits=(-400, 100)),
        "wavelength_nm": _WAVELENGTH,
        **_NOISY,
    }),
    "attenuator": Part("Attenuator", ("light",), "light", {
        "loss_db": replace(Attenuator.keys["loss_db"], default=3.0, kind=REAL),
        **_POLARIZATIONS,
    }),
    "bandpass": Part("Optical Filter", ("light",), "light", {
        **_RATE,
        "bandwidth_hz": replace(Filter.keys["bandwidth_hz"], default=50e9),
        "edge_hz": replace(Filter.keys["edge_hz"], slip=None),
        "offset_hz": _OFFSET,
        **_POLARIZATIONS,
    }),
    "polarization_rotator": Part("Polarisation Rotator", ("light",), "light", {
        **_RATE,
        "angle_rad": number(0.0, -1e6, 1e6, "Angle", "rad"),
        "rate_rad_s": number(0.0, -1e17, 1e17, "Rate", "rad/s"),
        "dgd_s": number(0.0, -1e6, 1e6, "DGD", "s"),
        "pdl_db": number(0.0, 0, 200, "PDL", "dB"),
        "polarizations": _linked("polarizations", 2, limits=(2, 2), group="Advanced"),
    }),
    "photodiode": Part("Photodiode", ("light",), "amperes", {
        **_RATE,
        "responsivity_a_w": number(1.0, 0, 1e6, "Responsivity", "A/W"),
        "bandwidth_hz": number(None, 1e-3, 1e16, "Bandwidth", "Hz", slip=NOT_GHZ),
        "thermal_a_sqrt_hz": number(
            0.0, 0, 1e3, "Thermal Noise", "A/sqrt(Hz)",
            slip=Slip("amperes per root hertz, not picoamperes", at_least=0.1),
        ),
        "shot_noise": Field(True, _SWITCH, label="Shot Noise", help=""),
        **_NOISY,
    }),
}
# fmt: on
