"""The two absolute scales of a measurement: the light sent in, and pascals per volt."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..core import ForwardModel, Model, checks, memory, messages
from ..core.checks import Array, Seed
from ..core.messages import si
from ..estimation import diagnostics, digitizer
from ..estimation.digitizer import ENOUGH_FOR_NOISE, white_noise
from ..estimation.noise import Noise, from_quiet_part, learn
from . import impulse
from .measurement import MeasurementModel
from .traces.trace import Trace, volts_since

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TOLERATED_MISFIT = 0.02  # beyond the noise, as a fraction of the reference's signal
_TOLERATED_ERROR = 0.05  # of the gain, from the noise


@dataclass(frozen=True, eq=False, repr=False)
class Laser:
    """A shot of light, as `laser_from_photodiode` finds it.

    Wherever a function asks for a modulation, it may stand for its ``i``.

    Attributes
    ----------
    i : ndarray
        The modulation from the firing to the end of the light, with a peak of 1.
    fluence : float
        chi, in W/m²: the irradiance at that peak.
    noise : Noise or None
        The photodiode's noise on i. It enters the error bars of `reconstruct` and
        `fit_layers`.
    """

    i: Array
    fluence: float
    noise: Noise | None = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.i, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"Laser(i: {self.i.size} samples, fluence = {si(self.fluence, 'W/m²')})"


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """A sensor's gain, as `calibrate` finds it.

    Attributes
    ----------
    gain : float
        Pascals per volt, for `Trace.pressure`; negative if the sensor inverts.
    gain_std : float
        Its standard error from the noise, in Pa/V. An error in the reference's mu or
        in the fluence comes on top.
    misfit : float
        What the fit leaves beyond the noise, as a fraction of the signal (both RMS).
    measured, expected : ndarray
        The reference trace at this gain, and the model's, in Pa.
    dt : float
        Time between their samples, in s.
    t0 : float
        Time from the firing to their first sample, in s.
    response : ndarray or None
        The sensor's impulse response, if it was learnt, for `Model.for_measurement`.
        Its spectrum has a peak of 1, so the gain holds at the sensor's best frequency.
    """

    gain: float
    gain_std: float
    misfit: float
    measured: Array
    expected: Array
    dt: float
    t0: float = 0.0
    response: Array | None = None
    #: A factor of the response's covariance.
    _errors: Array | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        return (
            f"Calibration(gain = {si(self.gain, 'Pa/V', 4)} ± "
            f"{si(self.gain_std, 'Pa/V', 1)}, misfit = {self.misfit:.1%})"
        )

    def draw(self, n: int, rng: Seed = None) -> Array:
        """n responses that the reference allows as well, one in each row.

        Reconstruct with each, at the same gain, to see how far a result depends on the
        learnt response. The interval of `reconstruct` takes the response as exact.
        """
        if self.response is None or self._errors is None:
            raise ValueError("No response was learnt; calibrate with response_length.")
        shape = checks.count("n", n), self._errors.shape[1]
        memory.require(f"n = {n} draws", 3 * n * self.response.size, "draw fewer")
        z = checks.generator(rng).standard_normal(shape)
        return self.response + z @ self._errors.T

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the reference trace and the model's, and return the axes."""
        from ..plotting.results import plot_calibration

        return plot_calibration(self.measured, self.expected, self.dt, self.t0, ax)


