"""The table of samples in a text file."""

import re
from itertools import zip_longest

import numpy as np

from ...core import memory, messages
from ...progress import progress
from . import (
    cells,
    delimiters,
    ends,
    extent,
    header,
    labels,
    notes,
    settings,
    timing,
    units,
)
from .extent import Page
from .lines import decode, join_wrapped, lines_of
from .sheet import Column, Sheet, Where

SHORTEN = "export a shorter record, or use .npy"
_CHUNK = 50_000  # cells that are split at a time, which bounds the memory
_SAMPLED_BYTES = 20_000  # from which the layout is found
_SAMPLED_CELLS = 2000  # from which the decimal marks are found
_MOST_NOTES = 200  # lines above the table, and as many below
_ROWS_WITH_NOTES = 30  # Tektronix puts its settings beside the first rows
_MOST_LINES_AS_CHANNELS = 8
_FIRST_WORD = re.compile(r"\W*[^\W\d]{3,}")
#: An empty line or a comment. A spreadsheet's #DIV/0! is neither.
_SKIPPED = re.compile(r"[\s,;|\"]*$|\s*(#(?![A-Z/]+[0!?]*\s*([,;\t]|$))|%|//)")


def read_text(
    raw: bytes,
    decimal: str | None = None,
    delimiter: str | None = None,
    skip_rows: int = 0,
    encoding: str | None = None,
) -> Sheet:
    """The table in a CSV or text file."""
    if decimal is not None and str(decimal) not in (".", ","):
        raise ValueError(f"decimal = {decimal!r}; pass '.' or ','.")
    if delimiter is not None and not re.fullmatch(r'[^\w.+"\r\n-]', str(delimiter)):
        raise ValueError(f"delimiter = {delimiter!r}; pass one character, such as ';'.")
    memory.require("Reading it", bytes_needed(raw) / 8, SHORTEN)
    lines = _numbered_lines(decode(raw, encoding), skip_rows)
    numbers = [n for n, line in enumerate(lines) if not _SKIPPED.match(line)]
    sample = _spread(numbers, line_length=(len(raw) + 1) / len(lines))
    delimiter = delimiter or delimiters.find({n: lines[n] for n in sample}, decimal)
    page = Page(lines, delimiter)
    positions = extent.numeric_positions([page.row(n) for n in sample])
    if not positions:
        raise ValueError("it holds no table of numbers; pass a file with the samples.")
    table = extent.table_lines(page, numbers, positions)
    is_wide = len(positions) > max(2 * len(table), 4)
    if is_wide and len(table) <= _MOST_LINES_AS_CHANNELS:
        return _line_per_channel(page, table, positions[0], decimal)
    inside = [n for n in sample if table[0] <= n <= table[-1]]
    return _column_per_channel(page, table, positions, inside, decimal)


def bytes_needed(raw: bytes) -> int:
    """An upper bound on the memory that reading this text into a trace takes."""
    n_lines = max(raw.count(b"\n"), raw.count(b"\r")) + 1
    n_cells = n_lines + sum(map(raw.count, b",;\t |"))
    width = n_cells // n_lines
    # Python keeps up to four bytes a character, and a few hundred for a line or a cell.
    characters = len(raw) * (5 if raw.isascii() else 14)
    table = 280 * n_lines + 32 * n_cells + 1500 * width
    split_at_once = min(n_cells, _CHUNK + ends.SPELLED_ROWS * width)
    return characters + table + 200 * split_at_once + 2_000_000


def _numbered_lines(text: str, skip_rows: int) -> list[str]:
    """Line n of the text at index n. Those that are skipped are empty."""
    lines = lines_of(text)
    if skip_rows >= len(lines):
        raise ValueError(f"skip_rows = {skip_rows} leaves no line; skip fewer.")
    lines[:skip_rows] = [""] * skip_rows
    lines.insert(0, "")
    join_wrapped(lines)
    return lines


def _spread(numbers: list[int], line_length: float) -> list[int]:
    """The first and the last of these lines, and 20 to 200 from between them."""
    count = min(max(int(_SAMPLED_BYTES / line_length), 20), 200)
    stride = len(numbers) // count + 1
    return sorted({*numbers[:10], *numbers[::stride], *numbers[-10:]})


def _lines_above(page: Page, number: int) -> dict[int, str]:
    return {n: page.lines[n] for n in range(1, number) if page.lines[n].strip()}


