"""A recorded voltage, and the pressure that it stands for."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ...core import checks, messages
from ...core.checks import Array
from ...core.messages import brief, si
from ...estimation import digitizer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SAME_INSTANT = 1e-4  # in samples: so close to a sample, nothing is interpolated
# A digitizer's step passes for signal if it exceeds both of these:
_STEP_OVER_NOISE = 5
_STEP_OVER_RANGE = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Trace(checks.HoldsAnArray):
    """Evenly spaced samples of one channel or a batch, as `read_trace` returns them.

    A constant stretch at either end of a noisy record is padding. It stays in
    ``values``, but `before` and `pressure` do not take it for data.

    Parameters
    ----------
    values : array_like
        The samples, in ``unit``. A batch has a row for each channel.
    dt : float
        Time between samples, in s.
    t0 : float
        Time of the first sample on the oscilloscope's clock, in s.
    name : str or tuple of str
        What the file calls the channel, or each channel of a batch.
    assumed : tuple of str
        What the file left open, and `read_trace` had to assume.
    unit : str or tuple of str
        "V", or another unit such as "counts", to which a gain then refers. A batch
        whose channels differ has one for each.
    delay : str
        A line of the file that states a delay which could not be applied. The laser
        then need not fire at time 0, so ``fired_at`` has no default.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> pa.Trace([0.1, 0.1, 0.6, 0.3], dt=2e-9, t0=-4e-9, name="CH1")
    Trace('CH1': 4 samples, dt = 2 ns, t0 = -4 ns, from 100 mV to 600 mV)
    """

    values: Array
    dt: float
    t0: float = 0.0
    name: str | tuple[str, ...] = ""
    assumed: tuple[str, ...] = ()
    unit: str | tuple[str, ...] = "V"
    delay: str = ""

    _instead = "pass its .pressure(gain) or its .values"

    def __post_init__(self) -> None:
        values = checks.array("values", self.values, batch=True)
        if values.ndim > 2 or (values.ndim == 2 and values.shape[1] <= 2):
            raise ValueError(f"values has shape {values.shape}; use a row per channel.")
        object.__setattr__(self, "values", values.copy())
        checks.fields(self, checks.positive, "dt")
        checks.fields(self, checks.number, "t0")

    def __repr__(self) -> str:
        name = f"{self.name!r}: " if self.name else ""
        if self.values.ndim > 1:
            plural = "s" if len(self.values) > 1 else ""
            name = f"{len(self.values)} channel{plural} of "
        lowest = self._in_words(self.values.min())
        highest = self._in_words(self.values.max())
        text = (
            f"{name}{self.values.shape[-1]} samples, dt = {si(self.dt, 's', 6)}, "
            f"t0 = {si(self.t0, 's', 6)}, from {lowest} to {highest}"
        )
        if self.assumed:
            text += f"; assumed: {', '.join(self.assumed)}"
        if self.delay:
            text += f"; not applied: {brief(self.delay)}"
        return f"Trace({text})"

    @property
    def time(self) -> Array:
        """When each sample was taken, on the oscilloscope's clock, in s."""
        return self.t0 + self.dt * np.arange(self.values.shape[-1], dtype=float)

    def before(self, fired_at: float) -> Array:
        """The samples that were measured before the time ``fired_at``."""
        end = math.ceil(self._position(fired_at))
        start = max(digitizer.recorded(row).start for row in self._rows)
        return self.values[..., start:end].copy()

    def pressure(
        self,
        gain: ArrayLike,
        fired_at: float | None = None,
        baseline: ArrayLike | None = None,
    ) -> Array:
        """The pressure y in Pa, with y[k] at the time ``fired_at + k * dt``.

        If the laser fires between two samples, the trace is shifted by band-limited
        interpolation, which leaves white noise white. That hides a clipped peak and
        a digitizer's steps from `reconstruct`, so a `ReliabilityWarning` reports them
        here if they matter. Padding keeps its place and becomes exactly zero, so that
        a fit still knows it for padding. A batch gives a row for each channel, and its
        ``gain`` and ``baseline`` may have an entry for each.

        Parameters
        ----------
        gain : float
            Pascals per volt, or per ``unit``, from `calibrate` or a data sheet. It is
            negative if a rise in pressure lowers the voltage.
        fired_at : float, optional
            When the laser's modulation i begins, on the oscilloscope's clock, in s.
            By default it is 0, unless the trace has a ``delay``.
        baseline : float, optional
            The voltage at zero pressure. By default it is the mean of the samples
            before ``fired_at``, or 0 V if there are none.

        Examples
        --------
        >>> import pa_ssm as pa
        >>> trace = pa.Trace([0.1, 0.1, 0.6, 0.3], dt=2e-9, t0=-4e-9)
        >>> trace.pressure(gain=1000).round().tolist()
        [500.0, 200.0]
        """
        gains = self._per_channel("gain", gain)
        if not gains.all():
            raise ValueError("gain = 0; pass the sensor's pascals per volt.")
        position = self._position(firing_time(self, fired_at))
        y = gains[:, None] * self._volts_from(position, baseline)
        if position % 1:
            self._warn_of_hidden_steps(position, gains)
        return y if self.values.ndim > 1 else y[0]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the values against the oscilloscope's time, and return the axes."""
        from ...plotting.trace import plot_trace

        return plot_trace(self.time, self.values, self.name, self.unit, ax)

    @property
    def _rows(self) -> Array:
        return np.atleast_2d(self.values)

    def _in_words(self, value: float) -> str:
        if self.unit == "V":
            return si(value, "V")
        if isinstance(self.unit, str):
            return f"{value:.5g} {self.unit}"
        return f"{value:.5g}"

    def _per_channel(self, name: str, value: ArrayLike) -> Array:
        """An entry for each channel, from one number or one for each."""
        n_channels = len(self._rows)
        if self.values.ndim == 1 or not np.iterable(value) or isinstance(value, str):
            return np.full(n_channels, checks.number(name, value))
        each = checks.moderate(name, value)
        if each.size != n_channels:
            raise ValueError(f"{name} has {each.size} entries; pass 1 or {n_channels}.")
        return each

    def _volts_from(self, position: float, baseline: ArrayLike | None) -> Array:
        """Each channel above its baseline, at position, position + 1 and so on."""
        first = math.ceil(position)
        if baseline is None:
            levels = np.array([_resting_level(row, first) for row in self._rows])
        else:
            levels = self._per_channel("baseline", baseline)
        spans = [digitizer.recorded(row) for row in self._rows]
        volts = np.zeros_like(self._rows)
        for k, measured in enumerate(spans):
            volts[k, measured] = self._rows[k, measured] - levels[k]
        if first > position:
            # Interpolation would hide a flat top from those who look for one later.
            digitizer.warn_if_clipped(volts)
            for k, measured in enumerate(spans):
                volts[k, measured] = _delayed(volts[k, measured], first - position)
        return volts[:, first:]

    def _warn_of_hidden_steps(self, position: float, gains: Array) -> None:
        first = math.ceil(position)
        steps = np.array([_step_above_noise(row, first) for row in self._rows])
        noise_std = np.max(np.abs(gains) * steps) / math.sqrt(12)
        messages.report(
            steps > 0,
            "The trace is quieter than its digitizer's step of "
            f"{self._in_words(steps.max())}{{among}}. The shift to fired_at "
            "hides the steps, so reconstruct would take them for signal. Take "
            f"fired_at from trace.time, or pass it noise_std={noise_std:.2g}.",
        )

    def _position(self, fired_at: float) -> float:
        """Where ``fired_at`` falls, in samples from the first."""
        fired_at = checks.number("fired_at", fired_at)
        position = (fired_at - self.t0) / self.dt
        said = f"fired_at = {si(fired_at, 's')} is"
        if position > self.values.shape[-1] - 1 + SAME_INSTANT:
            end = si(self.time[-1], "s")
            raise ValueError(f"{said} after the record; pass a time up to {end}, in s.")
        if position < -1 + SAME_INSTANT:
            raise ValueError(
                f"{said} before the record, which begins at {si(self.t0, 's')}; if it "
                "was delayed on purpose, pass fired_at=trace.t0 and a baseline here, "
                f"and call Model.for_measurement(..., t0={self.t0 - fired_at:.9g})."
            )
        nearest = round(position)
        return nearest if abs(position - nearest) < SAME_INSTANT else position


