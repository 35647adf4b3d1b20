"""Numbers at the two ends of a text file's table that may be no samples.

A header can consist of bare numbers, and a last line can be cut short.
"""

import re
from typing import NamedTuple

import numpy as np

from ...core.checks import Array
from . import cells, labels
from .sheet import Column, Sheet

SPELLED_ROWS = 200  # whose spelling shows how the file writes its samples
_LONGEST_HEADER = 12  # rows of bare numbers
_FEWEST_TO_COMPARE = 20  # rows from which a usual size or width is known
_FEWEST_IN_FORMAT = 50  # numbers of one length, which no shortest spelling would give


class _Spelling(NamedTuple):
    """The lengths of a number's decimals, with their mark, and of its exponent."""

    decimals: int
    exponent: int


def _spelling(cell: str) -> _Spelling:
    mantissa, e, exponent = cell.strip().lower().partition("e")
    decimals = re.sub(r"^[^.,]*", "", mantissa)
    return _Spelling(len(decimals), len(e + exponent.lstrip("+-")))


def _is_far(values: Array, others: Array) -> Array:
    """Which values lie outside the range of the others by more than its width."""
    others = others[np.isfinite(others)]
    if others.size < _FEWEST_TO_COMPARE:
        return np.zeros_like(values)
    width = np.ptp(others)
    outside = (values < others.min() - width) | (values > others.max() + width)
    return outside & np.isfinite(values)


def is_cut(lines: list[str], delimiter: str, last_column: Array) -> bool:
    """Whether the last of these lines has lost cells, digits or its exponent."""
    if len(lines) <= _FEWEST_TO_COMPARE:
        return False
    lengths = []
    for line in lines[-SPELLED_ROWS:]:
        row = cells.split(line.rstrip(delimiter + " "), delimiter) or [""]
        lengths.append([len(row), *_spelling(row[-1])])
    before = np.array(lengths[:-1])
    last = np.array(lengths[-1])
    is_fixed = np.ptp(before, axis=0) == 0
    if np.any(is_fixed & (last < before[0])):
        return True
    # Where the numbers vary in length, 1.5e-05 cut to 1.5 still shows by its size.
    has_exponents = before[:, -1].any()
    return bool(has_exponents and _is_far(last_column[-1:], last_column[:-1]).any())


def refuse_header_of_numbers(sheet: Sheet, signals: list[Column]) -> None:
    """Refuse a table that has no header of words and may begin with one of numbers."""
    if not signals[0].spelled or any(map(_is_labelled, sheet.columns)):
        return
    suspects = [0] if _is_numbered_header(sheet.columns) else []
    # With times, a row that is no sample would be off their grid.
    for signal in signals:
        if signal.axis is None:
            suspects += _unlike_the_samples(signal)
    if suspects:
        raise ValueError(
            f"{sheet.where(max(suspects))} is unlike the samples below it, and may "
            "belong to a header; pass skip_rows, the number of lines above the first "
            "sample, even if that is 0."
        )


def _is_labelled(column: Column) -> bool:
    """Whether a column has a label that a title or a comment would not give it."""
    has_unit = column.scale("V") or column.scale("s")
    name = column.name
    return bool(has_unit) or labels.means_signal(name) or labels.means_axis(name)


def _is_numbered_header(columns: list[Column]) -> bool:
    """Whether the first row may be the 0, 1, ... that pandas calls unnamed columns."""
    if any(column.spelled[:1] != [str(j)] for j, column in enumerate(columns)):
        return False
    first, *others = columns[-1].spelled
    return first not in others


def _unlike_the_samples(signal: Column) -> list[int]:
    """The first rows that differ from the rest in size or spelling, or count them."""
    head = signal.values[:_LONGEST_HEADER]
    rest = signal.values[_LONGEST_HEADER:]
    if rest.size < _FEWEST_TO_COMPARE:
        return []
    odd = np.zeros(head.size, dtype=bool)
    steps = np.diff(rest)
    if (steps > 0).any() and (steps < 0).any():  # and so not the tail of an early pulse
        odd |= _is_far(head, rest)
    spellings = [_spelling(cell) for cell in signal.spelled]
    usual = spellings[_LONGEST_HEADER:]
    if len(usual) >= _FEWEST_IN_FORMAT and len(set(usual)) == 1 and steps.any():
        odd |= [spelling != usual[0] for spelling in spellings[: head.size]]
    # A stated number of samples, which among counts may have no remarkable size.
    lengths = np.arange(rest.size, signal.values.size)
    odd |= np.isin(head, lengths) & ~np.isin(head, rest)
    return np.flatnonzero(odd & np.isfinite(head)).tolist()
