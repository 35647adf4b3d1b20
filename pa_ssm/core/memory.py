"""The limit on the memory that a job may take."""

import os

from .checks import positive
from .messages import si

MEMORY_VARIABLE = "PA_SSM_MAX_GB"
DEFAULT_MAX_GB = 8.0


def require(job: str, n_floats: float, remedy: str) -> None:
    """Refuse, before anything is allocated, a job that needs too many floats."""
    setting = os.environ.get(MEMORY_VARIABLE, DEFAULT_MAX_GB)
    try:
        limit = positive(MEMORY_VARIABLE, float(setting))
    except ValueError:
        raise ValueError(
            f"{MEMORY_VARIABLE} = {setting!r}; set it to a positive number of GB."
        ) from None
    needed = 8e-9 * n_floats
    if needed > limit:
        raise ValueError(
            f"{job} would need about {si(needed * 1e9, 'B')} of memory, and the limit "
            f"is {limit:g} GB; {remedy}, or raise the limit with the environment "
            f"variable {MEMORY_VARIABLE}."
        )
