"""The paper's Monte Carlo experiment: one profile, many noisy traces, one estimator."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..core import Model, checks, memory, messages
from ..core.checks import Array, Seed
from ..core.messages import ReliabilityWarning
from ..estimation import reconstruct
from .examples import Example

RUNS = 100
_GROUPS = 20  # of runs, which the jackknife leaves out in turn


@dataclass(frozen=True)
class Estimate:
    """A Monte Carlo result with its standard error; it prints as ``26 ± 2``."""

    value: float
    error: float

    def __str__(self) -> str:
        """Two digits, or three if the error allows it; the error is rounded up."""
        if math.isnan(self.value):
            return "undefined"
        if not self.value:
            return "0"
        precise = 0 < self.error < 5e-3 * abs(self.value)
        places = 2 if precise else 1  # after the point, in scientific notation
        digits, exponent = f"{self.value:.{places}e}".split("e")
        power = int(exponent)
        error = math.ceil(self.error / 10.0 ** (power - places)) / 10**places
        parts = [float(digits), error] if error else [float(digits)]
        if -3 <= power <= 4:  # near enough to 1 to do without an exponent
            decimals = max(places - power, 0)
            return " ± ".join(f"{x * 10.0**power:.{decimals}f}" for x in parts)
        text = " ± ".join(f"{x:.{places}f}" for x in parts)
        return f"({text})e{power}" if error else f"{text}e{power}"


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The errors of one estimator over many runs. All errors are in 1/m.

    Attributes
    ----------
    example : Example
        Holds the true profile.
    d, mu : ndarray, shape (runs, n_cells)
        The estimates. mu is NaN from the depth where d -> mu breaks down.
    warnings : tuple of str
        What `reconstruct` warned about.
    """

    example: Example
    d: Array
    mu: Array
    warnings: tuple[str, ...] = ()

    @property
    def runs(self) -> int:
        """Number of noisy traces."""
        return len(self.d)

    @property
    def broken(self) -> int:
        """Number of runs in which d -> mu broke down."""
        return self.runs - len(self._errors_mu)

    @property
    def rmse_d(self) -> Array:
        """Each cell's root mean square error of d, over all runs."""
        return _rmse(self._errors_d)

    @property
    def rmse_mu(self) -> Array:
        """The same for mu, over the runs that are not `broken`; NaN if all are."""
        return _rmse(self._errors_mu)

    @property
    def armse_d(self) -> Estimate:
        """The mean of `rmse_d` over the cells."""
        return _armse(self._errors_d)

    @property
    def armse_mu(self) -> Estimate:
        """The mean of `rmse_mu` over the cells. Quote it together with `broken`."""
        return _armse(self._errors_mu)

    def summary(self, quantity: str) -> str:
        """The ARMSE of "d" or "mu" as text, with the count of broken runs if any."""
        if quantity not in ("d", "mu"):
            raise ValueError(
                f"quantity = {messages.brief(quantity)}; pass 'd' or 'mu'."
            )
        if quantity == "d":
            return str(self.armse_d)
        lost = f" ({self.broken} of {self.runs} broke down)" if self.broken else ""
        return f"{self.armse_mu}{lost}"

    def __repr__(self) -> str:
        return (
            f"Study({self.example.name}, {self.runs} runs: ARMSE of d "
            f"{self.summary('d')}, of mu {self.summary('mu')})"
        )

    @property
    def _errors_d(self) -> Array:
        return self.d - self.example.d

    @property
    def _errors_mu(self) -> Array:
        intact = np.isfinite(self.mu).all(axis=1)
        return self.mu[intact] - self.example.mu


def _rmse(errors: Array) -> Array:
    if not len(errors):
        return np.full(errors.shape[1], np.nan)
    return np.sqrt(np.mean(errors**2, axis=0))


def _armse(errors: Array) -> Estimate:
    """The jackknife leaves out whole runs, since the cells of one run err together."""
    n = len(errors)
    if n < 2:
        return Estimate(math.nan, math.nan)
    squares = errors**2
    without_one = np.sqrt((squares.sum(axis=0) - squares) / (n - 1)).mean(axis=1)
    error = math.sqrt(n - 1) * without_one.std()
    return Estimate(float(_rmse(errors).mean()), float(error))


def jackknife(statistic: Callable[..., float], *studies: Study) -> Estimate:
    """Any statistic of studies that share their noise, with its standard error.

    The same runs are left out of all studies, a twentieth at a time, so the error of
    a comparison reflects that both sides met the same noise.
    """
    runs = np.arange(studies[0].runs)
    groups = min(_GROUPS, runs.size)
    without_group = []
    for group in range(groups):
        kept = runs % groups != group
        shortened = [replace(s, d=s.d[kept], mu=s.mu[kept]) for s in studies]
        without_group.append(statistic(*shortened))
    error = math.sqrt(groups - 1) * np.std(without_group)
    return Estimate(float(statistic(*studies)), float(error))


