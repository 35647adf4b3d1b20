"""From bytes to lines, from lines to cells, and from cells to numbers."""

import csv
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import zip_longest

import numpy as np

from ...core.checks import Array
from . import labels

SPACES = " "  # as a delimiter, any run of white space
_NUMBER = re.compile(
    r"'?([-+]?(?:[.,]?\d[\d.,'’]*(?:[eEdD][-+]?\d+)?|∞|(?i:nan|inf(?:inity)?)))"
    r"(?: ?([^\W\d_]{0,2}[sV]))?"
)
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d{2,4}")


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without their quotes."""
    if '"' not in line:
        return line.split(None if delimiter == SPACES else delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def columns(lines: list[str], delimiter: str, at: list[int]) -> list[Sequence[str]]:
    """The cells at these positions, as columns, with "" where a line ends early."""
    # Splitting all lines at once is several times faster, if they are equally wide.
    joined = f"{delimiter}\0{delimiter}".join(lines) + f"{delimiter}\0"
    flat = [] if '"' in joined else split(joined, delimiter)
    width = len(flat) // len(lines) or 1
    if flat[width - 1 :: width] == ["\0"] * len(lines):
        return [flat[j::width] if j < width - 1 else () for j in at]
    found = list(zip_longest(*(split(x, delimiter) for x in lines), fillvalue=""))
    return [found[j] if j < len(found) else () for j in at]


def is_number(cell: str) -> bool:
    """Whether a cell is meant as a number, in any country's spelling."""
    cell = cell.strip()
    return bool(_NUMBER.fullmatch(cell)) and not _DOTTED_DATE.fullmatch(cell)


def find_delimiter(sample: dict[int, str], decimal: str | None) -> str:
    """The delimiter under which most of the sampled lines are rows of numbers."""

    def score(delimiter: str) -> tuple[int, int]:
        rows = [split(line, delimiter) for line in sample.values()]
        kinds = [[is_number(cell) for cell in row if cell.strip()] for row in rows]
        return sum(map(any, kinds)), sum(any(row) and all(row) for row in kinds)

    # "0,5" and "0.1,0.5" pass as single numbers under every delimiter but the comma,
    # so a delimiter has to occur in the data, and the comma is weighed last.
    data = [line for line in sample.values() if re.match(r"[\W]*\d", line)]
    data = data[len(data) // 2 :] or list(sample.values())
    half = len(data) / 2
    present = [d for d in ";\t|," if sum(d in x.strip(" ") for x in data) > half]
    if "\t" in present and any(re.search(r"\d,\s|\t,", line) for line in data):
        present.remove("\t")  # padding beside the commas
    if present in ([], [","]) and not any(re.search(r",\s|\s,", x) for x in data):
        spaced = sum(bool(re.search(r'\d"? +"?[-+.]?\d', x)) for x in data)
        present = [SPACES] * (spaced > half) + present
    best = max(present, key=score, default=";")  # which leaves one column whole
    return ";" if best == "," and _one_column(sample, decimal) else best


def _one_column(sample: dict[int, str], decimal: str | None) -> bool:
    """Whether lines such as '3,25' hold one number each, and not two."""
    data = {n: x.strip() for n, x in sample.items() if re.match(r"\s*[-+]?\d", x)}
    data = dict(list(data.items())[-max(len(data) // 2, 4) :])
    pairs = [re.fullmatch(r"([-+]?\d+)(,\d+([eE].\d+)?)?", x) for x in data.values()]
    if not pairs or not all(pairs) or decimal is not None:
        return bool(pairs) and all(pairs) and decimal == ","
    first = [int(pair[1]) for pair in pairs if pair]
    if len(first) > 1 and sorted(set(first)) == first:
        return False  # a column of sample numbers
    if any(re.match(r"-0,|[^,]*(,0\d|$)|.*[eE]", x) for x in data.values()):
        return True
    header = [x for n, x in sample.items() if n < min(data) and x.strip()[0].isalpha()]
    if header or set(first) == {0}:
        return not header or "," not in header[-1]
    number, line = next(iter(data.items()))
    cause = f"line {number} ({line!r}) may be two columns or have a decimal comma"
    raise ValueError(f"{cause}; pass decimal='.' for two columns or decimal=','.")


def _grouped(mark: str) -> str:
    return rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+"


def proven_marks(cells: Sequence[str]) -> set[str]:
    """The marks that some cell uses in a way that only a decimal mark is used."""
    found = set()
    for cell in filter(is_number, cells):
        match = re.match(r"'?([-+]?[\d.,'’]*([.,])\d*)([eEdD])?", cell.strip())
        if match and (match[3] or not re.fullmatch(_grouped(match[2]), match[1])):
            found.add(match[2])
    return found


def find_decimal(
    cells: Sequence[str], proven: set[str], delimiter: str, where: Callable[[int], str]
) -> str:
    """The decimal mark of a column, given the marks proven in the other columns."""
    if marks := proven_marks(cells) or proven:
        return max(sorted(marks, reverse=True), key="".join(cells).count)
    usual, other = (",", ".") if delimiter == ";" else (".", ",")
    if not (doubtful := [row for row, cell in enumerate(cells) if other in cell]):
        return usual
    if other == "." and len(doubtful) == len(cells):
        return "."
    cause = f"in {where(doubtful[0])}, {other!r} may mark decimals or thousands"
    raise ValueError(f"{cause}; pass decimal='.' or decimal=','.")


def to_numbers(cells: Sequence[str], decimal: str) -> tuple[Array, str]:
    """A column's values, as `Column` marks them, and the unit in its cells, if any."""
    joined, other = "\n".join(cells), "." if decimal == "," else ","
    if other not in joined and "_" not in joined:
        with suppress(ValueError):
            plain = joined.replace(",", ".").split("\n") if decimal == "," else cells
            values = np.array(plain, dtype=float)
            return np.where(np.isnan(values), np.inf, values), ""
    values, base = np.full(len(cells), np.inf), ""
    grouped = re.compile(rf"{_grouped(other + chr(39) + '’')}(?:[{decimal}]\d*)?")
    for row, cell in enumerate(cells):
        if not cell.strip():
            values[row] = np.nan
        elif match := _NUMBER.fullmatch(cell.strip()):
            text, scale = match[1].lower().replace("d", "e"), 1.0
            if grouped.fullmatch(text):
                text = re.sub(f"[{other}'’]", "", text)
            if match[2]:
                base, scale = labels.unit(match[2]) or (base, np.inf)
            if re.fullmatch(rf"[-+]?\d*[{decimal}]?\d*(e.*)?", text) and scale < np.inf:
                values[row] = float(text.replace(",", ".")) * scale
    return values, base
