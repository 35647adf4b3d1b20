"""A measurement's sample, continued beyond its region."""

from dataclasses import replace

from ..estimation.extent import with_margins
from .measurement import MeasurementModel


@with_margins.register
def _(model: MeasurementModel, above: int, below: int) -> MeasurementModel | None:
    if not model.is_open:
        return None
    grid = replace(model.grid, n_cells=above + model.grid.n_cells + below)
    standoff = max(model.standoff - above * grid.dz, 0.0)
    wider = replace(model, grid=grid, standoff=standoff)
    if not above:
        return wider
    # A standoff that is too short, or of another liquid, leaves the old cells late.
    late = wider.travel_time[above] - model.travel_time[0]
    return replace(wider, t0=model.t0 + late)
