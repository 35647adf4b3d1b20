"""The method "layers": total variation, which prefers few jumps to many small ones.

Two things are taken from a previous estimate. A uniform layer has a constant mu but a
d that decays with the light T, so the unknown is x = d / T, which is mu but for terms
of order mu dz. And a large jump is charged at a lower rate, since total variation
would otherwise shrink the very contrast that it is meant to keep.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.checks import Array, Flags
from ..core.light import Light
from ..numerics import quadratic
from ..numerics.reduction import Reduced
from ..progress import progress
from . import filters
from .solution import Solution, Task

_DIMMEST = 0.02  # T is not followed below this, where its own error takes over
_LARGE_JUMP = 0.1  # a jump of this fraction of the largest x is charged half the rate
_LEAST_NOISE = 1e-7  # of the peak, which the solver can follow
_LADDER = 2.0 ** np.arange(-2, 10)  # weights, in units of the noise in H'y
_ROUGH_WEIGHT = 16.0  # the middle of that ladder
_ROUGH_ROUNDS = 4


class _Round(NamedTuple):
    """The result of one solve, for each trace."""

    d: Array
    plateaus: Array  # how many lie above zero
    converged: Flags


class _TotalVariation:
    """Minimize |y - H T x|² + weight sum rate[n] |x[n] - x[n-1]| over x >= 0.

    x is zero in front of the first cell and behind the last.
    """

    def __init__(self, problem: Reduced, light: Light) -> None:
        self.problem = problem
        self.light = light
        self.gram = problem.R.T @ problem.R

    def unit(self, sigma: Array) -> Array:
        """The noise in H'y, by which weights are measured."""
        return sigma * np.sqrt(self.gram.diagonal().max())

    def misfit(self, d: Array) -> Array:
        """|y - H d|² for each trace."""
        problem = self.problem
        return np.sum((problem.c - d @ problem.R.T) ** 2, axis=1) + problem.rss

    def improve(self, d: Array, weight: Array, plain: bool = False) -> _Round:
        """Solve with the T of this d, and with its large jumps unless ``plain``."""
        problem = self.problem
        T = _transmission(self.light, d * problem.solution_unit[:, None])
        jumps = np.zeros((len(d), d.shape[1] + 1)) if plain else _jumps(d / T)
        rates = weight[:, None] / (1 + jumps / _LARGE_JUMP)
        x, converged = _solve(self.gram, problem.c @ problem.R, T, rates)
        plateaus = np.sum((_jumps(x)[:, :-1] > 1e-4) & (x > 0), axis=1)
        return _Round(T * x, plateaus, converged)


def layers(task: Task) -> Solution:
    """The resolution and the errors are Tikhonov's, whose method gives the first T."""
    problem = task.problem
    solver = _TotalVariation(problem, task.record.model.light)
    pilot = filters.pilot(task)
    m = problem.n_samples

    sigma = task.noise_std
    if sigma is None:
        sigma = np.sqrt(solver.misfit(pilot.d) / np.maximum(m - pilot.effective_dof, 1))
    sigma = np.maximum(sigma, np.maximum(problem.noise_floor, _LEAST_NOISE))
    unit = solver.unit(sigma)
    start = solver.improve(pilot.d, unit, plain=True).d

    weight = task.parameter
    if weight is None:
        # A smooth profile at low noise wants far less: about sigma² over its size.
        weakest = np.minimum(sigma * pilot.parameter / 4, unit / 32)
        weak = np.geomspace(weakest, unit * _LADDER[0], 3, endpoint=False)
        ladder = np.vstack([weak, np.outer(_LADDER, unit)])
        fits = [solver.improve(start, w) for w in progress(ladder, "Trying weights")]
        misfits = np.array([solver.misfit(fit.d) for fit in fits]) / sigma**2
        plateaus = np.array([fit.plateaus for fit in fits])
        weight = ladder[_choose(task.rule, misfits, plateaus, m), np.arange(len(unit))]
    last = solver.improve(solver.improve(start, weight).d, weight)
    return replace(
        pilot,
        d=last.d,
        parameter=weight,
        converged=last.converged,
        effective_dof=last.plateaus.astype(float),
    )


def rough_light(problem: Reduced, light: Light, sigma: Array) -> Array:
    """T at each face of the cells, from this method at a fixed weight.

    A smooth estimate would not do. It rings at an edge, and to stay above zero it
    raises the clear ground, which then seems to take the light.
    """
    solver = _TotalVariation(problem, light)
    weight = _ROUGH_WEIGHT * solver.unit(np.maximum(sigma, _LEAST_NOISE))
    d = np.zeros((len(sigma), problem.R.shape[1]))
    for _ in progress(range(_ROUGH_ROUNDS), "Estimating the light"):
        d = solver.improve(d, weight).d
    d = np.pad(d, [(0, 0), (0, 1)])
    return _transmission(light, d * problem.solution_unit[:, None])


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


def _transmission(light: Light, d: Array) -> Array:
    """The fraction of the light that reaches each cell."""
    optical_depth = np.maximum(light.optical_depth(light.absorption(d)), 0)
    return np.fmax(np.exp(-optical_depth), _DIMMEST)


def _solve(
    gram: Array, projected: Array, T: Array, rates: Array
) -> tuple[Array, Flags]:
    """x for each trace, from H'H and H'y, and whether the solver converged."""
    scale = gram.diagonal().max()
    q = T * projected / scale
    rates = rates / (2 * scale)
    # The jumps at the two ends are x itself, since x >= 0.
    q[:, 0] -= rates[:, 0]
    q[:, -1] -= rates[:, -1]
    x = np.empty_like(T)
    z = np.empty_like(T)  # the multipliers of the bounds
    solved = np.empty(len(T), dtype=bool)
    for part in quadratic.chunks(*T.shape):
        P = T[part, :, None] * (gram / scale) * T[part, None, :]
        x[part], z[part], solved[part] = quadratic.solve(P, q[part], rates[part, 1:-1])
    return np.where((x > z) & projected.any(axis=1, keepdims=True), x, 0), solved
