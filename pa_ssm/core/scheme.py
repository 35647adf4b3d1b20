"""The finite-difference scheme of the paper's Section 2, as matrices and as modes.

One time step is  M1 p[k+1] + M2 p[k] + M3 p[k-1] = b u[k]  (Equation 15), on a row
of nodes between two Dirichlet boundaries, which hold the pressure at zero.
"""

import math
from dataclasses import dataclass

import numpy as np

from . import memory
from .checks import Array
from .grid import Grid
from .medium import Medium


@dataclass(frozen=True)
class Matrices:
    """The dense matrices of the scheme, under the paper's names."""

    D: Array
    M1: Array
    M2: Array
    M3: Array
    M4: Array
    M5: Array
    A: Array


def coefficients(medium: Medium, grid: Grid) -> tuple[float, float]:
    """alpha = 1 / (c0 dt)², in 1/m², and gamma = tau / (2 dt), as in Lemma 3.1."""
    alpha = 1 / (medium.sound_speed * grid.dt) ** 2
    gamma = medium.relaxation_time / (2 * grid.dt)
    return alpha, gamma


def source_factor(medium: Medium, grid: Grid, fluence: float) -> float:
    """-beta chi / (Cp dt), which turns d into the source vector b (Equation 12)."""
    return -medium.beta_over_cp * fluence / grid.dt


def cfl_limit(n_nodes: int) -> float:
    """1 / cos(pi / (2 (N + 1))), which c0 dt / dz must stay below (Theorem 3.4)."""
    return 1 / math.cos(math.pi / (2 * (n_nodes + 1)))


def _collect(
    medium: Medium, grid: Grid, D: Array, identity: Array | float
) -> tuple[Array, Array, Array]:
    """M1, M2 and M3 from D (Equation 14), or their eigenvalues (Equation 25)."""
    alpha, gamma = coefficients(medium, grid)
    M1 = gamma * D - alpha * identity
    M2 = D + 2 * alpha * identity
    M3 = -gamma * D - alpha * identity
    return M1, M2, M3


def matrices(medium: Medium, grid: Grid, n_nodes: int) -> Matrices:
    """D, M1 to M5 and the state matrix A on ``n_nodes`` nodes (Equations 3 to 19).

    D is the second difference in depth, and with alpha and gamma from `coefficients`,
    M1 = gamma D - alpha I, M2 = D + 2 alpha I and M3 = -gamma D - alpha I. Then
    M4 = -M1^-1 M2, M5 = -M1^-1 M3 and A = [[M4, M5], [I, 0]].
    """
    remedy = "use fewer cells or less padding (matrix and simulate do not need it)"
    memory.require(f"The dense model on {n_nodes} nodes", 16 * n_nodes**2, remedy)
    identity = np.eye(n_nodes)
    D = (np.eye(n_nodes, k=-1) - 2 * identity + np.eye(n_nodes, k=1)) / grid.dz**2
    M1, M2, M3 = _collect(medium, grid, D, identity)
    M4, M5 = -np.linalg.solve(M1, M2), -np.linalg.solve(M1, M3)
    A = np.block([[M4, M5], [identity, np.zeros_like(identity)]])
    return Matrices(D, M1, M2, M3, M4, M5, A)


def mode_angles(n_nodes: int) -> Array:
    """k pi / (N + 1), for k = 1 ... N. Mode k is sin((n + 1) angle) (Equation 27)."""
    return np.pi * np.arange(1, n_nodes + 1) / (n_nodes + 1)


def mode_coefficients(
    medium: Medium, grid: Grid, n_nodes: int
) -> tuple[Array, Array, Array]:
    """The eigenvalues of M1, M2 and M3, mode by mode (Lemma 3.1)."""
    # Equation 26, with 2 - 2 cos(angle) as 4 sin²(angle / 2), which does not cancel.
    eigenvalues_of_D = -((2 * np.sin(mode_angles(n_nodes) / 2) / grid.dz) ** 2)
    return _collect(medium, grid, eigenvalues_of_D, 1.0)
