"""A sensor with an area, on the beam's axis.

Moving the sensor sideways is the same as moving the beam the other way. So a disc
records what a point would record under another beam, whose irradiance at each offset is
the mean of the real beam's over the disc. A ring is one disc less another.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks, messages
from ..core.checks import Array
from .beam import Beam

#: A disc's radius, the inner and the outer radius of a ring, or None for a point.
Aperture = float | tuple[float, float] | None

_SKIRT = 4  # edges beyond a beam's flat top, where the irradiance is 1e-7
_OFFSETS = 513  # at which the mean is tabulated; a line between them errs by 3e-5
_NODES = 24  # of each quadrature, which then errs by less than that
_THINNEST = 1e-3  # a ring's width over its radius; its two discs then nearly cancel
_WIDEST = 1e6  # a sensor's radius over the beam's; round-off then shows in its rim


def checked(aperture: ArrayLike | None) -> Aperture:
    """The aperture as plain floats."""
    if aperture is None:
        return None
    if not isinstance(aperture, list | tuple) and np.ndim(aperture) == 0:
        if checks.positive("aperture", aperture, or_zero=True) == 0:
            return None
        return checks.positive("aperture", aperture)
    radii = checks.array("aperture", aperture)
    if radii.size != 2 or not 0 <= radii[0] < (1 - _THINNEST) * radii[1]:
        raise ValueError(
            f"aperture = {messages.brief(aperture)}; pass the sensor's radius in m, or "
            f"(inner, outer) for a ring that is at least {_THINNEST:g} of its radius "
            "wide."
        )
    return float(radii[0]), checks.positive("aperture", radii[1])


def require_light(beam: Beam, aperture: float | tuple[float, float]) -> None:
    """Refuse a sensor beside which the beam is lost in round-off."""
    if np.max(aperture) > _WIDEST * (beam.top + beam.edge):
        raise ValueError(
            f"aperture = {messages.brief(aperture)} is over {_WIDEST:g} times the "
            "beam's radius; check that both are in metres."
        )


@dataclass(frozen=True)
class Spot:
    """The beam as a disc of radius ``disc`` sees it, times ``share``."""

    beam: Beam
    disc: float = 0.0
    share: float = 1.0

    @property
    def flat(self) -> float:
        """The offset out to which the irradiance is that on the axis."""
        inside_the_beam = self.beam.top - self.disc
        around_the_beam = self.disc - self._lit
        return max(inside_the_beam, around_the_beam, 0.0)

    @property
    def reach(self) -> float:
        """The offset beyond which there is no light."""
        return self._lit + self.disc

    def irradiance(self, offsets: Array) -> Array:
        """The mean irradiance over the disc, with its centre at these offsets."""
        if not self.disc:
            return self.share * self.beam.irradiance(offsets)
        return self.share * np.interp(offsets, *self._table)

    @property
    def _lit(self) -> float:
        return self.beam.top + _SKIRT * self.beam.edge

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        offsets = np.linspace(self.flat, self.reach, _OFFSETS)
        return offsets, self._mean_over_disc(offsets)

    def _mean_over_disc(self, offsets: Array) -> Array:
        """Sum over circles about the beam's axis, each by its arc within the disc."""
        # The integrand is smooth between these radii.
        radii = np.broadcast_arrays(
            0.0, self.beam.top, np.abs(offsets - self.disc), offsets + self.disc
        )
        kinks = np.sort(np.minimum(radii, self._lit), axis=0)[..., None]
        widths = np.diff(kinks, axis=0)

        # An arc grows like a square root at either end, which the cosine straightens.
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        angle = (nodes + 1) * math.pi / 2
        radius = kinks[:-1] + widths * (1 - np.cos(angle)) / 2
        dr = widths * weights * np.sin(angle) * math.pi / 4

        # The law of cosines, for the half angle, so that a small disc loses no digits.
        offset = offsets[:, None]
        inside = np.maximum(self.disc**2 - (radius - offset) ** 2, 0)
        outside = np.maximum((radius + offset) ** 2 - self.disc**2, 0)
        arc = 4 * radius * np.arctan2(np.sqrt(inside), np.sqrt(outside))

        power = np.sum(self.beam.irradiance(radius) * arc * dr, axis=(0, 2))
        return power / (math.pi * self.disc**2)


def spots(beam: Beam | None, aperture: Aperture, unit: float = 1.0) -> list[Spot]:
    """The spots whose traces add up to the sensor's, with their lengths in ``unit``.

    A plane wave has none, since it is the same all over any sensor.
    """
    if beam is None:
        return []
    beam = Beam(beam.top / unit, beam.edge / unit)
    if aperture is None:
        return [Spot(beam)]
    inner, outer = aperture if isinstance(aperture, tuple) else (0.0, aperture)
    hole = inner**2 / (outer**2 - inner**2)  # its area, over the ring's
    found = [Spot(beam, outer / unit, 1 + hole)]
    if hole:
        found.append(Spot(beam, inner / unit, -hole))
    return found
