"""The method "smooth": the most probable d >= 0 under Gaussian priors."""

import numpy as np

from ..core.checks import Array
from ..numerics import quadratic
from ..progress import progress
from . import edges, matern, mixture
from .model_errors import errors_of
from .solution import Errors, Solution, Task, stacked_factors

_RATE = 30.0  # of the prior exp(-rate * the light that doubtful cells absorb)
_FURTHEST = 2.0  # standard errors, by which that prior may move that light


def smooth(task: Task) -> Solution:
    """Find the posterior without the constraint, then impose d >= 0.

    The prior is that of `matern`. If the model expects edges, the posterior is a
    `mixture` over that prior and those of `edges`.
    """
    problem, omega, noise_std = task.problem, task.parameter, task.noise_std
    model, light = task.record.model, task.record.model.light
    posteriors = matern.fit(problem, noise_std, omega)
    errors = [Errors(p.basis.modes, p.stds, p.mean) for p in posteriors]
    d = np.array([p.mean for p in posteriors])
    chosen = np.array([(p.omega, p.basis.length) for p in posteriors])
    if errors_of(model).expected_edges:
        for k in progress(range(len(d)), "Averaging over priors"):
            one = problem.single(k)
            given = None if noise_std is None else noise_std[[k]]
            priors, rival = edges.candidates(one, posteriors[k], light, (given, omega))
            sigma = min(edges.noise_left(one, prior) for prior in priors)
            sigma = sigma if given is None else max(given[0], one.noise_floor[0])
            noise = posteriors[k].effective_dof * sigma**2
            if rival and d[k].min() < 0 and rings(problem.R, errors[k], noise):
                priors, rival = [*priors, rival], None  # it keeps its own weight
            best, errors[k] = mixture.average(one, priors, sigma, omega, rival)
            chosen[k] = best.omega, best.basis.length  # its basis is too large to keep
            d[k] = sparsity_prior(errors[k], sigma, light.dz * one.solution_unit[0])
    converged = np.ones(len(d), dtype=bool)
    negative = np.flatnonzero(d.min(axis=1) < 0)
    for part in progress(quadratic.chunks(negative.size, d.shape[1]), "Keeping d >= 0"):
        some = negative[part]
        d[some], converged[some] = constrained_mode(d[some], [errors[k] for k in some])

    leverage = np.empty_like(d)
    for modes in {id(e.modes): e.modes for e in errors}.values():
        members = [k for k, e in enumerate(errors) if e.modes is modes]
        # The diagonal of C H'H, with C the posterior's covariance
        shares = modes * (problem.R.T @ (problem.R @ modes))
        stds = np.array([errors[k].stds for k in members])
        leverage[members] = stds**2 @ shares.T
    (omegas, lengths), effective_dof = chosen.T, leverage.sum(axis=1)
    return Solution(d, omegas, leverage, effective_dof, errors, lengths, converged)


def rings(R: Array, errors: Errors, noise: float) -> bool:
    """Whether an estimate with negative values has them for another reason than noise.

    A fit takes up the energy ``noise``: one sigma² for each degree of freedom. If
    d >= 0 changes its trace by more, it rings around a feature that is too narrow.
    """
    (d,), _ = constrained_mode(errors.mean[None], [errors])
    return np.sum((R @ (d - errors.mean)) ** 2) > noise


def sparsity_prior(errors: Errors, sigma: float, share: float) -> Array:
    """The mean under a further prior, that cells which may be clear absorb little.

    A band-pass sensor is insensitive to slowly varying d, so d >= 0 biases d upwards
    where the sample does not absorb. This prior counters that bias. ``share`` turns a
    sum of d into a fraction of the light.
    """
    mean, factor = errors.mean, sigma * errors.modes * errors.stds
    doubtful = mean < 3 * np.linalg.norm(factor, axis=1)
    absorbed = share * factor[doubtful].sum(axis=0)
    rate = _RATE / np.hypot(1, _RATE * np.linalg.norm(absorbed) / _FURTHEST)
    return mean - rate * factor @ absorbed


def constrained_mode(means: Array, errors: list[Errors]) -> tuple[Array, Array]:
    """The peak of each Gaussian N(mean, C) over d >= 0, and whether it was found.

    It is d = mean + C x, where the multipliers x >= 0 are zero unless d is. Those are
    the optimality conditions of a quadratic program in x, which needs no inverse of
    the nearly singular C, and whose own multipliers are d.
    """
    factors = stacked_factors(errors)
    std = np.linalg.norm(factors, axis=2)
    factors /= std[..., None]
    unit = std * np.max(-means / std, axis=1, keepdims=True)
    correlations = factors @ factors.transpose(0, 2, 1) + 1e-10 * np.eye(means.shape[1])
    x, d, converged = quadratic.solve(correlations, -means / unit)
    return np.where(d > x, d * unit, 0), converged
