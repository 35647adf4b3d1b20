"""The record among the named arrays of a NumPy or MATLAB file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ...core import memory
from . import labels, settings
from .libraries import opening
from .sheet import Column, Sheet

#: Arrays of numbers, each under a name such as 'y', 'shot.y' or 'shots{1}'.
Variables = dict[str, np.ndarray]

SHORTEN = "save a shorter record"
_COPIES = 19  # of the numbers, most of them to fit the times
#: What SciPy adds to a file's variables. It files a string or a date under "None".
_NO_VARIABLE = re.compile("__|None$|_ObjectMetadata")


def read_numpy(path: Path) -> Variables:
    """The array in a .npy file, or the arrays in a .npz file. Nothing is unpickled."""
    remedy = "save a numeric array with np.save"
    with opening("file of plain numbers", remedy), path.open("rb") as file:
        return dict(flatten(np.load(file, allow_pickle=False)))


def flatten(value: object, name: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """Each array of numbers in nested structures and cells, with its name."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, np.ndarray) and value.dtype == object and value.ndim:
        value = list(value)
    if isinstance(value, Mapping):
        for key, part in _in_volts(value).items():
            if not _NO_VARIABLE.match(key):
                yield from flatten(part, f"{name}.{key}".lstrip("."))
    elif isinstance(value, list):
        for k, part in enumerate(value, start=1):
            yield from flatten(part, f"{name}{{{k}}}")
    else:
        array = np.asarray(value).squeeze()
        if array.dtype.kind in "iufc" and array.size:
            yield name, array


def _in_volts(fields: Mapping[str, object]) -> Mapping[str, object]:
    """Keysight stores the converter's counts, and their scale beside them."""
    if not {"Data", "YInc", "YOrg"} <= set(fields):
        return fields
    counts, step, origin = fields["Data"], fields["YInc"], fields["YOrg"]
    if not (isinstance(counts, np.ndarray) and counts.dtype.kind in "iu"):
        return fields
    if not (_is_one_number(step) and _is_one_number(origin)):
        return fields
    volts = counts * np.asarray(step, float).item() + np.asarray(origin, float).item()
    others = {key: part for key, part in fields.items() if key not in ("YInc", "YOrg")}
    return others | {"Data": volts}


def _is_one_number(value: object) -> bool:
    if not isinstance(value, int | float | np.generic | np.ndarray):
        return False
    return np.size(value) == 1 and np.asarray(value).dtype.kind in "iuf"


def to_sheet(variables: Variables, wanted: Sequence[int | str]) -> Sheet:
    """The vectors and matrices that make up the record, and the settings with them."""
    n_numbers = sum(array.size for array in variables.values())
    memory.require("Reading it", _COPIES * n_numbers, SHORTEN)
    sheet = Sheet([], lambda k: f"sample {k} (counting from 0)")
    time_shapes = [
        array.shape
        for name, array in variables.items()
        if labels.mentions_time(_last_part(name))
    ]
    vectors = []
    unusable = {}  # the longest side of each array that cannot be a channel
    for name, array in variables.items():
        if array.dtype.kind == "c" or array.ndim > 2 or "{" in name:
            described = f"{_called(name)}, {array.dtype} of shape {array.shape}"
            is_photograph = array.dtype == np.uint8 and array.shape[2:] == (3,)
            unusable[described] = 0 if is_photograph else max(array.shape, default=0)
        elif array.ndim == 0:
            key = _last_part(name)
            sheet.notes.append(f"{key} = {array}")
            sheet.settings += settings.from_key(key, float(array), "", _called(name))
        elif array.ndim == 1:
            own = [_last_part(name)] if name else []
            vectors.append(Column(_values(array), own, [name, *name.split(".")]))
        else:
            vectors += _rows_or_columns(name, array, time_shapes, sheet)
    _take_record(sheet, vectors, unusable, wanted)
    return sheet


def _last_part(name: str) -> str:
    return name.rpartition(".")[2]


def _called(name: str) -> str:
    return repr(name) if name else "the array"


def _values(array: np.ndarray) -> np.ndarray:
    """As `Column` has them, where NaN would mean an empty cell."""
    return np.where(np.isnan(array), np.inf, array.astype(float))


def _rows_or_columns(
    name: str, matrix: np.ndarray, time_shapes: list[tuple[int, ...]], sheet: Sheet
) -> list[Column]:
    """A matrix's channels. Time runs along the side of the times, or the longer."""
    sides = [side for side in matrix.shape if (side,) in time_shapes]
    if not sides:
        sheet.assumed.append(f"time along the longer axis of {_called(name)}")
    n_samples = max(sides or matrix.shape)
    channels = matrix.T if matrix.shape[0] == n_samples else matrix
    return [
        Column(channel, [], [f"{name}{j}", name])
        for j, channel in enumerate(_values(channels))
    ]


def _take_record(
    sheet: Sheet,
    vectors: list[Column],
    unusable: dict[str, int],
    wanted: Sequence[int | str],
) -> None:
    """Put the vectors of the record's length into the sheet.

    Others, such as a list of wavelengths, are not part of the record.
    """
    times = [x for x in vectors if labels.means_time(x.name)]
    named = [x for x in vectors if any(key in x.aliases for key in wanted)]
    length = max((x.values.size for x in times or named or vectors), default=0)
    sheet.columns = [x for x in vectors if x.values.size == length]
    has_signal = len(sheet.columns) > (1 if times else 0)
    shortest_rival = length if times else length + 1
    rivals = [what for what, side in unusable.items() if side >= shortest_rival]
    if rivals and not (has_signal and (times or named)):
        raise ValueError(
            f"it holds {rivals[0]}; save the record as real vectors or as a matrix, or "
            "pass the name of another array as channel."
        )
    if not has_signal:
        like = f" as long as the times in {times[0].name!r}" if times else ""
        raise ValueError(f"it holds no array of numbers{like}; save the signal as one.")
    rivals += [repr(x.aliases[1]) for x in vectors if x.values.size > length]
    sheet.assumed += [f"no signal in {what}" for what in rivals]
