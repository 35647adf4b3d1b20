"""Traces of layered samples by routes that share nothing with the package."""

import numpy as np
from scipy import special

C, DT, STD, DELAY = 1500.0, 2e-9, 6e-9, 40e-9
LOSSLESS_FACTOR = C / 2  # beta_over_cp and the fluence are 1


def light(t):
    return np.exp(-0.5 * ((t - DELAY) / STD) ** 2)


LIGHT = light(DT * np.arange(41))


def sheets(edges, mu, step=5e-7):
    """Depths, and the fraction of the light that is absorbed around each."""
    z = np.linspace(edges[0], edges[-1], round((edges[-1] - edges[0]) / step) + 1)
    optical_depth = np.interp(z, edges, np.r_[0, np.cumsum(np.diff(edges) * mu)])
    return (z[1:] + z[:-1]) / 2, -np.diff(np.exp(-optical_depth))


def poisson(t, distance, heat, irradiance=None):
    """Poisson's integral over spheres around the sensor, in a lossless liquid."""
    if irradiance is None:
        return LOSSLESS_FACTOR * light(t[:, None] - distance / C) @ heat
    rims = np.arange(0, C * t.max() + 1e-5, 1e-6)
    squares = rims[:, None] ** 2 - distance**2
    step = abs(distance[1] - distance[0])
    inside = np.clip((rims[:, None] - distance) / step + 0.5, 0, 1)
    on_sphere = (inside * irradiance(np.sqrt(np.maximum(squares, 0)))) @ heat
    middles = (rims[1:] + rims[:-1]) / 2
    return LOSSLESS_FACTOR * light(t[:, None] - middles / C) @ np.diff(on_sphere)


def stokes(c, tau):
    return lambda w: 1j * w / (c * np.sqrt(1 + 1j * w * tau))


def power_law(c, db_per_cm, frequency, y):
    def k(w):
        loss, w0 = 100 * db_per_cm / 8.685889638, 2 * np.pi * frequency
        change = np.tan(np.pi * y / 2) * ((w / w0) ** (y - 1) - 1)
        return loss * (w / w0) ** y + 1j * w * (1 / c + loss / w0 * change)

    return k


def fourier(t, distance, heat, k, c, bath=None, standoff=0.0, radius=None):
    """Plane waves, or a top hat's, summed over real frequencies."""
    dw = 2 * np.pi / (4 * t.max())
    w = np.arange(dw / 2, 6 / STD, dw)
    waves = np.exp(-np.outer(k(w), distance))
    if radius is not None:
        waves -= np.exp(-np.outer(k(w), np.hypot(distance, radius)))
    spectrum = waves @ heat * c**2 * k(w) / (2j * w)
    spectrum *= STD * np.sqrt(2 * np.pi) * np.exp(-0.5 * (w * STD) ** 2)
    if bath is not None:
        spectrum *= np.exp(-bath(w) * standoff)
    return (np.exp(1j * np.outer(t - DELAY, w)) @ spectrum).real * dw / np.pi


def hankel(irradiance, reach, q):
    """The transform of a round beam, which ends at ``reach``, by Gauss's rule."""
    nodes, weights = special.roots_legendre(200 + int(q.max() * reach))
    r = reach * (nodes + 1) / 2
    return special.j0(np.outer(q, r)) @ (irradiance(r) * r * weights) * reach / 2


def lateral(t, layer, beam, sample, liquid, standoff, aperture=None, std=STD):
    """A layer's trace, as a sum over frequencies and lateral wavenumbers q.

    Each q is a plane wave, which is refracted and transmitted at its own angle. The
    layer is (top, bottom, mu), the beam (irradiance, reach), and a medium is (k, speed,
    density). The frequencies are complex, which moves the branch points off the path.
    Time counts from the peak of a Gaussian pulse.
    """
    (top, bottom, mu), (k1, c1, rho1), (k2, c2, rho2) = layer, sample, liquid
    start = min(t[0], standoff / c2 - 6 * std)
    period = 1.5 * (t[-1] - start)
    damping = 9 / period
    w = np.arange(np.pi / period, 4.5 / std, 2 * np.pi / period) - 1j * damping
    inner, outer = aperture if isinstance(aperture, tuple) else (0, aperture or 0)
    dq = min(0.4 * damping / max(c1, c2), 0.8 / (beam[1] + outer + standoff))
    q_max = 1.2 * w.real.max() / min(c1, c2) + 12 / (standoff + top)
    nodes, weights = special.roots_legendre(8)
    q = (np.arange(0, q_max, 8 * dq)[:, None] + 4 * dq * (nodes + 1)).ravel()
    weight = np.resize(4 * dq * weights, q.size) * q * hankel(*beam, q)
    if outer:
        rims = outer * special.j1(q * outer) - inner * special.j1(q * inner)
        weight *= 2 * rims / (q * (outer**2 - inner**2))
    spectrum = np.zeros_like(w)
    for n, each in enumerate(w):
        down1, down2 = np.sqrt(k1(each) ** 2 + q**2), np.sqrt(k2(each) ** 2 + q**2)
        source = mu * np.exp(-down1 * top) / (down1 + mu)
        source *= -np.expm1(-(down1 + mu) * (bottom - top))
        passed = rho2 / (rho2 * down1 + rho1 * down2) * np.exp(-down2 * standoff)
        spectrum[n] = (source * passed) @ weight * (c1 * k1(each)) ** 2 / (1j * each)
    spectrum *= (
        std * np.sqrt(2 * np.pi) * np.exp(-0.5 * (w * std) ** 2 + 1j * w * start)
    )
    return (np.exp(1j * np.outer(t - start, w)) @ spectrum).real * 2 / period
