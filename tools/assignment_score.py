"""Scoring answers to the blind assignment, and finding whose they are."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tools.assignment_answer import Answer, read_answer
from tools.assignment_class import Student, tidy
from tools.assignment_data import (
    DEPTH,
    code_in,
    code_of,
    find_code,
    owners,
    profile,
    read_key,
)
from tools.assignment_marks import Mark

_OWN_PROFILE = 0.2  # an error this small shows whose profile an answer is to
_OWN_SHAPE = 0.3  # at the best scale; under one stranger in a thousand comes so near
_SIMILAR_SHAPE = 0.5  # near enough to suspect that only the unit is wrong
_SLIP = 20  # a size that is off by this factor is a slip of the unit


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
    code = find_code(secret, path.name) if name else code_in(secret, path.name)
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


def mark_answer(
    path: Path, shown: str, secret: bytes, name: str | None, students: list[Student]
) -> Mark:
    """An answer's row of the marks. One that cannot be scored gets the reason."""
    try:
        error, remark = _mark(path, secret, name, students)
    except (ValueError, OSError) as problem:
        return Mark(name or "", shown, remark=f"not scored: {problem}")
    return Mark(name or "", shown, f"{100 * error:.1f}", remark)


def mark_class(
    answers: dict[Path, str], secret: bytes, students: list[Student]
) -> list[Mark]:
    """A row for each answer, and then for each student without one."""
    codes = {path: find_code(secret, path.name) for path in answers}
    owner = owners(secret, students, set(codes.values()))
    marks = []
    first_answer: dict[str, str] = {}
    for path, shown in answers.items():
        code = codes[path]
        mark = mark_answer(path, shown, secret, None, students)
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
