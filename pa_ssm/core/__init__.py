"""The paper, Lang et al. (2018), with NumPy and SciPy alone. In reading order:

- ``medium``, ``grid``, ``light``, ``signals``: the liquid and the light (Sections 1, 2)
- ``scheme``, ``model``: the state space model (Section 2)
- ``analysis``: its three theorems (Section 3)
- ``Model.matrix_as_printed``, ``forward``: H, in y = H d + w (Section 4)
- ``filters``, ``rules``, ``estimators``: the five estimators (Section 5)
- ``cost``, ``modulation``: the optimal modulation (Section 6)

A first reading may skip the rest. ``propagation`` computes the same H much faster, and
``checks``, ``messages`` and ``memory`` refuse bad input. The numbers of equations and
theorems are the paper's.
"""

from .analysis import analyze
from .estimators import blue, dsvd, nonnegative, tikhonov, tsvd
from .forward import ForwardModel  # noqa: F401 (the type of every model)
from .grid import Grid
from .medium import Medium
from .model import Model
from .modulation import BandLimit, optimal_modulation
from .signals import chirp, pulse

__all__ = [
    "BandLimit",
    "Grid",
    "Medium",
    "Model",
    "analyze",
    "blue",
    "chirp",
    "dsvd",
    "nonnegative",
    "optimal_modulation",
    "pulse",
    "tikhonov",
    "tsvd",
]
