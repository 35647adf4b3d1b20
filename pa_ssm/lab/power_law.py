"""A medium whose attenuation is a power of the frequency."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks, messages
from ..core.checks import Array
from ..core.medium import NEPER_PER_METRE, Medium, complex_frequency


def power_law(
    sound_speed: float,
    db_per_cm: float,
    frequency: float,
    exponent: float,
    beta_over_cp: float,
    density: float | None = None,
) -> Medium:
    """A medium whose attenuation is a power of the frequency, as tissue's is.

    Its phase speed changes with the frequency as the Kramers-Kronig relations
    require. It serves `Model.for_measurement`, `exact_trace` and `compensate`, but
    not the paper's scheme.

    Parameters
    ----------
    sound_speed : float
        The phase speed at ``frequency``, in m/s.
    db_per_cm : float
        The attenuation at ``frequency``, in dB/cm.
    frequency : float
        In Hz.
    exponent : float
        The power, above 0 and at most 2.
    beta_over_cp : float
        beta / Cp, in kg/J.
    density : float, optional
        rho, in kg/m³.

    Examples
    --------
    >>> import numpy as np
    >>> import pa_ssm as pa
    >>> tissue = pa.Medium.power_law(1540.0, 0.5, 1e6, 1.1, beta_over_cp=8e-8)
    >>> omega = 2 * np.pi * 30e6
    >>> print(f"{omega / tissue.wavenumber(1j * omega).imag:.0f} m/s at 30 MHz")
    1546 m/s at 30 MHz
    """
    return PowerLaw(sound_speed, beta_over_cp, density, db_per_cm, frequency, exponent)


@dataclass(frozen=True)
class PowerLaw(Medium):
    """What `Medium.power_law` returns. It has no relaxation of Stokes' kind."""

    relaxation_time: float = field(default=0.0, init=False, repr=False)
    db_per_cm: float = 0.0
    frequency: float = 1e6
    exponent: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.fields(self, checks.positive, "db_per_cm", or_zero=True)
        checks.fields(self, checks.positive, "frequency", "exponent")
        if self.exponent > 2:
            raise ValueError(f"exponent = {self.exponent:g}; pass at most 2.")
        if self._loss_per_radian > 0.25:
            raise ValueError(
                f"db_per_cm = {self.db_per_cm:g} at frequency = "
                f"{messages.si(self.frequency, 'Hz')} would end a wave within a "
                "wavelength; check that the frequency is in hertz, and that "
                f"sound_speed = {self.sound_speed:g} is in m/s."
            )

    @property
    def _loss_per_radian(self) -> float:
        wavelength = self.sound_speed / self.frequency
        return self.db_per_cm * NEPER_PER_METRE * wavelength / (2 * math.pi)

    def wavenumber(self, s: ArrayLike) -> Array:
        """As `Medium.wavenumber`, with the dispersion that the power law implies."""
        s = complex_frequency(s)
        omega = 2 * math.pi * self.frequency
        log_s = np.log(np.where(s == 0, 1, s / omega))
        # k has a term in s^y / cos(pi y / 2), and one in s that sets the speed. Both
        # have a pole at y = 1, which this form of their sum does not.
        e = self.exponent - 1
        if e != 0:
            shift = 2 * math.sin(math.pi * e / 4) ** 2
            change = (np.expm1(e * log_s) + shift) / math.sin(math.pi * e / 2)
        else:
            change = 2 / math.pi * log_s
        return s * (1 - self._loss_per_radian * change) / self.sound_speed
