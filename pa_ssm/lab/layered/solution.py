"""The best stacks for one problem, and the noise that they leave."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.checks import Array
from ...estimation.residuals import Residuals, correlation_time
from ...progress import progress
from .misfit import NUISANCE, Candidate, Misfit, Nuisance
from .problem import LayerProblem

_POLISHED = 3  # minima of the search that are followed into the fine cells
_CLOSE = 1.2  # times the least cost, beyond which a minimum is not followed
_OTHER_BEAM = 0.4  # the logarithm of a factor on its size
_FAINTEST = 50.0  # the chi² that a stack must explain; one fitted to noise gets less


@dataclass(frozen=True, eq=False)
class Solution:
    """Local minima of a ``misfit`` that belongs to the ``problem``, the best first."""

    problem: LayerProblem
    misfit: Misfit
    minima: list[Candidate]
    #: Whether an earlier fit has shown that the residual is more than noise.
    failed: bool = False

    @property
    def best(self) -> Candidate:
        return self.minima[0]

    @cached_property
    def residual(self) -> Array:
        """What the best stack leaves of the whitened trace."""
        return self.misfit.compare(self.best)[0][:-1]

    @cached_property
    def baseline(self) -> float:
        """The value of y at zero pressure; 0 unless it is unknown."""
        problem = self.problem
        left = problem.y - problem.fitted(self.best)
        return float(problem.level(problem.record.whiten(left)))

    @cached_property
    def left_of_y(self) -> Array:
        """The residual in the unit of y, and not whitened."""
        return self.problem.y - self.problem.fitted(self.best) - self.baseline

    @property
    def energy(self) -> float:
        return float(self.residual @ self.residual)

    @property
    def dof(self) -> int:
        n_unknowns = (
            self.best.edges.size + self.best.n_layers + len(self.misfit.unknown)
        )
        return max(self.residual.size - n_unknowns, 1)

    @cached_property
    def shifts(self) -> Array:
        return self.problem.shifts(self.best)

    @cached_property
    def residuals(self) -> Residuals:
        """The residual, with all that is needed to tell it from noise."""
        noise = self.problem.record.noise
        size = self.residual.size
        least = 3 * self._rounding**2
        shifts = float(np.linalg.norm(self.shifts))
        tolerance = max(20 * self._model_error, 1e-3, 3 * shifts) ** 2
        allowed = np.inf
        if noise is not None:
            # Whitened noise keeps its level, known as well as its samples tell.
            margin = 1.5 * math.exp(8 * math.sqrt(1 / noise.n_learnt + 1 / size))
            allowed = max(margin * (noise.std / self.problem.unit) ** 2, least)
        return Residuals(
            self.residual[None],
            self.dof,
            least_variance=least,
            tolerance=tolerance,
            noise=noise,
            too_large=self.energy > allowed * size + tolerance,
        )

    @property
    def fits(self) -> bool:
        """Whether the residual is only noise."""
        return not (self.failed or self.residuals.more_than_noise[0])

    @cached_property
    def variance(self) -> float:
        """Of the white noise that would harm the fit as much as the residual does."""
        growth = correlation_time(self.residual) if self.energy else 1.0
        if self.fits and growth <= 1 + 10 / math.sqrt(self.residual.size):
            growth = 1.0
        noise = self.problem.record.noise
        if noise is not None:  # a learnt spectrum has an error of its own
            growth *= math.exp(4 * noise.spectrum_error)
        floor = max(self._rounding, self._model_error, 1e-12) ** 2
        return growth * max(self.energy / self.dof, floor)

    @property
    def is_a_swell(self) -> bool:
        """Whether the fit has taken the widest blur, which leaves no edge."""
        largest = Candidate(self.misfit.bounds(self.best.n_layers)[1])
        return self.best.nuisance.blur > 0.99 * largest.nuisance.blur

    @property
    def explains_nothing(self) -> bool:
        """Whether the stack fits no better than it would fit noise, or a slow swell."""
        if self.is_a_swell:
            return True
        explained = self.misfit.y @ self.misfit.y - self.energy
        return bool(explained < min(_FAINTEST * self.variance, self.energy))

    @cached_property
    def proof_of_bottom(self) -> float:
        """By how much chi² grows if the last layer must reach the region's end."""
        last = self.best.n_layers
        if self.best.edges[last] >= self.misfit.end:
            return 0.0
        x = self.best.x.copy()
        x[last] = self.misfit.end
        deeper = self.misfit.with_fixed_beam.descend(Candidate(x), 1e-4, last)
        return (deeper.cost - self.best.cost) / self.variance

    @cached_property
    def _rounding(self) -> float:
        """The level of the digitizer's error in the residual."""
        record = self.problem.record
        broadband = np.linalg.norm(record.whiten(np.eye(1, 99, 49)))
        return float(broadband * record.rounding[0] / self.problem.unit)

    @cached_property
    def _model_error(self) -> float:
        """The level of the model's own error in the residual."""
        problem = self.problem
        fine = problem.with_model(problem.model).record
        fine = replace(fine, traces=problem.signal[None])
        return float(fine.model_error[0] / problem.unit)


def solve(
    problem: LayerProblem, n_layers: int, guesses: Iterable[Candidate] = ()
) -> Solution:
    """Search for the best stack, and try the ``guesses`` too."""
    found = _minima(problem, n_layers, list(map(problem.polish, guesses)))
    solution = Solution(problem, problem.misfit, found)
    if not problem.misfit.anchor:
        return solution
    # Only now is the noise known, against which the gain's prior is weighed.
    anchor = problem.anchor(math.sqrt(solution.variance))
    misfit = replace(problem.misfit, anchor=anchor)
    found = [misfit.with_fixed_beam.descend(each, 1e-6) for each in found]
    return Solution(problem, misfit, sorted(found, key=lambda each: each.cost))


def _minima(
    problem: LayerProblem, n_layers: int, found: list[Candidate]
) -> list[Candidate]:
    """Add local minima in full detail to those ``found``, and put the best first.

    The search holds the nuisance parameters fixed. So it is repeated at their fitted
    values for as long as that helps, and then with a narrower and a wider beam.
    """
    changes = [0.0]
    if "beam" in problem.unknown:
        changes += [-_OTHER_BEAM, _OTHER_BEAM]
    lowest = np.inf
    fitted = Nuisance()
    for change in progress(changes, "Trying beams"):
        nuisance = fitted._replace(beam=fitted.beam + change)
        while True:
            starts = problem.starts(n_layers, nuisance)
            close = [c for c in starts[:_POLISHED] if c.cost <= _CLOSE * starts[0].cost]
            found += map(problem.polish, progress(close, "Refining the layers"))
            found.sort(key=lambda each: each.cost)
            if found[0].cost >= 0.999 * lowest or problem.unknown.isdisjoint(NUISANCE):
                break
            found.insert(0, problem.misfit.descend(found[0], 1e-4))
            lowest = found[0].cost
            nuisance = fitted = found[0].nuisance
    return found
