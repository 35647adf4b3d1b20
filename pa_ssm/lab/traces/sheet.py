"""What every kind of file is turned into: labelled columns, and notes on them."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from ...core.checks import Array
from ...core.messages import brief
from . import units
from .settings import Setting

#: Names a row as the user would find it, such as "line 17 ('3e-9,0.2')".
Where = Callable[[int], str]
#: A counter holds sample numbers. A tag, such as a shot's number, is not used.
Role = Literal["time", "counter", "signal", "tag"]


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
    #: Its first cells as a text file spells them.
    spelled: list[str] = field(default_factory=list)
    #: Whether each cell had its own unit, which has been applied.
    converted: bool = False
    role: Role = "signal"
    #: The column that times a signal.
    axis: Column | None = None

    @property
    def name(self) -> str:
        return self.labels[0] if self.labels else ""

    @property
    def title(self) -> str:
        """What a trace is called: the name without its unit, or else an alias."""
        name = units.split(self.name).name
        if name or not self.aliases:
            return name or self.name
        return self.aliases[0]

    def scale(self, base: str) -> float | None:
        """The size of the unit in its labels, if that is a multiple of ``base``."""
        for label in reversed(self.labels):
            if size := units.size(units.split(label).unit, base):
                return size
        return None

    def stated_scale(self, base: str) -> float | None:
        """The same, or else the size of the unit that the file's settings give."""
        return self.scale(base) or units.size(self.units.get(base, ""), base)

    def refuse_second_unit(self, keyword: str) -> None:
        """The caller cannot name a unit once that of the cells has been applied."""
        if self.converted:
            raise ValueError(f"each cell has its own unit; leave {keyword} out.")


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
    #: A sentence on a flaw of the file that would explain a fault in one of its lines.
    flaw: str = ""

    def mention(self, pattern: str) -> re.Match[str] | None:
        """The first note that holds this pattern, in either case."""
        for note in self.notes:
            if match := re.search(pattern, note[: units.LONGEST_NOTE], re.IGNORECASE):
                return match
        return None

    def doubt(self, column: Column, base: str) -> str:
        """Why a column with no known unit might be in one other than ``base``."""
        suspects = {column.name: units.possible_unit(column.name, base)}
        for text in [*column.labels[1:], column.units.get(base, "")]:
            suspects[text] = units.possible_unit(f"({text.strip('()[]')})", base)
        for note in self.notes:
            remarked = units.remarked_in(note, base)
            if remarked and not self._is_heading(note):
                suspects[note] = remarked
        for text, part in suspects.items():
            if part:
                return f"in {brief(text)}, {part!r} may be a unit"
        return ""

    def _is_heading(self, note: str) -> bool:
        return any(label in note for column in self.columns for label in column.labels)
