"""The light's profile across the beam."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.checks import Array

_DARK = 40  # edges beyond the top, where the irradiance underflows to 0


@dataclass(frozen=True, repr=False)
class Beam:
    """A round beam. Build one with `gaussian` or `flat_top`.

    Attributes
    ----------
    top : float
        The radius out to which the irradiance is that on the axis, in m.
    edge : float
        The distance beyond it over which the irradiance falls to 1/e, in m.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> pa.Beam.flat_top(1e-3, edge=5e-4).irradiance([0, 1e-3, 1.5e-3]).round(2)
    array([1.  , 1.  , 0.37])
    """

    top: float
    edge: float

    def __post_init__(self) -> None:
        checks.fields(self, checks.positive, "top", or_zero=True)
        checks.fields(self, checks.positive, "edge", or_zero=self.top > 0)

    def __repr__(self) -> str:
        if not self.top:
            return f"Beam.gaussian(radius={self.radius:.4g})"
        return f"Beam.flat_top(radius={self.top:.4g}, edge={self.edge:.4g})"

    @classmethod
    def gaussian(cls, radius: float) -> Beam:
        """The irradiance exp(-2 r² / radius²), with the radius in m."""
        return cls(0.0, checks.positive("radius", radius) / math.sqrt(2))

    @classmethod
    def flat_top(cls, radius: float, edge: float = 0.0) -> Beam:
        """1 out to ``radius``, then exp(-((r - radius) / edge)²), with both in m."""
        return cls(checks.positive("radius", radius), edge)

    @property
    def radius(self) -> float:
        """The radius as `gaussian` or `flat_top` takes it, in m."""
        return self.top or self.edge * math.sqrt(2)

    @property
    def area(self) -> float:
        """A shot's energy over its energy per area on the axis, in m²."""
        skirt = self.edge * (self.edge + math.sqrt(math.pi) * self.top)
        return math.pi * (self.top**2 + skirt)

    def irradiance(self, r: ArrayLike) -> Array:
        """The irradiance at distances ``r`` from the axis, over that on the axis."""
        if np.isscalar(r) or (isinstance(r, np.ndarray) and r.ndim == 0):
            r = checks.number("r", r)
        else:
            r = checks.array("r", r, batch=True)
        beyond = np.maximum(np.abs(r) - self.top, 0)
        if not self.edge:
            return 1.0 * (beyond == 0)
        edges = np.minimum(beyond, _DARK * self.edge) / self.edge
        return np.exp(-(edges**2))