def firing_time(trace: Trace, fired_at: float | None) -> float:
    """The time of the flash: the caller's, or else 0 if the file leaves no doubt."""
    if fired_at is not None:
        return checks.number("fired_at", fired_at)
    if trace.delay:
        raise ValueError(
            f"The file states {brief(trace.delay)}, whose sign and origin differ "
            "between makers, so the time of the flash is unknown; pass fired_at, in s "
            "on the clock of trace.time."
        )
    return 0.0


def volts_since(trace: Trace, fired_at: float, baseline: float | None) -> Array:
    """One channel above its baseline, at the times ``fired_at + k * dt``."""
    if trace.values.ndim > 1:
        raise ValueError(f"trace is a batch of {len(trace.values)}; read one channel.")
    return trace._volts_from(trace._position(fired_at), baseline)[0]


def _resting_level(channel: Array, n_before: int) -> float:
    """The mean of the measured samples before the flash.

    Where all of them are constant, that constant is the best that is known.
    """
    quiet = channel[digitizer.recorded(channel).start : n_before]
    if quiet.size:
        return float(quiet.mean())
    return float(channel[0]) if n_before else 0.0


def _step_above_noise(channel: Array, n_before: int) -> float:
    """The digitizer's step if the noise before the flash does not cover it, or 0."""
    measured = digitizer.recorded(channel)
    quiet = channel[measured.start : n_before]
    if quiet.size < digitizer.ENOUGH_FOR_NOISE:
        return 0.0
    step = float(digitizer.step(channel[measured]))
    above_noise = step > _STEP_OVER_NOISE * quiet.std()
    matters = step > _STEP_OVER_RANGE * np.ptp(channel[measured])
    return step if above_noise and matters else 0.0


def _delayed(signal: Array, fraction: float) -> Array:
    """The signal, later by a fraction of a sample."""
    # Followed by its mirror image, the record repeats without a jump that would ring.
    period = 2 * signal.size
    spectrum = fft.rfft(np.concatenate([signal, signal[::-1]]))
    spectrum *= np.exp(-2j * np.pi * fft.rfftfreq(period) * fraction)
    return fft.irfft(spectrum, period)[: signal.size]
