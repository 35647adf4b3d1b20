"""Checks of arguments. Each returns the value in the form that the code needs."""

import math
import numbers
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .messages import brief

Array = NDArray[Any]  # of floats; NumPy's stubs lose the precise type too easily
Flags = NDArray[np.bool_]
Seed = int | np.random.Generator | None
T = TypeVar("T")


# No quantity here comes near these in SI units, and beyond them squares overflow.
_SMALLEST = 1e-50
_LARGEST = 1e50
_OUT_OF_RANGE = f"check its unit, and keep it between {_SMALLEST:g} and {_LARGEST:g}"


class HoldsAnArray:
    """An object that is easily passed, by mistake, in place of the array in it."""

    _instead: str  # what to pass


def number(name: str, value: object) -> float:
    """One finite real number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} = {brief(value)}; pass one real number.")
    if not abs(float(value)) <= _LARGEST:
        remedy = _OUT_OF_RANGE if math.isfinite(value) else "pass a finite number"
        raise ValueError(f"{name} = {brief(value)}; {remedy}.")
    return float(value)


def positive(name: str, value: object, *, or_zero: bool = False) -> float:
    """One finite number above zero, or at zero if that is allowed."""
    result = number(name, value)
    if result < 0 or (result == 0 and not or_zero):
        wanted = "zero or a positive number" if or_zero else "a positive number"
        raise ValueError(f"{name} = {brief(value)}; pass {wanted}.")
    if result < _SMALLEST and not or_zero:
        raise ValueError(f"{name} = {brief(value)}; {_OUT_OF_RANGE}.")
    return result


def count(name: str, value: object, *, least: int = 1) -> int:
    """One whole number, no smaller than ``least``."""
    result = number(name, value)
    if not result.is_integer() or result < least:
        wanted = f"a whole number, {least} or more"
        raise ValueError(f"{name} = {brief(value)}; pass {wanted}.")
    return int(value) if isinstance(value, numbers.Integral) else int(result)


def fields(
    owner: object, check: Callable[..., object], *names: str, **options: object
) -> None:
    """Check some fields of a frozen dataclass, and store what the check returns."""
    for name in names:
        object.__setattr__(owner, name, check(name, getattr(owner, name), **options))


def instance(name: str, value: object, kind: type[T]) -> T:
    """An object of one of the package's classes."""
    if not isinstance(value, kind):
        raise ValueError(f"{name} = {brief(value)}; pass a pa.{kind.__name__}.")
    return value


def array(name: str, value: ArrayLike, *, batch: bool = False) -> Array:
    """A finite, real, non-empty float array: 1-D, or with leading axes if ``batch``.

    The result is a read-only view, so the caller's array cannot change through it.
    """
    if isinstance(value, HoldsAnArray):
        raise ValueError(f"{name} is a {type(value).__name__}; {value._instead}.")
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or remove them first.")
    try:
        raw = np.asarray(value)
        if raw.dtype.kind == "O" and value is not None:
            raw = raw.astype(float)
    except (TypeError, ValueError):
        raw = np.asarray(None)
    if raw.dtype.kind == "c":
        raise ValueError(f"{name} is complex; pass real values.")
    if raw.dtype.kind not in "biuf":
        raise ValueError(f"{name} = {brief(value)}; pass an array of real numbers.")
    if raw.ndim == 0 or (raw.ndim > 1 and not batch):
        wanted = "an array" if batch else "a 1-D array"
        raise ValueError(f"{name} has shape {raw.shape}; pass {wanted}.")
    if raw.size == 0:
        raise ValueError(f"{name} is empty (shape {raw.shape}); pass some values.")
    result = raw.astype(float, copy=False).view()
    refuse_where(name, result, ~np.isfinite(result), "remove NaN and inf first")
    result.flags.writeable = False
    return result


def moderate(name: str, value: ArrayLike, *, batch: bool = False) -> Array:
    """An `array` that sets a scale: all zero, or with a peak that can be squared."""
    values = array(name, value, batch=batch)
    require_moderate(name, values)
    return values


def require_moderate(name: str, values: Array) -> None:
    """Refuse values whose squares would overflow or vanish."""
    peak = max(values.max(), -values.min())
    if peak != 0 and not _SMALLEST <= peak <= _LARGEST:
        raise ValueError(f"{name} has a peak of {peak:g}; {_OUT_OF_RANGE}.")


def refuse_where(name: str, values: Array, bad: Flags, remedy: str) -> None:
    """Raise an error that points at the first entry where ``bad`` holds."""
    if bad.any():
        index = np.unravel_index(np.argmax(bad), bad.shape)
        where = ", ".join(str(k) for k in index)
        raise ValueError(f"{name}[{where}] = {values[index]:g}; {remedy}.")


def along_last_axis(name: str, value: ArrayLike, length: int, what: str) -> Array:
    """An array, or a batch of them, with one entry for each of ``length`` things."""
    result = array(name, value, batch=True)
    if result.shape[-1] != length:
        raise ValueError(
            f"{name} has shape {result.shape}, but the model has {what} = {length}; "
            f"make the last axis of {name} that long, or build a model that fits."
        )
    return result


def generator(rng: Seed) -> np.random.Generator:
    """A random generator from a seed, a generator or None."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        wanted = "a non-negative whole number or a numpy.random.Generator"
        raise ValueError(f"rng = {brief(rng)}; pass {wanted}.") from None
