"""The geometry of a measurement, as the lengths of the paths that its sound takes.

Whatever the beam and the side of the sensor, a thin sheet of absorber is recorded as a
sum of plane waves that have come different distances. Lengths here are in steps, the
distance that sound covers between two samples.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..core import memory
from ..core.checks import Array
from .aperture import Spot

_FEWEST_RINGS = 128  # which put the edge wave's mean delay within 0.1%
_NARROWEST = 1e-6  # radius over distance; round-off then takes 0.02% of the sound
_CHUNK = 200_000  # paths that are handled at once


def weights(
    sheets: Array,
    spots: Sequence[Spot],
    longest: float,
    *,
    setback: float,
    causal: bool,
) -> sparse.csr_array:
    """How much of each cell's sound comes by each whole number of steps.

    Parameters
    ----------
    sheets : ndarray, shape (n_cells, sheets in a cell)
        The length of the straight path from each sheet to the sensor.
    spots : list of Spot
        The beam as the sensor sees it, with its sizes in steps. A plane wave has none.
    longest : float
        Edge waves with a longer path are left out: they come after the record.
    setback : float
        How much farther away the sensor is for the edge wave. Every path leaves that
        stretch out, since it lies in another liquid.
    causal : bool
        Whether nothing may come by -1 steps, which is what column 0 stands for.
    """
    distances = sheets + setback
    farthest = longest + setback
    _require_width(spots, distances.max())
    rings = [_count_rings(spot, distances.min(), farthest) for spot in spots]
    n_cells, per_cell = sheets.shape
    floats = 12 * sheets.size + 5 * n_cells * (per_cell + sum(rings) + 4)
    remedy = "reconstruct less depth, or check that lengths are in metres"
    memory.require(f"The paths of sound from {n_cells} cells", floats, remedy)

    on_axis = sum(spot.irradiance(np.zeros(1)) for spot in spots) if spots else 1.0
    chunk = max(_CHUNK // (per_cell * (1 + sum(rings))), 1)
    parts = []
    for start in range(0, n_cells, chunk):
        straight = sheets[start : start + chunk, :, None]
        part = _on_nodes(straight, on_axis * np.ones_like(straight), causal)
        for spot, count in zip(spots, rings, strict=True):
            lengths, amplitudes = _edge_wave(spot, straight + setback, farthest, count)
            part = _add(part, _on_nodes(lengths - setback, amplitudes, causal))
        parts.append(part)
    width = max(part.shape[1] for part in parts)
    for part in parts:
        part.resize(part.shape[0], width)
    return sparse.vstack(parts, format="csr")


def _require_width(spots: Sequence[Spot], distance: float) -> None:
    if any(spot.beam.top + spot.beam.edge < _NARROWEST * distance for spot in spots):
        raise ValueError(
            f"beam has a radius below {_NARROWEST:g} of its distance from the sensor, "
            "so its sound is lost in round-off; check that the radius and the "
            "standoff are in metres."
        )


def _add(a: sparse.csr_array, b: sparse.csr_array) -> sparse.csr_array:
    """The sum of two sets of weights, which are widened to match."""
    for each in a, b:
        each.resize(a.shape[0], max(a.shape[1], b.shape[1]))
    return a + b


def _skirt(spot: Spot, distance: Array, longest: float) -> tuple[Array, Array]:
    """The lengths of the paths from the inner and the outer rim of the spot's edge."""
    end = np.maximum(longest, distance)
    inner = np.minimum(np.hypot(distance, spot.flat), end)
    outer = np.minimum(np.hypot(distance, spot.reach), end)
    return inner, outer


def _count_rings(spot: Spot, nearest: Array, longest: float) -> int:
    if spot.flat == spot.reach:
        return 1
    inner, outer = _skirt(spot, nearest, longest)
    return max(math.ceil(outer - inner), _FEWEST_RINGS)


def _edge_wave(
    spot: Spot, distance: Array, longest: float, rings: int
) -> tuple[Array, Array]:
    """The paths and the amplitudes of what a sheet lacks for not being infinite.

    On the axis of a top hat of radius a, a sheet at distance L gives the plane
    wave less one that has come sqrt(L² + a²). Any beam is a stack of top hats.
    """
    inner, outer = _skirt(spot, distance, longest)
    if spot.flat == spot.reach:
        return inner, np.where(inner < longest, -spot.share, 0.0)
    rims = inner + (outer - inner) * np.linspace(0, 1, rings + 1)
    radii = np.sqrt(np.abs((rims - distance) * (rims + distance)))
    light = spot.irradiance(radii)
    # What the rings left of the plane wave would drown the sound of a narrow beam.
    light[..., -1:] *= outer >= longest
    return (rims[..., 1:] + rims[..., :-1]) / 2, np.diff(light)


def _on_nodes(lengths: Array, amplitudes: Array, causal: bool) -> sparse.csr_array:
    """Share each path among the nearest four whole lengths, by cubic interpolation.

    A causal field has a kink at the sensor, so a path in the interval next to it,
    whose four nodes would straddle the kink, is shared between two.
    """
    n_cells = len(lengths)
    lengths = lengths.reshape(n_cells, -1)
    amplitudes = amplitudes.reshape(n_cells, -1)
    node = lengths.astype(int)
    f = lengths - node
    before = f * (f - 1) * (2 - f) / 6
    after = (f + 1) * f * (f - 1) / 6
    if causal:
        before[node == 0] = 0
        after[node == 0] = 0
    # The middle two make the shares add up to 1, with their mean at f.
    shares = before, 1 - f - 2 * before + after, f + before - 2 * after, after

    # Each cell's nodes lie in a band, which starts at the node of its shortest path.
    first = node.min(axis=1, keepdims=True)
    width = int((node - first).max()) + len(shares)
    slot = (node - first + width * np.arange(n_cells)[:, None]).ravel()
    band = np.zeros(n_cells * width)
    for k, share in enumerate(shares):
        band += np.bincount(slot + k, (amplitudes * share).ravel(), band.size)
    columns = (first + np.arange(width)).ravel()
    return sparse.csr_array((band, columns, width * np.arange(n_cells + 1)))
