"""The estimators of `core.estimators`, on a problem that `reduction` has factorized.

Every number is in the units of that problem, and a batch shares the factorization.
"""

import numpy as np
from scipy import linalg, optimize

from ..core.checks import Array
from .reduction import Diagonalized


def filtered(diagonal: Diagonalized, f: Array | float) -> Array:
    """Equation 55, for the filter factors in each row of f."""
    return f / diagonal.s * diagonal.beta @ diagonal.vt


def constrained_tikhonov(diagonal: Diagonalized, k: int, omega: float) -> Array:
    """The least |y - H d|² + omega² |d|² over d >= 0, for trace k.

    A QR factorization first makes the core's stacked system square, with its right
    side as the last column, which shortens every step of ``nnls``.
    """
    n = diagonal.vt.shape[1]
    data = np.column_stack([diagonal.s[:, None] * diagonal.vt, diagonal.beta[k]])
    penalty = omega * np.eye(n, n + 1)
    (triangle,) = linalg.qr(np.vstack([data, penalty]), mode="r")
    system = triangle[:n] / np.hypot(diagonal.s[0], omega)
    d, _ = optimize.nnls(system[:, :n], system[:, n], maxiter=50 * n)
    return d
