"""What an oscilloscope does to a signal: it adds noise, rounds and clips.

Time is the last axis.
"""

import math

import numpy as np

from ..core import messages
from ..core.checks import Array, Flags

#: No measurement is so large. Instruments write 9.9e37 for a sample out of range.
LARGEST = 1e24
ENOUGH_FOR_NOISE = 30  # samples from which a noise level is worth estimating
_SHORTEST_PADDING = 16  # samples; noise of one step repeats so often once in 1e6 times
_ROUND_OFF = 1e-9  # of the range; a simulated trace is accurate to less than this


def _smallest_gap(ordered: Array) -> Array:
    gaps = np.diff(ordered)
    # An export may print one level in two ways, which differ in the last digit. Such
    # gaps are a tiny part of the range, and far below all the others.
    tiny = gaps <= 1e-4 * np.ptp(ordered, axis=-1, keepdims=True)
    jitter = np.max(gaps, axis=-1, where=tiny, initial=0)
    level = np.min(gaps, axis=-1, where=~tiny, initial=np.inf)
    smallest = np.min(gaps, axis=-1, where=gaps > 0, initial=np.inf)
    smallest = np.where(100 * jitter < level, level, smallest)
    return np.where(np.isinf(smallest), 0, smallest)


def step(values: Array) -> Array:
    """The distance between the levels that the values were rounded to, or else 0."""
    ordered = np.sort(values)
    gap, repeats = _smallest_gap(ordered), np.sum(np.diff(ordered) == 0, axis=-1)
    rounded = (4 * repeats >= values.shape[-1]) & (8 * gap <= np.ptp(ordered, axis=-1))
    return np.where(rounded, gap, 0)


def rounding_noise(values: Array) -> Array:
    """The standard deviation of the error of that rounding.

    A quiet stretch stays on one level and shows none of it, but a signal does.
    """
    return step(values) / math.sqrt(12)


def white_noise(values: Array) -> float:
    """The standard deviation of white noise on one signal that is mostly smooth."""
    if values.size < ENOUGH_FOR_NOISE:
        return 0.0
    # Second differences have sqrt(6) times the noise, and a normal variable's absolute
    # value has its median at 0.6745 standard deviations.
    seen = np.median(np.abs(np.diff(values, 2))) / (0.6745 * math.sqrt(6))
    return float(max(seen, rounding_noise(values)))


def warn_if_clipped(traces: Array) -> Flags:
    """Which rows have a flat top or bottom, far from their baseline of zero."""
    ordered = np.sort(traces)
    gap, peak = _smallest_gap(ordered)[:, None], np.abs(traces).max(axis=1)
    piled = np.zeros(len(traces), dtype=int)
    for side in (ordered, -ordered[:, ::-1]):
        top = side[:, -1:]
        at_top = np.sum(side == top, axis=1)
        # Rounding flattens a smooth peak too, but then fills the next levels as well.
        near = np.sum((side > top - 6.5 * gap) & (side < top), axis=1)
        flat = (at_top >= 3 + near) & (top[:, 0] > peak / 4) & (gap[:, 0] > 0)
        piled = np.maximum(piled, at_top * flat)
    return messages.report(
        piled > 0,
        f"The trace looks clipped{{among}}: {piled.max()} samples sit at exactly its "
        "extreme value. The model does not fit such a trace; record it again with a "
        "wider range.",
    )


def recorded(traces: Array) -> slice:
    """The samples that were measured: all but padding at the two ends.

    Noise never rests on one value, so a constant stretch beside noise was added later.
    The traces of a batch must be padded alike.
    """
    rows = traces.reshape(-1, traces.shape[-1])
    front = np.array([_padding(row) for row in rows])
    back = np.array([_padding(row[::-1]) for row in rows])
    if max(np.ptp(front), np.ptp(back)) > ENOUGH_FOR_NOISE:
        lengths = rows.shape[1] - front - back
        raise ValueError(
            "The traces are padded differently with constant values, and hold "
            f"{lengths.min()} to {lengths.max()} measured samples; pass them one at a "
            "time, or cut them to the stretch that all of them cover."
        )
    return slice(int(front.max()), rows.shape[1] - int(back.max()))


def _padding(values: Array) -> int:
    """How many of the first values are constant, if noise follows them."""
    length = int(np.argmax(values != values[0]))
    beside = values[length : length + ENOUGH_FOR_NOISE]
    if length < _SHORTEST_PADDING or beside.size < ENOUGH_FOR_NOISE:
        return 0
    # A signal without noise bends smoothly, while noise bends back and forth.
    reversals = np.mean(np.diff(np.diff(beside, 2) > 0))
    # Noise under one step of the digitizer can rest on a level, and so can round-off.
    faintest = max(float(step(values[length:])), _ROUND_OFF * np.ptp(values))
    noisy = reversals > 1 / 3 and white_noise(beside) > faintest
    return length if noisy else 0
