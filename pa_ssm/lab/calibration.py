"""A sensor's pascals per volt, and its response, from a shot on a known absorber."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft

from ..core import ForwardModel, Model, checks, memory, messages
from ..core.checks import Array, Seed
from ..core.messages import si
from ..estimation import causes, diagnostics
from ..estimation.digitizer import white_noise
from ..estimation.noise import Noise, from_quiet_part, learn
from ..estimation.residuals import Residuals
from . import impulse, padding
from .measurement import MeasurementModel
from .traces.trace import SAME_INSTANT, Trace, firing_time, volts_since

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TOLERATED_MISFIT = 0.02  # beyond the noise, as a fraction of the reference's signal
_TOLERATED_ERROR = 0.05  # of the gain, from the noise
_LONG_SILENCE = 200  # samples before the firing, which then show the noise's colour
_FEWEST = 4  # samples, for a gain, a baseline and a residual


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
        The reference trace at this gain, and the model's, in Pa, less any padding.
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
    #: The unit of the reference trace.
    _unit: str = "V"

    def __repr__(self) -> str:
        unit = f"Pa/{self._unit}"
        return (
            f"Calibration(gain = {si(self.gain, unit, 4)} ± "
            f"{si(self.gain_std, unit, 1)}, misfit = {self.misfit:.1%})"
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


class _Gain(NamedTuple):
    """Pascals per volt, and their relative standard error."""

    value: float
    error: float


def calibrate(
    model: ForwardModel,
    trace: Trace,
    i: ArrayLike,
    mu: ArrayLike,
    *,
    fired_at: float | None = None,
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
        so with a gated model it may begin after the firing. A constant stretch at
        either end of a noisy trace is padding, and is left out.
    i : array_like
        The laser modulation.
    mu : float or array_like
        The reference's absorption in 1/m: one value, or one for each cell.
    fired_at : float, optional
        When i begins, on the oscilloscope's clock, in s. By default it is 0, unless
        the trace has a ``delay``.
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
    checks.instance("model", model, Model)
    checks.instance("trace", trace, Trace)
    fired_at = firing_time(trace, fired_at)
    _require_overlap(model, trace, fired_at)
    trace = padding.measured_part(trace)
    model = padding.cut(model, _samples_within(model, trace, fired_at))
    start = fired_at + model.t0
    volts = volts_since(trace, start, float(np.median(trace.values)))
    volts = volts[: model.grid.n_samples]

    mu = _profile(mu, model.grid.n_cells)
    shapes = _expected(model, mu, i)[None]
    if np.ptp(volts) <= 1e-12 * np.abs(trace.values).max():
        raise ValueError("trace holds no signal; pass the sensor's channel.")
    diagnostics.check_laser(model, i)
    if response_length is not None:
        shapes = _delayed(model, mu, i, response_length)

    quiet = trace.values[trace.time < min(fired_at, start) - SAME_INSTANT * trace.dt]
    noise = learn(model, volts, i, None) if quiet.size < _LONG_SILENCE else None
    noise = noise or from_quiet_part(quiet, impulse.ACCURACY * np.ptp(volts))
    fit = impulse.fit(shapes, volts, noise)
    gain = _gain(fit)
    expected = gain.value * fit.weights @ shapes
    residual = gain.value * volts - expected
    residual -= residual.mean()
    misfit = _judge(
        model, checks.array("i", i), expected, residual, fit.dof_used, noise, gain
    )
    return Calibration(
        gain=gain.value,
        gain_std=abs(gain.value) * gain.error,
        misfit=misfit,
        measured=expected + residual,
        expected=expected,
        dt=model.grid.dt,
        t0=model.t0,
        response=None if response_length is None else gain.value * fit.weights,
        _unit=str(trace.unit),
        _errors=gain.value * fit.errors,
    )


def _require_overlap(model: ForwardModel, trace: Trace, fired_at: float) -> None:
    """Refuse a trace that does not hold the samples of the model's record."""
    grid = model.grid
    if not math.isclose(trace.dt, grid.dt, rel_tol=1e-4):
        raise ValueError(
            f"trace has dt = {si(trace.dt, 's', 6)} and model has dt = "
            f"{si(grid.dt, 's', 6)}; build the model with dt=trace.dt."
        )
    start = fired_at + model.t0
    if not trace.t0 - trace.dt < start <= trace.time[-1]:
        raise ValueError(
            f"The model's record starts at fired_at + t0 = {si(start, 's')}, and trace "
            f"runs from {si(trace.t0, 's')} to {si(trace.time[-1], 's')}; check "
            "fired_at, and give the model a t0 that falls within the trace."
        )
    available = _samples_within(model, trace, fired_at).stop
    if available < max(grid.n_samples, _FEWEST):
        raise ValueError(
            f"trace has {available} samples from fired_at + t0 on, and model has "
            f"n_samples = {grid.n_samples}; use at least {_FEWEST}, and at most that "
            "many."
        )


