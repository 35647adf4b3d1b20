"""A trace and its model, as problems of least squares at two levels of detail."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator

from ...core import ForwardModel, memory
from ...core.checks import Array
from ...estimation import gate
from ...estimation.digitizer import ENOUGH_FOR_NOISE, white_noise
from ...estimation.extent import closed
from ...estimation.model_errors import errors_of
from ...estimation.record import Record
from ...estimation.setup_errors import SetupErrors
from ..cell_model import with_cells
from . import variants
from .misfit import NUISANCE, Candidate, Misfit, Nuisance
from .search import search

UNKNOWNS = ("gain", "baseline", *NUISANCE)
_COARSE = 256  # cells in which the search for the best minimum is made
_COPIES = 8  # of the coarse matrix, while it is blurred, whitened and factored
_TRACES = 300  # floats for each sample that the model's transforms take
_LARGEST_MATRIX = 2e7  # entries; beyond, the cells stay coarser than sound's step
_LOUDER = 100.0  # a ratio of powers that noise and a drift do not reach
_QUIETEST = 1e-4  # of the peak: the model's own error, in a trace without noise


def fine_model(model: ForwardModel) -> ForwardModel:
    """The model in cells that are as fine as the record can tell."""
    grid = model.grid
    steps = math.ceil(grid.n_cells / model.cfl * (1 - 1e-12))
    affordable = max(int(_LARGEST_MATRIX / grid.n_samples), grid.n_cells)
    return with_cells(model, min(steps, affordable))


def require_memory(model: ForwardModel) -> None:
    """Refuse a record that is too long to fit, before any work is done on it."""
    grid = fine_model(model).grid
    columns = grid.n_cells + _COPIES * min(grid.n_cells, _COARSE) + _TRACES
    memory.require(
        f"Fitting layers to {grid.n_samples} samples",
        grid.n_samples * columns,
        "keep only the samples that hold the region's sound, with t0 and n_samples",
    )


@dataclass(frozen=True, eq=False)
class LayerProblem:
    """What `fit_layers` minimizes, and the models that belong to its parameters.

    Traces are compared after the record has whitened them and, if the baseline is
    unknown, after the trace of a constant has been projected out.
    """

    record: Record
    unknown: frozenset[str]
    setup: SetupErrors
    #: The share of the model's depth that the caller's region takes.
    end: float = 1.0

    @property
    def given(self) -> ForwardModel:
        return self.record.model

    @property
    def y(self) -> Array:
        return self.record.traces[0]

    @property
    def signal(self) -> Array:
        """y, less the level of its first samples if the baseline is unknown."""
        if "baseline" not in self.unknown:
            return self.y
        return self.y - np.median(self.y[:ENOUGH_FOR_NOISE])

    @property
    def depth(self) -> float:
        return self.given.grid.n_cells * self.given.grid.dz

    @property
    def wakes_up(self) -> bool:
        """Whether y is quiet until the region's sound can arrive, and loud then."""
        n_early = max(int(gate.arrival_samples(self.given).min()), 0)
        if not ENOUGH_FOR_NOISE <= n_early < self.y.size:
            return False
        power = (self.y - np.median(self.y[:n_early])) ** 2
        return bool(power[n_early:].mean() > _LOUDER * power[:n_early].mean())

    @cached_property
    def model(self) -> ForwardModel:
        return fine_model(self.given)

    @cached_property
    def unit(self) -> float:
        """The norm of the whitened y."""
        return float(np.linalg.norm(self.whitened(self.y))) or 1.0

    @cached_property
    def misfit(self) -> Misfit:
        """The problem in full detail, with a first guess at the noise."""
        y = self.whitened(self.y) / self.unit
        fits_loss = "attenuation" in self.unknown
        return Misfit(
            self._sound,
            y,
            n_cells=self._slices.shape[1],
            conserving=self.model.conserves_light,
            unknown=self.unknown,
            anchor=self.anchor(max(white_noise(y), _QUIETEST * np.abs(y).max())),
            end=self.end,
            most_loss=variants.most_loss(self.given) if fits_loss else 1.0,
        )

    def anchor(self, noise_std: float) -> float:
        """`Misfit.anchor` for this much noise; 0 if the gain is exact, or unknown."""
        if "gain" in self.unknown or not self.setup.of_height:
            return 0.0
        return noise_std / self.setup.of_height

    def with_model(self, model: ForwardModel) -> "LayerProblem":
        """The same problem for another model, whose record may end earlier."""
        record = replace(
            self.record,
            extent=closed(model),
            traces=self.record.traces[:, : model.grid.n_samples],
            i=self.record.i[: model._longest_signal],
        )
        return replace(self, record=record)

    def pressure(self, d: Array, nuisance: Nuisance) -> Array:
        """The trace of each row of d, which is in slices and in units of 1 / depth."""
        H = self._H(nuisance.beam, nuisance.attenuation)
        traces = (H @ (self._slices @ d.T)).T / self.depth
        return _blurred(traces, nuisance.blur)

    def fitted(self, at: Candidate) -> Array:
        """The trace of a stack in the unit of y, without a baseline."""
        return at.scale * self.pressure(self.misfit.deposit(at)[None], at.nuisance)[0]

    def shifts(self, at: Candidate) -> Array:
        """A factor of the covariance of the trace's errors, other than its noise."""
        model = variants.adjusted(self.model, at.nuisance.beam, at.nuisance.attenuation)
        shapes = errors_of(model).trace_errors(self.fitted(at))
        rows = self.record.whiten(np.vstack([shapes, self._edge_wave_error(at)]))

        d = at.scale * self._slices @ self.misfit.deposit(at) / self.depth
        draws = self.with_model(model).record.laser_errors(d[None])[0]
        if len(draws):
            of_laser = _blurred(draws, at.nuisance.blur) / math.sqrt(len(draws))
            rows = np.vstack([rows, of_laser])
        return self._levelled(rows) / self.unit

    def whitened(self, traces: Array) -> Array:
        return self._levelled(self.record.whiten(traces))

    def level(self, whitened: Array) -> Array:
        """The baseline that fits each whitened trace best, or 0 if it is known."""
        level = whitened @ self._constant / (self._constant @ self._constant)
        return level if "baseline" in self.unknown else np.zeros_like(level)

    def starts(self, n_layers: int, nuisance: Nuisance) -> list[Candidate]:
        """The minima in coarse cells at these nuisance parameters, best first."""
        coarse = with_cells(self.given, min(self.model.grid.n_cells, _COARSE))
        model = variants.adjusted(coarse, nuisance.beam, nuisance.attenuation)
        H = model.matrix(self.record.i).T / self.depth
        H = self.whitened(_blurred(H, nuisance.blur)) / self.unit
        y = self.misfit.y
        if coarse.grid != self.model.grid:
            # What is finer than a cell cannot be fitted, and would mislead the search.
            H = _blurred(H, self._smoothing)
            y = _blurred(y, self._smoothing)
        found = search(H.T, y, n_layers, self.misfit)
        return [replace(c, x=Candidate.of(c.edges, c.mu, nuisance).x) for c in found]

    def polish(self, start: Candidate) -> Candidate:
        """The minimum in full detail near one in coarse cells, for the same beam."""

        def smooth_sound(d: Array, nuisance: Nuisance) -> Array:
            return _blurred(self._sound(d, nuisance), self._smoothing)

        misfit = self.misfit.with_fixed_beam
        if self._smoothing > 1:
            y = _blurred(misfit.y, self._smoothing)
            start = replace(misfit, sound=smooth_sound, y=y).descend(start, 1e-3)
        return misfit.descend(start, 1e-6)

    @property
    def _smoothing(self) -> float:
        """The variance, in samples², of a blur of half a coarse cell."""
        return (self.given.grid.n_cells / self.given.cfl / _COARSE / 2) ** 2

    def _sound(self, d: Array, nuisance: Nuisance) -> Array:
        return self.whitened(self.pressure(d, nuisance)) / self.unit

    def _edge_wave_error(self, at: Candidate) -> Array:
        """What the errors of the timing do to a beam's trace, as one row or none."""
        error = self.setup.of_beam(float(np.mean(self.given.travel_time)))
        if not error or variants.beam_of(self.given) is None:
            return np.zeros((0, self.y.size))
        wider = at.nuisance._replace(beam=at.nuisance.beam + min(error, 1))
        traces = at.scale * self.pressure(self.misfit.deposit(at)[None], wider)
        return traces - self.fitted(at)

    @cached_property
    def _H(self) -> Callable[[float, float], Array | LinearOperator]:
        """H for a beam and a loss: an operator if they keep changing, else a matrix."""

        @lru_cache(3)
        def build(beam: float, loss: float) -> Array | LinearOperator:
            model = variants.adjusted(self.model, beam, loss)
            if self.unknown & {"beam", "attenuation"}:
                return model.operator(self.record.i)
            return model.matrix(self.record.i)

        return build

    @cached_property
    def _constant(self) -> Array:
        return self.record.whiten(np.ones(self.y.size))

    def _levelled(self, whitened: Array) -> Array:
        return whitened - np.multiply.outer(self.level(whitened), self._constant)

    @cached_property
    def _slices(self) -> sparse.csr_array:
        return errors_of(self.model).subcells()


def _blurred(traces: Array, variance: float) -> Array:
    """Convolve with a Gaussian. The record is taken to continue as its mirror image."""
    if not variance:
        return traces
    omega = np.pi * np.arange(traces.shape[-1]) / traces.shape[-1]
    return fft.idct(fft.dct(traces) * np.exp(-variance * omega**2 / 2))
