"""Tables as text: aligned for a terminal, or saved as a CSV file."""

import os
import re
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from .core import messages

FileName = str | os.PathLike[str]

#: The first line of each kind of file that the package saves.
_HEADERS = rb"depth \(m\),mu \(1/m\),.*d \(|top \(m\),top std |time \(s\),modulation$"


def aligned(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The cells in columns, with a rule under the header."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(str.ljust, x, widths)).rstrip() for x in lines)


def csv_lines(columns: dict[str, Any]) -> list[str]:
    """A header, and the numbers of columns that broadcast, to nine digits."""
    rows = np.broadcast(*columns.values())
    return [",".join(columns), *(",".join(f"{x:.9g}" for x in row) for row in rows)]


def save(path: FileName, lines: Iterable[str], overwrite: bool) -> None:
    """Write the lines, and keep any other data that the file held under a new name."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path = {messages.brief(path)}; pass the name of a file.")
    file, text = Path(os.fsdecode(path)), "\n".join(lines) + "\n"
    if not file.name.lower().endswith((".csv", ".txt")):
        raise ValueError(
            f"path = {messages.brief(os.fspath(path))}, but the file is written as text; "
            "end the name in .csv or .txt."
        )
    if not overwrite and _holds_other_data(file):
        names = (file.with_stem(f"{file.stem}.kept-{k}") for k in count(1))
        kept = file.rename(next(name for name in names if not os.path.lexists(name)))
        messages.warn(
            f"{file.name} held data that save did not write, so that file is kept as "
            f"{kept}. Pass overwrite=True to replace such a file without a copy."
        )
    file.write_text(text, encoding="ascii")


def _holds_other_data(file: Path) -> bool:
    if not file.is_file() or not file.stat().st_size:
        return False
    with file.open("rb") as stream:
        return not re.match(_HEADERS, stream.readline(200).rstrip())
