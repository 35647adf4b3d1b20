"""The search for the best modulation, from several starts."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from .. import threads
from ..core import ForwardModel, checks, memory, messages
from ..core.checks import Array, Seed
from ..numerics.cost import Cost
from ..progress import progress
from .admissible import admissible_signal
from .criterion import Criterion, RankError
from .descent import descend
from .limits import MEDIUM, SHORT, BandLimit, Limits
from .long_cost import LongCost
from .long_descent import Objective, Run, descend_long
from .result import Design

_MOST_STARTS = 24
_SAMPLES_IN_ALL_STARTS = 12_000  # so that a long code takes about as long as a short
_TIE = 1e-9  # mirror images can tie, and round-off must not choose between them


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
    cells_per_layer: int | None = None,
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
        sum(i²). By default it is 1, as in the paper, except as ``dose`` says.
    dose : float, optional
        sum(i), in place of the energy. A shot delivers ``fluence * dose * dt`` J/m².
        On a measurement the default is that of a chirp: half of the samples at the
        ``peak``. With no peak, or with the paper's ``band_limit``, it is unit energy.
    peak : float or None
        The largest sample allowed. The paper's is 1, and None lifts the limit.
    bandwidth : float, optional
        In Hz. At every frequency from here to the Nyquist frequency, the magnitude
        of the spectrum is at most ``stopband_level`` times that at zero, sum(i).
    stopband_level : float, optional
        A ratio of amplitudes; 0.01, that is -40 dB, unless given. The spectrum of a
        random code of length N is only about sum(i) / sqrt(N) high, so a long code
        needs a level well below 1 / sqrt(N) to be smooth.
    cells_per_layer : int, optional
        Neighbouring cells that count as one unknown. On a measurement the default is
        a layer that the sensor resolves; see `design_cost`.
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
        model,
        length,
        band_limit,
        energy=energy,
        dose=dose,
        peak=peak,
        bandwidth=bandwidth,
        stopband_level=stopband_level,
    )
    guesses = _guesses(limits, starts, initial, rng)
    criterion = Criterion(model, cells_per_layer, noise_std, prior_std, prior_length)
    with threads.suited_to(model.grid.n_cells):
        runs = _search(criterion, limits, guesses)
        signals = np.array([run.signal for run in runs])
        costs = _costs(criterion, signals, limits)

    converged = np.array([run.converged for run in runs])
    if not converged.any():
        messages.warn(
            f"No start converged for {limits}. The signal meets these constraints but "
            "may be far from the best; loosen them, or raise starts."
        )
    best = int(np.argmax(costs <= costs.min() * (1 + _TIE)))
    return Design(
        signal=signals[best].copy(),
        cost=float(costs[best]),
        signals=signals,
        costs=costs,
        converged=converged,
        cells_per_layer=criterion.layers.step,
        _limits=limits,
    )


def _search(criterion: Criterion, limits: Limits, guesses: Array) -> list[Run]:
    kernel = criterion.kernel(limits, floats=3 * guesses.size)
    cost = Cost(kernel) if limits.length <= SHORT else LongCost(kernel)
    fallback = admissible_signal(limits)
    return [
        _run(cost, limits, guess, fallback) for guess in progress(guesses, "design")
    ]


def _run(cost: Objective, limits: Limits, guess: Array, fallback: Array) -> Run:
    """One local search, which ends on the admissible ``fallback`` if all else fails."""
    solver = descend if limits.length <= SHORT else descend_long
    run = solver(cost, limits, guess)
    if run is None:
        nearer = 0.9 * fallback + 0.1 * guess * fallback.mean() / guess.mean()
        run = solver(cost, limits, nearer)
    if run is None:
        run = Run(fallback, converged=False)
    if not run.converged and SHORT < limits.length <= MEDIUM:
        run = descend(cost, limits, run.signal, smooth=False) or run
    return run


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
    if starts is None:
        starts = min(max(_SAMPLES_IN_ALL_STARTS // length, 1), _MOST_STARTS)
    starts = checks.count("starts", starts)
    memory.require(f"starts = {starts}", 3 * starts * length, "use fewer starts")
    guesses = checks.generator(rng).random((starts, length))
    if limits.fixes_dose and starts > 1:
        shortest_pulse = limits.total / limits.highest
        guesses[-1] = np.arange(length) < shortest_pulse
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
