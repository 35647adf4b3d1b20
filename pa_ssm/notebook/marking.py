"""What is wrong with the numbers of an answer, in words that give nothing away."""

import numpy as np

from ..core import checks

# The factor that a common slip puts on the right number, and what we call the slip.
_SLIPS = {
    -1.0: "has the wrong sign",
    100.0: "is 100 times too large (another unit, or a percentage for a fraction)",
    0.01: "is 100 times too small (another unit, or a fraction for a percentage)",
} | {1e3**n: "seems to be in another unit" for n in (-4, -3, -2, -1, 1, 2, 3, 4)}
_KEY_DIGITS = 7  # of a float32


def fault(answer: object, right: checks.Array, tolerance: float) -> str:
    """Words to follow "the answer", or an empty string if the answer is right."""
    try:
        given = checks.array("answer", np.ravel(np.asarray(answer)))
    except ValueError:
        return "is not made of finite real numbers"
    if given.size != right.size:
        return f"has {given.size} number(s) where {right.size} are wanted"

    largest = np.abs(right).max() or 1.0
    allowed = tolerance * np.where(right == 0, largest, np.abs(right))
    places: dict[str, list[int]] = {}
    for k in np.flatnonzero(np.abs(given - right) > allowed):
        words = _fault_of_number(given[k], right[k], allowed[k])
        places.setdefault(words, []).append(int(k) + 1)
    return ", and ".join(
        words + _where(wrong, right.size) for words, wrong in places.items()
    )


def _fault_of_number(given: float, right: float, allowed: float) -> str:
    for factor, slip in _SLIPS.items():
        if right != 0 and abs(given / factor - right) <= allowed:
            return slip
    if _is_rounded(given, right):
        return "is close, but needs more digits"
    return "is too large" if given > right else "is too small"


def _is_rounded(given: float, right: float) -> bool:
    """Whether it is the right number, rounded to two digits or more.

    One digit shows nothing: a guess of 0.1 would fit anything up to 0.149.
    """
    if given == _rounded(given, 1):
        return False
    return any(given == _rounded(right, digits) for digits in range(2, _KEY_DIGITS))


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _where(wrong: list[int], count: int) -> str:
    """As " in numbers 1 and 3 of 4", and nothing if the answer is a single number."""
    if count == 1:
        return ""
    if len(wrong) == count:
        return " in every number"
    *others, last = map(str, wrong)
    if others:
        return f" in numbers {', '.join(others)} and {last} of {count}"
    return f" in number {last} of {count}"
