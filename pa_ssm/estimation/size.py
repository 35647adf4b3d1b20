"""The memory that `reconstruct` and its error bars need."""

import math

from ..core import ForwardModel, memory
from . import hierarchical
from .estimators import Estimator
from .extent import Extent
from .record import LASER_DRAWS

_SHAPES_PER_CELL = 12  # at most, when the resolution is one cell


def require_memory(
    model: ForwardModel,
    extent: Extent,
    n_traces: int,
    estimator: Estimator,
    measured_laser: bool,
) -> None:
    """Refuse a job that is too large."""
    grid = model.grid
    batch = f"{n_traces} x {grid.n_samples}"
    job = f"Reconstructing {grid.n_cells} cells from {batch} samples"
    remedy = "use coarser cells (dz), a gate (t0), a shorter record or a smaller batch"
    if estimator.sampled:
        remedy += ", or method='smooth'"
    floats = floats_needed(extent.model, n_traces, estimator, measured_laser)
    memory.require(job, floats, remedy)


def floats_needed(
    model: ForwardModel, n_traces: int, estimator: Estimator, measured_laser: bool
) -> float:
    """An upper bound on the floats that are held at one time."""
    m = model.grid.n_samples
    n = model.grid.n_cells
    shared = 2 * m * n + 400 * m + 14 * n * n + 1e5
    each = 12 * m + 40 * n + 8000.0
    if estimator.nonnegative:  # the pieces in which a batch is solved
        shared += 5 * min(n_traces * n * n, 2e6)
    shared += 10 * min(n_traces * n * n, 2e5)  # those in which its errors are found
    if estimator.interval == "prior":  # a factorization for each length in use
        lengths = min(n_traces, 2 * math.log2(4 * n) + 4)
        shared += 3 * n * n * (lengths - 1)
        each += n * lengths
    if estimator.sampled:
        # Each shape has four copies of its trace, and its heights.
        sweeps = hierarchical.CHAINS * hierarchical.SWEEPS
        shared += _SHAPES_PER_CELL * n * (4 * n + sweeps) + 8 * hierarchical.DRAWS * n
        each += hierarchical.DRAWS * n
    if measured_laser:
        shared += m * n
        each += LASER_DRAWS * (5 * m + 4 * n)
    return shared + n_traces * each
