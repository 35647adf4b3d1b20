"""A blind assignment: one simulated measurement for each student, and its marking.

    python -m tools.assignment make class.txt handouts --key course.key
    python -m tools.assignment score answers --key course.key --class class.txt

The true profiles are stored nowhere. Each follows from the code in its file's name
and the secret in the key file, which `make` creates if it does not exist.
"""

from __future__ import annotations

import argparse
import difflib
import hmac
import io
import random
import re
import secrets
import sys
import unicodedata
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import numpy as np

import pa_ssm as pa
from pa_ssm import tabular
from pa_ssm.core.checks import Array
from tools.assignment_answer import Answer, read_answer
from tools.assignment_class import Student, read_lines, read_students, tidy
from tools.assignment_marks import Mark, is_marks_or_copy, write_marks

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

_OWN_PROFILE = 0.2  # an error this small shows whose profile an answer is to
_OWN_SHAPE = 0.3  # at the best scale; under one stranger in a thousand comes so near
_SIMILAR_SHAPE = 0.5  # near enough to suspect that only the unit is wrong
_SLIP = 20  # a size that is off by this factor is a slip of the unit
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
        MEDIUM, profile(secret, code), i, dt=DT, n_samples=N_AFTER, depth=DEPTH,
        fluence=ENERGY / AREA / (i.sum() * DT), standoff=STANDOFF,
    )  # fmt: skip
    time = DT * np.arange(-N_BEFORE, N_AFTER)
    volts = np.zeros((2, time.size))
    volts[0, N_BEFORE:] = y / GAIN
    volts[1, N_BEFORE : N_BEFORE + i.size] = 2 * i / i.max()
    volts += rng.uniform(-0.02, 0.02, (2, 1)) + rng.normal(0, NOISE, volts.shape)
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
    if code := _find_code(secret, file_name):
        return code
    raise ValueError(
        f"{file_name!r} is not the name of a data set made with this key; check the "
        "key, or score a renamed answer with --student NAME."
    )


def _find_code(secret: bytes, file_name: str) -> str:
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


def make(
    class_list: Path, folder: Path, key: Path, encoding: str | None = None
) -> dict[str, Path]:
    """Write each student's file. One that is there already is left as it is."""
    students = read_students(class_list, encoding)
    if key.resolve().is_relative_to(folder.resolve()):
        raise ValueError(f"{key} would be handed out with {folder}; keep it elsewhere.")
    if not key.exists():
        if any(folder.glob("*.csv")):
            raise ValueError(
                f"{folder} holds data sets, and {key} does not exist; pass the key "
                "that made them, or a new folder."
            )
        key.touch(mode=0o600, exist_ok=False)
        key.write_text(secrets.token_hex(32) + "\n")
    secret = read_key(key)
    issued = {code_in(secret, path.name): path for path in folder.glob("*.csv")}
    paths = {}
    for code, student in owners(secret, students, issued).items():
        path = issued.get(code, folder / f"{_stem(student.name)}-{code}.csv")
        if code not in issued:
            folder.mkdir(parents=True, exist_ok=True)
            tabular.write_whole(path, data_set(secret, code).encode("ascii"))
        paths[student.name] = path
    return paths


def _stem(name: str) -> str:
    """A name in letters that any file system takes."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return "-".join(re.findall("[a-z0-9]+", letters.lower()))[:40] or "student"


def read_profile(path: Path) -> tuple[Array, Array]:
    """The depths in m and mu in 1/m, from a student's CSV file."""
    answer = read_answer(path, DEPTH)
    return answer.depth, answer.mu


class _Comparison:
    """An answer beside the true profile of one data set."""

    def __init__(self, answer: Answer, secret: bytes, code: str) -> None:
        z = np.linspace(0, DEPTH, 901)
        truth = profile(secret, code)(z)
        mu = np.interp(z, answer.depth, answer.mu)
        norm = np.linalg.norm
        self.error = float(norm(mu - truth) / norm(truth))
        #: The multiple of the truth that comes nearest, and what that leaves of mu.
        self.size = float(mu @ truth / (truth @ truth))
        self.misshapen = norm(mu - self.size * truth) / norm(mu) if mu.any() else 1.0
        self.is_alike = self.size > 0 and self.misshapen < _OWN_SHAPE


