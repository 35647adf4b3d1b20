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

# Directions in which the prior's variance is below this share of the largest are
# round-off, and are left out.
_NO_VARIANCE = 1e-14


class RankError(ValueError):
    """H does not have full rank, so the cost is infinite."""


class Criterion:
    """The cost that the arguments of `design_cost` describe.

    Attributes
    ----------
    layers : range
        The first cell of each unknown.
    factor : ndarray or None
        R such that R R^T is the prior's covariance over the noise's variance. The BLUE
        has none.
    """

    def __init__(
        self,
        model: ForwardModel,
        cells_per_layer: int | None = None,
        noise_std: float | None = None,
        prior_std: float | None = None,
        prior_length: float | None = None,
    ) -> None:
        self.model = checks.instance("model", model, Model)
        self.terms = terms_of(model)
        if model.travel_time.min() > model.time[-1] + model.grid.dt:
            raise ValueError(_no_sound(model, "Whatever the modulation"))

        has_prior = any(x is not None for x in (noise_std, prior_std, prior_length))
        if cells_per_layer is None:
            cells_per_layer = 1 if has_prior else self.terms.cells_per_layer()
        self.layers = _layers(model.grid.n_cells, cells_per_layer)
        self.reserve(model.grid.n_samples, copies=3)

        self.factor: Array | None = None
        if has_prior:
            depths = np.array(self.layers) * model.grid.dz
            self.factor = _prior_factor(depths, noise_std, prior_std, prior_length)
        self.round_off = self.terms.round_off()

    def reserve(self, rows: int, copies: int, floats: float = 0) -> None:
        """Refuse a job that cannot hold the model and ``copies`` of a tall matrix."""
        grid = self.model.grid
        floats += rows * (copies * grid.n_cells + WORKSPACE)
        floats += 30 * len(self.layers) ** 2
        memory.require(
            f"The cost for {grid.n_cells} cells and {grid.n_samples} samples",
            floats,
            "use fewer cells, a shorter record or a shorter modulation",
        )

    def cost(self, i: Array) -> float:
        """J of one modulation, from its H."""
        H = np.add.reduceat(self.model.matrix(i), self.layers, axis=1)
        triangle = np.linalg.qr(H, mode="r")
        s = linalg.svdvals(triangle)
        self._check_rank(
            s,
            light=float(np.linalg.norm(i)),
            last_lit=int(np.flatnonzero(i).max(initial=0)),
            subject="With this i",
            remedy="use a shorter or earlier pulse, ",
        )
        if self.factor is None:
            return float(np.sum(s**-2.0))
        _, s, Vt = np.linalg.svd(triangle @ self.factor)
        s = np.pad(s, (0, len(Vt) - s.size))
        return float(np.sum((self.factor @ Vt.T) ** 2 / (1 + s**2)))

    def kernel(self, limits: Limits, floats: float = 0) -> Kernel:
        """The `Kernel` for these limits, if there is memory to work with it."""
        length = limits.length
        if length <= SHORT:
            floats += (length + 50) * len(self.layers) ** 2
        if length <= MEDIUM:
            floats += 200 * length**2
        self.reserve(self.model.grid.n_samples + length, copies=5, floats=floats)

        G, early = self.terms.impulse_response(length)
        G = np.add.reduceat(G, self.layers, axis=1)
        U, s, Vt = np.linalg.svd(G, full_matrices=False)
        self._check_rank(
            s, light=1.0, last_lit=length - 1, subject="Whatever the modulation"
        )
        if self.factor is None:
            no_prior = np.zeros((s.size, s.size))
            return Kernel(U, early, length, weights=s**-2.0, prior=no_prior, norm=s[0])

        # The prior is a further measurement, of the white z in d = R z.
        n = self.factor.shape[1]
        light = float(np.linalg.norm(limits.flat))
        stacked = np.vstack([s[:, None] * Vt @ self.factor, np.eye(n) / light])
        Q, triangle = np.linalg.qr(stacked)
        turn, stds, _ = np.linalg.svd(np.linalg.solve(triangle.T, self.factor.T))
        measured = Q[:-n] @ turn
        known = light * Q[-n:] @ turn
        prior = known.T @ known
        return Kernel(
            U @ measured, early, length, weights=stds**2, prior=prior, norm=s[0]
        )

    def _check_rank(
        self, s: Array, *, light: float, last_lit: int, subject: str, remedy: str = ""
    ) -> None:
        """Refuse an H of singular values s that holds no sound, or is singular if J is.

        The light has the norm ``light``, and ends with the sample ``last_lit``.
        """
        model = self.model
        floor = max(RANK_TOLERANCE * s[0], self.round_off * light)
        rank = int(np.sum(s > floor))
        lasts = (last_lit + len(model.response)) * model.grid.dt
        if rank == 0 or model.travel_time.max() + lasts < model.t0:
            raise RankError(_no_sound(model, subject))
        if rank < len(self.layers) and self.factor is None:
            if model.travel_time.min() < model.t0:
                remedy += f"open the record before t0 = {si(model.t0, 's')}, "
            raise RankError(
                f"{subject}, H has rank {rank} for {len(self.layers)} unknowns, so the "
                f"cost is infinite; {remedy}lengthen the record (n_samples = "
                f"{model.grid.n_samples}) until it holds the deepest cell, use "
                "fewer cells, raise cells_per_layer, or pass noise_std and prior_std."
            )


