"""What an estimator is given and hands back, in the units of a `Reduced` problem."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.checks import Array
from ..numerics.reduction import Diagonalized, Reduced, decompose
from .record import Record


@dataclass(eq=False)
class Task:
    """A batch to be solved, with a rule or a parameter, in the problem's own units."""

    problem: Reduced
    record: Record
    rule: str | None
    parameter: Array | None  # for each trace
    noise_std: Array | None

    @cached_property
    def diagonal(self) -> Diagonalized:
        """The SVD, for those who need it."""
        return decompose(self.problem)


@dataclass(frozen=True, eq=False)
class Errors:
    """The error of one d is normal, with the factor ``sigma * modes * stds``.

    Traces share their modes where they can, so a batch costs little memory.
    """

    modes: Array
    stds: Array


def stacked_factors(errors: list[Errors]) -> Array:
    """``modes * stds`` of each, padded with zeros to one shape."""
    width = max(e.stds.size for e in errors)
    factors = np.zeros((len(errors), len(errors[0].modes), width))
    for factor, error in zip(factors, errors, strict=True):
        factor[:, : error.stds.size] = error.modes * error.stds
    return factors


@dataclass(frozen=True, eq=False)
class Solution:
    """Solutions for a batch of traces. The first axis of each array is the batch."""

    d: Array
    parameter: Array | None
    #: The diagonal of the matrix that takes the true d to the mean of its estimate.
    leverage: Array
    #: How many degrees of freedom the fit has used up.
    effective_dof: Array
    errors: list[Errors]
    #: The prior's correlation length, in cells.
    length: Array | None = None
    #: Whether the iteration, if there was one, has converged.
    converged: Array | bool = True
    #: Whether the L-curve, if it was asked, had no corner.
    cornerless: Array | bool = False
