"""A trace and its model, as problems of least squares at two levels of detail."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from scipy import fft, sparse

from ...core import ForwardModel, Medium
from ...core.checks import Array
from ...estimation.model_errors import errors_of
from ...estimation.record import Record
from ..beam import Beam
from ..cell_model import with_cells
from ..power_law import PowerLaw
from .misfit import Candidate, Misfit
from .search import search

_COARSE = 256  # cells in which the search for the best minimum is made
_LARGEST_MATRIX = 2e7  # entries; beyond, the cells stay coarser than sound's step


@dataclass(frozen=True, eq=False)
class LayerProblem:
    """What `fit_layers` minimizes, and the models that belong to its parameters.

    Traces are compared after the record has whitened them and, if the baseline is
    unknown, after the trace of a constant has been projected out.
    """

    record: Record
    unknown: frozenset[str]

    @property
    def given(self) -> ForwardModel:
        return self.record.model

    @property
    def y(self) -> Array:
        return self.record.traces[0]

    @property
    def signal(self) -> Array:
        """y, less the level of its first samples if the baseline is unknown."""
        return self.y - np.median(self.y[:30]) * ("baseline" in self.unknown)

    @property
    def depth(self) -> float:
        return self.given.grid.n_cells * self.given.grid.dz

    @cached_property
    def model(self) -> ForwardModel:
        """The model in cells that are as fine as the record can tell."""
        grid = self.given.grid
        steps = int(np.ceil(grid.n_cells / self.given.cfl * (1 - 1e-12)))
        affordable = max(int(_LARGEST_MATRIX / grid.n_samples), grid.n_cells)
        return with_cells(self.given, min(steps, affordable))

    @cached_property
    def unit(self) -> float:
        """The norm of the whitened y."""
        return float(np.linalg.norm(self.whitened(self.y))) or 1.0

    @cached_property
    def misfit(self) -> Misfit:
        """The problem in full detail."""
        y, n = self.whitened(self.y) / self.unit, self._slices.shape[1]
        return Misfit(self._sound, y, n, self.model.conserves_light, self.unknown)

    def _sound(self, d: Array, nuisance: Array) -> Array:
        return self.whitened(self.pressure(d, nuisance)) / self.unit

    def pressure(self, d: Array, nuisance: Array) -> Array:
        """The trace of each row of d, which is in slices and in units of 1 / depth."""
        traces = (self._H(*nuisance[:2]) @ (self._slices @ d.T)).T / self.depth
        return _blurred(traces, nuisance[2])

    def fitted(self, at: Candidate) -> Array:
        """The trace of a stack in the unit of y, without a baseline."""
        return at.scale * self.pressure(self.misfit.deposit(at)[None], at.x[-3:])[0]

    def shifts(self, at: Candidate) -> Array:
        """A factor of the covariance of the model's and the photodiode's errors."""
        model = adjusted(self.model, *at.x[-3:-1])
        rows = self.record.whiten(errors_of(model).trace_errors(self.fitted(at)))
        if getattr(self.record.laser, "noise", None) is not None:
            d = at.scale * self._slices @ self.misfit.deposit(at) / self.depth
            laser = replace(self.record, model=model).laser_errors(d[None])[0]
            rows = np.vstack([rows, _blurred(laser, at.x[-1]) / np.sqrt(len(laser))])
        return self._levelled(rows) / self.unit

    def whitened(self, traces: Array) -> Array:
        return self._levelled(self.record.whiten(traces))

    def level(self, whitened: Array) -> Array:
        """The baseline that fits each whitened trace best, or 0 if it is known."""
        level = whitened @ self._constant / (self._constant @ self._constant)
        return level if "baseline" in self.unknown else np.zeros_like(level)

    def starts(self, n_layers: int, nuisance: Array) -> list[Candidate]:
        """The minima in coarse cells at these nuisance parameters, best first."""
        self._H(*nuisance[:2])  # so that an oversize job is refused at once
        coarse = with_cells(self.given, min(self.model.grid.n_cells, _COARSE))
        H = adjusted(coarse, *nuisance[:2]).matrix(self.record.i).T
        H = self.whitened(_blurred(H / self.depth, nuisance[2]))
        y = self.whitened(self.y)
        # What is finer than a cell could not be fitted, and would mislead the search.
        smoothing = self.smoothing if coarse.grid != self.model.grid else 0.0
        H, y = (_blurred(each, smoothing) / self.unit for each in (H, y))
        found = search(H.T, y, n_layers, coarse.conserves_light, self.unknown)
        return [replace(c, x=np.r_[c.x[:-3], nuisance]) for c in found]

    def polish(self, start: Candidate) -> Candidate:
        """The minimum in full detail near one in coarse cells, for the same beam."""
        misfit = self.misfit.with_fixed_beam
        if self.smoothing > 1:
            blur = partial(_blurred, variance=self.smoothing)
            smooth = replace(misfit, sound=lambda *a: blur(self._sound(*a)))
            smooth = replace(smooth, y=blur(misfit.y))
            start = smooth.descend(start, 1e-3)
        return misfit.descend(start, 1e-6)

    @property
    def smoothing(self) -> float:
        """The variance, in samples², of a blur of half a coarse cell."""
        return (self.given.grid.n_cells / self.given.cfl / _COARSE / 2) ** 2

    @cached_property
    def _H(self) -> Callable[..., Any]:
        """H for a beam and a loss: an operator if they keep changing, else a matrix."""

        @lru_cache(3)
        def build(beam: float, loss: float) -> Any:
            model = adjusted(self.model, beam, loss)
            changing = self.unknown & {"beam", "attenuation"}
            return (model.operator if changing else model.matrix)(self.record.i)

        return build

    @cached_property
    def _constant(self) -> Array:
        return self.record.whiten(np.ones(self.y.size))

    def _levelled(self, whitened: Array) -> Array:
        return whitened - np.multiply.outer(self.level(whitened), self._constant)

    @cached_property
    def _slices(self) -> sparse.csr_array:
        return errors_of(self.model).subcells()


def adjusted(model: Any, beam: float, loss: float) -> ForwardModel:
    """The model that the first two nuisance parameters stand for."""
    if beam:
        top, edge = np.exp(beam) * np.array([model.beam.top, model.beam.edge])
        model = replace(model, beam=Beam(top, edge))
    return replace(model, medium=scaled(model.medium, 1 + loss)) if loss else model


@dataclass(frozen=True, kw_only=True)
class ScaledLoss(Medium):
    """The ``original`` with k - s / c0 multiplied by ``scale``.

    That part of the wavenumber holds the attenuation and the dispersion. The
    Kramers-Kronig relations are linear, so they still hold if both are scaled alike.
    """

    original: Medium
    scale: float

    def wavenumber(self, s: Any) -> Array:
        """As `Medium.wavenumber`."""
        k, lossless = self.original.wavenumber(s), np.asarray(s) / self.sound_speed
        return lossless + self.scale * (k - lossless)


def scaled(medium: Medium, scale: float) -> Medium:
    """Stokes' law and a power law keep their kind, so that their loss can be read."""
    if medium._obeys_stokes:
        return replace(medium, relaxation_time=scale * medium.relaxation_time)
    if type(medium) is PowerLaw:
        return replace(medium, db_per_cm=scale * medium.db_per_cm)
    shared = {field.name: getattr(medium, field.name) for field in fields(Medium)}
    return ScaledLoss(**shared, original=medium, scale=scale)


def _blurred(traces: Array, variance: float) -> Array:
    """Convolve with a Gaussian. The record is taken to continue as its mirror image."""
    if not variance:
        return traces
    omega = np.pi * np.arange(traces.shape[-1]) / traces.shape[-1]
    return fft.idct(fft.dct(traces) * np.exp(-variance * omega**2 / 2))
