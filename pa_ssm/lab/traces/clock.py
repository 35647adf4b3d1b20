"""The samples of a record and their times: from stamps, settings or the caller."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.checks import Array
from ...core.messages import brief, si
from ...estimation.digitizer import LARGEST
from . import labels, timing, units
from .settings import Setting
from .sheet import Column, Sheet

_SAME = 1e-4  # two intervals agree if they differ by less than this fraction
_TOO_SLOW = 2e-5  # s between samples, which leaves no room for ultrasound
_TOO_FAR = 1e-2  # s from the trigger, in which sound crosses 15 m of water
_SMALLER_UNITS = (1e-3, 1e-6, 1e-9, 1e-12)  # s
_NAME_THE_UNIT = "pass time_unit='us' or the like."
#: The number of samples in one record.
_LENGTH = r"^\W*(?:samples|points|segment.?size|(?:record|memory).?length)\W+(\d+)\b"
_PRETRIGGER = r"pre.?trig|before.?trig"
_DELAY = (
    r"delay|verz(ö|oe)g|(\bt|\bx|time|hor\w*).?(off|pos)"
    r"|(?<!pre)(?<!pre.)trig\w*.?(po|time|off|ind|sample|loc)"
)
#: The next number after a key, if it is not zero, a date or a time of day.
_NOT_ZERO = r"\D*(?<![a-z])(0*[.,])?0*[1-9](?!\d*([:/-]\w|\.\d+\.\d))"
_FROM_ZERO = "a start at 0 s"


class Timing(NamedTuple):
    """The start and the interval of a record, in s."""

    t0: float
    dt: float


def samples(
    sheet: Sheet, signals: list[Column], dt: float | None, second: float | None
) -> tuple[Array, Timing]:
    """The signals as rows, and their timing. ``second`` is the caller's time unit."""
    batch = []
    timings: dict[object, Timing] = {}
    for signal in signals:
        record = _Record(sheet, signal, _filled_rows(signal), dt, second)
        values = record.complete(signal, "value")
        batch.append(values)
        # Channels that share all that times them are timed once.
        clock = signal.axis, record.rows, signal.units.get("s"), *signal.settings
        if clock not in timings:
            timings[clock] = _rounded(record.timed(values))
        if len(set(timings.values())) > 1 or values.size != batch[0].size:
            raise ValueError(
                f"the channels {signals[0].title!r} and {signal.title!r} are not "
                "sampled at the same times; read one."
            )
    return np.array(batch), timings[clock]


def unapplied_delay(sheet: Sheet, signal: Column, found: Timing) -> str:
    """The file's line on a delay, if its times count from their own first sample."""
    first_row = found.t0 - _filled_rows(signal).start * found.dt
    if abs(first_row) > found.dt / 2 and _FROM_ZERO not in sheet.assumed:
        return ""
    stated = sheet.mention(f"({_DELAY}|{_PRETRIGGER}){_NOT_ZERO}")
    return stated.string.strip() if stated else ""


def _filled_rows(signal: Column) -> range:
    """A channel may begin late or end early, which leaves empty cells at its ends."""
    filled = np.flatnonzero(~np.isnan(signal.values))
    return range(filled[0], filled[-1] + 1) if filled.size else range(1)


