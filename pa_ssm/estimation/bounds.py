"""Bounds on the mean mu between two depths, from the likelihood and mu >= 0 alone.

The light T(z) that reaches a depth is what the cells below it absorb, plus what leaves
the last cell. So the layer from a to b takes the share p of its light exactly when
T(a) - T(b) = p T(a), which is linear in those non-negative unknowns. The bounds are the
p at which that constraint raises the least misfit by a little more than the square of a
normal quantile. This is an approximation; `benchmarks/coverage.py` measures it.
"""

import numpy as np
from scipy import optimize, special

from ..core.checks import Array
from .model_errors import errors_of
from .uncertainty import Uncertainty

_EXACT = 1e3  # the weight that makes an equation hold, over the largest entry of R
#: Added to the squared quantile, because active constraints skew the misfit's rise.
#: At 95% this gives nearly the quantile of chi² with two degrees of freedom.
_MARGIN = 2.0
#: Each cell that the constraint empties is one more degree of freedom, which fitted
#: noise. Up to twenty of them raise the 95% quantile of chi² by about this much each.
_PER_CELL = 1.5
_ROUND_OFF = 1e-8  # the least noise, over the trace's peak, that the solver can follow
#: An edge within a cell moves up to 1/8 of its energy across a face. There are two.
_DISCRETIZATION_ERROR = 2**0.5 / 8


def optical_thickness(
    errors: Uncertainty, k: int, mu: Array, faces: Array, quantile: float
) -> Array:
    """The least and the largest optical thickness between two faces, for trace k.

    The ``faces`` are counted in cells, and ``mu`` is the estimate.
    """
    R, light = errors.problem.R, errors.model.light
    sigma = max(errors.noise_std[k], _ROUND_OFF)
    if not light.conserving:  # the paper's d is a little more than a cell absorbs
        R = R / special.exprel(-np.nan_to_num(mu).clip(0) * light.dz)
    n, exact = R.shape[1], _EXACT * np.abs(R).max()
    top, bottom = (np.append(np.clip(np.arange(n) + 1 - z, 0, 1), 1) for z in faces)
    # The unknowns add up to the incident light, which is as uncertain as the gain.
    incident = 1 / (light.dz * errors.problem.solution_unit[k])
    weight = sigma / max(errors.gain_std[k] * incident, sigma / exact)
    A = np.vstack([np.pad(R, [(0, 0), (0, 1)]), np.full(n + 1, weight)])
    b = np.append(errors.problem.c[k], [weight * incident, 0])

    def fit(constraint: Array) -> tuple[Array, float]:
        return optimize.nnls(np.vstack([A, constraint]), b, maxiter=50 * n + 50)

    x, least = fit(np.zeros(n + 1))
    limit, between = np.sqrt(quantile**2 + _MARGIN), top - bottom
    has_edges = bool(errors_of(errors.model).expected_edges)
    error = _DISCRETIZATION_ERROR * has_edges * between @ x
    strictness = sigma / max(error / between.sum(), sigma / exact)

    def excess(share: float) -> float:
        """The root of the misfit's rise, which is nearly linear, less its limit."""
        held, misfit = fit(strictness * (between - share * top))
        emptied = max(int(np.sum(x > 0)) - int(np.sum(held > 0)), 0)
        rise = (misfit**2 - least**2) / sigma**2 - _PER_CELL * emptied
        return np.sqrt(max(rise, 0)) - limit

    def bound(end: float) -> float:
        if excess(end) <= 0:
            return end
        start = between @ x / (top @ x)
        return optimize.brentq(excess, start, end, xtol=1e-15, rtol=1e-4)

    with np.errstate(divide="ignore"):
        return -np.log1p(-np.array([bound(0.0), bound(1.0)]))
