"""Beer and Lambert's law (Section 2, Equations 7 to 9): from mu to d, both in 1/m."""

from dataclasses import dataclass

import numpy as np

from .checks import Array

# d -> mu divides by T. Beyond this many e-foldings (T < 1e-12) the rounding error of
# d decides the quotient, however exact the data.
_MAX_OPTICAL_DEPTH = 27.6


@dataclass(frozen=True)
class Light:
    """How cells of thickness ``dz`` take up light. Depth is the last axis.

    The paper's rule is d_n = mu_n T_n. T_n is the fraction of the light that reaches
    cell n, which the paper writes as the product a_0 ... a_(n-1). The conserving rule,
    d_n = T_n (1 - exp(-mu_n dz)) / dz, is not in the paper. It gives a cell exactly
    what the beam loses in it.
    """

    dz: float
    conserving: bool

    def optical_depth(self, mu: Array) -> Array:
        """-log T at the top of each cell. It is linear in mu."""
        above = np.zeros_like(mu)
        above[..., 1:] = np.cumsum(mu[..., :-1] * self.dz, axis=-1)
        return above

    def deposit(self, mu: Array) -> Array:
        """d for the profile mu: d_n = mu_n T_n by the paper's rule (Equation 9)."""
        taken = -np.expm1(-mu * self.dz) / self.dz if self.conserving else mu
        return taken * np.exp(-self.optical_depth(mu))

    def absorption(self, d: Array) -> Array:
        """The inverse of `deposit`: mu_n = d_n / T_n, from the top (Equations 57, 58).

        It is NaN from the cell in which d uses up the light.
        """
        dz = self.dz
        mu = np.empty_like(d)
        optical_depth = np.zeros(d.shape[:-1])
        with np.errstate(all="ignore"):
            for n in range(d.shape[-1]):
                taken = d[..., n] * np.exp(optical_depth)
                cell = -np.log1p(-taken * dz) / dz if self.conserving else taken
                optical_depth = optical_depth + cell * dz
                intact = np.abs(optical_depth) < _MAX_OPTICAL_DEPTH
                optical_depth = np.where(intact, optical_depth, np.nan)
                mu[..., n] = np.where(intact, cell, np.nan)
        return mu
