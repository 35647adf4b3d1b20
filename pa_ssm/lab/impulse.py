"""A sensor's impulse response, from what it has made of a known pressure.

The taps have a Gaussian prior under which they die away, and grow smoother as they do:
each is the sum of all later steps, and the steps shrink exponentially or as a
power. The evidence chooses how. A prior is needed because the laser pulse has no high
frequencies.
"""

from typing import NamedTuple

import numpy as np

from ..core.checks import Array
from ..estimation.evidence import Search
from ..estimation.noise import Noise
from ..numerics.reduction import reduce

#: The model of a reference is itself good to about this share of its peak.
ACCURACY = 1e-4
_DECAYS = 12  # that are tried, between two samples and the response's length


class Fit(NamedTuple):
    """Weights, a factor of their covariance, and the degrees of freedom used."""

    weights: Array
    errors: Array
    dof_used: float


def fit(shapes: Array, volts: Array, noise: Noise | None) -> Fit:
    """Explain ``volts`` by a baseline and a weighted sum of the rows of ``shapes``."""
    noise = noise or Noise(1.0)
    baseline = noise.whiten(np.ones(volts.size))
    baseline /= np.linalg.norm(baseline)
    A = noise.whiten(shapes)
    A -= np.outer(A @ baseline, baseline)
    y = noise.whiten(volts)
    y -= (y @ baseline) * baseline

    found = _least_squares(A[0], y) if len(A) == 1 else _with_prior(A, y)
    used = found.dof_used + 1  # for the baseline
    scatter = np.linalg.norm(y - found.weights @ A) / np.sqrt(max(y.size - used, 1))
    return Fit(found.weights, scatter * found.errors, used)


def _least_squares(shape: Array, y: Array) -> Fit:
    """One weight, with its error for noise of variance 1."""
    length = np.linalg.norm(shape)
    return Fit(np.array([shape @ y / length**2]), np.array([[1 / length]]), 1.0)


def _with_prior(A: Array, y: Array) -> Fit:
    """The taps under the likeliest prior, with their errors for noise of variance 1."""
    problem = reduce(A.T, y[None], ACCURACY * np.abs(y).max())
    search = Search(problem, None, None)
    lags = np.arange(len(A))
    later = np.triu(np.ones((lags.size, lags.size)))
    for decay in np.geomspace(2, lags.size, _DECAYS):
        search.attempt(decay, later * np.exp(-lags / decay))
        search.attempt(decay, later / (1 + 8 * lags / decay) ** 3)
    best = search.best[0]
    weights = best.mean * problem.solution_unit[0]
    errors = best.basis.modes * best.stds / problem.matrix_unit
    return Fit(weights, errors, best.effective_dof)
