"""A sensor's impulse response, from what it has made of a known pressure.

The taps have a Gaussian prior under which they die away, and grow smoother as they do:
each is the sum of all later steps, and the steps shrink exponentially. The evidence
chooses how fast. A prior is needed because the laser pulse has no high frequencies.
"""

import numpy as np

from ..core.checks import Array
from ..estimation.evidence import Search
from ..estimation.noise import Noise
from ..numerics.reduction import reduce


def fit(shapes: Array, volts: Array, noise: Noise | None) -> tuple[Array, Array, float]:
    """The weights with which the rows of ``shapes``, and a baseline, explain ``volts``.

    Also returns a factor of their covariance, and the degrees of freedom used.
    """
    whiten = (noise or Noise(1.0)).whiten
    baseline = whiten(np.ones(volts.size))
    baseline /= np.linalg.norm(baseline)
    white = whiten(shapes), whiten(volts)
    A, y = (x - (x @ baseline)[..., None] * baseline for x in white)
    n = len(A)
    if n == 1:
        length = np.linalg.norm(A)
        weights, factor, used = A @ y / length**2, np.array([[1 / length]]), 2.0
    else:
        # The model of the reference is itself good to about 1e-4 of the peak.
        problem = reduce(A.T, y[None], 1e-4 * np.abs(y).max())
        search, later = Search(problem, None, None), np.triu(np.ones((n, n)))
        for decay in np.geomspace(2, n, 12):
            search.attempt(decay, later * np.exp(-np.arange(n) / decay))
            search.attempt(decay, later / (1 + np.arange(n) / decay * 8) ** 3)
        best = search.best[0]
        weights, used = best.mean * problem.solution_unit[0], best.effective_dof + 1
        factor = best.basis.modes * best.stds / problem.matrix_unit
    scatter = np.linalg.norm(y - weights @ A) / np.sqrt(max(y.size - used, 1))
    return weights, scatter * factor, used
