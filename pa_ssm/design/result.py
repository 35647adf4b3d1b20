"""What `design_excitation` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from .. import tabular
from ..core import messages
from ..core.checks import Array, Flags
from .limits import Limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """The best modulation that `design_excitation` found, and where each start ended.

    Attributes
    ----------
    signal : ndarray, shape (length,)
        The modulation i.
    cost : float
        Its `design_cost`, which is J over the noise variance.
    signals : ndarray, shape (starts, length)
        The result of every start, in order. Each meets the constraints.
    costs : ndarray, shape (starts,)
        Their costs; infinite for a signal that leaves H short of full rank.
    converged : ndarray of bool, shape (starts,)
        Whether the solver stopped because no step lowered the cost.
    cells_per_layer : int
        The cells that counted as one unknown in the cost.
    """

    signal: Array
    cost: float
    signals: Array
    costs: Array
    converged: Flags
    _limits: Limits = field(repr=False)
    cells_per_layer: int = 1

    def __repr__(self) -> str:
        starts = f"best of {self.costs.size} starts"
        if self.cells_per_layer > 1:
            starts += f", on layers of {self.cells_per_layer} cells"
        return f"Design(cost={self.cost:.4g}, {starts}, for {self._limits})"

    def plot(self, ax: Axes | None = None, kind: str = "signal") -> Axes:
        """Draw the ``"signal"``, its ``"spectrum"`` or the ``"starts"`` by cost."""
        from ..plotting.design import plot_signal, plot_spectrum, plot_starts

        kinds = ["signal", "spectrum", "starts"]
        limits = self._limits
        if not isinstance(kind, str) or kind not in kinds:
            raise ValueError(f"kind = {messages.brief(kind)}; pass one of {kinds}.")
        if kind == "signal":
            return plot_signal(self.signal, limits.dt, ax)
        if kind == "starts":
            return plot_starts(self.costs / self.cost, self.converged, ax)
        bins, allowed = limits.bins
        return plot_spectrum(
            self.signal,
            limits.dt,
            bins=bins,
            allowed=allowed,
            bandwidth=limits.bandwidth,
            stopband_level=limits.stopband_level,
            ax=ax,
        )

    def save(
        self, path: tabular.FileName, *, header: bool = True, overwrite: bool = False
    ) -> None:
        """Write the signal as a waveform for an arbitrary waveform generator.

        Parameters
        ----------
        path : str or path
            The CSV file, with a line for each sample: the time in s, and i.
        header : bool
            False leaves out the line of labels and the times. A generator that reads
            such a bare column needs its sample rate set to 1 / dt by hand.
        overwrite : bool
            As for `Reconstruction.save`. A bare column cannot be told from other data,
            so it is kept too.
        """
        rows = [np.format_float_positional(x, trim="-") for x in self.signal]
        if header:
            dt = self._limits.dt
            timed = (f"{k * dt:.12g},{row}" for k, row in enumerate(rows))
            rows = ["time (s),modulation", *timed]
        tabular.save(path, rows, overwrite)
