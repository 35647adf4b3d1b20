"""Stability, observability and controllability of the scheme (Section 3).

In the sine modes of the grid, A falls apart into one 2 x 2 block for each mode. No
two blocks share an eigenvalue, so the model has a property exactly when every block
has it. No dense matrix is formed, and no rank is computed in floating point.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from . import checks, memory, scheme
from .checks import Array, Flags
from .model import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Modes = tuple[int, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `analyze` found. Print it for the verdicts and their reasons.

    The modes are numbered m = 1 ... N. At node n, mode m has the shape
    ``v[n] = sqrt(2 / (N + 1)) * sin(m * (n + 1) * pi / (N + 1))``.

    Attributes
    ----------
    eigenvalues : ndarray, shape (2 N,)
        The eigenvalues of A. Row m - 1 of ``eigenvalues.reshape(-1, 2)`` belongs to
        mode m.
    cfl, cfl_limit : float
        The CFL number c0 dt / dz, and the value that it must stay below.
    sensor : int
        The sensor's node, counted from 0 at the front boundary.
    sensor_weights : ndarray, shape (N,)
        The magnitude of each mode at the sensor.
    projections : ndarray, shape (N,)
        ``abs(v @ d) / norm(d)`` for each mode, and zero if d is zero.
    tolerance : float
        A projection up to this value counts as zero.
    unstable_modes : tuple of int
        The modes that do not die away: all of them if tau = 0.
    zero_root_modes : tuple of int
        The modes for which M3 is singular, so that A has the eigenvalue 0.
    """

    eigenvalues: NDArray[np.complex128]
    cfl: float
    cfl_limit: float
    sensor: int
    sensor_weights: Array
    projections: Array
    tolerance: float
    unstable_modes: Modes
    zero_root_modes: Modes

    @property
    def n_nodes(self) -> int:
        """Size N of the whole grid, which is also the number of modes."""
        return self.projections.size

    @property
    def stable(self) -> bool:
        """Whether every mode dies away, which needs tau > 0 and cfl < cfl_limit."""
        return not self.unstable_modes

    @property
    def observable(self) -> bool:
        """Whether the trace determines the initial state."""
        return not self.unobservable_modes

    @property
    def controllable(self) -> bool:
        """Whether every mode's projection exceeds `tolerance`, a numerical verdict."""
        return not self.uncontrollable_modes

    @property
    def unobservable_modes(self) -> Modes:
        """The modes that vanish at the sensor or have a zero root."""
        hidden = _modes(self.sensor_weights == 0)
        return tuple(sorted({*hidden, *self.zero_root_modes}))

    @property
    def uncontrollable_modes(self) -> Modes:
        """The modes that d does not excite, to within `tolerance`."""
        return _modes(self.projections <= self.tolerance)

    @property
    def observability_rank(self) -> int:
        """2 N, less 2 for a mode that vanishes at the sensor and 1 for a zero root."""
        observed = self.sensor_weights > 0
        halved = sum(bool(observed[m - 1]) for m in self.zero_root_modes)
        return 2 * int(observed.sum()) - halved

    @property
    def controllability_rank(self) -> int:
        """2 N, less 2 for each uncontrollable mode."""
        return 2 * (self.n_nodes - len(self.uncontrollable_modes))

    @property
    def margin(self) -> float:
        """1 - cfl / cfl_limit, which is negative beyond the limit."""
        return 1 - self.cfl / self.cfl_limit

    @property
    def spectral_radius(self) -> float:
        """The largest modulus of an eigenvalue. It rounds to 1 for a tiny tau."""
        return float(np.abs(self.eigenvalues).max())

    if TYPE_CHECKING:  # attached in pa_ssm/doors.py
        plot: ClassVar[Callable[..., Axes]]

    def __repr__(self) -> str:
        lines = [
            f"Report for N = {self.n_nodes}, with the sensor at node {self.sensor}",
            f"stable: {self.stable}. {self._why_stable()}",
            f"observable: {self.observable}. {self._why_observable()}",
            f"controllable: {self.controllable}. {self._why_controllable()}",
        ]
        return "\n".join(textwrap.fill(x, 72, subsequent_indent="    ") for x in lines)

    def _why_stable(self) -> str:
        text = (
            f"The CFL number is {self.cfl:.7g} and its limit {self.cfl_limit:.7g}, "
            f"a margin of {100 * self.margin:.3g}%."
        )
        if self.stable:
            return text
        if self.margin > 0:
            return f"With tau = 0 no mode decays, and none grows either. {text}"
        beyond = _beyond_limit(self.cfl, self.n_nodes)
        return (
            f"{text} Growth in {_listed(_modes(beyond))}; the largest "
            f"eigenvalue has modulus {self.spectral_radius:.7g}."
        )

    def _why_observable(self) -> str:
        if self.observable:
            weakest = self.sensor_weights.min()
            return f"The smallest weight at the sensor is {weakest:.2g}."
        text = f"The rank is {self.observability_rank} of {2 * self.n_nodes}."
        if hidden := _modes(self.sensor_weights == 0):
            text += f" The sensor sits on a zero of {_listed(hidden)}."
        if self.zero_root_modes:
            text += f" M3 is singular in {_listed(self.zero_root_modes)}."
        return text

    def _why_controllable(self) -> str:
        if self.controllable:
            return (
                f"The smallest projection of d is {self.projections.min():.2g} "
                f"(tolerance {self.tolerance:g})."
            )
        if not self.projections.any():
            return "Nothing absorbs, so no mode is excited."
        return (
            f"The projection of d on {_listed(self.uncontrollable_modes)} does not "
            f"exceed the tolerance {self.tolerance:g}. This is a numerical verdict: "
            "the exact projections may be tiny and not zero, as for a smooth d."
        )


