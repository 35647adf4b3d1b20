"""The marks of the blind assignment, as a file for a spreadsheet."""

from __future__ import annotations

import csv
import io
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from pa_ssm import tabular

_HEADER = ["student", "file", "error (%)", "remark"]


@dataclass
class Mark:
    """A row of the marks. It has no file without an answer, and no error unscored."""

    student: str
    file: str = ""
    error: str = ""
    remark: str = ""

    def __str__(self) -> str:
        cells = [self.file or self.student]
        if self.error:
            cells.append(f"{self.error}%")
        return "\t".join([*cells, self.remark])


def write_marks(path: Path, marks: list[Mark]) -> None:
    """Write the marks, and keep earlier ones that differ under a new name.

    The lecturer may have added grades to them, or changed a cell.
    """
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_HEADER)
    for x in marks:
        writer.writerow(
            [_as_text(x.student), _as_text(x.file), x.error, _as_text(x.remark)]
        )
    content = text.getvalue().encode("utf-8-sig", "backslashreplace")
    old = path.read_bytes() if path.exists() else b""
    if old and b"error (%)" not in old[:1000]:
        raise ValueError(f"{path} exists, and holds no marks; name another file.")
    kept = tabular.name_for_copy(path) if old and old != content else None
    tabular.write_whole(path, content, kept)
    if kept:
        print(
            f"The earlier {path.name} differs; it is kept as {kept}.", file=sys.stderr
        )


def is_marks_or_copy(path: Path, marks: Path) -> bool:
    """Whether a file is the one for the marks, or an earlier one that was kept."""
    original = path.with_name(re.sub(r"\.kept-\d+", "", path.name))
    return original.resolve() == marks.resolve()


def _as_text(cell: str) -> str:
    """A spreadsheet would run =1+1, and turn 007 into 7 and 1-2 into a date."""
    return cell if not cell or cell[0].isalpha() else f"'{cell}"
