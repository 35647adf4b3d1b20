"""From a solution to a `Stack`: SI units, the set-up's errors, and the description."""

import math

import numpy as np

from ...core.checks import Array
from ...estimation.description import model_in_words
from ...version import __version__
from . import errors, search, variants
from .below import is_open
from .errors import Quantities
from .problem import UNKNOWNS, LayerProblem
from .solution import Solution
from .stack import Stack
from .timing import Timed, stated_edges

_IN_WORDS = {
    "gain": "the gain",
    "baseline": "the baseline",
    "beam": "the beam's size",
    "attenuation": "a factor on the acoustic loss",
    "blur": "a Gaussian blur",
}


def to_stack(asked: LayerProblem, timed: Timed, start: int, n_samples: int) -> Stack:
    """The answer to the problem that was ``asked``.

    Its record begins at the sample ``start`` of the caller's ``n_samples``.
    """
    solution = timed.solution
    problem = solution.problem
    best = solution.best
    bottomless = is_open(asked.given) and solution.proof_of_bottom < errors.INSIDE
    edges = stated_edges(timed, bottomless)
    std = _standard_errors(asked, solution, edges, bottomless)

    samples = slice(start, start + solution.left_of_y.size)
    residual = np.zeros(n_samples)
    residual[samples] = solution.left_of_y

    beam, loss, blur = best.nuisance
    fitted = variants.adjusted(asked.given, beam, loss)
    of_loss = float(std.nuisance[1]) if "attenuation" in asked.unknown else 0.0
    gradient_shift = None
    if "gain" in asked.unknown:
        gradient_shift = errors.gradient_shift(solution) / problem.depth
    misfit = solution.misfit.with_fixed_beam
    wakes_up = asked.wakes_up and not solution.is_a_swell
    return Stack(
        edges=edges,
        edges_std=std.edges,
        mu=best.mu / problem.depth,
        mu_std=std.mu,
        thickness_std=std.thickness,
        gain=1 / best.scale,
        gain_std=float(std.gain[0] / abs(best.scale)) if misfit.fits_gain else 0.0,
        baseline=solution.baseline,
        beam=variants.beam_of(fitted),
        blur=math.sqrt(blur) * asked.given.grid.dt,
        residual=residual,
        misfit=float(np.linalg.norm(residual) / np.linalg.norm(asked.signal)),
        attenuation_scale=1 + loss,
        attenuation_scale_std=of_loss if 3 * of_loss < max(1 + loss, 0.5) else np.inf,
        medium=fitted.medium,
        optical_thickness_std=std.optical_thickness,
        needless=search.needless(misfit, best, solution.variance),
        gradient_shift=gradient_shift,
        samples=samples,
        found_signal=wakes_up or not solution.explains_nothing,
        _method=_method(asked, solution),
    )


def _standard_errors(
    asked: LayerProblem, solution: Solution, edges: Array, bottomless: bool
) -> Quantities:
    """In SI units, with the errors of the set-up."""
    depth = solution.problem.depth
    setup = asked.setup
    std = errors.standard_errors(solution)
    of_timing = setup.of_arrival(variants.travel_time(asked.given, edges))
    of_edges = np.hypot(std.edges * depth, of_timing * asked.given.medium.sound_speed)
    of_thickness = np.hypot(std.thickness * depth, setup.speed_std * np.diff(edges))
    if bottomless:
        of_edges[-1] = np.inf
    open_ended = np.isinf(of_edges[:-1] + of_edges[1:])
    return std._replace(
        edges=of_edges,
        mu=np.hypot(std.mu, setup.speed_std * solution.best.mu) / depth,
        gain=np.hypot(std.gain, setup.speed_std),
        thickness=np.where(open_ended, np.inf, of_thickness),
        optical_thickness=np.where(open_ended, np.inf, std.optical_thickness),
    )


def _method(asked: LayerProblem, solution: Solution) -> str:
    """The sentences of `Stack.describe` that say what was done."""
    n = solution.best.n_layers
    fitted = ["the edges", "the absorption"]
    fitted += [_IN_WORDS[name] for name in UNKNOWNS if name in asked.unknown]
    noise = solution.problem.record.noise_in_words
    setup = asked.setup.in_words(gain="gain" not in asked.unknown)
    sentences = [
        f"We fitted {n} uniform layer{'s' * (n > 1)} to {solution.residual.size} "
        f"samples by nonlinear least squares, with fit_layers of pa_ssm {__version__}.",
        model_in_words(asked.given),
        f"The unknowns were {', '.join(fitted[:-1])} and {fitted[-1]}.",
        f"The noise was taken to be {noise}.",
        "Standard errors come from the profile likelihood, and allow for errors of "
        f"{setup}.",
    ]
    if is_open(asked.given):
        sentences.insert(2, "The sample was allowed to absorb below the region.")
    if not solution.fits:
        sentences.append("They count the whole residual as correlated noise.")
    return " ".join(sentences)
