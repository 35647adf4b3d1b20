"""The paper's two examples.

Tables 1 and 2 give the grids. The paper shows its profiles, its pulse and its chirps
only as plots, so those here are one guess, calibrated on its SNRs and its Table 5.
The book's ledger draws many such guesses.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..core import Grid, Medium, Model, chirp, pulse
from ..core.checks import Array

_MEDIUM = Medium(sound_speed=1500.0, relaxation_time=77e-12, beta_over_cp=1.0)
_FLUENCE = 3e-2


@dataclass(frozen=True, eq=False)
class Example:
    """One of the paper's experiments.

    Attributes
    ----------
    name : str
        "Example 1" or "Example 2".
    model : Model
        The paper's scheme on the example's grid.
    mu : ndarray
        The true absorption profile, in 1/m.
    pulse, chirp : ndarray
        The two modulations, each of unit energy.
    process_noise_std : float
        sigma_q of Table 1, in Pa.
    """

    name: str
    model: Model
    mu: Array = field(repr=False)
    pulse: Array = field(repr=False)
    chirp: Array = field(repr=False)
    process_noise_std: float = 1e-14

    @property
    def d(self) -> Array:
        """The true deposit, in 1/m."""
        return self.model.deposit(self.mu)


def example1() -> Example:
    """Three smooth bumps in 20 cells of 3 µm, recorded for 100 ns.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> ex = pa.paper.example1()
    >>> ex.model.matrix(ex.pulse).shape
    (100, 20)
    """
    grid = Grid(dz=3e-6, dt=1e-9, n_cells=20, n_samples=100)
    model = Model(_MEDIUM, grid, _FLUENCE)
    # Three cos² bumps. Places and widths are in cells, and heights in 1/m.
    centre = np.array([4, 10, 15.5])
    half_width = np.array([3.5, 2.5, 3.5])
    height = 3.6e4 * np.array([1, 0.35, 1])
    x = np.clip((np.arange(20)[:, None] - centre) / half_width, -1, 1)
    mu = (1 + np.cos(np.pi * x)) / 2 @ height
    return Example("Example 1", model, mu, pulse(20, 2.8), chirp(50, 0.02, 0.06))


def example2() -> Example:
    """Six layers in 30 cells of 3 mm, recorded for 200 µs.

    Table 2 lists 100 cells, and its axes show 30. Taking the 30 as the unknowns and
    the rest as padding is the reading that reproduces Table 5.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> ex = pa.paper.example2()
    >>> ex.mu.size, ex.model.n_nodes
    (30, 100)
    """
    grid = Grid(dz=3e-3, dt=1e-7, n_cells=30, n_samples=2000)
    model = Model(_MEDIUM, grid, _FLUENCE, back_padding=70)
    mu = np.repeat([0.0, 8, 0, 4, 12, 0], 5)
    return Example("Example 2", model, mu, pulse(20, 2.8), chirp(100, 0.05, 0.1))