def _rounded(found: Timing) -> Timing:
    """Without the round-off of a product or of a cancelling sum."""
    t0 = found.t0 if abs(found.t0) > 1e-9 * found.dt else 0.0
    return Timing(float(f"{t0:.15g}"), float(f"{found.dt:.15g}"))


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
        sound = np.abs(values) < LARGEST
        if not sound.all():
            row = int(np.argmin(sound))
            cause = "missing" if np.isnan(values[row]) else "not a finite number"
            raise ValueError(
                f"the {what} at {self.where(row)} is {cause}; correct it, or record "
                "again if the signal was out of range."
            )
        if values.size < 2:
            raise ValueError(f"{self.where(0)} is its only sample; export more.")
        return values

    def timed(self, values: Array) -> Timing:
        axis = self.signal.axis
        if axis is None:
            return self._from_settings()
        stamps = self.complete(axis, "time")
        timing.refuse_peak_detection(stamps, values, self.where)
        # A unit from the caller makes times of the numbers, unless a setting takes it.
        if axis.role == "counter" and (self.second is None or self._stated("dt")):
            return self._from_sample_numbers(stamps)
        return self._from_stamps(axis, stamps)

    def _from_settings(self) -> Timing:
        if (row := self.sheet.interrupted_at) is not None:
            raise ValueError(
                f"a sample may be missing before {self.sheet.where(row)}, or a second "
                "record begins there; mend the line above it, or split the file."
            )
        dt = self._interval(stride=1)
        start = self._start()
        if start is None:
            start = self._start_before_trigger(dt)
        return Timing(start + self.rows.start * dt, dt)

    def _from_sample_numbers(self, numbers: Array) -> Timing:
        first, stride = timing.even_grid(numbers, self.where, [])
        dt = self._interval(stride)
        per_number = dt / stride
        start = self._start()
        if start is not None:
            return Timing(start + first * per_number, dt)
        if first < 0:  # the numbers count from the trigger already
            return Timing(first * per_number, dt)
        if first == self.rows.start + 1:  # from 1, as MATLAB and spreadsheets count
            first -= 1
        return Timing(self._start_before_trigger(per_number) + first * per_number, dt)

    def _from_stamps(self, axis: Column, stamps: Array) -> Timing:
        if self.second:
            axis.refuse_second_unit("time_unit")
        scale = self.second or axis.scale("s")
        if scale is None and (written := _written_unit(axis)):
            if labels.means_counter(written):
                return self._from_sample_numbers(stamps)
            raise ValueError(
                f"the times above {self.where(0)} are said to be in {written!r}, "
                f"which is no known unit; {_NAME_THE_UNIT}"
            )
        scale = scale or axis.stated_scale("s")
        known = self._known_intervals()
        hints = [interval / (scale or 1) for interval in known]
        start, step = timing.even_grid(stamps, self.where, hints)
        if scale is None:
            if step == 1:
                return self._from_sample_numbers(stamps)
            scale = self._unit_of_bare_stamps(axis, step, known)
        return Timing(start * scale, self._agreed(step * scale))

    def _known_intervals(self) -> list[float]:
        if self.dt:
            return [self.dt]
        stated = self.signal.settings + self.sheet.settings
        return [x.value for x in stated if x.kind == "dt" and _is_in_seconds(x)]

    def _unit_of_bare_stamps(
        self, axis: Column, step: float, known: list[float]
    ) -> float:
        """Seconds, unless a known interval shows a smaller unit."""
        scale = 1.0
        if known:
            fitting = (unit for unit in _SMALLER_UNITS if _same(step * unit, known[0]))
            scale = next(fitting, 1.0)
        elif doubt := self.sheet.doubt(axis, "s"):
            raise ValueError(f"{doubt}; {_NAME_THE_UNIT}")
        is_confirmed = self.dt or (known and _same(step * scale, known[0]))
        if step * scale >= _TOO_SLOW and not is_confirmed:
            raise _too_slow(self.where(0), step * scale)
        self.sheet.assumed.insert(0, f"times in {si(scale, 's').split()[1]}")
        return scale

    def _stated(self, kind: str) -> Setting | None:
        """The setting of this kind that the file's lines agree on.

        One without a unit is in the caller's unit, or else in that of its axis.
        """
        found = [x for x in self.signal.settings if x.kind == kind]
        found = found or [x for x in self.sheet.settings if x.kind == kind]
        if not found:
            return None
        one = found[0]
        for other in found:
            if not _same(other.value, one.value):
                raise ValueError(
                    f"{one.source} gives {kind} = {one.value:g}, but {other.source} "
                    f"gives {kind} = {other.value:g}; remove the wrong one."
                )
        axis_unit = self.signal.units.get("s", "") if one.of_axis else ""
        scale = self.second or units.size(axis_unit, "s")
        if scale and not one.has_unit:
            return replace(one, value=one.value * scale, has_unit=True)
        return one

    def _start(self) -> float | None:
        stated = self._stated("t0") or self._stated("start")
        if stated is None:
            return None
        if not _is_in_seconds(stated):
            raise ValueError(
                f"the start in {stated.source} has no unit, and as seconds it would be "
                f"{si(stated.value, 's')} from the trigger; {_NAME_THE_UNIT}"
            )
        return stated.value

    def _start_before_trigger(self, per_sample: float) -> float:
        """The start of a file that states none: minus its pre-trigger, or else 0."""
        before = self._stated("pretrigger samples")
        lead = self._stated("pretrigger")
        has_delay_too = self.sheet.mention(f"({_DELAY}){_NOT_ZERO}")
        if before and not has_delay_too:
            return -before.value * per_sample
        if lead and not has_delay_too:
            return -lead.value
        self.sheet.assumed.append(_FROM_ZERO)
        return 0.0

    def _interval(self, stride: float) -> float:
        """The interval of a file without times: from its settings, or the caller's."""
        self._refuse_several_records()
        settings = self.signal.settings + self.sheet.settings
        if self.second and all(x.has_unit for x in settings):
            raise ValueError("no time column was found; leave time_unit out.")
        stated = self._stated("dt")
        if stated:
            if not self.dt and not _is_in_seconds(stated):
                raise _too_slow(stated.source, stated.value)
            return self._agreed(stated.value * stride)
        if self.dt:
            return self.dt
        keyword = "time_unit" if self.signal.axis else "time_column"
        raise ValueError(
            f"{self.where(0)} has no time, and the file states no sampling interval; "
            f"pass dt in seconds, or {keyword}."
        )

    def _refuse_several_records(self) -> None:
        n_rows = self.signal.values.size
        stated = self.sheet.mention(_LENGTH)
        if stated and 1 < int(stated[1]) < n_rows and n_rows % int(stated[1]) == 0:
            raise ValueError(
                f"{n_rows} rows under {brief(stated.string)} are several records; "
                "split the file, or correct that number."
            )

    def _agreed(self, found: float) -> float:
        if self.dt is not None and not _same(found, self.dt):
            raise ValueError(
                f"dt = {si(self.dt, 's', 6)} contradicts the file, whose samples are "
                f"{si(found, 's', 6)} apart; leave dt out. If the file is wrong, call "
                "pa.Trace(trace.values, dt, t0) afterwards."
            )
        return found


def _written_unit(axis: Column) -> str:
    """What stands in the place of a unit in a column's labels, or ''."""
    written = [units.split(label).unit for label in axis.labels]
    written += filter(labels.squeezed, axis.labels[1:])
    return next(filter(None, written), "")


def _is_in_seconds(setting: Setting) -> bool:
    """Whether a setting has a unit, or a size that is believable in seconds."""
    limit = _TOO_SLOW if setting.kind == "dt" else _TOO_FAR
    return setting.has_unit or abs(setting.value) < limit


def _same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_SAME)


def _too_slow(source: str, step: float) -> ValueError:
    return ValueError(
        f"the time in {source} has no unit, and as seconds the samples would be "
        f"{si(step, 's')} apart; {_NAME_THE_UNIT}"
    )
