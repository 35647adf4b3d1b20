"""A beam's edge wave on its way from the sample into a coupling liquid.

At small angles, Snell's law makes a standoff L of the liquid look like L c_liquid /
c_sample of the sample, as a pool looks shallower than it is. The model gives the edge
wave that apparent distance, and otherwise treats it as the plane wave.

To find the error of that, split the beam into plane waves of lateral wavenumber q. In a
medium of wavenumber k, each goes as exp(-sqrt(k² + q²) z), with a transmission of its
own. The error is largest for sources at the sample's face, where the angles are widest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..core import Medium
from ..core.checks import Array
from .aperture import Spot

_TOP_HATS = 128  # that make up each spot
_FREQUENCIES = 48  # spaced evenly in their logarithm
_PULSE_STD = 5 / 2.355  # samples; the shortest pulse that `for_measurement` advises
_PULSE_BAND = 2.5 / _PULSE_STD  # radians per sample; it holds 99.9% of the energy
_FADED = 8  # time constants, or decay lengths, after which a wave is neglected


@dataclass(frozen=True)
class Crossing:
    """A sample of this ``thickness`` behind a ``standoff`` of another liquid, in m.

    The record's step ``dt`` says which frequencies matter.
    """

    sample: Medium
    thickness: float
    liquid: Medium
    standoff: float
    dt: float

    @cached_property
    def apparent_standoff(self) -> float:
        """The stretch of the sample that spreads a beam as much as the liquid, in m."""
        # Tissue is dispersive, so compare the phase speeds in the midst of the band.
        s = 0.5j / (_PULSE_STD * self.dt)
        ratio = self.sample.wavenumber(s).imag / self.liquid.wavenumber(s).imag
        return self.standoff * float(ratio)

    def error(self, spots: Sequence[Spot], duration: float, taps: Array) -> float:
        """The relative error of a trace, for a thin sheet or for the whole sample.

        It is the larger of the two. The sound is recorded for ``duration`` from its
        arrival, by a sensor with the response ``taps``.
        """
        dt = self.dt
        heard = self._radius_heard(duration)
        reach = min(max(spot.reach for spot in spots), heard)
        longest = math.hypot(self.standoff + self.thickness, reach) - self.standoff
        duration = min(duration, longest / self.sample.sound_speed + dt)
        q = self._wavenumbers(duration)
        lateral = sum(_transform(spot, q, heard) for spot in spots) * (q[1] - q[0])
        unheard = sum(spot.irradiance(np.array([heard])) for spot in spots)

        omega = np.geomspace(0.1 / duration, _PULSE_BAND / dt, _FREQUENCIES)
        s = 1 / duration + 1j * omega  # the real part fades out what comes later
        modelled = np.zeros((s.size, 2), complex)
        error = np.zeros_like(modelled)
        for n, each in enumerate(s):
            plane, _ = self._waves(each, np.zeros(1))
            apparent, true = self._waves(each, q)
            modelled[n] = apparent @ lateral + plane @ unheard
            error[n] = (true - apparent) @ lateral

        loss = self.liquid.wavenumber(s).real * self.standoff
        sensor = np.polynomial.polynomial.polyval(np.exp(-s * dt), taps)
        pulse = np.exp(-0.5 * (omega * _PULSE_STD * dt) ** 2)
        power = np.abs(sensor * pulse * np.exp(loss.min() - loss)) ** 2
        power *= np.gradient(omega)
        wrong = power @ np.abs(error) ** 2
        whole = power @ np.abs(modelled) ** 2
        return math.sqrt(np.max(wrong / whole)) if whole.all() else 0.0

    def _waves(self, s: complex, q: Array) -> tuple[Array, Array]:
        """The model's waves and the true ones, over the plane wave of a sheet.

        Each has a row for a sheet at the face, and one for the whole sample.
        """
        k1 = self.sample.wavenumber(s)
        k2 = self.liquid.wavenumber(s)
        down1 = np.sqrt(k1**2 + q**2)
        down2 = np.sqrt(k2**2 + q**2)
        densities: Array | float = k2 / k1  # which makes the impedances equal
        if self.sample.density and self.liquid.density:
            densities = self.liquid.density / self.sample.density
        passed = (densities * k1 + k2) / (densities * down1 + down2)
        true = passed * np.exp((k2 - down2) * self.standoff)
        apparent = k1 / down1 * np.exp((k1 - down1) * self.apparent_standoff)
        sources = np.array(
            [np.ones_like(q), -np.expm1(-down1 * self.thickness) / down1]
        )
        return sources * apparent, sources * true

    def _radius_heard(self, duration: float) -> float:
        """The radius on the face from beyond which no sound comes in that time."""
        detour = duration * max(self.sample.sound_speed, self.liquid.sound_speed)
        standoff = max(self.standoff, self.apparent_standoff)
        return math.sqrt(detour * (detour + 2 * standoff))

    def _wavenumbers(self, duration: float) -> Array:
        """Even steps of q, for all the waves that have not faded."""
        radius = self._radius_heard(_FADED * duration)
        sine = radius / math.hypot(self.standoff, radius)
        slowest = min(self.sample.sound_speed, self.liquid.sound_speed)
        travelling = sine * _PULSE_BAND / (slowest * self.dt)
        evanescent = _FADED / max(self.standoff, _FADED * slowest * self.dt)
        step = math.pi / radius
        return step * (np.arange(math.ceil((travelling + evanescent) / step) + 1) + 0.5)


def _transform(spot: Spot, q: Array, heard: float) -> Array:
    """q times the Hankel transform of the spot, less its irradiance at ``heard``.

    What is left out acts as a plane wave for as long as the record lasts.
    """
    total = np.zeros_like(q)
    if heard <= spot.flat:
        return total
    rims, width = np.linspace(
        spot.flat, min(spot.reach, heard), _TOP_HATS + 1, retstep=True
    )
    light = spot.irradiance(rims)
    if heard > spot.reach:
        light[-1] = 0
    for radius, height in zip(rims[1:] - width / 2, -np.diff(light), strict=True):
        total += height * radius * special.j1(q * radius)
    return total * np.sinc(q * width / (2 * np.pi))  # each has a sloping side
