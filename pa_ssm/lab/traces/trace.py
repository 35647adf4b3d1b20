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
from ...core.messages import si
from ...estimation import digitizer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAME_INSTANT = 1e-4  # in samples: so close to a sample, nothing is interpolated


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """Evenly spaced samples of one channel or a batch, as `read_trace` returns them.

    Parameters
    ----------
    values : array_like
        The samples, in V. A batch has a row for each channel.
    dt : float
        Time between samples, in s.
    t0 : float
        Time of the first sample on the oscilloscope's clock, in s.
    name : str or tuple of str
        What the file calls the channel, or each channel of a batch.
    assumed : tuple of str
        What the file left open, and `read_trace` had to assume.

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
            name = f"{len(self.values)} channel{'s' * (len(self.values) > 1)} of "
        assumed = f"; assumed: {', '.join(self.assumed)}" if self.assumed else ""
        return (
            f"Trace({name}{self.values.shape[-1]} samples, dt = {si(self.dt, 's', 6)}, "
            f"t0 = {si(self.t0, 's', 6)}, from {si(self.values.min(), 'V')} to "
            f"{si(self.values.max(), 'V')}{assumed})"
        )

    @property
    def time(self) -> Array:
        """When each sample was taken, on the oscilloscope's clock, in s."""
        return self.t0 + self.dt * np.arange(self.values.shape[-1], dtype=float)

    def before(self, fired_at: float) -> Array:
        """The samples that were taken before the time ``fired_at``, in V."""
        return self.values[..., : max(math.ceil(self._position(fired_at)), 0)].copy()

    def pressure(
        self, gain: ArrayLike, fired_at: float = 0.0, baseline: ArrayLike | None = None
    ) -> Array:
        """The pressure y in Pa, with y[k] at the time ``fired_at + k * dt``.

        If the laser fires between two samples, the trace is shifted by band-limited
        interpolation, which leaves white noise white. That hides a clipped peak and
        a digitizer's steps from `reconstruct`, so a `ReliabilityWarning` reports them
        here if they matter. A batch gives a row for each channel, and its ``gain`` and
        ``baseline`` may have an entry for each.

        Parameters
        ----------
        gain : float
            Pascals per volt, from `calibrate` or a data sheet. It is negative if a
            rise in pressure lowers the voltage.
        fired_at : float
            When the laser's modulation i begins, on the oscilloscope's clock, in s.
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
        gain = self._per_channel("gain", gain)
        if not gain.all():
            raise ValueError("gain = 0; pass the sensor's pascals per volt.")
        y = gain * self._volts_since(fired_at, baseline)
        if self._position(fired_at) % 1:
            self._warn_of_hidden_steps(self.before(fired_at), gain)
        return y

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the voltage against the oscilloscope's time, and return the axes."""
        from ...plotting.results import plot_trace

        return plot_trace(self.time, self.values, self.name, ax)

    def _per_channel(self, name: str, value: ArrayLike) -> Array:
        """One number, or one for each channel of a batch, to broadcast over time."""
        if self.values.ndim == 1 or not np.iterable(value) or isinstance(value, str):
            return np.array([checks.number(name, value)])
        if (each := checks.moderate(name, value)).size != (n := len(self.values)):
            raise ValueError(f"{name} has {each.size} entries; pass 1 or {n}.")
        return each[:, None]

    def _volts_since(self, fired_at: float, baseline: ArrayLike | None) -> Array:
        quiet = self.before(fired_at)
        level = quiet.mean(axis=-1, keepdims=True) if quiet.size else 0.0
        if baseline is not None:
            level = self._per_channel("baseline", baseline)
        volts = self.values - level
        if (position := self._position(fired_at)) % 1 == 0:
            return volts[..., int(position) :]
        # Interpolation would hide a flat top from those who look for one later.
        digitizer.warn_if_clipped(np.atleast_2d(volts))
        return _resample_from(volts, position)

    def _warn_of_hidden_steps(self, quiet: Array, gain: Array) -> None:
        if quiet.shape[-1] < digitizer.ENOUGH_FOR_NOISE:
            return
        step = digitizer.step(self.values)
        least = np.maximum(5 * quiet.std(-1), 1e-3 * np.ptp(self.values, axis=-1))
        if (hidden := step > least).any():
            noise_std = np.max(np.abs(gain.ravel()) * step * hidden) / math.sqrt(12)
            messages.report(
                hidden,
                "The trace is quieter than its digitizer's step of "
                f"{si(np.max(step * hidden), 'V')}{{among}}. The shift to fired_at "
                "hides the steps, so reconstruct would take them for signal. Take "
                f"fired_at from trace.time, or pass it noise_std={noise_std:.2g}.",
            )

    def _position(self, fired_at: float) -> float:
        """Where ``fired_at`` falls, in samples from the first."""
        fired_at, last = checks.number("fired_at", fired_at), self.values.shape[-1] - 1
        position = (fired_at - self.t0) / self.dt
        said = f"fired_at = {si(fired_at, 's')} is"
        if position > last + _SAME_INSTANT:
            end = si(self.time[-1], "s")
            raise ValueError(f"{said} after the record; pass a time up to {end}, in s.")
        if position < -1 + _SAME_INSTANT:
            raise ValueError(
                f"{said} before the record, which begins at {si(self.t0, 's')}; if it "
                "was delayed on purpose, pass fired_at=trace.t0 and a baseline here, "
                f"and call Model.for_measurement(..., t0={self.t0 - fired_at:.9g})."
            )
        nearest = round(position)
        return nearest if abs(position - nearest) < _SAME_INSTANT else position


def volts_since(trace: Trace, fired_at: float, baseline: float | None) -> Array:
    """One channel above its baseline, at the times ``fired_at + k * dt``."""
    if trace.values.ndim > 1:
        raise ValueError(f"trace is a batch of {len(trace.values)}; read one channel.")
    return trace._volts_since(fired_at, baseline)


def _resample_from(values: Array, position: float) -> Array:
    """The signal at position, position + 1 and so on, up to its last sample."""
    # Followed by its mirror image, the record repeats without a jump that would ring.
    size, period = values.shape[-1], 2 * values.shape[-1]
    spectrum = fft.rfft(np.concatenate([values, values[..., ::-1]], axis=-1))
    spectrum *= np.exp(2j * np.pi * fft.rfftfreq(period) * position)
    return fft.irfft(spectrum, period)[..., : size - math.ceil(position)]
