"""Tables as text: aligned for a terminal, or saved as a CSV file."""

import errno
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .core import messages

FileName = str | os.PathLike[str]

#: A number as this package writes one.
_NUMBER = rb"-?(?:\d+(?:\.\d+)?(?:e[-+]\d+)?|inf|nan)"


def aligned(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The cells in columns, with a rule under the header."""
    body = list(rows)
    widths = [max(map(len, column)) for column in zip(header, *body, strict=True)]
    rule = ["-" * width for width in widths]
    padded = (map(str.ljust, row, widths) for row in (header, rule, *body))
    return "\n".join("  ".join(row).rstrip() for row in padded)


def csv_lines(columns: Mapping[str, ArrayLike]) -> list[str]:
    """A header, and the numbers of columns that broadcast, to nine digits."""
    lines = [",".join(columns)]
    for row in np.broadcast(*columns.values()):
        lines.append(",".join(f"{x:.9g}" for x in row))
    return lines


def save(path: FileName, lines: Iterable[str], overwrite: bool) -> None:
    """Write the lines, and keep any other data that the file held under a new name.

    Without ``overwrite``, only an earlier result of the same kind is replaced: a file
    with exactly this header, and nothing but numbers below it.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path = {messages.brief(path)}; pass the name of a file.")
    file = Path(os.fsdecode(path))
    if not file.name.lower().endswith((".csv", ".txt")):
        raise ValueError(
            f"path = {messages.brief(os.fspath(path))}, but the file is written as "
            "text; end the name in .csv or .txt."
        )
    content = "".join(line + os.linesep for line in lines).encode()
    kept = None
    if not overwrite and _holds_other_data(file, content):
        kept = name_for_copy(file)
        # The warning comes first, so that as an error it leaves everything as it was.
        messages.warn(
            f"{file.name} holds something other than an earlier result of this kind, "
            f"so it is kept as {kept}. Pass overwrite=True to replace such a file "
            "without a copy."
        )
    write_whole(file, content, kept)


def name_for_copy(file: Path) -> Path:
    """The first of shot.kept-1.csv, shot.kept-2.csv and so on that is free."""
    names = (file.with_stem(f"{file.stem}.kept-{k}") for k in count(1))
    return next(name for name in names if not os.path.lexists(name))


def write_whole(file: Path, content: bytes, kept: Path | None = None) -> None:
    """Write a file completely or not at all. The old one is renamed ``kept``, if given.

    After any failure, the old file is whole and has its old name.
    """
    if kept is None and file.is_symlink():
        file = file.resolve()
    _require_writable(file, replacing=kept is None)
    draft = file.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())  # a full disk may show only now
        if kept is not None:
            file.rename(kept)
        elif file.exists():
            shutil.copymode(file, draft)
        draft.replace(file)
    except BaseException as error:
        if kept is not None and os.path.lexists(kept) and not os.path.lexists(file):
            kept.rename(file)
        draft.unlink(missing_ok=True)
        if isinstance(error, OSError) and error.errno:  # name the file, not its draft
            raise OSError(error.errno, error.strerror, str(file)) from None
        raise


def _require_writable(file: Path, replacing: bool) -> None:
    """Renaming a draft would replace even what may not be written to."""
    if not file.exists():
        return
    if not file.is_file():
        raise OSError(f"{file} is not a regular file; pass another name.")
    if replacing and not os.access(file, os.W_OK):
        raise PermissionError(errno.EACCES, "The file is read-only", str(file))


def _holds_other_data(file: Path, content: bytes) -> bool:
    """Whether a file holds anything but numbers under the header of ``content``."""
    if not file.is_file() or not file.stat().st_size:
        return False
    header = content.partition(b"\n")[0].rstrip(b"\r")
    numbers = re.compile(b",".join([_NUMBER] * (header.count(b",") + 1)))
    if numbers.fullmatch(header):  # without a header, nothing marks a file as a result
        return True
    with file.open("rb") as stream:
        if stream.readline(len(header) + 2).rstrip(b"\r\n") != header:
            return True
        return not all(numbers.fullmatch(line.rstrip(b"\r\n")) for line in stream)
