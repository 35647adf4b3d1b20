"""How files spell units, and where in a label they put them."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_PREFIXES = {
    "": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9,
    "p": 1e-12, "kilo": 1e3, "milli": 1e-3, "micro": 1e-6, "mikro": 1e-6,
    "nano": 1e-9, "pico": 1e-12, "piko": 1e-12, "м": 1e-3, "мк": 1e-6, "н": 1e-9,
}  # fmt: skip
_RATE_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_BASES = {
    "s": (r"s|secs?|seconde?s?|sek|sekunden?|с|сек", _PREFIXES),
    "V": (r"(?:v|volts?|в)(?:[ _]?(?:[ad]c|pp|pk|rms))?", _PREFIXES),
    "Hz": (r"hz|(?:s|sa|samples)/s|sps", _RATE_PREFIXES),
}
#: Units of a signal that are no multiple of the volt, and so are never converted.
_OTHER_UNIT = re.compile(
    r"[kMmunμ]?(Pa|A|W|J|bar)|(?i:(adc )?(counts?|codes?)|lsb|adc|a\W*u\W*|arb\b.*)"
)
_BRACKETS = re.compile(r"[(\[{<]\s*([^()\[\]{}<>]*?)\s*[)\]}>]")
#: What parts a name from a unit at its end: a mark, or else a change of character.
_BOUNDARIES = (r"\s+in\s+|[\s_/,.:-]+", r"(?<=\d)|(?<=[a-z])(?=[A-Z])")
# Inside a name only the exact symbol counts, since US is also ultrasound. A number
# before it makes a quantity, and a slash after it another unit.
_INNER_UNIT = re.compile(r"(?<![^\W\d_])[munpμ][sV](?![^\W\d_]|\s*[/^*]|[ _]per)")
_NUMBER_AT_END = re.compile(r"(?<![^\W_])(?:\d|[\d.]{2,} ?)$")
_UNIT_KEY = re.compile(
    r"\W*(?:[xyhv]|horizontal|vertical|time)?[ _]?units?(?:[ _]label)?(?![^\W\d])",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\W\d_]+")
_UNIT_STEM = re.compile(
    r"volt$|volt[^a]|se[ckg][ou]nd|^(mill?i|mi[ck]ro|nano)[sv]|вольт"
)
_NO_UNIT = re.compile(r"[ad]c|pa|-|\d*")
LONGEST_NOTE = 2000  # characters of a line in which units and settings are looked for


class Unit(NamedTuple):
    """A multiple of "s", "V" or "Hz"."""

    base: str
    size: float


class Label(NamedTuple):
    """A column's heading. Its unit is as written, and may be unknown or a remark."""

    name: str
    unit: str


def plain(text: str) -> str:
    """The text in lower case, with one spelling for letters such as µ."""
    return unicodedata.normalize("NFKC", text).casefold().strip()


@lru_cache(1024)
def parse(text: str) -> Unit | None:
    """A unit that stands alone: '(mV)' is Unit('V', 1e-3)."""
    text = plain(text).strip("()[]{}<>. ").removeprefix("in ")
    for base, (pattern, prefixes) in _BASES.items():
        match = re.fullmatch(rf"(\w*?) ?(?:{pattern})", text)
        if match and match[1] in prefixes:
            return Unit(base, prefixes[match[1]])
    return None


def size(text: str, base: str) -> float | None:
    """The size of a unit, if it is a multiple of ``base``."""
    unit = parse(text)
    return unit.size if unit and unit.base == base else None


def is_other_unit(text: str) -> bool:
    """Whether a text is a signal's unit other than the volt, such as kPa or counts."""
    return bool(_OTHER_UNIT.fullmatch(unicodedata.normalize("NFKC", text)))


@lru_cache(1024)
def split(label: str) -> Label:
    """The name and the unit in a label: 'Time (ns)', 't/ns', 'time_ns' or 'CH1mV'."""
    label = unicodedata.normalize("NFKC", label).strip()
    if _BRACKETS.search(label):
        return _split_at_brackets(label)
    if parse(label):
        return Label("", label)
    label = label.rstrip("._")  # R and MATLAB put these in place of brackets
    return _split_at_end(label) or _split_inside(label)


def _split_at_brackets(label: str) -> Label:
    inside = _BRACKETS.findall(label)
    name = _BRACKETS.sub("", label).strip()
    parts = re.split("[,;]", ",".join(inside))
    known = [part.strip() for part in parts if parse(part)]
    if known:
        return Label(name, known[-1])
    if name and split(name).unit:  # as in "t/ns (relative)"
        return split(name)
    return Label(name, inside[-1])


def _split_at_end(label: str) -> Label | None:
    for boundary in _BOUNDARIES:
        match = re.fullmatch(rf"(.+?)(?:{boundary})([^\W\d_]+)", label)
        if match and parse(match[2]):
            ultraviolet = match[2] == "UV" and not label.isupper()
            if ultraviolet or _ends_in_number(label[: match.start(2)]):
                return None
            return Label(match[1], match[2])
    return None


def _split_inside(label: str) -> Label:
    symbols = _INNER_UNIT.finditer(label)
    found = [x for x in symbols if not _ends_in_number(label[: x.start()])]
    if len(found) != 1:
        return Label(label, "")
    [symbol] = found
    name = label[: symbol.start()].rstrip("_ ") + label[symbol.end() :]
    return Label(name.strip("_ "), symbol[0])


def _ends_in_number(text: str) -> bool:
    """Whether a unit after this text would belong to a number, as in 'CH1 200mV'."""
    return bool(_NUMBER_AT_END.search(text)) and not text.strip().isdigit()


def possible_unit(label: str, base: str) -> str:
    """The part of a label with no known unit that could still be one, or ''."""
    name, written = split(label)
    ending = re.search(r"(?:[,/]|\sin\s)\s*(\S+)$", name)
    for text in (written, ending[1] if ending else ""):
        if _looks_like_symbol(text):
            return text
    for word in _WORD.findall(unicodedata.normalize("NFKC", label)):
        foreign = base == "V" and re.fullmatch("[kMmunμ](Pa|A|W|J|bar)", word)
        misspelt = not parse(word) and _UNIT_STEM.search(plain(word))
        prefixed = size(word, base) not in (None, 1)
        if foreign or misspelt or prefixed:
            return word
    return ""


def _looks_like_symbol(text: str) -> bool:
    """A symbol is short or in another script, and a remark such as 'raw' is neither."""
    short = len(text) <= 2 or (len(text) == 3 and not text.islower())
    return (short or not text.isascii()) and not _NO_UNIT.fullmatch(plain(text))


def stated_in(line: str) -> dict[str, str]:
    """The first unit of each base in a line such as 'Vertical Units,mV'."""
    key = _UNIT_KEY.match(line)
    if not key:
        return {}
    found: dict[str, str] = {}
    for word in _WORD.findall(line[key.end() :][:LONGEST_NOTE]):
        if unit := parse(word):
            found.setdefault(unit.base, word)
        elif is_other_unit(word):
            found.setdefault("V", word)
    return found


def remarked_in(line: str, base: str) -> str:
    """The multiple of ``base`` in a remark such as 'All voltages in mV', or ''."""
    if re.search(r"\d", line) or stated_in(line):
        return ""
    symbols = _INNER_UNIT.findall(unicodedata.normalize("NFKC", line))
    return next((symbol for symbol in symbols if symbol.endswith(base)), "")
