"""Standard errors for a stack of layers, from the profile likelihood.

The profile of a parameter is the least chi² that the other parameters can reach while
it is held at a value. Its 95% interval holds the values at which the profile exceeds
the minimum by less than 2². We report half the longer side of that interval. Where the
fit is linear in its parameters, that is the usual standard error from the Jacobian.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...core.checks import Array
from ...progress import progress
from .misfit import NUISANCE, Candidate, Misfit, padded
from .solution import Solution

#: Excesses of chi², at two and at three standard errors.
INSIDE = 2.0**2
_NEAR = 3.0**2
_FIRST_STEP = 2.2  # standard errors, so that a parabola is left in one step
_STEPS = 12  # along one side of a profile; each doubles the distance, or bisects
_CAP = 1.5  # above √2, by which two independent edges err more in their distance
_DARKER = 10.0  # a mu that may be this many times the largest is not determined
_VAGUE = 0.05  # of the depth; a smaller error is an answer even at the depth's end
#: The change of mu across a layer, over its mean, whose effect is reported.
GRADIENT = 0.1
#: The share of the light below which a depth no longer matters.
DARK = 0.01


class Quantities(NamedTuple):
    """All that gets an error, in the units of x. The gain is relative to the fit's."""

    edges: Array
    mu: Array
    nuisance: Array
    gain: Array
    thickness: Array
    optical_thickness: Array

    @classmethod
    def split(cls, values: Array, n: int) -> Quantities:
        """Views of an array that holds all of them in turn, for n layers."""
        return cls(*np.split(values, np.cumsum([n + 1, n, len(NUISANCE), 1, n])))


class Linearized(NamedTuple):
    """A small change of the trace changes the quantities by ``factor @ basis.T``."""

    factor: Array
    basis: Array

    def change(self, rows: Array) -> Array:
        """A column of changes of the quantities, for each row of the trace's."""
        return self.factor @ (rows @ self.basis).T


def standard_errors(solution: Solution) -> Quantities:
    """The errors from the noise, the model and the photodiode.

    They also reach any other minimum that fits about as well. An error is infinite if
    its interval ends only where the parameter's range does.
    """
    misfit = solution.misfit
    best = solution.best
    n = best.n_layers
    if solution.explains_nothing:
        return Quantities.split(np.full(_values(best, best).size, np.inf), n)

    linear = _linearized(misfit, best)
    of_noise = np.sqrt(solution.variance) * linalg.norm(linear.factor, axis=1)
    of_shifts = linalg.norm(linear.change(padded(solution.shifts)), axis=1)
    low, high = misfit.bounds(n)
    darkest = Candidate(high).mu
    darkest[:] = np.minimum(darkest, _DARKER * best.mu.max())

    stacks = _profiles(solution, linear.factor[: best.x.size], low, high)
    excess = np.array([each.cost - best.cost for each in stacks]) / solution.variance
    values = np.array([_values(each, best) for each in stacks])
    distances = np.abs(values - values[0]) / np.sqrt(excess.clip(INSIDE))[:, None]
    of_profile = distances.max(axis=0)

    # A profile may pass by the extremes of the other quantities, so the Jacobian's
    # errors are a floor. They grow without bound as a layer gets thin, so the floor is
    # capped, except for the gain and for mu * thickness, which no profile follows.
    cap = _CAP * of_profile
    Quantities.split(cap, n).gain[:] = np.inf if misfit.fits_gain else 0
    Quantities.split(cap, n).optical_thickness[:] = np.inf
    std = np.clip(of_noise, of_profile, cap) * np.hypot(1, of_shifts / of_noise)

    inside = values[excess < INSIDE, : best.x.size]
    at_low = inside.min(axis=0) <= low
    at_high = (inside.max(axis=0) >= high) & misfit.free(n)
    beyond_edges = slice(n + 1, best.x.size)
    std[beyond_edges][at_high[beyond_edges]] = np.inf
    errors = Quantities.split(std, n)
    largest = misfit.end * np.where((at_low | at_high)[: n + 1], _VAGUE, 0.5)
    errors.edges[errors.edges > largest] = np.inf
    # Without a gain, mu shows only in the decay of the light, which must stand out.
    if "gain" in misfit.unknown and np.all(3 * errors.mu > best.mu):
        for each in errors.gain, errors.mu, errors.optical_thickness:
            each[:] = np.inf
    return errors


