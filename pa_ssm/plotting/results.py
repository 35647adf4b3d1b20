"""The small figures: eigenvalues, traces, a calibration and a stack of layers."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..core.checks import Array
from .style import BLUE, COLORS, GREY, VERMILION, axes, legend_above, unit_for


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


def plot_trace(time: Array, values: Array, name: Any, ax: Axes | None) -> Axes:
    """The voltage against the oscilloscope's time."""
    ax = axes(ax)
    second, time_unit = unit_for(time, "s")
    volt, volt_unit = unit_for(values, "V")
    ax.plot(time / second, values.T / volt, linewidth=1, label=name)
    ax.set(xlabel=f"time ({time_unit})", ylabel=f"voltage ({volt_unit})")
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
    """mu in 1/cm against depth in mm. An edge that is not determined is dotted."""
    ax, colour = axes(ax), COLORS["layers"]
    edges, mu = edges * 1e3, mu / 1e2
    left, right = np.r_[0, mu], np.r_[mu, 0]
    known = np.isfinite(edges_std)
    ax.hlines(mu, edges[:-1], edges[1:], colour, label="fitted layers")
    ax.vlines(edges[known], left[known], right[known], colour)
    ax.vlines(edges[~known], left[~known], right[~known], colour, ":")
    across = np.where(known, 2e3 * edges_std, 0)
    ax.errorbar(edges, (left + right) / 2, xerr=across, fmt="none", ecolor=colour)

    shown = np.isfinite(mu_std)
    half = np.where(shown, 2e-2 * mu_std, 0)
    shade: dict[str, Any] = {"color": colour, "alpha": 0.25, "lw": 0, "fill": True}
    low = np.maximum(mu - half, 0)
    ax.stairs(mu + half, edges, baseline=low, label="± 2 standard errors", **shade)
    for k in np.flatnonzero(~shown):
        middle = edges[k : k + 2].mean()
        ax.text(middle, mu[k], "not determined", ha="center", va="bottom")
    ax.use_sticky_edges = False
    ax.set(xlabel="depth (mm)", ylabel=r"absorption $\mu$ (1/cm)")
    legend_above(ax)
    return ax
