"""The settings with which a file times its samples: an interval, and a start."""

import math
import re
from dataclasses import dataclass

from . import labels, units

_KEYS = {
    "dt": r"dt|ts|(?:[xt]|time)? ?inc(?:r|rement)?|t?interval|delta ?[tx]|time ?step"
    r"|(?:sampl(?:e|ing)|time) ?(?:interval|period)|abtastintervall|inkrement"
    r"|hresolution",
    "rate": r"fs|sampl(?:e|ing) ?(?:rate|freq(?:uency)?)|abtast(?:rate|frequenz)",
    "t0": r"[tx] ?0|[tx] ?start|start ?(?:time|zeit)|x ?(?:org|origin|zero)|hoffset",
    "start": r"start",  # apart from t0, since Keysight has both and means a row by it
    "pretrigger": r"(?:n|num|no of|number of)? ?pre ?trig(?:ger)?"
    r" ?(?:samples|points|time|length)?",
}
_ANY_KEY = "|".join(_KEYS.values()).replace(" ?", "[ _-]?")
_SAMPLES = re.compile(r"(?i)samples|points|\bpts\b")

# The parts of a setting in a line of text.
#: A key begins a cell, or has an equals sign: "Trigger start" is no start.
_BEFORE_KEY = r"(?:(?:^|[,;\t|#%]) *|(?<= )(?=\w+ ?=))"
_KEY = rf"(?P<key>(?:{_ANY_KEY})(?: ?[(\[][^)\]]*[)\]]|(?: in |[ _/])[^\W\d_]+)?)"
#: Siglent names the channel before the value, as in "Sample Interval,CH1:2e-9".
_BEFORE_NUMBER = r"[\s=:,;|]+(?:[a-z]+\d?: ?)?"
#: What would make the number part of a date, a time of day or a larger number.
_AFTER_NUMBER = r"(?![\d.:/-]|e[-+\d]|,\d{3}\b(?!\.))"
_UNIT_ATTACHED = r" *(?P<attached>[^\W\d_]+(?:/s)?|%)(?!\w)(?!\w* ?[=:])"
_UNIT_BESIDE = r"(?=[,;\t] *(?P<beside>[^\W\d_]+(?:/s)?))"


@dataclass(frozen=True)
class Setting:
    """A number from a file's header, with the line or the variable that gives it."""

    #: "dt", "t0", "start" or "pretrigger" in s, or "pretrigger samples".
    kind: str
    value: float
    source: str
    has_unit: bool
    #: Whether it is named for an axis, as Delta_X is, and so shares that axis's unit.
    of_axis: bool = False


def from_key(key: str, value: float, written: str, source: str) -> list[Setting]:
    """The setting that a key such as 'Sample rate (MHz)' and its value make, if any."""
    name = labels.words(key)
    written = written or units.split(key).unit
    kind = next((x for x in _KEYS if re.fullmatch(_KEYS[x], name)), None)
    if kind is None or not math.isfinite(value):
        return []
    if kind == "pretrigger":
        return _pretrigger(name, value, written, source)
    base = "Hz" if kind == "rate" else "s"
    size = units.size(written or base, base)
    if size is None or (kind in ("dt", "rate") and value <= 0):
        return []
    value *= size
    if kind == "rate":
        kind = "dt"
        value = 1 / value
    of_axis = name.startswith("h") or "x" in name
    return [Setting(kind, value, source, bool(written), of_axis)]


def _pretrigger(name: str, value: float, written: str, source: str) -> list[Setting]:
    """A pre-trigger counts only if it says whether it is a time or so many samples."""
    if value < 0:
        return []
    if second := units.size(written, "s"):
        return [Setting("pretrigger", value * second, source, has_unit=True)]
    if _SAMPLES.search(written or name):
        return [Setting("pretrigger samples", value, source, has_unit=True)]
    return []


def in_line(line: str, source: str, delimiter: str) -> list[Setting]:
    """The settings in a line such as 'XInc:,1e-9' or '# t0 = -2 µs, fs = 1 GS/s'."""
    point = r"\." if delimiter == "," else "[.,]"
    number = rf"(?P<number>[-+]?(?:\d+(?:{point}\d*)?|\.\d+)(?:e[-+]?\d+)?)"
    pattern = (
        f"{_BEFORE_KEY}{_KEY}{_BEFORE_NUMBER}{number}{_AFTER_NUMBER}"
        f"(?:{_UNIT_ATTACHED}|{_UNIT_BESIDE})?"
    )
    line = line.replace('"', "")[: units.LONGEST_NOTE]
    found = []
    for match in re.finditer(pattern, line, re.IGNORECASE):
        written = match["attached"] or ""
        if units.parse(match["beside"] or ""):
            written = match["beside"]
        value = float(match["number"].replace(",", "."))
        found += from_key(match["key"], value, written, source)
    return found
