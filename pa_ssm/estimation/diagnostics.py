"""Signs that a trace does not follow the model. Each trace is judged by itself.

Each check warns once for the whole batch, and returns the traces that it has flagged.
No check can see an error that another profile explains as well: a wrong delay that
only moves a buried profile, and a wrong gain, leave the residual as it was.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft, ndimage, special

from ..core import ForwardModel, messages
from ..core.checks import Array, Flags
from ..core.messages import report, si
from ..numerics.filters import warn_of_no_corner
from ..numerics.reduction import Reduced
from .model_errors import errors_of
from .noise import Noise
from .solution import Solution

_FALSE_ALARM = 1e-9  # for each stretch of the residual that is tested
_BLOCK = 64  # samples, in which to compare the noise along the record
_FILM = 5  # cells; a narrower peak of the estimate may be a film
_CLEAREST = 0.2  # 1/m; pure water absorbs as much in orange light
_CAUSES = (
    "the channel, the polarity and the baseline; the delay, the standoff and the "
    "depth; the mode and the beam; the laser pulse and the sensor's response; echoes "
    "from a window or a backing; and the attenuation"
)


@dataclass(frozen=True, eq=False)
class Residuals:
    """What a fit has left of each whitened trace, in units in which a trace is near 1.

    All fields but the first may hold one value for each trace, or one for all.
    """

    values: Array
    dof: Array | float  # the samples, less the degrees of freedom that the fit has used
    least_variance: Array | float = 0.0  # the noise is known to be no weaker
    tolerance: Array | float = 0.0  # the energy that the model's own error explains
    noise: Noise | None = None  # whose colour they were whitened with
    too_large: Flags | bool = False  # as a whole, for what is known of the noise

    @cached_property
    def in_time(self) -> tuple[Flags, Array]:
        """Which have a stretch that stands out, and the sample at its centre."""
        return self._burst(self.values, 2.0)

    @cached_property
    def more_than_noise(self) -> Flags:
        """Which stand out in time, in frequency, or as a whole."""
        excess = 2 * np.exp(8 * self.noise.spectrum_error if self.noise else 0)
        in_frequency, _ = self._burst(fft.dct(self.values, norm="ortho"), excess)
        return self.in_time[0] | in_frequency | self.too_large

    def _burst(self, values: Array, excess: float) -> tuple[Flags, Array]:
        """Whether a stretch has more energy than the rest allows, and its centre.

        This is an F test on stretches of 1, 2, 4, ... values. It is one-sided because a
        fit removes noise from some stretches but adds it to none. A stretch passes
        if its energy is tolerated, or its variance within ``excess`` times the rest's.
        """
        running = np.pad(np.cumsum(values**2, axis=1), [(0, 0), (1, 0)])
        least, centre = np.ones(len(values)), np.zeros(len(values))
        for width in 2 ** np.arange(int(np.log2(values.shape[1]))):
            energies = running[:, width:] - running[:, :-width]
            energy, rest = energies.max(axis=1), np.maximum(self.dof - width, 1)
            variance = np.maximum((running[:, -1] - energy) / rest, self.least_variance)
            ratio = energy / width / (variance + 1e-60)
            chance = special.fdtrc(width, rest, ratio)
            stronger = (chance < least) & (ratio > excess) & (energy > self.tolerance)
            stronger &= self.dof > 2 * width
            least[stronger] = chance[stronger]
            centre[stronger] = energies.argmax(axis=1)[stronger] + (width - 1) / 2
        return least < _FALSE_ALARM, centre


def judge(
    model: ForwardModel, residuals: Residuals, finding: str, advice: str, skip: Any
) -> Flags:
    """Warn of each residual that is more than noise, unless its cause is known already.

    The warning gives the ``finding``, the sign of it, its usual causes and ``advice``.
    """
    bad = residuals.more_than_noise & ~np.asarray(skip)
    (in_time, centre), first = residuals.in_time, int(np.argmax(bad))
    when = si(model.t0 + centre[first] * model.grid.dt, "s", 2)
    sign = f"stands out near t = {when}" if in_time[first] else "is more than noise"
    return report(bad, f"{finding}: the residual {sign}. Check {_CAUSES}. {advice}")


def film_misfit(R: Array, d: Array) -> Array:
    """The norm of the misfit that films thinner than a cell may leave in each R d.

    A film between two cells' centres is shared between them. That adds up to 1/3 of a
    squared cell to its variance in depth, and so 1/6 of the second difference to its
    trace. Only a negative d could undo this.
    """
    films = d - ndimage.grey_opening(d, (1, _FILM))
    films[:, :2] = films[:, -2:] = 0  # a peak at a face is the sign of a wrong delay
    return np.linalg.norm(np.diff(films, 2) @ R[:, 1:-1].T, axis=1) / 6


def check_laser(model: ForwardModel, i: object) -> bool:
    """Warn if i is a `Laser` whose fluence is not the model's."""
    fluence = getattr(i, "fluence", model.fluence)
    differs = model.uses_fluence and abs(fluence / model.fluence - 1) > 0.01
    message = (
        f"The laser has fluence = {si(fluence, 'W/m²')}, but the model has "
        f"{si(model.fluence, 'W/m²')}, which is used. Build the model with "
        "fluence=laser.fluence, or pass laser.i if the difference is meant."
    )
    return bool(report(np.array(differs), message))


