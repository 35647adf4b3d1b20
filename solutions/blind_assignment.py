"""A worked solution of the blind assignment, which uses only a student's file.

``python -m solutions.blind_assignment`` works it for a class of 20, with two priors
and with two common mistakes, and prints the guide to marking on the teaching page.
"""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import pa_ssm as pa
from pa_ssm.progress import progress
from pa_ssm.tabular import aligned
from tools import assignment

STUDENTS = 20
ANSWERS = [
    "smooth",
    "the default method",
    "smooth, with the attenuation ignored",
    "smooth, with d handed in for mu",
]


def solve(path: Path, method: str, attenuation: bool = True) -> pa.Reconstruction:
    """The profile of a data set, from its traces and the facts in its header."""
    header = re.findall(r"# (\w+) = (\S+)", path.read_text(encoding="ascii"))
    facts = {name: float(value) for name, value in header}
    trace = pa.read_trace(path, "Sensor")
    diode = pa.read_trace(path, "Photodiode")
    laser = pa.laser_from_photodiode(diode, energy=facts["energy"], area=facts["area"])
    y = trace.pressure(facts["gain"], facts["fired_at"])
    relaxation_time = facts["relaxation_time"] if attenuation else 0.0
    medium = pa.Medium(facts["sound_speed"], relaxation_time, facts["beta_over_cp"])
    model = pa.Model.for_measurement(
        medium, trace.dt, len(y), facts["depth"], laser.fluence, facts["standoff"]
    )
    return pa.reconstruct(model, y, laser.i, method)


def scores(data_set: Path, key: Path) -> list[float]:
    """The error of each of the `ANSWERS`."""
    fit = solve(data_set, "smooth")
    default = solve(data_set, "hierarchical")
    lossless = solve(data_set, "smooth", attenuation=False)
    answer = key.with_name(data_set.name)
    errors = []
    for mu in (fit.mu, default.mu, lossless.mu, fit.d):
        np.savetxt(answer, np.column_stack([fit.depth, mu]))
        errors.append(assignment.score(answer, key))
    return errors


def main() -> None:
    with TemporaryDirectory() as folder:
        key = Path(folder, "course.key")
        key.write_text("the guide to marking")
        class_list = Path(folder, "class.txt")
        class_list.write_text("".join(f"Pupil {k}\n" for k in range(STUDENTS)))
        data_sets = assignment.make(class_list, Path(folder, "handouts"), key)
        errors = [
            scores(path, key) for path in progress(list(data_sets.values()), "Students")
        ]
    rows = []
    for answer, column in zip(ANSWERS, np.transpose(errors), strict=True):
        quantiles = np.quantile(column, [0, 0.5, 1])
        rows.append([answer, *(f"{error:.0%}" for error in quantiles)])
    print(aligned(["answer", "best", "median", "worst"], rows))


if __name__ == "__main__":
    main()
