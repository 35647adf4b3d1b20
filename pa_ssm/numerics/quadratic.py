"""Non-negative quadratic programs, by Mehrotra's interior point method.

It takes some twenty Cholesky factorizations whatever the number of zeros. An active
set method such as SciPy's ``nnls`` takes a step for each of them, which is too slow
for thousands of cells, and it cannot handle the total variation.
"""

import numpy as np
from scipy.linalg import lapack

from ..core.checks import Array

_GAP = 1e-13  # the mean of v w, below, at which a problem is solved
_GOOD_ENOUGH = 1e-8  # if rounding error ends the progress before that
_MAX_STEPS = 80
_TO_BOUNDARY = 0.99  # the share of the way to v = 0 or w = 0 that a step may go
_RIDGE = 1e-14  # relative, on the diagonal, against round-off in a singular P


def chunks(n_problems: int, n: int, floats: int = 2_000_000) -> list[slice]:
    """Pieces of a batch whose n x n matrices together hold about so many floats."""
    size = max(floats // n**2, 1)
    return [slice(k, k + size) for k in range(0, n_problems, size)]


def solve(
    P: Array, q: Array, weight: Array | None = None
) -> tuple[Array, Array, Array]:
    """Minimize x'Px / 2 - q'x + sum weight[n] |x[n+1] - x[n]| over x >= 0.

    The first axis is a batch. Scale the problems so that P and x are near 1 at most.
    Returns x, the multipliers z of its bounds (of x[n] and z[n], one is nearly 0), and
    whether each problem has been solved.
    """
    n = q.shape[1]
    jumps = 0 if weight is None else n - 1
    # Each jump is split into a rise and a fall, both >= 0. The unknowns v are x, the
    # rises and the falls, and w holds their multipliers. At the solution v w = 0.
    v = np.ones((len(q), n + 2 * jumps))
    w = np.ones_like(v)
    w[:, :n] = np.maximum(-q, 1)
    if weight is not None:
        w[:, n:] = np.tile(weight, 2)
    running = np.arange(len(q))
    for _ in range(_MAX_STEPS):
        some = slice(None) if running.size == len(q) else running
        v[some], w[some], stuck = _step(P[some], q[some], v[some], w[some], jumps)
        running = running[(np.mean(v[some] * w[some], axis=1) > _GAP) & ~stuck]
        if not running.size:
            break
    # The residual of the equations shrinks with every step at least as the gap does.
    size = np.maximum(np.abs(np.sum(q * v[:, :n], axis=1)), 1)
    return v[:, :n], w[:, :n], np.mean(v * w, axis=1) < _GOOD_ENOUGH * size


def _step(
    P: Array, q: Array, v: Array, w: Array, jumps: int
) -> tuple[Array, Array, Array]:
    """One predictor and corrector, and where rounding error has ended the progress."""
    n = q.shape[1]
    x, rise, fall = np.split(v, [n, n + jumps], axis=1)
    z, up, down = np.split(w, [n, n + jumps], axis=1)

    def diff(values: Array) -> Array:
        return values[:, 1 : jumps + 1] - values[:, :jumps]

    def to_cells(values: Array, sign: int = -1) -> Array:
        """The transpose of diff, or of its absolute value."""
        result = np.zeros_like(x)
        result[:, 1 : jumps + 1] = values
        result[:, :jumps] += sign * values
        return result

    # Eliminating all but x leaves P, plus the bounds' curvature on its diagonal, plus a
    # spring across each jump.
    stiffness = 1 / (rise / up + fall / down)
    cells = np.arange(n)
    k = np.arange(jumps)
    system = P.copy()
    system[:, cells, cells] += z / x + to_cells(stiffness, 1)
    system[:, cells, cells] *= 1 + _RIDGE
    system[:, k, k + 1] -= stiffness
    system[:, k + 1, k] -= stiffness
    factors = [lapack.dpotrf(a.T, lower=1, clean=0, overwrite_a=1) for a in system]
    stuck = np.array([info != 0 for _, info in factors])
    gradient = (P @ x[..., None])[..., 0] - q + to_cells((down - up) / 2) - z

    def newton(change: Array) -> tuple[Array, Array, Array]:
        """The step that changes v w by so much, and how far it keeps v, w >= 0."""
        at_x, at_rise, at_fall = np.split(change, [n, n + jumps], axis=1)
        offset = diff(x) - rise + fall - at_rise / up + at_fall / down
        dx = at_x / x - gradient - to_cells(stiffness * offset)
        for row, (factor, info) in zip(dx, factors, strict=True):
            row[:] = 0 if info else lapack.dpotrs(factor, row, lower=1)[0]
        du = stiffness * (diff(dx) + offset)
        dv = np.hstack([dx, (at_rise + rise * du) / up, (at_fall - fall * du) / down])
        dw = np.hstack([(at_x - z * dx) / x, -du, du])
        worst = np.maximum(-dv / v, -dw / w).max(axis=1, keepdims=True)
        length = 1 / np.maximum(worst / _TO_BOUNDARY, 1)
        return dv, dw, np.where(stuck[:, None], 0, length)

    # The predictor aims at v w = 0. The corrector aims at a share of the present gap,
    # which is the cube of the share that the predictor would have left.
    gap = np.mean(v * w, axis=1, keepdims=True)
    dv, dw, length = newton(-v * w)
    hoped = np.mean((v + length * dv) * (w + length * dw), axis=1, keepdims=True)
    dv, dw, length = newton(gap * (hoped / gap) ** 3 - v * w - length * dv * dw)
    return v + length * dv, w + length * dw, stuck
