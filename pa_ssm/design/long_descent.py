"""Projected gradient steps within the limits, each a few FFTs at any length.

A projection keeps the samples within their bounds and at their size. The limits on the
spectrum enter the objective, as an augmented Lagrangian.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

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
_AIM = 0.97
_OVERSAMPLING = 8

_ROUNDS = 20  # in each of which the penalty is twice as stiff
_STEPS = 60  # in a round
# A round ends when this many steps have gained less than this in log J.
_MEMORY = 10
_TOLERANCE = 1e-5
_ARMIJO = 1e-4  # the share of the predicted gain that a step must reach
# The search has converged if a round ends this near to the limits, or if a penalty at
# least this stiff moves log J by less than this.
_NEAR_LIMITS = 1.05
_STIFF = 1e3
_SETTLED = 5e-3

# The weights of the penalty on the energy, in the stages of `_anneal`.
_ENERGY_WEIGHTS = (0.8, 0.5)

# `restore` looks at the excess every so many steps, and tightens its aim by a factor.
# It gives up far from the limits, if so many looks have not gained that factor.
_REPAIRS = 5000
_LOOK_EVERY = 20
_TIGHTEN = 0.98
_PATIENCE = 15
_FAR = 2


class Run(NamedTuple):
    """Where a local search ended, and whether that was for lack of a better step."""

    signal: Array
    converged: bool


def project(limits: Limits, v: Array) -> Array:
    """The nearest signal that is within its bounds and has the energy or the dose.

    It is v shifted for a dose, or scaled for an energy, and then clipped.
    """
    peak = limits.highest
    fewest_lit = min(int(limits.total / peak**limits.power) + 1, v.size)
    dimmest = np.partition(v, -fewest_lit)[-fewest_lit]
    if limits.fixes_dose:
        low = dimmest - 2 * peak
        high = v.max()
    else:
        faint = 1e-9 * peak
        if dimmest <= faint:  # no scaling would light enough samples
            v = v - dimmest + faint
            dimmest = faint
        low = np.log(limits.flat[0] / v.max() / 2)
        high = np.log(2 * peak / dimmest)

    def signal(t: float) -> Array:
        return np.clip(v - t if limits.fixes_dose else v * np.exp(t), 0, peak)

    def surplus(t: float) -> float:
        return float(np.sum(signal(t) ** limits.power) / limits.total - 1 + 1e-13)

    return signal(brentq(surplus, low, high, xtol=1e-14 * abs(high - low)))


def _first_point(limits: Limits, start: Array) -> Array:
    return project(limits, start * limits.flat[0] / start.mean())


class _Penalty:
    """The augmented Lagrangian of abs(rfft(i, n)[first:]) <= a + b sum(i)."""

    def __init__(self, n: int, first: int, a: Array | float, b: float) -> None:
        self.n = n
        self.first = first
        self.a = _AIM * a
        self.b = _AIM * b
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

    def update_multipliers(self, i: Array, weight: float) -> None:
        """The step of the dual variables that ends a round."""
        self.multipliers = weight * self.beyond(i, weight)

    def tighten(self) -> None:
        """Aim further inside the limit."""
        self.a = _TIGHTEN * self.a
        self.b = _TIGHTEN * self.b


def _penalties(limits: Limits) -> list[_Penalty]:
    penalties = []
    if limits.band_limit is not None:
        n = limits.length + 2 * limits.band_limit.n_zeros
        _, allowed = limits.bins
        first = n // 2 + 1 - allowed.size
        penalties.append(_Penalty(n, first, a=allowed, b=0.0))
    if limits.bandwidth is not None:
        n = 2 * fft.next_fast_len(_OVERSAMPLING * limits.length // 2, real=True)
        first = int(limits.bandwidth * limits.dt * n)
        penalties.append(_Penalty(n, first, a=0.0, b=limits.stopband_level))
    return penalties


def _minimize(
    objective: Objective, limits: Limits, i: Array, steps: int = _STEPS
) -> Run:
    """Steps of Barzilai and Borwein's length, which need not lower every value."""
    value, slope = objective(i)
    values = [value]
    best = i
    norm = np.linalg.norm(limits.flat)
    step = 0.1 * norm**2
    for _ in range(steps):
        while True:
            trial = project(limits, i - step * slope)
            move = trial - i
            if np.linalg.norm(move) < 1e-11 * norm or step < 1e-14 * norm**2:
                return Run(best, converged=True)
            value, new_slope = objective(trial)
            if value <= max(values[-_MEMORY:]) + _ARMIJO * (slope @ move):
                break
            step /= 4

        bend = move @ (new_slope - slope)
        step = move @ move / bend if bend > 0 else 4 * step
        step = min(step, 1e3 * norm**2)
        if value < min(values):
            best = trial
        i = trial
        slope = new_slope
        values.append(value)
        gain = min(values[:-_MEMORY], default=np.inf) - min(values)
        if gain < _TOLERANCE:
            return Run(best, converged=True)
    return Run(best, converged=False)


