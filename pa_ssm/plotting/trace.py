"""A record as the oscilloscope shows it."""

from matplotlib.axes import Axes

from ..core.checks import Array
from .style import axes, unit_for


def plot_trace(
    time: Array,
    values: Array,
    name: str | tuple[str, ...],
    unit: str | tuple[str, ...],
    ax: Axes | None,
) -> Axes:
    """The values of each channel against the oscilloscope's time."""
    ax = axes(ax)
    second, time_unit = unit_for(time, "s")
    if unit == "V":
        divisor, prefixed = unit_for(values, "V")
        quantity = f"voltage ({prefixed})"
    else:
        divisor = 1.0
        units = [unit] if isinstance(unit, str) else dict.fromkeys(unit)
        quantity = f"signal ({', '.join(units)})"
    ax.plot(time / second, values.T / divisor, linewidth=1, label=name)
    ax.set(xlabel=f"time ({time_unit})", ylabel=quantity)
    return ax
