"""The small figures: eigenvalues, a calibration and a stack of layers."""

import numpy as np
from matplotlib.axes import Axes

from ..core.checks import Array
from .style import BLUE, COLORS, GREY, VERMILION, axes, legend_above, unit_for

_HEADROOM = 1.2  # the top of the figure, over that of the highest layer


def plot_eigenvalues(
    eigenvalues: Array, unstable_modes: tuple[int, ...], ax: Axes | None = None
) -> Axes:
    """The unit circle, and both eigenvalues of every mode, marked by its stability."""
    ax = axes(ax)
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 361))
    ax.plot(circle.real, circle.imag, color=GREY, linewidth=1)
    pairs = np.reshape(eigenvalues, (-1, 2))
    unstable = np.isin(np.arange(1, len(pairs) + 1), unstable_modes)
    for points, marker, color, label in (
        (pairs[~unstable].ravel(), ".", BLUE, "stable mode"),
        (pairs[unstable].ravel(), "x", VERMILION, "unstable mode"),
    ):
        ax.plot(points.real, points.imag, marker, color=color, ms=6, label=label)
    ax.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$", aspect="equal")
    legend_above(ax, ncols=2)
    return ax


def plot_calibration(
    measured: Array, expected: Array, dt: float, t0: float, ax: Axes | None
) -> Axes:
    """The reference trace, in pascals, under the pressure that the model expects."""
    ax = axes(ax)
    time = t0 + dt * np.arange(expected.size)
    second, time_unit = unit_for(time, "s")
    pascal, unit = unit_for(expected, "Pa")
    ax.plot(time / second, measured / pascal, color=GREY, lw=3, label="reference")
    ax.plot(time / second, expected / pascal, color=VERMILION, lw=1.2, label="model")
    ax.set(xlabel=f"time since firing ({time_unit})", ylabel=f"pressure ({unit})")
    legend_above(ax)
    return ax


def plot_stack(
    edges: Array, edges_std: Array, mu: Array, mu_std: Array, ax: Axes | None
) -> Axes:
    """mu in 1/cm against depth in mm. What is not determined is dotted.

    A layer whose mu is uncertain by its own size may be a sliver of any height, so it
    sets the scale only if no other layer can.
    """
    ax = axes(ax)
    colour = COLORS["layers"]
    edges = 1e3 * edges
    mu = mu / 1e2
    has_mu = np.isfinite(mu_std)
    half = np.where(has_mu, 2e-2 * mu_std, 0)
    firm = has_mu & (half < mu)
    top = _HEADROOM * (mu + half)[firm if firm.any() else ~firm].max()

    tops = edges[:-1]
    bottoms = edges[1:]
    ax.hlines(mu[has_mu], tops[has_mu], bottoms[has_mu], colour, label="fitted layers")
    ax.hlines(mu[~has_mu], tops[~has_mu], bottoms[~has_mu], colour, ":")
    above = np.append(0, mu)
    below = np.append(mu, 0)
    known = np.isfinite(edges_std)
    ax.vlines(edges[known], above[known], below[known], colour)
    ax.vlines(edges[~known], above[~known], below[~known], colour, ":")
    across = np.where(known, 2e3 * edges_std, 0)
    ax.errorbar(edges, (above + below) / 2, xerr=across, fmt="none", ecolor=colour)
    ax.stairs(
        mu + half,
        edges,
        baseline=np.maximum(mu - half, 0),
        fill=True,
        color=colour,
        alpha=0.25,
        lw=0,
        label="± 2 standard errors",
    )
    for k in np.flatnonzero(~has_mu):
        middle = edges[k : k + 2].mean()
        ax.text(
            middle,
            min(mu[k], top / _HEADROOM),
            "not determined",
            ha="center",
            va="bottom",
        )
    ax.use_sticky_edges = False
    ax.set_ylim(-0.05 * top, top)
    ax.set(xlabel="depth (mm)", ylabel=r"absorption $\mu$ (1/cm)")
    legend_above(ax)
    return ax
