"""Reading a trace: from a path and the caller's choices to volts and seconds."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core import checks, memory, messages
from ...core.checks import Array
from ...core.messages import brief
from . import arrays, clock, labels, roles, text, workbook
from .sheet import Column, Sheet
from .trace import Trace

_OTHER_FORMATS = {
    b"\x89HDF": "an HDF5 file; load it with h5py and call pa.Trace(values, dt, t0)",
    b"PK\x03\x04": "an archive, or not .xlsx; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"version https://": "a Git LFS pointer, not the data; run git lfs pull",
}


def read_trace(
    path: str | os.PathLike[str],
    channel: int | str | Sequence[int | str] | None = 0,
    dt: float | None = None,
    *,
    decimal: str | None = None,
    time_unit: str | None = None,
    unit: str | None = None,
    time_column: int | str | None = None,
    skip_rows: int = 0,
    delimiter: str | None = None,
    sheet: int | str | None = None,
    encoding: str | None = None,
) -> Trace:
    """Read a CSV, text, Excel, NumPy or MATLAB file, in volts and seconds.

    The delimiter, the encoding, the header and the units are found from the file.
    The trace's repr says what had to be assumed, and the keywords overrule any guess.
    A gap, uneven sampling or anything ambiguous raises a ``ValueError`` that names
    the line. The page "File formats" has the rules.

    Parameters
    ----------
    path : str or path-like
        The file.
    channel : int, str, a list of them, or None
        The column's name, or its index among the signals. Columns of times and of
        sample numbers do not count. A list, or None for all, gives a batch: one trace
        with a row of values for each channel.
    dt : float, optional
        Time between samples, in s, for a file that does not give it. If the file
        does, the two must agree.
    decimal : {".", ","}, optional
        The decimal mark, for the rare text file that leaves it open.
    time_unit, unit : str, optional
        The units of the file's times and signals, such as "us" and "mV", whatever
        its header says. ``unit="V"`` keeps the numbers as they stand.
    time_column : int, str or False, optional
        The name of the column of times, or its index among all columns of numbers.
        False says that there is none.
    skip_rows : int
        Lines to pass over at the top of a text file or a worksheet.
    delimiter : str, optional
        The character between the columns of a text file; " " is any white space.
    sheet : int or str, optional
        The worksheet's index or name. By default, the one open when it was saved.
    encoding : str, optional
        That of a text file, such as "cp1251" or "shift_jis". UTF-8, UTF-16, UTF-32
        and Windows-1252 are recognized without it.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "scope.csv")
    ...     _ = path.write_text("Zeit (ns);CH1 (mV)\\n-2,5;1,5\\n0;40\\n2,5;12,5\\n")
    ...     pa.read_trace(path)
    Trace('CH1': 3 samples, dt = 2.5 ns, t0 = -2.5 ns, from 1.5 mV to 40 mV)
    """
    if not isinstance(path, str | os.PathLike) or Path(path).expanduser().is_dir():
        raise ValueError(f"path = {brief(path)}; pass the name of a file.")
    path = Path(path).expanduser()
    several = np.iterable(channel) and not isinstance(channel, str)
    wanted: Any = channel if several else [channel]
    dt = None if dt is None else checks.positive("dt", dt)
    second, volt = _size("time_unit", time_unit, "s"), _size("unit", unit, "V")
    layout: dict[str, Any] = dict(decimal=decimal, delimiter=delimiter, sheet=sheet)
    skip = checks.count("skip_rows", skip_rows, least=0) or None
    table = None
    try:
        # A damaged number can be as large as 1e308; `clock` refuses it.
        with np.errstate(all="ignore"):
            table = _load(path, wanted, **layout, skip_rows=skip, encoding=encoding)
            roles.assign(table, time_column)
            signals = roles.choose(table, None if channel is None else wanted)
            values, dt, t0 = clock.samples(table, signals, dt, second)
            values *= _volts(table, signals, volt)[:, None]
    except ValueError as error:
        cause = str(error)
        if table and table.second_header and re.search(r"line \d", cause):
            remedy = "a second record seems to begin; save each to a file of its own"
            cause = f"{cause.rpartition(';')[0]}. At {table.second_header} {remedy}."
        raise ValueError(f"Cannot read {path.name}: {cause}") from None
    assumed = tuple(dict.fromkeys(table.assumed))
    if several or channel is None:
        return Trace(values, dt, t0, tuple(x.title for x in signals), assumed)
    return Trace(values[0], dt, t0, signals[0].title, assumed)


def _size(name: str, written: str | None, base: str) -> float | None:
    """The size of a unit that the caller names."""
    if not (size := labels.size(str(written), base)) and written is not None:
        raise ValueError(f"{name} = {brief(written)}; pass a unit such as 'm{base}'.")
    return size


def _load(path: Path, wanted: Sequence[int | str], **options: Any) -> Sheet:
    def only(*names: str) -> dict[str, Any]:
        """The options that were given, if this kind of file has them all."""
        given = {name: value for name, value in options.items() if value is not None}
        for name in given.keys() - names:
            raise ValueError(f"{name} = {given[name]!r} is for other files; omit it.")
        return given

    with path.open("rb") as file:
        magic, suffix = file.read(16), path.suffix.lower()
    # Every reader holds the bytes several times before it knows how many values follow.
    memory.require("Reading it", 5 * arrays.unpacked_size(path) / 8, text.SHORTEN)
    if magic.startswith(b"PK") and suffix in (".xlsx", ".xlsm"):
        return workbook.read_workbook(path, **only("sheet", "decimal", "skip_rows"))
    for beginning, kind in _OTHER_FORMATS.items():
        if magic.startswith(beginning) and (suffix, magic[:2]) != (".npz", b"PK"):
            raise ValueError(f"it is {kind}.")
    if magic.startswith(b"\x93NUMPY") or suffix in (".npy", ".npz"):
        return arrays.to_sheet(arrays.read_numpy(path, **only()), wanted)
    if magic.startswith((b"MATLAB 7.3", b"MATLAB 7.0")):
        return arrays.to_sheet(arrays.read_matlab_hdf5(path, **only()), wanted)
    # Version 4 has no signature, and "save -ascii" writes text under this suffix.
    if magic.startswith(b"MATLAB 5") or (suffix == ".mat" and 0 in magic):
        return arrays.to_sheet(arrays.read_matlab(path, **only()), wanted)
    given = only("decimal", "delimiter", "skip_rows", "encoding")
    return text.read_text(path.read_bytes(), **given)


def _volts(sheet: Sheet, signals: list[Column], volt: float | None) -> Array:
    """The size of each signal's unit, and at most one warning about them."""
    if volt:
        return np.array([column.overruled(volt, "unit") for column in signals])
    sizes = [column.stated_scale("V") for column in signals]
    if bare := [x for x, size in zip(signals, sizes, strict=True) if not size]:
        sheet.assumed.append(f"{'some ' * any(sizes)}values in V")
    doubt = next(filter(None, (sheet.doubt(column, "V") for column in bare)), "")
    # Whole millivolts are common, if the label says so, but whole volts are not.
    volts = (np.nan_to_num(x.values) for x in signals if x.scale("V") in (None, 1))
    whole = (x.any() and not np.any(x % 1) for x in volts)
    if (scale := sheet.mention(labels.SCALE)) and any(whole):
        doubt = f"{brief(scale.string)} is not applied, yet these look like raw counts"
    if doubt:
        messages.warn(
            f"{doubt}. The values are taken as volts; pass unit='mV' or the like, or "
            "unit='V' to keep them as they stand."
        )
    return np.array([size or 1.0 for size in sizes])
