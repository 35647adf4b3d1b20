"""One look for all figures, and the units that their axes carry."""

import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..core.messages import si

# The palette of Okabe and Ito, which stays distinct for colour-blind readers.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
GREY = "#777777"
# Two from Paul Tol's muted palette, for the methods that the first cannot serve.
WINE = "#882255"
INDIGO = "#332288"

#: A method or a modulation keeps its colour in every figure.
COLORS = {
    "truth": "black",
    "data": GREY,
    "blue": BLUE,
    "tsvd": PURPLE,
    "dsvd": ORANGE,
    "tikhonov": VERMILION,
    "nonnegative": SKY,
    "smooth": GREEN,
    "hierarchical": INDIGO,
    "layers": WINE,
    "pulse": BLUE,
    "chirp": ORANGE,
    "optimized": VERMILION,
}

#: What a legend calls each method.
LABELS = {
    "blue": "BLUE",
    "tsvd": "TSVD",
    "dsvd": "DSVD",
    "tikhonov": "Tikhonov",
    "nonnegative": "non-negative",
    "smooth": "smooth",
    "hierarchical": "hierarchical",
    "layers": "layers",
}

# Large type on a small canvas, so that a figure can still be read at a phone's width.
STYLE: dict[Any, Any] = {
    "figure.figsize": (6.4, 3.4),
    "figure.dpi": 110,
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "font.size": 12,
    "axes.titlesize": 12,
    "axes.titlelocation": "left",
    "axes.prop_cycle": plt.cycler(color=[BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "legend.fontsize": 11,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.6,
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
}


def axes(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new figure."""
    if ax is None:
        _, ax = plt.subplots(layout="constrained")
    return ax


def legend_above(ax: Axes, ncols: int = 3) -> None:
    """Put the legend above the axes, where it covers no data."""
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=ncols, frameon=False)


def unit_for(values: ArrayLike, unit: str) -> tuple[float, str]:
    """A divisor and a prefixed unit that suit the values: (1e-6, 'µm')."""
    largest = float(np.nanmax(np.abs(values)))
    if not 1e-15 <= largest < 1e15:
        return 1.0, unit
    # An axis then ends between 2 and 2000 of the unit.
    thousands = math.floor(math.log10(largest / 2) / 3)
    divisor = 1e3**thousands
    return divisor, si(divisor, unit).split()[1]
