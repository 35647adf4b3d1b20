"""The samples of a record and their times: from stamps, settings or the caller."""

import math
from dataclasses import dataclass

import numpy as np

from ...core import messages
from ...core.checks import Array
from ...core.messages import brief, si
from . import labels, timing
from .sheet import Column, Sheet

_SAME = 1e-4  # two intervals agree if they differ by less than this fraction
_TOO_SLOW = 2e-5  # s between samples, which leaves no room for ultrasound
_NAME_THE_UNIT = "pass time_unit='us' or the like."


def samples(
    sheet: Sheet, signals: list[Column], dt: float | None, second: float | None
) -> tuple[Array, float, float]:
    """The signals as rows, with dt and t0. ``second`` is the caller's unit of time."""
    batch = []
    clocks: dict[object, tuple[float, ...]] = {}
    for signal in signals:
        # A channel may begin late or end early, which leaves empty cells at its ends.
        filled = np.flatnonzero(~np.isnan(signal.values))
        rows = range(filled[0], filled[-1] + 1) if filled.size else range(1)
        record = _Record(sheet, signal, rows, dt, second)
        batch.append(record.complete(signal, "value"))
        key = signal.axis, rows, signal.units.get("s"), *signal.settings
        if key not in clocks:  # channels that share their times are timed once
            t0, step = record.timed(batch[-1])
            t0 *= abs(t0) > 1e-9 * step  # a cancelling sum
            # Without the round-off of a product: 2.5 * 1e-9 becomes 2.5e-9.
            t0, step = (float(f"{x:.15g}") + 0.0 for x in (t0, step))
            clocks[key] = t0, step, len(rows)
        if len(set(clocks.values())) > 1:
            pair = f"the channels {signals[0].title!r} and {signal.title!r}"
            raise ValueError(f"{pair} are not sampled at the same times; read one.")
    return np.array(batch), step, t0