def check_gate(model: ForwardModel, in_record: Flags) -> bool:
    """Warn if the record misses the sound of some cells."""
    if in_record.all():
        return False
    first, last = np.flatnonzero(in_record)[[0, -1]]
    missed = model.travel_time[~in_record] > model.travel_time[in_record].max()
    top, bottom = (si(model.depth[k], "m") for k in (first, last))
    finding = f"covers only the depths {top} to {bottom}"
    if missed.all() and not first:
        finding = f"ends before sound arrives from below {bottom} (cell {last + 1} on)"
    remedies = ["open the record earlier (t0)"] * (not missed.all())
    remedies += ["lengthen the record"] * bool(missed.any())
    light = " If the shallower cells absorb, mu is too low." * bool(first)
    messages.warn(
        f"The record {finding}, so the profile says nothing about the rest.{light} "
        f"Reconstruct only those depths, or {' and '.join(remedies)}."
    )
    return True


def check_solver(solution: Solution) -> Flags:
    """Warn if the estimator has not found what it looked for."""
    shape, remedy = len(solution.d), "Leave out rule to get a more reliable one."
    cornerless = warn_of_no_corner(np.broadcast_to(solution.cornerless, shape), remedy)
    return cornerless | report(
        ~np.broadcast_to(solution.converged, shape),
        "The search for the best profile with d >= 0 did not converge{among}, so the "
        "profile may be wrong. Check the polarity and noise_std, or compare with "
        "method='nonnegative'.",
    )


def check_noise_level(problem: Reduced, noise_std: Array) -> Flags:
    """Warn if the part of a trace that no profile explains is far below noise_std.

    Under 2% of the peak, too high a level does little harm, and may be a deliberate
    allowance for rounding that a quiet stretch does not show.
    """
    dof = problem.n_samples - len(problem.R)
    seen = np.maximum(problem.noise_seen, problem.noise_floor)
    return report(
        (noise_std > 10 * seen) & (noise_std > 0.02) & (dof >= 10),
        "noise_std is more than ten times the noise that is seen{among}, so the "
        "profile is smoothed too much. Check that it is a standard deviation in Pa, or "
        "leave it out to have it estimated.",
    )


def check_residuals(
    model: ForwardModel, residuals: Residuals, noise_std: Array | None, skip: Flags
) -> Flags:
    """`judge` the residuals of a profile, and check them against the noise."""
    bad = residuals.more_than_noise & ~skip
    lags = np.zeros(len(bad), dtype=int)
    lags[bad] = [_correlated_over(row) for row in residuals.values[bad]]
    coloured = report(
        lags > 1,
        "The model of the noise does not fit{among}: all along the record the residual "
        f"is correlated over {lags.max()} samples, as when an amplifier is slower than "
        "the sampling, so the error bars are too narrow. Pass a few hundred samples "
        "with no sound in them, such as noise=trace.before(fired_at).",
    )
    advice = (
        "Until then the profile and its error bars may be wrong; look at fit.residual. "
        "If the noise is coloured, pass some as noise=; for thin, sharp layers try "
        "method='layers'."
    )
    judge(model, residuals, "The model does not fit{among}", advice, skip | coloured)
    if noise_std is None:
        return bad
    energy, dof = np.sum(residuals.values**2, axis=1), residuals.dof
    ratio = energy / dof / noise_std**2
    loud = (ratio > 2) & (special.chdtrc(dof, ratio * dof) < _FALSE_ALARM)
    loud &= (energy > residuals.tolerance) & ~bad & ~skip
    times = np.sqrt(ratio.max(where=loud, initial=0))
    return bad | report(
        loud,
        f"The model does not fit{{among}}: the residual is {times:.3g} times "
        "noise_std. Check noise_std, a standard deviation in Pa, or leave it out to "
        "have it estimated.",
    )


def check_scale(d: Array, audible: Flags) -> Flags:
    """Warn if a clear signal comes out as next to no absorption."""
    largest = np.abs(d).max(axis=1)
    faint = audible & (largest < _CLEAREST)
    return report(
        faint,
        f"mu is at most {largest.max(where=faint, initial=0):.2g} /m{{among}}, as "
        "clear as pure water, and yet the signal is strong. Check that y is in "
        "pascals and not volts, that the fluence is in W/m², and that the medium has "
        "its own beta_over_cp (about 5e-8 kg/J for water) and not the default of 1.",
    )


def check_cells(model: ForwardModel, d: Array, mu: Array) -> Flags:
    """Warn if a cell that matters takes up much of the light that reaches it."""
    strong = d > 0.5 * d.max(axis=1, keepdims=True)
    thickness = np.max(mu * model.grid.dz, axis=1, where=strong & (mu > 0), initial=0)
    return report(
        thickness > errors_of(model).thickest_cell,
        f"The cells are too thick for the sample{{among}}: mu dz reaches "
        f"{thickness.max():.2g}, so the light fades within one cell and the error bars "
        "do not hold. Use thinner cells, which may take faster sampling and a shorter "
        "pulse, or dilute the sample; and check the gain.",
    )


def _correlated_over(residual: Array) -> int:
    """Over how many samples steady noise is correlated; 0 if it is not steady noise."""
    if residual.size < 4 * _BLOCK:
        return 0
    blocks = residual[: residual.size // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    variances = blocks.var(axis=1)
    if np.mean(blocks**2, axis=1).max() > 4 * np.median(variances):
        return 0
    blocks = blocks - blocks.mean(axis=1, keepdims=True)
    for lag in range(1, _BLOCK // 4):
        products = np.mean(blocks[:, lag:] * blocks[:, :-lag], axis=1)
        if np.median(products) < 0.2 * np.median(variances):
            return lag
    return 0
