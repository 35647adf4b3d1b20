"""The marks of the blind assignment, as a file for a spreadsheet."""

from __future__ import annotations

import csv
import io
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from pa_ssm import tabular
from pa_ssm.lab.traces.lines import decode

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
    """Write the marks, followed by the columns that the lecturer has added to them.

    The lecturer may also have changed a cell, so earlier marks that differ are kept
    under a new name.
    """
    old = path.read_bytes() if path.exists() else b""
    earlier = _Earlier.read(old, path)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_HEADER + earlier.added_headings)
    for mark in marks:
        student = _as_text(mark.student)
        file = _as_text(mark.file)
        added = earlier.added_cells(student, file)
        writer.writerow([student, file, mark.error, _as_text(mark.remark), *added])
    content = text.getvalue().encode("utf-8-sig", "backslashreplace")
    kept = tabular.name_for_copy(path) if old and old != content else None
    tabular.write_whole(path, content, kept)
    if kept:
        print(
            f"The earlier {path.name} differs; it is kept as {kept}.", file=sys.stderr
        )


@dataclass
class _Earlier:
    """The marks of an earlier run, as a spreadsheet may have saved them since."""

    header: list[str]
    rows: list[list[str]]

    @classmethod
    def read(cls, content: bytes, path: Path) -> _Earlier:
        if not content:
            return cls(_HEADER, [])
        text = decode(content, None).removeprefix("\ufeff")
        for delimiter in ",;\t":
            rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
            for k, row in enumerate(rows):
                if "error (%)" in row:
                    width = max(map(len, rows))
                    header, *body = (x + [""] * (width - len(x)) for x in rows[k:])
                    return cls(header, body)
        raise ValueError(f"{path} exists, and holds no marks; name another file.")

    @property
    def added_headings(self) -> list[str]:
        return self._added(self.header)

    def added_cells(self, student: str, file: str) -> list[str]:
        """Those beside the same file, or else in the student's only row."""
        rows = self._with("file", file) or self._with("student", student)
        if len(rows) != 1:
            return [""] * len(self.added_headings)
        return self._added(rows[0])

    def _with(self, heading: str, cell: str) -> list[list[str]]:
        if not cell or heading not in self.header:
            return []
        j = self.header.index(heading)
        return [row for row in self.rows if row[j].lstrip("'") == cell.lstrip("'")]

    def _added(self, row: list[str]) -> list[str]:
        ours = {self.header.index(x) for x in _HEADER if x in self.header}
        return [cell for j, cell in enumerate(row) if j not in ours]


def is_marks_or_copy(path: Path, marks: Path) -> bool:
    """Whether a file is the one for the marks, or an earlier one that was kept."""
    original = path.with_name(re.sub(r"\.kept-\d+", "", path.name))
    return original.resolve() == marks.resolve()


def _as_text(cell: str) -> str:
    """A spreadsheet would run =1+1, and turn 007 into 7 and 1-2 into a date."""
    return cell if not cell or cell[0].isalpha() else f"'{cell}"
