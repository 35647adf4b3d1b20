"""A Gibbs sampler for a linear model under a horseshoe prior.

    c = sum_j theta_j A_j + e,    e ~ N(0, I)
    theta_j ~ N(0, tau² w_j^(2h) lambda_g(j)²),    with a variance of at most 10²
    lambda_g ~ half-Cauchy(1),    h ~ N(0, 1),    p(tau) ~ tau^(-1/2) up to 10

The horseshoe is from Carvalho, Polson and Scott (2010). Nothing here concerns
acoustics.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..core.checks import Array
from .heights import Heights, Regression

#: The largest prior standard deviation, of a height theta_j and of tau itself.
TALLEST = 10.0
#: The standard deviations of a Metropolis step in ln tau and in h.
STEPS = np.array([0.4, 0.25])


@dataclass(frozen=True, eq=False)
class Prior:
    """What is fixed about each shape."""

    widths: Array  # w_j
    groups: NDArray[np.intp]  # g(j), which counts from 0

    def common_scales(self, overall: Array) -> Array:
        """tau w_j^h for each shape, where ``overall`` holds ln tau and h."""
        log_tau, h = overall
        return np.exp(log_tau + h * np.log(self.widths))


def chain(
    problem: Regression, prior: Prior, tau: float, h: float, rng: np.random.Generator
) -> Iterator[Array]:
    """The heights theta after each sweep, from this tau and h and lambda = 1."""
    overall = np.array([np.log(tau), h])
    local = np.ones(prior.groups.max() + 1)  # lambda
    while True:
        overall, heights = _draw_overall(problem, prior, overall, local, rng)
        theta = heights.draw(rng)
        yield theta
        local = _draw_local(prior, theta, overall, local, rng)


def _draw_overall(
    problem: Regression,
    prior: Prior,
    overall: Array,
    local: Array,
    rng: np.random.Generator,
) -> tuple[Array, Heights]:
    """One Metropolis step in ln tau and h, and the heights' distribution after it."""

    def log_posterior(point: Array, heights: Heights) -> float:
        log_tau, h = point
        return float(heights.log_evidence() + log_tau / 2 - h**2 / 2)

    current = Heights(problem, prior.common_scales(overall) * local[prior.groups])
    proposal = overall + STEPS * rng.standard_normal(2)
    threshold = np.log(rng.random())
    stds = prior.common_scales(proposal) * local[prior.groups]
    if max(np.exp(proposal[0]), stds.max()) > TALLEST:
        return overall, current
    proposed = Heights(problem, stds)
    if log_posterior(proposal, proposed) - log_posterior(overall, current) > threshold:
        return proposal, proposed
    return overall, current


def _draw_local(
    prior: Prior,
    theta: Array,
    overall: Array,
    local: Array,
    rng: np.random.Generator,
) -> Array:
    """New local scales lambda, given the heights.

    A half-Cauchy lambda is one with lambda² ~ IG(1/2, 1/nu) and nu ~ IG(1/2, 1), where
    IG is the inverse gamma distribution. Both nu and lambda² then have inverse gamma
    conditionals (Makalic and Schmidt 2016). A lambda that is too tall is rejected.
    """
    groups = prior.groups
    scales = prior.common_scales(overall)
    nu = (1 + 1 / local**2) / rng.standard_exponential(local.size)
    energy = np.bincount(groups, (theta / scales) ** 2)
    members = np.bincount(groups)
    proposal = np.sqrt((1 / nu + energy / 2) / rng.standard_gamma((members + 1) / 2))
    too_tall = np.bincount(groups, scales * proposal[groups] > TALLEST) > 0
    return np.where(too_tall, local, proposal)


def r_hat(chains: Array) -> Array:
    """Gelman and Rubin's statistic, for values of shape (chains, draws, ...).

    It is the spread of all draws over that within a chain, and 1 if nothing varies.
    """
    length = chains.shape[1]
    within = chains.var(axis=1, ddof=1).mean(axis=0)
    between = chains.mean(axis=1).var(axis=0, ddof=1)
    pooled = (length - 1) / length * within + between
    return np.sqrt(np.divide(pooled, within, np.ones_like(within), where=within > 0))
