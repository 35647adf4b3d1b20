"""How high a signal's spectrum rises between the bins of a DFT.

Frequencies are in cycles per sample, and the stop band runs from ``edge`` to 0.5.
"""

import math

import numpy as np
from scipy import fft

from ..core.checks import Array
from ..core.modulation import fourier

_FINE_GRID = 128  # points to a ripple, from which Newton's method needs few steps
_NEWTON_STEPS = 3
_COARSE_GRID = 32  # points to a ripple, which overstate a peak by under 2%


def peaks(i: Array, edge: float) -> Array:
    """Where the spectrum has its local maxima in the stop band, edges included."""
    n = _FINE_GRID * i.size
    height = np.abs(np.fft.rfft(i, n))
    is_peak = (height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:])
    f = (1 + np.flatnonzero(is_peak)) / n

    # Newton's method on the slope of the squared magnitude.
    k = -2j * np.pi * np.arange(i.size)
    for _ in range(_NEWTON_STEPS):
        value, first, second = [i, k * i, k**2 * i] @ fourier(f, i.size).T
        slope = (value.conj() * first).real
        bend = (value.conj() * second).real + abs(first) ** 2
        step = slope / np.where(bend < 0, bend, -np.inf)
        f -= np.clip(step, -1 / n, 1 / n)
    return np.r_[edge, f[f > edge], 0.5]


def ceiling(i: Array, edge: float) -> float:
    """The height of a long signal's spectrum in the stop band, a little overstated.

    Between two points of the grid the spectrum rises above the higher by at most an
    eighth of its second difference, which we allow twice.
    """
    n = 2 * fft.next_fast_len(_COARSE_GRID // 2 * i.size, real=True)
    first = math.ceil(edge * n - 1e-6)
    height = np.pad(np.abs(fft.rfft(i, n)), 1, "reflect")[first:]
    rise = np.maximum(-np.diff(height, 2), 0) / 4
    at_edge = abs(fourier(np.array([edge]), i.size)[0] @ i)
    return max((height[1:-1] + rise).max(), at_edge)
