"""The form of the working notebook, and the files that its results go to."""

from __future__ import annotations

import hashlib
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import tabular
from ..core.checks import Array
from ..estimation.digitizer import recorded
from ..estimation.noise import from_quiet_part

if TYPE_CHECKING:
    from IPython.core.interactiveshell import ExecutionResult

_SEAL = "sha256 of the lines above: "
_SHORTEST_SILENCE = 100  # samples; from fewer, the gated record teaches more


class Stop(ValueError):
    """A reason not to go on. A notebook shows only its sentences."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]


class Form:
    """Some variables of a notebook, and the numbered cells that depend on them.

    A notebook keeps old values after an error, so a later cell could mix the results of
    two forms. A cell that begins with `step` refuses to.
    """

    def __init__(self, variables: Mapping[str, Any], names: Sequence[str]) -> None:
        self._variables = variables
        self._names = names
        self._text = ""  # the form on which the steps have run
        self._done = 0
        self._in_step = False
        self._broken = False
        if "get_ipython" in variables:  # elsewhere, an error ends the program
            shell = variables["get_ipython"]()
            shell.events.register("post_run_cell", self._after_cell)

    def __str__(self) -> str:
        with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
            return "\n".join(f"{n} = {self._variables[n]!r}" for n in self._names)

    def step(self, number: int) -> None:
        """Stop, unless all earlier steps have run on the form as it now stands."""
        if self._broken or not all(name in self._variables for name in self._names):
            raise Stop("The form has not run to its end. Mend it, and run all.")
        if str(self) != self._text:
            self._text = str(self)
            self._done = 0
        if number > self._done + 1:
            raise Stop(
                f"Step {self._done + 1} has not finished with the form as it now "
                "stands. Mend any error above, and run all."
            )
        self._done = number
        self._in_step = True

    def _after_cell(self, result: ExecutionResult | None) -> None:
        if result is None or result.info is None:
            return
        if self._in_step and not result.success:
            self._done -= 1
        self._in_step = False
        if self._is_the_form(result.info.raw_cell or ""):
            self._broken = not result.success
            self._done = 0

    def _is_the_form(self, source: str) -> bool:
        """Whether a cell assigns most of the names. It may have a syntax error."""
        left_sides = " ".join(re.findall(r"^([\w, ]+)=", source, re.MULTILINE))
        assigned = set(re.findall(r"\w+", left_sides))
        return 2 * len(assigned.intersection(self._names)) > len(self._names)


def if_noise(samples: Array) -> Array | None:
    """The samples, if a fit can learn the noise's colour from them."""
    if samples.size < _SHORTEST_SILENCE:
        return None
    measured = samples[recorded(samples[None])]
    return None if from_quiet_part(measured) is None else samples


def free_stem(folder: Path, name: str, origin: str) -> str:
    """The first of name, name-2 and so on that no other record's results go by.

    ``origin`` identifies a record, and is how the note beside its results begins.
    """

    def is_free(stem: str) -> bool:
        note = folder / f"{stem}-source.txt"
        if note.exists():
            return note.read_text("utf-8", "replace").startswith(origin)
        # The notebook's own example goes by this name, whether it has run or not.
        return stem != "example" and not (folder / f"{stem}-layers.csv").exists()

    stems = (f"{name}-{k}" if k > 1 else name for k in count(1))
    return next(filter(is_free, stems))


def save_results(
    folder: Path,
    stem: str,
    origin: str,
    note: str,
    tables: Mapping[str, Callable[[Path], None] | None],
) -> None:
    """Write each table with its function, then the note, and print the files' names.

    An earlier run's table that now has no function is set aside under a new name.
    """
    path_of_note = folder / f"{stem}-source.txt"
    # If a table fails, the earlier note must not vouch for a mixture of two runs.
    _write_note(path_of_note, f"{origin}\nThis run did not write all its files.\n")
    for name, save in tables.items():
        path = folder / f"{stem}-{name}.csv"
        if save is not None:
            save(path)
            print(path.as_posix())
        elif path.exists():
            path.rename(_copy_of(path))
    _write_note(path_of_note, f"{origin}\n{note}\n")
    print(path_of_note.as_posix())


def _write_note(path: Path, text: str) -> None:
    """Replace a note, but keep a copy if somebody has edited it."""
    kept = None
    if path.exists():
        old = path.read_text("utf-8", "replace")
        if old != _sealed(old.rpartition(_SEAL)[0]):
            kept = _copy_of(path)
    tabular.write_whole(path, _sealed(text).encode(), kept)


def _sealed(text: str) -> str:
    return f"{text}{_SEAL}{hashlib.sha256(text.encode()).hexdigest()}\n"


def _copy_of(path: Path) -> Path:
    copy = tabular.name_for_copy(path)
    print(f"The earlier {path.name} is kept as {copy.name}.")
    return copy
