"""Seeded random samples of many kinds, and their traces from `exact_trace`.

The kinds were split before the estimator was tuned. It may be tuned on `DEVELOPMENT`
and `PLAIN`, and never on `HELD_OUT`.
"""

import warnings
import zlib
from typing import NamedTuple

import numpy as np
from scipy import signal

import pa_ssm as pa

WATER, FLUENCE = pa.Medium.water(), 1e9
UM = 1e-6
FWHM = 2 * np.sqrt(2 * np.log(2))  # of a Gaussian, in standard deviations


def gaussian(z, centre, std):
    return np.exp(-(((z - centre) / std) ** 2) / 2)


def steps(edges, levels):
    """A function that takes the levels between the edges, and is 0 outside them."""
    return lambda z: np.r_[0, levels, 0][np.searchsorted(edges, z)]


# Each shape takes a generator and gives a function of depth in µm, of order 1.


def layer(rng):
    return steps(np.cumsum([rng.uniform(60, 220), rng.uniform(150, 300)]), [1])


def bumps(rng):
    centres, stds = rng.uniform(150, 450, 2), rng.uniform(25, 60, 2)
    heights = rng.uniform(0.4, 1, 2)
    return lambda z: gaussian(z[:, None], centres, stds) @ heights


def film(rng):
    return steps(np.cumsum([rng.uniform(100, 500), rng.uniform(0.8, 2.5)]), [8])


def sawtooth(rng):
    top, period, teeth = rng.uniform(60, 150), rng.uniform(70, 130), rng.integers(2, 4)
    return lambda z: (z - top) / period % 1 * (z > top) * (z < top + teeth * period)


def narrow_gaussian(rng):
    centre, std = rng.uniform(100, 500), rng.uniform(5, 10)
    return lambda z: gaussian(z, centre, std)


def stripes(rng, width=None):
    width, count = width or rng.uniform(15, 35), rng.integers(3, 7)
    edges = rng.uniform(60, 150) + width * np.arange(2 * count)
    return steps(edges, np.arange(1, 2 * count) % 2)


def thin_layers(rng):
    edges = rng.uniform(50, 150) + np.cumsum(rng.uniform(8, 45, 11))
    return steps(edges, rng.uniform(0.2, 1, 10) * (rng.random(10) < 0.75))


def spike_on_a_bump(rng):
    centre, std = rng.uniform(220, 380), rng.uniform(50, 80)
    spike, width = centre + rng.uniform(-150, 150), rng.uniform(5, 12)
    return lambda z: 0.5 * gaussian(z, centre, std) + gaussian(z, spike, width)


def diffusion_front(rng):
    top, decay = rng.uniform(50, 250), rng.uniform(20, 100)
    return lambda z: np.exp(-np.abs(z - top) / decay) * (z > top)


def any_of(*shapes):
    return lambda rng: shapes[rng.integers(len(shapes))](rng)


def staircase(rng):
    edges = rng.uniform(30, 100) + np.cumsum(rng.uniform(30, 75, 6))
    return steps(edges, np.cumsum(rng.uniform(0.1, 0.3, 5))[:: rng.choice([-1, 1])])


def texture(rng):
    """A slab whose log mu is an Ornstein-Uhlenbeck process."""
    kept, inside = np.exp(-1 / rng.uniform(10, 50)), layer(rng)
    walk = signal.lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=900))
    values = 0.5 * np.exp(0.4 * walk[300:])
    return lambda z: inside(z) * np.interp(z, np.arange(600), values)


def ripples(rng):
    period, depth, std = (
        rng.uniform(35, 100),
        rng.uniform(0.2, 0.8),
        rng.uniform(60, 90),
    )
    return lambda z: (
        gaussian(z, 300, std) * (1 + depth * np.sin(2 * np.pi * z / period))
    )


def triangles(rng):
    centres, halves = rng.uniform(130, 470, 2), rng.uniform(20, 100, 2)
    heights = rng.uniform(0.4, 1, 2)
    return lambda z: np.maximum(1 - abs(z[:, None] - centres) / halves, 0) @ heights


def doublet(rng):
    sizes = [rng.uniform(100, 400), *rng.uniform(8, 25, 3)]
    return steps(np.cumsum(sizes), [1, 0, rng.uniform(0.5, 1)])


def vessels(rng):
    """The chords of three circles."""
    centres, radii = rng.uniform(100, 500, 3), rng.uniform(12, 60, 3)
    return lambda z: np.sqrt(
        np.maximum(1 - ((z[:, None] - centres) / radii) ** 2, 0)
    ).max(axis=1)


def cracked_slab(rng):
    sizes = rng.uniform([60, 60, 10, 60], [150, 180, 30, 180])
    return steps(np.cumsum(sizes), [1, rng.uniform(0, 0.5), 1])


class Kind(NamedTuple):
    shape: object
    fwhm: tuple = (5, 70)  # ns
    snr: tuple = (5, 1e4)  # the trace's peak over the noise
    chirped: float = 0.2  # the share of the trials


_ROUGH = any_of(sawtooth, stripes, thin_layers, spike_on_a_bump, diffusion_front)
PLAIN = {
    "a plain layer": Kind(layer, (19, 19), (30, 1000), 0),
    "smooth bumps": Kind(bumps, (19, 19), (30, 1000), 0),
}
DEVELOPMENT = {
    "a sawtooth, 66 ns pulse": Kind(sawtooth, (66, 66), chirped=0),
    "a narrow Gaussian": Kind(narrow_gaussian),
    "stripes of 15 to 35 µm": Kind(stripes),
    "random thin layers": Kind(thin_layers),
    "a spike on a bump": Kind(spike_on_a_bump),
    "a diffusion front": Kind(diffusion_front),
    "five of those, SNR 5 to 15": Kind(_ROUGH, snr=(5, 15)),
}
HELD_OUT = {
    "a staircase": Kind(staircase),
    "a textured slab": Kind(texture),
    "ripples on a bump": Kind(ripples),
    "triangles": Kind(triangles),
    "two thin layers, close": Kind(doublet),
    "vessels": Kind(vessels),
    "a slab with a crack": Kind(cracked_slab),
}
#: No cell of the model can hold it, so only its warnings are scored.
FILM = {"a film thinner than a cell": Kind(film)}
KINDS = PLAIN | DEVELOPMENT | HELD_OUT | FILM


