"""Excel workbooks. A worksheet is read as the text that it would be saved as."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from ...progress import progress
from . import cells, text
from .libraries import opening, optional
from .sheet import Sheet

if TYPE_CHECKING:
    from openpyxl import Workbook  # type: ignore[import-untyped]
    from openpyxl.worksheet._read_only import (  # type: ignore[import-untyped]
        ReadOnlyWorksheet,
    )

_REMEDY = "save the sheet as CSV"
_ROWS_SURVEYED = 500  # of each worksheet, to see whether it holds samples
_NOTES_SHARE = 0.1  # a sheet with fewer rows of numbers, against the fullest, has notes


def read_workbook(
    path: Path, sheet: int | str | None, decimal: str | None, skip_rows: int
) -> Sheet:
    """The table on one worksheet of a .xlsx file. Its rows are called lines."""
    openpyxl = optional("openpyxl", "an Excel workbook")
    with path.open("rb") as file:
        with opening("workbook", _REMEDY):
            values = openpyxl.load_workbook(file, read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(file, read_only=True)
        title = _with_samples(formulas) if sheet is None else _named(formulas, sheet)
        with opening("workbook", _REMEDY):
            table, lacking = _table(formulas[title], values[title], decimal or ".")
    lines = "".join("\t".join(row) + "\n" for row in table)
    found = text.read_text(lines.encode(), decimal, "\t", skip_rows, "utf-8")
    if sheet is None and len(formulas.worksheets) > 1:
        found.assumed.append(f"sheet {title!r}")
    if lacking:
        found.flaw = (
            f"The formulas from cell {lacking} on have no stored value; open the "
            "workbook in a spreadsheet and save it."
        )
    return found


def _named(book: Workbook, sheet: int | str) -> str:
    titles: list[str] = [page.title for page in book.worksheets]
    for index, title in enumerate(titles):
        if sheet in (index, title):
            return title
    raise ValueError(f"sheet = {sheet!r} is not in it; pass one of {titles}.")


def _with_samples(book: Workbook) -> str:
    """The worksheet that was open, or the only one with samples if that has none."""
    with opening("workbook", _REMEDY):
        sizes = {page.title: _rows_of_numbers(page) for page in book.worksheets}
        least = _NOTES_SHARE * max(sizes.values())
        was_open = book.active.title if book.active else ""
    titles: list[str] = [title for title, size in sizes.items() if size >= least]
    if was_open in titles:
        return was_open
    if len(titles) > 1:
        raise ValueError(
            f"the sheet that was open has no samples; pass sheet, one of {titles}."
        )
    return titles[0]


def _rows_of_numbers(page: ReadOnlyWorksheet) -> int:
    page.reset_dimensions()  # some programs state them wrongly
    rows = islice(page.iter_rows(values_only=True), _ROWS_SURVEYED)
    return sum(any(cells.is_number(str(value)) for value in row) for row in rows)


def _table(
    page: ReadOnlyWorksheet, stored: ReadOnlyWorksheet, point: str
) -> tuple[list[list[str]], str]:
    """The cells as text, and the first formula's address if none has a stored value."""
    page.reset_dimensions()
    rows = list(progress(page.iter_rows(), "Reading"))
    formulas = [cell for row in rows for cell in row if cell.data_type == "f"]
    if formulas:
        stored.reset_dimensions()
        rows = list(progress(stored.iter_rows(), "Reading"))
    table = [[_spell(cell.value, point) for cell in row] for row in rows]
    if not formulas or any(table[x.row - 1][x.column - 1] for x in formulas):
        return table, ""
    for cell in formulas:  # unreadable, but their column keeps its place
        table[cell.row - 1][cell.column - 1] = "NaN"
    return table, formulas[0].coordinate


def _spell(value: object, point: str) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", point)
    return "" if value is None else re.sub(r'[\s"]+', " ", str(value))
