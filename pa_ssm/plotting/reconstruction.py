"""The picture of a reconstructed profile."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..core.checks import Array
from .style import BLUE, COLORS, GREY, axes, legend_above, unit_for

_MOST_LINES = 8
_BAR_HEIGHT = 0.96  # of the axes
_HEADROOM = 0.1  # of the axes, which keeps the bar clear of the curve


@dataclass(frozen=True, eq=False)
class Profile:
    """One estimate, in SI units."""

    depth: Array
    mu: Array
    d: Array
    interval: tuple[Array, Array] | None  # the 95% credible interval of mu
    trusted_depth: float
    resolution: float


class _Units:
    """µm and 1/mm for a thin sample, else mm and 1/m."""

    def __init__(self, depth: Array) -> None:
        self.metres, name = unit_for(depth, "m")
        thin = self.metres < 1e-3
        self.per_metre = 1e3 if thin else 1.0
        self.depth_label = f"depth ({name})"
        self.mu_label = f"absorption $\\mu$ ({'1/mm' if thin else '1/m'})"


def plot_profile(profile: Profile, method: str, ax: Axes | None) -> Axes:
    """mu against depth, with its interval, its resolution and where trust ends."""
    ax = axes(ax)
    colour = COLORS.get(method, BLUE)
    units = _Units(profile.depth)
    depth = profile.depth / units.metres
    mu = profile.mu / units.per_metre
    ax.set(xlabel=units.depth_label, ylabel=units.mu_label)
    ax.plot(
        depth, mu, c=colour, marker="o" if depth.size == 1 else None, label="estimate"
    )

    low = high = mu
    if profile.interval is not None:
        low, high = np.divide(profile.interval, units.per_metre)
        _band(ax, depth, low, high, colour)

    trusted = profile.depth <= profile.trusted_depth
    if not trusted.all():
        start = profile.trusted_depth / units.metres
        ax.axvspan(start, depth[-1], color=GREY, alpha=0.15, lw=0, label="not trusted")
        # Errors explode where the light runs out, and would flatten all the rest.
        values = np.r_[low[trusted], high[trusted], profile.d / units.per_metre]
        span = 2 * np.abs(values[np.isfinite(values)]).max()
        bottom, top = ax.get_ylim()
        if 0 < span < max(top, -bottom) / 2:
            ax.set_ylim(max(np.nanmin([*low, 0]), -span) - span / 20, min(top, span))

    _scale_bar(ax, depth[-1], profile.resolution / units.metres)
    legend_above(ax, ncols=4)
    return ax


def plot_batch(depth: Array, mu: Array, d: Array, method: str, ax: Axes | None) -> Axes:
    """A few profiles as lines, or many as an image."""
    ax = axes(ax)
    units = _Units(depth)
    lit = np.cumsum(d, axis=-1) * np.ptp(depth[:2]) < 0.9
    depth = depth / units.metres
    mu = mu / units.per_metre
    profiles = mu.reshape(-1, depth.size)
    if len(profiles) > _MOST_LINES:
        # Errors explode where the light runs out, and would take up the colour scale.
        return _image(ax, depth, profiles, mu[lit], units.depth_label, units.mu_label)
    lines = ax.plot(depth, profiles.T, c=COLORS.get(method, BLUE), lw=0.7, alpha=0.5)
    lines[0].set_label("estimate")
    ax.set(xlabel=units.depth_label, ylabel=units.mu_label)
    legend_above(ax)
    return ax


def _band(ax: Axes, depth: Array, low: Array, high: Array, colour: str) -> None:
    ax.fill_between(
        depth, low, high, color=colour, alpha=0.25, lw=0, label="95% interval"
    )
    if np.isinf(high).any():  # where the interval has no end, it fills the height
        endless = np.convolve(np.isinf(high), np.ones(3))[1:-1] > 0
        height = ax.get_xaxis_transform()
        ax.fill_between(
            depth, 0, 1, endless, transform=height, color=colour, alpha=0.25, lw=0
        )


def _scale_bar(ax: Axes, right: float, length: float) -> None:
    """A bar as long as the resolution, in the upper right corner."""
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + _HEADROOM * (top - bottom))
    corner = ax.get_xaxis_transform()
    ax.hlines(_BAR_HEIGHT, right - length, right, GREY, lw=4, transform=corner)
    ax.annotate(
        "resolution",
        (right, _BAR_HEIGHT),
        (0, -4),
        xycoords=corner,
        textcoords="offset points",
        ha="right",
        va="top",
        color=GREY,
        fontsize="small",
    )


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