def _layers(n_cells: int, cells_per_layer: int) -> range:
    step = checks.count("cells_per_layer", cells_per_layer)
    if step > n_cells:
        raise ValueError(f"cells_per_layer = {step}; pass at most n_cells = {n_cells}.")
    return range(0, n_cells - step + 1, step)


def _prior_factor(
    depths: Array,
    noise_std: float | None,
    prior_std: float | None,
    prior_length: float | None,
) -> Array:
    if noise_std is None or prior_std is None:
        raise ValueError(
            "The posterior variance needs both noise_std, in Pa, and prior_std, in "
            "1/m; pass both, or leave out them and prior_length for the BLUE."
        )
    scale = checks.positive("prior_std", prior_std)
    scale /= checks.positive("noise_std", noise_std)
    if prior_length is None:
        return scale * np.eye(depths.size)
    prior_length = checks.positive("prior_length", prior_length)
    K = linalg.toeplitz(correlation(depths, prior_length))
    variances, directions = np.linalg.eigh(K)
    kept = variances > _NO_VARIANCE * variances[-1]
    return scale * directions[:, kept] * np.sqrt(variances[kept])


def _no_sound(model: ForwardModel, subject: str) -> str:
    times = model.travel_time
    end = model.t0 + model.grid.n_samples * model.grid.dt
    return (
        f"{subject}, no sound reaches the record, which runs from {si(model.t0, 's')} "
        f"to {si(end, 's')}: sound needs {si(times.min(), 's')} to "
        f"{si(times.max(), 's')} from the sample to the sensor, and any delay in i or "
        "in the response adds to that. Check standoff (it is in m) and t0, or raise "
        "n_samples."
    )


def design_cost(
    model: ForwardModel,
    i: ArrayLike,
    *,
    cells_per_layer: int | None = None,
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
    cells_per_layer : int, optional
        Treat this many neighbouring cells as one unknown. Cells that are left over
        join the last layer, since a thinner one would dominate the cost. The default
        is 1 for the paper's scheme, and with a prior. Otherwise it is the fewest
        cells that the sensor resolves: half a wavelength at the top of the band that
        it and the loss leave. Thinner cells would have a cost that measures little but
        their being too thin. To compare the costs of two models, give both one value.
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
    samples = checks.array("i", i)
    if not samples.any():
        raise ValueError("i is all zero; pass a modulation that gives some light.")
    check_laser(model, i)
    return criterion.cost(samples)
