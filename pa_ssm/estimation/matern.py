"""The Matérn prior of the method "smooth", whose scale and length the data choose."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ..core.checks import Array, Flags
from ..numerics.reduction import Reduced
from ..progress import progress
from .evidence import Posterior, Search, covariance_factor

_SHORTEST = 0.5  # in cells; neighbours are then nearly independent
_FINE_UP_TO = 1000  # unknowns; beyond, lengths start at 1 cell and go in steps of 2


def correlation(distance: ArrayLike, length: float) -> Array:
    """The Matérn correlation of order 7/2, whose draws have three derivatives."""
    r = np.minimum(np.sqrt(7) * np.abs(distance) / length, 100.0)
    return (1 + r + 2 * r**2 / 5 + r**3 / 15) * np.exp(-r)


def fit(
    problem: Reduced, noise_std: Array | None = None, omega: float | None = None
) -> list[Posterior]:
    """The posterior of each trace under its most likely prior.

    The lengths come from a ladder with steps of sqrt(2): every fourth rung first, then
    the neighbours of each trace's best.
    """
    n, search = problem.R.shape[1], Search(problem, noise_std, omega)
    top = 4 * int(np.ceil(np.log2(2 * n / _SHORTEST) / 2))

    def attempt(rung: int, traces: Flags | bool) -> None:
        length = _SHORTEST * 2 ** (rung / 2)
        K = linalg.toeplitz(correlation(np.arange(n), length))
        search.attempt(length, covariance_factor(K), traces)
        bar.update()

    def best_rungs() -> Array:
        lengths = np.array([fit.basis.length for fit in search.best.values()])
        return np.rint(2 * np.log2(lengths / _SHORTEST)).astype(int)

    fine = n <= _FINE_UP_TO
    with progress(None, "Trying priors") as bar:
        for rung in range(4, top + 1, 4):
            attempt(rung, True)
        if fine and 4 in best_rungs():  # the shortest costs most, and seldom wins
            attempt(0, best_rungs() == 4)
        for step in (2, 1) if fine else (2,):
            centres = best_rungs()
            for rung in sorted({*(centres - step), *(centres + step)} & {*range(top)}):
                attempt(int(rung), np.abs(centres - rung) == step)
    return list(search.best.values())
