"""A modulation that was measured brings its fluence and its noise."""

from typing import Protocol, runtime_checkable

from .noise import Noise


@runtime_checkable
class MeasuredLaser(Protocol):
    """What the estimators need of a `Laser`, which a higher tier defines."""

    @property
    def fluence(self) -> float:
        """The irradiance while the modulation is 1, in W/m²."""

    @property
    def noise(self) -> Noise | None:
        """The photodiode's noise, in the units of the modulation."""


def laser_noise(i: object) -> Noise | None:
    """The noise on a modulation, or None if it is exact."""
    return i.noise if isinstance(i, MeasuredLaser) else None
