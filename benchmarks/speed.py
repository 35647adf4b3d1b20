"""Speed as ratios, each measured in one run, once both sides agree on the answer.

Profiles are reconstructed by "smooth". `benchmarks.release` times "hierarchical".
"""

import timeit
import tracemalloc
from dataclasses import replace

import numpy as np
import pytikhonov
from scipy import linalg, optimize, signal

import pa_ssm as pa
from pa_ssm.design.criterion import Criterion
from pa_ssm.design.descent import descend
from pa_ssm.design.limits import Limits
from pa_ssm.notebook.tables import Table
from pa_ssm.numerics.cost import Cost
from tests.support.oracles import printed_matrix

EXAMPLE = pa.paper.example1()


def timed(job, repeats=5):
    """The job's result, and the shortest of several wall times."""
    results = []
    times = timeit.repeat(lambda: results.insert(0, job()), repeat=repeats, number=1)
    return results[0], min(times)


def peak_memory(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def agree(ours, theirs, tolerance):
    difference = np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
    if not difference < tolerance:
        raise SystemExit(f"The two sides differ by {difference:.1e}; nothing to time.")


def paper_model(n_cells, n_samples):
    return replace(EXAMPLE.model, grid=pa.Grid(3e-6, 1e-9, n_cells, n_samples))


def bumps(model, optical_depth=1.0):
    x = model.depth / model.depth[-1]
    mu = sum(np.exp(-0.5 * ((x - centre) / 0.03) ** 2) for centre in (0.2, 0.5, 0.8))
    return mu * optical_depth / (mu.sum() * model.grid.dz)


def faster(work, ours, theirs, target):
    ratio = theirs / ours
    times = f"{ours:.3g} s, {theirs:.3g} s"
    return work, times, f"{ratio:.0f} times faster", f">= {target}", ratio >= target


def at_most(work, ours, reference, unit, target):
    ratio = ours / reference
    sizes = f"{ours:.3g} {unit}, {reference:.3g} {unit}"
    return work, sizes, f"{ratio:.2f} times", f"<= {target}", ratio <= target


def matrix():
    model = paper_model(1000, 4000)
    longer = paper_model(1000, 40000)
    i = EXAMPLE.pulse
    H, ours = timed(lambda: model.matrix(i))
    printed, theirs = timed(lambda: printed_matrix(model, i), 1)
    agree(H, printed, 1e-8)
    yield faster("H / printed formula", ours, theirs, 50)

    long_H, long_time = timed(lambda: longer.matrix(i), 3)
    agree(long_H[:4000], H, 1e-8)
    yield at_most("H, 10 x samples / H: time", long_time, ours, "s", 15)
    memory = [peak_memory(lambda m=m: m.matrix(i)) / 1e6 for m in (longer, model)]
    yield at_most("H, 10 x samples / H: memory", *memory, "MB", 15)


def simulation():
    model = paper_model(1000, 4000)
    i = EXAMPLE.pulse
    mu = bumps(model)
    system = model.state_space(mu)
    u = np.diff(np.pad(i, (0, model.grid.n_samples - i.size)), prepend=0)
    y, ours = timed(lambda: model.simulate(mu, i))
    stepped, theirs = timed(lambda: signal.dlsim(system, u)[1][:, 0], 1)
    agree(y, stepped, 1e-8)
    yield faster("simulate / scipy.signal.dlsim", ours, theirs, 50)


def lcurve():
    model = paper_model(200, 1000)
    i = EXAMPLE.pulse
    mu = bumps(model)
    noise = 0.03 * model.simulate(mu, i).std()
    y = model.simulate(np.tile(mu, (100, 1)), i, noise, rng=0)
    H = model.matrix(i)

    def peer():
        # It gets H for free, a scaled problem, and one factorization for the batch.
        scale = np.linalg.norm(H, 2)
        identity = np.eye(H.shape[1])
        gsvd = None
        d = []
        for trace in y:
            family = pytikhonov.TikhonovFamily(H / scale, identity, trace, gsvd=gsvd)
            gsvd = family.gsvd
            d.append(pytikhonov.lcorner(family)["x_lambdah"] / scale)
        return np.array(d)

    fit, ours = timed(lambda: pa.reconstruct(model, y, i, "tikhonov", "lcurve"))
    d, theirs = timed(peer, 1)
    agree(fit.d, d, 1e-2)
    yield faster("Tikhonov with L-curve / pytikhonov", ours, theirs, 30)


def design():
    model = EXAMPLE.model
    limits = Limits(50, 1e-9, power=2, total=1.0, peak=1.0, band_limit=pa.BandLimit())
    start = np.random.default_rng(0).random(50)

    def log_cost(i):
        return np.log(np.sum(linalg.svdvals(printed_matrix(model, i)) ** -2.0))

    def by_differences(i):
        return log_cost(i), optimize.approx_fprime(i, log_cost)

    (best, _), ours = timed(
        lambda: descend(Cost(Criterion(model).kernel(limits)), limits, start)
    )
    (other, _), theirs = timed(lambda: descend(by_differences, limits, start), 1)
    agree(pa.design_cost(model, best), pa.design_cost(model, other), 1e-3)
    yield faster("one design start / finite differences", ours, theirs, 20)


def reconstruction():
    medium = EXAMPLE.model.medium
    i = EXAMPLE.pulse
    model = pa.Model.for_measurement(medium, 1e-9, 20000, depth=3e-3, fluence=3e-2)
    mu = bumps(model)
    y = model.simulate(mu, i, 1e-3 * model.simulate(mu, i).std(), rng=0)
    H = model.matrix(i)
    fit, ours = timed(lambda: pa.reconstruct(model, y, i, "smooth"), 1)
    agree(fit.mu, mu, 1e-2)
    _, theirs = timed(lambda: linalg.svd(H, full_matrices=False), 1)
    yield at_most("smooth / thin SVD: time", ours, theirs, "s", 2)
    memory = peak_memory(lambda: pa.reconstruct(model, y, i, "smooth"))
    yield at_most("smooth / H: memory", memory / 1e6, H.nbytes / 1e6, "MB", 4)


def coarse_cells():
    water = pa.Medium.water()
    i = pa.pulse(31, 7 / 2.355)  # 7 ns at half its height
    rng = np.random.default_rng(0)
    facts = {"dt": 1e-9, "n_samples": 2100, "depth": 3e-3, "fluence": 1e9}

    def mu(z):
        layers = (5e-4, 6e-5), (1.4e-3, 3e-5), (2.2e-3, 1.5e-4)
        return sum(1500 * np.exp(-0.5 * ((z - at) / std) ** 2) for at, std in layers)

    y = pa.exact_trace(water, mu, i, **facts)
    y = y + y.max() / 100 * rng.standard_normal(y.size)
    fine = pa.Model.for_measurement(water, **facts)
    coarse = pa.Model.for_measurement(water, **facts, dz=6e-6)
    ours, our_time = timed(lambda: pa.reconstruct(coarse, y, i, "smooth"), 3)
    theirs, their_time = timed(lambda: pa.reconstruct(fine, y, i, "smooth"), 1)
    yield faster("cells of 6 µm / of c dt", our_time, their_time, 20)
    errors = [
        100 * np.linalg.norm(fit.mu - mu(fit.depth)) / np.linalg.norm(mu(fit.depth))
        for fit in (ours, theirs)
    ]
    yield at_most("cells of 6 µm / of c dt: error", *errors, "%", 1)


def compensation():
    medium = EXAMPLE.model.medium
    rng = np.random.default_rng(0)
    facts = {"dt": 1e-9, "n_samples": 2030, "depth": 3e-3, "fluence": 1e6}

    def layers(z):
        return 1e-3 * np.sin(np.pi * z / 3e-4) ** 40

    ideal = pa.exact_trace(replace(medium, relaxation_time=0), layers, [1], **facts)
    y = pa.exact_trace(medium, layers, [1], **facts)
    y = y + 1e-3 * ideal.max() * rng.standard_normal((256, 2030))
    result, ours = timed(lambda: pa.compensate(y, dt=1e-9, medium=medium), 1)
    agree(result, np.broadcast_to(ideal, y.shape), 0.1)
    yield "compensate, 256 traces", f"{ours:.3g} s", "", "about 10 s", ours <= 10


def report(*jobs):
    """Run jobs that yield rows of work, times, ratio, target and whether it is met."""
    rows = []
    for job in jobs:
        print(f"Measuring {job.__name__}", flush=True)
        rows += [(*row, "yes" if met else "NO") for *row, met in job()]
    print(
        Table(["work / reference", "ours, reference", "ratio", "target", "met"], rows)
    )


if __name__ == "__main__":
    report(
        matrix, simulation, lcurve, design, reconstruction, coarse_cells, compensation
    )
