"""The warnings about a fitted stack."""

from dataclasses import replace

import numpy as np

from ...core import messages
from ...core.checks import Array
from ...core.messages import si
from ...estimation import diagnostics
from ...estimation.model_errors import errors_of
from ..measurement import MeasurementModel
from .causes import explain
from .errors import DARK
from .problem import LayerProblem
from .solution import Solution
from .stack import Stack

_CONTRADICTION = 4.0  # standard errors between a stated gain and the fitted one
_MATTERS = 0.1  # of the light that the layer which takes most of it absorbs


def diagnose(
    asked: LayerProblem,
    stack: Stack,
    solution: Solution,
    first: Solution,
    clipped: bool,
) -> bool:
    """Warn of all that makes the stack doubtful, and say whether anything does.

    The residual is judged on the ``first`` solution, which knows the noise's colour.
    """
    free_gain = "gain" in asked.unknown
    if solution.explains_nothing:
        _warn_of_no_fit(stack, first, free_gain)
        return True

    d = solution.misfit.deposit(solution.best) / solution.problem.depth
    faint = bool(diagnostics.check_scale(d[None], np.array([not free_gain]))[0])
    findings = [
        faint,
        _check_record(asked, stack),
        _check_decay(asked, stack),
        _check_residual(stack, first, skip=clipped or faint),
        _check_gain(asked, stack),
        _check_beam(asked, stack),
        _check_layers(stack),
    ]
    return any(findings)


def _warn_of_no_fit(stack: Stack, judged: Solution, free_gain: bool) -> None:
    units = " Check the polarity, and the units of y, fluence and beta_over_cp."
    if free_gain:
        units = ""
    if stack.found_signal:
        messages.warn(
            f"No layers explain y, although it holds sound.{units} {explain(judged)}"
        )
    else:
        messages.warn(
            "No layers explain y: the best stack fits no better than it would fit "
            f"noise or a slow swell. Check the channel, the standoff and t0.{units}"
        )


def _light(stack: Stack) -> Array:
    """The share of the light that reaches each edge."""
    return np.exp(-np.append(0, np.cumsum(stack.optical_thickness)))


def _check_record(asked: LayerProblem, stack: Stack) -> bool:
    """Warn if the record misses depths that matter.

    All depths above the layers matter, since they may have absorbed light.
    """
    z = asked.given.depth
    lit = np.interp(z, stack.edges, _light(stack)) > DARK
    matter = lit & (z < stack.edges[-1] + 2 * stack.edges_std[-1])
    if asked.record.in_record[matter].all():
        return False
    return diagnostics.check_gate(asked.given, asked.record.in_record)


def _check_decay(asked: LayerProblem, stack: Stack) -> bool:
    """Warn if the record is too coarse for the decay of the light."""
    taken = -np.diff(_light(stack))
    mu = stack.mu[taken >= _MATTERS * taken.max()].max()
    dz = asked.model.grid.dz
    if mu * dz <= errors_of(asked.given).steepest_layer:
        return False
    messages.warn(
        f"The light decays too fast for the sampling: within {si(1 / mu, 'm', 2)}, "
        f"while the record resolves {si(dz, 'm', 2)}. So mu and its error bar may be "
        "wrong. Sample faster with a shorter pulse, or dilute the sample; and check "
        "the gain."
    )
    return True


def _check_residual(stack: Stack, judged: Solution, skip: bool) -> bool:
    """Warn if the residual is more than noise, unless its cause is known already."""
    if not (judged.fits or skip):
        messages.warn(
            f"The layers do not fit, by {stack.misfit:.1%} of the trace. "
            f"{explain(judged)} The error bars have grown to match, but a systematic "
            "error may exceed them."
        )
    return not judged.fits


def _check_gain(asked: LayerProblem, stack: Stack) -> bool:
    """Warn if an unknown gain is not determined, or a stated one is contradicted."""
    if "gain" in asked.unknown:
        if stack.gain_std == np.inf:
            messages.warn(
                "The data cannot tell the gain from mu: the trace does not show how "
                "fast the light decays. Too little is absorbed, or all of it in too "
                "thin a skin. Calibrate the gain, or change the concentration."
            )
        return stack.gain_std == np.inf
    if abs(1 / stack.gain - 1) <= _CONTRADICTION * asked.setup.of_height:
        return False
    messages.warn(
        f"The decay of the light asks for {stack.gain:.3g} times the stated gain, "
        "which gain_std and speed_std do not allow. Check the gain, the fluence and "
        "beta_over_cp, and whether the layers are uniform."
    )
    return True


def _check_beam(asked: LayerProblem, stack: Stack) -> bool:
    """Warn if the model would have refused a beam of the fitted size."""
    if "beam" not in asked.unknown or not isinstance(asked.given, MeasurementModel):
        return False
    try:
        replace(asked.given, beam=stack.beam, trial=False)
    except ValueError as refusal:
        messages.warn(f"The fitted beam is beyond the model, since {refusal}")
        return True
    return False


def _check_layers(stack: Stack) -> bool:
    """Warn of the layers that the data do not need."""
    if stack.needless:
        numbers = ", ".join(str(k + 1) for k in stack.needless)
        messages.warn(
            f"The data do not need layer {numbers}; n_layers = "
            f"{stack.mu.size - len(stack.needless)} fits about as well."
        )
    return bool(stack.needless)