def as_seed(rng: Seed) -> int:
    """A whole number that stands for ``rng``, so that studies can share their noise."""
    generator = checks.generator(rng)
    if isinstance(rng, int | np.integer):
        return int(rng)
    return int(generator.integers(2**63))


@functools.lru_cache(maxsize=2)
def _unit_noise(
    model: Model, runs: int, seed: int, process: bool
) -> tuple[Array, Array]:
    """Measurement and process noise at the sensor, for sigma_w = sigma_q = 1."""
    memory.require(f"runs = {runs}", 20 * runs * model.grid.n_samples, "use fewer runs")
    rng = np.random.default_rng(seed)
    dark = np.zeros((runs, model.grid.n_cells))
    measurement = model.simulate(dark, [1.0], noise_std=1, rng=rng)
    if not process:
        return measurement, np.zeros_like(measurement)
    in_medium = model.simulate(dark, [1.0], process_noise_std=1, rng=rng)
    return measurement, in_medium


def snr(example: Example, i: ArrayLike, variance: float) -> float:
    """The signal-to-noise ratio mean(y²) / sigma_w² of the clean trace, in dB.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> ex = pa.paper.example1()
    >>> round(pa.paper.snr(ex, ex.pulse, 1e-10), 1)
    93.5
    """
    y = checks.instance("example", example, Example).model.simulate(example.mu, i)
    if not y.any():
        raise ValueError("The trace is all zero; pass a modulation i with some light.")
    variance = checks.positive("variance", variance)
    return 10 * (math.log10(np.mean(y**2)) - math.log10(variance))


def noisy_traces(
    example: Example, i: ArrayLike, variance: float, *, runs: int = RUNS, rng: Seed = 0
) -> Array:
    """The traces behind `study`, of shape (runs, n_samples), in Pa.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> ex = pa.paper.example1()
    >>> pa.paper.noisy_traces(ex, ex.pulse, 1e-4).shape
    (100, 100)
    """
    y = checks.instance("example", example, Example).model.simulate(example.mu, i)
    sigma_w = math.sqrt(checks.positive("variance", variance, or_zero=True))
    # Process noise acts on a state. A model with none refuses any but Table 1's
    # default, which is at the level of round-off.
    sigma_q = example.process_noise_std
    process = example.model.has_state or sigma_q > Example.process_noise_std
    runs = checks.count("runs", runs)
    w, q = _unit_noise(example.model, runs, as_seed(rng), process)
    return y + sigma_w * w + sigma_q * q


def study(
    example: Example,
    i: ArrayLike,
    variance: float,
    method: str | Callable[[Array, Array], ArrayLike],
    rule: str | None = None,
    *,
    runs: int = RUNS,
    rng: Seed = 0,
) -> Study:
    """Reconstruct an example from many noisy traces, and collect the errors.

    One seed gives the same draws to every method, modulation and noise level, which
    makes comparisons between them sharper than their standard errors suggest.

    Parameters
    ----------
    example : Example
        The model, the true profile and the process noise. Any model will do, but
        only the paper's has a state for process noise to act on.
    i : array_like
        The laser modulation.
    variance : float
        sigma_w², in Pa².
    method, rule
        As for `reconstruct`, so the method may be a function of H and y.
        The paper's rule is "lcurve".
    runs : int
        Number of traces, 2 or more.
    rng : int or numpy.random.Generator
        Source of the noise.

    Returns
    -------
    Study
        It holds the warnings of `reconstruct`, which are not issued, and it counts
        the runs in which d -> mu breaks down.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> ex = pa.paper.example1()
    >>> result = pa.paper.study(ex, ex.pulse, 1e-10, "blue")
    >>> print(result.armse_d, result.broken)
    24 ± 2 0
    """
    runs = checks.count("runs", runs, least=2)
    y = noisy_traces(example, i, variance, runs=runs, rng=rng)
    noise_std = math.sqrt(variance) if rule == "discrepancy" else None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabilityWarning)
        fit = reconstruct(example.model, y, i, method, rule, noise_std=noise_std)
    kept = []
    for warning in caught:
        if issubclass(warning.category, ReliabilityWarning):
            kept.append(str(warning.message))
        else:
            warnings.warn(warning.message, stacklevel=2)
    return Study(example, fit.d, fit.mu, tuple(kept))
