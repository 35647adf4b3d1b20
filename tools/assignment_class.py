"""The class list of the blind assignment: which of its lines are students."""

from __future__ import annotations

import csv
import re
import sys
import unicodedata
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from pa_ssm.lab.traces.lines import decode, lines_of

_HEADING = re.compile(
    r"((student|first|last|full|given|family|user)s?[ _]?)?"
    r"(names?|students?|surname|id|number|e-?mail|(vor|nach)name|matrikel\w*|(pré)?nom)"
)
# What a spreadsheet has below its names. Sum, Mean and Count are surnames too, so they
# are told from a student by standing last.
_TOTAL = re.compile(
    r"((grand|sub) ?)?(totals?|summe|(ins)?gesamt\w*|average|mittelwert|anzahl)"
    r"( (number|count|of|students?|studierende))*"
)
_LAST = re.compile("sum|mean|count|students")
_REMARKS = re.compile(
    r"remarks?|comments?|notes?|grades?|marks?|status|(be|an)merkung(en)?|kommentare?"
)
_TOP = 4  # lines: a heading, with up to three of title above it


@dataclass(frozen=True)
class Student:
    """A line of the class list, and the name that a data set follows from."""

    name: str
    line: str

    def former_names(self) -> list[str]:
        """The whole line, and what it was before any one block of columns was added."""
        fields = [field for field in re.split("[,;\t]", self.line) if tidy(field)]
        names = [tidy(self.line)]
        for start, stop in combinations(range(len(fields) + 1), 2):
            names.append(tidy(" ".join(fields[:start] + fields[stop:])))
        return sorted(filter(None, names), key=len, reverse=True)


def tidy(name: str) -> str:
    """A name without the differences that a spreadsheet or a typist may make."""
    return " ".join(re.split(r"[\s,;\"]+", unicodedata.normalize("NFKC", name))).strip()


def read_lines(path: Path, encoding: str | None = None) -> list[str]:
    """The lines of a text file."""
    try:
        return lines_of(decode(path.read_bytes(), encoding))
    except ValueError as error:
        raise ValueError(f"Cannot read {path.name}: {error}") from None


def _is_no_name(line: str, last: bool) -> bool:
    """Whether a line is a rule of dashes or the like, or sums up the others."""
    words = " ".join(re.findall(r"[^\W\d_]+", line.casefold()))
    summary = _TOTAL.fullmatch(words) or (last and _LAST.fullmatch(words))
    return bool(summary) or not re.search(r"[^\W_]", line)


def _fields(line: str) -> list[str]:
    fields = (field.strip(' "').casefold() for field in re.split("[,;\t]", line))
    return [field for field in fields if field]


def _shape(line: str) -> tuple[str, bool]:
    """The delimiters of a line, and whether it has a digit."""
    return "".join(re.findall("[,;\t]", line)), bool(re.search(r"\d", line))


def read_students(path: Path, encoding: str | None = None) -> list[Student]:
    """One student on each line. All columns but those of remarks make up the name."""
    lines = {
        number: line
        for number, line in enumerate(read_lines(path, encoding), start=1)
        if tidy(line) and not re.match(r'#|"?sep=', line)
    }
    _refuse_broken_cells(lines, path)
    titles = _titles(list(lines.values()))
    students = {}
    last = max(lines, default=0)
    for number, line in lines.items():
        name = _name(line, heading=titles[-1] if titles else "")
        if line in titles or _is_no_name(name, last=number == last):
            print(f"Line {number} is not a student: {line}", file=sys.stderr)
        else:
            students[number] = Student(name, line)
    if not students:
        raise ValueError(f"{path.name} has no names; put one on each line.")
    if not titles:
        _refuse_unknown_heading(students, path)
    _refuse_namesakes(students, path)
    return list(students.values())


def _titles(lines: list[str]) -> list[str]:
    """The first lines, down to the heading if there is one."""
    for k, line in enumerate(lines[:_TOP]):
        if any(map(_HEADING.fullmatch, _fields(line))):
            return lines[: k + 1]
    return []


def _name(line: str, heading: str) -> str:
    """A line without the cells that the heading calls remarks."""
    delimiter = max(",;\t", key=heading.count)
    titles, cells = csv.reader([heading, line], delimiter=delimiter)
    is_remark = [bool(_REMARKS.fullmatch(tidy(x).casefold())) for x in titles]
    if not any(is_remark) or len(cells) > len(titles):
        return tidy(line)
    named = [cell for k, cell in enumerate(cells) if not is_remark[k]]
    return tidy(" ".join(named))


def _refuse_broken_cells(lines: dict[int, str], path: Path) -> None:
    for number, line in lines.items():
        if line.count('"') % 2 and re.search('(^|[,;\t])"[^"]*$', line):
            raise ValueError(
                f"Line {number} of {path.name}, {line!r}, ends inside a quoted cell; "
                "remove the line break from that cell."
            )


def _refuse_unknown_heading(students: dict[int, Student], path: Path) -> None:
    """In a table, a first line unlike all the others is hardly a student."""
    (number, first), *others = students.items()
    shapes = {_shape(student.line) for _, student in others}
    if len(others) < 2 or len(shapes) > 1 or _shape(first.line) in shapes:
        return
    delimiters, _ = shapes.pop()
    if delimiters:
        raise ValueError(
            f"Line {number} of {path.name}, {first.line!r}, is unlike the others; "
            "remove it if it is a heading, or else put the heading Name above it."
        )


def _refuse_namesakes(students: dict[int, Student], path: Path) -> None:
    seen: dict[str, int] = {}
    for number, student in students.items():
        first = seen.setdefault(student.name.casefold(), number)
        if first != number:
            raise ValueError(
                f"{path.name} has {student.name!r} on lines {first} and {number}; add "
                "a student number to tell them apart."
            )
