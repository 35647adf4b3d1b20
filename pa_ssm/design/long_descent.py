"""Projected gradient steps within the limits, each a few FFTs at any length.

A projection keeps the samples within their bounds and at their size. The limits on the
spectrum enter the objective, as an augmented Lagrangian.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft
from scipy.optimize import brentq

from ..core.checks import Array
from ..progress import progress
from .limits import Limits
from .long_cost import sides

#: Gives a value of order one, such as log J, and its gradient with respect to i.
Objective = Callable[[Array], tuple[float, Array]]

# The search aims at this share of a spectral limit. The margin allows for incomplete
# convergence, and for the sidelobe peaks between the points of its grid.
_AIM, _OVERSAMPLING = 0.97, 8
_ROUNDS, _STEPS, _REPAIRS = 20, 60, 5000
# A round ends when this many steps have gained less than this in log J.
_MEMORY, _TOLERANCE = 10, 1e-5
# The weights of the penalty on the energy, in the stages of `_anneal`.
_ENERGY_WEIGHTS = (0.8, 0.5)


def project(limits: Limits, v: Array) -> Array:
    """The nearest signal that is within its bounds and has the energy or the dose."""
    peak = min(limits.peak, limits.total ** (1 / limits.power))
    lit = min(int(limits.total / peak**limits.power) + 1, v.size)
    last = np.partition(v, -lit)[-lit]  # no signal has fewer positive samples
    if limits.power == 1:
        ends = last - 2 * peak, v.max()
    else:
        if last <= 1e-9 * peak:
            v, last = v - last + 1e-9 * peak, 1e-9 * peak
        ends = np.log(limits.flat[0] / v.max() / 2), np.log(2 * peak / last)

    def signal(t: float) -> Array:
        return np.clip(v - t if limits.power == 1 else v * np.exp(t), 0, peak)

    def surplus(t: float) -> float:
        return float(np.sum(signal(t) ** limits.power) / limits.total - 1 + 1e-13)

    return signal(brentq(surplus, *ends, xtol=1e-14 * abs(ends[1] - ends[0])))


class _Penalty:
    """The augmented Lagrangian of abs(rfft(i, n)[first:]) <= a + b sum(i)."""

    def __init__(self, n: int, first: int, a: Array | float, b: float) -> None:
        self.n, self.first, self.a, self.b = n, first, _AIM * a, _AIM * b
        self.sides = sides(n)[first:]
        self.multipliers: Array | float = 0.0

    def beyond(self, i: Array, weight: float) -> Array:
        """How far the spectrum, shifted by the multipliers, lies outside its disc."""
        z = fft.rfft(i, self.n)[self.first :] + self.multipliers / weight
        radius = self.a + self.b * abs(i.sum())
        return z * (1 - radius / np.maximum(np.abs(z), radius))

    def __call__(self, i: Array, weight: float) -> tuple[float, Array]:
        beyond = self.beyond(i, weight)
        size = np.abs(beyond)
        slope = fft.irfft(np.r_[np.zeros(self.first), beyond], self.n)[: i.size]
        slope -= self.b * (self.sides @ size)
        return weight * float(self.sides @ size**2), 2 * weight * slope


def _penalties(limits: Limits) -> list[_Penalty]:
    penalties = []
    if limits.band_limit is not None:
        n, (_, allowed) = limits.length + 2 * limits.band_limit.n_zeros, limits.bins
        penalties.append(_Penalty(n, n // 2 + 1 - allowed.size, allowed, 0.0))
    if limits.bandwidth is not None:
        n = 2 * fft.next_fast_len(_OVERSAMPLING * limits.length // 2, real=True)
        first = int(limits.bandwidth * limits.dt * n)
        penalties.append(_Penalty(n, first, 0.0, limits.stopband_level))
    return penalties


def _minimize(
    objective: Objective, limits: Limits, i: Array, steps: int = _STEPS
) -> tuple[Array, bool]:
    """Steps of Barzilai and Borwein's length, which need not lower every value."""
    value, slope = objective(i)
    values, best = [value], i
    norm = np.linalg.norm(limits.flat)
    step = 0.1 * norm**2
    for _ in range(steps):
        while True:
            trial = project(limits, i - step * slope)
            move = trial - i
            if np.linalg.norm(move) < 1e-11 * norm or step < 1e-14 * norm**2:
                return best, True
            value, new_slope = objective(trial)
            if value <= max(values[-_MEMORY:]) + 1e-4 * (slope @ move):
                break
            step /= 4
        bend = move @ (new_slope - slope)
        step = min(move @ move / bend if bend > 0 else 4 * step, 1e3 * norm**2)
        best = trial if value < min(values) else best
        i, slope = trial, new_slope
        values.append(value)
        if min(values[:-_MEMORY], default=np.inf) - min(values) < _TOLERANCE:
            return best, True
    return best, False


