"""What a modulation is judged by: the variance of the BLUE, or that of a posterior."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ..core import ForwardModel, Model, checks, memory
from ..core.checks import Array
from ..core.messages import si
from ..core.propagation import RANK_TOLERANCE, WORKSPACE
from ..estimation.diagnostics import check_laser
from ..estimation.matern import correlation
from ..numerics.cost import Kernel
from .limits import MEDIUM, SHORT, Limits
from .terms import terms_of


class RankError(ValueError):
    """H does not have full rank, so the cost is infinite."""


class Criterion:
    """The cost that the arguments of `design_cost` describe."""

    def __init__(
        self,
        model: ForwardModel,
        cells_per_layer: int = 1,
        noise_std: float | None = None,
        prior_std: float | None = None,
        prior_length: float | None = None,
    ) -> None:
        self.model = checks.instance("model", model, Model)
        n, step = model.grid.n_cells, checks.count("cells_per_layer", cells_per_layer)
        if step > n:
            raise ValueError(f"cells_per_layer = {step}; pass at most n_cells = {n}.")
        self.layers = range(0, n - step + 1, step)
        self.reserve(model.grid.n_samples, 3)
        self.factor = self._prior_factor(noise_std, prior_std, prior_length)
        if model.travel_time.min() > model.time[-1] + model.grid.dt:
            raise ValueError(_no_sound(model, "Whatever the modulation"))
        self.floor = terms_of(model).round_off()

    def reserve(self, rows: int, copies: int, floats: float = 0) -> None:
        """Refuse a job that cannot hold the model and ``copies`` of a tall matrix."""
        n, m = self.model.grid.n_cells, self.model.grid.n_samples
        floats += rows * (copies * n + WORKSPACE) + 30 * len(self.layers) ** 2
        remedy = "use fewer cells, a shorter record or a shorter modulation"
        memory.require(f"The cost for {n} cells and {m} samples", floats, remedy)

    def _prior_factor(
        self, noise_std: float | None, prior_std: float | None, length: float | None
    ) -> Array | None:
        """R such that R R^T is the prior's covariance over the noise's variance."""
        if noise_std is None and prior_std is None and length is None:
            return None
        if noise_std is None or prior_std is None:
            raise ValueError(
                "The posterior variance needs both noise_std, in Pa, and prior_std, in "
                "1/m; pass both, or leave out them and prior_length for the BLUE."
            )
        scale = checks.positive("prior_std", prior_std)
        scale /= checks.positive("noise_std", noise_std)
        if length is None:
            return scale * np.eye(len(self.layers))
        depth = np.array(self.layers) * self.model.grid.dz
        K = linalg.toeplitz(correlation(depth, checks.positive("prior_length", length)))
        values, vectors = np.linalg.eigh(K)
        kept = values > 1e-14 * values[-1]
        return scale * vectors[:, kept] * np.sqrt(values[kept])

    def _check(self, s: Array, light: float, last: int, name: str, remedy: str) -> None:
        """Refuse an H of singular values s that holds no sound, or is singular if J is.

        The light has the norm ``light``, and ends with the sample ``last``.
        """
        model, n = self.model, len(self.layers)
        rank = int(np.sum(s > max(RANK_TOLERANCE * s[0], self.floor * light)))
        passed = model.travel_time + (last + len(model.response)) * model.grid.dt
        if rank == 0 or passed.max() < model.t0:
            raise RankError(_no_sound(model, name))
        if rank < n and self.factor is None:
            if model.travel_time.min() < model.t0:
                remedy += f"open the record before t0 = {si(model.t0, 's')}, "
            raise RankError(
                f"{name}, H has rank {rank} for {n} unknowns, so the cost is "
                f"infinite; {remedy}lengthen the record (n_samples = "
                f"{self.model.grid.n_samples}) until it holds the deepest cell, use "
                "fewer cells, raise cells_per_layer, or pass noise_std and prior_std."
            )

    def cost(self, i: ArrayLike) -> float:
        """J of one modulation, from its H."""
        H = np.add.reduceat(self.model.matrix(i), self.layers, axis=1)
        triangle = np.linalg.qr(H, mode="r")
        s, light = linalg.svdvals(triangle), float(np.linalg.norm(np.asarray(i, float)))
        last = int(np.flatnonzero(np.asarray(i)).max(initial=0))
        self._check(s, light, last, "With this i", "use a shorter or earlier pulse, ")
        if self.factor is None:
            return float(np.sum(s**-2.0))
        _, s, Vt = np.linalg.svd(triangle @ self.factor)
        s = np.pad(s, (0, len(Vt) - s.size))
        return float(np.sum((self.factor @ Vt.T) ** 2 / (1 + s**2)))

    def kernel(self, limits: Limits, floats: float = 0) -> Kernel:
        """The `Kernel` for these limits, if there is memory to work with it."""
        length, light = limits.length, float(np.linalg.norm(limits.flat))
        if length <= SHORT:
            floats += (length + 50) * len(self.layers) ** 2
        if length <= MEDIUM:
            floats += 200 * length**2
        self.reserve(self.model.grid.n_samples + length, 5, floats)
        G, early = terms_of(self.model).impulse_response(length)
        G = np.add.reduceat(G, self.layers, axis=1)
        U, s, Vt = np.linalg.svd(G, full_matrices=False)
        self._check(s, 1.0, length - 1, "Whatever the modulation", "")
        if self.factor is None:
            return Kernel(U, early, length, s**-2.0, np.zeros((s.size, s.size)), s[0])
        # The prior is a further measurement, of the white z in d = R z.
        n = self.factor.shape[1]
        stacked = np.vstack([s[:, None] * Vt @ self.factor, np.eye(n) / light])
        Q, triangle = np.linalg.qr(stacked)
        turn, stds, _ = np.linalg.svd(np.linalg.solve(triangle.T, self.factor.T))
        measured, known = Q[:-n] @ turn, light * Q[-n:] @ turn
        return Kernel(U @ measured, early, length, stds**2, known.T @ known, s[0])


def _no_sound(model: ForwardModel, name: str) -> str:
    grid, times = model.grid, model.travel_time
    end = model.t0 + grid.n_samples * grid.dt
    return (
        f"{name}, no sound reaches the record, which runs from {si(model.t0, 's')} to "
        f"{si(end, 's')}: sound needs {si(times.min(), 's')} to {si(times.max(), 's')} "
        "from the sample to the sensor, and any delay in i or in the response adds to "
        "that. Check standoff (it is in m) and t0, or raise n_samples."
    )


def design_cost(
    model: ForwardModel,
    i: ArrayLike,
    *,
    cells_per_layer: int = 1,
    noise_std: float | None = None,
    prior_std: float | None = None,
    prior_length: float | None = None,
) -> float:
    """The cost trace((H^T H)^-1) of a modulation, in 1/(m Pa)².

    Times the noise variance it is the paper's J: the sum over the cells of the
    variance of the BLUE of d. With a prior of covariance K the cost is
    trace((H^T H + noise_std² K^-1)^-1), and times the noise variance it is the sum of
    the posterior variances. That is the better guide to a regularized estimate.

    Parameters
    ----------
    model : Model
        The paper's scheme, or a model from `Model.for_measurement`.
    i : array_like
        The laser modulation.
    cells_per_layer : int
        Treat this many neighbouring cells as one unknown. The cells of a measurement
        model are often finer than the laser or the transducer can resolve, and the
        cost of single cells then measures little but that. Cells that are left over
        join the last layer, since a thinner one would dominate the cost.
    noise_std, prior_std : float, optional
        The white noise on the trace, in Pa, and the expected size of d, in 1/m.
        Together they choose the posterior variance as the cost.
    prior_length : float, optional
        The correlation length of d, in m, in the Matérn prior of the method
        ``"smooth"``. Without it the cells are independent, as in ``"tikhonov"``.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> ex = pa.paper.example1()
    >>> print(f"{1e-10 * pa.design_cost(ex.model, ex.pulse):.2g}")
    2.2e+04
    """
    criterion = Criterion(model, cells_per_layer, noise_std, prior_std, prior_length)
    if not checks.array("i", i).any():
        raise ValueError("i is all zero; pass a modulation that gives some light.")
    check_laser(model, i)
    return criterion.cost(i)
