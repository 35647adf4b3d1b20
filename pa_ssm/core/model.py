"""The paper's forward model: finite differences with Dirichlet boundaries."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from . import checks, memory, propagation, scheme
from .checks import Array
from .forward import ForwardModel
from .messages import si
from .propagation import Response

if TYPE_CHECKING:
    from scipy.signal import StateSpace

    from ..lab import measurement, response_model


@dataclass(frozen=True)
class Model(ForwardModel):
    """The paper's scheme: a row of cells between two Dirichlet boundaries.

    It is the state space model of Section 2 (Equations 20 to 24), with the state x
    and the input u: x[k+1] = A x[k] + g u[k], and y[k] = c x[k] + w[k]. The sensor
    sits at the first unknown cell. For a measured trace, use `Model.for_measurement`.

    Parameters
    ----------
    medium : Medium
        The liquid.
    grid : Grid
        The unknown cells and the record.
    fluence : float
        chi, in W/m²: the irradiance at the surface while the modulation i is 1. A
        shot delivers ``fluence * sum(i) * dt`` joules per square metre.
    front_padding : int
        Empty cells between the front boundary and the sensor.
    back_padding : int or None
        Empty cells between the last unknown and the back boundary. None means that
        no echo from the back reaches the record; see `n_nodes`.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> medium = pa.Medium(sound_speed=1500.0, relaxation_time=77e-12)
    >>> grid = pa.Grid(dz=3e-6, dt=1e-9, n_cells=3, n_samples=40)
    >>> model = pa.Model(medium, grid, fluence=3e-2)
    >>> model.deposit([1e4, 1e4, 1e4]).round()
    array([10000.,  9704.,  9418.])
    >>> y = model.simulate([1e4, 1e4, 1e4], pa.pulse(20, 2.8))
    >>> y.shape, model.matrix(pa.pulse(20, 2.8)).shape
    ((40,), (40, 3))
    """

    front_padding: int = 0
    back_padding: int | None = None

    conserves_light: ClassVar[bool] = False
    has_state: ClassVar[bool] = True

    if TYPE_CHECKING:  # attached in pa_ssm/doors.py
        for_measurement = staticmethod(measurement.for_measurement)
        from_response = staticmethod(response_model.from_response)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.medium._obeys_stokes:
            raise ValueError(
                "medium has its own wavenumber, such as a power law, which no finite "
                "state holds; the paper's scheme knows only Stokes' relaxation time. "
                "Use Model.for_measurement, or Medium.from_attenuation."
            )
        checks.fields(self, checks.count, "front_padding", least=0)
        if self.back_padding is not None:
            checks.fields(self, checks.count, "back_padding", least=0)

    @property
    def travel_time(self) -> Array:
        """How long sound takes from each unknown to the sensor, in s."""
        return self.depth / self.medium.sound_speed

    @property
    def n_nodes(self) -> int:
        """Size N of the whole grid, padding included.

        With ``back_padding=None`` the grid ends so far away that the echo of
        the deepest cell, with the precursor that dispersion and viscosity send ahead
        of it, stays below 1e-10 of the trace until the record ends. It also
        stands where it puts no zero of a mode on the sensor.
        """
        without_back = self.front_padding + self.grid.n_cells
        if self.back_padding is not None:
            return without_back + self.back_padding

        # Distances in cells. A wave's front widens as the cube root of its path by the
        # grid's dispersion, and as the square root by viscosity. So many of each width
        # take it below 1e-10, and the 8 cells serve records too short for those laws.
        travelled = min(self.cfl, 1) * self.grid.n_samples
        dispersion = travelled ** (1 / 3)
        tau_in_steps = self.medium.relaxation_time / self.grid.dt
        viscosity = self.cfl * math.sqrt(tau_in_steps * self.grid.n_samples)
        farthest = travelled + 6 * dispersion + 10 * viscosity + 8
        # The deepest cell's echo crosses the padding twice, and the unknowns once.
        back = max(math.ceil((farthest - self.grid.n_cells) / 2), 0)
        n_nodes = without_back + back
        while math.gcd(self.front_padding + 1, n_nodes + 1) > 1:  # see `analyze`
            n_nodes += 1
        return n_nodes

    def matrices(self) -> scheme.Matrices:
        """D, M1 to M5 and A on the whole grid (Equations 3 to 19), as attributes."""
        return scheme.matrices(self.medium, self.grid, self.n_nodes)

    def state_space(self, mu: ArrayLike) -> StateSpace:
        """The system (A, g, c, 0) on the whole grid, with input u[k] = i[k] - i[k-1].

        The state is the pressure now, followed by the pressure one step ago
        (Equations 18 to 24).
        """
        from scipy.signal import StateSpace  # slow to import, and seldom needed

        matrices = self.matrices()
        d = self._on_nodes(self.deposit(checks.array("mu", mu)))
        b = scheme.source_factor(self.medium, self.grid, self.fluence) * d
        f = np.linalg.solve(matrices.M1, b)
        g = np.concatenate([f, np.zeros(self.n_nodes)])
        c = np.eye(1, 2 * self.n_nodes, self.front_padding)
        return StateSpace(matrices.A, g[:, None], c, 0, dt=self.grid.dt)

    def matrix_as_printed(self, i: ArrayLike) -> Array:
        """H by the paper's own formula, from the powers of A (Equations 46 to 52).

        H = -(beta chi / (Cp dt)) C M6 [I; 0] M1^-1. Each sample takes a product with
        the dense A, so this is for reading and for small grids. `matrix` gives the same
        H from the z-domain.

        Examples
        --------
        >>> import numpy as np
        >>> import pa_ssm as pa
        >>> ex = pa.paper.example1()
        >>> H = ex.model.matrix_as_printed(ex.pulse)
        >>> np.allclose(H, ex.model.matrix(ex.pulse), rtol=0, atol=1e-14)
        True
        """
        i = self._checked_modulation(i)
        self._require_stable()
        n_samples = self.grid.n_samples
        n_nodes = self.n_nodes
        floats = n_samples * (n_samples + 6 * n_nodes)
        memory.require("The printed formula for H", floats, "use matrix")
        matrices = self.matrices()

        # Row k is c' A^(k-1), and row 0 is zero (Equation 47). c picks the sensor.
        powers = np.zeros((n_samples, 2 * n_nodes))
        powers[1:2, self.front_padding] = 1
        for k in range(2, n_samples):
            powers[k] = powers[k - 1] @ matrices.A
        M6 = np.diff(powers, axis=0, prepend=0)  # Equation 48
        C = linalg.convolution_matrix(i, n_samples)[:n_samples]  # Equation 50
        factor = scheme.source_factor(self.medium, self.grid, self.fluence)
        # Equation 52, in which [I; 0] keeps the first half of the columns of M6.
        H = factor * C @ M6[:, :n_nodes] @ np.linalg.inv(matrices.M1)
        return H[:, self._unknowns]

    @property
    def _unknowns(self) -> slice:
        """The nodes of the unknown cells. The others are padding, where d is zero."""
        return slice(self.front_padding, self.front_padding + self.grid.n_cells)

    def _on_nodes(self, d: Array) -> Array:
        """d on the whole grid."""
        padded = np.zeros(self.n_nodes)
        padded[self._unknowns] = d
        return padded

    def _require_stable(self) -> None:
        """Refuse a time step beyond the limit of Theorem 3.4."""
        grid = self.grid
        limit = scheme.cfl_limit(self.n_nodes)
        if self.cfl >= limit:
            raise ValueError(
                f"dt = {si(grid.dt, 's')} is unstable for dz = {si(grid.dz, 'm')}: the "
                f"CFL number is {self.cfl:.7g} and must stay below {limit:.7g}; use "
                f"dt <= dz / sound_speed = {si(grid.dt / self.cfl, 's')}."
            )

    def _response(self, i: Array, floats_per_sample: int) -> Response:
        """The same H in the z-domain; `propagation` explains the steps."""
        contour = self._contour(floats_per_sample)
        self._require_stable()
        grid = self.grid
        back: int | None = self.n_nodes - self.front_padding - grid.n_cells
        # Above CFL number 1 only a finite grid is stable, so its wall has to stay.
        if self.back_padding is None and self.cfl <= 1:
            back = None
        r, green = propagation.free_space(self.medium, grid, contour.log_z)
        b = scheme.source_factor(self.medium, grid, self.fluence)
        u = contour.transform(i) * -np.expm1(-contour.log_z)  # u[k] = i[k] - i[k-1]
        waves = propagation.between_walls(
            r, b * green * u, grid.n_cells, self.front_padding, back
        )
        one_node_per_cell = sparse.eye_array(grid.n_cells, format="csr")
        first_light = int(np.argmax(i != 0))
        return Response(contour, r, waves, one_node_per_cell, silent=first_light + 1)

    def _process_noise(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        from scipy.signal import lfilter  # slow to import, and seldom needed

        # The modes are orthonormal, so white noise on the nodes is white on the modes.
        n = self.n_nodes
        angles = scheme.mode_angles(n)
        at_sensor = math.sqrt(2 / (n + 1)) * np.sin((self.front_padding + 1) * angles)
        m1, m2, m3 = scheme.mode_coefficients(self.medium, self.grid, n)
        y = np.zeros(shape)
        for m in range(n):
            # Mode m obeys m1 p[k+1] + m2 p[k] + m3 p[k-1] = m1 q[k].
            q = rng.standard_normal(shape)
            y += at_sensor[m] * lfilter([0, m1[m]], [m1[m], m2[m], m3[m]], q)
        return y
