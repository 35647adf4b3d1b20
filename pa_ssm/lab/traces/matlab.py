"""The variables in a MATLAB file."""

from __future__ import annotations

import re
import struct
import zlib
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...core import memory
from .arrays import SHORTEN, Variables, flatten
from .libraries import opening, optional

if TYPE_CHECKING:
    import h5py  # type: ignore[import-untyped]

# Codes in a file of version 5 to 7. The types of element:
_ARRAY = 14
_COMPRESSED = 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
# The classes of array that hold characters or numbers, and no other arrays:
_FLAT_CLASSES = range(4, 16)
_SPARSE = 5
_COMPLEX_FLAG = 0x800
_HEADER_SIZE = 128  # bytes, of which the last two show the byte order
_REMEDY = "save it again in MATLAB with save(filename, '-v7')"


def read_classic(path: Path) -> Variables:
    """The arrays in a .mat file of version 7 or older."""
    from scipy.io import loadmat  # slow to import, and seldom needed

    raw = path.read_bytes()
    with opening("MATLAB file", _REMEDY):
        if 0 not in raw[:4]:  # version 4 begins with a zero byte, and has no tags
            order = "<" if raw[:_HEADER_SIZE].endswith(b"IM") else ">"
            _check_tags(memoryview(raw)[_HEADER_SIZE:], order)
        # One reading tells masks from numbers, and the other keeps imaginary parts.
        numeric = dict(flatten(loadmat(path, simplify_cells=True, mat_dtype=True)))
        stored = dict(flatten(loadmat(path, simplify_cells=True)))
    # MATLAB may store whole doubles as integers, which would pass for counts.
    return {
        name: stored[name] if np.iscomplexobj(stored.get(name, 0)) else array
        for name, array in numeric.items()
    }


def read_hdf5(path: Path) -> Variables:
    """The arrays in a .mat file of version 7.3."""
    library = optional("h5py", "a MATLAB 7.3 file")
    with opening("MATLAB file", _REMEDY), library.File(path, "r") as file:
        return dict(flatten(_from_hdf5(file)))


def _from_hdf5(item: h5py.Group | h5py.Dataset) -> object:
    """A variable as SciPy gives it for the older versions, or None if not numeric."""
    import h5py

    if isinstance(item, h5py.Group):
        if "MATLAB_sparse" in item.attrs:
            return None
        # HDF5 sorts the fields, and MATLAB notes their order.
        order = [b"".join(x).decode() for x in item.attrs.get("MATLAB_fields", [])]
        keys = [key for key in order or item if not key.startswith("#")]
        return {key: _from_hdf5(item[key]) for key in keys}
    if not isinstance(item, h5py.Dataset):
        return None
    memory.require("Reading it", 3 * item.nbytes / 8, SHORTEN)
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
    types = []
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # a small element packs its type, size and data into the tag
            kind &= 0xFFFF
            size = 0
        body = data[at + 8 : at + 8 + size]
        if len(body) != size or not _is_intact(kind, body, order):
            raise ValueError("it is damaged or cut short")
        padding = 0 if kind == _COMPRESSED else -size % 8
        at += 8 + size + padding
        types.append(kind)
    return types


def _is_intact(kind: int, body: memoryview, order: str) -> bool:
    if kind == _COMPRESSED:
        _check_tags(memoryview(zlib.decompress(body)), order)
        return True
    if kind != _ARRAY:
        return kind in _PLAIN_TYPES
    if not body:
        return True
    parts = _check_tags(body, order)
    (flags,) = struct.unpack_from(order + "I", body, 8)
    family = flags & 0xFF
    if family not in _FLAT_CLASSES:
        return True
    expected = 4  # the flags, the shape, the name and the values
    if family == _SPARSE:
        expected += 2  # two sets of indices
    if flags & _COMPLEX_FLAG:
        expected += 1
    return len(parts) == expected and set(parts) <= _PLAIN_TYPES
