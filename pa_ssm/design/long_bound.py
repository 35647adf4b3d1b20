"""A certified lower bound on the cost of every admissible long code.

As in `short_bound.Dual`, any matrix Y proves a bound once i^T Q i has a ceiling. A
record that holds the whole response can only raise i^T Q i, and makes it a weighted sum
of the code's power spectrum. Its ceiling comes from water-filling: all the power that
the limits allow goes to the frequencies of greatest weight.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..core.checks import Array
from ..numerics.cost import RIDGE, Kernel, log_cost
from ..progress import progress
from .limits import Limits
from .long_cost import LongCost, sides

_GAP = 5e-3  # the search for Y stops this close to the relaxation's optimum
_ROUND_OFF = 1e-12
_DOSES = 200  # between which the dose is enclosed, if it is the energy that is fixed
_RESCALINGS = 30  # that bring a power spectrum to its total, within its capacities


class _Sizes(NamedTuple):
    """The extremes among the admissible signals."""

    least_dose: float
    most_dose: float
    most_energy: float


def long_bound(kernel: Kernel, limits: Limits, iterations: int) -> float:
    """The bound, for a Y that is nearly the best."""
    Y = _choose(kernel, limits, iterations)
    n = fft.next_fast_len(len(kernel.U) + limits.length, real=True)
    q = sum(np.abs(fft.rfft(kernel.U @ column, n)) ** 2 for column in Y.T)
    overlap = np.sqrt(kernel.weights) @ Y.diagonal()
    known = np.sum(Y * (kernel.prior @ Y))
    return float(overlap**2 / (ceiling(np.asarray(q), n, limits) + known))


def ceiling(q: Array, n: int, limits: Limits) -> float:
    """A number above sum(sides * q * abs(rfft(i, n))²) for every admissible i.

    Write i as its mean plus a ripple. The mean is known from the dose, and is coupled
    to the ripple only through the two ends of the code.
    """
    length = limits.length
    least_dose, most_dose, energy = _sizes(limits)
    box = fft.rfft(np.ones(length), n)
    row_sums = fft.irfft(q * box, n)[:length]  # Q times the vector of ones
    order = np.argsort(-q)
    weights = sides(n)[order]
    caps = _caps(limits, n)[order]

    # Each term grows or falls with the dose, so two neighbours enclose all between.
    doses = np.linspace(least_dose, most_dose, 2 if limits.fixes_dose else _DOSES)
    ceilings = []
    for least, most in pairwise(doses):
        mean = most / length
        ripple = max(energy - least**2 / length, 0)
        capacity = weights * (most * caps + mean * np.abs(box[order])) ** 2
        cross = 2 * mean * np.sqrt(ripple * length) * row_sums.std()
        power = _water_filling(ripple, capacity)
        ceilings.append(mean**2 * row_sums.sum() + cross + q[order] @ power)
    return float(max(ceilings) + _ROUND_OFF * q.max() * energy)


def _sizes(limits: Limits) -> _Sizes:
    total = limits.total
    if limits.fixes_dose:
        return _Sizes(total, total, most_energy=limits.highest * total)
    return _Sizes(total / limits.highest, float(limits.flat.sum()), most_energy=total)


def _caps(limits: Limits, n: int) -> Array:
    """The greatest magnitude of each bin of an FFT of n points, over the dose."""
    edge = np.inf if limits.bandwidth is None else limits.bandwidth * limits.dt
    return np.where(fft.rfftfreq(n) >= edge, limits.stopband_level, 1.0)


def _water_filling(total: float, capacity: Array) -> Array:
    """Share out a total, giving each entry in turn as much as its capacity."""
    return np.diff(np.minimum(np.cumsum(capacity), total), prepend=0)


def _choose(kernel: Kernel, limits: Limits, iterations: int) -> Array:
    """The Y of the best power spectrum, found by the multiplicative algorithm.

    Over power spectra the problem is convex: it is the A-optimal design of an
    experiment whose measurements are frequencies.
    """
    cost = LongCost(kernel)
    least_dose, most_dose, energy = _sizes(limits)
    ripple = max(energy - least_dose**2 / limits.length, 1e-12 * energy)
    capacity = cost.sides * (most_dose * _caps(limits, cost.period)) ** 2
    box = np.maximum(limits.length - np.arange(cost.lags), 0)  # its autocorrelation
    steady = (least_dose / limits.length) ** 2 * cost.even(box, cost.period)
    ridge = RIDGE * energy * np.eye(len(cost.prior))

    power = np.minimum(ripple * cost.sides, capacity)
    best_bound = 0.0
    best_M = ridge
    for _ in progress(range(iterations), "bound"):
        M = cost.information(steady + power / cost.sides) + cost.prior + ridge
        log_J, W = log_cost(M, cost.weights)
        q = np.maximum(cost.form(W), 0)
        order = np.argsort(-q)
        gap = q[order] @ _water_filling(ripple, capacity[order]) - q @ power
        bound = np.exp(log_J) / (1 + gap)
        if bound > best_bound:
            best_bound = bound
            best_M = M
        if gap < _GAP:
            break
        # No frequency may fall to zero, from where it could not grow again.
        power = power * np.sqrt(q / q.max()) + 1e-30 * ripple
        for _ in range(_RESCALINGS):
            power = np.minimum(power * ripple / power.sum(), capacity)
    return np.linalg.inv(best_M) * np.sqrt(cost.weights)
