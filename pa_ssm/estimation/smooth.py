"""The method "smooth": the most probable d >= 0 under a stationary Gaussian prior.

    y = H d + noise,    d ~ N(0, sigma_d² K)

K is the Matérn correlation of `matern`. Its length, sigma_d and the level of the noise
are those with the largest evidence.
"""

from dataclasses import replace

import numpy as np

from ..core.checks import Array, Flags
from ..numerics import quadratic
from ..progress import progress
from . import matern
from .solution import Errors, Solution, Task, stacked_factors

_RIDGE = 1e-10  # keeps a correlation matrix positive definite despite round-off


def smooth(task: Task) -> Solution:
    """Find the posterior without the constraint, then impose d >= 0."""
    solution = unconstrained(task)
    d = solution.d.copy()
    converged = np.ones(len(d), dtype=bool)
    negative = np.flatnonzero(d.min(axis=1) < 0)
    for part in progress(quadratic.chunks(negative.size, d.shape[1]), "Keeping d >= 0"):
        some = negative[part]
        errors = [solution.errors[k] for k in some]
        d[some], converged[some] = constrained_mode(d[some], errors)
    return replace(solution, d=d, converged=converged)


def unconstrained(task: Task) -> Solution:
    """The mean of the Gaussian posterior, which may be negative."""
    R = task.problem.R
    omega = None if task.parameter is None else float(task.parameter[0])
    posteriors = matern.fit(task.problem, task.noise_std, omega)
    d = np.array([posterior.mean for posterior in posteriors])
    leverage = np.empty_like(d)
    for basis in {posterior.basis for posterior in posteriors}:
        # The diagonal of C H'H, with C the posterior's covariance
        shares = basis.modes * (R.T @ (R @ basis.modes))
        for posterior in posteriors:
            if posterior.basis is basis:
                leverage[posterior.trace] = shares @ posterior.stds**2
    return Solution(
        d=d,
        parameter=np.array([posterior.omega for posterior in posteriors]),
        leverage=leverage,
        effective_dof=leverage.sum(axis=1),
        errors=[Errors(p.basis.modes, p.stds) for p in posteriors],
        length=np.array([posterior.basis.length for posterior in posteriors]),
    )


def constrained_mode(means: Array, errors: list[Errors]) -> tuple[Array, Flags]:
    """The peak of each Gaussian N(mean, C) over d >= 0, and whether it was found.

    It is d = mean + C x, where the multipliers x >= 0 are zero unless d is. Those are
    the optimality conditions of a quadratic program in x, which needs no inverse of
    the nearly singular C, and whose own multipliers are d.
    """
    factors = stacked_factors(errors)
    std = np.linalg.norm(factors, axis=2)
    factors /= std[..., None]
    unit = std * np.max(-means / std, axis=1, keepdims=True)
    correlations = factors @ factors.transpose(0, 2, 1)
    correlations += _RIDGE * np.eye(means.shape[1])
    x, d, converged = quadratic.solve(correlations, -means / unit)
    return np.where(d > x, d * unit, 0), converged
