"""The package's warning, and how its messages write values."""

import inspect
import math
import warnings

import numpy as np
from numpy.typing import NDArray


class ReliabilityWarning(UserWarning):
    """A result was computed, but some or all of it should not be trusted."""


def warn(message: str) -> None:
    """Issue a ReliabilityWarning that points at the caller's own line."""
    package = __name__.partition(".")[0]
    frame = inspect.currentframe()
    level = 1
    while frame is not None:
        owner = frame.f_globals.get("__package__") or ""
        if owner.partition(".")[0] != package:
            break
        frame = frame.f_back
        level += 1
    warnings.warn(message, ReliabilityWarning, stacklevel=level)


def report(
    flags: NDArray[np.bool_], message: str, what: str = "traces"
) -> NDArray[np.bool_]:
    """Warn if any of a batch is flagged; "{among}" becomes " in 3 of 100 traces"."""
    if flags.any():
        among = f" in {flags.sum()} of {flags.size} {what}" if flags.size > 1 else ""
        warn(message.replace("{among}", among))
    return flags


def brief(value: object) -> str:
    """A value as an error message quotes it."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else text[:57] + "..."


def si(value: float, unit: str, digits: int = 3) -> str:
    """Write a quantity with the prefix a person would use: 3e-6 m is '3 µm'."""
    value = float(f"{value:.{digits}g}")
    if value == 0 or not 1e-15 <= abs(value) < 1e15:
        return f"{value:g} {unit}"
    power = math.floor(math.log10(abs(value)) / 3 + 1e-12)
    prefix = "fpnµm kMGT"[power + 5].strip()
    return f"{value / 1e3**power:.{max(digits, 3)}g} {prefix}{unit}"