def analyze(model: Model, mu: ArrayLike, *, tolerance: float = 1e-12) -> Report:
    """Decide whether the state space model is stable, observable and controllable.

    The answer is for the whole grid of N = ``model.n_nodes`` nodes, padding included,
    on either side of the CFL limit. It takes O(N log N) operations. The model is

    - stable if tau > 0 and c0 dt / dz < 1 / cos(pi / (2 (N + 1))) (Theorem 3.4);
    - observable if M3 is invertible and s + 1 and N + 1 have no common divisor,
      where s = ``model.front_padding`` is the sensor's node (Theorem 3.5, extended);
    - controllable if d has a component along every mode (Theorem 3.6, corrected).

    Parameters
    ----------
    model : Model
        The paper's scheme. A model from `Model.for_measurement` is refused, because
        it has no finite state.
    mu : array_like, shape (n_cells,)
        Absorption, in 1/m. Only controllability depends on it. To ask about a given
        d, pass ``model.absorption(d)``.
    tolerance : float
        What counts as zero: a mode's projection ``abs(v @ d) / norm(d)``, and the
        ratio of its eigenvalues of M3 and M1. The default lies well above round-off.
        A smooth d on a large grid falls below it in the high modes, and is then
        reported as uncontrollable, although in exact arithmetic it may not be.

    Returns
    -------
    Report
        The verdicts, the modes that fail, the margins and the eigenvalues.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> grid = pa.Grid(dz=3e-6, dt=1e-9, n_cells=3, n_samples=10)
    >>> model = pa.Model(pa.Medium(1500.0, 77e-12), grid, 3e-2, back_padding=0)
    >>> report = pa.analyze(model, model.absorption([1.0, 1.0, 1.0]))
    >>> report.stable, report.observable, report.controllable
    (True, True, False)
    >>> report.uncontrollable_modes, report.controllability_rank
    ((2,), 4)
    """
    n = checks.instance("model", model, Model).n_nodes
    sensor = model.front_padding
    tolerance = checks.positive("tolerance", tolerance)
    if tolerance >= 1:
        raise ValueError(
            f"tolerance = {tolerance:g}, but no projection exceeds 1; pass a small "
            "fraction, such as 1e-12."
        )
    memory.require(f"Analysing {n} nodes", 40 * n, "use fewer cells or less padding")
    d = model._on_nodes(model.deposit(checks.array("mu", mu)))

    # Stability: every mode must be within the CFL limit, and damped.
    unstable = _beyond_limit(model.cfl, n) | (model.medium.relaxation_time == 0)

    # Observability: every mode must show at the sensor, and have no root at zero. The
    # phase is reduced in integers, so that a mode that vanishes there gets exactly 0.
    phase = (sensor + 1) * np.arange(1, n + 1) % (n + 1)
    sensor_weights = math.sqrt(2 / (n + 1)) * np.sin(np.pi * phase / (n + 1))
    m1, _, m3 = scheme.mode_coefficients(model.medium, model.grid, n)
    zero_root = np.abs(m3 / m1) <= tolerance  # m3 / m1 is the product of the two roots

    # Controllability: d must have a component along every mode. The sine transform
    # gives them all.
    if d.any():
        d /= d.max()  # first, or the norm of a very faint d would underflow
        d /= np.linalg.norm(d)
    projections = np.abs(fft.dst(d, type=1, norm="ortho"))

    return Report(
        eigenvalues=_roots(model, n),
        cfl=model.cfl,
        cfl_limit=scheme.cfl_limit(n),
        sensor=sensor,
        sensor_weights=sensor_weights,
        projections=projections,
        tolerance=tolerance,
        unstable_modes=_modes(unstable),
        zero_root_modes=_modes(zero_root),
    )


