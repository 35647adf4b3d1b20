"""What follows from a medium's wavenumber, whatever its law of attenuation."""

import math

import numpy as np

from .core import Medium, checks
from .core.checks import Array

# The circles on which a law is tested have these centres on the real axis, in 1/s.
# Each has a radius of 0.9 of its centre, so that it overlaps the next.
_CENTRES = np.logspace(5, 12, 8)
_RADIUS = 0.9
_POINTS = 512  # a series' terms fall as _RADIUS ** n, to 2e-12 at half of this
# A fault of this share of k changes a wave by 1% over 16,000 wavelengths.
_HARMLESS = 1e-7


def causal(name: str, medium: Medium) -> Medium:
    """Check an argument: a medium whose wavenumber is that of a causal law.

    Such a k(s) is analytic for Re s > 0, and real where s is real. About a point of the
    real axis it is then a power series with real coefficients. An FFT along a circle
    gives those coefficients. An imaginary part or a negative order is a fault.
    """
    if checks.instance(name, medium, Medium)._obeys_stokes:
        return medium
    circle = 1 + _RADIUS * np.exp(2j * np.pi * np.arange(_POINTS) / _POINTS)
    s = np.outer(_CENTRES, circle)
    with np.errstate(all="ignore"):  # a law may overflow far above its own band
        k = np.reshape(medium.wavenumber(s.ravel()), s.shape)
        series = np.fft.fft(k) / _POINTS
    negative_orders = series[:, _POINTS // 2 :]
    fault = np.abs(np.hstack([series.imag, negative_orders])).max(axis=1)
    if np.any(fault > _HARMLESS * np.abs(k).max(axis=1)):
        raise ValueError(
            f"{name} has a law that is not causal. {type(medium).__name__}.wavenumber "
            "must be analytic for Re s > 0 and real for real s, so write it in s "
            "itself, without abs(s), s.imag or 1j. For a loss that is a power of the "
            "frequency, use Medium.power_law, which adds the dispersion."
        )
    return medium


def refractive_index(medium: Medium, s: Array) -> Array:
    """k c0 / s, which is 1 without loss and at s = 0."""
    nonzero = np.where(s == 0, 1, s)
    index = medium.wavenumber(nonzero) * medium.sound_speed / nonzero
    return np.where(s == 0, 1, index)


def blur(medium: Medium, travel_time: float) -> float:
    """About how far in time the loss spreads the sound of an impulse, in s."""
    if medium._obeys_stokes or not travel_time:
        return math.sqrt(medium.relaxation_time * travel_time)
    # The frequency that loses one neper, and the delay that dispersion gives it.
    omega = np.geomspace(1, 1e12, 49) / travel_time
    nepers = medium.wavenumber(1j * omega).real * medium.sound_speed * travel_time
    log_nepers = np.log(np.maximum.accumulate(nepers).clip(1e-300))
    corner = np.exp(np.interp(0, log_nepers, np.log(omega)))
    index = refractive_index(medium, np.array(1j * corner)).real
    delay = travel_time * abs(index - 1)
    return float(min(math.sqrt(2) / corner + delay / 7, travel_time))