@dataclass
class _Record:
    """The rows that one signal fills, and what the caller says about their times."""

    sheet: Sheet
    signal: Column
    rows: range
    dt: float | None
    second: float | None

    def where(self, k: int) -> str:
        return self.sheet.where(self.rows[k])

    def complete(self, column: Column, what: str) -> Array:
        """A column's values, if every one is a number of a believable size."""
        values = column.values[self.rows.start : self.rows.stop]
        for row in np.flatnonzero(~(np.abs(values) < 1e30)).tolist():
            cause = "missing" if np.isnan(values[row]) else "not a finite number"
            remedy = "correct it, or record again if the signal was out of range"
            raise ValueError(f"the {what} at {self.where(row)} is {cause}; {remedy}.")
        if values.size < 2:
            raise ValueError(f"{self.where(0)} is its only sample; export more.")
        return values

    def timed(self, values: Array) -> tuple[float, float]:
        """The start and the interval, in s."""
        if axis := self.signal.axis:
            stamps = self.complete(axis, "time")
            timing.refuse_peak_detection(stamps, values, self.where)
            counted = axis.role == "counter" and self.second is None
            return self._counted(stamps) if counted else self._stamped(axis, stamps)
        if (row := self.sheet.interrupted_at) is not None:
            raise ValueError(
                f"a sample may be missing before {self.sheet.where(row)}, or a second "
                "record begins there; mend the line above it, or split the file."
            )
        dt = self._interval(1)
        return (self._start() or 0.0) + self.rows.start * dt, dt

    def _counted(self, numbers: Array) -> tuple[float, float]:
        first, stride = timing.even_grid(numbers, self.where, [])
        dt, start = self._interval(stride), self._start()
        if start is None and first == 1:
            first = 0  # rows counted from 1, as MATLAB and spreadsheets do
        return (start or 0.0) + first * dt / stride, dt

    def _stamped(self, axis: Column, stamps: Array) -> tuple[float, float]:
        second, stated = self.second, self.signal.settings + self.sheet.settings
        scale = axis.overruled(second, "time_unit") if second else axis.scale("s")
        written = [unit for label in axis.labels if (unit := labels.split(label)[1])]
        written += [label for label in axis.labels[1:] if labels.squeezed(label)]
        if scale is None and written:
            if labels.means_counter(written[0]):
                return self._counted(stamps)
            cause = f"the times above {self.where(0)} are said to be in {written[0]!r}"
            raise ValueError(f"{cause}, which is no known unit; {_NAME_THE_UNIT}")
        scale = scale or axis.stated_scale("s")
        known = [self.dt] if self.dt else [s.value for s in stated if s.kind == "dt"]
        hints = [x / (scale or 1) for x in known]
        t0, step = timing.even_grid(stamps, self.where, hints)
        if scale is None and step == 1:
            return self._counted(stamps)
        if scale is None:  # seconds, unless a known interval shows a smaller unit
            units = [1e-3, 1e-6, 1e-9, 1e-12] if known and step >= 1e-4 else []
            scale = next((u for u in units if _same(step * u, known[0])), 1.0)
            self.sheet.assumed.insert(0, f"times in {si(scale, 's').split()[1]}")
            if not known:
                _question(step, self.where(0), self.sheet.doubt(axis, "s"))
        return t0 * scale, self._agreed(step * scale)

    def _stated(self, kind: str) -> labels.Setting | None:
        """The interval or the start that the file's settings agree on, in s.

        One without a unit is in the caller's unit, or else in that of its axis.
        """
        own = [x for x in self.signal.settings if x.kind == kind]
        found = own or [x for x in self.sheet.settings if x.kind == kind]
        if (one := next(iter(found), None)) is None:
            return None
        for other in found:
            if not _same(other.value, one.value):
                said = (f"{x.source} gives {kind} = {x.value:g}" for x in (one, other))
                raise ValueError(f"{', but '.join(said)}; remove the wrong one.")
        axis = self.signal.units.get("s", "") if one.of_axis else ""
        if one.bare and (scale := self.second or labels.size(axis, "s")):
            return one._replace(value=one.value * scale, bare=bool(self.second))
        return one

    def _start(self) -> float | None:
        if stated := self._stated("t0") or self._stated("start"):
            return stated.value
        unused = self.sheet.mention(labels.DELAY)
        despite = f" despite {brief(unused.string)}" if unused else ""
        self.sheet.assumed.append(f"a start at 0 s{despite}")
        return None

    def _interval(self, stride: float) -> float:
        """The interval of a file without times: from its settings, or the caller's."""
        size, said = self.signal.values.size, self.sheet.mention(labels.LENGTH)
        if said and 1 < int(said[1]) < size and size % int(said[1]) == 0:
            cause = f"{size} rows under {brief(said.string)} are several records"
            raise ValueError(f"{cause}; split the file, or correct that number.")
        stated = self._stated("dt")
        if self.second and not (stated and stated.bare):
            raise ValueError("no time column was found; leave time_unit out.")
        if stated and stated.bare and not (self.dt or self.second):
            _question(stated.value, stated.source)
        if dt := stated.value * stride if stated else self.dt:
            return self._agreed(dt)
        cause = f"{self.where(0)} has no time, and the file states no sampling interval"
        raise ValueError(f"{cause}; pass dt in seconds, or time_column.")

    def _agreed(self, found: float) -> float:
        if self.dt is not None and not _same(found, self.dt):
            raise ValueError(
                f"dt = {si(self.dt, 's', 6)} contradicts the file, whose samples are "
                f"{si(found, 's', 6)} apart; leave dt out. If the file is wrong, call "
                "pa.Trace(trace.values, dt, t0) afterwards."
            )
        return found


def _same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_SAME)


def _question(step: float, source: str, doubt: str = "") -> None:
    """Warn if a step that has no unit is unlikely to be in seconds."""
    if doubt or step >= _TOO_SLOW:
        cause = doubt or f"The time in {source} has no unit"
        effect = f"Read as seconds, the samples are {si(step, 's')} apart"
        messages.warn(f"{cause}. {effect}; {_NAME_THE_UNIT}")
