"""`reconstruct`: check the arguments, whiten, run one estimator and check its fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import threads
from ..core import ForwardModel, Model, checks, memory
from ..core.checks import Array, Flags
from . import diagnostics, digitizer
from .diagnostics import Residuals
from .estimators import ESTIMATORS, Estimator, look_up
from .model_errors import errors_of
from .record import LASER_DRAWS, Record
from .result import Reconstruction
from .solution import Solution, Task
from .uncertainty import Uncertainty, absorption

#: The rules that each method takes. The first is its default.
RULES = {name: estimator.rules for name, estimator in ESTIMATORS.items()}


def reconstruct(
    model: ForwardModel,
    y: ArrayLike,
    i: ArrayLike,
    method: str | Callable[[Array, Array], Any] = "smooth",
    rule: str | None = None,
    parameter: float | None = None,
    noise_std: float | None = None,
    noise: ArrayLike | None = None,
    gain_std: float = 0.0,
) -> Reconstruction:
    """Estimate the absorption profile from a pressure trace.

    Parameters
    ----------
    model : Model
        The medium, the grid and the light.
    y : array_like, shape (..., n_samples)
        The trace, in Pa. The traces of a batch share the factorizations, and each
        gets its own parameter.
    i : array_like
        The laser modulation. Pass a `Laser` itself, and not its ``i``, to have the
        photodiode's noise in the error bars.
    method : str or callable
        ``"smooth"``
            The most probable d >= 0 under a Matérn prior. It has error bars. With a
            model of a measurement it averages, by their evidence, over that prior, one
            that breaks at sharp edges, and rougher ones, and its error bars include
            structure that the data cannot resolve.
        ``"layers"``
            Total variation, for layers of constant mu >= 0 with sharp edges.
        ``"blue"``
            Least squares, the best linear unbiased estimator. It has error bars.
        ``"tsvd"``, ``"dsvd"``, ``"tikhonov"``
            The paper's filters on the singular values s of H: the first few are kept,
            or each is weighted by s / (s + omega), or by s² / (s² + omega²).
        ``"nonnegative"``
            Tikhonov with d >= 0, and with the omega that the rule gives Tikhonov.
        a function
            ``method(H, y)`` returns d for one trace. Its result has no error bars.

        With a model of a measurement, H and y are weighted before any method sees
        them, for the error of the baseline. That moves Tikhonov's estimate by up to
        14% against ``core.tikhonov(model.matrix(i), y)``. With any model, they are
        whitened if the noise is coloured.
    rule : str, optional
        How the parameter is chosen.

        ``"evidence"``
            The largest marginal likelihood. It is the default, and the only rule of
            "smooth". For the paper's methods the prior is white, and TSVD keeps the
            singular values above omega. "layers" uses Schwarz's approximation.
        ``"gcv"``
            Generalized cross-validation.
        ``"discrepancy"``
            A residual as long as the noise. It needs ``noise_std``.
        ``"lcurve"``
            The paper's choice, for the paper's methods: the point of largest
            curvature for omega between the least and the largest singular value.
    parameter : float, optional
        In place of a rule. For TSVD, how many singular values to keep. For "layers",
        the weight in ``sum((y - H d)**2) + parameter * sum(abs(diff(mu)))``, in
        Pa² m, of which large jumps are charged only a part. Otherwise omega, in the
        units of H (Pa m); for "smooth" that is the noise's standard deviation over the
        prior's, and the estimate then comes from a single prior.
    noise_std : float, optional
        sigma_w, in Pa, if it is known. It serves "evidence", "discrepancy" and the
        error bars, and the residual is checked against it.
    noise : array_like, optional
        Samples with no sound in them, such as ``trace.before(fired_at)``. Only their
        colour is used, so any unit will do. By default it is learnt from the stretch of
        y before the first sound, if that has 30 samples or more, and is otherwise
        white. It is also white if that stretch is so loud that it may hold sound. The
        traces of a batch share one colour.
    gain_std : float
        The relative standard error of the gain and the fluence together, such as 0.05.
        It enters the error bars.

    Returns
    -------
    Reconstruction

    Warns
    -----
    ReliabilityWarning
        If the trace is clipped or the model does not fit it, if the record
        misses some cells, if the L-curve has no corner, if d -> mu breaks
        down, or if mu is absurdly small or too large for the cells. The result's
        ``flagged`` says which traces are meant.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> ex = pa.paper.example1()
    >>> y = ex.model.simulate(ex.mu, ex.pulse, noise_std=1e-3, rng=0)
    >>> fit = pa.reconstruct(ex.model, y, ex.pulse)
    >>> print(f"{fit.mu[4] / 1e3:.0f} /mm at {fit.depth[4] * 1e6:.0f} µm")
    36 /mm at 12 µm
    """
    checks.instance("model", model, Model)
    m, n = model.grid.n_samples, model.grid.n_cells
    y = checks.along_last_axis("y", y, m, "n_samples")
    estimator = look_up(method)
    rule, parameter = estimator.settings(rule, parameter)
    if noise_std is not None:
        noise_std = checks.positive("noise_std", noise_std)
    elif rule == "discrepancy":
        raise ValueError(
            "rule = 'discrepancy' needs the noise level; pass noise_std, in Pa, or "
            "leave out rule."
        )
    if checks.positive("gain_std", gain_std, or_zero=True) >= 1:
        raise ValueError(
            f"gain_std = {gain_std:g}; pass a fraction of the gain, such as 0.05 or "
            "calibration.gain_std / abs(calibration.gain)."
        )
    floats = floats_needed(model, y.size // m, estimator, hasattr(i, "noise"))
    remedy = "use coarser cells (dz), a gate (t0), a shorter record or a smaller batch"
    job = f"Reconstructing {n} cells from {y.size // m} x {m} samples"
    memory.require(job, floats, remedy)
    with threads.suited_to(n):
        record = Record.of(model, y.reshape(-1, m), i, noise)
        problem, given = record.problem, None
        if noise_std is not None:  # kept where its square is a floating-point number
            given = np.clip(noise_std / problem.trace_unit, 1e-100, 1e100)
        task = Task(problem, record, rule, estimator.scaled(parameter, problem), given)
        return _reconstruct(task, y.shape[:-1], estimator, float(gain_std))


def floats_needed(
    model: ForwardModel, n_traces: int, estimator: Estimator, measured_laser: bool
) -> float:
    """An upper bound on the memory of `reconstruct` and of its error bars."""
    m, n = model.grid.n_samples, model.grid.n_cells
    shared = 2 * m * n + 400 * m + 14 * n * n + 1e5
    each = 12 * m + 40 * n + 8000
    if estimator.nonnegative:  # the pieces in which a batch is solved
        shared += 5 * min(n_traces * n * n, 2e6)
    shared += 10 * min(n_traces * n * n, 2e5)  # those in which its errors are found
    if estimator.interval == "prior":  # a factorization for each length in use
        lengths = min(n_traces, 2 * np.log2(4 * n) + 4)
        shared += 3 * n * n * (lengths - 1)
        each += n * lengths
        if errors_of(model).expected_edges:
            shared += 12 * n * n
            each += 2 * n * n  # two covariance factors
    if measured_laser:
        shared += m * n
        each += LASER_DRAWS * (5 * m + 4 * n)
    return shared + n_traces * each


def _reconstruct(
    task: Task, batch: tuple[int, ...], estimator: Estimator, gain_std: float
) -> Reconstruction:
    record, problem, given = task.record, task.problem, task.noise_std
    model = record.model
    m, n, dz = model.grid.n_samples, model.grid.n_cells, model.grid.dz
    pascals, per_metre = problem.trace_unit[:, None], problem.solution_unit[:, None]
    solution = estimator.solve(task)
    # What the photodiode's noise and coarse cells do to a trace depends on d. Where
    # that is more than the noise, it counts as noise in a second fit.
    jitter = record.laser_errors(solution.d * per_metre)
    coarse = errors_of(model).discretization_error(problem.R, solution.d, record.blank)
    level, extra_tolerance = 0.2 * coarse, 16 * coarse**2
    if jitter.size:
        power = np.mean(jitter**2, axis=1) / pascals**2
        level = np.hypot(level, np.sqrt(power.max(axis=1)))
        extra_tolerance += 2 * power.sum(axis=1)
    if (again := level > np.maximum(problem.noise_seen, problem.noise_floor)).any():
        floor = np.where(again, level, problem.noise_floor)
        problem = replace(problem, noise_floor=floor)
        task = replace(task, problem=problem)
        solution = estimator.solve(task)

    def unexplained(fit: Solution) -> Array:
        return record.whiten(record.residual(fit.d * per_metre)) / pascals

    reference = estimator.reference(task, solution)
    left, dof = unexplained(reference), m - reference.effective_dof
    flagged = _diagnose(task, solution, left, dof, extra_tolerance)
    if given is not None:
        sigma, dof = given, np.full(len(given), np.inf)
    else:
        if dof.min() < 1:  # the reference has left nothing to measure
            left, dof = unexplained(solution), m - solution.effective_dof
        sigma = np.linalg.norm(left, axis=1) / np.sqrt(np.maximum(dof, 1))
        sigma = np.maximum(sigma, record.rounding / problem.trace_unit)

    if record.noise is not None:
        # The noise under the signal is known only as well as its spectrum is.
        dof = np.minimum(dof, record.noise.dof)

    residual = record.residual(solution.d * per_metre)
    solution = replace(solution, d=np.where(record.blank, 0, solution.d))
    d = solution.d * per_metre
    assumed = np.maximum(sigma, problem.noise_floor)
    audible = np.sum((solution.d @ problem.R.T) ** 2, axis=1) > 100 * assumed**2
    faint = diagnostics.check_scale(d, audible & record.traces.any(axis=1))
    scale = np.hypot(gain_std, errors_of(model).scale_error(record.traces - residual))
    laser = record.through_fit(jitter, solution.errors)
    usable = record.in_record & ~faint[:, None]
    errors = Uncertainty(model, solution, problem, assumed, dof, scale, laser, usable)
    mu, dark, broken = absorption(model, errors)
    flagged |= diagnostics.check_cells(model, d, np.where(dark, 0, mu))

    def shaped(values: Array) -> Any:
        values = values.reshape(batch + values.shape[1:])
        return values if values.ndim else values.item()

    chosen, length = solution.parameter, solution.length
    return Reconstruction(
        mu=shaped(mu),
        d=shaped(d),
        depth=model.depth,
        residual=shaped(residual),
        resolution=shaped(dz / np.clip(solution.leverage, 1 / n, 1)),
        method=estimator.name,
        rule=task.rule,
        parameter=None if chosen is None else shaped(chosen * estimator.unit(problem)),
        noise_std=shaped(sigma * problem.trace_unit),
        correlation_length=None if length is None else shaped(length * dz),
        flagged=shaped(flagged | faint | broken),
        _uncertainty=replace(errors, dark=dark | record.blank),
    )


def _diagnose(
    task: Task, solution: Solution, left: Array, dof: Array, extra_tolerance: Array
) -> Flags:
    """Run the diagnostics of the fit, and return the traces that any has flagged."""
    record, unit, sigma = task.record, task.problem.trace_unit, task.noise_std
    explained = digitizer.warn_if_clipped(record.traces)
    if sigma is not None and task.rule in ("evidence", "discrepancy"):
        explained |= diagnostics.check_noise_level(task.problem, sigma)

    # The square of half a step is the most that rounding errs.
    least_variance = 3 * (record.rounding / unit) ** 2
    if sigma is not None:
        least_variance = np.maximum(least_variance, sigma**2)
    error = record.model_error / unit
    size = np.linalg.norm(record.traces / unit[:, None], axis=1)
    tolerance = np.maximum(np.clip(10 * error, 1e-5, 1e-3) * size, 20 * error) ** 2
    tolerance += extra_tolerance
    if errors_of(record.model).expected_edges:
        tolerance += diagnostics.film_misfit(task.problem.R, solution.d) ** 2
    residuals = Residuals(left, dof.clip(1), least_variance, tolerance, record.noise)
    flagged = diagnostics.check_residuals(record.model, residuals, sigma, explained)
    flagged = flagged | explained | diagnostics.check_solver(solution)
    flagged |= diagnostics.check_gate(record.model, record.in_record)
    return flagged | diagnostics.check_laser(record.model, record.laser)
