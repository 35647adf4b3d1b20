"""The light that was sent in, from a photodiode's trace and the shot's energy."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from ..core import checks, messages
from ..core.checks import Array, Flags
from ..core.messages import si
from ..estimation import digitizer
from ..estimation.digitizer import ENOUGH_FOR_NOISE, white_noise
from ..estimation.noise import Noise, from_quiet_part
from .padding import measured_part
from .traces.trace import Trace, firing_time, volts_since

_STANDS_OUT = 6.0  # standard deviations, which noise does not reach in a long record
_DIM = 0.02  # of the peak; the light must pass it to count as a part of the pulse
_OFF = 1e-6  # of the peak; below it, a computed pulse has ended
_NEGLIGIBLE = 1e-4  # of the peak; less noise than this is under the model's own error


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

    def __array__(
        self, dtype: DTypeLike | None = None, copy: bool | None = None
    ) -> Array:
        return np.array(self.i, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"Laser(i: {self.i.size} samples, fluence = {si(self.fluence, 'W/m²')})"


def laser_from_photodiode(
    trace: Trace,
    *,
    energy: float,
    area: float,
    fired_at: float | None = None,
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
    fired_at : float, optional
        A time just before the light begins, in s. Pass the same to `Trace.pressure`.
        By default it is 0, unless the trace has a ``delay``.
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
    fired_at = firing_time(trace, fired_at)
    trace = measured_part(trace)
    volts = volts_since(trace, fired_at, baseline)
    dark = trace.before(fired_at)
    # The earlier half, since a late fired_at leaves some light in the later one.
    early = dark[: (dark.size + 1) // 2]
    noise = white_noise(trace.values)
    if early.size >= ENOUGH_FOR_NOISE:
        noise = max(noise, float(early.std()))

    peak = float(volts[np.argmax(np.abs(volts))])
    threshold = max(_STANDS_OUT * noise, _DIM * abs(peak))
    if dark.size:
        _require_darkness(trace, np.abs(dark - np.median(early)) > threshold, fired_at)
    if abs(peak) <= max(threshold, 1e-12 * np.abs(trace.values).max()):
        raise ValueError(
            f"trace has no pulse that stands out of its noise after fired_at = "
            f"{si(fired_at, 's')}; pass the photodiode's channel."
        )

    half_step = float(digitizer.step(trace.values)) / 2 / abs(peak)
    i = _pulse(volts / peak, threshold / abs(peak), max(half_step, _OFF))
    if noise:  # without any, a flat top is that of a computed square pulse
        digitizer.warn_if_clipped(volts[None])
    if i.sum() < 1.5:
        messages.warn(
            "The laser pulse is hardly wider than one sample of "
            f"{si(trace.dt, 's')}, so its shape and its timing are lost; sample faster."
        )

    in_volts = from_quiet_part(dark) or Noise(noise)
    std = max(in_volts.std, float(digitizer.rounding_noise(trace.values))) / abs(peak)
    on_i = replace(in_volts, std=std) if std > _NEGLIGIBLE else None
    return Laser(i, float(dose / (i.sum() * trace.dt)), on_i)


def _require_darkness(trace: Trace, lit: Flags, fired_at: float) -> None:
    """Refuse a firing time before which some samples are ``lit``."""
    if lit.any():
        raise ValueError(
            f"fired_at = {si(fired_at, 's')}, but the photodiode records light from "
            f"{si(trace.time[np.argmax(lit)], 's')} on; pass a time a little before "
            "that, here and to Trace.pressure."
        )


def _pulse(light: Array, bright: float, off: float) -> Array:
    """The light from one zero crossing to another, around all that is ``bright``."""
    first, last = np.flatnonzero(light > bright)[[0, -1]]
    if last == light.size - 1:
        messages.warn(
            f"The photodiode is still at {light[-1]:.0%} of its peak when the record "
            "ends, so i and the fluence are wrong; record for longer, or pass the "
            "baseline."
        )
    zeros = np.flatnonzero(light < off)
    start = zeros[zeros < first].max(initial=-1) + 1
    stop = zeros[zeros > last].min(initial=light.size)
    i = np.pad(light[start:stop], (start, 0))
    if i.sum() < 0.5 * np.abs(i).sum():
        raise ValueError(
            "trace swings to both sides of its baseline, which light cannot; pass the "
            "photodiode's channel, recorded with DC coupling."
        )
    return i
