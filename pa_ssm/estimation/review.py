"""Run the diagnostics on a fit, so that each fault is reported once."""

from dataclasses import replace

import numpy as np

from ..core import ForwardModel
from ..core.checks import Array, Flags
from ..core.messages import report
from ..numerics import quadratic
from ..progress import progress
from . import causes, diagnostics, digitizer
from .estimators import ESTIMATORS
from .fitting import Fit, unexplained
from .model_errors import errors_of
from .noise import from_quiet_part
from .residuals import Residuals, correlated_over, correlation_time, neighbours_agree

#: The polarity is blamed if the opposite one leaves under this share of the misfit.
_BETTER_FLIPPED = 0.5
#: Coloured noise matters if it exceeds this share of the noise that the fit assumed.
_AUDIBLE = 0.5


def review(fit: Fit, model: ForwardModel) -> Flags:
    """Warn of all that makes a fit doubtful, and return the traces that are meant.

    ``model`` is the caller's, without the cells that the fit may have added.
    """
    task = fit.task
    record = task.record
    flagged = digitizer.warn_if_clipped(record.traces[:, record.measured])
    if task.noise_std is not None and task.rule in ("evidence", "discrepancy"):
        flagged |= diagnostics.check_noise_level(task.problem, task.noise_std)

    residuals = _residuals(fit)
    flagged |= diagnostics.check_colour(_correlation(fit, residuals) * ~flagged)
    if fit.estimator.interval == "prior":
        residuals = _without_smoothing(fit, residuals)
    flagged |= _check_misfit(fit, model, residuals, skip=flagged)
    if task.noise_std is not None:
        flagged |= diagnostics.check_loudness(residuals, task.noise_std, skip=flagged)
    if fit.estimator.name not in ESTIMATORS:
        flagged |= _check_users_result(fit, residuals, skip=flagged)

    flagged |= diagnostics.check_solver(fit.solution)
    flagged |= diagnostics.check_gate(model, record.in_record[record.extent.region])
    flagged |= diagnostics.check_laser(model, record.laser)
    return flagged


def _residuals(fit: Fit) -> Residuals:
    """The fit's residuals, with what the known errors allow of them."""
    record = fit.task.record
    unit = fit.problem.trace_unit
    # The square of half a step is the most that rounding errs.
    least_variance = 3 * (record.rounding / unit) ** 2
    if fit.task.noise_std is not None:
        least_variance = np.maximum(least_variance, fit.task.noise_std**2)

    error = record.model_error / unit
    size = np.linalg.norm(record.traces / unit[:, None], axis=1)
    of_model = np.maximum(np.clip(10 * error, 1e-5, 1e-3) * size, 20 * error)
    of_films = errors_of(record.model).film_misfit(fit.problem.R, fit.solution.d)
    tolerance = fit.tolerance + of_model**2 + of_films**2
    dof = fit.left_dof.clip(1)
    return Residuals(fit.left, dof, least_variance, tolerance, record.noise)


def _correlation(fit: Fit, residuals: Residuals) -> Array:
    """Over how many samples each trace's noise is correlated, where that was missed.

    Free cells below the region can explain coloured noise as well as sound. If there
    was no silence to learn from, the samples after those cells must show it.
    """
    record = fit.task.record
    lags = np.zeros(len(record.traces))
    for k in np.flatnonzero(residuals.more_than_noise):
        lags[k] = correlated_over(residuals.values[k])
    if record.noise is not None or not record.extent.goes_on:
        return lags
    residual = record.residual(fit.solution.d * fit.problem.solution_unit[:, None])
    after = residual[:, record.used.stop : record.measured.stop]
    for row, samples in enumerate(after / fit.problem.trace_unit[:, None]):
        noise = from_quiet_part(samples, floor=_AUDIBLE * fit.assumed_std[row])
        if noise is not None and neighbours_agree(samples):
            lags[row] = max(lags[row], correlation_time(samples), 2)
    return lags


