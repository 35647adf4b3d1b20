"""`compensate`: its arguments, its refusals and its warning."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ... import attenuation, threads
from ...core import Medium, checks, memory, messages
from ...core.checks import Array, Flags
from ...core.messages import si
from ...estimation import digitizer
from . import blend, tails
from .record import Record

_FEWEST_SAMPLES = 16
_WORTH_A_WARNING = 0.25  # what was held back, over the size of the result


def compensate(
    traces: ArrayLike,
    dt: float,
    medium: Medium,
    *,
    t0: float = 0.0,
    i: ArrayLike | None = None,
) -> Array:
    """The traces that a lossless medium would have given, with the noise reduced.

    Use it before any reconstruction method that knows nothing of attenuation. There
    is nothing to tune: the traces themselves show how much of them is noise.

    Parameters
    ----------
    traces : array_like, shape (..., n_samples)
        Pressure, in any unit and of either sign.
    dt : float
        Time between samples, in s.
    medium : Medium
        The liquid between the sources and the detectors. It may have any law of
        attenuation, whose dispersion is undone too: the result has the one speed
        ``sound_speed``.
    t0 : float
        The time of sample 0 in s, counted from the flash or from ``i[0]``. It is
        negative if the record starts earlier. It matters, because the time that a
        wave has travelled says how much it has lost.
    i : array_like, optional
        The laser's modulation, at the step ``dt`` and in any unit. The result is then
        the trace that the same ``i`` would have given in a lossless medium. Without
        it, the light is taken for a short flash.

    Returns
    -------
    ndarray
        Of the same shape and unit. A constant baseline is kept. Samples from before
        the light, and constant padding at either end of a noisy trace, come back as
        they are.

    Raises
    ------
    ValueError
        If a sample is an instrument's marker for "out of range", such as 9.9e37.

    Warns
    -----
    ReliabilityWarning
        If it had to hold back, because a trace has far more at some frequencies than
        the medium lets through. The law of attenuation is then wrong, or the trace
        holds interference. And if a trace is clipped: the corners of a flat top are
        amplified into ringing.

    Notes
    -----
    The result is the posterior mean under a Matérn-7/2 prior and white noise, in
    overlapping windows. The marginal likelihood sets the prior's length for each
    trace, and its height and the noise level for each window. One assumption limits
    the amplification: a source's spectrum does not rise where the medium has weakened
    it more than 55 times. In a window where the estimate's does, only the frequencies
    that need a gain of less than 4.5 are compensated.

    A batch shares the factorizations and nothing else, so a trace gets the same answer
    as it would alone, up to rounding. Time grows in proportion to the record, but for
    one cheap step under a power law, whose time grows with its square. The windows
    are twice as long as ``i``, and the time for one grows with the cube of its length.

    Frequencies that have sunk below the noise do not come back. What the model cannot
    explain and is not noise either, such as a jump or the laser's electrical pick-up,
    is left in, and the hundred samples around it are poorly compensated. Compensate
    before you filter the traces, while the noise is still white. Too large a loss does
    more harm than too small a one: the result rings. A wrong law goes unnoticed as
    long as a plausible source could have made the trace under it.

    Examples
    --------
    A thin layer, 0.6 mm deep, loses much of its height and gets it back.

    >>> import numpy as np
    >>> import pa_ssm as pa
    >>> def trace(medium):
    ...     def mu(z):
    ...         return np.exp(-0.5 * ((z - 6e-4) / 7e-6) ** 2)
    ...     return pa.exact_trace(
    ...         medium, mu, [1], dt=1e-9, n_samples=600, depth=7e-4, fluence=889
    ...     )
    >>> lossy = pa.Medium(1500, 77e-12)
    >>> y = trace(lossy) + np.random.default_rng(0).normal(0, 1e-4, 600)
    >>> for p in trace(pa.Medium(1500, 0)), y, pa.compensate(y, 1e-9, lossy):
    ...     print(f"{p.max():.1f} Pa")
    1.0 Pa
    0.6 Pa
    1.0 Pa
    """
    traces = checks.array("traces", traces, batch=True)
    dt = checks.positive("dt", dt)
    whole = Record(
        medium=attenuation.causal("medium", medium),
        dt=dt,
        n_samples=traces.shape[-1],
        start=round(checks.number("t0", t0) / dt, 6),
        i=np.ones(1) if i is None else checks.moderate("i", i),
    )
    whole = _without_dark_ends(whole)
    _refuse_the_unusable(traces, whole)
    _require_memory(traces.shape, whole.part(whole.first_lit, whole.n_samples))

    rows = traces.reshape(-1, whole.n_samples)
    result = rows.copy()
    held_back = np.zeros(len(rows), dtype=bool)
    stretches = _stretches_with_sound(rows, whole)
    for first, stop in np.unique(stretches, axis=0):
        if stop - first >= _FEWEST_SAMPLES:
            alike = np.all(stretches == (first, stop), axis=1)
            record = whole.part(first, stop)
            y = rows[alike, first:stop]
            result[alike, first:stop], held_back[alike] = _compensate(y, record)

    messages.report(
        held_back,
        "The compensation was held back{among}: some frequencies are far stronger "
        "than this medium lets through, and were not amplified. Either the trace "
        "holds interference, or the law of attenuation is wrong and so is the result. "
        f"Check dt, t0, i and {_loss(medium)}.",
    )
    return result.reshape(traces.shape)


def _compensate(traces: Array, record: Record) -> tuple[Array, Flags]:
    """The lossless rows, and which of them were held back."""
    y, middle, unit = _normalized(traces)
    digitizer.warn_if_clipped(y - y[:, :1])
    with threads.suited_to(_longest_window(record)):
        restored = blend.restore(y, record)
    ideal = restored.lossless
    withheld = np.std(restored.withheld, axis=1)
    size = np.maximum(np.std(y, axis=1), np.std(ideal, axis=1))
    held_back = withheld > _WORTH_A_WARNING * size
    if not record.medium._obeys_stokes:
        ideal = tails.level(y, ideal, record)
    return middle + unit * ideal, held_back


def _normalized(traces: Array) -> tuple[Array, Array, Array]:
    """Rows that run from -1 to 1, and the middle and the unit of each."""
    low = traces.min(axis=1, keepdims=True)
    high = traces.max(axis=1, keepdims=True)
    middle = (high + low) / 2
    unit = np.where(high > low, (high - low) / 2, 1.0)
    return (traces - middle) / unit, middle, unit


def _without_dark_ends(record: Record) -> Record:
    """The same record, with its clock started at the first light."""
    lit = np.flatnonzero(record.i)
    if not lit.size:
        raise ValueError("i is all zero; pass the laser's modulation, or leave i out.")
    i = record.i[lit[0] : lit[-1] + 1]
    return replace(record, start=record.start - lit[0], i=i)


def _stretches_with_sound(traces: Array, record: Record) -> Array:
    """For each row, the first sample that was measured in the light, and the end."""
    y, _, _ = _normalized(traces)
    stretches = []
    for row in y:
        measured = digitizer.recorded(row)
        stretches.append((max(measured.start, record.first_lit), measured.stop))
    return np.array(stretches)


def _refuse_the_unusable(traces: Array, record: Record) -> None:
    """Raise an error unless there is a wave to restore."""
    n = record.n_samples
    if n < _FEWEST_SAMPLES:
        raise ValueError(
            f"traces has shape {traces.shape}, too few samples to tell signal from "
            f"noise; pass {_FEWEST_SAMPLES} or more, with time along the last axis."
        )
    remedy = "that marks a sample beyond the range, so record it with a wider one"
    checks.refuse_where("traces", traces, np.abs(traces) > digitizer.LARGEST, remedy)

    end = record.start + n
    if end < _FEWEST_SAMPLES:
        raise ValueError(
            f"The record lasts {si(n * record.dt, 's')} and starts "
            f"{si(-record.start * record.dt, 's')} before the light, so it holds no "
            "sound; check that t0 and dt are in seconds."
        )
    blur = record.blur(n)
    if 10 * blur**2 > end**2 or blur > n:
        raise ValueError(
            f"The record lasts {si(n * record.dt, 's')} at dt = {si(record.dt, 's')}, "
            f"and the medium blurs an impulse over {si(blur * record.dt, 's')} by its "
            "end, so there is no wave to restore; check t0, and the units of dt and "
            f"{_loss(record.medium)}."
        )


def _require_memory(shape: tuple[int, ...], record: Record) -> None:
    """Refuse a job that would not fit. The counts of floats were measured."""
    n = record.n_samples
    size = _longest_window(record)
    n_lengths = blend.prior_lengths(record).size
    per_trace = (3 * n_lengths + 18) * n + 10 * size + 600
    # The first windows have the most frequencies, and the last is the longest.
    ends = [*itertools.islice(record.windows(), 8), slice(n - size, n)]
    one_window = 9 * max(record.floats_of_waves(window) for window in ends)
    tail = 0 if record.medium._obeys_stokes else (3 * tails.BLOCK + 20) * n
    memory.require(
        f"Compensating {shape} samples",
        math.prod(shape[:-1]) * per_trace + max(one_window, tail),
        "pass fewer traces at a time, or shorten them or i",
    )


def _longest_window(record: Record) -> int:
    return min(record.window_size(record.n_samples), record.n_samples)


def _loss(medium: Medium) -> str:
    """The medium's loss, as a message names it."""
    if medium._obeys_stokes:
        return f"relaxation_time = {si(medium.relaxation_time, 's')}"
    return f"the loss in {medium}"
