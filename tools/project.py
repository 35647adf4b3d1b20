"""The final project: measure each student's sample with that student's modulation.

    python -m tools.project measure modulations recordings --key course.key
    python -m tools.project truth recordings --key course.key

A student hands in a modulation under the name of their data set from the blind
assignment. The sample follows from the code in that name and the secret in the key.
"""

import argparse
import random
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import pa_ssm as pa
from pa_ssm.core.checks import Array
from pa_ssm.tabular import aligned, write_whole

from .assignment import DT, MEDIUM, code_in, derived, read_key

# The laser diode. The teaching page gives these facts to the students.
IRRADIANCE = 1e8  # W/m², at i = 1
LENGTH = 120  # the most samples of i
DOSE = 40.0  # the largest sum(i)
# The bench.
STANDOFF = 6e-4  # m
DEPTH = 4.5e-4  # m, of the sample and of the reference
N_BEFORE = 200  # samples before the firing
N_AFTER = 500
NOISE = 5e-4  # V, in one shot
REFERENCE_MU = 3e3  # 1/m, on its label
REFERENCE_TOLERANCE = 0.05
REFERENCE_SHOTS = 64

_ROUNDING = 1e-3  # by so much may a modulation, written to few digits, pass a limit
_HEADER = f"""\
# SIMULATED data, from the exact solution of Stokes' equation: the final project.
# The facts of the bench are on the page "Teaching with this book".
# Your modulation starts at time 0. The reference is a mean of {REFERENCE_SHOTS} shots.
Time (s),Sample (V),Reference (V)
"""


@dataclass(frozen=True)
class Truth:
    """What a student does not know."""

    top: float  # m, the depth of the layer's upper face
    thickness: float  # m
    mu: float  # 1/m
    gain: float  # Pa/V
    reference_mu: float  # 1/m


def truth(secret: bytes, code: str) -> Truth:
    """The sample and the bench of one student."""
    # Unlike NumPy's generators, this one is promised to stay the same in every version.
    uniform = random.Random(int(derived(secret, "project", code), 16)).uniform
    return Truth(
        top=uniform(100e-6, 300e-6),
        thickness=uniform(40e-6, 80e-6),
        mu=uniform(2e3, 5e3),
        gain=uniform(0.7e5, 1.3e5),
        reference_mu=REFERENCE_MU * (1 + REFERENCE_TOLERANCE * uniform(-1, 1)),
    )


def read_modulation(path: Path) -> Array:
    """The samples in a student's file, if the diode can give them."""
    i = pa.read_trace(path, dt=DT).values
    if i.size > LENGTH:
        raise ValueError(f"it has {i.size} samples, and at most {LENGTH} are allowed.")
    if i.min() < -_ROUNDING or i.max() > 1 + _ROUNDING:
        raise ValueError(f"it runs from {i.min():g} to {i.max():g}, outside 0 to 1.")
    if not 0 < i.sum() <= DOSE * (1 + _ROUNDING):
        raise ValueError(f"its dose is {i.sum():g}; use more than 0, up to {DOSE:g}.")
    return i


def _pressure(i: Array, top: float, thickness: float, mu: float) -> Array:
    """The liquid above a layer counts as standoff, so the layer's faces are exact."""
    after = pa.exact_trace(
        MEDIUM,
        lambda z: mu,
        i,
        dt=DT,
        n_samples=N_AFTER,
        depth=thickness,
        fluence=IRRADIANCE,
        standoff=STANDOFF + top,
    )
    return np.pad(after, (N_BEFORE, 0))


def recording(secret: bytes, code: str, i: Array) -> str:
    """The text of the oscilloscope's file, for a student's modulation."""
    true = truth(secret, code)
    rng = np.random.default_rng(int(derived(secret, "project noise", code), 16))
    time = DT * np.arange(-N_BEFORE, N_AFTER)
    baseline = rng.uniform(-0.02, 0.02)
    sample = _pressure(i, true.top, true.thickness, true.mu) / true.gain
    sample += rng.normal(baseline, NOISE, time.size)
    reference = _pressure(i, 0.0, DEPTH, true.reference_mu) / true.gain
    reference += rng.normal(baseline, NOISE / np.sqrt(REFERENCE_SHOTS), time.size)
    rows = zip(time, sample, reference, strict=True)
    return _HEADER + "".join(f"{t:.4e},{a:.6f},{b:.6f}\n" for t, a, b in rows)


def _files(folder: Path) -> list[Path]:
    """All that was handed in, so that no student is passed over in silence."""
    found = [path for path in folder.rglob("[!.]*") if path.is_file()]
    if not found:
        raise ValueError(f"There are no files in {folder}; name the folder with them.")
    return sorted(found)


def _code(secret: bytes, path: Path) -> str:
    try:
        return code_in(secret, path.name)
    except ValueError:
        raise ValueError(
            f"{path.name!r} is not named after a data set made with this key; check "
            "the key, or give the file the name of the student's data set."
        ) from None


def _measure(modulation: Path, recordings: Path, secret: bytes) -> Path:
    """The file of a student's recording. A second modulation would double the dose."""
    code = _code(secret, modulation)
    text = recording(secret, code, read_modulation(modulation))
    earlier = min(recordings.glob(f"*{code}*"), default=None)
    if earlier is None:
        recordings.mkdir(parents=True, exist_ok=True)
        path = recordings / f"{modulation.stem.lower()}-recording.csv"
        write_whole(path, text.encode("ascii"))
        return path
    if earlier.read_bytes().split() != text.encode("ascii").split():
        raise ValueError(
            f"{earlier} is not the recording of this modulation; delete it if you "
            "grant the student another shot."
        )
    return earlier


def measure(modulations: Path, recordings: Path, secret: bytes) -> bool:
    """Write each student's recording, once. False if a modulation was refused."""
    if recordings.resolve().is_relative_to(modulations.resolve()):
        raise ValueError(f"{recordings} is within {modulations}; name another folder.")
    all_measured = True
    for path in _files(modulations):
        name = path.relative_to(modulations)
        try:
            print(f"{name}\t{_measure(path, recordings, secret)}")
        except (ValueError, OSError) as error:
            print(f"{name}\tnot measured: {error}")
            all_measured = False
    return all_measured


def truths(recordings: Path, secret: bytes) -> str:
    """A table of what each student should find."""
    header = ["file", "top (um)", "thickness (um)", "mu (1/mm)", "gain (kPa/V)"]
    rows = []
    for path in _files(recordings):
        true = truth(secret, _code(secret, path))
        row = [
            path.name,
            f"{true.top * 1e6:.2f}",
            f"{true.thickness * 1e6:.2f}",
            f"{true.mu / 1e3:.3f}",
            f"{true.gain / 1e3:.1f}",
        ]
        rows.append(row)
    return aligned(header, rows)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m tools.project",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    commands = parser.add_subparsers(dest="command", required=True)
    bench = commands.add_parser("measure", help="write a recording for each modulation")
    bench.add_argument("modulations", type=Path, help="the students' files")
    reveal = commands.add_parser("truth", help="print each student's true sample")
    for command in (bench, reveal):
        command.add_argument("recordings", type=Path, help="the recordings' folder")
        command.add_argument(
            "--key", type=Path, required=True, help="that of the blind assignment"
        )
    options = parser.parse_args(arguments)
    try:
        secret = read_key(options.key)
        if options.command == "truth":
            print(truths(options.recordings, secret))
            return 0
        return 0 if measure(options.modulations, options.recordings, secret) else 1
    except (ValueError, OSError) as error:
        print(error, file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
