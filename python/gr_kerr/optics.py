# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of an optical bench. They take any signal, and need no `Link`.

Light is complex64 in sqrt(W), or a vector of X and Y with `polarizations=2`. Each part runs in a
flowgraph, or on arrays with `process`. Each argument NAME is an attribute, and `set_NAME(value)`
changes it while the part runs. The manual's page is docs/optics.md.
"""

import numpy as np

from ._blocks.part import PartBlock as _PartBlock
from ._design import adaptive_fiber as _adaptive_fiber
from ._design import parts as _parts
from ._design import pulse_train as _pulse_train

__all__ = [
    "amplifier",
    "attenuator",
    "bandpass",
    "fiber",
    "iq_modulator",
    "laser",
    "launch",
    "mach_zehnder",
    "photodiode",
    "polarization_rotator",
    "pulse_source",
]


class laser(_PartBlock):
    """A continuous-wave (CW) laser, polarised in X.

    Out: light, complex64.

    Args:
        sample_rate: In Hz.
        power_dbm: The mean power, in dBm.
        linewidth_hz: The FWHM of its Lorentzian line, in Hz.
        offset_hz: Its frequency in Hz, as a Frequency Sink shows it. Up is a longer wavelength.
        rin_db_hz: White relative intensity noise (RIN), one-sided, in dB/Hz. None is none.
        seed: Fixes the noise. With None, each part and each `process` draws its own.
        polarizations: 1, or 2 for light that is a vector of X and Y.
    """

    def __init__(
        self,
        sample_rate: float,
        power_dbm: float = 0,
        linewidth_hz: float = 0,
        offset_hz: float = 0,
        rin_db_hz: float | None = None,
        *,
        seed: int | None = None,
        polarizations: int = 1,
    ) -> None:
        super().__init__(_parts.laser, locals())


class pulse_source(_PartBlock):
    """A train of pulses, polarised in X, each in the middle of its period.

    Out: light, complex64.

    Args:
        sample_rate: In Hz.
        width_s: The power's FWHM, in seconds.
        peak_dbm: The peak power, in dBm.
        period_s: In seconds. It need not be whole samples.
        shape: sech or gaussian.
        chirp: C in exp(-i C t^2 / 2 T0^2). Standard fibre first shortens a pulse with C above 0.
        polarizations: 1, or 2 for light that is a vector of X and Y.
    """

    def __init__(
        self,
        sample_rate: float,
        width_s: float,
        peak_dbm: float,
        period_s: float,
        shape: str = "sech",
        chirp: float = 0,
        *,
        polarizations: int = 1,
    ) -> None:
        super().__init__(_pulse_train.pulse_source, locals())


class mach_zehnder(_PartBlock):
    """A push-pull Mach-Zehnder modulator (MZM): light times cos(pi/2 (v / v_pi + bias)).

    In: light, complex64; volts, float32. Out: light, complex64.

    Args:
        v_pi: The volts between full light and none.
        bias: In units of v_pi. At 0.5 a higher voltage gives less light, and at -0.5 more.
        extinction_db: Full light over the least, in dB, as unequal arms limit it. None is ideal.
        polarizations: 1, or 2 for light that is a vector of X and Y.
    """

    def __init__(
        self,
        v_pi: float = 1,
        bias: float = 0.5,
        extinction_db: float | None = None,
        *,
        polarizations: int = 1,
    ) -> None:
        super().__init__(_parts.mach_zehnder, locals())


class iq_modulator(_PartBlock):
    """Two MZMs at their nulls: light times (sin(pi/2 I / v_pi) + i sin(pi/2 Q / v_pi)) / 2.

    In: light, complex64; volts as I + iQ, complex64. Out: light, complex64.

    Args:
        v_pi: The volts that take an arm from its null to full light.
        polarizations: 1, or 2 for light that is a vector of X and Y.
    """

    def __init__(self, v_pi: float = 1, *, polarizations: int = 1) -> None:
        super().__init__(_parts.iq_modulator, locals())


class launch(_PartBlock):
    """Scales any signal to a mean power, which makes it light.

    It waits for 65,536 samples, so an array up to that length gets its power exactly. Then it
    follows the mean of the last million samples, and warns if that moves by 0.3 dB.

    In: any signal, complex64. Out: light, complex64.

    Args:
        power_dbm: The mean power of all polarisations together, in dBm.
        polarizations: 1, or 2 for light that is a vector of X and Y.
    """

    def __init__(self, power_dbm: float, *, polarizations: int = 1) -> None:
        super().__init__(_parts.launch, locals())


class fiber(_PartBlock):
    """A fibre with no amplifier, by the split-step Fourier method (SSFM).

    It solves the nonlinear Schroedinger equation (NLSE), or with two polarisations the Manakov
    equation. It chooses its steps from its input, frame by frame, and warns where the output
    cannot be accurate.

    In: light, complex64. Out: light, complex64; with taps, also the field at each distance.

    Args:
        sample_rate: In Hz.
        length_km: In km.
        loss_db_km: In dB/km.
        dispersion_ps_nm_km: The parameter D, in ps/nm/km.
        gamma_per_w_km: The nonlinear coefficient, in 1/W/km. Two polarisations take 8/9 of it.
        beta2_ps2_km: In ps^2/km, in place of D.
        slope_ps_nm2_km: The slope of D, in ps/nm^2/km. None is no third-order dispersion.
        wavelength_nm: At the band's centre, in nm.
        accuracy_db: The most error, in dB of the field's power, against a converged solution.
        steps: A fixed number of steps, whose error is not checked. None chooses them.
        taps: Adds an output of the field at that many even distances, from 0 to the length.
        polarizations: 1, or 2 for light that is a vector of X and Y.
    """

    def __init__(
        self,
        sample_rate: float,
        length_km: float,
        loss_db_km: float = 0.2,
        dispersion_ps_nm_km: float = 17,
        gamma_per_w_km: float = 1.3,
        *,
        beta2_ps2_km: float | None = None,
        slope_ps_nm2_km: float | None = None,
        wavelength_nm: float = 1550,
        accuracy_db: float = -45,
        steps: int | None = None,
        taps: int = 0,
        polarizations: int = 1,
    ) -> None:
        super().__init__(_adaptive_fiber.fiber, locals())

    @property
    def taps_km(self) -> np.ndarray:
        """The distance of each tap, in km."""
        return self.length_km * _adaptive_fiber.tap_places(self.taps)

    def _arranged(self, outputs: list[np.ndarray]) -> list[np.ndarray]:
        light, *taps = outputs
        return [light, *(tap.reshape(len(light), self.taps, *light.shape[1:]) for tap in taps)]


class amplifier(_PartBlock):
    """An optical amplifier of fixed gain G. It adds white ASE of h nu G F / 2 in each polarisation.

    In: light, complex64. Out: light, complex64.

    Args:
        sample_rate: In Hz.
        gain_db: In dB.
        noise_figure_db: F, in dB.
        wavelength_nm: In nm, for the photon's energy.
        seed: Fixes the noise. With None, each part and each `process` draws its own.
        polarizations: 1, or 2 for light that is a vector of X and Y.
    """

    def __init__(
        self,
        sample_rate: float,
        gain_db: float,
        noise_figure_db: float = 5,
        *,
        wavelength_nm: float = 1550,
        seed: int | None = None,
        polarizations: int = 1,
    ) -> None:
        super().__init__(_parts.amplifier, locals())


class attenuator(_PartBlock):
    """A variable optical attenuator (VOA).

    In: light, complex64. Out: light, complex64.

    Args:
        loss_db: In dB.
        polarizations: 1, or 2 for light that is a vector of X and Y.
    """

    def __init__(self, loss_db: float, *, polarizations: int = 1) -> None:
        super().__init__(_parts.attenuator, locals())


class bandpass(_PartBlock):
    """An optical filter with no delay. Its amplitude is a rectangle convolved with a Gaussian.

    In: light, complex64. Out: light, complex64.

    Args:
        sample_rate: In Hz.
        bandwidth_hz: The rectangle's width, in Hz, which is that at -6 dB.
        edge_hz: The Gaussian's FWHM, in Hz.
        offset_hz: The centre in Hz, as a Frequency Sink shows it. Up is a longer wavelength.
        polarizations: 1, or 2 for light that is a vector of X and Y.
    """

    def __init__(
        self,
        sample_rate: float,
        bandwidth_hz: float,
        edge_hz: float = 10e9,
        offset_hz: float = 0,
        *,
        polarizations: int = 1,
    ) -> None:
        super().__init__(_parts.bandpass, locals())


class polarization_rotator(_PartBlock):
    """Turns the polarisation along the Poincare sphere's equator, and then adds DGD and PDL.

    In: light, complex64, a vector of X and Y. Out: the same.

    Args:
        sample_rate: In Hz.
        angle_rad: On the sphere, in radians: pi/2 turns X to 45 degrees, and pi to Y.
        rate_rad_s: How fast that angle grows, in radians a second.
        dgd_s: The differential group delay (DGD) of X behind Y, in seconds.
        pdl_db: The polarisation-dependent loss (PDL) of Y under X, in dB. Their mean is lossless.
        polarizations: Always 2.
    """

    def __init__(
        self,
        sample_rate: float,
        angle_rad: float = 0,
        rate_rad_s: float = 0,
        dgd_s: float = 0,
        pdl_db: float = 0,
        *,
        polarizations: int = 2,
    ) -> None:
        super().__init__(_parts.polarization_rotator, locals())


class photodiode(_PartBlock):
    """A PIN photodiode: the responsivity times the power, with Gaussian noise, and then a filter.

    In: light, complex64. Out: amperes, float32.

    Args:
        sample_rate: In Hz.
        responsivity_a_w: In A/W.
        bandwidth_hz: Of a fourth-order Bessel filter with no delay, in Hz at -3 dB, or None.
        thermal_a_sqrt_hz: The one-sided density of thermal noise, in A/sqrt(Hz).
        shot_noise: Adds noise of the one-sided density 2 q I.
        seed: Fixes the noise. With None, each part and each `process` draws its own.
        polarizations: 1, or 2 for light that is a vector of X and Y.
    """

    def __init__(
        self,
        sample_rate: float,
        responsivity_a_w: float = 1,
        bandwidth_hz: float | None = None,
        thermal_a_sqrt_hz: float = 0,
        shot_noise: bool = True,
        *,
        seed: int | None = None,
        polarizations: int = 1,
    ) -> None:
        super().__init__(_parts.photodiode, locals())
