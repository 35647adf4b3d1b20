"""The names that files give to columns of times, sample numbers and signals."""

import re

from . import units

_TIME = re.compile(
    r"((rel|relative|elapsed|sample) )?(t|times?|zeit|temps|tiempo|tempo|tijd|время)"
    r"( ?(\d+|stamps?|axis|achse|vec|vector|values?|tags|rel|ch ?\d))?"
)
_COUNTER = re.compile(
    r"(sample |point )?(index|idx|n[or]?|number)|sequence|samples?|points?|row|k"
    r"|unnamed 0|x( axis| values?)?"
)
_SIGNAL = re.compile(
    r"(c|ch|channel|kanal) ?(\d+|[a-h])|(voltage|spannung|signal|ampl(itude)?) ?\d*"
)


def squeezed(text: str) -> str:
    """A name without its case, spaces and punctuation: 'CH 1' is 'ch1'."""
    return re.sub(r"[\W_]", "", units.plain(text))


def words(label: str) -> str:
    """The words of a label's name, in lower case: 'Time_axis (ns)' is 'time axis'."""
    name = units.plain(units.split(label).name)
    return re.sub(r"[\W_]+", " ", name).strip()


def means_time(label: str) -> bool:
    """Whether the label's name, whatever its unit, is a word for time."""
    return bool(_TIME.fullmatch(words(label)))


def mentions_time(label: str) -> bool:
    """Whether the label begins with a word for time, as 't_array' does."""
    return means_time(words(label).partition(" ")[0])


def means_counter(label: str) -> bool:
    """Whether the label is one that a column of sample numbers may have."""
    return bool(_COUNTER.fullmatch(words(label)))


def means_axis(label: str) -> bool:
    """Whether the label is one of times or of sample numbers."""
    return means_time(label) or means_counter(label)


def means_signal(label: str) -> bool:
    """Whether the label is a usual name of a channel."""
    return bool(_SIGNAL.fullmatch(words(label)))


def means_unit(label: str) -> bool:
    """Whether the label belongs in a row of units."""
    name, written = units.split(label)
    return units.plain(name) in ("sequence", "-") or (not name and bool(written))


def channels_in(text: str) -> list[str]:
    """The names of channels in a text such as 'Average CH2'."""
    return [x[0] for x in re.finditer(rf"(?i)\b(?:{_SIGNAL.pattern})\b", text)]
