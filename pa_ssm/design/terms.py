"""What a design needs to know of a model, beyond its H.

These are the paper's terms. A kind of model with others registers them in `terms_of`.
"""

from dataclasses import dataclass
from functools import singledispatch

from ..core import ForwardModel
from ..core.checks import Array


@dataclass(frozen=True)
class Terms:
    """A record that starts with the light, unit energy, and single cells."""

    model: ForwardModel

    def cells_per_layer(self) -> int:
        """How many cells count as one unknown, unless the user says otherwise."""
        return 1

    def dose(self, length: int, peak: float) -> float | None:
        """The dose unless the user gives a size. None is the paper's unit energy."""
        return None

    def impulse_response(self, length: int) -> tuple[Array, int]:
        """H for i = [1], and how many of its rows lie before the record.

        Those are the rows that ``length`` samples of light delay into the record.
        """
        return self.model.matrix([1.0]), 0

    def round_off(self) -> float:
        """A singular value below which H, for i = [1], holds only rounding error."""
        return 0.0


@singledispatch
def terms_of(model: ForwardModel) -> Terms:
    """The terms on which a modulation is designed for a model."""
    return Terms(model)
