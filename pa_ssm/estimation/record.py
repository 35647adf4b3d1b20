"""A batch of traces with all that is known of their errors, made ready for a fit."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ..core import ForwardModel, checks
from ..core.checks import Array, Flags
from ..numerics.reduction import Reduced, reduce
from . import digitizer, gate
from .extent import Extent, closed, deeper_traces, last_useful_sample
from .laser import laser_noise
from .model_errors import errors_of
from .noise import Noise, learn

#: How many errors of a measured modulation stand for all of them.
LASER_DRAWS = 16
#: A combination of traces that is so much weaker than the strongest is not there.
_ABSENT = 1e-7


@dataclass(frozen=True, eq=False)
class Record:
    """Traces of shape (batch, samples), in Pa, and the model that explains them."""

    extent: Extent
    traces: Array
    laser: ArrayLike  # as the caller gave it
    i: Array
    #: The samples that are not padding.
    measured: slice
    #: The cells whose sound arrives during those samples.
    in_record: Flags
    noise: Noise | None

    @classmethod
    def of(
        cls,
        model: ForwardModel,
        traces: Array,
        laser: ArrayLike,
        noise: ArrayLike | None,
    ) -> Self:
        """The record of a sample within the model's cells, with no padding."""
        return cls.within(closed(model), traces, laser, noise, slice(None))

    @classmethod
    def within(
        cls,
        extent: Extent,
        traces: Array,
        laser: ArrayLike,
        noise: ArrayLike | None,
        measured: slice,
    ) -> Self:
        """Check the modulation, and learn the colour of the noise."""
        i = checks.array("i", laser)
        in_record = gate.within_record(extent.model, i, measured)
        colour = learn(extent.model, traces, i, noise, measured)
        return cls(extent, traces, laser, i, measured, in_record, colour)

    @property
    def model(self) -> ForwardModel:
        """The model that is fitted."""
        return self.extent.model

    @cached_property
    def H(self) -> Array:
        """The model's matrix."""
        return self.model.matrix(self.i)

    @cached_property
    def used(self) -> slice:
        """The samples that are fitted: those that are measured, and tell of a cell."""
        if not self.extent.goes_on:
            return self.measured
        start, stop, _ = self.measured.indices(self.model.grid.n_samples)
        return slice(start, min(stop, last_useful_sample(self.extent, self.H) + 1))

    @cached_property
    def rounding(self) -> Array:
        """The digitizer's error in each trace, as white noise in Pa."""
        return digitizer.rounding_noise(self.traces[:, self.measured])

    @cached_property
    def model_error(self) -> Array:
        """The model's own error in each whitened trace, as white noise in Pa."""
        # It is as sharp as the pulse allows, and whitening may magnify it.
        pulse = np.pad(self.i / np.abs(self.i).max(), (1, 51))
        sharp = np.diff(pulse)
        magnified = np.linalg.norm(self._decorrelate(sharp)) / np.linalg.norm(sharp)
        floor = errors_of(self.model).noise_floor(self.i, self.traces)
        return floor * max(magnified, 1)

    @cached_property
    def problem(self) -> Reduced:
        """The whitened least squares problem."""
        noise_floor = np.maximum(self.model_error, self.rounding)
        traces = self.traces[:, self.used]
        problem = reduce(self.H[self.used], traces, noise_floor, self._weigh)
        n_samples = problem.n_samples - self._deeper_whitened.shape[1]
        problem = replace(problem, n_samples=n_samples)
        if not self.blank.any():
            return problem
        # Only the prior keeps cells outside the record from explaining noise with a
        # huge d, so it must be physical: sum(d) dz <= 1 bounds the rms of d >= 0.
        grid = self.model.grid
        return replace(problem, largest=1 / (grid.dz * np.sqrt(grid.n_cells)))

    @property
    def noise_in_words(self) -> str:
        """The colour of the noise, as a description gives it."""
        if self.noise is None or self.noise.white:
            return "white"
        return f"autoregressive of order {len(self.noise.reflections)}"

    @property
    def blank(self) -> Flags:
        """The cells that the result sets to zero."""
        return errors_of(self.model).blank(self.in_record)

    def residual(self, d: Array) -> Array:
        """What each d, and the deposit below the cells, leave of its trace, in Pa."""
        residual = np.zeros_like(self.traces)
        left = self.traces - d @ self.H.T
        residual[:, self.measured] = left[:, self.measured]
        if self.extent.goes_on:
            for samples in self.used, slice(self.used.stop, self.measured.stop):
                basis = _orthonormal(self._deeper[samples])
                residual[:, samples] -= left[:, samples] @ basis @ basis.T
        return residual

    def whiten(self, x: Array) -> Array:
        """The samples of x that are fitted, weighted so that their error is white."""
        return self._weigh(x[..., self.used])

    def laser_errors(self, d: Array) -> Array:
        """What the photodiode's noise may have done to each whitened trace, in Pa.

        The shape is (batch, draws, samples), with no draws if i is exact.
        """
        noise = laser_noise(self.laser)
        if noise is None:
            return np.empty((len(d), 0, len(self.H[self.used])))
        changes = noise.draw((LASER_DRAWS, self.i.size), 0) * (self.i != 0)
        # The energy was measured apart, so the sum of i is right.
        changes -= changes.sum(axis=1, keepdims=True) * self.i / self.i.sum()
        few = len(d) < self.model.grid.n_cells / 4
        matrix_for = self.model.operator if few else self.model.matrix
        errors = [self.whiten((matrix_for(change) @ d.T).T) for change in changes]
        return np.stack(errors, axis=1)

    def through_fit(self, errors: Array, fits: Iterable[Array]) -> Array:
        """A factor of the covariance that `laser_errors` give each d, in 1/m.

        ``fits`` holds a factor of each estimate's covariance, for noise of variance 1.
        """
        whitened = self.whiten(self.H.T) / self.problem.matrix_unit**2
        changes = [
            L @ (L.T @ (whitened @ e.T)) for L, e in zip(fits, errors, strict=True)
        ]
        return np.array(changes) / np.sqrt(LASER_DRAWS)

    def _weigh(self, x: Array) -> Array:
        """Decorrelate the noise, and take out what the baseline or depth may explain.

        A measured trace has had its baseline subtracted, and the error of that is
        common to all samples. We take it for the mean of only a few samples of noise.
        """
        x = self._without_deeper(self._decorrelate(x))
        offset = self._decorrelate(np.ones(x.shape[-1]))
        whole = np.linalg.norm(offset)
        offset = self._without_deeper(offset)
        # The baseline's error along the offset, as a multiple of the noise's variance
        excess = offset.size / errors_of(self.model).baseline_samples
        excess *= (np.linalg.norm(offset) / whole) ** 2
        offset /= np.linalg.norm(offset)
        kept = 1 / np.sqrt(1 + excess)
        return x - (1 - kept) * (x @ offset)[..., None] * offset

    def _decorrelate(self, x: Array) -> Array:
        if self.noise is None or self.noise.white:
            return x
        return self.noise.whiten(x) * self.noise.std

    def _without_deeper(self, x: Array) -> Array:
        if not self.extent.goes_on:
            return x
        return x - x @ self._deeper_whitened @ self._deeper_whitened.T

    @cached_property
    def _deeper(self) -> Array:
        traces = deeper_traces(self.extent, self.H)
        return traces / np.abs(traces).max()

    @cached_property
    def _deeper_whitened(self) -> Array:
        if not self.extent.goes_on:
            return np.empty((0, 0))
        return _orthonormal(self._decorrelate(self._deeper[self.used].T).T)


def _orthonormal(columns: Array) -> Array:
    """An orthonormal basis of columns whose entries are of order 1 at most."""
    u, s, _ = linalg.svd(columns, full_matrices=False)
    return u[:, s > _ABSENT]
