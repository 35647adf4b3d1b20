"""The picture of a reconstructed profile."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..core.checks import Array
from .style import BLUE, COLORS, GREY, LABELS, axes, legend_above, unit_for

_MOST_LINES = 8


def plot_reconstruction(
    depth: Array,
    mu: Array,
    d: Array,
    interval: tuple[Array, Array] | None,
    trusted_depth: float,
    method: str,
    ax: Axes | None,
) -> Axes:
    """mu against depth: in µm and 1/mm for a thin sample, else in mm and 1/m.

    The arguments are in SI units. A batch is drawn without ``interval``, the 95%
    credible interval of mu, and without ``trusted_depth``.
    """
    ax, colour, label = axes(ax), COLORS.get(method, BLUE), LABELS.get(method, method)
    metres, depth_unit = unit_for(depth, "m")
    per_metre, mu_unit = (1e3, "1/mm") if metres < 1e-3 else (1.0, "1/m")
    lit = np.cumsum(d, axis=-1) * np.ptp(depth[:2]) < 0.9
    depth, mu = depth / metres, mu / per_metre
    labels = f"depth ({depth_unit})", f"absorption $\\mu$ ({mu_unit})"
    if mu.size > _MOST_LINES * depth.size:
        # Errors explode where the light runs out, and would take up the colour scale.
        return _image(ax, depth, mu.reshape(-1, depth.size), mu[lit], *labels)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    if mu.ndim > 1:
        profiles = mu.reshape(-1, depth.size).T
        ax.plot(depth, profiles, c=colour, lw=0.7, alpha=0.5)[0].set_label(label)
        legend_above(ax)
        return ax

    marker = "o" if depth.size == 1 else None
    ax.plot(depth, mu, color=colour, marker=marker, label=label)
    low = high = mu
    if interval is not None:
        low, high = np.divide(interval, per_metre)
        shade: dict[str, Any] = {"color": colour, "alpha": 0.25, "lw": 0}
        ax.fill_between(depth, low, high, label="95% interval", **shade)
        if np.isinf(high).any():  # where the interval has no end, it fills the height
            endless = np.convolve(np.isinf(high), np.ones(3))[1:-1] > 0
            height = ax.get_xaxis_transform()
            ax.fill_between(depth, 0, 1, endless, transform=height, **shade)
    start = trusted_depth / metres
    trusted = depth <= start
    if not trusted.all():
        ax.axvspan(start, depth[-1], color=GREY, alpha=0.15, lw=0, label="not trusted")
        # Errors explode where the light runs out, and would flatten all the rest.
        span = 2 * np.nanmax(np.abs([*low[trusted], *high[trusted], 0]))
        span = max(span, 2 * np.abs(d).max() / per_metre)
        bottom, top = ax.get_ylim()
        if 0 < span < max(top, -bottom) / 2:
            ax.set_ylim(max(np.nanmin([*low, 0]), -span) - span / 20, min(top, span))
    legend_above(ax, ncols=4)
    return ax


def _image(
    ax: Axes, depth: Array, mu: Array, reliable: Array, down: str, colour: str
) -> Axes:
    """One column for each profile, with depth running down."""
    half = (np.ptp(depth[:2]) or 1) / 2
    extent = -0.5, len(mu) - 0.5, depth[-1] + half, depth[0] - half
    top = float(reliable.max(where=reliable > 0, initial=0)) or None
    image = ax.imshow(mu.T, "magma", aspect="auto", vmin=0, vmax=top, extent=extent)
    image.set_interpolation("nearest")
    ax.set(xlabel="trace", ylabel=down)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(False)
    ax.figure.colorbar(image, ax=ax, label=colour)
    return ax
