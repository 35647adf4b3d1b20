"""The members of the core's classes that lead to a higher tier.

They are attached here, so that the core imports nothing above it. Each loads its tier
when it is first looked up, and ``help`` then shows the function behind it.
"""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from .core import Medium, Model
from .core.analysis import Report

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Door:
    """A static method that is the function of the same name in another module."""

    def __init__(self, owner: type, name: str, module: str) -> None:
        self.module = module
        self.name = name
        setattr(owner, name, self)

    def __get__(
        self, instance: object, owner: type | None = None
    ) -> Callable[..., object]:
        return getattr(import_module(self.module, __package__), self.name)


def plot(self: Report, ax: Axes | None = None) -> Axes:
    """Draw the eigenvalues of A and the unit circle, and return the axes."""
    from .plotting.results import plot_eigenvalues

    return plot_eigenvalues(self.eigenvalues, self.unstable_modes, ax)


Report.plot = plot
_Door(Model, "for_measurement", ".lab.measurement")
_Door(Model, "from_response", ".lab.response_model")
_Door(Medium, "power_law", ".lab.power_law")
