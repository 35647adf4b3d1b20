"""A paragraph that says how a profile was estimated."""

from functools import singledispatch

import numpy as np

from ..core import ForwardModel, Medium
from ..core.checks import Array
from ..core.medium import NEPER_PER_METRE
from ..core.messages import si
from ..version import __version__
from . import hierarchical
from .estimate import Estimate
from .posterior import Posterior

_METHODS = {
    "layers": "by least squares with a penalty on the total variation, and mu >= 0",
    "blue": "by least squares",
    "tsvd": "by a truncated singular value decomposition",
    "dsvd": "by a damped singular value decomposition",
    "tikhonov": "by Tikhonov's method",
    "nonnegative": "by Tikhonov's method with d >= 0",
    "smooth": "as the most probable d >= 0 under a Matérn prior of order 7/2",
    "hierarchical": (
        "as the posterior mean under a hierarchical prior: a sum of steps of every "
        "sharpness and thin sheets, dimmed by the light that is left, whose heights "
        "have a horseshoe distribution"
    ),
}
_RULES = {
    "evidence": "maximizing the marginal likelihood",
    "gcv": "generalized cross-validation",
    "lcurve": "the L-curve",
    "discrepancy": "the discrepancy principle",
}


@singledispatch
def model_in_words(model: ForwardModel) -> str:
    """Sentences that state a model. A measurement's model registers its own."""
    return (
        "The model was the finite difference scheme of Lang et al. (2018), with steps "
        f"of {si(model.grid.dt, 's')}, a fluence of {si(model.fluence, 'W/m²')}, and "
        f"{medium_in_words(model.medium)}."
    )


def medium_in_words(medium: Medium) -> str:
    """What a medium has, as part of a sentence."""
    nepers_per_metre = medium.wavenumber(2j * np.pi * np.array([1e6, 1e7])).real
    low, high = nepers_per_metre / NEPER_PER_METRE
    return (
        f"a speed of sound of {medium.sound_speed:.5g} m/s and a loss of {low:.2g} and "
        f"{high:.2g} dB/cm at 1 and 10 MHz"
    )


def describe(
    model: ForwardModel, estimate: Estimate, posterior: Posterior | None, seed: int
) -> str:
    """The set-up, the prior, the noise, the settings and the version."""
    fit = estimate.fit
    record = fit.task.record
    name = fit.estimator.name
    samples = len(record.traces[0, record.used])
    sentences = [
        f"We estimated the absorption in {model.grid.n_cells} cells of "
        f"{si(model.grid.dz, 'm')} from {samples} samples of the pressure, with "
        f"reconstruct of pa_ssm {__version__}.",
        model_in_words(model),
    ]
    if record.extent.cells_below:
        sentences.append("The sample was allowed to absorb below those cells.")
    how = _METHODS.get(name, f"by the function {name}")
    sentences.append(f"The deposited energy d was found {how}.")
    if posterior is None:
        sentences += _parameter(estimate)
    else:
        sentences += _sampler(estimate, posterior, seed)

    level = _span(fit.noise_std * fit.problem.trace_unit, "Pa")
    source = "estimated from the residual" if fit.task.noise_std is None else "stated"
    sentences.append(
        f"The noise was taken to be Gaussian and {record.noise_in_words}, with a "
        f"standard deviation of {level}, as {source}."
    )
    if fit.estimator.interval:
        laser = ", and for the photodiode's noise" if fit.of_laser.size else ""
        errors = estimate.setup.in_words()
        sentences.append(f"Intervals allow for standard errors of {errors}{laser}.")
    if name == "smooth":
        sentences.append("They assume a smooth sample.")
    return " ".join(sentences)


def _parameter(estimate: Estimate) -> list[str]:
    fit = estimate.fit
    sentences = []
    if fit.solution.parameter is not None:
        value = _span(fit.solution.parameter * fit.estimator.unit(fit.problem))
        rule = fit.task.rule
        how = "as stated" if rule is None else f"chosen by {_RULES[rule]}"
        sentences.append(f"The parameter was {value} in SI units, {how}.")
    if fit.solution.length is not None:
        length = _span(fit.solution.length * estimate.model.grid.dz, "m")
        sentences.append(
            f"The marginal likelihood chose a correlation length of {length}."
        )
    return sentences


def _sampler(estimate: Estimate, posterior: Posterior, seed: int) -> list[str]:
    length = _span(posterior.length * estimate.model.grid.dz, "m")
    r_hat = np.median(posterior.r_hat[:, estimate.region], axis=1).max()
    rounded_up = np.ceil(10 * r_hat) / 10
    return [
        f"The shapes were spaced for a resolution of {length}.",
        f"A Gibbs sampler ran {hierarchical.CHAINS} chains of {hierarchical.SWEEPS} "
        f"sweeps with the seed {seed}, and the first {hierarchical.WARM_UP} of each "
        "were dropped.",
        f"The median of R-hat over the cells was at most {rounded_up:.1f}.",
        "Negative values were set to zero, and intervals are quantiles of the draws.",
    ]


def _span(values: Array, unit: str = "") -> str:
    """One value to two digits, or the range over a batch."""
    ends = values.min(), values.max()
    low, high = (si(end, unit, 2) if unit else f"{end:.2g}" for end in ends)
    return low if low == high else f"{low} to {high}"
