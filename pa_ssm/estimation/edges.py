"""Priors that adapt to one trace: one that breaks at edges, and one with an envelope.

One edge forces a stationary prior to a short length everywhere. The estimate then
ripples, and d >= 0 turns the ripples into a slowly varying bias, to which a band-pass
sensor is insensitive. So the correlation is cut where the estimate jumps:

    K[m, n] = T[m] T[n] matern(m - n) exp(-sum of the cuts between m and n).

T is the light that is left, so that a long length means a constant mu. The cuts and T
come from the previous estimate.

Cuts also separate a smooth bump from a level background, which raises the evidence
without any edge. So does any prior with more variance where the bump is. A smooth prior
under the bump's envelope gains as much, so `mixture` compares the others with it.
"""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import linalg, ndimage

from ..core.checks import Array
from ..core.light import Light
from ..numerics.reduction import Reduced
from . import matern
from .evidence import Posterior, Search, covariance_factor
from .layers import pilot_estimate, transmission

#: The noise's standard deviation and omega, each None unless the caller gave it.
Settings = tuple[Array | None, float | None]

# A cut prior with more modes is not worth the time and the memory. The envelope has no
# such limit, or on a long grid the cuts would win for want of a rival.
_MOST_MODES = 256
_ROUNDS = 5
_LONGEST = 4  # the longest correlation length, in units of the whole depth
_CUT = 1.0  # for a jump as large as the largest value
_LEAK = 0.05  # the share of a cut that each neighbour gets, in case it is misplaced
_DOUBTFUL = 0.05  # a standard error of the absorbed light that makes T unreliable


def candidates(
    problem: Reduced, start: Posterior, light: Light, settings: Settings
) -> tuple[list[Posterior], Posterior | None]:
    """One trace under the stationary and the cut prior, and under the envelope."""
    n, sigma = start.mean.size, noise_left(problem, start)
    rough = cache(lambda: pilot_estimate(problem, light, sigma))

    def light_left(fit: Posterior) -> Array:
        unit = problem.solution_unit[0]
        absorbed = sigma * fit.basis.modes.sum(axis=0) * fit.stds * unit * light.dz
        known = np.linalg.norm(absorbed) < _DOUBTFUL
        return transmission(light, unit * (fit.mean if known else rough()))

    with_edges, least, previous = [], start.deviance, np.inf
    fit, length, cut = start, max(4 * start.basis.length, n / 2), np.zeros(n - 1, bool)
    for _ in range(_ROUNDS if n > 2 else 0):
        T = light_left(fit)
        cut = _find(fit, sigma, cut, T)
        if not cut.any():
            break
        size = np.abs(fit.mean / T).max()
        cuts = _CUT * cut * (np.diff(fit.mean) / T[1:] / size) ** 2
        passed = np.append(0, np.cumsum(np.convolve(cuts, [_LEAK, 1, _LEAK])[1:-1]))
        weights = np.exp(-np.abs(passed[:, None] - passed)) * T[:, None] * T
        found = _most_likely(Search(problem, *settings), weights, length, _MOST_MODES)
        if found is None:
            break
        fit, length = found, found.basis.length
        # Schwarz's penalty for the place and the size of each edge
        score = fit.deviance + 2 * np.log(n) * ndimage.label(cut)[1] + cut.sum()
        with_edges.append(replace(fit, deviance=score))
        least = min(least, score)
        if score > min(previous - 2, least + 20):
            break
        previous = score
    priors = [start, *sorted(with_edges, key=lambda fit: fit.deviance)[:1]]
    if n < 3 or not (envelope := _envelope(start, sigma)).any():
        return priors, None
    weights, ground = envelope[:, None] * envelope, 0.1 * T[:, None] * T
    ground *= linalg.toeplitz(matern.correlation(np.arange(n), n))
    search, length = Search(problem, *settings), 2 * start.basis.length
    return priors, _most_likely(search, weights, length, n, ground)


def noise_left(problem: Reduced, fit: Posterior) -> float:
    """The standard deviation of the noise, as the residual of one trace shows it."""
    misfit = problem.rss[0] + np.sum((problem.c[0] - problem.R @ fit.mean) ** 2)
    return max(np.sqrt(misfit / problem.n_samples), problem.noise_floor[0])


def _find(fit: Posterior, sigma: float, known: Array, T: Array) -> Array:
    """The faces between cells at which the estimate jumps, starting from the known."""
    # The light's decay is no jump, and nor is an error of T: d and mu must both change.
    of_d, of_mu = np.diff(fit.mean), np.diff(fit.mean / T) * T[1:]
    change = np.median([of_d, of_mu, 0 * of_d], axis=0)
    errors = sigma * np.diff(fit.basis.modes, axis=0) * fit.stds
    jump = np.abs(change)
    # The cells over which an edge is smeared: one degree of freedom's worth.
    blur = int(min(fit.mean.size / max(fit.effective_dof, 1), fit.mean.size / 8)) + 2
    usual = ndimage.percentile_filter(jump, 25, 6 * blur + 1, mode="reflect")
    new = (jump > 3 * np.linalg.norm(errors, axis=1)) & (jump > 3 * usual)
    new &= ~ndimage.binary_dilation(known, iterations=2)
    nearby = ndimage.maximum_filter(jump * new, 8 * blur + 1)
    new &= jump > 0.25 * nearby  # the rest may be its ripples
    cut = np.zeros_like(known)
    for (run,) in ndimage.find_objects(ndimage.label(known | new)[0]):
        around = slice(max(run.start - 1, 0), run.stop + 1)
        certain = abs(change[around].sum()) > 3 * np.linalg.norm(errors[around].sum(0))
        core = jump[run] > 0.3 * jump[run].max()
        cut[run] = core & certain & (core.sum() <= 2 * blur)
    return cut


def _envelope(fit: Posterior, sigma: float) -> Array:
    """A smooth curve that is 1 where the estimate is steepest, and 0 where level."""
    width = fit.mean.size / max(fit.effective_dof, 1)
    errors = sigma * np.diff(fit.basis.modes, axis=0) * fit.stds
    slope = np.abs(np.diff(fit.mean))
    slope = slope * (slope > 3 * np.linalg.norm(errors, axis=1))
    envelope = ndimage.gaussian_filter1d(np.append(slope, slope[-1]), width)
    return envelope / (envelope.max() or 1)


def _most_likely(
    search: Search, weights: Array, length: float, most_modes: int, ground: Any = 0.0
) -> Posterior | None:
    """Climb to the best length of a Matérn correlation times weights, plus ground."""
    n = len(weights)

    def improves(length: float) -> bool:
        K = linalg.toeplitz(matern.correlation(np.arange(n), length)) * weights + ground
        factor = covariance_factor(K, 1e-12)
        return factor.shape[1] <= most_modes and search.attempt(length, factor)

    if not improves(length):
        return None
    for step in 2, 0.5:
        tried = length * step
        while 1 < tried <= _LONGEST * n and improves(tried):
            tried *= step
        if search.best[0].basis.length != length:
            break
    return search.best[0]
