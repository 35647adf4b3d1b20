"""A worked solution of the final project, which uses only what a student is told.

``python -m solutions.final_project`` works it for a class of 40 with each of four
modulations, and prints the guide to marking on the teaching page.
"""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import pa_ssm as pa
from pa_ssm.core.checks import Array
from pa_ssm.progress import progress
from pa_ssm.tabular import aligned
from tools import assignment, project

MODEL = pa.Model.for_measurement(
    pa.Medium(sound_speed=1500.0, relaxation_time=77e-12, beta_over_cp=5e-8),
    dt=2e-9,
    n_samples=500,
    depth=4.5e-4,
    fluence=1e8,
    standoff=6e-4,
)
# A value that may lie anywhere within 5% has a standard deviation of 5% / sqrt(3).
REFERENCE_STD = 0.05 / np.sqrt(3)


@dataclass(frozen=True)
class Result:
    """The depth of the layer's upper face in m, and its absorption in 1/m."""

    top: float
    top_std: float
    mu: float
    mu_std: float


def design() -> Array:
    """The modulation that leaves the least uncertainty about a thin layer."""
    best = pa.design_excitation(
        MODEL,
        120,
        dose=40.0,
        noise_std=50.0,  # Pa: 0.5 mV at the typical gain
        prior_std=2e3,  # 1/m: about the layer's deposit
        prior_length=30e-6,  # m: half of a typical thickness
        starts=4,
        rng=0,
    )
    return best.signal


def analyse(recording: Path, i: Array) -> Result:
    """Calibrate on the reference, and fit one layer to the sample's trace."""
    reference = pa.read_trace(recording, channel="Reference")
    calibration = pa.calibrate(MODEL, reference, i, mu=3e3)
    gain = calibration.gain
    gain_std = np.hypot(calibration.gain_std / gain, REFERENCE_STD)

    sample = pa.read_trace(recording, channel="Sample")
    y = sample.pressure(gain, fired_at=0.0)
    stack = pa.fit_layers(MODEL, y, i, unknown=["baseline"], gain_std=gain_std)
    return Result(stack.edges[0], stack.edges_std[0], stack.mu[0], stack.mu_std[0])


def work_a_class(
    i: Array, secret: bytes, students: int
) -> list[tuple[Result, project.Truth]]:
    """What each student finds with this modulation, and what was there."""
    worked = []
    with TemporaryDirectory() as folder:
        for student in progress(range(students), "Students"):
            code = assignment.code_of(secret, f"student {student}")
            path = Path(folder, f"{code}.csv")
            path.write_text(project.recording(secret, code, i), encoding="ascii")
            worked.append((analyse(path, i), project.truth(secret, code)))
    return worked


def summary(worked: list[tuple[Result, project.Truth]]) -> list[str]:
    """A class's median error bars, and how often two of them reach the truth."""
    top_std = np.median([found.top_std for found, _ in worked])
    mu_std = np.median([found.mu_std / found.mu for found, _ in worked])
    tops = sum(abs(found.top - true.top) < 2 * found.top_std for found, true in worked)
    mus = sum(abs(found.mu - true.mu) < 2 * found.mu_std for found, true in worked)
    return [f"{top_std * 1e6:.1f} µm", str(tops), f"{mu_std:.1%}", str(mus)]


def main() -> None:
    modulations = {
        "a third of the peak, for 120 samples": np.full(120, 1 / 3),
        "the peak, for 40 samples": np.ones(40),
        "the peak, for 10 samples": np.ones(10),
        "design_excitation, with a prior": design(),
    }
    rows = []
    for name, i in modulations.items():
        worked = work_a_class(i, b"the guide to marking", students=40)
        rows.append([name, *summary(worked)])
    header = ["modulation", "error of the depth", "held", "error of mu", "held"]
    print(aligned(header, rows))


if __name__ == "__main__":
    main()