def laser_from_photodiode(
    trace: Trace,
    *,
    energy: float,
    area: float,
    fired_at: float = 0.0,
    baseline: float | None = None,
) -> Laser:
    """The modulation ``i`` and the ``fluence`` of a shot.

    The photodiode gives the shape, in either polarity, and the energy gives the size:
    ``fluence * sum(i) * dt = energy / area``. Before and after the light, i is set to
    zero, so that the noise of a long record does not count as light.

    Parameters
    ----------
    trace : Trace
        The photodiode's signal, with the same dt as the pressure trace.
    energy : float
        Energy of the shot that enters the sample, in J.
    area : float
        Area of the beam, in m². At the centre of a Gaussian beam whose 1/e² radius
        is w, use pi w² / 2.
    fired_at : float
        A time just before the light begins, in s. Pass the same to `Trace.pressure`.
    baseline : float, optional
        The voltage in the dark, as for `Trace.pressure`.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> diode = pa.Trace([0.1, 0.1, 0.1, 0.6, 1.1, 0.6, 0.1], dt=5e-9, t0=-1e-8)
    >>> laser = pa.laser_from_photodiode(diode, energy=1e-3, area=1e-4)
    >>> laser.i.round(2).tolist(), f"{laser.fluence:.2g} W/m²"
    ([0.0, 0.5, 1.0, 0.5], '1e+09 W/m²')
    """
    checks.instance("trace", trace, Trace)
    dose = checks.positive("energy", energy) / checks.positive("area", area)
    volts, dark = volts_since(trace, fired_at, baseline), trace.before(fired_at)
    # The earlier half, since a late fired_at leaves some light in the later one.
    early = dark[: (dark.size + 1) // 2]
    noise = white_noise(trace.values)
    if early.size >= ENOUGH_FOR_NOISE:
        noise = max(noise, float(early.std()))
    peak = volts[np.argmax(np.abs(volts))]
    threshold = max(6 * noise, 0.02 * abs(peak))
    if dark.size and (lit := np.abs(dark - np.median(early)) > threshold).any():
        raise ValueError(
            f"fired_at = {si(fired_at, 's')}, but the photodiode records light from "
            f"{si(trace.time[np.argmax(lit)], 's')} on; pass a time a little before "
            "that, here and to Trace.pressure."
        )
    if abs(peak) <= max(threshold, 1e-12 * np.abs(trace.values).max()):
        raise ValueError(
            f"trace has no pulse that stands out of its noise after fired_at = "
            f"{si(fired_at, 's')}; pass the photodiode's channel."
        )

    # The light lasts from one zero crossing to another, around all that stands out.
    i = volts / peak
    bright = np.flatnonzero(i > threshold / abs(peak))
    off = np.flatnonzero(i < max(1e-6, digitizer.step(trace.values) / 2 / abs(peak)))
    i[: off[off < bright[0]].max(initial=-1) + 1] = 0
    if bright[-1] == i.size - 1:
        messages.warn(
            f"The photodiode is still at {i[-1]:.0%} of its peak when the record ends, "
            "so i and the fluence are wrong; record for longer, or pass the baseline."
        )
    i = i[: off[off > bright[-1]].min(initial=i.size)]
    if i.sum() < 0.5 * np.abs(i).sum():
        raise ValueError(
            "trace swings to both sides of its baseline, which light cannot; pass the "
            "photodiode's channel, recorded with DC coupling."
        )
    if noise:  # without any, a flat top is that of a computed square pulse
        digitizer.warn_if_clipped(volts[None])
    if i.sum() < 1.5:
        messages.warn(
            "The laser pulse is hardly wider than one sample of "
            f"{si(trace.dt, 's')}, so its shape and its timing are lost; sample faster."
        )
    seen = from_quiet_part(dark) or Noise(noise)
    relative = float(max(seen.std, digitizer.rounding_noise(trace.values)) / abs(peak))
    on_i = replace(seen, std=relative) if relative > 1e-4 else None
    return Laser(i, float(dose / (i.sum() * trace.dt)), on_i)


def calibrate(
    model: ForwardModel,
    trace: Trace,
    i: ArrayLike,
    mu: ArrayLike,
    *,
    fired_at: float = 0.0,
    response_length: int | None = None,
) -> Calibration:
    """The gain in Pa/V, from the trace of an absorber whose mu is known.

    The gain and the baseline are fitted by least squares. A `ReliabilityWarning` says
    when the trace does not have the expected shape, or is too noisy to fix the gain.

    Parameters
    ----------
    model : Model
        The set-up with the reference in place, from `Model.for_measurement`. Its
        depth must cover all of the reference whose sound arrives during the record.
    trace : Trace
        The recorded voltage. Its samples at ``fired_at + model.t0 + k dt`` are used,
        so with a gated model it may begin after the firing.
    i : array_like
        The laser modulation.
    mu : float or array_like
        The reference's absorption in 1/m: one value, or one for each cell.
    fired_at : float
        When i begins, on the oscilloscope's clock, in s.
    response_length : int, optional
        Learn the sensor's impulse response too, with so many samples: enough for it to
        die away, which takes about two periods of its lowest frequency. The model must
        then have no response. Whatever else is wrong with the model, such as a delay
        or the reference's mu, passes into the response and draws no warning.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> medium, i = pa.Medium(1500.0, 0.0, 5e-8), pa.pulse(30, 3.0)
    >>> setup = dict(dt=2e-9, n_samples=200, depth=6e-4, fluence=1e9)
    >>> volts = pa.exact_trace(medium, lambda z: 3000.0, i, **setup) / 2e5
    >>> model = pa.Model.for_measurement(medium, **setup)
    >>> round(pa.calibrate(model, pa.Trace(volts, 2e-9), i, mu=3000.0).gain, -3)
    200000.0
    """
    grid = checks.instance("model", model, Model).grid
    dt = checks.instance("trace", trace, Trace).dt
    if not math.isclose(dt, grid.dt, rel_tol=1e-4):
        raise ValueError(
            f"trace has dt = {si(trace.dt, 's', 6)} and model has dt = "
            f"{si(grid.dt, 's', 6)}; build the model with dt=trace.dt."
        )
    start = checks.number("fired_at", fired_at) + model.t0
    if not trace.t0 - trace.dt < start <= trace.time[-1]:
        raise ValueError(
            f"The model's record starts at fired_at + t0 = {si(start, 's')}, and trace "
            f"runs from {si(trace.t0, 's')} to {si(trace.time[-1], 's')}; check "
            "fired_at, and give the model a t0 that falls within the trace."
        )
    volts = volts_since(trace, start, float(np.median(trace.values)))[: grid.n_samples]
    if volts.size < max(grid.n_samples, 4):
        raise ValueError(
            f"trace has {volts.size} samples from fired_at + t0 on, and model has "
            f"n_samples = {grid.n_samples}; use at least 4, and at most that many."
        )
    if np.isscalar(mu) or getattr(mu, "ndim", 1) == 0:
        mu = np.full(grid.n_cells, checks.positive("mu", mu))
    expected = model.simulate(checks.moderate("mu", mu), i)
    if model.travel_time.min() > model.time[-1] + grid.dt or not np.ptp(expected):
        raise ValueError(
            "The model expects no sound from the reference during the record; check "
            "mu, i, the standoff and n_samples."
        )
    if np.ptp(volts) <= 1e-12 * np.abs(trace.values).max():
        raise ValueError("trace holds no signal; pass the sensor's channel.")
    diagnostics.check_laser(model, i)

    quiet = trace.values[trace.time < min(fired_at, start) - 1e-4 * trace.dt]
    noise = learn(model, volts, i, None) if quiet.size < 200 else None
    noise = noise or from_quiet_part(quiet, 1e-4 * np.ptp(volts))
    shapes = expected[None]
    if response_length is not None:
        shapes = _delayed(model, mu, i, response_length)
    weights, errors, used = impulse.fit(shapes, volts, noise)
    gain, taps = 1 / weights[0], None
    error = abs(gain) * float(np.linalg.norm(errors))
    if response_length is not None:
        spectra = fft.rfft(np.c_[weights, errors], 16 * weights.size, axis=0)
        best = spectra[np.argmax(np.abs(spectra[:, 0]))]
        gain = np.sign(weights[np.argmax(np.abs(weights))]) / abs(best[0])
        taps, error = gain * weights, float(np.linalg.norm((best[1:] / best[0]).real))
    expected = gain * weights @ shapes
    residual = gain * volts - expected
    residual -= residual.mean()
    misfit, residuals = _misfit(expected, residual, used, noise, abs(gain))
    finding = f"The reference trace differs from the model's by {misfit:.0%}"
    advice = (
        "Check mu too, and look for clipping; until then the gain is unreliable. If "
        "the sensor's response is not known, pass response_length."
    )
    small = misfit <= _TOLERATED_MISFIT
    poor = diagnostics.judge(model, residuals, finding, advice, small)[0]
    if error > _TOLERATED_ERROR and not poor:
        messages.warn(
            f"Noise leaves the gain uncertain by {error:.0%}; average more shots, or "
            "use a reference that absorbs more."
        )
    gains = float(gain), float(abs(gain) * error)
    traces = expected + residual, expected
    return Calibration(*gains, misfit, *traces, grid.dt, model.t0, taps, gain * errors)


def _delayed(model: ForwardModel, mu: ArrayLike, i: ArrayLike, length: int) -> Array:
    """The reference's pressure, delayed by 0, 1, ... samples, in rows."""
    length = checks.count("response_length", length)
    if not isinstance(model, MeasurementModel):
        raise ValueError("response_length needs a model from Model.for_measurement.")
    if model.response != (1.0,):
        raise ValueError(
            "response_length learns the whole response, so it needs a model that has "
            "none; leave out response."
        )
    m, dt = model.grid.n_samples, model.grid.dt
    in_record = m - max(int((model.travel_time.min() - model.t0) / dt), 0)
    if not 2 <= length <= in_record - 10:
        raise ValueError(
            f"response_length = {length}, and the record has {in_record} samples after "
            "the first sound; pass at least 2, and at least 10 fewer than that."
        )
    floats = 6 * m * length + 16 * length**2
    memory.require(f"A response of {length} samples", floats, "shorten it")
    earlier = model._with_record(model.t0 - (length - 1) * dt, m + length - 1)
    return np.lib.stride_tricks.sliding_window_view(earlier.simulate(mu, i), m)[::-1]


def _misfit(
    expected: Array, residual: Array, used: float, noise: Noise | None, gain: float
) -> tuple[float, diagnostics.Residuals]:
    """What the fit leaves beyond the noise, and the residual to be judged."""
    dof, unit = max(residual.size - used, 1), np.abs(expected).max()
    scatter = math.sqrt(residual @ residual / dof)
    level = max(white_noise(residual), noise.std * gain if noise else 0)
    misfit = math.sqrt(max(scatter**2 - level**2, 0)) / float(expected.std())
    # A misplaced edge stands out where it is, long before it raises the whole scatter.
    white = noise.whiten(residual) * noise.std if noise else residual
    return misfit, diagnostics.Residuals(
        white[None] / unit, dof, (level / unit) ** 2, 0.0, noise, scatter > 1.5 * level
    )
