"""The Gaussian step of the sampler: the heights theta, given their variances.

    c = sum_j theta_j A_j + e,    e ~ N(0, I),    theta_j ~ N(0, stds_j²)

Written plainly, it factorizes the covariance of c, of the size of the data. But under a
sparse prior most shapes are faint, and can be heard only along the few directions in
which all shapes are loud. So we treat the faint shapes as coloured noise along those
directions, and solve for the few others. Both problems are small.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from ..core.checks import Array

#: A shape's prior trace, or its part beyond the loud directions, is left out of the
#: covariance if its norm is under this share of one sample's noise.
INAUDIBLE = 0.1


@dataclass(frozen=True, eq=False)
class Regression:
    """The data and the traces, along directions that grow ever quieter."""

    data: Array
    traces: Array  # A_j, as rows
    #: Choices for the number of loud directions, and each trace's norm beyond them.
    #: The first choice is 0.
    splits: NDArray[np.intp]
    tails: Array

    @classmethod
    def of(cls, data: Array, traces: Array) -> Self:
        """Turn c and the rows A_j to the principal axes of those rows."""
        _, axes = np.linalg.eigh(traces.T @ traces)
        axes = axes[:, ::-1] * np.where(data @ axes[:, ::-1] < 0, -1, 1)  # unique signs
        traces = traces @ axes
        ladder = np.geomspace(1, data.size, 16).round()
        splits = np.unique(np.append(0, ladder)).astype(np.intp)
        tails = np.array([np.linalg.norm(traces[:, r:], axis=1) for r in splits])
        return cls(data @ axes, traces, splits, tails)


class Heights:
    """The distribution of theta, given the data and the prior standard deviations."""

    def __init__(self, problem: Regression, stds: Array) -> None:
        self.problem = problem
        self.stds = stds
        audible = problem.tails * stds > INAUDIBLE
        work = problem.splits + np.count_nonzero(audible, axis=1)
        cheapest = 1 + np.argmin(work[1:])
        self.n_loud = problem.splits[cheapest]
        self.strong = np.flatnonzero(audible[cheapest])

        self.faint = np.flatnonzero(audible[0] & ~audible[cheapest])
        self.F = problem.traces[self.faint, : self.n_loud]
        self.F *= stds[self.faint, None]
        self.noise_factor = _factor(self.F)
        # With theta = stds * u, the strong shapes obey c = X u + e, with white u and e.
        self.X = self._whiten(problem.traces[self.strong].T * stds[self.strong])
        self.factor = _factor(self.X)

    def log_evidence(self) -> float:
        """ln p(c), with theta integrated out, up to a constant."""
        u, left = self._fit(self.problem.data)
        diagonals = np.append(self.noise_factor.diagonal(), self.factor.diagonal())
        return float(-(left @ left + u @ u) / 2 - np.log(diagonals).sum())

    def draw(self, rng: np.random.Generator) -> Array:
        """Draw from the prior, and correct that by a fit to what it leaves of the data.

        This is the method of Bhattacharya, Chakraborty and Mallick (2016).
        """
        problem = self.problem
        u = rng.standard_normal(self.stds.size)
        simulated = (self.stds * u) @ problem.traces
        simulated += rng.standard_normal(simulated.size)
        correction, left = self._fit(problem.data - simulated)
        u[self.strong] += correction
        u[self.faint] += self.F @ blas.dtrsv(self.noise_factor, left[: self.n_loud])
        return self.stds * u

    def _whiten(self, columns: Array) -> Array:
        """Undo the colour that the faint shapes give to the noise, in place."""
        loud = columns[: self.n_loud]
        loud[:] = blas.dtrsm(1.0, self.noise_factor, loud, trans_a=True)
        return columns

    def _fit(self, target: Array) -> tuple[Array, Array]:
        """The most probable u of the strong shapes, and the whitened residual."""
        target = self._whiten(target[:, None].copy())[:, 0]
        if not self.strong.size:
            return np.empty(0), target
        u, _ = lapack.dpotrs(self.factor, target @ self.X)
        return u, target - self.X @ u


def _factor(X: Array) -> Array:
    """The upper Cholesky factor of I + X'X."""
    gram = X.T @ X
    gram.flat[:: len(gram) + 1] += 1
    factor, failed = lapack.dpotrf(gram.T, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("The sampler's equations are singular.")
    return factor
