"""From lines to cells, and from cells to numbers."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import zip_longest

import numpy as np

from ...core.checks import Array
from . import units
from .sheet import Where

SPACES = " "  # as a delimiter, any run of white space
_NUMBER = re.compile(
    r"'?(?P<digits>[-+]?(?:[.,]?\d[\d.,'’]*(?:[eEdD][-+]?\d+)?|∞|(?i:nan|inf(?:inity)?)))"
    r"(?: ?(?P<unit>[^\W\d_]{0,2}[sV]))?"
)
_LAST_MARK = re.compile(
    r"'?(?P<mantissa>[-+]?[\d.,'’]*(?P<mark>[.,])\d*)(?P<exponent>[eEdD])?"
)
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d{2,4}")
_END = "\0"  # stands for the end of a line, which holds no such character


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without their quotes."""
    if '"' not in line:
        return line.split(None if delimiter == SPACES else delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def stripped(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without their quotes and the spaces around them."""
    return [cell.strip() for cell in split(line, delimiter)]


def columns(lines: list[str], delimiter: str, at: list[int]) -> list[Sequence[str]]:
    """The cells at these positions, as columns, with "" where a line ends early."""
    # Splitting all lines at once is several times faster, if they are equally wide.
    joined = f"{delimiter}{_END}{delimiter}".join(lines) + f"{delimiter}{_END}"
    if '"' not in joined:
        flat = split(joined, delimiter)
        width = len(flat) // len(lines)
        if flat[width - 1 :: width] == [_END] * len(lines):
            return [flat[j::width] if j < width - 1 else () for j in at]
    rows = (split(line, delimiter) for line in lines)
    found = list(zip_longest(*rows, fillvalue=""))
    return [found[j] if j < len(found) else () for j in at]


def is_number(cell: str) -> bool:
    """Whether a cell is meant as a number, in any country's spelling."""
    cell = cell.strip()
    return bool(_NUMBER.fullmatch(cell)) and not _DOTTED_DATE.fullmatch(cell)


def _grouped(marks: str) -> str:
    """The pattern of a whole number with one of these marks between its thousands."""
    return rf"[-+]?[1-9]\d{{0,2}}(?:[{marks}]\d{{3}})+"


def proven_marks(cells: Sequence[str]) -> set[str]:
    """The marks that some cell uses in a way that only a decimal mark is used."""
    found = set()
    for cell in filter(is_number, cells):
        match = _LAST_MARK.match(cell.strip())
        if match is None:
            continue
        may_group = re.fullmatch(_grouped(match["mark"]), match["mantissa"])
        if match["exponent"] or not may_group:
            found.add(match["mark"])
    return found


def find_decimal(
    cells: Sequence[str], proven: set[str], delimiter: str, where: Where
) -> str:
    """The decimal mark of a column, given the marks proven in the other columns."""
    marks = proven_marks(cells) or proven
    if marks:
        return max(sorted(marks, reverse=True), key="".join(cells).count)
    usual = "," if delimiter == ";" else "."
    other = _other_mark(usual)
    doubtful = [row for row, cell in enumerate(cells) if other in cell]
    if not doubtful:
        return usual
    if other == "." and len(doubtful) == len(cells):
        return "."
    raise ValueError(
        f"in {where(doubtful[0])}, {other!r} may mark decimals or thousands; pass "
        "decimal='.' or decimal=','."
    )


def _other_mark(decimal: str) -> str:
    return "." if decimal == "," else ","


def to_numbers(cells: Sequence[str], decimal: str) -> tuple[Array, str]:
    """A column's values, as `Column` marks them, and the unit in its cells, if any."""
    joined = "\n".join(cells)
    if _other_mark(decimal) not in joined and "_" not in joined:
        plain = joined.replace(",", ".").split("\n") if decimal == "," else cells
        with suppress(ValueError):
            values = np.array(plain, dtype=float)
            return np.where(np.isnan(values), np.inf, values), ""
    return _one_by_one(cells, decimal)


def _one_by_one(cells: Sequence[str], decimal: str) -> tuple[Array, str]:
    """The same, for cells that are empty or have text, units or grouped thousands."""
    separators = _other_mark(decimal) + "'’"
    grouped = re.compile(rf"{_grouped(separators)}(?:[{decimal}]\d*)?")
    ungrouped = re.compile(rf"[-+]?\d*[{decimal}]?\d*(e.*)?")
    values = np.full(len(cells), np.inf)
    base = ""
    for row, cell in enumerate(cells):
        match = _NUMBER.fullmatch(cell.strip())
        if not cell.strip():
            values[row] = np.nan
        if match is None:
            continue
        digits = match["digits"].lower().replace("d", "e")
        if grouped.fullmatch(digits):
            digits = re.sub(f"[{separators}]", "", digits)
        unit = units.parse(match["unit"]) if match["unit"] else units.Unit(base, 1.0)
        if unit and ungrouped.fullmatch(digits):
            values[row] = float(digits.replace(",", ".")) * unit.size
            base = unit.base
    return values, base
