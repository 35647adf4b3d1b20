"""The sampling of depth and time."""

from dataclasses import dataclass

import numpy as np

from . import checks, memory
from .checks import Array


@dataclass(frozen=True)
class Grid:
    """Equal steps in depth and in time, z_n = n dz and t_k = k dt (Section 2).

    Parameters
    ----------
    dz : float
        Width of a cell, Delta_z, in m.
    dt : float
        Time between samples, Delta_t, in s.
    n_cells : int
        Number of cells whose absorption is unknown.
    n_samples : int
        Length of the pressure record, N_y.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> pa.Grid(dz=3e-6, dt=1e-9, n_cells=20, n_samples=3).time * 1e9
    array([0., 1., 2.])
    """

    dz: float
    dt: float
    n_cells: int
    n_samples: int

    def __post_init__(self) -> None:
        checks.fields(self, checks.positive, "dz", "dt")
        checks.fields(self, checks.count, "n_cells", "n_samples")

    @property
    def time(self) -> Array:
        """The instants k dt of the record, in s."""
        memory.require("The time axis", 2 * self.n_samples, "use fewer samples")
        return np.arange(self.n_samples, dtype=float) * self.dt
