"""The five estimators of Section 5, as functions of H and y.

With H = U S V' and beta = U'y, all but the last are

    d = sum over j of f_j (beta_j / s_j) v_j,  (Equation 55)

and they differ only in the filter factors f_j. Each takes H of shape
(n_samples, n_cells) and y of shape (..., n_samples), and returns d in 1/m.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, optimize

from ..core import checks, messages
from ..core.checks import Array, Flags
from . import rules
from .reduction import Diagonalized, decompose, reduce


def blue(H: ArrayLike, y: ArrayLike) -> Array:
    """The best linear unbiased estimator, d = (H'H)^-1 H'y (Equation 54).

    Examples
    --------
    >>> from pa_ssm import core
    >>> core.blue([[1, 0], [0, 2], [1, 2]], [3, 8, 11]).round(6)
    array([3., 4.])
    """
    diagonal, _, unit = _diagonalize(H, y)
    require_full_rank(diagonal)
    return filtered(diagonal, 1.0).reshape(*unit.shape[:-1], -1) * unit


def tsvd(
    H: ArrayLike, y: ArrayLike, k: int | None = None, rule: str = "lcurve"
) -> Array:
    """The truncated SVD: f_j = 1 for the k largest s_j, and else 0 (Section 5).

    Without k, the rule chooses it for each trace: "lcurve", as in the paper, or "gcv".
    GCV needs more samples than H has singular values, or it may fit the noise.
    """
    return _regularized("tsvd", H, y, k, rule)


def dsvd(
    H: ArrayLike, y: ArrayLike, omega: float | None = None, rule: str = "lcurve"
) -> Array:
    """The damped SVD: f_j = s_j / (s_j + omega) (Section 5).

    omega has the unit of H. Without it, the rule chooses as for `tsvd`.
    """
    return _regularized("dsvd", H, y, omega, rule)


def tikhonov(
    H: ArrayLike, y: ArrayLike, omega: float | None = None, rule: str = "lcurve"
) -> Array:
    """Tikhonov's method: f_j = s_j² / (s_j² + omega²) (Section 5).

    It minimizes ``|y - H d|² + omega² |d|²``. omega and the rule are as for `dsvd`.

    Examples
    --------
    >>> from pa_ssm import core
    >>> core.tikhonov([[1, 0], [0, 2]], [4, 5], omega=1.0).round(6)
    array([2., 2.])
    """
    return _regularized("tikhonov", H, y, omega, rule)


def nonnegative(
    H: ArrayLike, y: ArrayLike, omega: float | None = None, rule: str = "lcurve"
) -> Array:
    """The least ``|y - H d|² + omega² |d|²`` over d >= 0 (Section 5).

    Without omega, it takes the one that the rule gives `tikhonov`.
    """
    return _regularized("tikhonov", H, y, omega, rule, constrained=True)


def _regularized(
    method: str, H: Any, y: Any, parameter: Any, rule: str, constrained: bool = False
) -> Array:
    if rule not in (("lcurve", "gcv") if parameter is None else ("lcurve",)):
        raise ValueError(
            f"rule = {messages.brief(rule)}; pass 'lcurve' or 'gcv', or set the "
            "parameter and leave out the rule."
        )
    diagonal, matrix_unit, unit = _diagonalize(H, y)
    if parameter is not None and method == "tsvd":
        chosen = np.full(unit.size, cutoff("k", parameter, diagonal))
    elif parameter is not None:
        chosen = np.full(unit.size, checks.positive("omega", parameter) / matrix_unit)
    elif rule == "gcv":
        chosen = rules.gcv(method, diagonal)
    else:
        chosen, cornerless = rules.lcurve(method, diagonal)
        warn_of_no_corner(cornerless, "Pass rule='gcv', or set the parameter.")
    d = filtered(diagonal, rules.factors(method, diagonal.s, chosen)[0])
    for k in np.flatnonzero(constrained & (d.min(axis=1) < 0)):
        d[k] = constrained_tikhonov(diagonal, int(k), chosen[k])
    return d.reshape(*unit.shape[:-1], -1) * unit


def _diagonalize(H: ArrayLike, y: ArrayLike) -> tuple[Diagonalized, float, Array]:
    """The problem free of units, with the unit of H and that of each trace's d."""
    H = checks.array("H", H, batch=True)
    if H.ndim != 2 or not H.any():
        raise ValueError("H must be a matrix that is not all zero; see Model.matrix.")
    y = checks.along_last_axis("y", y, len(H), "n_samples")
    problem = reduce(H, y.reshape(-1, len(H)))
    unit = problem.solution_unit.reshape(*y.shape[:-1], 1)
    return decompose(problem), problem.matrix_unit, unit


def filtered(diagonal: Diagonalized, f: Array | float) -> Array:
    """Equation 55, for the filter factors in each row of f."""
    return f / diagonal.s * diagonal.beta @ diagonal.vt


def constrained_tikhonov(diagonal: Diagonalized, k: int, omega: float) -> Array:
    """The least |y - H d|² + omega² |d|² over d >= 0 for trace k, as one system."""
    n = diagonal.vt.shape[1]
    top = np.column_stack([diagonal.s[:, None] * diagonal.vt, diagonal.beta[k]])
    stacked = linalg.qr(np.vstack([top, omega * np.eye(n, n + 1)]), mode="r")[0][:n]
    stacked /= np.hypot(diagonal.s[0], omega)
    return optimize.nnls(stacked[:, :n], stacked[:, n], maxiter=50 * n)[0]


def require_full_rank(diagonal: Diagonalized) -> None:
    """Least squares is unbiased only if H has full column rank."""
    rank, n = diagonal.vt.shape
    if rank < n:
        raise ValueError(
            f"method = 'blue' needs H to have full column rank, and its rank is {rank} "
            f"for {n} cells; use a regularized method, or fewer cells, a longer record "
            "or a shorter pulse."
        )


def cutoff(name: str, k: int, diagonal: Diagonalized) -> int:
    """A number of singular values that TSVD can keep."""
    if checks.count(name, k, least=0) > diagonal.s.size:
        raise ValueError(
            f"{name} = {k} keeps more singular values than the {diagonal.s.size} that "
            f"H has above rounding error; pass a cutoff of at most {diagonal.s.size}."
        )
    return int(k)


def warn_of_no_corner(cornerless: Flags, remedy: str) -> Flags:
    """Warn of the traces whose L-curve has no corner."""
    return messages.report(
        cornerless,
        "The L-curve has no corner{among}, as happens when H is well conditioned or "
        f"the noise is weak, so the parameter may be far from the best. {remedy}",
    )
