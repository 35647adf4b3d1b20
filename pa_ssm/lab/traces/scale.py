"""The unit of a signal: volts, another that the file names, or a digitizer's counts."""

import re
from typing import NamedTuple

import numpy as np

from ...core.messages import brief
from . import units
from .sheet import Column, Sheet

#: A setting that may be the factor from a digitizer's counts to volts.
_FACTOR = r"(vert\w*|\b[yv]).?(scale|inc|mult|res)|\bv\w*(/|.per.)div|^\W*(scale|lsb)"


class Scale(NamedTuple):
    """The unit of a trace, and the factor from the file's numbers to that unit."""

    unit: str
    factor: float = 1.0


def from_keyword(unit: str) -> Scale:
    """The scale that the caller names."""
    if size := units.size(str(unit), "V"):
        return Scale("V", size)
    if units.is_other_unit(str(unit)):
        return Scale(unit)
    raise ValueError(
        f"unit = {brief(unit)}; pass a unit such as 'mV', 'kPa', 'counts' or 'a.u.'."
    )


def from_file(sheet: Sheet, signal: Column) -> Scale:
    """The scale of a signal, or an error if the file leaves it in doubt."""
    if not signal.scale("V") and (other := _other_unit(signal)):
        return Scale(other)
    size = signal.stated_scale("V")
    if size is None and (doubt := sheet.doubt(signal, "V")):
        remedy = "pass unit='mV' or the like, or unit='V' to keep the numbers"
        if not doubt.isascii():
            remedy += ", or encoding if the letters are garbled"
        raise ValueError(f"{doubt}; {remedy}.")
    # Whole millivolts are common, if the label says so, but whole volts are not.
    if _is_whole(signal) and signal.scale("V") in (None, 1):
        if factor := sheet.mention(_FACTOR):
            raise ValueError(
                f"its values are whole numbers beside {brief(factor.string)}, so they "
                "may be a digitizer's counts; export volts, or pass unit='counts' and "
                "use a gain per count, or unit='V' if they are volts."
            )
        if size is None:
            sheet.assumed.append("values in counts")
            return Scale("counts")
    if size is None:
        sheet.assumed.append("values in V")
    return Scale("V", size or 1.0)


def _other_unit(signal: Column) -> str:
    """A unit such as kPa or counts, in the signal's labels or the file's settings."""
    # A lone letter at the end of a name is no unit: "Channel A" is not in amperes.
    ending = re.search(r"(?:^|[\s_/,])([^\W\d_]{2,})$", signal.name)
    written = [units.split(label).unit for label in signal.labels]
    written += signal.labels[1:]
    written += [ending[1] if ending else "", signal.units.get("V", "")]
    return next(filter(units.is_other_unit, written), "")


def _is_whole(signal: Column) -> bool:
    values = np.nan_to_num(signal.values)
    return bool(values.any()) and not np.any(values % 1)