def _line_per_channel(
    page: Page, table: list[int], first: int, decimal: str | None
) -> Sheet:
    """A table with a line for each channel, as from ``np.savetxt(path, [t, v])``."""

    def where(k: int) -> str:
        return f"column {first + k + 1} of lines {table[0]} to {table[-1]}"

    rows = [page.row(n) for n in table]
    between = ";" if page.delimiter == ";" else "\t"  # a quoted cell may hold a comma
    turned = zip_longest(*(row[first:] for row in rows), fillvalue="")
    body = [between.join(row) for row in turned]
    columns = _convert(body, between, list(range(len(rows))), decimal, where)
    for column, row in zip(columns, rows, strict=True):
        column.labels[:0] = filter(None, row[:first])
    above = _lines_above(page, table[0])
    sheet = Sheet(columns, where, notes=list(above.values()))
    _add_settings(sheet, above, {}, {}, page.delimiter)
    notes.annotate(dict(enumerate(columns)), [], list(above.values()), "\n")
    return sheet


def _column_per_channel(
    page: Page,
    table: list[int],
    positions: list[int],
    sample: list[int],
    decimal: str | None,
) -> Sheet:
    """The usual table, with a row for each time."""
    above = _lines_above(page, table[0])
    named = header.column_labels(above, page.delimiter, positions)
    some_rows = [page.row(n) for n in {*table[:20], *sample}]
    positions = _with_sparse_channels(positions, set(named), some_rows)
    header_lines = set(above.values())  # which may return on every page
    numbers = [n for n in table if page.lines[n] not in header_lines]
    columns = _read_columns(page, numbers, positions, set(named), decimal)
    _label(columns, named, header_lines)
    sheet = Sheet(list(columns.values()), lambda k: page.quoted(numbers[k]))

    beside = numbers[: _ROWS_WITH_NOTES if positions[0] > 0 else 1]
    below = range(table[-1] + 1, len(page.lines))
    around = {n: page.lines[n] for n in (*beside, *below)}
    notes_above = list(above.values())[-_MOST_NOTES:]
    other_notes = list(around.values())[:_MOST_NOTES]
    sheet.notes = notes_above + other_notes
    _add_settings(sheet, above, around, columns, page.delimiter)
    notes.annotate(columns, notes_above, other_notes, page.delimiter)

    jumps = np.diff(numbers)
    if jumps.size and jumps.max() > jumps.min():
        sheet.interrupted_at = int(np.argmax(jumps > jumps.min())) + 1
    if above and _lacks_only_its_time(page, max(above), sheet.columns[0].name):
        sheet.assumed.append(f"no sample in {page.quoted(max(above))}")
    sheet.flaw = _second_record(page, header_lines, range(beside[-1] + 1, table[-1]))
    return sheet


def _with_sparse_channels(
    positions: list[int], named: set[int], rows: list[list[str]]
) -> list[int]:
    """The positions, and those of named columns that lack numbers in most rows.

    A channel that ends early or is out of range must still count, or the next one
    would silently take its place.
    """
    found = set(positions)
    for j in named - found:
        if sum(j < len(row) and cells.is_number(row[j]) for row in rows) > 1:
            found.add(j)
    return sorted(found)


def _read_columns(
    page: Page,
    numbers: list[int],
    positions: list[int],
    named: set[int],
    decimal: str | None,
) -> dict[int, Column]:
    """The columns in these lines, by position."""

    def where(k: int) -> str:
        return page.quoted(numbers[k])

    body = [page.lines[n] for n in numbers]
    # One position beyond the table catches what does not belong there.
    beyond = positions[-1] + 1
    *columns, spare = _convert(
        body, page.delimiter, [*positions, beyond], decimal, where
    )
    if page.delimiter == ",":
        _refuse_split_numbers(body[: ends.SPELLED_ROWS], where)
    stray = np.flatnonzero(np.isfinite(spare.values))
    if stray.size and beyond not in named:
        raise ValueError(
            f"{where(int(stray[0]))} has more numbers than other rows; correct it."
        )
    lacks_line_break = numbers[-1] == len(page.lines) - 1
    if lacks_line_break and ends.is_cut(body, page.delimiter, columns[-1].values):
        messages.warn(
            f"{where(-1)} looks cut short and is left out; if it is whole, end it "
            "with a line break."
        )
        for column in columns:
            column.values = column.values[:-1]
            column.spelled = column.spelled[: column.values.size]
    return dict(zip(positions, columns, strict=True))


