"""Excel workbooks. A worksheet is read as the text that it would be saved as."""

import re
from pathlib import Path
from typing import Any

from ...core import messages
from ...progress import progress
from . import arrays, text
from .sheet import Sheet


def read_workbook(
    path: Path, sheet: Any = None, decimal: str | None = None, skip_rows: int = 0
) -> Sheet:
    """The table on one worksheet of a .xlsx file. Its rows are called lines."""
    openpyxl = arrays.optional("openpyxl", "an Excel workbook")
    remedy = "save the sheet as CSV"
    with arrays.opening("workbook", remedy), path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True)
        pages = book.worksheets
        chosen = [x for k, x in enumerate(pages) if sheet in (k, x.title)]
        # The sheet that was open may be a chart.
        page = next(x for x in (*chosen, book.active, *pages) if x in pages)
        rows = _cells(page)
        if formulas := [x for row in rows for x in row if x.data_type == "f"]:
            stored = openpyxl.load_workbook(file, read_only=True, data_only=True)
            rows = _cells(stored[page.title])
    if sheet is not None and not chosen:
        titles = [x.title for x in pages]
        raise ValueError(f"sheet = {sheet!r} is not in it; pass one of {titles}.")
    table = [[_spell(x.value, decimal or ".") for x in row] for row in rows]
    if formulas and not any(table[x.row - 1][x.column - 1] for x in formulas):
        messages.warn(
            f"The formulas from cell {formulas[0].coordinate} on have no stored value "
            "and are read as NaN; open the workbook in a spreadsheet and save it."
        )
        for x in formulas:  # so that their column keeps its place
            table[x.row - 1][x.column - 1] = "NaN"
    lines = "".join("\t".join(row) + "\n" for row in table)
    found = text.read_text(lines.encode(), decimal, "\t", skip_rows, "utf-8")
    found.assumed += [f"sheet {page.title!r}"] * (sheet is None and len(pages) > 1)
    return found


def _cells(page: Any) -> list[Any]:
    page.reset_dimensions()  # some programs state them wrongly
    return list(progress(page.iter_rows(), "Reading"))


def _spell(value: object, point: str) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", point)
    return "" if value is None else re.sub(r'[\s"]+', " ", str(value))
