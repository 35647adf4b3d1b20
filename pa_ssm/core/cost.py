"""The cost of a modulation, J = trace((H'H)^-1), and its gradient (Section 6).

The paper's J, the sum of the BLUE's variances, is this times the noise's variance
(Equations 59 and 60). That factor does not change which modulation is best.

A modulation is a sum of single flashes, and H is linear in it:

    H = sum over k of i[k] H_k,

where H_k belongs to a flash of height 1 at sample k.
"""

import numpy as np

from .checks import Array
from .forward import ForwardModel


def flash_matrices(model: ForwardModel, length: int) -> Array:
    """H_k for each sample k of a modulation, of shape (length, n_samples, n_cells)."""
    return np.array([model.matrix(flash) for flash in np.eye(length)])


def cost_and_gradient(i: Array, flashes: Array) -> tuple[float, Array]:
    """J, and its derivative with respect to each sample of i, from `flash_matrices`."""
    H = np.tensordot(i, flashes, axes=1)
    U, s, Vt = np.linalg.svd(H, full_matrices=False)
    J = np.sum(1 / s**2)  # the eigenvalues of H'H are s_j²

    # The derivative of J by the entries of H is -2 H (H'H)^-2, and that of H by i[k]
    # is H_k. The chain rule sums their product over the entries.
    dJ_dH = -2 * U @ (Vt / s[:, None] ** 3)
    gradient = np.tensordot(flashes, dJ_dH, axes=2)
    return float(J), gradient
