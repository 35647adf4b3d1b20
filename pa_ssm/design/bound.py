"""A certified lower bound on the cost of every admissible modulation."""

import numpy as np

from .. import threads
from ..core import ForwardModel, checks
from ..core.propagation import ACCURACY
from .admissible import admissible_signal
from .criterion import Criterion
from .limits import SHORT, BandLimit, Limits
from .long_bound import long_bound
from .short_bound import short_bound


def design_lower_bound(
    model: ForwardModel,
    length: int,
    band_limit: BandLimit | None = None,
    *,
    energy: float | None = None,
    dose: float | None = None,
    peak: float | None = 1.0,
    bandwidth: float | None = None,
    stopband_level: float | None = None,
    cells_per_layer: int | None = None,
    iterations: int = 1500,
    noise_std: float | None = None,
    prior_std: float | None = None,
    prior_length: float | None = None,
) -> float:
    """A number below the `design_cost` of every modulation that meets the constraints.

    The bound comes from the dual of a convex relaxation. It is true whenever the
    solver stops: more iterations only bring it closer. The best cost that can be
    reached lies between it and the cost that `design_excitation` finds. For a
    long code the relaxation keeps only the power spectrum, and the bound is looser if
    the record cuts off part of the response.

    Parameters
    ----------
    model, length, band_limit
        As for `design_excitation`.
    energy, dose, peak, bandwidth, stopband_level, cells_per_layer
        As for `design_excitation`.
    iterations : int
        The most steps that the solver takes.
    noise_std, prior_std, prior_length
        As for `design_cost`.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> model = pa.paper.example1().model
    >>> bound = pa.design_lower_bound(model, 50, band_limit=pa.BandLimit())
    >>> print(50 < 1e-10 * bound < 70)
    True
    """
    limits = Limits.checked(
        model,
        length,
        band_limit,
        energy=energy,
        dose=dose,
        peak=peak,
        bandwidth=bandwidth,
        stopband_level=stopband_level,
    )
    iterations = checks.count("iterations", iterations)
    criterion = Criterion(model, cells_per_layer, noise_std, prior_std, prior_length)
    with threads.suited_to(model.grid.n_cells):
        kernel = criterion.kernel(limits)
        if limits.length <= SHORT:
            bound = short_bound(kernel, limits, iterations)
        else:
            admissible_signal(limits)  # or an error that names the limits in conflict
            bound = long_bound(kernel, limits, iterations)
    # The error in H can raise each of its singular values by this much.
    error = ACCURACY * limits.flat.sum() * kernel.norm
    return float(bound / (1 + error * np.sqrt(bound)) ** 2)
