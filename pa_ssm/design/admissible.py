"""Any signal within the limits, or the names of the limits that conflict."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.checks import Array
from .descent import descend
from .limits import MEDIUM, SHORT, Limits
from .long_descent import restore

_RANDOM_STARTS = 4

#: How to lift each limit, and what a user can do about it.
_LIFTS: list[tuple[Callable[[Limits], Limits], str]] = [
    (lambda limits: replace(limits, peak=np.inf), "raise peak, or ask for less light"),
    (lambda limits: replace(limits, band_limit=None), "lower n_high or raise epsilon"),
    (
        lambda limits: replace(limits, bandwidth=None),
        "raise bandwidth (it is in hertz) or stopband_level",
    ),
]


def admissible_signal(limits: Limits) -> Array:
    """Any signal within the limits, or an error that names those that conflict."""
    signal = _any_signal(limits)
    if signal is not None:
        return signal

    remedies = ["raise length"]
    for lift, remedy in _LIFTS:
        looser = lift(limits)
        if looser == limits:
            continue
        if _any_signal(looser) is None:
            limits = looser  # this limit is no part of the conflict
        else:
            remedies.append(remedy)
    raise ValueError(
        f"Found no non-negative modulation with {limits}; {', or '.join(remedies)}."
    )


def _any_signal(limits: Limits) -> Array | None:
    flat = np.minimum(limits.flat, limits.peak)
    if limits.excess(flat) <= 1:
        return flat

    hump = np.hanning(limits.length + 2)[1:-1]
    if limits.length > SHORT:
        signal = restore(limits, hump)
        if signal is not None or limits.length > MEDIUM:
            return signal

    # At a fixed dose the problem is convex. At a fixed energy it is not, and a few
    # starts may all miss a very small admissible set.
    starts = [hump, hump**4]
    if not limits.fixes_dose:
        ripples = np.random.default_rng(0).random((_RANDOM_STARTS, limits.length))
        starts.extend(hump * ripples)
    for start in starts:
        run = descend(None, limits, start)
        if run is not None:
            return run.signal
    return None
