"""What a design needs to know of a model's impulse response, which is H for i = [1].

The answers here hold for a record that begins with the light, as the paper's does. A
model whose record may begin later registers its own; see `lab/measurement.py`.
"""

from functools import singledispatch

from ..core import ForwardModel
from ..core.checks import Array


@singledispatch
def impulse_response(model: ForwardModel, length: int) -> tuple[Array, int]:
    """H for i = [1], and how many of its rows lie before the record.

    Those are the rows that ``length`` samples of light delay into the record.
    """
    return model.matrix([1.0]), 0


@singledispatch
def round_off(model: ForwardModel) -> float:
    """A singular value below which H, for i = [1], holds only rounding error."""
    return 0.0
