"""Gaussian priors, and the search for the one that makes the data most likely.

The model is y = H x + w, with white noise of variance sigma² and the prior
x ~ N(0, (sigma / omega)² K). K, omega and sigma maximize the marginal likelihood p(y),
also called the evidence. Nothing here concerns acoustics, and x may have either sign.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from ..core.checks import Array, Flags
from ..core.propagation import RANK_TOLERANCE
from ..numerics import rules
from ..numerics.reduction import Diagonalized, Reduced, svd

_SVD_UP_TO = 400  # unknowns; beyond, the normal equations save two thirds of the time


@dataclass(frozen=True, eq=False)
class Basis:
    """The problem for one length, in terms of a white vector z with x = factor z."""

    length: float
    factor: Array  # (unknowns, modes); factor @ factor.T is K
    diagonal: Diagonalized  # its s ends in zeros for the modes that H does not see
    least_omega: float
    largest: Array  # (traces,) the most that the prior's sigma / omega should be

    @cached_property
    def modes(self) -> Array:
        """Profiles that are independent both under the prior and in the data.

        They too are a factor of K, and H maps them to orthogonal traces of length s.
        """
        return self.factor @ self.diagonal.vt.T


@dataclass(frozen=True, eq=False)
class Posterior:
    """The Gaussian posterior of one trace, in the units of its `Reduced` problem."""

    basis: Basis
    trace: int
    omega: float
    deviance: float  # -2 log p(y), up to a constant

    @cached_property
    def mean(self) -> Array:
        """The posterior mean of x."""
        s, beta = self.basis.diagonal.s, self.basis.diagonal.beta[self.trace]
        return self.basis.modes @ (s * beta / (s**2 + self.omega**2))

    @property
    def stds(self) -> Array:
        """The standard deviation of each mode, for noise of variance 1."""
        return 1 / np.hypot(self.basis.diagonal.s, self.omega)

    @property
    def effective_dof(self) -> float:
        """How many degrees of freedom the fit has used up."""
        return float(np.sum((self.basis.diagonal.s * self.stds) ** 2))


class Search:
    """Tries one correlation K after another, and keeps each trace's most likely prior.

    Each K costs a factorization, which all traces share, and any omega is then cheap.
    """

    def __init__(
        self, problem: Reduced, noise_std: Array | None, omega: float | None
    ) -> None:
        self.problem, self._settings = problem, (noise_std, omega)
        self.best: dict[int, Posterior] = {}  # by the number of the trace

    def attempt(self, length: float, L: Array, traces: Flags | bool = True) -> bool:
        """Try K = L L' on some traces, and say whether any prefers it."""
        basis = _basis_for(self.problem, length, L)
        scores, omegas = _best_omega(basis, *self._settings)
        least = [self.best[k].deviance for k in range(len(self.best))] or np.inf
        better = np.flatnonzero((scores < least) & traces)
        for k in better:
            self.best[int(k)] = Posterior(basis, int(k), omegas[k], scores[k])
        return bool(better.size)


def deviance(diagonal: Diagonalized, g: Array, noise_std: Array | None) -> Array:
    """-2 log p(y), up to a constant, under the Gaussian prior that gives 1 - f = g.

    Under that prior beta_j has the variance sigma² / g_j. An unknown sigma takes its
    most likely value. Neither it nor a given one counts as less than the model's own
    error, which a cleaner trace would otherwise have explained by a wild profile.
    """
    energy, variance = energy_and_variance(diagonal, g, noise_std)
    m = diagonal.n_samples
    return energy / variance + m * np.log(variance) - np.log(g).sum(axis=1)


def energy_and_variance(
    diagonal: Diagonalized, g: Array, noise_std: Array | None
) -> tuple[Array, Array]:
    """The quadratic form of the `deviance`, and the sigma² that it is divided by."""
    m = diagonal.n_samples
    energy = diagonal.beta**2 @ g.T + diagonal.rss[:, None] + rules.TINY
    variance = energy / m if noise_std is None else noise_std[:, None] ** 2
    return energy, np.maximum(variance, diagonal.noise_floor[:, None] ** 2)


def covariance_factor(K: Array, tolerance: float = 1e-14) -> Array:
    """A matrix L with L L' = K, and few columns if K is smooth. K is overwritten."""
    # Pivoting stops at the numerical rank.
    L, order, rank, _ = linalg.lapack.dpstrf(K.T, tolerance, lower=1, overwrite_a=1)
    factor = np.tril(L[:, :rank])[np.argsort(order)]
    factor[np.abs(factor) < 1e-30] = 0  # their products would be slow, subnormal floats
    return factor


def _basis_for(problem: Reduced, length: float, factor: Array) -> Basis:
    """Diagonalize the problem under the prior whose correlation has this factor."""
    n, rank = factor.shape
    if problem.R.shape == (n, n):  # it is triangular, which halves the work
        A = linalg.blas.dtrmm(1.0, problem.R.T, factor.T, side=1, lower=1).T
    else:
        A = problem.R @ factor
    if n <= _SVD_UP_TO:
        u, s, vt = svd(A, full_matrices=len(A) < rank)
        tolerance = RANK_TOLERANCE
        seen = int(np.sum(s > tolerance * s[0]))
        beta = problem.c @ u[:, :seen]
        explained = beta @ u[:, :seen].T
    else:
        squares, v = linalg.eigh(A.T @ A, driver="evd", overwrite_a=True)
        s, vt = np.sqrt(np.abs(squares[::-1])), v.T[::-1].copy()
        tolerance = 1e-7  # squaring has cost half of the digits
        seen = int(np.sum(s > tolerance * s[0]))
        beta = problem.c @ A @ vt[:seen].T / s[:seen]
        explained = beta / s[:seen] @ vt[:seen] @ A.T
    rss = problem.rss + np.sum((problem.c - explained) ** 2, axis=1)
    s = np.pad(s[:seen], (0, rank - seen))
    beta = np.pad(beta, [(0, 0), (0, rank - seen)])
    diagonal = Diagonalized(s, vt, beta, rss, problem.n_samples, problem.noise_floor)
    largest = problem.largest / problem.solution_unit
    return Basis(length, factor, diagonal, 3 * tolerance * s[0], largest)


def _best_omega(
    basis: Basis, noise_std: Array | None, omega: float | None
) -> tuple[Array, Array]:
    """The least deviance of each trace, and the omega that gives it."""
    s = basis.diagonal.s
    # Beyond s[0] the prior would claim to know that x is smaller than the data can
    # tell, and the error bars of a trace of pure noise would shrink to nothing.
    grid = np.array([omega]) if omega else rules.log_grid(basis.least_omega, s[0])
    g = 1 / (1 + (s / grid[:, None]) ** 2)
    score = deviance(basis.diagonal, g, noise_std)
    if omega is not None:
        return score[:, 0], np.full(len(score), omega)
    if np.isfinite(basis.largest).any():
        _, variance = energy_and_variance(basis.diagonal, g, noise_std)
        excess = np.sqrt(variance) / grid / basis.largest[:, None]
        score += basis.diagonal.n_samples * np.log(np.maximum(excess, 1)) ** 2
    return score.min(axis=1), rules.vertex(grid, score)
