"""The least squares problem of a stack of layers.

Its parameters x are, in this order: the edges, as fractions of the model's depth; each
layer's mu, times that depth; and the three fields of a `Nuisance`.

The trace is linear in the gain, which is solved for at each x (variable projection). A
gain that is known roughly has a Gaussian prior. That prior counts as one more sample,
in which the data and the model's trace both have the value `Misfit.anchor`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from ...core.checks import Array, Flags
from ...core.light import Light
from ...estimation.light_errors import deposit_change


class Nuisance(NamedTuple):
    """What may be unknown of the set-up. A zero leaves the model as it is."""

    beam: float = 0.0  # the logarithm of a factor on the beam's size
    attenuation: float = 0.0  # the factor on the loss, less 1
    blur: float = 0.0  # the variance of a Gaussian, in samples²


NUISANCE = Nuisance._fields
_STEPS = Nuisance(3e-4, 1e-4, 1e-2)  # of the differences that stand for derivatives
_BEAM_FACTOR = 10.0  # by which the beam's size may differ from the model's
_CLEAREST = 1e-7  # mu times depth; at 0 a free gain would be infinite
_DARKEST = 5.0  # mu dz
#: The share of the record over which a blur or a loss may spread an impulse.
WIDEST = 0.1


@dataclass(frozen=True, eq=False)
class Candidate:
    """A stack's parameters, its sum of squares, and the factor on its trace."""

    x: Array
    cost: float = np.inf
    scale: float = 1.0

    @classmethod
    def of(cls, edges: ArrayLike, mu: ArrayLike, nuisance: Nuisance) -> Candidate:
        """A stack that has not been compared with the data yet."""
        return cls(np.hstack([edges, mu, nuisance]))

    @property
    def n_layers(self) -> int:
        return (self.x.size - len(NUISANCE)) // 2

    @property
    def edges(self) -> Array:
        """Those in x may have crossed. The layers lie between them as sorted."""
        return np.sort(self.x[: self.n_layers + 1])

    @property
    def mu(self) -> Array:
        return self.x[self.n_layers + 1 : -len(NUISANCE)]

    @property
    def nuisance(self) -> Nuisance:
        return Nuisance(*self.x[-len(NUISANCE) :].tolist())

    @property
    def thickness(self) -> Array:
        return np.diff(self.edges)


