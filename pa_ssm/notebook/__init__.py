"""What a chapter imports besides the package itself."""

# ruff: noqa: F401
import warnings
from typing import TextIO

import matplotlib.pyplot as plt

from ..core.messages import ReliabilityWarning
from ..plotting.style import COLORS, LABELS, STYLE, legend_above
from .claims import answer_key, check, feedback, in_range
from .sliders import animation, panel, slider
from .tables import Table

_show_other_warning = warnings.showwarning


def setup() -> None:
    """Use the book's figure style, and print the package's warnings as plain text."""
    # The first figure loads the notebook's backend, which sets a style of its own.
    plt.close(plt.figure())
    plt.rcParams.update(STYLE)
    warnings.simplefilter("always", ReliabilityWarning)
    warnings.showwarning = _show_warning


def _show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: TextIO | None = None,
    line: str | None = None,
) -> None:
    if issubclass(category, ReliabilityWarning):
        print(f"Warning: {message}")
    else:
        _show_other_warning(message, category, filename, lineno, file, line)
