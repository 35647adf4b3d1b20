"""What the lines around a table say about its columns: aliases, units and settings."""

import re
from itertools import zip_longest

from . import cells, header, labels, settings, units
from .settings import Setting
from .sheet import Column

_MOST_KEYS = 50  # in a line whose values stand below it


def annotate(
    columns: dict[int, Column], above: list[str], others: list[str], delimiter: str
) -> None:
    """Give each column the aliases and units in the lines above it and elsewhere."""
    rows_above = [cells.stripped(line, delimiter) for line in above]
    rows = rows_above + [cells.stripped(line, delimiter) for line in others]
    shared: dict[str, str] = {}
    for line in above + others:
        shared |= units.stated_in(line)
    for j, column in columns.items():
        over = [row[j] for row in rows_above if j < len(row)]
        column.aliases = list(filter(labels.means_signal, over))
        column.units = dict(shared)
    for row in rows:
        _apply_keys(row, columns)
    _demote_setting(list(columns.values()))
    if rows_above:
        _add_subheading(rows_above[-1], columns)


def _apply_keys(row: list[str], columns: dict[int, Column]) -> None:
    """Apply the units and sources in a row.

    A key's value stands above each column, or once for the columns to its right.
    """
    whole_row = " ".join(row)
    has_digits = re.search(r"\d", whole_row)
    key = first_value = ""
    for j, (cell, following) in enumerate(zip_longest(row, row[1:], fillvalue="")):
        states_unit = units.stated_in(f"{cell} {following}" if j else whole_row)
        if (states_unit or cell.lower() == "source") and cell[:1].isalpha():
            key = cell
            first_value = following
        elif key and j in columns:
            own = units.stated_in(f"{key} {cell}")
            if cell and not own and not has_digits and key == row[0]:
                own = dict.fromkeys(units.stated_in(whole_row), cell)  # an unknown unit
            column = columns[j]
            column.units |= units.stated_in(f"{key} {first_value}") | own
            column.aliases = column.aliases or labels.channels_in(first_value)


def _demote_setting(columns: list[Column]) -> None:
    """A setting such as "Mode,Detail" can stand where a header would."""
    left, *others = columns
    all_labels = [label for column in columns for label in column.labels]
    if not left.labels or left.aliases or header.is_header(all_labels):
        return
    for column in others:
        if column.aliases:
            column.aliases += column.labels
            column.labels = []


def _add_subheading(row: list[str], columns: dict[int, Column]) -> None:
    """A word between a column's label and its samples selects it too."""
    for j, cell in enumerate(row):
        column = columns.get(j)
        if (
            column
            and column.labels
            and cell not in column.labels
            and cell[:1].isalpha()
        ):
            column.aliases.append(cell)


def keys_above_values(lines: dict[int, str], delimiter: str) -> list[tuple[int, str]]:
    """Each word that has a number below it, as a line that holds the two."""
    found = []
    for number, following in zip(lines, list(lines)[1:], strict=False):
        if settings.in_line(lines[number], "", delimiter):
            continue
        # A table of one column shows no delimiter, but its settings may have commas.
        between = delimiter if delimiter in lines[number] else ","
        keys = cells.split(lines[number], between)[:_MOST_KEYS]
        values = cells.split(lines[following], between if keys[1:] else delimiter)
        for key, value in zip(keys, values, strict=False):
            if cells.is_number(value):
                found.append((number, f"{key}\t{value}"))
    return found


def settings_beside_keys(
    lines: dict[int, str], columns: dict[int, Column], delimiter: str
) -> list[Setting]:
    """The settings in these lines. A value above each column is that column's own."""
    found = []
    for number, line in lines.items():
        source = f"line {number}"
        in_line = settings.in_line(line, source, delimiter)
        if not in_line:
            continue
        row = cells.stripped(line, delimiter)
        by_cell = {
            j: settings.in_line(f"{row[0]}\t{row[j]}", source, delimiter)
            for j in range(1, len(row))
            if row[j]
        }
        if len(by_cell) < 2 or not all(by_cell.values()):
            found += in_line
            continue
        for j, own in by_cell.items():
            found += own
            if by_cell.keys() <= columns.keys():
                columns[j].settings += own
    return found
