"""One estimator's fit to a batch, and the level of the noise that it leaves."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.checks import Array
from ..numerics.reduction import Reduced
from .estimators import Estimator
from .model_errors import errors_of
from .solution import Solution, Task


@dataclass(frozen=True, eq=False)
class Fit:
    """A solved task. All arrays are in the units of its `Reduced` problem."""

    estimator: Estimator
    task: Task
    solution: Solution
    #: The whitened residual by which the model is judged, and its degrees of freedom.
    left: Array
    left_dof: Array
    #: The energy of residual that the photodiode's noise and coarse cells explain.
    tolerance: Array
    noise_std: Array
    noise_dof: Array  # degrees of freedom behind noise_std; inf if it was given
    #: A factor of the covariance that the photodiode's noise gives each d.
    of_laser: Array

    @property
    def problem(self) -> Reduced:
        """The whitened least squares problem."""
        return self.task.problem

    @property
    def assumed_std(self) -> Array:
        """The noise behind the error bars: never less than the model's own error."""
        return np.maximum(self.noise_std, self.problem.noise_floor)


def fit(task: Task, estimator: Estimator) -> Fit:
    """Solve the task, and measure its noise."""
    record = task.record
    solution = estimator.solve(task)

    # What the photodiode's noise and coarse cells do to a trace depends on d. Where
    # that is more than the noise, it counts as noise in a second fit.
    jitter = record.laser_errors(solution.d * task.problem.solution_unit[:, None])
    level, tolerance = _errors_that_follow_d(task, solution.d, jitter)
    again = level > np.maximum(task.problem.noise_seen, task.problem.noise_floor)
    if again.any():
        floor = np.where(again, level, task.problem.noise_floor)
        task = replace(task, problem=replace(task.problem, noise_floor=floor))
        solution = estimator.solve(task)

    reference = estimator.reference(task, solution)
    noise_std, noise_dof = _noise_level(task, reference, solution)
    if record.noise is not None:
        # The noise under the signal is known only as well as its spectrum is.
        noise_dof = np.minimum(noise_dof, record.noise.dof)

    of_laser = np.zeros((*solution.d.shape, 0))
    if jitter.size:
        factors = (errors.modes * errors.stds for errors in solution.errors)
        of_laser = record.through_fit(jitter, factors)
    return Fit(
        estimator=estimator,
        task=task,
        solution=solution,
        left=unexplained(task, reference.d),
        left_dof=task.problem.n_samples - reference.effective_dof,
        tolerance=tolerance,
        noise_std=noise_std,
        noise_dof=noise_dof,
        of_laser=of_laser / task.problem.solution_unit[:, None, None],
    )


def unexplained(task: Task, d: Array) -> Array:
    """What each d leaves of its whitened trace."""
    record = task.record
    residual = record.residual(d * task.problem.solution_unit[:, None])
    return record.whiten(residual) / task.problem.trace_unit[:, None]


def _errors_that_follow_d(task: Task, d: Array, jitter: Array) -> tuple[Array, Array]:
    """Their level as white noise, and the energy of residual that they may leave."""
    record = task.record
    coarse = errors_of(record.model).discretization_error(
        task.problem.R, d, record.blank
    )
    level = 0.2 * coarse  # a norm that is spread over some 25 samples
    tolerance = (4 * coarse) ** 2
    if jitter.size:
        power = np.mean(jitter**2, axis=1) / task.problem.trace_unit[:, None] ** 2
        level = np.hypot(level, np.sqrt(power.max(axis=1)))
        tolerance += 2 * power.sum(axis=1)
    return level, tolerance


def _noise_level(task: Task, reference: Solution, own: Solution) -> tuple[Array, Array]:
    """The noise's standard deviation, and the degrees of freedom behind it."""
    if task.noise_std is not None:
        return task.noise_std, np.full(len(task.noise_std), np.inf)
    m = task.problem.n_samples
    if reference.effective_dof.max() > m - 1:  # it has left nothing to measure
        reference = own
    dof = m - reference.effective_dof
    size = np.linalg.norm(unexplained(task, reference.d), axis=1)
    rounding = task.record.rounding / task.problem.trace_unit
    return np.maximum(size / np.sqrt(np.maximum(dof, 1)), rounding), dof
