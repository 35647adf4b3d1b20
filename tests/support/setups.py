"""Right and wrong laboratory set-ups, and seeded trials of `reconstruct` on them.

A trial draws a sample, a sensor, a noise and a standoff, unless its row fixes them, and
goes from volts to the profile as a user would. Plane waves in backward mode come from
`exact_trace`; beams and forward mode come from the model with cells a third as thick.
"""

import re
import warnings

import numpy as np
from scipy import signal

import pa_ssm as pa

DT, DEPTH, FLUENCE, GAIN = 4e-9, 6e-4, 1e9, 2e5
WATER = pa.Medium.water()
STEP = WATER.sound_speed * DT
PULSE = pa.pulse(20, 2.0) / pa.pulse(20, 2.0).max()


def transducer(low, high=50e6):
    filter_ = signal.butter(2, [low, high], "band", fs=1 / DT)
    return signal.lfilter(*filter_, np.eye(1, 128)[0])


SENSORS = {"ideal": np.ones(1), "band-pass": transducer(5e6)}

RIGHT = {
    "smooth samples": dict(sample="smooth"),
    "one or two layers": dict(sample="layers"),
    "a slab from the surface on": dict(sample="slab"),
    "layers on top of smooth bumps": dict(sample="mixed"),
    "an opaque dye": dict(sample="opaque", sensor="ideal"),
    "a layer behind a 5 to 50 MHz sensor": dict(sample="layers", sensor="band-pass"),
    "that response, learnt by calibrate": dict(sensor="band-pass", learn=True),
    "coloured noise": dict(noise="coloured"),
    "8 bits": dict(noise="8 bits"),
    "a standoff of 3 cm, 100 samples before the trigger": dict(
        standoff=3e-2, before=100
    ),
    "a gain known to 5%": dict(gain_error=0.05, gain_std=0.05),
    "a photodiode with 2% noise": dict(diode=0.02),
    "a gate, and cells of 2 c dt": dict(standoff=5e-3, gate=True, coarse=2),
    "a beam of 1 mm radius": dict(beam=pa.Beam.gaussian(1e-3)),
    "forward mode": dict(mode="forward"),
    "a slab in the far field": dict(
        sample="slab", standoff=2e-2, gate=True, beam=pa.Beam.gaussian(1e-3)
    ),
    "a sample buried in 2 mm of clear ground": dict(buried=2e-3),
    "a dark layer buried so": dict(sample="dark", buried=2e-3),
    "the same in 8 mm, with cells of 3 c dt": dict(
        sample="dark", buried=8e-3, coarse=3
    ),
}
#: The mistakes, each with the words that name its cause.
WRONG = {
    "volts as pascals": (dict(gain=1.0), "pascals"),
    "reversed polarity": (dict(gain=-GAIN), "polarity"),
    "twice the gain, on a dye": (dict(sample="opaque", gain=2 * GAIN), "gain"),
    "clipped at 70%": (dict(clip=0.7), "clipped"),
    "mu dz near 1": (dict(sample="black"), "too thick|gain"),
    "coloured noise, and no silence": (
        dict(noise="coloured", standoff=0.0, silence=False),
        "noise=",
    ),
    "the photodiode's channel": (dict(swap=True), "channel"),
    "a band-pass sensor taken for ideal": (
        dict(sensor="band-pass", assume={"response": None}),
        "response",
    ),
    "a lower corner of 4.5 MHz for 5": (
        dict(sensor="band-pass", assume={"response": transducer(4.5e6)}),
        "response",
    ),
    "a beam of 0.3 mm taken for a plane wave": (
        dict(beam=pa.Beam.gaussian(3e-4), assume={"beam": None}),
        "beam",
    ),
    "a slab, 10 samples early": (
        dict(sample="slab", standoff=1e-3, assume={"standoff": 1e-3 + 10 * STEP}),
        "standoff",
    ),
    "no response, with cells of 3 c dt": (
        dict(sensor="band-pass", coarse=3, assume={"response": None}),
        "response",
    ),
    "forward mode taken for backward, on a slab": (
        dict(sample="slab", mode="forward", assume={"mode": "backward"}),
        "mode",
    ),
}
#: Those that another profile often explains as well, so that no residual shows them.
HIDDEN = "a lower corner of 4.5 MHz for 5", "forward mode taken for backward, on a slab"


def draw_sample(kind, rng):
    """mu as a function of depth."""
    if kind == "smooth":
        centres, widths = rng.uniform(1.5e-4, 4.5e-4, 2), rng.uniform(2e-5, 6e-5, 2)
        peaks = rng.uniform(1e3, 4e3, 2)
        return lambda z: np.exp(-(((z[:, None] - centres) / widths) ** 2) / 2) @ peaks
    if kind == "mixed":
        smooth, layers = draw_sample("smooth", rng), draw_sample("layers", rng)
        return lambda z: smooth(z) + layers(z) / 2
    if kind == "layers":
        edges = np.cumsum(rng.uniform(5e-5, 1.4e-4, 4))
        second = rng.choice([0, rng.uniform(1e3, 4e3)])
        levels = np.array([0, rng.uniform(1e3, 4e3), 0, second, 0])
        return lambda z: levels[np.searchsorted(edges, z)]
    if kind == "dark":  # it takes 63 to 86% of the light
        top, thickness = rng.uniform(0, 1e-4), rng.uniform(2e-4, 5e-4)
        level = rng.uniform(1, 2) / thickness
        return lambda z: level * ((z > top) & (z < top + thickness))
    low, high = {"slab": (5e2, 3e3), "opaque": (1.5e4, 3e4), "black": (1.3e5, 2e5)}[
        kind
    ]
    level = rng.uniform(low, high)
    return lambda z: np.full(z.shape, level)