def _samples_within(model: ForwardModel, trace: Trace, fired_at: float) -> slice:
    """The samples of the model's record that the trace covers."""
    first, last = (trace.time[[0, -1]] - fired_at - model.t0) / trace.dt
    start = max(math.floor(first + SAME_INSTANT), 0)
    stop = min(math.floor(last + SAME_INSTANT) + 1, model.grid.n_samples)
    if stop <= start:
        raise ValueError(
            "trace holds no signal, but only padding, during the model's record; check "
            "fired_at and t0."
        )
    return slice(start, stop)


def _profile(mu: ArrayLike, n_cells: int) -> Array:
    """The reference's absorption in each cell."""
    if np.iterable(mu) and not isinstance(mu, str):
        return checks.moderate("mu", mu)
    return checks.moderate("mu", np.full(n_cells, checks.positive("mu", mu)))


def _expected(model: ForwardModel, mu: Array, i: ArrayLike) -> Array:
    """The reference's pressure."""
    pressure = model.simulate(mu, i)
    too_late = model.travel_time.min() > model.time[-1] + model.grid.dt
    if too_late or not np.ptp(pressure):
        raise ValueError(
            "The model expects no sound from the reference during the record; check "
            "mu, i, the standoff and n_samples."
        )
    return pressure


def _delayed(model: ForwardModel, mu: Array, i: ArrayLike, length: int) -> Array:
    """The reference's pressure, delayed by 0, 1, ... samples, in rows."""
    length = checks.count("response_length", length)
    if not isinstance(model, MeasurementModel):
        raise ValueError("response_length needs a model from Model.for_measurement.")
    if model.response != (1.0,):
        raise ValueError(
            "response_length learns the whole response, so it needs a model that has "
            "none; leave out response."
        )
    m = model.grid.n_samples
    dt = model.grid.dt
    in_record = m - max(int((model.travel_time.min() - model.t0) / dt), 0)
    if not 2 <= length <= in_record - 10:
        raise ValueError(
            f"response_length = {length}, and the record has {in_record} samples after "
            "the first sound; pass at least 2, and at least 10 fewer than that."
        )
    floats = 6 * m * length + 16 * length**2
    memory.require(f"A response of {length} samples", floats, "shorten it")
    earlier = model._with_record(model.t0 - (length - 1) * dt, m + length - 1)
    return sliding_window_view(earlier.simulate(mu, i), m)[::-1]


def _gain(fit: impulse.Fit) -> _Gain:
    """The gain at the frequency to which the fitted response is most sensitive."""
    size = 16 * fit.weights.size
    spectrum = fft.rfft(fit.weights, size)
    best = np.argmax(np.abs(spectrum))
    changes = fft.rfft(fit.errors, size, axis=0)[best] / spectrum[best]
    polarity = np.sign(fit.weights[np.argmax(np.abs(fit.weights))])
    value = polarity / abs(spectrum[best])
    return _Gain(float(value), float(np.linalg.norm(changes.real)))


def _judge(
    model: ForwardModel,
    i: Array,
    expected: Array,
    residual: Array,
    dof_used: float,
    noise: Noise | None,
    gain: _Gain,
) -> float:
    """Warn of a doubtful gain, and return the misfit that lies beyond the noise."""
    dof = max(residual.size - dof_used, 1)
    scatter = math.sqrt(residual @ residual / dof)
    level = max(white_noise(residual), noise.std * abs(gain.value) if noise else 0)
    misfit = math.sqrt(max(scatter**2 - level**2, 0)) / float(expected.std())

    # A misplaced edge stands out where it is, long before it raises the whole scatter.
    white = noise.whiten(residual) * noise.std if noise else residual
    unit = np.abs(expected).max()
    residuals = Residuals(
        white[None] / unit,
        dof,
        least_variance=(level / unit) ** 2,
        noise=noise,
        too_large=scatter > 1.5 * level,
    )
    poor = residuals.more_than_noise[0] and misfit > _TOLERATED_MISFIT
    if poor:
        messages.warn(
            f"The reference trace differs from the model's by {misfit:.0%}, so the "
            f"gain is unreliable. {causes.explain(model, i, residuals, 0)} Check mu "
            "too. If the sensor's response is not known, pass response_length."
        )
    if gain.error > _TOLERATED_ERROR and not poor:
        messages.warn(
            f"Noise leaves the gain uncertain by {gain.error:.0%}; average more shots, "
            "or use a reference that absorbs more."
        )
    return misfit
