"""The data sets of the blind assignment, which all follow from the secret in a key.

Keys and data sets are in use, so no code and no profile may ever change.
"""

from __future__ import annotations

import hmac
import random
import re
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import numpy as np

import pa_ssm as pa
from pa_ssm.core.checks import Array
from tools.assignment_class import Student, read_lines, tidy

MEDIUM = pa.Medium(sound_speed=1500.0, relaxation_time=77e-12, beta_over_cp=5e-8)
DT = 2e-9  # s
N_BEFORE = 200  # samples before the flash
N_AFTER = 450
DEPTH = 4.5e-4  # m
STANDOFF = 6e-4  # m
ENERGY = 1e-3  # J
AREA = 1e-4  # m²
GAIN = 1e5  # Pa/V
NOISE = 3e-4  # V

_TASK = f"""\
# SIMULATED data, from the exact solution of Stokes' equation. Data set {{code}}.
# Task: find the absorption mu at every depth from 0 to {DEPTH * 1e6:g} um.
# Hand in a CSV file under this file's name. Give it two columns:
#   depth (m) and mu (1/m)
# The sample lies in a liquid with no walls. Nothing absorbs outside that range.
# sound_speed = {MEDIUM.sound_speed:g} m/s
# relaxation_time = {MEDIUM.relaxation_time:g} s
# beta_over_cp = {MEDIUM.beta_over_cp:g} kg/J
# depth = {DEPTH:g} m
# standoff = {STANDOFF:g} m
# gain = {GAIN:g} Pa/V (the sensor has a flat response)
# energy = {ENERGY:g} J
# area = {AREA:g} m^2
# fired_at = 0 s
Time (s),Sensor (V),Photodiode (V)
"""


def derived(secret: bytes, purpose: str, subject: str) -> str:
    """Hexadecimal digits that follow from the secret, and do not betray it."""
    return hmac.new(secret, f"{purpose}:{subject}".encode(), "sha256").hexdigest()


def code_of(secret: bytes, name: str) -> str:
    """Eight digits that stand for the student, and four that betray a wrong key."""
    number = derived(secret, "student", tidy(name).casefold())[:8]
    return number + derived(secret, "check", number)[:4]


def profile(secret: bytes, code: str) -> Callable[[Array], Array]:
    """The true mu of a data set: two to four layers, as a function of depth."""
    # Unlike NumPy's generators, this one is promised to stay the same in every version.
    uniform = random.Random(int(derived(secret, "profile", code), 16)).uniform
    count = int(uniform(2, 5))
    layers = [
        (uniform(3e3, 9e3), uniform(60e-6, DEPTH - 60e-6), uniform(10e-6, 20e-6))
        for _ in range(count)
    ]
    peaks, centres, stds = np.transpose(layers)
    return lambda z: np.exp(-0.5 * ((z[:, None] - centres) / stds) ** 2) @ peaks


def data_set(secret: bytes, code: str) -> str:
    """The text of a student's file."""
    rng = np.random.default_rng(int(derived(secret, "noise", code), 16))
    i = pa.pulse(41, 4.5)
    y = pa.exact_trace(
        MEDIUM,
        profile(secret, code),
        i,
        dt=DT,
        n_samples=N_AFTER,
        depth=DEPTH,
        fluence=ENERGY / AREA / (i.sum() * DT),
        standoff=STANDOFF,
    )
    time = DT * np.arange(-N_BEFORE, N_AFTER)
    volts = np.zeros((2, time.size))
    volts[0, N_BEFORE:] = y / GAIN
    volts[1, N_BEFORE : N_BEFORE + i.size] = 2 * i / i.max()
    offsets = rng.uniform(-0.02, 0.02, (2, 1))
    volts += offsets + rng.normal(0, NOISE, volts.shape)
    rows = (f"{t:.4e},{a:.5f},{b:.5f}\n" for t, a, b in zip(time, *volts, strict=True))
    return _TASK.format(code=code) + "".join(rows)


def read_key(path: Path) -> bytes:
    """The secret in a key file."""
    secret = "".join(read_lines(path)).strip().encode()
    if len(secret) < 16:
        raise ValueError(
            f"The secret in {path.name} is short enough to guess; use 16 characters or "
            "more, or name a file that does not exist yet and let `make` fill it."
        )
    return secret


def code_in(secret: bytes, file_name: str) -> str:
    """The code of the data set that a file is named after."""
    if code := find_code(secret, file_name):
        return code
    raise ValueError(
        f"{file_name!r} is not the name of a data set made with this key; check the "
        "key, or score a renamed answer with --student NAME."
    )


def find_code(secret: bytes, file_name: str) -> str:
    """The same, or '' if the name holds none."""
    for code in re.findall("(?=([0-9a-f]{12}))", file_name.lower()):
        if derived(secret, "check", code[:8]).startswith(code[8:]):
            return code
    return ""


def owners(
    secret: bytes, students: Sequence[Student], issued: Collection[str]
) -> dict[str, Student]:
    """Each student under the code of their data set.

    A line of the class list may have gained columns since that was made. So one of
    the ``issued`` codes, if it follows from the line without them, comes before a new.
    """
    present = {code_of(secret, student.name) for student in students}
    found: dict[str, Student] = {}
    for student in students:
        code = code_of(secret, student.name)
        if code not in issued:
            former = (code_of(secret, name) for name in student.former_names())
            code = next((x for x in former if x in issued and x not in present), code)
        if code in found:
            raise ValueError(
                f"The data set {code} may belong to {found[code].name!r} or to "
                f"{student.name!r}; write its owner's line as it was at first."
            )
        found[code] = student
    return found
