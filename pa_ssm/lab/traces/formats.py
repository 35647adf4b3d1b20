"""Which kind of file a path holds, and the reader for that kind."""

import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...core import memory
from . import arrays, matlab, text, workbook
from .sheet import Sheet

_OTHER_FORMATS = {
    b"\x89HDF": "an HDF5 file; load it with h5py and call pa.Trace(values, dt, t0)",
    b"PK\x03\x04": "an archive, or not .xlsx; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"version https://": "a Git LFS pointer, not the data; run git lfs pull",
}
_COPIES = 5  # of a file's bytes, which a reader holds before it can count the values


@dataclass(frozen=True)
class Layout:
    """What the caller says about a file's layout, in the keywords of `read_trace`."""

    decimal: str | None
    delimiter: str | None
    skip_rows: int
    sheet: int | str | None
    encoding: str | None

    def allow_only(self, *keywords: str) -> None:
        """Refuse a keyword that this kind of file has no use for."""
        for keyword, value in vars(self).items():
            is_default = value == 0 if keyword == "skip_rows" else value is None
            if not is_default and keyword not in keywords:
                raise ValueError(f"{keyword} = {value!r} is for other files; omit it.")


def load(path: Path, layout: Layout, wanted: Sequence[int | str]) -> Sheet:
    """The columns of a file. Among arrays, the ``wanted`` names decide the record."""
    with path.open("rb") as file:
        magic = file.read(16)
    suffix = path.suffix.lower()
    memory.require("Reading it", _COPIES * _unpacked_size(path) / 8, text.SHORTEN)
    is_archive = magic.startswith(b"PK")
    if is_archive and suffix in (".xlsx", ".xlsm"):
        layout.allow_only("sheet", "decimal", "skip_rows")
        return workbook.read_workbook(
            path, layout.sheet, layout.decimal, layout.skip_rows
        )
    if not (is_archive and suffix == ".npz"):
        _refuse_other_formats(magic)
    if magic.startswith(b"\x93NUMPY") or suffix in (".npy", ".npz"):
        read_variables = arrays.read_numpy
    elif magic.startswith((b"MATLAB 7.3", b"MATLAB 7.0")):
        read_variables = matlab.read_hdf5
    # Version 4 has no signature, and "save -ascii" writes text under this suffix.
    elif magic.startswith(b"MATLAB 5") or (suffix == ".mat" and 0 in magic):
        read_variables = matlab.read_classic
    else:
        layout.allow_only("decimal", "delimiter", "skip_rows", "encoding")
        return text.read_text(
            path.read_bytes(),
            layout.decimal,
            layout.delimiter,
            layout.skip_rows,
            layout.encoding,
        )
    layout.allow_only()
    return arrays.to_sheet(read_variables(path), wanted)


def _refuse_other_formats(magic: bytes) -> None:
    kinds = [kind for start, kind in _OTHER_FORMATS.items() if magic.startswith(start)]
    if kinds:
        raise ValueError(f"it is {kinds[0]}.")


def _unpacked_size(path: Path) -> int:
    """The size of a file in bytes, or of its contents if it is a ZIP archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
        return path.stat().st_size
