"""The singular value decomposition H = U S V' of `core.filters`, for a large H.

A QR factorization first shrinks y = H d + w to at most one equation for each unknown,
so that U, which is as large as H, is never formed. A batch of traces shares both
factorizations.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ..core.checks import Array
from ..core.propagation import RANK_TOLERANCE

_WHITENED_AT_ONCE = 32  # columns of H, which bounds the memory
_QR_BLOCK = 128  # columns that LAPACK factorizes as one block
# Adding and subtracting this turns smaller numbers into zeros. Subnormal numbers in
# the tails of H would slow the factorization down.
_NEGLIGIBLE = 1e-100


@dataclass(frozen=True, eq=False)
class Reduced:
    """A batch of problems with |y - H d|² = |c - R d|² + rss, free of units.

    H is divided by `matrix_unit` and each trace by its `trace_unit`, so that the
    solvers meet numbers near 1 whatever the caller's units are.
    """

    R: Array  # (rows, unknowns), upper triangular
    c: Array  # (traces, rows)
    rss: Array  # (traces,) the residual sum of squares of least squares
    n_samples: int
    matrix_unit: float
    trace_unit: Array  # (traces,) the largest |y|, or 1 for a trace of zeros
    noise_floor: Array  # (traces,) the model's own error or the rounding, as noise
    largest: float = np.inf  # in 1/m, the most that a prior may expect of the rms of d

    @property
    def solution_unit(self) -> Array:
        """What turns a solution of the scaled problem into d, for each trace."""
        return self.trace_unit / self.matrix_unit

    @property
    def noise_seen(self) -> Array:
        """The level of the part of each trace that no profile explains."""
        return np.sqrt(self.rss / max(self.n_samples - len(self.R), 1))

    def single(self, k: int) -> "Reduced":
        """The problem of trace k alone."""
        return replace(
            self,
            c=self.c[[k]],
            rss=self.rss[[k]],
            trace_unit=self.trace_unit[[k]],
            noise_floor=self.noise_floor[[k]],
        )


def reduce(
    H: Array,
    traces: Array,
    noise_floor: Array | float = 0.0,
    whiten: Callable[[Array], Array] | None = None,
) -> Reduced:
    """Factorize H, of shape (samples, unknowns), for traces of shape (batch, samples).

    ``whiten`` is first applied to the traces and to the columns of H. This takes one
    copy of H, and Q is never formed.
    """
    matrix_unit = float(max(H.max(), -H.min())) or 1.0
    peak = np.abs(traces).max(axis=1)
    trace_unit = np.where(peak > 0, peak, 1.0)
    work = np.divide(H, matrix_unit, order="F")
    if whiten is not None:
        traces = whiten(traces)
        for start in range(0, H.shape[1], _WHITENED_AT_ONCE):
            columns = slice(start, start + _WHITENED_AT_ONCE)
            work.T[columns] = whiten(work.T[columns])
    work += _NEGLIGIBLE
    work -= _NEGLIGIBLE
    R, rotated = _triangularize(work, traces.T / trace_unit)
    return Reduced(
        R=R,
        c=rotated[: len(R)].T.copy(),
        rss=np.sum(rotated[len(R) :] ** 2, axis=0),
        n_samples=len(H),
        matrix_unit=matrix_unit,
        trace_unit=trace_unit,
        noise_floor=noise_floor / trace_unit,
    )


def _triangularize(A: Array, B: Array) -> tuple[Array, Array]:
    """R and Q'B, for A = Q R. Both arguments are overwritten.

    LAPACK leaves R in the upper triangle of A, and Q as reflections below it.
    """
    rows = min(A.shape)
    A, blocks, _ = linalg.lapack.dgeqrt(min(rows, _QR_BLOCK), A, overwrite_a=True)
    reflections = A[:, :rows]
    B, _ = linalg.lapack.dgemqrt(reflections, blocks, B, trans="T", overwrite_c=True)
    return np.triu(A[:rows]), B


@dataclass(frozen=True, eq=False)
class Diagonalized:
    """The same problems along the singular vectors: beta_j = s_j x_j + noise."""

    s: Array  # (rank,) the singular values that are more than rounding error
    vt: Array  # (rank, unknowns)
    beta: Array  # (traces, rank)
    rss: Array  # (traces,)
    n_samples: int
    noise_floor: Array


def svd(matrix: Array, full_matrices: bool = False) -> tuple[Array, Array, Array]:
    """U, s and V^T, by the slower driver if the fast one does not converge."""
    try:
        return linalg.svd(matrix, full_matrices)
    except linalg.LinAlgError:
        return linalg.svd(matrix, full_matrices, lapack_driver="gesvd")


def decompose(problem: Reduced) -> Diagonalized:
    """The singular values of H, and each trace's coefficients."""
    u, s, vt = svd(problem.R)
    rank = int(np.sum(s > RANK_TOLERANCE * s[0]))
    beta = problem.c @ u[:, :rank]
    rest = np.sum((problem.c - beta @ u[:, :rank].T) ** 2, axis=1)
    return Diagonalized(
        s=s[:rank],
        vt=vt[:rank],
        beta=beta,
        rss=problem.rss + rest,
        n_samples=problem.n_samples,
        noise_floor=problem.noise_floor,
    )
