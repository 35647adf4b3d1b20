"""A fit in which the delay and the speed of sound give way, as far as they may.

Mostly their errors only move the layers, and the fit is as good as ever. But they can
move an absorber out of the region, or make an echo early. Then the timing is fitted.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ...core.checks import Array
from ..measurement import MeasurementModel
from .below import is_open, solve_with_below
from .misfit import Candidate
from .problem import LayerProblem
from .solution import Solution
from .variants import arrival, retimed

_TRIED = 2.5  # standard errors of the arrival time, to either side
_WORTHWHILE = 2.0**2  # the chi² that another timing must gain
_STEP = 0.2  # samples by which the sound moves in the differences for the derivatives


@dataclass(frozen=True, eq=False)
class Timed:
    """A solution for the model as `retimed` changes it."""

    solution: Solution
    delay: float = 0.0
    stretch: float = 0.0

    @property
    def mean_square(self) -> float:
        """Of the whitened residual, in the unit of y."""
        solution = self.solution
        return solution.energy / solution.dof * solution.problem.unit**2


def solve_with_timing(problem: LayerProblem, n_layers: int) -> Timed:
    """The best stack at the stated timing, unless another timing fits better."""
    stated = Timed(solve_with_below(problem, n_layers))
    model = problem.given
    setup = problem.setup
    uncertain = bool(setup.delay_std or setup.speed_std)
    if not (uncertain and isinstance(model, MeasurementModel)):
        return stated
    if stated.solution.fits and not _touches_a_face(stated.solution):
        return stated

    def attempt(delay: float, stretch: float) -> Timed:
        other = problem.with_model(retimed(model, delay, stretch))
        return Timed(solve_with_below(other, n_layers), delay, stretch)

    has_echoes = bool(model.window) or not is_open(model)
    farthest = arrival(model, model.grid.n_cells if has_echoes else 0)
    spread = float(setup.of_arrival(farthest))
    tried = [stated, attempt(-_TRIED * spread, 0.0)]
    if has_echoes:
        tried.append(attempt(_TRIED * spread, 0.0))
        start = min(tried, key=lambda each: each.mean_square)
        tried.append(attempt(*_refined(problem, model, start, spread)))
    best = min(tried, key=lambda each: each.mean_square)
    gained = best.solution.energy * (stated.mean_square / best.mean_square - 1)
    return best if gained > _WORTHWHILE * best.solution.variance else stated


def stated_edges(timed: Timed, bottomless: bool) -> Array:
    """The edges in m, at the stated delay as far as the region has room for them."""
    problem = timed.solution.problem
    region = problem.end * problem.depth
    edges = np.minimum(timed.solution.best.edges * problem.depth, region)
    shift = _away(problem) * timed.delay * problem.given.medium.sound_speed
    lowest = edges[-2] if bottomless else edges[-1]
    moved = edges + np.clip(shift, -edges[0], region - lowest)
    if bottomless and edges[-1] == region:
        moved[-1] = region
    return np.minimum(moved, region)


def _away(problem: LayerProblem) -> int:
    """1 if depth grows with the distance from the sensor, and else -1."""
    times = problem.given.travel_time
    return 1 if times[-1] >= times[0] else -1


def _touches_a_face(solution: Solution) -> bool:
    """Whether the region may have cut off the stack."""
    edges = solution.best.edges
    cell = 1 / solution.problem.model.grid.n_cells
    closed = not is_open(solution.problem.given)
    return bool(edges[0] < cell or (closed and edges[-1] > 1 - cell))


def _refined(
    problem: LayerProblem, model: MeasurementModel, start: Timed, spread: float
) -> tuple[float, float]:
    """The likeliest delay and stretch near a start, with the layers fitted at each."""
    solution = start.solution
    best = solution.best
    share = solution.problem.end  # of a deepened model
    stds = np.array([spread, problem.setup.speed_std])
    noise = math.sqrt(solution.energy / solution.dof) + 1e-12
    per_second = _away(problem) * model.medium.sound_speed / problem.depth

    def residual(scores: Array) -> Array:
        delay, stretch = scores * stds
        misfit = problem.with_model(retimed(model, delay, stretch)).misfit
        edges = best.edges / share - (delay - start.delay) * per_second
        guess = Candidate.of(edges, best.mu * share, best.nuisance)
        fitted = misfit.with_fixed_beam.descend(guess, 1e-6)
        return np.append(misfit.compare(fitted)[0] / noise, scores)

    crossing = problem.depth / model.medium.sound_speed
    moved = stds * [1, crossing]  # in s, for one standard error of each
    steps = _STEP * model.grid.dt / np.maximum(moved, model.grid.dt)
    result = optimize.least_squares(
        residual,
        [start.delay / spread, 0.0],
        lambda scores: optimize.approx_fprime(scores, residual, steps),
        bounds=(-2 * _TRIED, 2 * _TRIED),
        ftol=1e-2,
        max_nfev=10,
    )
    delay, stretch = result.x * stds
    return float(delay), float(stretch)
