"""The geometry of a measurement, as the lengths of the paths that its sound takes.

Whatever the beam and the side of the sensor, a thin sheet of absorber is recorded as a
sum of plane waves that have come different distances. Lengths here are in steps, the
distance that sound covers between two samples.
"""

import math

import numpy as np
from scipy import sparse

from ..core import memory
from ..core.checks import Array
from .beam import Beam

_FEWEST_RINGS = 128  # which put the edge wave's mean delay within 0.1%
_SKIRT = 4  # edges beyond a beam's flat top, where the irradiance is 1e-7
_NARROWEST = 1e-6  # radius over distance; round-off then takes 0.02% of the sound
_CHUNK = 200_000  # paths that are handled at once


def weights(
    sheets: Array, beam: Beam | None, longest: float, *, causal: bool
) -> sparse.csr_array:
    """How much of each cell's sound comes by each whole number of steps.

    Parameters
    ----------
    sheets : ndarray, shape (n_cells, sheets in a cell)
        The distance from each sheet to the sensor.
    beam : Beam or None
        With its sizes in steps.
    longest : float
        Edge waves with a longer path are left out: they come after the record.
    causal : bool
        Whether nothing may come by -1 steps, which is what column 0 stands for.
    """
    if beam is not None and beam.top + beam.edge < _NARROWEST * sheets.max():
        raise ValueError(
            f"beam has a radius below {_NARROWEST:g} of its distance from the sensor, "
            "so its sound is lost in round-off; check that the radius and the "
            "standoff are in metres."
        )
    rings = 0 if beam is None else _count_rings(beam, sheets.min(), longest)
    floats = 12 * sheets.size + 5 * len(sheets) * (sheets.shape[1] + rings + 4)
    remedy = "reconstruct less depth, or check that lengths are in metres"
    memory.require(f"The paths of sound from {len(sheets)} cells", floats, remedy)
    chunk = max(_CHUNK // (sheets.shape[1] * (1 + rings)), 1)
    parts = []
    for start in range(0, len(sheets), chunk):
        near = sheets[start : start + chunk, :, None]
        parts.append(_on_nodes(near, np.ones_like(near), causal))
        if beam is not None:
            edge = _on_nodes(*_edge_wave(beam, near, longest, rings), causal)
            parts[-1] = _add(parts[-1], edge)
    width = max(part.shape[1] for part in parts)
    for part in parts:
        part.resize(part.shape[0], width)
    return sparse.vstack(parts, format="csr")


def _add(a: sparse.csr_array, b: sparse.csr_array) -> sparse.csr_array:
    """The sum of two sets of weights, which are widened to match."""
    for each in a, b:
        each.resize(a.shape[0], max(a.shape[1], b.shape[1]))
    return a + b


def _skirt(beam: Beam, distance: Array, longest: float) -> tuple[Array, Array]:
    """The lengths of the paths from the inner and the outer rim of the beam's edge."""
    end = np.maximum(longest, distance)
    inner = np.minimum(np.hypot(distance, beam.top), end)
    return inner, np.minimum(np.hypot(distance, beam.top + _SKIRT * beam.edge), end)


def _count_rings(beam: Beam, nearest: Array, longest: float) -> int:
    inner, outer = _skirt(beam, nearest, longest)
    return max(math.ceil(outer - inner), _FEWEST_RINGS) if beam.edge else 1


def _edge_wave(
    beam: Beam, distance: Array, longest: float, rings: int
) -> tuple[Array, Array]:
    """The paths and the amplitudes of what a sheet lacks for not being infinite.

    On the axis of a top hat of radius a, a sheet at distance L gives the plane
    wave less one that has come sqrt(L² + a²). Any beam is a stack of top hats.
    """
    inner, outer = _skirt(beam, distance, longest)
    if not beam.edge:
        return inner, np.where(inner < longest, -1.0, 0.0)
    rims = inner + (outer - inner) * np.linspace(0, 1, rings + 1)
    radii = np.sqrt(np.abs((rims - distance) * (rims + distance)))
    light = beam.irradiance(radii)
    # What the rings left of the plane wave would drown the sound of a narrow beam.
    light[..., -1:] *= outer >= longest
    return (rims[..., 1:] + rims[..., :-1]) / 2, np.diff(light)


def _on_nodes(lengths: Array, amplitudes: Array, causal: bool) -> sparse.csr_array:
    """Share each path among the nearest four whole lengths, by cubic interpolation.

    A causal field has a kink at the sensor, so a path in the interval next to it,
    whose four nodes would straddle the kink, is shared between two.
    """
    n_cells = len(lengths)
    lengths, amplitudes = lengths.reshape(n_cells, -1), amplitudes.reshape(n_cells, -1)
    node = lengths.astype(int)
    f = lengths - node
    before, after = f * (f - 1) * (2 - f) / 6, (f + 1) * f * (f - 1) / 6
    if causal:
        before[node == 0] = after[node == 0] = 0
    shares = before, 1 - f - 2 * before + after, f + before - 2 * after, after

    first = node.min(axis=1, keepdims=True)
    width = int((node - first).max()) + 4
    slot = (node - first + width * np.arange(n_cells)[:, None]).ravel()
    band = sum(
        np.bincount(slot + k, (amplitudes * share).ravel(), n_cells * width)
        for k, share in enumerate(shares)
    )
    columns = (first + np.arange(width)).ravel()
    return sparse.csr_array((band, columns, width * np.arange(n_cells + 1)))
