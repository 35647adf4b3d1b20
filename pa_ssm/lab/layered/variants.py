"""The models that differ from the caller's in the beam, the loss or the timing."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from ... import attenuation
from ...core import ForwardModel, Medium
from ...core.checks import Array
from ..beam import Beam
from ..measurement import MeasurementModel
from ..power_law import PowerLaw
from .misfit import WIDEST

_DOUBLINGS = 20  # of the loss at most, so that a guess may be ten million times too low


def beam_of(model: ForwardModel) -> Beam | None:
    """Only the model of a measurement can have a beam."""
    return model.beam if isinstance(model, MeasurementModel) else None


def as_trial(model: ForwardModel) -> ForwardModel:
    """The model, marked so that a variant of it is not refused for its refraction."""
    return replace(model, trial=True) if isinstance(model, MeasurementModel) else model


def adjusted(model: ForwardModel, beam: float, loss: float) -> ForwardModel:
    """The model that the first two fields of a `Nuisance` stand for."""
    if beam and isinstance(model, MeasurementModel) and model.beam is not None:
        factor = math.exp(beam)
        wider = Beam(factor * model.beam.top, factor * model.beam.edge)
        model = replace(model, beam=wider)
    if loss:
        model = replace(model, medium=scaled(model.medium, 1 + loss))
    return model


def most_loss(model: ForwardModel) -> float:
    """The factor on the loss at which it smears the sound over much of the record."""
    widest = WIDEST * model.grid.n_samples * model.grid.dt
    travel_time = float(model.travel_time.max())
    for factor in 10.0 * 2.0 ** np.arange(_DOUBLINGS + 1):
        blur = attenuation.blur(scaled(model.medium, factor), travel_time)
        if blur > min(widest, travel_time / 2):
            break
    return float(factor)


def retimed(model: MeasurementModel, delay: float, stretch: float) -> MeasurementModel:
    """The model with each speed 1 + stretch times as high, and its sound delayed.

    The delay, in s, is that of the sound from the region's nearer face. It goes into
    the standoff, so that an absorber that arrives at one time keeps its distance.
    """

    def faster(medium: Medium) -> Medium:
        return replace(medium, sound_speed=(1 + stretch) * medium.sound_speed)

    changed = replace(
        model,
        medium=faster(model.medium),
        coupling=model.coupling and faster(model.coupling),
        window=tuple((faster(medium), h) for medium, h in model.window),
    )
    lacking = arrival(model, 0) + delay - arrival(changed, 0)
    speed = changed.bath.sound_speed
    standoff = model.standoff + speed * lacking
    t0 = model.t0 - min(standoff, 0) / speed
    return replace(changed, standoff=max(standoff, 0), t0=t0)


def travel_time(model: ForwardModel, depths: Array) -> Array:
    """From these depths to the sensor, in s."""
    return np.interp(depths, model.depth, model.travel_time)


def arrival(model: ForwardModel, cells: float) -> float:
    """The travel time from so many cells behind the region's nearer face, in s."""
    crossing = model.grid.dz / model.medium.sound_speed
    return float(model.travel_time.min()) + (cells - 0.5) * crossing


@dataclass(frozen=True, kw_only=True)
class ScaledLoss(Medium):
    """The ``original`` with k - s / c0 multiplied by ``scale``.

    That part of the wavenumber holds the attenuation and the dispersion. The
    Kramers-Kronig relations are linear, so they still hold if both are scaled alike.
    """

    original: Medium
    scale: float

    def wavenumber(self, s: ArrayLike) -> Array:
        """As `Medium.wavenumber`."""
        lossless = np.asarray(s) / self.sound_speed
        return lossless + self.scale * (self.original.wavenumber(s) - lossless)


def scaled(medium: Medium, scale: float) -> Medium:
    """Stokes' law and a power law keep their kind, so that their loss can be read."""
    if medium._obeys_stokes:
        return replace(medium, relaxation_time=scale * medium.relaxation_time)
    if type(medium) is PowerLaw:
        return replace(medium, db_per_cm=scale * medium.db_per_cm)
    shared = {field.name: getattr(medium, field.name) for field in fields(Medium)}
    return ScaledLoss(**shared, original=medium, scale=scale)
