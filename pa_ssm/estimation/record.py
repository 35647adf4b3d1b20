"""A batch of traces with all that is known of their errors, made ready for a fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..core import ForwardModel, checks
from ..core.checks import Array
from ..numerics.reduction import Reduced, reduce
from . import digitizer, gate
from .model_errors import errors_of
from .noise import Noise, learn

#: How many errors of a measured modulation stand for all of them.
LASER_DRAWS = 16


@dataclass(frozen=True, eq=False)
class Record:
    """Traces of shape (batch, samples), in Pa, and the model that explains them."""

    model: ForwardModel
    traces: Array
    laser: Any  # as the caller gave it
    i: Array
    in_record: Array
    noise: Noise | None

    @classmethod
    def of(cls, model: ForwardModel, traces: Array, laser: Any, noise: Any) -> Self:
        """Check the modulation, and learn the colour of the noise."""
        i = checks.array("i", laser)
        in_record = gate.within_record(model, i)
        return cls(model, traces, laser, i, in_record, learn(model, traces, i, noise))

    @cached_property
    def H(self) -> Array:
        """The model's matrix."""
        return self.model.matrix(self.i)

    @cached_property
    def rounding(self) -> Array:
        """The digitizer's error in each trace, as white noise in Pa."""
        return digitizer.rounding_noise(self.traces)

    @cached_property
    def model_error(self) -> Array:
        """The model's own error in each whitened trace, as white noise in Pa."""
        # It is as sharp as the pulse allows, and whitening may magnify it.
        sharp = np.diff(np.pad(self.i / np.abs(self.i).max(), 1), append=np.zeros(50))
        magnified = np.linalg.norm(self._decorrelate(sharp)) / np.linalg.norm(sharp)
        return errors_of(self.model).noise_floor(self.i, self.traces) * max(
            magnified, 1
        )

    @cached_property
    def problem(self) -> Reduced:
        """The whitened least squares problem."""
        noise_floor = np.maximum(self.model_error, self.rounding)
        problem = reduce(self.H, self.traces, noise_floor, self.whiten)
        if not self.blank.any():
            return problem
        # Only the prior keeps cells outside the record from explaining noise with a
        # huge d, so it must be physical: sum(d) dz <= 1 bounds the rms of d >= 0.
        grid = self.model.grid
        return replace(problem, largest=1 / (grid.dz * np.sqrt(grid.n_cells)))

    @property
    def blank(self) -> Array:
        """The cells that the result sets to zero."""
        return errors_of(self.model).blank(self.in_record)

    def residual(self, d: Array) -> Array:
        """What each d leaves of its trace, in Pa."""
        return self.traces - d @ self.H.T

    def whiten(self, x: Array) -> Array:
        """The linear map that leaves the error of a trace white, at the same level.

        A measured trace has had its baseline subtracted, and the error of that is
        common to all samples. We take it for the mean of only a few samples of noise.
        """
        x = self._decorrelate(x)
        offset = self._decorrelate(np.ones(x.shape[-1]))
        offset /= np.linalg.norm(offset)
        kept = 1 / np.sqrt(1 + offset.size / errors_of(self.model).baseline_samples)
        return x - (1 - kept) * (x @ offset)[..., None] * offset

    def laser_errors(self, d: Array) -> Array:
        """What the photodiode's noise may have done to each whitened trace, in Pa.

        The shape is (batch, draws, samples), with no draws if i is exact.
        """
        noise = getattr(self.laser, "noise", None)
        errors = np.empty((len(d), 0 if noise is None else LASER_DRAWS, len(self.H)))
        if noise is not None:
            changes = noise.draw((LASER_DRAWS, self.i.size), 0) * (self.i != 0)
            # The energy was measured apart, so the sum of i is right.
            changes -= changes.sum(axis=1, keepdims=True) * self.i / self.i.sum()
            for k, change in enumerate(changes):
                few = len(d) < self.model.grid.n_cells / 4
                H = self.model.operator(change) if few else self.model.matrix(change)
                errors[:, k] = self.whiten((H @ d.T).T)
        return errors

    def through_fit(self, errors: Array, fits: list) -> Array:
        """A factor of the covariance that `laser_errors` give each d, in 1/m.

        ``fits`` holds the `Errors` of each.
        """
        batch, draws, _ = errors.shape
        factors = np.empty((batch, self.H.shape[1], draws))
        if draws:
            whitened = self.whiten(self.H.T) / self.problem.matrix_unit**2
            for k, own in enumerate(fits):
                factor = own.modes * own.stds
                factors[k] = factor @ (factor.T @ (whitened @ errors[k].T))
        return factors / np.sqrt(draws or 1)

    def _decorrelate(self, x: Array) -> Array:
        if self.noise is None or self.noise.white:
            return x
        return self.noise.whiten(x) * self.noise.std
