"""What a small error of d does to mu: the derivatives of Beer and Lambert's law."""

import numpy as np

from ..core.checks import Array
from ..core.light import Light


def propagate(factor: Array, mu: Array, light: Light) -> tuple[Array, Array]:
    """The standard errors of mu and of the optical depth above each cell.

    The recursion d -> mu is differentiated along each column of ``factor``, so an error
    in one cell changes the light that reaches all deeper ones. NaN stays NaN.
    """
    changes = absorption_change(light, mu[..., None, :], factor.swapaxes(-1, -2))
    with np.errstate(over="ignore", invalid="ignore"):
        above = light.optical_depth(changes)
        return np.linalg.norm(changes, axis=-2), np.linalg.norm(above, axis=-2)


def deposit_change(light: Light, mu: Array, change: Array) -> Array:
    """The derivative of `Light.deposit` at mu, along each row of ``change``."""
    shade = light.optical_depth(change)
    return _slope(light, mu) * change - light.deposit(mu) * shade


def absorption_change(light: Light, mu: Array, change: Array) -> Array:
    """The inverse of `deposit_change`: what a small change of d does to mu."""
    result = np.empty(np.broadcast_shapes(mu.shape, change.shape), order="F")
    shade = np.zeros(result.shape[:-1])
    with np.errstate(all="ignore"):  # NaN in mu stays NaN
        slope = _slope(light, mu)
        d = light.deposit(mu)
        for n in range(mu.shape[-1]):
            result[..., n] = (change[..., n] + d[..., n] * shade) / slope[..., n]
            shade += result[..., n] * light.dz
    return result


def _slope(light: Light, mu: Array) -> Array:
    """The derivative of each cell's deposit with respect to its own mu."""
    return np.exp(-light.optical_depth(mu) - light.conserving * mu * light.dz)