@dataclass(frozen=True, eq=False)
class Misfit:
    """``sound(d, nuisance)`` gives a trace for each row of d, to be compared with y."""

    sound: Callable[[Array, Nuisance], Array]
    y: Array
    n_cells: int
    conserving: bool
    unknown: frozenset[str]
    #: The noise's standard deviation over the relative error of a known gain.
    anchor: float = 0.0
    #: Where the region ends. Only the last edge may lie deeper.
    end: float = 1.0
    #: The largest factor on the loss.
    most_loss: float = 1.0

    @property
    def with_fixed_beam(self) -> Misfit:
        """Every new beam needs a new model, which takes longer than all the rest."""
        return replace(self, unknown=self.unknown - {"beam"})

    @property
    def fits_gain(self) -> bool:
        """Whether the gain is unknown, or known only roughly."""
        return "gain" in self.unknown or self.anchor > 0

    @cached_property
    def target(self) -> Array:
        """y, and the sample that stands for the gain's prior."""
        return np.append(self.y, self.anchor)

    @property
    def light(self) -> Light:
        return Light(1 / self.n_cells, self.conserving)

    def free(self, n: int) -> Flags:
        """Which entries of x are unknown, for n layers."""
        nuisance = [name in self.unknown for name in NUISANCE]
        return np.array([True] * (2 * n + 1) + nuisance)

    def bounds(self, n: int) -> tuple[Array, Array]:
        """The least and the largest x, for n layers."""
        beam = np.log(_BEAM_FACTOR)
        least = Nuisance(-beam, -1.0, 0.0)
        most = Nuisance(beam, self.most_loss - 1, (WIDEST * self.y.size) ** 2)
        low = Candidate.of([0.0] * (n + 1), [_CLEAREST] * n, least)
        high = Candidate.of([self.end] * n + [1.0], [_DARKEST * self.n_cells] * n, most)
        return low.x, high.x

    def fill(self, edges: Array) -> Array:
        """The fraction of each cell that lies above each edge."""
        return np.clip(edges[:, None] * self.n_cells - np.arange(self.n_cells), 0, 1)

    def shares(self, at: Candidate) -> Array:
        """The fraction of each cell that each layer takes."""
        return np.diff(self.fill(at.edges), axis=0)

    def profile(self, at: Candidate) -> Array:
        """The mean of mu over each cell."""
        return at.mu @ self.shares(at)

    def deposit(self, at: Candidate) -> Array:
        """d in each cell, times the depth."""
        return self.light.deposit(self.profile(at))

    def effects(self, at: Candidate, changes: Array) -> Array:
        """What each row of small changes of the profile adds to the trace."""
        d = deposit_change(self.light, self.profile(at), changes)
        return padded(self.sound(d, at.nuisance))

    def compare(self, at: Candidate) -> tuple[Array, float]:
        """What the stack leaves of the target, and the factor on its trace."""
        trace = self.sound(self.deposit(at)[None], at.nuisance)[0]
        trace = np.append(trace, self.anchor)
        scale = self._scale(trace)
        return self.target - scale * trace, scale or 1.0

    def at(self, x: Array) -> Candidate:
        """The stack that is nearest to x within the bounds, with its cost."""
        stack = Candidate(np.clip(x, *self.bounds(Candidate(x).n_layers)))
        stack = Candidate.of(stack.edges, stack.mu, stack.nuisance)
        residual, scale = self.compare(stack)
        return Candidate(stack.x, float(residual @ residual), scale)

    def derivatives(self, at: Candidate) -> tuple[Array, Array]:
        """The trace at a gain of 1, and a row for its derivative by each x."""
        n = self.n_cells
        mu = self.profile(at)
        # An edge on a border between cells is taken to move into its layers.
        nudge = np.append(np.full(at.n_layers, 1e-9), -1e-9)
        cells = np.clip(((at.edges + nudge) * n).astype(int), 0, n - 1)
        jumps = -np.diff(at.mu, prepend=0, append=0)
        moved = n * jumps[:, None] * (np.arange(n) == cells[:, None])
        changes = np.vstack([moved, self.shares(at)])

        d = self.light.deposit(mu)[None]
        sources = np.vstack([d, deposit_change(self.light, mu, changes)])
        trace, *rows = self.sound(sources, at.nuisance)
        for name in NUISANCE:
            rows.append(self._derivative(name, d, at.nuisance, trace))
        return np.append(trace, self.anchor), padded(np.array(rows))

    def descend(self, start: Candidate, tolerance: float, fixed: int = -1) -> Candidate:
        """The local minimum near a start, with ``x[fixed]`` kept as it is."""
        n = start.n_layers
        low, high = self.bounds(n)
        x = np.clip(start.x, low, high)
        free = self.free(n) & (np.arange(x.size) != fixed)

        def unpack(values: Array) -> Candidate:
            x[free] = values
            return Candidate(x.copy())

        result = optimize.least_squares(
            lambda values: self.compare(unpack(values))[0],
            x[free],
            lambda values: self._jacobian(unpack(values))[free].T,
            (low[free], high[free]),
            x_scale=self._typical_step(start)[free],
            ftol=tolerance,
            xtol=1e-10,
            gtol=1e-15,  # to stop where the cost is exactly flat
            max_nfev=40 if tolerance > 1e-5 else 100,
        )
        return self.at(unpack(result.x).x)

    def _scale(self, trace: Array) -> float:
        if not self.fits_gain:
            return 1.0
        return float(trace @ self.target / (trace @ trace or 1))

    def _derivative(self, name: str, d: Array, at: Nuisance, trace: Array) -> Array:
        if name not in self.unknown:
            return np.zeros_like(trace)
        step = _STEPS._asdict()[name]
        if name == "attenuation":
            step *= max(1 + at.attenuation, 1)
        changed = at._replace(**{name: at._asdict()[name] + step})
        return (self.sound(d, changed)[0] - trace) / step

    def _jacobian(self, at: Candidate) -> Array:
        """A row for the derivative of the residual by each x."""
        trace, rows = self.derivatives(at)
        n_edges = at.n_layers + 1
        rows[np.argsort(at.x[:n_edges], kind="stable")] = rows[:n_edges].copy()
        if self.fits_gain:
            rows -= np.outer(rows @ trace / (trace @ trace or 1), trace)
        return -self._scale(trace) * rows

    def _typical_step(self, at: Candidate) -> Array:
        """Changes of the parameters that matter about equally."""
        edge = max(np.ptp(at.edges) / at.n_layers, 1 / self.n_cells) / 10
        mu = np.maximum(at.mu, at.mu.max() / 10) + 1e-3
        loss = 0.3 * max(1 + at.nuisance.attenuation, 1)
        blur = (WIDEST * self.y.size / 5) ** 2
        return Candidate.of([edge] * at.edges.size, mu, Nuisance(0.3, loss, blur)).x


def padded(rows: Array) -> Array:
    """Changes of the trace, which leave the sample for the gain's prior as it is."""
    return np.hstack([rows, np.zeros((len(rows), 1))])
