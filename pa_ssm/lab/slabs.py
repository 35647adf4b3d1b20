"""Plane waves through the flat slabs on either side of a sample.

A medium has the impedance Z = rho s / k, and a face from Z1 into Z2 reflects the
pressure with r = (Z2 - Z1) / (Z2 + Z1). If X returns from beyond that face, the two
together reflect (r + X) / (1 + r X), which sums all the reverberations between them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core import Medium, checks, messages
from ..core.propagation import Spectrum

Slab = tuple[Medium, float]

#: The reflection coefficient of a face that needs no medium beyond it.
FACES = {"matched": 0, "free": -1, "rigid": 1}


def checked(name: str, entries: Any) -> tuple:
    """A window or a backing as a tuple. Only a backing ends in an entry of its own."""
    slabs: Any = list(entries) if isinstance(entries, list | tuple) else [None, None]
    end = [slabs.pop()] if name == "backing" and slabs else []
    pairs = all(isinstance(x, list | tuple) and len(x) == 2 for x in slabs)
    ended = all(isinstance(x, Medium) or x in ("free", "rigid") for x in end)
    if not (pairs and ended):
        raise ValueError(
            f"{name} = {messages.brief(entries)}; pass a list of (medium, thickness in "
            "m). A backing ends in a Medium that goes on for ever, 'free' or 'rigid'."
        )
    for k, (medium, thickness) in enumerate(slabs):
        checks.instance(f"{name}[{k}][0]", medium, Medium)
        slabs[k] = medium, checks.positive(f"The thickness in {name}[{k}]", thickness)
    return *slabs, *end


def require_density(name: str, medium: Medium) -> None:
    """Refuse a medium whose impedance is unknown, or whose density is in g/cm³."""
    # Only gases are lighter than 25 kg/m³, and the fast ones are far lighter still.
    density, fast = medium.density, medium.sound_speed > 1000
    if density is None or (fast and 0.5 < density < 25):
        raise ValueError(
            f"{name} has density = {density}, and the echoes depend on it; give that "
            "Medium its density in kg/m³, such as density=2500.0 for glass."
        )


def outwards(
    s: Spectrum, media: Sequence[Any], bath: Medium
) -> tuple[Spectrum, Spectrum, Spectrum]:
    """What happens to a wave that leaves the sample through one face.

    ``media`` holds the sample, the slabs in the wave's order, and what ends them.
    Returns the reflection R at the sample's face, and T and the exponent kh for which
    the pressure at the last face is T exp(-kh). A sample with no density has the
    impedance of its coupling liquid ``bath``, and a liquid with none is matched too.
    """
    sample, *slabs, end = media
    inner = [sample, *(medium for medium, _ in slabs)]

    def face(*pair: Medium) -> Any:
        a, b = (medium if medium.density else bath for medium in pair)
        if not (a.density and b.density):
            return 0.0
        ratio = b.density * a.wavenumber(s) / (a.density * b.wavenumber(s))
        return (ratio - 1) / (ratio + 1)

    R: Any = FACES[end] if isinstance(end, str) else face(inner[-1], end)
    T, kh = 1 + R, 0 * s
    for before, (medium, h) in reversed(list(zip(inner, slabs, strict=False))):
        crossing = medium.wavenumber(s) * h
        r, X = face(before, medium), R * np.exp(-2 * crossing)
        R, T, kh = (r + X) / (1 + r * X), T * (1 + r) / (1 + r * X), kh + crossing
    return R, T, kh
