"""The paper's forward model: finite differences with Dirichlet boundaries."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from . import checks, propagation, scheme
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
        back = self.back_padding
        if back is None:
            travelled = min(self.cfl, 1) * self.grid.n_samples
            tau_in_steps = self.medium.relaxation_time / self.grid.dt
            spread = self.cfl * math.sqrt(tau_in_steps * self.grid.n_samples)
            farthest = travelled + 6 * travelled ** (1 / 3) + 10 * spread + 8
            back = max(math.ceil((farthest - self.grid.n_cells) / 2), 0)
            sensor = self.front_padding
            while math.gcd(sensor + 1, sensor + self.grid.n_cells + back + 1) > 1:
                back += 1
        return self.front_padding + self.grid.n_cells + back

    def matrices(self) -> scheme.Matrices:
        """D, M1 to M5 and A on the whole grid (Equations 3 to 19), as attributes."""
        return scheme.matrices(self.medium, self.grid, self.n_nodes)

    def state_space(self, mu: ArrayLike) -> StateSpace:
        """The system (A, g, c, 0) on the whole grid, with input u[k] = i[k] - i[k-1].

        The state is the pressure now, followed by the pressure one step ago
        (Equations 18 to 24).
        """
        from scipy.signal import StateSpace  # slow to import, and seldom needed

        matrices, n, sensor = self.matrices(), self.n_nodes, self.front_padding
        d = np.zeros(n)
        d[sensor : sensor + self.grid.n_cells] = self.deposit(checks.array("mu", mu))
        b = scheme.source_factor(self.medium, self.grid, self.fluence) * d
        g = np.concatenate([np.linalg.solve(matrices.M1, b), np.zeros(n)])
        c = np.eye(1, 2 * n, sensor)
        return StateSpace(matrices.A, g[:, None], c, 0, dt=self.grid.dt)

    def _response(self, i: Array, floats_per_sample: int) -> Response:
        contour = self._contour(floats_per_sample)
        grid, limit = self.grid, scheme.cfl_limit(self.n_nodes)
        if self.cfl >= limit:
            raise ValueError(
                f"dt = {si(grid.dt, 's')} is unstable for dz = {si(grid.dz, 'm')}: the "
                f"CFL number is {self.cfl:.7g} and must stay below {limit:.7g}; use "
                f"dt <= dz / sound_speed = {si(grid.dt / self.cfl, 's')}."
            )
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
        cells = sparse.eye_array(grid.n_cells, format="csr")
        return Response(contour, r, waves, cells, silent=int(np.argmax(i != 0)) + 1)

    def _process_noise(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        from scipy.signal import lfilter  # slow to import, and seldom needed

        # The modes are orthonormal, so white noise on the nodes is white on the modes.
        n, y = self.n_nodes, np.zeros(shape)
        angles = scheme.mode_angles(n)
        at_sensor = math.sqrt(2 / (n + 1)) * np.sin((self.front_padding + 1) * angles)
        modes = zip(*scheme.mode_coefficients(self.medium, self.grid, n), strict=True)
        for weight, (m1, m2, m3) in zip(at_sensor, modes, strict=True):
            y += weight * lfilter([0, m1], [m1, m2, m3], rng.standard_normal(shape))
        return y
