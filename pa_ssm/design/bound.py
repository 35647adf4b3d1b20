"""A certified lower bound on the cost of every admissible modulation.

The relaxation replaces i i^T by any positive semidefinite matrix that meets the
products of the constraints. Only its dual is solved, because every point of the dual,
however far from the best, proves a bound by one symmetric eigenvalue problem.
"""

from functools import partial

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import softmax

from .. import threads
from ..core import ForwardModel, checks
from ..core.checks import Array
from ..core.propagation import ACCURACY
from ..numerics.cost import Cost
from ..progress import progress
from .criterion import Criterion
from .descent import admissible_signal, descend
from .limits import SHORT, BandLimit, Limits
from .long_bound import long_bound

# The largest eigenvalue is not smooth. Each stage minimizes a soft maximum of this
# relative width, and hands its answer to the next.
_WIDTHS = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3)
# The entry of z that stands for the constant 1, and the scale of t. Both affect only
# how fast the solver converges.
_ONE, _T_SCALE = 0.3, 5.0
# Allowance for the error of a computed eigenvalue, relative to the terms of K.
_ROUND_OFF = 1e-13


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
        self.cost, self.best, n = cost, 0.0, limits.length
        if limits.power == 1:  # the dose itself supplies the constant
            self.unit = np.sqrt(limits.total * min(limits.total, limits.peak))
            self.signal, self.radius2 = self.unit * np.eye(n), 1.0
            self.one = self.signal.sum(axis=0) / limits.total
        else:
            self.unit = np.sqrt(limits.total)
            self.signal, self.radius2 = self.unit * np.eye(n, n + 1), 1 + _ONE**2
            self.one = np.eye(n + 1)[-1] / _ONE
        headroom = [limits.peak * self.one - self.signal] if limits.capped else []
        A = np.vstack([self.signal, *headroom])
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
        sizes = [1, self.target.size, len(self.F), len(self.pairs[0])]
        self.splits = np.cumsum(sizes)[:-1]
        self.start = np.repeat([0.0, 0, -3, 0], sizes)
        self.start[1 : self.splits[1]] = self.target.ravel()
        low, high = [-np.inf, -np.inf, -30, 0], [np.inf, np.inf, 10, np.inf]
        self.bounds = Bounds(np.repeat(low, sizes), np.repeat(high, sizes))
        self.t_scale = _T_SCALE / (self.one @ self.one)

    def __call__(self, point: Array, width: float) -> tuple[float, Array]:
        """A smooth function, lowest where the bound is best, and its gradient."""
        (t,), Z, log_w, products = np.split(point, self.splits)
        t, Z, w = t * self.t_scale, Z.reshape(self.target.shape), np.exp(log_w)
        Y, N = self.whiten @ Z, np.zeros((len(self.A), len(self.A)))
        N[self.pairs] = products
        terms: list[Array] = [
            self.signal.T @ self.cost.form(Y @ Y.T) @ self.signal,
            self.A.T @ (N + N.T) @ self.A,
            (self.allowed.T * w) @ self.allowed,
            -((self.F.conj().T * w) @ self.F).real,
            -t * np.outer(self.one, self.one),
        ]
        values, vectors = np.linalg.eigh(sum(terms))
        values = np.r_[values * self.radius2, 0]
        overlap, known = np.sum(self.target * Z), np.sum(Y * (self.cost.prior @ Y))

        size = sum(map(np.linalg.norm, [*terms, self.unit**2 * Y.T @ Y]))
        ceiling = t + known + values.max() + _ROUND_OFF * size
        if ceiling > 0:
            self.best = max(self.best, float(self.reference * overlap**2 / ceiling))

        share = softmax(values / width)
        soft_maximum = values.max() - width * np.log(share.max())
        X = (vectors * (self.radius2 * share[:-1])) @ vectors.T
        M = self.cost.information(self.signal @ X @ self.signal.T) + self.cost.prior
        slack = np.sum((self.allowed @ X) * self.allowed, axis=1)
        slack -= np.sum((self.F @ X) * self.F.conj(), axis=1).real
        gradient = np.r_[
            (1 - self.one @ X @ self.one) * self.t_scale,
            2 * (self.whiten.T @ M @ Y - self.target).ravel(),
            w * slack,
            2 * (self.A @ X @ self.A.T)[self.pairs],
        ]
        return t + known + soft_maximum - 2 * overlap, gradient


def design_lower_bound(
    model: ForwardModel,
    length: int,
    band_limit: BandLimit | None = None,
    *,
    energy: float | None = None,
    dose: float | None = None,
    peak: float | None = 1.0,
    bandwidth: float | None = None,
    stopband_level: float | None = None,
    cells_per_layer: int = 1,
    iterations: int = 1500,
    noise_std: float | None = None,
    prior_std: float | None = None,
    prior_length: float | None = None,
) -> float:
    """A number below the `design_cost` of every modulation that meets the constraints.

    The bound comes from the dual of a convex relaxation. It is true whenever the
    solver stops: more iterations only bring it closer. The best cost that can be
    reached lies between it and the cost that `design_excitation` finds. For a
    long code the relaxation keeps only the power spectrum, and the bound is looser if
    the record cuts off part of the response.

    Parameters
    ----------
    model, length, band_limit
        As for `design_excitation`.
    energy, dose, peak, bandwidth, stopband_level, cells_per_layer
        As for `design_excitation`.
    iterations : int
        The most steps that the solver takes.
    noise_std, prior_std, prior_length
        As for `design_cost`.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> model = pa.paper.example1().model
    >>> bound = pa.design_lower_bound(model, 50, band_limit=pa.BandLimit())
    >>> print(50 < 1e-10 * bound < 70)
    True
    """
    limits = Limits.checked(
        model, length, band_limit, energy, dose, peak, bandwidth, stopband_level
    )
    iterations = checks.count("iterations", iterations)
    criterion = Criterion(model, cells_per_layer, noise_std, prior_std, prior_length)
    with threads.suited_to(model.grid.n_cells):
        kernel = criterion.kernel(limits)
        if limits.length <= SHORT:
            bound = _short_bound(Cost(kernel), limits, iterations)
        else:
            admissible_signal(limits)  # or an error that names the limits in conflict
            bound = long_bound(kernel, limits, iterations)
    # The error in H can raise each of its singular values by this much.
    error = ACCURACY * limits.flat.sum() * kernel.norm
    return float(bound / (1 + error * np.sqrt(bound)) ** 2)


def _short_bound(cost: Cost, limits: Limits, iterations: int) -> float:
    guess = admissible_signal(limits)
    guess, _ = descend(cost, limits, guess, smooth=False) or (guess, False)

    dual = Dual(cost, limits, guess)
    point, stages = dual.start, min(iterations, len(_WIDTHS))
    options = {"maxiter": iterations // stages, "ftol": 1e-10, "gtol": 1e-8}
    # Given bounds and no constraints, SciPy's minimize runs L-BFGS-B.
    solve = partial(minimize, dual, jac=True, bounds=dual.bounds, options=options)
    with progress(None, "bound", iterations) as bar:
        for width in _WIDTHS[:stages]:
            point = solve(point, (width,), callback=lambda _: bar.update()).x
    return dual.best
