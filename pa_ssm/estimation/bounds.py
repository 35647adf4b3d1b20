"""Bounds on the mean mu between two depths, from the likelihood and mu >= 0 alone.

The light T(z) that reaches a depth is what the cells below it absorb, plus what leaves
the last cell. So the layer from a to b takes the share p of its light exactly when
T(a) - T(b) = p T(a), which is linear in those non-negative unknowns. The bounds are the
p at which that constraint raises the least misfit by a quantile of chi². The constraint
is one degree of freedom, and each cell that it empties is another, which had fitted
noise. This is an approximation, so we add one more; `benchmarks/coverage.py` measures
it.
"""

import numpy as np
from scipy import optimize, special

from ..core import memory
from ..core.checks import Array
from ..progress import progress
from .estimate import Estimate
from .uncertainty import quantile

_EXACT = 1e3  # the weight that makes an equation hold, over the largest entry of R
_ROUND_OFF = 1e-8  # the least noise, over the trace's peak, that the solver can follow
_DEGREES_OF_FREEDOM = 2


def optical_thickness(estimate: Estimate, faces: Array, level: float) -> Array:
    """The least and the largest optical thickness between two faces, for each trace.

    The ``faces`` are counted in cells from the top of the region. If the delay or the
    speed is uncertain, the bounds also hold for the layer moved by that much either
    way.
    """
    count, n = estimate.d.shape
    memory.require(f"mu_bounds on {n} cells", 5 * n * n, "use coarser cells (dz)")
    layers = _possible_layers(estimate, faces + estimate.region.start, level)
    result = np.empty((2, count))
    with progress(None, "Finding bounds", 2 * count * len(layers)) as bar:
        for k in range(count):
            likelihood = _Likelihood(estimate, k, level)
            shares = []
            for layer in layers:
                for end in 0.0, 1.0:
                    shares.append(likelihood.furthest_share(layer, end))
                    bar.update()
            result[:, k] = min(shares), max(shares)
    with np.errstate(divide="ignore"):
        return -np.log1p(-result)


def _possible_layers(estimate: Estimate, faces: Array, level: float) -> list[Array]:
    """The faces as stated, and as far up and down as the timing may have put them."""
    model = estimate.model
    n = model.grid.n_cells
    time = np.interp(faces.mean(), np.arange(n) + 0.5, model.travel_time)
    error = estimate.setup.of_arrival(time) * model.medium.sound_speed / model.grid.dz
    if not error:
        return [faces]
    shift = error * quantile(np.array(np.inf), level)
    return [faces, faces - shift, faces + shift]


class _Likelihood:
    """The misfit of one trace, as a function of d >= 0 and of the light that leaves."""

    def __init__(self, estimate: Estimate, k: int, level: float) -> None:
        fit = estimate.fit
        light = estimate.model.light
        R = fit.problem.R
        if not light.conserving:  # the paper's d is a little more than a cell absorbs
            R = R / special.exprel(-np.nan_to_num(estimate.mu[k]).clip(0) * light.dz)
        self.sigma = max(fit.assumed_std[k], _ROUND_OFF)
        self.exact = _EXACT * np.abs(R).max()
        self.level = level
        self.noise_dof = np.clip(fit.noise_dof[k], 1, 1e9)

        # The unknowns add up to the incident light, which is as uncertain as the gain.
        incident = 1 / (light.dz * fit.problem.solution_unit[k])
        error = np.hypot(estimate.scale_std[k], 2 * estimate.setup.speed_std) * incident
        weight = self.sigma / max(error, self.sigma / self.exact)
        self.A = np.vstack(
            [np.pad(R, [(0, 0), (0, 1)]), np.full(R.shape[1] + 1, weight)]
        )
        self.b = np.append(fit.problem.c[k], weight * incident)
        self.best, self.least = self._fit(np.zeros(self.A.shape[1]))

    def furthest_share(self, faces: Array, end: float) -> float:
        """The share p of its light that the layer may take, as near ``end`` as any."""
        cells = np.arange(self.A.shape[1] - 1)
        top, bottom = (np.append(np.clip(cells + 1 - z, 0, 1), 1) for z in faces)
        between = top - bottom

        def excess(share: float) -> float:
            """The root of the misfit's rise, which is nearly linear, less its limit."""
            x, misfit = self._fit(self.exact * (between - share * top))
            emptied = max(np.flatnonzero(self.best).size - np.flatnonzero(x).size, 0)
            dof = _DEGREES_OF_FREEDOM + emptied
            # With an estimated noise, Fisher's F takes the place of chi².
            limit = dof * special.fdtri(dof, self.noise_dof, self.level)
            return float(np.sqrt(max(misfit - self.least, 0)) - np.sqrt(limit))

        if excess(end) <= 0:
            return end
        start = float(between @ self.best / (top @ self.best))
        if excess(start) >= 0:  # at a level near 0, by round-off
            return start
        return float(optimize.brentq(excess, start, end, xtol=1e-15, rtol=1e-4))

    def _fit(self, constraint: Array) -> tuple[Array, float]:
        """The best unknowns with constraint @ x = 0, and their chi²."""
        A = np.vstack([self.A, constraint])
        x, norm = optimize.nnls(A, np.append(self.b, 0), maxiter=50 * len(A))
        return x, (norm / self.sigma) ** 2