def _convert(
    body: list[str], delimiter: str, at: list[int], decimal: str | None, where: Where
) -> list[Column]:
    """The columns at these positions, labelled with the unit in their cells, if any."""
    marks = [decimal] * len(at) if decimal else _find_marks(body, delimiter, at, where)
    columns = [Column(np.full(len(body), np.nan)) for _ in at]
    step = _CHUNK // len(at) + 1
    for start in progress(range(0, len(body), step), "Reading"):
        found = cells.columns(body[start : start + step], delimiter, at)
        for column, texts, mark in zip(columns, found, marks, strict=True):
            column.spelled += texts[: ends.SPELLED_ROWS - len(column.spelled)]
            if not any(texts):
                continue
            values, base = cells.to_numbers(texts, mark)
            column.values[start : start + len(texts)] = values
            if base:
                column.labels = [base]
                column.converted = True
    return columns


def _find_marks(
    body: list[str], delimiter: str, at: list[int], where: Where
) -> list[str]:
    """The decimal mark of each column."""
    stride = len(body) * len(at) // _SAMPLED_CELLS + 1

    def where_sampled(k: int) -> str:
        return where(k * stride)

    sampled = cells.columns(body[::stride], delimiter, at)
    proven = set().union(*map(cells.proven_marks, sampled))
    return [cells.find_decimal(x, proven, delimiter, where_sampled) for x in sampled]


def _refuse_split_numbers(body: list[str], where: Where) -> None:
    """Commas that serve as delimiter and decimal mark leave cells like -0 and 005."""
    if re.search('[."]', "".join(body)):
        return
    for k, line in enumerate(body):
        if re.search(r"(^|,) *-0,\d|\d,0\d", line) and line.count(",") > 1:
            raise ValueError(
                f"{where(k)} seems to use commas both between columns and as decimal "
                "marks; export it with semicolons."
            )


def _label(
    columns: dict[int, Column], named: dict[int, list[str]], header_lines: set[str]
) -> None:
    """Put the header's labels on the columns.

    R gives the row numbers no label, and a label '#' passes for a comment's mark. The
    others then belong one column to the right.
    """
    lacks_one = max(columns) not in named
    begins_with_hash = any(re.match("# *\t", line) for line in header_lines)
    shift = 0
    if lacks_one or begins_with_hash:
        first_labels = named.get(min(columns), [])
        shift = int(_lacks_row_numbers(first_labels, list(columns.values())))
    for j, column in columns.items():
        own = named.get(j - shift, [])
        # A unit in the cells has been applied already, and overrides a row of units.
        column.labels[:0] = own[:1] if column.converted else own


def _lacks_row_numbers(first_labels: list[str], columns: list[Column]) -> bool:
    """Whether the first column numbers the rows, and these labels are not its own."""
    if not first_labels or len(columns) < 2 or labels.means_counter(first_labels[0]):
        return False
    if np.any(np.diff(columns[0].values) != 1):
        return False
    # An axis in steps of 1 ns or 1 µm looks like row numbers too.
    unit = units.split(first_labels[-1]).unit
    if labels.mentions_time(first_labels[0]) or (unit and not units.size(unit, "V")):
        return timing.looks_like_axis(columns[1].values)
    return True


def _add_settings(
    sheet: Sheet,
    above: dict[int, str],
    around: dict[int, str],
    columns: dict[int, Column],
    delimiter: str,
) -> None:
    lines = above | around
    sheet.settings = notes.settings_beside_keys(lines, columns, delimiter)
    for number, pair in notes.keys_above_values(lines, delimiter):
        sheet.settings += settings.in_line(pair, f"line {number}", delimiter)
    # Above the table, such a pair is a note like any other, and may state a delay.
    sheet.notes += [pair for _, pair in notes.keys_above_values(above, delimiter)]


def _lacks_only_its_time(page: Page, number: int, first_name: str) -> bool:
    """Whether the line between the header and the table is a row without a time."""
    second_cell = page.cells_at(number, [1])[0]
    return first_name not in page.lines[number] and cells.is_number(second_cell)


def _second_record(page: Page, header_lines: set[str], inside: range) -> str:
    """A sentence on the first line in the table that begins as one above it does."""
    matches = map(_FIRST_WORD.match, header_lines)
    first_words = tuple({match[0] for match in matches if match})
    for number in inside:
        if page.lines[number].startswith(first_words):
            return (
                f"At {page.quoted(number)} a second record seems to begin; save each "
                "to a file of its own."
            )
    return ""