def _code_by_name(
    answer: Answer, secret: bytes, name: str, students: Sequence[Student]
) -> tuple[str, str]:
    """The code for an answer whose file is not named after it, and a remark.

    Any string gives a profile, so a misspelt name would meet a stranger's.
    """
    code = code_of(secret, name)
    if not students:
        comparison = _Comparison(answer, secret, code)
        if not comparison.is_alike:
            raise ValueError(
                f"it is far from the profile of {name!r}, so the name may be "
                "misspelt; pass --class with the class list to confirm it."
            )
        remark = "; the name was not checked against a class list"
        if comparison.error > _OWN_PROFILE:
            remark += ", so CHECK ITS SPELLING: this may be a stranger's profile"
        return code, remark
    student = _student_called(name, students)
    spellings = list(dict.fromkeys([student.name, *student.former_names()]))
    for spelling in spellings:
        code = code_of(secret, spelling)
        if len(spellings) == 1 or _Comparison(answer, secret, code).is_alike:
            return code, ""
    raise ValueError(
        f"it is far from every profile that the columns of {student.line!r} can give; "
        "give it the name of the student's data set, and leave --student out."
    )


def _student_called(name: str, students: Sequence[Student]) -> Student:
    wanted = tidy(name).casefold()
    found = [x for x in students if x.name.casefold() == wanted]
    if not found:
        found = [x for x in students if wanted in map(str.casefold, x.former_names())]
    if len(found) != 1:
        names = [x.name for x in found or students]
        nearest = difflib.get_close_matches(name, names, 1, 0)[0]
        raise ValueError(f"{name!r} is not in the class; the nearest is {nearest!r}.")
    return found[0]


def _mark(
    path: Path, secret: bytes, name: str | None, students: Sequence[Student]
) -> tuple[float, str]:
    """The answer's error, and a remark on how it was read."""
    code = _find_code(secret, path.name) if name else code_in(secret, path.name)
    answer = read_answer(path, DEPTH)
    remark = answer.reading
    if name:
        student = _student_called(name, students) if students else Student(name, name)
        if code not in owners(secret, [student], [code]):
            code, doubt = _code_by_name(answer, secret, name, students)
            remark += doubt
    found = _Comparison(answer, secret, code)
    if found.misshapen < _SIMILAR_SHAPE and not 1 / _SLIP < abs(found.size) < _SLIP:
        slip = f"mu has the right shape at {found.size:.2g} times the right size"
        if not answer.states_unit:
            raise ValueError(
                f"{slip}, and no unit that is understood; give it a heading such as "
                "'mu (1/mm)', or 'mu (1/m)' to mark it as it stands."
            )
        remark += f"; {slip}"
    return found.error, remark


def score(
    path: Path, key: Path, student: str | None = None, names: Sequence[str] = ()
) -> float:
    """The relative L2 error of a submitted profile: 0 is perfect, and zeros get 1."""
    students = [Student(tidy(name), name) for name in names]
    error, _ = _mark(path, read_key(key), student, students)
    return error


def _answers(paths: list[Path], marks: Path | None) -> dict[Path, str]:
    """Each file, with its name below the folder that was given."""
    found = {}
    for path in paths:
        if not path.is_dir():
            found[path] = path.name
        for file in sorted(path.rglob("*")):
            inner = file.relative_to(path)
            if file.is_file() and not any(x.startswith(".") for x in inner.parts):
                found[file] = inner.as_posix()
    return {
        path: shown
        for path, shown in found.items()
        if not (marks and is_marks_or_copy(path, marks))
    }


