"""What the models of real experiments share: cells with a thickness, and no state."""

from functools import singledispatch
from typing import TYPE_CHECKING, NoReturn, cast

import numpy as np

from ..core import ForwardModel, Model
from ..core.checks import Array
from ..estimation.model_errors import errors_of
from .beam import Beam
from .errors import MeasurementErrors

_NO_STATE = (
    "state_space, analyze and process noise describe the paper's scheme only, and a "
    "model from Model.for_measurement or Model.from_response has no finite state; "
    "build pa.Model(medium, grid, fluence) for them."
)


class _NoState(ValueError, AttributeError):
    """A request for the state of a model that has none."""


@Model.register  # callers know every model by the one name
class CellModel(ForwardModel):
    """Cell n reaches from n dz to (n + 1) dz, and its deposit is even within it."""

    conserves_light = True
    default_method = "hierarchical"
    #: The light's profile. None is a plane wave, or a profile that is part of G.
    beam = cast("Beam | None", None)

    @property
    def depth(self) -> Array:
        """The centre of each cell below the lit face, in m."""
        return super().depth + self.grid.dz / 2

    if not TYPE_CHECKING:  # or a type checker would take any name for an attribute

        def __getattr__(self, name: str) -> NoReturn:
            if name in ("n_nodes", "matrices", "matrix_as_printed", "state_space"):
                raise _NoState(_NO_STATE)
            raise AttributeError(f"A measurement model has no attribute {name!r}.")

    def _process_noise(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        raise _NoState(_NO_STATE)


@errors_of.register
def _(model: CellModel) -> MeasurementErrors:
    return MeasurementErrors(model, has_edge_wave=model.beam is not None)


@singledispatch
def with_cells(model: ForwardModel, n_cells: int) -> ForwardModel:
    """The same sample in so many cells, unless the cells are part of the model."""
    return model
