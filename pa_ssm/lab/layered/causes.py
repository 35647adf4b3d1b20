"""The likeliest causes of a misfit, from where in the record the residual lies.

The residual is first correlated with the light. That turns the time of each sample
into a time of travel, even for a long code. It is then sorted into four places: before
the region's sound, at the layers' edges, elsewhere down to the last edge, and after it.
"""

import numpy as np
from scipy import signal

from ...core.checks import Array
from ...core.messages import si
from ...estimation import gate
from ...estimation.digitizer import ENOUGH_FOR_NOISE
from ...estimation.residuals import correlation_time
from . import variants
from .below import is_open
from .problem import LayerProblem
from .solution import Solution

_PARTS = 8  # of the record, whose quieter ones give the residual's steady level
_STANDS_OUT = 5.0**2  # times that level in power, which steady noise does not reach
_BRIEF = 0.03  # of the record; noise is correlated over less
_NEAR = 2.0  # half-widths of the correlated and blurred pulse, on each side of an edge


def explain(solution: Solution) -> str:
    """Two sentences: where the residual lies, and what would put it there."""
    problem = solution.problem
    model = problem.given
    light = gate.filtered_light(model, problem.record.i)
    residual = solution.left_of_y
    if "baseline" in problem.unknown:  # which has spread a local misfit over the record
        residual = residual - np.median(residual[:ENOUGH_FOR_NOISE])
    power = signal.correlate(residual, light) ** 2
    lags = signal.correlation_lags(residual.size, light.size)
    times = model.t0 + lags * model.grid.dt

    parts = np.array_split(power, min(_PARTS, power.size))
    quiet = np.quantile([part.mean() for part in parts], 0.25)
    if power.max() < _STANDS_OUT * quiet and _is_unlike_sound(residual):
        return f"The residual is spread over the whole record. {_everywhere(problem)}"

    edges = variants.travel_time(model, solution.best.edges * problem.depth)
    width = np.hypot(_half_width(light), np.sqrt(solution.best.nuisance.blur))
    near = _NEAR * width * model.grid.dt
    at_edges = np.abs(times[:, None] - edges).min(axis=1) < near
    before = times < model.travel_time.min() - near
    after = times > edges.max() + near
    within = ~(before | at_edges | after)
    places = {_before: before, _at_edges: at_edges, _within: within, _after: after}

    words = max(places, key=lambda each: np.sum(power[places[each]] - quiet))
    when = si(times[np.argmax(power * places[words])], "s")
    return f"The residual lies mostly near a travel time of {when}, {words(problem)}"


def _is_unlike_sound(residual: Array) -> bool:
    """Whether it has an offset from its first samples on, or varies quickly.

    A smooth swell may fill the record too, but it comes from the sample.
    """
    constant = abs(residual[:ENOUGH_FOR_NOISE].mean()) > residual.std() / 2
    return bool(constant or correlation_time(residual) < _BRIEF * residual.size)


def _half_width(light: Array) -> int:
    """The lag at which the light's autocorrelation has fallen to a half."""
    products = signal.correlate(light, light)[light.size - 1 :]
    return int(np.argmax(np.append(products, 0) < products[0] / 2))


def _everywhere(problem: LayerProblem) -> str:
    colour = "coloured noise (pass some as noise=)"
    if "baseline" in problem.unknown:
        return f"Look for interference, or for {colour}."
    return f"Look for an offset (add 'baseline' to unknown), or for {colour}."


def _before(problem: LayerProblem) -> str:
    return (
        "before any sound from the region. Look for the laser's pick-up (open the "
        "record later), or for an absorber in front of it (shorten the standoff)."
    )


def _at_edges(problem: LayerProblem) -> str:
    sensor = "the sensor's response"
    if "blur" not in problem.unknown:
        sensor += " (or add 'blur' to unknown)"
    other = "the pulse's shape" if "attenuation" in problem.unknown else "the loss"
    return f"at an edge of the layers. Check {sensor}, and {other}."


def _within(problem: LayerProblem) -> str:
    other = "the gain"
    if "gain" in problem.unknown:
        other = "the sensor's response to low frequencies"
    if variants.beam_of(problem.given) and "beam" not in problem.unknown:
        other = "the beam's size"
    return f"within the sample. Try a larger number of layers, and check {other}."


def _after(problem: LayerProblem) -> str:
    if variants.beam_of(problem.given):
        return (
            "after the layers' sound. Check the beam's shape and the aperture, which "
            "form the edge wave, or try a larger number of layers."
        )
    slabs = "a backing or a window" if is_open(problem.given) else "the sample's faces"
    return (
        f"after the layers' sound. Look for an echo from {slabs}, or for the edge wave "
        "of a narrow beam; if it comes from the region, try a larger number of layers."
    )