def _beyond_limit(cfl: float, n: int) -> Flags:
    """Theorem 3.4 for each mode. A tiny tau would round |eigenvalue| to 1."""
    beyond = cfl * np.sin(scheme.mode_angles(n) / 2) >= 1
    beyond[-1] = cfl >= scheme.cfl_limit(n)  # to the last bit as Model.simulate does
    return beyond


def _roots(model: Model, n: int) -> NDArray[np.complex128]:
    """The two eigenvalues of A for each mode (Lemma 3.2).

    They solve m1 x² + m2 x + m3 = 0, with the mode's eigenvalues of M1, M2 and M3.
    Divided by -alpha, and with kappa = -(the eigenvalue of D) / alpha, that reads
    (1 + gamma kappa) x² - (2 - kappa) x + (1 - gamma kappa) = 0.
    """
    _, gamma = scheme.coefficients(model.medium, model.grid)
    kappa = (2 * model.cfl * np.sin(scheme.mode_angles(n) / 2)) ** 2
    # Factored, because b² - 4 a c loses the slow modes of a large grid to cancellation.
    discriminant = kappa * (kappa * (1 + 4 * gamma**2) - 4)
    # Take the larger root first, which does not cancel. The other is its conjugate if
    # they are complex, and else follows from their product.
    away_from_zero = np.where(kappa <= 2, 1, -1) * np.sqrt(discriminant + 0j)
    first = (2 - kappa + away_from_zero) / (2 * (1 + gamma * kappa))
    product = (1 - gamma * kappa) / (1 + gamma * kappa)
    second = np.divide(product, first, out=first.conj(), where=discriminant > 0)
    return np.column_stack([first, second]).ravel()


def _modes(chosen: Flags) -> Modes:
    """The numbers of the chosen modes, which count from 1."""
    return tuple((np.flatnonzero(chosen) + 1).tolist())


def _listed(modes: Modes) -> str:
    if len(modes) == 1:
        return f"mode {modes[0]}"
    if len(modes) <= 6:
        return f"modes {', '.join(map(str, modes))}"
    return f"{len(modes)} modes ({', '.join(map(str, modes[:3]))}, ..., {modes[-1]})"
