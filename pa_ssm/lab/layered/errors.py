"""Standard errors for a stack of layers, from the profile likelihood.

The profile of a parameter is the least chi² that the other parameters can reach while
it is held at a value. Its 95% interval holds the values at which the profile exceeds
the minimum by less than 2². We report half the longer side of that interval. Where the
fit is linear in its parameters, that is the usual standard error from the Jacobian.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import fft, linalg

from ...core.checks import Array
from .misfit import Candidate, Misfit

_INSIDE, _NEAR = 2.0**2, 3.0**2  # excesses of chi², at two and three standard errors
_FIRST_STEP = 2.2  # standard errors, so that a parabola is left in one step
_STEPS = 12  # along one side of a profile; each doubles the distance, or bisects
_CAP = 1.5  # above √2, by which two independent edges err more in their distance
_DARKER = 10.0  # a mu that may be this many times the largest is not determined
_VAGUE = 0.05  # of the depth; a smaller error is an answer even at the depth's end


def correlation_time(residual: Array) -> float:
    """How many samples of a residual are worth one independent sample.

    It is the sum of the autocorrelation over all lags, out to its first zero.
    """
    spectrum = np.abs(fft.rfft(residual, 2 * residual.size)) ** 2
    products = fft.irfft(spectrum)[: residual.size]
    lasts = np.argmax(np.append(products, 0) <= 0)
    return float(max(2 * products[:lasts].sum() / products[0] - 1, 1))


def standard_errors(
    misfit: Misfit, minima: list[Candidate], variance: float, shifts: Array
) -> list[Array]:
    """Of the edges, mu, the nuisance parameters, the gain, thickness, mu * thickness.

    The gain's error is relative. The first of the ``minima`` is the fit, and the errors
    also reach any other that fits about as well. The noise has this ``variance``, and
    the rows of ``shifts`` are a factor of the covariance of the trace's other errors.
    An error is infinite if its interval ends only where the parameter's range does.
    """
    best, n, stacks = minima[0], minima[0].mu.size, list(minima)
    factor, of_noise, of_shifts = _linearized(misfit, best, variance, shifts)
    low, high = misfit.bounds(n)
    high[n + 1 : -3] = min(high[n + 1], _DARKER * best.mu.max())
    for k, limits in product(np.flatnonzero(misfit.free(n)).tolist(), [low, high]):
        slope = factor @ factor[k] / (factor[k] @ factor[k]) * of_noise[k]
        stacks += _walk(misfit.with_fixed_beam, best, k, limits[k], slope, variance)
    stacks = [each for each in stacks if each.cost - best.cost < _NEAR * variance]
    excess = np.array([each.cost - best.cost for each in stacks]) / variance
    values = np.array([_quantities(each, best) for each in stacks])
    of_profile = (abs(values - values[0]).T / np.sqrt(excess.clip(_INSIDE))).max(axis=1)

    # A profile may pass by the extremes of the other quantities, so the Jacobian's
    # errors are a floor. They grow without bound as a layer gets thin, so the floor is
    # capped, except for the gain and for mu * thickness, which no profile follows.
    cap = _CAP * of_profile
    cap[best.x.size], cap[-n:] = np.inf if "gain" in misfit.unknown else 0, np.inf
    std = np.clip(of_noise, of_profile, cap) * np.hypot(1, of_shifts / of_noise)
    parts = np.split(std, np.cumsum([n + 1, n, 3, 1, n]))
    edges, mu, _, gain, thickness, optical = parts
    inside = values[excess < _INSIDE, : best.x.size]
    at_low, at_high = inside.min(axis=0) <= low, inside.max(axis=0) >= high
    edges[edges > np.where((at_low | at_high)[: n + 1], _VAGUE, 0.5)] = np.inf
    std[n + 1 : best.x.size][at_high[n + 1 :]] = np.inf
    open_ended = np.isinf(edges[:-1] + edges[1:])
    thickness[open_ended] = optical[open_ended] = np.inf
    # Without a gain, mu shows only in the decay of the light, which must stand out.
    if "gain" in misfit.unknown and np.all(3 * mu > best.mu):
        gain[:] = mu[:] = optical[:] = np.inf
    return parts


def _quantities(at: Candidate, best: Candidate) -> Array:
    thickness = np.diff(at.edges)
    return np.r_[at.x, best.scale / at.scale, thickness, at.mu * thickness]


def _linearized(
    misfit: Misfit, best: Candidate, variance: float, shifts: Array
) -> tuple[Array, Array, Array]:
    """A covariance factor of x; the errors of `_quantities` from noise, and shifts."""
    n, (trace, rows) = best.mu.size, misfit.derivatives(best)
    rows = best.scale * np.vstack([rows, trace * ("gain" in misfit.unknown)])
    picks = np.eye(len(rows))
    thickness, mu = np.diff(picks[: n + 1], axis=0), picks[n + 1 : 2 * n + 1]
    optical = best.mu[:, None] * thickness + np.diff(best.edges)[:, None] * mu
    size = np.linalg.norm(rows, axis=1)
    size = np.maximum(size, 1e-12 * size.max() + 1e-100)
    u, s, vt = linalg.svd(rows.T / size, full_matrices=False)
    along = np.vstack([picks, thickness, optical]) / size @ vt.T
    # Round-off must not pass the uncertainty of one unknown on to the others.
    along[np.abs(along) < 1e-7 * np.abs(along).max(axis=1, keepdims=True)] = 0
    factor = along / (s + 1e-12)
    of_noise = np.sqrt(variance) * linalg.norm(factor, axis=1)
    return factor[: best.x.size], of_noise, linalg.norm(factor @ (shifts @ u).T, axis=1)


def _walk(
    misfit: Misfit, best: Candidate, k: int, limit: float, slope: Array, variance: float
) -> Iterator[Candidate]:
    """Points on the profile of x[k], until one is just outside the 95% interval.

    ``slope`` is how x changes for each standard error of x[k] in the linearized fit.
    Where that fit is right, it leads along the profile, and nothing is minimized.
    """
    slack, held = (limit - best.x[k]) / slope[k], np.arange(slope.size) == k
    slope = np.sign(slack) * slope * (misfit.free(best.mu.size) | held)
    last, inner, outer, distance = best, 0.0, np.inf, _FIRST_STEP
    for step in range(_STEPS):
        x = best.x + (distance := min(distance, abs(slack))) * slope
        x[k] = x[k] if distance < abs(slack) else limit
        guesses = misfit.at(x), misfit.at(np.where(held, x, last.x))
        trial = min(guesses, key=lambda guess: guess.cost)
        if step or not 1 < (trial.cost - best.cost) / (_INSIDE * variance) < 1.5:
            trial = misfit.descend(trial, 1e-4, k)
        yield trial
        excess = (trial.cost - best.cost) / variance
        if excess >= _NEAR or trial.x[k] != x[k]:  # or the edge has crossed another
            outer = distance
        elif excess >= _INSIDE or x[k] == limit:
            return
        else:
            last, inner = trial, distance
        if outer < 1.1 * inner:  # the profile jumps here
            return
        distance = min(2 * distance, (inner + outer) / 2)
