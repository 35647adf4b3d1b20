"""What every kind of file is turned into: labelled columns, and notes on them."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from ...core.checks import Array
from ...core.messages import brief
from .labels import Setting, possible_unit, remarked_unit, size, split

#: No measurement is so large. Instruments write 9.9e37 for a sample out of range.
LARGEST = 1e24

#: Names a row as the user would find it, such as "line 17 ('3e-9,0.2')".
Where = Callable[[int], str]


@dataclass(eq=False)
class Column:
    """One column of numbers. NaN marks an empty cell, and inf an unreadable one."""

    values: Array
    #: Its cells in the header: the name first, then the unit if that stands apart.
    labels: list[str] = field(default_factory=list)
    #: Words further up in the same column, such as "CH2", which also select it.
    aliases: list[str] = field(default_factory=list)
    #: Units given away from the header, under "s" for times and "V" for signals.
    units: dict[str, str] = field(default_factory=dict)
    #: Settings that the file gives for this column alone.
    settings: list[Setting] = field(default_factory=list)
    #: Whether each cell had its own unit, which has been applied.
    converted: bool = False
    #: "time", "counter", "signal" or "tag", and the column that times a signal.
    role: str = "signal"
    axis: Column | None = None

    @property
    def name(self) -> str:
        return self.labels[0] if self.labels else ""

    @property
    def title(self) -> str:
        """What a trace is called: the name without its unit, or else an alias."""
        return split(self.name)[0] or "".join(self.aliases[:1]) or self.name

    def scale(self, base: str) -> float | None:
        """The size of the unit in its labels, if that is a multiple of ``base``."""
        sizes = (size(split(label)[1], base) for label in reversed(self.labels))
        return next(filter(None, sizes), None)

    def stated_scale(self, base: str) -> float | None:
        """The same, or else the size of the unit that the file's settings give."""
        return self.scale(base) or size(self.units.get(base, ""), base)

    def overruled(self, scale: float, keyword: str) -> float:
        """The size of a unit that the caller names, if it can still be applied."""
        if self.converted:
            raise ValueError(f"each cell has its own unit; leave {keyword} out.")
        return scale


@dataclass
class Sheet:
    """The columns of a file, all of one length."""

    columns: list[Column]
    where: Where
    settings: list[Setting] = field(default_factory=list)
    #: The lines around the table, or a file's single numbers as "name = value".
    notes: list[str] = field(default_factory=list)
    #: What was guessed about the layout, in the words of `Trace.assumed`.
    assumed: list[str] = field(default_factory=list)
    #: The first row that comes after a line which was skipped.
    interrupted_at: int | None = None
    #: The first line inside the table that begins as a line above it does.
    second_header: str = ""

    def mention(self, pattern: str) -> re.Match[str] | None:
        """The first note that holds this pattern, in either case."""
        found = (re.search(pattern, note, re.IGNORECASE) for note in self.notes)
        return next(filter(None, found), None)

    def doubt(self, column: Column, base: str) -> str:
        """Why a column with no known unit might be in one other than ``base``."""
        apart = [*column.labels[1:], column.units.get(base, "")]
        found = [(column.name, possible_unit(column.name, base))]
        found += [(x, possible_unit(f"({x.strip('()[]')})", base)) for x in apart]
        for note in self.notes:  # a remark, unless it is the header of some column
            own = (label in note for x in self.columns for label in x.labels)
            if (part := remarked_unit(note, base)) and not any(own):
                found.append((note, part))
        why = (f"In {brief(x)}, {part!r} may be a unit" for x, part in found if part)
        return next(why, "")
