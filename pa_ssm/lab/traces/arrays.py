"""NumPy and MATLAB files. Nothing in them is ever unpickled."""

import importlib
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...core import memory
from . import labels
from .sheet import Column, Sheet

# Codes in a MATLAB file of version 5 to 7: types of element, then classes of array.
_ARRAY, _COMPRESSED, _PLAIN_TYPES = 14, 15, {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CHARACTERS, _SPARSE, _LAST_NUMERIC = 4, 5, 15
_SHORTEN = "save a shorter record"
_MATLAB = "MATLAB file", "save it again in MATLAB with save(filename, '-v7')"


def optional(module: str, kind: str) -> Any:
    """A library of the extra "files"."""
    try:
        return importlib.import_module(module)
    except ImportError:
        remedy = 'in the book\'s folder, run pip install ".[files]"'
        raise ValueError(f"it is {kind}, which needs {module}; {remedy}.") from None


@contextmanager
def opening(kind: str, remedy: str) -> Iterator[None]:
    """Around a library's reader, which a damaged file can make fail in many ways."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and objects
            yield
    except Exception as error:
        raise ValueError(f"it is not a readable {kind} ({error}); {remedy}.") from None


def unpacked_size(path: Path) -> int:
    """The size of a file in bytes, or of its contents if it is a ZIP archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
        return path.stat().st_size


def read_numpy(path: Path) -> dict[str, Any]:
    """The array in a .npy file, or the arrays in a .npz file."""
    remedy = "save a numeric array with np.save"
    with opening("file of plain numbers", remedy), path.open("rb") as file:
        return dict(_flatten(np.load(file, allow_pickle=False)))


def read_matlab(path: Path) -> dict[str, Any]:
    """The arrays in a .mat file of version 7 or older."""
    from scipy.io import loadmat  # slow to import, and seldom needed

    raw = path.read_bytes()
    with opening(*_MATLAB):
        if 0 not in raw[:4]:  # version 4 begins with a zero byte, and has no tags
            _check_tags(memoryview(raw)[128:], "<" if raw[126:128] == b"IM" else ">")
        # One reading tells masks from numbers, and the other keeps imaginary parts.
        numeric = dict(_flatten(loadmat(path, simplify_cells=True, mat_dtype=True)))
        stored = _flatten(loadmat(path, simplify_cells=True))
        return {name: value for name, value in stored if name in numeric}


def read_matlab_hdf5(path: Path) -> dict[str, Any]:
    """The arrays in a .mat file of version 7.3."""
    h5py = optional("h5py", "a MATLAB 7.3 file")
    with opening(*_MATLAB), h5py.File(path, "r") as file:
        return dict(_flatten(_from_hdf5(file)))


def _from_hdf5(item: Any) -> Any:
    """A variable as SciPy gives it for the older versions, or None if not numeric."""
    if hasattr(item, "keys"):  # HDF5 sorts the fields, and MATLAB notes their order
        order = [b"".join(x).decode() for x in item.attrs.get("MATLAB_fields", [])]
        return {k: _from_hdf5(item[k]) for k in order or item if k[0] != "#"}
    memory.require("Reading it", 3 * item.nbytes / 8, _SHORTEN)
    if item.dtype == object:  # a cell array, or one field of an array of structures
        return [_from_hdf5(item.file[reference]) for reference in item[()].flat]
    # Text, masks, objects and empty arrays are stored as integers too.
    family = np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()
    if "MATLAB_empty" in item.attrs or not re.match("double|single|u?int", family):
        return None
    value = np.transpose(item[()])
    return value["real"] + 1j * value["imag"] if value.dtype.names else value


def _check_tags(data: memoryview, order: str) -> list[int]:
    """The types of the elements in ``data``, or an error if they do not add up.

    SciPy trusts these tags, and a damaged one can crash the interpreter.
    """
    types, at = [], 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # a small element packs its type, size and data into the tag
            kind, size = kind & 0xFFFF, 0
        body = data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        intact = len(body) == size and kind in {_ARRAY, _COMPRESSED, *_PLAIN_TYPES}
        if intact and kind == _COMPRESSED:
            _check_tags(memoryview(zlib.decompress(body)), order)
        elif intact and kind == _ARRAY and size:
            parts = _check_tags(body, order)
            (flags,) = struct.unpack_from(order + "I", body, 8)
            family, is_complex = flags & 0xFF, bool(flags & 0x800)
            if _CHARACTERS <= family <= _LAST_NUMERIC:
                # Flags, shape, name, two sets of indices if sparse, and the values.
                expected = 4 + 2 * (family == _SPARSE) + is_complex
                intact = len(parts) == expected and set(parts) <= _PLAIN_TYPES
        if not intact:
            raise ValueError("it is damaged or cut short")
        types.append(kind)
    return types


def _flatten(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Each array of numbers, named 'shot.y' for a field and 'shots{1}' for a cell."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, Mapping):
        if {"Data", "YInc", "YOrg"} <= set(value) and value["Data"].dtype.kind == "i":
            # Keysight stores the converter's counts, and their scale beside them.
            value = {**value, "Data": value["Data"] * value["YInc"] + value["YOrg"]}
        for key, part in value.items():
            # SciPy files every object, such as a string or a date, under "None".
            if not re.match("__|None$|_ObjectMetadata", key):
                yield from _flatten(part, f"{name}.{key}".lstrip("."))
    elif isinstance(value, list) or (np.ndim(value) and value.dtype == object):
        for k, part in enumerate(value, start=1):
            yield from _flatten(part, f"{name}{{{k}}}")
    elif (array := np.squeeze(value)).dtype.kind in "iufc" and array.size:
        yield name, array


def to_sheet(arrays: dict[str, Any], wanted: Sequence[int | str]) -> Sheet:
    """The vectors and matrices that make up the record, and the settings with them."""
    # Fitting the times takes 16 copies.
    memory.require("Reading it", 19 * sum(x.size for x in arrays.values()), _SHORTEN)
    sheet = Sheet([], lambda k: f"sample {k} (counting from 0)")
    short = {name: name.rpartition(".")[2] for name in arrays}
    axes = [x.shape for name, x in arrays.items() if labels.mentions_time(short[name])]
    found, sides = [], {}
    for name, value in arrays.items():
        what = repr(name) if name else "the array"
        if value.dtype.kind == "c" or value.ndim > 2 or "{" in name:
            photograph = value.dtype == np.uint8 and value.shape[2:] == (3,)
            side = 0 if photograph else max(value.shape, default=0)
            sides[f"{what}, {value.dtype} of shape {value.shape}"] = side
        elif value.ndim == 0:
            sheet.notes.append(f"{short[name]} = {value}")
            sheet.settings += labels.setting(short[name], float(value), "", what)
        elif (value := np.where(np.isnan(value), np.inf, value.astype(float))).ndim < 2:
            names = [short[name]] if name else []
            found.append(Column(value, names, [name, *name.split(".")]))
        else:
            # Time runs along the axis that matches the times, or else the longer one.
            height, width = (((size,) in axes, size) for size in value.shape)
            if not max(height, width)[0]:
                sheet.assumed.append(f"time along the longer axis of {what}")
            rows = enumerate(value if height < width else value.T)
            found += [Column(row, [], [f"{name}{j}", name]) for j, row in rows]

    # Other vectors, such as a list of wavelengths, are not part of the record.
    times = [x for x in found if labels.means_time(x.name)]
    named = [x for x in found if any(key in x.aliases for key in wanted)]
    length = max((x.values.size for x in times or named or found), default=0)
    sheet.columns = [x for x in found if x.values.size == length]
    has_signal = len(sheet.columns) > bool(times)
    rivals = [what for what, side in sides.items() if side > length - bool(times)]
    if rivals and not (has_signal and (times or named)):
        raise ValueError(
            f"it holds {rivals[0]}; save the record as real vectors or as a matrix, or "
            "pass the name of another array as channel."
        )
    if not has_signal:
        like = f" as long as the times in {times[0].name!r}" if times else ""
        raise ValueError(f"it holds no array of numbers{like}; save the signal as one.")
    rivals += [repr(x.aliases[1]) for x in found if x.values.size > length]
    sheet.assumed += [f"no signal in {what}" for what in rivals]
    return sheet
