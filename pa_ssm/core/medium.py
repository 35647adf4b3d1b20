"""The liquid that carries the sound, by Stokes' equation (the paper's Section 1).

    p_zz - p_tt / c0² + tau p_zzt = -(beta / Cp) dH/dt,  (Equation 1)

where H is the heat that the light deposits in a unit of volume and time. Everywhere
else in the core, H is the matrix of Section 4.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from . import checks, messages
from .checks import Array

if TYPE_CHECKING:
    from ..lab.power_law import power_law as _power_law

NEPER_PER_METRE = 100 * math.log(10) / 20  # in 1 dB/cm

# The complex frequencies, in 1/s, at which two media's laws are compared.
_PROBES = (1 + 1j) * np.logspace(0, 11, 23)


def complex_frequency(s: ArrayLike) -> Array:
    """The argument of a wavenumber, as complex numbers in the right half plane."""
    s = np.asarray(s)
    if s.dtype.kind not in "iufc" or not np.all(np.isfinite(s) & (s.real >= 0)):
        raise ValueError(
            f"s = {messages.brief(s)}; pass finite numbers with Re s >= 0."
        )
    return s + 0j


@dataclass(frozen=True)
class Medium:
    """A homogeneous medium that obeys Stokes' equation (Equation 1).

    For another law of attenuation, use `power_law`, or write a subclass with its own
    `wavenumber`, which must be causal. The paper's scheme refuses both, and all else
    takes them. Two media are equal if their class, their fields and their law are.

    Parameters
    ----------
    sound_speed : float
        c0, in m/s.
    relaxation_time : float
        tau, in s. Zero gives a lossless medium.
    beta_over_cp : float
        Thermal expansion over specific heat, beta / Cp, in kg/J. The paper sets it
        to 1; a measurement in pascals needs the real value.
    density : float, optional
        rho, in kg/m³. It sets the impedance, and so the echoes between two media in
        `Model.for_measurement`. The paper has one medium and needs none.
    """

    sound_speed: float
    relaxation_time: float
    beta_over_cp: float = 1.0
    density: float | None = None

    if TYPE_CHECKING:  # attached in pa_ssm/doors.py
        power_law = staticmethod(_power_law)

    def __post_init__(self) -> None:
        checks.fields(self, checks.positive, "sound_speed", "beta_over_cp")
        checks.fields(self, checks.positive, "relaxation_time", or_zero=True)
        if self.density is not None:
            checks.positive("density", self.density)
        # A model in units of its own, such as c0 = 1, may have any tau.
        if self.relaxation_time >= 1 and self.sound_speed >= 100:
            tau = self.relaxation_time
            raise ValueError(
                f"relaxation_time = {tau:g} is in seconds, and no liquid is that slow. "
                f"Is its unit picoseconds? Then pass {tau * 1e-12:g}."
            )

    def wavenumber(self, s: ArrayLike) -> Array:
        """k at the complex frequency s, in 1/m, such that a wave is exp(s t - k z).

        Equation 1 gives k = s / (c0 sqrt(1 + tau s)). For a tone, s = 2j pi f. The real
        part of k is then the attenuation, in Np/m, and 2 pi f over its imaginary part
        is the phase speed.

        Examples
        --------
        >>> import numpy as np
        >>> import pa_ssm as pa
        >>> k = pa.Medium(1500.0, 77e-12).wavenumber(2j * np.pi * 1e7)
        >>> print(f"{k.real:.0f} Np/m")
        101 Np/m
        """
        s = complex_frequency(s)
        return s / (self.sound_speed * np.sqrt(1 + self.relaxation_time * s))

    @property
    def _obeys_stokes(self) -> bool:
        return type(self).wavenumber is Medium.wavenumber

    @classmethod
    def from_attenuation(
        cls,
        sound_speed: float,
        db_per_cm: float,
        frequency: float,
        beta_over_cp: float = 1.0,
        density: float | None = None,
    ) -> Self:
        """The medium that loses ``db_per_cm`` decibels per centimetre at one frequency.

        Stokes' attenuation is tau omega² / (2 c0) while omega tau is small. This
        inverts the full law, so it holds beyond that range too.

        Parameters
        ----------
        sound_speed : float
            c0, in m/s.
        db_per_cm : float
            Attenuation of a plane wave, in dB/cm: the one argument that is not SI.
        frequency : float
            Where it was measured, in Hz.
        beta_over_cp : float
            beta / Cp, in kg/J.
        density : float, optional
            rho, in kg/m³.

        Examples
        --------
        >>> import pa_ssm as pa
        >>> oil = pa.Medium.from_attenuation(1500.0, db_per_cm=8.8, frequency=10e6)
        >>> print(f"{oil.relaxation_time * 1e12:.0f} ps")
        77 ps
        """
        speed = checks.positive("sound_speed", sound_speed)
        loss = checks.positive("db_per_cm", db_per_cm, or_zero=True)
        omega = 2 * math.pi * checks.positive("frequency", frequency)
        per_radian = loss * NEPER_PER_METRE * speed / omega
        # With omega tau = tan(phi), the loss per radian is sqrt(cos phi) sin(phi / 2).
        # Its square is x (1 - 2 x) in x = sin²(phi / 2), which never exceeds 1/8.
        if 8 * per_radian**2 > 1:
            most = loss / per_radian / math.sqrt(8)
            raise ValueError(
                f"db_per_cm = {loss:g} at frequency = {messages.si(frequency, 'Hz')} "
                f"is more than Stokes' equation can lose, which is {most:.3g} dB/cm "
                "there; check that the frequency is in hertz."
            )
        x = 2 * per_radian**2 / (1 + math.sqrt(1 - 8 * per_radian**2))
        phi = 2 * math.asin(math.sqrt(x))
        tau = math.tan(phi) / omega
        return cls(speed, tau, beta_over_cp, density)

    @classmethod
    def water(cls) -> Self:
        """Pure water at 20 °C and one atmosphere.

        The speed of sound (1482.3 m/s), the density (998.207 kg/m³), beta (2.068e-4 /K)
        and Cp (4184 J/(kg K)) are those of the IAPWS-95 formulation, as the ``iapws``
        package evaluates it. The attenuation, 2.17e-3 dB/cm at 1 MHz, is the value of
        Szabo (2004) as k-Wave's manual gives it. beta changes by 5% per kelvin here, so
        keep the temperature steady, or calibrate the gain in the same bath.

        Examples
        --------
        >>> import pa_ssm as pa
        >>> print(f"{pa.Medium.water().relaxation_time * 1e12:.2f} ps")
        1.88 ps
        """
        return cls.from_attenuation(
            sound_speed=1482.3,
            db_per_cm=2.17e-3,
            frequency=1e6,
            beta_over_cp=2.068e-4 / 4184,
            density=998.207,
        )

    def __eq__(self, other: object) -> bool:
        if other is self:
            return True
        if not isinstance(other, Medium) or type(other) is not type(self):
            return False
        for name in (field.name for field in fields(self) if field.compare):
            if not np.array_equal(getattr(self, name), getattr(other, name)):
                return False
        # A subclass may keep the constants of its law outside its fields.
        with np.errstate(all="ignore"):
            laws = [medium.wavenumber(_PROBES) for medium in (self, other)]
        return np.array_equal(laws[0], laws[1], equal_nan=True)

    def __hash__(self) -> int:
        return hash((type(self), self.sound_speed, self.relaxation_time))

    def __init_subclass__(cls) -> None:
        """Keep @dataclass from writing a comparison that knows only the fields."""
        super().__init_subclass__()
        if "__eq__" not in vars(cls):
            cls.__eq__ = Medium.__eq__  # type: ignore[method-assign]
            cls.__hash__ = Medium.__hash__  # type: ignore[method-assign]
