"""From the estimate of d to that of mu, on all the cells that were fitted."""

from dataclasses import dataclass

import numpy as np

from ..core import ForwardModel
from ..core.checks import Array, Flags
from . import diagnostics
from .fitting import Fit
from .model_errors import errors_of
from .posterior import Posterior
from .setup_errors import SetupErrors

_NO_LIGHT = 1e-9  # of the incident light


@dataclass(frozen=True, eq=False)
class Estimate:
    """A batch of profiles in SI units, each of shape (traces, cells)."""

    fit: Fit
    setup: SetupErrors
    d: Array
    mu: Array
    residual: Array
    #: The relative error in each trace's height: the gain's and the model's own.
    scale_std: Array
    #: The cells that no light is known to reach, or that lie outside the record.
    unknown: Flags
    #: The cells about which the record can tell.
    usable: Flags
    #: The traces of which a warning has been given.
    flagged: Flags

    @property
    def model(self) -> ForwardModel:
        """The model that was fitted, with any cells around the region."""
        return self.fit.task.record.model

    @property
    def region(self) -> slice:
        """The cells that the caller asked for."""
        return self.fit.task.record.extent.region


def estimate(
    fit: Fit, setup: SetupErrors, model: ForwardModel, posterior: Posterior | None
) -> Estimate:
    """The absorption from the posterior's mean, or else from the fit itself.

    ``model`` is the caller's, without the cells that the fit may have added.
    """
    d = as_heard = fit.solution.d
    if posterior is not None:
        d = posterior.mean
        as_heard = posterior.as_heard
    record = fit.task.record
    region = record.extent.region
    unit = fit.problem.solution_unit[:, None]
    residual = record.residual(as_heard * unit)
    d = np.where(record.blank, 0, d)
    energy = np.sum((d[:, region] @ fit.problem.R[:, region].T) ** 2, axis=1)
    audible = (energy > (10 * fit.assumed_std) ** 2) & record.traces.any(axis=1)
    d = d * unit

    own_error = errors_of(model).scale_error(record.traces - residual)
    scale_std = np.hypot(setup.gain_std, own_error)
    mu, dark = _absorption(fit, posterior, d, np.hypot(setup.of_height, own_error))

    faint = diagnostics.check_scale(d, audible)
    broken = _check_light(model, d[:, region], mu[:, region], dark[:, region])
    thick = diagnostics.check_cells(
        model, d[:, region], np.where(dark, 0, mu)[:, region]
    )
    return Estimate(
        fit=fit,
        setup=setup,
        d=d,
        mu=mu,
        residual=residual,
        scale_std=scale_std,
        unknown=dark | record.blank,
        usable=record.in_record & ~faint[:, None],
        flagged=faint | broken | thick,
    )


def _absorption(
    fit: Fit, posterior: Posterior | None, d: Array, scale_std: Array
) -> tuple[Array, Flags]:
    """mu for each trace, and the cells that lie in the dark.

    An opaque sample takes up all the light, so by chance its d takes up a little more.
    That is no fault. Where the light that is left is below its own error, we divide d
    by that error instead.
    """
    record = fit.task.record
    model = record.model
    dz = model.grid.dz
    bottom = record.extent.region.stop
    mu = model.light.absorption(d)
    dark = np.zeros(d.shape, dtype=bool)
    for k in np.flatnonzero(np.isnan(mu[:, bottom - 1])):
        left = 1 - np.cumsum(d[k, :bottom]) * dz
        of_noise = _spread_of_sums(fit, posterior, int(k))[:bottom] * dz
        spread = np.hypot(of_noise, scale_std[k])
        surplus = errors_of(model).light_surplus + 3 * spread
        if np.all(left > -surplus) and left.min() < _NO_LIGHT:
            least = max(spread[np.argmax(left < _NO_LIGHT)], _NO_LIGHT)
            dark[k, np.argmax(left < least) :] = True
            mu[k, dark[k]] = d[k, dark[k]] / least
    return mu, dark


def _spread_of_sums(fit: Fit, posterior: Posterior | None, k: int) -> Array:
    """The standard error of the sum of d down to each cell, for trace k, in 1/m."""
    if posterior is None:
        errors = fit.solution.errors[k]
        changes = np.cumsum(errors.modes, axis=0) * errors.stds
        spread = fit.assumed_std[k] * np.linalg.norm(changes, axis=1)
    else:
        spread = np.cumsum(posterior.draws[k], axis=1).std(axis=0)
    return spread * fit.problem.solution_unit[k]


def _check_light(model: ForwardModel, d: Array, mu: Array, dark: Flags) -> Flags:
    """Have the model warn where the light has clearly run out, or has grown."""
    grown = np.any(np.cumsum(mu, axis=1) * model.grid.dz < -1, axis=1)
    broken = (np.isnan(mu[:, -1]) | grown) & ~dark[:, -1]
    if broken.any():
        model.absorption(d * broken[:, None])
    return broken
