"""A blind assignment: one simulated measurement for each student, and its marking.

    python -m tools.assignment make class.txt handouts --key course.key
    python -m tools.assignment score answers --key course.key --class class.txt

The true profiles are stored nowhere. Each follows from the code in its file's name
and the secret in the key file, which `make` creates if it does not exist.
"""

from __future__ import annotations

import argparse
import io
import re
import secrets
import sys
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from pa_ssm import tabular
from tools.assignment_class import read_students
from tools.assignment_data import (
    DEPTH,
    DT,
    MEDIUM,
    code_in,
    code_of,
    data_set,
    derived,
    owners,
    profile,
    read_key,
)
from tools.assignment_marks import is_marks_or_copy, write_marks
from tools.assignment_score import mark_answer, mark_class, score

#: What the final project and the worked solutions build on.
__all__ = [
    "DEPTH", "DT", "MEDIUM", "code_in", "code_of", "derived", "main", "make", "profile",
    "read_key", "score",
]  # fmt: skip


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


def _score_all(answers: dict[Path, str], options: argparse.Namespace) -> int:
    """Print a line for each answer. The result is 1 if one lacks a mark or an owner."""
    secret = read_key(options.key)
    students = []
    if options.class_list:
        students = read_students(options.class_list, options.encoding)
    if options.student:
        [(path, shown)] = answers.items()
        marks = [mark_answer(path, shown, secret, options.student, students)]
    else:
        marks = mark_class(answers, secret, students)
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
