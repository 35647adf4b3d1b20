"""A certified lower bound on the cost of every admissible short modulation.

The relaxation replaces i i^T by any positive semidefinite matrix that meets the
products of the constraints. Only its dual is solved, because every point of the dual,
however far from the best, proves a bound by one symmetric eigenvalue problem.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import softmax

from ..core.checks import Array
from ..numerics.cost import Cost, Kernel
from ..progress import progress
from .admissible import admissible_signal
from .descent import descend
from .limits import Limits

# The largest eigenvalue is not smooth. Each stage minimizes a soft maximum of this
# relative width, and hands its answer to the next.
_WIDTHS = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3)
# The entry of z that stands for the constant 1, the scale of t, and where log w starts
# and stays. They affect only how fast the solver converges.
_ONE = 0.3
_T_SCALE = 5.0
_LOG_W_START = -3.0
_LOG_W_RANGE = (-30.0, 10.0)
# Allowance for the error of a computed eigenvalue, relative to the terms of K.
_ROUND_OFF = 1e-13


def short_bound(kernel: Kernel, limits: Limits, iterations: int) -> float:
    """The best bound that so many steps on the dual prove."""
    cost = Cost(kernel)
    guess = admissible_signal(limits)
    run = descend(cost, limits, guess, smooth=False)
    dual = Dual(cost, limits, guess if run is None else run.signal)

    widths = _WIDTHS[:iterations]
    options = {"maxiter": iterations // len(widths), "ftol": 1e-10, "gtol": 1e-8}
    point = dual.start
    with progress(None, "bound", iterations) as bar:
        for width in widths:
            point = minimize(
                dual,
                point,
                args=(width,),
                method="L-BFGS-B",
                jac=True,
                bounds=dual.bounds,
                options=options,
                callback=lambda _: bar.update(),
            ).x
    return dual.best


class _Multipliers(NamedTuple):
    """A point of the dual, in the letters of `Dual`."""

    t: float
    Z: Array
    w: Array
    N: Array


class Dual:
    """The dual of the relaxation, which remembers the best bound that it has proved.

    For any matrix Y, Cauchy and Schwarz give J >= trace(sqrt(weights) Y)² over
    i^T Q i + trace(Y^T prior Y), where i^T Q i = trace(Y^T M Y); see `Kernel`. It
    remains to bound i^T Q i from above. Write i and the constant 1 as linear forms in a
    vector z. Adding terms that no admissible signal makes negative gives
    i^T Q i <= t + z^T K z, with

        K = Q + A^T N A + sum of w (allowed² - spectrum²) - t one²,

    where A z >= 0 lists the limits on the samples, N >= 0 and w >= 0. And z^T K z is
    at most the largest z^T z times the largest eigenvalue of K, if that is positive.
    """

    def __init__(self, cost: Cost, limits: Limits, guess: Array) -> None:
        self.cost = cost
        self.best = 0.0

        # i = signal @ z and 1 = one @ z, with z^T z <= radius2.
        n = limits.length
        if limits.fixes_dose:  # the dose itself supplies the constant
            self.unit = np.sqrt(limits.total * limits.highest)
            self.signal = self.unit * np.eye(n)
            self.one = self.signal.sum(axis=0) / limits.total
            self.radius2 = 1.0
        else:
            self.unit = np.sqrt(limits.total)
            self.signal = self.unit * np.eye(n, n + 1)
            self.one = np.eye(n + 1)[-1] / _ONE
            self.radius2 = 1 + _ONE**2
        self.t_scale = _T_SCALE / (self.one @ self.one)

        A = self.signal
        if limits.capped:
            A = np.vstack([A, limits.peak * self.one - self.signal])
        self.A = A / np.linalg.norm(A, axis=1, keepdims=True)
        self.pairs = np.triu_indices(len(self.A), 1)

        F, a, b = limits.cones(np.r_[limits.stopband, limits.sidelobe_peaks(guess)])
        scale = np.sqrt((a + b * guess.sum()) * self.unit)[:, None]
        self.F = F @ self.signal / scale
        self.allowed = np.outer(a, self.one) + np.outer(b, self.signal.sum(axis=0))
        self.allowed /= scale

        # Y = whiten @ Z, scaled so that the guess has i^T Q i = 1 at its own best Z.
        M = cost.information(np.outer(guess, guess)) + cost.prior
        values, vectors = np.linalg.eigh(M)
        self.whiten = vectors / np.sqrt(np.maximum(values, 1e-14 * values[-1]))
        target = self.whiten.T * np.sqrt(cost.weights)
        self.reference = float(np.sum(target**2))
        self.target = target / np.sqrt(self.reference)

        # The solver's vector holds t, Z, log w and the upper triangle of N, in turn.
        sizes = [1, self.target.size, len(self.F), len(self.pairs[0])]
        self.splits = np.cumsum(sizes)[:-1]
        self.start = np.repeat([0.0, 0.0, _LOG_W_START, 0.0], sizes)
        self.start[1 : self.splits[1]] = self.target.ravel()
        least_log_w, most_log_w = _LOG_W_RANGE
        self.bounds = Bounds(
            np.repeat([-np.inf, -np.inf, least_log_w, 0], sizes),
            np.repeat([np.inf, np.inf, most_log_w, np.inf], sizes),
        )

    def __call__(self, point: Array, width: float) -> tuple[float, Array]:
        """A smooth function, lowest where the bound is best, and its gradient."""
        t, Z, w, N = self._multipliers(point)
        Y = self.whiten @ Z
        terms: list[Array] = [
            self.signal.T @ self.cost.form(Y @ Y.T) @ self.signal,
            self.A.T @ N @ self.A,
            (self.allowed.T * w) @ self.allowed,
            -((self.F.conj().T * w) @ self.F).real,
            -t * np.outer(self.one, self.one),
        ]
        values, vectors = np.linalg.eigh(sum(terms))
        values = np.r_[values * self.radius2, 0]
        overlap = np.sum(self.target * Z)
        known = np.sum(Y * (self.cost.prior @ Y))

        size = sum(map(np.linalg.norm, [*terms, self.unit**2 * Y.T @ Y]))
        ceiling = t + known + values.max() + _ROUND_OFF * size
        if ceiling > 0:
            self.best = max(self.best, float(self.reference * overlap**2 / ceiling))

        share = softmax(values / width)
        soft_maximum = values.max() - width * np.log(share.max())
        X = (vectors * (self.radius2 * share[:-1])) @ vectors.T
        return t + known + soft_maximum - 2 * overlap, self._gradient(X, Y, w)

    def _multipliers(self, point: Array) -> _Multipliers:
        t, Z, log_w, products = np.split(point, self.splits)
        upper = np.zeros((len(self.A), len(self.A)))
        upper[self.pairs] = products
        return _Multipliers(
            t=t[0] * self.t_scale,
            Z=Z.reshape(self.target.shape),
            w=np.exp(log_w),
            N=upper + upper.T,
        )

    def _gradient(self, X: Array, Y: Array, w: Array) -> Array:
        """X is the derivative of the soft maximum with respect to K."""
        M = self.cost.information(self.signal @ X @ self.signal.T) + self.cost.prior
        slack = np.sum((self.allowed @ X) * self.allowed, axis=1)
        slack -= np.sum((self.F @ X) * self.F.conj(), axis=1).real
        by_t = (1 - self.one @ X @ self.one) * self.t_scale
        by_Z = 2 * (self.whiten.T @ M @ Y - self.target)
        by_log_w = w * slack
        by_N = 2 * (self.A @ X @ self.A.T)[self.pairs]
        return np.r_[by_t, by_Z.ravel(), by_log_w, by_N]
