"""The method "layers": total variation, which prefers few jumps to many small ones.

Two things are taken from a previous estimate. A uniform layer has a constant mu but a
d that decays with the light T, so the unknown is x = d / T, which is mu but for terms
of order mu dz. And a large jump is charged at a lower rate, since total variation
would otherwise shrink the very contrast that it is meant to keep.
"""

from dataclasses import replace

import numpy as np

from ..core.checks import Array
from ..core.light import Light
from ..numerics import quadratic
from ..numerics.reduction import Reduced
from ..progress import progress
from . import filters
from .solution import Solution, Task

_DIMMEST = 0.02  # T is not followed below this, where its own error takes over
_LARGE_JUMP = 0.1  # a jump of this fraction of the largest x is charged half the rate
_SPARSE = 300.0  # a pilot estimate's penalty, in -log p(y), for taking all the light
_LADDER = 2.0 ** np.arange(-2, 10)  # weights, in units of the noise in H'y


def layers(task: Task) -> Solution:
    """Minimize |y - H T x|² + weight sum rate[n] |x[n] - x[n-1]| over x >= 0.

    x is zero in front of the first cell and behind the last. The resolution and the
    errors in the result are those of Tikhonov's method, which gives the first T.
    """
    problem, light, pilot = task.problem, task.record.model.light, filters.pilot(task)
    weight, noise_std = task.parameter, task.noise_std
    m, gram = problem.n_samples, problem.R.T @ problem.R
    converged = np.ones(len(pilot.d), dtype=bool)  # in the latest step

    def misfit(d: Array) -> Array:
        return np.sum((problem.c - d @ problem.R.T) ** 2, axis=1) + problem.rss

    def improve(d: Array, weight: Array, plain: bool = False) -> tuple[Array, Array]:
        T = transmission(light, d * problem.solution_unit[:, None])
        jumps = np.zeros((len(d), d.shape[1] + 1)) if plain else _jumps(d / T)
        rates = weight[:, None] / (1 + jumps / _LARGE_JUMP)
        x, converged[:] = _solve(gram, problem.c @ problem.R, T, rates)
        return T * x, np.sum((_jumps(x)[:, :-1] > 1e-4) & (x > 0), axis=1)

    if noise_std is None:
        noise_std = np.sqrt(misfit(pilot.d) / np.maximum(m - pilot.effective_dof, 1))
    sigma = np.maximum(noise_std, np.maximum(problem.noise_floor, 1e-7))
    unit = sigma * np.sqrt(gram.diagonal().max())
    start, _ = improve(pilot.d, unit, plain=True)
    if weight is None:
        # A smooth profile at low noise wants far less: about sigma² over its size.
        weakest = np.minimum(sigma * pilot.parameter / 4, unit / 32)
        weak = np.geomspace(weakest, unit * _LADDER[0], 3, endpoint=False)
        ladder = np.vstack([weak, np.outer(_LADDER, unit)])
        fits = [improve(start, rung) for rung in progress(ladder, "Trying weights")]
        misfits = np.array([misfit(d) for d, _ in fits]) / sigma**2
        plateaus = np.array([count for _, count in fits])
        weight = ladder[_choose(task.rule, misfits, plateaus, m), np.arange(len(unit))]
    d, effective_dof = improve(improve(start, weight)[0], weight)
    fit = replace(pilot, d=d, parameter=weight, converged=converged)
    return replace(fit, effective_dof=effective_dof * 1.0)


def pilot_estimate(problem: Reduced, light: Light, sigma: float) -> Array:
    """A rough d for one trace, with few jumps and as many clear cells as it allows."""
    gram, unit = problem.R.T @ problem.R, problem.solution_unit[0]
    projected = problem.c @ problem.R - _SPARSE * sigma**2 * light.dz * unit
    rates = np.full((1, len(gram) + 1), 16 * sigma * np.sqrt(gram.diagonal().max()))
    d = np.zeros_like(projected)
    for _ in range(2):
        T = transmission(light, d * unit)
        d = T * _solve(gram, projected, T, rates)[0]
    return d[0]


def _choose(rule: str | None, misfits: Array, plateaus: Array, m: int) -> Array:
    """The best rung for each trace. A plateau above zero is one degree of freedom."""
    if rule == "gcv":
        return np.argmin(misfits / np.maximum(m - plateaus, 1e-9) ** 2, axis=0)
    if rule == "discrepancy":
        fits = misfits <= np.maximum(m, misfits[0] + plateaus[0])
        return len(fits) - 1 - np.argmax(fits[::-1], axis=0)
    # Schwarz's approximation of -2 log p(y)
    return np.argmin(misfits + np.log(m) * plateaus, axis=0)


def _jumps(x: Array) -> Array:
    """The size of each jump, as a fraction of the largest x."""
    largest = np.maximum(x.max(axis=1, keepdims=True), 1e-30)
    return np.abs(np.diff(x, axis=1, prepend=0, append=0)) / largest


def transmission(light: Light, d: Array) -> Array:
    """The fraction of the light that reaches each cell."""
    optical_depth = np.maximum(light.optical_depth(light.absorption(d)), 0)
    return np.fmax(np.exp(-optical_depth), _DIMMEST)


def _solve(gram: Array, projected: Array, T: Array, rates: Array) -> tuple:
    """x for each trace, from H'H and H'y, and whether the solver converged."""
    scale = gram.diagonal().max()
    q, rates = T * projected / scale, rates / (2 * scale)
    # The jumps at the two ends are x itself, since x >= 0.
    q[:, 0] -= rates[:, 0]
    q[:, -1] -= rates[:, -1]
    x, z, solved = np.empty_like(T), np.empty_like(T), np.empty(len(T), dtype=bool)
    for part in quadratic.chunks(*T.shape):
        P = T[part, :, None] * (gram / scale) * T[part, None, :]
        x[part], z[part], solved[part] = quadratic.solve(P, q[part], rates[part, 1:-1])
    return np.where((x > z) & projected.any(axis=1, keepdims=True), x, 0), solved
