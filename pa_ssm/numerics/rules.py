"""The filter factors of `core.filters` and the rules of `core.rules`, for batches.

A rule scores a grid of parameters for all traces at once, with no loop over them.
Arrays of scores have one row for each trace and one column for each parameter. The
complement g = 1 - f is computed by itself, so that weak filters lose no digits.
"""

import numpy as np

from ..core.checks import Array, Flags
from .reduction import Diagonalized

_POWER = {"dsvd": 1, "tikhonov": 2}
_PER_DECADE = 40
TINY = 1e-60  # keeps the logarithms finite for a trace of zeros
_LARGEST_RATIO = 1e100  # of omega to a singular value, so that its square is finite
_ROUND_OFF = 1e-28  # the |y - H d|² of an exact fit to a trace whose peak is 1


def factors(method: str, s: Array, parameters: Array) -> tuple[Array, Array]:
    """f_j and 1 - f_j (Equations 55 and 56), with one row for each parameter.

    TSVD has f_j = 1 for the first k singular values and 0 for the rest, DSVD has
    s_j / (s_j + omega), and Tikhonov s_j² / (s_j² + omega²). Neither result cancels.
    """
    if method == "tsvd":
        kept = (np.arange(s.size) < parameters[:, None]).astype(float)
        return kept, 1 - kept
    ratio = np.minimum(parameters[:, None] / s, _LARGEST_RATIO) ** _POWER[method]
    return 1 / (1 + ratio), ratio / (1 + ratio)


def candidates(method: str, s: Array, *, wide: bool) -> Array:
    """The parameters that a rule tries, from weak filters to strong ones.

    Omega runs over the singular values or, if ``wide``, from a filter that passes
    everything to one that passes nothing.
    """
    if method == "tsvd":
        return np.arange(s.size, -1, -1)
    if wide:
        return log_grid(s[-1] * 1e-12 ** (1 / _POWER[method]), s[0] * 1e3)
    return log_grid(s[-1], s[0])


def residual_norms(diagonal: Diagonalized, g: Array) -> Array:
    """|y - H d|² = sum((g_j beta_j)²) + rss, for each row of g = 1 - f."""
    return (diagonal.beta**2 + TINY) @ (g**2).T + diagonal.rss[:, None]


def lcurve(method: str, diagonal: Diagonalized) -> tuple[Array, Flags]:
    """The corner of (log |y - H d|, log |d|), as in Section 5, and which lack one.

    The corner is the point of largest curvature. A trace of zeros needs none.
    """
    s = diagonal.s
    power = diagonal.beta**2 + TINY
    grid = candidates(method, s, wide=False)
    if method == "tsvd":
        # A set of points has no curvature, so take the least |y - H d| |d|, where the
        # lower left hull turns through the diagonal. A cutoff that leaves no degree of
        # freedom has no residual, whatever the noise.
        grid = grid[grid > 0]
        f, g = factors(method, s, grid)
        misfit = residual_norms(diagonal, g)
        size = power @ (f / s).T ** 2
        score = np.where(misfit > _ROUND_OFF, misfit * size, np.inf)
        chosen = grid[score.argmin(axis=1)]
        bends = True
    else:
        f, g = factors(method, s, grid)
        misfit = residual_norms(diagonal, g)
        score = -_curvature(power, s, f, g, misfit, _POWER[method])
        chosen = vertex(grid, score)
        bends = score.min(axis=1) < 0
    best = score.argmin(axis=1)  # a corner needs the curve to go on to both sides
    found = bends & (best > 0) & (best < grid.size - 1)
    return chosen, ~found & diagonal.beta.any(axis=1)


def gcv(method: str, diagonal: Diagonalized) -> Array:
    """Generalized cross-validation: the least |y - H d|² / (N_y - sum(f_j))²."""
    grid = candidates(method, diagonal.s, wide=True)
    _, g = factors(method, diagonal.s, grid)
    dof = diagonal.n_samples - diagonal.s.size + g.sum(axis=1)
    score = np.log(residual_norms(diagonal, g) + TINY) - 2 * np.log(dof + TINY**2)
    return grid[score.argmin(axis=1)] if method == "tsvd" else vertex(grid, score)


def log_grid(low: float, high: float) -> Array:
    """Values from low to high in equal ratios."""
    return np.geomspace(low, high, 3 + int(_PER_DECADE * np.log10(high / low)))


def vertex(grid: Array, score: Array) -> Array:
    """Where each row is least on a `log_grid`: a parabola's vertex, or an end."""
    best = score.argmin(axis=1)
    x = np.log(grid)
    inner = np.clip(best, 1, x.size - 2)
    left, mid, right = np.take_along_axis(score, inner[:, None] + [-1, 0, 1], 1).T
    bend = left - 2 * mid + right
    usable = (best == inner) & (bend > 0)
    shift = np.divide(left - right, 2 * bend, out=np.zeros_like(bend), where=usable)
    return np.exp(x[best] + shift * (x[1] - x[0]))


def _curvature(
    power: Array, s: Array, f: Array, g: Array, misfit: Array, p: int
) -> Array:
    """Of (log |y - H d|, log |d|), from df / d(log omega) = -p f g."""

    def log_slopes(value: Array, first: Array, second: Array) -> tuple[Array, Array]:
        """Two derivatives of log(value) / 2, from those of the weights in its sum."""
        slope = power @ first.T / value
        bend = power @ second.T / value - slope**2
        return slope / 2, bend / 2

    # |y - H d|² weights each beta_j² by g², and |d|² weights it by (f / s)².
    first = 2 * p * f * g**2
    x1, x2 = log_slopes(misfit, first, first * p * (2 * f - g))
    weight = (f / s) ** 2
    first = -2 * p * weight * g
    y1, y2 = log_slopes(power @ weight.T, first, first * p * (f - 2 * g))
    return (x1 * y2 - x2 * y1) / (x1**2 + y1**2) ** 1.5
