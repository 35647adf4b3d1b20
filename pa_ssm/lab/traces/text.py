"""Finding the table of samples in a text file."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import zip_longest

import numpy as np

from ...core import memory, messages
from ...progress import progress
from . import cells, header, labels, timing
from .lines import decode, join_wrapped, lines_of
from .sheet import Column, Sheet, Where

_CHUNK = 50_000  # cells that are split at a time, which bounds the memory
_FIRST_WORD = re.compile(r"\W*[^\W\d]{3,}")
SHORTEN = "export a shorter record, or use .npy"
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
    lines = ["", *lines_of(decode(raw, encoding))]  # lines[n] is line n
    if skip_rows >= len(lines) - 1:
        raise ValueError(f"skip_rows = {skip_rows} leaves no line; skip fewer.")
    lines[: skip_rows + 1] = [""] * (skip_rows + 1)
    join_wrapped(lines)
    numbers = [n for n, line in enumerate(lines) if not _SKIPPED.match(line)]
    enough = min(max(20_000 * len(lines) // (len(raw) + 1), 20), 200)
    spread = {*numbers[:10], *numbers[:: len(numbers) // enough + 1], *numbers[-10:]}
    sample = {n: lines[n] for n in sorted(spread)}
    delimiter = delimiter or cells.find_delimiter(sample, decimal)

    def row(number: int) -> list[str]:
        return [cell.strip() for cell in cells.split(lines[number], delimiter)]

    if not (positions := _numeric_columns([row(n) for n in sample])):
        raise ValueError("it holds no table of numbers; pass a file with the samples.")
    numbers = _table_lines(numbers, lines, row, positions)
    above = {n: lines[n] for n in range(1, numbers[0]) if lines[n].strip()}
    if len(numbers) <= 8 and len(positions) > max(2 * len(numbers), 4):
        rows = {n: row(n) for n in numbers}
        sheet = _line_per_channel(rows, positions[0], delimiter, decimal)
        sheet.notes = [*above.values()]
        sheet.settings = header.settings(above, {}, delimiter)
        header.annotate(dict(enumerate(sheet.columns)), sheet.notes, 0, "\n")
        return sheet

    named = header.column_labels(above, delimiter, positions)
    # A channel that ends early or is out of range lacks numbers in most rows. It must
    # still count, or the next one would silently take its place.
    some = [row(n) for n in {*numbers[:20], *spread} if numbers[0] <= n <= numbers[-1]]
    for j in named.keys() - positions:
        if named[j] and sum(j < len(x) and cells.is_number(x[j]) for x in some) > 1:
            positions = sorted([*positions, j])
    repeated, end = set(above.values()), numbers[-1]
    numbers = [n for n in numbers if lines[n] not in repeated]
    body, spare = [lines[n] for n in numbers], positions[-1] + 1

    def where(k: int) -> str:
        return _quoted(lines, numbers[k])

    if end == len(lines) - 1 and _is_cut(body[-200:], delimiter):
        remedy = "if it is whole, end it with a line break"
        messages.warn(f"{where(-1)} looks cut short and is left out; {remedy}.")
        body.pop()
    # One position beyond the table catches what does not belong there.
    sheet = _convert(body, delimiter, [*positions, spare], decimal, where)
    if delimiter == ",":
        _refuse_split_numbers(body[:200], where)
    stray = np.isfinite(sheet.columns.pop().values) & (not named.get(spare))
    for k in np.flatnonzero(stray).tolist():
        raise ValueError(f"{where(k)} has more numbers than other rows; correct it.")
    short = not named.get(spare - 1) or any(re.match("# *\t", x) for x in repeated)
    shift = short and _lacks_row_numbers(named.get(positions[0], []), sheet.columns)
    for j, column in zip(positions, sheet.columns, strict=True):
        # A unit in the cells has been applied already, and overrides the header's.
        column.labels[:0] = named.get(j - shift, [])[: 1 if column.labels else 2]

    # Tektronix puts its settings beside the first rows, and others go below the last.
    beside = numbers[: 30 if positions[0] else 1]
    around = {n: lines[n] for n in (*beside, *range(end + 1, len(lines)))}
    columns = dict(zip(positions, sheet.columns, strict=True))
    sheet.notes = [*above.values()][-200:] + [*around.values()][:200]
    sheet.settings = header.settings(above | around, columns, delimiter)
    header.annotate(columns, sheet.notes, min(len(above), 200), delimiter)
    if (jumps := np.diff(numbers)).size and jumps.max() > jumps.min():
        sheet.interrupted_at = int(np.argmax(jumps > jumps.min())) + 1
    # Between the header and the table, a row may lack nothing but its time.
    n, title = max(above, default=0), sheet.columns[0].name
    if title not in lines[n] and any(map(cells.is_number, row(n)[1:2])):
        sheet.assumed.append(f"no sample in {_quoted(lines, n)}")
    keys = tuple({x[0] for line in repeated if (x := _FIRST_WORD.match(line))})
    again = (n for n in range(beside[-1] + 1, end) if lines[n].startswith(keys))
    sheet.second_header = next((_quoted(lines, n) for n in again), "")
    return sheet


def _quoted(lines: list[str], number: int) -> str:
    return f"line {number} ({messages.brief(lines[number].strip())})"


def bytes_needed(raw: bytes) -> int:
    """An upper bound on the memory that reading this text into a trace takes."""
    n_lines = max(raw.count(b"\n"), raw.count(b"\r")) + 1
    n_cells = n_lines + sum(map(raw.count, b",;\t |"))
    # Python keeps up to four bytes a character, and a few hundred for a line. A line,
    # however long, is split at once.
    text = len(raw) * (5 if raw.isascii() else 14) + 280 * n_lines + 32 * n_cells
    widest = n_cells // n_lines
    return int(text + 200 * min(n_cells, _CHUNK + 50 * widest) + 1500 * widest + 2e6)


def _lacks_row_numbers(first: list[str], columns: list[Column]) -> bool:
    """Whether a header that begins with these labels belongs one column to the right.

    R gives the row numbers no label, and a label '#' passes for a comment's mark.
    """
    if not first or len(columns) < 2 or np.any(np.diff(columns[0].values) != 1):
        return False
    # An axis in steps of 1 ns or 1 µm looks like row numbers too.
    unit = labels.split(first[-1])[1]
    axis = labels.mentions_time(first[0]) or (unit and not labels.size(unit, "V"))
    moves = not axis or timing.looks_like_axis(columns[1].values)
    return moves and not labels.means_counter(first[0])


def _is_cut(lines: list[str], delimiter: str) -> bool:
    """Whether the last line lacks cells or digits that all those before it have."""

    def lengths(line: str) -> tuple[int, int, int]:
        row = cells.split(line.rstrip(delimiter + " "), delimiter) or [""]
        mantissa, e, exponent = row[-1].strip().lower().partition("e")
        decimals = re.sub(r"^[^.,]*", "", mantissa)
        return len(row), len(decimals), len(e + exponent.lstrip("+-"))

    if len(lines) <= 20:
        return False
    *before, last = np.array([lengths(line) for line in lines])
    return bool(np.any((np.ptp(before, axis=0) == 0) & (last < before[0])))


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    """The positions at which the rows of the table have numbers."""
    found = [[j for j, cell in enumerate(row) if cells.is_number(cell)] for row in rows]
    pure = [x for k, x in enumerate(found) if len(x) == sum(map(bool, rows[k]))]
    if len(pure) < 2:  # every row has some text in it, such as a label or a date
        pure = [x for x in found if x]
        pure = pure[len(pure) // 2 :]
    counts = Counter(j for x in pure for j in x)
    return sorted(j for j, count in counts.items() if count > len(pure) / 2)


def _table_lines(
    numbers: list[int], lines: list[str], row: Callable, positions: list[int]
) -> list[int]:
    """The line numbers without those of the preamble, the header and the footer."""

    def own(k: int) -> list[str]:
        found = row(numbers[k])
        return [found[j] if j < len(found) else "" for j in positions]

    def is_data(k: int) -> bool:
        return cells.is_number(own(k)[0])

    def is_title(k: int) -> bool:
        """Whether a row is the header, and not its repetition on a later page."""
        named = labels.means_axis(row(numbers[k])[0])
        return named and not is_data(k) and lines.index(lines[numbers[k]]) == numbers[k]

    def is_preamble(k: int) -> bool:
        """Whether a row that begins with a number has the header still below it."""
        if positions[0] and any(map(is_title, range(k + 1, len(numbers))[:40])):
            return True  # LabVIEW has its settings' values in the columns of the table
        below = [own(m) for m in range(k + 1, len(numbers))[:3] if not is_data(m)]
        if not all(map(cells.is_number, own(k))):
            return any(not any(map(cells.is_number, row)) for row in below)
        return any(labels.means_axis(x[0]) or labels.unit(x[0]) for x in below)

    last = next(filter(is_data, reversed(range(len(numbers)))))
    first = next((k for k in range(last) if is_data(k) and not is_preamble(k)), last)
    # pandas calls unnamed columns 0, 1 and so on, which might also be a row at t = 0.
    counted = own(first) == [str(j) for j in range(max(len(positions), 2))]
    if counted and last > first + 1:
        times = cells.to_numbers([own(first + m)[0] for m in (1, 2)], ".")[0]
        if np.isfinite(times).all() and not np.isclose(2 * times[0], times[1], 0.1, 0):
            first += not own(first + 1)[1].lstrip("-").isdigit()
    return numbers[first : last + 1]


def _convert(
    body: list[str], delimiter: str, at: list[int], decimal: str | None, where: Where
) -> Sheet:
    """The columns at these positions, labelled with the unit in their cells, if any."""
    stride = len(body) * len(at) // 2000 + 1
    sampled = cells.columns(body[::stride], delimiter, at)
    proven = set().union(*map(cells.proven_marks, sampled))
    marks = [
        decimal or cells.find_decimal(x, proven, delimiter, lambda k: where(k * stride))
        for x in sampled
    ]
    columns = [Column(np.full(len(body), np.nan)) for _ in at]
    step = _CHUNK // len(at) + 1
    for start in progress(range(0, len(body), step), "Reading"):
        found = cells.columns(body[start : start + step], delimiter, at)
        for column, texts, mark in zip(columns, found, marks, strict=True):
            if any(texts):
                values, base = cells.to_numbers(texts, mark)
                column.values[start : start + len(texts)] = values
                if base:
                    column.labels, column.converted = [base], True
    return Sheet(columns, where)


def _refuse_split_numbers(body: list[str], where: Where) -> None:
    """Commas that serve as delimiter and decimal mark leave cells like -0 and 005."""
    for k, line in enumerate([] if re.search('[."]', "".join(body)) else body):
        if re.search(r"(^|,) *-0,\d|\d,0\d", line) and line.count(",") > 1:
            cause = "seems to use commas both between columns and as decimal marks"
            raise ValueError(f"{where(k)} {cause}; export it with semicolons.")


def _line_per_channel(
    rows: dict[int, list[str]], first: int, delimiter: str, decimal: str | None
) -> Sheet:
    """A table with a line for each channel, as from ``np.savetxt(path, [t, v])``."""

    def where(k: int) -> str:
        return f"column {first + k + 1} of lines {min(rows)} to {max(rows)}"

    between = ";" if delimiter == ";" else "\t"  # a quoted cell may hold a comma
    turned = zip_longest(*(row[first:] for row in rows.values()), fillvalue="")
    body = [between.join(x) for x in turned]
    sheet = _convert(body, between, list(range(len(rows))), decimal, where)
    for column, row in zip(sheet.columns, rows.values(), strict=True):
        column.labels[:0] = filter(None, row[:first])
    return sheet
