"""What is known of a model's own errors.

The paper makes and inverts its data with one scheme (Section 7.1), so its model has no
error. A model of a measurement overrides what it knows better; see `lab/errors.py`.
"""

from dataclasses import dataclass
from functools import singledispatch

import numpy as np
from scipy import sparse

from ..core import ForwardModel
from ..core.checks import Array, Flags


@dataclass(frozen=True)
class ModelErrors:
    """The errors of an exact model. Traces and profiles are the rows of an array."""

    model: ForwardModel

    #: The weighting: a trace's baseline errs as the mean of so many samples of noise.
    baseline_samples = np.inf
    #: The largest mu dz at which a profile holds, and at which a uniform layer does.
    thickest_cell = steepest_layer = np.inf
    #: The share of the light by which an opaque sample's d may exceed all of it.
    light_surplus = -np.inf

    def noise_floor(self, i: Array, traces: Array) -> Array:
        """The white noise, in Pa, that is as harmful as the model's error."""
        return np.zeros(len(traces))

    def scale_error(self, traces: Array) -> Array:
        """The relative error in the size of each noise-free trace."""
        return np.zeros(len(traces))

    def trace_errors(self, trace: Array) -> Array:
        """Rows with the shapes and the sizes of the errors in one noise-free trace."""
        return np.zeros((0, trace.size))

    def discretization_error(self, H: Array, d: Array, blank: Flags) -> Array:
        """The norm of the error that edges within the cells leave in each H d."""
        return np.zeros(len(d))

    def film_misfit(self, H: Array, d: Array) -> Array:
        """The norm of the misfit that films thinner than a cell leave in each H d."""
        return np.zeros(len(d))

    def subcells(self) -> sparse.csr_array:
        """The matrix that takes a deposit in thinner slices to the cells."""
        return sparse.eye_array(self.model.grid.n_cells, format="csr")

    def blank(self, within_record: Flags) -> Flags:
        """The cells that a result sets to zero, given those within the record."""
        return np.zeros_like(within_record)


@singledispatch
def errors_of(model: ForwardModel) -> ModelErrors:
    """The errors of a model. A kind of model that has some registers them here."""
    return ModelErrors(model)
