"""The result of `fit_layers`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import tabular
from ...core import Medium
from ...core.checks import Array
from ...core.messages import si
from ..beam import Beam

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Stack:
    """Layers of constant absorption, as `fit_layers` finds them. It prints as a table.

    Two standard errors to each side hold the 95% interval of the profile likelihood.
    An error is infinite where the data do not bound the value.

    Attributes
    ----------
    edges, edges_std : ndarray, shape (n_layers + 1,)
        The depths of the layers' faces below the lit face, in m.
    mu, mu_std : ndarray, shape (n_layers,)
        Their absorption, in 1/m.
    thickness_std : ndarray, shape (n_layers,)
        The standard error of `thickness`, in m.
    gain, gain_std : float
        Pascals for each unit of y, so that the pressure is ``gain * (y - baseline)``.
        Unless it was unknown, it is 1 with no error.
    baseline : float
        The value of y at zero pressure; 0 unless it was unknown.
    beam : Beam or None
        The model's, at the fitted size if that was unknown.
    blur : float
        The standard deviation of the Gaussian smoothing, in s; 0 unless unknown.
    residual : ndarray
        y minus the fitted trace.
    misfit : float
        The norm of the residual over that of y, so it includes the noise. If the
        baseline is unknown, y counts from the median of its first 30 samples. That
        norm is the same for every fit to one trace, so misfits can be compared.
    flagged : bool
        Whether a `ReliabilityWarning` was about this fit.
    attenuation_scale, attenuation_scale_std : float
        The factor on the loss of the model's medium. Unless it was unknown, it is 1
        with no error. The error is infinite if it exceeds a third of the factor, and
        a sixth of the model's loss.
    medium : Medium
        The model's, with its loss multiplied by that factor.
    optical_thickness_std : ndarray, shape (n_layers,)
        The standard error of `optical_thickness`.
    needless : tuple of int
        The indices of the layers without which the trace is fitted about as well.
    """

    edges: Array
    edges_std: Array
    mu: Array
    mu_std: Array
    thickness_std: Array
    gain: float
    gain_std: float
    baseline: float
    beam: Beam | None
    blur: float
    residual: Array
    misfit: float
    flagged: bool = False
    attenuation_scale: float = 1.0
    attenuation_scale_std: float = 0.0
    medium: Medium | None = None
    optical_thickness_std: Any = np.inf
    needless: tuple[int, ...] = ()

    @property
    def thickness(self) -> Array:
        """Of each layer, in m."""
        return np.diff(self.edges)

    @property
    def optical_thickness(self) -> Array:
        """mu times the thickness. The trace of a thin layer determines only this."""
        return self.mu * self.thickness

    def __repr__(self) -> str:
        header = ["layer", "from (mm)", "to (mm)", "thickness (mm)", "mu (1/cm)"]
        values = self._columns() * np.repeat([1e3, 1e3, 1e3, 1e-2], 2)
        cells = (map(_with_error, row[::2], row[1::2]) for row in values)
        rows = [[str(k + 1), *row] for k, row in enumerate(cells)]
        facts = [f"misfit {self.misfit:.1%}"]
        if self.gain_std:
            unit = 1e3 ** math.floor(math.log10(abs(self.gain)) / 3)
            gain = _with_error(self.gain / unit, self.gain_std / unit)
            facts.append(f"gain {gain} {si(unit, 'Pa').split()[1]} for each unit of y")
        if self.beam is not None:
            facts.append(f"beam radius {si(self.beam.radius, 'm', 2)}")
        if self.blur:
            facts.append(f"blur {self.blur * 1e9:.1f} ns")
        if self.attenuation_scale_std:
            loss = _with_error(self.attenuation_scale, self.attenuation_scale_std)
            facts.append(f"attenuation {loss} times the model's")
        optical, std = self.optical_thickness, self.optical_thickness_std
        for k in np.flatnonzero(3 * std < self.mu_std * self.thickness):
            product = _with_error(optical[k], std[k])
            facts.append(f"layer {k + 1} has mu × thickness {product}")
        facts += [f"layer {k + 1} is not needed" for k in self.needless]
        return f"{tabular.aligned(header, rows)}\n{', '.join(facts)}"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw mu against depth with bars of two standard errors; returns the axes."""
        from ...plotting.results import plot_stack

        return plot_stack(self.edges, self.edges_std, self.mu, self.mu_std, ax)

    def save(self, path: tabular.FileName, *, overwrite: bool = False) -> None:
        """Write a CSV file with a row for each layer, and the units in its header.

        The last two columns repeat ``misfit`` and ``flagged``, as 1 or 0. ``overwrite``
        is as for `Reconstruction.save`.
        """
        units = {"top": "m", "bottom": "m", "thickness": "m", "mu": "1/m"}
        names = [f"{k}{std} ({v})" for k, v in units.items() for std in ("", " std")]
        columns = dict(zip(names, self._columns().T, strict=True))
        columns |= {"misfit": self.misfit, "flagged": self.flagged}
        tabular.save(path, tabular.csv_lines(columns), overwrite)

    def _columns(self) -> Array:
        top = self.edges[:-1], self.edges_std[:-1]
        bottom = self.edges[1:], self.edges_std[1:]
        rest = self.thickness, self.thickness_std, self.mu, self.mu_std
        return np.column_stack([*top, *bottom, *rest])


def _with_error(value: float, std: float) -> str:
    """'22.4 ± 0.3': the error to one digit, or to two if it starts with 1."""
    if not math.isfinite(std):
        return f"{value:.3g} ± inf"
    digits = int(np.clip(-math.floor(math.log10(std / 2 + 1e-30)), 0, 6))
    return f"{value:.{digits}f} ± {std:.{digits}f}"
