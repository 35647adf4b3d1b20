"""Figures as small pictures, for the frames of a slider and for a panel."""

import base64
import io

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

from ..core import messages

#: The positions of a figure's axes, for each kind of margins that was laid out.
Layouts = dict[str, list[Bbox]]

_COLOURS = 128  # in a picture's palette, which keeps a page of many frames small


def png(figure: Figure, layouts: Layouts) -> str:
    """The figure as a small PNG in base 64.

    Laying a figure out costs as much as drawing it, so frames with the same
    margins share one layout.
    """
    if not isinstance(figure, Figure):
        raise ValueError(f"draw returned {messages.brief(figure)}; return the figure.")
    margins = _margins(figure)
    if margins in layouts:
        with plt.rc_context({"figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)  # which falls back on that setting
        for ax, position in zip(figure.axes, layouts[margins], strict=True):
            ax.set_position(position)
    raw = io.BytesIO()
    figure.savefig(raw, format="png", pil_kwargs={"compress_level": 0})
    if not (figure.subfigs or figure.texts):  # which the layout moves as well
        layouts[margins] = [ax.get_position(original=True) for ax in figure.axes]
    plt.close(figure)
    picture = Image.open(raw).convert("RGB")
    small = io.BytesIO()
    picture.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE).save(small, "png")
    return base64.b64encode(small.getvalue()).decode()


def _margins(figure: Figure) -> str:
    """What decides how much room the axes of a figure need around them."""
    parts: list[object] = [figure.get_size_inches(), len(figure.texts)]
    legends = list(figure.legends)
    for ax in figure.axes:
        titles = [ax.get_title("left"), ax.get_title(), ax.get_title("right")]
        parts += [ax.get_xlim(), ax.get_ylim(), ax.get_xlabel(), ax.get_ylabel()]
        parts += [len(title.splitlines()) for title in titles]
        if legend := ax.get_legend():
            legends.append(legend)
    for legend in legends:
        parts.append([len(entry.get_text()) for entry in legend.get_texts()])
    return repr(parts)