def _anneal(objective: Objective, limits: Limits, start: Array) -> Array:
    """A good place to descend from, at a fixed dose.

    Plain steps drive every sample to a bound at once, and stop in the first local
    minimum there. A penalty on the energy, lowered in stages, delays that choice.
    """
    dose, i = limits.total, start
    ripple = dose * (min(limits.peak, dose) - dose / limits.length)
    if ripple < 1e-9 * dose**2 / limits.length:  # only a constant is admissible
        return start

    def penalized(weight: float, i: Array) -> tuple[float, Array]:
        value, slope = objective(i)
        return value + weight * (i @ i) / ripple, slope + 2 * weight * i / ripple

    for weight in _ENERGY_WEIGHTS:
        i, _ = _minimize(partial(penalized, weight), limits, i, _STEPS // 3)
    ends = (_minimize(objective, limits, x)[0] for x in (start, i))
    return min(ends, key=lambda x: objective(x)[0])


def restore(limits: Limits, start: Array) -> Array | None:
    """An admissible signal near ``start``, or None if the steps stall short of one.

    Nesterov's accelerated steps lower the penalties alone, while the limits tighten.
    """
    penalties = _penalties(limits)
    curvature = sum(1 + (limits.power - 1) * p.b**2 * start.size for p in penalties)
    i = ahead = project(limits, start * limits.flat[0] / start.mean())
    history: list[float] = []
    run = 0
    for step in progress(range(_REPAIRS), "limits"):
        if step % 20 == 0:
            if (signal := limits.tidy(i)) is None:
                break
            history.append(limits.excess(signal))
            if history[-1] <= 1:
                return signal
            if min(history) > max(0.98 * min(history[:-15], default=np.inf), 2):
                break
            for penalty in penalties:
                penalty.a, penalty.b = 0.98 * penalty.a, 0.98 * penalty.b
        slope = sum(penalty(ahead, 0.5)[1] for penalty in penalties)
        i, before = project(limits, ahead - slope / curvature), i
        run = 0 if (ahead - i) @ (i - before) > 0 else run + 1  # restart if uphill
        ahead = i + run / (run + 3) * (i - before)
    return None


def descend_long(
    objective: Objective, limits: Limits, start: Array
) -> tuple[Array, bool] | None:
    """As `descend`, in a time and a memory proportional to the length."""
    penalties, energy = _penalties(limits), float(limits.flat @ limits.flat)

    def augmented(i: Array) -> tuple[float, Array]:
        terms = [objective(i), *(p(i, stiffness / energy) for p in penalties)]
        if limits.power == 2:  # a constant, which cancels the slope towards more light
            terms.append((0.0, 2 * i / energy))
        return sum(term[0] for term in terms), np.sum([t[1] for t in terms], axis=0)

    i, value = project(limits, start * limits.flat[0] / start.mean()), np.inf
    for stiffness in progress(2.0 ** np.arange(_ROUNDS), "steps"):
        if stiffness == 1 and limits.power == 1:
            i = _anneal(augmented, limits, i)
        i, stopped = _minimize(augmented, limits, i)
        value, before = objective(i)[0], value
        converged = stopped and limits.excess(i) < 1.05
        converged |= stiffness > 1e3 and abs(value - before) < 5e-3
        if converged:
            break
        for penalty in penalties:
            weight = stiffness / energy
            penalty.multipliers = weight * penalty.beyond(i, weight)
    signal = restore(limits, i)
    return None if signal is None else (signal, bool(converged))
