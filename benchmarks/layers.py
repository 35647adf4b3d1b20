"""The accuracy of fit_layers and of its error bars: ``python -m benchmarks.layers``.

The traces come from the closed forms of the tests. The tables are for plain layers with
an unknown gain, for thin layers, for an unknown loss, for a dye with no bottom, and for
a set-up that is known only roughly.
"""

import argparse
import itertools
import time
import warnings
from dataclasses import replace

import numpy as np
from scipy import signal

import pa_ssm as pa
from pa_ssm.notebook.tables import Table
from tests.support import layers
from tests.support.bench import LIGHT, power_law
from tests.support.layers import CUVETTE, build, measured_laser, scores, sound

EDGES = np.array([150, 310, 520, 700, 950]) * 1e-6


def cuvette(rng):
    return CUVETTE, 10 ** rng.uniform(np.log10(5e2), np.log10(2e4), 1)


def four_layers(rng):
    return EDGES, 100.0 * rng.permutation([3, 10, 25, 50])


# The mode, the noise's memory, the peak SNR, and the photodiode's noise over its peak.
BENCHES = [
    ("backward", 0, 100, 0),
    ("forward", 0, 100, 0),
    ("backward", 0.87, 100, 0),
    ("backward", 0, 1000, 0),
    ("backward", 0, 500, 0.02),
]


def trial(sample, mode, memory, snr, diode, rng):
    """The worst error of mu, the share of values covered, any warning, the time."""
    model, (edges, mu), light = build(mode=mode), sample(rng), LIGHT
    y = sound(model, edges, mu)
    noise = signal.lfilter([1], [1, -memory], rng.normal(size=1500))
    noise *= np.abs(y).max() / snr * np.sqrt(1 - memory**2)
    if diode:
        light = measured_laser(diode, rng)
        model = replace(model, fluence=light.fluence)
    start = time.process_time()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        stack = pa.fit_layers(
            model, y + noise[1000:], light, mu.size, "gain", noise[:1000]
        )
    return (
        abs(stack.mu / mu - 1).max(),
        np.mean(scores(stack, edges, mu) < 2),
        bool(caught),
        time.process_time() - start,
    )


def thin_layers(trials, rng):
    """Layers of 150 /cm, about as thin as the pulse is short, at a peak SNR of 30."""
    rows = []
    for thickness in 3e-6, 9e-6, 15e-6:
        clean, truth = layers.thin_sound(thickness, 15e3), [15e3, thickness]
        found, stds = np.zeros((2, trials, 3))
        for k in range(trials):
            s = pa.fit_layers(build(), layers.noisy(clean, rng, 30), LIGHT)
            found[k] = np.r_[s.mu, s.thickness, s.optical_thickness]
            stds[k] = np.r_[s.mu_std, s.thickness_std, s.optical_thickness_std]
        covered = np.mean(abs(found - [*truth, np.prod(truth)]) < 2 * stds, axis=0)
        shares = [f"{x:.0%}" for x in (np.isinf(stds[:, 0]).mean(), *covered)]
        error = np.median(stds[:, 2]) / np.prod(truth)
        rows.append([f"{thickness * 1e6:.0f}", *shares, f"± {error:.1%}"])
    header = "µm", "mu undetermined", "mu covered", "thickness covered"
    return Table([*header, "product covered", "product"], rows)


