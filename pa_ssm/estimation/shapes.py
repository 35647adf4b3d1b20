"""The shapes B_j of the hierarchical model: steps of every sharpness, and thin sheets.

All lengths here are counted in cells, and l is the resolution.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..core.checks import Array

#: Sharp steps and sheets in each stretch of length l. They count as l / 4 wide.
PER_STRETCH = 4


@dataclass(frozen=True, eq=False)
class Family:
    """Shapes of one form and width, at many depths."""

    form: str  # "sharp", "sheet" or "soft"
    width: float
    positions: Array

    def values(self, faces: Array) -> Array:
        """Each shape, as a row, on the slices between these faces."""
        z = faces - self.positions[:, None]
        if self.form == "soft":
            centres = (z[:, 1:] + z[:, :-1]) / 2
            return special.ndtr(centres / self.width)
        # The mean over a slice is the slope of the integral, wherever the jump falls.
        integral = z.clip(0, self.width if self.form == "sheet" else None)
        return np.diff(integral) / np.diff(faces)

    def split(self, most: int) -> list["Family"]:
        """The same shapes, in families of at most so many."""
        starts = range(0, self.positions.size, most)
        return [replace(self, positions=self.positions[k : k + most]) for k in starts]


def families(depth: int, length: float) -> list[Family]:
    """All shapes for a sample of this depth, at the resolution ``length``."""
    gap = length / PER_STRETCH
    jumps = gap * np.arange(math.ceil(depth / gap - 1e-6))
    result = [Family("sharp", gap, jumps), Family("sheet", gap, jumps)]
    width = length / 2
    while width <= depth / 4:
        positions = np.arange(-width, depth + 1.5 * width, width)
        result.append(Family("soft", width, positions))
        width *= 2
    return result


def groups(all_families: list[Family], length: float) -> NDArray[np.intp]:
    """For each shape, the number of its local scale lambda.

    The narrow shapes of a stretch share one, so that the form of a feature stays
    uncertain where it is not resolved. Each wider shape has its own.
    """
    positions = np.concatenate([family.positions for family in all_families])
    stretch = np.floor(positions / length + 1e-6)
    own = stretch.max() + 1 + np.arange(positions.size)
    labels = np.where(widths(all_families) < length, stretch, own)
    return np.unique(labels, return_inverse=True)[1]


def widths(all_families: list[Family]) -> Array:
    """The width w_j of each shape."""
    return np.concatenate([np.full(f.positions.size, f.width) for f in all_families])
