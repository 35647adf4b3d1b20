"""The five estimators of Section 5, as functions of H and y.

Each takes H of shape (n_samples, n_cells) and y of shape (..., n_samples), and returns
d in 1/m. `filters` holds their formulas, and `rules` chooses their parameters.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from . import checks, filters, messages, rules
from .checks import Array, Flags
from .filters import Expansion, Filter


def blue(H: ArrayLike, y: ArrayLike) -> Array:
    """The best linear unbiased estimator, d = (H'H)^-1 H'y (Equation 54).

    It is Equation 55 with every f_j = 1.

    Examples
    --------
    >>> from pa_ssm import core
    >>> core.blue([[1, 0], [0, 2], [1, 2]], [3, 8, 11]).round(6)
    array([3., 4.])
    """
    traces = _expand(H, y)
    require_full_rank(*traces.Vt.shape)
    d = traces.estimate(np.ones_like(traces.s))
    return _batched_like(y, d)


def tsvd(
    H: ArrayLike, y: ArrayLike, k: int | None = None, rule: str | None = None
) -> Array:
    """The truncated SVD: f_j = 1 for the k largest s_j, and else 0 (Section 5).

    Without k, a rule chooses it for each trace: "lcurve", as in the paper, or "gcv".
    With no rule it is the L-curve where that has a corner, and GCV where it has none.
    GCV needs more samples than H has singular values, or it may fit the noise.
    """
    traces = _expand(H, y)
    if k is not None:
        k = cutoff("k", k, rank=traces.s.size)
    chosen = _choose(traces, filters.truncated, k, rule)
    d = traces.estimate(filters.truncated(traces.s, chosen[:, None]))
    return _batched_like(y, d)


def dsvd(
    H: ArrayLike, y: ArrayLike, omega: float | None = None, rule: str | None = None
) -> Array:
    """The damped SVD: f_j = s_j / (s_j + omega) (Section 5).

    omega has the unit of H. Without it, a rule chooses as for `tsvd`.
    """
    traces = _expand(H, y)
    chosen = _choose(traces, filters.damped, _omega(omega), rule)
    d = traces.estimate(filters.damped(traces.s, chosen[:, None]))
    return _batched_like(y, d)


def tikhonov(
    H: ArrayLike, y: ArrayLike, omega: float | None = None, rule: str | None = None
) -> Array:
    """Tikhonov's method: f_j = s_j² / (s_j² + omega²) (Section 5).

    It minimizes ``|y - H d|² + omega² |d|²``. omega and the rule are as for `dsvd`.

    Examples
    --------
    >>> from pa_ssm import core
    >>> core.tikhonov([[1, 0], [0, 2]], [4, 5], omega=1.0).round(6)
    array([2., 2.])
    """
    traces = _expand(H, y)
    chosen = _choose(traces, filters.tikhonov, _omega(omega), rule)
    d = traces.estimate(filters.tikhonov(traces.s, chosen[:, None]))
    return _batched_like(y, d)


def nonnegative(
    H: ArrayLike, y: ArrayLike, omega: float | None = None, rule: str | None = None
) -> Array:
    """The least ``|y - H d|² + omega² |d|²`` over d >= 0 (Section 7).

    Without omega, it takes the one that the rule gives `tikhonov`.
    """
    traces = _expand(H, y)
    chosen = _choose(traces, filters.tikhonov, _omega(omega), rule)
    d = np.empty((len(chosen), traces.Vt.shape[1]))
    for row, beta in enumerate(traces.beta):
        # Up to a constant, |y - H d|² + omega² |d|² = |[beta; 0] - [S V'; omega I] d|².
        penalty = chosen[row] * np.eye(d.shape[1])
        A = np.vstack([traces.s[:, None] * traces.Vt, penalty])
        b = np.concatenate([beta, np.zeros(len(penalty))])
        d[row], _ = nnls(A, b, maxiter=50 * len(penalty))
    return _batched_like(y, d)


def _choose(
    traces: Expansion, factors: Filter, parameter: float | None, rule: str | None
) -> Array:
    """The filter's parameter for each trace: the one given, or that of a rule."""
    if parameter is not None and rule is None:
        return np.full(len(traces.beta), parameter)
    if parameter is not None or rule not in (None, "lcurve", "gcv"):
        raise ValueError(
            f"rule = {messages.brief(rule)}; pass 'lcurve' or 'gcv', or set the "
            "parameter and leave out the rule."
        )
    if rule == "gcv":
        return rules.gcv(traces, factors)
    chosen, cornerless = rules.lcurve(traces, factors)
    cornerless &= traces.beta.any(axis=1)  # a trace of zeros needs no corner
    if rule == "lcurve":
        warn_of_no_corner(cornerless, "Pass rule='gcv', or set the parameter.")
    elif cornerless.any():
        chosen = np.where(cornerless, rules.gcv(traces, factors), chosen)
    return chosen


# The rest checks the arguments.


def _expand(H: ArrayLike, y: ArrayLike) -> Expansion:
    H = checks.moderate("H", H, batch=True)
    if H.ndim != 2 or not H.any():
        raise ValueError("H must be a matrix that is not all zero; see Model.matrix.")
    y = checks.along_last_axis("y", y, len(H), "n_samples")
    checks.require_moderate("y", y)
    return filters.expand(H, y.reshape(-1, len(H)))


def _batched_like(y: ArrayLike, d: Array) -> Array:
    """The rows of d, with the leading axes that y has."""
    return d.reshape(*np.shape(y)[:-1], -1)


def _omega(omega: float | None) -> float | None:
    return None if omega is None else checks.positive("omega", omega)


def require_full_rank(rank: int, n_cells: int) -> None:
    """Least squares is unbiased only if H has full column rank."""
    if rank < n_cells:
        raise ValueError(
            f"method = 'blue' needs H to have full column rank, and its rank is {rank} "
            f"for {n_cells} cells; use a regularized method, or fewer cells, a longer "
            "record or a shorter pulse."
        )


def cutoff(name: str, k: int, rank: int) -> int:
    """A number of singular values that TSVD can keep."""
    if checks.count(name, k, least=0) > rank:
        raise ValueError(
            f"{name} = {k} keeps more singular values than the {rank} that "
            f"H has above rounding error; pass a cutoff of at most {rank}."
        )
    return int(k)


def warn_of_no_corner(cornerless: Flags, remedy: str) -> Flags:
    """Warn of the traces whose L-curve has no corner."""
    return messages.report(
        cornerless,
        "The L-curve has no corner{among}, as happens when H is well conditioned or "
        f"the noise is weak, so the parameter may be far from the best. {remedy}",
    )
