"""The optimal modulation under the paper's constraints (Sections 6 and 7.3)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import NonlinearConstraint, minimize

from . import checks, memory
from .checks import Array, Seed
from .cost import Cost, Kernel
from .forward import ForwardModel
from .model import Model
from .propagation import RANK_TOLERANCE, Spectrum

_STARTS = 8
# SLSQP aims at this share of the band limit, so that its answer meets the limit itself.
_AIM = 1 - 1e-4


def fourier(frequencies: Array, length: int) -> Spectrum:
    """The rows that give a signal's spectrum at frequencies in cycles per sample."""
    return np.exp(-2j * np.pi * np.outer(frequencies, np.arange(length)))


@dataclass(frozen=True)
class BandLimit:
    """The paper's band limit, with the values of its Table 4 as defaults.

    In the N_hf highest bins of the single-sided spectrum, the magnitude is at most
    epsilon (Equations 62 to 65). It holds at the bins of one DFT only. For a limit
    that holds between them too, pass ``bandwidth`` to `design_excitation`.

    Parameters
    ----------
    n_high : int
        N_hf: how many of the highest bins of the single-sided spectrum are limited.
    n_zeros : int
        Zeros put before the signal, and again after it, for the DFT.
    epsilon : float
        The largest magnitude allowed in those bins.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> limit = pa.BandLimit(n_high=15, n_zeros=5, epsilon=1e-3)
    >>> print(f"from {limit.frequencies(50)[-15]:.3f} cycles per sample")
    from 0.267 cycles per sample
    >>> print(limit.spectrum(pa.pulse(50, 2.8))[-15:].max() <= limit.epsilon)
    True
    """

    n_high: int = 15
    n_zeros: int = 5
    epsilon: float = 1e-3

    def __post_init__(self) -> None:
        checks.fields(self, checks.count, "n_high")
        checks.fields(self, checks.count, "n_zeros", least=0)
        checks.fields(self, checks.positive, "epsilon")

    def frequencies(self, length: int) -> Array:
        """All bins for a signal of ``length`` samples, in cycles per sample."""
        n = checks.count("length", length) + 2 * self.n_zeros
        memory.require(f"A DFT of {n} points", 4 * n, "lower length or n_zeros")
        return np.arange(n // 2 + 1) / n

    def spectrum(self, i: ArrayLike) -> Array:
        """The single-sided spectrum, Equation 64, doubles all but bin 0."""
        i = checks.array("i", i)
        sides = np.where(self.frequencies(i.size) > 0, 2, 1)
        return sides * np.abs(np.fft.rfft(i, i.size + 2 * self.n_zeros))

    def bins(self, length: int) -> tuple[Array, Array]:
        """The limited frequencies, and the magnitude of `fourier` allowed at each."""
        f = self.frequencies(length)
        if self.n_high > f.size:
            raise ValueError(
                f"band_limit has n_high = {self.n_high}, but at length = {length} the "
                f"spectrum has only {f.size} bins; lower n_high or raise length."
            )
        return f[-self.n_high :], self.epsilon / np.where(f > 0, 2, 1)[-self.n_high :]


def optimal_modulation(
    model: ForwardModel,
    length: int,
    band_limit: BandLimit | None = None,
    rng: Seed = None,
) -> Array:
    """The modulation i with the least J = trace((H'H)^-1) (Equation 60).

    It has ``length`` samples between 0 and 1 and unit energy (Equation 61), and it
    meets the band limit, if one is given. The problem is not convex, so SLSQP runs
    from eight random starts, and the best result is returned. For long codes and for
    a real laser's limits, use `design_excitation`.

    Examples
    --------
    >>> from pa_ssm import core
    >>> grid = core.Grid(dz=3e-6, dt=1e-9, n_cells=20, n_samples=100)
    >>> model = core.Model(core.Medium(1500.0, 77e-12), grid, fluence=3e-2)
    >>> i = core.optimal_modulation(model, 50, core.BandLimit(), rng=0)
    >>> print(f"energy {i @ i:.3f}, least sample {i.min():.3f}")
    energy 1.000, least sample 0.000
    """
    n = checks.instance("model", model, Model).grid.n_cells
    length = model._signal_length(length)
    floats = 200 * length**2 + (length + 50) * n**2
    memory.require(f"A design of length = {length}", floats, "use design_excitation")
    F = np.zeros((0, length), complex)  # the band limit reads |F i| <= 1
    if band_limit is not None:
        f, allowed = checks.instance("band_limit", band_limit, BandLimit).bins(length)
        F = fourier(f, length) / allowed[:, None]
    G, early = model._impulse_response(length)
    U, s, _ = np.linalg.svd(G, full_matrices=False)
    if np.sum(s > max(RANK_TOLERANCE * s[0], model._round_off())) < n:
        raise ValueError(
            "Whatever the modulation, H lacks full column rank, so the cost is "
            "infinite; lengthen the record, or use fewer cells."
        )
    cost = Cost(Kernel(U, early, length, s**-2.0, np.zeros((n, n)), s[0]))
    starts = checks.generator(rng).random((_STARTS, length))
    ends = [_descend(cost, F, start) for start in starts]
    admissible = [i for i in ends if i.any() and np.all(np.abs(F @ i) <= 1)]
    if not admissible:
        raise ValueError(
            f"Found no non-negative modulation of length = {length} within "
            f"{band_limit}; raise length or epsilon, or lower n_high."
        )
    # Mirror images can tie, and round-off must not choose between them.
    return min(admissible, key=lambda i: round(cost(i)[0], 7))


def _descend(cost: Cost, F: Spectrum, start: Array) -> Array:
    """One run of SLSQP. At unit energy no sample exceeds 1, so i >= 0 is enough.

    Its variables u give i = B u. B shrinks the directions that the band limit confines,
    or SLSQP would need hundreds of steps to learn their scale.
    """
    curvature, modes = np.linalg.eigh((F.conj().T @ F).real)
    B = modes / (1 + curvature.clip(0) / 100) ** 0.25
    FB = F @ B / _AIM

    def objective(u: Array) -> tuple[float, Array]:
        # J times the energy is the same at any size, which keeps the steps from
        # trading the constraint on the energy for a lower cost.
        i = B @ u
        value, gradient = cost(i)
        return value + np.log(i @ i), (gradient + 2 * i / (i @ i)) @ B

    def slack(u: Array) -> Array:
        return np.r_[B @ u, 1 - np.abs(FB @ u) ** 2]

    def slack_slope(u: Array) -> Array:
        return np.vstack([B, -2 * ((FB @ u).conj()[:, None] * FB).real])

    gram = B.T @ B
    energy = NonlinearConstraint(lambda u: u @ gram @ u, 1, 1, lambda u: 2 * gram @ u)
    constraints = [energy, NonlinearConstraint(slack, 0, np.inf, slack_slope)]
    u = start @ B / np.linalg.norm(B @ (start @ B))
    options = {"maxiter": 600, "ftol": 1e-10}
    with np.errstate(all="ignore"):  # a line search may try a point with no light
        found = minimize(
            objective, u, (), "SLSQP", True, constraints=constraints, options=options
        )
    i = np.where(B @ found.x > 1e-11, B @ found.x, 0)
    return i / (np.linalg.norm(i) or 1)
