"""One run of SLSQP within the limits, for any objective."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from ..core.checks import Array
from .limits import OVERSAMPLING, Limits
from .long_descent import Objective, Run

# The solver aims this far inside the spectral limits, so that its answer meets them
# exactly. The sidelobe peaks move between rounds, so their margin is wider.
_BIN_MARGIN = 1e-6
_PEAK_MARGIN = 1e-3
_ROUNDS = 8
# The curvature to expect from a limit, per unit of signal over what the limit allows.
# It affects only how fast the solver converges.
_CURVATURE = 0.1
# The feasibility phase stops once the squared spectrum has this much room, in log.
_ROOM = 0.5

#: Gives the values of some constraints, and their Jacobian.
_Constraint = Callable[[Array], tuple[Array, Array]]


class _Problem:
    """The limits in variables u, with i = basis @ u, in which SLSQP converges quickly.

    A band limit confines the signal to a narrow region. SLSQP starts from the identity
    as its Hessian and needs hundreds of steps to learn that shape, so the basis shrinks
    the stop band's directions by the square root of the curvature to expect there.
    """

    def __init__(self, limits: Limits, stopband: Array) -> None:
        self.limits = limits
        unit = float(np.linalg.norm(limits.flat))
        F, a, b = limits.cones(stopband)
        typical = a + b * limits.flat.sum()
        rows_per_bin = np.where(b > 0, OVERSAMPLING, 1)
        weights = _CURVATURE * unit / typical / rows_per_bin
        curvatures, self.modes = np.linalg.eigh(((F.conj().T * weights) @ F).real)
        self.stiffness = 1 + np.maximum(curvatures, 0)
        self.basis = unit * self.modes / np.sqrt(self.stiffness)

        # The spectral limits read abs(F u) <= a + b u.
        self.F = F @ self.basis / typical[:, None]
        self.a = a * (1 - _BIN_MARGIN) / typical
        self.b = np.outer(b * (1 - _PEAK_MARGIN) / typical, self.basis.sum(axis=0))

        # The bounds on the samples read offsets + box @ u >= 0.
        self.box = self.basis / unit
        self.offsets = np.zeros(limits.length)
        if limits.capped:
            headroom = np.full(limits.length, limits.peak / unit)
            self.box = np.vstack([self.box, -self.box])
            self.offsets = np.r_[self.offsets, headroom]

    def variables(self, i: Array, *, smooth: bool) -> Array:
        """The u of a signal, after damping its stop band if ``smooth``."""
        u = (i @ self.modes) * self.stiffness ** (-0.5 if smooth else 0.5)
        size = np.sum(np.abs(self.basis @ u) ** self.limits.power)
        return u * (self.limits.total / size) ** (1 / self.limits.power)

    def size(self, u: Array) -> tuple[Array, Array]:
        """The relative error in the energy or the dose, and its Jacobian."""
        power = self.limits.power
        total = self.limits.total
        i = self.basis @ u
        slope = power * i ** (power - 1) @ self.basis
        return np.array([np.sum(i**power) / total - 1]), slope[None] / total

    def slack(self, u: Array, shrink: float = 1.0) -> tuple[Array, Array]:
        """The slack in each inequality, and its Jacobian."""
        spectrum = self.F @ u
        allowed = self.a + self.b @ u
        slope = allowed[:, None] * self.b
        slope -= shrink * (spectrum.conj()[:, None] * self.F).real
        spectral = allowed**2 - shrink * np.abs(spectrum) ** 2
        bounds = self.offsets + self.box @ u
        return np.r_[bounds, spectral], np.vstack([self.box, 2 * slope])


def _slsqp(
    objective: Objective, u: Array, equal: _Constraint, above: _Constraint, steps: int
) -> tuple[Array, bool]:
    """Minimize from u on, where ``equal`` is zero and ``above`` is not negative."""
    constraints = [
        {"type": "eq", "fun": lambda u: equal(u)[0], "jac": lambda u: equal(u)[1]},
        {"type": "ineq", "fun": lambda u: above(u)[0], "jac": lambda u: above(u)[1]},
    ]
    # A line search may try a point with no light, where J is infinite.
    with np.errstate(all="ignore"):
        result = minimize(
            objective,
            u,
            jac=True,
            method="SLSQP",
            constraints=constraints,
            tol=1e-11,
            options={"maxiter": steps},
        )
    # Status 8 is a line search that round-off stops, as happens at an optimum.
    return result.x, result.status in (0, 8)


def _minimize(objective: Objective, problem: _Problem, u: Array) -> tuple[Array, bool]:
    def in_basis(u: Array) -> tuple[float, Array]:
        value, gradient = objective(problem.basis @ u)
        # This term vanishes at the right size. Elsewhere it cancels what J gains from
        # more light, a trade on which SLSQP's line search can stall.
        (error,), (slope,) = problem.size(u)
        weight = 2 / problem.limits.power
        value += weight * np.log1p(error)
        return value, gradient @ problem.basis + weight * slope / (1 + error)

    return _slsqp(in_basis, u, problem.size, problem.slack, steps=600)


def _feasibility_phase(problem: _Problem, start: Array) -> tuple[Array, bool]:
    """Minimize the log of the spectrum's squared excess, a variable appended to u."""
    last = np.eye(start.size + 1)[-1]

    def size(v: Array) -> tuple[Array, Array]:
        error, slope = problem.size(v[:-1])
        return error, np.c_[slope, 0]

    def slack(v: Array) -> tuple[Array, Array]:
        u = v[:-1]
        log_excess = v[-1]
        shrink = np.exp(-log_excess)
        value, slope = problem.slack(u, shrink)
        power = shrink * np.abs(problem.F @ u) ** 2
        by_excess = np.r_[np.zeros(problem.offsets.size), power]
        jacobian = np.vstack([np.c_[slope, by_excess], last])
        return np.r_[value, log_excess + _ROOM], jacobian

    excess = np.log1p(np.max(np.abs(problem.F @ start) ** 2))
    v = np.r_[start, excess]
    v, converged = _slsqp(lambda v: (v[-1], last), v, size, slack, steps=150)
    return v[:-1], converged and v[-1] <= 0


def descend(
    objective: Objective | None, limits: Limits, start: Array, *, smooth: bool = True
) -> Run | None:
    """An admissible local minimum near ``start``.

    With no objective, any admissible signal will do. The answer is None if the run
    ends outside the limits. ``bandwidth`` is imposed on a grid, to which each round
    adds the sidelobe peaks that rose too high between its points.
    """
    stopband = limits.stopband
    i = start
    for _ in range(_ROUNDS):
        problem = _Problem(limits, stopband)
        u = problem.variables(i, smooth=smooth)
        if objective is None:
            u, converged = _feasibility_phase(problem, u)
        else:
            u, converged = _minimize(objective, problem, u)
        tidied = limits.tidy(problem.basis @ u)
        if tidied is None:
            break
        i = tidied
        smooth = False
        if limits.excess(i) <= 1 - 1e-9:
            return Run(i, converged)
        if objective is None and not converged:
            break
        stopband = np.r_[stopband, limits.overshoots(i)]
    return None