def _without_smoothing(fit: Fit, residuals: Residuals) -> Residuals:
    """The residuals, with each that fails replaced by that of a far freer d >= 0.

    A smooth prior leaves a residual at a sharp edge, through no fault of the model.
    """
    bad = np.flatnonzero(residuals.more_than_noise & fit.solution.d.any(axis=1))
    if not bad.size:
        return residuals
    R = fit.problem.R
    gram = R.T @ R
    scale = gram.diagonal().max()
    d = fit.solution.d.copy()
    dof = fit.left_dof.copy()
    for k in progress(bad, "Checking the fit"):
        # Tikhonov's method, under a white prior as wide as the estimate is high
        peak = d[k].max()
        P = (gram + (fit.assumed_std[k] / peak) ** 2 * np.eye(len(gram))) / scale
        x, z, _ = quadratic.solve(P[None], fit.problem.c[[k]] @ R / (scale * peak))
        d[k] = peak * x[0]
        # This fit takes more of the noise, through the cells that it leaves positive.
        free = np.ix_(x[0] > z[0], x[0] > z[0])
        used = np.trace(np.linalg.solve(P[free], gram[free] / scale))
        dof[k] = fit.problem.n_samples - used
    # In clear ground it takes the positive noise and leaves the negative, so we also
    # fit a uniform deposit of either sign.
    uniform = R.sum(axis=1)
    left = fit.problem.c[bad] - d[bad] @ R.T
    d[bad] += left @ uniform[:, None] / (uniform @ uniform)
    return replace(residuals, values=unexplained(fit.task, d), dof=dof.clip(1))


def _check_misfit(
    fit: Fit, model: ForwardModel, residuals: Residuals, skip: Flags
) -> Flags:
    """Warn of residuals that are more than noise, with the first one's likely cause."""
    bad = residuals.more_than_noise & ~skip
    if not bad.any():
        return bad
    record = fit.task.record
    first = int(np.argmax(bad))
    if _fits_better_flipped(fit, first):
        cause = (
            "It fits far better with the opposite sign. Check the polarity, and the "
            "sensor's response."
        )
    else:
        cause = causes.explain(
            model, record.i, residuals, first, record.used.start or 0
        )
    return report(
        bad,
        f"The model does not fit{{among}}. {cause} Until then the profile and its "
        "error bars may be wrong; look at fit.residual.",
    )


def _fits_better_flipped(fit: Fit, k: int) -> bool:
    """Whether some d >= 0 explains -y far better than the fit explains y."""
    if not fit.estimator.nonnegative:
        return False
    single = fit.problem.single(k)
    flipped = replace(single, c=-single.c)
    task = replace(fit.task, problem=flipped, parameter=None, noise_std=None)
    other = ESTIMATORS["smooth"].solve(task)

    def misfit(c: Array, d: Array) -> float:
        return float(np.sum((c - single.R @ d) ** 2) + single.rss[0])

    as_given = misfit(single.c[0], fit.solution.d[k])
    return misfit(flipped.c[0], other.d[0]) < _BETTER_FLIPPED * as_given


def _check_users_result(fit: Fit, residuals: Residuals, skip: Flags) -> Flags:
    """Warn if the model fits, but the d from the user's function does not."""
    own = unexplained(fit.task, fit.solution.d)
    least_variance = np.maximum(residuals.least_variance, fit.assumed_std**2)
    judged = replace(
        residuals,
        values=own,
        dof=np.full(len(own), float(own.shape[1])),
        least_variance=least_variance,
        too_large=np.mean(own**2, axis=1) > 2 * least_variance + residuals.tolerance,
    )
    bad = judged.more_than_noise & ~skip
    traces = unexplained(fit.task, np.zeros_like(fit.solution.d))
    share = np.linalg.norm(own[bad]) / (np.linalg.norm(traces[bad]) + 1e-300)
    return report(
        bad,
        f"The result of method = {fit.estimator.name} does not fit{{among}}: it leaves "
        f"{100 * share:.3g}% of the trace unexplained, which is more than noise. It "
        "may regularize too much; look at fit.residual.",
    )
