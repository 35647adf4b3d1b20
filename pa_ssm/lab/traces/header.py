"""The names and the units of a table's columns, from the lines just above it."""

import re
from dataclasses import dataclass, field

from . import cells, labels, units

_COMMENT = re.compile(r"\s*(?:#(?=\s*[^\s,;])|%|//)\s*")
_KEY_AND_VALUE = re.compile(r"[=:,;\t]\s*[-+.]?\d[^(\[]*$")
_CLOCK_OR_DATE = re.compile(r"\d\d?:\d\d|\d{4}[/-]\d\d?[/-]\d|\d\d?/\d\d?/\d\d")
_PREFIXED_UNIT = re.compile(r"(?:[(\[_/]|\bin )[mµμunp][sV]\b")
#: "Time (ns)", "t in ns" and "t / ns" are one label each.
_SPACED_LABEL = re.compile(r"\S+(?:\s+(?:[(\[].*?[)\]]|(?:in|/)\s+\S+))?")
_GAPS = (r"\t|\s{2,}", "[,;]", r"(?<=[)\]])\s+")
_NEAREST = 5  # lines above the table, among which the header is looked for


def column_labels(
    above: dict[int, str], delimiter: str, positions: list[int]
) -> dict[int, list[str]]:
    """The name and the unit of each column, by position."""
    search = _Search(delimiter, positions)
    for number in reversed(list(above)[-_NEAREST:]):
        if search.finished:
            break
        search.consider(number, above[number])
    found: dict[int, list[str]] = {}
    for row in (search.names, search.unit_row):
        for j, cell in enumerate(row):
            if cell:
                found.setdefault(j, []).append(cell)
    return found


def is_header(row: list[str]) -> bool:
    """Whether some label shows that a row is the header: a unit, or a word for time."""
    return any(labels.means_axis(x) or units.parse(units.split(x).unit) for x in row)


@dataclass
class _Search:
    """The rows of names and of units, as found so far on the way up from the table."""

    delimiter: str
    positions: list[int]
    names: list[str] = field(default_factory=list)
    unit_row: list[str] = field(default_factory=list)
    #: Whether the names may be a comment that stands below the real header.
    in_doubt: bool = False
    finished: bool = False

    def consider(self, number: int, line: str) -> None:
        row = _split(line, self.delimiter, width=max(self.positions) + 1)
        own = [row[j] for j in self.positions if row[j]]
        if _is_setting(line, own):
            return
        if sum(map(labels.means_unit, own)) > len(own) / 2 and not self.unit_row:
            if not self.names and any(map(labels.means_time, own)):
                self.names = row
            else:
                self.unit_row = row
        elif self._is_above_subheading(own):
            if _has_unit(own) or not self.names[self.positions[0]]:
                self.names = row
        elif self.names and not (self.in_doubt and _has_unit(own)):
            self.finished = is_header(self.names)
        else:
            self._try_as_names(number, line, row, own)

    def _is_above_subheading(self, own: list[str]) -> bool:
        """Whether these labels look more like a header than the names so far do."""
        if not self.names or is_header(self.names) or len(own) < len(self.positions):
            return False
        return labels.means_axis(own[0]) and not any(x[0].isdigit() for x in own)

    def _try_as_names(
        self, number: int, line: str, row: list[str], own: list[str]
    ) -> None:
        n_columns = len(self.positions)
        # The first column has a word for an axis, or no label, as pandas' index has.
        has_axis = not row[self.positions[0]] or labels.means_axis(own[0])
        undivided = len(own) == 1 < n_columns and row[0] and not has_axis
        if undivided:  # a title, unless it has units that would be lost
            if self.delimiter == cells.SPACES and _PREFIXED_UNIT.search(line):
                raise ValueError(
                    f"line {number} cannot be divided into {n_columns} labels with "
                    "their units; put two spaces between."
                )
            return
        has_numbers = any(map(cells.is_number, row[: max(self.positions) + 2]))
        if has_axis or self.unit_row or not has_numbers:
            self.names = row
            is_comment = bool(_COMMENT.match(line))
            self.in_doubt = is_comment and not has_axis and not _has_unit(own)


def _is_setting(line: str, own: list[str]) -> bool:
    """Whether a line, with these cells above the columns, holds no labels."""
    if units.stated_in(line) or not any(map(labels.squeezed, own)):
        return True
    is_date = _CLOCK_OR_DATE.match(own[-1]) and not _has_unit(own)
    return bool(is_date) or all(map(_KEY_AND_VALUE.search, own))


def _has_unit(row: list[str]) -> bool:
    return any(units.split(label).unit for label in row)


def _split(line: str, delimiter: str, width: int) -> list[str]:
    """A header's cells, at least ``width`` of them."""
    if comment := _COMMENT.match(line):
        line = line[comment.end() :]
    row = cells.split(line, delimiter)
    if width == len(row) == 1:  # "CH1V,t0 = 0" names its only column in the first cell
        row = [re.sub(r",\s*\w+ ?=.*", "", line)]
    if width > 1 and (delimiter == cells.SPACES or len(row) == 1):
        row = _split_otherwise(line, row, width)
    row = [cell.strip().strip("\"'").strip() for cell in row]
    return row + [""] * (width - len(row))


def _split_otherwise(line: str, as_data: list[str], width: int) -> list[str]:
    """People often separate a header's cells in another way than the data."""
    spaced = _SPACED_LABEL.findall(line)
    ways = [re.split(gap, line.strip()) for gap in _GAPS] + [as_data, spaced]
    row = next((way for way in ways if len(way) == width), [line])
    parts_a_unit = any(labels.means_unit(x) and "(" in x for x in row[1:])
    return spaced if parts_a_unit and len(spaced) == width else row
