"""The cost J = trace((H'H)^-1) of `core.cost`, in a form that is quick to repeat.

The core factorizes H anew for every modulation. Here the work on the record is done
once, and no later step depends on the length of the record.
"""

from dataclasses import dataclass

import numpy as np

from ..core.checks import Array

# Keeps the information matrix positive definite in the face of round-off. It can only
# lower a cost, so a lower bound stays true.
RIDGE = 1e-13


@dataclass(frozen=True)
class Kernel:
    """The impulse response U, in a basis of profiles that makes it well conditioned.

    Forming H^T H would square the condition number, so only U is convolved with i.
    With M the Gram matrix of the rows of that convolution that lie in the record,
    J = trace(diag(weights) (M + prior)^-1).
    """

    U: Array
    early: int  # rows of U before the record, into which later light delays them
    length: int  # of the modulation
    weights: Array
    prior: Array
    norm: float  # of the impulse response itself


def log_cost(M: Array, weights: Array) -> tuple[float, Array]:
    """log J for J = trace(diag(weights) M^-1), and W with d(log J) = -trace(W dM)."""
    inverse = np.linalg.inv(M)
    J = weights @ inverse.diagonal()
    W = (inverse * weights) @ inverse / J
    return float(np.log(J)), W


class Cost:
    """log J and its gradient, prepared for the short modulations of one length.

    H is the impulse response convolved with i, so M (see `Kernel`) is linear in
    X = i i^T. For a record that holds the whole convolution, it is a sum over the lags
    of the autocorrelation of i. A real record cuts off a tail, and a late one a head,
    and the shares of both are subtracted.
    """

    def __init__(self, kernel: Kernel) -> None:
        U = kernel.U
        length = kernel.length
        n = U.shape[1]
        self.weights = kernel.weights
        self.prior = kernel.prior

        # Row `lag` is what a unit of autocorrelation at that lag adds to M.
        self._per_lag = np.empty((length, n**2))
        for lag in range(length):
            product = U[lag:].T @ U[: len(U) - lag]
            self._per_lag[lag] = (product + product.T).ravel()
        self._per_lag[0] = self._per_lag[0] / 2 + RIDGE * np.eye(n).ravel()

        # The rows of U that a delay pushes past the end of the record, last row first.
        self._tail = np.vstack([np.zeros(n), U[:-length:-1]])
        # The start of the record is like its end, with time and the signal reversed.
        self._head: Array | None = None
        if kernel.early:
            self._head = np.pad(U[: kernel.early], [(length - kernel.early, 0), (0, 0)])

        k = np.arange(length)
        self._lag = abs(k[:, None] - k)
        self._skewed = k[:, None] * (2 * length - 2) + k + length - 1

    def __call__(self, i: Array) -> tuple[float, Array]:
        """log J and its gradient with respect to i."""
        M = self.information(np.outer(i, i)) + self.prior
        value, W = log_cost(M, self.weights)
        return value, -2 * self.form(W) @ i

    def information(self, X: Array) -> Array:
        """M for a symmetric X, which is i i^T for a signal."""
        M = np.zeros_like(self.prior)
        sums = _reversed(self._sum_diagonals(_reversed(X)))
        M -= self._tail.T @ sums @ self._tail
        if self._head is not None:
            sums = _reversed(self._sum_diagonals(X))
            M -= self._head.T @ sums @ self._head
        autocorrelation = sums[0]
        return M + (autocorrelation @ self._per_lag).reshape(M.shape)

    def form(self, W: Array) -> Array:
        """The Q with i^T Q i = trace(W M) for every i: the adjoint of `information`."""
        by_lag = self._per_lag @ W.ravel()
        by_lag[1:] /= 2
        Q = by_lag[self._lag]
        Q -= self._sum_diagonals(self._tail @ W @ self._tail.T)
        if self._head is not None:
            Q -= _reversed(self._sum_diagonals(self._head @ W @ self._head.T))
        return Q

    def _sum_diagonals(self, X: Array) -> Array:
        """Running sums down every diagonal, by skewing the diagonals into columns."""
        skewed = np.zeros((len(X), 2 * len(X) - 1))
        skewed.ravel()[self._skewed] = X
        return skewed.cumsum(axis=0).ravel()[self._skewed]


def _reversed(X: Array) -> Array:
    """A matrix over pairs of instants, with time running backwards."""
    return X[::-1, ::-1]