class Shot(NamedTuple):
    model: object
    y: np.ndarray
    i: np.ndarray
    truth: np.ndarray  # the mean of mu over each cell
    about: str


def shoot(kind, rng):
    """A sample of that kind, 0.6 mm deep, behind an ideal or a band-pass sensor."""
    shape, size = kind.shape(rng), rng.uniform(1e3, 4e3)
    fwhm, snr = (np.exp(rng.uniform(*np.log(ends))) for ends in (kind.fwhm, kind.snr))
    chirped, band_pass = rng.random() < kind.chirped, rng.random() < 0.5
    dt = 2e-9 if fwhm < 14.5 and not chirped else 4e-9
    std = fwhm * 1e-9 / FWHM / dt
    i = gaussian(np.arange(2 * round(5 * std) + 1), round(5 * std), std)
    if chirped:  # from 2 MHz to between 20 and 50 MHz, in 400 ns
        t = dt * np.arange(100)
        i = 1 + signal.chirp(t, 2e6, t[-1], rng.uniform(20e6, 50e6))
        i *= signal.windows.tukey(100, 0.2)
    sensor = signal.butter(2, [5e6, 50e6], "band", fs=1 / dt)
    response = signal.lfilter(*sensor, np.eye(1, round(5e-7 / dt))[0])
    response = response if band_pass else np.ones(1)
    depth, m = 400e-9 * WATER.sound_speed, round(900e-9 / dt) + i.size
    facts = dict(dt=dt, n_samples=m, depth=depth, fluence=FLUENCE, standoff=3e-4)
    model = pa.Model.for_measurement(WATER, **facts, response=response)

    def mu(z):
        return size * shape(z / UM)

    y = np.convolve(pa.exact_trace(WATER, mu, i, **facts), response)[:m]
    y += rng.normal(0, np.abs(y).max() / snr, m)
    # These are the points at which exact_trace reads mu.
    points, weights = np.polynomial.legendre.leggauss(8)
    z = model.depth[:, None] + points * model.grid.dz / 2
    truth = mu(z.ravel()).reshape(z.shape) @ weights / 2
    light = "chirp" if chirped else f"{fwhm:.0f} ns"
    return Shot(
        model, y, i, truth, f"{light}, SNR {snr:.0f}" + band_pass * ", 5-50 MHz"
    )


def shots(name, trials, seed=0):
    """The first trials of a kind."""
    key = zlib.crc32(name.encode())
    rngs = (np.random.default_rng([seed, key, k]) for k in range(trials))
    return [shoot(KINDS[name], rng) for rng in rngs]


class Score(NamedTuple):
    """Of some fits. A strong cell holds a tenth of the peak or more."""

    covered: float  # the share of the strong cells within the 95% interval
    covered_by_half: float  # and within the 50% interval
    half_width: float  # the median over the strong cells, as a share of the peak
    trusted: float  # the share of the strong cells
    error: float  # of mu in all cells, relative; the geometric mean over the trials
    warned: float  # the share of the trials


def quiet_fit(shot, method=None):
    options = {"method": method} if method else {}
    with warnings.catch_warnings(action="ignore", category=pa.ReliabilityWarning):
        return pa.reconstruct(shot.model, shot.y, shot.i, **options)


def bounded(shot, fit, rng, thickness=150e-6):
    """Whether `mu_bounds` holds the truth, and its half-width over the truth.

    The window is drawn among those that hold at least 90% of the largest mean.
    """
    dz, sums = shot.model.grid.dz, np.r_[0, np.cumsum(shot.truth)]
    cells = round(thickness / dz)
    means = (sums[cells:] - sums[:-cells]) / cells
    top = rng.choice(np.flatnonzero(means >= 0.9 * means.max()))
    low, high = fit.mu_bounds(top * dz, (top + cells) * dz)
    return low <= means[top] <= high, (high - low) / 2 / means[top]


def interval_score(truth, low, high):
    """The mean width of a 95% interval, plus 2 / 0.05 times the distance of a miss."""
    miss = np.maximum(low - truth, 0) + np.maximum(truth - high, 0)
    return np.mean(high - low + 40 * miss)


def score(shots, fits):
    cells, errors, warned = [], [], []
    for shot, fit in zip(shots, fits, strict=True):
        truth = shot.truth
        peak = truth.max()
        low, high = fit.mu_interval(0.95)
        inner_low, inner_high = fit.mu_interval(0.5)
        columns = [
            (low <= truth) & (truth <= high),
            (inner_low <= truth) & (truth <= inner_high),
            (high - low) / 2 / peak,
            fit.depth <= fit.trusted_depth,
        ]
        cells.append(np.array(columns)[:, truth >= 0.1 * peak])
        errors.append(
            np.linalg.norm(np.nan_to_num(fit.mu) - truth) / np.linalg.norm(truth)
        )
        warned.append(fit.flagged)
    inside, inside_half, half_width, trusted = np.hstack(cells)
    return Score(
        covered=inside.mean(),
        covered_by_half=inside_half.mean(),
        half_width=np.nanmedian(half_width),
        trusted=trusted.mean(),
        error=np.exp(np.log(errors).mean()),
        warned=np.mean(warned),
    )
