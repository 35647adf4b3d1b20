"""The figures of a designed modulation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..core.checks import Array, Flags
from .style import COLORS, GREY, axes, legend_above, unit_for

_COLOR = COLORS["optimized"]
_FEW = 128  # samples, which can be told apart in a figure


def plot_signal(i: Array, dt: float, ax: Axes | None) -> Axes:
    """The modulation against time."""
    ax = axes(ax)
    second, unit = unit_for(i.size * dt, "s")
    time = np.arange(i.size) * dt / second
    if i.size <= _FEW:
        ax.plot(time, i, ".-", color=_COLOR, label="optimized")
    else:
        ax.plot(time, i, lw=0.5, color=_COLOR, label="optimized")
    ax.set(xlabel=f"time ({unit})", ylabel="modulation $i$")
    return ax


def plot_spectrum(
    i: Array,
    dt: float,
    *,
    bins: Array,
    allowed: Array,
    bandwidth: float | None,
    stopband_level: float,
    ax: Axes | None,
) -> Axes:
    """The spectrum's magnitude, and its limits.

    The ``bins``, in cycles per sample, may have the magnitudes ``allowed``. Beyond the
    ``bandwidth``, in Hz, the limit is ``stopband_level`` times sum(i).
    """
    ax = axes(ax)
    hertz, unit = unit_for(0.5 / dt, "Hz")
    rate = 1 / (dt * hertz)
    points_per_ripple = 64 if i.size <= _FEW else 4
    n = points_per_ripple * i.size
    height = np.abs(np.fft.rfft(i, n))
    ax.semilogy(np.fft.rfftfreq(n) * rate, height, color=_COLOR, label="optimized")
    if bins.size:
        ax.plot(bins * rate, allowed, "v", color="black", label="band limit")
    if bandwidth is not None:
        edges = [bandwidth / hertz, rate / 2]
        limit = stopband_level * height[0]
        ax.plot(edges, [limit, limit], "--", color="black", label="stop band")
    # Show every limit, at least 40 dB, and the ripples of a long code.
    depth = min(stopband_level, 1e-2, 3 / i.size)
    lowest = np.min(allowed, initial=depth * height[0])
    ax.set(xlabel=f"frequency ({unit})", ylabel="magnitude of the spectrum")
    ax.set_ylim(lowest / 10, 2 * height[0])
    legend_above(ax)
    return ax


def plot_starts(ratios: Array, converged: Flags, ax: Axes | None) -> Axes:
    """The cost of each start over that of the best, in rising order."""
    ax = axes(ax)
    order = np.argsort(ratios)
    rank = 1 + np.arange(order.size)
    ratio = ratios[order]
    done = converged[order]
    ax.plot(rank[done], ratio[done], "o", color=_COLOR, label="local optimum")
    if not done.all():
        ax.plot(rank[~done], ratio[~done], "x", color=GREY, label="not converged")
        legend_above(ax)
    ax.set(xlabel="start, from best to worst", ylabel="cost / best cost")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return ax
