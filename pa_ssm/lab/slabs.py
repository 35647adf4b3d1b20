"""Plane waves through the flat slabs on either side of a sample.

A medium has the impedance Z = rho s / k, and a face from Z1 into Z2 reflects the
pressure with r = (Z2 - Z1) / (Z2 + Z1). If X returns from beyond that face, the two
together reflect (r + X) / (1 + r X), which sums all the reverberations between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..attenuation import causal
from ..core import Medium, checks, messages
from ..core.propagation import Spectrum

#: A medium, and its thickness in m.
Slab = tuple[Medium, float]
#: What ends a row of slabs: a medium that goes on for ever, or one of `FACES`.
End = Medium | str
#: Slabs and then their end, or nothing.
Backing = tuple[Slab | End, ...]

#: The reflection coefficient of a face that needs no medium beyond it.
FACES = {"matched": 0, "free": -1, "rigid": 1}


@dataclass(frozen=True)
class Passage:
    """What happens to a wave that leaves the sample through one face.

    The pressure that returns into the sample is ``reflected``, and the pressure at the
    last face is ``passed * exp(-exponent)``.
    """

    reflected: Spectrum | float
    passed: Spectrum | float
    exponent: Spectrum


def checked_window(entries: object) -> tuple[Slab, ...]:
    """A window as a tuple of slabs."""
    if not isinstance(entries, list | tuple) or not all(map(_is_pair, entries)):
        raise _malformed("window", entries)
    return _checked_slabs("window", entries)


def checked_backing(entries: object) -> Backing:
    """A backing as a tuple."""
    if not isinstance(entries, list | tuple):
        raise _malformed("backing", entries)
    if not entries:
        return ()
    *slabs, end = entries
    is_face = isinstance(end, str) and end in ("free", "rigid")
    if not (is_face or isinstance(end, Medium)) or not all(map(_is_pair, slabs)):
        raise _malformed("backing", entries)
    if isinstance(end, Medium):
        causal("The end of backing", end)
    return *_checked_slabs("backing", slabs), end


def _is_pair(entry: object) -> bool:
    return isinstance(entry, list | tuple) and len(entry) == 2


def _checked_slabs(name: str, pairs: Sequence[Slab]) -> tuple[Slab, ...]:
    slabs = []
    for k, (medium, thickness) in enumerate(pairs):
        causal(f"{name}[{k}][0]", medium)
        thickness = checks.positive(f"The thickness in {name}[{k}]", thickness)
        slabs.append((medium, thickness))
    return tuple(slabs)


def _malformed(name: str, entries: object) -> ValueError:
    return ValueError(
        f"{name} = {messages.brief(entries)}; pass a list of (medium, thickness in "
        "m). A backing ends in a Medium that goes on for ever, 'free' or 'rigid'."
    )


def split(backing: Backing) -> tuple[list[Slab], End]:
    """The slabs of a backing, and its end."""
    slabs = [entry for entry in backing if isinstance(entry, tuple)]
    (end,) = (entry for entry in backing if not isinstance(entry, tuple))
    return slabs, end


def media(entries: Backing) -> list[Medium]:
    """All the media of a window or a backing."""
    named = [entry[0] if isinstance(entry, tuple) else entry for entry in entries]
    return [medium for medium in named if isinstance(medium, Medium)]


def require_density(name: str, medium: Medium) -> None:
    """Refuse a medium whose impedance is unknown, or whose density is in g/cm³."""
    density = medium.density
    # Only gases are lighter than 25 kg/m³, and the fast ones are far lighter still.
    if density is None or (medium.sound_speed > 1000 and 0.5 < density < 25):
        raise ValueError(
            f"{name} has density = {density}, and the echoes depend on it; give that "
            "Medium its density in kg/m³, such as density=2500.0 for glass."
        )


def outwards(
    s: Spectrum, sample: Medium, slabs: Sequence[Slab], end: End, bath: Medium
) -> Passage:
    """The passage through slabs, listed in the wave's order, and up to their end.

    A sample with no density has the impedance of its coupling liquid ``bath``, and a
    liquid with none is matched too.
    """
    inner = [sample, *(medium for medium, _ in slabs)]
    R = FACES[end] if isinstance(end, str) else _reflection(s, inner[-1], end, bath)
    T = 1 + R
    exponent = np.zeros_like(s)
    for n in reversed(range(len(slabs))):
        medium, thickness = slabs[n]
        crossing = medium.wavenumber(s) * thickness
        r = _reflection(s, inner[n], medium, bath)
        X = R * np.exp(-2 * crossing)
        R = (r + X) / (1 + r * X)
        T = T * (1 + r) / (1 + r * X)
        exponent = exponent + crossing
    return Passage(reflected=R, passed=T, exponent=exponent)


def _reflection(
    s: Spectrum, before: Medium, after: Medium, bath: Medium
) -> Spectrum | float:
    """r of the face between two media."""
    before = before if before.density else bath
    after = after if after.density else bath
    if not (before.density and after.density):
        return 0.0
    ratio = (
        after.density * before.wavenumber(s) / (before.density * after.wavenumber(s))
    )
    return (ratio - 1) / (ratio + 1)
