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
    ax, (second, unit) = axes(ax), unit_for(i.size * dt, "s")
    time = np.arange(i.size) * dt / second
    style, width = (".-", None) if i.size <= _FEW else ("-", 0.5)
    ax.plot(time, i, style, lw=width, color=_COLOR, label="optimized")
    ax.set(xlabel=f"time ({unit})", ylabel="modulation $i$")
    return ax


def plot_spectrum(
    i: Array, dt: float, band_limit: tuple, stopband: tuple, ax: Axes | None
) -> Axes:
    """The spectrum's magnitude, and its limits.

    ``band_limit`` holds the bins, in cycles per sample, and the magnitudes allowed
    there. ``stopband`` holds the bandwidth, in Hz, and the level over sum(i) beyond it.
    """
    (bins, allowed), (bandwidth, level) = band_limit, stopband
    ax, (hertz, unit) = axes(ax), unit_for(0.5 / dt, "Hz")
    rate, n = 1 / (dt * hertz), (64 if i.size <= _FEW else 4) * i.size
    height = np.abs(np.fft.rfft(i, n))
    ax.semilogy(np.fft.rfftfreq(n) * rate, height, color=_COLOR, label="optimized")
    if bins.size:
        ax.plot(bins * rate, allowed, "v", color="black", label="band limit")
    if bandwidth is not None:
        edges = [bandwidth / hertz, rate / 2]
        ax.plot(edges, [level * height[0]] * 2, "--", color="black", label="stop band")
    lowest = np.min(allowed, initial=min(level, 1e-2, 3 / i.size) * height[0])
    ax.set(xlabel=f"frequency ({unit})", ylabel="magnitude of the spectrum")
    ax.set_ylim(lowest / 10, 2 * height[0])
    legend_above(ax)
    return ax


def plot_starts(ratios: Array, converged: Flags, ax: Axes | None) -> Axes:
    """The cost of each start over that of the best, in rising order."""
    ax, order = axes(ax), np.argsort(ratios)
    rank, ratio, done = 1 + np.arange(order.size), ratios[order], converged[order]
    ax.plot(rank[done], ratio[done], "o", color=_COLOR, label="local optimum")
    if not done.all():
        ax.plot(rank[~done], ratio[~done], "x", color=GREY, label="not converged")
        legend_above(ax)
    ax.set(xlabel="start, from best to worst", ylabel="cost / best cost")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return ax
