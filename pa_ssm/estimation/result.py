"""The result of a reconstruction, and how far it can be trusted."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import tabular, threads
from ..core import ForwardModel, checks, memory, messages
from ..core.checks import Array, Flags, Seed
from ..core.messages import si
from .bounds import optical_thickness
from .uncertainty import Normal, Sampled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A number for one trace, and an array with the batch's shape for several.
PerTrace = Any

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
        The trace minus the trace that was fitted, in Pa. That includes any sound from
        below the region, and for "hierarchical" it is the mean trace of the draws. The
        residual is 0 in padding.
    resolution : ndarray
        The thinnest feature that is resolved at each depth, in m: the thickness over
        which the fit spends one degree of freedom. It lies between one cell and the
        whole depth, and leaves out what d >= 0 adds. For "layers" it is that of
        Tikhonov's method. For "hierarchical" it is that of the pilot, a "smooth" fit,
        and so are ``rule``, ``parameter`` and ``correlation_length``.
    method : str
        The estimator.
    rule : str or None
        What chose the parameter, or None if there is none or the caller set it.
    parameter : float, int or None
        omega, or the number of singular values that TSVD keeps; see `reconstruct`.
    noise_std : float
        sigma_w, in Pa, as given or as estimated from the residual.
    correlation_length : float or None
        The length of the Matérn prior of "smooth", in m.
    r_hat : ndarray or None
        For "hierarchical", Gelman and Rubin's statistic of d in each cell. It is near 1
        where the chains agree. At an edge it often exceeds 2, because they prefer
        different forms of that edge, all of which the interval then holds.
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
    parameter: PerTrace
    noise_std: PerTrace
    correlation_length: PerTrace
    _errors: Normal | Sampled = field(repr=False)
    flagged: PerTrace = False
    r_hat: Array | None = None
    _description: str = field(default="", repr=False)

    def __repr__(self) -> str:
        how = f"method={self.method!r}, rule={self.rule!r}, {self.depth.size} cells"
        if self.d.ndim > 1:
            return f"Reconstruction({how}, batch of shape {self.d.shape[:-1]})"
        return f"Reconstruction({how}, noise_std={si(self.noise_std, 'Pa', 2)})"

    def mu_interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """The ends of the credible interval of mu in each cell, in 1/m.

        It holds the truth in about the fraction ``level`` of the cells, not in all of
        them at once. It counts the noise, the baseline's error, a `Laser`'s noise, the
        stated errors of the set-up, and the error that the cells above pass on through
        the light. It takes the sensor's response as exact.

        For "hierarchical" its ends are quantiles of 560 draws, so a level above 0.99
        is not resolved. Stripes much finer than the pulse give the trace of a uniform
        layer, and it misses them. For "smooth" it assumes a smooth sample, and is too
        narrow at an edge and past `trusted_depth`. `mu_bounds` needs no prior.

        Where mu is NaN, so is the interval. It has no upper end where the light may
        have run out, nor in cells that the record does not cover.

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
        low, high = self._errors.interval(_checked_level(level))
        return self._in_region(low), self._in_region(high)

    def mu_bounds(
        self, top: float, bottom: float, level: float = 0.95
    ) -> tuple[PerTrace, PerTrace]:
        """Lower and upper bounds on the mean mu between two depths, in 1/m.

        This confidence interval assumes the model, the noise and mu >= 0, and no prior,
        so every method has it. It counts the errors of the baseline and the set-up. It
        is wide for a layer near the resolution, and has no upper end if the layer may
        take all the light that reaches it. Its level is approximate, and does not hold
        for a film thinner than a cell.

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
        estimate = self._errors.estimate
        n = self.depth.size
        dz = estimate.model.grid.dz
        faces = (
            np.array([checks.number("top", top), checks.number("bottom", bottom)]) / dz
        )
        if not 0 <= faces[0] < faces[1] <= n * (1 + 1e-9):
            raise ValueError(
                f"top = {si(top, 'm')} and bottom = {si(bottom, 'm')}; pass them in "
                f"metres, 0 <= top < bottom <= {si(n * dz, 'm')}."
            )
        if estimate.fit.noise_dof.min() < 1:
            raise ValueError(_NO_NOISE)
        with threads.suited_to(n):
            thickness = optical_thickness(estimate, faces, _checked_level(level))
        low, high = thickness.reshape(2, *self.mu.shape[:-1])
        return low / (bottom - top), high / (bottom - top)

    def draw(self, n: int, rng: Seed = None) -> Array:
        """n profiles d that the data allow, in 1/m, along a new first axis.

        Compute a sum, a mean or a depth from each, and the spread of the results is its
        error bar. A maximum is biased upwards, since each draw has its own small peaks.
        The prior's bias is the same in every shot, so it does not average out over many
        of them: average the traces, and reconstruct once.

        For "hierarchical" these are the draws behind `mu_interval`, chosen with
        replacement, and none is negative. For "smooth" and "blue" they are normal about
        ``d``, so they can dip below zero where d is near it.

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
        n = checks.count("n", n)
        rng = checks.generator(rng)
        self._require_interval()
        estimate = self._errors.estimate
        floats = n * (2 * estimate.d.size + 3 * estimate.d.shape[1] + 60)
        memory.require(f"n = {n} draws", floats, "draw fewer")
        draws = self._errors.draw(n, rng)[..., estimate.region]
        return draws.reshape(n, *self.d.shape)

    def describe(self) -> str:
        """A paragraph for a methods section: the set-up, the prior and the settings."""
        return self._description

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
    def trusted_depth(self) -> PerTrace:
        """The depth of the last cell down to which mu can be trusted, in m.

        Trust ends at the first cell that the record does not cover, or in which the
        light that is left has a standard error above 25%. It is 0 if that is the first
        cell. Without draws it also ends where mu has a standard error above half of the
        largest d. Methods without an interval are judged by their noise, without their
        bias.
        """
        count = self._trusted.sum(axis=1)
        depth = np.append(0.0, self.depth)[count].reshape(self.d.shape[:-1])
        return depth if depth.ndim else float(depth)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw mu against depth, with any 95% credible interval; returns the axes.

        The depths past `trusted_depth` are shaded, and a bar shows the median
        ``resolution``. A batch of up to eight is drawn as lines, and a larger one as an
        image, with a column for each trace.
        """
        from ..plotting import reconstruction as plots

        if self.d.ndim > 1:
            return plots.plot_batch(self.depth, self.mu, self.d, self.method, ax)
        interval = None if self._why_no_interval() else self.mu_interval(0.95)
        profile = plots.Profile(
            depth=self.depth,
            mu=self.mu,
            d=self.d,
            interval=interval,
            trusted_depth=self.trusted_depth,
            resolution=float(np.median(self.resolution)),
        )
        return plots.plot_profile(profile, self.method, ax)

    def _in_region(self, values: Array) -> Array:
        return values[:, self._errors.estimate.region].reshape(self.mu.shape)

    def _why_no_interval(self) -> str | None:
        fit = self._errors.estimate.fit
        if not fit.estimator.interval:
            return (
                f"method = {self.method!r} has no honest interval, because its bias is "
                "unknown and often exceeds its noise; use method 'hierarchical', "
                "'smooth' or 'blue'."
            )
        if fit.estimator.interval == "noise" and fit.noise_dof.min() < 1:
            return _NO_NOISE
        return None

    def _require_interval(self) -> None:
        if reason := self._why_no_interval():
            raise ValueError(reason)

    @cached_property
    def _trusted(self) -> Flags:
        """Which cells are, of shape (traces, cells)."""
        estimate = self._errors.estimate
        good = self._errors.reliable & estimate.usable
        return np.logical_and.accumulate(good[:, estimate.region], axis=1)


def cropped(
    model: ForwardModel,
    errors: Normal | Sampled,
    batch: tuple[int, ...],
    flagged: Flags,
    r_hat: Array | None,
    description: str,
) -> Reconstruction:
    """The part of an estimate that lies in the cells of the caller's model."""
    estimate = errors.estimate
    fit = estimate.fit
    region = estimate.region
    dz = model.grid.dz

    def shaped(values: Array | None, unit: Array | float = 1) -> PerTrace:
        if values is None:
            return None
        result = (values * unit).reshape(batch + values.shape[1:])
        return result if result.ndim else result.item()

    leverage = np.clip(fit.solution.leverage[:, region], 1 / model.grid.n_cells, 1)
    return Reconstruction(
        mu=shaped(estimate.mu[:, region]),
        d=shaped(estimate.d[:, region]),
        depth=model.depth,
        residual=shaped(estimate.residual),
        resolution=shaped(dz / leverage),
        method=fit.estimator.name,
        rule=fit.task.rule,
        parameter=shaped(fit.solution.parameter, fit.estimator.unit(fit.problem)),
        noise_std=shaped(fit.noise_std, fit.problem.trace_unit),
        correlation_length=shaped(fit.solution.length, dz),
        r_hat=shaped(r_hat),
        flagged=shaped(flagged | estimate.flagged) > 0,
        _errors=errors,
        _description=description,
    )


def _checked_level(level: float) -> float:
    if not 0 < checks.number("level", level) < 1:
        raise ValueError(
            f"level = {messages.brief(level)}; pass a probability between 0 and 1, "
            "such as 0.95."
        )
    return float(level)
