"""The optimal modulation under the paper's constraints (Sections 6 and 7.3)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import NonlinearConstraint, minimize

from . import checks, memory
from .checks import Array, Seed
from .cost import cost_and_gradient, flash_matrices
from .forward import ForwardModel
from .model import Model
from .propagation import RANK_TOLERANCE, Spectrum

_STARTS = 8
# SLSQP aims at this share of the band limit, so that its answer meets the limit itself.
_AIM = 1 - 1e-4
_DARK = 1e-11  # a sample below this is SLSQP's round-off on the bound i >= 0


def fourier(frequencies: Array, length: int) -> Spectrum:
    """The rows that give a signal's spectrum at frequencies in cycles per sample."""
    return np.exp(-2j * np.pi * np.outer(frequencies, np.arange(length)))


def _sides(frequencies: Array) -> Array:
    """A single-sided spectrum counts every bin twice, except that of frequency 0."""
    return np.where(frequencies > 0, 2, 1)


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
        """The single-sided spectrum of a signal (Equation 64)."""
        i = checks.array("i", i)
        sides = _sides(self.frequencies(i.size))
        return sides * np.abs(np.fft.rfft(i, i.size + 2 * self.n_zeros))

    def bins(self, length: int) -> tuple[Array, Array]:
        """The limited frequencies, and the magnitude of `fourier` allowed at each."""
        f = self.frequencies(length)
        if self.n_high > f.size:
            raise ValueError(
                f"band_limit has n_high = {self.n_high}, but at length = {length} the "
                f"spectrum has only {f.size} bins; lower n_high or raise length."
            )
        limited = f[-self.n_high :]
        return limited, self.epsilon / _sides(limited)


def optimal_modulation(
    model: ForwardModel,
    length: int,
    band_limit: BandLimit | None = None,
    rng: Seed = None,
) -> Array:
    """The modulation i with the least J = trace((H'H)^-1) (Equation 60).

    It has ``length`` samples between 0 and 1 and unit energy (Equation 61), and it
    meets the band limit, if one is given. The problem is not convex, so SLSQP runs
    from eight random starts, and the best result is returned. `design_excitation` is
    many times faster, and also takes long codes and a real laser's limits.

    Examples
    --------
    >>> from pa_ssm import core
    >>> grid = core.Grid(dz=3e-6, dt=1e-9, n_cells=20, n_samples=100)
    >>> model = core.Model(core.Medium(1500.0, 77e-12), grid, fluence=3e-2)
    >>> i = core.optimal_modulation(model, 50, core.BandLimit(), rng=0)
    >>> print(f"energy {i @ i:.3f}, least sample {i.min():.3f}")
    energy 1.000, least sample 0.000
    """
    checks.instance("model", model, Model)
    length = model._signal_length(length)
    job = f"A design of length = {length}"
    n_cells = model.grid.n_cells
    floats = 20 * length**2 + 3 * length * model.grid.n_samples * n_cells
    memory.require(job, floats, "use design_excitation")

    # The band limit reads |F i| <= allowed (Equation 65). Without one, F is empty.
    frequencies = np.empty(0)
    allowed = np.empty(0)
    if band_limit is not None:
        checks.instance("band_limit", band_limit, BandLimit)
        frequencies, allowed = band_limit.bins(length)
    F = fourier(frequencies, length)

    # A profile that no flash reveals is hidden from every modulation.
    flashes = flash_matrices(model, length)
    all_rows = flashes.reshape(-1, n_cells)
    if np.linalg.matrix_rank(all_rows, rtol=RANK_TOLERANCE) < n_cells:
        raise ValueError(
            "Whatever the modulation, H lacks full column rank, so the cost is "
            "infinite; lengthen the record, or use fewer cells."
        )

    admissible = []
    for noise in checks.generator(rng).random((_STARTS, length)):
        i = _descend(flashes, F, allowed, start=_without_tones(noise, F))
        if i.any() and np.all(np.abs(F @ i) <= allowed):
            admissible.append(i)
    if not admissible:
        raise ValueError(
            f"Found no non-negative modulation of length = {length} within "
            f"{band_limit}; raise length or epsilon, or lower n_high."
        )
    # Mirror images can tie, and round-off must not choose between them.
    return min(admissible, key=lambda i: round(_log_cost(i, flashes)[0], 7))


def _without_tones(signal: Array, F: Spectrum) -> Array:
    """A signal less its least squares fit by the tones that the band limit forbids."""
    tones = np.vstack([F.real, F.imag]).T
    amplitudes = np.linalg.lstsq(tones, signal)[0]
    return signal - tones @ amplitudes


def _log_cost(i: Array, flashes: Array) -> tuple[float, Array]:
    """log J and its gradient. J may be of any size, and its logarithm is modest."""
    J, gradient = cost_and_gradient(i, flashes)
    return np.log(J), gradient / J


def _descend(flashes: Array, F: Spectrum, allowed: Array, start: Array) -> Array:
    """A local minimum of J under the constraints, by one run of SciPy's SLSQP."""

    def magnitudes(i: Array) -> Array:
        return np.abs(F @ i)

    def magnitudes_gradient(i: Array) -> Array:
        # A magnitude changes only with the part of a step that lies along its phase.
        phases = np.angle(F @ i)
        return (np.exp(-1j * phases)[:, None] * F).real

    unit_energy = NonlinearConstraint(lambda i: i @ i, 1, 1, jac=lambda i: 2 * i)
    constraints = [unit_energy]
    if allowed.size:
        constraints.append(
            NonlinearConstraint(
                magnitudes, -np.inf, _AIM * allowed, jac=magnitudes_gradient
            )
        )
    with np.errstate(all="ignore"):  # a line search may try a point with no light
        found = minimize(
            _log_cost,
            start / np.linalg.norm(start),
            args=(flashes,),
            method="SLSQP",
            jac=True,
            bounds=[(0, 1)] * start.size,
            constraints=constraints,
            options={"maxiter": 600, "ftol": 1e-10},
        )
    i = np.where(found.x > _DARK, found.x, 0)
    return i / np.linalg.norm(i) if i.any() else i
