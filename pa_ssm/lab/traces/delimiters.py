"""Which character stands between the columns of a text file."""

import re

from . import cells

#: What two columns of whole numbers would not hold: -0,5 or 3,05 or 3 or 3,5e-3.
_ONE_NUMBER = re.compile(r"-0,|[^,]*(,0\d|$)|.*[eE]")


def find(sample: dict[int, str], decimal: str | None) -> str:
    """The delimiter under which most of the sampled lines are rows of numbers."""

    def score(delimiter: str) -> tuple[int, int]:
        """How many lines hold some number, and how many hold nothing else."""
        some = only = 0
        for line in sample.values():
            row = filter(None, cells.stripped(line, delimiter))
            numeric = [cells.is_number(cell) for cell in row]
            some += any(numeric)
            only += any(numeric) and all(numeric)
        return some, only

    # A semicolon that does not occur leaves a single column whole.
    candidates = _candidates(list(sample.values())) or [";"]
    best = max(candidates, key=score) if len(candidates) > 1 else candidates[0]
    return ";" if best == "," and _is_one_column(sample, decimal) else best


def _candidates(lines: list[str]) -> list[str]:
    """The delimiters that occur in most rows.

    "0,5" and "0.1,0.5" pass as single numbers under every delimiter but the comma, so
    a delimiter has to occur in the data, and the comma comes last.
    """
    data = [line for line in lines if re.match(r"\W*\d", line)]
    data = data[len(data) // 2 :] or lines

    def count(pattern: str) -> int:
        return sum(bool(re.search(pattern, line)) for line in data)

    half = len(data) / 2
    present = [mark for mark in ";\t|," if count(re.escape(mark)) > half]
    if "\t" in present and count(r"\d,\s|\t,"):
        present.remove("\t")  # padding beside the commas
    spaced = count(r'\d"? +"?[-+.]?\d') > half
    if spaced and present in ([], [","]) and not count(r",\s|\s,"):
        present.insert(0, cells.SPACES)
    return present


def _is_one_column(sample: dict[int, str], decimal: str | None) -> bool:
    """Whether lines such as '3,25' hold one number each, and not two."""
    numbers = [n for n, line in sample.items() if re.match(r"\s*[-+]?\d", line)]
    numbers = numbers[-max(len(numbers) // 2, 4) :]
    data = [sample[n].strip() for n in numbers]
    if not data or not all(
        re.fullmatch(r"[-+]?\d+(,\d+([eE].\d+)?)?", x) for x in data
    ):
        return False
    if decimal is not None:
        return decimal == ","
    before_comma = [int(line.partition(",")[0]) for line in data]
    if len(data) > 1 and sorted(set(before_comma)) == before_comma:
        return False  # a column of sample numbers
    if any(map(_ONE_NUMBER.match, data)):
        return True
    above = [line for n, line in sample.items() if n < numbers[0]]
    header = [line for line in above if line.strip()[0].isalpha()]
    if header:
        return "," not in header[-1]
    if set(before_comma) == {0}:
        return True
    raise ValueError(
        f"line {numbers[0]} ({data[0]!r}) may be two columns or have a decimal comma; "
        "pass decimal='.' for two columns or decimal=','."
    )
