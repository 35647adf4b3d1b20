"""The likeliest causes of a misfit, from where in the record its residual lies."""

import numpy as np

from ..core import ForwardModel
from ..core.checks import Array
from ..core.messages import si
from . import gate
from .residuals import Residuals

_BEFORE = (
    "no later than the region's first sound. Check the standoff and t0, and that this "
    "channel holds the sensor and not the photodiode or the laser's pick-up."
)
_WITHIN = (
    "while the region's sound arrives. Check the sensor's response, and the width of "
    "the beam."
)
_AFTER = (
    "after the region's sound. Check the sensor's response, and look for an echo or "
    "the edge wave of a narrow beam."
)
_EVERYWHERE = (
    "The residual is more than noise all along the record. Look for interference or "
    "a drifting baseline, and if the noise is coloured, pass some as noise=."
)


def explain(
    model: ForwardModel, i: Array, residuals: Residuals, trace: int, start: int = 0
) -> str:
    """Two sentences about one residual, which begins at the sample ``start``."""
    if not residuals.in_time[trace]:
        return _EVERYWHERE
    loudest = start + np.argmax(np.abs(residuals.values[trace]))
    arrivals = gate.arrival_samples(model)
    strong = gate.above(gate.filtered_light(model, i), 0.5)
    end_of_first_peak = strong[np.argmax(np.diff(strong, append=np.inf) > 1)]
    place = _WITHIN
    if loudest <= arrivals.min() + end_of_first_peak:
        place = _BEFORE
    elif loudest > arrivals.max() + strong[-1]:
        place = _AFTER
    when = si(model.t0 + loudest * model.grid.dt, "s", 2)
    return f"The residual stands out near t = {when}, {place}"
