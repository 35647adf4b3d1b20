"""An answer to the blind assignment: its columns of depth and mu, and their units."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pa_ssm.core.checks import Array
from pa_ssm.estimation.digitizer import LARGEST
from pa_ssm.lab.traces import text
from pa_ssm.lab.traces.sheet import Column, Sheet

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
_SPELLINGS = {
    "met(er|re)s?$": "m", "^[cz]enti": "c", "^milli": "m", "^nano": "n",
    "^(microns?|μm|mum)$": "um", "^mi[ck]ro": "u",
}  # fmt: skip
_DEPTH = "depths?|tiefe|z"
_MU = r"(mu|μ)a?|abs\w*"
_FILLERS = {"per", "pro", "in", "inv", "inverse", "a", "coefficient"}
_BAND = re.compile(
    r"lo|low(er)?|hi|high(er)?|up(per)?|min|max|std|sd|sigma|err(or)?|ci"
)


@dataclass(frozen=True)
class Answer:
    """A profile in SI units, and how it was read."""

    depth: Array
    mu: Array
    states_unit: bool
    reading: str


class _Label(NamedTuple):
    """The words of a label such as 'muPerMm', and apart from them its length unit."""

    words: list[str]
    unit: str | None


def _parse(column: Column) -> _Label:
    label = unicodedata.normalize("NFKC", " ".join(column.labels))
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", label)
    words = []
    unit = None
    for word in re.findall(r"[^\W\d_]+", spaced.lower()):
        symbol = word
        for pattern, short in _SPELLINGS.items():
            symbol = re.sub(pattern, short, symbol)
        if symbol in _METRES:
            unit = symbol
        elif word not in _FILLERS:
            words.append(word)
    return _Label(words, unit)


def _named(columns: list[Column], pattern: str) -> list[Column]:
    """The columns with such a name, intervals apart. A bare name beats longer ones."""
    found = []
    for column in columns:
        words = _parse(column).words
        is_band = any(map(_BAND.fullmatch, words))
        if words and re.fullmatch(pattern, words[0]) and not is_band:
            found.append(column)
    return [column for column in found if len(_parse(column).words) == 1] or found


def _depth_and_mu(columns: list[Column]) -> tuple[Column, Column]:
    first = columns[0]
    counts = len(columns) > 2 and np.all(np.diff(first.values) == 1)
    if counts and _parse(first).unit is None and not _named([first], _DEPTH):
        columns = columns[1:]  # as pandas numbers the rows
    if len(columns) < 2:
        raise ValueError("it has one column; it needs the depth and mu.")
    mus = _named(columns, _MU)
    others = [c for c in columns if c not in mus]
    depth = (_named(columns, _DEPTH) or others or columns)[0]
    mus = [c for c in mus or columns if c is not depth]
    if len(mus) != 1:
        raise ValueError(
            f"any of the columns {[c.name or 'unnamed' for c in mus[:6]]} may be mu; "
            "give just one of them the heading 'mu (1/m)'."
        )
    return depth, mus[0]


def _unit_of_depth(depth: Column, deepest: float) -> str:
    if stated := _parse(depth).unit:
        return stated
    # The range is known, so a depth without a unit can only be meant in one way.
    reach = depth.values.max() / deepest
    return next((x for x in ("mm", "um") if 0.1 < reach * _METRES[x] < 10), "m")


def _called(column: Column, sheet: Sheet) -> str:
    if column.name:
        return repr(column.name)
    return f"column {sheet.columns.index(column) + 1}"


def read_answer(path: Path, deepest: float) -> Answer:
    """The profile in a student's CSV file, which must reach down to ``deepest``."""
    sheet = text.read_text(path.read_bytes())
    depth, mu = _depth_and_mu(sheet.columns)
    sound = (np.abs(depth.values) < LARGEST) & (np.abs(mu.values) < LARGEST)
    if not sound.all():
        raise ValueError(f"{sheet.where(int(np.argmin(sound)))} lacks a finite number.")
    steps = np.diff(depth.values)
    repeats = np.unique(depth.values).size < depth.values.size
    if repeats and steps.min() < 0 < steps.max():
        raise ValueError("its depths come round again; hand in one profile.")
    length = _unit_of_depth(depth, deepest)
    per = _parse(mu).unit
    order = np.argsort(depth.values)
    z = depth.values[order] * _METRES[length]
    if z[0] > 0.05 * deepest or not 0.95 * deepest <= z[-1] <= 10 * deepest:
        raise ValueError(
            f"its depths run from {z[0]:.3g} m to {z[-1]:.3g} m; they must cover 0 to "
            f"{deepest:g} m."
        )
    reading = [
        f"depth from {_called(depth, sheet)} in {length}",
        f"mu from {_called(mu, sheet)} in 1/{per or 'm (assumed)'}",
        *sheet.assumed,
    ]
    per_metre = mu.values[order] / _METRES[per or "m"]
    return Answer(z, per_metre, states_unit=bool(per), reading=", ".join(reading))
