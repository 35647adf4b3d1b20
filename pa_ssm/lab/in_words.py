"""A measurement's model as a methods section would state it."""

from ..core.messages import si
from ..estimation.description import medium_in_words, model_in_words
from . import slabs
from .measurement import MeasurementModel
from .response_model import ResponseModel


@model_in_words.register
def _(model: ResponseModel) -> str:
    return f"The model was an impulse response, sampled every {si(model.grid.dt, 's')}."


@model_in_words.register
def _(model: MeasurementModel) -> str:
    light = "a plane wave" if model.beam is None else f"the beam {model.beam!r}"
    sentences = [
        f"The sample had {medium_in_words(model.medium)}, and a thermal expansion over "
        f"heat capacity of {model.medium.beta_over_cp:.3g} kg/J.",
        f"It was lit by {light} of {si(model.fluence, 'W/m²')}.",
        f"{_sensor(model)} stood {si(model.standoff, 'm')} away in {model.mode} mode, "
        f"and was sampled every {si(model.grid.dt, 's')} from {si(model.t0, 's')} on.",
    ]
    if model.coupling is not None:
        sentences.append(f"The coupling liquid had {medium_in_words(model.coupling)}.")
    if model.window:
        sentences.append(f"The window was {_slabs(model.window)}.")
    if model.backing:
        sentences.append(f"The backing was {_slabs(model.backing)}.")
    if model.surface != "matched":
        sentences.append(f"The lit face was {model.surface}.")
    return " ".join(sentences)


def _sensor(model: MeasurementModel) -> str:
    form = "A point sensor"
    if isinstance(model.aperture, tuple):
        inner, outer = model.aperture
        form = f"A sensor from {si(inner, 'm')} to {si(outer, 'm')} off the axis"
    elif model.aperture:
        form = f"A sensor of radius {si(model.aperture, 'm')}"
    if len(model.response) == 1:
        return f"{form} with an ideal response"
    return f"{form} with a response of {len(model.response)} samples"


def _slabs(layers: slabs.Backing) -> str:
    parts = []
    for layer in layers:
        if isinstance(layer, str):
            parts.append(f"a {layer} face")
        elif isinstance(layer, tuple):
            medium, thickness = layer
            parts.append(
                f"a slab of {si(thickness, 'm')} with {medium_in_words(medium)}"
            )
        else:
            parts.append(f"a half-space with {medium_in_words(layer)}")
    return ", then ".join(parts)
