"""A record without the constant stretches that were added at its ends."""

from dataclasses import replace

from ..core import ForwardModel
from ..core.checks import Array
from ..estimation.digitizer import recorded
from .measurement import MeasurementModel
from .response_model import ResponseModel
from .traces.trace import Trace


def without_padding(model: ForwardModel, y: Array) -> tuple[ForwardModel, slice]:
    """The model for the measured samples of y, and those samples."""
    samples = recorded(y)
    return cut(model, samples), samples


def measured_part(trace: Trace) -> Trace:
    """The samples of a trace that were measured, at their own times."""
    samples = recorded(trace.values)
    t0 = trace.t0 + samples.start * trace.dt
    return replace(trace, values=trace.values[..., samples], t0=t0)


def cut(model: ForwardModel, samples: slice) -> ForwardModel:
    """The model for these samples of its record, the rest of which is padding."""
    size = samples.stop - samples.start
    if size == model.grid.n_samples:
        return model
    grid = replace(model.grid, n_samples=size)
    if isinstance(model, MeasurementModel):
        t0 = model.t0 + samples.start * grid.dt
        return replace(model, grid=grid, t0=t0)
    if isinstance(model, ResponseModel):
        return _cut_response(model, samples)
    if samples.start:
        raise ValueError(
            f"The first {samples.start} samples are constant, so they were not "
            "measured, and the paper's Model cannot leave them out; use "
            "Model.for_measurement."
        )
    return replace(model, grid=grid)


def _cut_response(model: ResponseModel, samples: slice) -> ResponseModel:
    if model.G[: samples.start].any():
        raise ValueError(
            f"The first {samples.start} samples are constant, so they were not "
            "measured, but G has sound there; convolve G with i, keep the rows that "
            "were measured, and pass i = [1]."
        )
    G = model.G[samples]
    return replace(model, grid=replace(model.grid, n_samples=len(G)), G=G)
