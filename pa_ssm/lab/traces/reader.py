"""Reading a trace: from a path and the caller's choices to volts and seconds."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeGuard, cast

import numpy as np

from ...core import checks
from ...core.messages import brief
from . import clock, ends, formats, roles, scale, units
from .sheet import Column, Sheet
from .trace import Trace


def read_trace(
    path: str | os.PathLike[str],
    channel: int | str | Sequence[int | str] | None = 0,
    dt: float | None = None,
    *,
    decimal: str | None = None,
    time_unit: str | None = None,
    unit: str | None = None,
    time_column: int | str | None = None,
    skip_rows: int | None = None,
    delimiter: str | None = None,
    sheet: int | str | None = None,
    encoding: str | None = None,
) -> Trace:
    """Read a CSV, text, Excel, NumPy or MATLAB file, in volts and seconds.

    The delimiter, the encoding, the header and the units are found from the file.
    A gap, uneven sampling or anything ambiguous raises a ``ValueError`` that names
    the line, and the keyword that settles it. The page "File formats" has the rules.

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
        its header says. "V", and units such as "counts" or "kPa" that are no multiple
        of it, keep the numbers as they stand.
    time_column : int, str or False, optional
        The name of the column of times, or its index among all columns of numbers.
        False says that there is none.
    skip_rows : int, optional
        Lines to pass over at the top of a text file or a worksheet. If it is given,
        even as 0, the first row of numbers after them is a sample.
    delimiter : str, optional
        The character between the columns of a text file; " " is any white space.
    sheet : int or str, optional
        The worksheet's index or name. By default, the one that was open when it was
        saved, or the only one with samples if that has none.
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
    dt = None if dt is None else checks.positive("dt", dt)
    second = None if time_unit is None else _seconds(time_unit)
    told = None if unit is None else scale.from_keyword(unit)
    skipped = 0 if skip_rows is None else checks.count("skip_rows", skip_rows, least=0)
    layout = formats.Layout(decimal, delimiter, skipped, sheet, encoding)
    is_batch = channel is None or _is_list(channel)
    wanted = None if channel is None else _keys(channel)

    table = None
    try:
        # A damaged number can be as large as 1e308; `clock` refuses it.
        with np.errstate(all="ignore"):
            table = formats.load(path, layout, wanted or [])
            roles.assign(table, time_column)
            signals = roles.choose(table, wanted)
            if skip_rows is None:
                ends.refuse_header_of_numbers(table, signals)
            values, timing = clock.samples(table, signals, dt, second)
            scales = [_scale(table, signal, told) for signal in signals]
    except ValueError as error:
        cause = _explained(str(error), table.flaw if table else "")
        raise ValueError(f"Cannot read {path.name}: {cause}") from None

    values *= np.array([x.factor for x in scales])[:, None]
    names = tuple(roles.titles(table, signals))
    each_unit = tuple(x.unit for x in scales)
    return Trace(
        values if is_batch else values[0],
        timing.dt,
        timing.t0,
        name=names if is_batch else names[0],
        assumed=tuple(dict.fromkeys(table.assumed)),
        unit=each_unit[0] if len(set(each_unit)) == 1 else each_unit,
        delay=clock.unapplied_delay(table, signals[0], timing),
    )


def _is_list(channel: object) -> TypeGuard[Sequence[int | str]]:
    return np.iterable(channel) and not isinstance(channel, str)


def _keys(channel: int | str | Sequence[int | str]) -> list[int | str]:
    return list(channel) if _is_list(channel) else [cast(int | str, channel)]


def _seconds(time_unit: str) -> float:
    size = units.size(str(time_unit), "s")
    if size is None:
        raise ValueError(f"time_unit = {brief(time_unit)}; pass a unit such as 'ms'.")
    return size


def _scale(sheet: Sheet, signal: Column, told: scale.Scale | None) -> scale.Scale:
    if told is None:
        return scale.from_file(sheet, signal)
    signal.refuse_second_unit("unit")
    return told


def _explained(message: str, flaw: str) -> str:
    """A message about one line, with the file's flaw in the place of its remedy."""
    if flaw and re.search(r"line \d", message):
        fault, _, _ = message.rpartition(";")
        return f"{fault}. {flaw}"
    return message
