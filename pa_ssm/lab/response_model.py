"""A forward model of the user's own, given by its impulse response."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import fftconvolve

from ..core import Grid, Medium, checks, memory
from ..core.checks import Array
from ..design.terms import terms_of
from .cell_model import CellModel
from .design_terms import SensorTerms

# Of G's peak. A fainter column is within ten times a measurement's noise floor, or is
# the noise of a measured G, so its cell counts as outside the record.
_SILENT = 1e-3


@dataclass(frozen=True, eq=False)
class _StoredMatrix:
    """H with the methods of a `Response`."""

    H: Array

    def matrix(self) -> Array:
        return self.H.copy()

    def apply(self, d: Array) -> Array:
        return d @ self.H.T

    def apply_transposed(self, y: Array) -> Array:
        return self.H.T @ y


@dataclass(frozen=True, eq=False)
class ResponseModel(CellModel):
    """What `Model.from_response` returns."""

    G: Array = field(repr=False)
    uses_fluence = False

    @cached_property
    def travel_time(self) -> Array:
        """When each cell's response first reaches half of its peak, in s."""
        size = np.abs(self.G)
        peak = size.max(axis=0)
        rises = np.argmax(size >= peak / 2, axis=0)
        return np.where(peak > _SILENT * peak.max(), rises, len(size)) * self.grid.dt

    def _response(self, i: Array, floats_per_sample: int) -> _StoredMatrix:
        floats = 10 * self.G.size + len(self.G) * floats_per_sample
        memory.require(f"G of shape {self.G.shape}", floats, "use a smaller G or batch")
        H = fftconvolve(self.G, i[:, None], axes=0)[: len(self.G)]
        return _StoredMatrix(H)


terms_of.register(ResponseModel, SensorTerms)


def from_response(G: ArrayLike, dt: float, dz: float) -> ResponseModel:
    """A model for any linear sensor and sample, from its impulse response.

    H is the convolution of G with the modulation i. The light is conserved, and the
    trace is weighted, as in `Model.for_measurement`. G holds all the acoustics and the
    fluence, so the model's ``medium`` and ``fluence`` are only nominal.

    Parameters
    ----------
    G : array_like, shape (n_samples, n_cells)
        G[k, n] is the signal at sample k, after i = [1], for a deposit of 1/m in the
        cell from n dz to (n + 1) dz.
    dt : float
        Time between samples, in s.
    dz : float
        The cells' thickness, in m.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> model = pa.Model.from_response([[1, 0], [0, 1], [0, 0]], dt=1e-9, dz=1.5e-6)
    >>> abs(model.matrix([2, 1])).round(6).tolist()
    [[2.0, 0.0], [1.0, 2.0], [0.0, 1.0]]
    """
    G = checks.array("G", G, batch=True).copy()
    if G.ndim != 2 or not checks.moderate("G", G.ravel()).any():
        raise ValueError(
            f"G has shape {G.shape}; pass a matrix that is not all zero, with a row "
            "for each sample and a column for each cell."
        )
    grid = Grid(dz, dt, n_cells=G.shape[1], n_samples=len(G))
    nominal = Medium(sound_speed=grid.dz / grid.dt, relaxation_time=0.0)
    return ResponseModel(nominal, grid, fluence=1.0, G=G)
