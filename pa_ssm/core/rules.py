"""The two rules of Section 5 that choose a filter's parameter from the trace.

Each tries many parameters, from a weak filter to a strong one, and takes the one with
the least score. An array of scores has a row for each trace and a column for each
parameter. A trace of zeros has no scores, and needs none: every filter gives d = 0.
"""

import numpy as np

from .checks import Array, Flags
from .filters import Expansion, Filter, truncated

_PER_DECADE = 40  # values of omega that are tried


def lcurve(traces: Expansion, factors: Filter) -> tuple[Array, Flags]:
    """The parameter at the corner of each L-curve, and which curves have no corner.

    The L-curve is log |d| against log |y - H d|, and its corner is the point of largest
    curvature. If that is an end of the curve, or bends the wrong way, there is none.
    """
    if factors is truncated:
        return _corner_among_cutoffs(traces)
    omega = _omegas(traces.s[-1], traces.s[0])
    # Central differences need one more point at each end.
    step = omega[1] / omega[0]
    extended = np.r_[omega[0] / step, omega, omega[-1] * step]
    f = factors(traces.s, extended[:, None])
    with np.errstate(divide="ignore", invalid="ignore"):
        x = np.log(traces.squared_residual(f)) / 2
        y = np.log(traces.squared_size(f)) / 2
        score = -_curvature(x, y)
    chosen = np.array([_least(omega, row) for row in score])
    bends = score.min(axis=1) < 0
    return chosen, _least_at_an_end(score) | ~bends


def _corner_among_cutoffs(traces: Expansion) -> tuple[Array, Flags]:
    """TSVD's L-curve is a set of points, and has no curvature.

    We take the point farthest to the lower left, where |y - H d| |d| is least.
    """
    k = np.arange(traces.s.size, 0, -1)
    f = truncated(traces.s, k[:, None])
    score = np.sqrt(traces.squared_residual(f)) * np.sqrt(traces.squared_size(f))
    score[:, k == traces.n_samples] = np.inf  # it leaves no residual, even of noise
    return k[score.argmin(axis=1)], _least_at_an_end(score)


def gcv(traces: Expansion, factors: Filter) -> Array:
    """Generalized cross-validation: the least |y - H d|² / (N_y - sum of f_j)²."""
    s = traces.s
    if factors is truncated:
        tried = np.arange(min(s.size, traces.n_samples - 1), -1, -1)
    else:
        # From a filter that passes everything to one that passes nothing.
        tried = _omegas(1e-6 * s[-1], 1e3 * s[0])
    f = factors(s, tried[:, None])
    degrees_of_freedom = traces.n_samples - f.sum(axis=1)
    score = traces.squared_residual(f) / degrees_of_freedom**2
    if factors is truncated:
        return tried[score.argmin(axis=1)]
    return np.array([_least(tried, row) for row in score])


def _omegas(low: float, high: float) -> Array:
    """At least three values from low to high, in equal ratios."""
    return np.geomspace(low, high, 3 + int(_PER_DECADE * np.log10(high / low)))


def _curvature(x: Array, y: Array) -> Array:
    """(x' y'' - x'' y') / (x'² + y'²)^(3/2) at the inner points of each row."""
    x1 = (x[:, 2:] - x[:, :-2]) / 2
    y1 = (y[:, 2:] - y[:, :-2]) / 2
    x2 = np.diff(x, n=2)
    y2 = np.diff(y, n=2)
    return (x1 * y2 - x2 * y1) / (x1**2 + y1**2) ** 1.5


def _least(omega: Array, score: Array) -> float:
    """The omega of the least score, refined by a parabola through its neighbours."""
    best = score.argmin()
    if best in (0, omega.size - 1):
        return omega[best]
    left, middle, right = score[best - 1 : best + 2]
    shift = (left - right) / (2 * ((left - middle) + (right - middle)))
    return omega[best] * (omega[1] / omega[0]) ** shift


def _least_at_an_end(score: Array) -> Flags:
    best = score.argmin(axis=1)
    return (best == 0) | (best == score.shape[1] - 1)
