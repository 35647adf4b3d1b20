"""A chapter's claims, and the marking of its exercises.

A reader who changes a number may make a claim false, and gets a note. With the
environment variable PA_SSM_STRICT set, as in the book's build, it is an error.
"""

from __future__ import annotations

import base64
import os

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks, messages
from . import marking

# The printed value of each parameter that the reader has changed, from in_range.
_changed: dict[str, float | None] = {}


def _strict() -> bool:
    return os.environ.get("PA_SSM_STRICT", "") not in ("", "0")


def check(condition: ArrayLike, claim: str) -> None:
    """Say so if a claim of the text does not hold for the parameters in use.

    Parameters
    ----------
    condition : bool or array of bool
        The claim holds if all of it is true.
    claim : str
        The claim in full, so that "it is not true that" and the claim make a sentence
        that can be read alone.
    """
    truth = np.asarray(condition)
    if truth.dtype != bool or not truth.size:
        raise ValueError(f"condition = {messages.brief(condition)}; pass a comparison.")
    if truth.all():
        return
    if _strict():
        raise AssertionError(f"It is not true that {claim}.")
    print(f"Note: with these parameters it is not true that {claim}.")


class OutOfRange(ValueError):
    """A parameter that a chapter cannot use. A notebook shows only its sentence."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]


def in_range(
    name: str,
    value: float,
    low: float,
    high: float,
    unit: str = "",
    printed: float | None = None,
) -> None:
    """Stop a chapter with one sentence, unless a parameter lies within its range.

    ``printed`` is its value in the book, for which the exercises' keys were made. While
    the parameter has another, `feedback` says so with every answer that it rejects.

    Examples
    --------
    >>> from pa_ssm.notebook import in_range
    >>> in_range("pulse_width", 3e-9, 1e-9, 1e-8, "s")  # 3.0 would raise an error
    """
    _changed[name] = None if value == printed else printed
    if not low <= checks.number(name, value) <= high:
        limits = f"{low:g} to {high:g} {unit}".strip()
        raise OutOfRange(
            f"{name} = {value:g} is outside its range, {limits}. Change it, and run "
            "the chapter again."
        )


def answer_key(right: ArrayLike, tolerance: float = 0.02) -> str:
    """The key with which `feedback` recognizes a few numbers.

    The tolerance is relative to each number, and for a zero to the largest. A key keeps
    the answer out of sight, and is no secret: do not use it for marks.
    """
    numbers = [checks.positive("tolerance", tolerance), *np.ravel(right)]
    packed = checks.array("right", numbers).astype("<f4").tobytes()
    return base64.urlsafe_b64encode(packed).decode()


def feedback(answer: object, key: str, hint: str = "") -> None:
    """Tell a student whether an answer is right, without giving the right one.

    Each number is judged by its own size, and a wrong sign or unit is named.

    Parameters
    ----------
    answer : number, array_like or ``...``
        The student's result. ``...`` or None stands for no answer yet.
    key : str
        From `answer_key`.
    hint : str
        What to print after a wrong answer.

    Examples
    --------
    >>> from pa_ssm.notebook import answer_key, feedback
    >>> feedback(76.5, answer_key(77.0))
    Right.
    """
    entries = np.ravel(np.array(answer, dtype=object))
    if any(entry is ... or entry is None for entry in entries):
        print("No answer yet: replace each ... and run the cell again.")
        return
    packed = base64.urlsafe_b64decode(key)
    numbers = np.frombuffer(packed, "<f4").astype(float)
    fault = marking.fault(answer, right=numbers[1:], tolerance=numbers[0])
    to_restore = ", ".join(
        f"{name} = {printed:g}"
        for name, printed in _changed.items()
        if printed is not None
    )
    if not fault:
        print("Right.")
    elif _strict():
        raise AssertionError(f"The answer {messages.brief(answer)} {fault}.")
    elif to_restore:
        print(
            f"No verdict: for the printed parameters the answer {fault}, but you have "
            f"changed them. Go back to {to_restore}, and run the chapter again."
        )
    else:
        print(f"Not yet: for the printed parameters, the answer {fault}.")
        if hint:
            print(f"Hint: {hint}")
