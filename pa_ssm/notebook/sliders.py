"""Figures with controls: a slider over stored frames, and a panel that computes.

A slider's frames are drawn at once and stored as plain HTML. It needs no kernel and no
network, so it works on a page, in JupyterLab and in a notebook that is reopened. A
viewer that shows no HTML, such as a LaTeX build, gets the frame at its start.

A panel's ipywidgets need a running kernel. So each of its parts has a stored form as
well, which is all that a notebook holds when a program has run it.
"""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from html import escape
from typing import TYPE_CHECKING, TypeVar

from matplotlib.figure import Figure

from ..core import checks
from ..progress import in_live_notebook
from .frames import Layouts, png

if TYPE_CHECKING:
    from ipywidgets import ValueWidget  # type: ignore[import-untyped]

Value = TypeVar("Value")

_SHOW = (
    "const box = this.closest('.pa-slider'), frames = box.querySelectorAll('img');"
    "frames.forEach((frame, k) => frame.style.display = k == this.value ? '' : 'none');"
    "const text = frames[this.value].dataset.text;"
    "box.querySelector('output').textContent = text;"
    "this.setAttribute('aria-valuetext', text);"
    # A reader who takes hold of the slider pauses the film.
    "const button = box.querySelector('button');"
    "if (event.isTrusted && button?.timer) button.click();"
)
_PLAY = (
    "const range = this.closest('.pa-slider').querySelector('input');"
    "const step = () => {"
    "if (!this.isConnected) return this.click();"
    "range.value = (+range.value + 1) % (+range.max + 1);"
    "range.dispatchEvent(new Event('input'));"
    "};"
    "this.timer = this.timer ? clearInterval(this.timer) : setInterval(step, 200);"
    "this.textContent = this.timer ? 'Pause' : 'Play';"
)
# JupyterLab would take the arrow keys and Enter for its shortcuts. It keeps Ctrl+S.
_OWN_KEYS = 'onkeydown="event.ctrlKey || event.metaKey || event.stopPropagation()"'
_BUTTON = (
    f'<button type="button" {_OWN_KEYS} style="min-width:4.5em" '
    f'onclick="{escape(_PLAY)}">Play</button> '
)
# JupyterLab strips the handlers from a notebook that it does not trust. A handler
# removes the note, so it shows exactly when the slider cannot move.
_NOTE = "To move the slider, run this cell or use the command Trust Notebook."
_REMOVE_NOTE = "this.closest('.pa-slider').querySelector('p')?.remove()"
_GO_LIVE = "*For live controls, run this chapter in JupyterLab (`make lab`).*"


def slider(
    draw: Callable[[Value], Figure],
    values: Iterable[Value],
    *,
    label: str,
    alt: str,
    text: str = "{}",
    start: int = 0,
    play: bool = False,
) -> None:
    """Show ``draw(value)`` under a slider that runs through ``values``.

    Parameters
    ----------
    draw : callable
        Makes and returns a new figure for one value. Fix its axis limits, so that
        only the data move; the frames are then drawn faster, too.
    values : iterable
        The slider's positions. Each adds about 15 kB to the page.
    label : str
        What the slider sets.
    alt : str
        What the figure shows, for readers who cannot see it.
    text : str
        Format of a value beside the slider, such as ``"{:.0f} ps"``.
    start : int
        Index of the value that is shown first.
    play : bool
        Whether a button plays and pauses the frames, at five a second.
    """
    from IPython.display import display

    values = list(values)
    if checks.count("start", start, least=0) >= len(values):
        raise ValueError(
            f"start = {start}, but there are {len(values)} values; pass the index of "
            "one of them."
        )
    texts = [escape(text.format(value)) for value in values]
    label = escape(label)
    alt = escape(alt)
    layouts: Layouts = {}
    frames = [png(draw(value), layouts) for value in values]
    images = "".join(
        f'<img alt="{alt} ({label}: {texts[k]})" data-text="{texts[k]}" '
        f'onload="{_REMOVE_NOTE}" style="{"" if k == start else "display:none"}" '
        f'src="data:image/png;base64,{frame}">\n'
        for k, frame in enumerate(frames)
    )
    button = _BUTTON if play else ""
    page = (
        '<div class="pa-slider tex2jax_ignore mathjax_ignore">\n'
        f'{button}<label>{label} <input type="range" {_OWN_KEYS} '
        f'min="0" max="{len(values) - 1}" '
        f'value="{start}" aria-valuetext="{texts[start]}" autocomplete="off" '
        'style="width:16em;max-width:50vw;vertical-align:middle" '
        f'oninput="{escape(_SHOW)}"></label> <output>{texts[start]}</output>\n'
        f"<p>{_NOTE}</p><div>{images}</div></div>"
    )
    display({"text/html": page, "image/png": frames[start]}, raw=True)


def animation(
    draw: Callable[[Value], Figure],
    values: Iterable[Value],
    *,
    label: str,
    alt: str,
    text: str = "{}",
    start: int = 0,
) -> None:
    """A `slider` with ``play=True``.

    It waits at the frame ``start``, which is also the one that is printed.
    """
    slider(draw, values, label=label, alt=alt, text=text, start=start, play=True)


def panel(draw: Callable[..., Figure], /, **controls: ValueWidget) -> None:
    """Show ``draw(**values)`` under its controls, and redraw it when one changes.

    A page, a PDF and a stored notebook show the result for the first values.

    Parameters
    ----------
    draw : callable
        Makes and returns a new figure. What it prints stands above the figure, where
        nbval guards it. If a later setting makes it raise an error, the error's
        sentence takes the figure's place.
    **controls : ipywidgets.ValueWidget
        A control for each argument of ``draw``, such as an ``ipywidgets.FloatSlider``.
    """
    from IPython.display import display
    from ipywidgets import HTML, VBox

    numbers = HTML()
    picture = HTML()

    def compute() -> tuple[str, str]:
        with redirect_stdout(io.StringIO()) as printed:
            figure = draw(**{name: c.value for name, c in controls.items()})
        text = printed.getvalue().strip()
        image = png(figure, {})
        numbers.value = escape(text).replace("\n", "<br>")
        source = f"data:image/png;base64,{image}"
        picture.value = f'<img alt="{escape(text)}" src="{source}">'
        return text, image

    def redraw(change: object) -> None:
        try:
            compute()
        except Exception as error:  # which JupyterLab would show only in its log
            numbers.value = escape(str(error))
            picture.value = ""

    text, image = compute()
    for control in controls.values():
        control.style.description_width = "12em"
        control.layout.width = "min(34em,98%)"
        control.observe(redraw, "value")
    for widget, stored in [
        (VBox(list(controls.values())), {"text/markdown": _GO_LIVE}),
        (numbers, {"text/plain": text}),
        (picture, {"image/png": image}),
    ]:
        live = widget._repr_mimebundle_() if in_live_notebook() else {}
        display(live | stored, raw=True)
