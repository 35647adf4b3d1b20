"""The search for the best modulation, from several starts."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import tabular, threads
from ..core import ForwardModel, checks, memory, messages
from ..core.checks import Array, Seed
from ..numerics.cost import Cost
from ..progress import progress
from .criterion import Criterion, RankError
from .descent import admissible_signal, descend
from .limits import MEDIUM, SHORT, BandLimit, Limits
from .long_cost import LongCost
from .long_descent import descend_long

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """The best modulation that `design_excitation` found, and where each start ended.

    Attributes
    ----------
    signal : ndarray, shape (length,)
        The modulation i.
    cost : float
        Its `design_cost`, which is J over the noise variance.
    signals : ndarray, shape (starts, length)
        The result of every start, in order. Each meets the constraints.
    costs : ndarray, shape (starts,)
        Their costs; infinite for a signal that leaves H short of full rank.
    converged : ndarray of bool, shape (starts,)
        Whether the solver stopped because no step lowered the cost.
    """

    signal: Array
    cost: float
    signals: Array
    costs: Array
    converged: NDArray[np.bool_]
    _limits: Limits = field(repr=False)

    def __repr__(self) -> str:
        starts = f"best of {self.costs.size} starts"
        return f"Design(cost={self.cost:.4g}, {starts}, for {self._limits})"

    def plot(self, ax: Axes | None = None, kind: str = "signal") -> Axes:
        """Draw the ``"signal"``, its ``"spectrum"`` or the ``"starts"`` by cost."""
        from ..plotting.design import plot_signal, plot_spectrum, plot_starts

        kinds, limits = ["signal", "spectrum", "starts"], self._limits
        if not isinstance(kind, str) or kind not in kinds:
            raise ValueError(f"kind = {messages.brief(kind)}; pass one of {kinds}.")
        if kind == "signal":
            return plot_signal(self.signal, limits.dt, ax)
        if kind == "starts":
            return plot_starts(self.costs / self.cost, self.converged, ax)
        stopband = limits.bandwidth, limits.stopband_level
        return plot_spectrum(self.signal, limits.dt, limits.bins, stopband, ax)

    def save(
        self, path: tabular.FileName, *, header: bool = True, overwrite: bool = False
    ) -> None:
        """Write the signal as a waveform for an arbitrary waveform generator.

        Parameters
        ----------
        path : str or path
            The CSV file, with a line for each sample: the time in s, and i.
        header : bool
            False leaves out the line of labels and the times. A generator that reads
            such a bare column needs its sample rate set to 1 / dt by hand.
        overwrite : bool
            As for `Reconstruction.save`. A bare column cannot be told from other data,
            so it is kept too.
        """
        rows = [np.format_float_positional(x, trim="-") for x in self.signal]
        if header:
            dt = self._limits.dt
            timed = (f"{k * dt:.12g},{row}" for k, row in enumerate(rows))
            rows = ["time (s),modulation", *timed]
        tabular.save(path, rows, overwrite)


def design_excitation(
    model: ForwardModel,
    length: int,
    band_limit: BandLimit | None = None,
    *,
    energy: float | None = None,
    dose: float | None = None,
    peak: float | None = 1.0,
    bandwidth: float | None = None,
    stopband_level: float | None = None,
    cells_per_layer: int = 1,
    starts: int | None = None,
    initial: ArrayLike | None = None,
    rng: Seed = None,
    noise_std: float | None = None,
    prior_std: float | None = None,
    prior_length: float | None = None,
) -> Design:
    """The non-negative modulation with the lowest `design_cost` that a search finds.

    The problem is not convex, so a local search runs from several random starts, and
    `design_lower_bound` says how much any other search could still gain. It is SLSQP
    up to 128 samples, and beyond that a projected gradient method, which reaches
    100,000. The result meets every inequality exactly, and the energy or the dose to
    round-off. A long search shows its progress.

    Parameters
    ----------
    model : Model
        The paper's scheme, or a model from `Model.for_measurement`, which may
        include the transducer's response.
    length : int
        Number of samples, N_i.
    band_limit : BandLimit, optional
        The paper's limit on the highest bins of a DFT.
    energy : float, optional
        sum(i²). It is 1, as in the paper, unless ``dose`` is given.
    dose : float, optional
        sum(i), in place of the energy. A shot delivers ``fluence * dose * dt`` J/m².
    peak : float or None
        The largest sample allowed. The paper's is 1, and None lifts the limit.
    bandwidth : float, optional
        In Hz. At every frequency from here to the Nyquist frequency, the magnitude
        of the spectrum is at most ``stopband_level`` times that at zero, sum(i).
    stopband_level : float, optional
        A ratio of amplitudes; 0.01, that is -40 dB, unless given. The spectrum of a
        random code of length N is only about sum(i) / sqrt(N) high, so a long code
        needs a level well below 1 / sqrt(N) to be smooth.
    cells_per_layer : int
        Neighbouring cells that count as one unknown; see `design_cost`.
    starts : int, optional
        Number of local searches: 24 up to 500 samples, and fewer for longer codes,
        whose local minima differ little. At a fixed dose a single pulse is hard to
        beat, so the last of several searches starts from one.
    initial : array_like, optional
        A signal for the first search to start from, in place of a random one. It
        need not meet the constraints.
    rng : int or numpy.random.Generator, optional
        Source of the random starts.
    noise_std, prior_std, prior_length : float, optional
        Minimize the posterior variance in place of the BLUE's; see `design_cost`.

    Raises
    ------
    ValueError
        If no signal is found that meets the constraints. The message names those
        that conflict. Also if no sound reaches the record.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> model = pa.paper.example1().model
    >>> best = pa.design_excitation(model, 50, band_limit=pa.BandLimit(), rng=0)
    >>> print(f"J = {1e-10 * best.cost:.1f} at a noise variance of 1e-10")
    J = 70.5 at a noise variance of 1e-10
    """
    limits = Limits.checked(
        model, length, band_limit, energy, dose, peak, bandwidth, stopband_level
    )
    guesses = _guesses(limits, starts, initial, rng)
    criterion = Criterion(model, cells_per_layer, noise_std, prior_std, prior_length)
    with threads.suited_to(model.grid.n_cells):
        signals, converged = _search(criterion, limits, guesses)
        costs = _costs(criterion, signals, limits)
    # Mirror images can tie, and round-off must not choose between them.
    best = int(np.argmax(costs <= costs.min() * (1 + 1e-9)))
    if not converged.any():
        messages.warn(
            f"No start converged for {limits}. The signal meets these constraints but "
            "may be far from the best; loosen them, or raise starts."
        )
    signal, cost = signals[best].copy(), float(costs[best])
    return Design(signal, cost, signals, costs, converged, limits)


def _search(criterion: Criterion, limits: Limits, guesses: Array) -> list[Array]:
    """Where each start ends, and whether it converged."""
    kernel = criterion.kernel(limits, floats=3 * guesses.size)
    short = limits.length <= SHORT
    cost = Cost(kernel) if short else LongCost(kernel)
    run = descend if short else descend_long
    fallback, results = admissible_signal(limits), []
    for guess in progress(guesses, "design"):
        nearer = 0.9 * fallback + 0.1 * guess * fallback.mean() / guess.mean()
        found = run(cost, limits, guess) or run(cost, limits, nearer)
        found = found or (fallback, False)
        if not found[1] and SHORT < limits.length <= MEDIUM:
            found = descend(cost, limits, found[0], smooth=False) or found
        results.append(found)
    return [np.array(column) for column in zip(*results, strict=True)]


def _costs(criterion: Criterion, signals: Array, limits: Limits) -> Array:
    costs = np.full(len(signals), np.inf)
    for start, i in enumerate(progress(signals, "costs")):
        with suppress(RankError):
            costs[start] = criterion.cost(i)
    if np.isinf(costs).all():
        raise ValueError(
            f"Found no modulation with {limits} for which H has full rank; raise "
            "cells_per_layer, use fewer cells, or allow a wider band."
        )
    return costs


def _guesses(
    limits: Limits, starts: int | None, initial: ArrayLike | None, rng: Seed
) -> Array:
    length = limits.length
    usual = min(max(12_000 // length, 1), 24)
    starts = checks.count("starts", usual if starts is None else starts)
    memory.require(f"starts = {starts}", 3 * starts * length, "use fewer starts")
    guesses = checks.generator(rng).random((starts, length))
    if limits.power == 1 and starts > 1:
        guesses[-1] = np.arange(length) < limits.total / min(limits.peak, limits.total)
    if initial is not None:
        initial = checks.array("initial", initial)
        checks.refuse_where("initial", initial, initial < 0, "light is not negative")
        if initial.size != length or not initial.any():
            raise ValueError(
                f"initial has {initial.size} samples, {np.count_nonzero(initial)} of "
                f"them positive; pass length = {length} samples that are not all zero."
            )
        guesses[0] = initial / initial.max()
    return guesses