def bury(mu, top):
    return lambda z: mu(z - top) * ((z > top) & (z < top + DEPTH))


def averaged(mu, model):
    """The mean of mu over each cell."""
    z = model.depth[:, None] + (np.arange(16) - 7.5) / 16 * model.grid.dz
    return mu(z.ravel()).reshape(z.shape).mean(axis=1)


def pressure(mu, facts, bench):
    if bench["beam"] is None and bench["mode"] == "backward":
        return pa.exact_trace(WATER, mu, PULSE, **facts)
    fine = pa.Model.for_measurement(WATER, **facts, **bench, dz=STEP / 3)
    return fine.simulate(averaged(mu, fine), PULSE)


def oscilloscope(volts, snr, kind, before, rng):
    values = np.r_[np.zeros(before), volts]
    peak, noise = np.abs(volts).max(), rng.standard_normal(values.size + 100)
    if kind == "coloured":  # an amplifier of 15 to 50 MHz, and the digitizer's own
        noise = signal.lfilter(*signal.butter(2, rng.uniform(0.12, 0.4)), noise)
        noise = noise / noise.std() + 0.1 * rng.standard_normal(noise.size)
    values = values + peak * (0.1 + noise[100:] / snr)
    if kind == "8 bits":
        values = np.round(values / peak * 100) * peak / 100
    return pa.Trace(values, DT, -before * DT)


def trial(row, rng):
    """The warnings, and which of the trusted cells with signal the band covers."""
    case = {
        "sample": rng.choice(["smooth", "layers", "slab"]),
        "sensor": rng.choice(list(SENSORS)),
        "noise": rng.choice(["white", "coloured"]),
        "standoff": rng.choice([0, 3e-4, 2e-3]),
        "before": 400,
    } | row
    snr, mu = 10 ** rng.uniform(1.5, 3), draw_sample(case["sample"], rng)
    snr, depth = case.get("snr", snr), DEPTH + case.get("buried", 0)
    if "buried" in case:
        mu = bury(mu, rng.uniform(0, case["buried"]))
    m = round((case["standoff"] + depth) / STEP) + 120
    depth, response = STEP * 2 * round(depth / STEP / 2), SENSORS[case["sensor"]]
    facts = dict(
        dt=DT, n_samples=m, depth=depth, fluence=FLUENCE, standoff=case["standoff"]
    )
    bench = dict(beam=case.get("beam"), mode=case.get("mode", "backward"))

    def record(mu, snr):
        volts = np.convolve(pressure(mu, facts, bench), response)[:m] / GAIN
        if case.get("swap"):
            volts = np.pad(PULSE, (0, m - PULSE.size)) * np.abs(volts).max()
        return oscilloscope(volts, snr, case["noise"], case["before"], rng)

    trace, i = record(mu, snr), PULSE
    if "clip" in case:
        top = case["clip"] * np.abs(trace.values).max()
        trace = pa.Trace(np.clip(trace.values, -top, top), DT, trace.t0)
    gain = case.get("gain", GAIN) * (1 + case.get("gain_error", 0) * rng.normal())
    skipped = round(case["standoff"] / STEP) - 50 if case.get("gate") else 0
    told = dict(medium=WATER, response=response, dz=case.get("coarse", 1) * STEP)
    told |= facts | bench | case.get("assume", {})
    told |= dict(t0=skipped * DT, n_samples=m - skipped)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if "diode" in case:
            diode = oscilloscope(
                np.pad(PULSE, (0, 100)), 1 / case["diode"], "white", 400, rng
            )
            i = pa.laser_from_photodiode(
                diode, energy=FLUENCE * PULSE.sum() * DT, area=1
            )
            told["fluence"] = i.fluence
        if case.get("learn"):  # from a dye, with a hundred times as many shots
            bare = pa.Model.for_measurement(**told | {"response": None})
            shot = record(lambda z: np.full(z.shape, 3e3), 10 * snr)
            found = pa.calibrate(bare, shot, i, 3e3, response_length=128)
            gain, told["response"] = found.gain, found.response
        model = pa.Model.for_measurement(**told)
        fit = pa.reconstruct(
            model,
            trace.pressure(gain)[skipped:],
            i,
            noise=trace.before(0) if case.get("silence", True) else None,
            gain_std=case.get("gain_std", 0),
        )
    truth, (low, high) = averaged(mu, model), fit.mu_interval(0.95)
    signal_cells = truth > 0.1 * truth.max()
    counted = signal_cells & (fit.depth <= fit.trusted_depth)
    inside = (low <= truth) & (truth <= high)
    error = np.abs(fit.mu / np.maximum(truth, 1) - 1)[counted]
    return [str(w.message) for w in caught], inside[counted], error, signal_cells.sum()


def right(name, trials, seed=0):
    """The share that is warned of, the coverage, the trusted share and the error."""
    results = [
        trial(RIGHT[name], np.random.default_rng([seed, k, len(name)]))
        for k in range(trials)
    ]
    said, inside, error, cells = zip(*results, strict=True)
    inside, error = np.concatenate(inside), np.concatenate(error)
    warned = np.mean([bool(messages) for messages in said])
    return warned, inside.mean(), inside.size / sum(cells), np.median(error)


def wrong(name, trials, seed=0):
    """The shares that are warned of with the cause, and that or else covered."""
    row, cause = WRONG[name]
    named, covered = np.zeros((2, trials), dtype=bool)
    for k in range(trials):
        said, inside, _, _ = trial(row, np.random.default_rng([seed, k, len(name)]))
        named[k] = any(re.search(cause, message) for message in said)
        covered[k] = inside.size > 0 and inside.mean() >= 0.8
    return named.mean(), (named | covered).mean()
