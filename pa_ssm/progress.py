"""A progress bar for long jobs, shown only when a person is there to see it."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterable, Sized
from typing import TYPE_CHECKING, NoReturn, TypeVar, overload

if TYPE_CHECKING:
    from IPython.display import DisplayHandle
    from tqdm import tqdm

Step = TypeVar("Step")

_DELAY = 2.0  # s; a shorter job shows nothing
_WITH_TIME_LEFT = "{l_bar}{bar}| {n_fmt}/{total_fmt}, {remaining} left"


@overload
def progress(
    steps: Iterable[Step], desc: str, total: int | None = None
) -> tqdm[Step]: ...
@overload
def progress(steps: None, desc: str, total: int | None = None) -> tqdm[NoReturn]: ...
def progress(
    steps: Iterable[Step] | None, desc: str, total: int | None = None
) -> tqdm[Step] | tqdm[NoReturn]:
    """A tqdm bar. Iterate over it, or enter it with ``with`` and call ``update()``.

    It shows the time that is left, for which it needs ``len(steps)`` or ``total``.

    It draws in a terminal and in a live notebook, and removes itself at the end. It is
    silent in a pipe, and in a notebook that a program runs.
    """
    from tqdm import tqdm

    if total is None and isinstance(steps, Sized):
        total = len(steps)
    live = in_live_notebook()
    terminal = sys.stderr is not None and sys.stderr.isatty()
    return tqdm(
        steps,
        desc=desc,
        total=total,
        leave=False,
        file=_OutputLine() if live else sys.stderr,
        position=0 if live else None,
        delay=_DELAY,
        disable=not (live or terminal),
        bar_format=_WITH_TIME_LEFT if total else None,
    )


class _OutputLine(io.StringIO):
    """A file whose last line shows in a cell's output, as plain text.

    A widget in its place would read "model not found" in a reopened notebook.
    """

    encoding = "utf-8"  # or tqdm draws its bar with #
    _handle: DisplayHandle | None = None

    def write(self, text: str) -> int:
        from IPython.display import display

        line = {"text/plain": text.strip()} if text.strip() else {}
        if self._handle:
            self._handle.update(line, raw=True)
        elif line:
            self._handle = display(line, raw=True, display_id=True)
        return len(text)


def in_live_notebook() -> bool:
    """Front ends offer to answer input(); nbclient and nbval do not."""
    ipython = sys.modules.get("IPython")
    if ipython is None:
        return False
    kernel = getattr(ipython.get_ipython(), "kernel", None)  # a terminal has none
    if kernel is None:
        return False
    request = kernel.get_parent().get("content", {})
    return bool(request.get("allow_stdin"))
