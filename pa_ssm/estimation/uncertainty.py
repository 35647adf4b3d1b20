"""From the error of d to the error of mu."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.linalg import lapack

from .. import threads
from ..core import ForwardModel
from ..core.checks import Array
from ..core.light import Light
from ..numerics.quadratic import chunks
from ..numerics.reduction import Reduced
from ..progress import progress
from .model_errors import errors_of
from .solution import Solution, stacked_factors

_PIECE = 200_000  # floats in the matrices that are worked on together
_SWEEPS, _DAMPING = 20, 0.7  # of expectation propagation
_SETTLED = 0.01  # a sweep that moves less than this many standard errors is the last


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """All that the error bars are computed from. The first axis is the batch."""

    model: ForwardModel
    solution: Solution
    problem: Reduced
    noise_std: Array  # in the solution's units
    dof: Array  # degrees of freedom behind noise_std; inf if it was given
    gain_std: Array  # with the model's own error in the size of each trace
    of_laser: Array  # a factor of the covariance that the photodiode's noise gives d
    usable: Array  # the cells about which the record can tell
    #: Whether to count the mixtures, and the offset of the mean from the estimate.
    complete: bool = True
    dark: Array | bool = False  # the cells that no light is known to reach

    def factors(self, desc: str) -> Iterator[tuple[slice, Array]]:
        """Piece by piece, matrices L with L L' the mean of (d - truth)(d - truth)'."""
        count, n = self.solution.d.shape
        with threads.suited_to(n):
            for part in progress(chunks(count, n, _PIECE), desc):
                yield part, self._factors(part)

    def standard_errors(self, mu: Array) -> Array:
        """Of mu and of the optical depth, each of the shape of mu."""
        result = np.empty((2, *mu.shape))
        for part, factors in self.factors("Finding error bars"):
            result[:, part] = propagate(factors, mu[part], self.model.light)
        return np.where(self.dark, np.inf, result)

    def _factors(self, part: slice) -> Array:
        errors, d = self.solution.errors[part], self.solution.d[part]
        if not self.complete:
            errors = [replace(e, mixture=None) for e in errors]
        posterior = stacked_factors([e.mixture or e for e in errors])
        posterior *= self.noise_std[part, None, None]
        shift = np.zeros_like(d)
        for k, own in enumerate(errors):
            if own.mixture:  # which is centred away from the estimate
                shift[k] = own.mixture.mean - d[k]
            elif own.mean is not None and posterior[k].any():
                centre, posterior[k] = truncated_moments(own.mean, posterior[k])
                shift[k] = (centre - d[k]) * self.complete
        bend = errors_of(self.model).subcell_error(d)
        factors = np.dstack([posterior, shift, bend, self.gain_std[part, None] * d])
        factors *= self.problem.solution_unit[part, None, None]
        return np.dstack([factors, self.of_laser[part]])


def truncated_moments(mean: Array, factor: Array) -> tuple[Array, Array]:
    """The mean and a covariance factor of N(mean, factor factor'), cut off at 0.

    This is expectation propagation. Each bound d[n] >= 0 is replaced by an imagined
    Gaussian measurement of d[n], which is adjusted until it moves the mean and the
    variance of that cell as the bound itself would, given all the others.
    """
    unit = np.linalg.norm(factor, axis=1)
    mean, factor = mean / unit, factor / unit[:, None]
    centre, narrowed, variance = mean, factor, np.ones(mean.size)
    precision, shift = np.zeros((2, mean.size))
    for _ in range(_SWEEPS if mean.min() < 4 else 0):  # else no cell feels the bound
        scale = np.sqrt(np.maximum(1 / variance - precision, 1e-6 / variance))
        # A mean far below zero says that the model is wrong, not that d is certain.
        z = np.clip((centre / variance - shift) / scale, -10, 10)
        hazard = np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))
        extra = scale**2 * (1 / (1 - hazard * (hazard + z)) - 1)
        pull = extra * (z + hazard) / scale + hazard * scale
        precision += _DAMPING * (np.minimum(extra, 1e10) - precision)
        shift += _DAMPING * (pull * 1e10 / np.maximum(extra, 1e10) - shift)
        weighted = factor * np.sqrt(precision)[:, None]
        upper = lapack.dpotrf(weighted.T @ weighted + np.eye(factor.shape[1]))[0]
        narrowed = factor @ lapack.dtrtri(upper, overwrite_c=True)[0]
        before = centre, np.sqrt(variance)
        centre = mean + (shift - precision * mean) @ narrowed @ narrowed.T
        std = np.sqrt(variance := np.sum(narrowed**2, axis=1))
        if np.mean(np.abs(np.subtract((centre, std), before)).max(0) / std) <= _SETTLED:
            break
    return centre * unit, narrowed * unit[:, None]


def absorption(model: ForwardModel, errors: Uncertainty) -> tuple[Array, Array, Array]:
    """mu for each trace, the cells that lie in the dark, and where mu has broken down.

    An opaque sample takes up all the light, so by chance its d takes up a little more.
    That is no fault. Where the light that is left is below its own error, we divide d
    by that error instead. Any other breakdown is left to the model, which warns.
    """
    unit, dz = errors.problem.solution_unit, model.grid.dz
    d = errors.solution.d * unit[:, None]
    mu, dark = model.light.absorption(d), np.zeros(d.shape, dtype=bool)
    for k in np.flatnonzero(np.isnan(mu[:, -1])):
        own, left = errors.solution.errors[k], 1 - np.cumsum(d[k]) * dz
        spread = np.linalg.norm(np.cumsum(own.modes, axis=0) * own.stds, axis=1)
        spread *= errors.noise_std[k] * unit[k] * dz
        spread = np.hypot(spread, errors.gain_std[k])
        surplus = errors_of(model).light_surplus + 3 * spread
        if np.all(left > -surplus) and left.min() < 1e-9:
            least = max(-left.min(), spread[np.argmax(left < 1e-9)], 1e-9)
            dark[k] = np.logical_or.accumulate(left < least)
            mu[k, dark[k]] = d[k, dark[k]] / least
    grown = np.any(np.cumsum(mu, axis=1) * dz < -1, axis=1)
    broken = (np.isnan(mu[:, -1]) | grown) & ~dark[:, -1]
    if broken.any():
        model.absorption(d * broken[:, None])
    return mu, dark, broken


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
        slope, d = _slope(light, mu), light.deposit(mu)
        for n in range(mu.shape[-1]):
            result[..., n] = (change[..., n] + d[..., n] * shade) / slope[..., n]
            shade += result[..., n] * light.dz
    return result


def _slope(light: Light, mu: Array) -> Array:
    """The derivative of each cell's deposit with respect to its own mu."""
    return np.exp(-light.optical_depth(mu) - light.conserving * mu * light.dz)
