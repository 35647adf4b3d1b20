"""What absorbs outside the region that the user asked for.

Skin and gels have no bottom, so sound from below the region is part of their trace. We
fit some more cells, and report only the region. Below those cells the deposit is a
spline with any coefficients. An uncertain delay adds cells above the region too.
"""

import math
from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from ..core import ForwardModel
from ..core.checks import Array
from . import gate

#: Cells below the region, as a share of its own. The work grows with the cube of the
#: cells, and 1.25³ is about 2.
_SHARE_BELOW = 0.25
#: The fewest such cells. A small problem is quick even with these.
_FEWEST_BELOW = 48
#: Each knot of the spline is so many times as far from the region as the one before.
#: A cubic spline then follows any exponential decay to 1e-5 of its height.
_KNOT_RATIO = 1.2
_DEGREE = 3


@singledispatch
def with_margins(model: ForwardModel, above: int, below: int) -> ForwardModel | None:
    """The model with more cells at both ends, or None if the sample ends there.

    Sound from the old cells arrives when it did before. A kind of model whose sample
    may go on registers its own function here.
    """
    return None


@dataclass(frozen=True)
class Extent:
    """The model that is fitted, and which of its cells are the user's region."""

    model: ForwardModel
    region: slice
    #: Whether sound from below even its last cell reaches the record.
    goes_on: bool = False

    @property
    def cells_below(self) -> int:
        """How many cells were added below the region."""
        return self.model.grid.n_cells - self.region.stop


def closed(model: ForwardModel) -> Extent:
    """The extent of a sample that absorbs only within the region."""
    return Extent(model, slice(0, model.grid.n_cells))


def widened(model: ForwardModel, i: Array, measured: slice, early: float) -> Extent:
    """The extent for a record of which these samples were measured.

    The first sound may come ``early`` seconds before the model has it.
    """
    gate.within_record(model, i, measured)  # which refuses a record with no sound
    n = model.grid.n_cells
    above = math.ceil(early * model.medium.sound_speed / model.grid.dz)
    above = min(above, max(n, _FEWEST_BELOW))
    onset = gate.above(gate.filtered_light(model, i), gate.FAINT)[0]
    samples_left = measured.stop - gate.arrival_samples(model)[-1] - onset
    reached = max(math.ceil(samples_left * model.cfl), 0)
    below = min(reached, max(round(_SHARE_BELOW * n), _FEWEST_BELOW))
    wider = with_margins(model, above, below)
    if wider is None:
        return closed(model)
    return Extent(wider, slice(above, above + n), goes_on=reached > below)


def last_useful_sample(extent: Extent, H: Array) -> int:
    """The sample after which the record holds only sound from below all the cells."""
    end_of_region = gate.above(H[:, extent.region.stop - 1], gate.FAINT)[-1]
    peak_of_last_cell = np.argmax(np.abs(H[:, -1]))
    return int(max(end_of_region, peak_of_last_cell))


def deeper_traces(extent: Extent, H: Array) -> Array:
    """Columns that span the traces of a smooth deposit below all the cells.

    The sound of a deeper sheet is that of the last cell, delayed. What the longer way
    does to its size is left to the spline.
    """
    from scipy.interpolate import BSpline  # these two are slow to import
    from scipy.signal import fftconvolve

    n_samples = len(H)
    samples_per_cell = 1 / extent.model.cfl
    delays = np.arange(math.ceil(samples_per_cell / 2 + 1e-6), n_samples + _DEGREE)
    distance = extent.cells_below * samples_per_cell + delays  # from the region
    count = math.ceil(math.log(distance[-1] / distance[0], _KNOT_RATIO))
    knots = distance[0] * _KNOT_RATIO ** np.arange(count + 2)
    knots = np.pad(knots, _DEGREE, "edge")
    splines = BSpline.design_matrix(distance, knots, _DEGREE).toarray()
    splines = np.pad(splines, [(delays[0], 0), (0, 0)])
    return fftconvolve(splines, H[:, -1:], axes=0)[:n_samples]
