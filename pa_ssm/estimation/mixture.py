"""The average over priors, for one trace of a measurement.

A single prior gives no variance to structure that it does not expect and that the data
cannot resolve. So each prior K from `edges` is also tried with a rough term, as
K + a² diag(e²), for a ladder of amplitudes a. The envelope e follows the finest detail
of the estimate: structure just beyond the resolution is likely where there is structure
just within it.

The estimate weights all these priors by their evidence. The errors use a fractional
power of the evidence, because the priors were built from the same trace, which
overstates the evidence of the one that fits best.

On a smooth bump, a rough term gains evidence merely by adding variance where the bump
is, and then lets noise into the estimate. The smooth prior under the bump's envelope
gains more, but lets noise in too. So its evidence says that the sample is smooth, and
in the estimate its weight goes to the stationary prior with no rough term, unless that
one `smooth.rings`.

The constants were chosen on the development half of `benchmarks/coverage.py`.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, ndimage, special

from ..core.checks import Array
from ..numerics.reduction import Reduced
from .evidence import Posterior, covariance_factor
from .solution import Errors

#: The values of a. For the errors, their prior is uniform up to the largest.
_AMPLITUDES = 2.0 ** np.arange(-6.5, 2)
_POWER = 1 / 6  # of the evidence, in the weights of the errors
_DETAIL = 1.3  # the scale below which the estimate counts as detail, in pulse widths
_SECOND_PASS = 0.6  # the share of slowly varying detail that is discounted
_SPREAD = 0.7  # the distance over which detail adds to e², in pulse widths
_NEGLIGIBLE = 0.01  # the least weight of a prior and the least e, over the largest


@dataclass(frozen=True, eq=False)
class _Ladder:
    """One prior with a rough term of each amplitude. The first axis is the amplitude.

    A posterior's covariance is that of ``base``, plus ``variances`` along ``modes``.
    """

    base: Array  # a factor of the posterior covariance without the rough term
    modes: Array  # the part of each rough mode that the prior alone does not recover
    variances: Array
    means: Array
    deviances: Array


def average(
    problem: Reduced,
    priors: list[Posterior],
    sigma: float,
    omega: float | None,
    enveloped: Posterior | None = None,
) -> tuple[Posterior, Errors]:
    """The prior of the largest weight, and the moments of the averaged posterior.

    The first prior is the stationary one. If the caller has given ``omega``, only the
    errors are averaged.
    """
    stationary, priors = priors[0], [*priors, enveloped] if enveloped else priors
    likeliest = min(priors, key=lambda prior: prior.deviance)
    best = stationary if likeliest is enveloped else likeliest
    plain = Errors(best.basis.modes, best.stds, best.mean)
    if best.mean.size < 3 or not best.mean.any():
        return best, plain
    envelope = detail_envelope(problem.R, likeliest.mean)
    rough = np.diag(envelope)[:, envelope >= _NEGLIGIBLE * envelope.max()]
    hopeless = likeliest.deviance - 2 * np.log(_NEGLIGIBLE) / _POWER
    priors = [prior for prior in priors if prior.deviance < hopeless]
    ladders = [_add_rough(problem, prior, rough, sigma) for prior in priors]
    log_evidence = -np.array([ladder.deviances for ladder in ladders]) / 2

    tempered = special.softmax(_POWER * log_evidence + np.log(_AMPLITUDES))
    centre, factor = _moments(ladders, tempered, 1e-8)
    mixture = Errors(factor / sigma, np.ones(factor.shape[1]), centre)
    if omega is not None:
        return best, replace(plain, mixture=mixture)
    if priors[-1] is enveloped:
        priors[-1] = stationary
        ladders[-1] = _add_rough(problem, stationary, 0 * rough[:, :1], sigma)
    weights = special.softmax(log_evidence)
    mean, factor = _moments(ladders, weights, 1e-14)
    errors = Errors(factor / sigma, np.ones(factor.shape[1]), mean, mixture)
    return priors[weights.sum(axis=1).argmax()], errors


def detail_envelope(R: Array, d: Array) -> Array:
    """The local root mean square of the detail in d, for a problem with matrix R."""
    # The pulse's width in cells: 0.8 of its standard deviation, if it is Gaussian.
    width = np.linalg.norm(np.diff(R)) / np.linalg.norm(np.diff(R, 2))
    # One pass would count the whole curvature of a broad bump as detail.
    for share in 1, _SECOND_PASS:
        d = d - share * ndimage.gaussian_filter1d(d, _DETAIL * width, mode="nearest")
    nearby = linalg.toeplitz(np.exp(-np.arange(d.size) / (_SPREAD * width)))
    return np.sqrt(nearby @ d**2 / (2 * _SPREAD * width))


def _add_rough(
    problem: Reduced, prior: Posterior, rough: Array, sigma: float
) -> _Ladder:
    """The posteriors of d + a rough z, with d from the prior and z standard normal.

    Once d is integrated out, the precision that the data give z has eigenvectors that
    do not depend on a. So one decomposition serves all amplitudes.
    """
    R, base = problem.R / sigma, sigma * prior.basis.modes * prior.stds
    traces = R @ rough
    lost = rough - base @ ((R @ base).T @ traces)
    precisions, rotation = linalg.eigh(traces.T @ (R @ lost), driver="evd")
    gains = _AMPLITUDES[:, None] ** 2 * np.maximum(precisions, 0)
    variances = _AMPLITUDES[:, None] ** 2 / (1 + gains)
    pull = (problem.c[0] / sigma - R @ prior.mean) @ traces @ rotation
    modes = lost @ rotation
    means = prior.mean + (variances * pull) @ modes.T
    deviances = prior.deviance + np.sum(np.log1p(gains) - variances * pull**2, axis=1)
    return _Ladder(base, modes, variances, means, deviances)


def _moments(
    ladders: list[_Ladder], weights: Array, tolerance: float
) -> tuple[Array, Array]:
    """The mean of a mixture, and a factor of its covariance.

    That is the mean of the covariances plus the covariance of the means.
    """
    mean = np.einsum("ka,kan->n", weights, [ladder.means for ladder in ladders])
    covariance = np.zeros((mean.size, mean.size))
    for w, ladder in zip(weights, ladders, strict=True):
        rough = ladder.modes * np.sqrt(w @ ladder.variances)
        between = (ladder.means - mean).T * np.sqrt(w)
        for factor in np.sqrt(w.sum()) * ladder.base, rough, between:
            covariance += factor @ factor.T
    std = np.sqrt(covariance.diagonal())[:, None]
    return mean, std * covariance_factor(covariance / std / std.T, tolerance)