def gradient_shift(solution: Solution) -> Array:
    """How far each mu moves at most, if mu changes by `GRADIENT` across one layer.

    A layer counts down to the region's end, or to where the light is spent.
    """
    misfit = solution.misfit
    best = solution.best
    tops = best.edges[:-1]
    lit = np.minimum(best.thickness, -np.log(DARK) / best.mu)
    lit = np.minimum(lit, misfit.end - tops).clip(1 / misfit.n_cells)
    z = (np.arange(misfit.n_cells) + 0.5) / misfit.n_cells
    ramps = (z - tops[:, None]) / lit[:, None] - 0.5
    changes = GRADIENT * best.mu[:, None] * ramps * misfit.shares(best)
    effects = best.scale * misfit.effects(best, changes)
    shifts = np.abs(_linearized(misfit, best).change(effects)).max(axis=1)
    return Quantities.split(shifts, best.n_layers).mu


def _values(at: Candidate, best: Candidate) -> Array:
    """The `Quantities` of a stack, in one array."""
    return np.hstack([at.x, best.scale / at.scale, at.thickness, at.mu * at.thickness])


def _linearized(misfit: Misfit, best: Candidate) -> Linearized:
    trace, rows = misfit.derivatives(best)
    rows = best.scale * np.vstack([rows, trace * misfit.fits_gain])
    size = np.linalg.norm(rows, axis=1)
    size = np.maximum(size, 1e-12 * size.max() + 1e-100)
    u, s, vt = linalg.svd(rows.T / size, full_matrices=False)

    # How each quantity depends on x and the gain.
    picks = np.eye(len(rows))
    picked = Quantities.split(picks, best.n_layers)
    thickness = np.diff(picked.edges, axis=0)
    optical = best.mu[:, None] * thickness + best.thickness[:, None] * picked.mu
    along = np.vstack([picks, thickness, optical]) / size @ vt.T
    # Round-off must not pass the uncertainty of one unknown on to the others.
    along[np.abs(along) < 1e-7 * np.abs(along).max(axis=1, keepdims=True)] = 0
    return Linearized(along / (s + 1e-12), u)


def _profiles(
    solution: Solution, factor: Array, low: Array, high: Array
) -> list[Candidate]:
    """The minima, and the points on all profiles, that fit nearly as well as the best.

    ``factor`` is one of the covariance of x, for noise of variance 1.
    """
    misfit = solution.misfit
    best = solution.best
    variance = solution.variance
    stacks = list(solution.minima)
    free = np.flatnonzero(misfit.free(best.n_layers)).tolist()
    for k, limits in progress(list(product(free, [low, high])), "Finding the errors"):
        slope = np.sqrt(variance) * factor @ factor[k] / linalg.norm(factor[k])
        stacks += _walk(misfit.with_fixed_beam, best, k, limits[k], slope, variance)
    return [each for each in stacks if each.cost - best.cost < _NEAR * variance]


def _walk(
    misfit: Misfit, best: Candidate, k: int, limit: float, slope: Array, variance: float
) -> Iterator[Candidate]:
    """Points on the profile of x[k], until one is just outside the 95% interval.

    ``slope`` is how x changes for each standard error of x[k] in the linearized fit.
    Where that fit is right, it leads along the profile, and nothing is minimized.
    """
    slack = (limit - best.x[k]) / slope[k]
    held = np.arange(slope.size) == k
    slope = np.sign(slack) * slope * (misfit.free(best.n_layers) | held)
    last = best
    inner = 0.0
    outer = np.inf
    distance = _FIRST_STEP
    for step in range(_STEPS):
        distance = min(distance, abs(slack))
        x = best.x + distance * slope
        if distance == abs(slack):
            x[k] = limit
        guesses = misfit.at(x), misfit.at(np.where(held, x, last.x))
        trial = min(guesses, key=lambda guess: guess.cost)
        as_predicted = INSIDE < (trial.cost - best.cost) / variance < 1.5 * INSIDE
        if step or not as_predicted:
            trial = misfit.descend(trial, 1e-4, k)
        yield trial

        excess = (trial.cost - best.cost) / variance
        if excess >= _NEAR or trial.x[k] != x[k]:  # or the edge has crossed another
            outer = distance
        elif excess >= INSIDE or x[k] == limit:
            return
        else:
            last = trial
            inner = distance
        if outer < 1.1 * inner:  # the profile jumps here
            return
        distance = min(2 * distance, (inner + outer) / 2)