def _anneal(objective: Objective, limits: Limits, start: Array) -> Array:
    """A good place to descend from, at a fixed dose.

    Plain steps drive every sample to a bound at once, and stop in the first local
    minimum there. A penalty on the energy, lowered in stages, delays that choice.
    """
    dose = limits.total
    ripple = dose * (limits.highest - dose / limits.length)  # its greatest energy
    if ripple < 1e-9 * dose**2 / limits.length:  # only a constant is admissible
        return start

    def penalized(weight: float, i: Array) -> tuple[float, Array]:
        value, slope = objective(i)
        return value + weight * (i @ i) / ripple, slope + 2 * weight * i / ripple

    i = start
    for weight in _ENERGY_WEIGHTS:
        i = _minimize(partial(penalized, weight), limits, i, _STEPS // 3).signal
    plain = _minimize(objective, limits, start).signal
    annealed = _minimize(objective, limits, i).signal
    return min(plain, annealed, key=lambda end: objective(end)[0])


def restore(limits: Limits, start: Array) -> Array | None:
    """An admissible signal near ``start``, or None if the steps stall short of one.

    Nesterov's accelerated steps lower the penalties alone, while the limits tighten.
    """
    penalties = _penalties(limits)
    curvature: float = len(penalties)
    if not limits.fixes_dose:  # the discs then grow with the dose
        curvature = sum(1 + penalty.b**2 * start.size for penalty in penalties)
    i = _first_point(limits, start)
    ahead = i
    excesses: list[float] = []
    downhill = 0  # steps since the momentum was last dropped
    for step in progress(range(_REPAIRS), "limits"):
        if step % _LOOK_EVERY == 0:
            signal = limits.tidy(i)
            if signal is None:
                return None
            excesses.append(limits.excess(signal))
            if excesses[-1] <= 1:
                return signal
            earlier = min(excesses[:-_PATIENCE], default=np.inf)
            if min(excesses) > max(_TIGHTEN * earlier, _FAR):
                return None
            for penalty in penalties:
                penalty.tighten()

        slope = sum(penalty(ahead, 0.5)[1] for penalty in penalties)
        before = i
        i = project(limits, ahead - slope / curvature)
        uphill = (ahead - i) @ (i - before) > 0
        downhill = 0 if uphill else downhill + 1
        ahead = i + downhill / (downhill + 3) * (i - before)
    return None


def descend_long(objective: Objective, limits: Limits, start: Array) -> Run | None:
    """As `descend`, in a time and a memory proportional to the length."""
    penalties = _penalties(limits)
    energy = float(limits.flat @ limits.flat)

    def augmented(weight: float, i: Array) -> tuple[float, Array]:
        value, slope = objective(i)
        for penalty in penalties:
            extra, extra_slope = penalty(i, weight)
            value = value + extra
            slope = slope + extra_slope
        if not limits.fixes_dose:
            # The slope of a constant, which cancels the slope towards more light.
            slope = slope + 2 * i / energy
        return value, slope

    i = _first_point(limits, start)
    value = np.inf
    for stiffness in progress(2.0 ** np.arange(_ROUNDS), "steps"):
        weight = stiffness / energy
        if stiffness == 1 and limits.fixes_dose:
            i = _anneal(partial(augmented, weight), limits, i)
        i, stopped = _minimize(partial(augmented, weight), limits, i)

        before = value
        value, _ = objective(i)
        near_limits = stopped and limits.excess(i) < _NEAR_LIMITS
        settled = stiffness > _STIFF and abs(value - before) < _SETTLED
        converged = bool(near_limits or settled)
        if converged:
            break
        for penalty in penalties:
            penalty.update_multipliers(i, weight)
    signal = restore(limits, i)
    return None if signal is None else Run(signal, converged)
