"""The result of a reconstruction, and how far it can be trusted."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from .. import tabular
from ..core import checks, memory, messages
from ..core.checks import Array, Seed
from ..core.messages import si
from ..numerics.reduction import svd
from ..progress import progress
from .bounds import optical_thickness
from .estimators import ESTIMATORS
from .uncertainty import Uncertainty

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_NOISE = (
    "The record has no more samples than cells, so the residual does not show the "
    "noise; pass noise_std to reconstruct."
)


@dataclass(frozen=True, eq=False, repr=False)
class Reconstruction:
    """An absorption profile estimated from a trace, or one for each of a batch.

    For a batch, every number below becomes an array with the batch's shape, and every
    array but ``depth`` gains its leading axes.

    Attributes
    ----------
    mu : ndarray
        Absorption, in 1/m. It is NaN from the depth, if any, at which d has used up
        clearly more light than there is; a warning then gives that depth. With a
        measurement model, mu and d are 0 in the cells that the record does not cover.
    d : ndarray
        Absorption weighted by the light that is left, in 1/m.
    depth : ndarray
        Where each cell sits below the surface, in m.
    residual : ndarray
        The trace minus the trace of the estimate, in Pa.
    resolution : ndarray
        The thinnest feature that is resolved at each depth, in m: the thickness over
        which the fit spends one degree of freedom. It lies between one cell and the
        whole depth, and leaves out what d >= 0 adds. For "layers" it is that of
        Tikhonov's method.
    method : str
        The estimator.
    rule : str or None
        What chose the parameter, or None if there is none or the caller set it.
    parameter : float, int or None
        omega, or the number of singular values that TSVD keeps; see `reconstruct`.
        Where priors are averaged, it is that of the prior with the largest weight.
    noise_std : float
        sigma_w, in Pa, as given or as estimated from the residual.
    correlation_length : float or None
        The length of that prior of "smooth", in m. With edges, it holds between them.
    flagged : bool
        Whether a `ReliabilityWarning` was about this trace.
    """

    mu: Array
    d: Array
    depth: Array
    residual: Array
    resolution: Array
    method: str
    rule: str | None
    parameter: Any
    noise_std: Any
    correlation_length: Any
    _uncertainty: Uncertainty = field(repr=False)
    flagged: Any = False

    def __repr__(self) -> str:
        how = f"method={self.method!r}, rule={self.rule!r}, {self.depth.size} cells"
        if self.d.ndim > 1:
            return f"Reconstruction({how}, batch of shape {self.d.shape[:-1]})"
        return f"Reconstruction({how}, noise_std={si(self.noise_std, 'Pa', 2)})"

    def mu_interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """The ends of the credible interval of mu in each cell, in 1/m.

        It holds the truth in about the fraction ``level`` of the cells, not in all of
        them at once. It includes the error that the cells above pass on through the
        light, to first order, so it is too narrow past `trusted_depth`. It counts the
        noise, the baseline's error, ``gain_std`` and a `Laser`'s noise. In a
        measurement it also counts the spread between the priors, and unresolved
        structure near the estimate's fine detail. Stripes much finer than the pulse
        give the trace of a uniform layer, and it misses them. It takes the delay and
        the response as exact. Where mu is NaN, so is the interval. It has no upper end
        where an opaque sample leaves no light, nor in cells that the record does not
        cover. `mu_bounds` needs no prior.

        Examples
        --------
        >>> import pa_ssm as pa
        >>> ex = pa.paper.example1()
        >>> y = ex.model.simulate(ex.mu, ex.pulse, noise_std=1e-2, rng=0)
        >>> low, high = pa.reconstruct(ex.model, y, ex.pulse).mu_interval(0.95)
        >>> bool(low[4] < ex.mu[4] < high[4])
        True
        """
        self._require_interval()
        half = self._quantile(level)[:, None] * self._standard_errors[0]
        half = half.reshape(self.mu.shape)
        low = self.mu - half
        if ESTIMATORS[self.method].nonnegative:
            low = np.maximum(low, 0)
        return low, self.mu + half

    def mu_bounds(self, top: float, bottom: float, level: float = 0.95) -> tuple:
        """Lower and upper bounds on the mean mu between two depths, in 1/m.

        This confidence interval assumes the model, the noise and mu >= 0, and no prior,
        so every method has it. It counts the baseline's error and ``gain_std``. It is
        wide for a layer near the resolution, and has no upper end if the layer may
        take all the light that reaches it. Its level is approximate, and does not
        hold for a film thinner than a cell.

        Parameters
        ----------
        top, bottom : float
            Depths in m, between 0 and the far face of the last cell.
        level : float
            The share of repeated measurements in which the bounds hold the truth.

        Examples
        --------
        >>> import pa_ssm as pa
        >>> ex = pa.paper.example1()
        >>> y = ex.model.simulate(ex.mu, ex.pulse, noise_std=1e-2, rng=0)
        >>> low, high = pa.reconstruct(ex.model, y, ex.pulse).mu_bounds(0, 30e-6)
        >>> bool(low < ex.mu[:10].mean() < high)
        True
        """
        errors, n = self._uncertainty, self.depth.size
        depths = np.array([checks.number("top", top), checks.number("bottom", bottom)])
        faces = depths / errors.model.grid.dz
        if not 0 <= faces[0] < faces[1] <= n * (1 + 1e-9):
            raise ValueError(
                f"top = {si(top, 'm')} and bottom = {si(bottom, 'm')}; pass them in "
                f"metres, 0 <= top < bottom <= {si(n * errors.model.grid.dz, 'm')}."
            )
        if errors.dof.min() < 1:
            raise ValueError(_NO_NOISE)
        mu, quantiles = self.mu.reshape(-1, n), self._quantile(level)
        thickness = [
            optical_thickness(errors, k, mu[k], faces, quantiles[k])
            for k in progress(range(len(mu)), "Finding bounds")
        ]
        low, high = np.transpose(thickness).reshape(2, *self.mu.shape[:-1])
        return low / (bottom - top), high / (bottom - top)

    def draw(self, n: int, rng: Seed = None) -> Array:
        """n profiles d that the data allow, in 1/m, along a new first axis.

        Compute any quantity from each, and the spread of the results is its error bar.
        The draws are Gaussian about ``d``, with the errors behind `mu_interval` and
        their correlations, so they can dip below zero where d is near it.

        Examples
        --------
        >>> import pa_ssm as pa
        >>> ex = pa.paper.example1()
        >>> y = ex.model.simulate(ex.mu, ex.pulse, noise_std=1e-2, rng=0)
        >>> fit = pa.reconstruct(ex.model, y, ex.pulse, gain_std=0.05)
        >>> absorbed = fit.draw(1000, rng=0).sum(axis=1) * ex.model.grid.dz
        >>> print(f"{absorbed.mean():.2f} ± {absorbed.std():.2f} of the light")
        0.59 ± 0.03 of the light
        """
        n, rng = checks.count("n", n), checks.generator(rng)
        self._require_interval()
        floats = n * (self.d.size + 3 * self.depth.size + 60)
        memory.require(f"n = {n} draws", floats, "draw fewer")
        d = self.d.reshape(-1, self.depth.size)
        draws = np.empty((n, *d.shape))
        for part, factors in self._uncertainty.factors("Drawing"):
            for k, factor in enumerate(factors, part.start):
                # Only the symmetric root is the same on every machine.
                u, s, _ = svd(factor)
                draws[:, k] = d[k] + (rng.standard_normal((n, len(u))) @ u * s) @ u.T
        return draws.reshape(n, *self.d.shape)

    def save(self, path: tabular.FileName, *, overwrite: bool = False) -> None:
        """Write a CSV file with units: depth, mu, the 95% interval if any, and d.

        Two more columns hold 1 or 0, for a cell within `trusted_depth` and for a
        ``flagged`` trace. A batch is one long table, whose last column numbers the
        traces in the order of ``np.ravel``.

        If the file holds anything but a saved result, it is first renamed, and a
        warning gives its new name. ``overwrite=True`` skips both.
        """
        columns = {"depth (m)": self.depth, "mu (1/m)": self.mu}
        if self._why_no_interval() is None:
            names = "mu low 95% (1/m)", "mu high 95% (1/m)"
            columns |= zip(names, self.mu_interval(0.95), strict=True)
        columns["d (1/m)"] = self.d
        columns["trusted"] = self._trusted.reshape(self.d.shape)
        columns["flagged"] = np.expand_dims(self.flagged, -1)
        if self.d.ndim > 1:
            numbers = np.arange(self.flagged.size)
            columns["trace"] = numbers.reshape(*self.flagged.shape, 1)
        tabular.save(path, tabular.csv_lines(columns), overwrite)

    @property
    def trusted_depth(self) -> Any:
        """The depth of the last cell down to which mu can be trusted, in m.

        Trust ends at the first cell that the record does not cover, or in which the
        light that is left has a standard error above 25%, or mu has one above half
        of the largest d, without unresolved structure. It is 0 if that is the first
        cell. Methods without an interval are judged by their noise, without their bias.
        """
        count = self._trusted.sum(axis=1)
        depth = np.append(0.0, self.depth)[count].reshape(self.d.shape[:-1])
        return depth if depth.ndim else float(depth)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw mu against depth, with any 95% credible interval; returns the axes.

        The depths past `trusted_depth` are shaded. A batch of up to eight is drawn
        as lines, and a larger one as an image, with a column for each trace.
        """
        from ..plotting.reconstruction import plot_reconstruction

        single = self.d.ndim == 1
        has_interval = single and self._why_no_interval() is None
        interval = self.mu_interval(0.95) if has_interval else None
        trusted = self.trusted_depth if single else 0.0
        profile = self.depth, self.mu, self.d
        return plot_reconstruction(*profile, interval, trusted, self.method, ax)

    def _quantile(self, level: float) -> Array:
        """How many standard errors hold the share ``level``, for each trace."""
        if not 0 < checks.number("level", level) < 1:
            raise ValueError(
                f"level = {messages.brief(level)}; pass a probability between 0 and 1, "
                "such as 0.95."
            )
        return special.stdtrit(np.clip(self._uncertainty.dof, 1, 1e9), (1 + level) / 2)

    def _why_no_interval(self) -> str | None:
        estimator = ESTIMATORS.get(self.method)
        if estimator is None or not estimator.interval:
            return (
                f"method = {self.method!r} has no honest interval, because its bias is "
                "unknown and often exceeds its noise; use method 'smooth' or 'blue'."
            )
        if estimator.interval == "noise" and self._uncertainty.dof.min() < 1:
            return _NO_NOISE
        return None

    def _require_interval(self) -> None:
        if reason := self._why_no_interval():
            raise ValueError(reason)

    @cached_property
    def _trusted(self) -> Array:
        """Which cells are, of shape (traces, cells)."""
        # An unresolved edge widens its own interval, and does not spoil deeper cells.
        own = replace(self._uncertainty, complete=False)
        of_light = self._standard_errors[1]
        of_mu = own.standard_errors(self.mu.reshape(of_light.shape))[0]
        largest = np.abs(self.d).reshape(of_mu.shape).max(axis=1, keepdims=True)
        good = (of_light <= 0.25) & (of_mu <= largest / 2) & self._uncertainty.usable
        return np.logical_and.accumulate(good, axis=1)

    @cached_property
    def _standard_errors(self) -> Array:
        """Of mu and of the optical depth, each of shape (traces, cells)."""
        return self._uncertainty.standard_errors(self.mu.reshape(-1, self.depth.size))
