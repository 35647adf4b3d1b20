"""The SVD of H, and the filter factors that regularize it (Section 5).

With H = U S V' and beta = U'y, a filter gives the estimate

    d = sum over j of f_j (beta_j / s_j) v_j.  (Equation 55)

The paper writes sigma_j for the singular values s_j. A filter's parameter may be one
number, or a column of numbers, which gives one row of factors for each.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .checks import Array
from .propagation import RANK_TOLERANCE

#: Gives the factors f_j from the singular values and a parameter (Equation 56).
Filter = Callable[[Array, Array | float], Array]


def truncated(s: Array, k: Array | float) -> Array:
    """TSVD: f_j = 1 for the k largest singular values, and 0 for the rest."""
    return np.where(np.arange(s.size) < k, 1.0, 0.0)


def damped(s: Array, omega: Array | float) -> Array:
    """DSVD: f_j = s_j / (s_j + omega)."""
    return s / (s + omega)


def tikhonov(s: Array, omega: Array | float) -> Array:
    """Tikhonov's method: f_j = s_j² / (s_j² + omega²)."""
    return s**2 / (s**2 + omega**2)


@dataclass(frozen=True, eq=False)
class Expansion:
    """Some traces, expanded in the singular vectors of H."""

    s: Array  # (rank,) the singular values, from the largest down
    Vt: Array  # (rank, n_cells) row j is v_j
    beta: Array  # (traces, rank)
    unexplained: Array  # (traces,) |y - U beta|², which no d can lower
    n_samples: int

    def estimate(self, f: Array) -> Array:
        """d for each trace (Equation 55). f is one row, or a row for each trace."""
        return (f * self.beta / self.s) @ self.Vt

    def squared_size(self, f: Array) -> Array:
        """|d|², with a row for each trace and a column for each row of f."""
        return (self.beta / self.s) ** 2 @ f.T**2

    def squared_residual(self, f: Array) -> Array:
        """|y - H d|², with a row for each trace and a column for each row of f."""
        filtered_out = self.beta**2 @ (1 - f.T) ** 2
        return filtered_out + self.unexplained[:, None]


def expand(H: Array, traces: Array) -> Expansion:
    """Expand each row of ``traces``. Singular values that are round-off are dropped."""
    U, s, Vt = np.linalg.svd(H, full_matrices=False)
    rank = np.sum(s > RANK_TOLERANCE * s[0])
    U = U[:, :rank]
    beta = traces @ U
    unexplained = np.sum((traces - beta @ U.T) ** 2, axis=1)
    return Expansion(s[:rank], Vt[:rank], beta, unexplained, n_samples=len(H))
