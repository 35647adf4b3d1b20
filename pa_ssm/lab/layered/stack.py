"""The result of `fit_layers`."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ... import tabular
from ...core import Medium
from ...core.checks import Array
from ...core.messages import si
from ..beam import Beam
from .errors import GRADIENT

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DECIMALS = 6  # in the printed table at most, so that round-off shows as 0


@dataclass(frozen=True, eq=False, repr=False)
class Stack:
    """Layers of constant absorption, as `fit_layers` finds them. It prints as a table.

    Two standard errors to each side hold the 95% interval of the profile likelihood.
    The stated errors of the set-up are added to them in quadrature. An error is
    infinite where the data do not bound the value.

    Attributes
    ----------
    edges, edges_std : ndarray, shape (n_layers + 1,)
        The depths of the layers' faces below the lit face, in m. If the sample may go
        on below the region, a last layer that can reach its end has no bottom: the
        errors of the last edge and of the last thickness are infinite.
    mu, mu_std : ndarray, shape (n_layers,)
        Their absorption, in 1/m.
    thickness_std : ndarray, shape (n_layers,)
        The standard error of `thickness`, in m.
    gain, gain_std : float
        Pascals for each unit of y, so that the pressure is ``gain * (y - baseline)``.
        It is 1 with no error, unless it was unknown or the set-up has errors.
    baseline : float
        The value of y at zero pressure; 0 unless it was unknown.
    beam : Beam or None
        The model's, at the fitted size if that was unknown.
    blur : float
        The standard deviation of the Gaussian smoothing, in s; 0 unless unknown.
    residual : ndarray
        y minus the fitted trace, and 0 outside ``samples``.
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
    gradient_shift : ndarray, shape (n_layers,), or None
        If the gain was unknown: how far each mu would be off, in 1/m, if the absorption
        changed by 10% across one of the layers. The light's decay then gives
        mu - mu' / mu, so no residual can reveal this error, and ``mu_std`` omits it.
    samples : slice
        The samples of y that were fitted. Left out are padding, and late samples that
        hold only the sound of absorbers below the region.
    found_signal : bool
        Whether y holds sound from the region: the layers explain more of it than they
        would of noise, or it is quiet until that sound can arrive and loud afterwards.
        A slow swell, for which the fit takes its widest blur, does not count.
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
    optical_thickness_std: Array | float = np.inf
    needless: tuple[int, ...] = ()
    gradient_shift: Array | None = None
    samples: slice = field(default_factory=lambda: slice(None))
    found_signal: bool = True
    _method: str = ""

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
        rows = map(self._row, range(self.mu.size))
        lines = [tabular.aligned(header, rows), ", ".join(self._facts())]
        return "\n".join(lines + self._caveat())

    def describe(self) -> str:
        """A paragraph for a methods section: the set-up, the fit and its errors."""
        sentences = [self._method, f"The fit gave {', '.join(self._facts())}."]
        sentences += self._caveat()
        if self.flagged:
            sentences.append("The package warned that this result may be unreliable.")
        return " ".join(sentences)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw mu against depth with bars of two standard errors; returns the axes."""
        from ...plotting.results import plot_stack

        return plot_stack(self.edges, self.edges_std, self.mu, self.mu_std, ax)

    def save(self, path: tabular.FileName, *, overwrite: bool = False) -> None:
        """Write a CSV file with a row for each layer, and the units in its header.

        Every row then repeats ``misfit``, ``flagged`` as 1 or 0, ``attenuation_scale``
        and its error. ``overwrite`` is as for `Reconstruction.save`.
        """
        columns: dict[str, Array | float] = {
            "top (m)": self.edges[:-1],
            "top std (m)": self.edges_std[:-1],
            "bottom (m)": self.edges[1:],
            "bottom std (m)": self.edges_std[1:],
            "thickness (m)": self.thickness,
            "thickness std (m)": self.thickness_std,
            "mu (1/m)": self.mu,
            "mu std (1/m)": self.mu_std,
            "misfit": self.misfit,
            "flagged": self.flagged,
            "attenuation scale": self.attenuation_scale,
            "attenuation scale std": self.attenuation_scale_std,
        }
        tabular.save(path, tabular.csv_lines(columns), overwrite)

    def _row(self, k: int) -> list[str]:
        mm = 1e3
        return [
            str(k + 1),
            _with_error(mm * self.edges[k], mm * self.edges_std[k]),
            _with_error(mm * self.edges[k + 1], mm * self.edges_std[k + 1]),
            _with_error(mm * self.thickness[k], mm * self.thickness_std[k]),
            _with_error(self.mu[k] / 100, self.mu_std[k] / 100),
        ]

    def _facts(self) -> list[str]:
        """All that was fitted besides the layers."""
        facts = [f"misfit {self.misfit:.1%}"]
        if self.gain_std and self.gradient_shift is None:
            gain = _with_error(self.gain, self.gain_std)
            facts.append(f"gain {gain} times the stated one")
        elif self.gain_std:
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
        std = np.broadcast_to(self.optical_thickness_std, self.mu.shape)
        for k in np.flatnonzero(3 * std < self.mu_std * self.thickness):
            product = _with_error(self.optical_thickness[k], std[k])
            facts.append(f"layer {k + 1} has mu × thickness {product}")
        return facts + [f"layer {k + 1} is not needed" for k in self.needless]

    def _caveat(self) -> list[str]:
        """One sentence on what a fit with no gain assumes, in lines that fit a page."""
        known = np.flatnonzero(np.isfinite(self.mu_std))
        if self.gradient_shift is None or not known.size:
            return []
        claim = (
            f"With no gain, a gradient of {GRADIENT:.0%} across a layer would move mu"
        )
        shifts = [float(f"{shift / 100:.2g}") for shift in self.gradient_shift]
        if self.mu.size == 1:
            return [f"{claim} by {shifts[0]:g} /cm."]
        in_layers = ", ".join(f"{shifts[k]:g} /cm in layer {k + 1}" for k in known)
        return [claim, f"by {in_layers}."]


def _with_error(value: float, std: float) -> str:
    """'22.4 ± 0.3': the error to one digit, or to two if it starts with 1."""
    if not math.isfinite(std):
        return f"{round(value, _DECIMALS):z.3g} ± inf"
    digits = int(np.clip(-math.floor(math.log10(std / 2 + 1e-30)), 0, _DECIMALS))
    return f"{value:.{digits}f} ± {std:.{digits}f}"
