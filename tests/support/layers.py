"""Set-ups and traces for the tests and the benchmark of fit_layers."""

import numpy as np

import pa_ssm as pa
from tests.support import bench
from tests.support.bench import DT, LIGHT, C

DEPTH, STANDOFF = 1.2e-3, 1e-3
CUVETTE = np.array([1e-4, 1.1e-3])


def build(t0=6e-7, n_samples=500, **options):
    medium = pa.Medium(C, 0.0)
    return pa.Model.for_measurement(
        medium, DT, n_samples, DEPTH, 1, STANDOFF, t0=t0, **options
    )


def sound(model, edges, mu):
    z, heat = bench.sheets(np.asarray(edges), mu, 1e-6)
    distance = STANDOFF + (z if model.mode == "backward" else DEPTH - z)
    return bench.poisson(
        model.time, distance, heat, model.beam and model.beam.irradiance
    )


def noisy(y, seed=0, snr=100):
    return y + np.abs(y).max() / snr * np.random.default_rng(seed).normal(size=y.size)


def measured_laser(level, rng):
    """The light through a photodiode with this much noise, at a fluence of 1."""
    volts = np.pad(LIGHT, 200) + level * rng.normal(size=LIGHT.size + 400)
    diode = pa.Trace(volts, DT, -200 * DT)
    return pa.laser_from_photodiode(diode, energy=LIGHT.sum() * DT, area=1)


def scores(stack, edges, mu):
    """The errors of the edges and of mu, in standard errors."""
    errors = np.r_[stack.edges - edges, stack.mu - mu]
    return np.abs(errors) / np.r_[stack.edges_std, stack.mu_std]


FAT = 1470.0, 0.6, 1e6, 1.3
DEEP = np.array([2.5e-3, 2.8e-3])
SLOW_LIGHT = LIGHT[::2]


def deep_model(medium, **options):
    return pa.Model.for_measurement(medium, 2 * DT, 700, 3.2e-3, 1, **options)


def deep_sound(wavenumber):
    """0.3 mm of 20 /cm, which lies 2.5 mm deep in a medium with this k(omega)."""
    z, heat = bench.sheets(DEEP, 2e3, 2e-6)
    return bench.fourier(2 * DT * np.arange(700), z, heat, wavenumber, FAT[0])


def thin_sound(thickness, mu):
    """A layer that begins 0.3 mm deep in the model of `build`."""
    z, heat = bench.sheets(np.array([3e-4, 3e-4 + thickness]), mu, 1e-7)
    return bench.poisson(build().time, STANDOFF + z, heat)


def plane_sound(time, standoff, edges, mu, speed=C):
    """Backward mode in a liquid of any speed. The edges may lie below the region."""
    z, heat = bench.sheets(np.asarray(edges), mu, 1e-6)
    return speed / 2 * bench.light(time[:, None] - (standoff + z) / speed) @ heat


#: A typical bench: the gain to 3%, the delay to 5 ns and the speed of sound to 1%.
ROUGHLY = dict(gain_std=0.03, delay_std=5e-9, speed_std=0.01)


def rough_trial(edges, mu, rng, unknown=(), stds=ROUGHLY):
    """A fit from 5 mm away, on a bench whose three errors are drawn afresh."""
    model = pa.Model.for_measurement(
        pa.Medium(C, 0.0), DT, 600, 1e-3, 1, 5e-3, t0=3.15e-6
    )
    gain, delay, speed = (stds.get(name, 0) * rng.normal() for name in ROUGHLY)
    y = plane_sound(model.time - delay, 5e-3, edges, mu, C * (1 + speed))
    y = noisy(y * (1 + gain), rng)
    return pa.fit_layers(model, y, LIGHT, len(edges) - 1, unknown, **stds)
