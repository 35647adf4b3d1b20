"""The time gate: which cells send their sound into the record."""

import numpy as np

from ..core import ForwardModel
from ..core.checks import Array, Flags
from ..core.messages import si

#: A signal has begun, or ended, where it passes this fraction of its peak.
FAINT = 1e-3


def within_record(model: ForwardModel, i: Array, used: slice = slice(None)) -> Flags:
    """Which cells send the strong part of the light's signal into the samples used."""
    if not i.any():
        raise ValueError("i is all zero, so no light makes sound; pass the modulation.")
    start, stop, _ = used.indices(model.grid.n_samples)
    arrival = arrival_samples(model)
    strong = above(filtered_light(model, i), 0.5)
    early = arrival + strong[-1] < start
    late = arrival + strong[0] > stop - 1
    if early.all():
        opening = si(model.t0 + start * model.grid.dt, "s")
        raise ValueError(
            f"t0 = {opening} opens the record after all sound has passed; "
            "start it earlier, or check the standoff and the depth."
        )
    if (early | late).all():
        raise ValueError(
            f"n_samples = {stop} ends the record before any sound "
            f"arrives, at sample {arrival.min() + strong[0]:.0f}; lengthen the record, "
            "or check the standoff, t0 and the delay of i."
        )
    return ~(early | late)


def arrival_samples(model: ForwardModel) -> Array:
    """The sample at which each cell's response to i[0] arrives."""
    return (model.travel_time - model.t0) / model.grid.dt


def filtered_light(model: ForwardModel, i: Array) -> Array:
    """The light, filtered by the sensor's response."""
    return np.convolve(i, model.response)


def above(values: Array, fraction: float) -> Array:
    """Where the magnitude reaches a fraction of its peak."""
    return np.flatnonzero(np.abs(values) >= fraction * np.abs(values).max())
