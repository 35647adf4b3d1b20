"""The design of long codes, as ratios of CPU time, each measured in one run."""

import time
from dataclasses import replace

import numpy as np
from scipy import signal

import pa_ssm as pa
from benchmarks.speed import at_most, faster, peak_memory, report
from pa_ssm import threads
from pa_ssm.design.criterion import Criterion
from pa_ssm.design.descent import descend
from pa_ssm.design.limits import Limits
from pa_ssm.numerics.cost import Cost

DT = 1e-8


def cpu_timed(job, repeats=3):
    """The job's result, and the shortest of several CPU times."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = job()
        times.append(time.process_time() - start)
    return result, min(times)


def diode(length):
    """100 cells at 100 MS/s, behind a transducer of 1 to 20 MHz."""
    water = pa.Medium.water()
    band = signal.butter(2, [1e6, 20e6], "bandpass", fs=1 / DT, output="sos")
    response = signal.sosfilt(band, signal.unit_impulse(400))
    depth = 100 * water.sound_speed * DT
    return pa.Model.for_measurement(water, DT, length + 500, depth, 1e7, 0, response)


def growth():
    def design(length):
        return pa.design_excitation(
            diode(length), length, cells_per_layer=1, starts=1, rng=0
        )

    lengths = 10_000, 1_000
    times = [cpu_timed(lambda n=n: design(n))[1] for n in lengths]
    yield at_most("design, 10,000 / 1,000 samples: time", *times, "s", 15)
    memory = [peak_memory(lambda n=n: design(n)) / 1e6 for n in lengths]
    yield at_most("design, 10,000 / 1,000 samples: memory", *memory, "MB", 15)


def against_slsqp():
    paper = pa.paper.example1().model
    paper = replace(paper, grid=replace(paper.grid, n_samples=550))
    yield from one_start("a diode", diode(500), dose=250)
    yield from one_start("the paper's limits", paper, pa.BandLimit())


def one_start(name, model, band_limit=None, dose=None):
    start = np.random.default_rng(0).random(500)
    limits = Limits.checked(model, 500, band_limit, dose=dose)

    def slsqp():
        with threads.suited_to(model.grid.n_cells):
            return descend(Cost(Criterion(model, 1).kernel(limits)), limits, start)[0]

    design, ours = cpu_timed(
        lambda: pa.design_excitation(
            model,
            500,
            band_limit,
            dose=dose,
            cells_per_layer=1,
            starts=1,
            initial=start,
        )
    )
    other, theirs = cpu_timed(slsqp, 1)
    yield faster(f"design of 500 / SLSQP, {name}", ours, theirs, 50)
    ratio = design.cost / pa.design_cost(model, other, cells_per_layer=1)
    yield f"its cost / SLSQP's, {name}", "", f"{ratio:.4f} times", "<= 1", ratio <= 1


if __name__ == "__main__":
    report(growth, against_slsqp)