def unknown_loss(trials, rng):
    """A deep layer in fat at a peak SNR of 300, with a wrong guess at the loss."""
    (speed, loss, *law), rows = layers.FAT, []
    clean = layers.deep_sound(power_law(*layers.FAT))
    for guess, gain in itertools.product([0.5, 2], [[], ["gain"]]):
        model = layers.deep_model(pa.Medium.power_law(speed, guess * loss, *law, 1.0))
        errors, stds = np.zeros((2, trials, 2))
        for k in range(trials):
            y = layers.noisy(clean, rng, 300)
            s = pa.fit_layers(model, y, layers.SLOW_LIGHT, 1, ["attenuation", *gain])
            errors[k] = abs(np.r_[s.attenuation_scale * guess, s.mu / 2e3] - 1)
            stds[k] = np.r_[s.attenuation_scale_std * guess, s.mu_std / 2e3]
        covered = np.mean(errors < 2 * stds, axis=0)
        figures = np.median(errors, axis=0), errors.max(axis=0), covered
        cells = map("{:.1%} ({:.1%}), {:.0%}".format, *figures)
        rows.append([guess, "unknown" if gain else "known", *cells])
    return Table(
        ["guess", "gain", "loss (worst), covered", "mu (worst), covered"], rows
    )


def no_bottom(trials, rng):
    """Dye of 10 /cm far below the region, at a peak SNR of 50, and any record's end."""
    rows = []
    for unknown in [], ["gain"]:
        errors, stds, endless = np.zeros((3, trials))
        for k in range(trials):
            # The earliest end cuts off the last of the region's sound.
            model = build(n_samples=int(rng.integers(435, 1300)))
            y = layers.plane_sound(model.time, layers.STANDOFF, [1e-4, 5e-3], 1e3)
            s = pa.fit_layers(model, layers.noisy(y, rng, 50), LIGHT, 1, unknown)
            errors[k] = abs(s.mu[0] / 1e3 - 1)
            stds[k] = s.mu_std[0] / 1e3
            endless[k] = np.isinf(s.thickness_std[0])
        error = f"{np.median(errors):.1%} ({errors.max():.1%})"
        shares = f"{np.mean(errors < 2 * stds):.0%}", f"{endless.mean():.0%}"
        rows.append(["unknown" if unknown else "known", error, *shares])
    return Table(["gain", "error of mu (worst)", "covered", "no thickness"], rows)


def rough_bench(trials, rng):
    """A layer 5 mm away, with errors of 3% in the gain, 5 ns, and 1% in the speed."""
    rows = []
    for top, mu in itertools.product([0.0, 2e-4], [50.0, 3e3]):
        edges = np.array([top, 7e-4])
        covered = np.zeros((trials, 4))
        for k in range(trials):
            s = layers.rough_trial(edges, mu, rng)
            of_thickness = abs(s.thickness - np.diff(edges)) / s.thickness_std
            covered[k] = np.append(scores(s, edges, mu), of_thickness) < 2
        shares = [f"{share:.0%}" for share in covered.mean(axis=0)]
        rows.append([f"{top * 1e3:g}", f"{mu / 100:g}", *shares])
    header = "top (mm)", "mu (1/cm)", "top covered", "bottom", "mu", "thickness"
    return Table(header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=50, help="for each row")
    trials, rng, rows = parser.parse_args().trials, np.random.default_rng(0), []
    for sample, bench in itertools.product([cuvette, four_layers], BENCHES):
        mode, memory, snr, diode = bench
        runs = np.array([trial(sample, *bench, rng) for _ in range(trials)])
        error, covered, warned, seconds = runs.T
        noise = "coloured" if memory else "white"
        noise += f", photodiode {diode:.0%}" if diode else ""
        case = sample.__name__.replace("_", " "), mode, noise, snr
        errors = f"{np.median(error):.2%} ({error.max():.1%})"
        shares = f"{covered.mean():.0%}", f"{warned.mean():.0%}"
        rows.append([*case, errors, *shares, f"{seconds.mean():.1f}"])
    header = "sample", "mode", "noise", "SNR", "error of mu (worst)", "covered"
    print(Table([*header, "warned", "s"], rows))
    warnings.filterwarnings("ignore", "The record ends")
    for table in thin_layers, unknown_loss, no_bottom, rough_bench:
        print(f"\n{table(trials, np.random.default_rng(2018))}")


if __name__ == "__main__":
    main()
