"""The solution of the continuous Stokes equation, independent of any scheme."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy import fft

from . import attenuation
from .core import Medium, checks, memory, messages
from .core.checks import Array

_ORDER = 8  # Gauss points in each slab of the depth integral
_MOST_TERMS = 1e10  # slabs times frequencies; some minutes of work
_BLOCK = 64  # slabs that are summed at once, which bounds the memory
_MOST_OPAQUE = 5  # the optical depth of a slab that _ORDER points still integrate


def exact_trace(
    medium: Medium,
    mu: Callable[[Array], ArrayLike],
    i: ArrayLike,
    *,
    dt: float,
    n_samples: int,
    depth: float,
    fluence: float,
    standoff: float = 0.0,
) -> Array:
    """The pressure in front of an absorber in an unbounded medium, in Pa.

    Each frequency is solved in closed form, and the sources are summed over depth by
    Gauss quadrature. The result is the continuous solution for the band-limited
    signal through the samples ``i``, read at t = k dt.

    Parameters
    ----------
    medium : Medium
        The liquid. A power law leaves a tail that never ends, and what of it comes
        after twice the record folds back into the result.
    mu : callable
        Absorption in 1/m, as a function of an array of depths in m. The quadrature
        uses equal slabs, none wider than c0 dt, and is accurate to round-off where mu
        is smooth. A jump inside a slab is misplaced by up to a tenth of the slab.
    i : array_like
        The laser modulation at t = k dt.
    dt : float
        Time between samples, in s.
    n_samples : int
        Length of the record.
    depth : float
        Thickness of the absorber, in m.
    fluence : float
        chi, in W/m², as for `Model`.
    standoff : float
        Distance from the sensor to the surface, in m.

    Examples
    --------
    >>> import numpy as np
    >>> import pa_ssm as pa
    >>> def layer(z):
    ...     return 1e3 * np.exp(-0.5 * ((z - 150e-6) / 15e-6) ** 2)
    >>> y = pa.exact_trace(
    ...     pa.Medium(1500.0, 77e-12), layer, [1.0],
    ...     dt=1e-9, n_samples=200, depth=3e-4, fluence=3e-2,
    ... )
    >>> print(f"the peak arrives after {y.argmax()} ns")
    the peak arrives after 100 ns
    """
    attenuation.causal("medium", medium)
    c = medium.sound_speed
    i = checks.array("i", i)
    dt = checks.positive("dt", dt)
    n_samples = checks.count("n_samples", n_samples)
    depth = checks.positive("depth", depth)
    fluence = checks.positive("fluence", fluence)
    standoff = checks.positive("standoff", standoff, or_zero=True)

    # The FFT's period must outlast the last arrival and its viscous tail, which has
    # fallen to round-off after ten times its blur and thirty relaxation times.
    last = (standoff + depth) / c
    tail = 10 * attenuation.blur(medium, last) + 30 * medium.relaxation_time
    span = (last + tail) / dt + i.size + n_samples
    memory.require("The exact solution", 400 * span, "use a larger dt or less depth")
    n_slabs = math.ceil(depth / (c * dt) * (1 - 1e-12))
    if n_slabs * span > _MOST_TERMS:
        raise ValueError(
            f"depth = {messages.si(depth, 'm')} is {n_slabs} steps of sound_speed * "
            "dt, too many to sum; check that it is in metres, or use a larger dt."
        )
    period = fft.next_fast_len(2 * math.ceil(span), real=True)
    s = 2j * np.pi * fft.rfftfreq(period, dt)
    decay = medium.wavenumber(s)

    tops, within, heat = _heat(mu, depth, n_slabs)
    phases = np.exp(-np.outer(within, decay))
    arriving = np.zeros_like(s)
    for start in range(0, tops.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        paths = np.exp(-np.outer(standoff + tops[block], decay))
        arriving += np.sum((heat[block].T @ paths) * phases, axis=0)
    source = medium.beta_over_cp * fluence * c / 2
    spectrum = source * attenuation.refractive_index(medium, s) * arriving
    return fft.irfft(spectrum * fft.rfft(i, period), period)[:n_samples]


def _heat(
    mu: Callable[[Array], ArrayLike], depth: float, n_slabs: int
) -> tuple[Array, Array, Array]:
    """Slab tops, Gauss points below a top, and the light absorbed at each point."""
    if not callable(mu):
        raise ValueError(
            f"mu = {messages.brief(mu)}; pass a function of depth, such as "
            "lambda z: np.interp(z, depths, values)."
        )
    x, weights = legendre.leggauss(_ORDER)
    half = depth / n_slabs / 2
    tops = 2 * half * np.arange(n_slabs)
    within = half * (x + 1)
    z = np.add.outer(tops, within).ravel()
    values = checks.array("mu(z)", np.atleast_1d(mu(z)))
    if values.size not in (1, z.size):
        raise ValueError(
            f"mu(z) gave {values.size} values for {z.size} depths; return one for each."
        )
    checks.refuse_where("mu(z)", values, values < 0, "absorption cannot be negative")
    values = np.broadcast_to(values, z.shape).reshape(n_slabs, _ORDER)

    # Optical depth at each point: the slabs above, plus the integral of the polynomial
    # through this slab's values.
    basis = np.linalg.inv(legendre.legvander(x, _ORDER - 1))
    partial = legendre.legval(x, legendre.legint(basis, lbnd=-1))
    slabs = half * values @ weights
    if slabs.max() > _MOST_OPAQUE:
        raise ValueError(
            f"mu reaches {values.max():g} /m, so the light is gone within a fraction "
            f"of the {messages.si(2 * half, 'm')} that sound travels in dt; reduce dt."
        )
    above = np.cumsum(slabs) - slabs
    optical_depth = above[:, None] + half * values @ partial
    heat = half * weights * values * np.exp(-optical_depth)
    return tops, within, heat
