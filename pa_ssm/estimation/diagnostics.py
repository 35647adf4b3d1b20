"""Signs that a trace does not follow the model. Each trace is judged by itself.

Each check warns once for the whole batch, and returns the traces that it has flagged.
No check can see an error that another profile explains as well: a wrong delay that
only moves a buried profile, and a wrong gain, leave the residual as it was.
"""

import numpy as np
from scipy import special

from ..core import ForwardModel, messages
from ..core.checks import Array, Flags
from ..core.estimators import warn_of_no_corner
from ..core.messages import report, si
from ..numerics.reduction import Reduced
from .laser import MeasuredLaser
from .model_errors import errors_of
from .residuals import FALSE_ALARM, Residuals
from .solution import Solution

_CLEAREST = 0.2  # 1/m; pure water absorbs as much in orange light
#: At an edge Gelman and Rubin's statistic often exceeds 2, because the chains prefer
#: different forms, so we judge its median over the cells. At this value, half of the
#: variance lies between the chains.
_DISAGREEMENT = 2**0.5


def check_laser(model: ForwardModel, i: object) -> bool:
    """Warn if i is a `Laser` whose fluence is not the model's."""
    if not isinstance(i, MeasuredLaser) or not model.uses_fluence:
        return False
    if abs(i.fluence / model.fluence - 1) <= 0.01:
        return False
    messages.warn(
        f"The laser has fluence = {si(i.fluence, 'W/m²')}, but the model has "
        f"{si(model.fluence, 'W/m²')}, which is used. Build the model with "
        "fluence=laser.fluence, or pass laser.i if the difference is meant."
    )
    return True


def check_gate(model: ForwardModel, in_record: Flags) -> bool:
    """Warn if the record misses the sound of some cells."""
    if in_record.all():
        return False
    first, last = np.flatnonzero(in_record)[[0, -1]]
    missed = model.travel_time[~in_record] > model.travel_time[in_record].max()
    top, bottom = (si(model.depth[k], "m") for k in (first, last))
    finding = f"covers only the depths {top} to {bottom}"
    if missed.all() and not first:
        finding = f"ends before sound arrives from below {bottom} (cell {last + 1} on)"
    remedies = []
    if not missed.all():
        remedies.append("open the record earlier (t0)")
    if missed.any():
        remedies.append("lengthen the record")
    light = " If the shallower cells absorb, mu is too low." if first else ""
    messages.warn(
        f"The record {finding}, so the profile says nothing about the rest.{light} "
        f"Reconstruct only those depths, or {' and '.join(remedies)}."
    )
    return True


def check_solver(solution: Solution) -> Flags:
    """Warn if the estimator has not found what it looked for."""
    shape = len(solution.d)
    remedy = "Leave out rule to get a more reliable one."
    cornerless = warn_of_no_corner(np.broadcast_to(solution.cornerless, shape), remedy)
    return cornerless | report(
        ~np.broadcast_to(solution.converged, shape),
        "The search for the best profile with d >= 0 did not converge{among}, so the "
        "profile may be wrong. Check the polarity and noise_std, or compare with "
        "method='nonnegative'.",
    )


def check_noise_level(problem: Reduced, noise_std: Array) -> Flags:
    """Warn if the part of a trace that no profile explains is far below noise_std.

    Under 2% of the peak, too high a level does little harm, and may be a deliberate
    allowance for rounding that a quiet stretch does not show.
    """
    dof = problem.n_samples - len(problem.R)
    seen = np.maximum(problem.noise_seen, problem.noise_floor)
    return report(
        (noise_std > 10 * seen) & (noise_std > 0.02) & (dof >= 10),
        "noise_std is more than ten times the noise that is seen{among}, so the "
        "profile is smoothed too much. Check that it is a standard deviation in Pa, or "
        "leave it out to have it estimated.",
    )


def check_colour(lags: Array) -> Flags:
    """Warn if noise that was taken for white is correlated over several samples."""
    return report(
        lags > 1,
        "The model of the noise does not fit{among}: all along the record the residual "
        f"is correlated over {lags.max():.0f} samples, as when an amplifier is slower "
        "than the sampling, so the error bars are too narrow. Pass a few hundred "
        "samples with no sound in them, such as noise=trace.before(fired_at).",
    )


def check_loudness(residuals: Residuals, noise_std: Array, skip: Flags) -> Flags:
    """Warn if a residual is clearly larger than the noise that was stated."""
    energy = np.sum(residuals.values**2, axis=1)
    ratio = energy / residuals.dof / noise_std**2
    chance = special.chdtrc(residuals.dof, ratio * residuals.dof)
    loud = (ratio > 2) & (chance < FALSE_ALARM) & (energy > residuals.tolerance) & ~skip
    times = np.sqrt(ratio.max(where=loud, initial=0))
    return report(
        loud,
        f"The model does not fit{{among}}: the residual is {times:.3g} times "
        "noise_std. Check noise_std, a standard deviation in Pa, or leave it out to "
        "have it estimated.",
    )


def check_chains(r_hat: Array, skip: Flags) -> Flags:
    """Warn if the chains disagree in most of the cells."""
    typical = np.median(r_hat, axis=1)
    return report(
        (typical > _DISAGREEMENT) & ~skip,
        "The sampler's chains disagree throughout the sample{among}: the median of "
        f"r_hat reaches {typical.max():.2f}. The interval may be too narrow; compare "
        "with another rng, and with mu_bounds.",
    )


def check_scale(d: Array, audible: Flags) -> Flags:
    """Warn if a clear signal comes out as next to no absorption."""
    largest = np.abs(d).max(axis=1)
    faint = audible & (largest < _CLEAREST)
    return report(
        faint,
        f"mu is at most {largest.max(where=faint, initial=0):.2g} /m{{among}}, as "
        "clear as pure water, and yet the signal is strong. Check that y is in "
        "pascals and not volts, that the fluence is in W/m², and that the medium has "
        "its own beta_over_cp (about 5e-8 kg/J for water) and not the default of 1.",
    )


def check_cells(model: ForwardModel, d: Array, mu: Array) -> Flags:
    """Warn if a cell that matters takes up much of the light that reaches it."""
    strong = d > 0.5 * d.max(axis=1, keepdims=True)
    thickness = np.max(mu * model.grid.dz, axis=1, where=strong & (mu > 0), initial=0)
    return report(
        thickness > errors_of(model).thickest_cell,
        f"The cells are too thick for the sample{{among}}: mu dz reaches "
        f"{thickness.max():.2g}, so the light fades within one cell and the error bars "
        "do not hold. Use thinner cells, which may take faster sampling and a shorter "
        "pulse, or dilute the sample; and check the gain.",
    )
