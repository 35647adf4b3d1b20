"""Which columns of a sheet are times, and which are the signals asked for."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...core import checks
from . import labels, timing, units
from .sheet import Column, Role, Sheet

_FREQUENCY_AXIS = r"^\W*(x|horizontal).?(dimension|unit\w*)\W+(freq|[kmg]?hz)"
_SPECTRUM = "{!r} shows that it is a spectrum; export the waveform."
_MOST_LISTED = 12  # columns that an error names


def assign(sheet: Sheet, time_column: int | str | None) -> None:
    """Give each column its role, and each signal the column that times it, if any."""
    if found := sheet.mention(_FREQUENCY_AXIS):
        raise ValueError(_SPECTRUM.format(found[0]))
    columns = sheet.columns
    if time_column is None:
        _guess(columns, [x for x in columns if any(map(labels.means_time, x.labels))])
        for j, column in enumerate(columns):
            if column.role == "time" and not _is_labelled_time(column):
                sheet.assumed.append(f"times from column {j}")
        _refuse_lines_as_channels(sheet)
    elif time_column is False:
        _overrule(columns, None)
    else:
        told = _find(columns, time_column, "time_column", "columns of numbers")
        _overrule(columns, told)
    _attach_axes(columns)


def _is_labelled_time(column: Column) -> bool:
    """Whether a column's name or unit says that it holds times."""
    return bool(column.scale("s")) or any(map(labels.mentions_time, column.labels))


def _overrule(columns: list[Column], told: Column | None) -> None:
    """Set the roles, given the only column of times, or that there is none."""
    _guess(columns, [told] if told else [])
    for column in columns:
        if column is told:
            column.role = "time"
        elif _is_labelled_time(column) or (told and column.role == "counter"):
            column.role = "tag"
        elif column.role in ("time", "counter"):
            column.role = "tag" if labels.means_counter(column.name) else "signal"


def _attach_axes(columns: list[Column]) -> None:
    """A column is timed by the nearest axis to its left, or else by the first."""
    axes = [x for x in columns if x.role == "time"]
    axes = axes or [x for x in columns if x.role == "counter"]
    axis = axes[0] if axes else None
    for column in columns:
        if column in axes:
            axis = column
        column.axis = axis


def _refuse_lines_as_channels(sheet: Sheet) -> None:
    """In a wide table of text with no times and no names, time may run either way."""
    columns = sheet.columns
    n_rows = columns[0].values.size
    if not columns[0].spelled or len(columns) <= 2 * n_rows:
        return
    if all(x.role == "signal" for x in columns) and not columns[-1].labels:
        raise ValueError(
            f"it has {n_rows} rows of {len(columns)} numbers, so each row may be a "
            "channel; pass time_column=False if each column is one, or else load it "
            "with np.loadtxt and call pa.Trace(values, dt)."
        )


def _guess(columns: list[Column], times: list[Column]) -> None:
    """Set the roles, given some columns that are known to hold times."""
    last_time = columns.index(times[-1]) if times else -1
    leading = True  # so far, there has been neither a signal nor a time
    for j, column in enumerate(columns):
        is_last = j == len(columns) - 1
        leading = leading and not is_last
        if leading and column.scale("Hz"):
            raise ValueError(_SPECTRUM.format(column.name))
        if _is_labelled_signal(column):
            column.role = "signal"
        elif column in times or (leading and not times and column.scale("s")):
            column.role = "time"
        elif j < last_time and column.labels and _is_constant(column):
            column.role = "tag"  # such as a shot's number or its wavelength
        elif timing.looks_like_axis(column.values):
            column.role = _role_of_ramp(column, columns, leading, bool(times))
        else:
            unnamed_index = j < last_time and not column.labels
            numbers_rows = _is_labelled_counter(column) or unnamed_index
            counts = leading and numbers_rows and _is_whole(column)
            column.role = "counter" if counts else "signal"
        leading = leading and column.role not in ("signal", "time")


def _role_of_ramp(
    column: Column, columns: list[Column], leading: bool, has_times: bool
) -> Role:
    """The role of a column that rises evenly."""
    if column.scale("s"):
        return "time"
    named_counter = _is_labelled_counter(column)
    finite = column.values[np.isfinite(column.values)]
    counts_in_ones = leading and np.median(np.diff(finite)) == 1
    if _is_whole(column) and (named_counter or counts_in_ones):
        return "counter" if len(columns) > 1 else "signal"
    if not has_times and (leading or named_counter or _is_labelled_time(column)):
        return "time"
    # The times may be repeated beside each channel.
    for other in columns[: columns.index(column)]:
        is_copy = np.array_equal(other.values, column.values, equal_nan=True)
        if other.role == "time" and is_copy and column is not columns[-1]:
            return "time"
    return "signal"


def _is_labelled_signal(column: Column) -> bool:
    if column.scale("V"):
        return True
    return labels.means_signal(column.name) and not column.scale("s")


def _is_labelled_counter(column: Column) -> bool:
    return any(map(labels.means_counter, column.labels))


def _is_whole(column: Column) -> bool:
    finite = column.values[np.isfinite(column.values)]
    return bool(np.all(finite == np.round(finite)))


def _is_constant(column: Column) -> bool:
    return np.unique(column.values[np.isfinite(column.values)]).size == 1


def choose(sheet: Sheet, channels: Sequence[int | str] | None) -> list[Column]:
    """The signals that ``channels`` asks for; None asks for all."""
    signals = [x for x in sheet.columns if x.role == "signal"]
    if not signals:
        raise ValueError("it has times but no signal; export a channel with them.")
    if channels is None:
        return signals
    if not channels:
        raise ValueError("channel = [] names none; pass None for all.")
    return [_find(signals, key, "channel", "signal columns") for key in channels]


def titles(sheet: Sheet, chosen: list[Column]) -> list[str]:
    """What the chosen signals are called.

    A name that several signals share gives way to an alias that only one has, as
    "Value" does to the "CH3" above it.
    """
    signals = [x for x in sheet.columns if x.role == "signal"]
    n_titled = Counter(x.title for x in signals)
    n_aliased = Counter(alias for x in signals for alias in set(x.aliases))
    found = []
    for column in chosen:
        own = [alias for alias in column.aliases if n_aliased[alias] == 1]
        tells_nothing = n_titled[column.title] > 1 or column.title.lower() == "value"
        alias = units.split(own[0]).name if own and tells_nothing else ""
        found.append(alias or column.title)
    return found


def _find(columns: list[Column], key: int | str, keyword: str, kind: str) -> Column:
    """The one column that has this name or index."""
    if isinstance(key, str):
        found = [x for x in columns if x.name == key]
        found = found or [x for x in columns if _answers_to(x, key)]
    else:
        index = checks.count(keyword, key, least=0)
        found = columns[index : index + 1]
    if len(found) == 1:
        return found[0]
    names = [x.title or "unnamed" for x in columns[:_MOST_LISTED]]
    listed = ", ".join(f"{k} ({name!r})" for k, name in enumerate(names))
    raise ValueError(
        f"{keyword} = {key!r} matches {'several' if found else 'none'} of its "
        f"{len(columns)} {kind}; pass one of {listed}."
    )


def _answers_to(column: Column, key: str) -> bool:
    """Whether the key is a label or an alias, apart from case, spaces and the unit."""
    spellings = set()
    for label in column.labels + column.aliases:
        spellings.add(labels.squeezed(label))
        spellings.add(labels.squeezed(units.split(label).name or label))
    return labels.squeezed(key) in spellings
