"""What lies below the region, where no backing and no far face ends the sample.

Three accounts of it are tried in turn, until one leaves only noise:

1. Nothing absorbs there, and the last layer ends well within the region.
2. The last layer goes on, to a bottom that may lie at any depth.
3. Something else absorbs there. Only the samples before its sound are fitted.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import optimize

from ... import attenuation
from ...core import ForwardModel
from ...core.checks import Array
from ...estimation import gate
from ...estimation.digitizer import ENOUGH_FOR_NOISE
from ..measurement import MeasurementModel
from .misfit import Candidate
from .problem import LayerProblem
from .solution import Solution, solve
from .variants import arrival

_CERTAIN = 3.0**2  # the chi² by which a bottom must stand out to settle the matter
_FOLLOWED = 2  # times the region's depth below it; later samples are left out
_BLURS = 4  # how many times its blur a lossy wave may come early
_SLABS = 128  # of even deposit, that stand for whatever absorbs below
_LEFT = 0.1  # the share of the unexplained energy that they may fail to explain


def is_open(model: ForwardModel) -> bool:
    """Whether the sample goes on below the region."""
    return isinstance(model, MeasurementModel) and model.is_open


def solve_with_below(problem: LayerProblem, n_layers: int) -> Solution:
    """The best stack under the first account that fits, or else under the likelier."""
    clear = solve(problem, n_layers)
    model = problem.given
    if not is_open(model) or _first_from_below(problem) >= model.grid.n_samples:
        return clear
    has_bottom = clear.proof_of_bottom > _CERTAIN
    if clear.fits and has_bottom:
        return clear

    deep = _deepened(problem)
    going_on = solve(deep, n_layers, [_continued(clear.best, deep.end)])
    if going_on.fits:
        return going_on

    early = _before_the_rest(problem, deep, n_layers)
    if early is not None:
        return early
    top, bottom = going_on.best.edges[[0, -1]]
    if top > deep.end - 1 / deep.misfit.n_cells:  # it has fitted an echo in their place
        return clear
    return clear if has_bottom and bottom < deep.end else going_on


def _precursor(model: ForwardModel, travel_time: float) -> float:
    """By how many samples the loss and the cells let sound come early."""
    return _BLURS * attenuation.blur(model.medium, travel_time) / model.grid.dt + 2


def _first_from_below(problem: LayerProblem) -> int:
    """The first sample that can hold sound from below the region."""
    model = problem.given
    travel_time = arrival(model, model.grid.n_cells)
    onset = gate.above(gate.filtered_light(model, problem.record.i), gate.FAINT)[0]
    sample = (travel_time - model.t0) / model.grid.dt + onset
    return math.floor(sample - _precursor(model, travel_time))


def _deepened(problem: LayerProblem) -> LayerProblem:
    """The problem with more cells, down to the depth that its last sample hears."""
    model = problem.given
    grid = model.grid
    followed = arrival(model, (1 + _FOLLOWED) * grid.n_cells) - model.t0
    lasts = gate.filtered_light(model, problem.record.i).size
    n_samples = min(math.ceil(max(followed, 0) / grid.dt) + lasts, grid.n_samples)

    end = model.t0 + n_samples * grid.dt
    steps = (end - arrival(model, 0)) / grid.dt + _precursor(model, end)
    n_cells = max(math.ceil(steps * model.cfl), grid.n_cells + 1)
    deep = replace(model, grid=replace(grid, n_cells=n_cells, n_samples=n_samples))
    return replace(problem.with_model(deep), end=grid.n_cells / n_cells)


def _continued(stack: Candidate, end: float) -> Candidate:
    """A stack of the region, in the deeper model's units and with no bottom."""
    edges = np.append(stack.edges[:-1] * end, 1.0)
    return Candidate.of(edges, stack.mu / end, stack.nuisance)


def _before_the_rest(
    problem: LayerProblem, deep: LayerProblem, n_layers: int
) -> Solution | None:
    """The fit to the early samples, if it holds and absorbers explain the rest."""
    n_samples = _first_from_below(problem)
    if n_samples < ENOUGH_FOR_NOISE + 4 * n_layers:
        return None
    model = problem.given
    shorter = replace(model, grid=replace(model.grid, n_samples=n_samples))
    early = solve(problem.with_model(shorter), n_layers)
    return early if early.fits and _absorbers_explain(early, deep) else None


def _absorbers_explain(early: Solution, deep: LayerProblem) -> bool:
    """Whether some deposit d >= 0 below explains what an early fit leaves over.

    An edge wave that the model lacks has the other sign. It does bias the early fit.
    """
    best = early.best
    stack = Candidate.of(best.edges * deep.end, best.mu / deep.end, best.nuisance)
    misfit = deep.misfit
    # The light takes a while to rise, so the early samples miss the region's end.
    light = gate.filtered_light(deep.given, deep.record.i)
    rise = gate.above(light, 0.5)[0] - gate.above(light, gate.FAINT)[0]
    missed = 2 * rise + _precursor(deep.given, arrival(deep.given, 0))
    top = max(deep.end - missed * deep.given.cfl / deep.given.grid.n_cells, 0)
    fill = misfit.fill(np.linspace(top, 1, _SLABS + 1))

    d = np.vstack([misfit.deposit(stack) * fill[0], np.diff(fill, axis=0)])
    traces = best.scale * misfit.sound(d, best.nuisance)
    left = misfit.y - traces[0]
    noise = left.size * early.energy / early.dof * (early.problem.unit / deep.unit) ** 2
    return _least_energy(traces[1:], left) - noise < _LEFT * (left @ left - noise)


def _least_energy(traces: Array, y: Array) -> float:
    """What is left of y by the best sum of the traces with no negative weight."""
    columns = traces.T / np.linalg.norm(traces, axis=1).max()
    # A faint ridge keeps the solver from cycling among the slabs that are not heard.
    A = np.vstack([columns, 1e-5 * np.eye(len(traces))])
    return optimize.nnls(A, np.pad(y, (0, len(traces))), maxiter=100 * len(A))[1] ** 2
