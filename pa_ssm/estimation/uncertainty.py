"""The two kinds of error bars: a normal error of d, or draws from its posterior.

Both describe a batch, on all the cells that were fitted, and in SI units.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from .. import threads
from ..core.checks import Array, Flags
from ..numerics.quadratic import chunks
from ..numerics.reduction import svd
from ..progress import progress
from .estimate import Estimate
from .light_errors import propagate
from .posterior import Posterior
from .solution import stacked_factors

_PIECE = 200_000  # floats in the matrices that are worked on together
#: Trust ends where the light that is left has a larger relative standard error.
_DOUBTFUL_LIGHT = 0.25
_ONE_SIGMA = float(special.erf(np.sqrt(0.5)))  # the share of a normal law within it


def quantile(dof: Array, level: float) -> Array:
    """How many standard errors hold the share ``level``, by Student's distribution."""
    return special.stdtrit(np.clip(dof, 1, 1e9), (1 + level) / 2)


@dataclass(frozen=True, eq=False)
class Normal:
    """d has a normal error, which reaches mu to first order."""

    estimate: Estimate

    def interval(self, level: float) -> tuple[Array, Array]:
        """The two ends for mu."""
        fit = self.estimate.fit
        of_mu, _ = self._standard_errors
        half = quantile(fit.noise_dof, level)[:, None] * of_mu
        low = self.estimate.mu - half
        if fit.estimator.nonnegative:
            low = np.maximum(low, 0)
        return low, self.estimate.mu + half

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """n values of d, along a new first axis."""
        d = self.estimate.d
        draws = np.empty((n, *d.shape))
        for part, factors in self._factors("Drawing"):
            for k, factor in enumerate(factors, part.start):
                # Only the symmetric root is the same on every machine.
                u, s, _ = svd(factor)
                draws[:, k] = d[k] + (rng.standard_normal((n, len(u))) @ u * s) @ u.T
        return draws

    @cached_property
    def reliable(self) -> Flags:
        """The cells whose light, and whose mu, are known well enough."""
        of_mu, of_light = self._standard_errors
        largest = np.abs(self.estimate.d).max(axis=1, keepdims=True)
        setup = self.estimate.setup
        if setup.delay_std or setup.speed_std:  # an edge in doubt spoils no deeper cell
            of_mu, _ = self._propagated(moved=False)
        return (of_light <= _DOUBTFUL_LIGHT) & (of_mu <= largest / 2)

    @cached_property
    def _standard_errors(self) -> Array:
        return self._propagated(moved=True)

    def _propagated(self, moved: bool) -> Array:
        """The standard errors of mu and of the optical depth."""
        mu = self.estimate.mu
        result = np.empty((2, *mu.shape))
        for part, factors in self._factors("Finding error bars", moved):
            result[:, part] = propagate(factors, mu[part], self.estimate.model.light)
        return np.where(self.estimate.unknown, np.inf, result)

    def _factors(self, desc: str, moved: bool = True) -> Iterator[tuple[slice, Array]]:
        """Piece by piece, matrices L such that L L' is the covariance of d."""
        estimate = self.estimate
        fit = estimate.fit
        count, n = estimate.d.shape
        with threads.suited_to(n):
            for part in progress(chunks(count, n, _PIECE), desc):
                unit = fit.problem.solution_unit[part, None, None]
                noise = fit.assumed_std[part, None, None]
                columns = [
                    stacked_factors(fit.solution.errors[part]) * noise * unit,
                    fit.of_laser[part] * unit,
                    estimate.scale_std[part, None] * estimate.d[part],
                ]
                if moved:
                    columns += self._of_timing(estimate.d[part])
                yield part, np.dstack(columns)

    def _of_timing(self, d: Array) -> list[Array]:
        """Columns for the errors of the delay and the speed.

        A moved edge is far from linear in its shift, so we take the mean square change
        over a few shifts, by Gauss and Hermite's rule.
        """
        setup = self.estimate.setup
        if not setup.delay_std and not setup.speed_std:
            return []
        shifts, weights = np.polynomial.hermite_e.hermegauss(4)
        columns = []
        for shift, weight in zip(shifts, weights / weights.sum(), strict=True):
            for errors in (shift, 0.0), (0.0, shift):
                moved = [setup.moved(self.estimate.model, row, *errors) for row in d]
                columns.append(np.sqrt(weight) * (np.array(moved) - d))
        return columns


@dataclass(frozen=True, eq=False)
class Sampled:
    """Draws of d >= 0, of shape (traces, draws, cells)."""

    estimate: Estimate
    draws: Array

    @classmethod
    def of(cls, estimate: Estimate, posterior: Posterior, seed: int) -> Self:
        """Give each draw its own error of the set-up, and cut it off at 0.

        The trace says nothing about those errors, so they come from their priors.
        ``posterior.draws`` is overwritten.
        """
        fit = estimate.fit
        kept = posterior.draws.shape[1]
        rng = np.random.default_rng(seed)
        gain, delay, speed = rng.standard_normal((3, kept))
        laser = rng.standard_normal((kept, fit.of_laser.shape[2]))
        for k, draws in enumerate(posterior.draws):
            draws += laser @ fit.of_laser[k].T
            draws[:, fit.task.record.blank] = 0
            draws *= fit.problem.solution_unit[k]
            draws *= np.exp(estimate.scale_std[k] * gain)[:, None]
            for j, d in enumerate(draws):
                d[:] = estimate.setup.moved(estimate.model, d, delay[j], speed[j])
        return cls(estimate, np.maximum(posterior.draws, 0, out=posterior.draws))

    def interval(self, level: float) -> tuple[Array, Array]:
        """The quantiles of the draws' mu."""
        ends = np.array([_central(mu, level) for mu in self._absorption()])
        low = np.where(self.estimate.unknown, 0, ends[:, 0])
        high = np.where(self.estimate.unknown, np.inf, ends[:, 1])
        broken = np.isnan(self.estimate.mu)
        return np.where(broken, np.nan, low), np.where(broken, np.nan, high)

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """n of the draws, chosen with replacement, along a new first axis."""
        count, kept, _ = self.draws.shape
        # Traces share their random numbers, so each needs a choice of its own.
        return self.draws[np.arange(count), rng.integers(kept, size=(n, count))]

    @cached_property
    def reliable(self) -> Flags:
        """The cells whose light is known well enough."""
        light = self.estimate.model.light
        ends = [
            _central(light.optical_depth(mu), _ONE_SIGMA) for mu in self._absorption()
        ]
        spread = np.array([(high - low) / 2 for low, high in ends])
        known = ~self.estimate.unknown & ~np.isnan(self.estimate.mu)
        return (spread <= _DOUBTFUL_LIGHT) & known

    def _absorption(self) -> Iterator[Array]:
        """For each trace, the mu of its draws. It is NaN where a draw has no light."""
        return map(self.estimate.model.light.absorption, self.draws)


def _central(values: Array, level: float) -> Array:
    """The central interval of each column, where NaN stands for any value >= 0."""
    tail = (1 - level) / 2
    unknown = np.isnan(values)
    low = np.quantile(np.where(unknown, 0, values), tail, axis=0, method="lower")
    high = np.quantile(np.where(unknown, np.inf, values), 1 - tail, 0, method="higher")
    return np.array([low, high])