def _marked(
    path: Path, shown: str, secret: bytes, name: str | None, students: list[Student]
) -> Mark:
    """An answer's row of the marks. One that cannot be scored gets the reason."""
    try:
        error, remark = _mark(path, secret, name, students)
    except (ValueError, OSError) as problem:
        return Mark(name or "", shown, remark=f"not scored: {problem}")
    return Mark(name or "", shown, f"{100 * error:.1f}", remark)


def _mark_class(
    answers: dict[Path, str], secret: bytes, students: list[Student]
) -> list[Mark]:
    """A row for each answer, and then for each student without one."""
    codes = {path: _find_code(secret, path.name) for path in answers}
    owner = owners(secret, students, set(codes.values()))
    marks = []
    first_answer: dict[str, str] = {}
    for path, shown in answers.items():
        code = codes[path]
        mark = _marked(path, shown, secret, None, students)
        if code in owner:
            mark.student = owner[code].name
        elif code and students:
            mark.remark += "; NO LINE OF THE CLASS LIST GIVES THIS DATA SET"
        if code and code in first_answer:
            mark.remark += f"; {first_answer[code]} answers the same data set"
        first_answer.setdefault(code, shown)
        marks.append(mark)
    absent = [owner[code] for code in owner if code not in first_answer]
    return marks + [Mark(student.name, remark="no answer") for student in absent]


def _score_all(answers: dict[Path, str], options: argparse.Namespace) -> int:
    """Print a line for each answer. The result is 1 if one lacks a mark or an owner."""
    secret = read_key(options.key)
    students = []
    if options.class_list:
        students = read_students(options.class_list, options.encoding)
    if options.student:
        [(path, shown)] = answers.items()
        marks = [_marked(path, shown, secret, options.student, students)]
    else:
        marks = _mark_class(answers, secret, students)
    for mark in marks:
        print(mark)
    if options.marks:
        write_marks(options.marks, marks)
    ownerless = [x.file for x in marks if students and x.error and not x.student]
    if ownerless:
        raise ValueError(
            f"Nobody in {options.class_list} owns {', '.join(ownerless)}, so a 'no "
            "answer' may be wrong; write each name as it was for `make`."
        )
    return int(any(mark.file and not mark.error for mark in marks))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m tools.assignment",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    commands = parser.add_subparsers(dest="command", required=True)
    maker = commands.add_parser("make", help="write a data set for each student")
    maker.add_argument("class_list", type=Path, help="one student on each line")
    maker.add_argument("folder", type=Path, help="where the data sets go")
    scorer = commands.add_parser("score", help="give each answer's relative L2 error")
    scorer.add_argument("answers", type=Path, nargs="+", help="CSV files or a folder")
    scorer.add_argument("--student", help="the line of the class list, for one answer")
    scorer.add_argument(
        "--class", dest="class_list", type=Path, help="the class list, for the names"
    )
    scorer.add_argument("--marks", type=Path, help="a CSV file to write the marks to")
    for command in (maker, scorer):
        command.add_argument("--encoding", help="of the class list, such as cp1250")
        command.add_argument(
            "--key", type=Path, required=True, help="the secret's file"
        )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    try:
        if options.command == "make":
            paths = make(
                options.class_list, options.folder, options.key, options.encoding
            )
            for name, path in paths.items():
                print(f"{name}\t{path}")
            if not "".join(paths).isascii():
                print("If a name is garbled, delete its file and pass --encoding.")
            print(f"Keep {options.key} private and safe: scoring needs it.")
            return 0
        answers = _answers(options.answers, options.marks)
        if not answers or (options.student and len(answers) > 1):
            parser.error("pass at least one answer, and exactly one with --student")
        if options.encoding and not options.class_list:
            parser.error("--encoding is that of the class list; pass --class too")
        return _score_all(answers, options)
    except (ValueError, OSError) as error:
        print(error, file=sys.stderr)
        return 1


if __name__ == "__main__":
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack a name's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(main())
