"""The core's estimators with their errors, and two more rules for their parameter."""

from dataclasses import replace

import numpy as np

from ..core.checks import Array
from ..core.estimators import cutoff, require_full_rank
from ..numerics import filters as estimators
from ..numerics import rules
from ..numerics.reduction import Diagonalized
from ..progress import progress
from .evidence import deviance
from .solution import Errors, Solution, Task


def least_squares(diagonal: Diagonalized) -> Solution:
    """The shortest d among those with the least residual."""
    return _apply(diagonal, "tsvd", np.full(len(diagonal.beta), diagonal.s.size))


def blue(task: Task) -> Solution:
    """Least squares, if it is unbiased."""
    require_full_rank(*task.diagonal.vt.shape)
    return replace(least_squares(task.diagonal), parameter=None)


def pilot(task: Task) -> Solution:
    """Tikhonov's estimate by the evidence, whose errors stand in for other methods'."""
    omega = _evidence("tikhonov", task.diagonal, task.noise_std)
    return _apply(task.diagonal, "tikhonov", omega)


def filtered(kind: str, task: Task) -> Solution:
    """TSVD, DSVD or Tikhonov."""
    diagonal, rule, parameter = task.diagonal, task.rule, task.parameter
    cornerless = np.zeros(len(diagonal.beta), dtype=bool)
    if parameter is not None:
        chosen = parameter
        if kind == "tsvd":
            cutoff("parameter", int(parameter[0]), rank=diagonal.s.size)
    elif rule == "lcurve":
        chosen, cornerless = rules.lcurve(kind, diagonal)
    elif rule == "gcv":
        chosen = rules.gcv(kind, diagonal)
    elif rule == "discrepancy" and task.noise_std is not None:
        chosen = _discrepancy(kind, diagonal, task.noise_std)
    else:
        chosen = _evidence(kind, diagonal, task.noise_std)
    return replace(_apply(diagonal, kind, chosen), cornerless=cornerless)


def nonnegative(task: Task) -> Solution:
    """Tikhonov's solution with d >= 0, at the same omega."""
    tikhonov, diagonal = filtered("tikhonov", task), task.diagonal
    assert tikhonov.parameter is not None
    d = tikhonov.d.copy()
    for k in progress(np.flatnonzero(d.min(axis=1) < 0), "Keeping d >= 0"):
        d[k] = estimators.constrained_tikhonov(diagonal, int(k), tikhonov.parameter[k])
    return replace(tikhonov, d=d)


def _apply(diagonal: Diagonalized, kind: str, parameter: Array) -> Solution:
    f, _ = rules.factors(kind, diagonal.s, parameter)
    d, leverage = estimators.filtered(diagonal, f), f @ diagonal.vt**2
    errors = [Errors(diagonal.vt.T, row) for row in f / diagonal.s]
    return Solution(d, parameter, leverage, f.sum(axis=1), errors)


def _evidence(method: str, diagonal: Diagonalized, noise_std: Array | None) -> Array:
    """The parameter of the largest marginal likelihood.

    Only Tikhonov's filter comes from a prior. The others fall through 1/2 at the same
    singular value: the one at which signal and noise are equally strong.
    """
    grid = rules.candidates("tikhonov", diagonal.s, wide=True)
    _, g = rules.factors("tikhonov", diagonal.s, grid)
    omega = rules.vertex(grid, deviance(diagonal, g, noise_std))
    return np.sum(diagonal.s >= omega[:, None], axis=1) if method == "tsvd" else omega


def _discrepancy(method: str, diagonal: Diagonalized, noise_std: Array) -> Array:
    """The strongest filter whose residual is no longer than the noise.

    By chance, the part of the noise that no d explains is often longer than the whole
    noise is on average. The target then is that part plus the mean of the rest.
    """
    grid = rules.candidates(method, diagonal.s, wide=True)
    misfit = rules.residual_norms(diagonal, rules.factors(method, diagonal.s, grid)[1])
    m, variance = diagonal.n_samples, noise_std**2
    floor = misfit[:, 0]
    expected = m * variance
    target = np.where(floor < expected, expected, floor + diagonal.s.size * variance)
    last = np.sum(misfit <= target[:, None], axis=1) - 1
    if method == "tsvd":
        return grid[last]
    low, high = grid[last], grid[np.minimum(last + 1, grid.size - 1)]
    for _ in range(30):
        mid = np.sqrt(low * high)
        _, g = rules.factors(method, diagonal.s, mid)
        fits = np.sum((g * diagonal.beta) ** 2, axis=1) + diagonal.rss <= target
        low, high = np.where(fits, mid, low), np.where(fits, high, mid)
    return low
