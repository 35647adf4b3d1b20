"""Which columns and which lines of a text file make up its table."""

from collections import Counter
from dataclasses import dataclass

from ...core.messages import brief
from . import cells, labels, units

_LONGEST_PREAMBLE = 40  # lines between a setting in the table's columns and the header
_HEADER_HEIGHT = 3  # lines between a row of numbers and a header that follows it


@dataclass
class Page:
    """The lines of a text file, where ``lines[n]`` is line n, and its delimiter."""

    lines: list[str]
    delimiter: str

    def row(self, number: int) -> list[str]:
        return cells.stripped(self.lines[number], self.delimiter)

    def cells_at(self, number: int, positions: list[int]) -> list[str]:
        row = self.row(number)
        return [row[j] if j < len(row) else "" for j in positions]

    def quoted(self, number: int) -> str:
        return f"line {number} ({brief(self.lines[number].strip())})"


def numeric_positions(rows: list[list[str]]) -> list[int]:
    """The positions at which the rows of the table have numbers."""
    with_numbers = []
    only_numbers = []
    for row in rows:
        found = [j for j, cell in enumerate(row) if cells.is_number(cell)]
        if found:
            with_numbers.append(found)
        if len(found) == sum(map(bool, row)):
            only_numbers.append(found)
    typical = only_numbers
    if len(typical) < 2:  # every row has some text in it, such as a label or a date
        typical = with_numbers[len(with_numbers) // 2 :]
    counts = Counter(j for found in typical for j in found)
    return sorted(j for j, count in counts.items() if count > len(typical) / 2)


def table_lines(page: Page, numbers: list[int], positions: list[int]) -> list[int]:
    """These line numbers, without those of the preamble, the header and the footer."""

    def is_data(number: int) -> bool:
        return cells.is_number(page.cells_at(number, positions)[0])

    def is_header(number: int) -> bool:
        """Whether a line is the header, and not its repetition on a later page."""
        if is_data(number) or not labels.means_axis(page.row(number)[0]):
            return False
        return page.lines.index(page.lines[number]) == number

    def is_preamble(k: int) -> bool:
        """Whether a row that begins with a number has the header still below it."""
        following = numbers[k + 1 : k + 1 + _LONGEST_PREAMBLE]
        if positions[0] > 0 and any(map(is_header, following)):
            return True  # LabVIEW has its settings' values in the columns of the table
        nearest = following[:_HEADER_HEIGHT]
        below = [page.cells_at(n, positions) for n in nearest if not is_data(n)]
        if all(map(cells.is_number, page.cells_at(numbers[k], positions))):
            return any(labels.means_axis(x[0]) or units.parse(x[0]) for x in below)
        return any(not any(map(cells.is_number, row)) for row in below)

    last = next(k for k in reversed(range(len(numbers))) if is_data(numbers[k]))
    starts = (k for k in range(last) if is_data(numbers[k]) and not is_preamble(k))
    table = numbers[next(starts, last) : last + 1]
    first_rows = [page.cells_at(number, positions) for number in table[:3]]
    return table[1:] if _has_numbered_header(first_rows) else table


def _has_numbered_header(rows: list[list[str]]) -> bool:
    """Whether the first of three rows is provably pandas' header 0, 1 and so on.

    It is, if the times below it do not count on from 0. `ends` has the other cases.
    """
    width = max(len(rows[0]), 2)
    if len(rows) < 3 or rows[0] != [str(j) for j in range(width)]:
        return False
    if rows[1][1].lstrip("-").isdigit():  # among whole numbers, 1 is nothing special
        return False
    times, _ = cells.to_numbers([rows[1][0], rows[2][0]], ".")
    one_step, two_steps = times
    return bool(abs(2 * one_step - two_steps) > 0.1 * abs(two_steps))
