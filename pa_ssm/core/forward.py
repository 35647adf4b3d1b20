"""The linear model y = H d + w (Section 4, Equation 53).

A model says how its sound travels, and gets H, the traces and the light from here. Read
`deposit`, `absorption`, `matrix` and `simulate`; `Model` is the paper's model.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from . import checks, memory, messages, propagation
from .checks import Array, Flags, Seed
from .grid import Grid
from .light import Light
from .medium import Medium
from .messages import si
from .propagation import Contour

_SPENT = (
    "d uses up all the light there, so mu is NaN from that depth on. Check the gain "
    "and the fluence"
)
_BRIGHTENED = (
    "d is so negative that the light would have grown several times, so mu means "
    "nothing from that depth on. Check the polarity"
)


class LinearMap(Protocol):
    """H for one modulation, in a form that need not store the matrix."""

    def matrix(self) -> Array:
        """H, of shape (n_samples, n_cells)."""

    def apply(self, d: Array) -> Array:
        """H d, for d along the last axis."""

    def apply_transposed(self, y: Array) -> Array:
        """H^T y, for one record."""


@dataclass(frozen=True, eq=False)
class ForwardModel(ABC):
    """A linear map from the deposit d to the record y, and the light that gives d."""

    medium: Medium
    grid: Grid
    fluence: float

    #: Whether a cell takes up exactly the light that the beam loses in it.
    conserves_light: ClassVar[bool]
    #: Whether it has a finite state, on which process noise can act.
    has_state: ClassVar[bool] = False
    #: Whether H is computed from `fluence`.
    uses_fluence: ClassVar[bool] = True
    #: When the record begins, in s, counted from i[0].
    t0 = 0.0
    #: The sensor's impulse response.
    response = cast("tuple[float, ...]", (1.0,))
    #: The method that `reconstruct` uses unless it is told another.
    default_method: ClassVar[str] = "smooth"

    def __post_init__(self) -> None:
        checks.instance("medium", self.medium, Medium)
        checks.instance("grid", self.grid, Grid)
        checks.fields(self, checks.positive, "fluence")

    @property
    @abstractmethod
    def travel_time(self) -> Array:
        """How long sound takes from each unknown to the sensor, in s."""

    @abstractmethod
    def _response(self, i: Array, floats_per_sample: int) -> LinearMap:
        """H for the light ``i``, if memory allows for the caller's floats as well."""

    @abstractmethod
    def _process_noise(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """What unit noise on the state adds to the record."""

    @property
    def depth(self) -> Array:
        """Where each unknown sits below the lit face, in m."""
        memory.require("The depth axis", 2 * self.grid.n_cells, "use fewer cells")
        return np.arange(self.grid.n_cells, dtype=float) * self.grid.dz

    @property
    def time(self) -> Array:
        """When each sample of the record is taken, counted from i[0], in s."""
        return self.t0 + self.grid.time

    @property
    def light(self) -> Light:
        """The rule by which the cells take up light."""
        return Light(self.grid.dz, self.conserves_light)

    @property
    def cfl(self) -> float:
        """The CFL number c0 dt / dz, the cells that sound crosses in one step."""
        return self.medium.sound_speed * self.grid.dt / self.grid.dz

    def deposit(self, mu: ArrayLike) -> Array:
        """mu -> d: the absorption, weighted by the light that is left, in 1/m.

        d_n = mu_n exp(-dz (mu_0 + ... + mu_(n-1))), by Equations 7 to 9.
        """
        mu = checks.along_last_axis("mu", mu, self.grid.n_cells, "n_cells")
        remedy = "absorption cannot be negative, so clip it with np.maximum(mu, 0)"
        checks.refuse_where("mu", mu, mu < 0, remedy)
        return self.light.deposit(mu)

    def absorption(self, d: ArrayLike) -> Array:
        """d -> mu, the inverse of `deposit`, by the recursion of Equations 57 and 58.

        A d that uses up more light than there is has no mu. From the depth where that
        happens mu is NaN, and a `ReliabilityWarning` gives the depth. A warning also
        says where a negative d has made the light grow by more than a factor e.
        """
        d = checks.along_last_axis("d", d, self.grid.n_cells, "n_cells")
        mu = self.light.absorption(d)
        profiles = mu.reshape(-1, self.grid.n_cells)
        brightened = np.cumsum(profiles, axis=1) * self.grid.dz < -1
        spent = np.isnan(profiles) & ~brightened.any(axis=1, keepdims=True)
        self._warn_of_breakdown(spent, _SPENT)
        self._warn_of_breakdown(brightened, _BRIGHTENED)
        return mu

    def _warn_of_breakdown(self, cells: Flags, cause: str) -> None:
        """Name the first of the flagged cells, if any. Each row is a profile."""
        cell = int(np.argmax(cells.any(axis=0)))
        messages.report(
            np.asarray(cells.any(axis=1)),
            f"d -> mu breaks down from depth {si(self.depth[cell], 'm')} (cell "
            f"{cell}){{among}}: {cause}, or regularize more strongly.",
            "profiles",
        )

    def matrix(self, i: ArrayLike) -> Array:
        """H in y = H d, of shape (n_samples, n_cells), for the modulation ``i``.

        Column n is the trace of a deposit of 1/m in cell n (Equations 51 to 53). The
        entries are accurate to about 1e-12 of the largest.
        """
        i = self._checked_modulation(i)
        return self._response(i, floats_per_sample=self.grid.n_cells).matrix()

    def operator(self, i: ArrayLike) -> LinearOperator:
        """H as a SciPy ``LinearOperator``, which never stores the matrix."""
        i = self._checked_modulation(i)
        response = self._response(i, floats_per_sample=0)
        return LinearOperator(
            (self.grid.n_samples, self.grid.n_cells),
            matvec=lambda d: response.apply(checks.array("d", np.ravel(d))),
            matmat=lambda d: response.apply(checks.array("d", d.T, batch=True)).T,
            rmatvec=lambda y: response.apply_transposed(checks.array("y", np.ravel(y))),
            dtype=float,
        )

    def simulate(
        self,
        mu: ArrayLike,
        i: ArrayLike,
        noise_std: float = 0.0,
        process_noise_std: float = 0.0,
        rng: Seed = None,
    ) -> Array:
        """The pressure trace y at the sensor, in Pa: y = H d + w (Equation 53).

        Parameters
        ----------
        mu : array_like, shape (..., n_cells)
            Absorption, in 1/m. Each profile of a batch gets noise of its own.
        i : array_like
            The laser modulation, zero after its last sample.
        noise_std : float
            sigma_w, in Pa: white noise on every sample.
        process_noise_std : float
            sigma_q, in Pa: white noise on every node at every step. Only the paper's
            scheme has nodes.
        rng : int or numpy.random.Generator, optional
            Source of the noise.
        """
        sigma_w = checks.positive("noise_std", noise_std, or_zero=True)
        sigma_q = checks.positive("process_noise_std", process_noise_std, or_zero=True)
        rng = checks.generator(rng)
        d = self.deposit(mu)
        i = self._checked_modulation(i)
        n_profiles = d.size // self.grid.n_cells
        floats = propagation.WORKSPACE_PER_TRACE * n_profiles
        y = self._response(i, floats_per_sample=floats).apply(d)
        if sigma_w:
            y += sigma_w * rng.standard_normal(y.shape)
        if sigma_q:
            y += sigma_q * self._process_noise(y.shape, rng)
        return y

    @property
    def _longest_signal(self) -> int:
        """The samples from i[0] to the end of the record."""
        return self.grid.n_samples

    def _signal_length(self, length: int) -> int:
        if checks.count("length", length) > self._longest_signal:
            raise ValueError(
                f"length = {length} outlasts the record of n_samples = "
                f"{self.grid.n_samples}; shorten the modulation or lengthen the record."
            )
        return int(length)

    def _checked_modulation(self, i: ArrayLike) -> Array:
        i = checks.moderate("i", i)
        if i.size > self._longest_signal:
            raise ValueError(
                f"i has {i.size} samples, which outlast the record of n_samples = "
                f"{self.grid.n_samples}; lengthen the record, or cut i so that it "
                "starts when the laser fires, as pa.laser_from_photodiode does."
            )
        return i

    def _contour(
        self, floats_per_sample: int, before: int = 0, after: int = 0
    ) -> Contour:
        """The record's `Contour`, if there is memory to work on it."""
        m = self.grid.n_samples
        n = self.grid.n_cells
        floats = m * floats_per_sample + (before + m + after) * propagation.WORKSPACE
        remedy = "shorten the record, or use fewer cells or a smaller batch"
        memory.require(f"A model of {n} cells and {m} samples", floats, remedy)
        return Contour(m, before, after)
